"""The receiver beside SciPy, GNU Radio, liquid-dsp and just reading its input.

The light has a frame every 500 symbols or so, with payload between, at 100 chips a symbol.
"""

import ctypes
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import photonsync as ps
from harness import A, B, best_times, report, report_growth
from yardstick import scipy_scan

PEERS = Path(__file__).parent / "peers"
SYSTEM_PYTHON = "/usr/bin/python3"
FRAMES = 160
SYMBOL_RATE = 1e6
PS_IN_A_CHIP = 10_000


def light(preamble: ps.Preamble, frames: int, kind: str = "counts") -> np.ndarray:
    payload = round(len(preamble) * 2.9)
    link = ps.Link(surround="payload")
    settings = {"payload": payload, "gap": 1, "kind": kind, "symbol_rate": SYMBOL_RATE}
    return ps.generate(preamble, link, frames=frames, **settings).values


def stream(preamble: ps.Preamble, counts: np.ndarray, frames: int, estimator: str) -> None:
    detector = ps.Detector(preamble, chips=100, estimator=estimator)
    assert len(detector.push(counts) + detector.finish()) == frames


def detect_tags(tags: ps.Capture) -> None:
    assert len(ps.detect(tags, A, symbol_rate=SYMBOL_RATE)) == FRAMES


def gnu_radio(pattern: np.ndarray, samples: np.ndarray, folder: Path) -> float:
    pattern.tofile(folder / "pattern")
    samples.astype(np.complex64).tofile(folder / "samples")
    command = [SYSTEM_PYTHON, PEERS / "corr_est.py", folder / "pattern", folder / "samples", "100"]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    return float(done.stdout.split()[-1])


def liquid(pattern: np.ndarray, samples: np.ndarray, folder: Path) -> float:
    library = folder / "qdetector.so"
    build = ["cc", "-O2", "-shared", "-fPIC", PEERS / "qdetector.c", "-lliquid", "-o", library]
    subprocess.run(build, check=True, capture_output=True)
    job = partial(
        ctypes.CDLL(library).count_detections,
        ctypes.c_void_p(pattern.ctypes.data),
        ctypes.c_uint(len(pattern)),
        ctypes.c_void_p(samples.ctypes.data),
        ctypes.c_size_t(len(samples)),
        ctypes.c_float(0.1),  # a frame reaches about 0.13
    )
    return best_times(job, repeats=1)[0]


def main() -> None:
    scan = partial(scipy_scan, bits=np.array(A), chips=100)
    counts, tags = light(A, FRAMES), light(A, FRAMES, "tags")
    peer, tag_peer, reading, correlation, bayes, tagged, searched = best_times(
        partial(scan, counts),
        lambda: scan(np.bincount(tags // PS_IN_A_CHIP)),
        counts.max,
        partial(stream, A, counts, FRAMES, "correlation"),
        partial(stream, A, counts, FRAMES, "bayes"),
        partial(detect_tags, ps.Capture.from_tags(tags, "ps")),
        partial(stream, B, light(B, FRAMES), FRAMES, "correlation"),
    )
    report("Detector, correlation", correlation, "scipy_scan", peer, at_least=45, aim=100)
    report("Detector, bayes", bayes, "scipy_scan", peer, at_least=45, aim=100)
    report("detect on tags, bayes", tagged, "bincount, scipy_scan", tag_peer, at_least=10, aim=50)
    report("Detector, correlation, preamble B", searched, "scipy_scan", peer)
    report("the ceiling: reading the counts", reading, "scipy_scan", peer)

    pattern = np.repeat(2 * np.array(A) - 1, 100).astype(np.complex64)
    samples = (counts - counts.mean()).astype(np.float32)
    for name, measure in (("GNU Radio corr_est_cc", gnu_radio), ("liquid-dsp qdetector", liquid)):
        with tempfile.TemporaryDirectory() as folder:
            try:
                report("Detector, bayes", bayes, name, measure(pattern, samples, Path(folder)))
            except (OSError, subprocess.CalledProcessError):
                print(f"{name} could not be run; install Debian's gnuradio and libliquid-dev")

    long = ps.sandwich(1280, 0.965, seed=0)
    base, capture, length = best_times(
        partial(stream, A, counts, FRAMES, "bayes"),
        partial(stream, A, np.tile(counts, 10), 10 * FRAMES, "bayes"),
        partial(stream, long, light(long, FRAMES), FRAMES, "bayes"),
        repeats=3,
    )
    report_growth("ten times the capture", capture, "Detector, bayes", base, 12)
    report_growth("ten times the preamble and the capture", length, "Detector, bayes", base, 12)


if __name__ == "__main__":
    main()
