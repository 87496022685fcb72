"""A sweep as curves against one parameter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike
from photonsync.plot import _sweep_labels as labels
from photonsync.plot._style import COLOURS, dress
from photonsync.plot._sweep_estimates import Estimates, estimates
from photonsync.plot._sweep_slips import lost, mark_slips, worst_curves
from photonsync.plot._sweep_table import (
    is_numeric,
    levels,
    other_parameters,
    parameter,
    select,
    spaced_by_ratio,
    split,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from numpy.typing import NDArray

_MARKERS = "osD^PXh"
_MOST_CURVES = 20
_FAR = 30  # times the highest point; a bound beyond that would flatten the points
_PALEST = 0.5  # the share of white in the last shade
# Curves against a word stand side by side, in this share of the room between two words.
_GROUP_WIDTH = 0.7
_AXES_POINTS = 260
# How each kind of figure is drawn, in the order of the legend.
_STYLES: dict[str, dict[str, Any]] = {
    "simulated": {"linestyle": "none", "markersize": 4.2, "zorder": 3},
    "unfinished": {"linestyle": "none", "markersize": 4.6, "markerfacecolor": "white", "zorder": 3},
    "limit": {"linestyle": "none", "marker": "v", "markersize": 5, "markerfacecolor": "none"},
    "exact": {"linestyle": "-", "linewidth": 1.1, "marker": "none", "zorder": 4},
    "bound": {"linestyle": "--", "linewidth": 1.1, "marker": "none", "zorder": 4},
}


def sweep_curves(
    sweep: pd.DataFrame | PathLike,
    x: str,
    y: str = "mse",
    *,
    where: Mapping[str, Any] | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Draw `y` against the parameter `x`, one curve for each setting of the other parameters.

    `y` is mse, rms, mse_all or slip_rate: simulated points in their 95% band, under the exact
    curve and the paper's bound. For a sweep with `receiver` it may be miss_rate, drawn with its
    prediction, or ber, drawn with that of a perfect clock. It can also be one theory column.
    mse and rms leave slips out, and with ber the receiver's misses; such points are crossed.
    `where` keeps some of the points, as in `where={"length": 128, "signal": [2, 5]}`.
    """
    x, quantity = parameter("x", x), labels.quantity("y", y)
    table = select(sweep, where)
    values = levels(table, x)
    if not values:
        raise InputError(f"no point of the sweep has a value of {x}; choose another x")
    names = other_parameters(table, [x])
    curves = split(table, names)
    if len(curves) > _MOST_CURVES:
        raise InputError(
            f"{' and '.join(names)} give {len(curves)} curves, but a plot can show {_MOST_CURVES}; "
            "keep some with where (--where NAME=VALUE), or draw a heat map (--y NAME)"
        )
    estimates(table, quantity).require_some(y)
    axes = dress(axes)
    room = _AXES_POINTS * _GROUP_WIDTH / (len(values) * len(curves))
    dash_size = 16 if is_numeric(x) else min(max(room, 5), 16)
    keys: dict[str, dict[str, Any]] = {}
    drawn: list[Estimates] = []
    looks, all_places = _looks([setting for setting, _ in curves]), []
    crowded = len(curves) > len(COLOURS)
    for index, (setting, rows) in enumerate(curves):
        look = looks[index]
        # Preambles that have no value of x, such as an m-sequence against α, are drawn level.
        if level := rows[x].isna().all():
            rows, places = rows.iloc[[0, 0]], _places([values[0], values[-1]], values, x)
        else:
            if lacking := int(rows[x].isna().sum()):
                warn(f"{lacking:,} points have no value of {x}, and are left out")
            rows = rows[rows[x].notna()]
            places = _places(list(rows[x]), values, x)
            rows, places = rows.iloc[np.argsort(places)], np.sort(places)
        if not is_numeric(x) and not level:
            places = places + _GROUP_WIDTH * ((index + 0.5) / len(curves) - 0.5)
        drawn.append(estimates(rows, quantity))
        all_places.append(places)
        _draw(axes, places, drawn[-1], look, dash_size, joined=is_numeric(x) or bool(level))
        if not (drawn[-1].has("simulated") or drawn[-1].has("unfinished")):
            # Among many, a line needs a marker to be told from those of its hue.
            look = look | ({"markersize": 3} if crowded else {"marker": "none"})
            if crowded:
                axes.plot(places, _heights(drawn[-1]), linestyle="none", **look, gid="key")
        if setting and drawn[-1].is_empty:
            keys[f"{labels.describe(setting)}: no value"] = {"linestyle": "none"}
        elif setting:
            keys[labels.describe(setting)] = look
    _frame(axes, x, values)
    axes.set_ylim(*_limits(drawn, quantity.least, quantity.most))
    is_flattering = quantity.without_slips and any(each.has_more_than_bound for each in drawn)
    axes.set_ylabel(quantity.title + f"\n{lost(drawn)} left out" * is_flattering)
    heights = np.concatenate([_heights(each) for each in drawn])
    marks = mark_slips(axes, np.concatenate(all_places), heights, drawn, 7)
    if len(curves) > 1:
        marks += worst_curves([labels.describe(setting) for setting, _ in curves], drawn)
    _legend(axes, keys, drawn, quantity, marks)
    return axes


