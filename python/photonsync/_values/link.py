"""The light and the detector."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any, Literal

from photonsync import _core
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._values.modulation import ON_OFF, Modulation
from photonsync._values.result import Fields

Surround = Literal["dark", "payload"]
Ties = Literal["middle", "first"]

MAX_CHIPS = 100_000
TIME_FIELDS = ("jitter", "spread", "dead_time", "afterpulse_delay")
_IMPAIRMENTS = (
    *("jitter", "spread", "dead_time", "afterpulse", "clock_ppm", "fading", "extinction"),
    *("duty", "duty_distortion", "crosstalk"),
)


class _Default(float):
    """A rate that the caller left out, and that `detectors` may therefore set."""


class _Symbols(float):
    """A time that is known to be in symbols, however long it is."""


class _Timed(_Symbols):
    """A time that was given with a unit, and that `in_slots` must therefore scale."""

    in_bits = False


def timed(time: float, rate: units.Rate | None) -> float:
    """A number of symbols that was worked out from seconds, at this rate."""
    marked = _Timed(time)
    marked.in_bits = units.is_bit_rate(rate or 0)
    return marked


def like(time: float, other: object) -> float:
    """A time derived from another, and marked as `timed` if that one is."""
    marked = _Timed(time)
    vars(marked).update(getattr(other, "__dict__", {}))
    return marked if isinstance(other, _Timed) else time


def as_time(name: str, value: Any, rate: units.Rate | None) -> float:
    """`units.symbols`, marked as `timed` does if it was given with a unit."""
    if isinstance(value, _Timed):
        return value
    time = units.symbols(name, value, rate)
    has_unit = isinstance(value, str) and units.seconds_in(value) is not None
    return timed(time, rate) if has_unit else time


_SIGNAL = _Default(5)
_BACKGROUND = _Default(1)


@dataclass(frozen=True, repr=False)
class ImpulseResponse(Fields):
    """A measured path delay: `weights[i]` of the photons arrive in the i-th bin of `step` symbols.

    Leading zeros are dropped, because a frame starts with the arrival by the earliest path. The
    weights are scaled to sum to 1.
    """

    step: float
    weights: Sequence[float]

    def __post_init__(self) -> None:
        if not isinstance(self.weights, Iterable):
            raise checks.refuse("weights", self.weights, "a sequence of numbers")
        weights = [checks.real("an impulse response weight", w, 0, 1e300) for w in self.weights]
        lit = [index for index, weight in enumerate(weights) if weight > 0]
        if not lit:
            raise InputError(
                "the impulse response has no weight above 0; give one with light in it"
            )
        total = math.fsum(weights)
        scale = 1 if abs(total - 1) < 1e-12 else total  # so that saving and loading change nothing
        step = checks.positive("the impulse response's step", self.step)
        object.__setattr__(self, "step", self.step if isinstance(self.step, _Timed) else step)
        object.__setattr__(self, "weights", tuple(w / scale for w in weights[lit[0] : lit[-1] + 1]))

    def __repr__(self) -> str:
        return f"ImpulseResponse(step={self.step:g}, {len(self.weights)} bins)"


@dataclass(frozen=True, repr=False)
class Photodetector(Fields):
    """One detector of a diversity receiver. Without a `dead_time` it has the link's.

    `delay` is how much later its counts come, as by a longer cable: up to 16 symbols. `channel` is
    its number in a capture; without, channels and detectors pair up in rising order. A time such as
    '30ns' is put in symbols by the `Link` that takes the detector.
    """

    signal: float
    background: float
    dead_time: float | None = None
    delay: float = 0.0
    channel: int | None = None

    def __post_init__(self) -> None:
        is_number = not isinstance(self.dead_time, str | None)
        for name in ("signal", "background", *["dead_time"] * is_number):
            value = getattr(self, name)
            if not isinstance(value, _Timed):
                object.__setattr__(self, name, checks.real(f"a detector's {name}", value))
            if name == "dead_time" and not isinstance(value, _Symbols):
                units.doubt("a detector's dead_time", value)
        if not isinstance(self.delay, str | _Timed):
            object.__setattr__(self, "delay", checks.real("a detector's delay", self.delay))
        if self.channel is not None:
            channel = checks.whole("a detector's channel", self.channel, 0, 255)
            object.__setattr__(self, "channel", channel)

    def _shown(self) -> dict[str, Any]:
        unset = {"delay": self.delay == 0, "channel": self.channel is None}
        return {name: value for name, value in vars(self).items() if not unset.get(name)}

    def __repr__(self) -> str:
        return f"Photodetector({', '.join(f'{k}={v!r}' for k, v in self._shown().items())})"


@dataclass(frozen=True, repr=False)
class Link(Fields):
    """A photon-counting link. Times are in symbols, and rates in photons a symbol.

    An on symbol has mean `signal + background` and an off symbol `background`, before dead time.
    The receiver counts in `chips` bins a symbol. `surround` is what is sent around the preamble.

    With pulse position or Manchester, read "slot" for "symbol" throughout, but for `symbol_rate`.

    The rest are off by default:

    - `jitter`: the RMS of a Gaussian error on each photon's time.
    - `spread`: the mean of an exponential path delay, or an `ImpulseResponse`.
    - `dead_time`: how long a detector is blind after a count. If `paralysable`, a lost photon
      restarts it.
    - `afterpulse`: the chance that a count causes another, an exponential time with mean
      `afterpulse_delay` after its dead time ends.
    - `clock_ppm`: positive when received symbols are longer than nominal.
    - `fading`: the standard deviation of ln(gain). The gain has mean 1, multiplies the signal, and
      is constant over a frame.
    - `extinction`: the share of the signal that leaks in off symbols and in a dark surround.
    - `detectors`: several `Photodetector`s. `signal` and `background` are then their sums.
    - `duty`: the share of its symbol that a pulse fills, from the start. `signal` stays the photons
      in a pulse.
    - `duty_distortion`: how much later than nominal each run of light ends; negative if earlier.
    - `crosstalk`: the chance that a count brings another at the same time.

    With a `symbol_rate`, times may have units. The link keeps that rate for the functions that need
    one and are given none, but it is not a field: it is neither compared nor in `to_dict`.

    >>> Link(signal=8, jitter="30ns", symbol_rate="1MHz")
    Link(signal=8, background=1, chips=100, jitter=0.03)
    """

    signal: float = _SIGNAL
    background: float = _BACKGROUND
    chips: int = 100
    surround: Surround = "dark"
    _: KW_ONLY
    jitter: float = 0.0
    spread: float | ImpulseResponse = 0.0
    dead_time: float = 0.0
    paralysable: bool = False
    afterpulse: float = 0.0
    afterpulse_delay: float = 0.0
    clock_ppm: float = 0.0
    fading: float = 0.0
    extinction: float = 0.0
    detectors: Sequence[Photodetector] = ()
    duty: float = 1.0
    duty_distortion: float = 0.0
    crosstalk: float = 0.0
    symbol_rate: InitVar[units.Rate | None] = None

    def __post_init__(self, symbol_rate: units.Rate | None) -> None:
        detectors = _check_detectors(self.detectors, symbol_rate)
        values: dict[str, Any] = {
            "symbol_rate": units.rate("symbol_rate", symbol_rate),
            "chips": checks.whole("chips", self.chips, 1, MAX_CHIPS),
            "surround": checks.choice("surround", self.surround, ("dark", "payload")),
            "detectors": detectors,
        }
        if self.paralysable not in (False, True):
            raise checks.refuse("paralysable", self.paralysable, "True or False")
        values["paralysable"] = bool(self.paralysable)
        for name in ("signal", "background", "afterpulse_delay", *_IMPAIRMENTS):
            value = getattr(self, name)
            if detectors and isinstance(value, _Default):
                values[name] = math.fsum(getattr(detector, name) for detector in detectors)
            elif name == "clock_ppm":
                values[name] = units.ppm(name, value)
            elif name == "duty_distortion":
                values[name] = as_time(name, value, symbol_rate)
            elif name not in TIME_FIELDS:
                values[name] = checks.real(name, value)
            elif not (name == "spread" and isinstance(value, ImpulseResponse)):
                values[name] = as_time(name, value, symbol_rate)
                if not isinstance(value, str | _Symbols):
                    units.doubt(name, values[name])
        for name, value in values.items():
            object.__setattr__(self, name, value)
        _core.base.validate_link(self)

    @property
    def impairments(self) -> tuple[str, ...]:
        """The names of the settings that set this link apart from the paper's."""
        active = {name: bool(getattr(self, name)) for name in _IMPAIRMENTS}
        active |= {"duty": self.duty < 1, "delay": any(each.delay for each in self.detectors)}
        if self.detectors:
            active["dead_time"] = any(
                self.dead_time if each.dead_time is None else each.dead_time
                for each in self.detectors
            )
        return tuple(name for name, is_active in active.items() if is_active)

    def each_detector(self) -> tuple[Photodetector, ...]:
        """`detectors`, or the one that the other fields describe, each with its dead time."""
        listed = [vars(each) for each in self.detectors] or [
            {"signal": self.signal, "background": self.background, "dead_time": None}
        ]
        return tuple(
            quiet_detector(
                **each | ({"dead_time": self.dead_time} if each["dead_time"] is None else {})
            )
            for each in listed
        )

    def replace(self, *, symbol_rate: units.Rate | None = None, **changes: Any) -> Link:
        """A copy with some fields changed. With a `symbol_rate`, times may be given as '50ns'.

        A new `signal` or `background` is shared among the detectors in their present proportions.

        >>> Link().replace(dead_time="50ns", symbol_rate=1e6).dead_time
        0.05
        """
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes:
            checks.choice("a link setting", name, names)
        own_rate = saved_rate(None, self)
        rate = own_rate if symbol_rate is None else symbol_rate
        for name in TIME_FIELDS:
            value = changes.get(name, getattr(self, name))
            # The constructor warns of a new bare number that may lack its unit.
            if isinstance(value, str) or (name not in changes and isinstance(value, float)):
                changes[name] = _in_symbols_surely(name, as_time(name, value, rate))
        if "duty_distortion" in changes:
            changes["duty_distortion"] = as_time(
                "duty_distortion", changes["duty_distortion"], rate
            )
        if changes.get("detectors"):
            changes["detectors"] = _check_detectors(changes["detectors"], rate)
            changes = {"signal": _SIGNAL, "background": _BACKGROUND} | changes
        elif "detectors" not in changes and self.detectors:
            changes["detectors"] = self._shared_among_detectors(changes)
        return dataclasses.replace(self, symbol_rate=own_rate and rate, **changes)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any], *, symbol_rate: units.Rate | None = None) -> Link:
        """The link that `to_dict` described. Fields left out take their defaults."""
        try:
            changes = dict(fields)
            if isinstance(changes.get("spread"), Mapping):
                changes["spread"] = ImpulseResponse(**changes["spread"])
            changes["detectors"] = [quiet_detector(**each) for each in changes.get("detectors", ())]
            return replace_quietly(cls(symbol_rate=symbol_rate), **changes)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise checks.refuse("the link", fields, "the fields that Link.to_dict gives") from None

    def _shared_among_detectors(self, changes: Mapping[str, Any]) -> list[Photodetector]:
        detectors = list(self.detectors)
        for name in changes.keys() & {"signal", "background"}:
            old, new = getattr(self, name), checks.real(name, changes[name], 0)
            for index, each in enumerate(detectors):
                share = getattr(each, name) / old if old else 1 / len(detectors)
                detectors[index] = quiet_detector(**vars(each) | {name: new * share})
        return detectors

    def __repr__(self) -> str:
        shown = []
        for index, field in enumerate(dataclasses.fields(self)):
            value = getattr(self, field.name)
            if index < 3 or value != field.default:
                text = f"{value:.12g}" if isinstance(value, float) else repr(value)
                shown.append(f"{field.name}={text}")
        return f"Link({', '.join(shown)})"


