from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._simulate.experiment import Experiment
from photonsync._simulate.receiver import ReceiverExperiment
from photonsync._support.progress import Progress

FRACTION_BITS: int

def reach(experiment: Experiment, /) -> int: ...
def memory(experiment: Experiment, /) -> float: ...
def run(
    experiment: Experiment,
    first: int,
    count: int,
    threads: int,
    bins: int,
    errors: bool,
    moments: bool,
    correlations: bool,
    progress: Progress | None,
    /,
) -> dict[str, Any]: ...
def receiver_memory(experiment: ReceiverExperiment, /) -> float: ...
def frames_per_run(experiment: object, /) -> int: ...
def run_receiver(
    experiment: object,
    first: int,
    count: int,
    threads: int,
    bins: int,
    errors: bool,
    progress: Progress | None,
    data: NDArray[np.uint8] | None,
    /,
) -> dict[str, Any]: ...
def replay(experiment: Experiment, trial: int, /) -> tuple[NDArray[np.uint64], float, float]: ...
def recordings(experiment: Experiment, count: int, plain: bool, /) -> NDArray[np.uint64]: ...
def random_delays(seed: int, trial: int, normal: bool, scale: float, /) -> NDArray[np.uint32]: ...
def random_words(
    seed: int, trial: int, count: int, /
) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]: ...
