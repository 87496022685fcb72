"""Writing files: whole or not at all, or a row at a time."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO, cast

from boltons.fileutils import atomic_save

from photonsync._support.errors import InputError
from photonsync._support.streams import descriptor_of, write_through

PathLike = str | os.PathLike[str]

_MOST_IN_MEMORY = 1 << 20
# Endings by which people and programs expect one format. Others, such as .txt and .dat, name none.
_FORMAT_ENDINGS = (
    r"csv|tsv|jsonl?|ndjson|toml|ya?ml|xml|html?|xlsx?|ods|np[yz]|mat|h5|hdf5?|nc|fits|ptu|tdms|wav"
    r"|parquet|feather|arrow|pkl|pickle|rds|sqlite3?|db|gz|bz2|xz|zst|lz4|zip|7z|tar|tgz"
    r"|png|svg|pdf|eps|jpe?g|gif|bmp|tiff?|webp|h|hpp|coe"
)


class UnsavedError(InputError):
    """A file could not be replaced. Its new content is whole, in the file `draft`."""

    draft: Path


@contextlib.contextmanager
def whole_file(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only once the block has finished without error.

    Standard output (`-`), a device or a pipe cannot be replaced, and is written through.
    """
    with writing(path):
        if is_stream(path):
            with _open_stream(path) as file:
                yield file
            return
        target = Path(path).resolve()
        draft = target.with_name(f".photonsync-{os.urandom(6).hex()}.tmp")
        saver = atomic_save(str(target), part_file=draft.name, rm_part_on_exc=False)
        whole = False
        try:
            with saver as part:
                file = cast(BinaryIO, part)
                yield file
                file.flush()
                _keep_owner(target, file)
                whole = True
        except BaseException as error:
            if saver.part_file:  # an error while it syncs leaves it open, and Windows then keeps it
                with contextlib.suppress(OSError):
                    cast(BinaryIO, saver.part_file).close()
            if not (whole and isinstance(error, OSError)):
                draft.unlink(missing_ok=True)
                raise
            unsaved = UnsavedError(
                f"cannot replace {path}, so its new content is in {draft}; close any program that "
                "has the file open, and put that one in its place"
            )
            unsaved.draft = draft
            raise unsaved from error


class GrowingFile:
    """A file that holds each write at once, so that `kill -9` loses none.

    An old file of that name stays as it is until the first write.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._file: BinaryIO | None = None

    def write(self, data: bytes) -> None:
        """Add all of `data` or, on a full disk, none."""
        with writing(self._path):
            if self._file is None and is_stream(self._path):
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
        """Put all that was written on the disk."""
        if self._file is not None:
            with writing(self._path), self._file:
                if not is_stream(self._path):
                    _sync(self._file)

    def _begin(self, data: bytes) -> BinaryIO:
        with whole_file(self._path) as file:
            file.write(data)
        return Path(self._path).open("ab", buffering=0)


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """The system's errors in the block become one that names the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def is_stream(path: PathLike) -> bool:
    """Whether a path is a descriptor, a device or a pipe, which cannot be replaced."""
    return descriptor_of(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def _open_stream(path: PathLike) -> BinaryIO:
    descriptor = descriptor_of(path)
    return Path(path).open("wb") if descriptor is None else write_through(descriptor)


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def _keep_owner(target: Path, file: BinaryIO) -> None:
    """Only an administrator may give a file away, so another user's becomes ours."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            old = target.stat()
            os.fchown(file.fileno(), -1, old.st_gid)
            os.fchown(file.fileno(), old.st_uid, -1)


def spool_for(path: PathLike) -> IO[bytes]:
    """A nameless file for what is to go to `path`. It lies beside that, as /tmp may be memory."""
    folder = None if is_stream(path) else str(Path(path).resolve().parent)
    return tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY, dir=folder)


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
    if not os.access(target if is_stream(path) else target.resolve().parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied; choose another place")
    try:
        if target.is_file():
            target.open("r+b").close()
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; close any program that has it open, or "
            "choose another place"
        ) from error
