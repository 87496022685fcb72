import numpy as np
from numpy.typing import NDArray

from photonsync._support.progress import Progress
from photonsync._values.link import Link

def search(
    length: int,
    link: Link,
    max_slip: float,
    max_run: int,
    seed: int,
    quick: bool,
    progress: Progress | None,
    /,
) -> NDArray[np.uint8]: ...
def search_symbols(
    length: int, name: str, guard: int, seed: int, progress: Progress | None, /
) -> NDArray[np.uint8]: ...
def nearest_m_sequence(length: int, /) -> NDArray[np.uint8]: ...
