"""Workers, as a sweep sees them."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Pool:
    """`cores` says how many tasks can run now. It raises `InputError` if the pool is unfit.

    A task that ends with one of the errors in `lost` had its workers taken away under it.
    """

    submit: Callable[..., Future[Any]]
    cores: Callable[[], int]
    lost: tuple[type[BaseException], ...] = ()
