"""A preamble, and the receiver that finds it, in the forms that hardware needs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from photonsync import _core
from photonsync._export import formats, speed
from photonsync._export.header import c_header
from photonsync._export.receiver import Plan, UnfitError, line_code, plan_receiver
from photonsync._export.threshold import Threshold, choose_threshold
from photonsync._export.transmission import slots_to_play, text_of
from photonsync._export.vectors import check_vectors_fit, golden_vectors
from photonsync._export.verilog import check_folder, rtl_files
from photonsync._support import checks, units
from photonsync._support.errors import InputError, warn
from photonsync._support.output import (
    PathLike,
    check_ending,
    check_writable,
    make_folder,
    write_text,
)
from photonsync._values.bits import BitsLike
from photonsync._values.link import Link, Ties, saved_rate
from photonsync._values.modulation import refuse_for_pulses
from photonsync._values.preamble import (
    FALSE_ALARM,
    Preamble,
    PreambleLike,
    false_alarm_for,
    link_for,
    scheme_of,
)
from photonsync._values.result import Result

Format = Literal["c", "verilog", "coe", "csv", "hex", "rtl"]

_ENDINGS: dict[str, Format] = {
    ".h": "c",
    ".hpp": "c",
    ".mem": "verilog",
    ".coe": "coe",
    ".csv": "csv",
    ".hex": "hex",
}


@dataclass(frozen=True)
class Exported(Result):
    """What `export` made: the `text` of the file, and the `files` that it wrote.

    `adaptive` says whether the receiver's threshold follows the light. It is then on the
    correlation coefficient, at `min_correlation`. `threshold` is the fixed one that the files
    state. `dark_false_alarm` and `payload_false_alarm` are upper limits on the chance of a false
    frame in a symbol, and `miss` estimates the share of the link's frames that are missed.

    The adaptive receiver's `miss` is counted in up to 1,000 simulated frames. For a fixed threshold
    it takes the correlation as Gaussian, and the two limits are Chernoff bounds. Those are rigorous
    with jitter, spread and extinction, approximate with dead time and fading, and ignore clock
    error. On a Cortex-M4 a fixed threshold takes about 25 + 3.9 × taps instructions a chip, where
    the taps are the preamble's changes of level or its repeats of a level, whichever are fewer.

    `memory_bytes` is what the embedded receiver needs. `cortex_m4_symbol_rate` and
    `fpga_symbol_rate` are the most symbols a second that it takes, at 168 MHz and at 100 MHz.
    `sample_rate` is the samples a second at which to play a waveform. What does not apply is None.
    """

    format: Format
    text: str = field(repr=False)
    files: tuple[str, ...]
    adaptive: bool | None = None
    min_correlation: float | None = None
    threshold: int | None = None
    dark_false_alarm: float | None = None
    payload_false_alarm: float | None = None
    miss: float | None = None
    memory_bytes: int | None = None
    cortex_m4_symbol_rate: float | None = None
    fpga_symbol_rate: float | None = None
    sample_rate: float | None = None


def export(
    preamble: PreambleLike | None = None,
    link: Link | None = None,
    *,
    format: Format | None = None,
    output: PathLike | None = None,
    name: str = "preamble",
    false_alarm: float | None = None,
    ties: Ties = "middle",
    samples_per_symbol: int = 1,
    levels: Sequence[float] = (0, 1),
    symbol_rate: units.Rate | None = None,
    vectors: PathLike | None = None,
    frames: int | None = None,
    seed: int = 0,
    bare: bool = False,
    payload: int = 0,
    fixed_threshold: bool = False,
    modulation: str | None = None,
    guard: int | None = None,
    data: BitsLike | None = None,
    pattern: BitsLike | None = None,
    scramble: bool = False,
    gap: int = 0,
    duration: int | None = None,
) -> Exported:
    """Put a preamble in the form that firmware, an FPGA or a waveform generator loads.

    `format` defaults to the one that the ending of `output` names, or else to "c":

    - "c" (.h): a header with the bits and the settings of the embedded receiver. Its identifiers
      begin with `name`.
    - "rtl": the same receiver in Verilog, with a test bench, in the folder `output`.
    - "verilog" (.mem): a file for `$readmemb`.
    - "coe" (.coe): a Xilinx coefficient file.
    - "csv" (.csv): `samples_per_symbol` samples of each symbol, at the off and on `levels`. With a
      `symbol_rate`, or a preamble that was saved with one, they have a time column.
    - "hex" (.hex): one hexadecimal number.

    The receiver's threshold follows the light, and keeps the chance of a false frame in a symbol
    below `false_alarm`: by default that of the preamble's design, or 1e-9. It reads `payload` bits
    after each preamble. `fixed_threshold` asks instead for a "c" receiver that only finds frames,
    with a threshold for the light of `link`. That is also what "verilog" and "coe" state, and what
    the golden test vectors in the folder `vectors` use. Those, and the vectors of "rtl", have
    `frames` frames (4) drawn with `seed`.

    With a `modulation`, waveforms and memories hold its slots, and `samples_per_symbol` counts the
    samples of a slot. The receivers of "c" and "rtl" read `ook` and `manchester`.

    With `data` or a `pattern`, "csv" (then the default), "verilog" and "coe" hold all that is to be
    sent, as in `generate`: whole frames that `gap` dark symbols follow, or the pattern alone. That
    is one period of it, or `duration` symbols.

    `bare` leaves out all but the values, for instruments and tools that take no comments or titles:
    "csv" is then one column of levels.

    >>> print(export("0xE25A", format="hex").text.splitlines()[-1])
    0xE25A
    """
    states_level = false_alarm not in (None, FALSE_ALARM)
    if data is not None or pattern is not None:
        format = resolve_format(format or (None if Path(output or "").suffix else "csv"), output)
        checks.choice("the format for data or a pattern", format, ("csv", "verilog", "coe"))
        receives = {"false_alarm": states_level, "ties": ties != "middle", "seed": seed != 0}
        _refuse_unless(
            False, format, **receives, vectors=bool(vectors), fixed_threshold=fixed_threshold
        )
        samples = checks.whole("samples_per_symbol", samples_per_symbol, 1, 100_000)
        off_and_on = _check_levels(levels)
        _refuse_unless(
            format == "csv", format, samples_per_symbol=samples != 1, levels=off_and_on != (0, 1)
        )
        head = None if preamble is None else Preamble(preamble, modulation=modulation, guard=guard)
        scheme = scheme_of(head).replace(modulation, guard)
        slots = slots_to_play(
            head,
            scheme,
            data=data,
            pattern=pattern,
            frames=frames,
            payload=payload,
            gap=gap,
            duration=duration,
            scramble=scramble,
        )
        rate = scheme.slot_rate(symbol_rate or saved_rate(head, link)) if format == "csv" else None
        text = text_of(format, slots, samples, off_and_on, rate, bare=bare)
        _write_all({} if output is None else {Path(output): text})
        files = () if output is None else (str(Path(output)),)
        return Exported(format, text, files, sample_rate=float(rate * samples) if rate else None)
    if preamble is None:
        raise InputError(
            "there is nothing to export; give a preamble, or a test pattern (--pattern)"
        )
    if scramble or gap or duration is not None:
        raise InputError(
            "scramble, gap and duration are for whole frames or a pattern; give --data or "
            "--pattern, or leave them out"
        )
    frames = 4 if frames is None else frames
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    given_link, link, scheme = link, link_for(preamble, link), preamble.scheme
    refuse_for_pulses(scheme, fixed_threshold=fixed_threshold, vectors=vectors)
    symbol_rate = scheme.symbol_rate(symbol_rate)
    format = resolve_format(format, output)
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,47}", name, re.ASCII)):
        raise checks.refuse("name", name, "a letter and then up to 47 letters, digits or _")
    false_alarm = checks.real("false_alarm", false_alarm_for(preamble, false_alarm), 1e-30, 0.5)
    ties = checks.choice("ties", ties, get_args(Ties))
    samples = checks.whole("samples_per_symbol", samples_per_symbol, 1, 100_000)
    off_and_on = _check_levels(levels)
    rate = None if symbol_rate is None else units.exact_rate("symbol_rate", symbol_rate)
    if bare and (format == "rtl" or (format == "c" and vectors is None)):
        raise InputError(
            f"bare is for waveforms and memory files, but the format is {format}; give the format "
            "csv, verilog, coe or hex, or leave bare out"
        )
    frames, seed = checks.whole("frames", frames, 1, 10**6), checks.seed(seed)
    payload = checks.whole("payload", payload, 0, 10**7)
    if fixed_threshold and (payload or format == "rtl"):
        raise InputError(
            "a fixed threshold reads no bits, so it cannot go with a payload or the format rtl; "
            "leave fixed_threshold out"
        )
    if format == "rtl":
        _check_rtl_request(output, payload, vectors)
    elif output is not None and (vectors is None or Path(output).parent != Path(vectors)):
        check_writable(output)

    has_receiver = format in ("c", "rtl")
    runs_detector = has_receiver or vectors is not None
    has_threshold = runs_detector or (states_threshold(format) and not bare and scheme.is_on_off)
    gives_rate = format == "csv" and rate is None and saved_rate(None, link) is not None
    _refuse_unless(has_threshold or gives_rate, format, link=given_link is not None)
    _refuse_unless(has_threshold, format, false_alarm=states_level)
    _refuse_unless(runs_detector, format, ties=ties != "middle")
    _refuse_unless(has_receiver, format, payload=payload != 0, fixed_threshold=fixed_threshold)
    has_names = format == "c" or vectors is not None or (format == "verilog" and not bare)
    _refuse_unless(has_names, format, name=name != "preamble")
    has_vectors = vectors is not None or format == "rtl"
    _refuse_unless(has_vectors, format, frames=frames != 4, seed=seed != 0)
    _refuse_unless(
        format == "csv",
        format,
        samples_per_symbol=samples != 1,
        levels=off_and_on != (0, 1),
        symbol_rate=rate is not None,
    )
    if rate is None and (saved := saved_rate(preamble, link)):
        rate = units.exact_rate("symbol_rate", saved)

    if format == "rtl" and output is not None:
        return _export_rtl(preamble, link, Path(output), false_alarm, ties, payload, frames, seed)

    figures: dict[str, Any] = {}
    texts: dict[Path, str] = {}
    plan, notes = None, []
    if vectors is not None:
        check_vectors_fit(len(preamble), link.chips, frames, len(preamble) // 2)
    if format == "c" and not fixed_threshold:
        plan, note = _plan_if_possible(preamble, link, false_alarm, ties, payload)
        notes.append(note)
    threshold = None
    if has_threshold:
        uses_fixed = plan is None or vectors is not None
        threshold = _fixed_threshold(
            preamble.slots, link, false_alarm, runs_detector and uses_fixed
        )
        notes.append(threshold.warning if uses_fixed else "")
        figures = _fixed_figures(preamble, threshold) if plan is None else _figures(plan)
        figures["threshold"] = threshold.value
    if any(notes):
        warn(". Also, ".join(filter(None, notes)))
    if format == "c":
        assert threshold is not None
        if plan is None:
            slowest = speed.cortex_m4_fixed(preamble, link.chips)
            figures |= {"adaptive": False, "cortex_m4_symbol_rate": slowest}
        text = c_header(preamble, name, threshold, ties, plan)
    elif bare:
        text = formats.bare(format, preamble, samples, off_and_on)
    elif format == "verilog":
        text = formats.readmemb(preamble, name, threshold)
    elif format == "coe":
        text = formats.coe(preamble, threshold)
    elif format == "csv":
        text = formats.waveform(preamble, samples, off_and_on, rate)
    else:
        text = formats.hexadecimal(preamble)

    if output is not None:
        texts[Path(output)] = text
    if vectors is not None and threshold is not None:
        made = golden_vectors(preamble, name, threshold, ties, frames, seed, bare=bare)
        for file, content in made.items():
            path = Path(vectors, file)
            if output is not None and path.resolve() == Path(output).resolve() and content != text:
                raise checks.refuse("output", str(output), "a name that the vectors do not use")
            texts[path] = content
        make_folder(vectors)
    _write_all(texts)
    if format == "csv" and rate is not None:
        figures["sample_rate"] = float(rate * scheme.slots * samples)
    return Exported(format, text, tuple(map(str, texts)), **figures)


def _check_rtl_request(output: PathLike | None, payload: int, vectors: PathLike | None) -> None:
    if output is None:
        raise InputError("the format rtl is several files, but there is no output; name a folder")
    if not payload:
        raise checks.refuse("payload", payload, "at least 1 for rtl; give the bits in a frame")
    if vectors is not None:
        raise InputError("the folder of an rtl export has its own vectors; leave vectors out")
    check_folder(output)


def _export_rtl(
    preamble: Preamble,
    link: Link,
    folder: Path,
    false_alarm: float,
    ties: Ties,
    payload: int,
    frames: int,
    seed: int,
) -> Exported:
    plan, note = _plan_if_possible(preamble, link, false_alarm, ties, payload)
    assert plan is not None  # a payload rules out the fixed threshold
    texts = {folder / file: text for file, text in rtl_files(plan, frames, seed).items()}
    if note:
        warn(note)
    make_folder(folder)
    _write_all(texts)
    top = texts[folder / "photonsync_receiver.v"]
    return Exported("rtl", top, tuple(map(str, texts)), **_figures(plan))


def _write_all(texts: dict[Path, str]) -> None:
    for path in texts:
        check_writable(path)
    for path, content in texts.items():
        write_text(path, content)


def _plan_if_possible(
    preamble: Preamble, link: Link, false_alarm: float, ties: Ties, payload: int
) -> tuple[Plan | None, str]:
    """The adaptive receiver, or None where only a fixed threshold can serve; and any warning."""
    _, manchester = line_code(preamble)
    needed = payload > 0 or manchester
    try:
        plan = plan_receiver(preamble, link, false_alarm, ties, payload)
    except UnfitError as error:
        if needed:
            raise
        reason = str(error)
    else:
        reason = (
            f"the threshold that follows the light misses about {plan.miss:.0%} of this link's "
            "frames; use more light, a higher false_alarm, or a preamble that is longer or less "
            "like idle 1010..."
        )
        if needed or plan.miss <= 0.5:
            return plan, reason if plan.miss > 0.05 else ""
    return None, (
        f"the threshold is fixed, and holds only for this link's light, because {reason}, or ask "
        "for fixed_threshold"
    )


def _fixed_threshold(preamble: Preamble, link: Link, false_alarm: float, runs: bool) -> Threshold:
    if runs:
        _check_detector_range(len(preamble), link)
    threshold = choose_threshold(preamble, link, false_alarm)
    if runs and abs(threshold.value) >= 2**31 - 1:
        raise checks.refuse("the threshold", threshold.value, "within 32 bits; use less light")
    return threshold


def _fixed_figures(preamble: Preamble, threshold: Threshold) -> dict[str, Any]:
    return {
        "dark_false_alarm": threshold.dark_false_alarm,
        "payload_false_alarm": threshold.payload_false_alarm,
        "miss": threshold.miss,
        "memory_bytes": _core.embedded.memory_size(len(preamble), threshold.link.chips) or None,
    }


def _figures(plan: Plan) -> dict[str, Any]:
    receiver = plan.receiver
    return {
        "adaptive": True,
        "min_correlation": receiver.min_correlation,
        "dark_false_alarm": plan.false_alarm,
        "payload_false_alarm": plan.false_alarm,
        "miss": plan.miss,
        "memory_bytes": _core.embedded.memory_size(len(receiver.slots), receiver.chips),
        "cortex_m4_symbol_rate": speed.cortex_m4(receiver),
        "fpga_symbol_rate": speed.fpga(receiver),
    }


def resolve_format(format: str | None, output: PathLike | None) -> Format:
    """The format asked for, or else the one that the file's ending names."""
    if format is None:
        ending = Path(output or "").suffix.lower()
        if ending and ending not in _ENDINGS:
            raise InputError(
                f"{output} ends in {ending}, which names no format of export; give a name that "
                f"ends in {' or '.join(_ENDINGS)}, or give a format"
            )
        return _ENDINGS.get(ending, "c")
    choices: tuple[Format, ...] = get_args(Format)
    chosen = checks.choice("format", format, choices)
    if chosen != "rtl":
        check_ending(output or "", *(ending for ending in _ENDINGS if _ENDINGS[ending] == chosen))
    return chosen


