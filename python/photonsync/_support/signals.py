"""The signals that ask a command to stop. Each arrives as `KeyboardInterrupt`, as Ctrl-C does."""

import contextlib
import math
import os
import signal
import time
from collections.abc import Iterator
from dataclasses import dataclass

STATUS = 128  # to which a shell adds the number of the signal that ended a command
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# Signals this close together are one request: `timeout` and a closing terminal each send two.
_REPEAT_SECONDS = 1.0


@dataclass
class Stop:
    """The first signal that came, if any."""

    at_once: bool = False  # there is nothing to save yet, and an import may swallow an exception
    number: int | None = None
    since: float = 0
    raised: bool = False
    patience: float = 0  # seconds after the first signal before another interrupts

    def take(self, number: int, _frame: object) -> None:
        if self.at_once:
            os._exit(STATUS + number)
        if self.number is None:
            self.number, self.since = number, time.monotonic()
            self.deliver()
        elif time.monotonic() - self.since > max(self.patience, _REPEAT_SECONDS):
            self.raised = True
            raise KeyboardInterrupt

    def deliver(self) -> None:
        if self.number is not None and not (self.raised or self.patience):
            self.raised = True
            raise KeyboardInterrupt


_stop: Stop | None = None


@contextlib.contextmanager
def handled(stop: Stop) -> Iterator[None]:
    """Take over the signals. One that is ignored, as under `nohup`, stays so."""
    global _stop
    before = {}
    try:
        with contextlib.suppress(ValueError):  # not the main thread
            for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    before[number] = signal.signal(number, stop.take)
                    _stop = stop
        yield
    finally:
        _stop = None
        for number, handler in before.items():
            signal.signal(number, handler)


def put_off() -> contextlib.AbstractContextManager[None]:
    """A signal waits for the end of the block, or for `allowed`. A later one does not wait."""
    return _with_patience(_REPEAT_SECONDS)


def held() -> contextlib.AbstractContextManager[None]:
    """Every signal waits for the end of the block."""
    return _with_patience(math.inf)


def allowed() -> contextlib.AbstractContextManager[None]:
    """A signal interrupts the block, even one that has been waiting."""
    return _with_patience(0)


@contextlib.contextmanager
def _with_patience(seconds: float) -> Iterator[None]:
    stop = _stop or Stop()
    before = stop.patience
    try:
        stop.patience = seconds
        stop.deliver()
        yield
    finally:
        stop.patience = before
    stop.deliver()
