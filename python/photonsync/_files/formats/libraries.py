"""Calling other projects' readers: those that may be missing, fail in any way, or crash."""

import contextlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import Any

from photonsync._files.source import Source
from photonsync._support.errors import InputError

_CHILD = f"import {__name__} as module; module.serve()"


@contextlib.contextmanager
def reading(source: Source, name: str, library: str) -> Iterator[None]:
    """Report that the library for a format is missing, or whatever error it runs into."""
    if importlib.util.find_spec(library) is None:
        raise InputError(
            f"{source.name} is a {name} file, which needs {library}; "
            "pip install 'photonsync[instruments]'"
        )
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        raise InputError(
            f"{source.name} is not a whole {name} file ({str(error)[:200]}); copy or save it again"
        ) from error


def in_child(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result from a process of its own, so that a crash is only an error."""
    import subprocess

    child = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD],
        input=pickle.dumps((function, arguments)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if child.returncode:
        raise RuntimeError("its reader crashed")
    result = pickle.loads(child.stdout)
    if isinstance(result, Exception):
        raise result
    return result


def serve() -> None:
    """The child's side. Whatever a library prints goes to standard error."""
    if sys.platform == "win32":  # where a crash would otherwise wait for a click
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_NOGPFAULTERRORBOX)
    with open(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            result = function(*arguments)
        except Exception as error:
            result = error if isinstance(error, InputError) else RuntimeError(str(error))
        pickle.dump(result, answer, pickle.HIGHEST_PROTOCOL)
