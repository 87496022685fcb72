"""How bits become lit and dark slots."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync import _core
from photonsync._support import checks, units
from photonsync._support.errors import InputError


@dataclass(frozen=True)
class Modulation:
    """`ook`, `manchester`, or `ppm2` to `ppm256`, with `guard` dark slots to end each symbol.

    A symbol carries `bits` bits in `slots` slots, of which `order` may hold light.

    >>> Modulation("ppm4", 1).to_slots([1, 0, 0, 0]).tolist()
    [0, 0, 1, 0, 0, 1, 0, 0, 0, 0]
    """

    name: str = field(default="ook", compare=False)
    guard: int = 0
    order: int = field(init=False, repr=False)
    bits: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        name, guard = str(self.name).lower(), checks.whole("guard", self.guard, 0, 2**31 - 1)
        order, bits = _core.base.modulation(name, guard)
        vars(self).update(name=name, guard=guard, order=order, bits=bits)

    @property
    def is_on_off(self) -> bool:
        """Whether this is on-off keying, whose slots are its symbols and its bits."""
        return self.order == 1

    @property
    def slots(self) -> int:
        """The slots in a symbol."""
        return self.order + self.guard

    def replace(self, name: str | None, guard: int | None) -> Modulation:
        """With the settings that are not None. Another order does not inherit the guard."""
        named = self if name is None else Modulation(name)
        kept = self.guard if named.order == self.order else 0
        return Modulation(named.name, kept if guard is None else guard)

    def to_symbols(self, bits: ArrayLike) -> NDArray[np.int64]:
        """The value of each symbol, whose first bit is the highest."""
        rows = np.asarray(bits, np.int64).reshape(-1, self.bits)
        return rows @ (1 << np.arange(self.bits))[::-1]

    def to_slots(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """1 for each lit slot and 0 for each dark one."""
        values = self.to_symbols(bits)
        lit = values if self.is_on_off else values[:, None] == np.arange(self.slots)
        return lit.astype(np.uint8).ravel()

    def symbol_rate(self, rate: units.Rate | None) -> units.Rate | None:
        """Symbols a second, from a rate that may have been given in bits a second."""
        if rate is None or self.bits == 1 or not units.is_bit_rate(rate):
            return rate
        return units.exact_rate("symbol_rate", rate) / self.bits

    def slot_rate(self, rate: units.Rate | None) -> Fraction | None:
        """Slots a second."""
        rate = self.symbol_rate(rate)
        return None if rate is None else units.exact_rate("symbol_rate", rate) * self.slots

    def keywords(self) -> dict[str, Any]:
        """As functions take it, and as files store it."""
        return {"modulation": self.name, "guard": self.guard}

    def __str__(self) -> str:
        return self.name + f" with a guard of {self.guard}" * bool(self.guard)


ON_OFF = Modulation()


def refuse_for_pulses(scheme: Modulation, **given: object) -> None:
    """Refuse the settings that are given, unless the modulation is on-off keying."""
    if not scheme.is_on_off and (names := [name for name, value in given.items() if value]):
        raise InputError(
            f"{' and '.join(names)} can go only with on-off keying, but the modulation is "
            f"{scheme}; leave {'that' if len(names) == 1 else 'them'} out"
        )
