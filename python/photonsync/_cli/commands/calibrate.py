"""`photonsync calibrate`."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated

from typer import Option

from photonsync._calibrate.calibration import MAX_FRAMES, calibrate
from photonsync._calibrate.result import QUANTITIES, Calibration
from photonsync._cli.capture_options import CaptureArgument, CaptureOptions
from photonsync._cli.display import print_json, print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import Json, count, option_groups
from photonsync._cli.receiver_options import ReceiverOptions
from photonsync._support import checks, units
from photonsync._support.errors import warn
from photonsync._support.output import check_ending, check_writable
from photonsync._values.link import TIME_FIELDS, ImpulseResponse
from photonsync.plot import _calibration, _style

_UNITS = {"clock_ppm": "ppm", "duty": "of a symbol", "duty_distortion": "symbols"}
_CLOCK_SOURCES = {
    "edges": "from the preambles",
    "payloads": "from the payloads",
    "spacing": "from the spacing of the frames",
    "given": "as given; the frames agree with it, but measure it only roughly",
}


@option_groups
def command(
    capture: CaptureArgument,
    receiver: ReceiverOptions,
    reading: CaptureOptions,
    link: LinkOptions,
    estimator: Annotated[
        str, Option(metavar="bayes|correlation", help="What first places each frame for the fit.")
    ] = "correlation",
    payload: Annotated[
        int,
        Option(
            parser=count, metavar="N", help="Take the clock from N symbols after each preamble."
        ),
    ] = 0,
    max_frames: Annotated[
        int, Option(parser=count, metavar="N", help="Use the first N frames at most.")
    ] = MAX_FRAMES,
    threads: Annotated[
        int | None, Option(help="Threads; the result is the same.  [default: every core]")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the link, for --link.")
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the measured edges and the fit: .png, .svg or .pdf."),
    ] = None,
    json: Json = False,
) -> None:
    """Measure a link from a capture with many frames.

    An impairment that you give is kept, such as an impulse response. Jitter, spread, dead time and
    detectors are always measured anew.
    """
    if output is not None:
        check_ending(output, ".json")
        check_writable(output)
    if plot is not None:
        _style.check_plot_path(plot)
    search = receiver.resolve(dataclasses.replace(link, surround=None), measured=True)
    if link.surround is not None:
        search = search._replace(link=search.link.replace(surround=link.surround))
    for name in ("jitter", "spread", "dead_time", "detector"):
        is_response = name == "spread" and isinstance(search.link.spread, ImpulseResponse)
        if getattr(link, name) and not is_response:
            warn(f"--{name.replace('_', '-')} only helps to find the frames; it is measured anew")

    with progress_bar("calibrating") as progress:
        measured = calibrate(
            reading.open(capture),
            **search._asdict(),
            estimator=checks.choice("--estimator", estimator, ("bayes", "correlation")),
            payload=payload,
            max_frames=max_frames,
            threads=threads,
            progress=progress,
        )
    if output is not None:
        measured.save(output)
    if plot is not None:
        _style.save(_calibration.edges(measured), plot)
    if json:
        print_json(measured)
    else:
        _print(measured, search.preamble.scheme.slots, output)


def _print(measured: Calibration, slots: int, output: Path | None) -> None:
    print_table(_row(measured, name, slots) for name in QUANTITIES)
    if measured.link.detectors:
        print()
        errors = {each["channel"]: each for each in measured.detectors_stderr}
        names = ["signal", "background", "dead_time", "delay"]
        print_table(
            (
                [
                    each.channel,
                    *(_with_error(getattr(each, n), errors[each.channel][n]) for n in names),
                ]
                if each.signal
                else [each.channel, "none seen", f"{each.background:.4g}", "", ""]
                for each in measured.link.detectors
            ),
            ["channel", *names],
        )
    saved = f" Wrote {output}." if output else ""
    print(f"\nMeasured from {measured.frames:,} frames; ± is one standard error.{saved}")


def _row(measured: Calibration, name: str, slots: int) -> list[str]:
    value, stderr = getattr(measured, name), getattr(measured, f"{name}_stderr")
    if value is None:
        return [name, "", "", "the impulse response that was given"]
    is_rate, is_time = name in ("signal", "background"), name in TIME_FIELDS
    unit = "photons a symbol" if is_rate else "symbols" if is_time else _UNITS.get(name, "")
    if slots > 1:
        unit = "photons a pulse" if name == "signal" else unit.replace("symbol", "slot")
    is_neutral = value == (name == "duty") and not is_rate
    note = "not demanded by the frames" if is_neutral else ""
    if is_neutral and stderr is None:
        note = "these frames cannot show it"
    if value and name == "clock_ppm":
        note = _CLOCK_SOURCES[measured.clock_source]
    if value and is_time and measured.symbol_rate:
        note = units.show_time(value / measured.symbol_rate / slots, 4, space=" ")
    return [name, _with_error(value, stderr), unit, note]


def _with_error(value: float, stderr: float | None) -> str:
    if not stderr:
        return f"{value:.4g}"
    digits = max(1 - math.floor(math.log10(stderr)), 0)
    return f"{value:.{digits if value else 0}f} ± {stderr:.{digits}f}"
