"""What the words in a file say: the role and unit of a column, and facts about the time base."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeVar

from photonsync._support.units import MULTIPLES, NUMBER, TIME_UNIT, fold, seconds_in

Value = TypeVar("Value")
Role = Literal[
    "time", "counts", "rate", "total", "volts", "channel", "edge", "type", "index", "other"
]

_ROLES: dict[Role, str] = {
    "time": r"t|ts|zeit|(photon|arrival|abs|absolute|macro|true|elapsed|epoch|bin)?"
    r"(times?|timestamps?|timetags?|tags?|ticks?|arrivals?)|toa|delay|binstart",
    "counts": r"(photon|chip|bin|(n|no|num|number)?(of)?)(counts?|cts|photons)(perbin|perchip)?",
    "rate": r"(photon|count|click|event)*rate",
    "total": r"(running|cum|cumulative|accumulated|total|sum|counts?|photons)+",
    "volts": r"volts?|voltage|ampl|amplitude|waveform|trace|current",
    "channel": r"(ch|chn|chan|channels?|det|detectors?|input)(id|no|number|index)?|kanal|routing",
    "edge": r"edge(type)?|slope|polarity|direction|(is)?(rising|falling)(edge)?",
    "type": r"(event|record|tag)?types?|kind|(is)?(overflow|marker|sync|special)(flag)?",
    "index": r"x|i|n|no|idx|index|sequence|row|(sample|bin|chip|event|record)(no|number|index)?|"
    r"(tag|photon|row)(no|number|index)",
    "other": r"(micro|nano|d)times?|starts|startps|sent",
}
_OPENS, _CLOSES = r"(?:^|[\s(\[{_/<])", r"[\s)\]}>]*$"
_TIME_UNIT = re.compile(rf"{_OPENS}(?:in |(?:ticks|units) of )?({NUMBER})? ?({TIME_UNIT}){_CLOSES}")
# The end of a factor before a unit, as in 'x10 ns', '2^-8 ns', '1/8 ns' or '0_1ns'.
_FACTOR = re.compile(r"(?:[(\[*^\N{MULTIPLICATION SIGN}]|\bx|\d\N{MINUS SIGN}|\^-)\d+$|_0$")
_VOLT_UNIT = re.compile(rf"{_OPENS}(?:in )?(?:[mu]?v|volts?){_CLOSES}")
_RATE_UNIT = re.compile(
    rf"(?:{_OPENS}(?:in )?([kmg]?)(?:hz|cps)|{_OPENS}({TIME_UNIT})\^?[-\N{{MINUS SIGN}}]1|"
    r"(?:(?<![a-z])([km]))?(?:counts?|cn?ts|photons|events|clicks|(?<![^\Wkm])[c1])"
    rf"[ _]?(?:/|per)[ _]?({NUMBER})? ?({TIME_UNIT})){_CLOSES}"
)


@dataclass(frozen=True)
class Heading:
    """A column's name as written, and what it means.

    `unit` is in seconds. That of a rate is the time in which its photons are counted.
    """

    text: str = ""
    role: Role | None = None
    unit: Fraction | None = None
    key: str = ""
    """The name without case, unit or punctuation."""

    @property
    def number(self) -> int | None:
        """The number that ends a name such as CH2."""
        match = re.search(r"\d{1,9}$", self.key)
        return int(match[0]) if match else None

    @property
    def names_a_channel(self) -> bool:
        """Whether the name is like CH2."""
        return bool(re.fullmatch(r"(ch|channel)\d+", self.key))


def _plain(text: str) -> str:
    """Text without the differences of case, typography and decimal mark."""
    return re.sub(r"(?<=\d),(?=\d)", ".", fold(text[:200]))


def read_heading(text: str) -> Heading:
    """The meaning of a name such as 'Time (ns)', 'CH1 [V]' or 'group/counts_2'."""
    name = _plain(re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z]$)", " ", text[:200]))  # timeNs
    name = re.sub(r"#(?= ?($|[(\[]))", "no", name)
    if (rate := _RATE_UNIT.search(name)) and not (rate[4] and "1/" in rate[0]):
        per = _seconds(rate[4], rate[2] or rate[5] or "s")
        per = per and per / MULTIPLES[rate[1] or rate[3] or ""]
        return Heading(text, "rate", per, _key(name[: rate.start()]) or "counts")
    unit, rest = None, name
    if match := _TIME_UNIT.search(name):
        rest = name[: match.start()]
        unit = None if _FACTOR.search(rest) else _seconds(match[1], match[2])
    elif volts := _VOLT_UNIT.search(name):
        return Heading(text, "volts", None, _key(name[: volts.start()]))
    key = _key(rest)
    stem = re.sub(r"(ch|channel|det)?\d+$", "", key)
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, stem if role in ("time", "counts", "rate", "volts") else key):
            return Heading(text, role, unit, key)
    if name[len(rest) :].startswith("/"):
        unit = None  # something else a second, such as V/s
    return Heading(text, None if unit is None else "time", unit, key)


def _key(name: str) -> str:
    return re.sub(r"[(\[].*|[\W_]", "", name.rstrip("/ ").rpartition("/")[2])


def _seconds(number: str | None, unit: str) -> Fraction | None:
    return seconds_in(f"{number or 1}{unit}") or None


@dataclass(frozen=True)
class Facts:
    """What a file states outside its columns. `unit`, `step` and `start` are in seconds."""

    unit: Fraction | None = None
    step: Fraction | None = None
    start: Fraction | None = None
    volts: bool = False
    kind: str | None = None
    symbol_rate: float | None = None
    chips: float | None = None
    version: str | None = None
    """That of the format, in a capture that `generate` wrote."""


_UNIT_KEYS = r"(time|timestamps?|horizontal|h|x)?units?|tick"
_STEP_KEYS = r"bin(width|size)|sampl(e|ing)(interval|period)|dt"
# Oscilloscopes and LabVIEW name their step and start so, and always give them in seconds.
_SI_STEP_KEYS = r"(x|wf)?increment|[xt]inc|tinterval|delta[xt]|hresolution"
_SI_START_KEYS = r"[xt]?start|wfstartoffset|xorg|xorigin|[xt]0"
_RATE_KEYS = r"sampl(e|ing)(rate|frequency)"
_DURATION_KEYS = r"^(time|timing)?resolution|lsb|exposure|duration|integration|gate|window|delay"
_OTHER_KEYS = r"(vertical|v|y)units?|timebase|kind|format|version|symbolrate|chips"


def is_fact(name: str) -> bool:
    """Whether a value of this name is understood."""
    keys = _UNIT_KEYS, _STEP_KEYS, _SI_STEP_KEYS, _SI_START_KEYS, _RATE_KEYS, _OTHER_KEYS
    return bool(re.fullmatch("|".join(keys), read_heading(name).key))


def read_facts(*scopes: Iterable[tuple[str, str]]) -> Facts:
    """The facts among named values, from the first scope that has each.

    A time whose unit is not stated is no fact, and nor is one stated twice in different ways.
    """
    stated = [[(read_heading(name), _plain(value)) for name, value in each] for each in scopes]
    stated = list(map(_without_ambiguous_unit, stated))

    def find(pattern: str, parse: Callable[[str, Heading], Value | None]) -> Value | None:
        for scope in stated:
            found = [
                (name.key, value)
                for name, text in scope
                if re.fullmatch(pattern, name.key) and (value := parse(text, name))
            ]
            if found:
                return found[0][1] if len({v for k, v in found if k == found[0][0]}) == 1 else None
        return None

    def time(pattern: str, unit: Fraction | None = None, least: float = 1e-18) -> Fraction | None:
        seconds = find(pattern, lambda text, name: _time(text, name.unit or unit))
        return seconds if seconds and least <= seconds <= 1e12 else None

    def word(pattern: str) -> str:
        return find(pattern, lambda text, _: text) or ""

    unit, si_step = time(_UNIT_KEYS) or time("timebase"), time(_SI_STEP_KEYS, Fraction(1))
    return Facts(
        unit,
        time(_STEP_KEYS, unit) or si_step or find(_RATE_KEYS, _sample_period),
        time(_SI_START_KEYS, Fraction(1), -1e12) if si_step else None,
        bool(_VOLT_UNIT.match(word("(vertical|v|y)units?"))),
        word("kind") or None,
        find("symbolrate", _positive),
        find("chips", _positive),
        (word("version") or "0") if word("format") == "photonsync.capture" else None,
    )


def _without_ambiguous_unit(scope: list[tuple[Heading, str]]) -> list[tuple[Heading, str]]:
    """A bare `unit` beside a length of time that lacks one may be the unit of that."""
    ambiguous = any(
        re.search(_DURATION_KEYS, name.key) and not name.unit and re.fullmatch(NUMBER, text)
        for name, text in scope
    )
    return [pair for pair in scope if not (ambiguous and pair[0].key in ("unit", "units"))]


def _positive(text: str, name: Heading) -> float | None:
    number = re.fullmatch(rf"({NUMBER})( hz| baud)?", text)
    if not number or (name.unit != 1 and (name.unit or re.search(r"[(\[]", name.text))):
        return None  # it may be in a unit such as kHz
    return float(number[1])


def _sample_period(text: str, name: Heading) -> Fraction | None:
    rate = re.fullmatch(rf"({NUMBER}) ?(?:([kmg]?)(hz|sa?/s))?", text)
    if not rate or not (rate[3] or name.unit) or not (size := _time(rate[1], Fraction(1))):
        return None
    return (Fraction(1, MULTIPLES[rate[2]]) if rate[3] else name.unit or 1) / size


def _time(value: str, unit: Fraction | None) -> Fraction | None:
    if unit and re.fullmatch(rf"[-+]?{NUMBER}", value):
        return Fraction(value) * unit
    return seconds_in(value)
