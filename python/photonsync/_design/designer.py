"""Trying lengths: the one asked for, the shortest that will do, or one to suggest."""

from __future__ import annotations

import contextlib
import functools
import math

from photonsync import ensemble
from photonsync._design import search
from photonsync._design.figures import Rated, Rater
from photonsync._design.lengths import first_passing, shortened
from photonsync._design.results import Settings
from photonsync._design.sandwich import drawn
from photonsync._support.errors import InputError
from photonsync._theory.analysis import few_chips_note
from photonsync._values.families import alternating
from photonsync._values.preamble import MAX_LENGTH, MIN_LENGTH

# If a bound still grows with the length here, the smear itself causes the slips.
_LONG = 1024


class Designer:
    """Tries lengths by one method, and remembers what each gave."""

    def __init__(self, rater: Rater, settings: Settings) -> None:
        self.rater = rater
        self._settings = settings
        self._searching = settings.method == "search"
        self._longest = search.MAX_LENGTH if self._searching else MAX_LENGTH
        self._tried: dict[tuple[int, bool], Rated | None] = {}

    def at_length(self, length: int) -> Rated:
        best = self._attempt(length)
        if best is not None and self._passes(length):
            return best
        raise InputError(self._why_not(length, best) + few_chips_note(self.rater.link))

    def shortest(self) -> Rated:
        chips, target = self.rater.link.chips, self._settings.target_rms
        # Estimates lie on a grid of half chips, since ties are split.
        if target is not None and target * chips < 1 / math.sqrt(48):
            raise InputError(
                f"target_rms is {target:g}, but with chips at {chips} the correlation's peak "
                f"cannot be timed so finely; use at least {math.ceil(0.5 / target):,} chips"
            )
        length = self._first_passing(self._least_useful_length())
        if length is None:
            raise InputError(self._why_no_length() + few_chips_note(self.rater.link))
        if self._searching:  # a full search may succeed where a quick one failed
            length = shortened(self._passes, length, MIN_LENGTH)
        best = self._attempt(length, quick=not self._passes(length))
        assert best is not None
        return best

    def _attempt(self, length: int, quick: bool = False) -> Rated | None:
        key = length, quick
        if key not in self._tried:
            method = search.searched if self._searching else drawn
            self._tried[key] = method(length, self.rater, self._settings, quick=quick)
        return self._tried[key]

    def _passes(self, length: int, quick: bool = False) -> bool:
        best = self._attempt(length, quick)
        budget, target = self._settings.max_slip, self._settings.target_rms
        if best is None or not (best.meets(budget) if self._searching else best.own <= budget):
            return False
        return target is None or math.sqrt(best.mse) <= target

    def _bound(self, rated: Rated) -> float:
        return rated.bound if self._searching else rated.own

    def _first_passing(self, low: int, slack: float = 0) -> int | None:
        if not self._searching:
            paper = ensemble.shortest_length(
                self.rater.paper_link, max_slip=self._settings.max_slip
            )
            low = max(low, paper or self._longest)
        passes = functools.partial(self._passes, quick=True)
        return first_passing(passes, low, self._longest, slack=slack)

    def _extrapolate(self, length: int, bound: float) -> tuple[int, bool]:
        """The last of a few longer lengths tried, and whether it works. Smear makes each costly.

        The logarithm of the bound is about proportional to the length.
        """
        budget = self._settings.max_slip
        while length < self._longest:
            factor = 1.1 * math.log(budget) / math.log(bound) if bound < 0.5 else math.inf
            length = min(math.ceil(length * min(max(factor, 1.1), 3)), self._longest)
            if self._passes(length, quick=True):
                return length, True
            if (best := self._attempt(length, quick=True)) is None:
                continue
            before, bound = bound, best.dark if best.dark > budget else self._bound(best)
            if length >= _LONG and bound >= before:
                break
        return length, False

    def _least_useful_length(self) -> int:
        """Where to begin: without smear, nothing times better than plain alternation."""
        ideal = Rater(self.rater.paper_link, self.rater.progress)
        target = self._settings.target_rms or math.inf

        def could_pass(length: int) -> bool:
            return math.sqrt(ideal.rate(alternating(length)).mse) <= target

        return first_passing(could_pass, MIN_LENGTH, self._longest) or self._longest

    def _why_not(self, length: int, best: Rated | None) -> str:
        budget = f"max_slip {self._settings.max_slip:g}"
        if best is None:
            reason = f"no alpha meets {budget} at length {length}"
            with contextlib.suppress(InputError):  # the closed forms refuse short lengths
                alphas = [step / 100 for step in range(100)]
                least = ensemble.slip_bound(length, alphas, self.rater.paper_link).min()
                reason += f": the paper's bound is {least:.2g} at best"
        else:
            kind = "preamble found" if self._searching else "Sandwich draw"
            reason = (
                f"no {kind} meets {budget} at length {length}: "
                f"the best slip_bound is {self._bound(best):.2g}"
            )
        if best is not None and self.rater.smeared:
            tried, works = self._extrapolate(length, self._bound(best))
            longer = tried if works else None
        else:
            tried = self._longest
            longer = self._first_passing(length + 1, 0.03 if self._searching else 0)
        if longer is None:
            return f"{reason}. No length tried, up to {tried:,}, does; {self._remedy()}"
        if best is None:
            return f"{reason}. The shortest length that works is {longer}"
        return f"{reason}. Length {longer} works; or {self._remedy()}"

    def _why_no_length(self) -> str:
        settings = self._settings
        reason = (
            f"no length up to {self._longest:,} meets target_rms {settings.target_rms:g} within "
            f"max_slip {settings.max_slip:g}"
        )
        if best := self._attempt(self._longest, quick=True):
            reason += f": the longest has rms {math.sqrt(best.mse):.3g}"
            reason += f" and slip_bound {self._bound(best):.2g}"
            if math.sqrt(best.mse) > (settings.target_rms or math.inf):
                return f"{reason}; raise target_rms, the signal or the chips"
        return f"{reason}; {self._remedy()}"

    def _remedy(self) -> str:
        limited = ", max_run" if self._settings.max_run else ""
        return f"raise max_slip{limited} or the signal"
