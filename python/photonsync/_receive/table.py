"""Frames as a file: a CSV table, or NumPy arrays."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from photonsync._receive.frame import SYMBOL_FIELDS, Frame, symbol_rows
from photonsync._support.output import GrowingFile, PathLike, check_ending, ending_of, whole_file

CSV_VERSION = 3
NPZ_VERSION = 2
_TIMING = ("start", "start_ps", "std", "signal", "background", "score")
_CLOCK = ("clock_ppm", "clock_ppm_std", "clock_lost")
_MOST_IN_MEMORY = 1 << 22


@contextlib.contextmanager
def frame_table(
    path: PathLike, *, payload: bool, live: bool = False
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
    ]
    header = _line(columns)
    rows = GrowingFile(path) if live else tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115

    def add(frame: Frame) -> None:
        nonlocal header
        own = {"start": frame.exact_start, "version": CSV_VERSION}
        cells = (_cell(own[name] if name in own else getattr(frame, name)) for name in columns)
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
        return " ".join(map(str, value.tolist()))
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


def holds_arrays(path: PathLike) -> bool:
    """Whether a file's name asks for `save_arrays`. Refuses one that asks for a third format."""
    check_ending(path, ".csv", ".npz")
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
    arrays["mismatches"] = np.array([frame.mismatches for frame in frames], np.int64)
    arrays["recorded"] = np.array([frame.payload.size for frame in frames], np.int64)
    with whole_file(path) as file:
        np.savez(file, version=NPZ_VERSION, **arrays)
