"""Text tables, read a block of lines at a time."""

import codecs
import io
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from photonsync._files.columns import Column
from photonsync._files.formats import lvm
from photonsync._files.formats import text_cells as cells
from photonsync._files.formats.text_layout import (
    MAX_HEADER_LINES,
    Layout,
    Marks,
    find_layout,
    lacks_values,
    looks_damaged,
    quote,
)
from photonsync._files.source import Source, Stream
from photonsync._files.table import PIPE_SAMPLE_ROWS, SAMPLE_ROWS, Block, Request, Table, bad_value
from photonsync._support.errors import InputError
from photonsync._support.text import encoding_of

_BLOCK_BYTES = 1 << 18
_SAMPLE_BYTES = 1 << 20
_LONGEST_LINE = 1 << 16
_FOOTER_LINES = 100
_TOO_LONG = (
    f"the line is longer than the limit of {_LONGEST_LINE:,} characters; save one tag, count or "
    "sample a line"
)
_PADDING = "\0\x1a"  # a crash can leave zeros at the end of a file, and DOS ends one with Ctrl-Z

Runs = Iterator[tuple[str, bool]]
"""Runs of whole lines, each with whether its last line lacked a line end in the file."""


def open_text(source: Source, marks: Marks) -> Table:
    """A table of numbers with any separator, below any titles and header."""
    with source.look() as stream:
        encoding, lines = _first_lines(source, stream)
    labview = bool(lines) and lines[0].startswith(lvm.SIGNATURE)
    layout = find_layout(
        source, list(map(lvm.Segments(source), lines)) if labview else lines, marks
    )

    def runs(stream: Stream) -> Runs:
        above, joined = layout.start, lvm.Segments(source)
        for text, open_ended in _whole_lines(stream, encoding):
            if labview:
                text = "".join(f"{joined(line)}\n" for line in text.split("\n")[:-1])
            *skipped, text = text.split("\n", above)
            above -= len(skipped)
            if text:
                yield text, open_ended

    def read(requests: Sequence[Request]) -> Iterator[Block]:
        with source.open() as stream:
            yield from _blocks(source, runs(stream), layout, requests, lambda: stream.done)

    def is_constant(column: Column) -> bool:
        """Whether all lines begin, or all end, with the same cell. That needs no parsing."""
        row, mark = lines[layout.start].split(layout.separator), layout.separator
        ends = {0: f"\n{row[0]}{mark}", len(layout.columns) - 1: f"{mark}{row[-1]}\n"}
        if not (edge := ends.get(column.index)) or len(row) != len(layout.columns):
            return False
        with source.open() as stream:
            return all(f"\n{text}".count(edge) == text.count("\n") for text, _ in runs(stream))

    traits: dict[str, Any] = {"plainly_constant": is_constant, "unread": layout.unread}
    traits["has_segments"] = labview
    return Table(source, "text", "line", layout.columns, read, layout.facts, **traits)


