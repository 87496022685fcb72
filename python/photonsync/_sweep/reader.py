"""Reading a sweep file, as it was written or as a spreadsheet saved it again."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike
from photonsync._support.text import decode
from photonsync._sweep.columns import (
    COLUMNS,
    FORMAT_VERSION,
    PARAMETERS,
    Row,
    parse_text,
    point_name,
)

if TYPE_CHECKING:
    import pandas as pd

_HEAD_BYTES = 1 << 16
_OPTIONAL_TEXT = ("impulse_response", "detectors", "code", "note", "preamble")
_REALS = {name for name, column in COLUMNS.items() if column.kind is float}
_SWITCH = {"true": 1, "false": 0}
_GROUPS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'\s\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'\s\u2019]\d{3})+(,\d*)?"),
}
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?")

_Cells = list[tuple[int, dict[str, str]]]
"""Each row's line number and cells."""


def read_sweep(path: PathLike) -> pd.DataFrame:
    """The points in a sweep file, one row each, as `sweep` returns them.

    The sweep may still be running, and the file may have been through a spreadsheet.
    """
    return to_frame(read_rows(Path(path)))


def to_frame(rows: list[Row]) -> pd.DataFrame:
    """A table in which every empty cell is a missing value."""
    import pandas as pd

    kinds: dict[type, Any] = {str: "string", int: "Int64", float: "float64", bool: "boolean"}
    return pd.DataFrame(
        {
            name: pd.array([row[name] for row in rows], "UInt64" if name == "seed" else kinds[kind])
            for name, (kind, *_) in COLUMNS.items()
            if name != "state"
        }
    )


def read_rows(path: Path, *, to_resume: bool = False) -> list[Row]:
    """The furthest row of each point. `to_resume` refuses a file that rewriting would harm."""
    text = _read_text(path)
    skipped, separator, header = _find_header(text, path)
    cells = _split(text, skipped, separator, header, path)
    if cells and not text.endswith(("\n", "\r")) and not cells[-1][1].get("format_version"):
        line, _ = cells.pop()
        if not to_resume:
            warn(f"line {line} of {path} is cut short and left out; run the sweep again to mend it")
    mark = _decimal_mark(cells, separator)
    rows = []
    for line, each in cells:
        row = _parse_row(each, mark, f"line {line} of {path}")
        if to_resume and not each.keys() >= {"point", "state", "preamble"}:
            raise InputError(
                f"{path} lacks one of the columns point, state and preamble, from which a sweep "
                "resumes; put it back, or name another file"
            )
        if to_resume and each.keys() - {""} - COLUMNS.keys():
            raise _altered(path, "its set of columns")
        if to_resume and (row["point"] is None or each.get("")):
            raise _altered(path, f"line {line}")
        rows.append(row)
    if to_resume and set(header) - {""} - COLUMNS.keys():
        raise _altered(path, "its set of columns")
    if to_resume and any(line.strip(" \t,;") for line in text.splitlines()[:skipped]):
        raise _altered(path, "the text above its header")
    return furthest(rows)


def furthest(rows: Iterable[Row]) -> list[Row]:
    """For each point, the last of its rows with the most trials."""
    latest: dict[Any, Row] = {}
    for index, row in enumerate(rows):
        key = row["point"] or index
        if key not in latest or (row["trials"] or 0) >= (latest[key]["trials"] or 0):
            latest[key] = row
    return list(latest.values())


def _altered(path: Path, part: str) -> InputError:
    return InputError(
        f"{path} is a sweep file, but {part} is not as the sweep wrote it, and resuming would lose "
        "that change; undo it or name another file"
    )


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            # Something else may be far too large to read whole. UTF-16 has zeros between letters.
            if b"format_version" not in head.replace(b"\0", b"").lower():
                raise _not_a_sweep(path)
            content = head + file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if content.startswith(b"family,"):
        # A crash may leave half a character at the end, or a power cut zeros.
        whole, newline, tail = content.rpartition(b"\n")
        return decode(whole + newline) + tail.rstrip(b"\0").decode(errors="replace")
    return decode(content)


def _not_a_sweep(path: Path) -> InputError:
    return InputError(
        f"{path} is not a sweep file: it must be CSV with the columns trials and format_version, "
        "as `photonsync sweep -o` writes it; name another file"
    )


def _find_header(text: str, path: Path) -> tuple[int, str, list[str]]:
    """The number of lines above the header, the separator, and the columns."""
    for index, line in enumerate(io.StringIO(text[:_HEAD_BYTES], newline="")):
        for separator in ",;\t|":
            names = [name.strip().strip('"').lower() for name in line.split(separator)]
            if "format_version" in names and "trials" in names:
                if twice := [name for name in COLUMNS if names.count(name) > 1]:
                    raise InputError(f"{path} has two columns named {twice[0]}; remove one")
                return index, separator, names
    raise _not_a_sweep(path)


