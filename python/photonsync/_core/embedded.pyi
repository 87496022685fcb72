import numpy as np
from numpy.typing import NDArray

from photonsync._values.link import Link, Ties
from photonsync._values.preamble import Preamble

def memory_size(length: int, chips: int) -> int: ...
def count_limit(length: int, chips: int) -> int: ...
def detect(
    counts: NDArray[np.uint16], preamble: Preamble, chips: int, threshold: int, ties: Ties
) -> NDArray[np.int64]: ...
def receive(
    counts: NDArray[np.uint16],
    slots: Preamble,
    chips: int,
    settings: tuple[int, int, int, int],
    ties: Ties,
) -> tuple[NDArray[np.int64], NDArray[np.int8], NDArray[np.uint8]]:
    """The starts in half chips, the soft bits, and 1 for each bit that ends a payload."""

def most_chip_counts(link: Link, /) -> float: ...

class Thresholds:
    def __init__(self, preamble: Preamble, link: Link, /) -> None: ...
    def at(self, value: int, /) -> tuple[float, float, float]:
        """The false alarms in darkness and in payload, and the share of frames missed."""
    def choose(self, false_alarm: float, /) -> tuple[int, str]:
        """The threshold, and a warning or nothing."""
