"""The receiver on time tags from real links, beside its own time on the ideal link.

The light has a frame every 500 symbols or so, with payload between.
"""

from functools import partial

import numpy as np

import photonsync as ps
from harness import A, Job, best_times, report, report_growth

FRAMES = 1000
SYMBOL_RATE = 1e6
LINKS = {
    "jitter, spread and dead time": {"jitter": 0.03, "spread": 0.05, "dead_time": 0.02},
    "jitter": {"jitter": 0.03},
    "dead time": {"dead_time": 0.02},
    "paralysable dead time": {"dead_time": 0.02, "paralysable": True},
}
HARD_LINKS = {
    "a paralysable dead time of 0.1": {"dead_time": 0.1, "paralysable": True},
    "duty 0.2": {"duty": 0.2},
    "a paralysed detector": {
        "dead_time": 0.1,
        "paralysable": True,
        "signal": 20,
        "background": 0.1,
    },
}


def receiving(link: ps.Link, rate_tolerance: float = 0) -> Job:
    light = ps.generate(
        A, link, frames=FRAMES, payload=371, gap=1, kind="tags", symbol_rate=SYMBOL_RATE
    )
    return partial(stream, light.values, link, rate_tolerance)


def stream(tags: np.ndarray, link: ps.Link, rate_tolerance: float) -> None:
    detector = ps.Detector(
        A, link, kind="tags", unit="1ps", symbol_rate=SYMBOL_RATE, rate_tolerance=rate_tolerance
    )
    assert len(detector.push(tags) + detector.finish()) == FRAMES


def main() -> None:
    ideal = ps.Link(surround="payload")
    jobs = [receiving(ideal.replace(**settings)) for settings in ({}, *LINKS.values())]
    base, *times = best_times(*jobs, repeats=9)
    for name, seconds in zip(LINKS, times, strict=True):
        report_growth(f"Detector, {name}", seconds, "the ideal link", base, 5)
    hard = [receiving(ideal.replace(**settings)) for settings in HARD_LINKS.values()]
    base, searching, *times = best_times(jobs[0], receiving(ideal, 0.02), *hard, repeats=3)
    for name, seconds in zip(HARD_LINKS, times, strict=True):
        report_growth(f"Detector, {name}", seconds, "the ideal link", base, 8)
    report("Detector, a rate tolerance of 2%", searching, "the ideal link", base)


if __name__ == "__main__":
    main()
