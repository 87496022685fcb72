"""A table as a capture of time tags, exact and in order."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.clock import Clock
from photonsync._files.columns import Column
from photonsync._files.edges import edges_are_keyed, leading_edges
from photonsync._files.ordering import NO_TAGS, Tags, merged_by_channel
from photonsync._files.periods import first_period, with_periods
from photonsync._files.plan import Choice, Options
from photonsync._files.syncs import warn_if_steady
from photonsync._files.table import SYNC, SYNC_LABEL, Block, Request, Table, up_to_fault
from photonsync._files.timebase import settle_unit
from photonsync._support.errors import InputError
from photonsync._support.units import show_time
from photonsync._values.capture import Capture, Piece, common_step

_CONTEXT = 32
"""The tags by which a last line with no line end is judged."""
_MOST_STRAYS = 1024
_FIRST_TAGS = 1 << 16
_MOST_PHOTONS_A_SECOND = 2e10
"""Several times what the fastest arrays of detectors count."""


def tags_capture(table: Table, choice: Choice, options: Options) -> Capture:
    """The tags in the chosen column, on the wanted channels or on all."""
    time, labels, wanted = choice.data[0], choice.beside, options.channels
    unit = unit_of(table, time, options)
    labelled = bool(labels or choice.lines)
    if wanted and not labelled:
        raise InputError(
            f"{table.source.name} has no plain column of channels; leave out --channel, or name "
            "the time and the channel as in --column 1,3"
        )
    # A tagger that is set to falling edges alone gives every photon a negative channel.
    negative = labels and len(labels.offsets) and labels.values.max() < 0
    sign = -1 if negative and min(wanted, default=0) >= 0 else 1
    request, wrap = time_request(time, unit), options.period(unit)
    if wrap and choice.counter and (wrap * 10**request.decimals).denominator > 1:
        request = Request(time, "rounded", request.decimals + 3)  # the period falls between ticks
    scale = 10**request.decimals
    period = None if wrap is None else wrap * scale
    if period is not None and not 2 <= period <= 2**61:
        raise InputError(f"--wrap is {float(wrap or 0):g}, but must be from 2 to 2^61 ticks")
    stated = choice.counter and choice.counter.heading.unit
    if stated and wrap and wrap * unit % stated:
        raise table.error(
            f"{choice.counter} counts steps of {show_time(stated)}, but --wrap is "
            f"{show_time(wrap * unit)}; make it a whole number of them"
        )
    stride = stated * scale / unit if stated else period  # the ticks in one count of the counter
    first, origin = first_period(choice.counter, stride) if choice.counter and stride else (0, 0)

    def rows() -> Iterator[Block]:
        """Those that are photons, as a column of ticks and any column of channels."""
        requests = [request, Request(labels, "channel", wanted=wanted)] if labels else [request]
        requests += [Request(c, "channel" if c.first is None else "real") for c, _ in choice.lines]
        requests += [Request(choice.counter, "whole", 0, first)] if choice.counter else []
        blocks = _unflagged(table, requests, choice.flags)
        if choice.counter and period and stride:
            blocks = with_periods(table, blocks, period, stride)
        return leading_edges(table, blocks, choice) if choice.lines else blocks

    def clock() -> Clock:
        wraps = None if period is None or choice.counter else round(period)
        return Clock(table, request, unit / scale, wraps)

    def pieces() -> Iterator[Piece]:
        mixed = len(wanted) == 1 or choice.interleaved
        by_channel = not mixed and labels is not None and _comes_by_channel(table, labels)
        table.source.left_out.clear()  # of any reading of the channels alone
        stream = _photons(table, rows(), wanted, sign)
        if by_channel:
            stream = merged_by_channel(_each_channel_in_order(stream, clock))
        else:
            stream = clock().in_order(stream)
        for tags in _checked_as_light(
            table, stream, options.unit and unit / scale, chosen=bool(wanted)
        ):
            if len(tags.ticks) or tags.done is not None:
                yield Piece(tags.ticks, tags.channels if labelled else None, tags.done)

    sample = time.offsets * scale
    sample = np.rint(sample[np.abs(sample) < 2**50]).astype(np.int64)  # those that are exact
    step = common_step(round((time.first or 0) * scale), sample.tolist())
    if stride:
        step = math.gcd(step, int(stride)) if stride.denominator == 1 else 1
    details: dict[str, Any] = {}
    if table.delay_bins:
        sync, width = table.delay_bins
        step, details["off_grid"] = max(round(width / unit), 1), bool(sync % width or width % unit)
    if choice.lines:
        details["is_keyed"] = lambda: any(edges_are_keyed(time, c, labels) for c, _ in choice.lines)
    origin += request.origin
    return Capture("tags", pieces, unit / scale, origin, details=details, resolution=step)


def unit_of(table: Table, time: Column, options: Options) -> Fraction:
    """The unit of a column of uneven times, which the file or the user must state."""
    if unit := settle_unit(table, time.heading.unit or table.facts.unit, options.unit):
        return unit
    raise InputError(
        f"{table.source.name} does not state the unit of its time tags; "
        "give --unit s, ms, us, ns or ps, or a tick such as 9.5ns"
    )


def time_request(time: Column, unit: Fraction) -> Request:
    """Whole numbers keep their unit. Others become picoseconds, or finer if so written."""
    decimals = 0
    if time.decimals or unit == 1:
        decimals = min(max(math.ceil(math.log10(unit * 10**12) - 1e-9), 0), 18)
        if decimals < time.decimals <= decimals + 3 and unit < 1e-10:
            decimals = time.decimals
    if not time.decimals and np.abs(time.offsets).max(initial=0) > 1e5:
        decimals = 0  # whole seconds would overflow as picoseconds
    first = round((time.first or 0) * 10**decimals)
    origin = first if abs(first) >= 2**52 else 0
    return Request(time, "rounded" if time.decimals or decimals else "whole", decimals, origin)


def _checked_as_light(
    table: Table, stream: Iterator[Tags], tick: Fraction | None, *, chosen: bool
) -> Iterator[Tags]:
    """Pass sorted tags on, and warn if they cannot be light. `tick` is one that the user gave."""
    head = tail = NO_TAGS.ticks
    count, first = 0, NO_TAGS
    for tags in stream:
        head = np.append(head, tags.ticks[: _MOST_STRAYS + 1 - len(head)])
        tail = np.append(tail, tags.ticks[-_MOST_STRAYS - 1 :])[-_MOST_STRAYS - 1 :]
        count += len(tags.ticks)
        if not chosen and len(first.ticks) < _FIRST_TAGS:
            first = first.then(tags.take(slice(_FIRST_TAGS)))
        yield tags
    warn_if_steady(table.source, first.ticks, first.channels)
    if count < 20:
        return
    if table.record_bytes and head[0] == count - 1 >= 100:
        table.warn_if_length()
    gaps = np.diff(head.astype(np.float64))
    short, long = np.quantile(gaps, [0.45, 0.75])
    # In light, a short gap follows a long one, or a long a short, about half of the time.
    if count > 64 and long > 3 * short and np.diff(gaps > 1.5 * short).mean() > 0.85:
        table.warn(
            "its tags come in pairs, as the rise and the fall of each pulse do; if so, remove the "
            "falls, or choose with --channel if the rises have their own"
        )
    few = min(count // 10, _MOST_STRAYS)
    low, high = float(head[few]), float(tail[-1 - few])
    inner, span = high - low, float(tail[-1]) - float(head[0])
    if span > 1000 * inner > 0:
        skip = " or give --skip-bytes" if table.record_bytes else ""
        strays = np.count_nonzero(head < low - inner) + np.count_nonzero(tail > high + inner)
        table.warn(
            f"{strays} of its {count:,} tags stretch the span {span / inner:,.0f}-fold, so they "
            f"may be a header, markers or damage; if so, remove them{skip}"
        )
    elif tick and count >= 100 and count > _MOST_PHOTONS_A_SECOND * span * tick > 0:
        table.warn(
            f"its tags come {show_time(span * tick / count, 3)} apart on average, "
            "faster than any detector counts; check --unit and --column"
        )


def _photons(
    table: Table, blocks: Iterator[Block], wanted: Sequence[int], sign: int
) -> Iterator[Tags]:
    """The tags in the order of the file."""
    found: set[int] = set()
    earlier = NO_TAGS.ticks

    def with_small_channels(block: Block) -> Block:
        if len(block.columns) > 1 and not wanted:
            numbers = block.columns[1] if sign > 0 else -block.columns[1]
            if numbers.max() > 255:
                row = np.argmax(numbers > 255)
                raise table.row_error(
                    block.places[row],
                    f"the channel is {numbers[row]}, but those above 255 are read only when "
                    "chosen; give --channel",
                )
        return block

    for block in up_to_fault(with_small_channels, blocks):
        ticks = block.columns[0].astype(np.int64, copy=False)
        if block.maybe_cut and _is_implausible(int(ticks[-1]), earlier):
            table.source.warn(
                f"{table.source.name} is cut off inside line {block.places[-1]}, which is left out"
            )
            break
        earlier = np.append(earlier, ticks[-_CONTEXT:])[-_CONTEXT:]
        places = block.places
        if isinstance(places, range):
            places = np.arange(places.start, places.stop, dtype=np.int64)
        if len(block.columns) == 1:
            yield Tags(ticks, np.zeros(len(ticks), np.uint8), places, block.done)
            continue
        numbers = block.columns[1] if sign > 0 else -block.columns[1]
        tags = Tags(ticks, numbers.astype(np.uint8), places, block.done)
        if wanted:
            if not found.issuperset(wanted):
                found.update(np.unique(numbers)[:1000].tolist())
            tags = _on_channels(tags, numbers.astype(np.int64, copy=False), wanted)
        else:
            tags = _on_any_channel(table, tags, numbers)
        kind = "tags on other channels" if wanted else "rows on negative channels"
        table.source.left_out[kind] += len(ticks) - len(tags.ticks)
        yield tags
    if missing := sorted(set(wanted) - found):
        names = [str(each).replace(str(SYNC), "sync") for each in (missing[0], *sorted(found)[:20])]
        raise InputError(
            f"{table.source.name} has no photon on channel {names[0]}; "
            f"give --channel one of those it has: {', '.join(names[1:]) or 'none'}"
        )


def _unflagged(
    table: Table, requests: Sequence[Request], flags: Sequence[Column]
) -> Iterator[Block]:
    """The rows in which every flag that names a type is 0."""
    for block in table.read([*requests, *(Request(flag, "real") for flag in flags)]):
        for index, flag in enumerate(flags, len(requests)):
            names_type = flag.heading.role == "type"
            usual = 0 if names_type else np.median(flag.values)
            if (keep := np.abs(block.columns[index] - usual) <= 1e-12 * abs(usual)).all():
                continue
            fate = "are left out as" if names_type else "are read as photons, but may be"
            table.warn(
                f"rows whose {flag} is not {usual:g} {fate} overflows, markers or syncs; to choose "
                f"by it, give --column {requests[0].column.index + 1},{flag.index + 1} --channel N"
            )
            if not names_type:
                continue
            table.source.left_out[f"rows whose {flag} is not 0"] += int((~keep).sum())
            columns = [column[keep] for column in block.columns]
            block = block._replace(columns=columns, places=np.asarray(block.places)[keep])
        if len(block.places):
            yield block._replace(columns=block.columns[: len(requests)])


def _is_implausible(last: int, earlier: NDArray[np.int64]) -> bool:
    """Whether a last time that may lack some characters cannot follow those before it."""
    if len(earlier) < 2:
        return False
    low, high = int(earlier.min()), int(earlier.max())
    return not high <= last <= high + 30 * (high - low)


def _on_channels(tags: Tags, numbers: NDArray[Any], wanted: Sequence[int]) -> Tags:
    """The wanted channels. If one is outside 0 to 255, all are numbered in the order given."""
    if SYNC in wanted:
        tags.channels[numbers == SYNC] = SYNC_LABEL
    elif not all(0 <= channel <= 255 for channel in wanted):
        for position, channel in enumerate(wanted):
            tags.channels[numbers == channel] = position
    return tags.take(np.isin(numbers, wanted))


def _on_any_channel(table: Table, tags: Tags, numbers: NDArray[Any]) -> Tags:
    if numbers.min() < 0:
        table.source.warn(
            f"{table.source.name} has rows on negative channels, which stand for falling edges or "
            "overflows and are left out; if they are photons, name them with --channel"
        )
        return tags.take(numbers >= 0)
    return tags


def _comes_by_channel(table: Table, labels: Column) -> bool:
    """Whether the rows are grouped by channel, so that the file must be merged."""
    changes = np.count_nonzero(labels.steps)
    mixed = changes > max(len(labels.offsets) // 64, 8)
    if table.source.live or mixed or table.plainly_constant(labels):
        return False
    first = None
    for block in table.read([Request(labels, "channel")]):
        first = block.columns[0][0] if first is None else first
        if (block.columns[0] != first).any():
            return True
    return False


def _each_channel_in_order(
    stream: Iterator[Tags], new_clock: Callable[[], Clock]
) -> Iterator[Tags]:
    """Runs of one channel each. Every channel's runs follow one another in time."""
    clocks: dict[int, Clock] = {}
    for tags in stream:
        for channel in np.flatnonzero(np.bincount(tags.channels)).tolist():
            clock = clocks[channel] = clocks.get(channel) or new_clock()
            yield clock.push(tags.take(tags.channels == channel))
    for clock in clocks.values():
        yield clock.finish()._replace(done=1.0)
