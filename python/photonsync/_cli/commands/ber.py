"""`photonsync ber`."""

import contextlib
import dataclasses
import os
from pathlib import Path
from typing import Annotated

from typer import Option

from photonsync._cli.capture_options import CaptureArgument, CaptureOptions
from photonsync._cli.display import print_json, print_table, progress_bar
from photonsync._cli.frame_outputs import describe_learned
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import FalseAlarm, Json, PatternOption, Scramble, option_groups
from photonsync._cli.receiver_options import Learn, Period, RateTolerance, refuse_measured
from photonsync._cli.watch import StatusOption, Watch
from photonsync._files.bits import pattern_from
from photonsync._receive.scanning import pieces_of, report
from photonsync._support import signals
from photonsync._support.errors import InputError
from photonsync._tester import BitErrors
from photonsync._tester.measure import check_request, tester_for
from photonsync._values.preamble import FALSE_ALARM
from photonsync.plot import _bit_errors, _style


@option_groups
def command(
    capture: CaptureArgument,
    reading: CaptureOptions,
    link: LinkOptions,
    pattern: PatternOption = None,
    preamble: Annotated[
        str | None, Option(metavar="BITS|FILE", help="For frames, in place of a pattern.")
    ] = None,
    sent: Annotated[
        str | None,
        Option(
            metavar="FILE", help="The frames' bits: a row for each, or the data as it was sent."
        ),
    ] = None,
    payload: Annotated[
        int, Option(help="Symbols in a payload.  [default: a row of --sent]", show_default=False)
    ] = 0,
    scramble: Scramble = False,
    false_alarm: FalseAlarm = None,
    rate_tolerance: RateTolerance = 0,
    period: Period = None,
    learn: Learn = True,
    status: StatusOption = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the folded photons, the counts, and errors over time."),
    ] = None,
    json: Json = False,
) -> None:
    """Count the bit errors in a capture of a test pattern, or of frames whose bits are known.

    A pattern needs no preamble, rate or levels. On a pipe, Ctrl-C ends the count and prints it.
    """
    check_request(pattern, preamble, sent)
    refuse_measured(link)
    if plot is not None:
        _style.check_plot_path(plot)
    known = None if pattern is None else pattern_from(pattern)
    bits = None if preamble is None else link.preamble(preamble)
    stop: BaseException | None = None
    with Watch(status) as watch:
        light, tester = tester_for(
            reading.open(capture),
            known,
            preamble=bits,
            sent=sent,
            link=dataclasses.replace(link, chips=None).resolve(bits),
            symbol_rate=link.rate(None if link.symbol_rate is None else bits),
            chips=link.chips,
            **link.scheme(bits).keywords(),
            learn=learn,
            payload=payload,
            scramble=scramble,
            false_alarm=FALSE_ALARM if false_alarm is None else false_alarm,
            rate_tolerance=rate_tolerance,
            period=period,
        )
        live = capture == "-" or not os.path.isfile(capture)
        pieces = watch.pieces(tester, light, pieces_of(light), tester.advance, tester.tick)
        bar = progress_bar("counting") if status is None else contextlib.nullcontext()
        patience = signals.put_off() if live else signals.allowed()
        # A pipe cannot be read twice, so whatever ends it, the count so far is printed.
        try:
            with bar as progress, patience, contextlib.closing(pieces):
                for piece in pieces:
                    tester.push(piece)
                    report(progress, piece)
        except (KeyboardInterrupt, InputError) as error:
            if not (live and (tester.has_counted() or isinstance(error, KeyboardInterrupt))):
                raise
            stop = error
        watch.stop()
        tester.finish()
        watch.report_rest()
    found = tester.result()
    if json:
        print_json(found)
    else:
        print_table(_rows(found))
    if plot is not None:
        folded, counts, errors = _style.new_axes(3)
        _bit_errors.folded_photons(found, folded)
        _bit_errors.slot_counts(found, counts)
        _style.save(_bit_errors.errors_over_time(found, errors), plot)
    if stop is not None:
        raise stop


def _rows(found: BitErrors) -> list[tuple[str, str]]:
    ber = f"{found.ber:.4g} (95% interval {found.ber_low:.4g} to {found.ber_high:.4g})"
    rows = {
        "symbol rate": found.symbol_rate and f"{found.symbol_rate:,.8g} a second",
        "chips": found.chips and f"{found.chips:.8g}",
        "signal": f"{found.signal:.4g}",
        "background": f"{found.background:.4g}",
        "learned": found.learned and describe_learned(found.learned),
        "polarity": found.frames is None and ("inverted" if found.inverted else "as sent"),
        "frames": found.frames and f"{found.frames:,}",
        "bits": f"{found.bits:,}"
        + f", and {found.uncounted:,} not counted" * bool(found.uncounted),
        "errors": f"{found.errors:,}",
        "ber": ber if found.errors else f"under {found.ber_high:.2g}, with 97.5% confidence",
        "limit for this light": f"{found.ber_limit:.4g}",
        "slips": f"{found.slips:,}",
    }
    return [(name, str(text)) for name, text in rows.items() if text]
