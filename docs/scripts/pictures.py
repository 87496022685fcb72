"""Draws the manual's pictures from seeded light: `python docs/scripts/pictures.py [FOLDER]`."""

import sys
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import photonsync as ps

BLUE, ORANGE, GREEN, SKY, GREY = "#0072B2", "#D55E00", "#009E73", "#56B4E9", "0.87"
LINK = ps.Link(signal=5, background=1)
STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
    "svg.hashsalt": "photonsync",  # or the file would change with every run
}


def shade(axes: Axes, bits: np.ndarray, colour: str, first: float = 0, height: float = 1) -> None:
    axes.stairs(height * bits, first + np.arange(len(bits) + 1), fill=True, color=colour)


def sandwich() -> Figure:
    """The bits of a short Sandwich preamble, and the photons that one frame brings."""
    length, middle = 48, 32
    side = (length - middle) // 2
    preamble = ps.sandwich(length, middle / length, seed=3)
    bits = np.asarray(preamble)
    light = ps.generate(preamble, LINK, margin=4, offset=0)

    figure = Figure(figsize=(8, 2.9))
    sent, received = figure.subplots(2, sharex=True, height_ratios=(1, 1.1))
    parts = (
        (0, side, ORANGE, "random bits"),
        (side, side + middle, BLUE, "1010…10: a share α of the L symbols"),
        (side + middle, length, ORANGE, "random bits"),
    )
    for begin, end, colour, name in parts:
        shade(sent, bits[begin:end], colour, begin)
        span = {"arrowstyle": "<->", "color": colour, "shrinkA": 0, "shrinkB": 0}
        sent.annotate("", (begin, 1.25), (end, 1.25), arrowprops=span)
        sent.text((begin + end) / 2, 1.4, name, ha="center", color=colour)
    sent.set(ylim=(0, 1.8), yticks=(0, 1), yticklabels=("off", "on"), ylabel="sent")

    photons = light.values.reshape(-1, LINK.chips).sum(axis=1)
    top = photons.max() + 1
    shade(received, bits, GREY, height=top)
    received.bar(np.arange(len(photons)) - light.starts[0] + 0.5, photons, 0.45, color="0.15")
    received.set(xlim=(-3, length + 3), ylim=(0, top), yticks=range(0, top, 3))
    received.set(xlabel="symbols after the start", ylabel="photons\nreceived")
    return figure


def correlation() -> Figure:
    """One frame's correlation: far from the start, and close to it."""
    preamble = ps.sandwich(128, 0.719)
    light = ps.generate(preamble, LINK, margin=10, offset=0)
    values = ps.correlate(light.values, preamble, LINK.chips)
    lags = np.arange(len(values)) / LINK.chips - light.starts[0]
    peak = values.max()

    figure = Figure(figsize=(8, 2.9))
    wide, close = figure.subplots(1, 2, width_ratios=(2, 1))
    wide.plot(lags, values, color=BLUE, linewidth=1)
    wide.set(xlim=(-9, 9), ylim=(1.15 * values.min(), 1.55 * peak), ylabel="correlation (photons)")
    wide.set_title("The highest peak marks the start")
    arrow = {"arrowstyle": "->", "color": "0.3"}
    wide.annotate("main peak", (0, peak), (-4.5, 1.3 * peak), arrowprops=arrow)
    beside = values[np.abs(lags - 2) < 0.5].max()
    wide.annotate("side peak: a slip,\nif it wins", (2, beside), (3, 1.15 * peak), arrowprops=arrow)

    near = np.abs(lags) < 0.065
    close.plot(lags[near], values[near], "o-", color=BLUE, markersize=4, linewidth=1)
    close.axvline(0, color=ORANGE, linestyle="--", linewidth=1)
    close.text(0.002, values[near].min(), "true start", color=ORANGE)
    close.set_title("Its tip, a point for each chip")
    for axes in (wide, close):
        axes.set_xlabel("lag from the true start (symbols)")
    return figure


def stages() -> Figure:
    """What each stage of the receiver makes of one capture."""
    preamble, payload, rate = ps.sandwich(128, 0.719, seed=3), 10_000, 1e6
    link = LINK.replace(clock_ppm=80, surround="payload")
    light = ps.generate(preamble, link, frames=2, payload=payload, kind="tags", margin=3000)
    found = ps.detect(light.capture, preamble, symbol_rate=rate, payload=payload)
    frame = found[0]
    tags = light.values * 1e-12 * rate - frame.start

    figure = Figure(figsize=(10, 2.6))
    photons, score, timing, clock, soft = panels = figure.subplots(
        1, 5, gridspec_kw={"wspace": 0.1}
    )
    for axes in (photons, timing):
        axes.vlines(tags[(tags > -3) & (tags < 7)], 0, 1, color="0.15", linewidth=0.6)
        axes.set(xlim=(-3, 7), ylim=(0, 1.6), xlabel="time (symbols)")

    edges = (found.trace_start + found.trace_step * np.arange(len(found.trace) + 1)) / 1000
    score.plot(edges[:-1], found.trace, color=SKY, linewidth=0.6, rasterized=True)
    score.axhline(found.threshold, color="0.15", linestyle="--", linewidth=1)
    score.plot(found.starts / 1000, [each.score for each in found], "o", color=ORANGE, ms=4)
    score.text(edges[-1], found.threshold + 0.3, "threshold", ha="right", size=8)
    score.set(ylim=(0, 10), xlabel="time (1,000 symbols)", ylabel="score")

    shade(timing, np.asarray(preamble)[:7], GREY, height=1.2)
    timing.axvline(0, ymax=0.85, color=ORANGE)
    timing.text(-1, 1.42, f"start ± {frame.std:.3f}", color=ORANGE, ha="left")

    along = np.linspace(0, payload / 1000, len(frame.clock_phase))
    clock.plot(along, frame.clock_phase, color=GREEN)
    clock.text(0.05, 0.87, f"{frame.clock_ppm:.0f} ppm", color=GREEN, transform=clock.transAxes)
    clock.set(xlabel="payload (1,000 symbols)", ylabel="drift (symbols)")

    # A soft bit follows from the symbol's photons, so there is a bar for each count.
    counts = np.unique(frame.payload)
    places = [frame.llr[frame.payload == count].mean() for count in counts]
    for bit, colour in ((0, ORANGE), (1, BLUE)):
        symbols = np.bincount(frame.payload[light.payload[0] == bit], minlength=counts[-1] + 1)
        soft.bar(places, symbols[counts], 1.4, color=colour, alpha=0.7, label=f"sent {bit}")
    soft.legend(loc="upper left", handlelength=0.8, borderpad=0)
    soft.set(xlim=(-20, 7), xlabel="ln P(0)/P(1)")

    names = ("Take photons", "Find frames", "Time each one", "Follow its clock", "Give soft bits")
    for number, (axes, name) in enumerate(zip(panels, names, strict=True), 1):
        axes.set_title(f"{number}. {name}", fontweight="bold")
    for axes in (photons, timing, soft):
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    return figure


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    with matplotlib.rc_context(STYLE):
        for draw in (sandwich, correlation, stages):
            draw().savefig(folder / f"{draw.__name__}.svg", dpi=200, metadata={"Date": None})


if __name__ == "__main__":
    main()
