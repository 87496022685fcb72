"""Errors over time, and what a stretch or a whole run has shown."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_MOST_BLOCKS = 128
_MEANS = ("signal", "background", "clock_ppm")


class Blocks:
    """Bits and errors in equal stretches of time, which double as the run goes on."""

    def __init__(self) -> None:
        self.width = 0.0
        self.counts: NDArray[np.int64] = np.zeros((2, _MOST_BLOCKS), np.int64)

    def add(self, times: ArrayLike, bits: ArrayLike, errors: ArrayLike, least_width: float) -> None:
        """Stretches that begin at those times, in order."""
        times = np.maximum(times, 0)
        self.width = self.width or least_width
        self.cover(float(times.max(initial=0)))
        for row, values in zip(self.counts, (bits, errors), strict=True):
            np.add.at(row, (times / self.width).astype(np.intp), values)

    def cover(self, time: float) -> None:
        """Make room up to that time."""
        while time >= self.width * _MOST_BLOCKS > 0:
            self.width *= 2
            merged = self.counts.reshape(2, -1, 2).sum(axis=2)
            self.counts = np.pad(merged, ((0, 0), (0, _MOST_BLOCKS // 2)))


@dataclass
class Tally:
    """Counts, and means of the light whose terms have weights."""

    bits: int = 0
    errors: int = 0
    photons: int = 0
    frames: int = 0
    sums: dict[str, tuple[float, float]] = field(default_factory=dict)
    counts: NDArray[np.float64] = field(default_factory=lambda: np.zeros(4))

    def add_light(self, weight: float, **values: float | None) -> None:
        """Any of `signal`, `background` and `clock_ppm`."""
        for name, value in values.items():
            if value is not None and weight:
                total, weights = self.sums.get(name, (0, 0))
                self.sums[name] = total + weight * value, weights + weight

    def add_counts(self, light: NDArray[np.float64]) -> None:
        """The photons and slots that were sent dark, and those sent lit."""
        self.counts = self.counts + light

    def mean(self, name: str) -> float:
        """NaN if it was not seen. Levels counted from the known bits are preferred."""
        if name != "clock_ppm" and self.counts[1::2].min() > self.bits / 32:
            dark, lit = map(float, self.counts[::2] / self.counts[1::2])
            return dark if name == "background" else max(lit - dark, 0)
        total, weights = self.sums.get(name, (math.nan, 1))
        return total / weights

    def as_status(self) -> dict[str, Any]:
        """Fields for `Status.of`."""
        ber = self.errors / self.bits if self.bits else math.nan
        counts = {"photons": self.photons, "frames": self.frames, "ber": ber}
        if "clock_ppm" in self.sums:
            counts["clock_ppm_std"] = self.sums["clock_ppm"][1] ** -0.5
        return counts | {name: self.mean(name) for name in _MEANS}
