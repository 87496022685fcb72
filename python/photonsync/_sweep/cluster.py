"""A Dask cluster as a pool of workers."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import Any

from photonsync import _core
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._sweep.pool import Pool
from photonsync._sweep.tasks import check_version


@contextlib.contextmanager
def connect(scheduler: Any, workers: int | None) -> Iterator[Pool]:
    """The pool of a scheduler, given its address or the file that `dask scheduler` wrote."""
    if not isinstance(scheduler, str | os.PathLike) or not str(scheduler).strip():
        raise checks.refuse("scheduler", scheduler, "an address such as tcp://HOST:8786, or a file")
    try:
        import distributed
    except ImportError as error:
        raise InputError("a scheduler needs Dask: pip install 'photonsync[cluster]'") from error
    place = os.fspath(scheduler)
    is_file = os.path.isfile(place)
    if place.endswith(".json") and not is_file:
        raise InputError(f"there is no scheduler file {place}; start the scheduler first")
    make_client: Any = distributed.Client
    try:
        client = make_client(
            **{"scheduler_file" if is_file else "address": place}, set_as_default=False
        )
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {place} ({error}); check the address that "
            "`dask scheduler` printed"
        ) from error
    try:
        yield pool_of(client, workers)
    finally:
        _close_quietly(client)


def _close_quietly(client: Any) -> None:
    """A client whose scheduler died logs a traceback as it closes; our own error says enough."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = was_disabled


def pool_of(client: Any, workers: int | None) -> Pool:
    """The pool of a Dask client. Each count of its cores checks the workers that have joined."""
    ours = _core.base.version()
    checked: set[str] = set()

    # Nested, so that it travels as code and runs where photonsync is another version or missing.
    def installed_version() -> str | None:
        try:
            import photonsync
        except ImportError:
            return None
        return photonsync.__version__

    def threads() -> int:
        if client.status == "running":
            with contextlib.suppress(OSError):
                present = client.nthreads()
                if joined := list(present.keys() - checked):
                    versions = client.run(installed_version, workers=joined, on_error="ignore")
                    for address, version in versions.items():
                        check_version(f"the worker {address}", version, ours)
                    checked.update(joined)
                return int(sum(present.values()))
        raise InputError("the Dask scheduler is gone; once it is back, the same sweep carries on")

    def cores() -> int:
        present = threads()
        return workers or present

    if not threads():
        warn("the Dask scheduler has no workers yet; the sweep waits for them")
    check_version("the Dask scheduler", client.run_on_scheduler(installed_version), ours)
    return Pool(client.get_executor(pure=False).submit, cores)