def _in_symbols_surely(name: str, time: float) -> float:
    return time if isinstance(time, _Symbols) else _Symbols(checks.real(name, time))


def in_slots(link: Link, scheme: Modulation) -> Link:
    """The link with the times that were given with a unit put in slots, and its rate in symbols."""
    if scheme.is_on_off:
        return link

    def moved(owner: object) -> dict[str, Any]:
        return {
            name: _Symbols(time * scheme.slots / (scheme.bits if time.in_bits else 1))
            for name, time in vars(owner).items()
            if isinstance(time, _Timed)
        }

    changes = moved(link)
    if isinstance(link.spread, ImpulseResponse) and (step := moved(link.spread)):
        changes["spread"] = dataclasses.replace(link.spread, **step)
    if any(map(moved, link.detectors)):
        changes["detectors"] = [quiet_detector(**vars(d) | moved(d)) for d in link.detectors]
    rate = scheme.symbol_rate(saved_rate(None, link))
    return link.replace(symbol_rate=rate, **changes)


def at_rate(link: Link, rate: float) -> Link:
    """The same times in seconds at another symbol rate, if the link has one. Its light stays."""
    if (own := saved_rate(None, link)) is None:
        return link

    def scaled(time: float) -> float:
        return like(time * rate / own, time)

    changes: dict[str, Any] = {
        name: dataclasses.replace(time, step=scaled(time.step))
        if isinstance(time, ImpulseResponse)
        else scaled(time)
        for name in (*TIME_FIELDS, "duty_distortion")
        for time in [getattr(link, name)]
    }
    changes["detectors"] = [
        quiet_detector(
            each.signal,
            each.background,
            each.dead_time and scaled(each.dead_time),
            delay=scaled(each.delay),
            channel=each.channel,
        )
        for each in link.detectors
    ]
    return replace_quietly(link, symbol_rate=rate, **changes)


