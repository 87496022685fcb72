from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from photonsync._support.progress import Progress
from photonsync._values.link import Link, Ties
from photonsync._values.preamble import Preamble

_Floats: TypeAlias = NDArray[np.float64]

def timing_error(
    preamble: Preamble,
    link: Link,
    ties: Ties,
    window: float | None,
    estimate: bool,
    progress: Progress | None,
    /,
) -> tuple[float, float, float, float, _Floats]: ...
def slip_risk(
    preamble: Preamble,
    link: Link,
    window: float | None,
    estimate: bool,
    progress: Progress | None,
    /,
) -> tuple[float, int, _Floats]: ...
def sample_slips(
    preamble: Preamble,
    link: Link,
    ties: Ties,
    window: float | None,
    trials: int,
    seed: int,
    progress: Progress | None,
    /,
) -> tuple[float, float, int]: ...
def miss_rate(
    preamble: Preamble,
    link: Link,
    false_alarm: float,
    clock_known: bool,
    precision: float,
    resolution: float,
    seed: int,
    progress: Progress | None,
    /,
) -> tuple[float | None, float | None, bool]: ...
def receiver_timing(
    preamble: Preamble,
    link: Link,
    false_alarm: float,
    trials: int,
    seed: int,
    progress: Progress | None,
    /,
) -> tuple[float, float, float]: ...
def moments(
    preamble: Preamble,
    link: Link,
    lags: NDArray[np.int64],
    reference: int,
    offset: float | None,
    progress: Progress | None,
    /,
) -> tuple[_Floats, _Floats, _Floats]: ...
