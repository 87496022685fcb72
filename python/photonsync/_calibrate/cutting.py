"""Cutting the frames out of a capture, in one pass and in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._receive import Detector, Frame
from photonsync._values.capture import Capture, Piece

MARGIN = 2
"""Symbols kept on each side of a preamble."""


@dataclass(frozen=True)
class Cut:
    """One frame's photons: `counts[i]` in bin `bins[i]` of detector `channels[i]`, in order.

    There are `size` bins of `width` symbols. The first begins `begin` symbols after the
    correlation peak.
    """

    bins: NDArray[np.int64]
    counts: NDArray[np.float64]
    channels: NDArray[np.uint8]
    size: int
    width: float
    begin: float

    @property
    def times(self) -> NDArray[np.float64]:
        """The centre of each photon's bin, in symbols after the correlation peak."""
        return self.begin + (self.bins + 0.5) * self.width

    def rebinned(self, factor: int) -> Cut:
        """The same photons in bins that are `factor` times as wide."""
        bins = self.bins // factor
        order = np.lexsort((self.channels, bins))
        bins, channels = bins[order], self.channels[order]
        is_new = np.ones(len(bins), bool)
        is_new[1:] = (bins[1:] != bins[:-1]) | (channels[1:] != channels[:-1])
        firsts = np.flatnonzero(is_new)
        counts = np.add.reduceat(self.counts[order], firsts)
        size, width = self.size // factor, self.width * factor
        return Cut(bins[firsts], counts, channels[firsts], size, width, self.begin)


def cut_frames(
    capture: Capture, detector: Detector, length: float, per_symbol: Fraction
) -> Iterator[tuple[Frame, Cut]]:
    """Each frame that the capture holds whole, with its margins, as the detector finds it."""
    recent = _Recent(capture.kind == "tags")
    size = math.ceil((length + 2 * MARGIN) * per_symbol)
    waiting: list[Frame] = []

    def ready() -> Iterator[tuple[Frame, Cut]]:
        while waiting:
            frame = waiting[0]
            lead = math.floor((frame.offset - MARGIN) * per_symbol)
            first = frame.reference + lead
            if first + size > recent.end:
                return
            del waiting[0]
            if first >= recent.begin:
                begin = float(lead / per_symbol) - frame.offset
                yield frame, Cut(*recent.take(first, size), size, float(1 / per_symbol), begin)

    for piece in capture.pieces():
        waiting += detector.push(piece.values, piece.channels)
        recent.add(piece)
        yield from ready()
        recent.keep_last(math.ceil((detector.delay + length + 4 * MARGIN) * per_symbol))
    waiting += detector.finish()
    yield from ready()


class _Recent:
    """The capture from bin or tick `begin` to `end`."""

    def __init__(self, tagged: bool) -> None:
        self.begin = self.end = 0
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
