"""Predicted miss rates against those counted through the receiver, and the figure in the docs.

python bench/miss_rate.py            the table of links
python bench/miss_rate.py --figure   draws docs/miss-rate.png
"""

import math
import sys
import time
from pathlib import Path

import numpy as np
from matplotlib.lines import Line2D
from scipy.signal import fftconvolve
from scipy.stats import poisson

import photonsync as ps
from harness import A, S
from photonsync.plot import _style

FALSE_ALARM = 1e-9
COUNTED = 100  # misses, for a standard error of 10%
MOST_TRIALS = 200_000


def counted(preamble: ps.Preamble, link: ps.Link, expected: float) -> ps.ReceiverSimulation:
    trials = int(np.clip(COUNTED / max(expected, 1e-9), 2000, MOST_TRIALS))
    found = ps.simulate(preamble, link, receiver=True, trials=trials, seed=1)
    assert isinstance(found, ps.ReceiverSimulation)
    return found


def limit(preamble: ps.Preamble, link: ps.Link) -> float:
    """The miss rate of the Neyman-Pearson test against random payload, told the rates and phase."""
    step = 0.002  # nats, of the lattice on which the log-likelihood ratio is summed
    photons = np.arange(60)
    on, off = (poisson.pmf(photons, link.background + rate) for rate in (link.signal, 0))
    chances, top = np.ones(1), 0.0
    for own, symbols in ((on, preamble.ones), (off, len(preamble) - preamble.ones)):
        kept = own > 1e-14
        ratios = np.log(2 * own[kept] / (on + off)[kept])
        below_top = np.rint((ratios.max() - ratios) / step).astype(int)
        one = np.bincount(below_top, own[kept])
        for _ in range(symbols):
            top += ratios.max()
            chances = np.maximum(fftconvolve(chances, one)[: int(100 / step)], 0)
    # Random payload gives each ratio r with exp(-r) times the preamble's chance.
    false = np.cumsum(chances * np.exp(step * np.arange(len(chances)) - top))
    return float(1 - chances[false <= FALSE_ALARM].sum())


def figure(preamble: ps.Preamble) -> None:
    (axes,) = _style.new_axes()
    keys = []
    ranges = {0.01: (0.6, 1.6), 0.1: (0.8, 2.3), 1: (1.6, 4.6)}
    for colour, (background, (low, high)) in zip(_style.COLOURS, ranges.items(), strict=False):
        links = [ps.Link(signal, background) for signal in np.linspace(low, high, 11)]
        signals = [link.signal for link in links]
        guesses = [ps.predict_misses(preamble, link) for link in links]
        predicted, errors = np.array([(g.miss_rate, g.miss_rate_stderr) for g in guesses]).T
        axes.plot(signals, predicted, color=colour)
        band = predicted - 2 * errors, predicted + 2 * errors
        axes.fill_between(signals, *band, color=colour, alpha=0.2, linewidth=0)
        axes.plot(signals, [limit(preamble, link) for link in links], "--", color=colour)
        for link, expected in zip(links[::2], predicted[::2], strict=True):
            if expected > 1e-4 and (found := counted(preamble, link, expected)).misses:
                axes.vlines(link.signal, found.miss_low, found.miss_high, color=colour)
                axes.plot(link.signal, found.miss_rate, "o", color=colour, markersize=4)
        keys.append(Line2D([], [], color=colour, linewidth=4, label=f"background {background:g}"))
    keys += [
        Line2D([], [], color="0.25", marker="o", linestyle="none", label="receiver, 95% interval"),
        Line2D([], [], color="0.25", label="predicted, 95% band"),
        Line2D([], [], color="0.25", linestyle="--", label="limit"),
    ]
    axes.legend(handles=keys, loc="upper right", frameon=False)
    axes.set(yscale="log", ylim=(1e-5, 1), xlabel="Signal (photons per on symbol)")
    axes.set_ylabel("Share of frames missed")
    _style.save(axes, Path(__file__).parents[1] / "docs" / "miss-rate.png")


def table(searched: ps.Preamble) -> None:
    cases = [
        ("searched", searched, ps.Link(1.8)),
        ("searched", searched, ps.Link(2.6)),
        ("searched", searched, ps.Link(3.5, chips=4)),
        ("searched", searched, ps.Link(1.1, 0.01)),
        ("searched", searched, ps.Link(5, fading=0.35)),
        ("searched", searched, ps.Link(4, dead_time=0.25)),
        ("searched", searched, ps.Link(2.8, afterpulse=0.1, afterpulse_delay=0.1)),
        ("searched", searched, ps.Link(3.5, jitter=0.15)),
        ("searched", searched, ps.Link(4.5, spread=0.3)),
        ("searched", searched, ps.Link(2.6, clock_ppm=3000)),
        ("searched", searched, ps.Link(4, chips=2)),
        ("searched", searched, ps.Link(170, 1e4)),
        ("Sandwich", A, ps.Link(4)),
        ("Sandwich, α = 0.95", ps.sandwich(128, 0.95), ps.Link(8)),
        ("m-sequence of 63", ps.m_sequence(6), ps.Link(5.5)),
    ]
    for name, preamble, link in cases:
        begin = time.process_time()
        guess = ps.predict_misses(preamble, link)
        seconds = time.process_time() - begin
        found = counted(preamble, link, guess.miss_rate or 0)
        ratio = (guess.miss_rate or 0) / found.miss_rate if found.misses else math.nan
        print(
            f"{name}, {link}\n  predicted {guess.miss_rate:.2e} +/- {guess.miss_rate_stderr:.1e} "
            f"in {seconds:.2f} s; counted {found.miss_rate:.2e} ({found.misses}); ratio {ratio:.2f}"
        )


if __name__ == "__main__":
    (figure if "--figure" in sys.argv else table)(S)
