"""How the bins or ticks of a capture map to symbols and to picoseconds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._values.capture import Capture, Kind, keyed_warning
from photonsync._values.link import Link, saved_rate
from photonsync._values.preamble import (
    PreambleLike,
    link_for,
    scheme_of,
)

MAX_CHIPS = 100_000
_PS_IN_A_SECOND = 10**12
_COARSE_START = 1e9  # beyond this, a float's steps are over 1e-7 symbol

Converter = Callable[[int, float], tuple[float, float, int | None]]


@dataclass(frozen=True)
class TimeBase:
    """`per_symbol` is the bins or ticks in a symbol; `tick` and `origin` are those of a `Capture`.

    A symbol has `slots` slots. For counts, `chips` is the bins in one. For tags it is the grid of
    the `correlation` estimator.
    """

    kind: Kind
    per_symbol: Fraction
    chips: Fraction
    tick: Fraction | None
    origin: int | Fraction
    slots: int = 1

    @classmethod
    def of(
        cls,
        capture: Capture,
        symbol_rate: units.Rate | None = None,
        chips: float | None = None,
        link: Link | None = None,
        preamble: PreambleLike | None = None,
    ) -> TimeBase:
        """Arguments take precedence over the capture, and that over the link and the preamble."""
        if not isinstance(capture, Capture):
            rule = "a photonsync.Capture; read_capture opens a file"
            raise checks.refuse("the capture", capture, rule)
        if warning := keyed_warning(capture):
            raise InputError(warning)
        kind, tick, scheme = capture.kind, capture.tick, scheme_of(preamble)
        symbol_rate, slots = scheme.symbol_rate(symbol_rate), scheme.slots
        # With a bin width, either of the two fixes the other.
        if kind == "tags" or tick is None or (symbol_rate is None and chips is None):
            symbol_rate = capture.symbol_rate if symbol_rate is None else symbol_rate
            chips = capture.chips if chips is None else chips
        if symbol_rate is None and (kind == "tags" or tick is None or chips is None):
            symbol_rate = saved_rate(preamble, link)
        rate = None if symbol_rate is None else units.exact_rate("symbol_rate", symbol_rate)
        grid = _check_chips(link_for(preamble, link).chips if chips is None else chips)
        if kind == "tags":
            # The core puts a photon at the middle of its tick; it belongs at that of its step.
            middle = Fraction(capture.resolution - 1, 2) or 0
            ticks = _ticks_in_a_symbol(tick, rate)
            return cls(kind, ticks, grid, tick, capture.origin + middle, slots)
        if tick is not None and rate is not None:
            grid = _bins_in_a_slot(tick, rate, slots, None if chips is None else grid)
        elif rate is not None:
            tick = 1 / (rate * slots * grid)
        return cls(kind, grid * slots, grid, tick, capture.origin, slots)

    @property
    def symbol_rate(self) -> Fraction | None:
        """Symbols a second, if known."""
        return None if self.tick is None else 1 / (self.tick * self.per_symbol)

    def converter(self) -> Converter:
        """From a bin or tick, and symbols after it, to a frame's start, start_rest and start_ps."""
        zero, per_tick = self.origin.numerator, self.origin.denominator
        to_symbols = 1 / (self.per_symbol * per_tick)
        to_ps = (self.tick or Fraction(0)) * _PS_IN_A_SECOND / per_tick
        ps_in_a_symbol = float(to_ps / to_symbols)
        # Plain integers: arithmetic on Fractions would take longer than finding the frame.
        symbols_up, symbols_down = to_symbols.as_integer_ratio()
        ps_up, ps_down = to_ps.as_integer_ratio()

        def convert(reference: int, offset: float) -> tuple[float, float, int | None]:
            time = zero + reference * per_tick
            start = time * symbols_up / symbols_down + offset
            start_rest = 0.0
            if abs(start) > _COARSE_START:
                exact = time * to_symbols + Fraction(offset)
                start = float(exact)
                start_rest = float(exact - Fraction(start))
            if not ps_up:
                return start, start_rest, None
            whole, rest = divmod(time * ps_up, ps_down)
            return start, start_rest, whole + round(rest / ps_down + offset * ps_in_a_symbol)

        return convert


def _check_chips(chips: float) -> Fraction:
    checks.real("chips", chips, 1, MAX_CHIPS)
    return units.exact("chips", chips)


def _ticks_in_a_symbol(tick: Fraction | None, rate: Fraction | None) -> Fraction:
    if tick is None:
        raise InputError("time tags need a unit, such as 'ps' or '9.5ns'; give one (--unit)")
    if rate is None:
        raise InputError("time tags need a symbol rate, in symbols a second (--symbol-rate)")
    ticks = 1 / (tick * rate)
    if not 1 <= ticks <= 10**18:
        raise InputError(
            f"a tick of {float(tick):g} s at {float(rate):g} symbols a second gives "
            f"{_shown(ticks)} ticks a symbol, but there must be from 1 to 1e18; check the unit "
            "and the symbol rate"
        )
    return ticks


def _bins_in_a_slot(
    width: Fraction, rate: Fraction, slots: int, stated: Fraction | None
) -> Fraction:
    bins = 1 / (width * rate * slots)
    given = (
        f"bins of {float(width):g} s at {float(rate):g} symbols a second give {_shown(bins)} chips "
        + ("a symbol" if slots == 1 else f"a slot, with {slots} slots to a symbol")
    )
    also = ", and the modulation and guard" * (slots > 1 or stated is not None)
    if not 1 <= bins <= MAX_CHIPS:
        rule = f"there must be from 1 to {MAX_CHIPS:,}; check the unit and the symbol rate{also}"
        raise InputError(f"{given}, but {rule}")
    if stated is not None and not math.isclose(bins, stated, rel_tol=1e-5):
        raise InputError(
            f"{given}, but chips is {float(stated):g}; leave out one of the three, or check the "
            "modulation (--modulation, --guard)"
        )
    return bins


def _shown(number: Fraction) -> str:
    return f"{float(number):.8g}" if number < 10**300 else "over 1e300"
