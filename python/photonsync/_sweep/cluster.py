"""A Dask cluster as a pool of workers."""

import contextlib
import logging
import os
import pickle
import pkgutil
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from photonsync import _core
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._sweep.pool import Pool
from photonsync._sweep.tasks import VersionError, check_version

_SCHEDULER = "the Dask scheduler"
# A function of the standard library travels by name, and runs where photonsync is missing.
_ASK_VERSION = (pkgutil.resolve_name, "photonsync:__version__")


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
    from distributed import KilledWorker

    cluster = _Cluster(client)
    if not cluster.threads():
        warn("the Dask scheduler has no workers yet; the sweep waits for them")

    def cores() -> int:
        present = cluster.threads()
        return workers or present

    return Pool(cluster.submit, cores, (KilledWorker,))


class _Cluster:
    """Nothing is sent as bytecode, which would crash a machine with another Python."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked: set[str] = set()
        with self._reaching_scheduler():
            _check_python(_SCHEDULER, client.get_versions()["scheduler"])
            try:
                version = client.run_on_scheduler(*_ASK_VERSION)
            except (ImportError, AttributeError):
                version = None
            check_version(_SCHEDULER, version, _core.base.version())
            self._executor = client.get_executor(pure=False)

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # Dask's own pickler, which can send the user's lambdas and a notebook's functions.
        import cloudpickle  # type: ignore[import-untyped]

        # A worker that has just joined is not checked yet. Were Dask to unpickle our task there
        # without photonsync, the worker would die; like this, the task fails and we learn why.
        sealed = cloudpickle.dumps(_Call(task, arguments))
        with self._reaching_scheduler():
            future: Future[Any] = self._executor.submit(pickle.loads, sealed)
        return future

    def threads(self) -> int:
        """The threads of all workers, once the new ones have been checked."""
        with self._reaching_scheduler():
            present = self._client.nthreads()
            if joined := present.keys() - self._checked:
                self._check_workers(joined)
        return int(sum(present.values()))

    def _check_workers(self, joined: set[str]) -> None:
        everyone = self._client.get_versions()["workers"]
        found = {address: everyone[address] for address in joined if address in everyone}
        for address, versions in found.items():
            _check_python(f"the worker {address}", versions)
        if not found:
            return
        # Dask knows only what is installed, and a source tree on the path may stand before that.
        answers = self._client.run(*_ASK_VERSION, workers=list(found), on_error="return")
        for address, answer in answers.items():
            if isinstance(answer, str | ImportError | AttributeError):  # else it has just left
                version = answer if isinstance(answer, str) else None
                check_version(f"the worker {address}", version, _core.base.version())
                self._checked.add(address)

    @contextlib.contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        gone = InputError(
            "the Dask scheduler is gone: the connection to it was lost. Once it is back, the same "
            "sweep carries on"
        )
        if self._client.status != "running":
            raise gone
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a client that is closing raises errors of many kinds
            if isinstance(error, OSError) or self._client.status != "running":
                raise gone from error
            raise


@dataclass(frozen=True)
class _Call:
    """Unpickling it makes the call."""

    task: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.task, self.arguments


def _check_python(machine: str, versions: Any) -> None:
    """Dask needs one minor version of Python throughout."""
    found = ".".join(versions["host"]["python"].split(".")[:2])
    ours = f"{sys.version_info.major}.{sys.version_info.minor}"
    if found != ours:
        raise VersionError(
            f"{machine} runs Python {found}, but the sweep runs Python {ours}; "
            "use the same Python everywhere and start the cluster again"
        )
