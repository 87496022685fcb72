"""The options that say what to look for in a capture."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from typer import Option

from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import PREAMBLE_HELP, FalseAlarm
from photonsync._support.errors import InputError
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble, false_alarm_for

RateTolerance = Annotated[
    float, Option(help="How far the symbol rate may be off: 2%, 300ppm or 0.02. At most 5%.")
]
Period = Annotated[
    float | None,
    Option(metavar="SYMBOLS", help="From one frame's start to the next, if frames repeat."),
]
Learn = Annotated[
    bool, Option("--learn/--no-learn", help="Learn what is not given of the link from the light.")
]


def refuse_measured(link: LinkOptions) -> None:
    """Refuse the options that a receiver has no use for."""
    for name in ("signal", "background", "surround"):
        if getattr(link, name) is not None:
            raise InputError(
                f"--{name} does not apply, as the receiver takes it from each frame; leave it out"
            )


class Search(NamedTuple):
    """The arguments that `detect` and `calibrate` share."""

    preamble: Preamble
    link: Link
    symbol_rate: float | None
    chips: float | None
    false_alarm: float
    rate_tolerance: float
    period: float | None


@dataclass(frozen=True)
class ReceiverOptions:
    """A group for `option_groups`."""

    preamble: Annotated[str, Option("--preamble", metavar="PREAMBLE", help=PREAMBLE_HELP)]
    false_alarm: FalseAlarm = None
    rate_tolerance: RateTolerance = 0
    period: Period = None

    def resolve(self, link: LinkOptions, *, measured: bool = False) -> Search:
        """The search on a link. Here `--chips` describes the capture, and need not be whole."""
        refuse_measured(link)
        preamble = link.preamble(self.preamble)
        return Search(
            preamble,
            dataclasses.replace(link, chips=None).resolve(preamble, measured=measured),
            link.rate(None if link.symbol_rate is None else preamble),
            link.chips,
            false_alarm_for(preamble, self.false_alarm),
            self.rate_tolerance,
            self.period,
        )