def _looks(settings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A colour and a marker for each curve. When colours run out, each comes in several shades.

    The hue then tells the value of one parameter, and the shade and marker those of the others.
    """
    from matplotlib.colors import to_rgb

    count = len(settings)
    if count <= len(COLOURS):
        return [{"color": COLOURS[index], "marker": _MARKERS[index]} for index in range(count)]
    values = {name: list(dict.fromkeys(each[name] for each in settings)) for name in settings[0]}
    few = [name for name in values if len(values[name]) <= len(COLOURS)]
    if few:
        by_hue = max(few, key=lambda name: len(values[name]))
        rests = [tuple(v for name, v in each.items() if name != by_hue) for each in settings]
        hues = [values[by_hue].index(each[by_hue]) for each in settings]
        shades = [list(dict.fromkeys(rests)).index(rest) for rest in rests]
    else:
        hues = [index % len(COLOURS) for index in range(count)]
        shades = [index // len(COLOURS) for index in range(count)]
    looks = []
    for hue, shade in zip(hues, shades, strict=True):
        paler = _PALEST * shade / max(shades)
        colour = tuple(part + paler * (1 - part) for part in to_rgb(COLOURS[hue]))
        looks.append({"color": colour, "marker": _MARKERS[shade % len(_MARKERS)]})
    return looks


def _heights(found: Estimates) -> NDArray[np.float64]:
    """Each point's most trusted figure."""
    heights = found.values["bound"]
    for kind in ("exact", "unfinished", "simulated"):
        heights = np.where(np.isfinite(found.values[kind]), found.values[kind], heights)
    return heights


def _places(shown: list[Any], values: list[Any], x: str) -> NDArray[np.float64]:
    return np.array(shown if is_numeric(x) else [values.index(each) for each in shown], float)


def _draw(
    axes: Axes,
    places: NDArray[np.float64],
    found: Estimates,
    look: dict[str, Any],
    dash_size: float,
    *,
    joined: bool,
) -> None:
    colour = look["color"]
    if np.isfinite(found.low).any():
        axes.vlines(places, found.low, found.high, color=colour, linewidth=0.8)
        if joined:
            axes.fill_between(places, found.low, found.high, color=colour, alpha=0.2, linewidth=0)
    for kind, style in _STYLES.items():
        values = found.values[kind]
        if not found.has(kind):
            continue
        if kind == "simulated" and joined and not found.has("exact"):
            style = style | {"linestyle": ":", "linewidth": 0.8}
        if kind in ("exact", "bound"):
            known = np.pad(np.isfinite(values), 1)
            alone = ~(known[:-2] | known[2:]) if joined else np.ones(len(values), bool)
            # A value with no neighbour makes no line, so it gets a short one of its own.
            if (alone & known[1:-1]).any():
                dash = {"marker": _dash(kind), "markersize": dash_size, "markevery": list(alone)}
                style = style | dash | ({} if joined else {"linestyle": "none"})
        axes.plot(places, values, **(look | style), gid=kind)


def _dash(kind: str) -> Any:
    from matplotlib.path import Path

    ends = [-1, 1] if kind == "exact" else [-1, -0.5, -0.25, 0.25, 0.5, 1]
    return Path([(end, 0) for end in ends], [Path.MOVETO, Path.LINETO] * (len(ends) // 2))


def _frame(axes: Axes, x: str, values: list[Any]) -> None:
    axes.set_xlabel(labels.axis_title(x))
    axes.set_yscale("log")
    if not is_numeric(x):
        ticks = [labels.literal(value) for value in values]
        slanted = len(ticks) * max(map(len, ticks)) > 36
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(range(len(values)), ticks, **slant)
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif len(values) < 3:
        axes.set_xticks(values, labels.ticks(values))
    elif spaced_by_ratio(values):
        axes.set_xscale("log")
        if len(values) > labels.MOST_TICKS:
            values = labels.round_values(values[0], values[-1], by_ratio=True)
        axes.set_xticks(values, labels.ticks(values))
        axes.set_xticks([], minor=True)


def _limits(drawn: list[Estimates], least: float, most: float) -> tuple[float, float]:
    """All that was simulated, and as much of the theory as does not flatten it.

    Bounds run over hundreds of decades, so each is sure only to come into view, and not even that
    if it lies far above every point.
    """
    theory = [each.values[k] for each in drawn for k in ("exact", "bound") if each.has(k)]
    measured = [each.values[k] for each in drawn for k in ("simulated", "unfinished", "limit")]
    measured += [each.high for each in drawn] + [each.low for each in drawn]
    everything = np.concatenate(measured + theory)
    low, high = float(np.nanmin(everything)), float(np.nanmax(everything))
    points = np.concatenate(measured)
    top = np.nanmax(points) if np.isfinite(points).any() else high
    exact = [np.nanmin(each.values["exact"]) for each in drawn if each.has("exact")]
    near = [lowest for lowest in map(np.nanmin, theory) if lowest < _FAR * top]
    high = min(high, 4 * max([top, *exact, *near]))
    if all(np.nanmin(curve) < most for curve in theory) or np.isfinite(points).any():
        high = min(high, most)
    low = max(low, min(least, top * 1e-6))
    margin = max((high / low) ** 0.05, 1.1)
    return low / margin, high * (min(margin, 2) if high == most else margin)


def _legend(
    axes: Axes,
    keys: dict[str, dict[str, Any]],
    drawn: list[Estimates],
    quantity: labels.Quantity,
    marks: list[Line2D],
) -> None:
    from matplotlib.lines import Line2D

    names = {
        "simulated": "simulated" + (", 95% band" if quantity.simulated != "mse_all" else ""),
        "unfinished": "unfinished",
        "limit": f"no {quantity.event}: upper limit",
        "exact": labels.THEORY_NAMES.get(quantity.exact or ""),
        "bound": labels.THEORY_NAMES.get(quantity.bound or "", "")
        + ", with slips" * quantity.without_slips,
    }
    sizes: dict[str, Any] = {"markersize": 4.2, "linewidth": 1.1}
    entries = [(name, sizes | look) for name, look in keys.items()]
    neutral = {"color": "0.25" if keys else COLOURS[0], "marker": "o"}
    entries += [
        (names[kind] or "", neutral | style)
        for kind, style in _STYLES.items()
        if any(each.has(kind) for each in drawn)
    ]
    texts = [name for name, _ in entries] + [str(mark.get_label()) for mark in marks]
    legend = axes.legend(
        [Line2D([], [], **look) for _, look in entries] + marks,
        [""] * len(texts),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize="small" if len(entries) <= 16 else "x-small",
    )
    # Given at once, a label that starts with an underscore is dropped by Matplotlib before 3.10.
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)
