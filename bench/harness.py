"""Timing a job beside its peer in one run, and printing the ratio against its target."""

import math
import time
from collections.abc import Callable

import photonsync as ps

A = ps.Preamble(
    "1111111000011001011010101010101010101010101010101010101010101010"
    "1010101010101010101010101010101010101010101010001000101001111111"
)
B = ps.Preamble(
    "1010100101010101010101010100101010101101010101010101010101010101"
    "0101010101011100110101010101010101010101010101101010101010101011"
)
S = ps.Preamble(  # searched, with 120 edges
    "1010011001101011010101010101010101101010101010101010101010101010"
    "0101010101010101010101010101010101010101010100101010100101010101"
)

Job = Callable[[], object]


def best_times(*jobs: Job, repeats: int = 5) -> list[float]:
    """Each job's least wall time, in seconds, after one run to warm up.

    The jobs take turns, so that a busy spell on the machine falls on all of them alike.
    """
    best = [math.inf] * len(jobs)
    for job in jobs:
        job()
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            begin = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - begin)
    return best


def report(
    work: str,
    seconds: float,
    peer: str,
    peer_seconds: float,
    *,
    at_least: float | None = None,
    aim: float | None = None,
) -> None:
    """Print how many times faster than its peer the work ran."""
    ratio = peer_seconds / seconds
    targets = [
        f"{name} {target:g}: {'met' if ratio >= target else 'missed'}"
        for name, target in (("at least", at_least), ("aim", aim))
        if target is not None
    ]
    _print(work, seconds, peer, peer_seconds, f"{ratio:.3g}x as fast", targets)


def report_growth(
    work: str, seconds: float, base: str, base_seconds: float, at_most: float
) -> None:
    """Print how many times longer a larger job took than its base."""
    ratio = seconds / base_seconds
    target = f"at most {at_most:g}: {'met' if ratio <= at_most else 'missed'}"
    _print(work, seconds, base, base_seconds, f"{ratio:.3g}x as long", [target])


def compare(
    work: str,
    job: Job,
    peer: str,
    peer_job: Job,
    *,
    at_least: float | None = None,
    aim: float | None = None,
    repeats: int = 5,
) -> None:
    """Time a job and a peer that does the same amount of work, and print the ratio."""
    seconds, peer_seconds = best_times(job, peer_job, repeats=repeats)
    report(work, seconds, peer, peer_seconds, at_least=at_least, aim=aim)


def _print(
    work: str, seconds: float, peer: str, peer_seconds: float, ratio: str, targets: list[str]
) -> None:
    line = f"{work:<44}{_time(seconds)}  {peer:<24}{_time(peer_seconds)}  {ratio:>14}"
    print(f"{line}  {', '.join(targets)}".rstrip(), flush=True)


def _time(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:6.1f} {unit:<2}"
    return f"{seconds / 1e-9:6.1f} ns"
