"""How high the embedded receiver's adaptive threshold must be for a level of false alarms.

The threshold is on the correlation coefficient r between a window's slot counts and the preamble.
Light that holds no preamble could have had its counts in any order, so the chance of a high r
depends only on the shape of their distribution. The chance here is the highest of the extreme
shapes: counts of two values, in any proportion, and normal counts. The first covers sparse light
and bright payload, and the second bright steady light.
"""

import bisect
import math
import statistics

import numpy as np

SCORE_SCALE = 65_536  # a score is r squared, times this
_WINDOWS_A_SLOT = 4


def false_alarm_at(score: int, length: int, ones: int, manchester: bool) -> float:
    """The chance that a symbol of light without a preamble has a window that reaches `score`."""
    from scipy import stats

    r = math.sqrt(score / SCORE_SCALE)
    lit = np.arange(1, length)  # slots with the higher of the two counts
    spread = np.sqrt(lit * (length - lit) * float(ones * (length - ones)))
    matches = np.ceil((r * spread + lit * ones) / length - 1e-9)
    chances = [np.max(stats.hypergeom.sf(matches - 1, length, ones, lit)), _normal(r, length - 1)]
    if manchester:
        # A payload's slots come in opposite pairs, so only half of them are free.
        pairs = length // 2
        agreeing = math.ceil(pairs * (1 + r) / 2 - 1e-9)
        chances += [stats.binom.sf(agreeing - 1, pairs, 0.5), _normal(r, pairs)]
    return min(1.0, _WINDOWS_A_SLOT * (1 + manchester) * float(max(chances)))


def _normal(r: float, dimensions: int) -> float:
    """The chance that a random direction has a cosine of r or more with a given one."""
    from scipy import special

    return float(special.betainc((dimensions - 1) / 2, 0.5, 1 - r * r) / 2)


def normal_deviate(chance: float) -> float:
    """The z that a standard normal value exceeds with this chance."""
    return -statistics.NormalDist().inv_cdf(chance)


def least_score(false_alarm: float, length: int, ones: int, manchester: bool) -> int | None:
    """The lowest score that meets `false_alarm`, or None if even a perfect match is too likely."""

    def meets(score: int) -> bool:
        return false_alarm_at(score, length, ones, manchester) <= false_alarm

    score = bisect.bisect_left(range(SCORE_SCALE + 1), True, lo=1, key=meets)
    return score if score <= SCORE_SCALE else None
