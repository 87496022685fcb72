"""Frames that repeat: what `period` finds and invents, and how its time grows with the period.

`python bench/repeating.py accuracy`, `stops`, `skips`, `limit` and `speed` each take a few seconds.
"""

import sys
from collections.abc import Callable

import numpy as np

import photonsync as ps
from harness import S, best_times, report_growth

MARKER = ps.Preamble("0x1ACFFC1D")
ROWS = [(S, 1, 1), (S, 0.3, 0.02), (MARKER, 5, 1), (MARKER, 2, 0.1), (MARKER, 2, 1)]
RUNS = 20


def send(
    preamble: ps.Preamble, link: ps.Link, period: int, frames: int, seed: int = 0
) -> ps.Generated:
    """A train of frames on time tags, with three periods of the link's surround at each end."""
    layout = {"payload": period - len(preamble), "gap": 0, "margin": 3 * period}
    return ps.generate(preamble, link, frames=frames, kind="tags", seed=seed, **layout)


def accuracy() -> None:
    print(f"{RUNS} trains of 200 frames, 1,000 payload symbols apart, amid random bits")
    print("bits signal background  found  trains at 99%  invented  RMS error  within  clock RMS")
    for preamble, signal, background in ROWS:
        period = len(preamble) + 1000
        errors, stds, clocks, counts, invented = [], [], [], [], 0
        for seed, ppm in enumerate(np.linspace(-200, 200, RUNS)):
            link = ps.Link(signal=signal, background=background, clock_ppm=ppm, surround="payload")
            light = send(preamble, link, period, 200, seed)
            found = ps.detect(light.capture, preamble, period=period)
            apart = found.starts[:, None] - light.starts
            error = apart[np.arange(len(found)), np.abs(apart).argmin(axis=1)]
            real = np.abs(error) < 0.5
            counts.append(real.sum())
            invented += (~real).sum()
            errors += list(error[real])
            stds += list(np.array([frame.std for frame in found])[real])
            clocks += [frame.clock_ppm - ppm for frame in found if frame.clock_ppm is not None]
        print(
            f"{len(preamble):4} {signal:6} {background:10} {np.mean(counts) / 200:7.2%}"
            f"{np.sum(np.array(counts) >= 198):14} {invented:9}"
            f"{np.sqrt(np.mean(np.square(errors))):11.4f}"
            f"{np.mean(np.abs(errors) < 1.96 * np.array(stds)):8.1%}"
            f"{np.sqrt(np.mean(np.square(clocks))):7.1f} ppm",
            flush=True,
        )


def stops() -> None:
    trains, frames, period = 150, 24, 300
    print(f"{trains} trains of {frames} frames, each after 10 periods or more of other light")
    print("bits signal background  between  found  invented")
    rng = np.random.default_rng(0)
    for preamble, signal, background in ROWS:
        for between in ("payload", "dark"):
            parts = []
            for _ in range(trains):
                pause = rng.integers(0, 2, rng.integers(10 * period, 11 * period))
                rows = rng.integers(0, 2, (frames, period))
                rows[:, : len(preamble)] = [int(bit) for bit in preamble]
                parts += [pause * (between == "payload"), rows.ravel()]
            firsts = np.cumsum([len(part) for part in parts])[::2]
            starts = firsts[:, None] + period * np.arange(frames)
            light = background + signal * np.repeat(np.concatenate(parts), 4)
            found = ps.detect(rng.poisson(light / 4), preamble, chips=4, period=period)
            real = np.isin(np.round(found.starts), starts)
            print(
                f"{len(preamble):4} {signal:6} {background:10} {between:>8}"
                f"{real.sum() / starts.size:7.1%} {np.sum(~real):9}",
                flush=True,
            )


def skips() -> None:
    period, slots = 200, 6000
    print(f"a train of {slots:,} slots, in which every 30th holds random bits and no frame")
    print("bits signal background  taken for frames")
    rng = np.random.default_rng(0)
    for preamble, signal, background in ROWS:
        rows = rng.integers(0, 2, (slots, period))
        skipped = np.arange(slots) % 30 == 15
        rows[~skipped, : len(preamble)] = [int(bit) for bit in preamble]
        light = background + signal * np.repeat(rows.ravel(), 4)
        found = ps.detect(rng.poisson(light / 4), preamble, chips=4, period=period)
        filled = skipped[np.round(found.starts / period).astype(int)].sum() / skipped.sum()
        print(f"{len(preamble):4} {signal:6} {background:10} {filled:17.1%}", flush=True)


def limit() -> None:
    """The ends of a train, for a receiver that is told the light levels and every slot's place."""
    ends, inside, outside = 60_000, 5, 3
    print(f"{ends:,} ends beside random bits, for the marker at signal 2 and background 1")
    print("sureness asked  trains that lose over 2 frames  ends that gain one")
    rng = np.random.default_rng(0)
    marker = np.array([int(bit) for bit in MARKER], np.int8)
    sent = rng.integers(0, 2, (ends, inside + outside, len(marker)), np.int8)
    sent[:, :inside] = marker
    log_odds = []  # of each slot, as a frame against random bits
    for slot in range(inside + outside):
        on = rng.poisson(1 + 2 * sent[:, slot]) * np.log(3) - 2
        log_odds.append((on * marker - np.logaddexp(0, on) + np.log(2)).sum(axis=1))
    # The likelihood that the train holds just so many of the slots, from none to all.
    holds = np.exp(np.cumsum([np.zeros(ends), *log_odds], axis=0))
    reaches = 1 - np.cumsum(holds, axis=0) / holds.sum(axis=0)
    for sure in (0.9, 0.98, 0.998):
        excess = (reaches > sure).sum(axis=0) - inside
        lost = np.maximum(-excess, 0).reshape(2, -1).sum(axis=0)
        print(f"{sure:14.1%} {np.mean(lost > 2):31.2%} {np.mean(excess > 0):19.2%}")


def speed() -> None:
    link = ps.Link(signal=2, clock_ppm=100)

    def job(period: int) -> Callable[[], object]:
        capture = send(MARKER, link, period, 40).capture
        tags = capture.read().values
        options = {"kind": "tags", "unit": "ps", "symbol_rate": 1e6, "period": period}
        return lambda: ps.detect(tags, MARKER, **options)

    periods = (1000, 10_000, 100_000)
    times = best_times(*map(job, periods), repeats=3)
    for period, seconds, before in zip(periods[1:], times[1:], times, strict=False):
        report_growth(f"40 frames, period {period:,}", seconds, "a tenth of it", before, 12)
    for period, seconds in zip(periods, times, strict=True):
        print(f"period {period:,}: {46 * period / seconds / 1e6:.1f} million symbols a second")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, stops, skips, limit, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
