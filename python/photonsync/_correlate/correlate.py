"""The correlation of chip counts with a preamble, and its peak."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync import _core
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._values.capture import as_counts
from photonsync._values.link import Ties
from photonsync._values.preamble import Preamble, PreambleLike
from photonsync._values.result import Result


@dataclass(frozen=True)
class Peak(Result):
    """The highest correlation, and the start that it gives, in symbols from the first count."""

    start: float
    correlation: int


def correlate(
    counts: ArrayLike,
    preamble: PreambleLike,
    chips: int = 100,
    out: NDArray[np.signedinteger] | None = None,
    *,
    progress: Progress | None = None,
) -> NDArray[np.signedinteger]:
    """C at every lag where the preamble fits whole: exact, for counts of any integer type.

    C[t] is the counts under the on symbols minus those under the off symbols, when the preamble
    starts at chip t. The result is int32 where no counts of their type could overflow it, and
    int64 otherwise. `out` may be int16, int32 or int64; a value that does not fit is an error.

    >>> correlate([0, 0, 3, 2, 0, 1, 2, 2, 0], "101", chips=2).tolist()
    [-4, 4, 8, 1]
    """
    values, preamble, chips = _arguments(counts, preamble, chips)
    span = len(preamble) * chips
    lags = max(0, len(values) - span + 1)
    if out is None:
        dtype = np.dtype(np.int32 if np.iinfo(values.dtype).max * span < 2**31 else np.int64)
        remedy = "pass a memory-mapped array as out"
        checks.fits_in_memory(lags * dtype.itemsize, "the correlation", remedy)
        out = np.empty(lags, dtype)
    else:
        _check_out(out, lags, values)
    _core.correlate.correlate(values, preamble, chips, out, progress)
    return out


def synchronize(
    counts: ArrayLike,
    preamble: PreambleLike,
    chips: int = 100,
    *,
    ties: Ties = "middle",
    progress: Progress | None = None,
) -> Peak:
    """The paper's synchronizer: the start at which the correlation is highest.

    It assumes that the counts hold one frame; `detect` decides how many there are. Of equal
    maxima, `first` takes the earliest, and `middle` goes halfway from there to the last one within
    half a symbol of it.

    >>> synchronize([0, 0, 3, 2, 0, 1, 2, 2, 0], "101", chips=2)
    Peak(start=1.0, correlation=8)
    """
    values, preamble, chips = _arguments(counts, preamble, chips)
    half_chips, correlation = _core.correlate.peak(values, preamble, chips, ties, progress)
    return Peak(half_chips / (2 * chips), correlation)


def _arguments(
    counts: ArrayLike, preamble: PreambleLike, chips: int
) -> tuple[NDArray[Any], Preamble, int]:
    preamble, chips = Preamble(preamble).slots, checks.whole("chips", chips, 1, 100_000)
    values = as_counts(counts)
    scratch = 8 * min(len(values), 5 * len(preamble) * chips)
    checks.fits_in_memory(scratch, "the correlator", "use fewer chips a symbol")
    return values, preamble, chips


def _check_out(out: Any, lags: int, counts: NDArray[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise checks.refuse("out", out, "a NumPy array")
    if out.dtype not in (np.int16, np.int32, np.int64):
        raise checks.refuse("the type of out", str(out.dtype), "int16, int32 or int64")
    if out.shape != (lags,):
        rule = f"({lags},): the counts, less the preamble's chips, plus 1"
        raise checks.refuse("the shape of out", out.shape, rule)
    if not (out.flags.c_contiguous and out.flags.aligned and out.flags.writeable):
        raise InputError("out must be contiguous, aligned and writable; make it with numpy.empty")
    if np.may_share_memory(out, counts):
        raise InputError("out overlaps the counts; give it memory of its own")
