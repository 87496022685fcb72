"""The signal that a bit error rate needs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photonsync import _core
from photonsync._support import checks
from photonsync._support.cores import local_cores
from photonsync._support.errors import warn
from photonsync._support.progress import Progress
from photonsync._theory.bit_errors import exact_ber
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble

_MOST_SIGNAL = 1e5
_MOST_SIMULATED_SIGNAL = 1000
_LEAST_SIMULATED_BER = 1e-6
_BITS = 500_000  # at each signal, if they hold between so many errors:
_ERRORS = (50, 4000)


class Budget(NamedTuple):
    """The error rate of the link as it is, and the signal for the target, with its standard error.

    That is 0 where a formula gives the signal. The signal is None if none is enough.
    """

    ber: float
    signal_needed: float | None
    signal_needed_stderr: float | None


def budget(
    link: Link, scheme: Modulation, target: float, seed: int, progress: Progress | None
) -> Budget:
    """For time tags, and a receiver that is told the clock and the levels."""
    if not 1e-100 <= checks.real("target_ber", target) < 0.5:
        raise checks.refuse("target_ber", target, "from 1e-100 to under 0.5, such as 1e-3")
    ber = exact_ber(link, scheme)
    if ber is not None and (signal := _solve(link, scheme, target)) is not None:
        found = Budget(ber, signal, 0.0)
    else:
        found = _simulated(link, scheme, target, seed, progress)
    if found.signal_needed != math.inf:
        return found
    warn(
        f"no signal brings this link to a bit error rate of {target:g}; lower its smear, dead time "
        "or fading, or the symbol rate"
    )
    return Budget(found.ber, None, None)


def _solve(link: Link, scheme: Modulation, target: float) -> float | None:
    """Infinity if no signal is enough, and None if the formula gives out on the way."""
    low, high = 0.0, 1.0
    while (ber := exact_ber(link.replace(signal=high), scheme)) is not None and ber > target:
        if high > _MOST_SIGNAL:
            return math.inf
        low, high = high, 2 * high
    if ber is None:
        return None
    while high - low > 1e-9 * high:
        middle = (low + high) / 2
        enough = (exact_ber(link.replace(signal=middle), scheme) or 0) <= target
        low, high = (low, middle) if enough else (middle, high)
    return high


@dataclass(frozen=True)
class _Told:
    """An experiment, as the core takes it. No frame is searched for."""

    preamble: Preamble
    link: Link
    seed: int
    payload: int
    ties = "middle"
    estimator = "bayes"
    kind = "tags"
    false_alarm = 1.0
    told = True


def _simulated(
    link: Link, scheme: Modulation, target: float, seed: int, progress: Progress | None
) -> Budget:
    """The logarithm of the rate falls about in step with the signal, so a few of them place it."""
    if target < _LEAST_SIMULATED_BER:
        raise checks.refuse(
            "target_ber",
            target,
            "at least 1e-06 on this link, which has no formula and is simulated",
        )
    preamble = Preamble("1001" * 4 * scheme.bits, **scheme.keywords())
    payload = 128 if link.fading else 2048  # a fade lasts a frame
    streams = iter(range(2**20))

    def measure(signal: float, errors: float) -> tuple[float, float]:
        """The log of the rate over the target, and its variance."""
        told = _Told(preamble, link.replace(signal=signal), seed, payload)
        first, frames, counts = next(streams) << 32, 0, np.zeros(3)
        while counts[1] < errors and counts[0] < 2 * errors / target:
            more = max(frames // 2, 16)
            found = _core.simulate.run_receiver(
                told, first + frames, more, local_cores(), 0, False, progress, None
            )
            frames, counts = frames + more, counts + found["tally"][7:10]
        bits, wrong, squares = counts.tolist()
        wrong = max(wrong, 0.5)
        return math.log(wrong / bits / target), max(squares / wrong**2 - 1 / frames, 1 / wrong)

    errors = float(np.clip(_BITS * target, *_ERRORS))
    ber = math.exp(measure(link.signal, errors)[0]) * target
    signal = _solve(Link(link.signal, link.background, duty=link.duty), scheme, target) or 1.0
    # A rough rate is soon had where it is far too high, so the signal climbs from below.
    last: tuple[float, float] | None = None
    slope = math.log(2 * target) / signal
    for _ in range(40):
        excess, variance = measure(signal, _ERRORS[0])
        if last and abs(excess - last[1]) > 3 * math.sqrt(variance):
            slope = min((excess - last[1]) / (signal - last[0]), slope / 20)
        if abs(excess) < 0.5:
            break
        last, signal = (
            (signal, excess),
            signal * float(np.clip(1 - excess / slope / signal, 0.7, 1.6)),
        )
        if signal > _MOST_SIMULATED_SIGNAL:
            return Budget(ber, math.inf, None)
    signal *= float(np.clip(1 - excess / slope / signal, 0.7, 1.6))
    step = min(-0.5 / slope, signal / 4)
    (low, low_variance), (high, high_variance) = (
        measure(signal + side * step, errors) for side in (-1, 1)
    )
    if low - high > 3 * math.sqrt(low_variance + high_variance):
        slope = (high - low) / (2 * step)
    stderr = math.sqrt(low_variance + high_variance) / 2 / -slope
    return Budget(ber, signal - (low + high) / 2 / slope, stderr)
