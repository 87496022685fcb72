from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from photonsync._core.timing import Timing
from photonsync._support.progress import Progress
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble

class LinkFit:
    def __init__(
        self,
        preamble: Preamble,
        cuts: Sequence[tuple[ArrayLike, ArrayLike, ArrayLike, float, float]],
        given: Link,
        bin: float,
        clock_ppm: float,
        threads: int,
        progress: Progress | None,
        /,
    ) -> None: ...
    def link(self) -> dict[str, Any]: ...
    def clock_error(self) -> float: ...
    def set_clock(self, ppm: float, /) -> None: ...
    def errors(self) -> dict[str, Any]: ...
    def timings(self) -> list[Timing]: ...

def waveform(preamble: Preamble, link: Link, times: ArrayLike, /) -> list[float]: ...
