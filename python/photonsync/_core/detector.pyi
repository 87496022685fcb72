from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from photonsync._values.link import Link, Ties
from photonsync._values.preamble import Preamble

# The fields of a frame by name, without those that are empty or unmeasured.
Row: TypeAlias = dict[str, Any]

def least_false_alarm(preamble: Preamble, score: float, /) -> float: ...

class Detector:
    def __init__(
        self,
        preamble: Preamble,
        link: Link,
        chips: float,
        ticks: float,
        tick_phase: float,
        bayes: bool,
        ties: Ties,
        false_alarm: float,
        payload: int,
        rate_tolerance: float,
        period: float,
        /,
    ) -> None: ...
    def push_counts(self, counts: NDArray[Any], /) -> list[Row]: ...
    def push_tags(
        self, tags: NDArray[np.int64], channels: NDArray[np.uint8] | None, /
    ) -> list[Row]: ...
    def advance(self, tick: int, /) -> list[Row]: ...
    def finish(self) -> list[Row]: ...
    def reset(self) -> None: ...
    def threshold(self) -> float: ...
    def delay(self) -> float: ...
    def summary(self) -> dict[str, Any]: ...
    def save(self) -> bytes: ...
    def restore(self, saved: bytes, /) -> None: ...