def replace_quietly(link: Link, **changes: Any) -> Link:
    """`Link.replace` without warnings, for times that were measured, saved or warned of."""
    for name in changes.keys() & TIME_FIELDS:
        if not isinstance(changes[name], str | ImpulseResponse):
            changes[name] = _in_symbols_surely(name, changes[name])
    return link.replace(**changes)


def with_measured(link: Link, fields: Mapping[str, Any]) -> Link:
    """The link with the fields that the core measured. Its impulse response stays."""
    changes = {name: value for name, value in fields.items() if name != "chips"}
    if isinstance(link.spread, ImpulseResponse):
        del changes["spread"]
    changes["detectors"] = [quiet_detector(**each) for each in fields["detectors"]]
    return replace_quietly(link.replace(detectors=()), **changes)


def quiet_detector(
    signal: float, background: float, dead_time: float | None = None, **others: Any
) -> Photodetector:
    """A `Photodetector`, without a warning that its dead time may lack a unit."""
    if not isinstance(dead_time, str | None):
        dead_time = _in_symbols_surely("a detector's dead_time", dead_time)
    return Photodetector(signal, background, dead_time, **others)


def as_link(link: Link | None) -> Link:
    """The link that a function was given, or the default one."""
    if link is None:
        return Link()
    if not isinstance(link, Link):
        raise checks.refuse("link", link, "a photonsync.Link; read_link opens a link file")
    return link


