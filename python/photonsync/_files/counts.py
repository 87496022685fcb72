"""A table as a capture of counts per bin."""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column, channel_numbers, is_keyed, is_logic, runs_of
from photonsync._files.plan import Choice
from photonsync._files.table import Block, Places, Request, Table, up_to_fault
from photonsync._files.timebase import find_axis
from photonsync._support.units import SECONDS, show_time
from photonsync._values.capture import Capture, Piece

_MOST_COUNTS = 2**53
_MOST_RATE = 1e15
"""In counts a second. It leaves room for a histogram that adds up a million sweeps."""
_RUNS = 128
"""The runs of equal values by which a column is judged. Weak light may have none in the sample."""

Converter = Callable[[NDArray[Any], Places], NDArray[Any]]


def counts_capture(table: Table, choice: Choice, unit: Fraction | None) -> Capture:
    """The counts in the chosen columns, added up. Rates and running totals are converted."""
    axis = find_axis(table, choice.beside, unit)
    sample = choice.data[0].values
    if table.record_bytes:
        _check_raw(table, sample)
    unnamed = choice.guessed and not choice.data[0].heading.role
    if unnamed and not choice.beside and axis.step and sample.mean() > _MOST_RATE * axis.step:
        table.warn(
            f"{choice.data[0]} is read as counts, but no detector counts so many in "
            f"{show_time(axis.step)}; check --unit, and whether it holds times or their gaps"
        )
    factors = [_rate_factor(table, column, axis.step) for column in choice.data]
    requests = [
        Request(column, "real" if factor else "whole")
        for column, factor in zip(choice.data, factors, strict=True)
    ]

    numbers, several = channel_numbers(choice.data), len(choice.data) > 1

    def by_channel() -> Iterator[Piece]:
        watches = [_Watch(table, column, guessed=choice.guessed) for column in choice.data]
        converters = [
            _from_rates(table, column, factor) if factor else _from_totals(table, column)
            for column, factor in zip(choice.data, factors, strict=True)
        ]

        def converted(block: Block) -> Piece:
            parts = []
            for watch, convert, values in zip(watches, converters, block.columns, strict=True):
                parts.append(convert(values, block.places) if convert else values)
                parts[-1] = watch.without_marks(parts[-1])
                watch.push(parts[-1], block.places)
            counts = parts[0][None] if len(parts) == 1 else np.array(parts, np.int64)
            return Piece(counts.T, numbers, block.done)

        rows = 0
        for piece in up_to_fault(converted, axis.blocks(table, requests)):
            rows += len(piece.values)
            yield piece
        for watch in watches:
            watch.judge()
        if rows > 100 and not choice.beside and sample[0] == rows - 1 > sample[1:].max():
            table.warn_if_length()

    def pieces() -> Iterator[Piece]:
        for counts, _, done in by_channel():
            yield Piece(counts.sum(axis=1) if several else counts[:, 0], None, done)

    centred = choice.beside and re.search("cent(er|re)|mid", choice.beside.heading.key)
    start = axis.origin - Fraction(bool(centred), 2)
    origin = int(start) if start.denominator == 1 else start
    apart = by_channel if several else None
    return Capture("counts", pieces, axis.step, origin, chips=table.facts.chips, by_channel=apart)


def _check_raw(table: Table, counts: NDArray[np.float64]) -> None:
    """A header shows as a few huge counts at the very start, and a wider type as spaced zeros."""
    gaps = np.diff(np.flatnonzero(counts))
    if len(gaps) >= 16 and (width := np.gcd.reduce(gaps)) in (2, 4, 8):
        table.warn(f"only one count in {width} is ever above 0; --dtype may be too narrow")
    huge = np.flatnonzero(counts > 10 * (counts[256:].max(initial=0) + 1))
    if len(counts) > 512 and len(huge) > 1 and huge[0] < 4:
        size = table.skipped_bytes + (huge[-1] + 1) * table.record_bytes
        table.warn(
            f"its first {huge[-1] + 1} counts are far above the rest; if they are a header, give "
            f"its length, at least --skip-bytes {size}"
        )


