"""The tables of docs/receiver.md: false frames, idle, missed frames and the rate search.

Name tables to print only those: false, rare, idle, missed, rates, idling.
"""

import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import photonsync as ps
from harness import A, S

SYMBOLS = 2_000_000
CHIPS = 4
FRAMES = 3000
SYMBOL_RATE = 1e6

rng = np.random.default_rng(0)


def counts_of(rates: np.ndarray) -> np.ndarray:
    return rng.poisson(np.repeat(rates / CHIPS, CHIPS))


def idle(size: int) -> np.ndarray:
    return np.arange(size) % 2


def blinking(scale: int) -> np.ndarray:
    runs = rng.geometric(1 / scale, 2 * SYMBOLS // scale)
    return np.repeat(2.0 * idle(len(runs)), runs)[:SYMBOLS]


def idle_bursts() -> np.ndarray:
    """Up to 300 symbols of idle and up to 100 of payload, in turn."""
    pairs = range(SYMBOLS // 150)
    parts = [np.r_[idle(rng.integers(300)), rng.integers(0, 2, rng.integers(100))] for _ in pairs]
    return np.concatenate(parts)[:SYMBOLS]


def shaped(shape: Callable[[], np.ndarray]) -> Callable[[float], np.ndarray]:
    return lambda photons: counts_of(photons * shape())


def steady_through(**detector: float) -> Callable[[float], np.ndarray]:
    def light(photons: float) -> np.ndarray:
        link = ps.Link(1, photons, CHIPS, **detector)
        seed = int(rng.integers(2**32))
        return ps.generate(A, link, frames=0, duration=SYMBOLS, seed=seed).values

    return light


LIGHTS = {
    "steady": shaped(lambda: np.ones(SYMBOLS)),
    "payload, no background": shaped(lambda: 2.0 * rng.integers(0, 2, SYMBOLS)),
    "payload, 6 to 1": shaped(lambda: (1 + 5 * rng.integers(0, 2, SYMBOLS)) / 3.5),
    "sine, period 30": shaped(lambda: 1 + np.sin(2 * np.pi * np.arange(SYMBOLS) / 30)),
    "on and off, runs of 20": shaped(lambda: blinking(20)),
    "log-normal steps of 50": shaped(lambda: np.repeat(rng.lognormal(-0.5, 1, SYMBOLS // 50), 50)),
    "steady, dead time 0.2": steady_through(dead_time=0.2),
    "steady, 10% afterpulses": steady_through(dead_time=0.05, afterpulse=0.1),
}


def row(name: str, cells: Iterable[object]) -> None:
    print(f"{name:<26}" + "".join(f"{cell!s:>13}" for cell in cells), flush=True)


def false_frames(light: Iterable[np.ndarray], level: float) -> str:
    settings = {"chips": CHIPS, "estimator": "correlation", "false_alarm": level}
    detectors = [ps.Detector(preamble, **settings) for preamble in (A, S)]
    found = np.sum([[len(each.push(piece)) for each in detectors] for piece in light], axis=0)
    return " / ".join(str(n + len(each.finish())) for n, each in zip(found, detectors, strict=True))


def false_table(level: float, pieces: int, levels: tuple[float, ...]) -> None:
    print(f"False frames at {level:g}, Sandwich / searched; limit {level * SYMBOLS * pieces:.0f}")
    row("photons a symbol", levels)
    for name, light in LIGHTS.items():
        row(name, (false_frames(map(light, [photons] * pieces), level) for photons in levels))


def idle_table() -> None:
    print(f"False frames in {SYMBOLS:,} symbols at the default level, Sandwich / searched")
    signals = (2, 3, 5, 10, 100)
    row("signal, at background 1", signals)
    for name, bits in (("unbroken idle", idle(SYMBOLS)), ("idle and payload", idle_bursts())):
        row(name, (false_frames([counts_of(1 + signal * bits)], 1e-9) for signal in signals))


def errors(link: ps.Link, kind: str, fast: float = 0, **settings: Any) -> str:
    """The share of frames missed or misplaced, and how many were reported where there is none.

    The frames are sent faster than the receiver is told, by the share `fast`.
    """
    made = ps.generate(S, link, frames=FRAMES, payload=100, gap=1, kind=kind)
    told = {"symbol_rate": SYMBOL_RATE / (1 + fast), "unit": "ps" if kind == "tags" else "10ns"}
    found = ps.detect(made.values, S, kind=kind, **told, **settings).starts * (1 + fast)
    nearest = np.minimum(np.searchsorted(made.starts, found - 0.5), FRAMES - 1)
    right = np.count_nonzero(np.abs(made.starts[nearest] - found) < 0.5)
    return f"{1 - right / FRAMES:.2%} ({len(found) - right})"


def missed_table() -> None:
    print(f"Missed (and misplaced) of {FRAMES:,} frames amid payload")
    levels = [(3, 1), (2.5, 1), (2, 1), (2, 0.1), (1.5, 0.1), (1, 0.1), (1, 0.01)]
    row("signal, background", (f"{signal}, {background}" for signal, background in levels))
    for kind in ("tags", "counts"):
        row(kind, (errors(ps.Link(*each, surround="payload"), kind) for each in levels))


def idling_table() -> None:
    """What the promise in idle costs."""
    frames = 1000
    print(f"Missed of {frames:,} frames amid 300 symbols of other light, Sandwich / searched")
    signals = (5, 4, 3, 2.5)
    row("signal, at background 1", signals)

    def missed(preamble: ps.Preamble, between: np.ndarray, signal: float) -> str:
        slots = np.hstack([between, np.tile(preamble, (frames, 1))]).ravel()
        found = ps.detect(counts_of(1 + signal * slots), preamble, chips=CHIPS, learn=False).starts
        return f"{1 - np.sum(np.abs(found % (300 + len(preamble)) - 300) < 0.5) / frames:.1%}"

    kinds = {"payload": rng.integers(0, 2, (frames, 300)), "idle": np.tile(idle(300), (frames, 1))}
    for name, between in kinds.items():
        row(name, ("/".join(missed(bits, between, each) for bits in (A, S)) for each in signals))


def rate_table() -> None:
    print(f"Missed (and misplaced) of {FRAMES:,} frames at signal 5, searching within 2%")
    offsets = (-0.0195, -0.007, 0, 0.003, 0.0195)
    row("rate error", (f"{fast:.2%}" for fast in offsets))
    link = ps.Link(surround="payload")
    for kind in ("tags", "counts"):
        row(kind, (errors(link, kind, fast, rate_tolerance="2%") for fast in offsets))


TABLES: dict[str, Callable[[], None]] = {
    "false": lambda: false_table(1e-4, 1, (0.01, 0.1, 1, 10, 100)),
    "rare": lambda: false_table(1e-6, 10, (1, 10)),
    "idle": idle_table,
    "missed": missed_table,
    "rates": rate_table,
    "idling": idling_table,
}

if __name__ == "__main__":
    # False frames fit no link, and the detector rightly says so.
    warnings.simplefilter("ignore", ps.PhotonsyncWarning)
    for table in sys.argv[1:] or TABLES:
        TABLES[table]()
        print()
