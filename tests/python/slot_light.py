"""Chip counts of any on and off slots, made without the product, for the embedded receiver."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import photonsync as ps


class Sent(NamedTuple):
    counts: np.ndarray
    starts: np.ndarray  # in slots
    bits: np.ndarray  # a row for each frame


def slots_of(bits, manchester=False):
    """A Manchester 0 is on and then off."""
    bits = np.asarray(bits, int)
    return np.stack([1 - bits, bits], -1).reshape(*bits.shape[:-1], -1) if manchester else bits


def preamble_slots(preamble, manchester=False):
    return ps.Preamble(slots_of(preamble, manchester).tolist())


def count(slots, random, signal=5, background=1, chips=8, ppm=0):
    """The counts, and the slots' boundaries. `signal` may be given for each slot."""
    edges = random.random() + np.arange(len(slots) + 1) * (1 + ppm * 1e-6)
    sent = np.r_[0, np.cumsum(slots * signal)]
    means = np.diff(np.interp(np.arange(int(edges[-1] * chips) + 2) / chips, edges, sent))
    return random.poisson(np.maximum(means, 0) + background / chips), edges


def send(preamble, bits, random, manchester=False, margin=40, **light):
    """Frames back to back, one for each row of `bits`, with random bits before and after."""
    frames = np.hstack([np.tile(np.asarray(preamble), (len(bits), 1)), bits])
    stream = np.r_[random.integers(0, 2, margin), frames.ravel(), random.integers(0, 2, margin)]
    counts, edges = count(slots_of(stream, manchester), random, **light)
    firsts = (margin + frames.shape[1] * np.arange(len(bits))) * (2 if manchester else 1)
    return Sent(counts, edges[firsts], bits)


def perfect_error_rate(manchester, signal=5, background=1):
    if manchester:
        wins = stats.skellam(signal + background, background)
        return wins.cdf(-1) + wins.pmf(0) / 2
    counts = np.arange(100)
    return stats.poisson.pmf(counts, [[background], [signal + background]]).min(axis=0).sum() / 2


def idle_in_runs(size, random, between):
    """Runs of 1010... of either phase, with the slots `between` them."""
    run = np.repeat(np.arange(size // 20 + 1), random.integers(20, 300, size // 20 + 1))[:size]
    return np.where(run % 2, (np.arange(size) + run // 2) % 2, between)