def check_companions(given: Mapping[str, Sequence[Any]], link: Link) -> None:
    """Refuse a setting that only qualifies an impairment, when that impairment is left out.

    `given` has the values that the user gave each setting. The result would be an ideal link's.
    """
    for name, companion in (("paralysable", "dead_time"), ("afterpulse_delay", "afterpulse")):
        if any(given.get(name, ())) and companion not in (*given, *link.impairments):
            raise InputError(
                f"{name} does not apply, as the link has no {companion}; give that too "
                f"(--{companion.replace('_', '-')}), or leave {name} out"
            )


def saved_rate(preamble: object, link: Link | None) -> float | None:
    """The symbol rate that came with the link, or else with the preamble."""
    rate = getattr(link, "symbol_rate", None) or getattr(preamble, "symbol_rate", None)
    return units.rate("symbol_rate", getattr(preamble, "scheme", ON_OFF).symbol_rate(rate))


def _check_detectors(detectors: Any, symbol_rate: units.Rate | None) -> tuple[Photodetector, ...]:
    if isinstance(detectors, Iterable):
        listed = tuple(detectors)
        if all(isinstance(each, Photodetector) for each in listed):
            return tuple(_in_symbols(each, symbol_rate) for each in listed)
    raise checks.refuse("detectors", detectors, "a list of photonsync.Photodetector")


def _in_symbols(detector: Photodetector, symbol_rate: units.Rate | None) -> Photodetector:
    times = {
        name: as_time(f"a detector's {name}", time, symbol_rate)
        for name in ("dead_time", "delay")
        if (time := getattr(detector, name)) is not None
    }
    return quiet_detector(**vars(detector) | times)
