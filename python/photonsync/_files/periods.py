"""Times in two columns: the number of a period, such as a sync's, and the time within it."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column
from photonsync._files.formats.arrays import scaled
from photonsync._files.table import Block, Request, Table, up_to_fault

_ROUND = (1.25, 2, 2.5, 4, 5, 8, 10)
"""The periods of clocks at round frequencies, within a decade."""


def counts_periods(time: Column, counter: Column) -> bool:
    """Whether `counter` could number the periods within which `time` is measured."""
    whole = time.is_aligned(counter) and not counter.decimals
    return whole and restarts(time.values, counter.values)


def restarts(times: NDArray[np.float64], numbers: NDArray[np.float64]) -> bool:
    """Whether `times` start again as `numbers` rise, and only then."""
    laps, falls = np.diff(numbers), np.diff(times) < -np.ptp(times) / 64
    if not laps.any() or laps.min() < 0 or falls[laps == 0].any():
        return False
    return bool(falls[laps > 0].mean() > 0.25)  # half do, where periods are mostly empty


def rows_at_changes(table: Table, time: Column, column: Column) -> NDArray[np.float64] | None:
    """Times and values that show a column's first two changes, or None if a file's has none."""
    rows = np.stack([time.values, column.values])
    if table.source.live or np.count_nonzero(np.diff(rows[1])) >= 2:
        return rows
    if not np.ptp(rows[1]) and table.plainly_constant(column):
        return None
    rows = np.empty((2, 0))
    for block in table.read([Request(time, "real"), Request(column, "real")]):
        changes = np.flatnonzero(np.diff(block.columns[1]))[:16]
        kept = np.unique([0, *changes, *changes + 1, len(block.places) - 1])
        rows = np.hstack([rows, [each[kept] for each in block.columns]])
        if np.count_nonzero(np.diff(rows[1])) >= 2:
            break
    return rows if np.diff(rows[1]).any() else None


def wrap_advice(times: Column, longest: float = 0) -> str:
    """How to give the period. It is suggested only if the times fill just one round period."""
    values = np.unique(times.values)
    top = max(float(values[-1]), longest, 1e-30)
    # Of n even draws, none is in the top 12/n of the range once in 160,000 times.
    limit = top * (1 + 12 / len(times.offsets)) + np.diff(values).min(initial=top)
    decade = 10.0 ** math.floor(math.log10(top))
    rounds = {2.0 ** math.floor(math.log2(top) + 1), *(decade * each for each in _ROUND)}
    fits = [each for each in rounds if top < each <= min(limit, 2**61)]
    if len(fits) != 1:
        return "give that period with --wrap, in the unit of the times or as a time"
    return f"give that period, which seems to be --wrap {fits[0]:.15g}"


def report_counter(
    table: Table, time: Column, counter: Column, *, sure: bool, longest: float = 0
) -> None:
    """Refuse such a pair when no period is given, or warn if a channel is as likely."""
    message = (
        f"{time} starts again as {counter} rises, and that is unexplained; if it counts periods, "
        f"such as those of a sync, {wrap_advice(time, longest)}; if it is the channel, give "
        f"--column {time.index + 1},{counter.index + 1}"
    )
    if sure:
        raise table.error(message)
    table.warn(f"{message}, as is done here")


def first_period(counter: Column, period: Fraction) -> tuple[int, int]:
    """The period from which ticks are counted, and the tick at which it begins."""
    first = int(counter.first or 0)
    if first * period >= 2**52:  # such as the seconds since 1970
        return first, round(first * period)
    # Where periods hold many photons each, a count that begins at 1 has no period 0.
    return int(first == 1 and not counter.heading.unit and np.median(counter.steps) == 0), 0


def with_periods(
    table: Table, blocks: Iterator[Block], period: Fraction, stride: Fraction
) -> Iterator[Block]:
    """Blocks with `stride` ticks for each count in their last column added to their first."""

    def added(block: Block) -> Block:
        times, *others, counts = block.columns
        if times.max() > 1.05 * period:  # a converter's range may pass the period a little
            raise table.row_error(
                block.places[np.argmax(times)],
                "the time is longer than --wrap, which must be the whole period",
            )
        return block._replace(columns=[scaled(counts, stride) + times.astype(np.int64), *others])

    return up_to_fault(added, blocks)
