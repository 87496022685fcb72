"""Reads links that are drawn at random, told the link and told nothing, and lists the faults.

Give the first seed and the one after the last to try other links.
"""

import sys
import warnings
from collections import Counter
from multiprocessing import Pool
from typing import Any

import numpy as np

import photonsync as ps
from harness import S

FRAMES, PAYLOAD = 20, 400
PREAMBLES = [
    S,
    ps.sandwich(128, 0.7),
    *(ps.Preamble(ps.random_preamble(96, 1).bits, modulation=name) for name in ("ppm2", "ppm4")),
    ps.Preamble("ccsds", modulation="ppm64", guard=16),
]


def draw_link(rng: np.random.Generator, order: int) -> ps.Link:
    """A link with up to two impairments, besides a clock error."""

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")

    signal = between(5, 100)
    background = between(0.002, signal / (5 if order == 1 else 25))
    shares = rng.dirichlet([3] * rng.integers(2, 5))
    delays = [0, *rng.uniform(0, 1.5, shares.size - 1).round(2)]
    width = {"duty": between(0.03, 0.9)}, {"duty_distortion": round(rng.uniform(-0.3, 0.3), 2)}
    impairments: list[dict[str, Any]] = [
        {"jitter": between(0.01, 0.2)},
        {"spread": between(0.02, 0.4)},
        {"dead_time": between(0.15 / signal, 3 / signal)},
        {"afterpulse": between(0.01, 0.15), "afterpulse_delay": between(0.02, 0.5)},
        {"crosstalk": between(0.05, 0.3)},
        {"fading": between(0.1, 0.4)},
        {"detectors": True},
        width[rng.integers(2)],
    ]
    fields: dict[str, Any] = {"clock_ppm": rng.integers(-150, 151) * rng.integers(2)}
    for index in rng.choice(len(impairments), rng.integers(3), replace=False):
        fields |= impairments[index]
    if "detectors" not in fields:
        return ps.Link(signal, background, rng.choice([4, 5, 8, 10, 25]), "payload", **fields)
    dead_time = fields.pop("dead_time", 0)
    fields["detectors"] = [
        ps.Photodetector(round(signal * share, 2), background / shares.size, dead_time, delay)
        for share, delay in zip(shares, delays, strict=True)
    ]
    return ps.Link(surround="payload", **fields)


def faults(seed: int) -> tuple[str, list[str]]:
    rng = np.random.default_rng(seed)
    preamble = PREAMBLES[rng.integers(len(PREAMBLES))]
    link = draw_link(rng, preamble.scheme.order)
    kind: Any = "tags" if link.detectors or rng.integers(2) else "counts"
    gap = 0 if rng.integers(2) else None
    made = ps.generate(
        preamble, link, frames=FRAMES, payload=PAYLOAD, kind=kind, gap=gap, seed=seed
    )
    found, least = [], None
    for name, given in (("told", link), ("blind", None)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frames = ps.detect(made.capture, preamble, given, chips=link.chips, payload=PAYLOAD)
        if len(frames) != FRAMES:
            found.append(f"{name}: not all frames")
            continue
        scores = (frames.starts - made.starts) / [frame.std for frame in frames]
        errors = np.sum(frames.bits != made.payload)
        implied = np.sum(1 / (1 + np.exp(np.minimum(np.abs(frames.llr), 50))))
        least = errors if least is None else least
        checks = {
            "a warning": caught,
            "starts over 3 std off, as RMS": np.mean(scores**2) > 9,
            "over 1.3 times the errors implied": exceeds(errors, 1.3 * implied, preamble),
            "over 1.2 times the errors when told": exceeds(errors, 1.2 * least, preamble),
        }
        found += [f"{name}: {fault}" for fault, failed in checks.items() if failed]
    return f"{seed}, {preamble.scheme}, {kind}, {link}", found


def exceeds(errors: float, limit: float, preamble: ps.Preamble) -> bool:
    """By four standard errors. A wrong symbol spoils several bits."""
    return bool(errors > limit + 4 * np.sqrt(preamble.scheme.bits * (limit + 1)))


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or [500]))
    totals: Counter[str] = Counter()
    with Pool() as pool:
        for link_name, own in pool.imap(faults, seeds):
            totals.update(own or ["no fault"])
            if own:
                print(link_name, *own, sep="\n    ", flush=True)
    print(f"Of {len(seeds)} links of {FRAMES} frames:")
    for fault, links in totals.most_common():
        print(f"{links:6}  {fault}")
