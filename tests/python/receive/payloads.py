"""One frame with a known payload, on a clock and under a gain that a test chooses."""

from typing import NamedTuple

import numpy as np

import photonsync as ps
from receive.light import RATE

PREAMBLE = ps.m_sequence(8)
MARGIN = 100
HEAD = MARGIN + len(PREAMBLE)


class Sent(NamedTuple):
    tags: np.ndarray  # in ps
    bits: np.ndarray
    counts: np.ndarray  # between the true boundaries
    boundaries: np.ndarray  # of the payload's symbols, in nominal symbols
    start: float


def random_bits(size, seed=0):
    return np.random.default_rng([seed, size]).integers(0, 2, size)


def send(bits, *, signal=5, background=1, ppm=0, walk=0, gain=1, delays=0, seed=0):
    """`gain` scales the signal and `delays` lengthens the symbols, one by one along the payload."""
    rng = np.random.default_rng(seed)
    payload = slice(HEAD, -MARGIN)
    every = np.concatenate([rng.integers(0, 2, MARGIN), PREAMBLE, bits, rng.integers(0, 2, MARGIN)])
    lengths = 1 + ppm * 1e-6 + walk * rng.normal(size=every.size)
    lengths[payload] += delays
    levels = signal * every.astype(float)
    levels[payload] *= gain
    edges = np.concatenate([[0], np.cumsum(lengths)]) + rng.random()
    counts = rng.poisson(background + levels)
    symbol = np.repeat(np.arange(every.size), counts)
    times = np.sort(edges[symbol] + lengths[symbol] * rng.random(symbol.size))
    tags = (times * 1e12 / RATE).astype(np.int64)
    return Sent(tags, np.asarray(bits), counts[payload], edges[HEAD:-MARGIN], edges[MARGIN])


def receive(sent, chips=None, **settings):
    """The frame, from the tags or from counts of so many chips."""
    if chips:
        values, base = np.bincount(sent.tags * chips // 10**6), {"chips": chips}
    else:
        values, base = sent.tags, {"kind": "tags", "unit": "ps", "symbol_rate": RATE}
    (frame,) = ps.detect(values, PREAMBLE, payload=sent.bits.size, **base, **settings)
    return frame


def perfect_errors(sent, signal=5, background=1):
    """Where a receiver that knows the clock and the levels errs."""
    return (sent.counts > signal / np.log1p(signal / background)) != sent.bits


def error_chances(llr):
    """The chance that each bit is wrong, by its soft bit."""
    odds = np.exp(-np.abs(llr, dtype=float))
    return odds / (1 + odds)


def wandering_gain(size, deviation, span, seed=0):
    """A log-normal gain of mean 1 that changes over `span` symbols, and begins at 1."""
    noise = np.random.default_rng(seed).normal(size=size + 4 * span)
    taps = np.hanning(2 * span)
    logs = deviation * np.convolve(noise, taps / np.linalg.norm(taps), "valid")[:size]
    return np.exp((logs - deviation**2 / 2) * np.minimum(np.arange(size) / span, 1))
