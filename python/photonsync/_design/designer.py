"""Trying lengths: the one asked for, the shortest that will do, or one to suggest."""

from __future__ import annotations

import contextlib
import dataclasses
import math

from photonsync import ensemble
from photonsync._design import search
from photonsync._design.figures import Rated, Rater
from photonsync._design.finding import Finding
from photonsync._design.lengths import Test, first_passing, shortened
from photonsync._design.results import Settings
from photonsync._design.sandwich import drawn
from photonsync._support.errors import InputError, warn
from photonsync._theory.analysis import few_chips_note
from photonsync._theory.misses import WIDE_CHIPS
from photonsync._values.families import alternating
from photonsync._values.link import MAX_CHIPS
from photonsync._values.preamble import MAX_LENGTH, MIN_LENGTH

# If a bound still grows with the length here, the smear itself causes the slips.
_LONG = 1024
_MOST_TIGHTENINGS = 4


class Designer:
    """Tries lengths by one method, and remembers what each gave.

    A preamble is *timed* if it meets the slip budget and the target RMS, and *found* if it also
    meets the miss budget. Unless told to `insist`, a fixed length may be timed and not found.
    """

    def __init__(self, rater: Rater, settings: Settings, *, insist: bool = False) -> None:
        self.rater = rater
        self.finding = Finding(rater, settings)
        self._settings = settings
        self._insist = insist
        self._searching = settings.method == "search"
        self._longest = search.MAX_LENGTH if self._searching else MAX_LENGTH
        self._tried: dict[tuple[int, bool, float], Rated | None] = {}

    def at_length(self, length: int) -> Rated:
        best = self._attempt(length)
        # Advice names lengths at which a quick search succeeded, so that is tried as well.
        for quick in (False, True) if self._timed(best) else ():
            if found := self._found(length, quick, close_calls=True):
                return found
        if best is None or not self._timed(best):
            raise InputError(self._why_not_timed(length, best) + few_chips_note(self.rater.link))
        if self._insist:
            raise InputError(self._why_not_found(best))
        warn(self._why_not_found(best))
        return best

    def shortest(self) -> Rated:
        self._check_chips()
        low = self._least_useful_length()
        length = self._first_found(low)
        if length is None:
            raise InputError(self._why_no_length(low) + few_chips_note(self.rater.link))
        if self._searching:  # a full search may succeed where a quick one failed
            length = shortened(lambda each: bool(self._found(each, False)), length, MIN_LENGTH)
        best = self._found(length, False) or self._found(length, True)
        assert best is not None
        return best

    def _check_chips(self) -> None:
        chips, target = self.rater.link.chips, self._settings.target_rms
        # Estimates lie on a grid of half chips, since ties are split.
        if target is None or target * chips >= 1 / math.sqrt(48):
            return
        needed = math.ceil(min(0.5 / target, MAX_CHIPS + 1))
        remedy = f"use at least {needed:,} chips"
        if needed > MAX_CHIPS:
            remedy = f"even the most chips, {MAX_CHIPS:,}, need a target_rms of {0.5 / MAX_CHIPS:g}"
            remedy += " or more, so raise it"
        raise InputError(
            f"target_rms is {target:g}, but with chips at {chips} the correlation's peak "
            f"cannot be timed so finely; {remedy}"
        )

    def _attempt(
        self, length: int, quick: bool = False, budget: float | None = None
    ) -> Rated | None:
        budget = budget or self._settings.max_slip
        key = length, quick, budget
        if key not in self._tried:
            method = search.searched if self._searching else drawn
            settings = dataclasses.replace(self._settings, max_slip=budget)
            if best := method(length, self.rater, settings, quick=quick):
                best.budget = budget
            self._tried[key] = best
        return self._tried[key]

    def _timed(self, best: Rated | None) -> bool:
        budget, target = self._settings.max_slip, self._settings.target_rms
        if best is None or not (best.meets(budget) if self._searching else best.own <= budget):
            return False
        return target is None or math.sqrt(best.mse) <= target

    def _found(self, length: int, quick: bool, *, close_calls: bool = False) -> Rated | None:
        """Bits that are missed for resembling idle or themselves get a tighter slip budget."""
        best = self._attempt(length, quick)
        for tightenings in range(1, _MOST_TIGHTENINGS + 2):
            if best is None or not self._timed(best):
                break
            if self.finding.passes(best.preamble, close_calls=close_calls):
                return best
            reached = self._bound(best)
            stuck = reached > best.budget or tightenings > _MOST_TIGHTENINGS
            if stuck or not self.finding.could_improve(best.preamble):
                break
            excess = 2 * self.finding.rough_rate(best.preamble) / self._settings.max_miss
            budget = max(reached / max(excess, 2) ** tightenings, search.LEAST_BUDGET)
            best = self._attempt(length, quick, budget)
        return None

    def _bound(self, rated: Rated) -> float:
        return rated.bound if self._searching else rated.own

    def _first_passing(self, passes: Test, low: int, slack: float) -> int | None:
        if not self._searching:
            paper = ensemble.shortest_length(
                self.rater.paper_link, max_slip=self._settings.max_slip
            )
            low = max(low, paper or self._longest)
        return first_passing(passes, low, self._longest, slack=slack)

    def _first_timed(self, low: int, slack: float = 0) -> int | None:
        return self._first_passing(lambda each: self._timed(self._attempt(each, True)), low, slack)

    def _first_found(self, low: int, slack: float = 0) -> int | None:
        least = self.finding.least_length(low, self._longest)
        if least is None:
            return None
        return self._first_passing(lambda each: bool(self._found(each, True)), least, slack)

    def _extrapolate(self, length: int, bound: float) -> tuple[int, bool]:
        """The last of a few longer lengths tried, and whether it works. Smear makes each costly.

        The logarithm of the bound is about proportional to the length.
        """
        budget = self._settings.max_slip
        while length < self._longest:
            factor = 1.1 * math.log(budget) / math.log(bound) if bound < 0.5 else math.inf
            length = min(math.ceil(length * min(max(factor, 1.1), 3)), self._longest)
            if self._timed(best := self._attempt(length, quick=True)):
                return length, True
            if best is None:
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

    def _why_not_timed(self, length: int, best: Rated | None) -> str:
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
        longer, tried = self._longer(length, best)
        if longer is None:
            return f"{reason}. No length tried, up to {tried:,}, does; {self._remedy()}"
        if best is None:
            return f"{reason}. The shortest length that works is {longer}"
        return f"{reason}. Length {longer} works; or {self._remedy()}"

    def _longer(self, length: int, best: Rated | None) -> tuple[int | None, int]:
        """A length that is timed, and found too if that can be had; and the longest one tried."""
        low, slack = length + 1, 0.03 if self._searching else 0
        if best is not None and self.rater.smeared:
            low, works = self._extrapolate(length, self._bound(best))
            if not works:
                return None, low
        if (self._searching or self._insist) and (found := self._first_found(low, slack)):
            return found, self._longest
        return self._first_timed(low, slack), self._longest

    def _why_not_found(self, best: Rated) -> str:
        settings, length = self._settings, len(best.preamble)
        misses = self.finding.misses(best.preamble)
        level = f"at false_alarm {settings.false_alarm:g}"
        reason = (
            f"detect will miss {misses.miss_rate:.2g} of the frames of length {length} {level}, "
            f"more than max_miss {settings.max_miss:g}"
            if misses.detectable
            else f"detect refuses a preamble of length {length} {level}, so its miss_rate is 1"
        )
        remedy = "raise false_alarm" + (", max_miss or the signal" if misses.detectable else "")
        if misses.detectable and self.rater.link.chips < WIDE_CHIPS:
            remedy = f"use more chips, or {remedy}"
        if longer := self._first_found(length + 1, 0.03):
            return f"{reason}. Length {longer} works; or {remedy}"
        return f"{reason}. No length tried, up to {self._longest:,}, meets max_miss; {remedy}"

    def _why_no_length(self, low: int) -> str:
        settings = self._settings
        reason = (
            f"no length up to {self._longest:,} meets target_rms {settings.target_rms:g} within "
            f"max_slip {settings.max_slip:g}"
        )
        if self._first_timed(low, 0.5):
            return (
                f"{reason} and max_miss {settings.max_miss:g} at false_alarm "
                f"{settings.false_alarm:g}; raise max_miss, false_alarm or the signal"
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
