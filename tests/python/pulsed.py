"""Pulse-position light that is drawn without the package."""

from typing import NamedTuple

import numpy as np

import photonsync as ps

TICKS = 1e6  # picoseconds in a symbol
TAGS = {"kind": "tags", "unit": "ps", "symbol_rate": 1e6}


def marker(order, guard=0):
    bits = "ccsds" if order > 2 else ps.random_preamble(96, 1).bits
    return ps.Preamble(bits, modulation=f"ppm{order}", guard=guard)


class Light(NamedTuple):
    tags: np.ndarray
    starts: np.ndarray
    symbols: np.ndarray
    counts: np.ndarray
    """Of each payload's signal slots, between the true boundaries."""


def light(preamble, signal, background, *, frames=4, payload=1000, ppm=0, seed=0):
    """Frames back to back, amid random symbols."""
    random, scheme, margin = np.random.default_rng(seed), preamble.scheme, 40
    period = preamble.length + payload
    values = random.integers(scheme.order, size=frames * period + 2 * margin)
    rows = values[margin:-margin].reshape(frames, period)
    rows[:, : preamble.length] = preamble.symbols
    counts = random.poisson(background + signal * (values[:, None] == np.arange(scheme.slots)))
    slots = np.repeat(np.arange(counts.size), counts.ravel())
    first, stretch = random.uniform(5, 6), 1 + 1e-6 * ppm
    times = first + np.sort(slots + random.random(len(slots))) / scheme.slots * stretch
    framed = counts[margin:-margin, : scheme.order].reshape(frames, period, -1)
    return Light(
        (times * TICKS).astype(np.int64),
        first + (margin + period * np.arange(frames)) * stretch,
        rows[:, preamble.length :],
        framed[:, preamble.length :],
    )


def assert_honest(llr, bits, share=0.15):
    """The errors made are those that the soft bits expect, beyond four standard errors."""
    expected = np.sum(1 / (1 + np.exp(np.minimum(np.abs(llr, dtype=float), 100))))
    # A wrong symbol spoils up to four of its bits at once, on average.
    assert abs(np.sum((llr < 0) != bits) - expected) < share * expected + 4 * np.sqrt(2 * expected)
