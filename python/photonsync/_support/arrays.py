"""NumPy's files, written a piece at a time."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

if TYPE_CHECKING:
    from zipfile import ZipFile


def begin_array(file: IO[bytes], dtype: DTypeLike, shape: tuple[int, ...]) -> None:
    """Write the header of an .npy file, which its values must follow."""
    header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)


@contextlib.contextmanager
def array_in(
    archive: ZipFile, name: str, dtype: DTypeLike, shape: tuple[int, ...]
) -> Iterator[IO[bytes]]:
    """A new array of an .npz file, to write the values to."""
    with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
        begin_array(entry, dtype, shape)
        yield entry
