"""The receiver, begun where a pattern was found, with the next of its bits as the preamble."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from photonsync._receive import Detector
from photonsync._tester.lock import Lock
from photonsync._tester.sample import Recent
from photonsync._values.capture import Piece
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import MAX_LENGTH, Preamble

_LEAD = 24  # slots of light before the start: a detector's longest delay, and a pulse's reach
_PREAMBLE_BITS = 256
_TEACHING_SLOTS = 4096
_TEACHING_PHOTONS = 50_000
_TEACHING_SYMBOLS = 2000


class Follower(Detector):
    """It searches for no frame. Its unit of time is the tick, and its nominal rate the lock's."""

    def __init__(
        self, recent: Recent, lock: Lock, scheme: Modulation, link: Link, *, teach: bool = False
    ) -> None:
        symbol = lock.period * scheme.slots
        symbols = min(len(lock.bits), _PREAMBLE_BITS) // scheme.bits
        if teach and scheme.is_on_off:
            lit = lock.photons.between(lock.start, lock.start + _TEACHING_SLOTS * symbol)
            share = min(_TEACHING_PHOTONS / max(len(lit.times), 1), 1)
            symbols = min(len(lock.bits), max(int(_TEACHING_SLOTS * share), symbols))
        symbols = min(symbols, MAX_LENGTH // scheme.slots)
        self.begin = max(math.floor(lock.start - _LEAD * lock.period), recent.begin)
        """When its input begins."""
        self.payload_begin = lock.start + symbols * symbol
        self.symbol = symbol
        first = next(recent.pieces(self.begin, math.inf))[0]
        self._known_start = (lock.start - first) / symbol
        super().__init__(
            Preamble(lock.bits[: symbols * scheme.bits], **scheme.keywords()),
            link,
            kind="tags" if recent.tagged else "counts",
            unit=Fraction(1),
            symbol_rate=1 / Fraction(symbol),
            false_alarm=1,
            payload=(0 if scheme.is_on_off else _TEACHING_SYMBOLS) if teach else "auto",
            most_held=1,
            learn=teach,
        )
        self.take_bits()

    def take(self, piece: Piece) -> bool:
        """Push a piece, and say whether the light has ended."""
        return bool(self.push(piece.values, piece.channels))

    def _core_arguments(self) -> tuple[Preamble, dict[str, Any], Link]:
        preamble, settings, link = super()._core_arguments()
        return preamble, settings | {"known_start": self._known_start}, link

    def _warn(self) -> None:
        """Its warnings are about frames, and the user has sent none."""


def learn_link(recent: Recent, lock: Lock, scheme: Modulation, given: Link) -> Link:
    """The link with the impairments that the first bits of the pattern show."""
    teacher = Follower(recent, lock, scheme, given, teach=True)
    end = teacher.payload_begin + (_TEACHING_SYMBOLS + _LEAD) * teacher.symbol
    for _, piece in recent.pieces(teacher.begin, end):
        teacher.take(piece)
    teacher.finish()
    return teacher.summary().link.replace(clock_ppm=0)


def delays_of(link: Link, period: float) -> dict[int, float]:
    """By channel, in ticks."""
    return {
        place if each.channel is None else each.channel: each.delay * period
        for place, each in enumerate(link.detectors)
    }
