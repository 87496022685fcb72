"""The paper's figures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from photonsync._reproduce import paper
from photonsync._reproduce.experiments import MOMENTS, PEAK_ALPHAS, Columns, Row
from photonsync.plot._style import COLOURS, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAG = "lag (symbols)"
_Z95 = 1.96  # standard errors on each side of a 95% band


def peak_shapes(columns: Columns) -> Axes:
    """A larger α sharpens the main peak and raises the side peaks."""
    (axes,) = new_axes()
    for alpha, colour in zip(PEAK_ALPHAS, COLOURS[1::-1], strict=True):
        axes.plot(columns["lag"], columns[f"alpha_{alpha}"], color=colour, label=f"α = {alpha}")
    group = paper.GROUPS[0]
    title = f"Length {group.length}, signal {group.link.signal:g}, background 1"
    axes.set(xlabel=_LAG, ylabel="mean correlation (photons)", title=title)
    axes.legend(frameon=False)
    return axes


def moment(group: paper.Group, name: str, columns: Columns) -> Axes:
    """One of `MOMENTS`: simulated, exact for the same draw, and the paper's closed form.

    The band is often too narrow to see, so it is drawn again below, about the exact curve.
    """
    axes, below = new_axes(rows=2)
    lag, simulated = columns["lag"], columns[f"{name}_simulated"]
    exact, closed = columns[f"{name}_exact"], columns[f"{name}_paper"]
    reach = _Z95 * columns[f"{name}_stderr"]
    keys: list[Any] = []
    for panel, curve in ((axes, simulated), (below, simulated - exact)):
        band = panel.fill_between(lag, curve - reach, curve + reach, color="0.8", linewidth=0)
        keys.append((band, *panel.plot(lag, curve, color="0.4", linewidth=0.7)))
    lines = axes.plot(lag, exact, color=COLOURS[0], linewidth=1)
    lines += axes.plot(lag, closed, "--", color=COLOURS[1], linewidth=1)
    below.axhline(0, color=COLOURS[0], linewidth=1)
    title = f"Length {group.length}, α = {group.alpha}, signal {group.link.signal:g}, background 1"
    unit = "photons" if name == MOMENTS[0] else "photons²"
    axes.set(ylabel=f"{name} ({unit})", title=title)
    below.set(xlabel=_LAG, ylabel=f"simulated − exact ({unit})")
    names = ["simulated, 95% band", "exact, this draw", "paper's formula"]
    axes.figure.legend([keys[0], *lines], names, loc="outside lower center", ncols=3, frameon=False)
    return axes


def mse_against_alpha(length: int, curve: list[Row], threshold: float) -> Axes:
    """The bound and the simulation, with the paper's two simulated values."""
    (axes,) = new_axes()
    rows = [row for row in curve if row["length"] == length]
    keys = ("alpha", "mse_bound", "mse_all", "mse_all_stderr")
    alpha, bound, simulated, stderr = (np.array([row[key] for row in rows]) for key in keys)
    # Taken on the log scale, so that the band of a point with a few slips stays above zero.
    factor = np.exp(_Z95 * stderr / simulated)
    band: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.3, "linewidth": 0, "label": "95% band"}
    axes.plot(alpha, bound, color=COLOURS[1], label="paper's bound")
    axes.plot(alpha, simulated, "o", color=COLOURS[0], markersize=3.5, label="simulated, one draw")
    axes.fill_between(alpha, simulated / factor, simulated * factor, **band)
    printed = {a: mse for (n, a), mse in paper.SIMULATED_MSE.items() if n == length}
    axes.plot(list(printed), list(printed.values()), "kx", label="paper's simulation")
    axes.axvline(threshold, color="0.5", linestyle=":", label=f"threshold, α = {threshold:.4f}")
    title = f"Length {length}, signal 5, background 1"
    axes.set(xlabel="α", ylabel="MSE with slips (symbols²)", yscale="log", title=title)
    axes.legend(frameon=False, loc="upper left")
    return axes
