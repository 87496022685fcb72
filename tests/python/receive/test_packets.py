"""Payloads that end with their light or at the next frame, and soft bits as they are decided."""

import copy
import json
import pickle

import numpy as np
import pytest

import photonsync as ps
from photonsync._cli import frame_outputs
from photonsync._cli.commands import detect as detect_command
from photonsync._receive import archive
from receive.light import RATE, SHORT

TAGS = {"kind": "tags", "unit": "ps", "symbol_rate": RATE}
BASES = {"tags": TAGS, "counts": {"chips": 4}}
each_kind = pytest.mark.parametrize("kind", BASES)


def packets(payloads, gaps, *, signal=18, background=0.05, gain=None, seed=0, kind="tags"):
    """Each payload follows a preamble, and darkness of any length follows it."""
    rng = np.random.default_rng(seed)
    times, now = [], 30.5
    for bits, gap in zip(payloads, gaps, strict=True):
        levels = signal * np.r_[np.asarray(SHORT), bits * (1 if gain is None else gain)]
        slots = np.repeat(np.arange(levels.size), rng.poisson(levels))
        times.append(now + (slots + rng.random(slots.size)) * (1 + 40e-6))
        now += levels.size * (1 + 40e-6) + gap
    times = np.sort(np.concatenate([*times, now * rng.random(rng.poisson(background * now))]))
    if kind == "tags":
        return (times * 1e6).astype(np.int64)
    return np.bincount((4 * times).astype(int), minlength=int(4 * now))


def random_payloads(sizes, seed=1):
    rng = np.random.default_rng(seed)
    return [np.r_[rng.integers(0, 2, size - 3), 1, 0, 0] for size in sizes]


@each_kind
@pytest.mark.parametrize("gap", [25.3, 700.6, 30_000.2])
def test_auto_ends_within_eight_symbols_and_loses_no_bit(kind, gap):
    sent = random_payloads([3, 40, 500, 8200, 9700, 8100, 17_000, 64])
    values = packets(sent, [gap] * len(sent), kind=kind)
    frames = ps.detect(values, SHORT, payload="auto", **BASES[kind])
    extra = [frame.bits.size - bits.size for frame, bits in zip(frames, sent, strict=True)]
    assert min(extra) >= 0
    assert max(extra) <= 8
    errors = sum(np.sum(f.bits[: b.size] != b) for f, b in zip(frames, sent, strict=True))
    assert errors <= (3 if kind == "tags" else 40)  # four bins a symbol blur the edges
    assert not any(frame.clock_lost for frame in frames)


@pytest.mark.parametrize(("signal", "background"), [(5, 1), (1.5, 0.01)])
def test_the_background_after_a_faint_packet_is_not_taken_for_data(signal, background):
    sent = random_payloads([400] * 6)
    tags = packets(sent, [11_000.4] * 6, signal=signal, background=background)
    frames = ps.detect(tags, SHORT, payload="auto", false_alarm=1e-6, **TAGS)
    assert [frame.bits.size for frame in frames] == pytest.approx([405] * 6, abs=30)


@pytest.mark.parametrize("payload", ["auto", 300, 10**7])
def test_the_next_frame_stops_a_payload_at_the_very_symbol(payload):
    sent = random_payloads([300, 70, 300, 25, 299, 200])
    tags = packets(sent, [0] * 6, signal=10, background=0.5)
    frames = ps.detect(tags, SHORT, payload=payload, **TAGS)
    # A payload of known length keeps a last bit that the next frame's own error could have taken.
    sizes = [300, 70, 300, 25, 300 if payload == 300 else 299]
    assert [frame.bits.size for frame in frames[:-1]] == sizes


def test_data_that_resembles_the_preamble_does_not_stop_a_payload_of_known_length():
    (bits,) = random_payloads([400])
    bits[100 : 100 + len(SHORT)] = SHORT
    bits[130] ^= 1
    own, other = ps.detect(packets([bits], [500], signal=40), SHORT, payload=400, **TAGS)
    np.testing.assert_array_equal(own.bits, bits)
    assert other.mismatches == 1


