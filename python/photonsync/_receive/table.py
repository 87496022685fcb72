"""Frames as a file: a CSV table, or NumPy arrays."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from photonsync._receive.frame import SYMBOL_FIELDS, Frame, symbol_rows
from photonsync._support.output import PathLike, ending_of, whole_file

CSV_VERSION = 2
NPZ_VERSION = 1
_TIMING = ("start", "start_ps", "std", "signal", "background", "score")
_CLOCK = ("clock_ppm", "clock_ppm_std", "clock_lost")
_MOST_IN_MEMORY = 1 << 22


class FrameTable(tempfile.SpooledTemporaryFile[bytes]):
    """One row a frame, kept on disk once there are many.

    The `payload` and `bits` columns hold numbers with spaces between them. Columns that came after
    version 1 follow `version`. Soft bits would make cells too long for many readers of CSV.
    """

    def __init__(self, *, payload: bool) -> None:
        super().__init__(_MOST_IN_MEMORY)
        self._columns = [*_TIMING, *["payload"] * payload, "version", *_CLOCK, *["bits"] * payload]
        self._row(self._columns)

    def add(self, frame: Frame) -> None:
        """Append a frame's row."""
        own = {"start": frame.exact_start, "version": CSV_VERSION}
        self._row(
            _cell(own[name] if name in own else getattr(frame, name)) for name in self._columns
        )

    def save(self, path: PathLike) -> None:
        """Write the table, whole or not at all."""
        self.seek(0)
        with whole_file(path) as file:
            shutil.copyfileobj(self, file)

    def _row(self, cells: Iterable[str]) -> None:
        self.write(",".join(cells).encode() + b"\n")


def _cell(value: object) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(map(str, value.tolist()))
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


def holds_arrays(path: PathLike) -> bool:
    """Whether a file's name asks for `save_arrays`."""
    return ending_of(path, ".csv") == ".npz"


def save_arrays(path: PathLike, frames: Sequence[Frame], payload: int) -> None:
    """Write an array for each field, with a value or a row for each frame."""
    arrays: dict[str, Any] = {
        name: np.array(
            [getattr(frame, name) for frame in frames], bool if name == "clock_lost" else float
        )
        for name in (*_TIMING, "start_rest", *_CLOCK)
        if name != "start_ps"
    }
    starts = [frame.start_ps for frame in frames if frame.start_ps is not None]
    if len(starts) == len(frames):
        # The picoseconds of a clock that began over 106 days ago need more than 64 bits.
        arrays["start_ps"] = np.array(
            starts, np.int64 if all(abs(ps) < 2**63 for ps in starts) else str
        )
    arrays |= {name: symbol_rows(frames, name, payload) for name in SYMBOL_FIELDS}
    arrays["recorded"] = np.array([frame.payload.size for frame in frames], np.int64)
    with whole_file(path) as file:
        np.savez(file, version=NPZ_VERSION, **arrays)
