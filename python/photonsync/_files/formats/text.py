"""Text tables, read a block of lines at a time."""

import codecs
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from photonsync._core import files as core
from photonsync._files.columns import Column
from photonsync._files.formats.text_layout import (
    MAX_HEADER_LINES,
    Layout,
    find_layout,
    lacks_values,
    looks_damaged,
    quote,
)
from photonsync._files.formats.text_repeats import plainly_repeats
from photonsync._files.source import Source, Stream
from photonsync._files.table import PIPE_SAMPLE_ROWS, SAMPLE_ROWS, Block, Request, Table, bad_value
from photonsync._support.errors import InputError
from photonsync._support.text import wide_encoding

_BLOCK_BYTES = 1 << 20
_SAMPLE_BYTES = 1 << 20
_FOOTER_LINES = 100
_TOO_LONG = (
    f"the line is longer than the limit of {core.LONGEST_LINE:,} bytes; save one tag, count or "
    "sample a line"
)
_LINE_END = re.compile(rb"\r\n?|\n")


def open_text(source: Source) -> Table:
    """A table of numbers with any separator, below any titles and header."""
    with source.look() as stream:
        layout = find_layout(source, _first_lines(source, stream))

    def read(requests: Sequence[Request]) -> Iterator[Block]:
        with source.open() as stream:
            yield from _blocks(source, stream, layout, requests)

    def is_constant(column: Column) -> bool:
        with source.open() as stream:
            runs = (text for text, _ in _data_lines(stream, layout))
            return plainly_repeats(runs, layout.separator, column.index)

    traits: dict[str, Any] = {"plainly_constant": is_constant, "unread": layout.unread}
    return Table(source, "text", "line", layout.columns, read, layout.facts, **traits)


def _transcoder(stream: Stream) -> Callable[[bytes], bytes]:
    """What turns the stream's bytes into an encoding that extends ASCII."""
    encoding = wide_encoding(stream.peek(4))
    if encoding is None:
        return bytes
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    return lambda data: decoder.decode(data).encode()


