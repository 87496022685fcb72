"""From a user's settings to the points of a grid."""

import dataclasses
import difflib
import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any

from photonsync._simulate.coded import Code
from photonsync._simulate.receiver import refuse_unused
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._sweep.axes import axis, listed
from photonsync._sweep.point import LINK_FIELDS, Point, Receiver
from photonsync._sweep.recipe import Recipe, family_recipes, given_recipes
from photonsync._theory.analysis import check_window
from photonsync._values.families import alternating
from photonsync._values.link import (
    Link,
    Photodetector,
    at_rate,
    check_companions,
    in_slots,
    replace_quietly,
    saved_rate,
)
from photonsync._values.modulation import Modulation, refuse_for_pulses
from photonsync._values.preamble import Preamble, check_false_alarm, false_alarm_for, link_for

_RECEIVER_DEFAULTS = dataclasses.asdict(Receiver())
PARAMETER_NAMES = (
    *("family", "length", "alpha", "max_slip", "preamble", "modulation", "guard"),
    *LINK_FIELDS,
    *_RECEIVER_DEFAULTS,
    "seed",
)
SETTING_NAMES = (
    "link",
    "symbol_rate",
    "trials",
    "precision",
    "slips",
    "errors",
    "exact",
    "encode",
    "decode",
)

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


def build_grid(settings: Mapping[str, Any], *, sweeps_rate: bool = False) -> list[Point]:
    """Every combination of the parameters at one rate. Bad values are refused before any work."""
    rate = grid_rate(settings)
    axes = {
        name: _detector_sets(value) if name == "detectors" else axis(name, value, rate)
        for name in PARAMETER_NAMES
        if name != "preamble" and (value := settings.get(name)) is not None
    }
    _check_memory(math.prod(map(len, axes.values())), 0)
    given = given_recipes(settings["preamble"], axes) if "preamble" in settings else []
    recipes = family_recipes(axes, bool(given)) + given
    # Pulses have only the whole receiver, so it serves the points that they are compared with too.
    if pulsed := [each.scheme for each in recipes if not each.scheme.is_on_off]:
        correlates = "correlation" in axes.get("estimator", ())
        bare = False in axes.setdefault("receiver", [True])
        refuse_for_pulses(
            pulsed[0], **{"estimator correlation": correlates, "receiver false": bare}
        )
    seeds = list(dict.fromkeys(checks.seed(seed) for seed in axes.get("seed", [0])))

    @functools.cache
    def spanned(base: Link, level: float, scheme: Modulation) -> tuple[list[Link], list[Receiver]]:
        links = [in_slots(link, scheme) for link in _links(base, axes, rate)]
        receivers = _receivers(axes, level)
        check_companions(axes, max(links, key=lambda link: len(link.impairments)))
        each = len(links) * len(seeds) * len(receivers)
        _check_memory(each * len(recipes), each * sum(recipe.length for recipe in recipes))
        _check_receivers(receivers, links)
        return links, receivers

    @functools.cache
    def code(payload: int) -> Code | None:
        return Code.of(settings.get("encode"), settings.get("decode"), payload)

    points = []
    swept = rate if sweeps_rate else None
    for recipe in recipes:
        base = link_for(recipe.given, settings.get("link"))
        if swept:
            base = at_rate(base, swept)
        links, receivers = spanned(base, false_alarm_for(recipe.given), recipe.scheme)
        points += [
            Point(
                recipe,
                link.replace(surround="payload") if each.receiver else link,
                seed,
                each,
                swept,
                code(each.payload),
            )
            for link, seed, each in itertools.product(links, seeds, receivers)
        ]
    return points


def grid_rate(settings: Mapping[str, Any]) -> float | None:
    """The symbol rate that is given, else the link's, else the one that the preambles agree on."""
    given = settings.get("preamble")
    preambles = given.values() if isinstance(given, Mapping) else [given, *listed(given)]
    saved = {saved_rate(each, settings.get("link")) for each in preambles} - {None}
    rate = units.rate("symbol_rate", settings.get("symbol_rate"))
    return rate or (saved.pop() if len(saved) == 1 else None)


