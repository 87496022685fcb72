"""Times in two columns: the number of a period, such as a sync's, and the time within it."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import aligned
from photonsync._files.formats.arrays import scaled
from photonsync._files.table import Block, Column, Request, Table
from photonsync._support.errors import InputError


def counts_periods(time: Column, counter: Column) -> bool:
    """Whether `counter` could number the periods within which `time` is measured."""
    return (
        aligned(time, counter) and not counter.decimals and _restarts(time.values, counter.values)
    )


def _restarts(times: NDArray[np.float64], numbers: NDArray[np.float64]) -> bool:
    """Whether `times` start again as `numbers` rise, and only then."""
    laps, falls = np.diff(numbers), np.diff(times) < -np.ptp(times) / 64
    if not laps.any() or laps.min() < 0 or falls[laps == 0].any():
        return False
    return bool(falls[laps > 0].mean() > 0.25)  # half do, where periods are mostly empty


def period_steps(table: Table, time: Column, column: Column) -> NDArray[np.float64] | None:
    """A column's first steps if it may count periods; none if it never changes; or else None."""
    rows = np.stack([time.values, column.values])
    if np.diff(rows[1]).min(initial=0) < 0:
        return None
    if not table.source.live and np.count_nonzero(np.diff(rows[1])) < 2:
        if not np.ptp(rows[1]) and table.plainly_constant and table.plainly_constant(column):
            return np.empty(0)
        rows = np.empty((2, 0))
        for block in table.read([Request(time, "real"), Request(column, "real")]):
            changes = np.flatnonzero(np.diff(block.columns[1]))
            kept = np.unique([0, *changes[:16], *changes[:16] + 1, len(block.places) - 1])
            rows = np.hstack([rows, [each[kept] for each in block.columns]])
            if np.count_nonzero(np.diff(rows[1])) >= 2:
                break
    steps: NDArray[np.float64] = np.diff(rows[1])
    if not steps.any():
        return None if table.source.live else np.empty(0)
    return steps[steps > 0] if _restarts(*rows) else None


def wrap_advice(times: Column) -> str:
    """The roundest period that holds the sampled times."""
    top = max(float(times.values.max()), 1e-30)
    for digits in range(1, 8):
        place = 10.0 ** (math.floor(math.log10(top)) + 1 - digits)
        if (period := (top // place + 1) * place) < top * (1 + 12 / len(times.offsets)):
            break
    return f"give the true period, which seems to be --wrap {period:.12g}"


def doubt_counter(table: Table, time: Column, counter: Column, *, sure: bool) -> None:
    """Refuse such a pair when no period is given, or warn if a channel is as likely."""
    message = (
        f"{time} starts again as {counter} rises, and that is unexplained; if it counts periods, "
        f"such as those of a sync, {wrap_advice(time)}; if it is the channel, give --column "
        f"{time.index + 1},{counter.index + 1}"
    )
    if sure:
        raise InputError(f"{table.source.name}: {message}")
    table.warn(f"{message}, as is done here")


def first_period(counter: Column) -> int:
    """Where periods hold many photons each, a count that begins at 1 has no period 0."""
    return int(counter.first == 1 and np.median(np.diff(counter.offsets)) == 0)


def with_periods(table: Table, blocks: Iterator[Block], period: Fraction) -> Iterator[Block]:
    """Blocks with the periods of their last column added to the times in their first."""
    for block in blocks:
        times, *others, counts = block.columns
        if times.max() > 1.05 * period:  # a converter's range may pass the period a little
            raise InputError(
                f"{table.at(block.places[np.argmax(times)])}: the time is longer than --wrap, "
                "which must be the whole period"
            )
        yield block._replace(columns=[scaled(counts, period) + times.astype(np.int64), *others])
