"""What `analyze` found."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from photonsync._theory import Analysis, correlation_moments
from photonsync._values.modulation import refuse_for_pulses
from photonsync.plot._style import COLOURS, dress

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 4000
_DECADES = 12


def mean_correlation(analysis: Analysis, axes: Axes | None = None) -> Axes:
    """The mean of the correlation at each lag, in a band of one standard deviation."""
    axes = _dress(analysis, axes)
    chips = analysis.link.chips
    reach = min(int(np.abs(analysis.slip_lags).max()), len(analysis.preamble), _MOST_POINTS // 2)
    reach = max(reach, 1)
    # Whole symbols are among the lags, because that is where the peaks stand.
    per_symbol = min(chips, _MOST_POINTS // (2 * reach))
    lags = np.arange(-reach * per_symbol, reach * per_symbol + 1) * chips // per_symbol
    moments = correlation_moments(analysis.preamble, analysis.link, lags=lags)
    spread = np.sqrt(moments.variance)
    low, high = moments.mean - spread, moments.mean + spread
    axes.fill_between(lags / chips, low, high, color=COLOURS[4], alpha=0.7, label="± 1 deviation")
    axes.plot(lags / chips, moments.mean, color=COLOURS[0], linewidth=0.6, label="mean")
    axes.set(xlim=(-reach, reach), xlabel="lag (symbols)", ylabel="correlation")
    axes.legend(loc="upper right", frameon=False, fontsize="small")
    return axes


def error_distribution(analysis: Analysis, axes: Axes | None = None) -> Axes:
    """The density of the timing error, given no slip."""
    axes = _dress(analysis, axes)
    edges, chances = analysis.error_edges, analysis.error_probabilities
    axes.stairs(chances / np.diff(edges), edges, fill=True, color=COLOURS[0])
    below = np.cumsum(chances)
    first, last = np.searchsorted(below, [1e-4 * below[-1], (1 - 1e-4) * below[-1]])
    reach = 1.1 * max(abs(edges[first]), abs(edges[last + 1]))
    axes.set(xlim=(-reach, reach), xlabel="timing error (symbols)", ylabel="density")
    _caption(axes, f"RMS error {analysis.rms:.3g} symbol, slips left out")
    return axes


def slip_risk(analysis: Analysis, axes: Axes | None = None) -> Axes:
    """The part of the slip bound that comes from each whole symbol of lag."""
    axes = _dress(analysis, axes)
    axes.set(xlabel="lag (symbols)", ylabel="part of the slip bound")
    _caption(axes, f"slip bound {analysis.slip_bound:.2g}")
    top = analysis.slip_risks.max()
    if top < 1e-290:
        axes.text(0.5, 0.5, "no lag at risk", ha="center", va="center", transform=axes.transAxes)
        return axes
    floor = top / 10**_DECADES
    shown = analysis.slip_risks > floor
    lags, risks = analysis.slip_lags[shown], analysis.slip_risks[shown]
    axes.vlines(lags, floor, risks, color=COLOURS[1], linewidth=1)
    axes.plot(lags, risks, "o", color=COLOURS[1], markersize=3)
    reach = 1.05 * np.abs(lags).max() + 1
    axes.set(yscale="log", xlim=(-reach, reach), ylim=(floor, 10 * top))
    return axes


def _dress(analysis: Analysis, axes: Axes | None) -> Axes:
    refuse_for_pulses(analysis.preamble.scheme, **{"a plot of the correlation": True})
    return dress(axes)


def _caption(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="right", fontsize="small")
