"""The figures of preambles on one link, each found when it is first needed."""

from __future__ import annotations

import functools

from photonsync import _core
from photonsync._support.progress import Progress
from photonsync._values.link import Link, Surround
from photonsync._values.preamble import Preamble


class Rater:
    """A link to rate preambles on: exactly, or with dead time or afterpulses by estimates."""

    def __init__(self, link: Link, progress: Progress | None) -> None:
        self.link = link
        self.progress = progress
        self.smeared = bool({"jitter", "spread", "clock_ppm"} & set(link.impairments))
        self.exact = {"jitter", "spread", "clock_ppm", "fading", "extinction"} >= set(
            link.impairments
        )
        keyed, steady = _core.model.counted_rates(link)
        self.paper_link = Link(keyed, min(steady, 1e6), link.chips)
        """The link as the paper's formulas see it: two rates of counts, and chips."""

    def rate(self, preamble: Preamble) -> Rated:
        return Rated(preamble, self.link, self.progress)


class Rated:
    """A preamble with its MSE, and its slip bound under each surround."""

    def __init__(self, preamble: Preamble, link: Link, progress: Progress | None) -> None:
        self.preamble = preamble
        self.budget = 1.0
        """The slip budget that it was made for."""
        self._link = link
        self._progress = progress

    @functools.cached_property
    def mse(self) -> float:
        return _core.exact.timing_error(
            self.preamble, self._link, "middle", None, True, self._progress
        )[0]

    @functools.cached_property
    def dark(self) -> float:
        return self._slip_bound("dark")

    @functools.cached_property
    def payload(self) -> float:
        return self._slip_bound("payload")

    @property
    def own(self) -> float:
        """The bound under the link's own surround."""
        return self.dark if self._link.surround == "dark" else self.payload

    @property
    def bound(self) -> float:
        return max(self.dark, self.payload)

    def meets(self, max_slip: float) -> bool:
        """Whether both bounds do. The payload's costs more, so it comes second."""
        return self.dark <= max_slip and self.payload <= max_slip

    def _slip_bound(self, surround: Surround) -> float:
        link = self._link.replace(surround=surround)
        return _core.exact.slip_risk(self.preamble, link, None, True, self._progress)[0]
