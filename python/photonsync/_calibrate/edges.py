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
    """

    time: Floats = field(repr=False)
    rate: Floats = field(repr=False)
    stderr: Floats = field(repr=False)
    fit: Floats = field(repr=False)


def edge_profile(
    cuts: Sequence[Cut], starts: Sequence[float], preamble: Preamble, link: Link, std: float
) -> EdgeProfile:
    """Fold every frame about its edges. `std` is the typical error of a start."""
    tail, width = _core.model.path_reach(link, 4), cuts[0].width
    detectors = link.detectors or [Photodetector(link.signal, link.background)]
    dead_times = [link.dead_time if d.dead_time is None else d.dead_time for d in detectors]
    reach = min(0.5, max(25 * std, 5 * link.jitter + 1.2 * tail, 2 * width, 3 * max(dead_times)))
    limits = np.linspace(-reach, reach, _BINS + 1)
    changes = np.diff([int(bit) for bit in preamble.bits])
    period = 1 + link.clock_ppm * 1e-6

    photons, time, fit = np.zeros((3, 2, _BINS))
    for row, direction in enumerate((1, -1)):
        edges = (np.flatnonzero(changes == direction) + 1).astype(np.float64) * period
        for cut, start in zip(cuts, starts, strict=True):
            # How many bins have their centre before each limit about each edge.
            bins = np.ceil((start + edges[:, None] + limits - cut.begin) / width - 0.5)
            before = np.concatenate([[0], np.cumsum(cut.counts)])[np.searchsorted(cut.bins, bins)]
            photons[row] += np.diff(before.sum(axis=0))
            time[row] += np.diff(bins.sum(axis=0)) * width
        if len(edges):
            some = edges[:: math.ceil(len(edges) / _MOST_MODEL_EDGES)]
            for detector, dead_time in zip(detectors, dead_times, strict=True):
                fit[row] += _predicted(preamble, link, detector, dead_time, width, some, limits)
    time[time == 0] = np.nan
    centres = (limits[1:] + limits[:-1]) / 2
    return EdgeProfile(centres, photons / time, np.sqrt(photons) / time, fit + 0 * time)


def misses_the_fit(edge: EdgeProfile) -> bool:
    """Whether the measured edges stray from the fit beyond chance, and by enough to matter."""
    seen = edge.stderr > 0
    if not seen.any():
        return False
    misses, variances = (edge.rate - edge.fit)[seen] ** 2, edge.stderr[seen] ** 2
    # Folding about estimated starts bends even a right fit a little.
    allowed = 0.04 * np.ptp(edge.fit[seen])
    return bool(misses.sum() > 3 * variances.sum() and (misses - variances).mean() > allowed**2)


def _predicted(
    preamble: Preamble,
    link: Link,
    detector: Photodetector,
    dead_time: float,
    bin_width: float,
    edges: Floats,
    limits: Floats,
) -> Floats:
    """One detector's mean recorded rate between the limits."""
    lead = 4 * dead_time + bin_width
    span = limits[-1] - limits[0] + 2 * lead
    grid, step = np.linspace(limits[0] - lead, limits[-1] + lead, 1201), span / 1200
    centres = grid[1:] - step / 2
    levels = _core.calibrate.waveform(preamble, link, (edges[:, None] + centres).ravel())
    lit = np.reshape(levels, (len(edges), -1)).mean(axis=0)
    arriving = detector.background + detector.signal * (lit + link.extinction * (1 - lit))
    recorded = _core.model.recorded_profile(
        arriving / (1 - link.afterpulse), step, dead_time, link.paralysable
    )
    total = np.concatenate([[0], np.cumsum(recorded) * step])

    inside = limits[:-1, None] + np.diff(limits)[:, None] * (np.arange(8) + 0.5) / 8
    ahead, behind = (np.interp(inside + side * bin_width / 2, grid, total) for side in (1, -1))
    return np.asarray((ahead - behind).mean(axis=1) / bin_width)
