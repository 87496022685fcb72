"""Tables made of binary arrays, whichever file holds them."""

import contextlib
import dataclasses
import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column
from photonsync._files.names import Facts, Heading, is_fact, read_facts, read_heading
from photonsync._files.source import Source
from photonsync._files.table import (
    MAX_COLUMNS,
    SAMPLE_ROWS,
    Block,
    Request,
    Table,
    bad_value,
    up_to_fault,
)
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.units import SECONDS

BLOCK_ROWS = 1 << 19
_WIDEST_OFFSET = 2**63 - 1
_SETTINGS = re.compile(r"(?i)meta|setting|setup|config|header|info|spec|param|attr|acqui|tagger")
_SCALE = re.compile(r"(?i)scale|factor|multiplier|conversion|resolution|lsb|offset")
_GAIN = re.compile(r"(?i)(pre)?scale(r|.?factor)?|multiplier|add.?offset")
_NEUTRAL = ("0", "0.0", "1", "1.0")

Chunks = Iterator[tuple[Sequence[NDArray[Any]], float | None]]
"""Equally long stretches of some columns, each with the share of the file read so far."""


class Vector(NamedTuple):
    """One column of an array. `read(rows)` yields it in stretches of that many rows."""

    name: str
    length: int
    read: Callable[[int], Iterator[NDArray[Any]]]


def holds_numbers(dtype: np.dtype[Any]) -> bool:
    """Whether values of this type can be times, counts or samples."""
    return dtype.kind in "biufmM"


def columns_of(name: str, shape: Sequence[int], dtype: np.dtype[Any]) -> list[tuple[str, Any]]:
    """The names of an array's columns, each with the field or the index that selects it.

    Rows lie along the longer axis. An array that is no table has no columns.
    """
    sides = sorted(side for side in shape if side != 1)
    prefix = f"{name}/" if name else ""
    if len(sides) <= 1 and dtype.names:
        return [(prefix + field, field) for field in dtype.names if holds_numbers(dtype[field])]
    if not holds_numbers(dtype) or len(sides) > 2 or (len(sides) == 2 and sides[0] > MAX_COLUMNS):
        return []
    if len(sides) <= 1 or sides[0] == 0:
        return [(name, None)]
    return [(f"{name}[{index + 1}]" if name else "", index) for index in range(sides[0])]


def sliced_vectors(name: str, array: Any, reopen: Callable[[], Any]) -> list[Vector]:
    """The columns of an array that can be sliced. `reopen()` is a context that gives it again."""
    shape = array.shape
    axis = int(np.argmax(shape))

    def vector(label: str, selector: Any) -> Vector:
        def read(rows: int) -> Iterator[NDArray[Any]]:
            across = selector if isinstance(selector, int) else 0
            index: list[Any] = [across if side > 1 else 0 for side in shape]
            with reopen() as opened:
                for begin in range(0, shape[axis], rows):
                    index[axis] = slice(begin, begin + rows)
                    stretch = opened[tuple(index)]
                    yield stretch[selector] if isinstance(selector, str) else stretch

        return Vector(label, shape[axis], read)

    return [vector(*column) for column in columns_of(name, shape, array.dtype)]


def sample_column(index: int, name: str, sample: NDArray[Any], length: int = 0) -> Column:
    """A column, from the first of its values."""
    heading = _heading(name)
    if sample.dtype.kind in "mM":
        unit, multiple = np.datetime_data(sample.dtype)
        tick = multiple * SECONDS[unit] if unit in SECONDS else None
        heading = dataclasses.replace(heading, role="time", unit=tick)
        sample = sample[~np.isnat(sample)].astype(np.int64)
    decimals = 0
    if sample.dtype.kind == "f":
        sample = _floats(sample)
        sample = sample[np.abs(sample) < 1e100]
        if (sample != np.rint(sample)).any():
            exponents = (Decimal(repr(value)).as_tuple().exponent for value in sample.tolist())
            decimals = max(-int(exponent) for exponent in exponents)
    values = sample.tolist() or [0]
    offsets = np.array([value - values[0] for value in values[: len(sample)]], np.float64)
    return Column(index, heading, Fraction(repr(+values[0])), offsets, decimals, length)


