"""The paper's closed forms (Theorems 1 to 7) and its choice of α.

They are averages over all Sandwich preambles of one length and α, on an ideal link in the dark.
For one actual sequence, use `photonsync.analyze`.

`length`, `alpha` and `lag` broadcast against each other. A `lag` counts chips from the boundary
nearest the true start. `offset` is the true start minus that boundary, in symbols; without it the
result is averaged over its range, half a chip either way.

The formulas are used as printed, with these readings:

- The offset ε is left in the paper's slip constraint, but a design cannot depend on it. Here it is
  signed and uniform, and Gauss-Legendre quadrature averages it out of the MSE and the constraint.
- p̄(2m, k), for a lag of 2m symbols and k chips, uses |k|, since a negative k gives a negative
  variance. The error e(2m, k) keeps its sign.
- m runs from 1 to 10, and m = 1 is nearly all of the sum. Lengths start at 32, since a shorter one
  can give a negative variance.
- Algorithm 1 never changes its upper end b, and so would not end. Here b falls at each step, over
  0 ≤ α ≤ 1.
- No search accuracy is given. It is 1e-4, and α is never rounded up past its limit.
- Case 3, a slip, begins at one symbol in the paper, and at half a symbol in `analyze` and
  `simulate`. The band between is negligible at the paper's settings.
- A side peak's variance omits the background in symbols that overhang the preamble. `variance`
  omits it too; `photonsync.correlation_moments` gives the exact value.
"""

from __future__ import annotations

import bisect
import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync import _core
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._values.link import Link, as_link
from photonsync._values.preamble import MAX_LENGTH
from photonsync.optimize import golden_section, threshold_search

if TYPE_CHECKING:
    from photonsync._core.ensemble import Formula

__all__ = [
    "alpha_threshold",
    "best_alpha",
    "covariance",
    "mean",
    "mse_bound",
    "pairwise_probability",
    "shortest_length",
    "slip_bound",
    "variance",
]

_MIN_LENGTH = 32


def mean(
    length: ArrayLike,
    alpha: ArrayLike,
    link: Link | None = None,
    *,
    lag: ArrayLike = 0,
    offset: float | None = None,
) -> Any:
    """Theorems 1, 2 and 4: the mean of the correlation, within 21 symbols of the start.

    >>> mean(128, 0.75, offset=0)
    320.0
    """
    return _broadcast(_core.ensemble.mean, length, alpha, link, lag, offset)


def variance(
    length: ArrayLike, alpha: ArrayLike, link: Link | None = None, *, lag: ArrayLike = 0
) -> Any:
    """Theorems 1, 2 and 4: the variance (L − 2m)(λs/2 + λb) beside the peak at 2m symbols."""
    return _broadcast(_core.ensemble.variance, length, alpha, link, lag, None)


def covariance(
    length: ArrayLike,
    alpha: ArrayLike,
    link: Link | None = None,
    *,
    lag: ArrayLike = 0,
    offset: float | None = None,
) -> Any:
    """Theorems 3 and 5: the covariance of the correlation at `lag` with that at lag 0."""
    return _broadcast(_core.ensemble.covariance, length, alpha, link, lag, offset)


def pairwise_probability(
    length: ArrayLike,
    alpha: ArrayLike,
    link: Link | None = None,
    *,
    lag: ArrayLike = 0,
    offset: float | None = None,
) -> Any:
    """Theorem 6: the Gaussian chance that the correlation at `lag` reaches that at lag 0.

    It bounds the chance that the synchronizer picks `lag`. At lag 0 it is 1 minus that of lag 1.
    """
    return _broadcast(_core.ensemble.pairwise_probability, length, alpha, link, lag, offset)


def mse_bound(
    length: ArrayLike, alpha: ArrayLike, link: Link | None = None, *, offset: float | None = None
) -> Any:
    """Theorem 7: Σ (error at a lag)² · `pairwise_probability`, in symbols², slips included.

    >>> f"{mse_bound(128, 0.719):.4e}"
    '9.5957e-05'
    """
    return _broadcast(_core.ensemble.mse_bound, length, alpha, link, 0, offset)


def slip_bound(
    length: ArrayLike, alpha: ArrayLike, link: Link | None = None, *, offset: float | None = None
) -> Any:
    """The paper's bound on Case 3: Σ `pairwise_probability` over lags beyond one symbol."""
    return _broadcast(_core.ensemble.slip_bound, length, alpha, link, 0, offset)


