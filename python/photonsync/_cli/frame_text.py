"""Frames as JSON and as a table. What must wait for the last frame waits on the disk."""

import contextlib
import dataclasses
import itertools
import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from photonsync._receive import Detection, Frame
from photonsync._support.tables import cell
from photonsync._values.result import plain

_PAYLOAD_SHOWN = 8
_MOST_IN_MEMORY = 1 << 20


class _Spooled(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._text = self.enter_context(tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY, "w+"))  # noqa: SIM115


class JsonList(_Spooled):
    """One object, with the summary's fields and then `frames`."""

    def add(self, frame: Frame) -> None:
        """Take the next frame."""
        self._text.write(", " * bool(self._text.tell()) + frame.to_json())

    def print(self, detection: Detection) -> None:
        """With the summary of `detection`, and the frames that were added."""
        fields = plain(dataclasses.replace(detection, frames=()))
        del fields["frames"]
        print(f'{json.dumps(fields, allow_nan=False)[:-1]}, "frames": [', end="")
        self._text.seek(0)
        shutil.copyfileobj(self._text, sys.stdout)
        print("]}", flush=True)


def _first_of(values: NDArray[Any], between: str) -> str:
    more = " ..." if len(values) > _PAYLOAD_SHOWN else ""
    return between.join(map(str, values[:_PAYLOAD_SHOWN])) + more


def _clock(frame: Frame) -> str | None:
    if frame.clock_lost:
        return "lost"
    return None if frame.clock_ppm is None else f"{frame.clock_ppm:.1f}"


class FrameList(_Spooled):
    """Aligned columns, with a row for each frame."""

    def __init__(self, *, payload: bool, lengths: bool) -> None:
        super().__init__()
        self._columns: dict[str, Callable[[Frame], object]] = {
            "start": lambda frame: f"{frame.exact_start:.4f}",
            "start_ps": lambda frame: frame.start_ps,
            "std": lambda frame: f"{frame.std:.2g}",
            "signal": lambda frame: f"{frame.signal:.3g}",
            "background": lambda frame: f"{frame.background:.3g}",
            "score": lambda frame: f"{frame.score:.1f}",
            "clock_ppm": _clock,
        }
        if lengths:
            self._columns["length"] = lambda frame: frame.payload.size + frame.overflow
        if payload:
            self._columns["bits"] = lambda frame: _first_of(frame.bits, "")
            self._columns["payload"] = lambda frame: _first_of(frame.payload, " ")
        self._widths = list(map(len, self._columns))
        self._has_clock = False

    def add(self, frame: Frame) -> None:
        """Take the next frame."""
        cells = [cell(column(frame)) for column in self._columns.values()]
        self._widths = list(map(max, self._widths, map(len, cells)))
        self._has_clock = self._has_clock or _clock(frame) is not None
        self._text.write("\t".join(cells) + "\n")

    def print(self) -> None:
        """Nothing, if there is no frame."""
        shown = [name != "clock_ppm" or self._has_clock for name in self._columns]

        def print_row(cells: list[str]) -> None:
            padded = map(str.ljust, cells, self._widths)
            print("  ".join(itertools.compress(padded, shown)).rstrip())

        if not self._text.tell():
            return
        print_row(list(self._columns))
        self._text.seek(0)
        for line in self._text:
            print_row(line.rstrip("\n").split("\t"))
        print()
