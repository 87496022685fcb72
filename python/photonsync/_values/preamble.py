"""The on-off pattern that opens a frame."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from photonsync._support import checks, units
from photonsync._support.errors import InputError

MIN_LENGTH = 2
MAX_LENGTH = 65_536

PreambleLike: TypeAlias = "Preamble | str | ArrayLike"


@dataclass(frozen=True, init=False, repr=False)
class Preamble:
    """A sequence of bits, first sent first.

    It is made from text (bits, ±1, or `0x` and hex digits with the first bit highest; spaces and
    commas may separate them) or from a sequence of 0 and 1, or of ±1.

    `symbol_rate` is the rate that it was saved with, if any. Functions that need a rate use it when
    they are given none. It takes no part in comparing preambles.

    >>> Preamble("0xA5")
    Preamble('10100101')
    >>> Preamble([1, -1, 1, 1]).edges
    4
    """

    bits: str
    symbol_rate: float | None = field(default=None, compare=False)

    def __init__(self, bits: PreambleLike, symbol_rate: units.Rate | None = None) -> None:
        rate = units.rate("symbol_rate", symbol_rate)
        if isinstance(bits, Preamble):
            text, rate = bits.bits, rate or bits.symbol_rate
        else:
            text = _parse_text(bits) if isinstance(bits, str) else _parse_values(bits)
        check_length(len(text))
        if "1" not in text:
            raise InputError("the preamble is all zeros, but must have an on symbol to be seen")
        object.__setattr__(self, "bits", text)
        object.__setattr__(self, "symbol_rate", rate)

    @property
    def ones(self) -> int:
        """The number of on symbols."""
        return self.bits.count("1")

    @property
    def edges(self) -> int:
        """The changes of level, counting darkness before and after."""
        return 2 * f"0{self.bits}".count("01")

    @property
    def longest_run(self) -> int:
        """The most equal bits in a row."""
        return max(len(list(run)) for _, run in itertools.groupby(self.bits))

    def __len__(self) -> int:
        return len(self.bits)

    def __iter__(self) -> Iterator[int]:
        return map(int, self.bits)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        # Signed, so that 2 * bits - 1 gives ±1.
        values = np.frombuffer(self.bits.encode(), np.int8) - ord("0")
        return values.astype(np.int64 if dtype is None else dtype)

    def __str__(self) -> str:
        return self.bits

    def __repr__(self) -> str:
        return f"Preamble({self.bits!r})"


def check_length(length: Any) -> int:
    """A preamble length within the limits."""
    return checks.whole("the preamble's length", length, MIN_LENGTH, MAX_LENGTH)


def _parse_text(text: str) -> str:
    words = re.findall(r"[^\s,;_\[\]]+", text.lower().replace("\N{MINUS SIGN}", "-"))
    if words and words[0].startswith("0x"):
        digits = "".join(word.removeprefix("0x") for word in words)
        if stray := re.search(r"[^0-9a-f]", digits):
            raise checks.refuse("a preamble digit", stray[0], "0-9 or a-f after 0x")
        return "".join(f"{int(digit, 16):04b}" for digit in digits)
    if re.fullmatch(r"[01]*", joined := "".join(words)):
        return joined
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) < MIN_LENGTH:
        raise checks.refuse("the preamble", text, "bits such as 1011, ±1 values, or hex after 0x")
    return _parse_values(values)


def _parse_values(bits: ArrayLike) -> str:
    values = checks.array(bits)
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise checks.refuse("the preamble", bits, "text or a flat sequence of bits")
    check_length(len(values))
    off = -1 if (values == -1).any() else 0
    if (stray := np.flatnonzero((values != 1) & (values != off))).size:
        name = f"bit {stray[0] + 1} of the preamble"
        raise checks.refuse(name, values[stray[0]].item(), f"{off} or 1 like the others")
    return bytes((values == 1).astype(np.uint8) + ord("0")).decode()
