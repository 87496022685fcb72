"""The options that describe a link."""

import dataclasses
import functools
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from photonsync._cli.options import load_preamble
from photonsync._files.documents import read_link
from photonsync._support import checks, units
from photonsync._support.errors import warn
from photonsync._values.link import (
    TIME_FIELDS,
    Link,
    Photodetector,
    check_companions,
    in_slots,
    quiet_detector,
    saved_rate,
)
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble, link_for, scheme_of


def _time(meaning: str) -> Any:
    return Option(metavar="TIME", help=f"{meaning}, in symbols or as 50ns.")


@dataclass(frozen=True)
class LinkOptions:
    """A group for `option_groups`. A field is None unless the user gave it."""

    modulation: Annotated[
        str | None,
        Option(
            metavar="ook|manchester|ppmM",
            help="ppm2 to ppm256 are pulse position. The link's rates, chips and times then count"
            " slots.  [default: the preamble file's, or ook]",
        ),
    ] = None
    guard: Annotated[int | None, Option(help="Dark slots that end each symbol.  [default: 0]")] = (
        None
    )
    signal: Annotated[
        float | None, Option(help="Signal photons in an on symbol.  [default: 5]")
    ] = None
    background: Annotated[
        float | None, Option(help="Background photons in every symbol.  [default: 1]")
    ] = None
    chips: Annotated[float | None, Option(help="Counting bins a symbol.  [default: 100]")] = None
    surround: Annotated[
        str | None,
        Option(metavar="dark|payload", help="What is sent around the preamble.  [default: dark]"),
    ] = None
    symbol_rate: Annotated[float | None, Option(help="Symbols a second: 2e6 or 2MHz.")] = None
    link: Annotated[
        Path | None,
        Option(metavar="FILE", help="A link that `calibrate` wrote. Other options override it."),
    ] = None
    jitter: Annotated[str | None, _time("RMS timing jitter of a photon")] = None
    spread: Annotated[
        str | None, _time("A file with an impulse response, or the mean scattering delay")
    ] = None
    dead_time: Annotated[str | None, _time("How long a detector is blind after a count")] = None
    paralysable: Annotated[
        bool | None,
        Option("--paralysable/--non-paralysable", help="Whether lost photons extend dead time."),
    ] = None
    afterpulse: Annotated[float | None, Option(help="Chance that a count causes another.")] = None
    afterpulse_delay: Annotated[str | None, _time("Its mean delay after the dead time")] = None
    clock_ppm: Annotated[
        float | None, Option(help="Clock error; positive when received symbols are longer.")
    ] = None
    fading: Annotated[
        float | None, Option(help="Standard deviation of ln(gain), constant over a frame.")
    ] = None
    extinction: Annotated[
        float | None, Option(help="Share of the signal that leaks in off symbols.")
    ] = None
    duty: Annotated[
        float | None, Option(help="Share of its symbol that a pulse fills.  [default: 1]")
    ] = None
    duty_distortion: Annotated[str | None, _time("How much later each run of light ends")] = None
    crosstalk: Annotated[
        float | None, Option(help="Chance that a count brings another at the same time.")
    ] = None
    detector: Annotated[
        list[str] | None,
        Option(
            metavar="SIGNAL,BACKGROUND[,DEAD_TIME[,DELAY]]",
            help="One of several detectors; repeat.",
        ),
    ] = None

    def preamble(self, text: str) -> Preamble:
        """The preamble that a PREAMBLE argument gives, with this modulation."""
        return load_preamble(text, self.modulation, self.guard)

    def scheme(self, preamble: Preamble | None = None) -> Modulation:
        """The modulation: these options over that of the PREAMBLE file."""
        return scheme_of(preamble).replace(self.modulation, self.guard)

    def resolve(self, preamble: Preamble | None = None, *, measured: bool = False) -> Link:
        """The link: these options over `--link`, or else over the PREAMBLE file's own link.

        If it is to be `measured`, its dead time is not needed yet.
        """
        base = link_for(preamble, self._saved)
        rate = self.rate(preamble)
        changes = {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(Link)
            if getattr(self, field.name, None) is not None
        }
        if self.detector:
            changes["detectors"] = [_parse_detector(text) for text in self.detector]
        if self.spread is not None and os.path.isfile(self.spread):
            from photonsync._files import read_impulse_response

            changes["spread"] = read_impulse_response(self.spread, symbol_rate=rate)
        kept = [name for name in TIME_FIELDS if getattr(base, name) and name not in changes]
        designed = None if self.link else saved_rate(None, base)
        if kept and rate and designed and abs(rate / designed - 1) > units.MAX_RATE_TOLERANCE:
            warn(
                f"the preamble was designed at {designed:g} symbols a second, not {rate:g}; its "
                f"link is used per symbol, unscaled. Give its {' and '.join(kept)} again"
            )
        link = in_slots(base.replace(symbol_rate=rate, **changes), self.scheme(preamble))
        given = [*changes, *["dead_time"] * measured]
        check_companions({name: [getattr(link, name)] for name in given}, link)
        return link

    @functools.cached_property
    def _saved(self) -> Link | None:
        return None if self.link is None else read_link(self.link)

    def rate(self, preamble: Preamble | None = None) -> float | None:
        """The symbol rate: `--symbol-rate`, else that of `--link`, else of PREAMBLE's file."""
        if self.symbol_rate is None:
            return saved_rate(preamble, self._saved)
        stored = saved_rate(None, self._saved)
        checks.positive("--symbol-rate", self.symbol_rate)
        rate = units.rate("--symbol-rate", self.scheme(preamble).symbol_rate(self.symbol_rate))
        assert rate is not None
        if stored is not None and not math.isclose(rate, stored):
            warn(
                f"{self.link} was measured at {stored:g} symbols a second, not {rate:g}; its rates "
                "and times are used per symbol, unscaled. Calibrate again at the new rate"
            )
        return rate


def _parse_detector(text: str) -> Photodetector:
    parts = text.split(",")
    try:
        signal, background = map(float, parts[:2])
        dead_time, delay = parts[2:] + [""] * (4 - len(parts))
    except ValueError:
        rule = "SIGNAL,BACKGROUND, and then any DEAD_TIME and DELAY, such as 2.5,0.5,50ns,8ns"
        raise checks.refuse("--detector", text, rule) from None
    own: Any = dead_time or None  # the link puts times in symbols
    return quiet_detector(signal, background, own, delay=delay or 0)