@pytest.mark.parametrize(("pause", "size"), [(1500, 6000), (2500, 2000)])
def test_only_long_darkness_ends_a_payload(pause, size):
    (bits,) = random_payloads([6000])
    bits[1997:2000], bits[2000 : 2000 + pause] = (1, 0, 0), 0
    (frame,) = ps.detect(packets([bits], [5000]), SHORT, payload="auto", **TAGS)
    assert frame.bits.size == size + 5


def test_a_long_fade_ends_no_payload_and_a_flash_prolongs_none():
    (bits,) = random_payloads([12_000])
    gain = np.interp(np.arange(bits.size), [2000, 3000, 9000, 10_000], [1, 0.2, 0.2, 1])
    tags = packets([bits], [5000], gain=gain)
    flash = int((30.5 + len(SHORT) + 12_300.2) * 1e6) + 1000 * np.arange(40)
    (frame,) = ps.detect(np.sort(np.r_[tags, flash]), SHORT, payload="auto", **TAGS)
    assert frame.bits.size == bits.size + 5


@each_kind
@pytest.mark.parametrize("payload", ["auto", 50_000])
def test_soft_bits_follow_the_light_closely_whatever_the_cuts(kind, payload):
    sent = random_payloads([45_000, 100, 9000])
    values = packets(sent, [3000.3, 0, 4000.1], signal=6, background=0.2, kind=kind)
    settings = {"payload": payload, "learn": False, **BASES[kind]}
    whole = ps.detect(values, SHORT, **settings)
    detector, frames, blocks = ps.Detector(SHORT, **settings), [], []
    for now in range(1777, 65_000, 1777):
        ends = np.array([now - 1777, now])
        piece = slice(*(np.searchsorted(values, ends * 10**6) if kind == "tags" else 4 * ends))
        frames += detector.push(values[piece])
        detector = pickle.loads(pickle.dumps(detector))
        blocks += detector.take_bits()
        assert sum(block.llr.size for block in blocks) >= min(now - 20_000, 45_000)
    frames += detector.finish()
    blocks += detector.take_bits()
    assert frames == list(whole)
    assert [frame.clock_phase.tolist() for frame in frames] == [
        frame.clock_phase.tolist() for frame in whole
    ]
    for number, frame in enumerate(frames):
        own = [block for block in blocks if block.frame == number]
        sizes = [block.llr.size for block in own]
        assert [block.offset for block in own] == [0, *np.cumsum(sizes)[:-1]]
        np.testing.assert_array_equal(np.concatenate([block.llr for block in own]), frame.llr)
    assert detector.take_bits() == []


def test_an_endless_payload_takes_no_more_room_as_it_goes():
    (bits,) = random_payloads([200_000])
    tags = packets([bits], [0], signal=3, background=0.01)
    detector = ps.Detector(SHORT, payload="auto", most_held=5000, **TAGS)
    sizes, taken = [], 0
    for piece in np.array_split(tags, 10):
        assert detector.push(piece) == []
        taken += sum(block.llr.size for block in detector.take_bits())
        sizes.append(len(pickle.dumps(detector)))
    (frame,) = detector.finish()
    taken += sum(block.llr.size for block in detector.take_bits())
    assert max(sizes) < 400_000  # the tags alone are 2.4 MB
    assert (frame.bits.size, frame.overflow) == (5000, taken - 5000)
    assert taken == pytest.approx(bits.size, abs=12)
    assert frame.clock_ppm == pytest.approx(40, abs=1)


def test_soft_bits_that_nobody_takes_are_dropped_but_not_in_silence():
    counts = ps.generate(SHORT, ps.Link(20, 0.1, 4), frames=1300, payload=2, gap=0).values
    late = ps.Detector(SHORT, chips=4, payload=2, estimator="correlation")
    early = copy.copy(late)
    early.take_bits()
    for detector in (late, early):
        detector.push(counts)
        detector.push(np.zeros(4000, np.uint8))
    assert len(early.take_bits()) == 1300
    with pytest.warns(ps.PhotonsyncWarning, match="soft bits were no longer kept"):
        assert late.take_bits()[0].frame > 0


