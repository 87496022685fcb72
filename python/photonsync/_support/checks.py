"""Argument checks. Each returns the value as a plain Python type or raises `InputError`."""

import contextlib
import functools
import math
import numbers
import reprlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync._support.errors import InputError

Option = TypeVar("Option", bound=str)


def refuse(name: str, value: Any, rule: str) -> InputError:
    """The error for a value that breaks a rule."""
    shown = value if isinstance(value, numbers.Real) else reprlib.repr(value)
    return InputError(f"{name} is {shown}, but must be {rule}")


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise refuse(name, value, "a number")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise refuse(name, number, "finite")
    if not low <= number <= high:
        rule = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise refuse(name, value, rule)
    return number


def positive(name: str, value: Any, high: float = math.inf) -> float:
    """A finite number above 0 and at most `high`."""
    number = real(name, value)
    if not 0 < number <= high:
        raise refuse(name, value, "above 0" + (f" and at most {high:g}" if high < math.inf else ""))
    return number


def whole(name: str, value: Any, low: int, high: int = 2**63 - 1) -> int:
    """A whole number from `low` to `high`. A float such as 1e6 counts."""
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_integer or real(name, value).is_integer()) or not low <= int(value) <= high:
        upper = f"to {high:,}" if high < 2**62 or value > high else "up"
        raise refuse(name, value, f"a whole number from {low:,} {upper}")
    return int(value)


def array(value: ArrayLike) -> NDArray[Any]:
    """The value as an array. A ragged one gets the object type, for the caller to refuse."""
    try:
        return np.asarray(value)
    except ValueError:
        return np.asarray(None)


def seed(value: Any) -> int:
    """A random seed."""
    return whole("seed", value, 0, 2**64 - 1)


def choice(name: str, value: Any, options: Sequence[Option]) -> Option:
    """One of a few words."""
    for option in options:
        if isinstance(value, str) and value == option:
            return option
    raise refuse(name, value, " or ".join(repr(option) for option in options))


def fits_in_memory(size: float, job: str, remedy: str) -> None:
    """Refuse a job that needs `size` bytes, if the machine cannot hold them."""
    limit = _memory_limit()
    if size > limit:
        raise InputError(
            f"{job} needs about {size / 1e9:,.1f} GB, but this machine can spare "
            f"{limit / 1e9:,.1f} GB; {remedy}"
        )


def _memory_limit() -> float:
    """Three quarters of the machine's memory, or of a cap that a shell or a container has set."""
    import psutil

    limits = [psutil.virtual_memory().total, *_group_limits()]
    if sys.platform != "win32":
        from resource import RLIMIT_AS, RLIMIT_DATA, getrlimit

        limits += [getrlimit(kind)[0] for kind in (RLIMIT_AS, RLIMIT_DATA)]
    return 0.75 * min(limit for limit in limits if limit > 0)


@functools.cache
def _group_limits() -> list[int]:
    """The caps of this process's control group and those above it, as Docker and SLURM set them."""
    limits = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if name := {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller):
                for folder in (Path(group), *Path(group).parents):
                    with contextlib.suppress(OSError, ValueError):  # no cap reads "max"
                        cap = Path(f"/sys/fs/cgroup/{controller}/{folder}", name).read_text()
                        limits.append(int(cap))
    return limits
