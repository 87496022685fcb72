"""What workers run. A task depends on its arguments alone, so it can be run again anywhere."""

import itertools
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from photonsync import _core, ensemble
from photonsync._simulate.tally import Tally
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._sweep.point import Point
from photonsync._sweep.record import Figures
from photonsync._theory import exact_mse, slip_bound
from photonsync._theory.misses import sample_misses
from photonsync._values.preamble import Preamble

_PROBE_TRIALS = 4


class VersionError(InputError):
    """A machine has another release of the package, whose trials may differ."""


def check_version(machine: str, found: str | None, wanted: str) -> None:
    """Refuse a machine whose release is not the sweep's own."""
    if found != wanted:
        has = f"photonsync {found}" if found else "no photonsync"
        raise VersionError(
            f"{machine} has {has}, but the sweep runs {wanted}; "
            "install the same version everywhere and start the cluster again"
        )


@dataclass(frozen=True, slots=True)
class Question:
    """The parts of `Record.figures` that a point lacks, and its preamble if that is known."""

    point: Point
    preamble: Preamble | None
    parts: tuple[str, ...]


@dataclass(slots=True)
class Answer:
    """As much as could be found. `error` says why not all was."""

    preamble: Preamble | None
    figures: dict[str, Figures] = field(default_factory=dict)
    probe_seconds: float = 0
    error: str | None = None


def study(
    version: str, questions: list[Question], progress: Progress | None = None
) -> list[Answer]:
    """All that comes before the trials of some points."""
    check_version(f"a worker on {platform.node()}", _core.base.version(), version)
    answers: list[Answer] = []
    made: dict[object, Preamble] = {}
    for question in questions:
        point, answer = question.point, Answer(question.preamble)
        answers.append(answer)
        try:
            if answer.preamble is None:
                # Points that differ only in their receiver share one search.
                if (source := (point.recipe, point.link, point.seed)) not in made:
                    made[source] = point.recipe.make(point.link, point.seed, progress)
                answer.preamble = made[source]
            for part in question.parts:
                if progress:
                    progress(0, 0)
                start = time.perf_counter()
                answer.figures[part] = _PARTS[part](point, answer.preamble, progress)
                if part == "probe":
                    answer.probe_seconds = (time.perf_counter() - start) / _PROBE_TRIALS
        except InputError as error:
            answer.error = str(error)
    return answers


def run_block(
    version: str,
    point: Point,
    preamble: Preamble,
    bounds: list[int],
    progress: Progress | None = None,
) -> tuple[list[Tally], float]:
    """The tally of the trials between each bound and the next, and the seconds a trial took."""
    check_version(f"a worker on {platform.node()}", _core.base.version(), version)
    start = time.perf_counter()
    experiment = point.experiment(preamble)
    tallies = [
        experiment.tally(first, end - first, progress) for first, end in itertools.pairwise(bounds)
    ]
    return tallies, (time.perf_counter() - start) / (bounds[-1] - bounds[0])


def _probe(point: Point, preamble: Preamble, progress: Progress | None) -> Figures:
    """A fingerprint of the simulator: a release that draws or times otherwise gives another."""
    return (point.experiment(preamble).tally(0, _PROBE_TRIALS, progress).mse_all,)


def _bounds(point: Point, _preamble: Preamble, _progress: Progress | None) -> Figures:
    recipe = point.recipe
    if recipe.family not in ("sandwich", "random") or not point.receiver.is_the_papers:
        return None, None
    arguments = (recipe.length, recipe.alpha or 0, point.link)
    return (
        _if_it_applies(lambda: ensemble.mse_bound(*arguments)),
        _if_it_applies(lambda: ensemble.slip_bound(*arguments)),
    )


def _exact(point: Point, preamble: Preamble, progress: Progress | None) -> Figures:
    link, ties, window = point.link, point.receiver.ties, point.receiver.window
    if (level := point.receiver.false_alarm) is not None:
        told = not point.receiver.payload
        # Chips do not blur time tags.
        fine = link.replace(chips=100) if point.receiver.kind == "tags" else link
        misses = sample_misses(preamble, fine, level, progress, seed=point.seed, clock_known=told)
        return None, None, misses.miss_rate, misses.miss_rate_stderr
    if not point.receiver.is_the_papers:
        return None, None
    return (
        _if_it_applies(
            lambda: exact_mse(preamble, link, ties=ties, window=window, progress=progress)
        ),
        _if_it_applies(lambda: slip_bound(preamble, link, window=window, progress=progress)),
    )


def _if_it_applies(figure: Callable[[], float]) -> float | None:
    try:
        return float(figure())
    except InputError:
        return None


_PARTS = {"bounds": _bounds, "exact": _exact, "probe": _probe}
