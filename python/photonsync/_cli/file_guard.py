"""Keeping a command's outputs off its inputs, and off each other."""

import contextlib
import functools
import itertools
import os
import stat
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from photonsync._support.errors import InputError
from photonsync._support.output import PathLike
from photonsync._support.streams import STANDARD_OUTPUT, descriptor_of

# The parameters, of any command, that may name a file. An input has what messages call it.
_INPUTS = {
    "capture": "capture",
    "preamble": "preamble",
    "link": "link",
    "spread": "impulse response",
    "data": "data",
    "pattern": "pattern",
    "sent": "bits sent",
    "grid": "grid",
    "file": "sweep",
}
_OUTPUTS = ("output", "plot", "llr")
_STANDARD_INPUT = 0
_PRINTED = {"standard output": STANDARD_OUTPUT, "standard error": 2}


def guarding_files(command: Callable[..., None]) -> Callable[..., None]:
    """Refuse files that clash. If one goes to standard output, the summary moves aside."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        paths = {f"--{name}": values[name] for name in _OUTPUTS if values.get(name)}
        streamed = [name for name, path in paths.items() if descriptor_of(path) == STANDARD_OUTPUT]
        json = [f"--{n.removeprefix('as_')}" for n in ("json", "as_json", "jsonl") if values.get(n)]
        if streamed and len(both := streamed + json) > 1:
            raise InputError(f"{' and '.join(both)} would be mixed on standard output; name a file")
        check_inputs_spared([*paths.values(), "-"], values)
        _check_outputs_apart(paths)
        with contextlib.redirect_stdout(sys.stderr if streamed else sys.stdout):
            command(**values)

    return run


def check_inputs_spared(outputs: Iterable[PathLike], values: Mapping[str, Any]) -> None:
    """Refuse an output that is a file which the command's `values` name as an input."""
    read = {}
    for name, called in _INPUTS.items():
        given = values.get(name)
        for path in given if isinstance(given, list | tuple) else [given]:
            if path == "-" and name == "capture":
                read[_identity(_STANDARD_INPUT)] = called
            elif path and os.path.isfile(path):
                read[_identity(path)] = called
    for path in outputs:
        if (written := _output_identity(path)) and written in read:
            shown = "to standard output" if str(path) == "-" else path
            raise InputError(
                f"writing {shown} would overwrite the {read[written]}; name another file"
            )


def _check_outputs_apart(paths: Mapping[str, PathLike]) -> None:
    written = {name: _output_identity(path) for name, path in paths.items()}
    pairs = list(itertools.combinations(written, 2))
    # What goes through a descriptor is added to what is printed there, and replaces none of it.
    pairs += itertools.product((n for n in paths if descriptor_of(paths[n]) is None), _PRINTED)
    written |= {name: _identity(descriptor) for name, descriptor in _PRINTED.items()}
    for one, other in pairs:
        if written[one] and written[one] == written[other]:
            raise InputError(
                f"{one} and {other} are both the file {paths[one]}, so one would overwrite the "
                "other; name another file"
            )


def _output_identity(path: PathLike) -> Hashable:
    descriptor = descriptor_of(path)
    return _identity(path if descriptor is None else descriptor)


def _identity(file: PathLike | int) -> Hashable:
    """The same for every name of a file, made or not. None for a pipe, a device or a folder."""
    with contextlib.suppress(OSError):
        found = os.stat(file)
        if not stat.S_ISREG(found.st_mode):
            return None
        if found.st_ino:  # some network drives number no file
            return found.st_dev, found.st_ino
    return None if isinstance(file, int) else os.path.normcase(os.path.realpath(file))
