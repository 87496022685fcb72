"""A trace or an edge list of the keyed level itself, as the light that the receiver expects.

The level is integrated, and each whole unit of the integral is one photon. That adds no noise.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column
from photonsync._files.keying import TwoLevels, two_levels, usual_run
from photonsync._files.plan import Choice, Options
from photonsync._files.table import Block, Request, Table, up_to_fault
from photonsync._files.tags import time_request, unit_of
from photonsync._files.timebase import find_axis
from photonsync._files.waveform import samples_of
from photonsync._support.errors import InputError
from photonsync._values.capture import Capture, Piece

_PHOTONS_A_RUN = 64
"""Enough for reliable bits, and few enough that a slow or misplaced edge is no outlier."""
_BACKGROUND = 0.1
"""As a share of the swing. Without one, any light past an edge would rule that clock out."""
_LEAST_SURVEY, _MOST_SURVEY = 1 << 16, 1 << 23
_HELD_RUNS = 1 << 14
"""A pause has photons for so many runs at each end, so that an idle hour takes no time."""
_PIECE = 1 << 20


def level_capture(table: Table, choice: Choice, options: Options) -> Capture:
    """Counts from a trace, or tags from an edge list. High is lit, unless told otherwise."""
    time, level = choice.beside, choice.data[0]
    toggles = np.count_nonzero(level.steps) > 0.9 * len(level.steps)
    if time and level.distinct <= 2 and (table.lists_edges or toggles or not time.is_even):
        return _from_edges(table, time, level, options)
    axis = find_axis(table, time, options.unit)
    sign = -1 if options.polarity == "negative" else 1

    def pieces() -> Iterator[Piece]:
        owed = 0.5
        for block, levels in _with_levels(table, samples_of(table, axis, [level]), level):
            light = np.zeros(len(block.places))
            if levels:
                # Poisson counts then vary at least as much as the trace, so no bit is too sure.
                background = max(_BACKGROUND, 3 * levels.noise)
                gain = min(
                    _PHOTONS_A_RUN / usual_run(levels.runs),
                    background / (levels.noise or 1e-9) ** 2,
                )
                share = (block.columns[0] - (levels.low + levels.high) / 2) / (
                    levels.high - levels.low
                )
                light = gain * np.clip(0.5 + sign * share + background, 0, 2 + 2 * background)
            total = owed + np.cumsum(light)
            owed = total[-1] % 1
            yield Piece(np.diff(total.astype(np.int64), prepend=0), None, block.done)

    return Capture("counts", pieces, axis.step, axis.origin)


def _with_levels(
    table: Table, blocks: Iterator[Block], column: Column
) -> Iterator[tuple[Block, TwoLevels | None]]:
    """Blocks wait until two levels show. Those of a long pause before that have none."""
    held: list[Block] = []
    size, due = 0, _LEAST_SURVEY
    for block in itertools.chain(blocks, [None]):
        if block:
            held.append(block)
            size += len(block.places)
        if not held or (block and size < due):
            continue
        if levels := two_levels(np.concatenate([each.columns[0] for each in held])):
            yield from ((each, levels) for each in itertools.chain(held, blocks))
            return
        while size > _MOST_SURVEY // 2:
            size -= len(held[0].places)
            yield held.pop(0), None
        due = 2 * size
    raise _not_keyed(table, column)


def _not_keyed(table: Table, column: Column) -> InputError:
    return table.error(
        f"{column} does not switch between two levels often enough to be keyed; give another "
        "--column, or leave out --kind level"
    )


def _from_edges(table: Table, time: Column, level: Column, options: Options) -> Capture:
    unit = unit_of(table, time, options)
    request = time_request(time, unit)
    changes = np.flatnonzero(level.steps) + 1
    runs = np.diff(time.offsets[changes[changes < len(time.offsets)]]) * 10**request.decimals
    if len(runs) < 2 or not (run := usual_run(runs)) > 0:
        raise _not_keyed(table, level)
    finer = 10 ** max(int(np.ceil(np.log10(1e4 / run))), 0)  # so that no two tags are equal
    # The list does not say how long the first and last levels lasted, so each gets its longest run.
    margin, hold = int(min(runs.max(), 64 * run)), min(int(_HELD_RUNS * run), 2**61)
    middle, negative = level.values.min() + np.ptp(level.values) / 2, options.polarity == "negative"
    requests = [request, Request(level, "channel" if level.first is None else "real")]

    def steps() -> Iterator[tuple[NDArray[Any], NDArray[Any], float | None]]:
        """Times, and whether it is lit from each. They begin with the last of those before."""
        times, lit = np.empty(0, np.int64), np.empty(0, bool)

        def joined(block: Block) -> tuple[NDArray[Any], NDArray[Any], float | None]:
            new, high = block.columns[0].astype(np.int64), (block.columns[1] > middle) != negative
            start, before = times[-1:], lit[-1:]
            if not len(times):  # a row at time 0 or before gives the first level, and is no edge
                start, before = (
                    new[:1] - min(margin, max(int(new[0]) + request.origin, 0)),
                    ~high[:1],
                )
            if (falls := np.diff(new, prepend=start) < 0).any():
                raise table.row_error(
                    block.places[np.argmax(falls)],
                    f"{time} falls; sort the rows by time, or split the file there",
                )
            return np.append(start, new), np.append(before, high), block.done

        for times, lit, done in up_to_fault(joined, table.read(requests)):
            yield times, lit, done
        if lit[-1] != lit[-2]:
            yield times[-1] + np.array([0, margin]), lit[[-1, -1]], 1.0

    def pieces() -> Iterator[Piece]:
        owed = 0.5
        for times, lit, done in steps():
            if (int(times[-1]) - min(int(times[0]), 0)) * finer >= 2**62:
                raise table.error("it spans too long a time for edges so close; split it")
            rates = (lit[:-1] + _BACKGROUND) * (_PHOTONS_A_RUN / run)
            pauses = np.flatnonzero(np.diff(times) > 2 * hold)
            at = np.repeat(pauses + 1, 2)
            rates = np.insert(rates, at, np.c_[0 * pauses, rates[pauses]].ravel())
            times = np.insert(
                times, at, np.c_[times[pauses] + hold, times[pauses + 1] - hold].ravel()
            )
            light = np.diff(times) * rates
            total = owed + np.append(0, np.cumsum(light))
            owed, count = total[-1] % 1, int(total[-1])
            for first in range(1, count + 1, _PIECE):
                photons = np.arange(first, min(first + _PIECE, count + 1))
                later = np.interp(photons, total, (times - times[0]) * float(finer))
                yield Piece(int(times[0]) * finer + later.astype(np.int64), None, done)

    return Capture("tags", pieces, unit / (10**request.decimals * finer), request.origin * finer)
