"""The plot of a calibration."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonsync._calibrate import Calibration
from photonsync._support import checks
from photonsync.plot._style import COLOURS, dress

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def edges(calibration: Calibration, axes: Axes | None = None) -> Axes:
    """The measured rising and falling edges, with their error bars, against the fitted link's.

    With several detectors, it shows each one's pulse instead.
    """
    if not isinstance(calibration, Calibration):
        raise checks.refuse("calibration", calibration, "what photonsync.calibrate returns")
    axes, edge = dress(axes), calibration.edge
    curves = [
        (f"channel {detector.channel}", pulse, 0)
        for detector, pulse in zip(calibration.link.detectors, edge.pulses, strict=True)
    ] or [("rising", edge, 0), ("falling", edge, 1)]
    for index, (name, profile, row) in enumerate(curves):
        seen = profile.fit[row] >= 0
        time, colour, marker = profile.time[seen], COLOURS[index % len(COLOURS)], "os^vD"[index % 5]
        label = None if edge.pulses else f"{name}, fit"
        axes.plot(time, profile.fit[row, seen], color=colour, linewidth=1.2, label=label)
        axes.errorbar(
            time,
            profile.rate[row, seen],
            profile.stderr[row, seen],
            fmt=marker,
            markersize=3,
            linewidth=0.8,
            color=colour,
            label=name if edge.pulses else f"{name}, measured",
        )
    axes.set_ylim(bottom=0)
    axes.set_xlabel(f"time from the {'start of a pulse' if edge.pulses else 'edge'} (symbols)")
    axes.set_ylabel("recorded photons a symbol")
    axes.set_title(f"{'Pulses' if edge.pulses else 'Edges'} of {calibration.frames:,} frames")
    # The curves cross and fill the axes, so the legend goes below them.
    axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return axes
