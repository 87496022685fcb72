"""Finds a pattern in some light, from slot counts on a steady clock."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._tester.results import Eye
from photonsync._tester.sample import Photons
from photonsync._values.bits import Bits, Pattern
from photonsync._values.modulation import Modulation

MOST_BITS = 20_000
"""Enough that the most reliable of them give a PRBS's phase where a third are wrong."""

_PHASES = 8  # of a slot
_SYMBOL_PHASES = 4  # without a guard, the likeliest hardly stands out
_FEWEST_PHOTONS = 50
_FOLD_BINS = 16


class Sought(NamedTuple):
    """A pattern, and how it is sent: in slots of `period` ticks or bins."""

    pattern: Pattern
    scheme: Modulation
    period: float

    def span(self, bits: float) -> float:
        """The time that so many bits take."""
        return bits / self.scheme.bits * self.scheme.slots * self.period


class Lock(NamedTuple):
    """The pattern's `bits` from `start` on, and the photons that show it."""

    start: float
    sought: Sought
    bits: Bits
    evidence: float
    """The squared score per unit of time, which is highest at the true rate."""
    photons: Photons

    def moved(self, by: float) -> Lock:
        """The same lock, with `by` added to its times."""
        photons = self.photons._replace(times=self.photons.times + by)
        return self._replace(start=self.start + by, photons=photons)


def find_lock(photons: Photons, begin: float, end: float, sought: Sought) -> Lock | None:
    """The pattern between two times, if it is there."""
    pattern, scheme, period = sought
    slots = int((end - begin) / period) - 1
    photons = photons.between(begin, end)
    if slots < 2 * scheme.slots or len(photons.times) < _FEWEST_PHOTONS:
        return None
    begin += _slot_phase(photons.binned(begin, period / _PHASES, (slots + 1) * _PHASES)) * period
    counts = photons.binned(begin, period, slots)
    locks = []
    for first_slot, llr in _soft_bits(counts, scheme):
        if match := pattern.core.match(llr):
            bits, low, high, score = match
            low, high = -(-low // scheme.bits), high // scheme.bits
            start = begin + (first_slot + low * scheme.slots) * period
            held = bits[low * scheme.bits : high * scheme.bits]
            locks.append(Lock(start, sought, held, score**2 / (end - begin), photons))
    return max(locks, key=lambda each: each.evidence, default=None)


def _slot_phase(fine: NDArray[np.float64]) -> float:
    """Counts vary most between the true boundaries."""
    sums = np.concatenate([[0], np.cumsum(fine)])
    size = len(fine) // _PHASES - 1
    squares = [
        np.square(np.diff(sums[phase::_PHASES][: size + 1])).sum() for phase in range(_PHASES)
    ]
    return float(-np.angle(np.fft.rfft(squares)[1]) / (2 * np.pi) % 1)


def _soft_bits(
    counts: NDArray[np.float64], scheme: Modulation
) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """For each slot at which a symbol may well begin. The levels come from the counts' moments."""
    mean, variance = counts.mean(), counts.var()
    if not variance:
        return
    # Dead time lowers the variance, so always attribute some of it to the signal.
    excess = max(variance - mean, variance / 16)
    if scheme.is_on_off:
        yield 0, (mean - counts) * min(2 * np.sqrt(excess) / mean, 4 / np.sqrt(variance))
        return
    signal = np.sqrt(excess * scheme.slots)
    weight = np.log1p(signal / max(mean - signal / scheme.slots, mean / 20))
    # Brighter slots could not be told apart once they are added up.
    nats = counts * min(weight, 30 / np.quantile(counts[counts > 0], 0.99))
    odds = np.exp(np.minimum(nats, 40))
    symbols = len(counts) // scheme.slots - 1
    windows = np.lib.stride_tricks.sliding_window_view(odds, scheme.order)
    sums = np.concatenate([[0], np.cumsum(np.minimum(odds, 1e6))])
    fits = np.log(sums[scheme.order :] - sums[: -scheme.order])[: symbols * scheme.slots]
    ones = (np.arange(scheme.order)[:, None] >> np.arange(scheme.bits)[::-1] & 1).astype(float)
    for first in np.argsort(-fits.reshape(symbols, -1).sum(axis=0))[:_SYMBOL_PHASES]:
        rows = windows[first :: scheme.slots][:symbols]
        yield int(first), np.log((rows @ (1 - ones)) / (rows @ ones)).ravel()


def eye_of(photons: Photons, start: float, period: float, slots: Bits) -> Eye:
    """The photons, sorted by the `slots` that were sent from `start` on."""
    lit = slots.astype(bool)
    bins = int(np.clip(period // 2 * 2, 2, _FOLD_BINS))
    fine = photons.binned(start, period / bins, len(lit) * bins).reshape(-1, bins)
    around = np.hstack([fine[:-2, bins // 2 :], fine[1:-1], fine[2:, : bins // 2]]) * bins
    counts = fine.sum(axis=1).astype(np.int64)
    folded = [
        around[chosen].sum(axis=0) / max(chosen.sum(), 1) for chosen in (~lit[1:-1], lit[1:-1])
    ]
    return Eye(
        (np.arange(2 * bins) + 0.5) / bins - 0.5, np.array(folded), (counts[~lit], counts[lit])
    )
