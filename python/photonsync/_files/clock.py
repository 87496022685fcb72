"""One clock's time tags: unwrapped, checked for lost digits and a change of unit, and sorted."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from photonsync._files.columns import runs_of
from photonsync._files.falls import FallWatch
from photonsync._files.ordering import NO_TAGS, Sorter, Tags
from photonsync._files.table import Request, RowError, Table
from photonsync._support.errors import InputError
from photonsync._support.units import show_time

_CONTEXT = 32
"""The tags on either side of a leap by which it is judged."""
_RECENT = 4096
_REPEATED = 4
"""So many tags in a row equal earlier ones only if they are copies."""


class Clock:
    """Follows one clock through a file: unwraps it, and notices where its times are unsound."""

    def __init__(self, table: Table, request: Request, tick: Fraction, period: int | None) -> None:
        self._table, self._request, self._tick, self._period = table, request, tick, period
        self._falls = FallWatch(table, request.origin, 10**request.decimals)
        self._sorter = Sorter(table)
        self._recent = NO_TAGS
        self._finest = 0
        self._digits_checked = table.from_tagger

    def push(self, tags: Tags) -> Tags:
        """Take the next tags in the file, and return those whose order is now certain."""
        return self._sorter.push(self._checked(tags) if len(tags.ticks) else tags)

    def finish(self) -> Tags:
        """The rest."""
        self._falls.finish(self._recent)
        return self._sorter.finish()

    def in_order(self, stream: Iterator[Tags]) -> Iterator[Tags]:
        """The whole stream. If it breaks off, the tags that wait to be sorted come first."""
        while True:
            try:
                tags = next(stream, None)
            except (Exception, KeyboardInterrupt):
                yield self._sorter.break_off()
                raise
            if tags is None:
                break
            try:
                ready = self.push(tags)
            except RowError as error:
                with contextlib.suppress(InputError):
                    yield self.push(tags.take(tags.places < error.place))
                yield self._sorter.break_off(error.place)
                raise
            yield ready
        yield self.finish()

    def _checked(self, tags: Tags) -> Tags:
        if self._period is not None:
            tags = self._unwrap(tags, self._period)
        if not self._table.from_tagger:
            self._check_unit(tags)
            self._check_repeats(tags)
        self._falls.push(self._recent, tags)
        self._recent = self._recent.then(tags.last(_RECENT)).last(_RECENT)
        if not self._finest and len(first := tags.ticks[:64]) > 8:
            self._finest = int(np.gcd.reduce(np.diff(first)))
        if not self._digits_checked and len(self._recent.ticks) >= 100:
            self._check_digits(self._recent)
        return tags

    def _unwrap(self, tags: Tags, period: int) -> Tags:
        last = self._recent.ticks[-1] if len(self._recent.ticks) else tags.ticks[0]
        if int(tags.ticks.max()) - int(tags.ticks.min()) >= period:
            raise self._table.row_error(
                tags.places[np.argmax(tags.ticks)],
                "the times range over more than --wrap, which must be the counter's whole period "
                "in their own unit",
            )
        slack = period // 16  # a step back by less is a stray tag, and no wrap
        steps = (np.diff(tags.ticks, prepend=last) + slack) % period - slack
        if int(last) + steps.sum(dtype=np.float64) > 2**62:
            raise InputError(f"{self._table.source.name} spans over 2^62 ticks unwrapped; split it")
        return tags._replace(ticks=last + np.cumsum(steps))

    def _check_unit(self, tags: Tags) -> None:
        """Refuse times whose values and steps both jump a thousandfold, as at a change of unit."""
        origin, earlier = self._request.origin, self._recent.last(2 * _CONTEXT)
        lowest = origin + int(np.append(earlier.ticks, tags.ticks[:1])[0])
        if origin + int(tags.ticks.max()) < 900 * lowest:
            return
        joined = earlier.then(tags)
        times = joined.ticks + float(origin)
        for index in np.flatnonzero((times[1:] > 900 * times[:-1]) & (times[:-1] > 0))[:100] + 1:
            before, after = times[max(index - _CONTEXT, 0) : index], times[index : index + _CONTEXT]
            if len(before) < 4 or len(after) < 2 or after.min() < 900 * before[-1]:
                continue
            if np.ptp(after) / (len(after) - 1) > 30 * np.ptp(before) / (len(before) - 1) > 0:
                raise self._table.row_error(
                    joined.places[index],
                    f"the times leap {after[0] / before[-1]:,.0f}-fold and go on at that pace, as "
                    "if their unit changes; give all in one unit",
                )

    def _check_repeats(self, tags: Tags) -> None:
        """Refuse a stretch of tags that comes a second time, as where saved blocks overlap."""
        ticks = np.append(self._recent.ticks[-_REPEATED:], tags.ticks)
        if not (ticks[1:] < ticks[:-1]).any():
            return
        joined = self._recent.then(tags)
        order = np.argsort(joined.ticks, kind="stable")
        twins = np.flatnonzero(np.diff(joined.ticks[order]) == 0)
        twins = twins[joined.channels[order[twins]] == joined.channels[order[twins + 1]]]
        back = np.zeros(len(order), np.intp)  # how far before each tag its twin lies
        back[order[twins + 1]] = order[twins + 1] - order[twins]
        distances, lengths = runs_of(back)
        for run in np.flatnonzero((distances >= _REPEATED) & (lengths >= _REPEATED))[:100]:
            first = int(lengths[:run].sum())
            if joined.ticks[first] < joined.ticks[first - 1]:
                raise self._table.row_error(
                    joined.places[first],
                    f"the time falls, and {lengths[run]:,} tags repeat earlier ones, as where "
                    "saved blocks overlap; remove the copies, as numpy.unique does",
                )

    def _check_digits(self, tags: Tags) -> None:
        """A detector never counts twice at one instant, so equal times mean lost digits."""
        steps = np.diff(tags.ticks)
        equal = (steps == 0) & (tags.channels[1:] == tags.channels[:-1])
        if equal.sum() < 4:
            return
        # Lost digits make the steps coarser as the times grow, so the latest steps tell most.
        rises = steps[steps > 0][-64:]
        step = int(rises.min()) if len(rises) else 0
        coarsened = step >= 8 * self._finest > 0 or (step >= 8 and self._finest == 0)
        if equal.mean() < (0.002 if coarsened else 0.05):
            return
        self._digits_checked = True
        message = (
            f"{self._table.at(tags.places[1 + np.argmax(equal)])}: from about here "
            f"{equal.mean():.1%} of the times equal the one before"
            f"{f', and the least step is {show_time(step * self._tick)}' if step else ''}; they "
            "have too few digits, so save them again with all their digits, or as whole ticks"
            + "; or give --kind counts if this is a running total"
            * (step == 1)
        )
        if equal.mean() > 0.5 and step != 1:
            raise InputError(message)
        self._table.source.warn(message)
