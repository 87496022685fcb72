"""A preamble, and the threshold that finds it, in the forms that hardware needs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from photonsync import _core
from photonsync._export import formats
from photonsync._export.threshold import choose_threshold
from photonsync._export.vectors import check_vectors_fit, golden_vectors
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._support.output import (
    PathLike,
    check_ending,
    check_writable,
    make_folder,
    write_text,
)
from photonsync._values.link import Link, Ties, saved_rate
from photonsync._values.preamble import (
    Preamble,
    PreambleLike,
    link_for,
)
from photonsync._values.result import Result

Format = Literal["c", "verilog", "coe", "csv", "hex"]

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

    `dark_false_alarm` and `payload_false_alarm` are upper limits on the chance of a false frame in
    a symbol at this `threshold`. `miss` estimates the share of frames that stay below it.
    `memory_bytes` is what the embedded detector needs. All five are None where no threshold was
    needed. `sample_rate` is the samples a second at which to play a waveform, if that is known.
    """

    format: Format
    text: str = field(repr=False)
    files: tuple[str, ...]
    threshold: int | None = None
    dark_false_alarm: float | None = None
    payload_false_alarm: float | None = None
    miss: float | None = None
    memory_bytes: int | None = None
    sample_rate: float | None = None


def export(
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    format: Format | None = None,
    output: PathLike | None = None,
    name: str = "preamble",
    false_alarm: float = 1e-9,
    ties: Ties = "middle",
    samples_per_symbol: int = 1,
    levels: Sequence[float] = (0, 1),
    symbol_rate: units.Rate | None = None,
    vectors: PathLike | None = None,
    frames: int = 4,
    seed: int = 0,
    bare: bool = False,
) -> Exported:
    """Put a preamble in the form that firmware, an FPGA or a waveform generator loads.

    `format` defaults to the one that the ending of `output` names, or else to "c":

    - "c" (.h): a header with the bits and the settings of the embedded detector. Its identifiers
      begin with `name`.
    - "verilog" (.mem): a file for `$readmemb`.
    - "coe" (.coe): a Xilinx coefficient file.
    - "csv" (.csv): `samples_per_symbol` samples of each symbol, at the off and on `levels`. With a
      `symbol_rate`, or a preamble that was saved with one, they have a time column.
    - "hex" (.hex): one hexadecimal number.

    The first three state the threshold that keeps the chance of a false frame in a symbol of
    `link` below `false_alarm`. `vectors` names a folder for golden test vectors, of `frames` frames
    drawn with `seed`.

    `bare` leaves out all but the values, for instruments and tools that take no comments or titles:
    "csv" is then one column of levels.

    >>> print(export("0xE25A", format="hex").text.splitlines()[-1])
    0xE25A
    """
    preamble, given_link, link = Preamble(preamble), link, link_for(preamble, link)
    format = resolve_format(format, output)
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,47}", name, re.ASCII)):
        raise checks.refuse("name", name, "a letter and then up to 47 letters, digits or _")
    false_alarm = checks.real("false_alarm", false_alarm, 1e-30, 0.5)
    ties = checks.choice("ties", ties, get_args(Ties))
    samples = checks.whole("samples_per_symbol", samples_per_symbol, 1, 100_000)
    off_and_on = _check_levels(levels)
    rate = None if symbol_rate is None else units.exact_rate("symbol_rate", symbol_rate)
    if bare and format == "c" and vectors is None:
        raise InputError(
            "bare is for waveforms and memory files, but the format is c; give the format csv, "
            "verilog, coe or hex, or leave bare out"
        )
    frames, seed = checks.whole("frames", frames, 1, 10**6), checks.seed(seed)
    if output is not None and (vectors is None or Path(output).parent != Path(vectors)):
        check_writable(output)

    runs_detector = format == "c" or vectors is not None
    has_threshold = runs_detector or (states_threshold(format) and not bare)
    gives_rate = format == "csv" and rate is None and saved_rate(None, link) is not None
    _refuse_unless(has_threshold or gives_rate, format, link=given_link is not None)
    _refuse_unless(has_threshold, format, false_alarm=false_alarm != 1e-9)
    _refuse_unless(runs_detector, format, ties=ties != "middle")
    _refuse_unless(
        runs_detector or (format == "verilog" and not bare), format, name=name != "preamble"
    )
    _refuse_unless(vectors is not None, format, frames=frames != 4, seed=seed != 0)
    _refuse_unless(
        format == "csv",
        format,
        samples_per_symbol=samples != 1,
        levels=off_and_on != (0, 1),
        symbol_rate=rate is not None,
    )
    if rate is None and (saved := saved_rate(preamble, link)):
        rate = units.exact_rate("symbol_rate", saved)

    figures: dict[str, Any] = {}
    texts: dict[Path, str] = {}
    if runs_detector:
        _check_detector_range(len(preamble), link)
    if vectors is not None:
        check_vectors_fit(len(preamble), link.chips, frames)
    if has_threshold:
        threshold = choose_threshold(preamble, link, false_alarm)
        if runs_detector and abs(threshold.value) >= 2**31:
            raise checks.refuse("the threshold", threshold.value, "within 32 bits; use less light")
        figures = {
            "threshold": threshold.value,
            "dark_false_alarm": threshold.dark_false_alarm,
            "payload_false_alarm": threshold.payload_false_alarm,
            "miss": threshold.miss,
            "memory_bytes": _core.embedded.memory_size(len(preamble), link.chips) or None,
        }
    if format == "c":
        text = formats.c_header(preamble, name, threshold, ties)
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
    if vectors is not None:
        made = golden_vectors(preamble, name, threshold, ties, frames, seed, bare=bare)
        for file, content in made.items():
            path = Path(vectors, file)
            if output is not None and path.resolve() == Path(output).resolve() and content != text:
                raise checks.refuse("output", str(output), "a name that the vectors do not use")
            texts[path] = content
        make_folder(vectors)
    for path in texts:
        check_writable(path)
    for path, content in texts.items():
        write_text(path, content)
    if format == "csv" and rate is not None:
        figures["sample_rate"] = float(rate * samples)
    return Exported(format, text, tuple(map(str, texts)), **figures)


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
    check_ending(output or "", *(ending for ending in _ENDINGS if _ENDINGS[ending] == chosen))
    return chosen


def states_threshold(format: Format) -> bool:
    """Whether the format is for a receiver too, and not only for a transmitter."""
    return format in ("c", "verilog", "coe")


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
        rule = "at most 2**28 for the embedded detector; use fewer chips"
        raise checks.refuse("length times chips", length * link.chips, rule)
    if (most := _core.embedded.most_chip_counts(link)) > limit:
        raise InputError(
            f"a chip of this link may hold {most:.3g} photons, but at this length and chips the "
            f"embedded detector clips counts at {limit:,}; use less light"
            + (" or more chips" if limit == 65_535 else ", fewer chips or a shorter preamble")
        )
