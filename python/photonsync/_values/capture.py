"""Recorded light, as a stream of pieces."""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync._support import checks, units
from photonsync._support.errors import InputError, warn

Kind = Literal["counts", "tags"]
_STEP_SAMPLE = 2000


class Piece(NamedTuple):
    """A stretch of a capture.

    `values` are counts per bin (any integer type, none negative), or time tags (int64 ticks after
    the capture's origin, never falling within a piece or between pieces). `channels` gives each
    tag's detector as uint8, or is None. `done` is the share of the source read so far, if known.
    """

    values: NDArray[Any]
    channels: NDArray[np.uint8] | None = None
    done: float | None = None


@dataclass(frozen=True, eq=False)
class Capture:
    """Counts per bin or time tags, read a piece at a time, so it may be larger than memory.

    `tick` is the seconds in one tick of a tag, or in one bin of counts, or None if unknown. A tag
    `t`, or the leading boundary of bin `t`, lies `(origin + t) * tick` seconds after time 0 of the
    capture's clock. `pieces()` starts again from the beginning each time, unless it is `live`,
    as a pipe is.

    `symbol_rate` and `chips` are None unless the file states them. `details` says how it was read.
    `resolution` is the tagger's step in ticks: 1000 for nanoseconds that are held as picoseconds.
    A tag stands for a photon anywhere in the step that it begins.

    Counts from several detectors are added in `pieces()`. `by_channel()` then gives the same pieces
    with a column of `values` for each, and their numbers as `channels`; otherwise it is None.
    """

    kind: Kind
    pieces: Callable[[], Iterator[Piece]] = field(repr=False)
    tick: Fraction | None = None
    origin: int | Fraction = 0
    name: str = ""
    symbol_rate: float | None = None
    chips: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    resolution: int = 1
    by_channel: Callable[[], Iterator[Piece]] | None = field(default=None, repr=False)
    live: bool = field(default=False, repr=False)

    @classmethod
    def from_counts(cls, counts: ArrayLike, unit: str | None = None) -> Capture:
        """A capture of counts in memory. `unit` is the width of a bin, such as '10ns'.

        Several detectors have a column each.
        """
        table = checks.array(counts)
        if table.ndim == 2 and 1 < np.size(table, 1) < min(len(table), 65):
            table = as_counts(table.ravel()).reshape(table.shape)
            numbers = np.arange(np.size(table, 1), dtype=np.uint8)

            def apart() -> Iterator[Piece]:
                return (each._replace(channels=numbers) for each in _in_pieces(table, None))

            def added() -> Iterator[Piece]:
                return (Piece(each.values.sum(axis=1), None, each.done) for each in apart())

            return cls("counts", added, _tick(unit), by_channel=apart)
        values = as_counts(counts)
        return cls("counts", lambda: _in_pieces(values, None), _tick(unit))

    @classmethod
    def from_tags(
        cls, tags: ArrayLike, unit: str, channels: ArrayLike | None = None, origin: int = 0
    ) -> Capture:
        """A capture of whole-number time tags in memory, in ticks of `unit`, in any order."""
        values = as_whole_numbers("tags", tags)
        if values.size and values.max() > 2**63 - 1:
            first = values.min()
            values, origin = values - first, origin + int(first)
            checks.whole("the span of the tags", int(values.max()), 0)
        values = values.astype(np.int64, copy=False)
        labels = None if channels is None else as_channel_labels(channels, len(values))
        if (values[1:] < values[:-1]).any():
            order = np.argsort(values, kind="stable")
            values, labels = values[order], None if labels is None else labels[order]
        step = common_step(origin, values[:_STEP_SAMPLE].tolist())
        return cls("tags", lambda: _in_pieces(values, labels), _tick(unit), origin, resolution=step)

    def read(self) -> Piece:
        """The whole capture as one piece in memory."""
        pieces = list(self.pieces()) or [Piece(np.empty(0, np.int64))]
        labels = [piece.channels for piece in pieces if piece.channels is not None]
        values = np.concatenate([piece.values for piece in pieces])
        return Piece(values, np.concatenate(labels) if labels else None, 1.0)


def as_counts(counts: ArrayLike) -> NDArray[Any]:
    """Counts as a flat, contiguous array of integers, copied only if they are not that already."""
    values = as_whole_numbers("counts", counts)
    if values.dtype.kind == "i" and values.size and values.min() < 0:
        index = int(np.argmax(values < 0))
        raise checks.refuse(f"counts[{index}]", values[index].item(), "0 or more")
    return values