def _split(text: str, skipped: int, separator: str, header: list[str], path: Path) -> _Cells:
    lines = io.StringIO(text, newline="").readlines()[skipped + 1 :]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    cells = []
    # The state of a point on a large cluster can pass the csv module's limit.
    limit = csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    try:
        for fields in reader:
            row = dict(zip(header, map(str.strip, fields), strict=False))
            # Cells under no heading are gathered under "".
            row[""] = row.get("", "") + "".join(fields[len(header) :]).strip()
            # Joined files repeat the header, and an older one has fewer columns.
            if "format_version" in fields and "trials" in fields:
                header = [name.strip().lower() for name in fields]
            elif any(row.values()):
                cells.append((skipped + 1 + reader.line_num, row))
    except csv.Error as error:
        line = skipped + 1 + reader.line_num
        raise InputError(f"line {line} of {path} is damaged ({error}); delete it") from error
    finally:
        csv.field_size_limit(limit)
    return cells


def _decimal_mark(cells: _Cells, separator: str) -> str:
    """The mark in the first fraction that cannot be a whole number in groups of three."""
    for _, row in cells:
        for name, cell in row.items():
            fraction = name in _REALS and _FRACTION.fullmatch(cell)
            if fraction and not any(groups.fullmatch(cell) for groups in _GROUPS.values()):
                return fraction[1]
    return "," if separator == ";" else "."


def _parse_row(cells: dict[str, str], mark: str, place: str) -> Row:
    version = _parse_cell("format_version", cells.get("format_version") or "NA", mark, place)
    if version is None:
        raise InputError(f"{place} has no format_version, so it is not a whole point; delete it")
    if not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{place} has format version {version}, but this photonsync reads up to version "
            f"{FORMAT_VERSION}; upgrade photonsync"
        )
    row = {
        name: _parse_cell(name, cell, mark, place) if (cell := cells.get(name)) else None
        for name in COLUMNS
    }
    if row["label"] == "NA" and row["family"] not in ("given", None):
        row["label"] = None
    return _with_defaults(row, COLUMNS.keys() - cells.keys(), version)


def _with_defaults(row: Row, absent: set[str], version: int) -> Row:
    """The row in today's format. A column that is newer than the row has its default."""
    row |= {name: column.default for name, column in COLUMNS.items() if column.since > version}
    row["format_version"] = FORMAT_VERSION
    # A setting that was deleted may have had any value. The point's name tells if it was the
    # default, and otherwise the cell stays empty.
    deleted = [name for name in absent & PARAMETERS.keys() if row[name] is None]
    if deleted:
        filled = row | {name: COLUMNS[name].default for name in deleted}
        if point_name(filled, bits=row["family"] == "given" and row["preamble"]) == row["point"]:
            return filled
    return row


def _parse_cell(name: str, cell: str, mark: str, place: str) -> Any:
    kind = COLUMNS[name].kind
    if kind is str:
        return None if cell == "NA" and name in _OPTIONAL_TEXT else parse_text(name, cell)
    if cell in ("NA", "NaN"):  # an empty cell, as R and MATLAB save it
        return None
    try:
        return _parse_number(name, kind, cell, mark)
    except (ValueError, ArithmeticError):
        rule = {float: "a number", int: "a whole number", bool: "0 or 1"}[kind]
        raise InputError(
            f"{name} in {place} is {cell[:40]!r}, but must be {rule}; mend or empty that cell"
        ) from None


def _parse_number(name: str, kind: type, cell: str, mark: str) -> float | int:
    if not cell.isdigit():
        cell = cell.replace("\N{MINUS SIGN}", "-")
        if grouped := _GROUPS[mark].fullmatch(cell):
            cell = cell.replace(grouped[1][0], "")
        cell = cell.replace(mark, ".")
    if kind is float:
        if not math.isfinite(number := float(cell)):
            raise ValueError(cell)
        return number
    exact = Decimal(_SWITCH.get(cell.lower(), cell) if kind is bool else cell)
    limit = 1 if kind is bool else 2**64 - 1 if name == "seed" else 2**63 - 1
    if name == "seed" and limit < exact < 1.85e19:  # rounded up by a spreadsheet
        return limit
    if not 0 <= exact <= limit or exact != int(exact):
        raise ValueError(cell)
    return bool(exact) if kind is bool else int(exact)
