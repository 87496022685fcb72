"""NumPy's .npy and .npz, and raw binary. They are streamed, and nothing is ever unpickled."""

import contextlib
import dataclasses
import functools
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._files.formats import arrays
from photonsync._files.source import Source, Stream
from photonsync._files.table import MAX_COLUMNS, PIPE_SAMPLE_ROWS, SAMPLE_ROWS, Table
from photonsync._support import checks
from photonsync._support.errors import InputError

_BLOCK_BYTES = 1 << 22
_LONGEST_HEADER = 10_012
_SWABIAN = np.dtype(
    {
        "names": ["type", "channel", "time (ps)"],
        "formats": ["u1", "<i4", "<i8"],
        "offsets": [0, 4, 8],
    }
)
"""A record of a Swabian Time Tagger's dump. Only type 0 is a tag; the others tell of overflows."""
Opener = Callable[[], AbstractContextManager[Stream]]


class _Array(NamedTuple):
    """How an array lies in a stream. `rows` is None if the stream alone says how many."""

    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    rows: int | None
    width: int = 1
    by_column: bool = False

    @property
    def row_type(self) -> np.dtype[Any]:
        together = self.width > 1 and not self.by_column
        return np.dtype((self.dtype, self.width)) if together else self.dtype


def open_raw(source: Source, dtype: str, offset: int) -> Table:
    """Values of one type, or records of several such as 'u1,i8', after `offset` bytes."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            parsed = _SWABIAN if dtype == "swabian" else np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError, Warning):
        parsed = np.dtype(object)
    if parsed.hasobject or not arrays.columns_of("", (2,), parsed) or parsed.itemsize > 4096:
        raise checks.refuse(
            "dtype", dtype, "a type of number such as uint8, int64 or '>u2', or swabian"
        )
    if parsed == np.dtype("u1,u1,u2,i4,i8"):
        parsed = _SWABIAN
    with source.look() as stream:
        if len(stream.peek(offset + 1)) <= offset:
            raise InputError(
                f"--skip-bytes is {offset:,}, but {source.name} is no longer; lower it"
            )
    table = _row_table(source, "raw binary", _Array(offset, parsed, (2,), None))
    return dataclasses.replace(table, record_bytes=parsed.itemsize, skipped_bytes=offset)


def open_npy(source: Source) -> Table:
    """One array: a vector, a table along its longer axis, or records."""
    with source.look() as stream:
        array = _read_header(source, stream)
    if array.dtype.hasobject:
        raise InputError(
            f"{source.name} holds pickled Python objects, which are never opened; "
            "save an array of numbers"
        )
    if not arrays.columns_of("", array.shape, array.dtype):
        raise InputError(
            f"{source.name} holds {array.dtype} of shape {array.shape}, but must hold real numbers "
            f"in at most {MAX_COLUMNS} columns; save it as a flat array"
        )
    if not array.by_column:
        return _row_table(source, "NumPy", array)
    if source.live:
        source.plain_path("one column after another")
    return arrays.vector_table(source, "NumPy", _vectors(source, source.open, "", array), {})


def open_npz(source: Source) -> Table:
    """Named arrays. Those of one value, such as `unit`, are facts about the rest."""
    vectors: list[arrays.Vector] = []
    scalars: dict[str, Any] = {}
    with _archive(source) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise InputError(
            f"{source.name} is a zip archive or a spreadsheet with no NumPy array in it; "
            "unpack it, or save it as CSV"
        )
    names = [member.removesuffix(".npy") for member in members]
    if {"format", "shape", "data"} <= set(names) and {"indices", "row", "coords"} & set(names):
        raise InputError(f"{source.name} is SciPy's sparse format; save toarray() with numpy.save")
    for name in names[: 4 * MAX_COLUMNS]:
        opener = functools.partial(_member, source, f"{name}.npy")
        with opener() as stream:
            array = _read_header(source, stream)
            if array.dtype.hasobject:
                source.warn(f"{source.name}: {name} is left out, as pickles are never opened")
            elif array.shape or array.dtype.names:
                vectors += _vectors(source, opener, name, array)
            elif 0 < array.dtype.itemsize < 4096:
                data = stream.read(array.offset + array.dtype.itemsize)[array.offset :]
                scalars[name] = np.frombuffer(data.ljust(array.dtype.itemsize, b"\0"), array.dtype)
    return arrays.vector_table(source, "NumPy archive", vectors, scalars, names)


@contextlib.contextmanager
def _archive(source: Source) -> Iterator[Any]:
    import zipfile

    try:
        with zipfile.ZipFile(source.plain_path("a NumPy archive")) as archive:
            yield archive
    except (zipfile.BadZipFile, RuntimeError, OSError, UnicodeError) as error:
        raise InputError(
            f"{source.name} is a damaged or cut-off archive ({error}); copy or save it again"
        ) from error


@contextlib.contextmanager
def _member(source: Source, name: str) -> Iterator[Stream]:
    with _archive(source) as archive, archive.open(name) as file:
        yield Stream(source, file)


def _read_header(source: Source, stream: Stream) -> _Array:
    start = stream.peek(12)
    size = 12 + int.from_bytes(start[8:10], "little")
    file = io.BytesIO(stream.peek(min(size, _LONGEST_HEADER)))
    readers = np.lib.format.read_array_header_1_0, np.lib.format.read_array_header_2_0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shape, fortran, dtype = readers[np.lib.format.read_magic(file)[0] > 1](file)
        if min(shape, default=0) < 0 or dtype.subdtype:
            raise ValueError(f"shape {shape}")
    except Exception as error:  # NumPy lets the errors of Python's own parser through
        cause = str(error).partition("\n")[0][:100]
        raise InputError(
            f"{source.name} has a damaged or cut-off NumPy header ({cause}); save it again"
        ) from error
    sides = [side for side in shape if side != 1]
    if len(sides) != 2 or 0 in sides:
        return _Array(file.tell(), dtype, shape, math.prod(shape))
    tall = sides[0] >= sides[1]
    return _Array(file.tell(), dtype, shape, max(sides), min(sides), by_column=tall == fortran)


def _select(rows: NDArray[Any], selector: Any) -> NDArray[Any]:
    if isinstance(selector, str):
        return rows[selector]
    return rows[:, selector] if rows.ndim == 2 else rows


def _row_table(source: Source, format_name: str, array: _Array) -> Table:
    named = arrays.columns_of("", array.shape, array.dtype)
    size = array.row_type.itemsize
    with source.look() as stream:
        least = PIPE_SAMPLE_ROWS if source.live else SAMPLE_ROWS
        data = stream.peek(array.offset + least * size)[array.offset :]
    sample = np.frombuffer(data, array.row_type, min(len(data) // size, SAMPLE_ROWS))
    columns = [
        arrays.sample_column(index, name, _select(sample[: array.rows or None], selector))
        for index, (name, selector) in enumerate(named[:MAX_COLUMNS])
    ]

    def chunks(indices: Sequence[int]) -> arrays.Chunks:
        with source.open() as stream:
            for rows in _rows(source, stream, array, arrays.BLOCK_ROWS * (4 if size == 1 else 1)):
                yield [_select(rows, named[index][1]) for index in indices], stream.done

    unread = [field for field in array.dtype.names or () if field not in dict(named)]
    return arrays.array_table(source, format_name, columns, chunks, unread=unread)


def _vectors(source: Source, opener: Opener, name: str, array: _Array) -> list[arrays.Vector]:
    def vector(label: str, selector: Any) -> arrays.Vector:
        def read(count: int) -> Iterator[NDArray[Any]]:
            with opener() as stream:
                if array.by_column:
                    stream.skip(selector * (array.rows or 0) * array.dtype.itemsize)
                parts: list[NDArray[Any]] = []
                for rows in _rows(source, stream, array, count):
                    parts.append(np.array(_select(rows, selector)))
                    if sum(map(len, parts)) >= count:
                        joined = np.concatenate(parts)
                        parts = [joined[count:]]
                        yield joined[:count]
                if sum(map(len, parts)):
                    yield np.concatenate(parts)

        return arrays.Vector(label, array.rows or 0, read)

    return [vector(*column) for column in arrays.columns_of(name, array.shape, array.dtype)]


def _rows(source: Source, stream: Stream, array: _Array, count: int) -> Iterator[NDArray[Any]]:
    """Every whole row, at most `count` at a time, however many the header promised."""
    size, stated = array.row_type.itemsize, array.rows
    stream.skip(array.offset)
    found, rest = 0, b""
    while True:
        wanted = max(min(count, _BLOCK_BYTES // size), 1)
        if stated is not None and found < stated:
            wanted = min(wanted, stated - found)
        elif found == stated and array.by_column:
            return
        elif found == stated and stream.peek(6).startswith(b"\x93NUMPY"):
            raise InputError(
                f"{source.name} holds a second array after row {found:,}; "
                "join them with numpy.concatenate and save that"
            )
        if not (data := stream.read1(wanted * size - len(rest))):
            break
        data = rest + data
        whole = len(data) // size
        found, rest = found + whole, data[whole * size :]
        yield np.frombuffer(data, array.row_type, whole)
    if stated is not None and found != stated:
        source.warn(
            f"{source.name} should hold {stated:,} rows by its header, but holds {found:,} whole "
            "ones; reading those"
        )
    elif rest:
        source.warn(
            f"{source.name} ends {len(rest)} bytes into row {found + 1:,}, which is left out; "
            "it was cut off, or its type is not the one given, or it has a header (--skip-bytes)"
        )
