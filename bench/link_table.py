"""Bit errors on hard links, as ratios to receivers that are told the clock and the link.

Name parts to run only those: links, learning, light, speed.
"""

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np

import photonsync as ps
from harness import S, best_times, compare, report_growth
from true_light import Sent, counting_llr, equalized_llr, gated, send

RATE = 1e6
# Each detector's signal, background and delay, and the link's other fields.
Row = tuple[list[tuple[float, float, float]], dict[str, float]]
ROWS: dict[str, Row] = {
    "a good and a noisy detector": ([(5, 0.1, 0), (0.5, 15, 0)], {}),
    "three detectors": ([(3, 0.1, 0), (2, 0.1, 0.08), (2, 2, 0.26)], {}),
    "four detectors": ([(1.5, 0.02, delay) for delay in (0, 0.4, 1.3, 2.5)], {}),
    "10, 0.1, spread 0.3": ([(10, 0.1, 0)], {"spread": 0.3}),
    "10, 0.1, spread 0.6": ([(10, 0.1, 0)], {"spread": 0.6}),
    "20, 0.1, spread 1": ([(20, 0.1, 0)], {"spread": 1}),
    "5, 1, spread 0.3": ([(5, 1, 0)], {"spread": 0.3}),
    "5, 1, duty 0.5": ([(5, 1, 0)], {"duty": 0.5}),
    "5, 1, duty 0.1": ([(5, 1, 0)], {"duty": 0.1}),
    "3, 5, duty 0.05": ([(3, 5, 0)], {"duty": 0.05}),
    "12, 0.5, crosstalk 0.3": ([(12, 0.5, 0)], {"crosstalk": 0.3}),
}


def recorded(times: list[np.ndarray], chips: int = 0) -> ps.Capture:
    if chips:
        counts = np.bincount((times[0] * chips).astype(np.int64))
        return ps.Capture.from_counts(counts.astype(np.uint8), f"{1000 / chips}ns")
    channels = np.repeat(np.arange(len(times)), [each.size for each in times])
    return ps.Capture.from_tags(np.rint(np.hstack(times) * 1e6).astype(np.int64), "ps", channels)


def shine(sent: Sent, row: Row) -> tuple[ps.Capture, ps.Link, int]:
    """The capture, its true link, and the errors of the receiver that is told the truth."""
    detectors, fields = row
    duty, spread = fields.get("duty", 1), fields.get("spread", 0)
    times, llr = [], np.zeros(sent.slots.size)
    for signal, background, delay in detectors:
        own = sent.light(signal, background, delay, duty, spread)
        if spread:
            llr += equalized_llr(own, sent.edges, signal, background, spread)
        else:
            llr += counting_llr(own - delay, sent.edges, signal, background, duty)
        more = np.repeat(own, sent.rng.geometric(1 - fields.get("crosstalk", 0), own.size) - 1)
        times.append(np.r_[own, more + 2e-4 * sent.rng.random(more.size)])
    each = [ps.Photodetector(signal, dark, delay=delay) for signal, dark, delay in detectors]
    others: dict[str, Any] = fields
    link = ps.Link(detectors=each, **others) if each[1:] else ps.Link(*detectors[0][:2], **others)
    return recorded(times), link, sent.errors(llr)


def read(sent: Sent, capture: ps.Capture, link: ps.Link | None = None) -> np.ndarray:
    """The frames found, their errors, those that the soft bits imply, and the starts covered."""
    totals = np.zeros(4)
    for frame in ps.detect(capture, S, link, symbol_rate=RATE, payload=sent.bits.shape[1]):
        index = np.abs(sent.starts - frame.start).argmin()
        implied = np.sum(1 / (1 + np.exp(np.minimum(np.abs(frame.llr), 50))))
        covered = abs(frame.start - sent.starts[index]) < 1.96 * frame.std
        totals += 1, np.sum(frame.bits != sent.bits[index]), implied, covered
    return totals


