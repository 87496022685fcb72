"""The receiver in Verilog: the files of rtl/, their parameters and their golden vectors."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from photonsync._channel.generate import generate
from photonsync._export import speed
from photonsync._export.formats import comment
from photonsync._export.receiver import MAX_CHIP_COUNT, Plan, Receiver
from photonsync._export.vectors import check_vectors_fit, readmemh
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike

SOURCES = Path(__file__).with_name("rtl")
_TOP, _BENCH = "photonsync_receiver.v", "photonsync_receiver_tb.v"
_GOLDEN = ("golden_counts.mem", "golden_starts.mem", "golden_bits.mem")
_BENCH_PAYLOAD = 1000  # longer payloads would only slow the simulator
_COMMON_NAMES = ("README.md", "Makefile")


def rtl_names() -> list[str]:
    """The files that an export writes."""
    return [*_source_names(), *_GOLDEN]


def _source_names() -> list[str]:
    return [*_COMMON_NAMES, *sorted(file.name for file in SOURCES.glob("*.v"))]


def check_folder(folder: PathLike) -> None:
    """Refuse a folder in which an export would replace another project's files."""
    for name in _COMMON_NAMES:
        file = Path(folder, name)
        if file.is_file() and not file.read_bytes().startswith(b"# photonsync_receiver"):
            raise InputError(f"{file} is not from an export, and would be lost; name a new folder")


def parameters(receiver: Receiver) -> dict[str, int | str]:
    """The parameters of `photonsync_receiver`."""
    length = len(receiver.slots)
    return {
        "LENGTH": length,
        "PREAMBLE": f"{length}'h{int(receiver.slots.bits, 2):X}",
        "CHIPS": receiver.chips,
        "PAYLOAD": receiver.payload,
        "MANCHESTER": int(receiver.manchester),
        "MIN_SCORE": receiver.min_score,
        "IDLE_MARGIN": receiver.idle_margin,
        "TIES_MIDDLE": int(receiver.ties == "middle"),
    }


def latency(receiver: Receiver) -> int:
    """The most chips that the Verilog takes, after a slot has ended, to give what it holds."""
    length = len(receiver.slots)
    return (2 * length + 2) * receiver.chips + length + 320


def rtl_files(plan: Plan, frames: int, seed: int) -> dict[str, str]:
    """The text of each file, by its name."""
    texts = {name: (SOURCES / name).read_text(encoding="utf-8") for name in _source_names()}
    about = comment("//", "rtl", plan.explain(), speed.explain(plan.receiver))
    texts[_TOP] = f"{about}\n{_with_values(texts[_TOP], parameters(plan.receiver))}"

    receiver = replace(plan.receiver, payload=min(plan.receiver.payload, _BENCH_PAYLOAD))
    slots = receiver.payload * receiver.slots_a_symbol
    check_vectors_fit(len(receiver.slots), receiver.chips, frames, slots)
    made = generate(
        plan.preamble,
        plan.link,
        frames=frames,
        payload=receiver.payload,
        gap=4,
        margin=4,
        seed=seed,
    )
    counts = np.pad(np.clip(made.values, None, MAX_CHIP_COUNT), (0, latency(receiver)))
    starts, soft_bits, lasts = receiver.run(counts)
    if not len(starts):
        raise InputError(
            f"the receiver finds none of the test bench's {frames} frames at signal "
            f"{plan.link.signal:g}; give a brighter link, a longer preamble or more frames"
        )
    bits = soft_bits.view(np.uint8) + 256 * lasts.astype(np.uint16)
    sizes = {"COUNTS": len(counts), "FRAMES": len(starts), "BITS": len(bits)}
    texts[_BENCH] = _with_values(texts[_BENCH], {"PAYLOAD": receiver.payload, **sizes})
    golden = (
        readmemh(counts, 8, f"Word t is the photon count of chip t. Seed: {seed}."),
        readmemh(starts, 64, "A word for each frame found: its start, in half chips."),
        readmemh(bits, 16, "A word for each soft bit, plus 256 if it ends a payload."),
    )
    return texts | dict(zip(_GOLDEN, golden, strict=True))


def _with_values(source: str, values: dict[str, int | str]) -> str:
    for name, value in values.items():
        source = re.sub(rf"(parameter \S+ {name} = )[^,;\n]+", rf"\g<1>{value}", source, count=1)
    return source
