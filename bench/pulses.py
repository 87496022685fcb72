"""Pulse position and Manchester, beside a NumPy receiver that is told the clock and the levels.

Name parts to run only those: errors, markers, speed.
"""

import sys
from functools import partial

import numpy as np

import photonsync as ps
from harness import best_times, report, report_growth

CODEWORD_BITS = 15_120
TICKS = 1e6  # picoseconds in a symbol
# order, guard, signal and background
LINKS = [(2, 0, 5, 1), (4, 1, 3, 0.1), (16, 4, 3, 0.05), (64, 16, 2, 0.005)]


Sent = tuple[ps.Preamble, ps.Link, ps.Generated]


def send(order: int, guard: int, signal: float, background: float, frames: int) -> Sent:
    """The preamble, the link and the codewords, back to back."""
    bits = "ccsds" if order > 2 else ps.random_preamble(128).bits
    preamble = ps.Preamble(bits, modulation=f"ppm{order}", guard=guard)
    link = ps.Link(signal, background, clock_ppm=200)
    payload = CODEWORD_BITS // preamble.scheme.bits
    made = ps.generate(preamble, link, frames=frames, payload=payload, gap=0, kind="tags")
    return preamble, link, made


def receive(sent: Sent, period: int | None = None) -> ps.Detection:
    preamble, _, made = sent
    payload = CODEWORD_BITS // preamble.scheme.bits
    return ps.detect(
        made.values,
        preamble,
        kind="tags",
        unit="ps",
        symbol_rate=1e6,
        payload=payload,
        period=period,
    )


def told_the_clock(sent: Sent) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each frame's symbols and soft bits."""
    preamble, link, made = sent
    scheme, tags = preamble.scheme, made.values
    size, period = CODEWORD_BITS // scheme.bits, TICKS * (1 + 1e-6 * link.clock_ppm)
    ones = (np.arange(scheme.order)[:, None] >> np.arange(scheme.bits)[::-1] & 1).astype(float)
    frames = []
    for start in made.starts * TICKS + preamble.length * period:
        own = tags[
            slice(*np.searchsorted(tags, np.ceil([start, start + size * period]).astype(int)))
        ]
        slots = ((own - start) * (scheme.slots / period)).astype(int)
        counts = np.bincount(slots, minlength=size * scheme.slots).reshape(size, scheme.slots)
        slot_llr = link.signal - counts[:, : scheme.order] * np.log1p(link.signal / link.background)
        odds = np.exp(slot_llr.min(axis=1, keepdims=True) - slot_llr)
        frames.append((slot_llr.argmin(axis=1), np.log(odds @ (1 - ones) / (odds @ ones))))
    return frames


def errors() -> None:
    print(
        "order  guard  signal  background  symbol errors  over a perfect clock's  made / expected"
    )
    for row in LINKS:
        preamble, _, made = sent = send(*row, frames=60)
        found = receive(sent)
        own = [np.abs(made.starts - frame.start).argmin() for frame in found]
        truth = preamble.scheme.to_symbols(made.payload).reshape(60, -1)[own]
        ser = np.mean([frame.symbols for frame in found] != truth)
        perfect = np.mean(np.array([each[0] for each in told_the_clock(sent)])[own] != truth)
        expected = np.sum(1 / (1 + np.exp(np.abs(found.llr, dtype=float))))
        honesty = np.sum(found.bits != made.payload[own]) / expected
        print(
            "{:5} {:6} {:7} {:11}".format(*row),
            f"{ser:14.4f} {ser / perfect:23.3f} {honesty:16.2f}",
        )


def markers() -> None:
    marker = ps.Preamble("ccsds", modulation="ppm16", guard=4)
    link = ps.Link(3, 0.05, clock_ppm=200)
    alone = ps.simulate(marker, link, kind="tags", payload=1, trials=100_000, threads=None)
    print(f"signal 3, background 0.05: {alone.misses} of {alone.trials:,} markers missed")
    preamble, _, made = sent = send(16, 4, 1, 0.01, frames=1000)
    for period in (None, 16 + 3780):
        found = receive(sent, period=period).starts
        right = np.abs(found[:, None] - made.starts).min(axis=1) * preamble.scheme.slots < 0.5
        print(f"signal 1, period {period}: {right.sum()} of 1,000 found, {(~right).sum()} false")


def speed() -> None:
    sent = [send(16, 4, 3, 0.05, frames=100), send(256, 64, 3, 0.003, frames=100)]
    jobs = [*(partial(receive, each) for each in sent), partial(told_the_clock, sent[0])]
    tags = [len(each[2].values) for each in (*sent, sent[0])]
    low, high, peer = np.divide(best_times(*jobs, repeats=9), tags)
    report("order 16, for each tag", low, "NumPy, told the clock", peer)
    print(
        f"{1e-6 / low:.1f} million tags a second; at least 5: {'met' if low <= 2e-7 else 'missed'}"
    )
    report_growth("order 256, for each tag", high, "order 16", low, at_most=3)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, markers, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