@pytest.mark.parametrize("modulation", ["ook", "manchester", "ppm16"])
def test_a_file_arrives_through_a_scrambler_in_packets_of_any_length(cli, modulation):
    data = bytes(700) + b"photons" * 50 + b"\xff" * 300
    with open("message.bin", "wb") as file:
        file.write(data)
    both = ["--modulation", modulation, "--scramble"]
    preamble = f"{ps.m_sequence(7)}0"
    light = ["--signal", 30, "--background", 0.02, "--kind", "tags"]
    assert not cli("generate", preamble, "--data", "message.bin", *both, *light, "-o", "a.npz").err
    cli("detect", "a.npz", "--preamble", preamble, "--payload", "auto", *both, "--llr", "a.f32")
    bits = np.fromfile("a.f32", "<f4") < 0
    assert 0 <= bits.size - 8 * len(data) <= 7
    assert np.packbits(bits)[: len(data)].tobytes() == data


def test_every_output_has_the_same_bits(cli, monkeypatch):
    monkeypatch.setattr(archive, "_BATCH", 2)
    monkeypatch.setattr(frame_outputs, "_MOST_DRAWN_SYMBOLS", 1000)
    monkeypatch.setattr(frame_outputs, "_MOST_DRAWN_FRAMES", 4)
    tags = packets(random_payloads([900, 12_000, 30, 400, 50]), [100.5] * 5, signal=8)
    np.save("tags.npy", tags)
    found = ps.detect(tags, SHORT, payload="auto", **TAGS)
    search = ["tags.npy", "--kind", "tags", "--unit", "ps", "--symbol-rate", RATE]
    command = ["detect", *search, "--preamble", SHORT, "--payload", "auto"]
    run = cli(*command, "-o", "a.npz", "--llr", "a.f32", "--jsonl", "--plot", "a.svg")
    assert [json.loads(line) for line in run.out.splitlines()] == [f.to_dict() for f in found]
    np.testing.assert_array_equal(np.fromfile("a.f32", "<f4"), np.hstack([f.llr for f in found]))
    with np.load("a.npz") as saved:
        assert saved["recorded"].tolist() == [frame.bits.size for frame in found]
        np.testing.assert_array_equal(saved["llr"], found.llr)
        np.testing.assert_array_equal(saved["bits"], found.bits)
    assert str(found[1].bits.size) in cli(*command).out.splitlines()[2].split()

    monkeypatch.setattr(detect_command, "MAX_PAYLOAD", 1000)
    assert "--llr FILE saves every soft bit" in cli(*command, "-o", "a.csv").err


def test_soft_bits_of_any_size_are_printed_exactly():
    rng = np.random.default_rng(0)
    values = rng.integers(0, 2**32, 20_000, np.uint32).view(np.float32)
    near_one = rng.normal(size=20_000) * 2.0 ** rng.integers(-24, 18, 20_000)
    llr = np.r_[values[np.isfinite(values)], near_one, 0, -1, 2**15, 2**-20].astype(np.float32)
    frame = ps.Frame(0, None, 0, 0, 0, 0, np.arange(llr.size), llr=llr, bits=np.uint8(llr < 0))
    assert json.loads(frame.to_json()) == frame.to_dict()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--payload", "all"], "or auto"),
        (["--llr", "a.f32"], "give --payload"),
        (["--scramble"], "give --payload"),
        (["--payload", 5, "--llr", "a.npy"], "ends in .f32"),
        (["--payload", 5, "--llr", "-", "--jsonl"], "mixed on standard output"),
        (["--payload", 5, "--llr", "light.npz"], "overwrite the capture"),
        (["--status", 0], "--status"),
    ],
)
def test_mistakes_are_named(cli, options, words):
    ps.generate(SHORT).save("light.npz")
    run = cli("detect", "light.npz", "--preamble", SHORT, *options)
    assert (run.status, words in run.err) == (2, True), run.err
