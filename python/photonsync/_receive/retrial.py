"""A second look, with other settings, at light in which no frame was found."""

import statistics
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from photonsync import _core
from photonsync._support.errors import InputError
from photonsync._values.capture import Piece
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble

MAX_RATE_TOLERANCE = 0.05
# A drift of up to this many symbols over the preamble biases starts, but loses no frame.
_SMALL_DRIFT = 0.2
# Symbols times rates to try: about a second's work.
_BUDGET = 6e7
_ENOUGH_FRAMES = 5
_CLEAR_MARGIN = 1.0  # of score, over the threshold
_CHUNK = 1 << 20


class BetterFit(NamedTuple):
    """How what was sent differs from what was looked for. `clock_ppm` is None if it does not.

    A fit is `doubtful` if it rests on one faint frame, which chance can favour.
    """

    inverted: bool = False
    reversed: bool = False
    clock_ppm: float | None = None
    doubtful: bool = False

    def __bool__(self) -> bool:
        return self.inverted or self.reversed or self.clock_ppm is not None

    def applied_to(self, preamble: Preamble) -> Preamble:
        """The bits that fit better."""
        bits = [int(bit) ^ self.inverted for bit in preamble]
        return Preamble(bits[::-1] if self.reversed else bits)

    def drift(self, preamble: Preamble, link: Link) -> float:
        """Symbols by which the frames gain on the link's clock, or lose, over the preamble."""
        error = 0 if self.clock_ppm is None else self.clock_ppm - link.clock_ppm
        return abs(error) * 1e-6 * len(preamble)


def retry(
    pieces: Iterable[Piece],
    preamble: Preamble,
    make: Callable[[Preamble, float], _core.detector.Detector],
    push: Callable[[_core.detector.Detector, Piece], list[dict[str, Any]]],
    link: Link,
) -> BetterFit:
    """Look for the preamble inverted, reversed and at other rates.

    `make` builds a detector from bits and a rate tolerance, and `push` gives it a piece.
    """
    length = len(preamble)
    tolerance = min(MAX_RATE_TOLERANCE, 32 / length)
    detectors = {}
    for change in (BetterFit(), BetterFit(True), BetterFit(False, True), BetterFit(True, True)):
        try:
            detectors[change] = make(change.applied_to(preamble), 0 if change else tolerance)
        except InputError:  # too short or too long for this search, or no light when inverted
            continue

    found: dict[BetterFit, list[dict[str, Any]]] = {change: [] for change in detectors}
    most_symbols = _BUDGET / (2 * tolerance * length + 4)
    for piece in _in_chunks(pieces):
        for change, detector in detectors.items():
            found[change] += push(detector, piece)
        seen = max((each.summary()["symbols"] for each in detectors.values()), default=0)
        if seen > most_symbols or any(len(rows) >= _ENOUGH_FRAMES for rows in found.values()):
            break
    for change, detector in detectors.items():
        found[change] += detector.finish()

    best = max(found, key=lambda change: sum(row["score"] for row in found[change]), default=None)
    if best is None or not found[best]:
        return BetterFit()
    rows = found[best]
    doubtful = len(rows) == 1 and rows[0]["score"] < detectors[best].threshold() + _CLEAR_MARGIN
    if best:
        return best._replace(doubtful=doubtful)
    fit = BetterFit(
        clock_ppm=statistics.median(row["clock_ppm"] for row in rows), doubtful=doubtful
    )
    return fit if fit.drift(preamble, link) > _SMALL_DRIFT else BetterFit()


def _in_chunks(pieces: Iterable[Piece]) -> Iterable[Piece]:
    for values, channels, _ in pieces:
        for first in range(0, len(values), _CHUNK):
            part = slice(first, first + _CHUNK)
            yield Piece(values[part], None if channels is None else channels[part])
