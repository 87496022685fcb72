import random
import threading
from concurrent.futures import Executor, Future

import pytest

from photonsync._sweep import tasks
from photonsync._sweep.job import Job


class Shuffler(Executor):
    """Runs tasks one at a time in a random order, and notes the trials of each block."""

    def __init__(self, seed=0, before=lambda task, arguments: None):
        self.random = random.Random(seed)
        self.before = before
        self.blocks = []
        self.tasks = 0
        self.waiting = []
        self.closed = False
        self.changed = threading.Condition()
        self.thread = threading.Thread(target=self.work)
        self.thread.start()

    @property
    def trials(self):
        return sum(end - first for first, end in self.blocks)

    def submit(self, task, /, *arguments):
        future = Future()
        with self.changed:
            self.waiting.append((future, task, arguments))
            self.changed.notify()
        return future

    def work(self):
        while True:
            with self.changed:
                self.changed.wait_for(lambda: self.waiting or self.closed)
                if self.closed:
                    return
                future, task, arguments = self.waiting.pop(self.random.randrange(len(self.waiting)))
            if not future.set_running_or_notify_cancel():
                continue
            try:
                self.before(task, arguments)
                result = task(*arguments)
            except Exception as error:
                future.set_exception(error)
                continue
            self.tasks += 1
            if task is tasks.run_block:
                self.blocks.append((arguments[-1][0], arguments[-1][-1]))
            future.set_result(result)

    def shutdown(self, wait=True, *, cancel_futures=False):
        with self.changed:
            self.closed = True
            self.changed.notify()
        self.thread.join()


@pytest.fixture
def shuffler():
    return Shuffler


@pytest.fixture
def small_blocks(monkeypatch):
    """Cuts even a short point into many blocks, however fast the machine is."""
    next_block = Job.next_block

    def of_300_trials(job, _seconds):
        job._seconds, job._least_seconds = 1, 0
        return next_block(job, 300)

    monkeypatch.setattr(Job, "next_block", of_300_trials)


@pytest.fixture
def cheap():
    """Settings whose trials take microseconds, and slip about once in a hundred."""
    return {"length": 32, "alpha": 0.5, "signal": 3, "chips": 8, "window": 4, "exact": False}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.csv"
