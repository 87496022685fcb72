"""Golden vectors for an FPGA test bench: counts in, the correlation and the starts out."""

import re

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._channel.generate import generate
from photonsync._correlate import correlate
from photonsync._export.formats import comment, detection_rule, readmemb
from photonsync._export.threshold import Threshold
from photonsync._support import checks
from photonsync._values.link import Ties
from photonsync._values.preamble import Preamble

_BYTES_A_CHIP = 100
_QUIET_PAYLOAD = 1e-6  # payload that fires more often would put false frames in the vectors
VECTOR_FILES = ("parameters.vh", "preamble.mem", "counts.mem", "correlation.mem", "starts.mem")


def check_vectors_fit(length: int, chips: int, frames: int, payload: int) -> None:
    """Refuse vectors that memory cannot hold, before their threshold is worked out."""
    # Each frame is a preamble, a payload and a gap; a margin comes before them all.
    symbols = frames * (2 * length + payload + 1) + length
    size = symbols * chips * _BYTES_A_CHIP
    checks.fits_in_memory(size, "the set of vectors", "ask for fewer frames or chips")


def golden_vectors(
    preamble: Preamble,
    name: str,
    threshold: Threshold,
    ties: Ties,
    frames: int,
    seed: int,
    *,
    bare: bool,
) -> dict[str, str]:
    """The text of each file, by its name. The starts are those of the fixed threshold.

    If `bare`, only `parameters.vh`, which is Verilog source, has comments.
    """
    link, length = threshold.link, len(preamble)
    payload = length // 2 if threshold.payload_false_alarm <= _QUIET_PAYLOAD else 0
    made = generate(preamble, link, frames=frames, payload=payload, seed=seed)
    limit = _core.embedded.count_limit(length, link.chips)
    counts = np.minimum(made.values, limit, dtype=np.uint64).astype(np.uint16)
    correlation = correlate(counts, preamble, chips=link.chips)
    starts = _core.embedded.detect(counts, preamble, link.chips, threshold.value, ties)

    sizes = {
        "LENGTH": length,
        "CHIPS": link.chips,
        "THRESHOLD": threshold.value,
        "TIES_MIDDLE": int(ties == "middle"),
        "COUNTS": len(counts),
        "LAGS": len(correlation),
        "FRAMES": len(starts),
    }
    rule = detection_rule(length, link.chips, ties)
    sent = f"Frames sent: {frames}. Seed: {seed}."
    about = comment("//", "vectors", threshold.explain(), *rule, sent)
    lines = (f"localparam integer {name.upper()}_{key} = {size};\n" for key, size in sizes.items())
    memories = {
        "preamble.mem": readmemb(preamble, name, threshold),
        "counts.mem": readmemh(counts, 16, "Word t is the photon count of chip t."),
        "correlation.mem": readmemh(
            correlation,
            32,
            "Word t is C(t), in two's complement: the correlation of the preamble with the "
            f"{length * link.chips} chips from chip t on. {rule[0]}",
        ),
        "starts.mem": readmemh(
            starts,
            64,
            f"A word for each frame found: its start, in half chips, with {ties} ties. "
            + " ".join(rule[1:]),
        ),
    }
    if bare:
        memories = {file: re.sub(r"\A(//.*\n)*", "", text) for file, text in memories.items()}
    return {"parameters.vh": about + "".join(lines), **memories}


def readmemh(values: NDArray[np.integer], bits: int, meaning: str) -> str:
    order = f"Bit order: {bits}-bit words for $readmemh, one a line, highest bit first."
    words = values.astype(f">i{bits // 8}").tobytes().hex("\n", bits // 8)
    return f"{comment('//', 'vectors', meaning, order)}{words}\n"
