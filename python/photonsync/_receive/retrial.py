"""A second look, with other settings, at light in which no frame was found."""

import statistics
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from photonsync import _core
from photonsync._support.errors import InputError
from photonsync._support.units import CRYSTAL_RANGE, MAX_RATE_TOLERANCE
from photonsync._values.capture import Piece
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble

# A drift of up to this many symbols over the preamble biases starts, but loses no frame.
_SMALL_DRIFT = 0.2
# Beyond this many, frames that are sought at one rate are lost or misplaced.
LARGE_DRIFT = 0.5
# Symbols times rates to try: about a second's work.
_BUDGET = 6e7
# A search for trains takes as long for so many symbols at this tolerance.
_REPEAT_BUDGET = 1e6
_REPEAT_TOLERANCE = 0.01
_ENOUGH_FRAMES = 5
_CLEAR_MARGIN = 1.0  # of score, over the threshold
_CHUNK = 1 << 18


class BetterFit(NamedTuple):
    """How what was sent differs from what was looked for. A number is None if it does not.

    A fit is `doubtful` if it rests on one faint frame, which chance can favour.
    """

    inverted: bool = False
    reversed: bool = False
    clock_ppm: float | None = None
    doubtful: bool = False
    spacing: float | None = None
    """Symbols from start to start, of frames that do not keep the period given."""

    def __bool__(self) -> bool:
        return self != BetterFit()

    def applied_to(self, preamble: Preamble) -> Preamble:
        """The bits that fit better."""
        bits = [int(bit) ^ self.inverted for bit in preamble]
        return Preamble(bits[::-1] if self.reversed else bits)

    def drift(self, preamble: Preamble, link: Link) -> float:
        """Symbols by which the frames gain on the link's clock, or lose, over the preamble."""
        error = 0 if self.clock_ppm is None else self.clock_ppm - link.clock_ppm
        return abs(error) * 1e-6 * len(preamble)


class _Trial(NamedTuple):
    change: BetterFit
    tolerance: float = 0
    period: float | None = None

    def most_symbols(self, length: int) -> float:
        """How much of the light it may search, for a preamble of `length`."""
        if self.period is None:
            return _BUDGET / (2 * _widest_tolerance(length) * length + 4)
        return _REPEAT_BUDGET / max(self.tolerance / _REPEAT_TOLERANCE, 1)


def _widest_tolerance(length: int) -> float:
    return min(MAX_RATE_TOLERANCE, 32 / length)


def retry(
    pieces: Iterable[Piece],
    preamble: Preamble,
    make: Callable[[Preamble, float, float | None], _core.detector.Detector],
    push: Callable[[_core.detector.Detector, Piece], list[dict[str, Any]]],
    link: Link,
    period: float | None = None,
) -> BetterFit:
    """Look for the preamble inverted, reversed, at other rates and at other periods.

    `make` builds a detector from bits, a rate tolerance and a period, and `push` gives it a piece.
    """
    length = len(preamble)
    tolerance = _widest_tolerance(length)
    miswired = (BetterFit(True), BetterFit(False, True), BetterFit(True, True))
    trials = [_Trial(BetterFit(), tolerance), *map(_Trial, miswired)]
    if period is not None:
        trials += [_Trial(change, 0, period) for change in miswired]
        # The usual mistake is to leave the preamble out of the period.
        trials += [_Trial(BetterFit(), _REPEAT_TOLERANCE, period + more) for more in (0, length)]
        trials += [_Trial(BetterFit(), tolerance, period)]
    detectors = {}
    for trial in trials:
        try:
            bits = trial.change.applied_to(preamble)
            detectors[trial] = make(bits, trial.tolerance, trial.period)
        except InputError:  # too short or too long for this search, or no light when inverted
            continue

    found: dict[_Trial, list[dict[str, Any]]] = {trial: [] for trial in detectors}
    running = dict(detectors)
    for piece in _in_chunks(pieces):
        for trial, detector in list(running.items()):
            found[trial] += push(detector, piece)
            if detector.summary()["symbols"] > trial.most_symbols(length):
                found[trial] += running.pop(trial).finish()
        if not running or any(len(rows) >= _ENOUGH_FRAMES for rows in found.values()):
            break
    for trial, detector in running.items():
        found[trial] += detector.finish()

    # Frames that are found alone show their own rate, and a train shows only its spacing.
    hits = [trial for trial in found if found[trial]]
    hits = [trial for trial in hits if not trial.period and len(found[trial]) > 1] or hits
    if not hits:
        return BetterFit()
    best = max(hits, key=lambda trial: sum(row["score"] for row in found[trial]))
    rows = found[best]
    doubtful = len(rows) == 1 and rows[0]["score"] < detectors[best].threshold() + _CLEAR_MARGIN
    if best.change:
        return best.change._replace(doubtful=doubtful)
    if best.period:
        # A train may fill only some of its slots, so the spacing is taken from the frames.
        steps = [b["start"] - a["start"] for a, b in pairwise(rows)] or [best.period]
        usual = statistics.median_low(steps)
        spacing = statistics.fmean(step for step in steps if abs(step - usual) < 1)
        spacing /= 1 + 1e-6 * link.clock_ppm
        if abs(spacing / best.period - 1) < CRYSTAL_RANGE:
            spacing = best.period
        return BetterFit(spacing=None if spacing == period else spacing)
    fit = BetterFit(
        clock_ppm=statistics.median(row["clock_ppm"] for row in rows), doubtful=doubtful
    )
    return fit if fit.drift(preamble, link) > _SMALL_DRIFT else BetterFit()


def _in_chunks(pieces: Iterable[Piece]) -> Iterable[Piece]:
    for values, channels, _ in pieces:
        for first in range(0, len(values), _CHUNK):
            part = slice(first, first + _CHUNK)
            yield Piece(values[part], None if channels is None else channels[part])
