"""A whole figure of a sweep, in as many panels as it needs, on common scales."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from photonsync._support.errors import InputError, warn
from photonsync.plot import _sweep_labels as labels
from photonsync.plot._style import COLOURS, new_axes
from photonsync.plot._sweep_curves import sweep_curves
from photonsync.plot._sweep_estimates import estimates
from photonsync.plot._sweep_heatmap import placed, sweep_heatmap
from photonsync.plot._sweep_table import other_parameters, split

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_PANELS = 12


def draw_panels(
    table: pd.DataFrame, x: str, y: str | None, value: str, panel: str | None
) -> list[Axes]:
    """Curves of `value`, or heat maps if there is a `y`, from the rows that `select` returned.

    Heat maps get a panel for each setting of the other parameters, whatever `panel` is. Curves
    get panels unasked when there are more of them than colours.
    """
    if panel in (x, y) and panel:
        raise InputError(f"{panel} is on an axis, so it cannot also choose the panel")
    names = [panel] if panel else []
    left_out = ""
    if y:
        table, left_out = placed(table, x, y)
        names += [name for name in other_parameters(table, [x, y]) if name != panel]
    elif not panel:
        names = _panel_for_curves(table, x)
    parts = split(table, names)
    # The later panels of an unfinished sweep may have nothing yet.
    quantity = labels.quantity("the quantity", value)
    filled = [part for part in parts if not estimates(part[1], quantity).is_empty]
    if 0 < len(filled) < len(parts):
        warn(f"{len(parts) - len(filled)} of {len(parts)} panels have no {value}, and are left out")
    parts = filled or parts[:1]
    if len(parts) > _MOST_PANELS:
        raise InputError(
            f"{' and '.join(names)} would need {len(parts)} panels, but a figure can hold "
            f"{_MOST_PANELS}; keep some with --where {names[0]}=VALUE"
        )
    columns = min(len(parts), 2 if len(parts) <= 6 else 3)
    panels = new_axes(math.ceil(len(parts) / columns), columns)
    for spare in panels[len(parts) :]:
        spare.remove()
    del panels[len(parts) :]
    for axes, (setting, rows) in zip(panels, parts, strict=True):
        if y:
            sweep_heatmap(rows, x, y, value, axes=axes)
        else:
            sweep_curves(rows, x, value, axes=axes)
        if setting:
            axes.set_title(labels.describe(setting), loc="left", fontsize="medium")
    if y:
        _share_colours(panels)
        if left_out:
            panels[0].figure.supxlabel(left_out, fontsize="small")
    else:
        _share_axis_and_legend(panels, panels[columns - 1])
    return panels


def _panel_for_curves(table: pd.DataFrame, x: str) -> list[str]:
    """The parameter, if one is needed, that gives each curve a colour in the fewest panels."""
    names = other_parameters(table, [x])
    if len(names) < 2 or len(split(table, names)) <= len(COLOURS):
        return []

    def crowding(name: str) -> tuple[int, int]:
        parts = split(table, [name])
        return max(len(COLOURS), *(len(split(rows, names)) for _, rows in parts)), len(parts)

    def is_possible(name: str) -> bool:
        parts = split(table, [name])
        return len(parts) <= _MOST_PANELS and all(rows[x].notna().any() for _, rows in parts)

    return sorted(filter(is_possible, names), key=crowding)[:1]


def _share_axis_and_legend(panels: list[Axes], corner: Axes) -> None:
    lows, highs = zip(*(axes.get_ylim() for axes in panels), strict=True)
    for axes in panels:
        axes.set_ylim(min(lows), max(highs))
    legends = [legend for axes in panels if (legend := axes.get_legend())]
    if len({tuple(text.get_text() for text in legend.get_texts()) for legend in legends}) == 1:
        for legend in legends:
            if legend.axes is not corner:
                legend.remove()


def _share_colours(panels: list[Axes]) -> None:
    meshes = [axes.collections[0] for axes in panels]
    lows, highs = zip(*(mesh.get_clim() for mesh in meshes), strict=True)
    for mesh in meshes:
        mesh.set_clim(min(lows), max(highs))
