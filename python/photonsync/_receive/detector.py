"""The streaming receiver."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import operator
import warnings
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync import _core
from photonsync._receive import scanning
from photonsync._receive.better_fit import LARGE_DRIFT, BetterFit
from photonsync._receive.causes import MAY_BE_LEVEL, likely_causes, wrong_bits, wrong_rate
from photonsync._receive.columns import are_worth_keeping_apart, as_columns, column_tags
from photonsync._receive.frame import BitBlock, Frame, frame_from_core
from photonsync._receive.other_modulation import other_modulation
from photonsync._receive.results import DetectorSummary
from photonsync._receive.status import Status
from photonsync._receive.timebase import TimeBase
from photonsync._support import checks, units
from photonsync._support.cores import thread_count
from photonsync._support.errors import InputError, PhotonsyncWarning, warn
from photonsync._support.progress import Progress
from photonsync._support.units import MAX_RATE_TOLERANCE, Rate
from photonsync._theory.bit_errors import least_ber
from photonsync._values.capture import (
    Capture,
    Kind,
    Piece,
    as_channel_labels,
    as_counts,
    as_whole_numbers,
    refuse_tags_as_counts,
)
from photonsync._values.link import Link, Ties, with_measured
from photonsync._values.preamble import (
    FALSE_ALARM,
    Preamble,
    PreambleLike,
    false_alarm_for,
    link_for,
)

if TYPE_CHECKING:
    from photonsync._core.detector import Row

Estimator = Literal["bayes", "correlation"]
Payload = int | Literal["auto"]

MAX_PAYLOAD = 10_000_000
MOST_HELD = 1_000_000
_WINDOW = 20_000  # symbols of a payload that are kept at once, at most
_FRAMES_TO_LEARN = 20
_MOST_COLUMNS = 64
_PICKLE_VERSION = 3
# This much of the first input is kept until a frame is found, to say why if none is.
_SAMPLE_BYTES = 1 << 21
_FIT_FIELDS = ("inverted_bits", "reversed_bits", "better_clock_ppm")
_OWN_FIELDS = ("link", "learned", "learning", "revised", "bits", "dropped_bits")
_WARNINGS = {
    "link_mismatch": (
        "the frames do not fit the link that was assumed, so their starts may be biased and their "
        "std too small; measure the link with `calibrate` and pass it (--link)"
    ),
    "unmatched_channels": (
        "the capture's channels do not pair up with the link's detectors, so frames were timed "
        "without them; select one channel for each detector (--channel)"
    ),
    "off_period": (
        "most frames are not a period apart, by their spacing or by their own symbol rate, so "
        "faint ones may be missed, and starts and clock errors may be off; check the period "
        "(--period), in symbols from one start to the next"
    ),
    "saturated": (
        "some symbols hold over 8 million photons, more than the search can weigh, so frames among "
        "them may be missed; check that the values are photon counts"
    ),
}


class Detector:
    """Finds each frame in endless input, once, and times it.

    `push` takes counts, `chips` to a symbol; with `kind="tags"` it takes time tags in ticks of
    `unit`, and needs `symbol_rate`. For counts, `unit` is the width of a bin, and any two of
    `unit`, `chips` and `symbol_rate` fix the time base. `origin` is the clock's reading, in bins or
    ticks, at the first count or at tag 0.

    `rate_tolerance`, such as "2%" or "300ppm", is how far the symbol rate may be from the one
    given. `period` is the symbols from one frame's start to the next, if frames repeat.

    `false_alarm` is an upper limit on the chance of a false frame in a symbol of input. `ties` is
    the tie rule of the `correlation` estimator. Of `link`, the impairments and `chips` are used:
    the rates come from each frame, and anything may surround the preamble.

    `payload` is how many symbols after each preamble to read as bits, unless the next frame comes
    first. With "auto" a payload ends there or with its light, and may be endless: its frame holds
    the first `most_held` symbols, and `take_bits` gives them all. `scramble` takes off the sequence
    that `generate` and `export` add with that setting.

    `modulation` and `guard` default to the preamble's. `chips` and the link then count slots.

    Unless `learn` is false, the `bayes` estimator learns the impairments that `link` leaves out
    from the first frames, and `summary` says what it found.

    With 2 or more `threads`, or None for every core, `scan` reads a file ahead on one thread. For
    on-off keying without a `period`, two threads also share the work of a long push.

    The frames do not depend on that, nor on how the input is cut. A detector can be copied and
    pickled in mid-stream. A call that raises a warning as an error has taken its input, and the
    next call returns its frames; `finish` may be called again for that.

    >>> import photonsync as ps
    >>> preamble = ps.sandwich(128, 0.7)
    >>> counts = ps.generate(preamble, frames=2, offset=0.3).values
    >>> detector = ps.Detector(preamble, chips=100)
    >>> frames = detector.push(counts[:20_000]) + detector.push(counts[20_000:]) + detector.finish()
    >>> [round(frame.start % 1, 1) for frame in frames]
    [0.3, 0.3]
    """

    _from_pulses = False  # whether a reader guessed that each pulse of the capture is a photon

    def __init__(
        self,
        preamble: PreambleLike,
        link: Link | None = None,
        *,
        kind: Kind = "counts",
        chips: float | None = None,
        symbol_rate: Rate | None = None,
        unit: str | Fraction | None = None,
        origin: int | Fraction = 0,
        estimator: Estimator = "bayes",
        ties: Ties = "middle",
        false_alarm: float = FALSE_ALARM,
        payload: Payload = 0,
        rate_tolerance: float | str = 0,
        period: float | None = None,
        learn: bool = True,
        scramble: bool = False,
        most_held: int = MOST_HELD,
        modulation: str | None = None,
        guard: int | None = None,
        threads: int | None = 1,
    ) -> None:
        kind = checks.choice("kind", kind, ("counts", "tags"))
        if unit is not None:
            seconds = unit if isinstance(unit, Fraction) else units.duration("unit", unit)
            unit = units.exact("unit", seconds)
        if not isinstance(origin, Fraction):
            origin = checks.whole("origin", origin, -(10**40), 10**40)
        self._preamble = Preamble(preamble, modulation=modulation, guard=guard)
        self._link = link_for(self._preamble, link)
        clock = Capture(kind, lambda: iter(()), unit, origin)
        self._base = TimeBase.of(clock, symbol_rate, chips, self._link, self._preamble)
        self._estimator = checks.choice("estimator", estimator, ("bayes", "correlation"))
        self._ties: Ties = checks.choice("ties", ties, ("middle", "first"))
        if (estimator, ties) == ("bayes", "first"):
            raise InputError("ties is 'first', but only the 'correlation' estimator has ties")
        self._false_alarm = false_alarm_for(preamble, false_alarm)
        self._auto = isinstance(payload, str) and payload == "auto"
        if isinstance(payload, str) and not self._auto:
            raise checks.refuse("payload", payload, "a number of symbols, or 'auto'")
        self._payload = 0 if self._auto else checks.whole("payload", payload, 0, MAX_PAYLOAD)
        self._most_held = checks.whole("most_held", most_held, 1, 2**50)
        self._scramble = bool(scramble)
        if self._scramble and not (self._auto or self._payload):
            raise InputError("scramble applies to payloads, but none is read; give --payload")
        self._rate_tolerance = units.tolerance("rate_tolerance", rate_tolerance, MAX_RATE_TOLERANCE)
        self._period = (
            None if period is None else checks.real("period", period, self._preamble.length)
        )
        if kind == "counts" and self._preamble.scheme.is_on_off:
            # The last few preambles' chips are kept, with room to move them, in up to 4 bytes each.
            window = _WINDOW if self._auto else min(self._payload, _WINDOW)
            symbols = 6 * self._preamble.length + window + 41 * (self._period or 0)
            kept = symbols * float(self._base.chips)
            checks.fits_in_memory(
                12 * kept, "the detector", "use fewer chips, or a shorter payload or period"
            )
        self._learn = bool(learn)
        self._threads = thread_count(threads)
        self._convert = self._base.converter()
        self._begin()

    def _begin(self) -> None:
        has_delays = self._base.kind == "counts" and "delay" in self._link.impairments
        # Bins so far, of counts whose detectors are kept apart. The core takes them as tags.
        self._columns = 0 if has_delays else None
        self._core = _core.detector.Detector(*self._core_arguments())
        self._start()

    def _core_arguments(self) -> tuple[Preamble, dict[str, Any], Link]:
        base = self._base
        tagged = base.kind == "tags"
        settings = {
            "chips": float(base.chips),
            "ticks": float(base.per_symbol) if tagged or self._columns is not None else 0,
            "tick_phase": float(base.origin % base.per_symbol) if tagged else 0,
            "bayes": self._estimator == "bayes",
            "ties": self._ties,
            "false_alarm": self._false_alarm,
            "payload": self._most_held if self._auto else self._payload,
            "open_ended": self._auto,
            "scramble": self._scramble,
            "rate_tolerance": self._rate_tolerance,
            "period": self._period or 0,
            "learn": self._learn,
            "threads": self._threads,
        }
        return self._preamble, settings, self._link

    def _start(self) -> None:
        self._found = 0
        self._columns = self._columns and 0
        self._held: list[Row] = []  # frames that a call found, but raised before it returned them
        self._pushes = 0
        self._takes_bits = False
        self._first: int | None = None if self._base.kind == "tags" else 0
        self._warned: frozenset[str] = frozenset()
        self._sample: list[Piece] = []
        self._sample_room = _SAMPLE_BYTES
        self._retried: BetterFit | None = None
        self._other: str | None = None  # the advice on another modulation

    @classmethod
    def for_capture(
        cls,
        capture: Capture,
        preamble: PreambleLike,
        link: Link | None = None,
        *,
        symbol_rate: Rate | None = None,
        chips: float | None = None,
        modulation: str | None = None,
        guard: int | None = None,
        **settings: Any,
    ) -> Detector:
        """A detector on a capture's own time base, ready to `scan` it."""
        preamble = Preamble(preamble, modulation=modulation, guard=guard)
        base = TimeBase.of(capture, symbol_rate, chips, link, preamble)
        exact: dict[str, Any] = {"symbol_rate": base.symbol_rate, "chips": base.chips}
        if capture.details.get("kind") == "level":
            settings["learn"] = False  # its photons are synthetic
        return cls(
            preamble, link, kind=base.kind, unit=base.tick, origin=base.origin, **exact, **settings
        )

    @property
    def threshold(self) -> float:
        """The score that a frame must pass."""
        return self._core.threshold()

    @property
    def delay(self) -> float:
        """A frame is returned before the input has run this many symbols past its start.

        It is infinite with `payload="auto"`.
        """
        return self._core.delay()

    def push(self, values: ArrayLike, channels: ArrayLike | None = None) -> list[Frame]:
        """Take the next counts, or the next tags in order, and return the frames now certain.

        `channels` gives each tag's detector. Counts of several detectors have a column for each,
        which `channels` may number. Bad input leaves the detector as it was.
        """
        if self._base.kind == "tags":
            tags = _as_tags(_flat(values))
            labels = None if channels is None else as_channel_labels(_flat(channels), len(tags))
            return self._frames(partial(self._core.push_tags, tags, labels), Piece(tags, labels))
        if not isinstance(values, np.ndarray):
            values = checks.array(_flat(values))
        if values.ndim == 2 and 1 < values.shape[1] <= _MOST_COLUMNS:
            return self._push_columns(as_columns(values, channels))
        if channels is not None or self._columns is not None:
            raise InputError(
                "the counts are one column, but channels and detectors' delays need a column for "
                "each detector, from the first push on"
            )
        if not self._pushes:
            refuse_tags_as_counts(values)
        counts = as_counts(values)
        return self._frames(partial(self._core.push_counts, counts), Piece(counts))

    def _push_columns(self, columns: Piece) -> list[Frame]:
        is_first = not self._pushes and self._columns is None
        if is_first and are_worth_keeping_apart(columns, float(self._base.chips)):
            self._columns = 0
            self._core = _core.detector.Detector(*self._core_arguments())
            if self._takes_bits:
                self._core.take_bits()
        if self._columns is None:
            return self.push(columns.values.sum(axis=1))
        tags, end = column_tags(columns, self._columns), self._columns + len(columns.values)

        def call() -> list[Row]:
            self._columns = end
            return self._core.push_tags(tags.values, tags.channels) + self._core.advance(end)

        return self._frames(call, tags)

    def _keep(self, piece: Piece, *, copy: bool) -> None:
        if self._first is None and piece.values.size:
            self._first = int(piece.values[0])
        if self._sample_room <= 0:
            return
        values = piece.values[: self._sample_room // piece.values.itemsize + 1]
        values = values.copy() if copy else values
        labels = None if piece.channels is None else piece.channels[: len(values)].copy()
        self._sample.append(Piece(values, labels))
        self._sample_room -= values.nbytes + 200  # and the objects that hold them
        self._retried = self._other = None

    def advance(self, tick: int) -> list[Frame]:
        """Say that no tag will come before `tick`, so that frames need not wait for one."""
        if self._base.kind == "counts":
            raise InputError("only a detector of time tags can advance; push zeros instead")
        return self._frames(partial(self._core.advance, checks.whole("tick", tick, -(2**63))))

    def finish(self) -> list[Frame]:
        """End the input and return the remaining frames. Only `reset` allows more input."""
        return self._frames(self._core.finish, last=True)

    def take_bits(self) -> list[BitBlock]:
        """The soft bits that were decided since the last call, in order.

        They come at most 20,000 symbols behind the light, and do not wait for their payload to end.
        Until the first call, a push keeps only about a million of the earlier ones.
        """
        is_first, self._takes_bits = not self._takes_bits, True
        if is_first and (dropped := self._core.summary()["dropped_bits"]):
            warn(
                f"the first {dropped:,} soft bits were no longer kept; call take_bits once before "
                "the first push, or after each"
            )
        return [BitBlock(*block[:3]) for block in self._core.take_bits()]

    def status(self) -> Status:
        """The count rate, lock, frames, levels, clock and error rate since the last call.

        Frames and bits count when they are decided, a little after their light. If time passes with
        no tag, `advance` first.
        """
        seen, rate = self._core.status(), self._base.symbol_rate
        symbols, total = seen.pop("symbols"), self._core.summary()["symbols"]
        if not (self._auto or self._payload) and seen["signal"] > 0:
            seen["ber"] = least_ber(
                self._link, seen["signal"], seen["background"], self._preamble.scheme
            )
        if rate is None:
            return Status.of(None, None, seen)
        return Status.of(total / float(rate), symbols / float(rate), seen)

    def reset(self) -> None:
        """Forget all input, as if newly made."""
        self._begin()

    def scan(self, capture: Capture, *, progress: Progress | None = None) -> Iterator[Frame]:
        """Push a whole capture and finish, yielding each frame as it is found.

        The first frames of a file wait until they have shown the link, and are then read on it.
        """
        for frames in self._steps(capture, progress):
            yield from frames

    def _steps(self, capture: Capture, progress: Progress | None) -> Iterator[list[Frame]]:
        if capture.kind != self._base.kind:
            rule = f"{self._base.kind}, which this detector was made for"
            raise checks.refuse("the capture's kind", capture.kind, rule)
        self._from_pulses = "is_keyed" in capture.details
        try:
            may_restart = self._learn and not self._pushes
            yield from scanning.scan(
                _Scanned(self),
                capture,
                progress,
                may_restart=may_restart,
                reads_ahead=self._threads > 1,
            )
        except Warning:
            held, self._held = self._held, []
            yield [frame_from_core(row, self._convert) for row in held]
            raise
        if not self._found and self._sample_room <= 0:
            # A pipe cannot be read again, and a file has already given its warnings.
            quietly = warnings.catch_warnings(action="ignore", category=PhotonsyncWarning)
            with contextlib.suppress(InputError), quietly:
                self._retried = self._retry(self._as_pushed(capture))

    def _as_pushed(self, capture: Capture) -> Iterator[Piece]:
        if self._columns is None:
            yield from capture.pieces()
            return
        first = 0
        for piece in scanning.pieces_of(capture):
            yield column_tags(piece, first)
            first += len(piece.values)

    def summary(self) -> DetectorSummary:
        """What the detector has seen so far."""
        seen = self._core.summary()
        others = {*_WARNINGS, *_FIT_FIELDS, *_OWN_FIELDS}
        link = with_measured(self._link, seen["link"]) if seen["learned"] else self._link
        if self._columns is not None:
            seen["symbols"] = float(self._columns / self._base.chips)
        summary = DetectorSummary(
            **{name: value for name, value in seen.items() if name not in others},
            false_alarm=self._false_alarm,
            threshold=self.threshold,
            causes=(),
            link=link,
            learned=learned_of(link, self._link),
            preamble=self._preamble,
            trace_start=self._convert(self._first or 0, 0)[0],
            payload=self._payload,
        )
        if self._found:
            return summary
        fit = better_fit(self)
        causes = likely_causes(summary, self._base, fit, self._link.clock_ppm, self._period)
        if other := self._other_modulation():
            return dataclasses.replace(summary, causes=(f"{other[0].upper()}{other[1:]}.",))
        return dataclasses.replace(summary, causes=(*[MAY_BE_LEVEL] * self._from_pulses, *causes))

    def _other_modulation(self) -> str:
        if self._other is None:
            tagged = self._base.kind == "tags" or self._columns is not None
            sought = self._preamble, self._base, self._core_arguments()[1]
            self._other = other_modulation(
                self._sample, tagged, *sought, has_frames=self._found > 0
            )
        return self._other

    def _check_modulation(self) -> None:
        """Manchester can pass for inverted or half-duty on-off keying, and the reverse."""
        seen, scheme = self._core.summary(), self._preamble.scheme
        is_half = self._link.duty == 1 and 0.4 < seen["link"]["duty"] < 0.6
        is_ambiguous = is_half or seen["inverted_bits"] if scheme.is_on_off else scheme.slots == 2
        self._other = None
        self._other = self._other_modulation() if is_ambiguous else ""

    def _retry(self, pieces: Iterable[Piece]) -> BetterFit:
        look = _core.detector.SecondLook(*self._core_arguments())
        for piece in pieces:
            if self._base.kind == "counts" and self._columns is None:
                wanted = look.take_counts(as_counts(piece.values))
            else:
                wanted = look.take_tags(piece.values, piece.channels)
            if not wanted:
                break
        return BetterFit(*look.finish())

    def _frames(
        self, call: Callable[[], list[Row]], piece: Piece | None = None, *, last: bool = False
    ) -> list[Frame]:
        """The frames of a call to the core. If anything is raised, they wait for the next call."""
        rows, self._held = self._held, []
        held, before = len(rows), self._found
        try:
            try:
                # No Python code, and so no Ctrl-C, runs between the core's return and this store.
                rows.extend(chain.from_iterable(map(operator.call, [call])))
            finally:
                self._found += len(rows) - held
            self._pushes += 1
            if piece is not None:
                self._keep(piece, copy=not self._found)
            if self._found and self._sample:
                self._check_modulation()
                self._sample, self._sample_room = [], 0
            # An endless stream never finishes, so it is checked as it goes: often at first.
            due = last or before.bit_length() != self._found.bit_length() or self._pushes % 256 == 0
            if due and not held:  # or a warning could hold these frames back twice
                self._warn()
            return [frame_from_core(row, self._convert) for row in rows]
        except BaseException:
            self._held = rows
            raise

    def _warn(self) -> None:
        seen = self._core.summary()
        fit = _fit_seen(seen)
        messages = {name: message for name, message in _WARNINGS.items() if seen[name]}
        remedy = wrong_bits(fit)
        if remedy and not self._found and "wrong_bits" not in self._warned:
            self._other_modulation()
        if self._other and (remedy or self._found):
            messages["wrong_bits"] = self._other
        elif remedy:
            messages["wrong_bits"] = f"{remedy}. Frames that show this plainly are left out"
        if remedy:
            messages.pop("link_mismatch", None)
        if remedy := wrong_rate(fit, self._base, self._link.clock_ppm):
            messages.pop("link_mismatch", None)
            if fit.drift(self._preamble, self._link) > LARGE_DRIFT:
                messages["wrong_rate"] = f"{remedy}. Until then, starts and payloads may be off"
            else:
                messages["link_mismatch"] = f"{_WARNINGS['link_mismatch']}. Here {remedy}"
        for name, message in messages.items():
            if name not in self._warned:
                self._warned |= {name}
                warn(message)

    def __getstate__(self) -> dict[str, Any]:
        # Plain values only, so that a pickle does not depend on the package's other classes.
        base = self._base
        settings = {
            "kind": base.kind,
            "chips": base.chips,
            "symbol_rate": base.symbol_rate,
            "unit": base.tick,
            "origin": base.origin,
            "estimator": self._estimator,
            "ties": self._ties,
            "false_alarm": self._false_alarm,
            "payload": "auto" if self._auto else self._payload,
            "scramble": self._scramble,
            "most_held": self._most_held,
            "rate_tolerance": self._rate_tolerance,
            "period": self._period,
            "learn": self._learn,
            **({"threads": self._threads} if self._threads > 1 else {}),
            **self._preamble.scheme.keywords(),
        }
        return {
            "version": _PICKLE_VERSION,
            "bits": self._preamble.bits,
            "link": self._link.to_dict(),
            "settings": settings,
            "core": self._core.save(),
            "progress": (self._found, self._first, self._warned),
            "columns": self._columns,
            "held": [dict(row) for row in self._held],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InputError(
                f"the saved detector has format version {state['version']}, but this photonsync "
                f"reads up to version {_PICKLE_VERSION}; upgrade photonsync"
            )
        Detector.__init__(self, state["bits"], Link.from_dict(state["link"]), **state["settings"])
        if (columns := state.get("columns")) is not None:
            self._columns = columns
            self._core = _core.detector.Detector(*self._core_arguments())
        self._core.restore(state["core"])
        self._found, self._first, self._warned = state["progress"]
        self._held = state.get("held", [])
        self._pushes = 1
        self._sample_room *= not self._found

    def __repr__(self) -> str:
        return (
            f"Detector({self._preamble.length} symbols, kind={self._base.kind!r}, "
            f"estimator={self._estimator!r}, false_alarm={self._false_alarm:g})"
        )


class _Scanned:
    """A detector, as `scanning` sees it."""

    def __init__(self, detector: Detector) -> None:
        self._own = detector

    def take(self, piece: Piece | None) -> list[Frame]:
        return self._own.finish() if piece is None else self._own.push(piece.values, piece.channels)

    def learning(self) -> tuple[bool, bool]:
        seen = self._own._core.summary()
        is_open = seen["learned"] or self._own._found < _FRAMES_TO_LEARN
        return seen["learning"] and is_open, seen["revised"]

    def bits_read(self) -> int:
        has_payload = self._own._auto or self._own._payload
        return self._own._core.summary()["bits"] if has_payload else 0

    def restart(self) -> None:
        warned = self._own._warned
        self._own._core.restart()
        self._own._start()
        self._own._warned = warned


def learned_of(link: Link, given: Link) -> dict[str, Any]:
    """The impairments and detectors that differ. The rates are always each frame's own."""
    known = given.to_dict() | {"signal": link.signal, "background": link.background}
    return {name: value for name, value in link.to_dict().items() if value != known[name]}


def better_fit(detector: Detector) -> BetterFit:
    """What fits the light better. With no frame found, the input kept is searched again."""
    fit = _fit_seen(detector._core.summary())
    if fit or detector._found:
        return fit
    if detector._retried is None:
        detector._retried = detector._retry(detector._sample)
    return detector._retried


def scan_in_steps(
    detector: Detector, capture: Capture, progress: Progress | None
) -> Iterator[list[Frame]]:
    """As `Detector.scan`, with a list for each piece, so that soft bits can be taken between."""
    return detector._steps(capture, progress)


def time_base_of(detector: Detector) -> TimeBase:
    """How its bins or ticks map to symbols."""
    return detector._base


def is_off_period(detector: Detector) -> bool:
    """Whether the frames so far contradict the period that was given."""
    return bool(detector._core.summary()["off_period"])


def _fit_seen(seen: dict[str, Any]) -> BetterFit:
    inverted, backwards, ppm = (seen[name] for name in _FIT_FIELDS)
    return BetterFit(inverted, backwards, None if math.isnan(ppm) else ppm)


def _flat(values: Any) -> Any:
    return [values] if np.isscalar(values) else values


def _as_tags(values: ArrayLike) -> NDArray[np.int64]:
    tags = as_whole_numbers("tags", values)
    if tags.dtype == np.uint64 and tags.size and tags.max() >= 2**63:
        rule = "below 2**63; subtract a time from the tags and give it as origin"
        raise checks.refuse("a tag", int(tags.max()), rule)
    return tags.astype(np.int64, copy=False)
