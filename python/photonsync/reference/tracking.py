"""Following the clock through a payload, and its soft bits, on the ideal link.

Times are in nominal symbols. A boundary's phase is how late it comes after the boundary of a clock
that runs at the nominal rate. The payload is cut into blocks, within which the phase is taken to be
constant. This keeps the phase's whole posterior, for a steady clock and for walking ones. The core
keeps a Gaussian for each kind of clock, and also uses the preamble's edges and the levels' changes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]

BLOCK = 16
PHASES = np.arange(128) / 128 - 0.5
WALKS = (0.0004, 0.001, 0.0025, 0.006)
# How much better than a steady clock a walk must explain the photons, in nats.
WALK_PENALTY = 2.5


class Levels(NamedTuple):
    """An on symbol holds `signal + background` photons on average, and an off one `background`."""

    signal: float
    background: float


class Track(NamedTuple):
    """The `boundaries` of the symbols, one more than there are `counts` and soft bits."""

    boundaries: Floats
    counts: NDArray[np.intp]
    llr: Floats
    clock_ppm: float


def count_symbols(times: Floats, boundaries: Floats) -> NDArray[np.intp]:
    """The photons between neighbouring boundaries, which lie along the last axis."""
    return np.diff(np.searchsorted(times, boundaries))


def soft_bits(counts: ArrayLike, levels: Levels) -> Floats:
    """ln P(0)/P(1) = s − n ln(1 + s/b), for n photons, signal s and background b."""
    slope = np.log1p(levels.signal / levels.background)
    return np.asarray(levels.signal - np.asarray(counts, float) * slope)


def symbol_log_likelihood(counts: ArrayLike, levels: Levels) -> Floats:
    """ln(½ (s + b)ⁿ exp(−s − b) + ½ bⁿ exp(−b)), for n photons in a symbol whose bit is unknown.

    This is the density of the photons' times, so it has no n!.
    """
    off = np.asarray(counts, float) * np.log(levels.background) - levels.background
    return np.asarray(off + np.logaddexp(0, -soft_bits(counts, levels)) - np.log(2))


def fit_levels(counts: NDArray[np.intp], levels: Levels) -> Levels:
    """The likeliest levels for fair bits, by expectation maximization from a guess."""
    for _ in range(100):
        on = special.expit(-soft_bits(counts, levels))
        background = float(np.average(counts, weights=1 - on))
        levels = Levels(float(np.average(counts, weights=on)) - background, background)
    return levels


def phase_log_likelihood(times: Floats, first: float, blocks: int, levels: Levels) -> Floats:
    """A row for each block from `first` on, with the log-likelihood of each of `PHASES`."""
    boundaries = first + PHASES[:, None] + np.arange(blocks * BLOCK + 1)
    # Each phase sees a slightly different stretch of light. Taking the likelihood as a ratio to
    # that of steady light makes up for the photons at its ends.
    counts = count_symbols(times, boundaries)
    mean = levels.background + levels.signal / 2
    ratios = symbol_log_likelihood(counts, levels) - (counts * np.log(mean) - mean)
    return np.asarray(ratios.reshape(len(PHASES), blocks, BLOCK).sum(axis=2).T)


def less_drift(rows: Floats, rate: float) -> Floats:
    """The rows as seen by a clock whose symbols are longer by the share `rate`."""
    cells = np.round(rate * _middles(len(rows)) * len(PHASES)).astype(int)
    return np.take_along_axis(rows, (np.arange(len(PHASES)) + cells[:, None]) % len(PHASES), 1)


def steady_rate(rows: Floats, most: float) -> float:
    """The likeliest rate within ±`most`, with the first phase summed out."""
    step = 2 / (len(PHASES) * BLOCK * len(rows))
    rates = np.arange(-most, most + step, step)
    evidence = [special.logsumexp(less_drift(rows, rate).sum(axis=0)) for rate in rates]
    return float(rates[np.argmax(evidence)])


def smooth(rows: Floats, walk: float) -> tuple[Floats, float]:
    """Each block's posterior over the phase, and the log-evidence, by forward-backward.

    The phase takes a Gaussian step of `walk` symbols, RMS, from one symbol to the next.
    """
    if walk == 0:
        total = rows.sum(axis=0)
        evidence = float(special.logsumexp(total) - np.log(len(PHASES)))
        return np.tile(special.softmax(total), (len(rows), 1)), evidence
    # The chance of each step round the circle of phases, which has this variance in cells.
    cells = (np.arange(len(PHASES))[:, None] - np.arange(len(PHASES))) % len(PHASES)
    step = special.ive(np.minimum(cells, len(PHASES) - cells), BLOCK * (walk * len(PHASES)) ** 2)

    likelihoods = np.exp(rows - rows.max(axis=1, keepdims=True))
    evidence = float(rows.max(axis=1).sum())
    posterior = np.empty_like(rows)
    belief = np.full(len(PHASES), 1 / len(PHASES))
    for block, likelihood in enumerate(likelihoods):
        chance = belief @ likelihood
        evidence += np.log(chance)
        posterior[block] = belief * likelihood / chance
        belief = step @ posterior[block]
    later = np.ones(len(PHASES))
    for block in reversed(range(len(rows))):
        posterior[block] *= later / (posterior[block] @ later)
        later = step @ (later * likelihoods[block])
        later /= later.sum()
    return posterior, evidence


def track(
    times: Floats, first: float, symbols: int, levels: Levels, most_ppm: float = 250
) -> Track:
    """Read `symbols` symbols that begin within half a symbol of `first`, from a guess of levels."""
    rows = phase_log_likelihood(times, first, symbols // BLOCK, levels)
    rate = steady_rate(rows, most_ppm * 1e-6)
    fits = [smooth(less_drift(rows, rate), walk) for walk in (0, *WALKS)]
    scores = [evidence - WALK_PENALTY * (index > 0) for index, (_, evidence) in enumerate(fits)]
    posterior, _ = fits[int(np.argmax(scores))]

    strays = np.unwrap(np.angle(posterior @ np.exp(2j * np.pi * PHASES))) / (2 * np.pi)
    places = np.arange(symbols + 1)
    boundaries = first + places * (1 + rate) + np.interp(places, _middles(len(rows)), strays)
    counts = count_symbols(times, boundaries)
    ppm = ((boundaries[-1] - boundaries[0]) / symbols - 1) * 1e6
    return Track(boundaries, counts, soft_bits(counts, fit_levels(counts, levels)), float(ppm))


def _middles(blocks: int) -> Floats:
    return BLOCK * (np.arange(blocks, dtype=float) + 0.5)
