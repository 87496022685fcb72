"""The core's search for the bits themselves."""

from __future__ import annotations

from photonsync import _core
from photonsync._design.figures import Rated, Rater
from photonsync._design.results import Settings
from photonsync._values.preamble import Preamble

MAX_LENGTH = 4096
LEAST_BUDGET = 1e-200


def searched(length: int, rater: Rater, settings: Settings, *, quick: bool = False) -> Rated:
    """The best preamble found. A full search is never worse than a quick one."""
    longest_run = min(settings.max_run or length, length)
    bits = _core.search.search(
        length, rater.link, settings.max_slip, longest_run, settings.seed, quick, rater.progress
    )
    return rater.rate(Preamble(bits))
