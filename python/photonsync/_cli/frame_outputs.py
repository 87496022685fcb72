"""What `detect` prints, saves and draws."""

import contextlib
import dataclasses
import json as json_format
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from photonsync._cli.display import print_table
from photonsync._receive import Detection, DetectorSummary, Frame
from photonsync._receive.table import frame_table, holds_arrays
from photonsync._support import signals
from photonsync._support.errors import InputError
from photonsync._support.output import check_writable
from photonsync._support.streams import silence_stdout
from photonsync._values.result import plain
from photonsync.plot import _receiver, _style

_PAYLOAD_SHOWN = 8


class FrameOutputs(contextlib.ExitStack):
    """Every output of one search. One that fails joins `failures`, and the others carry on.

    Left without `finish`, it saves nothing more than the rows that a `live` table already has.
    """

    def __init__(
        self,
        output: Path | None,
        plot: Path | None,
        *,
        json: bool,
        jsonl: bool,
        payload: int,
        live: bool,
    ) -> None:
        super().__init__()
        if json and jsonl:
            raise InputError(
                "--json prints one object and --jsonl one a frame; give only one of them"
            )
        self._arrays = output if output is not None and holds_arrays(output) else None
        if output is not None:
            check_writable(output)
        if plot is not None:
            _style.check_plot_path(plot)
        self._plot, self._json, self._jsonl = plot, json, jsonl
        self._payload, self._live = payload, live
        self._lists = not (json or jsonl or output)
        self._prints_lines = jsonl
        self._add_row: Callable[[Frame], None] | None = None
        if output is not None and not self._arrays:
            self._add_row = self.enter_context(frame_table(output, payload=payload > 0, live=live))
        self._frames: list[Frame] = []
        self._lost = self._short = 0
        self.found = 0
        self.failures: list[BaseException] = []

    def take(self, frames: list[Frame]) -> None:
        """Pass on the next frames. Printing comes last, as its reader may keep it waiting."""
        self.found += len(frames)
        for frame in frames:
            self._lost += frame.clock_lost
            self._short += frame.bits.size < self._payload
        # Frames are kept only for what needs them all, or an endless pipe would fill the memory.
        if self._arrays or self._plot or self._json or self._lists:
            self._frames += frames
        if self._add_row:
            try:
                for frame in frames:
                    self._add_row(frame)
            except (InputError, OSError) as error:
                if not self._live:
                    raise
                self.failures.append(error)
                self._add_row = None  # later rows would leave a hole
        if self._prints_lines and frames:
            try:
                print("\n".join(map(_frame_json, frames)), flush=True)
            except OSError as error:
                self.failures.append(error)
                self._prints_lines = False
                silence_stdout()

    def finish(self, seen: DetectorSummary) -> None:
        """Write all that waits for the last frame."""
        detection = Detection.of(seen, self._frames)
        with self.noting_failure():
            self.close()
        if self._arrays:
            with self.noting_failure():
                detection.save(self._arrays)
        if self._plot:
            with self.noting_failure():
                _draw(detection, self._plot)
        with self.noting_failure(), signals.put_off() if self._live else signals.allowed():
            self._print(detection)

    @contextlib.contextmanager
    def noting_failure(self) -> Iterator[None]:
        """Whatever ends the block is kept for `raise_failures`. A signal is only if `live`."""
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, KeyboardInterrupt) and not self._live:
                raise
            self.failures.append(error)

    def raise_failures(self) -> None:
        """What the user can mend comes before a closed pipe, and that before a signal."""
        if messages := [str(each) for each in self.failures if isinstance(each, InputError)]:
            raise InputError("\n".join(dict.fromkeys(messages)))
        if self.failures:
            raise min(self.failures, key=lambda each: isinstance(each, KeyboardInterrupt))

    def _print(self, detection: Detection) -> None:
        if self._json:
            print(_detection_json(detection), flush=True)
            return
        if self._lists and self._frames:
            _print_frames(self._frames, self._payload > 0)
        report = _report(detection, self.found, self._lost, self._short)
        print(report, file=sys.stderr if self._jsonl else sys.stdout, flush=True)


def _draw(detection: Detection, path: Path) -> None:
    draws = [_receiver.scores, _receiver.frame_photons]
    if detection.payload:
        draws += [_receiver.clock_phase, _receiver.soft_bits]
    panels = _style.new_axes(rows=2, columns=len(draws) // 2)
    for draw, axes in zip(draws, panels, strict=True):
        draw(detection, axes)
    _style.save(panels[0], path)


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


def _describe(learned: Mapping[str, Any]) -> str:
    parts = [f"{name} {value:.3g}" for name, value in learned.items() if isinstance(value, float)]
    parts += ["a paralysable dead time"] * bool(learned.get("paralysable"))
    for each in learned.get("detectors", ()):
        own = [f"{name} {value:.3g}" for name, value in each.items() if value and name != "channel"]
        parts += [f"channel {each.get('channel')} with {', '.join(own)}"] * bool(each["signal"])
    return "; ".join(parts) or "that a channel is idle"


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
    if seen.learned:
        lines.append(f"Learned of the link: {_describe(seen.learned)}.")
    if seen.unused_channels:
        names = ", ".join(map(str, seen.unused_channels))
        lines.append(f"Left out: channel {names}, where no signal is seen or expected.")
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
