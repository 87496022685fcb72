"""One sweep to a file. The system drops the lock when its process dies, so none is ever stale.

The filelock library does not serve here: it leaves its file behind, cannot take over one that
another user left, and its lock passes to forked workers, which outlive a killed sweep.
"""

import contextlib
import errno
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from photonsync._support.errors import InputError, warn

# Record locks work over NFS and are not inherited by forked workers, but they do not keep one
# process's threads apart; this set does.
_held: set[Path] = set()
_held_guard = threading.Lock()


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Keep other sweeps off `path`. The lock is on a marker beside it, since `path` is replaced."""
    real = path.resolve()
    with _held_guard:
        if real in _held:
            raise _busy(path)
        _held.add(real)
    with contextlib.ExitStack() as stack:
        stack.callback(_held.remove, real)
        marker = real.with_name(f".{real.name}.lock")
        while True:
            descriptor, is_ours = _acquire(marker, path)
            if is_ours:
                stack.callback(_release, marker, descriptor)
                break
            # Another user's killed sweep left it. Our shared lock on it keeps that user out, and
            # the next marker keeps out everyone else.
            stack.callback(os.close, descriptor)
            marker = marker.with_name(f"{marker.name}+")
        yield


def _acquire(marker: Path, path: Path) -> tuple[int, bool]:
    """The locked marker, and whether the lock is exclusive, which takes the right to write it."""
    while True:
        try:
            descriptor, is_ours = _open(marker)
        except OSError as error:
            if not os.path.lexists(marker):
                raise InputError(f"cannot write beside {path}: {error.strerror}") from error
            raise InputError(
                f"cannot open {marker} ({error.strerror}); if no sweep is writing {path}, delete it"
            ) from error
        try:
            _lock(descriptor, shared=not is_ours)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                os.close(descriptor)
                raise _busy(path) from None
            warn(f"{path} is on a file system without locks; run only one sweep on it at a time")
            return descriptor, is_ours
        # The last holder may have removed the marker between our opening and locking it.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), marker.stat()):
                return descriptor, is_ours
        os.close(descriptor)


def _open(marker: Path) -> tuple[int, bool]:
    no_links = getattr(os, "O_NOFOLLOW", 0)
    while True:
        with contextlib.suppress(FileExistsError):
            descriptor = os.open(marker, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            if sys.platform != "win32":
                # Whatever the umask, so that anyone can take it over. It holds nothing.
                with contextlib.suppress(OSError):
                    os.fchmod(descriptor, 0o666)
            return descriptor, True
        with contextlib.suppress(FileNotFoundError):
            try:
                return os.open(marker, os.O_RDWR | no_links), True
            except PermissionError:
                return os.open(marker, os.O_RDONLY | no_links), False


def _lock(descriptor: int, *, shared: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def _release(marker: Path, descriptor: int) -> None:
    """POSIX must remove the marker while it is locked, or two sweeps could each lock their own.

    Windows removes no open file. There it goes after closing, unless the next sweep has it by then.
    """
    try:
        marker.unlink()
    except OSError:
        os.close(descriptor)
        with contextlib.suppress(OSError):
            marker.unlink()
    else:
        os.close(descriptor)


def _busy(path: Path) -> InputError:
    return InputError(f"another sweep is writing {path}; wait for it to end, or name another file")
