"""The rule that decides whether a window of light may hold the preamble.

Light that knows nothing of the preamble could have had its symbol counts in any order. The share of
orders that put as many photons on the on symbols is therefore a false-alarm chance, whatever the
rates. The receiver then rejects windows that idle or payload explains better; that is not here.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

LAGS = 16  # tried in each symbol


def correlation_score(counts: ArrayLike, bits: ArrayLike) -> float:
    """√(L − 1) times the correlation coefficient of L symbols' counts with the bits."""
    photons = np.asarray(counts, float)
    if np.ptp(photons) == 0:
        return 0.0
    return float(np.sqrt(len(photons) - 1) * np.corrcoef(photons, np.asarray(bits, float))[0, 1])


def permutation_tail(counts: ArrayLike, bits: ArrayLike) -> float:
    """The share of all orders of the counts whose sum over the on symbols is at least as large."""
    photons, on = np.asarray(counts, np.int64), np.asarray(bits, bool)
    ones, total = int(on.sum()), int(photons.sum())
    # ways[k, s] is the number of ways to choose k of the symbols so far with s photons in all.
    ways = np.zeros((ones + 1, total + 1))
    ways[0, 0] = 1
    for count in photons:
        ways[1:, count:] += ways[:-1, : total + 1 - count].copy()
    return float(ways[ones, photons[on].sum() :].sum() / ways[ones].sum())


def score_of_deviate(deviate: float, length: int) -> float:
    """The correlation score that normal noise passes as seldom as it passes `deviate`."""
    return math.sqrt(-(length - 1) * math.expm1(-(deviate**2) / (length - 2.5)))


def regularity_discount(counts: ArrayLike) -> float:
    """Counts that vary less than Poisson's come from dead time, which also favours 1010."""
    photons = np.asarray(counts, float)
    mean, variance = photons.mean(), photons.var()
    if not 0 < variance < mean:
        return 1.0
    return math.sqrt(variance / (variance + min((mean - variance) / 2, 1 / 3)))


def tail_score(counts: ArrayLike, bits: ArrayLike) -> float:
    """The permutation tail, on the scale of the correlation score."""
    deviate = max(float(stats.norm.isf(permutation_tail(counts, bits))), 0.0)
    return score_of_deviate(deviate * regularity_discount(counts), np.size(bits))


def slow_light_excess(bits: ArrayLike, deviate: float) -> float:
    """How much light that is steady over 2, 4, 8... symbols can add to the square of a deviate."""
    centred = np.asarray(bits, float) - np.mean(np.asarray(bits, float))
    length, excess = len(centred), 0.0
    for scale in 2 ** np.arange(1, length.bit_length()):
        gain = np.sum(np.convolve(centred, np.ones(scale)) ** 2) / (scale * centred @ centred)
        excess = max(excess, (gain - 1) * min(deviate**2, length / scale + 1))
    return excess


def threshold(bits: ArrayLike, false_alarm: float) -> float:
    """The score that a window must pass, for a preamble whose tail can reach the level."""
    deviate = float(stats.norm.isf(false_alarm / LAGS))
    widened = math.sqrt(deviate**2 + slow_light_excess(bits, deviate))
    return score_of_deviate(widened, np.size(bits))


def windows(chips: ArrayLike, length: int) -> NDArray[np.int64]:
    """The symbol counts under every lag, a row for each, from counts at `LAGS` chips a symbol."""
    slots = np.convolve(np.asarray(chips, np.int64), np.ones(LAGS, np.int64), "valid")
    return np.lib.stride_tricks.sliding_window_view(slots, LAGS * (length - 1) + 1)[:, ::LAGS]
