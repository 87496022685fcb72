"""What the receiver reports."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from photonsync._receive.archive import FrameArchive
from photonsync._receive.frame import Frame, symbol_rows
from photonsync._receive.table import frame_table, holds_arrays
from photonsync._support.output import PathLike
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble
from photonsync._values.result import Result


@dataclass(frozen=True)
class DetectorSummary(Result):
    """What a detector has seen: `symbols` of input that held `photons`.

    A frame must score above `threshold`, which follows from `false_alarm`. At most
    `expected_false_frames` are false, on average. `cut` counts the preambles left out because an
    end of the input cuts them, and `rejected` the stretches that passed the threshold but do not
    fit the bits. `causes` says why there may be no frame, and is empty if there is one.

    `link` is the link that the frames were read on, and `learned` has those of its fields that the
    frames showed and that were not given. `unused_channels` had tags but no signal.

    `trace` is the highest score in each stretch of `trace_step` symbols, and `first_preamble` the
    photons in each symbol of the first frame's preamble. `payload` is how many symbols after each
    preamble were asked for, or 0 with "auto".
    """

    symbols: float
    photons: int
    false_alarm: float
    expected_false_frames: float
    threshold: float
    best_score: float
    cut: int
    rejected: int
    causes: tuple[str, ...]
    preamble: Preamble = field(repr=False)
    trace: NDArray[np.float32] = field(repr=False, compare=False)
    trace_step: float = field(repr=False)
    trace_start: float = field(repr=False)
    first_preamble: NDArray[np.int64] = field(repr=False, compare=False)
    payload: int = field(default=0, repr=False, kw_only=True)
    learned: Mapping[str, Any] = field(default_factory=dict, kw_only=True, hash=False)
    unused_channels: tuple[int, ...] = field(default=(), kw_only=True)
    link: Link = field(default_factory=Link, repr=False, kw_only=True)


@dataclass(frozen=True, repr=False)
class Detection(DetectorSummary, Sequence[Frame]):
    """The frames of a capture, as a sequence, with the fields of `DetectorSummary`."""

    frames: tuple[Frame, ...]

    @classmethod
    def of(cls, summary: DetectorSummary, frames: Sequence[Frame]) -> Detection:
        """A detector's summary together with the frames that it returned."""
        fields = {each.name: getattr(summary, each.name) for each in dataclasses.fields(summary)}
        return cls(**fields, frames=tuple(frames))

    @property
    def starts(self) -> NDArray[np.float64]:
        """Each frame's start, in symbols."""
        return np.array([frame.start for frame in self.frames], np.float64)

    @functools.cached_property
    def llr(self) -> NDArray[np.float32]:
        """The soft bits ln P(0)/P(1), a row for each frame. A symbol not recorded has 0."""
        return symbol_rows(self.frames, "llr", self.payload, self.preamble.scheme)

    @functools.cached_property
    def bits(self) -> NDArray[np.uint8]:
        """The likelier bits, a row for each frame. A symbol not recorded has 0."""
        return symbol_rows(self.frames, "bits", self.payload, self.preamble.scheme)

    @functools.cached_property
    def slot_llr(self) -> NDArray[np.float32]:
        """With pulse position, each frame's `slot_llr`. A symbol not recorded has 0."""
        return symbol_rows(self.frames, "slot_llr", self.payload, self.preamble.scheme)

    def save(self, path: PathLike) -> None:
        """Write the frames as CSV, a row for each, or as arrays if the name ends in .npz."""
        if holds_arrays(path):
            with FrameArchive(path, self.payload, self.preamble.scheme) as archive:
                for frame in self.frames:
                    archive.add(frame)
                archive.save()
            return
        payload = self.payload > 0 or any(frame.payload.size for frame in self.frames)
        with frame_table(path, self.preamble.scheme, payload=payload) as add:
            for frame in self.frames:
                add(frame)

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Frame, ...]: ...
    def __getitem__(self, index: int | slice) -> Frame | tuple[Frame, ...]:
        return self.frames[index]

    def __len__(self) -> int:
        return len(self.frames)

    def __iter__(self) -> Iterator[Frame]:
        return iter(self.frames)

    def __repr__(self) -> str:
        causes = f", causes={self.causes!r}" if self.causes else ""
        return (
            f"Detection({len(self):,} frames in {self.symbols:,.0f} symbols, "
            f"threshold={self.threshold:.3g}, best_score={self.best_score:.3g}, "
            f"expected_false_frames={self.expected_false_frames:.2g}{causes})"
        )
