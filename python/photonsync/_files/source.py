"""The bytes of a capture: a file or a pipe, perhaps compressed, read from front to back."""

import contextlib
import importlib
import io
import os
import select
import stat
import sys
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Any, BinaryIO

from photonsync._support import checks, signals
from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike

# Not through xopen: its gzip reader drops the rows that it has decoded when a file is cut off.
_COMPRESSIONS = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}


class Stream(io.BufferedIOBase):
    """Bytes with look-ahead. On a pipe, `read1` waits only for the first byte."""

    def __init__(self, source: "Source", file: Any, raw: Any = None, size: int = 0) -> None:
        self._source, self._file, self._raw, self._size = source, file, raw or file, size
        self._ahead = b""
        self.ended = False
        """Whether the end has been seen; bytes that were peeked at may remain."""

    def peek(self, least: int, most: int = 0) -> bytes:
        """What lies ahead: `least` bytes unless it ends first, and what more is ready."""
        parts, size = [self._ahead], len(self._ahead)
        while size < least and not self.ended:
            parts.append(self._fetch(max(least, most) - size))
            size += len(parts[-1])
        self._ahead = b"".join(filter(None, parts))  # a lone part is not copied
        return self._ahead

    def read1(self, size: int = -1, /) -> bytes:
        """At most `size` bytes, and none only at the end."""
        size = size if size >= 0 else 1 << 20
        return self._take(self.peek(1 if self._source.live else size, size), size)

    def read(self, size: int | None = -1, /) -> bytes:
        """`size` bytes, unless the stream ends first."""
        size = size if size is not None and size >= 0 else 1 << 20
        return self._take(self.peek(size), size)

    def skip(self, size: int) -> None:
        """Pass over `size` bytes."""
        if self._file is self._raw and self._size and size > len(self._ahead):
            self._file.seek(min(self._file.tell() + size - len(self._ahead), self._size))
            self._ahead = b""
            return
        while size > 0 and (passed := self.read(min(size, 1 << 22))):
            size -= len(passed)

    def readable(self) -> bool:
        return True

    @property
    def done(self) -> float | None:
        """The share that has been read, if the size is known."""
        return min(self._raw.tell() / self._size, 1.0) if self._size else None

    def _take(self, ahead: bytes, size: int) -> bytes:
        self._ahead = ahead[size:]
        return ahead[:size]

    def _fetch(self, size: int) -> bytes:
        name = self._source.name
        try:
            with signals.allowed():  # a pipe may never give more
                data: bytes = getattr(self._file, "read1", self._file.read)(min(size, 1 << 26))
        except EOFError:
            self._source.warn(
                f"{name} is cut off inside its compressed data; reading what is whole"
            )
            data = b""
        except _damage() as error:
            raise InputError(f"cannot read {name}: {error}; copy or record it again") from error
        self.ended = not data
        return data


def _damage() -> tuple[type[Exception], ...]:
    import lzma
    import zipfile

    return OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile


class Source:
    """Where the bytes come from. A `live` one, such as a pipe, can be read only once."""

    def __init__(self, path: PathLike | BinaryIO) -> None:
        self.path: str | None = None
        self.compression: str | None = None
        self.left_out: Counter[str] = Counter()
        """How many rows or records of each kind the latest reading passed over."""
        self._warned: set[str] = set()
        self._used = False
        if isinstance(path, str) and path == "-":
            self.name, pipe = "standard input", _standard_input()
        elif isinstance(path, str | os.PathLike):
            self.name = os.fspath(path)
            pipe = self._open_path()
            if stat.S_ISREG(os.fstat(pipe.fileno()).st_mode):
                pipe.close()
                self.path = os.path.abspath(path)
        elif hasattr(path, "read") and not isinstance(path, io.TextIOBase):
            self.name, pipe = str(getattr(path, "name", "the stream")), path
        else:
            raise checks.refuse("the capture", path, "a path, '-', or a file open in binary mode")
        self.live = self.path is None
        self._raw = pipe
        if self.live:
            _widen(pipe)
        self._pipe = self._unpacked(Stream(self, pipe)) if self.live else None

    @contextlib.contextmanager
    def look(self) -> Iterator[Stream]:
        """The stream from its start, to peek at."""
        if self._pipe is not None:
            yield self._pipe
            return
        with self._open_path() as file:
            size = os.fstat(file.fileno()).st_size
            yield self._unpacked(Stream(self, file, size=size), file, size)

    @contextlib.contextmanager
    def open(self) -> Iterator[Stream]:
        """The stream from its start, to read."""
        if self.live and self._used:
            raise InputError(f"{self.name} can be read only once; save it to a file first")
        self._used = True
        with self.look() as stream:
            yield stream

    def would_wait(self) -> bool:
        """Whether the next read may have to wait for a writer."""
        try:
            return self.live and not _has_bytes_ready(self._raw)
        except (OSError, ValueError, TypeError, AttributeError):  # it cannot be asked
            return True

    def plain_path(self, content: str) -> str:
        """The path, for a format whose reader must seek."""
        if self.path is None or self.compression:
            remedy = "decompress it" if self.compression else "save it to a file"
            raise InputError(f"{self.name} holds {content}, which cannot be streamed; {remedy}")
        return self.path

    def warn(self, message: str) -> None:
        """Warn once, however often the source is read."""
        if message not in self._warned:
            warn(message)
            self._warned.add(message)

    def _open_path(self) -> BinaryIO:
        try:
            return open(self.path or self.name, "rb")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot read {self.name}: {cause}; check the path") from error

    def _unpacked(self, stream: Stream, raw: Any = None, size: int = 0) -> Stream:
        start = stream.peek(1)
        for magic, module in _COMPRESSIONS.items():
            if start[:1] == magic[:1] and stream.peek(len(magic)).startswith(magic):
                self.compression = module
                return Stream(self, importlib.import_module(module).open(stream), raw, size)
        return stream


def _widen(pipe: BinaryIO) -> None:
    """A fast link is then read in fewer pieces, and its writer seldom has to wait."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError, AttributeError, ValueError):  # not a pipe, or not allowed
            fcntl.fcntl(pipe.fileno(), fcntl.F_SETPIPE_SZ, 1 << 20)


def _has_bytes_ready(file: BinaryIO) -> bool:
    try:
        descriptor = file.fileno()
    except (OSError, AttributeError):  # a stream in memory, or a reader of the caller's own
        return file.seekable()
    # Windows calls a pipe seekable, so only the kind of file tells the two apart.
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        return True
    if sys.platform == "win32":  # where select takes sockets only
        import _winapi
        import msvcrt

        return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0])
    return bool(select.select([descriptor], [], [], 0)[0])


def _standard_input() -> BinaryIO:
    if not hasattr(sys.stdin, "buffer") or sys.stdin.isatty():
        raise InputError("the capture is -, but nothing is piped in; pipe one, or name a file")
    return sys.stdin.buffer
