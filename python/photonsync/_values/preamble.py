"""The bits that open a frame, and their modulation."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from photonsync import _core
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._values.link import Link, as_link, in_slots
from photonsync._values.modulation import ON_OFF, Modulation

MIN_LENGTH = 2
MAX_LENGTH = 65_536

PreambleLike: TypeAlias = "Preamble | str | ArrayLike"


class _Default(float):
    """A level that the caller left out, and that a preamble's design may therefore set."""


FALSE_ALARM: float = _Default(1e-9)


@dataclass(frozen=True, init=False, repr=False)
class Preamble:
    """A sequence of bits, first sent first.

    It is made from text (bits, ±1, or `0x` and hex digits with the first bit highest; spaces and
    commas may separate them) or from a sequence of 0 and 1, or of ±1.

    `modulation` is `ook` (on-off keying), `manchester`, or `ppm2` to `ppm256`, and `guard` the dark
    slots that end each symbol. Frames are sent and read with their preamble's modulation. The text
    "ccsds" is the codeword marker of CCSDS 142.0 for that order.

    A preamble from a design keeps that design's `symbol_rate`, `link` and `false_alarm`. Functions
    use each when they are given none, as the commands do. They take no part in comparing preambles,
    and `Preamble(preamble.bits)` drops them.

    >>> Preamble("0xA5")
    Preamble('10100101')
    >>> Preamble([1, -1, 1, 1]).edges
    4
    >>> Preamble("ccsds", modulation="ppm16", guard=4).symbols[:4]
    (0, 2, 7, 14)
    """

    bits: str
    scheme: Modulation = ON_OFF
    symbol_rate: float | None = field(default=None, compare=False)
    link: Link | None = field(default=None, compare=False)
    false_alarm: float | None = field(default=None, compare=False)

    def __init__(
        self,
        bits: PreambleLike,
        symbol_rate: units.Rate | None = None,
        *,
        modulation: str | None = None,
        guard: int | None = None,
    ) -> None:
        scheme = scheme_of(bits).replace(modulation, guard)
        rate = units.rate("symbol_rate", scheme.symbol_rate(symbol_rate))
        if isinstance(bits, Preamble):
            text, rate = bits.bits, rate or bits.symbol_rate
            vars(self).update(link=bits.link, false_alarm=bits.false_alarm)
        elif isinstance(bits, str) and bits.lower() == "ccsds":
            text = _parse_values(_core.base.preamble_bits("ccsds", scheme.name, scheme.guard))
        else:
            text = _parse_text(bits) if isinstance(bits, str) else _parse_values(bits)
        check_length(len(text))
        if not scheme.is_on_off:
            _core.base.preamble_bits(text, scheme.name, scheme.guard)
        elif "1" not in text:
            raise InputError("the preamble is all zeros, but must have an on symbol to be seen")
        object.__setattr__(self, "bits", text)
        object.__setattr__(self, "symbol_rate", rate)
        object.__setattr__(self, "scheme", scheme)

    @property
    def modulation(self) -> str:
        """The modulation's name."""
        return self.scheme.name

    @property
    def guard(self) -> int:
        """The dark slots that end each symbol."""
        return self.scheme.guard

    @property
    def length(self) -> int:
        """The number of symbols. `len` counts the bits."""
        return len(self.bits) // self.scheme.bits

    @property
    def symbols(self) -> tuple[int, ...]:
        """The value of each symbol: for pulse position, the number of its lit slot."""
        return tuple(self.scheme.to_symbols(self).tolist())

    @property
    def slots(self) -> Preamble:
        """The lit and dark slots that are sent, as an on-off preamble."""
        return self if self.scheme.is_on_off else Preamble(self.scheme.to_slots(self))

    @property
    def ones(self) -> int:
        """The number of lit slots."""
        return self.slots.bits.count("1")

    @property
    def edges(self) -> int:
        """The changes of level, counting darkness before and after."""
        return 2 * f"0{self.slots.bits}".count("01")

    @property
    def longest_run(self) -> int:
        """The most equal slots in a row."""
        return max(len(list(run)) for _, run in itertools.groupby(self.slots.bits))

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
        given = {} if self.scheme.is_on_off else self.scheme.keywords()
        return f"Preamble({self.bits!r}{''.join(f', {k}={v!r}' for k, v in given.items() if v)})"


def scheme_of(preamble: PreambleLike | None) -> Modulation:
    """The modulation that comes with a preamble, which is on-off keying unless it says so."""
    return preamble.scheme if isinstance(preamble, Preamble) else ON_OFF


def as_designed(preamble: Preamble, link: Link | None, false_alarm: float | None) -> Preamble:
    """A copy that keeps the link and the false-alarm level of its design."""
    copy = Preamble(preamble)
    vars(copy).update(link=link, false_alarm=false_alarm)
    return copy


def link_for(preamble: PreambleLike | None, link: Link | None) -> Link:
    """The link that a function was given, else that of the preamble's design, else the default."""
    link = as_link(getattr(preamble, "link", None) if link is None else link)
    return in_slots(link, scheme_of(preamble))


def false_alarm_for(preamble: PreambleLike | None, given: float | None = None) -> float:
    """The level that a function was given, else that of the preamble's design, else 1e-9."""
    if given is None or given is FALSE_ALARM:
        given = getattr(preamble, "false_alarm", None) or FALSE_ALARM
    return check_false_alarm(given)


def check_false_alarm(false_alarm: float) -> float:
    """A level that the receiver can be set to."""
    return checks.real("false_alarm", false_alarm, 1e-100, 1)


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
