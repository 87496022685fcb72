"""The correlator beside SciPy's FFT convolution, on 4 million uint8 counts."""

from functools import partial

import numpy as np

import photonsync as ps
from harness import A, B, best_times, report, report_growth
from yardstick import scipy_scan


def light(preamble: ps.Preamble, size: int) -> np.ndarray:
    """Frames with payload between them, one every four preamble lengths."""
    length = len(preamble)
    frames = size // (400 * length) + 1
    return ps.generate(preamble, frames=frames, payload=3 * length, gap=0).values[:size]


def job(preamble: ps.Preamble, counts: np.ndarray, dtype: str = "int32") -> partial:
    out = np.empty(len(counts) - 100 * len(preamble) + 1, dtype)
    return partial(ps.correlate, counts, preamble, 100, out)


def main() -> None:
    counts = light(A, 4_000_000)
    widened = np.empty(len(counts), np.int32)
    peer, ceiling, plain, wide, searched, peak = best_times(
        partial(scipy_scan, counts, np.array(A), 100),
        partial(np.copyto, widened, counts),
        job(A, counts),
        job(A, counts, "int64"),
        job(B, counts),
        partial(ps.synchronize, counts, A),
    )
    report("correlate into int32", plain, "scipy_scan", peer, at_least=8, aim=20)
    report("correlate into int64", wide, "scipy_scan", peer, at_least=8, aim=20)
    report("correlate into int32, preamble B", searched, "scipy_scan", peer)
    report("synchronize", peak, "scipy_scan", peer)
    report("the ceiling: copying uint8 to int32", ceiling, "scipy_scan", peer)

    sandwich = ps.sandwich(1280, 0.965, seed=0)
    dense = ps.m_sequence(10)
    base, capture, length, many_taps = best_times(
        job(A, counts),
        job(A, np.tile(counts, 10)),
        job(sandwich, light(sandwich, len(counts))),
        job(dense, light(dense, len(counts))),
        repeats=3,
    )
    report_growth("ten times the counts", capture, "correlate", base, 12)
    report_growth("ten times the length", length, "correlate", base, 12)
    report("correlate, m-sequence of 1,023", many_taps, "scipy_scan (length 128)", peer)


if __name__ == "__main__":
    main()
