"""The accuracy figures of docs/timing.md and docs/real-links.md. Every run is seeded.

Name the tables to print, or none for all. Together they take several minutes.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np

import photonsync as ps
from harness import B

SYMBOL_RATE = 1e6
QUANTITIES = ("signal", "background", "jitter", "spread", "dead_time", "clock_ppm")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def simulated(preamble: ps.Preamble, link: ps.Link, kind: str, trials: int) -> list[str]:
    result = ps.simulate(preamble, link, trials=trials, window=2, estimator="bayes", kind=kind)
    return [f"{result.mse:.3g}", f"{result.coverage:.1%}"]


def searched() -> None:
    row("length", "edges", "correlation", "counts", "within", "tags", "within")
    for length in (128, 256):
        best, link = ps.design(length, compare=False), ps.Link()
        counts, tags = (simulated(best.preamble, link, k, 200_000) for k in ("counts", "tags"))
        row(length, best.edges, f"{best.mse:.3g}", *counts, *tags)


def rates() -> None:
    row("signal", "background", "counts", "within", "tags", "within")
    for signal, background in [(1.5, 0.3), (5, 1), (5, 0), (20, 50), (100, 1), (1000, 10)]:
        link, trials = ps.Link(signal, background), 20_000 if signal < 20 else 4000
        counts, tags = (simulated(B, link, kind, trials) for kind in ("counts", "tags"))
        row(signal, background, *counts, *tags)


def chips() -> None:
    row("chips", "mse", "within")
    for each in (2, 4, 10, 30, 100, 1000):
        row(each, *simulated(B, ps.Link(chips=each), "counts", 4000 if each < 12 else 20_000))


def saturated() -> None:
    """The RMS of the error over `std`, on counts whose bins hide the detector's dead time."""
    bins = (3, 4, 7, 10, 32)
    row("signal", "dead time", "smear", *(f"{each} chips" for each in bins))
    for smear in ({}, {"jitter": 0.03}, {"spread": 0.1}):
        for signal, dead_time in [(5, 0.1), (20, 0.1), (50, 0.02), (300, 0.01), (300, 0.1)]:
            cells = []
            for each in bins:
                link = ps.Link(signal, 0.3, each, dead_time=dead_time, **smear)
                light = ps.generate(B, link, frames=200, payload=4, gap=4)
                with warnings.catch_warnings(action="ignore"):
                    frames = ps.detect(light.capture, B, link)
                scores = (frames.starts - light.starts) / [frame.std for frame in frames]
                cells.append(f"{np.sqrt(np.mean(scores**2)):.2f}")
            row(signal, dead_time, smear, *cells)


def record(link: ps.Link, frames: int, seed: int) -> ps.Generated:
    return ps.generate(B, link, frames=frames, payload=20, gap=20, kind="tags", seed=seed)


def detected(light: ps.Generated, link: ps.Link) -> tuple[str, str, str]:
    """The MSE, the bias over the RMS error, and the share of errors within 1.96 std."""
    frames = ps.detect(light.capture, B, link, symbol_rate=SYMBOL_RATE)
    errors = np.array([frame.start for frame in frames]) - light.starts
    mse = np.mean(errors**2)
    within = np.mean(np.abs(errors) < 1.96 * np.array([frame.std for frame in frames]))
    return f"{mse:.3g}", f"{errors.mean() / np.sqrt(mse):+.2f}", f"{within:.1%}"


def calibrated() -> None:
    row("link", "measured", "learned", "within", "calibrated", "bias", "within", "known")
    for name, value in [
        ("jitter", 0),
        ("jitter", 0.03),
        ("clock_ppm", 200),
        ("spread", 0.1),
        ("dead_time", 0.05),
    ]:
        link = ps.Link(**{name: value})
        light = record(link, 1500, seed=0)
        measured = ps.calibrate(light.capture, B, symbol_rate=SYMBOL_RATE)
        found = ", ".join(
            f"{each} {getattr(measured, each):.5g} ± {getattr(measured, each + '_stderr'):.2g}"
            for each in measured.link.impairments
        )
        learned = detected(light, ps.Link())[::2]
        known = detected(light, link)[0]
        row(f"{name} {value}", found or "none", *learned, *detected(light, measured.link), known)


def error_bars() -> None:
    """The mean and RMS of each error over its standard error, in 30 captures of 100 frames."""
    row("link", *QUANTITIES, "wrongly kept or dropped")
    for link in (ps.Link(jitter=0.03, dead_time=0.05), ps.Link(spread=0.1, clock_ppm=500)):
        runs = [
            ps.calibrate(record(link, 100, seed).capture, B, symbol_rate=SYMBOL_RATE)
            for seed in range(30)
        ]
        cells = []
        for name in QUANTITIES:
            true = getattr(link, name)
            pulls = np.array(
                [(getattr(r, name) - true) / getattr(r, f"{name}_stderr") for r in runs]
            )
            cells.append(f"{pulls.mean():+.2f}, {np.sqrt(np.mean(pulls**2)):.2f}" if true else "")
        row(link, *cells, sum(run.link.impairments != link.impairments for run in runs))


TABLES: list[Callable[[], None]] = [searched, rates, chips, saturated, calibrated, error_bars]

if __name__ == "__main__":
    tables = {table.__name__: table for table in TABLES}
    if unknown := set(sys.argv[1:]) - set(tables):
        sys.exit(f"no table {', '.join(sorted(unknown))}; there are {', '.join(tables)}")
    for name in sys.argv[1:] or tables:
        print(f"\n{name}")
        tables[name]()
