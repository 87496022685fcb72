"""The values of one parameter of a grid: a value, a sequence, or text such as 2,5 or 0:1:11."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from photonsync._support import checks, units
from photonsync._sweep.columns import PARAMETERS
from photonsync._values.link import TIME_FIELDS, as_time, like

WHOLE, WORDS, _SWITCHES = (
    tuple(name for name, column in PARAMETERS.items() if column.kind is kind)
    for kind in (int, str, bool)
)

_MOST_VALUES = 1_000_000
_SWITCH = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def listed(given: Any) -> list[Any]:
    """A sequence's items, or a single value as a list of one."""
    if isinstance(given, np.ndarray):
        return list(given.ravel().tolist())
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        return list(given)
    return [given]


def axis(name: str, given: Any, symbol_rate: float | None = None) -> list[Any]:
    """The distinct values of a parameter, in the order given."""
    values: list[Any] = []
    for item in listed(given):
        if isinstance(item, str):
            for text in item.split(","):
                values += _parse(name, text.strip(), symbol_rate)
        elif isinstance(item, Iterable):
            raise checks.refuse(name, given, "a value or a flat list of values")
        else:
            values.append(_tidy(name, item))
            if name in TIME_FIELDS and isinstance(values[-1], float):
                units.doubt(name, values[-1])
    if not values:
        raise checks.refuse(name, given, "one value or more")
    return list(dict.fromkeys(values))


def rate_axis(given: Any) -> list[Any]:
    """Symbol rates. Those in a list keep their text, as a rate in bps depends on the modulation."""
    rates: list[Any] = []
    for item in listed(given):
        for part in item.split(",") if isinstance(item, str) else [item]:
            is_range = isinstance(part, str) and ":" in part
            rates += _range("symbol_rate", part, None) if is_range else [part]
    if len(rates) > 1 and isinstance(given, str) and re.fullmatch(r"\d{1,3}(,\d{3})+", given):
        rule = "a rate without commas between thousands, or a list such as 1e5,2e5"
        raise checks.refuse("symbol_rate", given, rule)
    if not rates:
        raise checks.refuse("symbol_rate", given, "one value or more")
    return rates


def _tidy(name: str, value: Any) -> Any:
    """Twelve digits, so that 0.15 typed and 0.15000000000000002 from a range are one point."""
    if name in WHOLE or isinstance(value, bool) or not isinstance(value, numbers.Real):
        return value
    return like(float(f"{checks.real(name, value):.12g}") + 0.0, value)


def _parse(name: str, text: str, symbol_rate: float | None) -> list[Any]:
    if name in WORDS:
        return [text.lower()]
    if name in _SWITCHES:
        return [_SWITCH[checks.choice(name, text.lower(), list(_SWITCH))]]
    if ":" in text:
        return _range(name, text, symbol_rate)
    return [_tidy(name, _number(name, text, symbol_rate))]


def _number(name: str, text: str, symbol_rate: float | None) -> float:
    if name in TIME_FIELDS and text.lower().endswith(("s", "sym", "symbol")):
        return as_time(name, text, symbol_rate)
    if name == "symbol_rate":
        return checks.positive(name, units.rate(name, text))
    if name == "clock_ppm":
        return units.ppm(name, text)
    for kind in (int, float):
        try:
            number: float = kind(text)
        except ValueError:
            continue
        return units.symbols(name, text, None) if name in TIME_FIELDS else number
    raise checks.refuse(name, text, "a number, a list such as 2,5,10, or a range start:stop:count")


def _range(name: str, text: str, symbol_rate: float | None) -> list[Any]:
    parts = [part.strip() for part in (text if name == "symbol_rate" else text.lower()).split(":")]
    logarithmic = parts[3:] == ["log"]
    if len(parts) != 3 + logarithmic:
        raise checks.refuse(name, text, "start:stop:count or start:stop:count:log, such as 0:1:11")
    ends = [_number(name, part, symbol_rate) for part in parts[:2]]
    start, stop = (checks.real(name, end) for end in ends)
    counted = f"the count in the range {text} (start:stop:count) of {name}"
    count = checks.whole(
        counted, _number(counted, parts[2], None), 1 + (start != stop), _MOST_VALUES
    )
    if logarithmic and min(start, stop) <= 0:
        raise checks.refuse(name, text, "above 0 at both ends of a log range")
    if not math.isfinite(stop - start):
        raise checks.refuse(name, text, "a range of finite width")
    values = (np.geomspace if logarithmic else np.linspace)(start, stop, count).tolist()
    if name in WHOLE:
        return [round(value) for value in values]
    # A range through zero can miss it by a rounding error.
    least = 0 if logarithmic else 1e-14 * abs(stop - start)
    return [_tidy(name, like(value if abs(value) > least else 0, max(ends))) for value in values]
