"""Counts the errors in frames whose payloads are known."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections import deque

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._receive import Detector, Frame, Status
from photonsync._receive.detector import time_base_of
from photonsync._support.errors import InputError
from photonsync._tester.lock import MOST_BITS, eye_of
from photonsync._tester.results import BitErrors, Eye
from photonsync._tester.sample import Recent
from photonsync._tester.tally import Blocks, Tally
from photonsync._values.bits import Bits, Pattern, scrambled
from photonsync._values.capture import Piece
from photonsync._values.preamble import Preamble

_SURE_NATS = 12
_SUREST_BIT = 2.0  # nats; soft bits may be too sure
_SLIP_ERRORS = 30  # more than the soft bits expect, for a slip to be looked for
_BITS_AT_ONCE = 1 << 22
_SPAN = 1024


class FrameTester:
    """Each frame is compared with its row of `sent`. Rows are sent in turn, and then again."""

    def __init__(
        self, detector: Detector, preamble: Preamble, sent: Bits, *, scramble: bool
    ) -> None:
        self._detector, self._preamble, self._sent = detector, preamble, sent
        self._scramble = scramble
        self._base = time_base_of(detector)
        self.tick = None if self._base.tick is None else float(self._base.tick)
        self._recent = Recent(self._base.kind)
        self._eye: Eye | None = None
        self._total, self._latest, self._blocks = Tally(), Tally(), Blocks()
        self._row, self._start = -1, math.nan
        self._gaps: deque[float] = deque(maxlen=9)
        self._slips = self._uncounted = 0
        self._evidence = 0.0

    def push(self, piece: Piece) -> None:
        """Take the next piece of the capture."""
        if self._eye is None and len(piece.values):
            kept = self._detector.delay * float(self._base.per_symbol)
            self._recent.forget_before(self._recent.end - 2 * kept)
            self._recent.append(piece)
        self._count(self._detector.push(piece.values, piece.channels))

    def advance(self, tick: int) -> None:
        """Say that no tag will come before `tick`."""
        self._count(self._detector.advance(tick))

    def finish(self) -> None:
        """End the input."""
        self._count(self._detector.finish())

    def status(self) -> Status:
        """Of the stretch since the last call."""
        seen, latest, self._latest = self._detector.status(), self._latest, Tally()
        return dataclasses.replace(seen, ber=latest.errors / latest.bits if latest.bits else None)

    def has_counted(self) -> bool:
        """Whether there is a result."""
        return self._total.bits > 0

    def result(self) -> BitErrors:
        """Raises `InputError` if no frame was found, or they hold other bits."""
        total, seen = self._total, self._detector.summary()
        if not total.bits or self._eye is None:
            causes = seen.causes or ("The capture ends before any payload; record for longer.",)
            raise InputError(f"no frame was found, so no error can be counted. {' '.join(causes)}")
        if self._evidence < 0:
            raise InputError(
                f"the payloads of the {total.frames:,} frames are not the bits that were given as "
                "sent; check that file (--sent), the symbols in a payload (--payload), and that "
                "both ends scramble or neither does (--scramble)"
            )
        stretch = 1 + 1e-6 * float(np.nan_to_num(total.mean("clock_ppm")))
        rate = self._base.symbol_rate
        return BitErrors.of(
            total,
            self._blocks,
            self._preamble.scheme,
            symbol=stretch,
            length=seen.symbols,
            link=seen.link,
            symbol_rate=None if rate is None else float(rate) / stretch,
            chips=None if self._recent.tagged else float(self._base.chips) * stretch,
            slips=self._slips,
            inverted=False,
            uncounted=self._uncounted,
            frames=total.frames,
            learned=seen.learned,
            eye=self._eye,
        )

    def _count(self, frames: list[Frame]) -> None:
        self._detector.take_bits()
        scheme = self._preamble.scheme
        for frame in frames:
            if not frame.llr.size or (sent := self._row_of(frame)) is None:
                continue
            start = (frame.reference - self._recent.origin) / float(self._base.per_symbol)
            start += frame.offset
            self._eye = self._eye or self._eye_of(frame, start, sent)
            firsts, bits, errors = self._spans(frame, sent)
            times = start + self._preamble.length + firsts / scheme.bits
            # No block is so short that it could lie between two payloads.
            width = min(2 * (self._preamble.length + sent.size / scheme.bits), 4 * _SPAN)
            self._blocks.add(times, bits, errors, width)
            self._uncounted += sent.size - int(bits.sum())
            for tally in (self._total, self._latest):
                tally.frames += 1
                tally.bits += int(bits.sum())
                tally.errors += int(errors.sum())
            if frame.clock_ppm_std and not frame.clock_lost:
                self._total.add_light(frame.clock_ppm_std**-2, clock_ppm=frame.clock_ppm)
            self._total.add_light(1, signal=frame.signal, background=frame.background)

    def _row_of(self, frame: Frame) -> Bits | None:
        """The row that the frames' spacing predicts, unless another fits significantly better."""
        rows, size = len(self._sent), frame.llr.size
        llr = np.clip(frame.llr, -_SUREST_BIT, _SUREST_BIT)
        if_zeros = float(np.sum(math.log(2) - np.logaddexp(0, -llr)))
        gap = frame.start - self._start
        steps = max(round(gap / statistics.median(self._gaps)), 1) if self._gaps else 1
        row = (self._row + steps) % rows
        nats = if_zeros - float(self._sent[row, :size] @ llr)
        if nats < max(_SURE_NATS, if_zeros - float(llr[llr < 0].sum()) - 0.2 * np.abs(llr).sum()):
            parts = np.array_split(self._sent[:, :size], self._sent.size // _BITS_AT_ONCE + 1)
            others = if_zeros - np.concatenate([part @ llr for part in parts])
            others -= math.log(rows) + _SURE_NATS / 2
            if others.max() > max(nats, 0):
                row, nats = int(others.argmax()), float(others.max())
                steps = (row - self._row - 1) % rows + 1
        if nats < 0 and frame.mismatches:
            return None  # data that resembles the preamble
        if not math.isnan(gap):
            self._gaps.append(gap / steps)
            self._uncounted += (steps - 1) * self._sent.shape[1] * (rows > 1)
        self._row, self._start = row, frame.start
        self._evidence += max(nats, -_SURE_NATS)
        sent: Bits = self._sent[row]
        return sent

    def _spans(self, frame: Frame, sent: Bits) -> NDArray[np.int64]:
        """The first bit, the bits and the errors of each stretch that counts."""
        wrong = frame.bits != sent[: frame.bits.size]
        expected = float(np.sum(1 / (1 + np.exp(np.minimum(np.abs(frame.llr), 50)))))
        on_air = self._on_air(sent)
        if wrong.sum() > 1.2 * expected + _SLIP_ERRORS and 0 < on_air.sum() < sent.size:
            counter = _core.tester.ErrorCounter(Pattern.of(on_air).core)
            flips = (on_air != sent)[: wrong.size]
            spans = (
                counter.take(np.where(flips, -frame.llr, frame.llr), np.empty(0, np.uint64), True)
                .reshape(-1, 3)
                .T
            )
            if counter.slips():
                self._slips += counter.slips()
                self._evidence += 2 * _SURE_NATS
                return spans
        firsts = np.arange(0, wrong.size, _SPAN)
        errors = np.add.reduceat(wrong, firsts, dtype=np.int64)
        return np.array([firsts, np.diff(firsts, append=wrong.size), errors])

    def _on_air(self, sent: Bits) -> Bits:
        return scrambled(sent) if self._scramble else sent

    def _eye_of(self, frame: Frame, start: float, sent: Bits) -> Eye:
        scheme, symbol = self._preamble.scheme, float(self._base.per_symbol)
        begin = math.floor(start * symbol)
        payload = self._on_air(sent)[: min(frame.bits.size, MOST_BITS // scheme.bits * scheme.bits)]
        bits = np.concatenate([np.asarray(self._preamble, np.uint8), payload])
        period = symbol / scheme.slots * (1 + 1e-6 * (frame.clock_ppm or 0))
        photons = self._recent.photons(begin, begin + (bits.size / scheme.bits + 1) * 1.1 * symbol)
        self._recent.forget_before(math.inf)
        return eye_of(photons, start * symbol - begin, period, scheme.to_slots(bits))
