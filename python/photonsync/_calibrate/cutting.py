"""Cutting the frames out of a capture, in one pass and in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._receive import Detector, Frame
from photonsync._receive.columns import column_tags
from photonsync._receive.scanning import pieces_of
from photonsync._receive.timebase import TimeBase
from photonsync._values.capture import Capture, Piece

# Symbols kept on each side of a preamble: with one detector, and with several, for their delays.
_MARGINS = (3, 19)


@dataclass(frozen=True)
class Cut:
    """One frame's photons: `counts[i]` in bin `bins[i]` of detector `channels[i]`, in order.

    There are `size` bins of `width` symbols. The first begins `begin` symbols after the
    frame's start.
    """

    bins: NDArray[np.int64]
    counts: NDArray[np.float64]
    channels: NDArray[np.uint8]
    size: int
    width: float
    begin: float

    @property
    def times(self) -> NDArray[np.float64]:
        """The centre of each photon's bin, in symbols after the frame's start."""
        return self.begin + (self.bins + 0.5) * self.width

    @property
    def end(self) -> float:
        """When the last bin ends."""
        return self.begin + self.size * self.width


def cut_frames(
    capture: Capture, detector: Detector, length: float, base: TimeBase
) -> Iterator[tuple[Frame, Cut]]:
    """Each frame that the capture holds whole, with its margins, as the detector finds it.

    `length` and the cuts count slots.
    """
    per_slot = base.per_symbol / base.slots
    recent = _Recent(capture.kind == "tags" or capture.by_channel is not None)
    waiting: list[Frame] = []

    def ready(*, ended: bool) -> Iterator[tuple[Frame, Cut]]:
        margin = _MARGINS[recent.has_several]
        while waiting:
            frame = waiting[0]
            offset = frame.offset * base.slots
            first, end = (
                frame.reference + math.floor((offset + time) * per_slot)
                for time in (-margin, length + margin)
            )
            if end > recent.end and not ended:
                return
            del waiting[0]
            first, end = max(first, recent.begin), min(end, recent.end)
            begin = float((first - frame.reference) / per_slot) - offset
            cut = Cut(*recent.take(first, end - first), end - first, float(1 / per_slot), begin)
            if cut.begin < -1 and cut.end > length + 1:
                yield frame, cut

    bins = 0
    for piece in pieces_of(capture):
        waiting += detector.push(piece.values, piece.channels)
        recent.add(column_tags(piece, bins) if capture.by_channel else piece)
        bins += len(piece.values)
        yield from ready(ended=False)
        recent.keep_last(
            math.ceil((detector.delay * base.slots + length + 3 * _MARGINS[1]) * per_slot)
        )
    waiting += detector.finish()
    yield from ready(ended=True)


class _Recent:
    """The capture from bin or tick `begin` to `end`."""

    def __init__(self, tagged: bool) -> None:
        self.begin = self.end = 0
        self.has_several = False
        self._tagged = tagged
        self._values: NDArray[Any] = np.empty(0, np.int64)
        self._channels = np.empty(0, np.uint8)

    def add(self, piece: Piece) -> None:
        if not len(piece.values):
            return
        is_first = not len(self._values)
        self._values = piece.values if is_first else np.concatenate([self._values, piece.values])
        if self._tagged:
            zeros = np.zeros(len(piece.values), np.uint8)
            labels = zeros if piece.channels is None else piece.channels
            self._channels = np.concatenate([self._channels, labels])
            self.has_several |= bool(self._channels.min() < self._channels.max())
            self.begin = int(piece.values[0]) if is_first else self.begin
            self.end = int(piece.values[-1])
        else:
            self.end += len(piece.values)

    def keep_last(self, span: int) -> None:
        begin = max(self.begin, self.end - span)
        drop = np.searchsorted(self._values, begin) if self._tagged else begin - self.begin
        self._values, self._channels = self._values[drop:].copy(), self._channels[drop:]
        self.begin = begin

    def take(
        self, first: int, size: int
    ) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.uint8]]:
        if self._tagged:
            inside = slice(*np.searchsorted(self._values, [first, first + size]))
            bins = self._values[inside] - first
            return bins, np.ones(len(bins)), self._channels[inside].copy()
        counts = self._values[first - self.begin :][:size]
        bins = np.flatnonzero(counts).astype(np.int64)
        return bins, counts[bins].astype(np.float64), np.zeros(len(bins), np.uint8)
