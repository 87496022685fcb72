"""Writing a generated capture, a piece at a time."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from photonsync._support import checks, units
from photonsync._support.arrays import array_in, begin_array
from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike, check_writable, ending_of, whole_file
from photonsync._support.progress import Progress
from photonsync._support.streams import descriptor_of
from photonsync._values.bits import Bits
from photonsync._values.capture import Capture, Piece

_VERSION = 1
_STEPS = 1000  # of progress, in each pass over the capture

_Pass = Callable[[], Iterator[Piece]]


@dataclass(frozen=True)
class Recording:
    """What goes into the file. `duration` and `starts` are in symbols."""

    capture: Capture
    duration: int
    chips: int
    starts: NDArray[np.float64]
    expected_values: float
    sent: Callable[[], Iterator[Bits]]
    """The bits of each frame, or without frames those of the pattern."""
    slots: int = 1
    """In a symbol."""


def save_capture(path: PathLike, made: Recording, progress: Progress | None) -> None:
    """Write the format that the name's ending gives, whole or not at all."""
    ending = ending_of(path, ".txt")
    if ending not in (".npy", ".npz", ".txt", ".csv"):
        raise checks.refuse("the output", str(path), "a name ending in .npy, .npz, .txt or .csv")
    check_writable(path)
    first = next(made.capture.pieces())
    labelled = first.channels is not None
    _check_space(path, made.expected_values * first.values.itemsize)
    if labelled and ending == ".npy":
        warn(f"{path} will not say which detector saw each tag; .npz, .txt and .csv do")

    # An array's length goes before its values, so tags are drawn once more just to count them.
    counted = made.capture.kind == "tags" and ending in (".npy", ".npz")
    one_pass = _passes(made, 1 + counted + (labelled and ending == ".npz"), progress)
    size = (
        sum(len(piece.values) for piece in one_pass())
        if counted
        else made.duration * made.slots * made.chips
    )
    with whole_file(path) as file:
        if ending == ".npy":
            _write_array(file, first.values.dtype, size, (piece.values for piece in one_pass()))
        elif ending == ".npz":
            _write_archive(file, made, first, size, one_pass)
        else:
            file.write(_heading(made, labelled).encode())
            for piece in one_pass():
                file.write(_rows(piece).encode())


def _check_space(path: PathLike, size: float) -> None:
    free = shutil.disk_usage(Path(path).parent).free
    if size > free and descriptor_of(path) is None:
        raise InputError(
            f"{path} would take about {size / 1e9:,.1f} GB, but its disk has {free / 1e9:,.1f} GB "
            "free; ask for fewer frames"
        )


def _passes(made: Recording, passes: int, progress: Progress | None) -> _Pass:
    begun = iter(range(passes))

    def one_pass() -> Iterator[Piece]:
        before = next(begun)
        for piece in made.capture.pieces():
            yield piece
            if progress:
                progress(int(_STEPS * (before + (piece.done or 0))), _STEPS * passes)

    return one_pass


def _facts(made: Recording) -> dict[str, Any]:
    """What a reader needs, so that the file opens with no options."""
    facts: dict[str, Any] = {
        "format": "photonsync.capture",
        "version": _VERSION,
        "kind": made.capture.kind,
    }
    if made.capture.kind == "counts":
        facts["chips"] = made.chips
    if made.capture.tick:
        # A reader would take chips and the symbol rate to fix a bin, but chips count slots.
        in_slots = made.capture.kind == "counts" and made.slots > 1
        facts["bin_width" if in_slots else "unit"] = _unit(made.capture.tick)
    if made.capture.symbol_rate is not None:
        facts["symbol_rate"] = made.capture.symbol_rate
    return facts


def _heading(made: Recording, labelled: bool) -> str:
    counts = made.capture.kind == "counts"
    names = {
        "bin_width": "bin width",
        "unit": "bin width" if counts else "unit",
        "symbol_rate": "symbol rate",
    }
    lines = [f"{names.get(name, name)}: {value}" for name, value in _facts(made).items()]
    lines.append(("counts" if counts else "time (ps)") + (",channel" if labelled else ""))
    return "".join(f"# {line}\n" for line in lines)


def _write_array(
    file: IO[bytes], dtype: np.dtype[Any], size: int, pieces: Iterable[NDArray[Any] | None]
) -> None:
    begin_array(file, dtype, (size,))
    for piece in pieces:
        if piece is not None:
            file.write(piece.tobytes())


def _write_archive(
    file: IO[bytes], made: Recording, first: Piece, size: int, one_pass: _Pass
) -> None:
    import zipfile

    with zipfile.ZipFile(file, "w") as archive:

        def member(name: str) -> IO[bytes]:
            return archive.open(f"{name}.npy", "w", force_zip64=True)

        for name, value in (_facts(made) | {"starts": made.starts}).items():
            with member(name) as entry:
                np.save(entry, value)
        if width := len(next(made.sent(), ())):
            shape = (len(made.starts), width) if len(made.starts) else (width,)
            with array_in(archive, "sent", np.uint8, shape) as entry:
                entry.writelines(row.data for row in made.sent())
        with member(made.capture.kind) as entry:
            _write_array(entry, first.values.dtype, size, (piece.values for piece in one_pass()))
        if first.channels is not None:
            with member("channels") as entry:
                _write_array(entry, first.channels.dtype, size, (p.channels for p in one_pass()))


def _unit(seconds: Fraction) -> str:
    """Exact text for a tick, such as '10ns', or '1000/3ps' where no unit gives a whole number."""
    names = ("s", "ms", "us", "ns")
    name = next((name for name in names if seconds % units.SECONDS[name] == 0), "ps")
    return f"{seconds / units.SECONDS[name]}{name}"


def _rows(piece: Piece) -> str:
    if piece.channels is None:
        return "%d\n" * len(piece.values) % tuple(piece.values.tolist())
    pairs = np.column_stack([piece.values, piece.channels])
    return "%d,%d\n" * len(pairs) % tuple(pairs.ravel().tolist())
