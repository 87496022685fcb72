"""The figures, comparisons and warnings that go with the chosen bits."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

from photonsync import _core
from photonsync._design.figures import Rated, Rater
from photonsync._design.measured import UNMEASURED, measure
from photonsync._design.results import Comparison, Design, SandwichDesign, Settings
from photonsync._design.sandwich import choose_alpha
from photonsync._support.errors import InputError, warn
from photonsync._theory.misses import Misses
from photonsync._values.families import random_preamble, sandwich
from photonsync._values.preamble import Preamble

_UNSEEN_BY_THE_PAPER = ("jitter", "spread", "clock_ppm", "fading")


def describe(
    best: Rated, misses: Misses, rater: Rater, settings: Settings, compare: bool
) -> Design:
    preamble, link = best.preamble, rater.link
    if not rater.exact:
        named = " and ".join(sorted({"dead_time", "afterpulse"} & set(link.impairments)))
        warn(
            f"with {named} the counts are not Poisson, so mse and slip_bound are estimates, from "
            "a Poisson link with the same counted rates; simulate measures the link itself"
        )
    if misses.miss_rate is None and settings.max_miss < 1:
        warn(
            "a frame has too many photons for miss_rate to be predicted with dead time or "
            "afterpulses, so max_miss was not checked; simulate --receiver measures it"
        )
    fields: dict[str, Any] = {
        "bits": preamble.bits,
        "length": len(preamble),
        "edges": preamble.edges,
        "longest_run": preamble.longest_run,
        "mse": best.mse,
        "rms": math.sqrt(best.mse),
        "slip_bound": best.own,
        "slip_bound_dark": best.dark,
        "slip_bound_payload": best.payload,
        "exact": rater.exact,
        "comparison": _comparison(len(preamble), rater, settings) if compare else (),
        "link": link,
        "settings": settings,
        "miss_rate": misses.miss_rate,
        "miss_rate_stderr": misses.miss_rate_stderr,
    } | (measure(preamble, rater, settings.seed) if compare else UNMEASURED)
    if settings.method == "search":
        return Design(**fields)
    if best.bound > settings.max_slip:
        warn(
            f"no draw meets max_slip under both surrounds: slip_bound is {best.dark:.2g} in the "
            f"dark and {best.payload:.2g} amid payload. Use method search, or a longer preamble"
        )
    if unseen := [name for name in link.impairments if name in _UNSEEN_BY_THE_PAPER]:
        warn(
            f"the paper's alpha and mse_bound take no account of {' and '.join(unseen)}; mse and "
            "slip_bound do, and method search designs for it"
        )
    alpha = choose_alpha(len(preamble), rater.paper_link, best.budget)
    return SandwichDesign(**fields, **dataclasses.asdict(alpha))


def _comparison(length: int, rater: Rater, settings: Settings) -> tuple[Comparison, ...]:
    """One draw of each family, as a user who had not come here would have made it."""
    try:
        alpha = choose_alpha(length, rater.paper_link, settings.max_slip).alpha
    except InputError:  # the paper has no α for this budget
        alpha = 0.5
    families = {
        "sandwich": sandwich(length, alpha, settings.seed),
        "random": random_preamble(length, settings.seed),
        "m-sequence": Preamble(_core.search.nearest_m_sequence(length)),
    }
    rated = {family: rater.rate(preamble) for family, preamble in families.items()}
    return tuple(
        Comparison(family, len(r.preamble), r.preamble.edges, r.mse, r.dark, r.payload)
        for family, r in rated.items()
    )
