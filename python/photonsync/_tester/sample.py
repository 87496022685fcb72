"""The recent light, kept so that it can be searched and read again. Times are in ticks or bins."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._receive.scanning import part_of
from photonsync._values.capture import Kind, Piece

_MOST_CHANNELS = 8


class Photons(NamedTuple):
    """The middles of the ticks or bins that hold photons, in order, and how many each holds."""

    times: NDArray[np.float64]
    counts: NDArray[np.float64] | None = None
    channels: NDArray[np.uint8] | None = None

    def between(self, begin: float, end: float) -> Photons:
        """Those in a stretch of time."""
        return self._chosen(slice(*np.searchsorted(self.times, (begin, end))))

    def binned(self, begin: float, width: float, size: int) -> NDArray[np.float64]:
        """The photons in `size` bins from `begin` on."""
        own = self.between(begin, begin + width * size)
        bins = ((own.times - begin) / width).astype(np.intp)
        return np.bincount(bins, own.counts, size)[:size].astype(float, copy=False)

    def views(self, delays: Mapping[int, float]) -> Iterator[Photons]:
        """All channels without their `delays`, and then each alone, as one may drown the others."""
        if self.channels is None or not len(self.times):
            yield self
            return
        moved = self
        if any(delays.values()):
            table = np.array([delays.get(channel, 0.0) for channel in range(256)])
            moved = self._replace(times=self.times - table[self.channels])
            moved = moved._chosen(np.argsort(moved.times, kind="stable"))
        yield moved
        sizes = np.bincount(self.channels)
        if np.count_nonzero(sizes) > 1:
            for channel in np.argsort(-sizes)[: min(np.count_nonzero(sizes), _MOST_CHANNELS)]:
                yield moved._chosen(moved.channels == channel)

    def _chosen(self, which: slice | NDArray[np.intp] | NDArray[np.bool_]) -> Photons:
        return Photons(*(None if each is None else each[which] for each in self))  # type: ignore[arg-type]


class Recent:
    """Pieces of a capture, with their places on its clock. Time 0 is the first tag or bin."""

    def __init__(self, kind: Kind) -> None:
        self.tagged = kind == "tags"
        self.origin = 0
        self.end = 0
        """Nothing more will come before this time."""
        self.total = 0
        """The photons so far."""
        self._pieces: deque[tuple[int, int, int, Piece]] = deque()  # begin, end, events

    @property
    def begin(self) -> int:
        """Of what is kept."""
        return self._pieces[0][0] if self._pieces else self.end

    def append(self, piece: Piece) -> None:
        """Take the next piece, which is not empty."""
        values = piece.values
        if self.tagged:
            self.origin = self.origin if self.total else int(values[0])
            begin, end = int(values[0]) - self.origin, int(values[-1]) - self.origin
            photons = events = len(values)
        else:
            begin, end = self.end, self.end + len(values)
            photons, events = int(values.sum(dtype=np.uint64)), int(np.count_nonzero(values))
        self._pieces.append((begin, end, events, piece._replace(values=values.copy())))
        self.end, self.total = end, self.total + photons

    def forget_before(self, time: float) -> None:
        """Whole pieces only."""
        while self._pieces and self._pieces[0][1] < time:
            self._pieces.popleft()

    def size(self, since: float) -> int:
        """About how many ticks or bins hold photons from that time on. Dark bins count a little."""
        kept = (each for each in self._pieces if each[1] >= since)
        return sum(events + len(piece.values) // 64 for _, _, events, piece in kept)

    def pieces(self, begin: int, end: float) -> Iterator[tuple[int, Piece]]:
        """What lies between two times, and when each piece of it begins."""
        for first, last, _, piece in self._pieces:
            if last < begin or first >= end:
                continue
            limits = [max(begin, first), int(min(end, last + 1))]
            if self.tagged:
                low, high = np.searchsorted(piece.values, [self.origin + each for each in limits])
            else:
                low, high = (each - first for each in limits)
            if len((part := part_of(piece, int(low), int(high))).values):
                yield int(part.values[0]) - self.origin if self.tagged else limits[0], part

    def next_photon(self, time: float) -> float:
        """When the first from that time on came, or else `end`."""
        for first, piece in self.pieces(int(time), np.inf):
            if self.tagged:
                return first
            if piece.values.any():
                return first + int(
                    np.unravel_index(np.argmax(piece.values > 0), piece.values.shape)[0]
                )
        return max(self.end, time)

    def photons(self, begin: int, end: float) -> Photons:
        """Those between two times. Theirs count from `begin`."""
        parts = []
        for first, piece in self.pieces(begin, end):
            if self.tagged:
                times = piece.values - piece.values[0] + (first - begin + 0.5)
                parts.append(Photons(times, None, piece.channels))
                continue
            places = np.nonzero(piece.values)
            channels = None if piece.channels is None else piece.channels[places[-1]]
            counts = piece.values[places].astype(float)
            parts.append(Photons(places[0].astype(float) + (first - begin + 0.5), counts, channels))
        if not parts:
            return Photons(np.empty(0))
        columns = zip(*parts, strict=True)
        return Photons(*(None if each[0] is None else np.concatenate(each) for each in columns))  # type: ignore[arg-type]
