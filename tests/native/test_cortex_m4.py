"""The embedded receiver on an emulated Cortex-M4. `pytest -rP` shows what it costs."""

from collections import defaultdict

import komm
import numpy as np
import pytest

import photonsync as ps
from known import A, B, S
from photonsync._export.receiver import make_receiver
from photonsync._export.speed import INSTRUCTIONS_A_SECOND
from slot_light import send


@pytest.fixture(scope="module")
def library(install, root):
    toolchain = root / "cmake" / "toolchains" / "cortex-m4.cmake"
    prefix = install(f"-DCMAKE_TOOLCHAIN_FILE={toolchain}", "-DCMAKE_INSTALL_LIBDIR=lib")
    return prefix / "lib" / "libphotonsync_embedded.a"


@pytest.fixture
def emulate(run, root, library, tmp_path):
    """Runs the firmware on counts, and gives the list of values that it printed for each label."""

    def call(header, counts):
        (tmp_path / "preamble.h").write_text(header)
        counts.astype("<u2").tofile(tmp_path / "counts.bin")
        firmware = root / "tests" / "native" / "firmware"
        run(
            *["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-std=c99", "-O2", "-Wall"],
            *["-Werror", "-nostartfiles", "-T", firmware / "mps2-an386.ld", "-o", "firmware.elf"],
            *["-I.", "-I", library.parents[1] / "include", *firmware.glob("*.c"), library],
            cwd=tmp_path,
        )
        printed = run(
            *["qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-nodefaults"],
            *["-icount", "shift=6", "-semihosting", "-kernel", "firmware.elf"],
            cwd=tmp_path,
        )
        values = defaultdict(list)
        for line in printed.splitlines():
            if not line.startswith("qemu"):
                label, digits = line.split()
                values[label].append(int.from_bytes(bytes.fromhex(digits), signed=True))
        return values

    return call


@pytest.mark.parametrize("level", ["CMake", "-O2", "-Os"])
def test_the_library_is_small_and_needs_no_other(run, root, library, tmp_path, level):
    if level != "CMake":
        library = tmp_path / "detector.o"
        run(
            *["arm-none-eabi-g++", "-mcpu=cortex-m4", "-mthumb", "-std=c++17", level, "-c"],
            *["-ffreestanding", "-fno-exceptions", "-fno-rtti", "-nostdinc++", "-o", library],
            *["-Icpp/include", "-Icpp/src", "cpp/src/embedded/detector.cpp"],
            cwd=root,
        )
    code, data, zeroed = map(int, run("arm-none-eabi-size", library).splitlines()[1].split()[:3])
    print(f"code: {code:,} bytes")
    assert code <= 8000
    assert data == zeroed == 0
    needed = run("arm-none-eabi-nm", "--undefined-only", "--just-symbols", library).split()
    # A compiler may call these even in freestanding code.
    assert set(needed) <= {"memcpy", "memmove", "memset"}


def check_cost(printed, symbols, exported):
    """The firmware fits a small part, and `export` has stated its speed."""
    cost = {label: values[0] for label, values in printed.items()}
    assert cost["clipped"] == 0
    assert cost["memory_bytes"] + cost["stack_bytes"] <= 32_000
    per_tick = 1e6 / cost["ticks_per_million"]
    a_symbol = per_tick * cost["ticks"] / symbols
    stated = exported.cortex_m4_symbol_rate
    print(
        f"RAM: {cost['memory_bytes']:,} bytes and {cost['stack_bytes']} of stack. Instructions: "
        f"{a_symbol:.0f} a symbol, and {per_tick * cost['slowest_push_ticks']:,.0f} in the slowest "
        f"push of {cost['push_chips']} chips. Symbols a second: "
        f"{INSTRUCTIONS_A_SECOND / a_symbol:,.0f}; export says {stated:,.0f}."
    )
    assert 0.9 < stated * a_symbol / INSTRUCTIONS_A_SECOND < 1.1


@pytest.mark.parametrize("payload", [0, 1000])
@pytest.mark.parametrize("chips", [8, 100])
@pytest.mark.parametrize("preamble", [S, ps.m_sequence(7)], ids=["searched", "m-sequence"])
def test_firmware_gives_the_frames_and_bits_of_the_host(emulate, preamble, chips, payload):
    random = np.random.default_rng(8)
    bits = random.integers(0, 2, (4 if payload else 30, payload))
    sent = send(preamble, bits, random, margin=2, chips=chips, ppm=200)
    exported = ps.export(preamble, ps.Link(chips=chips), payload=payload)
    printed = emulate(exported.text, sent.counts)
    host = make_receiver(preamble, chips, payload=payload).run(sent.counts)
    np.testing.assert_allclose(host.starts / (2 * chips), sent.starts, atol=0.15, rtol=0)
    assert printed["start_half_chips"] == host.starts.tolist()
    assert printed.pop("soft", []) == host.soft_bits.tolist()
    check_cost(printed, len(sent.counts) / chips, exported)


def test_firmware_reads_a_text_from_faint_light(emulate):
    text = b"Five photons make a one, and one more arrives whatever is sent. The clock is slow."
    message = np.unpackbits(np.frombuffer(text, np.uint8))
    mother = komm.ConvolutionalCode([[0o133, 0o171, 0o165]])
    code = komm.TerminatedConvolutionalCode(mother, message.size)
    coded = code.encode(message)
    sent = send(S, coded[None], np.random.default_rng(0), signal=5, background=1, chips=8, ppm=200)
    printed = emulate(ps.export(S, ps.Link(chips=8), payload=coded.size).text, sent.counts)
    soft = np.array(printed["soft"])
    assert np.count_nonzero((soft < 0) != coded) > 0.05 * coded.size
    assert np.packbits(komm.ViterbiDecoder(code, "soft").decode(soft / 8)).tobytes() == text


@pytest.mark.parametrize(
    ("preamble", "link", "payload", "ties"),
    [
        (B, ps.Link(), 370, "middle"),
        (B, ps.Link(8, chips=8), 370, "first"),
        (A, ps.Link(), 370, "middle"),
        (ps.m_sequence(7), ps.Link(), 370, "middle"),
        (B, ps.Link(55_000, 100), 370, "middle"),
    ],
    ids=["searched", "few chips", "sandwich", "m-sequence", "bright"],
)
def test_a_fixed_threshold_reports_the_starts_of_the_host(emulate, preamble, link, payload, ties):
    made = ps.generate(preamble, link, frames=40, payload=payload, gap=2, seed=8)
    exported = ps.export(preamble, link, ties=ties, fixed_threshold=True)
    printed = emulate(exported.text, made.values)
    host = ps.detect(made.capture, preamble, chips=link.chips, estimator="correlation", ties=ties)
    starts = np.array(printed["start_half_chips"]) / (2 * link.chips)
    np.testing.assert_allclose(starts, made.starts, atol=0.15, rtol=0)
    np.testing.assert_allclose(starts, [frame.start for frame in host], atol=1e-9, rtol=0)
    check_cost(printed, made.duration, exported)
