"""`photonsync detect`."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Option

from photonsync._cli.capture_options import CaptureArgument, CaptureOptions
from photonsync._cli.display import progress_bar
from photonsync._cli.frame_outputs import FrameOutputs
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import Json, TiesOption, count, option_groups
from photonsync._cli.receiver_options import ReceiverOptions
from photonsync._receive import Detector, Frame
from photonsync._receive.polarity import oriented
from photonsync._receive.timebase import TimeBase
from photonsync._support import signals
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
        int,
        Option(parser=count, metavar="N", help="Read N symbols after each preamble as bits."),
    ] = 0,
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
    json: Json = False,
    jsonl: Annotated[
        bool, Option("--jsonl", help="Print each frame as a line of JSON as soon as it is found.")
    ] = False,
) -> None:
    """Find the frames in a capture, time them and read their bits."""
    live = capture == "-" or not os.path.isfile(capture)
    outputs = FrameOutputs(output, plot, json=json, jsonl=jsonl, payload=payload, live=live)
    search = receiver.resolve(link)
    light = oriented(reading.open(capture), **search._asdict())
    if light.kind == "tags" and estimator == "bayes" and search.chips is not None:
        raise InputError(
            "--chips does not apply, as the bayes estimator takes time tags as they are; "
            "leave it out"
        )
    if light.kind == "counts" and link.link is None and search.preamble.link:
        base = TimeBase.of(light, search.symbol_rate, search.chips, search.link, search.preamble)
        _note_wider_bins(receiver.preamble, round(base.chips), search.link.chips)
    detector = Detector.for_capture(
        light, **search._asdict(), estimator=estimator, ties=ties, payload=payload
    )
    with outputs:
        if live:
            _search_pipe(detector, light, outputs)
            return
        with progress_bar("detecting") as progress:
            for frame in detector.scan(light, progress=progress):
                outputs.take([frame])
                if not (output or plot):
                    outputs.raise_failures()
        outputs.finish(detector.summary())
        outputs.raise_failures()


def _search_pipe(detector: Detector, light: Capture, outputs: FrameOutputs) -> None:
    """A pipe cannot be read twice, so whatever ends it, the frames so far are saved."""

    def found() -> Iterator[list[Frame]]:
        with outputs.noting_failure():
            for piece in light.pieces():
                yield detector.push(piece.values, piece.channels)
                if outputs.failures:
                    return

    with signals.held():
        # The first signal is raised only where the pipe is read: no frame is then on its way.
        with outputs.noting_failure(), progress_bar("detecting"), signals.put_off():
            for frames in found():
                outputs.take(frames)
            outputs.take(detector.finish())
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
