"""The receiver, begun where a pattern was found, with the next of its bits as the preamble."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._receive import Detector
from photonsync._tester.lock import Lock, Sought, find_lock
from photonsync._tester.sample import Photons, Recent
from photonsync._values.capture import Piece
from photonsync._values.link import Link, with_measured
from photonsync._values.preamble import MAX_LENGTH, Preamble

_LEAD = 24  # slots of light before the start: a detector's longest delay, and a pulse's reach
_PREAMBLE_BITS = 256
_TRAINING_SLOTS = (4096, 768)
_TRAINING_PHOTONS = 50_000
_TRAINING_SYMBOLS = 2000


class Follower(Detector):
    """It searches for no frame. Its unit of time is the tick, and its nominal rate the lock's.

    With `training`, it learns the link from a preamble of about so many slots.
    """

    def __init__(self, recent: Recent, lock: Lock, link: Link, *, training: int = 0) -> None:
        scheme = lock.sought.scheme
        self.symbol = lock.sought.period * scheme.slots
        self.known = min(len(lock.bits), _PREAMBLE_BITS, MAX_LENGTH // scheme.slots * scheme.bits)
        if training and scheme.is_on_off:
            lit = lock.photons.between(lock.start, lock.start + training * self.symbol)
            share = min(_TRAINING_PHOTONS / max(len(lit.times), 1), 1)
            self.known = min(len(lock.bits), max(int(training * share), self.known))
        self.known -= self.known % scheme.bits
        """The bits of its preamble."""
        self.begin = max(math.floor(lock.start - _LEAD * lock.sought.period), recent.begin)
        """When its input begins."""
        self.payload_begin = lock.start + self.known // scheme.bits * self.symbol
        first = next(recent.pieces(self.begin, math.inf))[0]
        self._own = {"known_start": (lock.start - first) / self.symbol}
        if lock.sought.pattern.core.cycle().size:
            self._own["lit_share"] = float(np.clip(lock.bits.mean(), 0.01, 0.99))
        super().__init__(
            Preamble(lock.bits[: self.known], **scheme.keywords()),
            link,
            kind="tags" if recent.tagged else "counts",
            unit=Fraction(1),
            symbol_rate=1 / Fraction(self.symbol),
            false_alarm=1,
            payload=_TRAINING_SYMBOLS if training else "auto",
            most_held=1,
            learn=bool(training),
        )
        self._sample_room = 0
        self.take_bits()

    def take(self, piece: Piece) -> bool:
        """Push a piece, and say whether the light has ended."""
        return bool(self.push(piece.values, piece.channels))

    def take_slots(self) -> tuple[NDArray[np.float32], NDArray[np.uint64]]:
        """The soft bits since the last call, and with on-off keying the photons of each."""
        blocks = self._core.take_bits()
        photons = (each[3] for each in blocks if each[3] is not None)
        return (
            np.concatenate([np.empty(0, np.float32), *(each[2] for each in blocks)]),
            np.concatenate([np.empty(0, np.uint64), *photons]),
        )

    def read_until(self, recent: Recent, end: float) -> None:
        """Take the light up to a time, and finish."""
        for _, piece in recent.pieces(self.begin, end):
            self.take(piece)
        self.finish()

    def link(self) -> Link:
        """With what has been learned."""
        seen = self._core.summary()
        return with_measured(self._link, seen["link"]) if seen["learned"] else self._link

    def _core_arguments(self) -> tuple[Preamble, dict[str, Any], Link]:
        preamble, settings, link = super()._core_arguments()
        return preamble, settings | self._own, link

    def _warn(self) -> None:
        """Give no warnings: they are about frames, and the user has sent none."""


def learn_link(recent: Recent, lock: Lock, given: Link) -> Link:
    """The link with the impairments that the first bits of the pattern show.

    A clock that wanders along a long preamble can pass for one, so a shorter one is tried too.
    The link whose soft bits then predict the pattern best is kept.
    """
    links = []
    for slots in _TRAINING_SLOTS if lock.sought.scheme.is_on_off else _TRAINING_SLOTS[:1]:
        trainer = Follower(recent, lock, given, training=slots)
        trainer.read_until(
            recent, trainer.payload_begin + (_TRAINING_SYMBOLS + _LEAD) * trainer.symbol
        )
        if (learned := trainer.link().replace(clock_ppm=given.clock_ppm)) == given:
            break
        links.append(learned)
    return (
        min([*links, given], key=lambda link: _cross_entropy(recent, lock, link))
        if links
        else given
    )


def lock_on(photons: Photons, begin: float, end: float, like: Sought, link: Link) -> Lock | None:
    """The pattern between two times, once the detectors' delays are removed."""
    delays = {
        place if each.channel is None else each.channel: each.delay * like.period
        for place, each in enumerate(link.detectors)
    }
    locks = (find_lock(view, begin, end, like) for view in photons.views(delays))
    return next(filter(None, locks), None)


def _cross_entropy(recent: Recent, lock: Lock, link: Link) -> float:
    """The mean cross-entropy, in nats, of the lock's bits when they are read on this link."""
    begin, end = math.floor(lock.start), lock.start + lock.sought.span(len(lock.bits))
    own = lock_on(recent.photons(begin, end), 0, end - begin, lock.sought, link)
    if own is None:
        return math.inf
    reader = Follower(recent, own.moved(begin), link)
    reader.read_until(recent, end)
    sent = own.bits[reader.known :]
    llr = reader.take_slots()[0][: len(sent)]
    if not llr.size:
        return math.inf
    return float(np.logaddexp(0, np.where(sent[: len(llr)], llr, -llr).clip(-9, 9)).mean())
