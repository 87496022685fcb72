"""The paper's design: its α, and a draw that keeps the paper's promise."""

from __future__ import annotations

import functools
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from photonsync import ensemble
from photonsync._design.figures import Rated, Rater
from photonsync._design.results import Settings
from photonsync._support.errors import InputError
from photonsync._values.families import sandwich, sandwich_middle
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble

_SEED_STRIDE = 0x9E3779B97F4A7C15  # so that neighbouring seeds share no draw
_MOST_DRAWS = 200


@dataclass(frozen=True)
class Alpha:
    """The paper's choice, and its MSE bound there."""

    alpha: float
    alpha_threshold: float
    mse_bound: float


@functools.lru_cache(maxsize=64)
def choose_alpha(length: int, link: Link, max_slip: float) -> Alpha:
    """Algorithms 1 and 2 on the paper's link. Raises `InputError` if no α meets the budget."""
    threshold = ensemble.alpha_threshold(length, link, max_slip=max_slip)
    alpha = ensemble.best_alpha(length, link, max_slip=max_slip)
    if (middle := sandwich_middle(length, alpha)) > threshold * length:
        alpha = (middle - 2) / length
    return Alpha(alpha, threshold, ensemble.mse_bound(length, alpha, link))


def drawn(length: int, rater: Rater, settings: Settings, *, quick: bool = False) -> Rated | None:
    """The first draw within the budget, or else the safest. None if the paper has no α.

    The budget binds under the link's own surround. Unless `quick`, a draw that meets it under the
    other as well is preferred.
    """
    budget = settings.max_slip
    try:
        alpha = choose_alpha(length, rater.paper_link, budget).alpha
    except InputError:
        return None

    @functools.cache
    def draw(index: int) -> Rated:
        seed = (settings.seed + index * _SEED_STRIDE) % 2**64
        return rater.rate(_limit_runs(sandwich(length, alpha, seed), alpha, settings.max_run))

    first = _first_within(map(draw, range(_MOST_DRAWS)), lambda each: each.own, budget)
    if quick or first.own > budget:
        return first
    passing = (each for each in map(draw, range(_MOST_DRAWS)) if each.own <= budget)
    safe = _first_within(passing, lambda each: each.bound, budget)
    return safe if safe.meets(budget) else first


def _first_within(
    draws: Iterable[Rated], bound_of: Callable[[Rated], float], budget: float
) -> Rated:
    """The first draw within the budget; or the safest, once that is far outside their scatter."""
    tried = []
    for draw in draws:
        tried.append(draw)
        least, typical = min(map(bound_of, tried)), statistics.median(map(bound_of, tried))
        if least <= budget or (len(tried) >= 8 and (least / budget) ** (1 / 3) > typical / least):
            break
    return min(tried, key=bound_of)


def _limit_runs(preamble: Preamble, alpha: float, max_run: int | None) -> Preamble:
    """Inverts each bit of the sides that would make too long a run, from the middle outwards."""
    if max_run is None:
        return preamble
    bits = list(preamble)
    for first in ((len(bits) - sandwich_middle(len(bits), alpha)) // 2, 0):
        run = 1
        for index in range(first + 1, len(bits)):
            run = run + 1 if bits[index] == bits[index - 1] else 1
            if run > max_run:
                bits[index], run = 1 - bits[index], 1
        bits.reverse()
    return Preamble(bits)