def _check_memory(points: int, bits: int) -> None:
    size = points * _BYTES_A_POINT + bits * _BYTES_A_BIT
    checks.fits_in_memory(size, f"a grid of {points:,} points", "give fewer values")


def check_trial_memory(points: list[Point], workers: int) -> None:
    """Refuse points whose largest trial would not fit on this machine's workers at once."""

    def lags(point: Point) -> float:
        length, receiver = point.recipe.length, point.receiver
        return (
            (length + 2 * (receiver.window or length) + receiver.payload)
            * point.link.chips
            * point.recipe.scheme.slots
        )

    def photons(point: Point) -> float:
        link, is_tags = point.link, point.receiver.kind == "tags"
        return is_tags * lags(point) / link.chips * (link.signal + link.background)

    def stand_in(recipe: Recipe) -> Preamble:
        bits = alternating(recipe.length * recipe.scheme.bits)
        return Preamble(bits, **recipe.scheme.keywords())

    each = max(
        largest.experiment(stand_in(largest.recipe)).memory()
        for largest in (max(points, key=lags), max(points, key=photons))
    )
    checks.fits_in_memory(
        workers * each,
        f"a sweep on {workers} workers",
        "use fewer workers, less light or a smaller window",
    )


def _detector_sets(given: Any) -> list[Any]:
    sets = listed(given)
    return [sets] if all(isinstance(each, Photodetector) for each in sets) else sets


def _links(base: Link, axes: Mapping[str, list[Any]], rate: float | None) -> list[Link]:
    names = [name for name in LINK_FIELDS if name in axes and name != "detectors"]
    # Detectors come first, so that a swept signal or background is shared among them.
    sets = axes.get("detectors", ())
    bases = [base.replace(detectors=each, symbol_rate=rate) for each in sets] or [base]
    links = (
        replace_quietly(each, **dict(zip(names, values, strict=True)))
        for each in bases
        for values in itertools.product(*(axes[name] for name in names))
    )
    return list(dict.fromkeys(links))


def _receivers(axes: Mapping[str, list[Any]], level: float) -> list[Receiver]:
    """Each setting joins the points that it applies to: those with the receiver, or the rest."""
    modes = axes.get("receiver", [False])
    if wrong := [mode for mode in modes if mode not in (False, True)]:
        raise checks.refuse("receiver", wrong[0], "true or false")
    if all(modes):
        refuse_unused(True, window=axes.get("window"))
        if "dark" in axes.get("surround", ()):
            raise InputError(
                "surround dark does not apply, as receiver sends every frame amid random payload; "
                "leave it out"
            )
    if not any(modes):
        payload = any(axes.get("payload", ()))
        refuse_unused(False, payload=payload, false_alarm=axes.get("false_alarm"))
    receivers = []
    for mode in modes:
        chosen = {name: axes.get(name, [default]) for name, default in _RECEIVER_DEFAULTS.items()}
        if mode:
            chosen |= {
                "receiver": [True],
                "window": [None],
                "estimator": axes.get("estimator", ["bayes"]),
                "false_alarm": [
                    check_false_alarm(each) for each in axes.get("false_alarm", [level])
                ],
                "payload": [checks.whole("payload", each, 0) for each in chosen["payload"]],
            }
        else:
            chosen |= {"receiver": [False], "payload": [0], "false_alarm": [None]}
        receivers += [Receiver(*each) for each in itertools.product(*chosen.values())]
    return receivers


def _check_receivers(receivers: list[Receiver], links: list[Link]) -> None:
    """The simulator's own checks. A window must hold a chip, so the widest chips decide."""
    coarsest = Link(chips=min(link.chips for link in links))
    for receiver in receivers:
        check_window(receiver.window)
        receiver.experiment("10", coarsest, 0)