def states_threshold(format: Format) -> bool:
    """Whether the format is for a receiver too, and not only for a transmitter."""
    return format in ("c", "verilog", "coe", "rtl")


def _check_levels(levels: Sequence[float]) -> tuple[float, float]:
    try:
        off, on = levels
    except (TypeError, ValueError):
        raise checks.refuse("levels", levels, "two numbers, for off and on") from None
    if checks.real("the off level", off) == checks.real("the on level", on):
        raise checks.refuse("levels", levels, "two different numbers, for off and on")
    return float(off), float(on)


def _refuse_unless(used: bool, format: Format, **given: bool) -> None:
    if not used and (names := [name for name, is_given in given.items() if is_given]):
        raise InputError(
            f"nothing in this {format} export depends on {' or '.join(names)}; leave it out"
        )


def _check_detector_range(length: int, link: Link) -> None:
    limit = _core.embedded.count_limit(length, link.chips)
    if not limit:
        rule = "at most 2**28 for the embedded receiver; use fewer chips"
        raise checks.refuse("length times chips", length * link.chips, rule)
    if (most := _core.embedded.most_chip_counts(link)) > limit:
        raise InputError(
            f"a chip of this link may hold {most:.3g} photons, but at this length and chips the "
            f"embedded receiver clips counts at {limit:,}; use less light"
            + (" or more chips" if limit == 65_535 else ", fewer chips or a shorter preamble")
        )
