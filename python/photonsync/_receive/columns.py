"""Counts in a column for each detector, as time tags with channels."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync._values.capture import Piece, as_channel_labels, as_counts

# Brighter light needs no weights, and would make too many tags.
_MOST_PHOTONS = 1000


def as_columns(values: ArrayLike, channels: ArrayLike | None) -> Piece:
    """A checked piece of counts, with a row for each bin and the columns' channel numbers."""
    table = np.asarray(values)
    numbers = np.arange(table.shape[1]) if channels is None else channels
    counts = as_counts(table.ravel()).reshape(table.shape)
    return Piece(counts, as_channel_labels(numbers, table.shape[1]))


def are_worth_keeping_apart(columns: Piece, chips: float) -> bool:
    """Whether the detectors of these first counts should be weighed one by one."""
    photons = float(columns.values.sum(dtype=float))
    return columns.values.shape[1] > 1 and photons * chips <= _MOST_PHOTONS * len(columns.values)


def column_tags(columns: Piece, first_bin: int) -> Piece:
    """A tag for each photon, whose tick is its bin."""
    cells: NDArray[np.intp] = np.flatnonzero(columns.values)
    photons = np.repeat(cells, columns.values.ravel()[cells].astype(np.intp))
    bins, places = np.divmod(photons, columns.values.shape[1])
    assert columns.channels is not None
    return Piece(bins.astype(np.int64) + first_bin, columns.channels[places], columns.done)
