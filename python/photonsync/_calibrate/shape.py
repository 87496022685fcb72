"""Jitter, spread and clock error: the most likely values, of those that the frames demand."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._calibrate.peak import find_peak
from photonsync._calibrate.significance import CLEAR_GAIN, Measured

WIDEST = 1.0
"""The most jitter or spread that is tried, in symbols."""
_MOST_PPM = 1e4


class Shape(NamedTuple):
    """The settings of a link that move its photons."""

    jitter: float = 0.0
    spread: float = 0.0
    clock_ppm: float = 0.0


class ShapeFit:
    """Maximizes `evidence`, the log-likelihood of a shape.

    `finest` is a width in symbols that is too small to matter, `bin` that of the bins, and `length`
    the preamble's.
    """

    def __init__(
        self, evidence: Callable[[Shape], float], finest: float, bin: float, length: int
    ) -> None:
        self._evidence = evidence
        self._known: dict[Shape, float] = {}
        self._finest = finest
        self._bin = bin
        self._ppm_per_width = 1e6 * math.sqrt(12) / length  # the drift with the same RMS

    def at(self, shape: Shape) -> float:
        """The log-likelihood."""
        if shape not in self._known:
            self._known[shape] = self._evidence(shape)
        return self._known[shape]

    def choose(self, clock_ppm: float, with_spread: bool) -> Shape:
        """The best shape in which every width that is not 0 is clearly needed."""
        jittered = self._jitter_and_clock(Shape(clock_ppm=clock_ppm))
        sharp = jittered._replace(jitter=0.0)
        best = jittered if self._clearly(jittered, sharp) else sharp
        if with_spread and self.at(jittered) > self.at(sharp) + 1:
            # A spread moves every start, so it must beat jitter, and not just sharp edges.
            scattered = self._widen(sharp, "spread", 1.25 * jittered.jitter, 1.12)
            mixed = max(self._mix(jittered, scattered), scattered, key=self.at)
            if self._clearly(mixed, jittered):
                best = mixed if self._clearly(mixed, scattered) else scattered
        return self._set_clock(best, self._clock_step(best))

    def clock_error(self, shape: Shape) -> float | None:
        """The standard error of the clock."""
        return self._curvature_errors(shape, ["clock_ppm"])["clock_ppm"]

    def errors(self, shape: Shape, with_spread: bool) -> dict[str, Measured]:
        """Each width with its standard error. That of a 0 is the size that could be hidden."""
        names = ["jitter", "spread"] if with_spread else ["jitter"]
        stderr = self._curvature_errors(shape, [name for name in names if getattr(shape, name)])
        for name in names:
            if name not in stderr:
                stderr[name] = self._hidden_size(shape, name)
        return {name: Measured(getattr(shape, name), stderr[name]) for name in names}

    def _clearly(self, shape: Shape, simpler: Shape) -> bool:
        return self.at(shape) - self.at(simpler) > CLEAR_GAIN

    def _widen(self, shape: Shape, name: str, guess: float, factor: float) -> Shape:
        """The best width, sought first within a `factor` of a guess."""

        def make(log: float) -> Shape:
            return shape._replace(**{name: math.exp(log)})

        first = [math.log(guess * factor**side) for side in (-1, 0, 1)]
        limits = math.log(self._finest), math.log(WIDEST)
        return make(find_peak(lambda log: self.at(make(log)), first, *limits))

    def _set_clock(self, shape: Shape, step: float) -> Shape:
        def make(ppm: float) -> Shape:
            return shape._replace(clock_ppm=ppm)

        first = [shape.clock_ppm + side * step for side in (-1, 0, 1)]
        return make(find_peak(lambda ppm: self.at(make(ppm)), first, -_MOST_PPM, _MOST_PPM))

    def _clock_step(self, shape: Shape) -> float:
        """A clock error that blurs the edges a little beside the shape's own width."""
        width = math.hypot(shape.jitter, shape.spread) / 12 + 2 * self._finest
        return min(width * self._ppm_per_width, _MOST_PPM / 4)

    def _jitter_and_clock(self, shape: Shape) -> Shape:
        """A clock error first shows as jitter, which bounds it and shrinks as it is taken out."""
        guess = min(max(16 * self._finest, self._bin), WIDEST / 4)  # far below a bin all look alike
        for _ in range(5):
            shape = self._widen(shape, "jitter", guess, 2)
            timed = self._set_clock(shape, self._clock_step(shape))
            if self.at(timed) < self.at(shape) + CLEAR_GAIN / 2:
                break
            shape, guess = timed, shape.jitter / 2
        return shape

    def _mix(self, jittered: Shape, scattered: Shape) -> Shape:
        """The best with both. The frames fix the total width far better than its division."""
        from scipy.optimize import minimize

        def make(point: NDArray[np.float64]) -> Shape:
            scale, share = math.exp(point[0]), float(point[1])
            return jittered._replace(
                jitter=scale * jittered.jitter * math.sqrt(1 - share),
                spread=scale * scattered.spread * math.sqrt(share),
            )

        def loss(point: NDArray[np.float64]) -> float:
            return -self.at(make(point))

        pure = max(jittered, scattered, key=self.at)
        shares = (0.6, 0.9, 0.98) if pure is scattered else (0.3, 0.6)
        share = min(shares, key=lambda each: loss(np.array([0, each])))
        if -loss(np.array([0, share])) < self.at(pure) + CLEAR_GAIN / 4:
            return pure
        first = np.array([[-0.02, (1 + share) / 2], [0, share], [0.03, share - 0.05]])
        options: Any = {"initial_simplex": first, "xatol": 0.1, "fatol": 0.3, "maxfev": 60}
        found = minimize(
            loss,
            first[1],
            method="Nelder-Mead",
            bounds=[(-0.7, 0.7), (0, 1)],
            options=options,
        )
        return make(found.x)

    def _curvature_errors(self, shape: Shape, names: list[str]) -> dict[str, float | None]:
        def moved(steps: NDArray[np.float64]) -> float:
            values = {n: getattr(shape, n) + float(s) for n, s in zip(names, steps, strict=True)}
            return self.at(shape._replace(**values))

        def drop(steps: NDArray[np.float64]) -> float:
            return 2 * self.at(shape) - moved(steps) - moved(-steps)

        if names == ["clock_ppm"]:
            step = self._clock_step(shape)
            limit = _MOST_PPM - 1.01 * step
            centre = min(max(shape.clock_ppm, -limit), limit)
            shape, sizes = shape._replace(clock_ppm=centre), np.array([step])
        else:
            sizes = np.array([0.15 * getattr(shape, name) for name in names])
        axes = np.diag(sizes)
        curvature = np.diag([drop(axis) for axis in axes])
        if len(names) == 2:
            cross = (drop(axes[0] + axes[1]) - drop(axes[0] - axes[1])) / 4
            curvature[0, 1] = curvature[1, 0] = cross
        if not names or np.linalg.eigvalsh(curvature).min() <= 0:
            return dict.fromkeys(names)
        errors = sizes * np.sqrt(np.diag(np.linalg.inv(curvature)))
        return dict(zip(names, errors.tolist(), strict=True))

    def _hidden_size(self, shape: Shape, name: str) -> float | None:
        """Half the value of a setting that the frames rule out by two standard deviations."""
        other = "spread" if name == "jitter" else "jitter"
        width = getattr(shape, other)

        def loss(value: float) -> float:
            rest = math.sqrt(max(width**2 - value**2, 0))
            return self.at(shape) - self.at(shape._replace(**{name: value, other: rest}))

        low, high = 0.0, max(self._finest, width / 4)
        while loss(high) < 2:
            if high > WIDEST:
                return None
            low, high = high, 2 * high
        middle = (low + high) / 2
        return (low + middle) / 4 if loss(middle) >= 2 else (middle + high) / 4
