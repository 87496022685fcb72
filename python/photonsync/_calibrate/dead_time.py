"""A detector's dead time, from the gaps between its counts or from their narrowed spread."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._calibrate.cutting import Cut
from photonsync._calibrate.significance import CLEAR_GAIN, Measured
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble


def from_gaps(cuts: Sequence[Cut], channel: int) -> Measured | None:
    """The time below which there are no gaps but for a few strays.

    None if the bins are too wide to show it.
    """
    gaps, doubles = [], 0.0
    for cut in cuts:
        own = cut.channels == channel
        gaps.append(np.diff(cut.bins[own]))
        doubles += float(np.sum(cut.counts[own] - 1))
    ordered = np.sort(np.concatenate(gaps))
    if len(ordered) < 20:
        return Measured(0.0, None)
    ordered = np.concatenate([np.zeros(int(min(doubles, 1e6)), np.int64), ordered])
    # Times may be stored in a finer unit than the tagger's own step.
    step = max(int(np.gcd.reduce(ordered)), 1) if not doubles else 1
    ordered, width = ordered // step, cuts[0].width * step

    shortest = ordered[: max(min(len(ordered) // 20, 2000), 10)].astype(np.float64)
    onset, gain = _onset(shortest)
    spacing = (shortest[-1] + 1 - onset) / len(shortest)
    if gain < CLEAR_GAIN:
        zeros = np.searchsorted(ordered, 1)
        return None if zeros >= 30 else Measured(0.0, max(spacing, 0.5) * width)
    value, stderr = _between_bins(ordered, int(onset)) or _before_first(onset, spacing)
    return Measured(value * width, stderr * width)


def _onset(gaps: NDArray[np.float64]) -> tuple[float, float]:
    """Where the density of short gaps steps up, and the log-likelihood gained over a flat one."""
    total, end = len(gaps), gaps[-1] + 1
    strays = np.flatnonzero(np.diff(gaps[: total // 10 + 1], prepend=0) > 0)
    # Bins hold differences of rounded times, so a gap of g covers g ± 1/2 on average.
    before, after = gaps[strays] - 0.5, end - gaps[strays]
    flat = total * math.log(total / (end - 0.5))
    gains = strays * np.log(np.maximum(strays, 1) / before)
    gains += (total - strays) * np.log((total - strays) / after) - flat
    gains[strays / before > 0.1 * (total - strays) / after] = 0
    if not len(gains):
        return 0.0, 0.0
    return float(gaps[strays[gains.argmax()]]), float(gains.max())


def _before_first(onset: float, spacing: float) -> tuple[float, float]:
    """The first gap comes an exponential time after the dead time, of mean `spacing`."""
    return onset - min(spacing, onset / 2), math.hypot(spacing, 0.3)


def _between_bins(gaps: NDArray[np.int64], onset: int) -> tuple[float, float] | None:
    """A dead time of `onset` + f bins leaves 3/2 - f bins' worth of gaps in the first two."""
    first, second, third = np.diff(np.searchsorted(gaps, onset + np.arange(0, 8, 2))).tolist()
    if min(second, third) < 400:
        return None
    per_bin = second / 2 * (second / third) ** 0.875  # the decay, carried back
    filled = first / per_bin
    if filled > 1.7:  # afterpulses crowd the end of the dead time
        return None
    return onset + 1.5 - filled, filled * math.sqrt(1 / first + 3.5 / second + 0.8 / third)


def from_spread(
    cuts: Sequence[Cut], channel: int, starts: Sequence[float], preamble: Preamble, link: Link
) -> Measured:
    """A dead time shorter than a bin, from how much less than Poisson steady counts vary."""
    from scipy.optimize import brentq

    bits = np.array([0, *map(int, preamble.bits), 0])
    runs = np.flatnonzero(np.diff(bits)).reshape(-1, 2) * (1 + link.clock_ppm * 1e-6)
    tail = _core.model.path_reach(link, 4)
    margin = 2 * link.jitter + 0.05
    steady = runs + np.array([margin + tail, -margin])

    excess = variance = photons = time = 0.0
    for cut, start in zip(cuts, starts, strict=True):
        limits = (steady + start - cut.begin) / cut.width
        firsts, ends = np.ceil(limits[:, 0]), np.floor(limits[:, 1])
        bins = float(np.maximum(ends - firsts, 0).sum())
        if bins < 2:
            continue
        run = np.searchsorted(firsts, cut.bins, "right") - 1
        counts = cut.counts[(run >= 0) & (cut.bins < ends[run]) & (cut.channels == channel)]
        total = float(counts.sum())
        # Given their total, Poisson counts are multinomial, whatever the frame's brightness.
        pairs = total * (total - 1) / bins
        excess += float(np.sum(counts * (counts - 1))) - pairs
        variance += 2 * pairs
        photons += total * (1 - 1 / bins)
        time += (bins - 1) * cut.width
    if not variance:
        return Measured(0.0, None)

    width, rate = cuts[0].width, photons / time
    longest = min(width, (math.exp(-1) if link.paralysable else 1) / rate)

    def dead_time(fano: float) -> float:
        def miss(guess: float) -> float:
            return _core.model.fano_factor(rate, guess, width, link.paralysable) - fano

        return longest if miss(longest) >= 0 else float(brentq(miss, 0, longest))

    fano, stderr = 1 + excess / photons, math.sqrt(variance) / photons
    if fano > 1 - math.sqrt(2 * CLEAR_GAIN) * stderr:
        return Measured(0.0, dead_time(1 - stderr))
    return Measured(dead_time(fano), (dead_time(fano - stderr) - dead_time(fano + stderr)) / 2)
