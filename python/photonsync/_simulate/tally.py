"""Sums of timing errors that add exactly."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass
from typing import Any

from photonsync import _core

_ONE = 1 << _core.simulate.FRACTION_BITS
_TAIL = 0.025
LEAST_STEP = 1024
LEAST_STEP_FOR_ERRORS = 16
"""A frame has many bits, so fewer frames are needed between checkpoints."""


@dataclass(frozen=True)
class Tally:
    """Some trials' errors. Any split of the trials adds up to the same integers.

    `squares` and `fourths` sum those powers of the errors that did not slip, and `slip_squares`
    the squares of the rest, all in units of 2**-160. A figure is None if it has too few trials.

    The rest are the whole receiver's. A frame is `lost` if nothing was reported for it. The bits
    are those of the frames found, and `bit_error_squares` sums the square of each frame's errors.
    """

    trials: int = 0
    slips: int = 0
    squares: int = 0
    fourths: int = 0
    slip_squares: int = 0
    lost: int = 0
    false_frames: int = 0
    bits: int = 0
    bit_errors: int = 0
    bit_error_squares: int = 0
    perfect_clock_errors: int = 0
    packet_errors: int = 0

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def misses(self) -> int:
        return self.slips + self.lost

    @property
    def timed(self) -> int:
        """The trials within half a symbol."""
        return self.trials - self.misses

    @property
    def mse(self) -> float | None:
        kept = self.timed
        return self.squares / (kept * _ONE) if kept else None

    @property
    def mse_stderr(self) -> float | None:
        kept = self.timed
        if kept < 2:
            return None
        scatter = max(0, kept * self.fourths * _ONE - self.squares**2)
        return math.sqrt(scatter / (kept**2 * (kept - 1) * _ONE**2))

    @property
    def mse_all(self) -> float | None:
        reported = self.trials - self.lost
        return (self.squares + self.slip_squares) / (reported * _ONE) if reported else None

    def squared_errors(self, slots: int) -> dict[str, Any]:
        """In symbols of so many slots, which are what the errors were tallied in."""
        figures = {"mse": self.mse, "mse_stderr": self.mse_stderr, "mse_all": self.mse_all}
        return {name: value and value / slots**2 for name, value in figures.items()}

    def receiver_figures(self) -> dict[str, Any]:
        """The fields that `ReceiverSimulation` adds. There must be some trials."""
        low, high = binomial_interval(self.misses, self.trials)
        return {
            "misses": self.misses,
            "miss_rate": self.misses / self.trials,
            "miss_low": low,
            "miss_high": high,
            "false_frames": self.false_frames,
            "bits": self.bits,
            "ber": self.bit_errors / self.bits if self.bits else None,
            "ber_stderr": self._ber_stderr() if self.bits else None,
            "ber_perfect_clock": self.perfect_clock_errors / self.bits if self.bits else None,
        }

    def packet_figures(self) -> dict[str, Any]:
        """The fields that a code adds. There must be some trials."""
        low, high = binomial_interval(self.packet_errors, self.trials)
        rate = self.packet_errors / self.trials
        return {"packet_errors": self.packet_errors, "per": rate, "per_low": low, "per_high": high}

    def _ber_stderr(self) -> float:
        """From the scatter between frames, since a fade or a lost clock spoils a whole one.

        A few frames can agree by luck, so it is at least that of independent bits.
        """
        errors, frames = self.bit_errors, self.timed
        between_frames = (frames * self.bit_error_squares - errors**2) / max(frames - 1, 1)
        return math.sqrt(max(between_frames, errors * (1 - errors / self.bits))) / self.bits


def next_checkpoint(trials: int, least_step: int = LEAST_STEP) -> int:
    """The first count above `trials` at which a point may stop early: eight to each doubling.

    They are fixed, so where a point stops depends neither on its blocks nor on their order.
    """
    step = max(least_step, 2 ** trials.bit_length() // 16)
    return (trials // step + 1) * step


def binomial_interval(events: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval. With no events it runs from 0 to about 3.7 / trials."""
    from scipy.special import betainccinv, betaincinv

    low = betaincinv(events, trials - events + 1, _TAIL) if events else 0
    high = betainccinv(events + 1, trials - events, _TAIL) if events < trials else 1
    return float(low), float(high)
