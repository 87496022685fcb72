"""Where tasks run: this machine's cores, a Dask cluster, or the user's own executor."""

from __future__ import annotations

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

from photonsync._support import checks
from photonsync._support.cores import local_cores
from photonsync._support.errors import InputError
from photonsync._sweep import cluster
from photonsync._sweep.pool import Pool

_MOST_THREADS = 4096
_MOST_WORKERS = 1_000_000

PoolOpener = Callable[[], contextlib.AbstractContextManager[Pool]]


def choose_pool(workers: Any, executor: Any, scheduler: Any) -> PoolOpener:
    """Check the choice of where to run. Nothing is started until the result is called."""
    if executor is None and scheduler is None:
        count = local_cores() if workers is None else workers
        return functools.partial(_threads, checks.whole("workers", count, 1, _MOST_THREADS))
    if workers is not None:
        workers = checks.whole("workers", workers, 1, _MOST_WORKERS)
    if executor is not None and scheduler is not None:
        raise InputError("an executor and a scheduler are both given; leave one out")
    if scheduler is not None:
        return functools.partial(cluster.connect, scheduler, workers)
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(executor, distributed.Client):
        return lambda: contextlib.nullcontext(cluster.pool_of(executor, workers))
    if not isinstance(executor, Executor):
        raise checks.refuse("executor", executor, "a concurrent.futures executor or a Dask client")
    # Executors have no public size, but the standard ones all keep it under this name.
    size: int = workers or getattr(executor, "_max_workers", None) or local_cores()
    return lambda: contextlib.nullcontext(Pool(executor.submit, lambda: size))


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Pool]:
    """Threads suffice, as the core releases the GIL, and none outlives a killed sweep."""
    ended = threading.Event()

    def give_up_if_ended(_done: int, _total: int) -> None:
        if ended.is_set():
            raise CancelledError

    executor = ThreadPoolExecutor(count, thread_name_prefix="photonsync-sweep")
    unfinished: set[Future[Any]] = set()

    def submit(task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = executor.submit(task, *arguments, progress=give_up_if_ended)
        unfinished.add(future)
        future.add_done_callback(unfinished.discard)
        return future

    try:
        yield Pool(submit, lambda: count)
    finally:
        # A thread that is still in the core when Python exits aborts the process, and a join that
        # a second Ctrl-C interrupts forgets its thread. So this waits, which takes under a second.
        while not ended.is_set() or unfinished:
            with contextlib.suppress(KeyboardInterrupt):
                ended.set()
                executor.shutdown(wait=False, cancel_futures=True)
                time.sleep(0.01 * bool(unfinished))
        executor.shutdown()
