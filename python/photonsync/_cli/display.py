"""What commands print: results on standard output, progress on standard error."""

import contextlib
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from photonsync._support.progress import Progress
from photonsync._support.tables import Table
from photonsync._values.result import plain

_NEGLIGIBLE_MISSES = 1e-6  # lower rates are sampled too briefly for their digits to mean much


def print_json(result: Any) -> None:
    """Print a result or a mapping as one line of strict JSON."""
    print(json.dumps(plain(result), allow_nan=False), flush=True)


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> None:
    """Print aligned columns that are never wrapped or cut. Floats get four significant digits."""
    if text := Table(list(rows), header).text():
        print(text)


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A callback that draws a bar with the time left on a terminal, or None in a pipe."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


def miss_text(rate: float | None, stderr: float | None, false_alarm: float | None) -> str:
    """A predicted miss rate, as `analyze` and `design` print it."""
    if rate is None or stderr is None:
        return "not predicted: too many photons to sample"
    if 10 * (rate + 2 * stderr) < _NEGLIGIBLE_MISSES:  # so low a rate is only roughly known
        return f"under {_NEGLIGIBLE_MISSES:g}, at false_alarm {false_alarm:g}"
    return f"{rate:.2g} +/- {stderr:.1g}, at false_alarm {false_alarm:g}"
