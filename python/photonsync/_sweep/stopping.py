"""When a point has had enough trials."""

import math
from dataclasses import dataclass
from typing import Any

from photonsync._simulate.receiver import check_errors, default_trials, most_trials
from photonsync._simulate.tally import LEAST_STEP, LEAST_STEP_FOR_ERRORS, Tally, next_checkpoint
from photonsync._support import checks
from photonsync._support.errors import InputError

_DEFAULT_LIMIT = 1_000_000_000
_MOST_TRIALS = 10**15
# With fewer trials that do not slip, the standard error is itself too rough to stop on.
_LEAST_TIMED = 100


@dataclass(frozen=True)
class StopRule:
    """A point stops at whichever of these it reaches first."""

    trials: int
    precision: float | None
    slips: int | None
    errors: int | None = None

    @classmethod
    def checked(
        cls, trials: Any, precision: Any, slips: Any, payload: int = 0, errors: Any = None
    ) -> "StopRule":
        """The rule for a user's settings, any of which may be None."""
        precision = None if precision is None else checks.positive("precision", precision, 1)
        slips = None if slips is None else checks.whole("slips", slips, 1, _MOST_TRIALS)
        errors = check_errors(errors, payload)
        if trials is None and errors:
            trials = most_trials(payload)
        elif trials is None:
            trials = _DEFAULT_LIMIT if precision or slips else default_trials(payload)
        rule = cls(checks.whole("trials", trials, 0, _MOST_TRIALS), precision, slips, errors)
        if rule.can_stop_early and not rule.trials:
            raise InputError(
                "precision, slips and errors need trials, but trials is 0; leave one out"
            )
        return rule

    @property
    def can_stop_early(self) -> bool:
        """Whether tallies are needed at the checkpoints."""
        return bool(self.precision or self.slips or self.errors)

    def is_checkpoint(self, trials: int) -> bool:
        """Whether a point may stop early at this count."""
        return trials > 0 and self._next(trials - 1) == trials

    def _next(self, trials: int) -> int:
        return next_checkpoint(trials, LEAST_STEP_FOR_ERRORS if self.errors else LEAST_STEP)

    def reason(self, tally: Tally) -> str | None:
        """Why a point whose first trials gave `tally` stops, or None if it goes on."""
        if self.is_checkpoint(tally.trials):
            if self.errors and tally.bit_errors >= self.errors:
                return "errors"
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
        if self.errors and tally.bit_errors:
            needs.append(tally.trials * self.errors / tally.bit_errors)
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
        return min(self.trials, self._next(max(tally.trials, trusted - 1)))

    def cut(self, first: int, end: int) -> list[int]:
        """The bounds of the stretches of a block that need tallies of their own."""
        bounds = [first]
        while bounds[-1] < end:
            bounds.append(min(end, self._next(bounds[-1])) if self.can_stop_early else end)
        return bounds


def _relative_error(tally: Tally) -> float:
    if tally.timed < _LEAST_TIMED or not tally.mse or tally.mse_stderr is None:
        return math.inf
    return tally.mse_stderr / tally.mse
