"""The embedded receiver's missed frames, false frames and bit errors, for docs/firmware.md.

Name parts to run only those: misses, false, idle, errors.
"""

import math
import sys
from pathlib import Path

import numpy as np

from harness import A, S
from photonsync._export.receiver import make_receiver

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
import slot_light

LEVELS = [(2.5, 1), (3.5, 1), (5, 1), (5, 0), (20, 4), (100, 20), (100, 0)]
CASES = [("searched", S, False), ("Sandwich", A, False), ("Manchester", S, True)]
RANDOM = np.random.default_rng(0)


def misses(frames: int = 4000) -> None:
    print(f"Of {frames:,} frames amid payload, missed (and misplaced), at", *LEVELS)
    for name, preamble, manchester in CASES:
        for chips in (8, 100):
            slots = slot_light.preamble_slots(preamble, manchester)
            receiver, cells = make_receiver(slots, chips, manchester=manchester), []
            for signal, background in LEVELS:
                light = {"signal": signal, "background": background, "chips": chips, "ppm": 200}
                right = found = 0
                for _ in range(frames // 500):
                    bits = RANDOM.integers(0, 2, (500, 50))
                    sent = slot_light.send(preamble, bits, RANDOM, manchester, **light)
                    starts = receiver.run(sent.counts).starts / (2 * chips)
                    found += len(starts)
                    right += np.count_nonzero(np.abs(starts[:, None] - sent.starts) < 0.5)
                cells.append(f"{1 - right / frames:.2%} ({found - right})")
            print(f"{name}, {chips} chips", *cells, sep=" | ", flush=True)


def false(symbols: int = 2_000_000, level: float = 1e-4) -> None:
    levels = [(0, 0.1), (0, 1), (0, 100), (1, 0), *LEVELS]
    print(f"False frames where {symbols * level:g} are allowed, at", *levels)
    for name, preamble, manchester in CASES:
        slots = slot_light.preamble_slots(preamble, manchester)
        receiver = make_receiver(slots, 8, level, manchester=manchester)
        sent = slot_light.slots_of(RANDOM.integers(0, 2, symbols), manchester)
        lights = (slot_light.count(sent, RANDOM, *each)[0] for each in levels)
        print(name, *(len(receiver.run(light).starts) for light in lights), sep=" | ", flush=True)


def idle(symbols: int = 2_000_000) -> None:
    signals = (2, 3.5, 5, 10, 100)
    print(f"False frames in {symbols:,} symbols, as searched / Sandwich, at signals", *signals)
    for name, sent in {
        "unbroken idle": np.arange(symbols) % 2,
        "idle and darkness": slot_light.idle_in_runs(symbols, RANDOM, 0),
        "idle and payload": slot_light.idle_in_runs(
            symbols, RANDOM, RANDOM.integers(0, 2, symbols)
        ),
    }.items():
        lights = (slot_light.count(sent, RANDOM, signal, ppm=100)[0] for signal in signals)
        cells = (
            " / ".join(str(len(make_receiver(each, 8).run(light).starts)) for each in (S, A))
            for light in lights
        )
        print(name, *cells, sep=" | ", flush=True)


def errors(bits: int = 1_000_000) -> None:
    payloads = (200, 1000, 10_000)
    print("Errors over a perfect clock's, at signal 5, background 1 and +/-200 ppm, for", *payloads)
    for manchester in (False, True):
        slots = slot_light.preamble_slots(S, manchester)
        perfect = slot_light.perfect_error_rate(manchester)
        for chips in (8, 16, 100):
            cells = []
            for payload in payloads:
                receiver = make_receiver(slots, chips, payload=payload, manchester=manchester)
                wrong = read = 0
                for ppm in (-200, 200) * (bits // 100_000):
                    data = RANDOM.integers(0, 2, (50_000 // payload, payload))
                    sent = slot_light.send(S, data, RANDOM, manchester, chips=chips, ppm=ppm)
                    starts, soft, _ = receiver.run(sent.counts)
                    which = np.abs(starts[:, None] / (2 * chips) - sent.starts).argmin(axis=1)
                    wrong += np.count_nonzero((soft < 0) != data[which].ravel())
                    read += len(soft)
                ratio = wrong / read / perfect
                cells.append(f"{ratio:.3f} +/- {ratio / math.sqrt(wrong):.3f}")
            name = "Manchester" if manchester else "on-off"
            print(f"{name}, {chips} chips", *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (misses, false, idle, errors)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
