"""Putting time tags in order."""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._files.table import Table
from photonsync._support.errors import InputError

_MOST_HELD = 1 << 16
_LEAST_HELD = 16
_MOST_LOST_IN_A_ROW = 64
_MERGED_AT_ONCE = 1 << 19


class Tags(NamedTuple):
    """Times in ticks, with the channel of each and its place in the file."""

    ticks: NDArray[np.int64]
    channels: NDArray[np.uint8]
    places: NDArray[np.int64]
    done: float | None = None

    def take(self, index: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Tags":
        return Tags(self.ticks[index], self.channels[index], self.places[index], self.done)

    def last(self, count: int) -> "Tags":
        return self.take(slice(-count, None))

    def then(self, *later: "Tags") -> "Tags":
        ticks, channels, places, done = zip(self, *later, strict=True)
        join = np.concatenate
        return Tags(join(ticks), join(channels), join(places), done[-1])


NO_TAGS = Tags(np.empty(0, np.int64), np.empty(0, np.uint8), np.empty(0, np.int64))


class Sorter:
    """Sorts a stream that is nearly in order, by holding back its latest tags.

    While a pipe has nothing more to give, it holds back only as many as disorder has called for.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._needed = _LEAST_HELD
        self._held = NO_TAGS
        self._new: list[Tags] = []
        self._released: int | None = None
        self._lost = self._lost_in_a_row = self._reported = self._first_lost = 0

    def push(self, tags: Tags) -> Tags:
        """The tags that can no longer be overtaken."""
        self._new.append(tags)
        if self._table.source.would_wait():
            return self._release(None)
        # Each release copies all that is held, so small pieces are gathered first.
        if len(self._new) < 256 and sum(len(each.ticks) for each in self._new) < 2 * _MOST_HELD:
            return NO_TAGS._replace(done=tags.done)
        return self._release(_MOST_HELD)

    def finish(self) -> Tags:
        """The rest."""
        rest = self._release(0)
        self._report()
        return rest

    def break_off(self, place: int = 2**63 - 1) -> Tags:
        """The rest of those before `place`, when an error or a signal ends the stream."""
        rest = self._held.then(*self._new)
        late = rest.ticks < (-(2**63) if self._released is None else self._released)
        rest = rest.take((rest.places < place) & ~late)
        return rest.take(np.argsort(rest.ticks, kind="stable"))._replace(done=None)

    def _release(self, hold: int | None) -> Tags:
        """Give all but the latest `hold` tags, or with None as many as disorder allows."""
        joined, self._new = self._held.then(*self._new), []
        if (joined.ticks[1:] < joined.ticks[:-1]).any():
            order = np.argsort(joined.ticks, kind="stable")
            farthest = int((order - np.arange(len(order))).max())
            self._needed = min(max(self._needed, 2 * farthest), _MOST_HELD)
            joined = joined.take(order)
        if new := len(joined.ticks) - len(self._held.ticks):
            joined = self._drop_late(joined, new)
        hold = self._needed if hold is None else hold
        count = max(len(joined.ticks) - hold, 0)
        self._held = joined.take(slice(count, None))
        if count:
            self._released = int(joined.ticks[count - 1])
        return joined.take(slice(count))

    def _drop_late(self, tags: Tags, new: int) -> Tags:
        late = 0 if self._released is None else int(np.searchsorted(tags.ticks, self._released))
        if late:
            place = int(tags.places[:late].min())
            self._first_lost, self._lost = self._first_lost or place, self._lost + late
            self._lost_in_a_row = late + (self._lost_in_a_row if late == new else 0)
            if self._lost_in_a_row > _MOST_LOST_IN_A_ROW:
                raise InputError(
                    f"{self._table.at(place)}: many tags are too far out of order to be sorted as "
                    "they are read; sort the rows by time, or read one --channel"
                )
        else:
            self._lost_in_a_row = 0
            if self._lost >= 10 * self._reported:  # an endless pipe must not warn without end
                self._report()
        return tags.take(slice(late, None))

    def _report(self) -> None:
        if self._lost > self._reported:
            self._reported = self._lost
            which = f"{self._lost:,} tags from here on come" if self._lost > 1 else "1 tag comes"
            self._table.source.warn(
                f"{self._table.at(self._first_lost)}: {which} too late to be put in order, and "
                "must be left out; sort the rows by time to keep all"
            )


def merged_by_channel(stream: Iterable[Tags]) -> Iterator[Tags]:
    """Channels that are each in order, merged. Their times wait in temporary files."""
    with contextlib.ExitStack() as stack:
        files: dict[int, IO[bytes]] = {}
        total = 0
        for tags in stream:
            if len(tags.ticks):
                channel = int(tags.channels[0])
                if channel not in files:
                    files[channel] = stack.enter_context(tempfile.TemporaryFile())
                files[channel].write(tags.ticks.tobytes())
                total += len(tags.ticks)
            yield NO_TAGS._replace(done=None if tags.done is None else tags.done / 2)
        for file in files.values():
            file.seek(0)
        share, merged = _MERGED_AT_ONCE // max(len(files), 1), 0
        fronts = dict.fromkeys(sorted(files), NO_TAGS.ticks)
        while merged < total:
            for channel, front in fronts.items():
                more = np.frombuffer(files[channel].read(8 * (share - len(front))), np.int64)
                fronts[channel] = np.concatenate([front, more])
            limit = min([2**63 - 1, *(each[-1] for each in fronts.values() if len(each) == share)])
            counts = [int(np.searchsorted(front, limit, "right")) for front in fronts.values()]
            pairs = list(zip(fronts.items(), counts, strict=True))
            ticks = np.concatenate([front[:count] for (_, front), count in pairs])
            channels = np.repeat(np.array(list(fronts), np.uint8), counts)
            fronts = {channel: front[count:] for (channel, front), count in pairs}
            order = np.argsort(ticks, kind="stable")
            merged += len(ticks)
            yield Tags(ticks[order], channels[order], NO_TAGS.places, 0.5 + merged / total / 2)
