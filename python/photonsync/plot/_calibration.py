"""The plot of a calibration."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonsync._calibrate import Calibration
from photonsync._support import checks
from photonsync.plot._style import COLOURS, dress

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def edges(calibration: Calibration, axes: Axes | None = None) -> Axes:
    """The measured rising and falling edges, with their error bars, against the fitted link's."""
    if not isinstance(calibration, Calibration):
        raise checks.refuse("calibration", calibration, "what photonsync.calibrate returns")
    axes, edge = dress(axes), calibration.edge
    for row, (name, marker) in enumerate([("rising", "o"), ("falling", "s")]):
        seen = edge.fit[row] >= 0
        time, colour = edge.time[seen], COLOURS[row]
        axes.plot(time, edge.fit[row, seen], color=colour, linewidth=1.2, label=f"{name}, fit")
        axes.errorbar(
            time,
            edge.rate[row, seen],
            edge.stderr[row, seen],
            fmt=marker,
            markersize=3,
            linewidth=0.8,
            color=colour,
            label=f"{name}, measured",
        )
    axes.set_ylim(bottom=0)
    axes.set_xlabel("time from the edge (symbols)")
    axes.set_ylabel("recorded photons a symbol")
    axes.set_title(f"Edges of {calibration.frames:,} frames")
    # The curves cross and fill the axes, so the legend goes below them.
    axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return axes
