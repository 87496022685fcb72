"""The C header that sets up the embedded receiver."""

import textwrap

import numpy as np

from photonsync._export import speed
from photonsync._export.formats import comment, detection_rule
from photonsync._export.receiver import Plan
from photonsync._export.threshold import Threshold
from photonsync._values.preamble import Preamble

_SETTINGS = ("MIN_SCORE", "IDLE_MARGIN", "PAYLOAD", "MANCHESTER")


def c_header(
    preamble: Preamble, name: str, threshold: Threshold, ties: str, plan: Plan | None
) -> str:
    """The bits, and a config: that of `plan`, or without one that of the fixed `threshold`."""
    macro, chips = name.upper(), threshold.link.chips
    slots = preamble if plan is None else plan.receiver.slots
    packed = np.packbits(np.asarray(slots)).tobytes()
    if plan is None:
        notes = [threshold.explain(), *detection_rule(len(slots), chips, ties)]
        notes.append(speed.explain_cortex_m4(speed.cortex_m4_fixed(slots, chips)))
        settings, source, level = "", f"{name}_bits", f"{macro}_THRESHOLD"
    else:
        notes = [
            plan.explain(),
            speed.explain(plan.receiver),
            f"{macro}_THRESHOLD is a fixed threshold for that link, which {macro}_CONFIG does not "
            "use.",
        ]
        words = "".join(
            f"{_rows(word.to_bytes(4, 'little'))} /* {setting}: {word} */\n"
            for setting, word in zip(_SETTINGS, plan.receiver.words, strict=True)
        )
        source, level = f"{name}_receiver", "PHOTONSYNC_EMBEDDED_ADAPTIVE"
        settings = (
            "/* The bits again, and the receiver's settings. Export again to change them. */\n"
            f"static const uint8_t {source}[] = {{\n{_rows(packed)}\n{words}}};\n\n"
        )
    order = (
        f"Bit order: the first bit sent is the highest bit of {name}_bits[0]. Zeros fill the "
        "last byte."
    )
    return f"""\
/*
{comment(" *", "c", order, *notes)} */
#ifndef PHOTONSYNC_EXPORT_{macro}_H
#define PHOTONSYNC_EXPORT_{macro}_H

#include <stdint.h>

#define {macro}_LENGTH {len(slots)}
#define {macro}_CHIPS {chips}
#define {macro}_PAYLOAD {0 if plan is None else plan.receiver.payload}
#define {macro}_THRESHOLD ({threshold.value})

static const uint8_t {name}_bits[{(len(slots) + 7) // 8}] = {{
{_rows(packed, "0x{:02X}")[:-1]}}};

{settings}/* Initializes a photonsync_embedded_config of <photonsync/embedded.h>. */
#define {macro}_CONFIG \\
  {{{source}, {macro}_LENGTH, {macro}_CHIPS, {level}, \\
   PHOTONSYNC_EMBEDDED_TIES_{ties.upper()}}}

#endif
"""


def _rows(data: bytes, form: str = "{}") -> str:
    listed = " ".join(form.format(byte) + "," for byte in data)
    return textwrap.fill(listed, 100, initial_indent="    ", subsequent_indent="    ")