def _heading(name: str) -> Heading:
    """A matrix's name gives a unit to its columns, but cannot say which of them is the time."""
    if re.fullmatch(r"(.*/)?f\d+|arr_\d+", name):  # how NumPy calls what has no name
        return Heading(name)
    if not (match := re.fullmatch(r"(.*)\[(\d+)\]", name)):
        return read_heading(name)
    return Heading(name, unit=read_heading(match[1]).unit)


def array_table(
    source: Source,
    format_name: str,
    columns: Sequence[Column],
    chunks: Callable[[Sequence[int]], Chunks],
    **traits: Any,
) -> Table:
    """A table whose `chunks(indices)` reads the columns with those indices."""

    def read(requests: Sequence[Request]) -> Iterator[Block]:
        def convert(block: Block) -> Block:
            pairs = zip(block.columns, requests, strict=True)
            return block._replace(columns=[_convert(*pair, table, row) for pair in pairs])

        row = 1
        for arrays, done in chunks([request.column.index for request in requests]):
            if places := range(row, row + len(arrays[0])):
                yield from up_to_fault(convert, [Block(arrays, places, done)])
                row = places.stop

    table = Table(source, format_name, "row", columns, read, **traits)
    return table


def vector_table(
    source: Source,
    format_name: str,
    vectors: Sequence[Vector],
    scalars: Mapping[str, Any],
    stored: Sequence[str] = (),
) -> Table:
    """A table of separately stored columns, with the facts that `scalars` state.

    Names are paths, and an attribute's lies below its owner's. `stored` names all that the file
    holds, so that what is neither a column nor a fact can be listed.
    """
    owners = {owner for each in vectors for owner in _owners(each.name)}
    unread = [n for n in stored if n not in owners and not (n in scalars and is_fact(n))]
    if not vectors:
        held = f" (only {', '.join(map(repr, unread[:12]))})" if unread else ""
        raise InputError(
            f"{source.name} holds no plain array of numbers{held}; save times or counts as one"
        )
    if len(vectors) > MAX_COLUMNS:
        raise InputError(
            f"{source.name} has {len(vectors):,} arrays and columns, but at most {MAX_COLUMNS} "
            "are read; save the capture alone"
        )

    def chunks(indices: Sequence[int]) -> Chunks:
        chosen = [vectors[index] for index in indices]
        rows = 0
        for arrays in zip(*(each.read(BLOCK_ROWS // len(chosen)) for each in chosen), strict=False):
            whole = min(map(len, arrays))  # they differ only where the file is cut off
            rows += whole
            yield [array[:whole] for array in arrays], min(rows / max(chosen[0].length, 1), 1.0)

    scopes: dict[str, list[tuple[str, str]]] = {}
    for path, value in scalars.items():
        owner, _, name = path.rpartition("/")
        scopes.setdefault(owner, []).append((name, as_text(value)))
    # A group of settings applies to every array. Any other group applies to its own.
    groups = (each for each in scopes if each not in stored and each not in owners)
    shared = [
        pair
        for each in groups
        if _SETTINGS.search(each.rpartition("/")[2])
        for pair in scopes[each]
    ]

    @functools.cache
    def facts(paths: tuple[str, ...]) -> Facts:
        return read_facts(*(scopes[path] for path in paths), shared)

    def column(index: int, vector: Vector) -> Column:
        sample = next(vector.read(SAMPLE_ROWS), np.empty(0))
        found = sample_column(index, vector.name, sample, vector.length)
        paths = tuple(filter(scopes.get, _owners(vector.name)))
        found = dataclasses.replace(found, facts=facts(paths))
        return _with_attributes(source, found, scopes.get(vector.name, []))

    columns = [column(*each) for each in enumerate(vectors)]
    whole = facts(("",) if "" in scopes else ())
    return array_table(source, format_name, columns, chunks, facts=whole, unread=unread)


def _owners(name: str) -> list[str]:
    """A column's path, and then its array's and its groups' up to the file's."""
    ends = [match.start() for match in re.finditer(r"/|\[\d+\]$", name)]
    return [name[:end] for end in (len(name), *reversed(ends), 0)]


def _with_attributes(source: Source, column: Column, own: list[tuple[str, str]]) -> Column:
    heading, facts, unit = column.heading, column.facts, read_facts(own).unit
    for name, value in own:
        stated = (
            read_heading(f"({value})") if re.fullmatch(r"(?i)units?|unit_string", name) else None
        )
        if stated and stated.role in ("volts", "rate"):
            heading = dataclasses.replace(heading, role=stated.role, unit=stated.unit)
        elif heading.role == "counts" and _GAIN.fullmatch(name) and value not in _NEUTRAL:
            source.warn(f"{source.name}: {column} has {name} {value[:40]!r}, which is not applied")
        elif heading.role != "time":
            continue
        elif stated and facts and not unit:  # such as ticks, and then no wider unit is its own
            facts = dataclasses.replace(facts, unit=None)
        elif (stated and heading.unit not in (None, unit)) or (
            _SCALE.search(name)
            and value not in _NEUTRAL
            and read_heading(f"({value})").unit != (unit or heading.unit or 0)
        ):
            source.warn(
                f"{source.name}: {column} has {name} {value[:40]!r}, which is not applied; "
                "give --unit if its times come out wrong"
            )
    heading = dataclasses.replace(heading, unit=heading.unit or unit)
    return dataclasses.replace(column, heading=heading, facts=facts)


def dense(source: Source, name: str, matrix: Any) -> list[Vector]:
    """The columns of an array in memory, which may be one of SciPy's sparse ones."""
    if not columns_of(name, matrix.shape, matrix.dtype):
        return []
    if not isinstance(matrix, np.ndarray):
        checks.fits_in_memory(8 * math.prod(matrix.shape), f"loading {source.name}", "split it")
        matrix = matrix.tocsc()
        matrix.check_format()  # SciPy trusts the indices, and a damaged file's could be anything
        matrix = matrix.toarray()
    return sliced_vectors(name, matrix, lambda: contextlib.nullcontext(matrix))


def as_text(scalar: Any) -> str:
    """A stored string or number, as text."""
    value = np.asarray(scalar).reshape(-1)[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def scaled(ticks: NDArray[Any], ratio: Fraction, extra: Any = 0.0) -> NDArray[np.int64]:
    """`ticks * ratio + extra`, rounded once, with no error that grows along the capture."""
    whole = math.floor(ratio)
    if len(ticks) and max(int(ticks.max()), -int(ticks.min()), 1) * (whole + 1) > 2**62:
        raise InputError("the capture spans more than 53 days of picoseconds; split it")
    exact = ticks.astype(np.int64)
    rest: NDArray[np.int64] = np.rint(exact * float(ratio - whole) + extra).astype(np.int64)
    return exact * whole + rest


def _floats(values: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(invalid="ignore", over="ignore"):  # the caller reports what is not finite
        return values.astype(np.float64, copy=False)


def _convert(values: NDArray[Any], request: Request, table: Table, row: int) -> NDArray[Any]:
    def refuse(wrong: NDArray[np.bool_], fault: str) -> None:
        if wrong.any():
            index = int(np.argmax(wrong))
            raise table.row_error(row + index, bad_value(request, str(values[index]), fault))

    if values.dtype.kind in "mM":
        refuse(np.isnat(values), "number")
        values = values.astype(np.int64)
    scale = 10**request.decimals
    if values.dtype.kind == "f" or request.form in ("real", "sample"):
        values = _floats(values)
        refuse(np.isnan(values) if request.form == "sample" else ~np.isfinite(values), "number")
        if request.form in ("real", "sample"):
            return values
        # Whole and fractional parts are scaled apart, so that the product rounds nothing away.
        base, rest = divmod(request.origin, scale)
        whole = np.floor(values)
        if request.form != "rounded":
            refuse(whole != values, "fraction")
        refuse(np.abs(whole - float(base)) >= 9e18 / scale - 1, "range")
        ticks: NDArray[np.int64] = (whole - float(base)).astype(np.int64) * scale
        ticks += np.rint((values - whole) * scale).astype(np.int64)
        ticks += (int(float(base)) - base) * scale - rest
        return ticks
    native = np.uint8 if values.dtype.kind == "b" else values.dtype.newbyteorder("=")
    values = np.require(values, native, ["C", "A"])
    if request.origin == 0 and scale == 1 and values.dtype != np.uint64:
        return values
    for extreme in (values.min(), values.max()):
        if abs(int(extreme) * scale - request.origin) > _WIDEST_OFFSET:
            refuse(values == extreme, "range")
    wrapped = values.astype(np.uint64) * np.uint64(scale) - np.uint64(request.origin % 2**64)
    return wrapped.view(np.int64)
