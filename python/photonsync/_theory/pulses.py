"""The figures of a preamble of pulses. They are those of `detect`, the only receiver for it."""

from __future__ import annotations

import math
from typing import NamedTuple

from photonsync import _core
from photonsync._support.progress import Progress
from photonsync._theory.bit_errors import exact_ber
from photonsync._values.link import Link, as_link
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble

_MOST_TRIALS, _FEWEST_TRIALS = 2048, 64
_MOST_PHOTONS = 2e6


class Timing(NamedTuple):
    """Of the starts, in symbols. Each is NaN if too few frames were found."""

    mse: float
    mse_stderr: float
    bias: float


def exact_ser(link: Link | None = None, *, modulation: str = "ook", guard: int = 0) -> float | None:
    """The symbol error rate of a receiver of time tags that is told the clock and the levels.

    It is None for a link whose slots do not hold Poisson counts of their own, as with jitter or
    dead time. With M pulse positions, a share M / (2M - 2) of a wrong symbol's bits are wrong.

    >>> round(exact_ser(Link(signal=3, background=0.05), modulation="ppm16"), 4)
    0.0916
    """
    scheme = Modulation(modulation, guard)
    if (ber := exact_ber(as_link(link), scheme)) is None or scheme.is_on_off:
        return ber
    return ber * 2 * (scheme.order - 1) / scheme.order


def sample_timing(
    preamble: Preamble, link: Link, false_alarm: float, seed: int, progress: Progress | None
) -> Timing:
    """By the preamble alone, amid random payload."""
    slots = preamble.scheme.slots
    each = min(link.signal + link.background * slots, link.chips * slots) + slots / 20
    trials = _MOST_PHOTONS / (each * (preamble.length + max(preamble.length, 64)))
    # A short preamble has its timing too, in a train or at a higher level.
    level = max(false_alarm, 2.0 ** (-0.7 * len(preamble)))
    trials = int(min(max(trials, _FEWEST_TRIALS), _MOST_TRIALS))
    if len(preamble) < 4:
        return Timing(math.nan, math.nan, math.nan)
    mse, stderr, bias = _core.exact.receiver_timing(preamble, link, level, trials, seed, progress)
    return Timing(mse / slots**2, stderr / slots**2, bias / slots)
