"""What `detect` prints, saves and draws."""

import contextlib
import dataclasses
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy import ndarray

from photonsync._cli.frame_text import FrameList, JsonList
from photonsync._receive import BitBlock, Detection, DetectorSummary, Frame
from photonsync._receive.archive import FrameArchive
from photonsync._receive.detector import Payload
from photonsync._receive.table import frame_table, holds_arrays
from photonsync._support import signals
from photonsync._support.errors import InputError, warn
from photonsync._support.output import GrowingFile, check_ending, check_writable
from photonsync._support.streams import silence_stdout
from photonsync._values.modulation import Modulation
from photonsync.plot import _receiver, _style

# A plot of a longer recording shows its first payloads, and an even choice of its frames.
_MOST_DRAWN_SYMBOLS = 500_000
_MOST_DRAWN_FRAMES = 10_000


class FrameOutputs(contextlib.ExitStack):
    """Every output of one search. One that fails joins `failures`, and the others carry on.

    Left without `finish`, it saves nothing more than the rows that a `live` table already has.
    """

    def __init__(
        self,
        output: Path | None,
        plot: Path | None,
        llr: Path | None,
        *,
        json: bool,
        jsonl: bool,
        payload: Payload,
        scheme: Modulation,
        live: bool,
    ) -> None:
        super().__init__()
        if json and jsonl:
            raise InputError(
                "--json prints one object and --jsonl one a frame; give only one of them"
            )
        arrays = output is not None and holds_arrays(output)
        if output is not None:
            check_writable(output)
        if plot is not None:
            _style.check_plot_path(plot)
        if llr is not None:
            if not payload:
                raise InputError("--llr writes the soft bits of payloads; give --payload N or auto")
            check_ending(llr, ".f32")
            check_writable(llr)
        self._plot, self._jsonl, self._live = plot, jsonl, live
        self._payload = 0 if payload == "auto" else payload
        self._prints_lines = jsonl
        self._llr = None if llr is None else GrowingFile(llr)
        self._streams_bits = llr is not None
        self._json = self.enter_context(JsonList()) if json else None
        self._list = self._archive = None
        self._table = self.enter_context(contextlib.ExitStack())
        self._adders: list[Callable[[Frame], None]] = []
        if output is None and not (json or jsonl):
            self._list = self.enter_context(
                FrameList(payload=bool(payload), lengths=payload == "auto")
            )
        elif output is not None and arrays:
            self._archive = self.enter_context(FrameArchive(output, self._payload, scheme))
        elif output is not None:
            table = frame_table(output, scheme, payload=bool(payload), live=live)
            self._adders.append(self._table.enter_context(table))
        self._drawn = _Drawn() if plot else None
        kept = (self._archive, self._json, self._list, self._drawn)
        self._adders += [each.add for each in kept if each is not None]
        if self._llr:
            self.callback(self._llr.close)
        self._lost = self._short = self._long = 0
        self.found = 0
        self.failures: list[BaseException] = []

    def take(self, frames: list[Frame]) -> None:
        """Pass on the next frames. Printing comes last, as its reader may keep it waiting."""
        self.found += len(frames)
        for frame in frames:
            self._lost += frame.clock_lost
            self._short += frame.payload.size < self._payload
            self._long += frame.overflow > 0
        for add in self._adders.copy():
            try:
                for frame in frames:
                    add(frame)
            except (InputError, OSError) as error:
                self._fail(error)
                self._adders.remove(add)  # later rows would leave a hole
        if self._prints_lines and frames:
            try:
                print("\n".join(map(Frame.to_json, frames)), flush=True)
            except OSError as error:
                self.failures.append(error)
                self._prints_lines = False
                silence_stdout()

    def take_bits(self, blocks: Sequence[BitBlock]) -> None:
        """Pass on the next soft bits."""
        if self._llr and blocks:
            try:
                self._llr.write(b"".join(each.llr.astype("<f4").tobytes() for each in blocks))
            except (InputError, OSError) as error:
                self._fail(error)
                self._llr = None

    def _fail(self, error: Exception) -> None:
        if not self._live:
            raise error
        self.failures.append(error)

    def finish(self, seen: DetectorSummary) -> None:
        """Write all that waits for the last frame."""
        detection = Detection.of(seen, self._drawn.frames if self._drawn else ())
        with self.noting_failure():
            self._table.close()
        if self._llr:
            with self.noting_failure():
                self._llr.write(b"")  # so that no old soft bits pass for this run's
        if self._archive:
            with self.noting_failure():
                self._archive.save()
        if self._plot:
            with self.noting_failure():
                _draw(detection, self._plot, self.found)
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
            self._json.print(detection)
        else:
            if self._list:
                self._list.print()
            report = _report(detection, self.found, self._lost, self._short)
            print(report, file=sys.stderr if self._jsonl else sys.stdout, flush=True)
        if self._long and not self._streams_bits:
            warn(
                f"{self._long:,} of the payloads were longer than a frame holds, so only their "
                "beginning is kept; --llr FILE saves every soft bit"
            )


class _Drawn:
    """The frames that a plot shows."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []
        self._whole = self._symbols = self._later = 0
        self._step = 1

    def add(self, frame: Frame) -> None:
        if self._symbols < _MOST_DRAWN_SYMBOLS and self._whole < _MOST_DRAWN_FRAMES // 2:
            self._symbols += frame.payload.size
            self._whole += 1
            self.frames.append(frame)
            return
        if self._later % self._step == 0:
            empty = {k: getattr(Frame, k) for k, v in vars(frame).items() if isinstance(v, ndarray)}
            self.frames.append(dataclasses.replace(frame, **empty))
        self._later += 1
        if len(self.frames) >= _MOST_DRAWN_FRAMES:
            del self.frames[self._whole + 1 :: 2]
            self._step *= 2


def _draw(detection: Detection, path: Path, found: int) -> None:
    draws = [_receiver.scores, _receiver.frame_photons]
    if detection.payload or any(frame.payload.size for frame in detection):
        draws += [_receiver.clock_phase, _receiver.soft_bits]
    panels = _style.new_axes(rows=2, columns=len(draws) // 2)
    for draw, axes in zip(draws, panels, strict=True):
        draw(detection, axes)
    if found > len(detection) or (len(draws) > 2 and not all(f.payload.size for f in detection)):
        whole = sum(bool(frame.payload.size) for frame in detection)
        shown = f"{len(detection):,} of {found:,} frames" + f", {whole:,} payloads" * bool(whole)
        panels[0].figure.suptitle(f"Drawn: {shown}", fontsize="small")
    _style.save(panels[0], path)


def describe_learned(learned: Mapping[str, Any]) -> str:
    """What a receiver has learned of the link, in a line."""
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
        lines.append(f"Learned of the link: {describe_learned(seen.learned)}.")
    if seen.unused_channels:
        names = ", ".join(map(str, seen.unused_channels))
        lines.append(f"Left out: channel {names}, where no signal is seen or expected.")
    if lost:
        lines.append(
            f"Clock lost: in {several(lost, 'frame', 'frames')}, whose bits may have slipped."
        )
    if short:
        payloads = several(short, "payload", "payloads")
        lines.append(f"Cut short: {payloads}, where the light ended or the next frame began.")
    if seen.cut:
        lines.append(f"Left out: {several(seen.cut, 'preamble', 'preambles')} cut by an end.")
    if seen.rejected:
        stretches = several(seen.rejected, "stretch", "stretches")
        lines.append(f"Rejected: {stretches} with a high score and a bad fit, such as idle 1010.")
    return "\n".join(lines)
