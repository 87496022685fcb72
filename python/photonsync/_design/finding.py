"""Whether the receiver finds a preamble often enough, and at what length any could be found."""

from __future__ import annotations

import numpy as np

from photonsync._design.figures import Rater
from photonsync._design.lengths import first_passing
from photonsync._design.results import Settings
from photonsync._theory.misses import PRECISION, RESOLUTION, Misses, sample_misses
from photonsync._values.families import random_preamble
from photonsync._values.preamble import Preamble

# The relative error of a first look. It settles all but close calls, in a tenth of the time.
_ROUGH = 0.35


class Finding:
    """Predicts each preamble's misses once."""

    def __init__(self, rater: Rater, settings: Settings) -> None:
        self._rater = rater
        self._false_alarm = settings.false_alarm
        self._budget = settings.max_miss
        self._known: dict[tuple[str, bool], Misses] = {}

    def misses(self, preamble: Preamble, *, rough: bool = False) -> Misses:
        """Unless `rough`, the figure of `analyze`; or a finer one, if the budget needs that."""
        key = preamble.bits, rough
        if key not in self._known:
            self._known[key] = sample_misses(
                preamble,
                self._rater.link,
                self._false_alarm,
                self._rater.progress,
                precision=_ROUGH if rough else PRECISION,
                resolution=self._budget / 8 if rough else min(RESOLUTION, self._budget / 30),
            )
        return self._known[key]

    def rough_rate(self, preamble: Preamble) -> float:
        return self.misses(preamble, rough=True).miss_rate or 0

    def passes(self, preamble: Preamble, *, close_calls: bool) -> bool:
        """Whether the miss rate is within the budget, or cannot be predicted.

        A search over lengths passes over `close_calls`. Each takes a second to settle, and of
        many, one would pass by luck.
        """
        if self._budget == 1:
            return True
        rough = self.misses(preamble, rough=True)
        rate, error = rough.miss_rate or 0, rough.miss_rate_stderr or 0
        if (rate / 3 if close_calls else rate + 2 * error) > self._budget:
            return False
        return (self.misses(preamble).miss_rate or 0) <= self._budget

    def could_improve(self, preamble: Preamble) -> bool:
        """Whether other bits of its length might pass, since these resemble idle or themselves."""
        least = self.rough_rate(_distinct(len(preamble)))
        return least <= self._budget and 2 * least < self.rough_rate(preamble)

    def least_length(self, low: int, high: int) -> int | None:
        """About the first length at which the light is enough, given bits that resemble nothing."""
        if self._budget == 1:
            return low

        def is_enough(length: int) -> bool:
            return self.rough_rate(_distinct(length)) <= self._budget

        return first_passing(is_enough, low, high, slack=0.02)


def _distinct(length: int) -> Preamble:
    """Random bits, each followed by its inverse: balanced, and like neither idle nor itself."""
    halves = np.asarray(random_preamble(max(length, 16), 0))
    return Preamble(np.resize(np.concatenate([[1, 0], np.c_[halves, 1 - halves].ravel()]), length))
