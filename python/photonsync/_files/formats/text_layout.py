"""How a text table is laid out, judged from its first lines: separator, header and data."""

import dataclasses
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from photonsync._files.columns import Column
from photonsync._files.formats.text_cells import (
    NO_PHOTON,
    OVERRANGE,
    convert,
    fields,
    is_number,
    number,
)
from photonsync._files.formats.text_header import DATE, named_values, read_headings
from photonsync._files.names import Facts, Heading, read_facts, read_heading
from photonsync._files.source import Source
from photonsync._files.table import MAX_COLUMNS, SAMPLE_ROWS, Request
from photonsync._support.errors import InputError
from photonsync._support.units import seconds_in

Item = TypeVar("Item")
Rows = Sequence[Sequence[str]]
Fields = Sequence[int]

MAX_HEADER_LINES = 1000
_SAMPLE_CELLS = 16_000
_DIALECTS = ["\t.", "\t,", ",.", "|.", "|,", " .", " ,"]
_DAMAGED = re.compile(
    r"(?i)[-+]?(nan|inf|infinity|∞)|n/?a|null|none|#[a-z/0]+[!?]?|[-?]*|[-+.]?\d(\S*|[^a-z]*)"
)
_ZEROS = str.maketrans("123456789", "0" * 9)
_WITH_DIGITS = re.compile(r"(?!\s*(#|%|//))[^#]*?\d")
_COMMA_NUMBER = re.compile(r"\s*([-+]?\d+)(?:,(\d+)([eE][-+]?\d+)?)?\s*")
_GROUPED = re.compile(r"\d{1,3}(,\d{3}){2,}\s*")
_DATA_MARK = re.compile(r"(?i)\W*(data|begin ?data|end.of.header)\W*")


