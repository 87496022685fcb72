"""Designing a preamble of pulses: a search over its symbols, held to what `detect` does."""

from __future__ import annotations

import functools
import math

from photonsync import _core
from photonsync._design.lengths import first_passing
from photonsync._design.measured import UNMEASURED
from photonsync._design.results import Design, Settings
from photonsync._support.errors import InputError, warn
from photonsync._support.progress import Progress
from photonsync._theory.misses import PRECISION, RESOLUTION, Misses, sample_misses
from photonsync._theory.pulses import Timing, exact_ser, sample_timing
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import MAX_LENGTH, MIN_LENGTH, Preamble

_LONGEST = 4096
_ROUGH = 0.3  # the relative error of a first look


class PulseDesigner:
    """Tries lengths, and remembers what each gave."""

    def __init__(
        self, scheme: Modulation, link: Link, settings: Settings, progress: Progress | None
    ) -> None:
        self._scheme, self._link = scheme, link
        self._settings, self._progress = settings, progress
        self._longest = min(MAX_LENGTH // scheme.slots, _LONGEST)
        self._preamble = functools.cache(self._search)
        self._misses = functools.cache(self._sample_misses)
        self._timing = functools.cache(self._sample_timing)

    def design(self, *, insist: bool) -> Design:
        """At the settings' length, or else the shortest that meets their budgets."""
        settings = self._settings
        length = settings.length or self._shortest(MIN_LENGTH)
        if length is None:
            target = f" and target_rms {settings.target_rms:g}" if settings.target_rms else ""
            raise InputError(
                f"no length up to {self._longest:,} meets max_miss {settings.max_miss:g}{target} "
                f"at false_alarm {settings.false_alarm:g}; raise one of them, or the signal"
            )
        if not self._is_found(length):
            if insist:
                raise InputError(self._why_not_found(length))
            warn(self._why_not_found(length))
        return self._describe(length)

    def _search(self, length: int) -> Preamble:
        name, guard, seed = self._scheme.name, self._scheme.guard, self._settings.seed
        bits = _core.search.search_symbols(length, name, guard, seed, self._progress)
        return Preamble(bits, modulation=name, guard=guard)

    def _sample_misses(self, length: int, precision: float) -> Misses:
        budget = self._settings.max_miss
        return sample_misses(
            self._preamble(length),
            self._link,
            self._settings.false_alarm,
            self._progress,
            precision=precision,
            resolution=budget / 8 if precision == _ROUGH else min(RESOLUTION, budget / 30),
        )

    def _sample_timing(self, length: int) -> Timing:
        level = self._settings.false_alarm
        return sample_timing(self._preamble(length), self._link, level, 0, self._progress)

    def _is_found(self, length: int) -> bool:
        return (self._misses(length, PRECISION).miss_rate or 0) <= self._settings.max_miss

    def _passes(self, length: int) -> bool:
        """With a standard error to spare, since of many lengths one would pass by luck."""
        budget, target = self._settings.max_miss, self._settings.target_rms
        for precision in (_ROUGH, PRECISION):
            misses = self._misses(length, precision)
            rate = min((misses.miss_rate or 0) + (misses.miss_rate_stderr or 0), 1)
            if not misses.detectable or rate > budget * (2 if precision == _ROUGH else 1):
                return False
        if target is None:
            return True
        return self._timing(length).mse + self._timing(length).mse_stderr <= target**2

    def _shortest(self, low: int) -> int | None:
        least = int(-math.log2(self._settings.false_alarm) / self._scheme.bits)
        return first_passing(self._passes, max(low, least), self._longest, slack=0.02)

    def _why_not_found(self, length: int) -> str:
        settings, misses = self._settings, self._misses(length, PRECISION)
        level = f"of length {length} at false_alarm {settings.false_alarm:g}"
        reason = (
            f"detect will miss {misses.miss_rate:.2g} of the frames {level}, more than max_miss "
            f"{settings.max_miss:g}"
            if misses.detectable
            else f"detect refuses a preamble {level}, so its miss_rate is 1"
        )
        remedy = "raise false_alarm, max_miss or the signal, or repeat the frames (--period)"
        if longer := self._shortest(length + 1):
            return f"{reason}. Length {longer} works; or {remedy}"
        return f"{reason}. No length up to {self._longest:,} meets max_miss; {remedy}"

    def _describe(self, length: int) -> Design:
        preamble, timing = self._preamble(length), self._timing(length)
        misses = self._misses(length, PRECISION)
        return Design(
            bits=preamble.bits,
            length=length,
            edges=preamble.edges,
            longest_run=preamble.longest_run,
            mse=timing.mse,
            rms=math.sqrt(timing.mse),
            slip_bound=math.nan,
            slip_bound_dark=math.nan,
            slip_bound_payload=math.nan,
            exact=False,
            comparison=(),
            link=self._link,
            settings=self._settings,
            miss_rate=misses.miss_rate,
            miss_rate_stderr=misses.miss_rate_stderr,
            ser=exact_ser(self._link, **self._scheme.keywords()),
            **self._scheme.keywords(),
            **UNMEASURED
            | {
                "bayes_mse": timing.mse,
                "bayes_mse_stderr": timing.mse_stderr,
                "bayes_kind": "tags" if self._link.detectors else "counts",
            },
        )
