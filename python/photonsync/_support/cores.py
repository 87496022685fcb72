"""How much of the machine this process may use."""

import os

from photonsync._support import checks


def local_cores() -> int:
    """The number of cores. A batch job may own only some of the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The threads that were asked for, where None is every core."""
    return local_cores() if threads is None else checks.whole("threads", threads, 1, 4096)
