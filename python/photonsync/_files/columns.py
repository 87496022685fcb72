"""A column with a sample of its first rows, and the shapes by which columns are told apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.names import Facts, Heading


@dataclass(frozen=True, eq=False)
class Column:
    """A column and a sample of its first rows. A column of words has no `first`, though
    words that stand for numbers, such as CH2 or rising, have `offsets`.

    `offsets` are the sampled values less `first`, so that huge times keep their differences.
    `decimals` is the most decimal places among them. `length` tells apart arrays that do not
    belong together. `facts` are those that hold for this column, if not the table's.
    `words` are those of a column that has a few.
    """

    index: int
    heading: Heading
    first: Fraction | None = None
    offsets: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    decimals: int = 0
    length: int = 0
    example: str = ""
    facts: Facts | None = None
    words: Sequence[str] = ()

    def __post_init__(self) -> None:
        # A name such as S or V is a unit only if the values agree. It may be a detector's.
        heading, values = self.heading, self.values
        if re.fullmatch(r"[A-Za-z]{1,2}", heading.text) and not heading.key and len(values) > 16:
            like_counts = not self.decimals and values.min() >= 0 and np.median(values) < 20
            if like_counts and not self.rises:
                object.__setattr__(self, "heading", Heading(heading.text, key=heading.text.lower()))

    def __str__(self) -> str:
        return self.heading.text or f"column {self.index + 1}"

    @property
    def values(self) -> NDArray[np.float64]:
        """The sampled values."""
        return self.offsets + float(self.first or 0)

    @property
    def is_blank(self) -> bool:
        """Whether every sampled cell is empty."""
        return self.example == "''"

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        """From each sampled value to the next."""
        return np.diff(self.offsets)

    @cached_property
    def distinct(self) -> int:
        """How many different values the sample has."""
        return len(np.unique(self.offsets))

    @cached_property
    def rises(self) -> bool:
        """Whether it climbs as times do, a wrap or a few stray rows aside."""
        ups, downs = int((self.steps > 0).sum()), int((self.steps < 0).sum())
        return ups > 4 * downs and (ups >= 8 or 2 * ups > len(self.steps))

    @cached_property
    def is_even(self) -> bool:
        """Whether nearly all of its steps are alike, as those of a time axis are."""
        step = np.median(self.steps) if len(self.steps) else 0
        rounded = self.decimals or (self.heading.role == "time" and not self.steps.any())
        alike = step > 0 and np.mean(np.abs(self.steps - step) < step / 4) >= 0.9
        return bool(alike or (rounded and lacks_digits(self.offsets)))

    @property
    def is_axis(self) -> bool:
        """Whether it is even over more rows than chance would make it."""
        return self.is_even and len(self.offsets) > 16

    @property
    def counts_rows(self) -> bool:
        """Whether it only numbers the rows."""
        return self.decimals == 0 and self.is_even and np.median(self.steps) == 1

    def is_aligned(self, other: "Column") -> bool:
        """Whether two samples are of the same rows, which damaged cells can prevent."""
        return len(self.offsets) == len(other.offsets)


Columns = Sequence[Column]


def lacks_digits(times: NDArray[Any]) -> bool:
    """Whether times are those of an even axis, printed so short that neighbours are often equal."""
    steps = np.diff(times)
    if (steps == 0).sum() < 3 or steps.min() < 0:
        return False
    line = np.linspace(times[0], times[-1], len(times))
    return bool(np.abs(times - line).max() <= 1.001 * steps.max())


def is_logic(values: NDArray[Any], lengths: NDArray[Any]) -> bool:
    """Whether runs of these values and lengths are a logic signal. Photons mostly come singly."""
    inner = lengths[1:-1]
    if len(inner) < 2 or len(np.unique(values)) > 2:  # several lines in one word take more values
        return len(inner) >= 32 and bool(np.mean(inner == 1) < 0.05)
    if len(inner) < 5:
        return bool(inner.min() >= 4 and lengths.sum() >= 100)
    pulses = min(inner[::2], inner[1::2], key=np.sum)
    steady = len(pulses) >= 32 and pulses.max() == 2 and pulses.mean() > 1.25
    return bool(steady or np.mean(inner == 1) < 0.05)


def is_keyed(lengths: NDArray[Any]) -> bool:
    """Whether runs are those of symbols. A detector's pulses are short and all of one width."""
    inner = lengths[1:-1]
    pulses, gaps = sorted((inner[::2], inner[1::2]), key=np.sum)
    short, usual, long = np.quantile(pulses, [0.1, 0.5, 0.9])
    return bool(np.median(gaps) <= 3 * usual and (long > 2.5 * short or np.gcd.reduce(inner) > 1))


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
    shown = [f"{c.index + 1} ({c.heading.text[:40]!r})".removesuffix(" ('')") for c in columns[:12]]
    return ", ".join(shown) + (", ..." if len(columns) > 12 else "")
