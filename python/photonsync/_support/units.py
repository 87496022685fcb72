"""Times and rates as exact fractions, so that picoseconds survive epoch-sized clocks."""

import re
import unicodedata
from fractions import Fraction

from photonsync._support import checks
from photonsync._support.errors import warn

Rate = float | Fraction | str
"""Symbols a second: a number, or text such as '2MHz'."""

MAX_RATE_TOLERANCE = 0.05
CRYSTAL_RANGE = 250e-6
"""The clock error that a search with a period always allows for."""
SECONDS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
    "ps": Fraction(1, 10**12),
    "fs": Fraction(1, 10**15),
}
NUMBER = r"(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:e[-+]?\d{1,3})?"
TIME_UNIT = r"[munpf]?s(?:ecs?|econds?)?|(?:milli|micro|nano|pico|femto)seconds?"
"""Patterns for text that has been through `fold`."""
_DURATION = re.compile(rf"([-+]?{NUMBER}|\d{{1,40}}/[1-9]\d{{0,40}})? ?({TIME_UNIT})")
# The micro sign of other code pages, and of UTF-8 encoded twice, as Windows-1252 shows it.
_MISREAD_MICRO = re.compile(r"(?<![^\W\d_])(?:æ|ì|ƒÊ|¦Ì|¥ì|Âµ|Î¼)(?=[sS]\b)")
_SYMBOLS = re.compile(r"\s*sym(bols?)?\s*$", re.IGNORECASE)
# In symbols. A dead time or a delay of several leaves little of a preamble, and nothing that can be
# measured is as short as a chip at the most chips.
_LONGEST_LIKELY, _SHORTEST_LIKELY = 3, 1e-5
_NUMBER = rf"([-+]?{NUMBER})"
_RATE = re.compile(_NUMBER + r"\s*([kmg]?)(?:hz|bd|baud|bps|b/s|bit/s|sps|sym/s)?")
MULTIPLES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_SHARE = re.compile(_NUMBER + r"\s*(%|ppm|ppb|)")
_SHARES = {"%": Fraction(1, 100), "ppm": Fraction(1, 10**6), "ppb": Fraction(1, 10**9)}


class _BitRate(float):
    """A rate that was typed in bits a second. A modulation makes it one of symbols."""


def is_bit_rate(value: Rate) -> bool:
    """Whether a rate was given as '1Mbps' or '2 kbit/s'."""
    is_text = isinstance(value, str) and value.strip().lower().endswith(("bps", "b/s", "bit/s"))
    return is_text or isinstance(value, _BitRate)


def fold(text: str) -> str:
    """Text without the differences of case and typography."""
    plain = unicodedata.normalize("NFKC", _MISREAD_MICRO.sub("u", text)).casefold()
    return " ".join(plain.replace("μ", "u").split())


def seconds_in(text: str) -> Fraction | None:
    """Seconds in a unit such as 'µs' or a time such as '9.5 ns', or None if it is neither."""
    if not (match := _DURATION.fullmatch(fold(text))):
        return None
    prefix = match[2].replace("micro", "u")[0].strip("s")
    return Fraction(match[1] or 1) * SECONDS[f"{prefix}s"]


def duration(name: str, text: str) -> Fraction:
    """`seconds_in`, for a setting."""
    seconds = seconds_in(str(text))
    if seconds is None or seconds < 0:
        raise checks.refuse(name, text, "a unit (s, ms, us, ns, ps) or a time such as 9.5ns")
    return seconds


def show_time(seconds: Fraction | float, digits: int = 12, space: str = "") -> str:
    """A time in the unit that suits it.

    >>> show_time(Fraction(19, 2 * 10**9))
    '9.5ns'
    """
    unit = next(
        (name for name, size in SECONDS.items() if max(seconds, -seconds) / size >= 1), "fs"
    )
    return f"{float(seconds / SECONDS[unit]):.{digits}g}{space}{unit}" if seconds else "0s"