def _rate_factor(table: Table, column: Column, step: Fraction | None) -> float | None:
    """What turns a column of rates into counts, or None if it holds no rates."""
    if column.heading.role == "rate":
        if step is None and column.heading.unit not in (None, *SECONDS.values()):
            return None  # such as counts/10ms, which names the bin
        if step is None:
            raise table.error(
                f"{column} is a rate, and only the width of a bin turns it into counts; give --unit"
            )
        return float(step / (column.heading.unit or 1))
    width = float(step or 0)  # a rate that is rounded to 1 Hz is off by half as many counts
    counts = column.values[column.values != 0] * width
    whole = (counts > 0.5) & (np.abs(counts - np.rint(counts)) < 1e-3 + width / 2)
    if not step or step > 0.1 or len(counts) < 8 or not whole.all():
        return None
    table.warn(f"{column} is read as counts a second, as each value makes whole counts in a bin")
    return width


def _from_rates(table: Table, column: Column, factor: float) -> Converter:
    def convert(rates: NDArray[Any], places: Places) -> NDArray[Any]:
        exact = np.clip(rates, -1e100, 1e100) * factor
        counts: NDArray[Any] = np.rint(np.clip(exact, 0, _MOST_COUNTS))
        if (wrong := np.abs(exact - counts) > counts / 100).any():  # three digits may be printed
            row = np.argmax(wrong)
            raise table.row_error(
                places[row],
                f"{column} is {rates[row]:g}, which makes "
                f"{exact[row]:.4g} photons in a bin, and no whole number; check its unit and the "
                "width of a bin, and save counts if it is smoothed or corrected",
            )
        return counts.astype(np.int64)

    return convert


def _from_totals(table: Table, column: Column) -> Converter | None:
    """What gives the counts of a running total, if the column is one."""
    steps = column.steps
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if column.heading.role == "total":
        if falls > rises / 4:
            return None  # a sum over detectors
    elif len(steps) < 16 or rises < 8 or falls > rises / (4 if rises >= 64 else 16):
        return None
    else:
        table.warn(
            f"{column} only ever rises, so it is read as a running total; give --kind tags if it "
            "holds times"
        )
    # A first value far above a bin's count was counted before the recording.
    first = int(column.first or 0)
    last = first if first > 2 * steps.max(initial=0) + 2 else 0

    def convert(totals: NDArray[Any], places: Places) -> NDArray[Any]:
        nonlocal last
        counts = np.diff(totals.astype(np.int64), prepend=last)
        if counts.min() < 0:
            raise table.row_error(
                places[np.argmax(counts < 0)],
                f"{column} is a running total, but falls; split the file there",
            )
        last = int(totals[-1])
        return counts

    return convert


