"""From a user's settings to the points of a grid."""

import dataclasses
import difflib
import itertools
import math
from collections.abc import Mapping
from typing import Any

from photonsync import _core
from photonsync._simulate.experiment import Experiment
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._sweep.axes import axis, listed
from photonsync._sweep.point import LINK_FIELDS, Point, Receiver
from photonsync._sweep.recipe import family_recipes, given_recipes
from photonsync._theory.analysis import check_window
from photonsync._values.families import alternating
from photonsync._values.link import Link, Photodetector, as_link

_RECEIVER_DEFAULTS = dataclasses.asdict(Receiver())
PARAMETER_NAMES = (
    *("family", "length", "alpha", "max_slip", "preamble"),
    *LINK_FIELDS,
    *_RECEIVER_DEFAULTS,
    "seed",
)
SETTING_NAMES = ("link", "symbol_rate", "trials", "precision", "slips", "exact")

_BYTES_A_POINT = 8000
_BYTES_A_BIT = 4


def check_names(settings: Mapping[str, Any], where: str = "") -> None:
    """Refuse a name that a sweep does not know, rather than sweep without it."""
    known = PARAMETER_NAMES + SETTING_NAMES
    for name in settings:
        if name not in known:
            close = difflib.get_close_matches(str(name).lower(), known, 1)
            remedy = f"did you mean {close[0]}?" if close else f"they are {', '.join(known)}"
            raise InputError(f"{name!r}{where} is not one of a grid's settings; {remedy}")


def build_grid(settings: Mapping[str, Any]) -> list[Point]:
    """Every combination of the parameters. Bad values are refused here, before any work."""
    rate = units.rate("symbol_rate", settings.get("symbol_rate"))
    axes = {
        name: _detector_sets(given) if name == "detectors" else axis(name, given, rate)
        for name in PARAMETER_NAMES
        if name != "preamble" and (given := settings.get(name)) is not None
    }
    _check_memory(math.prod(map(len, axes.values())), 0)
    given = given_recipes(settings["preamble"]) if "preamble" in settings else []
    recipes = family_recipes(axes, bool(given)) + given
    links = _links(as_link(settings.get("link")), axes)
    seeds = list(dict.fromkeys(checks.seed(seed) for seed in axes.get("seed", [0])))
    receivers = _receivers(axes)
    each = len(links) * len(seeds) * len(receivers)
    _check_memory(each * len(recipes), each * sum(recipe.length for recipe in recipes))
    _check_receivers(receivers, links)
    return [Point(*parts) for parts in itertools.product(recipes, links, seeds, receivers)]


def _check_memory(points: int, bits: int) -> None:
    size = points * _BYTES_A_POINT + bits * _BYTES_A_BIT
    checks.fits_in_memory(size, f"a grid of {points:,} points", "give fewer values")


def check_trial_memory(points: list[Point], workers: int) -> None:
    """Refuse points whose largest trial would not fit on this machine's workers at once."""

    def lags(point: Point) -> float:
        length = point.recipe.length
        return (length + 2 * (point.receiver.window or length)) * point.link.chips

    largest = max(points, key=lags)
    each = _core.simulate.memory(largest.experiment(alternating(largest.recipe.length)))
    checks.fits_in_memory(
        workers * each, f"a sweep on {workers} workers", "use fewer workers or a smaller window"
    )


def _detector_sets(given: Any) -> list[Any]:
    sets = listed(given)
    return [sets] if all(isinstance(each, Photodetector) for each in sets) else sets


def _links(base: Link, axes: Mapping[str, list[Any]]) -> list[Link]:
    names = [name for name in LINK_FIELDS if name in axes and name != "detectors"]
    # Detectors come first, so that a swept signal or background is shared among them.
    bases = [base.replace(detectors=each) for each in axes.get("detectors", ())] or [base]
    links = (
        each.replace(**dict(zip(names, values, strict=True)))
        for each in bases
        for values in itertools.product(*(axes[name] for name in names))
    )
    return list(dict.fromkeys(links))


def _receivers(axes: Mapping[str, list[Any]]) -> list[Receiver]:
    values = [axes.get(name, [default]) for name, default in _RECEIVER_DEFAULTS.items()]
    return [Receiver(*each) for each in itertools.product(*values)]


def _check_receivers(receivers: list[Receiver], links: list[Link]) -> None:
    """The simulator's own checks. A window must hold a chip, so the widest chips decide."""
    coarsest = Link(chips=min(link.chips for link in links))
    for receiver in receivers:
        check_window(receiver.window)
        Experiment.of("10", coarsest, **dataclasses.asdict(receiver))
