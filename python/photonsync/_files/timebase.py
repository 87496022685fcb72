"""The unit of a column of times, and the even axis of counts and waveforms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column, lacks_digits
from photonsync._files.table import Block, Request, Table, up_to_fault
from photonsync._support.errors import InputError
from photonsync._support.units import SECONDS, show_time


def settle_unit(table: Table, stated: Fraction | None, given: Fraction | None) -> Fraction | None:
    """The unit to use, when the file states one, the user gives one, or both."""
    if stated and given and not math.isclose(stated, given, rel_tol=1e-9):
        conflict = (
            f"{table.source.name} states {show_time(stated)}, but --unit is {show_time(given)}"
        )
        if table.from_tagger:
            raise InputError(f"{conflict}; leave out --unit")
        table.source.warn(f"{conflict}; using --unit")
        return given
    return stated or given


@dataclass(frozen=True)
class Axis:
    """Row `i` lies at `(origin + i) * step` seconds. `step` is None if no unit is known.

    Where a column gives the times, row `i` holds `i * pitch` in the form of `request`.
    `confirmed` says that the step was also stated or given, and so outlasts the column's digits.
    """

    step: Fraction | None
    origin: Fraction = Fraction(0)
    request: Request | None = None
    pitch: Fraction = Fraction(1)
    confirmed: bool = False

    def blocks(self, table: Table, requests: Sequence[Request]) -> Iterator[Block]:
        """The requested columns, checked to have one row for each step."""
        requests = [each._replace(on_axis=True) for each in requests]
        if self.request is None:
            blocks = table.read(requests)
            yield from blocks if table.has_segments else _noting_blank_lines(table, blocks)
            return
        rows, checking, times = 0, True, self.request

        def checked(block: Block) -> Block:
            nonlocal rows, checking
            checking = checking and self._check(table, block, rows, times)
            rows += len(block.places)
            return block._replace(columns=block.columns[:-1])

        yield from up_to_fault(checked, table.read([*requests, times]))

    def _check(self, table: Table, block: Block, rows: int, request: Request) -> bool:
        """Refuse a gap. False once the times have too few digits to show one."""
        base, pitch = round(rows * self.pitch), float(self.pitch)
        expected = np.arange(len(block.places)) * pitch + float(rows * self.pitch - base)
        errors = (block.columns[-1].astype(np.int64) - base) - expected
        wrong = np.flatnonzero(np.abs(errors) > pitch / 2)
        if len(wrong) and abs(request.origin) < 2**62:
            times = block.columns[-1][wrong].astype(np.int64) + request.origin
            wrong = wrong[np.abs(errors[wrong]) > _rounding_of(times)]
        if len(wrong) and _digits_run_out(block.columns[-1], errors, wrong[0]):
            where = f"{table.at(block.places[wrong[0]])}: from here {request.column}"
            _report_digits(table, where, self.step, known=self.confirmed)
            return False
        if len(wrong):
            steps = errors[wrong[0]] / pitch
            raise table.row_error(
                block.places[wrong[0]],
                f"{request.column} is {abs(steps):.4g} steps "
                f"{'later' if steps > 0 else 'earlier'} than even steps would put it, so rows are "
                "missing or repeated, or its unit changes; mend or split the file there, or give "
                "--kind tags if each row is one photon",
            )
        return True


def _digits_run_out(times: NDArray[np.int64], errors: NDArray[Any], row: int) -> bool:
    """Whether times repeat from about `row` on and yet keep pace, which extra rows would not."""
    near = slice(max(row - 1, 0), row + 2000)
    steps = np.diff(times[near])
    repeats = np.count_nonzero(steps == 0) >= 3 and steps.min() == 0
    return bool(repeats and errors[row : row + 2000].max() >= 0 and lacks_digits(times[row:][:200]))


def _report_digits(
    table: Table, where: str, step: Fraction | None, *, known: bool, close: bool = False
) -> None:
    """Refuse, unless the step is `known`, or the ends of the axis give a `close` one."""
    cause = f"{where} has too few digits to tell each row from the next"
    if known or step is None:
        taken = f" {show_time(step)} apart" if step else " evenly spaced"
        table.source.warn(f"{cause}, so a missing row would not show; they are taken to be{taken}")
        return
    cause += "; save it with more, or give the time between rows, which "
    if not close:
        raise InputError(f"{cause}seems to be --unit {show_time(step)}")
    table.source.warn(f"{cause}is taken to be --unit {show_time(step)}")


def _rounding_of(times: NDArray[np.int64]) -> NDArray[np.float64]:
    """How far each time may have been moved by printing it with five to nine digits."""
    digits = np.floor(np.log10(np.maximum(np.abs(times), 1))).astype(np.int64) + 1
    slack = np.zeros(len(times))
    for kept in range(9, 4, -1):
        last_place = 10 ** np.maximum(digits - kept, 0)
        slack = np.where(times % last_place == 0, 0.51 * last_place, slack)
    return slack


def _noting_blank_lines(table: Table, blocks: Iterator[Block]) -> Iterator[Block]:
    """With no time axis, a blank line may be a missing value, unless all rows are so spaced."""
    last: list[int] = []
    spacing = 0
    for block in blocks:
        if spacing >= 0:
            places = block.places[:2] if isinstance(block.places, range) else block.places
            lines = np.concatenate([np.array(last, np.int64), places])
            last = [int(block.places[-1])]
            steps = np.diff(lines)
            spacing = spacing or int(steps.min(initial=2**62) if len(steps) else 0)
            if (steps > spacing).any():
                table.source.warn(
                    f"{table.at(lines[np.argmax(steps > spacing)] + 1)}: there is no value, so "
                    "the rows on either side are read as neighbours; if one is missing there, fill "
                    "the gap, or every later start is early"
                )
                spacing = -1
        yield block


def find_axis(table: Table, column: Column | None, unit: Fraction | None) -> Axis:
    """The time axis: a column's if there is one, or else what the file or the user states."""
    facts = table.facts
    if column is None or len(column.offsets) < 2:
        rates = facts.chips and facts.symbol_rate and (facts.chips, facts.symbol_rate)
        made_at = 1 / (Fraction(repr(rates[0])) * Fraction(repr(rates[1]))) if rates else None
        # A bare unit beside a step or an axis is theirs. Alone, it is the width of a bin.
        # But whole seconds are the unit of an axis that the file leaves out.
        bare = None if facts.unit == 1 else facts.unit
        step = settle_unit(table, facts.step or made_at or bare, unit)
        return Axis(step, (facts.start or 0) / step if step else Fraction(0))
    if len(column.offsets) > 16 and lacks_digits(column.offsets):
        return _coarse_axis(table, column, unit)
    request, pitch = _measure_pitch(table, column)
    size = pitch / 10**request.decimals
    origin = request.origin / pitch
    if size == 1 and column.heading.unit is None and column.heading.role != "time":  # row numbers
        step = settle_unit(table, facts.step or facts.unit, unit)
        if facts.start is None and origin == 1:
            origin = Fraction(0)
        return Axis(step, origin + ((facts.start or 0) / step if step else 0), request, pitch)
    stated = _axis_unit(table, column, size, unit)
    confirmed = bool(stated and facts.step and math.isclose(facts.step, stated * size))
    if stated and unit and math.isclose(unit, stated * size, rel_tol=1e-6):
        unit, confirmed = None, True  # the width of a bin was given, and agrees
    if unit and not stated and size != 1 and unit not in SECONDS.values():
        table.warn(
            f"{column} rises by {float(size):g} a row, so rows are {show_time(unit * size)} "
            "apart; --unit is the unit of that column, and not the step"
        )
    unit = settle_unit(table, stated, unit)
    return Axis(unit and unit * size, origin, request, pitch, confirmed or not stated)


