"""The share of the signal that leaks in off symbols, from frames that differ in brightness."""

import math
from collections.abc import Sequence

import numpy as np

from photonsync._calibrate.significance import CLEAR_GAIN, Measured


def measure_extinction(
    signals: Sequence[float], backgrounds: Sequence[float], lit_slots: int, dark_slots: int
) -> Measured:
    """A leak rises and falls with the signal, and a background does not.

    In steady light the two cannot be told apart, and make no difference; the error is then None.
    """
    keyed, steady = np.array([signals, backgrounds])
    # Both are measured from the same dark slots, so their noise goes opposite ways.
    shared = float(steady.mean()) / dark_slots
    noise = shared + float((keyed + steady).mean()) / lit_slots
    spread = float(keyed.var(ddof=1)) - noise
    if spread < 3 * noise:
        return Measured(0.0, None)
    slope = (float(np.cov(keyed, steady)[0, 1]) + shared) / spread
    misses = (steady - steady.mean() - slope * (keyed - keyed.mean())) * (keyed - keyed.mean())
    error = math.sqrt(float(misses.var(ddof=1)) / (len(keyed) - 2)) / spread
    if slope < math.sqrt(2 * CLEAR_GAIN) * error:
        return Measured(0.0, error)
    # No more can leak than the off symbols hold.
    slope = min(slope, float(steady.mean() / keyed.mean()))
    return Measured(slope / (1 + slope), error / (1 + slope) ** 2)
