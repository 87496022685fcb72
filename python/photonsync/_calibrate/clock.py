"""The clock error: from the preambles' edges, the payloads and the spacing of the frames."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from photonsync._calibrate.significance import CLEAR_GAIN
from photonsync._receive import Frame
from photonsync._support.errors import warn
from photonsync._support.units import CRYSTAL_RANGE

_SIGNIFICANT = math.sqrt(2 * CLEAR_GAIN)
"""Standard errors."""
_UNEVEN = 0.1
"""Symbols. Frames whose spacing scatters by more, beyond their timing errors, keep no one clock."""


class Clock(NamedTuple):
    """A clock error and its standard error, in ppm, and what it was measured from."""

    ppm: float
    stderr: float | None
    source: str

    def errors_from(self, ppm: float, stderr: float = 0.0) -> float:
        """How many standard errors away another value lies."""
        return abs(self.ppm - ppm) / max(math.hypot(self.stderr or math.inf, stderr), 1e-12)

    def rescaled(self, stretch: float) -> Clock:
        """Against symbols that are `stretch` times as long."""
        return self._replace(ppm=(1e6 + self.ppm) / stretch - 1e6)


def from_payloads(frames: Sequence[Frame]) -> Clock | None:
    """The weighted mean of the clocks that the payloads showed."""
    seen = [
        (frame.clock_ppm, frame.clock_ppm_std)
        for frame in frames
        if frame.clock_ppm_std and not frame.clock_lost
    ]
    if len(seen) < 2:
        return None
    ppm, std = np.array(seen).T
    # Error bars far under the median are chance, or come from the spacing.
    std = np.maximum(std, np.median(std))
    # A false lock may have a small error bar too, so frames far from the rest are left out.
    misses = np.abs(ppm - np.median(ppm))
    kept = misses <= _SIGNIFICANT * np.maximum(std, 1.5 * np.median(misses))
    ppm, weights = ppm[kept], std[kept] ** -2
    mean = np.average(ppm, weights=weights)
    scatter = (weights * (ppm - mean) ** 2).sum() / max(len(ppm) - 1, 1)
    return Clock(float(mean), math.sqrt(max(scatter, 1) / weights.sum()), "payloads")


def from_spacing(frames: Sequence[Frame], per_symbol: Fraction, period: float) -> Clock | None:
    """From the time between frames that lie a period apart, leaving out gaps and jumps."""
    steps = np.array(
        [
            float((b.reference - a.reference) / per_symbol) + b.offset - a.offset
            for a, b in pairwise(frames)
        ]
    )
    std = np.array([frame.std for frame in frames])
    noise = np.hypot(std[1:], std[:-1])
    in_train = [frame.clock_ppm for frame in frames if frame.clock_ppm is not None]
    expected = period * (1 + 1e-6 * float(np.median(in_train or [0])))
    adjacent = np.abs(steps - expected) < 1 + CRYSTAL_RANGE * period
    if 2 * adjacent.sum() < len(steps):
        warn(
            f"most frames are not a period of {period:g} symbols apart, but about "
            f"{np.median(steps):.6g}, so their spacing was not used; check the period"
        )
        return None
    misses = np.abs(steps - np.median(steps[adjacent]))
    scatter = 1.5 * float(np.median(misses[adjacent]))  # for a normal law, its standard deviation
    if scatter**2 > _UNEVEN**2 + 2 * np.median(noise) ** 2 + (1e-5 * period) ** 2:
        warn(
            f"the spacing of the frames varies by {scatter:.2g} symbols, so they are not sent on "
            "one clock, and it was not used"
        )
        return None

    kept = adjacent & (misses <= _SIGNIFICANT * np.maximum(noise, scatter))
    # Timing errors cancel within a run of frames, except at its ends. Those may exceed their `std`
    # on an unknown link, and the phase may wander. Both show as scatter about a straight line.
    ends = np.diff(kept, prepend=False, append=False)
    line_variance = np.cumsum(steps[kept] - steps[kept].mean()).var()
    error = math.sqrt(np.maximum(std[ends] ** 2, line_variance).sum()) / int(kept.sum())
    return Clock(1e6 * float(steps[kept].mean() / period - 1), 1e6 * error / period, "spacing")


def combine(edges: Clock, others: Sequence[Clock]) -> Clock:
    """The most precise measurement that the more direct ones before it do not contradict."""
    best = edges
    for other in others:
        # Clocks wander, so two good measurements over different stretches can differ by 1 ppm.
        if best.errors_from(other.ppm, math.hypot(other.stderr or 0, 1)) > _SIGNIFICANT:
            remedy = {
                "payloads": "check the length of the payload",
                "spacing": "check the period, which runs from one start to the next",
            }[other.source]
            warn(
                f"the clock error is {best.ppm:.4g} ppm by the {best.source} of the frames, but "
                f"{other.ppm:.4g} by their {other.source}, which was left out; {remedy}"
            )
        elif (other.stderr or math.inf) < (best.stderr or math.inf):
            best = other
    return best


def settle(measured: Clock, given: float) -> Clock:
    """The clock error to keep. A given one stays if a rough measurement agrees with it."""
    if measured.errors_from(0) > _SIGNIFICANT:
        return measured
    deviations = measured.errors_from(given)
    if given and deviations < 3:
        return Clock(given, measured.stderr, "given")
    return measured if given and deviations < _SIGNIFICANT else measured._replace(ppm=0.0)