def _axis_unit(
    table: Table, column: Column, size: Fraction, given: Fraction | None
) -> Fraction | None:
    """The unit of an axis that rises by `size` a row: as stated, or as a known step implies."""
    step = table.facts.step or (given if column.decimals else None)
    if stated := column.heading.unit or table.facts.unit:
        return stated
    if step and column.decimals and 0.6 < step / size < 1.6 and size < 0.1:
        return Fraction(1)  # seconds, whichever of the two has been rounded
    return table.facts.step and table.facts.step / size


def _coarse_axis(table: Table, column: Column, unit: Fraction | None) -> Axis:
    """An axis whose times have too few digits. Its ends give about the step, and no more."""
    times, rows = column.values, len(column.offsets) - 1
    first, last, rounding = times[0], times[-1], np.diff(times).max()
    if not table.source.live:
        rows = -1
        for block in table.read([Request(column, "real", on_axis=True)]):
            steps = np.diff(block.columns[0], prepend=last if rows >= 0 else first)
            if steps.min() < 0:
                raise _uneven(table, column)
            rows, last = rows + len(steps), block.columns[0][-1]
            rounding = max(rounding, steps.max())
    scale, step = column.heading.unit or table.facts.unit, unit or table.facts.step
    if last == first and scale and step:
        first, last = 0, float(rows * step / scale)  # every digit is the same
    if not 1e-24 < last - first < 1e24 or rows < 1:
        raise _uneven(table, column)
    slack = Fraction(max(rounding, (last - first) / 1e6)) / rows
    size = _roundest(Fraction(last - first) / rows, slack)
    stated = _axis_unit(table, column, size, unit)
    scale = stated or unit
    agrees = bool(stated and step and abs(step / stated - size) <= 2 * slack)
    step = step if agrees else scale and scale * size
    where, known = f"{table.source.name}: {column}", agrees or not stated
    _report_digits(table, where, step, known=known, close=slack < size / 100 and not unit)
    return Axis(step, (column.first or 0) / (step / scale if step and scale else size))


