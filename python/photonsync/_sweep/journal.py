"""The sweep file while a sweep has it.

Each row is a whole account of its point. News is appended as a further row, so a crash can harm
only the last line, and the file is now and then replaced by one with the latest rows alone.
While another program keeps the file from being replaced, as a spreadsheet does on Windows, all goes
to the draft that was to replace it.
"""

import contextlib
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike, UnsavedError, check_writable, whole_file
from photonsync._sweep.columns import HEADER, Row, format_row
from photonsync._sweep.reader import read_rows

_SYNC_SECONDS = 1.0
_LEAST_SLACK = 1 << 20


class Journal:
    """`rows` is what the file held when it was opened. Nothing is written before `begin`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows = read_rows(path, to_resume=True) if path.exists() and path.stat().st_size else []
        self._unsaved: UnsavedError | None = None
        self._lines: dict[str, bytes] = {}
        self._tidy_size = 0
        self._appended = 0
        self._synced = time.monotonic()

    def begin(self, rows: Iterable[Row]) -> None:
        """Write the rows of this sweep after the file's other points."""
        ours = _lines(rows)
        self._lines = _lines(row for row in self.rows if row["point"] not in ours) | ours
        self.rows = []
        self._rewrite()

    def append(self, rows: Iterable[Row]) -> None:
        """Record news of some points."""
        lines = _lines(rows)
        if not lines:
            return
        self._lines |= lines
        news = b"".join(lines.values())
        self._appended += len(news)
        try:
            with (self._unsaved.draft if self._unsaved else self.path).open("r+b") as file:
                file.seek(0, os.SEEK_END)
                file.write(news)
                if time.monotonic() - self._synced > _SYNC_SECONDS:
                    file.flush()
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()
        except OSError:
            # Without its outdated rows the file may fit after all.
            self._rewrite()
        if self._appended > max(_LEAST_SLACK, 2 * self._tidy_size):
            self._rewrite()

    def tidy(self) -> None:
        """Leave one row a point."""
        if self._appended or self._unsaved:
            self._rewrite()
        if self._unsaved:
            raise InputError(f"{self._unsaved}; the same sweep then carries on")

    def _rewrite(self) -> None:
        content = b"".join([HEADER.encode(), *self._lines.values()])
        earlier = self._unsaved
        try:
            with whole_file(self.path) as file:
                file.write(content)
        except UnsavedError as error:
            self._unsaved = error
        except InputError as error:
            raise InputError(
                f"{error}. What it holds is kept; once it can be written, the same sweep carries on"
            ) from error
        else:
            self._unsaved = None
        if earlier:
            earlier.draft.unlink(missing_ok=True)
        elif self._unsaved:
            warn(f"cannot replace {self.path} for now; close any program that has it open")
        self._tidy_size, self._appended = len(content), 0


def _lines(rows: Iterable[Row]) -> dict[str, bytes]:
    return {row["point"]: format_row(row).encode() for row in rows}


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Keep other sweeps off `path`. The lock is on a marker beside it, since `path` is replaced."""
    from filelock import FileLock, Timeout

    real = path.resolve()
    marker = real.with_name(f".{real.name}.lock")
    try:
        held = FileLock(marker, timeout=0, mode=0o666).acquire()
    except Timeout:
        raise InputError(
            f"another sweep is writing {path}; wait for it to end, or name another file"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot open {marker} ({error.strerror}); if no sweep is writing {path}, delete it"
        ) from error
    with held:
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # on Windows, it goes with the lock
                marker.unlink()


@contextlib.contextmanager
def open_journal(path: PathLike) -> Iterator[Journal]:
    """Lock and read a sweep file, and tidy it however the sweep ends."""
    target = Path(path)
    check_writable(target)
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a plain file, so no sweep could resume from it; name one")
    with exclusive(target):
        journal = Journal(target)
        try:
            yield journal
        except BaseException:
            with contextlib.suppress(InputError):
                journal.tidy()
            raise
        journal.tidy()
