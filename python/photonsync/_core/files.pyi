import numpy as np
from numpy.typing import NDArray

class Discriminator:
    def __init__(self, threshold: float, hysteresis: float, /) -> None: ...
    def push(self, samples: NDArray[np.float64], /) -> NDArray[np.float64]: ...

def joined(values: NDArray[np.uint8 | np.int64 | np.float32], between: str, /) -> str: ...
def reals(
    cells: NDArray[np.bytes_], point: str, /
) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """The values, and the fault of each: 0 none, 1 no number, 2 a fraction, 3 out of range."""

def wholes(
    cells: NDArray[np.bytes_], point: str, decimals: int, origin: int, rounded: bool, /
) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    """The same for `value * 10**decimals - origin`, exactly."""
