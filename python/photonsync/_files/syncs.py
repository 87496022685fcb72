"""Telling a sync or a marker, which comes at steady times, from a detector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.source import Source

_LEAST_EVENTS, _MOST_EVENTS = 100, 1000


def _steady_share(times: NDArray[Any], within: float) -> float | None:
    """The share of the gaps that are near the usual one, or None if there are too few."""
    gaps = np.diff(times[:_MOST_EVENTS].astype(np.float64))
    if len(gaps) < _LEAST_EVENTS:
        return None
    return float(np.mean(np.abs(gaps - np.median(gaps)) < within * np.median(gaps)))


def warn_if_random(source: Source, times: NDArray[Any], what: str, channels: str) -> None:
    """Warn if events that the file calls no photons come at random."""
    if (share := _steady_share(times, 0.05)) is not None and share < 0.5:
        source.warn(
            f"{source.name}: {what} is left out, but its records come at random, as photons do; "
            f"if it has a detector, name it with the others, as in --channel {channels}"
        )


def warn_if_steady(source: Source, times: NDArray[Any], channels: NDArray[np.uint8]) -> None:
    """Warn if one of several channels that are read as light is steady."""
    present = np.unique(channels).tolist()
    steady = [n for n in present if (_steady_share(times[channels == n], 0.01) or 0) > 0.9]
    if steady and len(steady) < len(present):
        others = ",".join(str(each) for each in present if each not in steady)
        source.warn(
            f"{source.name}: channel {steady[0]} is read as photons, but is as steady as a sync; "
            f"to leave it out, give --channel {others}"
        )
