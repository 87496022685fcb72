"""The user's own bits, and test patterns."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync import _core
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike

PRBS_ORDERS = (7, 9, 11, 15, 23, 31)

Bits: TypeAlias = NDArray[np.uint8]
BitsLike: TypeAlias = ArrayLike | PathLike


def as_bits(name: str, values: bytes | ArrayLike) -> Bits:
    """Bits in a row, or a row for each frame. Bytes give eight each, the highest first."""
    if isinstance(values, bytes | bytearray | memoryview):
        values = np.unpackbits(np.frombuffer(values, np.uint8))
    array = checks.array(values)
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf" or not array.size:
        raise checks.refuse(name, values, "bytes, or bits in a row or in a row for each frame")
    off = -1 if array.dtype.kind in "if" and array.min() == -1 else 0
    if (stray := np.flatnonzero((array != 1) & (array != off))).size:
        rule = f"{off} or 1; for bytes, use numpy.unpackbits"
        raise checks.refuse(f"bit {stray[0] + 1} of {name}", array.flat[stray[0]].item(), rule)
    bits: Bits = np.ascontiguousarray(array == 1).view(np.uint8)
    return bits


def typed_bits(text: str) -> Bits | None:
    """The bits of a text that holds only 0s and 1s, and spaces or commas between them."""
    if not re.fullmatch(r"[\s,;]*[01][01\s,;]*", text, re.ASCII):
        return None
    codes = np.frombuffer(text.encode(), np.uint8)
    bits: Bits = codes[(codes == ord("0")) | (codes == ord("1"))] - np.uint8(ord("0"))
    return bits


def scrambled(rows: Bits) -> Bits:
    """Payloads with the scrambler's sequence added, or taken off again."""
    return rows ^ np.resize(_core.tester.scrambler(), rows.shape[-1])


@dataclass(frozen=True, eq=False)
class Pattern:
    """A PRBS, or bits that repeat."""

    name: str
    period: int
    core: _core.tester.TestPattern = field(repr=False)

    @classmethod
    def prbs(cls, order: int) -> Pattern:
        """That of one of `PRBS_ORDERS`."""
        return cls(f"prbs{order}", 2**order - 1, _core.tester.TestPattern.prbs(order))

    @classmethod
    def of(cls, bits: Bits) -> Pattern:
        """These bits, over and over."""
        if bits.all() or not bits.any():
            raise InputError(
                f"the pattern's bits are all {bits.flat[0]}, but a clock needs both 0s and 1s"
            )
        core = _core.tester.TestPattern.of(bits.ravel())
        return cls(f"the pattern of {bits.size:,} bits", core.cycle().size, core)

    def first_bits(self, size: int) -> Bits:
        """As a transmitter sends them. A PRBS begins with its run of ones."""
        checks.fits_in_memory(2 * size, f"{size:,} bits of the pattern", "ask for fewer")
        return self.core.first_bits(size)


def in_payloads(bits: Bits, symbols: int, per_symbol: int, frames: int | None) -> Bits:
    """A row of so many `symbols` for each frame; with 0, the rows as they are.

    Zeros fill the last row. More `frames` than that takes begin again with the first.
    """
    width = symbols * per_symbol or bits.shape[-1] + -bits.shape[-1] % per_symbol
    if bits.ndim == 2 and symbols and not 0 <= width - bits.shape[1] < per_symbol:
        raise InputError(
            f"the data has rows of {bits.shape[1]:,} bits, but a payload of {symbols:,} symbols "
            f"holds {width:,}; leave payload out, or give the data in one row"
        )
    checks.fits_in_memory(2 * (bits.size + width), "the data", "use a shorter payload")
    if bits.ndim == 2:
        rows = np.pad(bits, ((0, 0), (0, width - bits.shape[1])))
    else:
        rows = np.pad(bits, (0, -bits.size % width)).reshape(-1, width)
    if frames is not None and frames < len(rows):
        rule = f"at least {len(rows):,} to hold the data's {bits.size:,} bits, or left out"
        raise checks.refuse("frames", frames, rule)
    return rows
