"""The share of frames that the receiver misses, predicted."""

from __future__ import annotations

from dataclasses import dataclass

from photonsync import _core
from photonsync._support import checks
from photonsync._support.progress import Progress
from photonsync._values.link import Link
from photonsync._values.preamble import (
    FALSE_ALARM,
    Preamble,
    PreambleLike,
    false_alarm_for,
    link_for,
)
from photonsync._values.result import Result

PRECISION = 0.06
RESOLUTION = 3e-6
# With fewer chips a symbol, those that straddle an edge blur a tenth of 1010 or more.
WIDE_CHIPS = 10


@dataclass(frozen=True)
class Misses(Result):
    """The share of frames that `detect` does not report within half a symbol, amid random payload.

    - `miss_rate`, `miss_rate_stderr`: 0 if not even the least favourable frame drawn was missed.
      None if dead time or afterpulses act on too many photons to sample, millions in a frame.
    - `detectable`: if not, `detect` refuses the preamble at this `false_alarm`, and the rate is 1.
    """

    miss_rate: float | None
    miss_rate_stderr: float | None
    detectable: bool


def predict_misses(
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    false_alarm: float = FALSE_ALARM,
    seed: int = 0,
    progress: Progress | None = None,
    modulation: str | None = None,
    guard: int | None = None,
) -> Misses:
    """The `miss_rate` of `analyze` alone, on any link: dead time and afterpulses too.

    It is that of `detect` on counts in the link's chips, told the link. Frames are drawn so that
    misses are common, sent through the receiver itself, and weighted. That takes about a second.

    >>> from photonsync import barker
    >>> predict_misses(barker(13))
    Misses(miss_rate=1.0, miss_rate_stderr=0.0, detectable=False)
    """
    level, seed = false_alarm_for(preamble, false_alarm), checks.seed(seed)
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    return sample_misses(preamble, link_for(preamble, link), level, progress, seed=seed)


def sample_misses(
    preamble: Preamble,
    link: Link,
    false_alarm: float,
    progress: Progress | None,
    *,
    seed: int = 0,
    clock_known: bool = True,
    precision: float = PRECISION,
    resolution: float = RESOLUTION,
) -> Misses:
    """Samples until the standard error is the share `precision` of the rate, or `resolution`."""
    return Misses(
        *_core.exact.miss_rate(
            preamble, link, false_alarm, clock_known, precision, resolution, seed, progress
        )
    )