class _Watch:
    """Checks that a column holds counts of photons, and no logic level, rate or total."""

    def __init__(self, table: Table, column: Column, *, guessed: bool) -> None:
        self._table, self._column = table, column
        self._guessed = guessed and column.heading.role not in ("counts", "rate", "total")
        self._values, self._lengths = np.empty(0, np.int64), np.empty(0, np.intp)
        self._largest, self._crowded = 0, 0

    def without_marks(self, counts: NDArray[Any]) -> NDArray[Any]:
        """A lone count with every bit set, far above the rest, marks a bin that was not counted."""
        if (mark := int(counts.max())) not in (2**16 - 1, 2**31 - 1, 2**32 - 1):
            return counts
        marked, sample = counts == mark, self._column.values
        usual = max(counts[~marked].max(initial=0), sample[sample != mark].max(initial=0))
        if (
            100 * usual > mark
            or max(np.mean(sample == mark), marked.sum() / max(len(counts), len(sample))) > 0.01
        ):
            return counts
        self._table.warn(f"{self._column} is {mark} in a few bins, which are read as empty")
        return np.where(marked, 0, counts)

    def _watch_top(self, counts: NDArray[Any]) -> None:
        """Counts that crowd up to a counter's limit, and none above, have rolled over or stuck."""
        self._largest = top = max(self._largest, int(counts.max()))
        if top > 200 and (limit := 2 ** top.bit_length() - 1).bit_length() in (8, 10, 12, 16):
            reach = limit**0.5 / 4
            self._crowded += int(np.count_nonzero((counts > limit - reach) & (counts < limit)))
            stuck = np.count_nonzero(counts == limit) > self._crowded
            if top > limit - reach / 4 and self._crowded >= 32 and not stuck:
                self._table.warn(
                    f"{self._column} reaches {limit} and never more, so its counter of "
                    f"{limit.bit_length()} bits may wrap, and bright bins then read as dark; "
                    "record with shorter bins or a wider counter"
                )

    def push(self, counts: NDArray[Any], places: Places) -> None:
        can_be_wrong = counts.dtype.kind == "i" or counts.itemsize == 8
        if can_be_wrong and not 0 <= counts.min() <= counts.max() <= _MOST_COUNTS:
            row = np.argmax((counts < 0) | (counts.astype(np.int64) > _MOST_COUNTS))
            raise self._table.row_error(
                places[row],
                f"{self._column} is {counts[row]}, but a count "
                "must not be negative or above 2^53; mend it, or give --kind waveform for "
                "samples of a voltage",
            )
        if len(self._values) < _RUNS:
            values, lengths = runs_of(counts)
            values = np.append(self._values, values[: 2 * _RUNS].astype(np.int64))
            lengths = np.append(self._lengths, lengths[: 2 * _RUNS])
            self._values, joined = runs_of(values)  # a run may go on from the last block
            self._lengths = np.add.reduceat(lengths, np.cumsum(joined) - joined)
            if len(self._values) >= _RUNS:
                self.judge()
        self._watch_top(counts)

    def judge(self) -> None:
        values, runs = self._values, len(self._values)
        levels, factor = len(np.unique(values)), int(np.gcd.reduce(values))
        if logic := is_logic(values, self._lengths):
            symptom = "holds each value for several rows, as a logic level does"
            remedy = "give --kind waveform to count its pulses, or --kind level if it is keyed"
        elif (factor >= 100 and runs >= 8) or (factor > 1 and levels > 2 and runs >= 64):
            symptom = f"holds only multiples of {factor:,}, as a rate or a converter's codes do"
            remedy = "head a rate with its unit, as in 'rate (kHz)', or give --kind waveform"
        elif runs > (3 if self._lengths.sum() > 100 else 8) and np.diff(values).min() > 0:
            symptom, remedy = "only ever rises, as a running total does", "head it 'total'"
        elif runs >= 32 and np.diff(values).max() < 0:
            symptom, remedy = "only ever falls, as a down-counter does", "save its differences"
        elif self._table.record_bytes == 1 and levels > _RUNS / 2 and np.ptp(values) > 240:
            symptom = "takes every value of a byte, as wider numbers and packed records do"
            remedy = "check --dtype"
        else:
            return
        # Symbols with no noise, or on a saturated detector, look the same, and are counts.
        # A rate with two values is faint light, whose runs of zeros are long.
        keyed = is_keyed(self._lengths) if logic else levels == 2 and self._lengths[1:-1].mean() < 4
        confirm = "; if it does hold counts, give --kind counts" * self._guessed
        if self._guessed and not keyed:
            raise self._table.error(f"{self._column} {symptom}; {remedy}{confirm}")
        if self._guessed or not keyed:
            symptom += f"; if it holds none, {remedy}{confirm}"
            self._table.warn(f"{self._column} is read as counts, but {symptom}")