def links() -> None:
    print("60 frames of 3,000 bits: errors over the truth's (frames found, implied over counted)")
    print(f"{'':28} truth's rate   told the link    after calibrate  told nothing")
    for name, row in ROWS.items():
        sent = send(60, 3000, 1)
        capture, link, least = shine(sent, row)
        measured = ps.calibrate(capture, S, symbol_rate=RATE).link
        cells = []
        for given in (link, measured, None):
            frames, errors, implied, _ = read(sent, capture, given)
            cells.append(
                f"{errors / least * 60 / frames:.3f} ({frames:.0f}, {implied / errors:.2f})"
            )
        print(f"{name:28} {least / sent.bits.size:12.4f}  ", *cells, flush=True)


def learning() -> None:
    print("8 files of 20 frames, told nothing: errors over the truth's, and starts within 1.96 std")
    for name, row in ROWS.items():
        totals, least = np.zeros(4), 0
        for seed in range(8):
            sent = send(20, 3000, seed)
            capture, _, errors = shine(sent, row)
            totals, least = totals + read(sent, capture), least + errors
        ratio = totals[1] / least * 160 / totals[0]
        print(f"{name:28} {ratio:.3f}  {totals[3] / totals[0]:.1%} of {totals[0]:.0f}", flush=True)


def light() -> None:
    def show(name: str, sent: Sent, times: np.ndarray, least: int, link: ps.Link | None) -> None:
        cells = []
        for chips in (0, 100):
            frames, errors, implied, _ = read(sent, recorded([times], chips), link)
            ratio = errors / least * len(sent.bits) / frames
            cells.append(f"{ratio:.2f} ({implied / errors:.2f})")
        print(f"{name:44} {least / sent.bits.size:8.5f}  ", *cells, flush=True)

    print(f"{'errors over the best (implied over counted)':44} its rate   on tags     on 100 bins")
    sent = send(600, 2000, 1, ppm=20)
    times = sent.light(8, 1e-4)
    show("8, 1e-4", sent, times, sent.errors(counting_llr(times, sent.edges, 8, 1e-4)), None)
    sent = send(50, 2000, 1, ppm=20)
    lamp = np.where(np.arange(sent.slots.size) % 1000 < 500, 8, 0.2)
    times = sent.light(15, lamp)
    least = sent.errors(counting_llr(times, sent.edges, 15, lamp))
    show("15, a lamp of 0.2 and 8 by turns", sent, times, least, None)
    for paralysable in (False, True):
        for signal, background, dead_time in ((10, 0.02, 0.5), (10, 0.02, 1), (100, 1, 0.5)):
            times = after_dead_time(sent.light(signal, background), dead_time, paralysable)
            counts = gated(times, sent.edges)
            least = min(sent.errors(level + 0.5 - counts) for level in range(4))
            link = ps.Link(signal, background, dead_time=dead_time, paralysable=paralysable)
            name = f"{signal}, {background}, dead time {dead_time}{', paralysable' * paralysable}"
            if ps.detect(recorded([times]), S, link, symbol_rate=RATE):
                show(name, sent, times, least, link)
            else:
                print(f"{name:44} no frames")


def after_dead_time(times: np.ndarray, dead_time: float, paralysable: bool) -> np.ndarray:
    if paralysable:
        return times[np.diff(times, prepend=-np.inf) >= dead_time]
    following, kept = np.searchsorted(times, times + dead_time), [0]
    while following[kept[-1]] < times.size:
        kept.append(following[kept[-1]])
    return times[kept]


def speed() -> None:
    sent = send(200, 3000, 1)
    detect = partial(ps.detect, preamble=S, symbol_rate=RATE, payload=3000)
    times = sent.light(5, 1)
    blind = partial(detect, recorded([times]))
    learns, fixed = best_times(blind, partial(blind, learn=False))
    report_growth("the ideal link, learning", learns, "without", fixed, 1.2)
    told = partial(np.searchsorted, times, sent.edges)
    compare("blind soft bits from tags", blind, "searchsorted, told", told, at_least=0.75, aim=2)
    times = sent.light(10, 0.1, spread=0.3)
    ours = partial(detect, recorded([times]), link=ps.Link(10, 0.1, spread=0.3), learn=False)
    peer = partial(equalized_llr, times, sent.edges, 10, 0.1, 0.3)
    compare("the equalizer at spread 0.3", ours, "Numba BCJR, told", peer, at_least=4, repeats=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ps.PhotonsyncWarning)
    parts = {part.__name__: part for part in (links, learning, light, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
