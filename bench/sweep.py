"""How a sweep scales with workers and points, and what its theory and a block on Dask cost.

Name some of workers, grid, theory and dask to run only those.
"""

import functools
import logging
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import photonsync as ps
from harness import A, S, best_times, report, report_growth
from photonsync._sweep import job, runner


def saved_sweep(**settings: Any) -> None:
    """A sweep into a new file, so that writing it is timed too."""
    with tempfile.TemporaryDirectory() as folder:
        ps.sweep(output=Path(folder, "sweep.csv"), exact=False, **settings)


def workers() -> None:
    """The simulator's own threads show what the machine gives; if it is busy, they miss too."""
    (seconds,) = best_times(lambda: ps.simulate(A, trials=5000, threads=1), repeats=2)
    trials = int(2.5 * 5000 / seconds)
    point = functools.partial(saved_sweep, preamble=A, trials=trials)
    direct = functools.partial(ps.simulate, A, trials=trials)
    two, one, two_threads, one_thread = best_times(
        lambda: point(workers=2),
        lambda: point(workers=1),
        lambda: direct(threads=2),
        lambda: direct(threads=1),
        repeats=2,
    )
    report("sweep of one point, two workers", two, "one worker", one, at_least=1.8)
    report("the same trials in simulate, two threads", two_threads, "one thread", one_thread)


def grid() -> None:
    bounds = functools.partial(saved_sweep, alpha="0:0.95:100", trials=0)
    large, small = best_times(
        lambda: bounds(signal="1:20:100"), lambda: bounds(signal="1:20:10"), repeats=1
    )
    report_growth("sweep of 10,000 bounds", large, "1,000 bounds", small, 12)


def theory() -> None:
    """A curve of bit errors, to 1,000 errors a point, with and without the predicted miss rate."""
    settings = {"signal": [3, 5, 8, 12], "receiver": True, "payload": 1000, "errors": 1000}
    curve = functools.partial(ps.sweep, preamble=S, workers=1, **settings)
    without, default, predicted = best_times(
        lambda: curve(exact=False), curve, lambda: curve(exact=True), repeats=3
    )
    report_growth("sweep of bit errors, default options", default, "exact=False", without, 1.2)
    print(f"with exact=True it takes {predicted / without:.3g}x as long")


def dask() -> None:
    """Blocks of one trial are all overhead. Each part's CPU time is taken in its own process."""
    import distributed

    blocks = 1000
    runner._BLOCK_SECONDS, job._LEAST_BLOCK_TRIALS = (0, 0), 0
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = {"cls": distributed.Nanny, "options": {"nthreads": 1} | local}
    with (
        distributed.SpecCluster(
            silence_logs=logging.ERROR,
            workers={"only": worker},
            scheduler={"cls": distributed.Scheduler, "options": local},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):

        def clocks() -> list[float]:
            in_worker = sum(client.run(time.process_time).values())
            return [time.process_time(), in_worker, time.perf_counter()]

        point = functools.partial(saved_sweep, preamble=A, executor=client, workers=8)
        point(trials=20)
        before = clocks()
        point(trials=blocks)
        central, in_worker, wall = ((b - a) / blocks for a, b in zip(before, clocks(), strict=True))
    print(
        f"a block on Dask: {central * 1e3:.1f} ms of CPU in the scheduler and the sweep together, "
        f"{in_worker * 1e3:.1f} ms in the worker, {wall * 1e3:.1f} ms elapsed"
    )
    for seconds in (1, 60):
        print(
            f"cores that one scheduler feeds with blocks of {seconds} s: {seconds / central:,.0f}"
        )


if __name__ == "__main__":
    parts = {"workers": workers, "grid": grid, "theory": theory, "dask": dask}
    for name in sys.argv[1:] or parts:
        parts[name]()
