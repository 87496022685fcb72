"""The exact moments of the correlation."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync import _core
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._theory.analysis import check_window
from photonsync._values.link import Link
from photonsync._values.moments import CorrelationMoments
from photonsync._values.preamble import (
    Preamble,
    PreambleLike,
    link_for,
)


def correlation_moments(
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    lags: ArrayLike | None = None,
    window: float | None = None,
    reference: int = 0,
    offset: float | None = None,
    progress: Progress | None = None,
) -> CorrelationMoments:
    """The exact mean and variance of the correlation, and its covariance with that at `reference`.

    `lags` and `reference` count chips from the boundary nearest the true start. Without `lags`,
    every lag within `window` symbols is taken, by default every overlap. `offset` is the true
    start minus that boundary, in symbols; without it the offset is random, as in a simulation.

    >>> at = correlation_moments("1101", lags=[0, 100], offset=0)
    >>> at.mean, at.variance
    (array([17.,  2.]), array([19., 14.]))
    """
    preamble, link, window = Preamble(preamble), link_for(preamble, link), check_window(window)
    if lags is None:
        reach = int((window or len(preamble)) * link.chips + 1e-9)
        remedy = "give a narrower window, or the lags that you need"
        checks.fits_in_memory(112.0 * reach, f"the moments at {2 * reach + 1:,} lags", remedy)
        listed = np.arange(-reach, reach + 1)
    elif window is None:
        listed = _whole_lags(lags)
    else:
        raise InputError("both lags and window are given, but each chooses the lags; give one")
    reference = checks.whole("reference", reference, -(2**40), 2**40)
    offset = None if offset is None else checks.real("offset", offset)
    return CorrelationMoments(
        listed, *_core.exact.moments(preamble, link, listed, reference, offset, progress)
    )


def _whole_lags(lags: ArrayLike) -> NDArray[np.int64]:
    values = np.atleast_1d(checks.array(lags))
    is_numeric = values.ndim == 1 and values.dtype.kind in "iuf"
    if not (is_numeric and np.all((values == np.floor(values)) & (np.abs(values) < 2.0**62))):
        raise checks.refuse("lags", lags, "a flat sequence of whole numbers of chips")
    return values.astype(np.int64)
