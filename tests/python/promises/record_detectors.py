"""Wrote detectors-v2.pickle.xz. Run it for each new format version, and keep the old files."""

import lzma
import pickle
from pathlib import Path

import photonsync as ps

LONG = ps.sandwich(128, 0.7)
MARKER = ps.Preamble("0x1ACFFC1D")
# The preamble, signal, frames, payload, period, and the frame in whose payload it is saved.
CASES = {
    "payload": (LONG, 8, 3, 300, None, 1),
    "before the lock": (MARKER, 4, 20, 32, 64, 3),
    "lock": (MARKER, 4, 50, 32, 64, 35),
    "lock on frames found alone": (LONG, 5, 36, 32, 160, 30),
}


def record(kind, preamble, signal, frames, payload, period, saved_in):
    link = ps.Link(signal=signal, background=0.2, chips=4, clock_ppm=100)
    light = ps.generate(
        preamble, link, frames=frames, payload=payload, gap=0, kind=kind, symbol_rate=1e6
    )
    time = light.starts[saved_in] + len(preamble) + payload / 2
    if kind == "tags":
        values, base = light.values // 50_000, {"unit": "50ns", "symbol_rate": 1e6}
        cut = int(values.searchsorted(20 * time))
    else:
        values, base, cut = light.values, {"chips": 4}, int(4 * time)
    detector = ps.Detector(preamble, kind=kind, payload=payload, period=period, **base)
    done = len(detector.push(values[:cut]))
    return {
        "detector": pickle.dumps(detector),
        "rest": values[cut:].tolist(),
        "done": done,
        "starts": light.starts[done:].tolist(),
        "bits": light.payload[done:].tolist(),
    }


if __name__ == "__main__":
    version = ps.Detector(LONG).__getstate__()["version"]
    saved = {
        f"{kind} {name}": record(kind, *case)
        for kind in ("counts", "tags")
        for name, case in CASES.items()
    }
    with lzma.open(Path(__file__).with_name(f"detectors-v{version}.pickle.xz"), "xb") as file:
        pickle.dump(saved, file)