def alpha_threshold(
    length: int, link: Link | None = None, *, max_slip: float = 1e-8, accuracy: float = 1e-4
) -> float:
    """Algorithm 1: the largest α whose `slip_bound` is at most `max_slip`.

    If there is none, the `InputError` gives the shortest length that has one.

    >>> alpha_threshold(128)
    0.7064
    """
    length = checks.whole("length", length, 0)
    max_slip = checks.positive("max_slip", max_slip, 1)
    accuracy = checks.real("accuracy", accuracy, 1e-12, 1)
    constraint = functools.partial(slip_bound, length, link=link)
    low, high = _safest_alpha(length, link, max_slip), 1.0
    if (least := constraint(low)) > max_slip:
        shortest = shortest_length(link, max_slip=max_slip)
        raise InputError(
            f"no alpha meets max_slip {max_slip:g} at length {length}: the paper's bound is at "
            f"least {least:.2g}. "
            + (
                f"The shortest length that meets it is {shortest}"
                if shortest
                else f"No length up to {MAX_LENGTH:,} does; raise max_slip, the signal or the chips"
            )
        )
    # The bound rises from `low` on, so wide steps may bracket the narrow ones.
    for step in (100 * accuracy, 10 * accuracy, accuracy):
        found = threshold_search(constraint, max_slip, low, high, accuracy=step)
        assert found is not None
        if found > low:
            low, high = found, min(high, round(found + step, 14))
    return low


def best_alpha(
    length: int, link: Link | None = None, *, max_slip: float = 1e-8, accuracy: float = 1e-4
) -> float:
    """Algorithm 2: the α up to `alpha_threshold` with the least `mse_bound`."""
    threshold = alpha_threshold(length, link, max_slip=max_slip, accuracy=accuracy)
    objective = functools.partial(mse_bound, length, link=link)
    best = golden_section(objective, 0, threshold, accuracy=accuracy)
    # Where the budget binds, the search ends within `accuracy` below the threshold.
    if objective(threshold) <= objective(best) or slip_bound(length, best, link) > max_slip:
        return threshold
    return best


def shortest_length(link: Link | None = None, *, max_slip: float = 1e-8) -> int | None:
    """The shortest length at which some α meets `max_slip`, or None if no length does."""
    max_slip = checks.positive("max_slip", max_slip, 1)

    def works(length: int) -> bool:
        return bool(slip_bound(length, _safest_alpha(length, link, max_slip), link) <= max_slip)

    shortest = bisect.bisect_left(range(MAX_LENGTH + 1), True, _MIN_LENGTH, key=works)
    return shortest if shortest <= MAX_LENGTH else None


def _safest_alpha(length: int, link: Link | None, max_slip: float) -> float:
    """0 if that meets the budget; otherwise the α with the least bound, a little above 0."""
    constraint = functools.partial(slip_bound, length, link=link)
    if constraint(0) <= max_slip:
        return 0.0
    return min(0.0, golden_section(constraint), key=constraint)


def _broadcast(
    formula: Formula,
    length: ArrayLike,
    alpha: ArrayLike,
    link: Link | None,
    lag: ArrayLike,
    offset: float | None,
) -> Any:
    columns = [_integers("length", length), _numbers("alpha", alpha), _integers("lag", lag)]
    try:
        lengths, alphas, lags = np.broadcast_arrays(*columns)
    except ValueError:
        shapes = ", ".join(str(column.shape) for column in columns)
        raise InputError(
            f"length, alpha and lag have shapes {shapes}, which must broadcast"
        ) from None
    offset = None if offset is None else checks.real("offset", offset)
    values = formula(lengths, alphas, lags, as_link(link), offset)
    return values.reshape(lengths.shape) if lengths.ndim else float(values[0])


def _numbers(name: str, given: ArrayLike) -> NDArray[Any]:
    values = checks.array(given)
    if values.dtype.kind not in "iuf":
        raise checks.refuse(name, given, "a number or an array of numbers")
    return values


def _integers(name: str, given: ArrayLike) -> NDArray[Any]:
    if type(given) is int and abs(given) < 2**31:
        return np.asarray(given)
    values = _numbers(name, given)
    stray = (values != np.floor(values)) | (np.abs(values) >= 2**31)
    if stray.any():
        raise checks.refuse(name, values[stray].flat[0].item(), "a whole number below 2**31")
    return values
