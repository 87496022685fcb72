"""What the receiver saw."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from photonsync.plot._style import COLOURS, dress, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from photonsync._receive import Detection

_MOST_PATHS = 20
_MOST_BARS = 80


def scores(detection: Detection, axes: Axes | None = None) -> Axes:
    """The highest score in each stretch of the capture, with the threshold and the frames."""
    axes = dress(axes)
    # A clock that began long ago would leave no digits for the capture itself.
    zero = detection.trace_start if abs(detection.trace_start) > detection.symbols else 0
    begin = detection.trace_start - zero
    if len(detection.trace):
        edges = begin + detection.trace_step * np.arange(len(detection.trace) + 1)
        axes.stairs(detection.trace, edges, fill=True, color=COLOURS[5], label="highest score")
    level = f"threshold for {detection.false_alarm:g} a symbol"
    axes.axhline(detection.threshold, color=COLOURS[6], linestyle="--", linewidth=1, label=level)
    axes.plot(
        [frame.start - zero for frame in detection],
        [frame.score for frame in detection],
        "o",
        color=COLOURS[1],
        markersize=3,
        label=f"frames ({len(detection):,})",
        rasterized=len(detection) > 5000,
    )
    axes.set(
        xlim=(begin, begin + max(detection.symbols, 1)),
        ylim=(0, 1.1 * max(detection.best_score, detection.threshold)),
        xlabel="symbols after the first photon" if zero else "start (symbols)",
        ylabel="score",
    )
    legend_above(axes)
    return axes


def frame_photons(detection: Detection, axes: Axes | None = None) -> Axes:
    """The photons in each symbol of the first frame's preamble, against its bits."""
    axes = dress(axes)
    on = np.asarray(detection.preamble.slots, bool)
    photons = detection.first_preamble
    edges = np.arange(len(on) + 1)
    slot = "symbol" if detection.preamble.scheme.is_on_off else "slot"
    axes.set(xlim=(0, len(on)), xlabel=f"{slot} of the first frame", ylabel="photons")
    if not len(photons):
        return _say(axes, "no frame")
    for name, chosen, colour in (("on", on, COLOURS[0]), ("off", ~on, COLOURS[1])):
        axes.stairs(photons * chosen, edges, fill=True, color=colour, label=f"{name} {slot}s")
        axes.axhline(photons[chosen].mean(), color=colour, linestyle="--", linewidth=1)
    top = 1.05 * max(photons.max(), 1)
    axes.stairs(top * on, edges, fill=True, color="0.88", zorder=0, label="preamble")
    axes.grid(False)
    axes.set_ylim(0, top)
    legend_above(axes)
    return axes


def clock_phase(detection: Detection, axes: Axes | None = None) -> Axes:
    """How far the tracked symbol boundaries drift along the payload, for the first frames."""
    axes = dress(axes)
    axes.set(xlabel="symbol of the payload", ylabel="boundary's delay (symbols)")
    tracked = [frame for frame in detection if frame.clock_phase.size]
    if not tracked:
        return _say(axes, "no clock was tracked")
    for lost, name, colour in ((False, "clock followed", COLOURS[0]), (True, "lost", COLOURS[1])):
        frames = [frame for frame in tracked if frame.clock_lost == lost]
        shown = f"first {_MOST_PATHS} of " if len(frames) > _MOST_PATHS else ""
        for index, frame in enumerate(frames[:_MOST_PATHS]):
            axes.plot(
                np.linspace(0, frame.payload.size, frame.clock_phase.size),
                frame.clock_phase,
                color=colour,
                linewidth=1,
                alpha=0.7,
                label=None if index else f"{name} ({shown}{len(frames):,})",
            )
    axes.margins(x=0)
    legend_above(axes)
    return axes


def soft_bits(detection: Detection, axes: Axes | None = None) -> Axes:
    """A histogram of all the frames' soft bits, with the error rate that they imply."""
    axes = dress(axes)
    axes.set(xlabel="soft bit, ln P(0)/P(1)", ylabel="symbols")
    llr = np.concatenate([np.empty(0, np.float32), *(frame.llr for frame in detection)])
    if not llr.size:
        return _say(axes, "no payload")
    # No bar spans 0. The rare soft bits beyond the last bars are counted in them.
    low, high = np.quantile(llr, [1e-4, 1 - 1e-4])
    width = (max(high, 1) - min(low, -1)) / _MOST_BARS
    edges = width * np.arange(min(low // width, -1), max(high // width, 0) + 2)
    for bit, chosen, colour in ((1, llr < 0, COLOURS[0]), (0, llr >= 0, COLOURS[1])):
        symbols, _ = np.histogram(np.clip(llr[chosen], edges[0], edges[-1]), edges)
        axes.stairs(symbols, edges, fill=True, color=colour, label=f"read as {bit}")
    odds = np.exp(-np.abs(llr, dtype=float))
    implied = f"implied error rate {np.mean(odds / (1 + odds)):.2g}"
    axes.axvline(0, color=COLOURS[6], linestyle="--", linewidth=1, label=implied)
    legend_above(axes)
    return axes


def _say(axes: Axes, text: str) -> Axes:
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
    return axes
