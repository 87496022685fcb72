"""Cells of a text table. `csv` cuts single lines and `numpy.loadtxt` many; decimals stay exact."""

import csv
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._core import files as core
from photonsync._files.table import Request
from photonsync._support.units import NUMBER, seconds_in

Cells = NDArray[np.bytes_]
Values = tuple[NDArray[Any], NDArray[np.uint8]]
"""Numbers, and the index of each one's fault in `FAULTS`."""

_WIDEST = 64
FAULTS = ("", "number", "fraction", "range", "unit")
NO_PHOTON = re.compile(r"(?i)\s*(overflow|ofl|ovf|rollover|mar(k|ker)?|mrk|sync)[\d _]*")
OVERRANGE = re.compile(r"(?i)\s*[-+\N{MINUS SIGN}]?(inf(inity)?|∞)\s*")
# A spreadsheet's error, such as #N/A, is a damaged cell and no comment.
_COMMENT = re.compile(
    r'(?m)("[^"\n]*")|^[ \t]*(?:%|//).*|(?<![^\s,;|])#(?!N/A|DIV/0!|(?:VALUE|REF|NUM|NULL)!|NAME).*'
)
_NUMBER = re.compile(rf"(?ai)([-+]?{NUMBER}) *([^\d\s]?s)?")
_LEVELS = dict.fromkeys(("rising", "rise", "high", "up", "positive", "pos", "leading", "true"), 1)
_LEVELS |= dict.fromkeys(
    ("falling", "fall", "low", "down", "negative", "neg", "trailing", "false"), 0
)
_SPELLINGS = {"\N{MINUS SIGN}": "-", "\N{MICRO SIGN}": "u", "μ": "u", "\0": "?", "∞": "inf"}


def fields(line: str, separator: str) -> list[str]:
    """A line's cells, up to the last that is filled. A space stands for any run of blanks."""
    line = _COMMENT.sub(r"\1", line[: csv.field_size_limit()])
    line = line.replace("\t", " ").strip(" ") if separator == " " else line
    cut = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip(" \t") for cell in cut]
    # A lone "" is how a missing value is written in a table of one column.
    while cells and not cells[-1] and line.strip() != '""':
        cells.pop()
    return cells


def number(cell: str, point: str = ".") -> Decimal | None:
    """A cell's value, in seconds if a unit of time follows it."""
    if point != "." and "." in cell:
        return None
    plain = cell.replace(point, ".").replace("\N{MINUS SIGN}", "-")
    if not (match := _NUMBER.fullmatch(plain)) or not (
        unit := seconds_in(match[2]) if match[2] else 1
    ):
        return None
    sign, digits, exponent = Decimal(match[1]).as_tuple()
    return Decimal((sign, digits, int(exponent) + round(math.log10(unit))))


def is_number(cell: str, point: str = ".") -> bool:
    """Whether a cell has a value."""
    return number(cell, point) is not None


def split(text: str, separator: str, wanted: Sequence[int]) -> dict[int, Cells]:
    """The `wanted` columns of whole lines, with a cell for every line, be it blank or short."""
    if "#" in text or "%" in text or "/" in text:
        text = _COMMENT.sub(r"\1", text)
    for sign, plain in _SPELLINGS.items():
        text = text.replace(sign, plain)
    text = text.encode("ascii", "replace").decode()
    return _split_even(text, separator, wanted) or _split_any(text, separator, wanted)


def _split_even(text: str, separator: str, wanted: Sequence[int]) -> dict[int, Cells] | None:
    """The quick way, for lines that have no quotes and the same number of short cells each."""
    blanks = separator == " " and ("\t" in text or "  " in text or "\n " in f"\n{text}")
    if '"' in text or blanks:
        return None
    codes = np.frombuffer(text.encode() + bytes(_WIDEST), np.uint8)
    line_ends = codes == ord("\n")
    ends = np.flatnonzero(line_ends | (codes == ord(separator)))
    width = text.count(separator, 0, text.index("\n")) + 1
    count = np.count_nonzero(line_ends)
    if len(ends) != width * count or not line_ends[ends[width - 1 :: width]].all():
        return None
    starts = np.append(0, ends[:-1] + 1)
    table = {field: np.zeros(count, "S1") for field in wanted}
    for field in (each for each in wanted if each < width):
        sizes = ends[field::width] - starts[field::width]
        if (size := int(sizes.max()) + 1) > _WIDEST:
            return None
        windows = np.ndarray(len(text), f"S{size}", codes, strides=1)
        table[field] = windows[starts[field::width]]
        masks = np.tri(size, size, -1, np.uint8).view(f"S{size}").ravel()
        table[field].view(np.uint8)[:] *= masks[sizes].view(np.uint8)
    return table


