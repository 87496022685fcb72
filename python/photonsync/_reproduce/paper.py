"""The settings and results that the paper prints. Nothing is computed from the results."""

from typing import NamedTuple

from photonsync._values.link import Link


class Group(NamedTuple):
    """A row of the paper's Table I, with its row of Table II."""

    number: int
    length: int
    alpha: float
    link: Link
    accepted: int
    rejected: int
    mean_p: float


GROUPS = (
    Group(1, 128, 0.707, Link(signal=10), 1476, 525, 0.1039499),
    Group(2, 256, 0.853, Link(signal=8), 1781, 220, 0.1940755),
)
REPETITIONS = 10_000
WINDOW = 10
SIGNIFICANCE = 0.05

WORST_LINK = Link(signal=5, background=1, chips=100)
MAX_SLIP = 1e-8

# By length: the α with the least bound, the threshold, and the α chosen (Table III).
ALPHAS = {128: (0.770, 0.719, 0.719), 256: (0.863, 0.853, 0.853), 512: (0.917, 0.913, 0.913)}

# The number of the paper's figure that each picture stands for, and what it shows.
FIGURES = {
    "peak_shape.png": (2, "The correlation peak at two values of α"),
    "mean_group1.png": (8, "The mean of the correlation, Group 1"),
    "mean_group2.png": (9, "The mean of the correlation, Group 2"),
    "variance_group1.png": (10, "The variance of the correlation, Group 1"),
    "variance_group2.png": (11, "The variance of the correlation, Group 2"),
    "covariance_group1.png": (12, "The covariance with the correlation at lag 0, Group 1"),
    "covariance_group2.png": (13, "The covariance with the correlation at lag 0, Group 2"),
    "mse_against_alpha_128.png": (14, "The timing MSE against α, at length 128"),
    "mse_against_alpha_256.png": (15, "The timing MSE against α, at length 256"),
}

# By length and α.
SIMULATED_MSE = {
    (128, 0.72): 3.449e-5,
    (128, 0.0): 9.750e-5,
    (256, 0.86): 1.368e-5,
    (256, 0.0): 2.632e-5,
}


def caption(picture: str) -> str:
    """The caption of one of `FIGURES`."""
    number, subject = FIGURES[picture]
    return f"Fig. {number} of the paper. {subject}"