def _first_lines(source: Source, stream: Stream) -> tuple[str, list[str]]:
    """The encoding, and enough whole lines to judge the table by."""
    most = MAX_HEADER_LINES + SAMPLE_ROWS
    data = stream.peek(4 if source.live else _SAMPLE_BYTES // 32)
    while True:
        encoding = encoding_of(data)
        text = data.decode(encoding, "replace").removeprefix("\ufeff").rstrip(_PADDING)
        lines = re.split(r"\r\n?|\n", text, maxsplit=most)
        for number, line in enumerate(lines[:most], 1):
            if len(line) > _LONGEST_LINE:
                raise InputError(f"{source.name}, line {number}: {_TOO_LONG}")
        if not (stream.ended and lines[-1]):
            del lines[-1]
        if stream.ended or len(data) >= _SAMPLE_BYTES or len(lines) >= most:
            return encoding, lines[:most]
        last = [line for line in lines[-4 * PIPE_SAMPLE_ROWS :] if line.strip()][-PIPE_SAMPLE_ROWS:]
        rows = sum(bool(re.search(r"(^|[,;\t ])[\s\"]*[-+.]?\d", line)) for line in last)
        shapes = {re.sub(r"[-+.\deE\s]", "", line) for line in last}
        if source.live and rows == PIPE_SAMPLE_ROWS and len(shapes) <= PIPE_SAMPLE_ROWS // 4:
            return encoding, lines
        data = stream.peek(len(data) + 1, _SAMPLE_BYTES if source.live else 2 * len(data))


def _whole_lines(stream: Stream, encoding: str) -> Runs:
    """A line that passes the limit is yielded as it stands, to be refused."""
    characters = codecs.getincrementaldecoder(encoding)("replace")
    decoder, rest = io.IncrementalNewlineDecoder(characters, translate=True), ""
    while data := stream.read1(_BLOCK_BYTES):
        # Joined files have a byte-order mark at each joint.
        text, end, rest = (rest + decoder.decode(data).replace("\ufeff", "")).rpartition("\n")
        yield text + end, False
        if len(rest.rstrip("\0")) > _LONGEST_LINE:
            yield f"{rest}\n", False
            return
        rest = rest[: _LONGEST_LINE + 1]  # only the zeros that a crash leaves can be so long
    if rest := (rest + decoder.decode(b"", final=True)).rstrip(_PADDING):
        yield rest.removesuffix("\n") + "\n", not rest.endswith("\n")


def _blocks(
    source: Source,
    runs: Runs,
    layout: Layout,
    requests: Sequence[Request],
    done: Callable[[], float | None],
) -> Iterator[Block]:
    number, last_length = layout.start + 1, 0
    footer: list[tuple[int, InputError]] = []  # lines of words, which are wrong if a row follows
    for text, open_ended in runs:
        maybe_cut = open_ended and len(text) - 1 < last_length
        last_length = len(text) - text.rfind("\n", 0, -1) - 2
        columns, faults, sound, suspect = _parse(text, layout, requests)
        lines, fatal = text.split("\n") if len(suspect) else [], False
        for row in suspect.tolist():
            line, place = lines[row], number + row
            if not line or line in layout.header or not cells.fields(line, layout.separator):
                continue
            if not (fault := _fault(line, layout, requests, [each[row] for each in faults])):
                sound[row] = True
            elif maybe_cut:
                cut = f"is cut off inside line {place}, which is left out: {quote(line)}"
                source.warn(f"{source.name} {cut}")
            else:
                footer.append((place, InputError(f"{source.name}, line {place}: {fault}")))
                harmless = _is_prose(line, layout) or (
                    requests[0].on_axis and lacks_values(line, layout.separator, layout.numeric)
                )
                if fatal := not harmless or len(footer) > _FOOTER_LINES:
                    break
        if layout.type_fields:
            source.left_out["blank, comment and marked lines"] += int((~sound).sum())
        rows = np.flatnonzero(sound[: max(footer[0][0] - number, 0) if footer else None])
        if len(rows) == len(sound):
            yield Block(columns, range(number, number + len(rows)), done(), maybe_cut)
        elif len(rows):
            yield Block([each[rows] for each in columns], rows + number, done(), maybe_cut)
        if fatal or (footer and len(rows) < sound.sum()):
            raise footer[0][1]
        number += len(sound)
    if footer:
        source.warn(
            f"{source.name}: the text from line {footer[0][0]} on is no data, or lacks a value; it "
            "is left out"
        )


def _parse(text: str, layout: Layout, requests: Sequence[Request]) -> tuple[Any, Any, Any, Any]:
    """Each request's values and faults, which lines are sound, and which need a closer look."""
    last, beyond = layout.numeric[-1], len(layout.columns)
    asked = [each.column.index for each in requests]
    units = {field: unit for field, unit in layout.with_unit.items() if unit is not None}
    wanted = {*asked, *units.values(), *layout.type_fields, last, beyond}
    table = cells.split(text, layout.separator, sorted(wanted))
    table |= {
        field: np.strings.add(table[field], table[units[field]]) for field in units.keys() & asked
    }
    read = [
        cells.convert(table[field], each, layout.point, has_unit=field in layout.with_unit)
        for field, each in zip(asked, requests, strict=True)
    ]
    columns, faults = zip(*read, strict=True)
    filled, long = (table[field][:, None].view(np.uint8)[:, 0] > 0 for field in (last, beyond))
    odd = np.any(faults, axis=0) | ~filled | (long & (not layout.unread))
    marked = np.any([cells.marks_no_photon(table[field]) for field in layout.type_fields], axis=0)
    return columns, faults, ~odd & ~marked, np.flatnonzero(odd & ~marked)


def _fault(line: str, layout: Layout, requests: Sequence[Request], faults: Sequence[int]) -> str:
    """What is wrong with a line, if anything."""
    if len(line) > _LONGEST_LINE:
        return _TOO_LONG
    row = cells.fields(line, layout.separator)
    for request, fault in zip(requests, faults, strict=True):
        if fault:
            cell = "".join(row[request.column.index :][:1])
            timed = fault == 1 and cells.is_number(cell, layout.point)
            rule = "unit" if timed else cells.FAULTS[fault]
            return bad_value(request, quote(cell) if cell else "empty", rule)
    few, spare = len(row) <= layout.numeric[-1], [] if layout.unread else row[len(layout.columns) :]
    if few or any(cells.is_number(cell, layout.point) for cell in spare):
        return (
            f"{quote(line)} has {'fewer' if few else 'more'} columns than the rows around it; mend "
            "it, use no thousands separators, or give --separator and --decimal"
        )
    return ""


def _is_prose(line: str, layout: Layout) -> bool:
    row = cells.fields(line, layout.separator)
    cell = row[layout.numeric[0] if layout.numeric[0] < len(row) else 0]
    return bool(cell) and not looks_damaged(cell) and not cells.is_number(cell, layout.point)
