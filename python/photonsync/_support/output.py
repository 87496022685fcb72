"""Writing files: whole or not at all, or a row at a time."""

import contextlib
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from photonsync._support import signals
from photonsync._support.errors import InputError, warn
from photonsync._support.streams import descriptor_of, write_through

PathLike = str | os.PathLike[str]

# Seconds between tries. On Windows, a virus scanner holds each new file for a moment.
_PAUSES = (0.01, 0.03, 0.1, 0.3)

# Endings by which people and programs expect one format. Others, such as .txt and .dat, name none.
_FORMAT_ENDINGS = (
    r"csv|tsv|jsonl?|ndjson|toml|ya?ml|xml|html?|xlsx?|ods|np[yz]|mat|h5|hdf5?|nc|fits|ptu|tdms|wav"
    r"|parquet|feather|arrow|pkl|pickle|rds|sqlite3?|db|gz|bz2|xz|zst|lz4|zip|7z|tar|tgz"
    r"|png|svg|pdf|eps|jpe?g|gif|bmp|tiff?|webp|h|hpp|coe"
)


class UnsavedError(InputError):
    """A file could not be replaced. Its new content is whole, in the file `spare`."""

    spare: Path


def spare_of(path: Path) -> Path:
    """Where new content waits while `path` cannot be replaced."""
    return path.with_name(f"{path.stem}.unsaved{path.suffix}")


@contextlib.contextmanager
def whole_file(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only once the block has finished without error.

    Standard output (`-`), a device or a pipe cannot be replaced, and is written through.
    """
    target = Path(path)
    with _writing(path):
        if _is_stream(path):
            with _open_stream(path) as file:
                yield file
            return
        target = target.resolve()
        draft = target.with_name(f".photonsync-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                alike = _make_like(target, draft, file.fileno())
                yield file
                _sync(file)
            with signals.held():
                if not (alike and _replace(draft, target)):
                    _overwrite(target, draft)
        except UnsavedError:  # the draft may be its spare
            raise
        except BaseException:
            draft.unlink(missing_ok=True)
            raise


class GrowingFile:
    """A file that holds each write at once, so that `kill -9` loses none.

    An old file of that name stays as it is until the first write.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._file: BinaryIO | None = None
        self._unsaved: UnsavedError | None = None

    def write(self, data: bytes) -> None:
        """Add all of `data` or, on a full disk, none."""
        with _writing(self._path):
            if self._file is None and _is_stream(self._path):
                self._file = _open_stream(self._path)
            if self._file is None:
                self._file = self._begin(data)
                return
            size = self._file.tell() if self._file.seekable() else None
            try:
                while data:
                    data = data[self._file.write(data) :]
                self._file.flush()
            except OSError:
                if size is not None:
                    self._file.truncate(size)
                raise

    def close(self) -> None:
        """Raises `UnsavedError` if the writes had to go to a spare."""
        if self._file is not None:
            with _writing(self._path), self._file:
                if not _is_stream(self._path):
                    _sync(self._file)
        if self._unsaved:
            raise self._unsaved

    def _begin(self, data: bytes) -> BinaryIO:
        try:
            with whole_file(self._path) as file:
                file.write(data)
        except UnsavedError as error:
            warn(str(error))
            self._unsaved = error
        return Path(self._unsaved.spare if self._unsaved else self._path).open("ab", buffering=0)


@contextlib.contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _is_stream(path: PathLike) -> bool:
    return descriptor_of(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def _open_stream(path: PathLike) -> BinaryIO:
    descriptor = descriptor_of(path)
    return Path(path).open("wb") if descriptor is None else write_through(descriptor)


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def _make_like(target: Path, draft: Path, descriptor: int) -> bool:
    """Give the draft the owner, group and permissions of the target. False if we may not."""
    if not target.exists():
        return True
    old, new = target.stat(), os.fstat(descriptor)
    shutil.copymode(target, draft)
    if sys.platform != "win32" and (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        try:
            os.fchown(descriptor, old.st_uid, old.st_gid)
        except OSError:
            return False
    return True


def _replace(draft: Path, target: Path) -> bool:
    """False if the target will not give way, as on Windows while another program has it open."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            os.replace(draft, target)
            return True
    return False


def _overwrite(target: Path, draft: Path) -> None:
    """Copy the draft into the target. Until that is done, the draft is kept as its spare."""
    spare = spare_of(target)
    try:
        os.replace(draft, spare)
    except OSError:
        spare = draft
    try:
        with spare.open("rb") as source, target.open("r+b") as file:
            _make_room(file, os.fstat(source.fileno()).st_size)
            shutil.copyfileobj(source, file)
            file.truncate()
            _sync(file)
    except OSError as error:
        unsaved = UnsavedError(
            f"cannot write {target} ({error.strerror}), so its new content is in {spare}; close "
            "any program that has the file open"
        )
        unsaved.spare = spare
        raise unsaved from error
    spare.unlink()


def _make_room(file: BinaryIO, size: int) -> None:
    """Grow the file first, so that a full disk is met before any old byte is changed."""
    descriptor, block = file.fileno(), 1 << 20
    old = end = os.lseek(descriptor, 0, os.SEEK_END)
    try:
        while end < size:
            end += os.write(descriptor, bytes(min(block, size - end)))
    except BaseException:
        os.ftruncate(descriptor, old)
        raise
    os.lseek(descriptor, 0, os.SEEK_SET)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with whole_file(path) as file:
        file.write(text.encode())


def ending_of(path: PathLike, streamed: str) -> str:
    """The ending that names a file's format. Standard output has none, and gets `streamed`."""
    return Path(path).suffix.lower() or (streamed if descriptor_of(path) is not None else "")


def check_ending(path: PathLike, *own: str) -> None:
    """Refuse a name that promises another format than those of the `own` endings."""
    ending = Path(path).suffix.lower()
    if ending not in own and re.fullmatch(_FORMAT_ENDINGS, ending[1:]):
        raise InputError(
            f"{path} ends in {ending}, a format that is not written here; give a name that ends "
            f"in {' or '.join(own)}"
        )


def make_folder(path: PathLike) -> Path:
    """Make a folder for several files, unless it is there."""
    if descriptor_of(path) is not None:
        raise InputError(f"several files cannot go to the stream {path}; name a folder")
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {path}: {error.strerror}; choose another place"
        ) from error
    return Path(path)


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, before any work."""
    if descriptor_of(path) is not None:
        return
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; name a file in it")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}; make it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied; choose another place")
