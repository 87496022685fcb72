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
    if '"' in text and separator != " ":
        text = re.sub(rf'(?m)(^|{re.escape(separator)}) +"', r'\1"', text)
    # A cell that begins with NUL is empty. Its quote closes one that the line left open.
    filler = f'{separator}\0"' * (max(wanted) + 1)
    lines = text.encode("ascii", "replace").decode().replace("\n", f"{filler}\n").split("\n")
    delimiter = None if separator == " " else separator
    table = np.loadtxt(
        lines, "S64", None, delimiter, usecols=wanted, ndmin=2, quotechar='"', encoding="ascii"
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
    words = np.flatnonzero(core.reals(cells, ".")[1])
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
