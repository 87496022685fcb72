"""The two levels of a keyed signal, and telling such a signal from a detector's pulses."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import runs_of

_LEAST_RUNS = 16
_CLEARLY_APART, _APART = 4, 3.2
"""Two levels lie this many deviations apart. The halves of Gaussian noise lie 2.7 apart."""
_MAD_TO_STD = 1.4826


class TwoLevels(NamedTuple):
    """`noise` is a sample's deviation as a share of the swing; `runs` are lengths in samples.

    `keyed` says that the trace cannot be one of a detector's pulses.
    """

    low: float
    high: float
    noise: float
    runs: NDArray[Any]
    keyed: bool


def two_levels(samples: NDArray[np.float64]) -> TwoLevels | None:
    """The levels between which a trace switches, if it does. Noise is averaged until they show."""
    best, most = None, _APART
    for width in (1, 4, 16, 64):
        if most < _CLEARLY_APART and (found := _split(samples, width)) and found[0] > most:
            most, best = found
    return best


def _split(samples: NDArray[np.float64], width: int) -> tuple[float, TwoLevels] | None:
    """The two levels among means of `width` samples, and how many deviations apart they are."""
    if len(samples) < 2 * _LEAST_RUNS * width:
        return None
    groups = samples[: len(samples) // width * width].reshape(-1, width)
    means = groups.mean(axis=1)
    # The few most extreme values may be glitches.
    low, high = np.sort(means)[[_LEAST_RUNS // 2, -_LEAST_RUNS // 2]]
    if high - low <= 1e-9 * abs(high):
        return None
    means = np.clip(means, low, high)
    for _ in range(4):
        lit = means > (low + high) / 2
        low, high = means[~lit].mean(), means[lit].mean()
    apart = (high - low) / max(means[lit].std(), means[~lit].std(), 1e-9 * (high - low))
    # The trace must cross the middle half of the swing to end a run.
    sure = np.flatnonzero(np.abs(means - (low + high) / 2) > (high - low) / 4)
    runs = width * np.diff(sure[np.cumsum(runs_of(lit[sure])[1])[:-1]])
    if len(runs) < _LEAST_RUNS:
        return None
    low, high = np.median(means[~lit]), np.median(means[lit])
    noise = _MAD_TO_STD * np.median(np.abs(groups - np.where(lit[:, None], high, low)))
    # Bright pulses average to two levels too, but only one of those is noisy.
    quiet, loud = sorted([groups[lit].std(), groups[~lit].std()])
    keyed = bool(width == 1 or loud < 2 * quiet) and runs_are_keyed(runs, step=width)
    return apart, TwoLevels(float(low), float(high), float(noise / (high - low)), runs, keyed)


def usual_run(runs: NDArray[Any]) -> float:
    """One to three slots, whatever the pauses and however the edges chatter."""
    return float(min(np.quantile(each, 0.75) for each in (runs[::2], runs[1::2])))


def runs_are_keyed(runs: NDArray[Any], step: float = 0) -> bool:
    """Whether runs, measured to `step`, are slots. A detector's pulses are alike, and random."""
    if len(runs) < 2 * _LEAST_RUNS:
        return False

    def spread(lengths: NDArray[Any]) -> float:
        short, long = np.quantile(lengths, [0.1, 0.9])
        return float((long - step) / (short or 1))

    pulses, gaps = sorted((runs[::2], runs[1::2]), key=spread)
    usual = np.median(pulses)
    if spread(pulses) > 1.6 and 1 / 4 <= np.median(gaps) / (usual or 1) <= 4:
        return True
    # With pulse position, the pulses are alike too, but the gaps are whole numbers of them.
    slots = gaps[gaps < 16 * usual] / (np.mean(pulses[pulses <= 1.5 * usual]) or 1)
    whole = len(slots) >= _LEAST_RUNS and np.cos(2 * np.pi * slots).mean() > 0.5
    return bool(whole and usual >= 4 * step)
