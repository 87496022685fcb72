"""Synthetic captures whose true starts are known."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._channel.payloads import plan_payloads, refuse_for_pattern
from photonsync._channel.saving import Recording, save_capture
from photonsync._files.bits import pattern_from
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike
from photonsync._support.progress import Progress
from photonsync._values.bits import Bits, BitsLike, scrambled
from photonsync._values.capture import Capture, Kind, Piece
from photonsync._values.link import Link, saved_rate
from photonsync._values.modulation import ON_OFF
from photonsync._values.preamble import (
    Preamble,
    PreambleLike,
    link_for,
)
from photonsync._values.result import Result

_PICOSECOND = units.SECONDS["ps"]
_LONGEST = 10**10
_PATTERN = 100_000
_TAG_RATE = 1e6
_FASTEST = 1e10

_Restart = Callable[[], _core.channel.Generator]


@dataclass(frozen=True, eq=False)
class Generated(Result):
    """A generated capture and the truth about it.

    `starts` and `duration` are in symbols. `start_ps` gives the starts in picoseconds, if there is
    a `symbol_rate`. `gains` is each frame's fading gain. `capture` draws its light as it is read,
    the same each time, so it may be larger than memory.
    """

    kind: Kind
    duration: int
    chips: int
    symbol_rate: float | None
    starts: NDArray[np.float64]
    start_ps: NDArray[np.int64] | None
    gains: NDArray[np.float64] = field(repr=False)
    capture: Capture = field(repr=False)
    _restart: _Restart = field(repr=False)
    _expected_values: float = field(repr=False)
    _slots: int = field(repr=False)
    _scramble: bool = field(default=False, repr=False)
    _pattern: Bits | None = field(default=None, repr=False)

    @functools.cached_property
    def values(self) -> NDArray[np.integer]:
        """The whole capture in memory: a count for each chip, or time tags in picoseconds."""
        size = 2 * self._expected_values * next(self.capture.pieces()).values.itemsize
        checks.fits_in_memory(size, "the whole capture", "save it, or read capture.pieces()")
        return self.capture.read().values

    @functools.cached_property
    def payload(self) -> NDArray[np.uint8]:
        """The bits that follow each preamble, a row for each frame."""
        if not len(self.starts):
            return np.empty((0, 0), np.uint8)
        checks.fits_in_memory(16 * self.duration, "the payload", "ask for fewer frames")
        generator = self._restart()
        return np.stack([generator.payload(frame) for frame in range(len(self.starts))])

    @functools.cached_property
    def sent(self) -> NDArray[np.uint8]:
        """The bits that a receiver should give: the pattern's, or `payload` before scrambling."""
        if self._pattern is not None:
            return self._pattern
        return scrambled(self.payload) if self._scramble else self.payload

    def _sent_rows(self) -> Iterator[Bits]:
        if self._pattern is not None:
            yield self._pattern
        generator = self._restart()
        for row in map(generator.payload, range(len(self.starts))):
            yield scrambled(row) if self._scramble else row

    def save(self, path: PathLike, *, progress: Progress | None = None) -> None:
        """Write the capture, a piece at a time, as .npy, .npz, or text (.txt or .csv).

        An .npz file also holds `starts` and `sent`.
        """
        made = Recording(
            self.capture,
            self.duration,
            self.chips,
            self.starts,
            self._expected_values,
            self._sent_rows,
            self._slots,
        )
        save_capture(path, made, progress)


