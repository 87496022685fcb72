"""The argument and the options that say how to read a capture."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Option

from photonsync._files.captures import read_capture
from photonsync._support import checks
from photonsync._values.capture import Capture, in_steps

CaptureArgument = Annotated[
    str,
    Argument(
        metavar="CAPTURE",
        help="A text, NumPy, MATLAB, HDF5, raw binary or instrument's file, or - for a pipe.",
    ),
]


@dataclass(frozen=True)
class CaptureOptions:
    """A group for `option_groups`. A field is None unless the user gave it."""

    kind: Annotated[
        str | None,
        Option(
            metavar="counts|tags|waveform|level",
            help="What the capture holds.  [default: inferred]",
        ),
    ] = None
    unit: Annotated[
        str | None,
        Option(help="Unit of the times, or width of a bin: s, ms, us, ns, ps or a tick (9.5ns)."),
    ] = None
    channel: Annotated[
        list[str] | None,
        Option(metavar="N[,N]", help="The detectors to read, or sync.  [default: all, combined]"),
    ] = None
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME[,NAME]", help="The column or array, by name or position from 1."),
    ] = None
    dtype: Annotated[
        str | None,
        Option(metavar="TYPE", help="Read raw binary of this type, such as uint8 or swabian."),
    ] = None
    skip_bytes: Annotated[
        int | None, Option(metavar="N", help="Pass over a header of N bytes before raw binary.")
    ] = None
    wrap: Annotated[
        str | None,
        Option(metavar="PERIOD", help="The times start again after this: 2^32, or 20ns."),
    ] = None
    polarity: Annotated[
        str | None,
        Option(
            metavar="positive|negative",
            help="A waveform's pulses, or the lit level.  [default: found]",
        ),
    ] = None
    baseline: Annotated[
        float | None, Option(help="A waveform's level between pulses.  [default: found]")
    ] = None
    threshold: Annotated[
        float | None, Option(help="The level at which a waveform's pulse counts.  [default: found]")
    ] = None
    hysteresis: Annotated[
        float | None, Option(help="How far a waveform falls back between pulses.  [default: found]")
    ] = None
    separator: Annotated[
        str | None,
        Option(
            metavar="MARK", help="Between the cells of text: , ; | tab or space.  [default: found]"
        ),
    ] = None
    decimal: Annotated[
        str | None,
        Option(metavar="MARK", help="The decimal mark of text: . or ,  [default: found]"),
    ] = None

    def open(self, capture: str) -> Capture:
        """The capture that a CAPTURE argument names, ready for the receiver."""
        return in_steps(self.read(capture))

    def read(self, capture: str) -> Capture:
        """The same, in the file's own unit."""
        settings = dataclasses.asdict(self)
        settings["column"] = _items(self.column)
        try:
            settings["channel"] = [
                item if item == "sync" else int(item.removeprefix("ch"))
                for item in map(str.lower, _items(self.channel))
            ]
        except ValueError:
            given = ",".join(self.channel or ())
            raise checks.refuse(
                "--channel", given, "whole numbers such as 1 or 1,2, or sync"
            ) from None
        return read_capture(capture, **settings)


def _items(given: list[str] | None) -> list[str]:
    return [item.strip() for text in given or () for item in text.split(",")]
