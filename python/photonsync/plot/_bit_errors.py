"""What the bit error tester saw."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from photonsync.plot._style import COLOURS, dress, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from photonsync._tester import BitErrors

_SENT = (("sent dark (0)", COLOURS[1]), ("sent lit (1)", COLOURS[0]))
_MOST_BARS = 80


def folded_photons(found: BitErrors, axes: Axes | None = None) -> Axes:
    """The light across the slots that were sent dark, and those sent lit: an eye diagram."""
    axes = dress(axes)
    for rates, (name, colour) in zip(found.eye.folded, _SENT, strict=True):
        axes.plot(found.eye.places, rates, "o-", color=colour, markersize=3, label=name)
    axes.axvspan(0, 1, color="0.94", zorder=0)
    axes.set(xlim=(-0.5, 1.5), xlabel="time from the slot's start (slots)", ylabel="photons a slot")
    axes.set_ylim(bottom=0)
    legend_above(axes)
    return axes


def slot_counts(found: BitErrors, axes: Axes | None = None) -> Axes:
    """The photons in the slots that were sent dark, and in those sent lit."""
    axes = dress(axes)
    most = max(int(np.quantile(each, 0.9999)) for each in found.eye.counts if each.size)
    width = most // _MOST_BARS + 1
    edges = np.arange(0, most + 2 * width, width) - 0.5
    for counts, (name, colour) in zip(found.eye.counts, _SENT, strict=True):
        shares = np.histogram(np.minimum(counts, most), edges)[0] / max(counts.size, 1)
        axes.stairs(shares, edges, fill=True, alpha=0.6, color=colour, label=name)
    axes.set(xlabel="photons in a slot", ylabel="share of slots")
    legend_above(axes)
    return axes


def errors_over_time(found: BitErrors, axes: Axes | None = None) -> Axes:
    """The error rate of each block. One with no error is drawn as an upper limit."""
    axes = dress(axes)
    timed = found.symbol_rate is not None
    begins = np.array([block.time if timed else block.start for block in found.blocks], float)
    width = begins[1] if len(begins) > 1 else 0
    bits, errors = np.array([(block.bits, block.errors) for block in found.blocks]).T
    middles, wrong, clean = begins + width / 2, errors > 0, (errors == 0) & (bits > 0)
    if wrong.any():
        rates, doubts = errors[wrong] / bits[wrong], np.sqrt(errors[wrong]) / bits[wrong]
        axes.errorbar(middles[wrong], rates, doubts, fmt="o", markersize=3, label="counted")
    if clean.any():
        axes.plot(middles[clean], 3 / bits[clean], "v", markersize=4, label="no error: under")
    for index, begin in enumerate(begins[bits == 0]):
        axes.axvspan(begin, begin + width, color="0.9", lw=0, label=None if index else "no count")
    if found.ber_limit > 1e-3 / found.bits:
        axes.axhline(found.ber_limit, color=COLOURS[6], linestyle="--", linewidth=1, label="limit")
    axes.set(yscale="log", xlabel="time (s)" if timed else "symbols", ylabel="bit error rate")
    axes.margins(x=0)
    legend_above(axes)
    return axes
