"""Soft bits when the clock is known: the likelihood of the photons, summed over the other slots.

Times are in slots. Told the true link, these are the best receivers that there can be.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from photonsync.reference.timing import Pulse

Floats = NDArray[np.float64]


class Channel(NamedTuple):
    """One detector's photons. A level is one number, or one for each slot."""

    times: Floats
    signal: ArrayLike
    background: ArrayLike
    delay: float = 0.0


def soft_bits(
    channels: Sequence[Channel],
    boundaries: Floats,
    *,
    duty: float = 1.0,
    spread: float = 0.0,
    memory: int = 4,
) -> Floats:
    """ln P(dark)/P(lit) of each slot. `memory` is how many later slots a pulse's tail reaches."""
    logs = sum(
        pattern_log_likelihood(channel, boundaries, duty, spread, memory if spread else 0)
        for channel in channels
    )
    return bcjr(np.asarray(logs))


def pattern_log_likelihood(
    channel: Channel, boundaries: Floats, duty: float, spread: float, memory: int
) -> Floats:
    """Σ ln(rate) − ∫rate over each slot. Bit j of a column says if the slot j before it is lit."""
    slots = len(boundaries) - 1
    signal = np.broadcast_to(np.asarray(channel.signal, float), slots)[:, None]
    background = np.broadcast_to(np.asarray(channel.background, float), slots)[:, None]
    place = np.interp(channel.times - channel.delay, boundaries, np.arange(slots + 1), -1, -1)
    slot, phase = np.divmod(place[(place >= 0) & (place < slots)], 1)
    index = slot.astype(np.intp)

    # The slots before a pattern are taken to be half lit.
    ages = np.arange(memory + 1 + int(10 * spread))
    lit = np.where(ages <= memory, np.arange(2 << memory)[:, None] >> ages & 1, 0.5)
    edge = Pulse(spread=spread)
    since = np.asarray(phase[:, None] + ages, float)
    pulse = (edge.edge(since) - edge.edge(since - duty)) / duty
    ends = np.arange(len(ages) + 1.0)
    area = np.diff(edge.edge_area(ends) - edge.edge_area(ends - duty)) / duty

    logs = -background - signal * (lit @ area)
    np.add.at(logs, index, np.log(background[index] + signal[index] * (pulse @ lit.T)))
    return np.asarray(logs)


def bcjr(logs: Floats) -> Floats:
    """Each slot's log-odds, from its patterns' log-likelihoods, by forward and backward sums."""
    patterns = np.arange(logs.shape[1])
    if len(patterns) == 2:
        return np.asarray(logs[:, 0] - logs[:, 1])
    follows = (patterns[:, None] % (len(patterns) // 2) == patterns >> 1).astype(float)
    chances = posterior(logs, follows) + 1e-300
    return np.asarray(np.log(chances[:, 0::2].sum(axis=1) / chances[:, 1::2].sum(axis=1)))


def soft_bits_under_jumps(
    counts: ArrayLike, signal: float, backgrounds: Floats, jump: float
) -> Floats:
    """Soft bits when the background jumps to another of `backgrounds` with this chance a slot."""
    means = backgrounds[:, None] + [0, signal]
    logs = special.xlogy(np.asarray(counts)[:, None, None], means) - means
    step = (1 - jump) * np.eye(len(backgrounds)) + jump / len(backgrounds)
    levels = posterior(special.logsumexp(logs, axis=2), step)
    chances = np.einsum("sl,slb->sb", levels, special.softmax(logs, axis=2))
    return np.asarray(np.log(chances[:, 0] / chances[:, 1]))


def posterior(logs: Floats, step: Floats) -> Floats:
    """The chance of each state of a hidden chain, which goes from row to column of `step`."""
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances = np.empty_like(logs)
    belief = np.ones(len(step))
    for slot, likelihood in enumerate(likelihoods):
        chances[slot] = belief * likelihood / (belief @ likelihood)
        belief = chances[slot] @ step
    later = np.ones(len(step))
    for slot in reversed(range(len(logs))):
        chances[slot] *= later / (chances[slot] @ later)
        later = step @ (later * likelihoods[slot])
        later /= later.sum()
    return chances
