"""Whole frames, or a test pattern, for a waveform generator or a memory to play in a loop."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from photonsync._channel.payloads import plan_payloads, refuse_for_pattern
from photonsync._export import formats
from photonsync._files.bits import pattern_from
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._values.bits import Bits, BitsLike, scrambled
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble

_LONGEST_WHOLE_PATTERN = 2**23


def slots_to_play(
    preamble: Preamble | None,
    scheme: Modulation,
    *,
    data: BitsLike | None,
    pattern: BitsLike | None,
    frames: int | None,
    payload: int,
    gap: int,
    duration: int | None,
    scramble: bool,
) -> Bits:
    """1 for each lit slot and 0 for each dark one. The settings are those of `generate`."""
    if pattern is not None and (preamble is None or not payload):
        refuse_for_pattern(frames=frames, payload=payload, gap=gap, data=data, scramble=scramble)
        return _pattern_slots(pattern, scheme, duration)
    if preamble is None:
        raise InputError("data is sent in frames, but there is no preamble; give one")
    if duration is not None:
        raise InputError("duration is for a test pattern alone; give frames, or leave it out")
    frames, payload, bits = plan_payloads(scheme, frames, payload, data, pattern, scramble)
    assert bits is not None
    dark = checks.whole("gap", gap, 0) * scheme.slots
    size = frames * ((preamble.length + payload) * scheme.slots + dark)
    checks.fits_in_memory(20 * size, f"a waveform of {size:,} slots", "send less at a time")
    rows = np.resize(bits, (frames, payload * scheme.bits))
    heads = np.tile(np.asarray(preamble, np.uint8), (frames, 1))
    slots = scheme.to_slots(np.hstack([heads, scrambled(rows) if scramble else rows]))
    return np.pad(slots.reshape(frames, -1), ((0, 0), (0, dark))).ravel()


def _pattern_slots(given: BitsLike, scheme: Modulation, duration: int | None) -> Bits:
    pattern = pattern_from(given)
    whole = pattern.period // math.gcd(pattern.period, scheme.bits)  # symbols
    if duration is None and whole > _LONGEST_WHOLE_PATTERN:
        raise InputError(
            f"{pattern.name} repeats only after {whole:,} symbols; give the symbols to write "
            "(--duration), or use prbs15, which fits most generators"
        )
    symbols = whole if duration is None else checks.whole("duration", duration, 1)
    if symbols % whole:
        warn(
            f"{symbols:,} symbols are not whole periods of {pattern.name}, so played in a loop "
            "they slip once each time round"
        )
    checks.fits_in_memory(20 * symbols * scheme.slots, "the waveform", "give a shorter duration")
    return scheme.to_slots(pattern.first_bits(symbols * scheme.bits))


def text_of(
    format: str,
    slots: Bits,
    samples: int,
    levels: tuple[float, float],
    slot_rate: Fraction | None,
    *,
    bare: bool,
) -> str:
    """The slots as "csv", "verilog" or "coe"."""
    bits = (slots + np.uint8(ord("0"))).tobytes().decode()
    about = (
        f"The {len(bits):,} lit and dark slots to send, the first at the top. They may be looped."
    )
    if format == "coe":
        return formats.comment(";", format, about) * (not bare) + formats.coe_body(bits)
    if format == "verilog":
        return formats.comment("//", format, about) * (not bare) + formats.lines(bits)
    column = formats.samples_of(bits, samples, levels)
    if bare:
        return formats.lines(column)
    head = formats.comment("#", format, about, f"Samples a slot: {samples}.")
    return head + formats.timed(column, slot_rate and slot_rate * samples)
