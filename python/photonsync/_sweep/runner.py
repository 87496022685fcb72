"""Keeping a pool of workers fed, and writing down what they find."""

import contextlib
import functools
import itertools
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, NamedTuple

from photonsync import _core
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._sweep import tasks
from photonsync._sweep.job import Job
from photonsync._sweep.journal import Journal
from photonsync._sweep.pool import Pool

_TASKS_A_CORE = 2
# Blocks grow with the cores, so that the scheduler sees at most this many a second.
_BLOCKS_A_SECOND = 50
_BLOCK_SECONDS = (0.25, 60)
_BOUNDS_A_TASK = 100
_POLL_SECONDS = 0.2
_CENSUS_SECONDS = 2.0
_STEPS_A_POINT = 10_000
# Dask gives up on a task after four workers died under it. Pre-emption can do that, so we try
# again; a task that loses this many rounds is what kills them, perhaps for want of memory.
_MOST_ROUNDS = 10


class _Task(NamedTuple):
    """`call` is a function and its arguments, and `take` receives what it returns."""

    jobs: list[Job]
    take: Callable[[Any], None]
    call: tuple[Any, ...]
    rounds: int = 1


class Runner:
    """Runs the open jobs, earlier ones first. Time and memory grow only with their number."""

    def __init__(
        self, jobs: list[Job], pool: Pool, journal: Journal | None, progress: Progress | None
    ) -> None:
        self._pool, self._journal, self._progress = pool, journal, progress
        self._version = _core.base.version()
        self._unstudied = _batches(jobs)
        self._ready: deque[Job] = deque()
        self._running: dict[Future[Any], _Task] = {}
        self._ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._steps = dict.fromkeys(jobs, 0)
        self._steps_done = 0
        self._cores = 0
        self._next_census = 0.0

    def run(self) -> None:
        """Return when every point has stopped or failed."""
        try:
            self._report([])
            self._feed()
            while self._running:
                self._take_ended()
                self._feed()
        except (BrokenExecutor, CancelledError) as error:
            with contextlib.suppress(BrokenExecutor, CancelledError):
                self._take_ended()  # blocks may have ended while the next were being sent
            self._pool.cores()  # raises if it is the scheduler that is gone
            cause = str(error) or "their tasks were cancelled"
            raise InputError(
                f"the workers are gone ({cause}); start them again"
                + (", and the same sweep carries on" if self._journal else "")
            ) from error
        finally:
            for future in self._running:
                future.cancel()

    def _feed(self) -> None:
        if time.monotonic() >= self._next_census:
            self._cores = max(1, self._pool.cores())
            self._next_census = time.monotonic() + _CENSUS_SECONDS
        shortest, longest = _BLOCK_SECONDS
        seconds = min(max(shortest, self._cores / _BLOCKS_A_SECOND), longest)
        while len(self._running) < _TASKS_A_CORE * self._cores:
            if self._ready:
                job = self._ready[0]
                if bounds := job.next_block(seconds):
                    arguments = (job.record.point, job.record.preamble, bounds)
                    take = functools.partial(self._take_block, job, bounds)
                    self._submit(_Task([job], take, (tasks.run_block, self._version, *arguments)))
                else:
                    self._ready.popleft()
            elif jobs := next(self._unstudied, None):
                take = functools.partial(self._take_answers, jobs)
                questions = [job.question() for job in jobs]
                self._submit(_Task(jobs, take, (tasks.study, self._version, questions)))
            else:
                return

    def _submit(self, task: _Task) -> None:
        future = self._pool.submit(*task.call)
        self._running[future] = task
        future.add_done_callback(self._ended.put)

    def _take_answers(self, jobs: list[Job], answers: list[tasks.Answer]) -> None:
        for job, answer in zip(jobs, answers, strict=True):
            job.take_answer(answer)
            self._ready.append(job)

    def _take_block(self, job: Job, bounds: list[int], result: Any) -> None:
        job.take_block(bounds, *result)
        if not self._ready or self._ready[0] is not job:
            self._ready.appendleft(job)

    def _take_ended(self) -> None:
        try:
            futures = [self._ended.get(timeout=_POLL_SECONDS)]
        except queue.Empty:
            return
        futures += [self._ended.get() for _ in range(self._ended.qsize())]
        changed: dict[Job, None] = {}
        try:
            # Good results go first, so that they are saved if another ends the sweep.
            for future in sorted(futures, key=_went_wrong):
                task = self._running.pop(future)
                error = future.exception()
                if isinstance(error, tasks.VersionError | BrokenExecutor | CancelledError):
                    raise error
                if error is None:
                    task.take(future.result())
                else:
                    self._pool.cores()  # raises if the pool is at fault, and not the point
                    if isinstance(error, self._pool.lost) and task.rounds < _MOST_ROUNDS:
                        self._submit(task._replace(rounds=task.rounds + 1))
                        continue
                    for job in task.jobs:
                        job.fail(_describe(error))
                changed |= dict.fromkeys(task.jobs)
        finally:
            if self._journal:
                self._journal.append(job.record.row() for job in changed)
        self._report(list(changed))

    def _report(self, changed: list[Job]) -> None:
        if self._progress is None:
            return
        for job in changed:
            steps = max(self._steps[job], int(_STEPS_A_POINT * job.share_done))
            self._steps_done += steps - self._steps[job]
            self._steps[job] = steps
        self._progress(self._steps_done, _STEPS_A_POINT * len(self._steps))


def _went_wrong(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _batches(jobs: list[Job]) -> Iterator[list[Job]]:
    """The paper's bounds are too quick for a task each; all else goes a preamble at a time."""

    def share(job: Job) -> object:
        point = job.record.point
        is_quick = job.question().parts == ("bounds",) and point.recipe.family != "search"
        return is_quick or (point.recipe, point.link, point.seed)

    for _, alike in itertools.groupby(jobs, share):
        while batch := list(itertools.islice(alike, _BOUNDS_A_TASK)):
            yield batch
