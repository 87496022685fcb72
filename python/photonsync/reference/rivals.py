"""The test against rivals: whether the preamble explains the counts better than other traffic.

Other traffic is a hidden chain of darkness, random payload, and idle 1010… in either phase.
Likelihoods are in nats, over that of random slots.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]

SUREST_SLOT = 6  # nats, so that no one flash or dropout can reject a frame
CHANGE = 1 / 150  # the chance in a slot of a change to each kind of traffic


def on_chances(counts: ArrayLike, signal: float, background: float) -> Floats:
    """The chance that each slot is lit. The odds are Poisson's, but no steeper than a ramp."""
    photons = np.asarray(counts, float)
    ramp = SUREST_SLOT * np.clip(2 * (photons - background) / signal - 1, -1, 1)
    poisson = photons * np.log1p(signal / background) - signal
    return np.asarray(special.expit(np.clip(poisson, np.minimum(ramp, 0), np.maximum(ramp, 0))))


def traffic_log_likelihood(chances: Floats) -> float:
    """The forward sum over darkness, payload, a lit slot of idle and a dark one."""
    step = (1 - 4 * CHANGE) * np.eye(4)[[0, 1, 3, 2]] + CHANGE
    belief, total = np.full(4, 0.25), 0.0
    for on in chances:
        belief = belief @ step * 2 * np.array([1 - on, 0.5, on, 1 - on])
        total += np.log(belief.sum())
        belief /= belief.sum()
    return total


def lead(counts: ArrayLike, first: int, slots: ArrayLike) -> float:
    """By how much the preamble's `slots`, from `first` on, beat traffic that holds no preamble."""
    photons, lit = np.asarray(counts, float), np.asarray(slots, bool)
    last = first + len(lit)
    on, off = ((photons[first:last][part].sum() + 0.5) / part.sum() for part in (lit, ~lit))
    chances = on_chances(photons, on - off, off)
    own = np.log(2 * np.where(lit, chances[first:last], 1 - chances[first:last])).sum()
    around = traffic_log_likelihood(chances[:first]) + traffic_log_likelihood(chances[last:])
    return float(own + around - traffic_log_likelihood(chances))