def _uneven(table: Table, column: Column) -> InputError:
    return table.error(
        f"{column} does not rise in even steps, as the times of bins and samples must; mend it, "
        "or give --kind tags"
    )


def _measure_pitch(table: Table, column: Column) -> tuple[Request, Fraction]:
    """How to read an axis as integers, and its step in them."""
    steps = column.steps
    rough = float(np.median(steps))
    if not rough > 0:
        rough = float(steps.mean())
    if not 1e-24 < rough < 1e15:
        raise _uneven(table, column)
    decimals = min(column.decimals, max(7 - math.floor(math.log10(rough)), 0))
    first = round((column.first or 0) * 10**decimals)
    request = Request(column, "rounded", decimals, first, on_axis=True)
    if column.heading.role == "index" and not decimals and steps.min() == 1:
        return request, Fraction(1)  # the numbers of bins, though the empty ones may be left out
    times = np.rint(column.offsets * 10.0**decimals)
    rough *= 10.0**decimals
    uneven = np.flatnonzero(np.abs(np.diff(times) - rough) > max(rough / 2, 1) + 1e-9)
    times = times[: max(uneven[0] + 1, 2)] if len(uneven) else times  # reading reports the gap
    rows, span = len(times) - 1, int(times[-1])
    noise = float(np.abs(times - np.arange(rows + 1) * (span / rows)).max())
    if span <= 0 or (noise == 0 and span % rows == 0):
        return request, Fraction(max(span // rows, round(rough), 1))
    if not table.source.live:  # the rounding of the first rows would add up along a long file
        count, last = -1, span
        for block in table.read([request]):
            count, last = count + len(block.places), int(block.columns[0][-1])
        grown = (noise + 1) * max(abs(last + request.origin) / max(abs(request.origin), span), 1)
        if abs(last - count * span / rows) <= 2 * (noise + 1) * count / rows + grown:
            rows, span, noise = count, last, min(grown, noise + 1e-5 * abs(last + request.origin))
    return request, _roundest(Fraction(span, rows), Fraction(2 * noise + 1) / rows)


def _roundest(value: Fraction, slack: Fraction) -> Fraction:
    """The number within `slack` of `value` that has, or whose reciprocal has, fewest digits."""
    for digits in range(15):
        for power in (1, -1):
            candidate: Fraction = Fraction(f"{float(value**power):.{digits}e}") ** power
            if abs(candidate - value) <= slack:
                return candidate
    return value
