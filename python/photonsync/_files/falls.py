"""Telling a few stray time tags from a clock that goes back."""

import numpy as np
from numpy.typing import NDArray

from photonsync._files.ordering import Tags
from photonsync._files.table import Table
from photonsync._support.errors import InputError

_REACH = 64
"""A tag that is earlier than the one so many before it, on its own channel, lies far behind."""
_RUN = 16
"""This many tags far behind, among four times as many, mean that the clock went back."""
_HISTORY = 1024


class FallWatch:
    """Watches tags in the order of the file, where `origin + ticks` is `scale` times a value."""

    def __init__(self, table: Table, origin: int, scale: int) -> None:
        self._table, self._origin, self._scale = table, origin, scale
        self._seen = 0
        self._stray: tuple[int, int] | None = None  # its place, and the tags seen by then

    def push(self, earlier: Tags, tags: Tags) -> None:
        """Refuse a clock that wraps, restarts or changes its unit, and warn of the first stray."""
        history = earlier.last(_HISTORY)
        if _falls(history.then(tags.take(slice(_REACH))), _REACH) or _falls(tags, _REACH):
            self._judge(history.then(tags), _REACH)
        self._seen += len(tags.ticks)
        # Delay the warning until it is clear that the stray tag is not the first of many.
        if self._stray and self._seen > self._stray[1] + 4 * _RUN:
            self._warn()

    def finish(self, latest: Tags) -> None:
        """Judge a short file, where a few rows out of order already count as far."""
        reach = max(self._seen // 8, 4)
        if self._seen < 8 * _REACH and _falls(latest, reach):
            self._judge(latest, reach)
        self._warn()

    def _judge(self, tags: Tags, reach: int) -> None:
        # One channel may lag another by any amount, so each is judged alone.
        for channel in np.flatnonzero(np.bincount(tags.channels)):
            self._judge_channel(tags.take(tags.channels == channel), reach)

    def _judge_channel(self, tags: Tags, reach: int) -> None:
        behind = np.flatnonzero(tags.ticks[reach:] < tags.ticks[:-reach]) + reach
        if not len(behind):
            return
        run = min(_RUN, reach)
        crowded = behind[: 1 - run][behind[run - 1 :] - behind[: 1 - run] < 4 * run]
        end = int((crowded if len(crowded) else behind)[0]) + 1
        drops = -np.diff(tags.ticks[:end].astype(np.float64))
        near = drops[-reach:]  # the fall is at the first of these that is about as large as any
        fall = end - reach + int(np.argmax(near >= near.max() / 2))
        if bits := self._counter_bits(tags.ticks, fall):
            fall = int(np.argmax(drops >= 0.75 * drops[fall - 1])) + 1  # its first wrap
        elif not len(crowded):
            self._stray = self._stray or (int(tags.places[fall]), self._seen)
            return
        raise self._error(tags, fall, bits)

    def _around(self, ticks: NDArray[np.int64], index: int) -> tuple[float, float]:
        """The values in the file before and after a fall to the tag at `index`."""
        before, after = ((self._origin + int(ticks[i])) / self._scale for i in (index - 1, index))
        return before, after

    def _counter_bits(self, ticks: NDArray[np.int64], index: int) -> int:
        """The width of a counter whose wrap explains the fall, or 0."""
        before, after = self._around(ticks, index)
        bits = int(before - after).bit_length()
        steps = np.diff(ticks[max(index - 32, 0) : index + 32].astype(np.float64)) / self._scale
        gap = float(steps[steps >= 0].mean()) if (steps >= 0).any() else 0.0
        lasts = (
            ticks[index : index + 3].max() <= ticks[index - 1]
            and ticks[max(index - 3, 0) : index].min() >= ticks[index]
        )
        fits = -(2 ** (bits - 1)) <= after and before < 2 ** (bits - (after < 0))
        continues = 2**bits - (before - after) < min(30 * gap, 2**bits / 4)
        return bits if bits >= 8 and lasts and fits and continues else 0

    def _error(self, tags: Tags, index: int, bits: int) -> InputError:
        before, after = self._around(tags.ticks, index)
        if bits:
            cause = f"as a {bits}-bit counter does; if its counter wraps, give --wrap 2^{bits}"
        elif after > 0 and any(0.8 < before / after / 1000**power < 1.01 for power in (1, 2, 3, 4)):
            cause = "as if its unit changes; give all in one unit"
        else:
            cause = (
                "and more than a few tags are out of order; if a counter wraps there, give its "
                "period with --wrap; if the clock restarts, split the file; if these are the gaps "
                "between photons, add them up; or else sort it"
            )
        message = f"the time falls from {before:.15g} to {after:.15g}, {cause}"
        return self._table.row_error(tags.places[index], message)

    def _warn(self) -> None:
        if self._stray:
            self._table.source.warn(
                f"{self._table.at(self._stray[0])}: the time falls far back, so this tag or the "
                "one before is out of order, and later ones may be; check that they are not damaged"
            )


def _falls(tags: Tags, reach: int) -> bool:
    return bool((tags.ticks[reach:] < tags.ticks[:-reach]).any())
