from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsync._values.link import Link
from photonsync._values.preamble import Preamble

class Timing:
    start: float
    std: float
    signal: float
    background: float
    misfit: float

class BayesTimer:
    peak_delay: float
    def __init__(self, preamble: Preamble, link: Link) -> None: ...
    def time_counts(
        self, counts: NDArray[np.uint8] | NDArray[np.uint64], chips: float, peak: float, /
    ) -> Timing: ...
    def time_tags(
        self,
        times: NDArray[np.float64],
        peak: float,
        channels: NDArray[np.uint8] | None = None,
        tick: float = 0.0,
        begin: float = ...,
        end: float = ...,
    ) -> Timing: ...

def link_check_fails(link: Link, misfits: Sequence[float], /) -> bool: ...
