"""`--status`: what the link is doing, at each interval of the capture's time or of the wall's."""

import contextlib
import dataclasses
import json
import math
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Annotated, Protocol

import numpy as np
from typer import Option

from photonsync._cli.display import progress_bar
from photonsync._receive.scanning import part_of
from photonsync._receive.status import Status
from photonsync._support import checks
from photonsync._support.tables import Table, cell
from photonsync._values.capture import Capture, Piece

StatusOption = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="Show the link's state this often, on standard error: a panel, or lines of JSON.",
    ),
]

_PATIENCE = 1.25  # intervals; a live pipe's pieces do not come evenly
_MOST_DARK_LINES = 1000  # for one gap between tags
_UNITS = {"time": " s", "count_rate": " a second", "clock_ppm": " ppm"}


class Watched(Protocol):
    """A receiver."""

    def status(self) -> Status:
        """Of the stretch since the last call."""


class Watch(contextlib.ExitStack):
    """A blocked beam sends no tag, so a thread reports whenever the input is too slow to.

    With no `interval` it only passes the pieces on.
    """

    def __init__(self, interval: float | None) -> None:
        super().__init__()
        self._interval = None if interval is None else checks.real("--status", interval, 1e-6, 1e6)
        self._turn = threading.Condition()
        self._watched: Watched | None = None
        self._due = math.inf  # on the wall's clock
        self._stalled = self._dark = self._ended = False
        self._time = 0.0
        self._photons = self._frames = 0  # that came out after their stretch was reported
        self._show: Callable[[Status], None] = _print_line

    def __enter__(self) -> "Watch":
        if self._interval is not None:
            if sys.stderr.isatty():
                self._show = self.enter_context(_panel())
            self._due = time.monotonic() + _PATIENCE * self._interval
            thread = threading.Thread(target=self._wait, args=(self._interval,), daemon=True)
            thread.start()
            self.callback(thread.join)
            self.callback(self.stop)
        return self

    def pieces(
        self,
        watched: Watched,
        capture: Capture,
        pieces: Iterable[Piece],
        advance: Callable[[int], None],
        tick: float | None,
    ) -> Generator[Piece, None, None]:
        """The pieces, cut where intervals end. `watched` must take each before the next is asked.

        `advance` tells it that no tag will come before a tick, which lasts `tick` seconds.
        """
        if self._interval is None:
            yield from pieces
            return
        step = max(round(self._interval / tick), 1) if tick else 2**62
        tagged = capture.kind == "tags"
        now, end = 0, 0  # how far the receiver has got, and the end of its interval
        for piece in pieces:
            while len(piece.values):
                with self._turn:
                    first = int(piece.values[0]) if tagged else now
                    if self._watched is None or self._stalled:
                        end = (now if self._watched else first) + step
                    self._watched, self._stalled = watched, False
                    if first < end:
                        size = _tags_before(piece, end) if tagged else end - now
                        part, piece = part_of(piece, 0, size), part_of(piece, size, None)
                        now = int(part.values[-1]) if tagged else now + len(part.values)
                        yield part
                        continue
                    if self._dark and first - now > step // 2:
                        # The wall's clock has reported this gap already.
                        advance(first)
                        self._carry(watched.status())
                        end = first
                    else:
                        if tagged:
                            if now <= end - step and (first - end) // step > _MOST_DARK_LINES:
                                end += (first - end) // step * step
                            advance(end)
                        self._report(watched.status())
                    self._due = time.monotonic() + _PATIENCE * self._interval
                    self._dark, now, end = False, end, end + step

    def or_progress(self, label: str) -> contextlib.AbstractContextManager[object]:
        """A progress bar, unless the status has the terminal."""
        return progress_bar(label) if self._interval is None else contextlib.nullcontext()

    def stop(self) -> None:
        """From here on, the receiver is the caller's alone."""
        with self._turn:
            self._ended = True
            self._turn.notify()

    def report_rest(self) -> None:
        """The last stretch, once the receiver has finished."""
        if self._watched and ((last := self._watched.status()).photons or last.frames):
            if self._dark:
                self._carry(last)
                last = _no_light(self._time, 0)
            self._report(last)

    def _wait(self, interval: float) -> None:
        with self._turn:
            while not self._ended:
                if (left := self._due - time.monotonic()) > 0:
                    self._turn.wait(left)
                    continue
                status = self._watched.status() if self._watched else _no_light(0, 0)
                self._stalled, self._dark = True, bool(self._watched) and not status.photons
                if not (status.photons or status.seconds):
                    self._carry(status)
                    status = _no_light(self._time + interval, interval)
                self._report(status)
                self._due = max(self._due + interval, time.monotonic() + interval / 2)

    def _carry(self, status: Status) -> None:
        self._photons += status.photons
        self._frames += status.frames

    def _report(self, status: Status) -> None:
        self._carry(status)
        now = None if status.time is None else max(status.time, self._time + (status.seconds or 0))
        status = dataclasses.replace(status, time=now, photons=self._photons, frames=self._frames)
        self._time, self._photons, self._frames = now or self._time, 0, 0
        with contextlib.suppress(OSError):  # a terminal that has gone must not end the work
            self._show(status)


def _no_light(end: float, seconds: float) -> Status:
    return Status("no light", end, seconds, 0, 0.0, locked=False)


def _tags_before(piece: Piece, tick: int) -> int:
    return len(piece.values) if tick >= 2**63 else int(np.searchsorted(piece.values, tick))


def _print_line(status: Status) -> None:
    sys.stderr.write(json.dumps(status.to_dict(), allow_nan=False) + "\n")
    sys.stderr.flush()


@contextlib.contextmanager
def _panel() -> Iterator[Callable[[Status], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.panel import Panel
    from rich.text import Text

    def show(status: Status) -> None:
        rows = [
            (name.removesuffix("_ppm").replace("_", " "), cell(value) + unit * (value is not None))
            for name, value in status.to_dict().items()
            if name not in ("state", "seconds", "photons", "locked", "clock_ppm_std")
            for unit in [_UNITS.get(name, "")]
        ]
        colour = {"locked": "green", "searching": "yellow", "no light": "red"}[status.state]
        panel = Panel(Text(Table(rows).text()), title=status.state, border_style=colour, width=44)
        live.update(panel, refresh=True)

    with Live(console=Console(stderr=True), auto_refresh=False, redirect_stdout=False) as live:
        yield show
