"""Arguments and options that several commands share."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer

from photonsync._files.documents import read_preamble
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._support.units import MAX_RATE_TOLERANCE
from photonsync._values.modulation import ON_OFF
from photonsync._values.preamble import Preamble

Command = TypeVar("Command", bound=Callable[..., None])

PREAMBLE_HELP = (
    "Bits, 0x and hex digits, a file that holds either or that `design -o` wrote, or ccsds."
)
PATTERN_HELP = "prbs7, 9, 11, 15, 23 or 31, or bits that repeat, or a file of them."


def count(text: str | int) -> int:
    """A whole number, which may be typed as 1e6."""
    try:
        number = Decimal(text)
        if abs(number) < 2**64 and number == int(number):
            return int(number)
    except ArithmeticError:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number such as 1000 or 1e6")


def number(text: str | float) -> float:
    """A number."""
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a number such as 2.5 or 1e-8") from None


def _with_unit(name: str, parse: Callable[[str, Any], Any]) -> Callable[[Any], Any]:
    def parser(text: Any) -> Any:
        try:
            return parse(f"--{name.replace('_', '-')}", text)
        except InputError as error:  # Typer would drop the message of a ValueError
            raise typer.BadParameter(str(error)) from None

    return parser


# A float option of one of these names takes a unit, in every command.
_UNITS: dict[str, tuple[Callable[[str, Any], Any], str]] = {
    "symbol_rate": (units.rate, "RATE"),
    "clock_ppm": (units.ppm, "PPM"),
    "rate_tolerance": (functools.partial(units.tolerance, high=MAX_RATE_TOLERANCE), "SHARE"),
}

PreambleArgument = Annotated[str, typer.Argument(metavar="PREAMBLE", help=PREAMBLE_HELP)]
OptionalPreamble = Annotated[
    str | None,
    typer.Argument(metavar="[PREAMBLE]", help=f"{PREAMBLE_HELP} A pattern or a budget needs none."),
]
Data = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The payloads: any file's bytes, or bits as text or NumPy."),
]
PatternOption = Annotated[str | None, typer.Option(metavar="NAME|BITS|FILE", help=PATTERN_HELP)]
Scramble = Annotated[
    bool, typer.Option("--scramble", help="Payloads have a pseudo-random sequence added.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(help="One seed gives one result.")]
FalseAlarm = Annotated[
    float | None,
    typer.Option(
        help="The receiver's limit on the chance of a false frame in a symbol."
        "  [default: the preamble file's, or 1e-9]"
    ),
]
TiesOption = Annotated[
    str, typer.Option("--ties", metavar="middle|first", help="Which of equal maxima is reported.")
]
Window = Annotated[
    float | None,
    typer.Option(help="Symbols searched on each side of the true start.  [default: the length]"),
]


def load_preamble(
    preamble: str, modulation: str | None = None, guard: int | None = None
) -> Preamble:
    """The preamble that a PREAMBLE argument gives. Bits win over a file named like them."""
    if preamble.strip("01") and os.path.exists(preamble):
        return read_preamble(preamble, modulation=modulation, guard=guard)
    scheme = ON_OFF.replace(modulation, guard)
    try:
        return Preamble(preamble, **scheme.keywords())
    except InputError:
        if preamble.lower().startswith(("0x", "ccsds")) or not preamble.strip("01+-,; "):
            raise
        rule = "a string of bits, 0x and hex digits, or the name of a file that exists"
        raise checks.refuse("the preamble", preamble, rule) from None


def option_groups(command: Command) -> Command:
    """Spread each parameter whose type is a dataclass into one option for each of its fields."""
    parameters = inspect.signature(command, eval_str=True).parameters.values()
    groups = {
        each.name: each.annotation
        for each in parameters
        if isinstance(each.annotation, type) and dataclasses.is_dataclass(each.annotation)
    }
    flat = [each for each in parameters if each.name not in groups]
    for group in groups.values():
        flat += inspect.signature(group, eval_str=True).parameters.values()

    @functools.wraps(command)
    def gather(**values: Any) -> None:
        gathered = {
            name: group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**values, **gathered)

    keywords = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in flat]
    gather.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gather.__annotations__ = {each.name: each.annotation for each in flat}
    return gather  # type: ignore[return-value]


def with_number_parsers(command: Command) -> Command:
    """Give each numeric option a parser whose error names the value, which Typer's does not."""
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        kind, option = get_args(parameter.annotation)
        parsers: dict[type, tuple[Any, str]] = {int: (count, "N"), float: (number, "X")}
        if parameter.name in _UNITS:
            parse, metavar = _UNITS[parameter.name]
            parsers[float] = _with_unit(parameter.name, parse), metavar
        for plain, (parser, metavar) in parsers.items():
            if kind in (plain, plain | None) and option.parser is None:
                option.parser, option.metavar = parser, option.metavar or metavar
    return command
