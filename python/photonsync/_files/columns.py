"""The reader's options, the columns that it chooses, and the shapes by which it tells them."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from photonsync._files.table import Column, Table
from photonsync._support.errors import InputError

FileKind = Literal["counts", "tags", "waveform"]
KINDS: tuple[FileKind, ...] = ("counts", "tags", "waveform")


@dataclass(frozen=True)
class Options:
    """What the user said. `wrap` is in seconds if `wrap_is_time`; `levels` are options' names."""

    kind: FileKind | None = None
    unit: Fraction | None = None
    columns: Sequence[int | str] = ()
    channels: Sequence[int] = ()
    wrap: Fraction | None = None
    wrap_is_time: bool = False
    polarity: str | None = None
    levels: Sequence[str] = ()

    def period(self, unit: Fraction | None) -> Fraction | None:
        """`wrap` in the unit of the times."""
        return self.wrap / unit if self.wrap and self.wrap_is_time and unit else self.wrap


@dataclass(frozen=True)
class Choice:
    """`data` holds the tags, counts or samples. `beside` is the tags' channel, or the time axis.

    `guessed` says that neither the user nor the file named the kind. The rest is for tags. A row is
    a photon only where each named one of `flags` is 0, and where one of `lines` leaves its idle
    level. `counter` numbers the periods within which the times are measured. `interleaved`
    promises that channels do not come one after another.
    """

    kind: FileKind
    data: Sequence[Column]
    beside: Column | None = None
    guessed: bool = False
    flags: Sequence[Column] = ()
    lines: Sequence[tuple[Column, float]] = ()
    counter: Column | None = None
    interleaved: bool = False

    @property
    def used(self) -> list[Column]:
        """Every column that bears on the result."""
        lines = (column for column, _ in self.lines)
        flags = (column for column in self.flags if column.heading.key)
        return [c for c in (*self.data, self.beside, self.counter, *lines, *flags) if c]


def rises(column: Column) -> bool:
    """Whether a column climbs as times do, a wrap or a few stray rows aside."""
    steps = np.diff(column.offsets)
    ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
    return ups > 4 * downs and (ups >= 8 or 2 * ups > len(steps))


def is_even(column: Column) -> bool:
    """Whether nearly all of a column's steps are alike, as those of a time axis are."""
    steps = np.diff(column.offsets)
    step = np.median(steps) if len(steps) else 0
    rounded = column.decimals or (column.heading.role == "time" and not steps.any())
    alike = step > 0 and np.mean(np.abs(steps - step) < step / 4) >= 0.9
    return bool(alike or (rounded and lacks_digits(column.offsets)))


def lacks_digits(times: NDArray[Any]) -> bool:
    """Whether times are those of an even axis, printed so short that neighbours are often equal."""
    steps = np.diff(times)
    if (steps == 0).sum() < 3 or steps.min() < 0:
        return False
    line = np.linspace(times[0], times[-1], len(times))
    return bool(np.abs(times - line).max() <= 1.001 * steps.max())


def aligned(column: Column, other: Column) -> bool:
    """Whether two samples are of the same rows, which damaged cells can prevent."""
    return len(column.offsets) == len(other.offsets)


def counts_rows(column: Column) -> bool:
    """Whether a column only numbers the rows."""
    return column.decimals == 0 and is_even(column) and np.median(np.diff(column.offsets)) == 1


def is_logic(values: NDArray[Any], lengths: NDArray[Any]) -> bool:
    """Whether runs of these values and lengths are a logic signal. Photons mostly come singly."""
    inner = lengths[1:-1]
    if len(inner) < 2 or len(np.unique(values)) != 2:
        return False
    if len(inner) < 5:
        return bool(inner.min() >= 4 and lengths.sum() >= 100)
    pulses = min(inner[::2], inner[1::2], key=np.sum)
    steady = len(pulses) >= 32 and pulses.max() == 2 and pulses.mean() > 1.25
    return bool(steady or np.mean(inner == 1) < 0.05)


def runs_of(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The value and the length of each run of equal values."""
    starts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
    return values[starts], np.diff(starts, append=len(values))


def channel_numbers(columns: Sequence[Column]) -> NDArray[np.uint8]:
    """The numbers in the columns' names, or else their places from 0."""
    numbers = [each.heading.number for each in columns]
    usable = len(set(numbers)) == len(numbers) and all(n is not None and n < 256 for n in numbers)
    return np.array(numbers if usable else range(len(columns)), np.uint8)


def listed(columns: Sequence[Column]) -> str:
    """Columns by position and name, for a message."""
    shown = [
        f"{each.index + 1} ({each.heading.text[:40]!r})"
        if each.heading.text
        else str(each.index + 1)
        for each in columns[:12]
    ]
    return ", ".join(shown) + (", ..." if len(columns) > 12 else "")


def several(table: Table, what: str, columns: Sequence[Column]) -> InputError:
    """The error for a file in which more than one column will do."""
    return InputError(
        f"{table.source.name} has several {what} that could be the capture: {listed(columns)}; "
        "choose with --column"
    )
