"""What the bit error tester reports."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync._support.tables import Table
from photonsync._tester.tally import Blocks, Tally
from photonsync._theory.bit_errors import least_ber
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation
from photonsync._values.result import Result

_TAIL = 0.025  # on each side of the interval


class Eye(NamedTuple):
    """The first of the light, sorted by what was sent. Each array has a row for dark and for lit.

    `folded` is the photons a slot at the `places`, in slots from such a slot's boundary. `counts`
    is the photons in each such slot.
    """

    places: NDArray[np.float64]
    folded: NDArray[np.float64]
    counts: tuple[NDArray[np.int64], NDArray[np.int64]]


@dataclass(frozen=True)
class ErrorBlock(Result):
    """A stretch that begins `start` symbols, or `time` seconds, into the capture.

    `ber` is None if none of its bits were counted.
    """

    start: float
    time: float | None
    bits: int
    errors: int
    ber: float | None


@dataclass(frozen=True)
class BitErrors(Result):
    """`errors` wrong `bits`, which is the rate `ber`.

    `ber_low` to `ber_high` is its 95% interval, wider where errors come in bursts. `ber_limit` is
    the least that any receiver could reach in steady light of the `signal` and `background` that
    were measured. It allows for detectors and short pulses, but not for smear or dead time.

    `symbol_rate` is measured too, if the capture has a time base. For counts, `chips` is the bins
    in a slot. `slips` counts the changes of the pattern's phase, and `inverted` says whether 0
    was sent as 1. `uncounted` is about how many bits passed while the pattern was not seen.
    `frames` is how many were compared. `blocks` has the errors over time.

    `learned` has the impairments that the light showed, and `link` is the one that it was read on.
    """

    symbol_rate: float | None
    chips: float | None
    signal: float
    background: float
    bits: int
    errors: int
    ber: float
    ber_low: float
    ber_high: float
    ber_limit: float
    slips: int
    inverted: bool
    uncounted: int
    frames: int | None
    learned: Mapping[str, Any] = field(hash=False)
    blocks: tuple[ErrorBlock, ...]
    link: Link = field(repr=False)
    eye: Eye = field(repr=False, compare=False)

    _formats: ClassVar[Mapping[str, str]] = {"symbol_rate": ".8g", "chips": ".8g"}

    def _tables(self) -> list[Table]:
        return super()._tables()[:1]

    @classmethod
    def of(
        cls,
        tally: Tally,
        blocks: Blocks,
        scheme: Modulation,
        *,
        symbol: float,
        length: float,
        link: Link,
        **others: Any,
    ) -> BitErrors:
        """`symbol` and the capture's `length` are in the blocks' unit of time."""
        signal, background = tally.mean("signal"), tally.mean("background")
        blocks.cover(length)
        rate = others["symbol_rate"]
        used = blocks.counts[:, : math.floor(length / blocks.width) + 1].T.tolist()
        starts = (blocks.width * index / symbol for index in range(len(used)))
        low, high = interval(blocks, scheme)
        return cls(
            signal=signal,
            background=background,
            bits=tally.bits,
            errors=tally.errors,
            ber=tally.errors / tally.bits,
            ber_low=low,
            ber_high=high,
            ber_limit=least_ber(link, signal, background, scheme),
            blocks=tuple(
                ErrorBlock(
                    start, rate and start / rate, bits, errors, errors / bits if bits else None
                )
                for start, (bits, errors) in zip(starts, used, strict=True)
            ),
            link=link,
            **others,
        )


def interval(blocks: Blocks, scheme: Modulation) -> tuple[float, float]:
    """The Clopper-Pearson interval, with fewer effective bits if errors come in bursts."""
    from scipy.special import betaincinv

    bits, errors = blocks.counts[:, blocks.counts[0] > 0]
    rate = errors.sum() / bits.sum()
    # A wrong symbol takes so many bits with it, on average over those bits.
    burst = (scheme.bits + 1) / 2
    if 0 < rate < 1 and (free := len(bits) - 1):
        scatter = np.sum((errors - rate * bits) ** 2) / (rate * (1 - rate) * bits.sum())
        scatter *= len(bits) / free
        if scatter > burst * (1 + 3 * math.sqrt((2 + len(bits) / errors.sum()) / free)):
            burst = scatter
    wrong, right = errors.sum() / burst, (bits.sum() - errors.sum()) / burst
    return (
        float(betaincinv(wrong, right + 1, _TAIL)) if wrong else 0.0,
        float(betaincinv(wrong + 1, right, 1 - _TAIL)) if right else 1.0,
    )
