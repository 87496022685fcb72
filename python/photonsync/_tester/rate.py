"""The length of a slot, from the light alone.

Photons half a slot apart come in the same slot, and so together, less often across a boundary. The
products of counts in bins next to each other therefore have a spectral line at the slot rate. With
short pulses, the counts themselves do. Each octave of rates is searched with bins of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._tester.sample import Photons

_FEWEST_BINS = 1 << 10
_FEWEST_PHOTONS = 100
_FEWEST_PAIRS = 8
_LINE_NATS = 9  # noise gives a line in about one octave of 8,000; the pattern then has to fit too
_BAND_PARTS = 8
_MOST_LINES = 12
_MOST_HARMONICS = 4


class Line(NamedTuple):
    """A period, in the photons' time, and the stretch of light that shows it."""

    power: float
    period: float
    begin: float
    end: float


def find_lines(photons: Photons, most_bins: int) -> tuple[list[Line], list[Line]]:
    """The strongest lines of the products, and of the counts."""
    products: list[Line] = []
    counts: list[Line] = []
    if len(photons.times) < _FEWEST_PHOTONS:
        return products, counts
    first, middle, last = photons.times[[0, len(photons.times) // 2, -1]]
    # Bins are whole ticks, or the two would beat.
    for width in (2.0**octave for octave in range(int(math.log2(last - first + 1)))):
        size = min(most_bins, _round_size((last - first + 1) / width))
        begin = math.floor(np.clip(middle - size * width / 2, first, last - size * width + 1))
        if size < _FEWEST_BINS:
            break
        if len(photons.between(begin, begin + size * width).times) < _FEWEST_PHOTONS:
            continue
        binned = photons.binned(begin, width, size)
        has_pairs = np.count_nonzero(binned[3:] * binned[:-3]) >= _FEWEST_PAIRS
        binned -= binned.mean()
        threes = binned + np.roll(binned, 1) + np.roll(binned, 2)
        searches = [(products, threes * np.roll(threes, 3), 4, 8), (counts, binned, 4, 8)]
        if width == 1:
            searches += [(products, binned * np.roll(binned, 1), 2, 4), (counts, binned, 2, 4)]
        for found, values, shortest, longest in searches:
            if found is products and not has_pairs:
                continue
            found += [
                Line(power, width * size / place, begin, begin + size * width)
                for power, place in _peaks(values, size // longest - 2, size // shortest + 2)
            ]
    return sorted(products)[::-1][:_MOST_LINES], sorted(counts)[::-1][:_MOST_LINES]


def slot_periods(products: list[Line], counts: list[Line], cycle: NDArray[np.uint8]) -> list[Line]:
    """The periods to try. A short `cycle` of slots may give stronger lines than the clock."""
    lines = products + counts
    if counts and cycle.size:
        powers = np.abs(np.fft.rfft(cycle)) * np.sinc(np.fft.rfftfreq(cycle.size))
        for harmonic in np.argsort(-powers[1:])[:_MOST_HARMONICS] + 1:
            lines.append(counts[0]._replace(period=counts[0].period * harmonic / cycle.size))
    return lines


def _round_size(size: float) -> int:
    """The size rounded down, so that its transform is fast."""
    step = 1 << max(int(math.log2(max(size, 1))) - 2, 0)
    return int(size // step) * step


def _peaks(values: NDArray[np.float64], low: int, high: int) -> Iterator[tuple[float, float]]:
    """The highest between two places of the spectrum, if noise cannot explain it."""
    spectrum = np.fft.rfft(values)
    band = spectrum[low : min(high, len(spectrum) - 1)]
    powers = band.real**2 + band.imag**2
    # The noise is not white, so each part of the band has its own level.
    parts = np.array_split(powers, min(_BAND_PARTS, len(powers) // 64))
    noise = np.concatenate([np.full(len(part), np.median(part) / math.log(2)) for part in parts])
    powers /= np.maximum(noise, 1e-12 * powers.max() + 1e-300)
    peak = low + int(np.argmax(powers))
    if (power := powers[peak - low]) > math.log(len(band)) + _LINE_NATS:
        before, own, after = spectrum[peak - 1 : peak + 2]
        shift = ((before - after) / (2 * own - before - after)).real  # Jacobsen's estimator
        yield float(power), peak + float(np.clip(shift, -0.6, 0.6))
