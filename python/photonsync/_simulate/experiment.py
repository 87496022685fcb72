"""What one trial is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from photonsync import _core
from photonsync._simulate.tally import Tally
from photonsync._support import checks
from photonsync._support.progress import Progress
from photonsync._values.capture import Kind
from photonsync._values.link import Link, Ties
from photonsync._values.preamble import (
    Preamble,
    PreambleLike,
    link_for,
)

Estimator = Literal["correlation", "bayes"]

SMALLER = "use less light, a smaller window, fewer chips or fewer threads"


@dataclass(frozen=True)
class Experiment:
    """Checked settings. A trial depends on these and on its own number alone."""

    preamble: Preamble
    link: Link
    seed: int
    window: float | None
    ties: Ties
    estimator: Estimator
    kind: Kind
    offset: float | None

    @classmethod
    def of(
        cls,
        preamble: PreambleLike,
        link: Link | None = None,
        *,
        seed: int = 0,
        window: float | None = None,
        ties: str = "middle",
        estimator: str = "correlation",
        kind: str = "counts",
        offset: float | None = None,
    ) -> Experiment:
        """Check the settings of `simulate`, without running a trial."""
        experiment = cls(
            Preamble(preamble),
            link_for(preamble, link),
            checks.seed(seed),
            None if window is None else checks.real("window", window),
            checks.choice("ties", ties, ("middle", "first")),
            checks.choice("estimator", estimator, ("correlation", "bayes")),
            checks.choice("kind", kind, ("counts", "tags")),
            None if offset is None else checks.real("offset", offset),
        )
        checks.fits_in_memory(experiment.memory(), "one trial", SMALLER)
        return experiment

    def memory(self) -> float:
        """About how many bytes each thread needs."""
        return _core.simulate.memory(self)

    def tally(self, first: int, count: int, progress: Progress | None = None) -> Tally:
        """Run trials `first` to `first + count - 1` on this thread."""
        found = _core.simulate.run(self, first, count, 1, 0, False, False, False, progress)
        return Tally(*found["tally"])
