"""The Monte Carlo beside a Numba loop and NumPy's Poisson sampler, and how it scales.

Name some of peers, scaling, links, bayes and curve to run only those.
"""

import sys
from functools import partial

import numpy as np

import photonsync as ps
from harness import A, S, best_times, report, report_growth
from yardstick import numba_bit_errors, numba_simulate, numba_simulate_real

TRIALS = 100_000
REAL = ps.Link(jitter=0.03, dead_time=0.05)


def job(preamble: ps.Preamble = A, link: ps.Link | None = None, **settings: object) -> partial:
    return partial(ps.simulate, preamble, link, **({"trials": TRIALS, "window": 10} | settings))


def peers() -> None:
    """Times are for one trial."""
    few = TRIALS // 50
    numba, narrow, default = best_times(
        partial(numba_simulate, np.array(A), 5.0, 1.0, 100, few, 10),
        job(),
        job(window=None),
    )
    numba, narrow, default = numba / few, narrow / TRIALS, default / TRIALS
    report("simulate, window 10", narrow, "numba_simulate", numba, at_least=55, aim=100)
    report("simulate, default window", default, "window 10", narrow, at_least=0.4, aim=0.6)

    numba, real = best_times(
        partial(numba_simulate_real, np.array(A), 5.0, 1.0, 100, few, 10, 0.03, 0.05),
        job(link=REAL),
    )
    report("simulate, jitter and dead time", real / TRIALS, "numba_simulate_real", numba / few)

    bright, few = ps.Link(signal=1000), 300
    means = np.repeat(bright.background + bright.signal * np.pad(A, 10), 100) / 100
    rng = np.random.default_rng(0)
    drawn, ours = best_times(
        lambda: [rng.poisson(means) for _ in range(few)], job(link=bright, trials=few)
    )
    report("simulate, signal 1,000", ours / few, "NumPy drawing the chips", drawn / few, at_least=1)


def scaling() -> None:
    one, two = best_times(job(trials=5 * TRIALS), job(trials=5 * TRIALS, threads=2))
    report("simulate, two threads", two, "one thread", one, at_least=1.8)

    few, longer = TRIALS // 5, ps.sandwich(1280, 0.965, seed=0)
    base, trials, length = best_times(
        job(trials=few), job(trials=10 * few), job(longer, trials=few)
    )
    report_growth("ten times the trials", trials, "window 10", base, 12)
    report_growth("ten times the length", length, "window 10", base, 12)
    base, both = best_times(
        job(trials=few, window=None), job(longer, trials=few // 10, window=None)
    )
    report_growth("ten times the length and the window", 10 * both, "default window", base, 12)


def links() -> None:
    """Times are for one trial, beside the ideal link's."""
    few = TRIALS // 5
    others = {
        "payload surround": (ps.Link(surround="payload"), 4),
        "jitter": (ps.Link(jitter=0.03), 4),
        "spread": (ps.Link(spread=0.05), 4),
        "fading": (ps.Link(fading=0.3), 4),
        "clock error": (ps.Link(clock_ppm=100), 4),
        "dead time": (ps.Link(dead_time=0.05), 2),
        "jitter and dead time": (REAL, 6),
    }
    ideal, *times = best_times(
        job(trials=few), *(job(link=link, trials=few) for link, _ in others.values())
    )
    for (name, (_, at_most)), seconds in zip(others.items(), times, strict=True):
        report_growth(f"simulate, {name}", seconds / few, "ideal link", ideal / few, at_most)


def bayes() -> None:
    """Times are for one trial."""
    few = TRIALS // 50
    for kind, jitter in (("counts", 0), ("tags", 0), ("counts", 0.03), ("tags", 0.03)):
        link = ps.Link(jitter=jitter)
        (seconds,) = best_times(job(link=link, trials=few, estimator="bayes", kind=kind))
        print(f"simulate, bayes on {kind}, jitter {jitter}: {seconds / few * 1e6:.3g} us")


def curve() -> None:
    """A curve of bit errors against the signal. Times are for one bit of payload."""
    signals, payload, frames = [3.0, 5.0, 8.0, 12.0], 1000, 160
    bits = payload * frames
    points = partial(
        ps.sweep, preamble=S, signal=signals, receiver=True, payload=payload, trials=frames
    )

    def told_the_clock() -> list[float]:
        return [numba_bit_errors(signal, 1.0, bits) for signal in signals]

    kinds = "counts", "tags"
    numba, *times = np.divide(
        best_times(told_the_clock, *(partial(points, kind=kind, workers=1) for kind in kinds)),
        bits * len(signals),
    )
    for kind, seconds in zip(kinds, times, strict=True):
        report(f"sweep of bit errors, {kind}", seconds, "numba_bit_errors", numba)
    table = points(kind="tags", workers=1)
    rates = {"ber": table.ber, "perfect clock": table.ber_perfect_clock, "Numba": told_the_clock()}
    for name, values in rates.items():
        print(f"{name:<14}at signals {signals}:", *(f"{value:.4f}" for value in values))


if __name__ == "__main__":
    for part in (peers, scaling, links, bayes, curve):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