def _first_lines(source: Source, stream: Stream) -> list[bytes]:
    most = MAX_HEADER_LINES + SAMPLE_ROWS
    data = stream.peek(1 if source.live else _SAMPLE_BYTES // 32)
    while True:
        text = _transcoder(stream)(data).removeprefix(codecs.BOM_UTF8)
        lines = text.splitlines()
        for number, line in enumerate(lines[:most], 1):
            if len(line) > core.LONGEST_LINE and len(line.rstrip(b"\0")) > core.LONGEST_LINE:
                raise InputError(f"{source.name}, line {number}: {_TOO_LONG}")
        if stream.ended:
            return [line.rstrip(b"\0\x1a") for line in lines[:most]]
        if not text.endswith((b"\n", b"\r")):
            del lines[-1:]
        last = [line for line in lines[-4 * PIPE_SAMPLE_ROWS :] if line.strip()][-PIPE_SAMPLE_ROWS:]
        rows = sum(bool(re.search(rb"(^|[,;\t ])[\s\"]*[-+.]?\d", line)) for line in last)
        shapes = {re.sub(rb"[-+.\deE\s]", b"", line) for line in last}
        if len(data) >= _SAMPLE_BYTES or len(lines) >= most:
            return lines[:most]
        if source.live and rows == PIPE_SAMPLE_ROWS and len(shapes) <= PIPE_SAMPLE_ROWS // 4:
            return lines
        data = stream.peek(len(data) + 1, _SAMPLE_BYTES if source.live else 2 * len(data))


def _whole_lines(stream: Stream) -> Iterator[tuple[bytes, bool]]:
    """Runs of whole lines, each with whether its last line lacked a line end in the file.

    A line that passes the limit is yielded as it stands, for the parser to refuse.
    """
    transcode = _transcoder(stream)
    if stream.peek(3).startswith(codecs.BOM_UTF8):
        stream.skip(3)
    rest, after_return = b"", False
    while data := stream.read1(_BLOCK_BYTES):
        if not (data := transcode(data)):
            continue
        text = rest + (data.removeprefix(b"\n") if after_return else data)
        after_return = text.endswith(b"\r")
        end = text.rfind(b"\n") + 1
        end = max(end, text.rfind(b"\r", end) + 1)
        rest = text[end:]
        if len(rest.rstrip(b"\0")) > core.LONGEST_LINE:
            yield text + b"\n", False
            return
        rest = rest[: core.LONGEST_LINE + 1]  # only the zeros that a crash leaves can be so long
        yield text[:end], False
    if rest := rest.rstrip(b"\0\x1a"):
        yield rest + b"\n", True


def _data_lines(stream: Stream, layout: Layout) -> Iterator[tuple[bytes, bool]]:
    """The same, from the first row on."""
    above = layout.start
    for text, open_ended in _whole_lines(stream):
        ends = list(itertools.islice(_LINE_END.finditer(text), above))
        above -= len(ends)
        yield text[ends[-1].end() :] if ends else text, open_ended


def _blocks(
    source: Source, stream: Stream, layout: Layout, requests: Sequence[Request]
) -> Iterator[Block]:
    least = layout.numeric[-1] + 1
    most = core.LONGEST_LINE if layout.unread else len(layout.columns)
    dialect = core.Dialect(layout.separator, layout.point, least, most, layout.type_fields)
    wanted = [_core_request(request, layout) for request in requests]
    number, last_length = layout.start + 1, 0
    footer: list[tuple[int, InputError]] = []  # lines of words, which are wrong if a row follows
    for text, open_ended in _data_lines(stream, layout):
        maybe_cut = open_ended and len(text) - 1 < last_length
        if text and not open_ended:
            last_length = len(text[-200:].splitlines()[-1])
        while text:
            begin = number
            columns, places, used, number, fault, field = core.read_rows(
                text, number, dialect, wanted
            )
            if layout.type_fields:
                source.left_out["blank, comment and marked lines"] += number - begin - len(places)
            if len(places):
                if footer:
                    raise footer[0][1]
                yield Block(columns, places, stream.done, maybe_cut)
            if not fault:
                break
            end = _LINE_END.search(text, used)
            assert end is not None
            line, text = text[used : end.start()], text[end.end() :]
            if maybe_cut:
                source.warn(
                    f"{source.name} is cut off inside line {number}, which is left out: "
                    f"{quote(line)}"
                )
            elif line.removeprefix(codecs.BOM_UTF8) not in layout.header:
                where = f"{source.name}, line {number}"
                footer.append((number, _fault_error(where, layout, requests, line, fault, field)))
                harmless = _is_prose(line, layout, fault) or (
                    requests[0].on_axis and lacks_values(line, layout.separator, layout.numeric)
                )
                if not harmless or len(footer) > _FOOTER_LINES:
                    raise footer[0][1]
            number += 1
    if footer:
        source.warn(
            f"{source.name}: the text from line {footer[0][0]} on is no data, or lacks a value; it "
            "is left out"
        )


def _core_request(request: Request, layout: Layout) -> core.Request:
    field = request.column.index
    unit_field = layout.with_unit.get(field)
    in_cell = field in layout.with_unit and unit_field is None
    return core.Request(field, request.form, request.decimals, request.origin, in_cell, unit_field)


def _is_prose(line: bytes, layout: Layout, fault: str) -> bool:
    cells = core.split_fields(line, layout.separator) or [b""]
    cell = cells[layout.numeric[0] if layout.numeric[0] < len(cells) else 0]
    return fault == "number" and bool(cell) and not looks_damaged(cell)


def _fault_error(
    where: str, layout: Layout, requests: Sequence[Request], line: bytes, fault: str, field: int
) -> InputError:
    if fault == "length":
        return InputError(f"{where}: {_TOO_LONG}")
    if fault in ("few", "many"):
        return InputError(
            f"{where}: {quote(line)} has {'fewer' if fault == 'few' else 'more'} columns than the "
            "rows around it; mend it, and use no thousands separators"
        )
    cell = b"".join(core.split_fields(line, layout.separator)[field : field + 1])
    request = next(each for each in requests if each.column.index == field)
    return InputError(f"{where}: {bad_value(request, quote(cell) if cell else 'empty', fault)}")
