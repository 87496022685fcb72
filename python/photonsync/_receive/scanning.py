"""Reading a whole capture, and reading its beginning again once the link is learned."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Protocol

from photonsync._receive.frame import Frame
from photonsync._support.progress import Progress
from photonsync._values.capture import Capture, Piece

_PROGRESS_STEPS = 10_000
_STEP = 1 << 16  # values; what is read while the link is learned may be read twice
_MOST_HELD_BITS = 2_000_000


class Receiver(Protocol):
    """What a scan needs of a `Detector`."""

    def take(self, piece: Piece | None) -> list[Frame]:
        """The frames that a piece decides. None ends the input."""

    def learning(self) -> tuple[bool, bool]:
        """Whether it is likely to learn more of the link, and whether the link has changed."""

    def bits_read(self) -> int:
        """The bits of all payloads so far, whether or not they have ended."""

    def restart(self) -> None:
        """Forget the input, but not the link."""


def pieces_of(capture: Capture) -> Iterator[Piece]:
    """The capture's pieces, with a column for each detector if it has several."""
    return iter((capture.by_channel or capture.pieces)())


def scan(
    receiver: Receiver,
    capture: Capture,
    progress: Progress | None,
    *,
    may_restart: bool,
    reads_ahead: bool,
) -> Iterator[list[Frame]]:
    """The frames that each piece decides, on the link that the capture's first frames show."""
    first = pieces_of(capture)
    pieces: Iterator[Piece | None] = itertools.chain(first, [None])
    if may_restart and not capture.live:
        held: list[Frame] = []
        try:
            pieces = _learn(receiver, pieces, held, progress)
        except BaseException:
            yield held
            raise
        if receiver.learning()[1] and (again := _again(capture, first)):
            receiver.restart()
            pieces, held = again, []
        yield held
    if reads_ahead and not capture.live:
        yield from _take_while_reading(receiver, pieces, progress)
        return
    for piece in pieces:
        yield receiver.take(piece)
        report(progress, piece)


def _take_while_reading(
    receiver: Receiver, pieces: Iterator[Piece | None], progress: Progress | None
) -> Iterator[list[Frame]]:
    """Another thread reads each piece while the core works on the one before."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(list, itertools.islice(pieces, 1))
        while read := coming.result():
            coming = reader.submit(list, itertools.islice(pieces, 1))
            frames = receiver.take(read[0])
            # The caller's output would have to win the GIL back from the reader at every write.
            wait([coming])
            yield frames
            report(progress, read[0])


def _learn(
    receiver: Receiver, pieces: Iterator[Piece | None], held: list[Frame], progress: Progress | None
) -> Iterator[Piece | None]:
    """Read until the link is known, and return what is left."""
    for piece in pieces:
        if piece is None:
            held += receiver.take(None)
            break
        for begin in range(0, len(piece.values), _STEP):
            frames = receiver.take(part_of(piece, begin, begin + _STEP))
            held += frames
            is_full = receiver.bits_read() > _MOST_HELD_BITS
            if is_full or (frames and not receiver.learning()[0]):
                return itertools.chain([part_of(piece, begin + _STEP, None)], pieces)
        report(progress, piece)
    return iter(())


def _again(capture: Capture, first: Iterator[Piece]) -> Iterator[Piece | None] | None:
    """The capture from its beginning, unless it was made of an iterator that is used up."""
    second = pieces_of(capture)
    piece = None if second is first else next(second, None)
    return None if piece is None else itertools.chain([piece], second, [None])


def part_of(piece: Piece, begin: int, end: int | None) -> Piece:
    """The bins or tags of a piece from `begin` to `end`."""
    has_labels = piece.channels is not None and piece.values.ndim == 1
    channels = (
        piece.channels[begin:end] if has_labels and piece.channels is not None else piece.channels
    )
    return piece._replace(values=piece.values[begin:end], channels=channels)


def report(progress: Progress | None, piece: Piece | None) -> None:
    """Tell how much of the capture has been read with this piece."""
    if progress is not None and piece is not None:
        known = piece.done is not None
        progress(round((piece.done or 0) * _PROGRESS_STEPS), _PROGRESS_STEPS * known)
