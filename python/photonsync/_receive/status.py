"""What a link is doing now."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from photonsync._values.result import Result

State = Literal["locked", "searching", "no light"]


@dataclass(frozen=True)
class Status(Result):
    """The latest stretch of input alone. What it did not show is None.

    It lasted `seconds`, and ended `time` seconds after the input began. It held `photons`, which
    is `count_rate` a second. `locked` says whether it had a frame, light in a payload, or the test
    pattern. `state` is "locked", "searching", or "no light" if there was no photon.

    `ber` is counted against a test pattern. Otherwise it is what the soft bits expect, or without
    a payload the least that the levels allow.
    """

    state: State
    time: float | None
    seconds: float | None
    photons: int
    count_rate: float | None
    locked: bool
    frames: int = 0
    signal: float | None = None
    background: float | None = None
    clock_ppm: float | None = None
    clock_ppm_std: float | None = None
    ber: float | None = None

    @classmethod
    def of(cls, time: float | None, seconds: float | None, seen: Mapping[str, Any]) -> Status:
        """From the other fields, of which NaN stands for None."""
        known = {name: value for name, value in seen.items() if not math.isnan(value)}
        photons = known["photons"]
        known["locked"] = bool(photons and known["locked"])
        state: State = "locked" if known["locked"] else "searching" if photons else "no light"
        rate = photons / seconds if seconds else None
        return cls(state, time, seconds, count_rate=rate, **known)
