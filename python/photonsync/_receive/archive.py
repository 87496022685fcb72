"""Frames as NumPy arrays in one file, which may be larger than memory."""

from __future__ import annotations

import contextlib
import math
import pickle
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

from photonsync._receive.frame import Frame, payload_shapes
from photonsync._support.arrays import array_in
from photonsync._support.output import PathLike, spool_for, whole_file, writing
from photonsync._values.modulation import Modulation

NPZ_VERSION = 2
_TIMING = ("start", "start_rest", "std", "signal", "background", "score")
_TYPES: dict[str, DTypeLike] = {
    **dict.fromkeys((*_TIMING, "clock_ppm", "clock_ppm_std"), np.float64),
    "clock_lost": bool,
    "mismatches": np.int64,
}
_BATCH = 4096  # frames
_MOST_BATCH_SYMBOLS = 1 << 18


class FrameArchive(contextlib.ExitStack):
    """An array for each field, with a value or a row for each frame.

    An array's shape goes before its values, so they wait in nameless files beside the archive. A
    row has at least `payload` symbols.
    """

    def __init__(self, path: PathLike, payload: int, scheme: Modulation) -> None:
        super().__init__()
        self._path = path
        self._width, self._scheme = payload, scheme
        self._frames = self._symbols = 0
        self._batch: list[Frame] = []
        self._batch_symbols = 0
        self._timed = True
        self._longest_ps = self._digits = 0
        self._spools = {
            name: self.enter_context(spool_for(path))
            for name in (*_TYPES, "start_ps", "recorded", *payload_shapes(scheme, 0))
        }
        self._batches = 0

    def add(self, frame: Frame) -> None:
        """Take the next frame."""
        self._batch.append(frame)
        self._batch_symbols += frame.payload.size * self._scheme.order
        if len(self._batch) >= _BATCH or self._batch_symbols >= _MOST_BATCH_SYMBOLS:
            self._spool()

    def save(self) -> None:
        """Write the archive, whole or not at all."""
        import zipfile

        self._spool()
        # Short payloads in long rows leave mostly zeros, which are quick to compress.
        sparse = 2 * self._symbols < self._frames * self._width
        method = zipfile.ZIP_DEFLATED if sparse else zipfile.ZIP_STORED
        types = _TYPES | {"recorded": np.int64}
        if self._timed:
            # The picoseconds of a clock that began over 106 days ago need more than 64 bits.
            types["start_ps"] = np.int64 if self._longest_ps < 2**63 else f"U{self._digits}"
        with (
            whole_file(self._path) as file,
            zipfile.ZipFile(file, "w", method, compresslevel=1) as archive,
        ):
            with archive.open("version.npy", "w") as entry:
                np.save(entry, NPZ_VERSION)
            for name, dtype in types.items():
                with array_in(archive, name, dtype, (self._frames,)) as entry:
                    for values in self._spooled(name):
                        entry.write(np.array(values, dtype).tobytes())
            for name, shape in payload_shapes(self._scheme, self._width).items():
                dtype = getattr(Frame, name).dtype
                with array_in(archive, name, dtype, (self._frames, *shape)) as entry:
                    self._write_rows(entry, name, dtype, math.prod(shape))

    def _spool(self) -> None:
        frames, self._batch, self._batch_symbols = self._batch, [], 0
        if not frames:
            return
        sizes = [frame.payload.size for frame in frames]
        with writing(self._path):
            for name, spool in self._spools.items():
                values = sizes if name == "recorded" else [getattr(each, name) for each in frames]
                pickle.dump(values, spool, pickle.HIGHEST_PROTOCOL)
        self._batches += 1
        self._frames += len(frames)
        self._symbols += sum(sizes)
        self._width = max(self._width, *sizes)
        starts = [frame.start_ps for frame in frames if frame.start_ps is not None]
        self._timed = self._timed and len(starts) == len(frames)
        self._longest_ps = max([self._longest_ps, *map(abs, starts)])
        self._digits = len(str(-self._longest_ps))

    def _spooled(self, name: str) -> Iterator[list[Any]]:
        self._spools[name].seek(0)
        for _ in range(self._batches):
            yield pickle.load(self._spools[name])

    def _write_rows(self, entry: IO[bytes], name: str, dtype: np.dtype[Any], width: int) -> None:
        for rows in self._spooled(name):
            for row in rows:
                entry.write(row.astype(dtype, copy=False).tobytes())
                entry.write(bytes((width - row.size) * dtype.itemsize))