def as_capture(
    capture: Capture | ArrayLike, kind: Kind | None = None, unit: str | None = None
) -> Capture:
    """The capture that a function was given, which may be an array of that `kind` and `unit`."""
    if isinstance(capture, str | os.PathLike):
        rule = "a Capture or an array; read_capture opens a file"
        raise checks.refuse("the capture", capture, rule)
    if kind is not None:
        checks.choice("kind", kind, ("counts", "tags"))
    if isinstance(capture, Capture):
        if kind not in (None, capture.kind):
            raise checks.refuse("kind", kind, f"{capture.kind!r}, as the capture is, or left out")
        if unit is not None and _tick(unit) != capture.tick:
            rule = "the capture's own, or left out; give it to read_capture instead"
            raise checks.refuse("unit", unit, rule)
        return in_steps(capture)
    if kind != "tags":
        refuse_tags_as_counts(capture)
        return Capture.from_counts(capture, unit)
    if unit is None:
        raise InputError("time tags need a unit, such as 'ps' or '9.5ns'; give one with unit=")
    values = np.asarray(capture)
    if values.dtype.kind == "f" and np.isfinite(values).all() and (values % 1).any():
        # As in a file, times with fractions become picoseconds.
        values, unit = np.round(values * float(_tick(unit) or 0) * 1e12), "ps"
    return in_steps(Capture.from_tags(values, unit))


def refuse_tags_as_counts(counts: ArrayLike) -> None:
    """Raise if the values all but never fall, as counts of light do half of the time."""
    head = np.asarray(counts[:_STEP_SAMPLE] if isinstance(counts, np.ndarray | list) else counts)
    if head.ndim != 1 or head.size < 32 or head.dtype.kind not in "iuf":
        return
    # Tags from several channels may be a little out of order.
    rises, falls = np.count_nonzero(head[1:] > head[:-1]), np.count_nonzero(head[1:] < head[:-1])
    if rises > 0.5 * (head.size - 1) and falls < 0.05 * (head.size - 1):
        raise InputError(
            f"the counts rise steadily, from {head[0]:g} to {head[-1]:g} in {head.size:,} values, "
            "so they look like time tags or a running total; for tags, give kind='tags' and their "
            "unit, such as unit='ps', and for a total, take its differences"
        )


def keyed_warning(capture: Capture) -> str | None:
    """A message if the pulses that were read as photons may be a keyed level."""
    if not capture.details.get("is_keyed", bool)():
        return None
    return (
        f"{capture.name} looks like the keyed level itself, and not a detector's pulses; give "
        f"--kind level, or --kind {capture.details['kind']} if each pulse is one photon"
    )


def common_step(origin: int, ticks: Sequence[int]) -> int:
    """The largest step of which `origin` and all `ticks` are multiples, unless that is chance."""
    # Sixteen random times are all even once in 65,536. A steady pulse train says nothing.
    gaps = {later - earlier for earlier, later in itertools.pairwise(ticks)}
    return math.gcd(origin, *ticks) if len(set(ticks)) >= 16 and len(gaps) >= 4 else 1


def in_steps(capture: Capture) -> Capture:
    """The same tags in units of the tagger's step, so that the file's unit changes no result."""
    step = capture.resolution
    # Delays after a sync are not on one grid unless its period is a whole number of their bins.
    if step == 1 or capture.tick is None or capture.details.get("off_grid"):
        return capture

    def pieces() -> Iterator[Piece]:
        exact = True
        for piece in capture.pieces():
            steps = piece.values // step
            if exact and not (exact := np.array_equal(steps * step, piece.values)):
                warn(
                    f"the first tags of {capture.name or 'the capture'} are all multiples of "
                    f"{step:,} ticks, and later ones are rounded down to match; if it joins two "
                    "recordings, split it"
                )
            yield piece._replace(values=steps)

    tick, origin = capture.tick * step, capture.origin // step
    return dataclasses.replace(capture, pieces=pieces, tick=tick, origin=origin, resolution=1)


def as_whole_numbers(name: str, numbers: ArrayLike) -> NDArray[Any]:
    values = checks.array(numbers)
    if values.dtype.kind not in "biuf":
        raise checks.refuse(name, numbers, "an array of whole numbers that fit in 64 bits")
    if values.ndim != 1:
        raise InputError(f"{name} have shape {values.shape}, but must be one-dimensional")
    if values.dtype.kind == "f":
        stray = np.flatnonzero(
            (values != np.floor(values)) | ~(np.abs(values) <= np.float64(2**53))
        )
        if stray.size:
            rule = "a whole number (as a float, at most 2**53)"
            raise checks.refuse(f"{name}[{stray[0]}]", values[stray[0]].item(), rule)
        return values.astype(np.int64)
    dtype = np.uint8 if values.dtype.kind == "b" else values.dtype.newbyteorder("=")
    return np.require(values, dtype, ["C", "A"])


def as_channel_labels(channels: ArrayLike, tags: int) -> NDArray[np.uint8]:
    labels = as_whole_numbers("channels", channels)
    if len(labels) != tags:
        raise InputError(f"there are {len(labels)} channels for {tags} tags; give one for each tag")
    for extreme in (labels.min(initial=0), labels.max(initial=0)):
        checks.whole("a channel", int(extreme), 0, 255)
    return labels.astype(np.uint8, copy=False)


def _tick(unit: str | None) -> Fraction | None:
    return None if unit is None else units.exact("unit", units.duration("unit", unit))


def _in_pieces(values: NDArray[Any], channels: NDArray[np.uint8] | None) -> Iterator[Piece]:
    size = 1 << 22
    for begin in range(0, len(values), size):
        end = min(begin + size, len(values))
        labels = None if channels is None else channels[begin:end]
        yield Piece(values[begin:end], labels, end / len(values))
