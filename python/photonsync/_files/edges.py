"""Edge lists: a row for every rise and fall of a logic level, and so two for each photon."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column, channel_numbers, listed
from photonsync._files.keying import runs_are_keyed
from photonsync._files.plan import Choice
from photonsync._files.table import Block, Table


def is_line(column: Column) -> bool:
    """Whether a column could be a logic level."""
    two_levels = (column.heading.key or column.heading.role) and column.distinct == 2
    return column.heading.role != "channel" and bool(two_levels or _is_bit(column))


def _is_bit(column: Column) -> bool:
    return len(column.offsets) > 0 and bool(np.isin(column.values, (0, 1)).all())


def edge_lines(
    table: Table, time: Column, spare: Sequence[Column], label: Column | None
) -> list[Column]:
    """The columns of logic levels, if each row is an edge: there, some level always changes."""
    channels = 1 if label is None else label.distinct
    for column in spare:
        changes = np.count_nonzero(np.diff(_in_channel_order(column, label)))
        if column.heading.role == "edge" and column.distinct == 2:
            return [column] if changes >= channels else []
    lines = list(filter(is_line, spare))
    if table.lists_edges:
        return lines
    if not lines or len(time.steps) < (2 if lines[0].heading.names_a_channel else 4):
        return []
    changed = np.any([np.diff(_in_channel_order(each, label)) for each in lines], axis=0)
    lines = [each for each in lines if each.distinct > 1 or each.heading.number is not None]
    if not lines or np.count_nonzero(~changed) > channels + len(changed) / 50:
        return []
    if all(each.heading.key for each in lines) and len(changed) >= 8:
        return lines
    # Two detectors that take turns would have gaps alike; a pulse is short or always as long.
    low, high = _durations(time, lines[0], label)
    if min(len(low), len(high)) < 8:
        return lines if lines[0].heading.key else []
    steady = any(each.std() < each.mean() / 4 for each in (low, high))
    short = not 0.3 * np.median(low) < np.median(high) < 3 * np.median(low)
    edges = bool(steady or short or label) or edges_are_keyed(time, lines[0], label)
    table.warn(
        f"{lines[0]} goes from 0 to 1 and back at every row, and is read as "
        + ("a logic level, with one photon for each pulse" if edges else "the channel")
        + f"; to choose rows by it, give --column {time.index + 1},{lines[0].index + 1} --channel N"
    )
    return lines if edges else []


def idle_level(time: Column, line: Column, label: Column | None, polarity: str | None) -> float:
    """The level between pulses: low, unless the line is high for far longer."""
    low, high = _durations(time, line, label)
    values = (0, 1) if _is_bit(line) else (line.values.min(), line.values.max())
    if polarity is not None:
        return float(values[polarity == "negative"])
    if not len(low) or not len(high):
        return float(line.values[0])
    return float(values[bool(np.median(high) > 2 * np.median(low))])


def edges_are_keyed(time: Column, line: Column, label: Column | None) -> bool:
    """Whether the first rows of a line are those of a keyed level."""
    edges = _in_channel_order(time, label)[
        np.flatnonzero(np.diff(_in_channel_order(line, label))) + 1
    ]
    runs = np.abs(np.diff(edges))
    ticks = np.rint(runs[runs < 1e9] * 10.0 ** min(time.decimals, 9)).astype(np.int64)
    step = np.gcd.reduce(ticks) / 10.0 ** min(time.decimals, 9)
    # Runs that are all whole numbers of slots, with no jitter, say nothing of the analyser's step.
    return runs_are_keyed(
        runs, min(step, 10.0**-time.decimals) if np.median(runs) <= 3 * step else step
    )


def _durations(time: Column, line: Column, label: Column | None) -> list[NDArray[np.float64]]:
    """How long a line stays low, and how long high."""
    levels = _in_channel_order(line, label)
    edges = np.flatnonzero(np.diff(levels)) + 1
    lasts, high = np.diff(_in_channel_order(time, label)[edges]), levels[edges[:-1]] > levels.min()
    return [lasts[~high & (lasts >= 0)], lasts[high & (lasts >= 0)]]


def _in_channel_order(column: Column, label: Column | None) -> NDArray[np.float64]:
    if label is None or not column.is_aligned(label):
        return column.values
    return column.values[np.argsort(label.offsets, kind="stable")]


def leading_edges(table: Table, blocks: Iterator[Block], choice: Choice) -> Iterator[Block]:
    """The time and channel of each pulse, from blocks whose last columns are the lines."""
    lines, idle = zip(*choice.lines, strict=True)
    # Several lines share their rows, so each level is also repeated where another changes.
    repeats = choice.beside is None and lines[0].heading.role != "edge"
    earlier, pulsed = None, np.zeros(len(lines), bool)
    for block in blocks:
        active = ~np.isclose(np.column_stack(block.columns[-len(lines) :]), idle)
        if repeats:
            if earlier is None:  # a first row at time 0 gives the levels, and is no edge
                earlier = active[:1] & ((choice.data[0].first or 0) <= 0)
            active, earlier = active & ~np.vstack([earlier, active[:-1]]), active[-1:]
        rows, line = np.nonzero(active)
        pulsed[line] = True
        if choice.guessed and pulsed.sum() > 1:
            table.warn(f"the edges of {listed(lines)} all count as photons; choose with --column")
        table.source.left_out["rows that begin no pulse"] += int((~active.any(axis=1)).sum())
        numbers = block.columns[1][rows] if choice.beside else channel_numbers(lines)[line]
        if len(rows):
            places = np.asarray(block.places)[rows]
            yield block._replace(columns=[block.columns[0][rows], numbers], places=places)
