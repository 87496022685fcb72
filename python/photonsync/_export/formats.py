"""A preamble as the text of each format that hardware tools load."""

import textwrap
from collections.abc import Iterable
from fractions import Fraction

from photonsync import _core
from photonsync._export.threshold import Threshold
from photonsync._support import checks
from photonsync._support.errors import warn
from photonsync._values.preamble import Preamble

VERSION = 1


def comment(marker: str, kind: str, *paragraphs: str) -> str:
    """The comment that opens a file: its format and version, then `paragraphs`."""
    title = f"photonsync.export.{kind} version {VERSION}, by photonsync {_core.base.version()}."
    wrapped = [line for text in (title, *paragraphs) for line in textwrap.wrap(text, 96)]
    return "".join(f"{marker} {line}\n" for line in wrapped)


def detection_rule(length: int, chips: int, ties: str) -> list[str]:
    """What a detector must compute to find the starts that the fixed threshold finds."""
    half = chips // 2
    start = "2 * first"
    if ties == "middle":
        start = f"first + last, where last is the latest lag up to first + {half} with the same C"
    return [
        f"Correlation: C(t) is the sum, over the bits i = 0 to {length - 1}, of (2 * bit[i] - 1) "
        f"times the photons in the {chips} chips from chip t + {chips} * i on. Chips outside the "
        "stream count as empty.",
        "Comparison: a lag t is a candidate if C(t) >= threshold, as signed numbers.",
        "Peak rule: the candidate with the highest C is a frame, and of equal ones the earliest; "
        f"call its lag first. Drop the candidates less than {length * chips - (chips + 1) // 2} "
        "chips from it, and repeat with the rest.",
        f"The start of a frame, in half chips, is {start}. A frame that an end of the stream cuts "
        "by more than half a symbol is not reported.",
    ]


def _about(preamble: Preamble, threshold: Threshold | None) -> str:
    if threshold is not None:
        return threshold.explain()
    return f"The bits are the lit and dark slots of {preamble.length} symbols of {preamble.scheme}."


def readmemb(preamble: Preamble, name: str, threshold: Threshold | None) -> str:
    """A memory one bit wide, for Verilog's `$readmemb`."""
    about = comment(
        "//",
        "verilog",
        "Bit order: one bit a line; the first bit sent is on the first line, at address 0.",
        f"Load it with $readmemb into: reg {name}_bits [0:{len(preamble.slots) - 1}];",
        _about(preamble, threshold),
    )
    return about + lines(preamble.slots.bits)


def coe(preamble: Preamble, threshold: Threshold | None) -> str:
    """A memory one bit wide, for Xilinx's memory generators."""
    about = comment(
        ";",
        "coe",
        f"Bit order: width 1, depth {len(preamble.slots)}. The first bit sent is at address 0.",
        _about(preamble, threshold),
    )
    return about + coe_body(preamble.slots.bits)


def coe_body(slots: str) -> str:
    """Without comments."""
    values = ",\n".join(slots)
    return f"memory_initialization_radix=2;\nmemory_initialization_vector=\n{values};\n"


def hexadecimal(preamble: Preamble) -> str:
    """One hexadecimal number."""
    filler = -len(preamble) % 4
    about = comment(
        "#",
        "hex",
        "Bit order: the first bit sent is the highest bit of the first digit.",
        f"Length: {len(preamble)} bits."
        + (f" The last digit ends in {filler} more, which are not sent." if filler else ""),
        *[f"Modulation: {preamble.scheme}."] * (not preamble.scheme.is_on_off),
    )
    return f"{about}0x{_hex_digits(preamble)}\n"


def _hex_digits(preamble: Preamble) -> str:
    filler = -len(preamble) % 4
    if filler:
        warn(
            f"{len(preamble)} bits do not fill whole hex digits, so zeros fill the last one; "
            f"send only the first {len(preamble)} bits, or use a format that needs no filling"
        )
    return f"{int(preamble.bits, 2) << filler:0{(len(preamble) + 3) // 4}X}"


def waveform(
    preamble: Preamble, samples: int, levels: tuple[float, float], symbol_rate: Fraction | None
) -> str:
    """Samples for a waveform generator. With a symbol rate they have a time column."""
    off, on = (f"{level:.15g}" for level in levels)
    unit = "symbol" if preamble.scheme.is_on_off else "slot"
    about = comment(
        "#",
        "csv",
        "Bit order: the first bit sent is in the first rows.",
        f"Symbols: {preamble.length}. Samples a {unit}: {samples}. Off is {off} and on is {on}.",
    )
    column = samples_of(preamble.slots.bits, samples, levels)
    return about + timed(column, symbol_rate and symbol_rate * preamble.scheme.slots * samples)


def timed(column: list[str], sample_rate: Fraction | None) -> str:
    """Samples under a title, with their times if there is a rate."""
    if sample_rate is None:
        return "level\n" + lines(column)
    # Whole numbers divide with one rounding, so that 3 ns prints as 3e-09.
    ticks, seconds = sample_rate.as_integer_ratio()
    rows = (f"{row * seconds / ticks!r},{level}\n" for row, level in enumerate(column))
    return "time (s),level\n" + "".join(rows)


def samples_of(slots: str, samples: int, levels: tuple[float, float]) -> list[str]:
    """The level of each sample."""
    rows = len(slots) * samples
    checks.fits_in_memory(120 * rows, f"a waveform of {rows:,} rows", "use fewer samples a symbol")
    texts = [f"{level:.15g}" for level in levels]
    return [texts[bit == "1"] for bit in slots for _ in range(samples)]


def bare(format: str, preamble: Preamble, samples: int, levels: tuple[float, float]) -> str:
    """The values of a format alone: no comment, title or time column."""
    if format == "coe":
        return coe_body(preamble.slots.bits)
    if format == "hex":
        return f"0x{_hex_digits(preamble)}\n"
    return lines(
        samples_of(preamble.slots.bits, samples, levels) if format == "csv" else preamble.slots.bits
    )


def lines(values: Iterable[str]) -> str:
    """One value on each."""
    return "".join(f"{value}\n" for value in values)
