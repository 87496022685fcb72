"""`photonsync detect`."""

import dataclasses
import json as json_format
import signal
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from numpy.typing import NDArray
from typer import Exit, Option

from photonsync._cli.capture_options import CaptureArgument, CaptureOptions
from photonsync._cli.display import print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import Json, TiesOption, count, names_a_design, option_groups
from photonsync._cli.receiver_options import ReceiverOptions
from photonsync._receive import Detection, Detector, DetectorSummary, Frame
from photonsync._receive.table import FrameTable, holds_arrays
from photonsync._receive.timebase import TimeBase
from photonsync._support.errors import InputError, warn
from photonsync._support.output import check_writable
from photonsync._theory.misses import WIDE_CHIPS
from photonsync._values.result import plain
from photonsync.plot import _receiver, _style

_PAYLOAD_SHOWN = 8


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
    if json and jsonl:
        raise InputError("--json prints one object and --jsonl one a frame; give only one of them")
    if output is not None:
        check_writable(output, capture=capture, preamble=receiver.preamble, **link.files())
    if plot is not None:
        _style.check_plot_path(plot)
    search = receiver.resolve(link)
    light = reading.open(capture)
    if light.kind == "tags" and estimator == "bayes" and search.chips is not None:
        warn("--chips is not needed here: the bayes estimator takes time tags as they are")
    if light.kind == "counts" and link.link is None:
        base = TimeBase.of(light, search.symbol_rate, search.chips, search.link, search.preamble)
        _note_wider_bins(receiver.preamble, round(base.chips), search.link.chips)
    detector = Detector.for_capture(
        light, **search._asdict(), estimator=estimator, ties=ties, payload=payload
    )

    frames: list[Frame] = []
    found = lost = short = 0
    stopped = False
    # Frames are kept only for what needs them all, or else an endless pipe would fill the memory.
    arrays = output is not None and holds_arrays(output)
    keep = arrays or json or plot is not None or not (jsonl or output)

    def take(source: Iterable[Frame]) -> None:
        nonlocal found, lost, short
        for frame in source:
            found += 1
            lost += frame.clock_lost
            short += frame.bits.size < payload
            if output is not None and not arrays:
                table.add(frame)
            if keep:
                frames.append(frame)
            if jsonl:
                print(_frame_json(frame), flush=True)

    with FrameTable(payload=payload > 0) as table:
        try:
            with progress_bar("detecting") as progress:
                take(detector.scan(light, progress=progress))
        except KeyboardInterrupt:
            if capture != "-" and Path(capture).is_file():
                raise
            stopped = True  # which is how an endless pipe ends
            take(detector.finish())
        if output is not None and not arrays:
            table.save(output)
    detection = Detection.of(detector.summary(), frames)
    if output is not None and arrays:
        detection.save(output)

    if json:
        print(_detection_json(detection), flush=True)
    elif jsonl:
        print(_report(detection, found, lost, short), file=sys.stderr)
    else:
        if frames and output is None:
            _print_frames(frames, payload > 0)
        print(_report(detection, found, lost, short))
    if plot is not None:
        draws = [_receiver.scores, _receiver.frame_photons]
        if payload:
            draws += [_receiver.clock_phase, _receiver.soft_bits]
        panels = _style.new_axes(rows=2, columns=len(draws) // 2)
        for draw, axes in zip(draws, panels, strict=True):
            draw(detection, axes)
        _style.save(panels[0], plot)
    if stopped:
        raise Exit(128 + signal.SIGINT)


def _note_wider_bins(preamble: str, chips: int, designed: int) -> None:
    if chips < min(designed, WIDE_CHIPS) and names_a_design(preamble):
        warn(
            f"{preamble} was designed for {designed} chips a symbol, but the capture has {chips}, "
            f"so more frames may be missed; see `simulate {preamble} --receiver --chips {chips}`"
        )


def _frame_json(frame: Frame) -> str:
    # A JSON number may have more digits than a float, but the json module cannot write them.
    fields = frame.to_dict()
    del fields["start"]
    return f'{{"start": {frame.exact_start}, {json_format.dumps(fields, allow_nan=False)[1:]}'


def _detection_json(detection: Detection) -> str:
    fields = plain(dataclasses.replace(detection, frames=()))
    del fields["frames"]
    frames = ", ".join(map(_frame_json, detection))
    return f'{json_format.dumps(fields, allow_nan=False)[:-1]}, "frames": [{frames}]}}'


def _print_frames(frames: list[Frame], payload: bool) -> None:
    def first_of(values: NDArray[Any], between: str) -> str:
        more = " ..." if len(values) > _PAYLOAD_SHOWN else ""
        return between.join(map(str, values[:_PAYLOAD_SHOWN])) + more

    def clock(frame: Frame) -> str | None:
        if frame.clock_lost:
            return "lost"
        return None if frame.clock_ppm is None else f"{frame.clock_ppm:.1f}"

    columns: dict[str, Callable[[Frame], object]] = {
        "start": lambda frame: f"{frame.exact_start:.4f}",
        "start_ps": lambda frame: frame.start_ps,
        "std": lambda frame: f"{frame.std:.2g}",
        "signal": lambda frame: f"{frame.signal:.3g}",
        "background": lambda frame: f"{frame.background:.3g}",
        "score": lambda frame: f"{frame.score:.1f}",
    }
    if any(map(clock, frames)):
        columns["clock_ppm"] = clock
    if payload:
        columns["bits"] = lambda frame: first_of(frame.bits, "")
        columns["payload"] = lambda frame: first_of(frame.payload, " ")
    print_table(([cell(frame) for cell in columns.values()] for frame in frames), list(columns))
    print()


def _report(seen: DetectorSummary, found: int, lost: int, short: int) -> str:
    def several(number: int, one: str, many: str) -> str:
        return f"{number:,} {one if number == 1 else many}"

    where = f"in {seen.symbols:,.0f} symbols"
    if not found:
        scores = f"The best score was {seen.best_score:.2f}; the threshold is {seen.threshold:.2f}."
        causes = [f"- {cause}" for cause in seen.causes]
        return "\n".join([f"No frames {where}. {scores}", "Likely causes:", *causes])
    lines = [
        f"{several(found, 'frame', 'frames')} {where}, scoring over {seen.threshold:.2f}. "
        f"Expect at most {seen.expected_false_frames:.2g} false frames."
    ]
    if lost:
        lines.append(
            f"Clock lost: in {several(lost, 'frame', 'frames')}, whose bits may have slipped."
        )
    if short:
        lines.append(f"Cut short: {several(short, 'payload', 'payloads')}, where the light ended.")
    if seen.cut:
        lines.append(f"Left out: {several(seen.cut, 'preamble', 'preambles')} cut by an end.")
    if seen.rejected:
        stretches = several(seen.rejected, "stretch", "stretches")
        lines.append(f"Rejected: {stretches} with a high score and a bad fit, such as idle 1010.")
    return "\n".join(lines)