def generate(
    preamble: PreambleLike | None = None,
    link: Link | None = None,
    *,
    frames: int | None = None,
    payload: int = 0,
    kind: Kind = "counts",
    symbol_rate: units.Rate | None = None,
    seed: int = 0,
    gap: int | None = None,
    margin: int | None = None,
    duration: int | None = None,
    offset: float | None = None,
    modulation: str | None = None,
    guard: int | None = None,
    data: BitsLike | None = None,
    pattern: BitsLike | None = None,
    scramble: bool = False,
) -> Generated:
    """Send frames through a link, and record counts per chip or time tags in picoseconds.

    A frame is the preamble and then `payload` symbols of fair bits. The link's `surround` fills
    `gap` symbols between frames, and `margin` symbols before the first and after the last. Both
    default to the preamble's length. It also pads the capture to `duration` symbols, which is how
    to record light without frames.

    `data` gives the payloads' bits: bytes, bits, a row of bits for each frame, or a file. It is cut
    into as many `frames` as it needs, with zeros to fill the last, and repeats if more are asked
    for. Without `payload` it is all one. `scramble` adds a pseudo-random sequence to each payload.

    `pattern` sends "prbs7" to "prbs31", or bits that repeat, for `duration` symbols (100,000) with
    no frames. Given a preamble and a `payload`, it fills the payloads.

    The first margin and each gap are longer by a random fraction of a symbol, so every frame has
    its own phase. With `gap=0` the frames are back to back on one clock. With an `offset` there
    are no random fractions, and the first start is `margin + offset`.

    `symbol_rate` is in symbols a second. It defaults to the link's or the preamble's, or else
    for time tags to 1e6. `modulation` and `guard` default to the preamble's.

    >>> made = generate("11100010010", frames=2, payload=20, offset=0.25)
    >>> made.starts.tolist(), made.duration, made.values.shape
    ([11.25, 53.25], 96, (9600,))
    """
    if preamble is None and pattern is None:
        raise InputError("there is nothing to send; give a preamble, or a test pattern (--pattern)")
    is_framed = pattern is None or (preamble is not None and bool(payload))
    if preamble is None:
        preamble = Preamble("10" * max(ON_OFF.replace(modulation, guard).bits, 1))  # never sent
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    link, scheme = link_for(preamble, link), preamble.scheme
    symbol_rate = scheme.symbol_rate(symbol_rate)
    kind = checks.choice("kind", kind, ("counts", "tags"))
    if is_framed:
        frames, payload, bits = plan_payloads(scheme, frames, payload, data, pattern, scramble)
    else:
        refuse_for_pattern(frames=frames, payload=payload, gap=gap, data=data, scramble=scramble)
        duration = checks.whole("duration", _PATTERN if duration is None else duration, 1, _LONGEST)
        frames, margin = 0, checks.whole("margin", margin or 0, 0, duration - 1)
        payload = math.ceil((duration - margin) / (1 + 1e-6 * link.clock_ppm))
        assert pattern is not None
        bits = pattern_from(pattern).first_bits(payload * scheme.bits)
    if frames == 0 and duration is None:
        raise InputError("frames is 0, so the capture has no length; give a duration in symbols")
    checks.fits_in_memory(100 * frames, f"the list of {frames:,} frames", "ask for fewer")
    restart = functools.partial(
        _core.channel.Generator,
        preamble,
        link,
        frames,
        payload,
        preamble.length if gap is None else checks.whole("gap", gap, 0, _LONGEST),
        preamble.length if margin is None else checks.whole("margin", margin, 0, _LONGEST),
        0 if duration is None else checks.whole("duration", duration, 1, _LONGEST),
        None if offset is None else checks.real("offset", offset),
        checks.seed(seed),
        bits,
        bool(scramble),
    )
    generator = restart()
    checks.fits_in_memory(generator.memory(), "this link", "lower its rates, jitter or spread")
    starts, gains, length = generator.starts(), generator.gains(), generator.duration()
    if duration is not None and length > duration:
        raise checks.refuse("duration", duration, f"at least {length:,} to hold the frames")

    if symbol_rate is None:
        symbol_rate = saved_rate(preamble, link) or (_TAG_RATE if kind == "tags" else None)
    symbol = None if symbol_rate is None else _symbol_seconds(symbol_rate, length)
    symbol_ps = None if symbol is None else float(symbol / _PICOSECOND)
    rate = units.rate("symbol_rate", symbol_rate)
    if kind == "tags":
        lit = 0.5 if scheme.is_on_off else 1
        pieces = functools.partial(_tags, restart, symbol_ps or 0, link)
        capture = Capture(kind, pieces, _PICOSECOND, symbol_rate=rate)
        expected = length * (
            scheme.slots * link.background + link.signal * float(gains.mean()) * lit
        )
    else:
        pieces = functools.partial(_counts, restart, _count_type(link, float(gains.max())))
        tick = None if symbol is None else symbol / (scheme.slots * link.chips)
        capture = Capture(kind, pieces, tick, symbol_rate=rate, chips=link.chips)
        expected = length * scheme.slots * link.chips
    return Generated(
        kind=kind,
        duration=length,
        chips=link.chips,
        symbol_rate=rate,
        starts=starts,
        start_ps=None if symbol_ps is None else np.rint(starts * symbol_ps).astype(np.int64),
        gains=gains[:frames],
        capture=capture,
        _restart=restart,
        _expected_values=expected,
        _slots=scheme.slots,
        _scramble=bool(scramble),
        _pattern=None if is_framed else bits,
    )


def _symbol_seconds(symbol_rate: units.Rate, duration: int) -> Fraction:
    checks.positive("symbol_rate", units.rate("symbol_rate", symbol_rate), _FASTEST)
    symbol = 1 / units.exact_rate("symbol_rate", symbol_rate)
    if duration * symbol / _PICOSECOND >= 9e18:
        rule = f"above {duration / 9e6:.3g}, for {duration:,} symbols to fit in 64-bit picoseconds"
        raise checks.refuse("symbol_rate", symbol_rate, rule)
    return symbol


def _count_type(link: Link, gain: float) -> np.dtype[np.unsignedinteger]:
    """The narrowest type that a chip overflows with a chance below 1e-30."""
    mean = (link.background + gain * link.signal / link.duty) / link.chips
    highest = (mean + 12 * math.sqrt(mean) + 50) * (4 if link.afterpulse else 1)
    highest *= 8 / (1 - link.crosstalk) if link.crosstalk else 1
    return np.min_scalar_type(math.ceil(highest))


def _counts(restart: _Restart, dtype: np.dtype[np.unsignedinteger]) -> Iterator[Piece]:
    generator = restart()
    while (counts := generator.next_counts()) is not None:
        yield Piece(counts.astype(dtype), None, generator.done())


def _tags(restart: _Restart, symbol_ps: float, link: Link) -> Iterator[Piece]:
    numbers = [
        own if each.channel is None else each.channel for own, each in enumerate(link.detectors)
    ]
    channels = np.array(numbers, np.uint8) if len(numbers) > 1 else None
    generator = restart()
    while (piece := generator.next_tags(symbol_ps)) is not None:
        yield Piece(piece[0], None if channels is None else channels[piece[1]], generator.done())
