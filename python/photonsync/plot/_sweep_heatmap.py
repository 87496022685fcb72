"""A sweep as a heat map over two parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike
from photonsync.plot import _sweep_labels as labels
from photonsync.plot._style import dress
from photonsync.plot._sweep_estimates import Estimates, estimates
from photonsync.plot._sweep_slips import mark_slips
from photonsync.plot._sweep_table import (
    is_numeric,
    levels,
    other_parameters,
    parameter,
    select,
    spaced_by_ratio,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from numpy.typing import NDArray

_MARKS = {"limit": ("v", "no {}: upper limit"), "unfinished": ("o", "unfinished")}
_NO_VALUE = "0.85"
_MOST_NAMED = 4


def sweep_heatmap(
    sweep: pd.DataFrame | PathLike,
    x: str,
    y: str,
    value: str = "mse",
    *,
    where: Mapping[str, Any] | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Draw `value` in colour over the parameters `x` and `y`, a cell for each point.

    `value` and `where` are as `y` and `where` of `sweep_curves`. A sweep without trials shows the
    exact figure, or else the paper's bound; the colour bar says which.
    """
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    x, y, quantity = parameter("x", x), parameter("y", y), labels.quantity("value", value)
    if x == y:
        raise InputError(f"x and y are both {x}, but a heat map needs two parameters")
    table, left_out = placed(select(sweep, where), x, y)
    if others := other_parameters(table, [x, y]):
        raise InputError(
            f"{' and '.join(others)} would put several points in a cell of the heat map; keep one "
            f"value with where (--where {others[0]}=VALUE)"
        )
    found = estimates(table, quantity)
    found.require_some(value)
    values, source = _best_source(found, quantity)
    source += f", {found.lost} left out" * (quantity.without_slips and found.has_more_than_bound)
    columns, rows = _indices(table, x), _indices(table, y)
    cells = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    cells[rows, columns] = values

    axes = dress(axes)
    axes.grid(False)
    high = np.nanmax(cells)
    low = max(np.nanmin(cells), min(1e-14, high * 1e-6))
    mesh = axes.pcolormesh(
        np.arange(cells.shape[1] + 1) - 0.5,
        np.arange(cells.shape[0] + 1) - 0.5,
        cells,
        norm=LogNorm(low, high),
        cmap=colormaps["viridis"].with_extremes(bad=_NO_VALUE),
        # Cells drawn as vectors show seams in PDF viewers.
        rasterized=True,
    )
    extend = "min" if low > np.nanmin(cells) else "neither"
    axes.figure.colorbar(mesh, ax=axes, label=f"{quantity.title}\n{source}", extend=extend)
    _label_axis(axes.xaxis, x, levels(table, x))
    _label_axis(axes.yaxis, y, levels(table, y))
    _mark(axes, columns, rows, values, found, quantity.event, has_gaps=bool(np.isnan(cells).any()))
    if left_out:
        axes.set_xlabel(f"{axes.get_xlabel()}\n{left_out}")
    return axes


def placed(table: pd.DataFrame, x: str, y: str) -> tuple[pd.DataFrame, str]:
    """The rows that have a cell in the map, and a note on the others, which also get a warning."""
    has_cell = table[x].notna() & table[y].notna()
    if not has_cell.any():
        raise InputError(f"no point of the sweep has values of both {x} and {y}; choose others")
    if has_cell.all():
        return table, ""
    rest = table[~has_cell]
    lacking = " or ".join(name for name in (x, y) if rest[name].isna().any())
    names = rest["label"].where(rest["label"].notna(), rest["family"]).unique()
    who = ", ".join(map(str, names[:_MOST_NAMED])) + ", ..." * (len(names) > _MOST_NAMED)
    warn(
        f"the heat map leaves out {len(rest):,} points of {who}, which have no {lacking}; "
        "draw curves to compare them"
    )
    return table[has_cell], f"Not shown, having no {lacking}: {labels.literal(who)}"


def _best_source(found: Estimates, quantity: labels.Quantity) -> tuple[NDArray[np.float64], str]:
    """One source for the whole map, since mixing them would draw steps that are not there."""
    measured = np.fmax.reduce([found.values[kind] for kind in ("simulated", *_MARKS)])
    if np.isfinite(measured).any():
        return measured, "simulated"
    if found.has("exact"):
        return found.values["exact"], labels.THEORY_NAMES[quantity.exact or ""]
    return found.values["bound"], labels.THEORY_NAMES[quantity.bound or ""]


def _indices(table: pd.DataFrame, name: str) -> NDArray[np.int64]:
    index = {value: place for place, value in enumerate(levels(table, name))}
    return np.array([index[value] for value in table[name]])


def _label_axis(axis: Axis, name: str, values: list[Any]) -> None:
    axis.set_label_text(labels.axis_title(name))
    if not is_numeric(name):
        axis.set_ticks(range(len(values)), [labels.literal(value) for value in values])
        return
    places, shown = _round_ticks(values) if len(values) > labels.MOST_TICKS else ([], [])
    if len(shown) < 3:
        places = list(range(0, len(values), math.ceil(len(values) / labels.MOST_TICKS)))
        shown = [values[int(place)] for place in places]
    axis.set_ticks(places, labels.ticks(shown))


def _round_ticks(values: list[float]) -> tuple[list[float], list[float]]:
    """The places and values of round numbers among evenly spaced cells; none among others."""
    by_ratio = spaced_by_ratio(values)
    scale: Any = np.log if by_ratio else np.asarray
    steps = np.diff(scale(values))
    if steps.max() > 2 * steps.min():
        return [], []
    shown = labels.round_values(values[0], values[-1], by_ratio=by_ratio)
    return list(np.interp(scale(shown), scale(values), range(len(values)))), shown


def _mark(
    axes: Axes,
    columns: NDArray[np.int64],
    rows: NDArray[np.int64],
    values: NDArray[np.float64],
    found: Estimates,
    event: str,
    *,
    has_gaps: bool,
) -> None:
    from matplotlib.artist import Artist
    from matplotlib.patches import Patch

    keys: list[Artist] = [Patch(color=_NO_VALUE, label="no value")] if has_gaps else []
    size = min(5, 120 / (1 + max(columns.max(), rows.max())))
    for kind, (marker, name) in _MARKS.items():
        if (marked := np.isfinite(found.values[kind])).any():
            look: dict[str, Any] = {"markersize": size, "mfc": "white", "mec": "0.2", "mew": 0.5}
            look |= {"label": name.format(event), "gid": kind}
            keys += axes.plot(columns[marked], rows[marked], marker, **look)
    keys += mark_slips(axes, columns, np.where(np.isfinite(values), rows, np.nan), [found], size)
    if keys:
        axes.legend(
            handles=keys,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=min(len(keys), 2),
            borderaxespad=0,
            handletextpad=0.3,
            frameon=False,
            fontsize="small",
        )
