"""`design`: the best preamble of a length, or the shortest that is good enough."""

from __future__ import annotations

import dataclasses

from photonsync._design import search
from photonsync._design.description import describe
from photonsync._design.designer import Designer
from photonsync._design.figures import Rater
from photonsync._design.pulses import PulseDesigner
from photonsync._design.results import MAX_MISS, Design, Method, Settings
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._values.link import Link, as_link, in_slots, saved_rate
from photonsync._values.modulation import ON_OFF, refuse_for_pulses
from photonsync._values.preamble import FALSE_ALARM, check_false_alarm, check_length

_DEFAULT_LENGTH = 128
# A second of sampling cannot vouch for a lower miss rate.
_LEAST_MISS = 1e-9


def design(
    length: int | None = None,
    link: Link | None = None,
    *,
    max_slip: float = 1e-8,
    method: Method = "search",
    seed: int = 0,
    max_run: int | None = None,
    target_rms: float | str | None = None,
    compare: bool = True,
    progress: Progress | None = None,
    max_miss: float | None = None,
    false_alarm: float = FALSE_ALARM,
    modulation: str | None = None,
    guard: int | None = None,
) -> Design:
    """A preamble whose `slip_bound` is at most `max_slip`, and `miss_rate` at most `max_miss`.

    `search` looks for the bits with the least MSE that meet the budget under both surrounds.
    `sandwich` takes the paper's α and draws until the bits do; it warns if only the link's own
    surround can be served. `max_run` limits runs of equal bits.
    One seed gives one result.

    `length` defaults to 128. `target_rms` takes its place and finds the shortest length whose `rms`
    meets it, within both budgets. It is in symbols, or such as "5ns" if the link has a symbol rate.
    `compare=False` skips the known families and the simulations.

    `miss_rate` is the share of frames that `detect` misses when set to `false_alarm`. `max_miss`
    defaults to 1e-4, and 1 lifts it. A `length` that cannot meet the default gives a warning. Any
    other budget that cannot be met raises `InputError`. Both name a length that works.

    With a `modulation`, the search is over its symbols, and `length` defaults to the shortest that
    meets `max_miss`. A frame half a slot out counts as missed, so `max_slip` does not apply.

    >>> best = design(12, Link(signal=30, chips=20), max_slip=0.02, max_miss=1, compare=False)
    >>> best.edges, best.slip_bound <= 0.02
    (10, True)
    """
    scheme = ON_OFF.replace(modulation, guard)
    link = in_slots(as_link(link), scheme)
    if isinstance(target_rms, str):
        target_rms = units.symbols("target_rms", target_rms, saved_rate(None, link))
    settings = _check_settings(length, target_rms, method, max_slip, max_run, seed)
    settings = dataclasses.replace(
        settings,
        max_miss=MAX_MISS
        if max_miss is None
        else checks.real("max_miss", max_miss, _LEAST_MISS, 1),
        false_alarm=check_false_alarm(false_alarm),
    )
    if not scheme.is_on_off:
        given = {"method sandwich": method != "search", "max_slip": max_slip != 1e-8}
        refuse_for_pulses(scheme, **given, max_run=max_run)
        settings = dataclasses.replace(settings, length=length and settings.length)
        return PulseDesigner(scheme, link, settings, progress).design(insist=max_miss is not None)
    designer = Designer(Rater(link, progress), settings, insist=max_miss is not None)
    best = designer.at_length(settings.length) if settings.length else designer.shortest()
    misses = designer.finding.misses(best.preamble)
    return describe(best, misses, designer.rater, settings, compare)


def _check_settings(
    length: int | None,
    target_rms: float | None,
    method: Method,
    max_slip: float,
    max_run: int | None,
    seed: int,
) -> Settings:
    checks.choice("method", method, ("search", "sandwich"))
    if target_rms is None:
        length = check_length(_DEFAULT_LENGTH if length is None else length)
        if method == "search" and length > search.MAX_LENGTH:
            rule = f"at most {search.MAX_LENGTH:,} for a search; method sandwich goes further"
            raise checks.refuse("the preamble's length", length, rule)
    elif length is None:
        target_rms = checks.positive("target_rms", target_rms)
    else:
        raise InputError("both length and target_rms are given, but each sets the length; give one")
    return Settings(
        length,
        target_rms,
        method,
        checks.real("max_slip", checks.positive("max_slip", max_slip, 1), search.LEAST_BUDGET),
        None if max_run is None else checks.whole("max_run", max_run, 1),
        checks.seed(seed),
    )
