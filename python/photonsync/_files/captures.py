"""Opening a capture: a format gives a table, and the table gives tags or counts."""

import contextlib
import dataclasses
import functools
import os
import re
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

from photonsync._files.choice import choose
from photonsync._files.counts import counts_capture
from photonsync._files.formats import open_table
from photonsync._files.formats.text_layout import Marks
from photonsync._files.level import level_capture
from photonsync._files.plan import KINDS, FileKind, Options
from photonsync._files.source import Source
from photonsync._files.table import SYNC, Table
from photonsync._files.tags import tags_capture
from photonsync._files.waveform import POLARITIES, Polarity, PulseLevels, waveform_capture
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike
from photonsync._values.capture import Capture, Piece

_VERSION = "1"
_LONGEST_HEADER = 1 << 26


def read_capture(
    path: PathLike | BinaryIO,
    *,
    kind: FileKind | None = None,
    unit: str | None = None,
    channel: int | str | Sequence[int | str] | None = None,
    column: int | str | Sequence[int | str] | None = None,
    dtype: str | None = None,
    wrap: float | str | None = None,
    polarity: Polarity | None = None,
    baseline: float | None = None,
    threshold: float | None = None,
    hysteresis: float | None = None,
    skip_bytes: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Capture:
    """Open a recording of time tags, counts per bin, or a detector's waveform.

    The format is told by content: a text table, NumPy, MATLAB, HDF5 or an instrument's own.
    The data is read later, a piece at a time, so damage far into a file is reported then. Every
    setting is inferred where the file makes it plain, and a unit is never guessed. A setting that
    does not apply is refused.

    A waveform's levels come from the first million samples that have pulses (65,536 on a pipe).
    A pipe is read once 32 rows have come, and the last 16 tags or so are held back for sorting.

    An edge list read as a level does not say how long its first and last levels lasted. Each is
    taken to last as long as the longest run near the start, up to 64 usual runs. To mark those ends
    yourself, add a row at time 0 and a last row with no change.

    Photon-HDF5's nanotimes have each detector's offset taken off. In T3 mode the tagger's step is
    a bin of the delay. A TDMS file's time base is its `wf_increment` and `wf_start_offset`. Each
    one-bit wire of a VCD file is a line of an edge list. MATLAB arrays may be sparse or, before
    version 7.3, in cells. A stated unit is not used if it may belong to something else, such as
    another array or a bare `exposure` or `resolution` beside it.

    Text may have 65,536 characters in a line, 63 in a number, and 1,000 lines above the data. A
    file may have 256 columns or arrays, and a count may reach 2^53.

    Args:
        path: A file, `"-"` for standard input, or a binary stream, which is read once.
        kind: `"tags"`, `"counts"`, `"waveform"` (a detector's pulses, returned as tags) or
            `"level"` (the keyed level itself, returned as counts or tags in proportion to it).
        unit: The unit of the times, such as `"ps"` or `"9.5ns"`. With no column of times, it is
            the width of a bin or the time between samples.
        channel: The detectors to read. By default all are combined. `"sync"` is the sync input of
            a PTU file in T2 mode, whose tags are given channel 255.
        column: The column or array, by name or by position from 1. For tags a second one is the
            channel; several counts or traces are combined.
        dtype: Read raw binary of this NumPy type, or `"swabian"` for a Time Tagger's dump.
        wrap: The period after which the times start again: in their own unit, such as `"2^32"`, or
            a time such as `"20ns"`. A column that counts the periods is used if there is one.
        polarity: Whether the pulses of a waveform or an edge list are `"positive"` or `"negative"`.
            By default they lie on the side to which the samples are skewed, and an edge list's
            are high unless its line is mostly high.
            For a level, `detect` otherwise tells by the preamble.
        baseline: The waveform's level between pulses. By default its commonest value.
        threshold: The level at which a pulse counts and is timed. By default 30% of a typical
            pulse, or more where ringing or noise calls for it.
        hysteresis: How far the waveform must fall back before another pulse can count. By default
            six standard deviations of the noise, kept within 25% to 90% of the threshold's height.
        skip_bytes: The length of a header before raw binary.
        separator: What parts the cells of a text file: a mark such as `";"`, `"tab"` or `"space"`.
        decimal: Its decimal mark, `"."` or `","`.

    >>> import io
    >>> capture = read_capture(io.BytesIO(b"time (ns);channel\\n1,5;1\\n4,25;2\\n"))
    >>> capture.kind, capture.tick, capture.read().values.tolist()
    ('tags', Fraction(1, 1000000000000), [1500, 4250])
    """
    levels = PulseLevels(
        None if polarity is None else checks.choice("polarity", polarity, POLARITIES),
        None if baseline is None else checks.real("baseline", baseline, -1e50, 1e50),
        None if threshold is None else checks.real("threshold", threshold, -1e50, 1e50),
        None if hysteresis is None else checks.real("hysteresis", hysteresis, 0, 1e50),
    )
    options = Options(
        None if kind is None else checks.choice("kind", kind, KINDS),
        None if unit is None else _time("unit", unit),
        _listed(column),
        list(dict.fromkeys(map(_channel, _listed(channel)))),
        *_period(wrap),
        levels.polarity,
        [f"--{name}" for name, value in vars(levels).items() if value is not None],
    )
    if skip_bytes is not None:
        skip_bytes = checks.whole("skip_bytes", skip_bytes, 0, _LONGEST_HEADER)
    marks = Marks(
        None if separator is None else _separator(separator),
        None if decimal is None else checks.choice("decimal", decimal, (".", ",")),
    )

    def opened(options: Options) -> Capture:
        with _reading(may_have_header=bool(dtype) and skip_bytes is None):
            table = open_table(Source(path), dtype, skip_bytes, marks)
            if any(marks) and table.format != "text":
                raise table.error("it is not text; leave out --separator and --decimal")
            return _capture(table, options, levels)

    def with_low_lit(low: bool) -> Capture:
        return opened(dataclasses.replace(options, polarity=POLARITIES[low]))

    capture = opened(options)
    if (
        kind == "level"
        and polarity is None
        and isinstance(path, str | os.PathLike)
        and path != "-"
        and os.path.isfile(path)
    ):
        return dataclasses.replace(
            capture, details={**capture.details, "with_low_lit": with_low_lit}
        )
    return capture


def _capture(table: Table, options: Options, levels: PulseLevels) -> Capture:
    source = table.source
    if table.facts.version not in (None, _VERSION):
        raise InputError(
            f"{source.name} has format version {table.facts.version}, but this photonsync "
            f"reads version {_VERSION}; upgrade photonsync"
        )
    choice = choose(table, options)
    table = table.about(choice.data[0])
    if choice.kind == "tags":
        capture = tags_capture(table, choice, options)
    elif choice.kind == "counts":
        capture = counts_capture(table, choice, options.unit)
    elif choice.kind == "level":
        capture = level_capture(table, choice, options)
    else:
        capture = waveform_capture(table, choice, options.unit, levels)

    def watched(pieces: Callable[[], Iterator[Piece]]) -> Iterator[Piece]:
        empty = choice.kind != "waveform"
        source.left_out.clear()
        with _reading(may_have_header=table.record_bytes > 1 and not table.skipped_bytes):
            for piece in pieces():
                empty = empty and not len(piece.values)
                yield piece
        if empty:
            source.warn(f"{source.name} holds no {choice.kind} at all")

    details = capture.details if isinstance(capture.details, dict) else {}
    if options.kind:
        details.pop("is_keyed", None)
    spare = [each for each in table.columns if each not in choice.used and not each.is_blank]
    details |= {
        "format": table.format + (f", {source.compression}" if source.compression else ""),
        "kind": choice.kind,
        "columns": () if table.from_tagger else tuple(map(str, choice.used)),
        "ignored": (*map(str, spare), *table.unread),
        "left_out": source.left_out,
        "has_sync": table.has_sync,
    }
    return dataclasses.replace(
        capture,
        pieces=functools.partial(watched, capture.pieces),
        by_channel=capture.by_channel and functools.partial(watched, capture.by_channel),
        name=source.name,
        live=source.live,
        symbol_rate=table.facts.symbol_rate,
        details=details,
    )


@contextlib.contextmanager
def _reading(*, may_have_header: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        # The error's frames keep the file open, and Windows then cannot move or delete it.
        traceback.clear_frames(error.__traceback__)
        if may_have_header and re.search(
            r", row \d|cannot tell|several col|starts again", str(error)
        ):
            error.args = (f"{error} (if the file has a header, give --skip-bytes first)",)
        raise


def _listed(setting: Any) -> list[Any]:
    if isinstance(setting, Iterable) and not isinstance(setting, str):
        return list(setting)
    return [] if setting is None else [setting]


def _separator(name: str) -> str:
    names = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    mark = names.get(str(name).lower(), name)
    if not (isinstance(mark, str) and re.fullmatch(r"[\t !$&*,:;=@^|~]", mark)):
        raise checks.refuse("separator", name, "one mark such as , ; or |, or tab or space")
    return mark


def _channel(channel: int | str) -> int:
    if isinstance(channel, str) and channel.lower() == "sync":
        return SYNC
    return checks.whole("channel", channel, -(2**31), 2**31)


def _time(name: str, text: str) -> Fraction:
    seconds = units.duration(name, text)
    if not Fraction(1, 10**18) <= seconds <= 10**6:
        raise checks.refuse(name, text, "from 0.001fs to 1e6s")
    return seconds


def _period(wrap: float | str | None) -> tuple[Fraction | None, bool]:
    """The period, and whether it is in seconds."""
    if not isinstance(wrap, str):
        return None if wrap is None else units.exact("wrap", wrap), False
    if match := re.fullmatch(r"(2|10)(?:\^|\*\*)(\d\d?)", wrap.strip()):
        return Fraction(int(match[1]) ** int(match[2])), False
    if re.fullmatch(units.NUMBER, wrap.strip()) and Fraction(wrap):
        return Fraction(wrap), False
    if re.fullmatch(r"[\d.].*s", wrap.strip()):
        return _time("wrap", wrap), True
    raise checks.refuse("wrap", wrap, "the period of the times, such as 2^32, 1000000 or 20ns")
