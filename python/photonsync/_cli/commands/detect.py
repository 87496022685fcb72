"""`photonsync detect`."""

import contextlib
import os
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from photonsync._cli.capture_options import CaptureArgument, CaptureOptions
from photonsync._cli.display import progress_bar
from photonsync._cli.frame_outputs import FrameOutputs
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import Json, Scramble, TiesOption, count, option_groups
from photonsync._cli.receiver_options import Learn, ReceiverOptions
from photonsync._cli.watch import StatusOption, Watch
from photonsync._receive import Detector, Frame
from photonsync._receive.detector import (
    MAX_PAYLOAD,
    MOST_HELD,
    Payload,
    scan_in_steps,
    time_base_of,
)
from photonsync._receive.polarity import oriented
from photonsync._receive.scanning import pieces_of
from photonsync._receive.timebase import TimeBase
from photonsync._support import checks, signals
from photonsync._support.errors import InputError, warn
from photonsync._theory.misses import WIDE_CHIPS
from photonsync._values.capture import Capture


@option_groups
def command(
    capture: CaptureArgument,
    receiver: ReceiverOptions,
    reading: CaptureOptions,
    link: LinkOptions,
    estimator: Annotated[
        str, Option(metavar="bayes|correlation", help="How each frame is timed.")
    ] = "bayes",
    ties: TiesOption = "middle",
    payload: Annotated[
        str,
        Option(
            metavar="N|auto",
            help="Read N symbols after each preamble as bits, or all until the light ends. The"
            " next frame stops either.",
        ),
    ] = "0",
    scramble: Scramble = False,
    learn: Learn = True,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the frames as CSV, or with soft bits as .npz.",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the score, a frame and its payload: .png, .svg or .pdf."),
    ] = None,
    llr: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the soft bits as they come: little-endian float32."),
    ] = None,
    status: StatusOption = None,
    threads: Annotated[
        int,
        Option(metavar="N", help="Use 2 to read a file sooner. The frames are the same."),
    ] = 1,
    json: Json = False,
    jsonl: Annotated[
        bool, Option("--jsonl", help="Print each frame as a line of JSON as soon as it is found.")
    ] = False,
) -> None:
    """Find the frames in a capture, time them and read their bits."""
    symbols = _payload(payload)
    # A status follows the input, so that is read once, as a pipe is.
    live = capture == "-" or not os.path.isfile(capture) or status is not None
    search = receiver.resolve(link)
    scheme = search.preamble.scheme
    with (
        FrameOutputs(
            output, plot, llr, json=json, jsonl=jsonl, payload=symbols, scheme=scheme, live=live
        ) as outputs,
        Watch(status) as watch,
    ):
        light = oriented(reading.open(capture), **search._asdict())
        if light.kind == "tags" and estimator == "bayes" and search.chips is not None:
            raise InputError(
                "--chips does not apply, as the bayes estimator takes time tags as they are; "
                "leave it out"
            )
        if light.kind == "counts" and link.link is None and search.preamble.link:
            base = TimeBase.of(
                light, search.symbol_rate, search.chips, search.link, search.preamble
            )
            _note_wider_bins(receiver.preamble, round(base.chips), search.link.chips)
        detector = Detector.for_capture(
            light,
            **search._asdict(),
            estimator=estimator,
            ties=ties,
            payload=symbols,
            learn=learn,
            scramble=scramble,
            threads=threads,
            most_held=MOST_HELD if llr else MAX_PAYLOAD,
        )
        detector.take_bits()
        if live:
            _search_pipe(detector, light, outputs, watch)
            return
        with progress_bar("detecting") as progress:
            for frames in scan_in_steps(detector, light, progress):
                outputs.take_bits(detector.take_bits())
                outputs.take(frames)
                if not (output or plot or llr):
                    outputs.raise_failures()
        outputs.finish(detector.summary())
        outputs.raise_failures()


def _payload(text: str) -> Payload:
    try:
        return "auto" if text == "auto" else count(text)
    except BadParameter:
        raise checks.refuse("--payload", text, "a whole number such as 1e6, or auto") from None


def _search_pipe(detector: Detector, light: Capture, outputs: FrameOutputs, watch: Watch) -> None:
    """A pipe cannot be read twice, so whatever ends it, the frames so far are saved."""

    def take(frames: list[Frame]) -> None:
        outputs.take_bits(detector.take_bits())
        outputs.take(frames)

    def advance(tick: int) -> None:
        take(detector.advance(tick))

    tick = time_base_of(detector).tick
    pieces = watch.pieces(detector, light, pieces_of(light), advance, float(tick or 0))
    with signals.held():
        # The first signal is raised only where the pipe is read: no frame is then on its way.
        with outputs.noting_failure(), watch.or_progress("detecting"), signals.put_off():
            with outputs.noting_failure(), contextlib.closing(pieces):
                for piece in pieces:
                    take(detector.push(piece.values, piece.channels))
                    if outputs.failures:
                        break
            watch.stop()
            take(detector.finish())
            watch.report_rest()
        watch.close()
        # A signal is how an endless pipe ends. After an error with no frame, old files stay.
        if outputs.found or all(isinstance(each, KeyboardInterrupt) for each in outputs.failures):
            outputs.finish(detector.summary())
        outputs.raise_failures()


def _note_wider_bins(preamble: str, chips: int, designed: int) -> None:
    if chips < min(designed, WIDE_CHIPS):
        warn(
            f"{preamble} was designed for {designed} chips a symbol, but the capture has {chips}, "
            f"so more frames may be missed; see `simulate {preamble} --receiver --chips {chips}`"
        )
