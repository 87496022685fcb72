"""When a point has had enough trials."""

import math
from dataclasses import dataclass
from typing import Any

from photonsync._simulate.receiver import default_trials
from photonsync._simulate.tally import Tally
from photonsync._support import checks
from photonsync._support.errors import InputError

_DEFAULT_LIMIT = 1_000_000_000
_MOST_TRIALS = 10**15
_LEAST_STEP = 1024
# With fewer trials that do not slip, the standard error is itself too rough to stop on.
_LEAST_TIMED = 100


def next_checkpoint(trials: int) -> int:
    """The first count above `trials` at which a point may stop early: eight to each doubling.

    They are fixed, so where a point stops depends neither on its blocks nor on their order.
    """
    step = max(_LEAST_STEP, 2 ** trials.bit_length() // 16)
    return (trials // step + 1) * step


def is_checkpoint(trials: int) -> bool:
    """Whether a point may stop early at this count."""
    return trials > 0 and next_checkpoint(trials - 1) == trials


@dataclass(frozen=True)
class StopRule:
    """A point stops at whichever of these it reaches first."""

    trials: int
    precision: float | None
    slips: int | None

    @classmethod
    def checked(cls, trials: Any, precision: Any, slips: Any, payload: int = 0) -> "StopRule":
        """The rule for a user's settings, any of which may be None."""
        precision = None if precision is None else checks.positive("precision", precision, 1)
        slips = None if slips is None else checks.whole("slips", slips, 1, _MOST_TRIALS)
        if trials is None:
            trials = _DEFAULT_LIMIT if precision or slips else default_trials(payload)
        rule = cls(checks.whole("trials", trials, 0, _MOST_TRIALS), precision, slips)
        if rule.can_stop_early and not rule.trials:
            raise InputError("precision and slips need trials, but trials is 0; leave one out")
        return rule

    @property
    def can_stop_early(self) -> bool:
        """Whether tallies are needed at the checkpoints."""
        return bool(self.precision or self.slips)

    def reason(self, tally: Tally) -> str | None:
        """Why a point whose first trials gave `tally` stops, or None if it goes on."""
        if is_checkpoint(tally.trials):
            if self.slips and tally.misses >= self.slips:
                return "slips"
            if self.precision and _relative_error(tally) <= self.precision:
                return "precision"
        if tally.trials >= self.trials:
            return "trials" if tally.trials else "theory"
        return None

    def expected(self, tally: Tally) -> int:
        """The trials that the point is likely to need in all."""
        needs: list[float] = [self.trials]
        if self.slips and tally.misses:
            needs.append(tally.trials * self.slips / tally.misses)
        if self.precision and (error := _relative_error(tally)) < math.inf:
            needs.append(tally.trials * min(error / self.precision, _MOST_TRIALS) ** 2)
        return int(min(needs))

    def horizon(self, tally: Tally) -> int:
        """The trial up to which blocks are worth starting now."""
        if not self.can_stop_early:
            return self.trials
        trusted = min(self.expected(tally), 8 * tally.trials)
        return min(self.trials, next_checkpoint(max(tally.trials, trusted - 1)))

    def cut(self, first: int, end: int) -> list[int]:
        """The bounds of the stretches of a block that need tallies of their own."""
        bounds = [first]
        while bounds[-1] < end:
            bounds.append(min(end, next_checkpoint(bounds[-1])) if self.can_stop_early else end)
        return bounds


def _relative_error(tally: Tally) -> float:
    if tally.timed < _LEAST_TIMED or not tally.mse or tally.mse_stderr is None:
        return math.inf
    return tally.mse_stderr / tally.mse
