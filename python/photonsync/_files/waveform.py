"""A table of voltages as a capture of time tags, by pulse discrimination."""

import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from photonsync._core import files as core
from photonsync._files.columns import Column, channel_numbers
from photonsync._files.formats.arrays import scaled
from photonsync._files.keying import two_levels
from photonsync._files.plan import Choice
from photonsync._files.table import Block, Request, Table
from photonsync._files.timebase import Axis, find_axis
from photonsync._support.errors import InputError
from photonsync._support.units import SECONDS
from photonsync._values.capture import Capture, Piece
from photonsync._values.result import Result

Polarity = Literal["positive", "negative"]
POLARITIES: tuple[Polarity, ...] = ("positive", "negative")

_SURVEY_SAMPLES = 1 << 20
_PIPE_SURVEY_SAMPLES = 1 << 16
_CLEAR = 6.0
"""The noise deviations by which a pulse stands out. Gaussian noise does so once in 1e9 samples."""
_MOST_PULSES_A_SAMPLE = 0.125
"""A pulse and the rest after it take several samples each, or else its edge cannot be timed."""
_COARSEST_STEP = 0.09
"""In volts: an 8-bit oscilloscope at 2 V a division steps by 0.08."""
_OVERLOAD = 1e30
"""Instruments mark a sample that is out of range with an infinity, or with 9.9e37."""
_GLITCHES = "a few samples lie far beyond every pulse, and are taken for glitches"
_FLICKERS = "the pulses are one or two steps high, and may be the converter's flicker"
_NO_PULSE = "no pulse stands out from the noise"
_RINGS = "the pulses ring so much that some may count twice"


@dataclass(frozen=True)
class PulseLevels(Result):
    """A discriminator's settings, in the waveform's own unit. None is to be found from the data."""

    polarity: Polarity | None = None
    baseline: float | None = None
    threshold: float | None = None
    hysteresis: float | None = None


def waveform_capture(
    table: Table, choice: Choice, unit: Fraction | None, given: PulseLevels
) -> Capture:
    """The leading edges of the pulses in the chosen traces, each trace a channel."""
    axis = find_axis(table, choice.beside, unit)
    if axis.step is None:
        what = f"the unit of {choice.beside}, such as s"
        if choice.beside is None or choice.beside.counts_rows:
            what = "the time between samples, such as 0.5ns"
        raise InputError(f"{table.source.name} does not state its time base; give --unit {what}")
    blocks = samples_of(table, axis, choice.data)
    levels, surveyed, traces = _survey(table, blocks, choice.data, given)
    # To go on from the survey keeps the file open, and Windows then cannot move or delete it.
    goes_on = surveyed and (table.source.live or os.name == "posix")
    once = [itertools.chain(surveyed, blocks)] if goes_on else []
    tick = SECONDS["ps" if axis.step >= 16 * SECONDS["ps"] else "fs"]
    ratio = axis.step / tick
    origin = round(axis.origin * ratio)
    numbers = channel_numbers(choice.data)
    start = axis.origin * axis.step
    details: dict[str, Any] = {"levels": levels, "step": axis.step, "start": start}
    details["is_keyed"] = functools.cache(lambda: any(map(_is_keyed, traces)))

    def pieces() -> Iterator[Piece]:
        finders = list(map(_pulse_finder, levels))
        rows, pulses = 0, np.zeros(len(levels), np.int64)
        for block in once.pop() if once else samples_of(table, axis, choice.data):
            found = [find(samples) for find, samples in zip(finders, block.columns, strict=True)]
            crossings = np.concatenate(found)
            order = np.argsort(crossings, kind="stable")
            whole, part = np.divmod(crossings[order], 1)
            rest = part * float(ratio) + float(axis.origin * ratio - origin)
            channels = np.repeat(numbers, [len(each) for each in found])[order]
            yield Piece(scaled(whole.astype(np.int64) + rows, ratio, rest), channels, block.done)
            rows += len(block.places)
            pulses += [len(each) for each in found]
        details["samples"] = rows
        for column, count in zip(choice.data, pulses.tolist(), strict=True):
            if count > max(_MOST_PULSES_A_SAMPLE * rows, 20):
                table.warn(
                    f"a pulse begins at {count / rows:.0%} of the samples of {column}, which is "
                    "more like noise than light; set --threshold further from the baseline"
                )
            elif not count and given.threshold is not None:
                table.warn(
                    f"no pulse of {column} reaches --threshold {given.threshold:g}; lower it"
                )

    return Capture("tags", pieces, tick, origin, details=details)


