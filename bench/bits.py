"""Following the clock through a payload: bit error rates and speed, and GNU Radio beside them.

Name parts to run only those: errors, speed, gnuradio.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import photonsync as ps
from harness import A, best_times, report, report_growth

PEER = Path(__file__).parent / "peers" / "symbol_sync.py"
SYSTEM_PYTHON = "/usr/bin/python3"
SYMBOL_RATE = 1e6
MARGIN = 200
# signal, background, clock error in ppm, and the phase's walk in symbols after one symbol
LINKS = [
    (5, 1, 50, 0),
    (5, 1, -180, 0),
    (2, 1, 40, 0),
    (1, 0.01, 40, 0),
    (5, 1, 50, 0.001),
    (2, 0.1, 80, 0.001),
]
PEER_CHIPS = 8
PEER_SETTINGS = [
    f"{detector}:{bandwidth}"
    for detector in ("GARDNER", "ZERO_CROSSING", "EARLY_LATE", "MUELLER_AND_MULLER")
    for bandwidth in (0.0003, 0.001, 0.003, 0.01)
]


def send(
    payload: int, signal: float, background: float, ppm: float, walk: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One frame amid random bits: its tags in ps, its payload, and a perfect clock's bits."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, len(A) + payload + 2 * MARGIN)
    bits[MARGIN : MARGIN + len(A)] = A
    lengths = 1 + ppm * 1e-6 + walk * rng.normal(size=bits.size)
    ends = np.cumsum(lengths) + rng.random()
    counts = rng.poisson(background + signal * bits)
    symbol = np.repeat(np.arange(bits.size), counts)
    times = np.sort(ends[symbol] - lengths[symbol] * rng.random(symbol.size))
    sent = slice(MARGIN + len(A), -MARGIN)
    perfect = counts[sent] > signal / np.log1p(signal / background)
    return (times * 1e6).astype(np.int64), bits[sent], perfect


def receive(values: np.ndarray, payload: int, chips: int | None = None) -> list[ps.Frame]:
    """The frames in tags, or in counts of so many chips."""
    base = {"chips": chips} if chips else {"kind": "tags", "unit": "ps", "symbol_rate": SYMBOL_RATE}
    detector = ps.Detector(A, payload=payload, **base)
    return detector.push(values) + detector.finish()


def errors() -> None:
    print("signal background   ppm   walk   payload  perfect clock  ours / perfect  implied / real")
    for link in LINKS:
        for payload, frames in ((10_000, 40), (1_000_000, 1)):
            totals, seed = np.zeros(3), 0
            for _ in range(frames):
                found: list[ps.Frame] = []
                while len(found) != 1:  # the faintest preambles are sometimes missed
                    tags, bits, perfect = send(payload, *link, seed := seed + 1)
                    found = receive(tags, payload)
                implied = 1 / (1 + np.exp(np.abs(found[0].llr, dtype=float)))
                totals += np.mean(perfect != bits), np.mean(found[0].bits != bits), implied.mean()
            best, ours, claimed = totals / frames
            print(
                "{:6g} {:10g} {:5g} {:6g}".format(*link),
                f"{payload:9,} {best:14.4f} {ours / best:15.3f} {claimed / ours:15.3f}",
            )


def speed() -> None:
    link = ps.Link(surround="payload")
    traffic = ps.generate(A, link, frames=400, payload=372, gap=1, kind="tags").values
    tracked, plain = best_times(partial(receive, traffic, 372), partial(receive, traffic, 0))
    report_growth("a frame every 500 symbols, to soft bits", tracked, "with no payload", plain, 4)
    sizes = (10_000, 100_000, 1_000_000)
    times = best_times(*(partial(receive, send(size, *LINKS[0], 1)[0], size) for size in sizes))
    for size, seconds, before in zip(sizes[1:], times[1:], times, strict=False):
        report_growth(f"a payload of {size:,}", seconds, "a tenth of it", before, 12)


def peer_error_rate(values: np.ndarray, bits: np.ndarray) -> float:
    """The peer is given the best alignment and threshold, and 5,000 symbols to lock."""
    rates = []
    for shift in range(MARGIN + len(A) - 5, MARGIN + len(A) + 6):
        read = values[shift : shift + bits.size][5000:]
        ones = bits[5000:][np.argsort(read)]
        rates.append(np.min(np.cumsum(2 * ones - 1) + np.sum(1 - ones)) / ones.size)
    return min(rates)


def gnuradio() -> None:
    payload = 300_000
    for signal, background, ppm, walk in (LINKS[0], LINKS[2], LINKS[4]):
        for seed in range(1, 100):
            tags, bits, perfect = send(payload, signal, background, ppm, walk, seed)
            counts = np.bincount(tags * PEER_CHIPS // 10**6).astype(np.uint8)
            if receive(counts, payload, PEER_CHIPS) and receive(tags, payload):
                break
        with tempfile.TemporaryDirectory() as folder:
            # The peer is told the levels: a symbol sums to -1 or 1.
            samples = (counts - (background + signal / 2) / PEER_CHIPS) / (signal / 2)
            samples.astype(np.float32).tofile(path := f"{folder}/samples")
            command = [SYSTEM_PYTHON, PEER, path, str(PEER_CHIPS), *PEER_SETTINGS]
            try:
                done = subprocess.run(command, check=True, capture_output=True, text=True)
            except (OSError, subprocess.CalledProcessError):
                print("GNU Radio could not be run; install Debian's gnuradio")
                return
            lines = [line.split() for line in done.stdout.splitlines()]
            seconds = [float(line[1]) for line in lines if line[:1] == ["seconds"]]
            rates = [
                peer_error_rate(np.fromfile(f"{path}.{index}", np.float32), bits)
                for index in range(len(PEER_SETTINGS))
            ]
        best = int(np.argmin(rates))
        print(f"signal {signal}, background {background}, {ppm} ppm, walk {walk}: bit error rates")
        print(f"  {np.mean(perfect[5000:] != bits[5000:]):.4f} perfect clock")
        print(f"  {rates[best]:.4f} symbol_sync_ff at its best, {PEER_SETTINGS[best]}")
        # The bandwidth does not change the peer's work, so these are repeats of one timing.
        same = PEER_SETTINGS[best].split(":")[0]
        peer = min(t for t, each in zip(seconds, PEER_SETTINGS, strict=True) if same in each)
        jobs = {
            "tags": partial(receive, tags, payload),
            f"the same {PEER_CHIPS} bins a symbol": partial(receive, counts, payload, PEER_CHIPS),
        }
        for name, job in jobs.items():
            print(f"  {np.mean(job()[0].bits[5000:] != bits[5000:]):.4f} Detector on {name}")
        for name, ours in zip(jobs, best_times(*jobs.values(), repeats=3), strict=True):
            report(f"Detector on {name}", ours, "symbol_sync_ff", peer, at_least=1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, speed, gnuradio)}
    for name in sys.argv[1:] or parts:
        parts[name]()
