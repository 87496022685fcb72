"""Marks on the points whose figure looks better than it is, because it leaves their slips out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from photonsync.plot._sweep_estimates import RISKY, Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from numpy.typing import NDArray

_MOST_NUMBERED = 12
_LEAST_NUMBERED = 0.01
_MOST_NAMED = 3


def lost(found: Sequence[Estimates]) -> str:
    """What the figures leave out: slips, the receiver's misses, or both."""
    return " and ".join(sorted({each.lost for each in found}))


def mark_slips(
    axes: Axes, x: NDArray[Any], y: NDArray[Any], found: Sequence[Estimates], size: float
) -> list[Line2D]:
    """Cross out such points, which stand at `x` and `y`. Returns the keys for a legend."""
    from matplotlib.patheffects import withStroke

    drawn = np.isfinite(y)
    slipped = np.concatenate([each.slipped for each in found])
    risky = drawn & np.concatenate([each.risky for each in found])
    halo = [withStroke(linewidth=2, foreground="white")]
    look: dict[str, Any] = {"color": "black", "ms": size, "mew": 0.8, "zorder": 5}
    keys = []
    if (seen := drawn & np.isfinite(slipped)).any():
        label = f"{lost(found)}: up to {_percent(np.nanmax(slipped))} of trials"
        keys += axes.plot(x[seen], y[seen], "x", label=label, gid="slips", **look)
    if risky.any():
        label = f"may slip: bound over {_percent(RISKY)}"
        keys += axes.plot(x[risky], y[risky], "+", label=label, gid="risky", **look)
    if axes.get_yscale() != "log":  # the cells of a heat map may be dark
        for key in keys:
            key.set_path_effects(list(halo))
    often = np.flatnonzero(drawn & (slipped >= _LEAST_NUMBERED))
    # On several curves the numbers would cover each other; `worst_curves` names those instead.
    for index in often if len(found) == 1 and len(often) <= _MOST_NUMBERED else ():
        axes.annotate(
            _percent(slipped[index]),
            (x[index], y[index]),
            xytext=(0, size),
            textcoords="offset points",
            ha="center",
            fontsize="x-small",
            path_effects=halo,
            zorder=6,
        )
    return keys


def worst_curves(names: Sequence[str], found: Sequence[Estimates]) -> list[Line2D]:
    """Lines of a legend that name the curves which slip most."""
    from matplotlib.lines import Line2D

    shares = [float(np.nan_to_num(each.slipped).max()) for each in found]
    worst = sorted(zip(shares, names, strict=True), reverse=True)[:_MOST_NAMED]
    return [
        Line2D([], [], linestyle="none", label=f"{_percent(share)}: {name}")
        for share, name in worst
        if share >= _LEAST_NUMBERED
    ]


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