def samples_of(table: Table, axis: Axis, columns: Sequence[Column]) -> Iterator[Block]:
    """The traces. A sample marked as overrange becomes the most extreme finite one so far."""
    ranges = [
        (each.values.min(), each.values.max()) if len(each.offsets) else (0, 0) for each in columns
    ]
    for block in axis.blocks(table, [Request(column, "sample") for column in columns]):
        traces = list(block.columns)
        for index, trace in enumerate(traces):
            if not -_OVERLOAD < trace.min() <= trace.max() < _OVERLOAD:
                table.warn(f"{columns[index]} goes out of range, and is clipped; widen the range")
                known = np.append(trace, ranges[index])
                known = known[np.abs(known) < _OVERLOAD]
                ranges[index] = known.min(initial=0), known.max(initial=0)
                traces[index] = np.clip(trace, *ranges[index])
        yield block._replace(columns=traces)


def _is_keyed(samples: NDArray[np.float64]) -> bool:
    levels = two_levels(samples)
    return levels is not None and levels.keyed


def _pulse_finder(levels: PulseLevels) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    sign, baseline = -1.0 if levels.polarity == "negative" else 1.0, levels.baseline or 0.0
    height = sign * ((levels.threshold or 0.0) - baseline)
    discriminator = core.Discriminator(height, levels.hysteresis or 0.0)
    return lambda samples: discriminator.push(sign * (samples - baseline))


def _survey(
    table: Table, blocks: Iterator[Block], columns: Sequence[Column], given: PulseLevels
) -> tuple[list[PulseLevels], list[Block], list[NDArray[np.float64]]]:
    """Each trace's levels, the blocks read if all fit, and each one's first stretch with pulses."""
    size = _PIPE_SURVEY_SAMPLES if table.source.live else _SURVEY_SAMPLES // len(columns)
    if None not in dataclasses.astuple(given)[1:]:
        size = 1
    found: dict[int, tuple[PulseLevels, str]] = {}
    traces: dict[int, NDArray[np.float64]] = {}
    stretch: list[Block] = []
    kept_all = True
    for block in itertools.chain(blocks, [None]):
        stretch += [block] if block else []
        if not stretch or (block and sum(len(each.places) for each in stretch) < size):
            continue
        for index in range(len(columns)):
            if index not in found or found[index][1] == _NO_PULSE:
                traces[index] = np.concatenate([each.columns[index] for each in stretch])
                found[index] = _without_glitches(traces[index], given)
        if table.source.live or all(flaw != _NO_PULSE for _, flaw in found.values()):
            break
        stretch, kept_all = [], False
    if not found:
        raise InputError(f"{table.source.name} holds no samples; record or copy it again")
    for index, (levels, flaw) in found.items():
        if flaw:
            table.source.warn(
                f"{table.source.name}, {columns[index]}: {flaw}; the threshold is put at "
                f"{levels.threshold:.4g}, so set --threshold if that is wrong"
            )
    return [levels for levels, _ in found.values()], stretch if kept_all else [], [*traces.values()]


