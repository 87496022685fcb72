"""Frames as a CSV file."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable

from photonsync._receive.frame import Frame
from photonsync._support.output import PathLike, whole_file

VERSION = 1
_COLUMNS = ("start", "start_ps", "std", "signal", "background", "score")
_MOST_IN_MEMORY = 1 << 22


class FrameTable(tempfile.SpooledTemporaryFile[bytes]):
    """One row a frame, kept on disk once there are many.

    The `payload` column holds counts with spaces between them.
    """

    def __init__(self, *, payload: bool) -> None:
        super().__init__(_MOST_IN_MEMORY)
        self._payload = payload
        self._row([*_COLUMNS, *["payload"] * payload, "version"])

    def add(self, frame: Frame) -> None:
        """Append a frame's row."""
        cells = [getattr(frame, name) for name in _COLUMNS]
        if self._payload:
            cells.append(" ".join(map(str, frame.payload.tolist())))
        self._row([*cells, VERSION])

    def save(self, path: PathLike) -> None:
        """Write the table, whole or not at all."""
        self.seek(0)
        with whole_file(path) as file:
            shutil.copyfileobj(self, file)

    def _row(self, cells: Iterable[object]) -> None:
        self.write(",".join("" if cell is None else str(cell) for cell in cells).encode() + b"\n")