def exact(name: str, value: float | Fraction) -> Fraction:
    """A positive number as the decimal that was typed: 0.1 is one tenth."""
    number = checks.positive(name, value)
    return Fraction(value) if isinstance(value, Fraction | int) else Fraction(repr(number))


def exact_rate(name: str, value: Rate) -> Fraction:
    """Symbols a second, given as a number or as '2MHz', '500 kBd' or '1Gbps'."""
    if not isinstance(value, str):
        return exact(name, value)
    match = _RATE.fullmatch(value.strip().lower())
    # A careless 'mhz' can only mean mega, but 'mHz' is the proper name of something else.
    if not match or "mHz" in value:
        raise checks.refuse(name, value, "symbols a second, such as 2e6, 2MHz or 500kBd")
    number = Fraction(match[1]) * MULTIPLES[match[2]]
    checks.positive(name, checks.real(name, number))
    return number


def rate(name: str, value: Rate | None) -> float | None:
    """`exact_rate` as a float. A rate that was left out stays None.

    >>> rate("symbol_rate", "2.5MHz"), rate("symbol_rate", 1000)
    (2500000.0, 1000.0)
    """
    if value is None:
        return None
    return (_BitRate if is_bit_rate(value) else float)(exact_rate(name, value))


def ppm(name: str, value: float | str) -> float:
    """Parts per million, given as a number of them or as '40ppm' or '0.004%'."""
    return _share(name, value, _SHARES["ppm"], "parts per million, such as 40, 40ppm or 0.004%")


def tolerance(name: str, value: float | str, high: float = 1.0) -> float:
    """A share from 0 to `high`, given as '2%', '300ppm' or 0.02.

    >>> tolerance("rate_tolerance", "2%"), tolerance("rate_tolerance", "300ppm")
    (0.02, 0.0003)
    """
    rule = f"from 0 to {100 * high:g}%, written as 2%, 300ppm or 0.02"
    share = _share(name, value, Fraction(1), rule)
    if not 0 <= share <= high:
        raise checks.refuse(name, value, rule)
    return share


def _share(name: str, value: float | str, unit: Fraction, rule: str) -> float:
    """A share in `unit`s, which is also what a bare number counts."""
    if not isinstance(value, str):
        return checks.real(name, value)
    match = _SHARE.fullmatch(value.strip().lower().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise checks.refuse(name, value, rule)
    return checks.real(name, Fraction(match[1]) * _SHARES.get(match[2], unit) / unit)


def symbols(name: str, value: float | str, symbol_rate: Rate | None) -> float:
    """A time in symbols, given as 0.05, as '0.05 symbols' or, with a symbol rate, as '50ns'.

    Text without a unit gets a warning if it was more likely meant in another.
    """
    if not isinstance(value, str):
        return checks.real(name, value)
    bare, is_stated = _SYMBOLS.subn("", value)
    try:
        number = float(bare)
    except ValueError:
        seconds = duration(name, value)
        if symbol_rate is None:
            rule = "in symbols unless a symbol rate is given (--symbol-rate, or symbol_rate)"
            raise checks.refuse(name, value, rule) from None
        return checks.real(name, seconds * exact_rate("symbol_rate", symbol_rate))
    number = checks.real(name, number)
    if not is_stated:
        doubt(name, number)
    return number


def doubt(name: str, time: float) -> None:
    """Warn of a number of symbols that was more likely meant as nanoseconds, or as seconds."""
    if time <= 0 or _SHORTEST_LIKELY <= time < _LONGEST_LIKELY:
        return
    unit = "s" if time < _SHORTEST_LIKELY else "ns"
    warn(
        f"{name} is {time:g}, which is read as {time:g} symbols. For a time, write its unit, as in "
        f"'{time:g}{unit}', and give the symbol rate; if symbols are meant, write '{time:g}sym'"
    )