def _without_glitches(samples: NDArray[np.float64], given: PulseLevels) -> tuple[PulseLevels, str]:
    """`find_levels`, less a few samples far beyond the rest if the rest has many clear pulses."""
    middle = np.median(samples[:: len(samples) // 4096 + 1])
    sizes = np.abs(samples - middle)
    top = np.sort(np.partition(sizes, -len(sizes) // 500)[-len(sizes) // 500 :])
    if given.threshold is None and len(leaps := np.flatnonzero(top[1:] > 4 * top[:-1])):
        far = sizes > top[leaps[0]]
        rest = np.where(far, middle, samples)
        levels, flaw = find_levels(rest, given)
        if not flaw and len(_pulse_finder(levels)(rest)) > 8 * np.count_nonzero(far):
            return levels, _GLITCHES
    return find_levels(samples, given)


def find_levels(samples: NDArray[np.float64], given: PulseLevels) -> tuple[PulseLevels, str]:
    """The levels that were not given, and a warning if the threshold is unreliable."""
    ordered = np.sort(samples)
    baseline = _mode(ordered) if given.baseline is None else given.baseline
    polarity = given.polarity
    if polarity is None and given.threshold is not None:
        polarity = "positive" if given.threshold > baseline else "negative"
    elif polarity is None:
        offsets = samples - baseline
        polarity = "positive" if np.mean(offsets * offsets * offsets) >= 0 else "negative"
    sign = 1 if polarity == "positive" else -1
    heights = sign * (samples - baseline)
    noise = _noise(sign * (ordered[::sign] - baseline), heights)
    flicker = _flicker(heights)
    flickers = flicker > 3.5 * noise
    if flickers and heights.max() >= 3 * flicker:
        noise, flickers = 0.6 * flicker, False  # so that a pulse must be three steps high
    # Ringing that undershoots by a share r of a pulse comes back as a false pulse of r squared.
    undershoot = max(-heights.min() - 4 * noise, 0)
    ringing = min(undershoot / max(heights.max(), undershoot, 1e-300), 0.85)
    typical = _typical_pulse(heights, noise, rings=ringing > 0.4)
    flaw = ""
    if given.threshold is not None:
        height = sign * (given.threshold - baseline)
        if height <= 0:
            raise InputError(
                f"--threshold is {given.threshold:g}, but for {polarity} pulses it must be "
                f"{'above' if sign > 0 else 'below'} the baseline of {baseline:.4g}; give it as a "
                "level on the trace, with its sign"
            )
    elif typical:
        height = max((0.3 + 0.6 * ringing) * typical, min(5 * noise, 0.6 * typical))
        flaw = _RINGS if ringing > 0.7 else _FLICKERS * bool(flickers and flicker < _COARSEST_STEP)
    else:
        height, flaw = _CLEAR * noise or max(abs(baseline), 1.0), _NO_PULSE
    hysteresis = given.hysteresis
    if hysteresis is None:
        hysteresis = min(max(_CLEAR * noise, height / 4), 0.9 * height)
    levels = PulseLevels(polarity, baseline, baseline + sign * float(height), float(hysteresis))
    return levels, flaw


def _mode(ordered: NDArray[np.float64]) -> float:
    """The middle of the densest values, found by narrowing to the shortest half again and again."""
    least = max(len(ordered) // 16, 3)
    while len(ordered) > least:
        half = (len(ordered) + 1) // 2
        widths = ordered[half - 1 :] - ordered[: len(ordered) - half + 1]
        shortest = np.flatnonzero(widths == widths.min())
        begin = shortest[len(shortest) // 2]
        ordered = ordered[begin : begin + half]
    return float(np.median(ordered))


def _noise(ordered: NDArray[np.float64], heights: NDArray[np.float64]) -> float:
    """The noise's standard deviation, from the side of the baseline that has no pulses."""
    below = int(np.searchsorted(ordered, 0))
    level = int(np.searchsorted(ordered, 0, "right")) - below
    if below == 0:
        return 0.0
    quiet_side = -ordered[min((below + level // 2) // 2, below + level - 1)] / 0.6745
    # Undershoot widens that side. It hardly touches the differences over a few samples at rest.
    lag = min(8, len(heights) - 1)
    steps = np.abs(heights[lag:] - heights[: len(heights) - lag])
    resolution = -ordered[below - 1] if level else 0.0
    local = np.sort(steps)[len(steps) // 4] / 0.4506  # quicker than a quantile of tied values
    if not local:  # a coarse converter, which at rest only flickers by a code or two
        local = np.sqrt(np.mean(steps[steps <= 2.5 * resolution] ** 2) / 2) / 1.5
    spread = min(quiet_side, 1.5 * local) if local else quiet_side
    return math.hypot(spread, resolution / 3)


def _flicker(heights: NDArray[np.float64]) -> float:
    """The height to which a baseline at rest on one code often jumps, or 0."""
    at_rest = heights == 0
    if at_rest.mean() < 0.2:
        return 0.0
    leaves = at_rest[:-2] & (heights[1:-1] > 0)
    jumps = heights[1:-1][leaves & at_rest[2:]]
    if len(jumps) >= max(8, np.count_nonzero(leaves) / 10):
        return float(np.quantile(jumps[jumps < 2.5 * np.median(jumps)], 0.9, method="lower"))
    # A slow flicker dwells on the next code. Pulses that piled up so high would fill the third too.
    codes, dwells = np.unique(heights[heights > 0], return_counts=True)
    slow = len(codes) > 1 and codes[-1] >= 6 * codes[0] and np.count_nonzero(leaves) >= 8
    slow = slow and dwells[0] > 4 * dwells[codes < 2.5 * codes[0]][1:].sum()
    return float(codes[0]) if slow else 0.0


def _typical_pulse(heights: NDArray[np.float64], noise: float, *, rings: bool) -> float:
    """The height of a single pulse, or 0 if none stands out."""
    top = float(heights.max())
    if top <= _CLEAR * noise:
        return 0.0
    least = max((_CLEAR - 1) * noise, top / 100)
    edges = core.Discriminator(least, 0.8 * least).push(heights)
    starts = np.unique(np.ceil(edges).astype(np.intp))
    if not len(starts):
        return top
    peaks = np.maximum.reduceat(heights, starts)
    rises = peaks - np.maximum(heights[np.maximum(starts - 1, 0)] - least, 0)
    if rings:  # each later lobe is lower than the one before it
        rises = rises[np.diff(peaks, prepend=0) > 0]
    rises = np.sort(rises)
    # Weighting by height keeps the many small lobes of ringing from passing for pulses.
    weights = np.cumsum(rises)
    return float(rises[np.searchsorted(weights, 0.4 * weights[-1])])