def _split_any(text: str, separator: str, wanted: Sequence[int]) -> dict[int, Cells]:
    if '"' in text and separator != " ":
        text = re.sub(rf'(?m)(^|{re.escape(separator)}) +"', r'\1"', text)
    # A cell that begins with NUL is empty. Its quote closes one that the line left open.
    filler = f'{separator}\0"' * (max(wanted) + 1)
    lines = text.replace("\n", f"{filler}\n").split("\n")
    delimiter = None if separator == " " else separator
    table = np.loadtxt(
        lines,
        f"S{_WIDEST}",
        None,
        delimiter,
        usecols=wanted,
        ndmin=2,
        quotechar='"',
        encoding="ascii",
    )
    return dict(zip(wanted, table.T, strict=True))


def convert(cells: Cells, request: Request, point: str, *, has_unit: bool = False) -> Values:
    """Cells in the form requested. If they have units of time, the values are in seconds."""
    values, faults = _scaled(cells, request, point, 0)
    if has_unit:
        faults[faults != FAULTS.index("number")] = FAULTS.index("unit")
        digits = np.strings.rstrip(cells, b"munpfsMUNPFS \t").astype("S128")
        for word, rows in _groups(np.strings.lstrip(cells, b"0123456789+-.,eE \t")):
            if unit := seconds_in(word):
                power = round(math.log10(unit))
                values[rows], faults[rows] = _scaled(digits[rows], request, point, power)
    if request.form in ("channel", "sample") and len(words := np.flatnonzero(faults == 1)):
        for word, rows in _groups(cells[words]):
            if (value := (_channel if request.form == "channel" else _overrange)(word)) is not None:
                values[words[rows]], faults[words[rows]] = value, 0
    return values, faults


def marks_no_photon(cells: Cells) -> NDArray[np.bool_]:
    """Where a column that says what each row is names an overflow, a marker or a sync."""
    marked = np.zeros(len(cells), bool)
    first = cells[:, None].view(np.uint8)[:, 0]
    words = np.flatnonzero((first > ord("9")) | (first == ord(" ")) | (first == ord("\t")))
    for word, rows in _groups(cells[words]):
        marked[words[rows]] = bool(NO_PHOTON.fullmatch(word))
    return marked


def _groups(cells: Cells) -> list[tuple[str, NDArray[np.intp]]]:
    """Each different cell, with its rows."""
    order = np.argsort(cells, kind="stable")
    starts = np.flatnonzero(cells[order][1:] != cells[order][:-1]) + 1
    return [(cells[rows[0]].decode(), rows) for rows in np.split(order, starts) if len(rows)]


def _scaled(cells: Cells, request: Request, point: str, power: int) -> Values:
    if request.form in ("real", "sample"):
        values, faults = core.reals(cells, point)
        return values * 10.0**power, faults
    rounded = request.form == "rounded"
    return core.wholes(cells, point, request.decimals + power, request.origin, rounded)


def _channel(word: str) -> int | None:
    """The number in a name such as CH2, of a letter (A is 1), or of a level such as rising."""
    word = word.strip().lower()
    if match := re.fullmatch(r"[a-z][a-z _]*([-+]?\d{1,9})", word):
        return int(match[1])
    return ord(word) - ord("a") + 1 if len(word) == 1 and word.isalpha() else _LEVELS.get(word)


def _overrange(word: str) -> float | None:
    return (-math.inf if "-" in word else math.inf) if OVERRANGE.fullmatch(word) else None
