"""Outputs that are already open, such as standard output, and are named `-` or /dev/stdout."""

import io
import os
import sys
from typing import Any, BinaryIO

STANDARD_OUTPUT = 1
_MOST_LINKS = 40  # as many as Linux follows


def descriptor_of(path: str | os.PathLike[str]) -> int | None:
    """The open descriptor that a path stands for, if it does."""
    name = os.fspath(path)
    if name == "-":
        return STANDARD_OUTPUT
    own = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        if last.isdecimal() and os.path.realpath(folder) == own:
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


class _AppendOnly(io.RawIOBase):
    """It cannot seek: after the shell's `>>`, bytes go to the end wherever they were meant to."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return os.write(self._descriptor, data)


def write_through(descriptor: int) -> BinaryIO:
    """A file that adds to what the descriptor has had. Closing it leaves the descriptor open."""
    for text in (sys.stdout, sys.stderr):
        if text:
            text.flush()
    return io.BufferedWriter(_AppendOnly(descriptor))


def silence_stdout() -> None:
    """Drop all further printing, once its reader has gone. Python would complain at exit."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), STANDARD_OUTPUT)
