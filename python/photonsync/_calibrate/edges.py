"""The measured edges of a capture, beside those that a link predicts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._calibrate.cutting import Cut
from photonsync._values.link import Link, Photodetector
from photonsync._values.preamble import Preamble
from photonsync._values.result import Result

Floats = NDArray[np.float64]

_BINS = 40
_MOST_MODEL_EDGES = 128


@dataclass(frozen=True, eq=False)
class EdgeProfile(Result):
    """Recorded photons a symbol against the time from an edge, over all the frames' inner edges.

    `rate`, `stderr` and `fit` have a row for rising edges and one for falling edges, and a column
    for each `time`, in symbols. They are NaN where the capture has no bin.

    With several detectors, whose delays are taken out here, `pulses` has a profile for each: one
    row about the lone pulses, against the time from their start at a detector without delay.
    """

    time: Floats = field(repr=False)
    rate: Floats = field(repr=False)
    stderr: Floats = field(repr=False)
    fit: Floats = field(repr=False)
    pulses: tuple[EdgeProfile, ...] = field(default=(), repr=False)


def edge_profile(
    cuts: Sequence[Cut], starts: Sequence[float], preamble: Preamble, link: Link, std: float
) -> EdgeProfile:
    """Fold every frame about its edges. `std` is the typical error of a start."""
    detectors, width = link.each_detector(), cuts[0].width
    tail, dead_time = _core.model.path_reach(link, 4), max(d.dead_time or 0 for d in detectors)
    reach = min(0.5, max(25 * std, 5 * link.jitter + 1.2 * tail, 2 * width, 3 * dead_time))
    period = 1 + link.clock_ppm * 1e-6
    changes = np.diff([int(slot) for slot in preamble.bits])
    rises: Floats = (np.flatnonzero(changes == 1) + 1.0) * period
    falls: Floats = (np.flatnonzero(changes == -1) + link.duty + link.duty_distortion) * period

    def folded(edges: Floats, limits: Floats, detector: Photodetector) -> Floats:
        """One detector's photons between the limits, the time they took, and the link's rate."""
        photons, time, fit = sums = np.zeros((3, _BINS))
        for cut, start in zip(cuts, starts, strict=True):
            # How many bins have their centre before each limit about each edge.
            times = start + detector.delay + edges[:, None] + limits
            bins = np.ceil((times - cut.begin) / width - 0.5)
            counts = cut.counts * (detector.channel is None or cut.channels == detector.channel)
            before = np.concatenate([[0], np.cumsum(counts)])[np.searchsorted(cut.bins, bins)]
            photons += np.diff(before.sum(axis=0))
            time += np.diff(bins.sum(axis=0)) * width
        time[time == 0] = np.nan
        if len(edges):
            some = edges[:: math.ceil(len(edges) / _MOST_MODEL_EDGES)]
            fit += _predicted(preamble, link, detector, width, some, limits)
        return np.array([photons / time, photons / time**2, sums[2] + 0 * time])

    def profile(
        limits: Floats, rows: Sequence[Floats], pulses: Sequence[EdgeProfile] = ()
    ) -> EdgeProfile:
        rate, variance, fit = np.swapaxes(rows, 0, 1)
        # A burst of crosstalk counts several times.
        variance *= (1 + link.crosstalk) / (1 - link.crosstalk)
        return EdgeProfile(
            (limits[1:] + limits[:-1]) / 2, rate, np.sqrt(variance), fit, tuple(pulses)
        )

    around = np.linspace(-0.5, 1.5, _BINS + 1)
    lone = rises[np.isin(np.rint(rises / period), np.flatnonzero(changes == -1))]
    pulses = [
        profile(around + each.delay, [folded(lone, around, each)])
        for each in detectors * bool(link.detectors)
    ]
    limits = np.linspace(-reach, reach, _BINS + 1)
    lit = [each for each in detectors if each.signal]
    rows = [
        np.sum([folded(edges, limits, each) for each in lit], axis=0) for edges in (rises, falls)
    ]
    return profile(limits, rows, pulses)


def misses_the_fit(edge: EdgeProfile) -> bool:
    """Whether the measured edges stray from the fit beyond chance, and by enough to matter."""
    seen = edge.stderr > 0
    if not seen.any():
        return False
    # A bin of a few photons has the variance that the fit expects of it, if that is more.
    variances = edge.stderr[seen] ** 2 * np.maximum(edge.fit[seen] / edge.rate[seen], 1)
    misses = (edge.rate - edge.fit)[seen] ** 2
    # Folding about estimated starts bends even a right fit a little.
    allowed = 0.04 * np.ptp(edge.fit[seen])
    return bool(misses.sum() > 3 * variances.sum() and (misses - variances).mean() > allowed**2)


def _predicted(
    preamble: Preamble,
    link: Link,
    detector: Photodetector,
    bin_width: float,
    edges: Floats,
    limits: Floats,
) -> Floats:
    """One detector's mean recorded rate between the limits."""
    dead_time = detector.dead_time or 0
    lead = 4 * dead_time + bin_width
    span = limits[-1] - limits[0] + 2 * lead
    grid, step = np.linspace(limits[0] - lead, limits[-1] + lead, 1201), span / 1200
    centres = grid[1:] - step / 2

    def mean_level(delays: Floats) -> Floats:
        times = np.add.outer(edges[:, None] - delays, centres).ravel()
        levels = _core.calibrate.waveform(preamble, link, times)
        return np.asarray(np.reshape(levels, (-1, len(centres))).mean(axis=0))

    lit = mean_level(np.zeros(1))
    if link.afterpulse:
        waits = -link.afterpulse_delay * np.log((np.arange(8) + 0.5) / 8)
        lit += link.afterpulse * (mean_level(dead_time + waits) - lit)
    lit /= link.duty
    arriving = detector.background + detector.signal * (lit + link.extinction * (1 - lit))
    recorded = _core.model.recorded_profile(
        arriving / (1 - link.afterpulse), step, dead_time, link.paralysable
    )
    total = np.concatenate([[0], np.cumsum(recorded) * step]) / (1 - link.crosstalk)

    inside = limits[:-1, None] + np.diff(limits)[:, None] * (np.arange(8) + 0.5) / 8
    ahead, behind = (np.interp(inside + side * bin_width / 2, grid, total) for side in (1, -1))
    return np.asarray((ahead - behind).mean(axis=1) / bin_width)
