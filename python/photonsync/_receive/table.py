"""Frames as a file: a CSV table."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from photonsync import _core
from photonsync._receive.frame import Frame
from photonsync._support.output import (
    GrowingFile,
    PathLike,
    check_ending,
    ending_of,
    spool_for,
    whole_file,
    writing,
)
from photonsync._values.modulation import Modulation

CSV_VERSION = 3
_TIMING = ("start", "start_ps", "std", "signal", "background", "score")
_CLOCK = ("clock_ppm", "clock_ppm_std", "clock_lost")


@contextlib.contextmanager
def frame_table(
    path: PathLike, scheme: Modulation, *, payload: bool, live: bool = False
) -> Iterator[Callable[[Frame], None]]:
    """A function that adds a frame's row to a CSV file, which is written whole or not at all.

    If `live`, each row is written at once, and an old file gives way to the first.

    The `payload` and `bits` columns hold numbers with spaces between them. Columns that came after
    version 1 follow `version`. Soft bits would make cells too long for many readers of CSV.
    """
    columns = [
        *_TIMING,
        *["payload"] * payload,
        "version",
        *_CLOCK,
        *["bits"] * payload,
        "mismatches",
        *["symbols"] * (payload and not scheme.is_on_off),
    ]
    header = _line(columns)
    rows = GrowingFile(path) if live else spool_for(path)

    def add(frame: Frame) -> None:
        nonlocal header
        own = {"start": frame.exact_start, "version": CSV_VERSION}
        cells = (_cell(own[name] if name in own else getattr(frame, name)) for name in columns)
        with writing(path):
            rows.write(header + _line(cells))
        header = b""

    with contextlib.closing(rows):
        yield add
        rows.write(header)
        if not isinstance(rows, GrowingFile):
            rows.seek(0)
            with whole_file(path) as file:
                shutil.copyfileobj(rows, file)


def _line(cells: Iterable[str]) -> bytes:
    return ",".join(cells).encode() + b"\n"


def _cell(value: object) -> str:
    if isinstance(value, np.ndarray):
        return _core.files.joined(value, " ")
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


def holds_arrays(path: PathLike) -> bool:
    """Whether a file's name asks for a `FrameArchive`. Refuses one that asks for a third format."""
    check_ending(path, ".csv", ".npz")
    return ending_of(path, ".csv") == ".npz"
