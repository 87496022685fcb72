"""What a capture holds, in a few figures."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.captures import read_capture
from photonsync._files.table import SYNC_LABEL, SYNC_RECORDS
from photonsync._files.waveform import PulseLevels
from photonsync._support.output import PathLike
from photonsync._support.progress import Progress
from photonsync._support.units import show_time
from photonsync._values.capture import Capture
from photonsync._values.result import Result

_PROGRESS_STEPS = 1000


@dataclass(frozen=True)
class CaptureInfo(Result):
    """What was understood of a capture. Times are in seconds, or None if its unit is unknown.

    `unit` and `tick` are one tick of a tag, one bin or one sample, and `rows` is the number of bins
    or samples. `events` are photons, and `channel_events` those on each of `channels`. `first_ps`
    and `last_ps` are the times of the first and last tag, bin or sample. `least_gap` is the least
    time between two tags on one channel, which is about the dead time. `levels` are the
    discriminator's, for each trace of a waveform. `ignored` names the columns, arrays and records
    that were not read. `sync_events` counts the records of a tagger's sync input, read or not.
    """

    format: str | None
    kind: str
    columns: tuple[str, ...]
    unit: str | None
    tick: float | None
    rows: int | None
    channels: tuple[int, ...]
    channel_events: tuple[int, ...]
    events: int
    first_ps: int | None
    last_ps: int | None
    span: float | None
    rate: float | None
    least_gap: float | None
    levels: tuple[PulseLevels, ...]
    ignored: tuple[str, ...] = ()
    sync_events: int | None = None


class _Tally:
    """Counts the tags on each channel and finds the least gap within any."""

    def __init__(self) -> None:
        self.events: dict[int | None, int] = {}
        self.last: dict[int | None, int] = {}
        self.least_gap: int | None = None

    def add(self, channel: int | None, ticks: NDArray[Any]) -> None:
        gaps = [int(np.diff(ticks).view(np.uint64).min())] if len(ticks) > 1 else []
        gaps += [int(ticks[0]) - self.last[channel]] if channel in self.last else []
        gaps += [] if self.least_gap is None else [self.least_gap]
        self.least_gap = min(gaps, default=None)
        self.events[channel] = self.events.get(channel, 0) + len(ticks)
        self.last[channel] = int(ticks[-1])


def describe_capture(
    capture: Capture | PathLike, *, progress: Progress | None = None
) -> CaptureInfo:
    """Read a capture through, and say what it holds. A path is opened with `read_capture`.

    >>> info = describe_capture(Capture.from_tags([0, 30, 100], "ns"))
    >>> info.events, info.span, info.least_gap
    (3, 1e-07, 3e-08)
    """
    if not isinstance(capture, Capture):
        capture = read_capture(capture)
    tally, first, rows, counts = _Tally(), None, 0, 0
    for values, labels, done in capture.pieces():
        if progress:
            progress(int(_PROGRESS_STEPS * (done or 0)), 0 if done is None else _PROGRESS_STEPS)
        if capture.kind == "counts":
            rows, counts = rows + len(values), counts + _exact_sum(values)
        elif len(values):
            first = int(values[0]) if first is None else first
            if labels is None:
                tally.add(None, values)
            else:
                for channel in np.flatnonzero(np.bincount(labels)).tolist():
                    tally.add(channel, values[labels == channel])

    details, tick = capture.details, capture.tick
    events = counts + sum(tally.events.values())
    gap = None if tally.least_gap is None or tick is None else float(tally.least_gap * tick)
    start: Fraction | None = None
    span = end = None
    if "samples" in details:
        tick, rows, start = details["step"], details["samples"], details["start"]
    elif tick is not None and (rows or first is not None):
        start = (capture.origin + (first or 0)) * tick
    if start is not None and tick is not None:
        span = (rows or max(tally.last.values()) - (first or 0)) * tick
        end = start + span - (tick if rows else 0)
    channels = sorted(channel for channel in tally.events if channel is not None)
    left_out = details.get("left_out", {})
    syncs = left_out.get(SYNC_RECORDS) or tally.events.get(SYNC_LABEL, 0)
    return CaptureInfo(
        format=details.get("format"),
        kind=details.get("kind", capture.kind),
        columns=details.get("columns", ()),
        unit=None if tick is None else show_time(tick),
        tick=None if tick is None else float(tick),
        rows=rows if rows or capture.kind == "counts" else None,
        channels=tuple(channels),
        channel_events=tuple(tally.events[channel] for channel in channels),
        events=events,
        first_ps=None if start is None else round(start * 10**12),
        last_ps=None if end is None else round(end * 10**12),
        span=None if span is None else float(span),
        rate=float(events / span) if span else None,
        least_gap=gap,
        levels=tuple(details.get("levels", ())),
        ignored=(
            *details.get("ignored", ()),
            *(f"{what} ({count:,})" for what, count in left_out.items() if count),
        ),
        sync_events=syncs if details.get("has_sync") else None,
    )


def _exact_sum(counts: NDArray[Any]) -> int:
    if counts.itemsize < 8 or counts.max(initial=0) < 2**32:
        return int(counts.sum(dtype=np.uint64))
    return int(sum(counts.tolist()))
