"""When an impairment is significant."""

from typing import NamedTuple

CLEAR_GAIN = 12.5
"""The gain in log-likelihood that keeps an impairment: five standard deviations."""


class Measured(NamedTuple):
    """An estimate and its standard error, which is None if the frames cannot give one."""

    value: float
    stderr: float | None