class Marks(NamedTuple):
    """The separator and the decimal mark, where the user gave them."""

    separator: str | None = None
    point: str | None = None


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines above the data. `numeric` are the fields that hold numbers."""

    separator: str
    point: str
    start: int
    numeric: Fields
    columns: Sequence[Column]
    facts: Facts
    header: Sequence[str]
    type_fields: Fields
    with_unit: dict[int, int | None]
    """The fields whose values each have a unit, and the field that holds it if it is another."""
    unread: Sequence[str]
    """Names the values that follow the named fields in each row, if there are any."""


def find_layout(source: Source, lines: Sequence[str], marks: Marks) -> Layout:
    """The layout of a table that begins with these lines."""
    separator, point = _dialect(source, lines, marks)
    rows = [fields(line, separator) for line in lines]
    named = _named_fields(lines, rows, separator, point)
    rows = [row[:named] for row in rows]
    for place, row in enumerate(rows, 1):
        if row[MAX_COLUMNS:] and any(is_number(cell) for cell in row[MAX_COLUMNS:]):
            raise InputError(
                f"{source.name}, line {place}: there are {len(row):,} columns, but at most "
                f"{MAX_COLUMNS} are read; save one tag, count or sample a line"
            )
    rows = rows[: MAX_HEADER_LINES + _SAMPLE_CELLS // max([8, *map(len, rows)])]
    # Lines that differ only in their digits are alike, so one of each form is looked at.
    forms = [line.translate(_ZEROS) for line in lines[: len(rows)]]
    examples = {form: fields(form, separator)[:named] for form in set(forms)}
    tabular = [examples[form] for form in set(_later(forms)) if len(examples[form]) > 1]
    marked = {i for row in tabular for i, cell in enumerate(row) if NO_PHOTON.fullmatch(cell)}
    type_fields = sorted(marked)
    shape_of = {form: _shape(row, point, type_fields) for form, row in examples.items()}
    shapes = [shape_of[form] for form in forms]
    common = Counter(_later(shapes)[::-1]).most_common(1)
    if not common:
        extent = f" in its first {len(rows):,} lines" if len(rows) >= MAX_HEADER_LINES else ""
        shown = next((line for line in reversed(lines[:MAX_HEADER_LINES]) if line.strip()), "")
        raise InputError(
            f"{source.name} has no rows of plain numbers{extent}"
            f"{f' (one reads {quote(shown)})' if shown else ''}; give a table of times or counts, "
            "or its marks with --separator and --decimal"
        )
    numeric = common[0][0]
    fitting = {shape for shape in shape_of.values() if set(numeric) <= set(shape)}
    fits = [shape in fitting for shape in shapes]
    if numeric[0] == 1 and not any(row[0] for row in _later(list(itertools.compress(rows, fits)))):
        # Above rows that begin with an empty cell, a name before the numbers makes a setting.
        fits = [fit and not row[0] for row, fit in zip(rows, fits, strict=True)]
        rows = [[] if row and row[0] else row for row in rows]
    width = statistics.mode(map(len, itertools.compress(rows, fits)))
    start = _find_start(lines, rows, fits, numeric, width, separator)
    if start > MAX_HEADER_LINES:
        raise InputError(
            f"{source.name} has {start:,} lines above its data, but at most "
            f"{MAX_HEADER_LINES:,} are read; remove some"
        )
    above = [line for line in lines[:start] if line.strip(" \t,;")]
    headings = read_headings(above, separator, width)
    data = list(itertools.compress(rows[start:], fits[start:]))[:SAMPLE_ROWS]
    type_fields += [i for i, each in enumerate(headings) if each.role in ("type", "channel")]
    with_unit = _fields_with_unit(data, numeric, point)
    if separator == " ":  # there a unit is a field of its own, with no heading
        for field in (unit for unit in with_unit.values() if unit is not None):
            fewer = read_headings(above, separator, width - 1)
            headings = [*fewer[:field], Heading(), *fewer[field:]]
    columns = [
        _column(index, heading, data, point, with_unit)
        if index in numeric
        else _words(index, heading, data, point)
        for index, heading in enumerate(headings)
    ]
    # An oscilloscope may have no sample for the first times of its axis.
    first = fits.index(True, start)
    lacking = [lacks_values(line, separator, numeric) for line in lines[start:first]]
    if lacking and all(lacking) and columns[numeric[0]].is_even:
        source.warn(
            f"{source.name}: the rows before line {first + 1} lack a value and are left out"
        )
        start = first
    beside = [row[: numeric[0]] for row in data[:64] if numeric[0] >= 2]
    facts = read_facts(named_values(above, beside, separator))
    unread = [f"the values after {headings[named - 1].text}"] if named else []
    return Layout(
        separator, point, start, numeric, columns, facts, above, type_fields, with_unit, unread
    )


def lacks_values(line: str, separator: str, numeric: Fields) -> bool:
    """Whether a line is a row with its first number, and with an empty cell among the others."""
    row = fields(line, separator)
    first, *others = ("".join(row[field : field + 1]) for field in numeric)
    return bool(first) and not all(others)


def quote(text: str) -> str:
    """Some of a line or a cell, safe to print."""
    return repr((text[:60]) + ("..." if len(text) > 60 else ""))


def looks_damaged(cell: str) -> bool:
    """Whether a cell that is no number was meant as one."""
    return bool(_DAMAGED.fullmatch(cell)) and not DATE.fullmatch(cell)


def _later(items: Sequence[Item]) -> list[Item]:
    """The later half of the items that are not empty, where the header has surely ended."""
    filled = [item for item in items if item]
    return filled[len(filled) // 2 :]


def _shape(row: Sequence[str], point: str, type_fields: Fields) -> tuple[int, ...]:
    if any(NO_PHOTON.fullmatch(row[index]) for index in type_fields if index < len(row)):
        return ()
    return tuple(
        i for i, cell in enumerate(row) if is_number(cell, point) or OVERRANGE.fullmatch(cell)
    )


def _named_fields(lines: Sequence[str], rows: Rows, separator: str, point: str) -> int | None:
    """How many fields a header names, if each row is an event with many more values after them."""
    widest = max(map(len, _later(rows)), default=0)
    for line, row in zip(lines[:MAX_HEADER_LINES] if widest > 8 else (), rows, strict=False):
        named = 16 if len(row) > MAX_COLUMNS else len(row)  # there the samples have names too
        if 2 <= named <= widest - 8 and not any(is_number(cell, point) for cell in row):
            roles = {each.role for each in read_headings([line], separator, named)[:named]}
            events = named == len(row) or "channel" in roles
            if events and "time" in roles and not roles & {"counts", "rate"}:
                return named
    return None


def _dialect(source: Source, lines: Sequence[str], marks: Marks) -> tuple[str, str]:
    """The separator and the decimal mark under which most cells are numbers."""
    filled = list(filter(_WITH_DIGITS.match, lines))
    probe = _later(filled)[-100:]

    def score(dialect: str) -> float:
        cells = [c for line in probe for c in fields(line, dialect[0])[:32] if c]
        return sum(is_number(cell, dialect[1]) for cell in cells) / max(len(cells), 1)

    if any(marks):
        separators = marks.separator or ("\t;| ," if marks.point == "," else "\t;,| ")
        points = marks.point or ".,".replace(marks.separator or " ", "")
        best = max(map("".join, itertools.product(separators, points)), key=score)
        return best[0], best[1]
    outside_quotes = [re.sub(r'"[^"]*"', "", line) for line in probe]
    if 2 * sum(";" in line for line in outside_quotes) > len(probe):
        return ";", max(".,", key=lambda point: score(";" + point))
    scores = {dialect: score(dialect) for dialect in _DIALECTS}
    if 2 * sum("\t" in line.strip() for line in probe) <= len(probe):
        if any("," in line for line in outside_quotes):
            if scores[",."] >= scores[" ,"] - 0.1 and not _comma_is_decimal(source, lines, filled):
                return ",", "."
            scores[",."] = 0
        elif any(re.fullmatch(r'\s*"\d{1,3},\d{3}"\s*', line) for line in probe):
            return ",", "."  # thousands or decimals: refused, as the cell is then no number
    best = max(scores, key=scores.__getitem__)
    return best[0], best[1]


def _comma_is_decimal(source: Source, lines: Sequence[str], filled: Sequence[str]) -> bool:
    """Whether lines such as 12,5 are one number each."""
    found = list(map(_COMMA_NUMBER.fullmatch, filled))
    grouped = list(filter(_GROUPED.fullmatch, filled))
    if 2 * len(grouped) > len(filled) and any(",0" in each for each in grouped):
        raise InputError(
            f"{source.name}, line {lines.index(grouped[0]) + 1}: {quote(grouped[0])} has thousands "
            "separators; save the numbers without them"
        )
    if 2 * sum(map(bool, found)) < len(found) or not any(found[-3:]):
        return False
    matches = [match for match in found if match]
    above = [line for line in lines[: lines.index(matches[0].string)] if line.strip()]
    names = re.sub(r"(?<!,) # \w.*|#", "", above[-1].lstrip("#% ")) if above else ""
    if len(fields(names, ",")) == 2:
        return False
    tails = [match[2] for match in matches if match[2]]
    padded = any(len(tail) > 1 and tail.startswith("0") for tail in tails)
    named = read_heading(names)
    return (
        (named.role is not None and len(re.sub(r"\s*[(\[].*?[)\]]", "", named.text).split()) <= 2)
        or any(match[3] for match in matches)
        or len(matches) - len(tails) > max(len(matches) // 100, 2)
        or (padded and len(set(tails)) > min(16, len(tails) // 2))
    )


def _find_start(
    lines: Sequence[str], rows: Rows, fits: list[bool], numeric: Fields, width: int, mark: str
) -> int:
    """The first line of data. A damaged row counts as data, so that it is reported."""

    def names_columns(index: int) -> bool:
        row = fields(lines[index].replace("#", ""), mark)  # as in 'Tag #'
        roles = (read_heading(row[field]).role for field in numeric if field < len(row))
        words = len(row) >= width and not any(is_number(cell) for cell in row[:width])
        return (words and any(roles)) or bool(_DATA_MARK.fullmatch(lines[index]))

    start = first = fits.index(True)
    headers = [index for index in range(first) if rows[index] and names_columns(index)]
    if not headers:  # a preamble may hold bare numbers above the header
        for index in range(first, min(len(rows), MAX_HEADER_LINES)):
            if sum(fits[first:index]) > 16:
                break
            # A comment ends that preamble only if each number has had a comment of its own.
            ends = rows[index] or (first and not any(map(all, itertools.pairwise(fits[:index]))))
            if ends and not fits[index] and names_columns(index) and any(fits[index:]):
                headers, start = [index], fits.index(True, index)
                if rows[index]:
                    break
    for index in reversed(range(headers[-1] + 1 if headers else 0, start)):
        if rows[index]:
            if not headers and _is_pandas_header(rows[index], rows[start : start + 2]):
                break
            if not _is_damaged_row(rows[index], numeric, below_header=bool(headers)):
                break
            start = index
    return start


def _is_pandas_header(row: Sequence[str], below: Rows) -> bool:
    """Whether a row is like ',0,1' above an index, and not a row of an axis that lacks its 0."""
    index = [int(each[0]) for each in below if each and each[0].isdecimal() and len(each[0]) < 19]
    unnamed = list(row) == ["", *(str(field) for field in range(len(row) - 1))]
    return unnamed and len(row) > 1 and len(index) > 0 and index[1:] != [2 * index[0]]


def _is_damaged_row(row: Sequence[str], numeric: Fields, *, below_header: bool) -> bool:
    cells = [row[field] if field < len(row) else "" for field in numeric]
    if list(row) != [""] and not any(cell.strip("-?") for cell in cells):
        return False  # a rule, or an empty row of units
    with_digits = [bool(re.search(r"(^|[\s~<>=$'])-?\d|\d(?<![0-9])", cell)) for cell in cells]
    if (below_header and any(with_digits)) or (len(cells) > 2 and all(with_digits)):
        return not read_heading(cells[0]).unit
    return all(map(looks_damaged, cells))


def _fields_with_unit(data: Rows, numeric: Fields, point: str) -> dict[int, int | None]:
    found: dict[int, int | None] = {}
    row = data[len(data) // 2]
    for field in numeric:
        if row[field].lower().endswith("s"):
            found[field] = None
        elif re.fullmatch(r"(?i)[^\d]?s", unit := "".join(row[field + 1 :][:1])) and seconds_in(
            unit
        ):
            found[field] = field + 1
    return found


def _words(index: int, heading: Heading, data: Rows, point: str) -> Column:
    """A column that is not all numbers. Its example is a cell that is none, if one is filled."""
    cells = ["".join(row[index : index + 1]) for row in data]
    filled = list(filter(None, cells)) or [""]
    example = next((cell for cell in filled if not is_number(cell, point)), filled[0])
    plain = np.array([cell[:63].encode("ascii", "replace") for cell in cells], "S64")
    numbers, faults = convert(plain, Request(Column(index, heading), "channel"), point)
    offsets = numbers.astype(np.float64)[: 0 if faults.any() else None]
    words = sorted(set(filled))
    few = list(map(quote, words)) if 2 <= len(words) <= 4 < len(cells) / 2 else []
    return Column(index, heading, None, offsets, example=quote(example), words=few)


def _column(
    index: int, heading: Heading, data: Rows, point: str, with_unit: dict[int, int | None]
) -> Column:
    unit_field = with_unit.get(index)
    units = ["".join(row[unit_field:][:1]) if unit_field else "" for row in data]
    read = (number(row[index] + unit, point) for row, unit in zip(data, units, strict=True))
    # The reader reports the cells that are left out here.
    numbers = [
        each for each in read if each is not None and abs((each or Decimal(1)).adjusted()) < 40
    ]
    with localcontext(prec=200):
        first = numbers[0] if numbers else Decimal(0)
        offsets = np.array([each - first for each in numbers or [first]], float)
        decimals = max([0, *(-int(each.normalize().as_tuple().exponent) for each in set(numbers))])
    if index in with_unit:
        heading = dataclasses.replace(heading, role="time", unit=Fraction(1))
    return Column(index, heading, Fraction(first), offsets, decimals)
