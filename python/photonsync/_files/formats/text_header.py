"""The lines above a text table: the names and units of its columns, and named values."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence

from photonsync._files.formats.text_cells import fields, is_number
from photonsync._files.names import Heading, read_heading

DATE = re.compile(r"\d+[-/.:]\d+[-/.:]\d+.*")
_COMMENT_MARKS = "#%/!*; \t"
_HASH = "\x01"  # hides a '#' from the splitter, which takes it for the start of a comment


def read_headings(above: Sequence[str], separator: str, width: int) -> list[Heading]:
    """A heading for each of at least `width` columns, from the last lines above the data."""
    lines = [line for line in above if re.search(r"[^-=_+|#\s,;]", line)][-3:]
    rows = [row for line in lines if (row := _heading_row(line, separator, width))]
    if not rows:
        return [Heading()] * width
    rows.reverse()
    names = max(rows, key=lambda row: sum(map(_is_known_name, row[:width])))
    for below in rows[: next(index for index, row in enumerate(rows) if row is names)]:
        names = [_with_unit(*pair) for pair in itertools.zip_longest(names, below[: len(names)])]
    return names + [Heading()] * (width - len(names))


def _is_known_name(heading: Heading) -> bool:
    return bool(heading.key and heading.role) or heading.names_a_channel


def _with_unit(name: Heading, below: Heading | None) -> Heading:
    if below is None or below.role is None or (below.key and below.role != "rate"):
        return name
    if below.role == "time" and name.role in ("counts", "channel"):
        return name
    return dataclasses.replace(name, role=below.role, unit=below.unit)


def _heading_row(line: str, separator: str, width: int) -> list[Heading] | None:
    """The line as headings, if some way of cutting it gives one for each column."""
    line = line.lstrip(_COMMENT_MARKS.replace(separator.strip(" "), ""))
    # A '#' is part of a name, as in 'Tag #', unless words follow it and the names are all before.
    before = re.split(r"\s#\s*[^\W\d]", line)[0]
    if len(fields(before.replace(" #", _HASH), separator)) >= width:
        line = before
    line = re.sub(r"(?<=\w) #|#", _HASH, line)
    cuts = [fields(line, mark) for mark in (separator, ",", ";", "\t")]
    cuts += [re.split(r"\s{2,}", line.strip()), re.split(r"\s+(?![\s(\[])", line.strip())]
    fitting = [cells for cells in cuts if len(cells) == width]
    if separator != " " and (len(cuts[0]) > width or line.count(separator) >= width - 1):
        fitting.insert(0, cuts[0])
    value = "".join(fitting[0][1:2]) if fitting else ""
    if DATE.fullmatch(value) or (width == 1 and is_number(value)):
        return None  # a name and its value
    names = (re.sub(r"\b" + _HASH, " #", cell) for cell in (fitting or [[]])[0][:256])
    row = [read_heading(name.replace(_HASH, "#")) for name in names] or None
    if row and width == 1 and re.search(r"[:=]", row[0].text):
        return None
    if row and width > 1 and not row[0].role and not any(each.text for each in row[1:]):
        return None if len(row[0].text.split()) > 1 else row  # a spreadsheet pads its title so
    return row


def named_values(
    above: Sequence[str], beside: Sequence[Sequence[str]], separator: str
) -> Iterator[tuple[str, str]]:
    """Pairs such as 'bin width: 10 ns', from the lines above the data and the cells beside it."""
    rows = [fields(line.lstrip(_COMMENT_MARKS), separator) for line in above]
    for line in above:
        text = (line.lstrip(_COMMENT_MARKS)[:200]).replace('"', "")
        if match := re.fullmatch(r"([^:=,;\t]+)([:=,;\t]+)(.*)", text):
            # With several channels, the value is repeated for each, and perhaps its name too.
            marks = r"[;\t,]" if "," in match[2] else r"[;\t]|,(?!\d)"
            value = re.sub(rf"{marks}|\bCH\d:|\b{re.escape(match[1].strip())}\b:?", " ", match[3])
            yield match[1], " ".join(dict.fromkeys(value.split()))
        if text.count("=") > 1:
            yield from re.findall(r"(\w[\w ]*)= *([^,;\t=]+)(?:[,;\t]|$)", text)
    for row in beside:
        if len(row) >= 2 and row[0]:
            yield row[0], " ".join(row[1:3])
    if len(rows) >= 2 and "Increment" in rows[-2]:  # Rigol puts each value below its name
        yield from zip(rows[-2], rows[-1], strict=False)
