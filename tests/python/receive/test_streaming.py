"""The frames depend on the light alone, not on how it arrives."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from known import A, B
from photonsync import _core
from receive.light import RATE, SHORT, assert_found, send, stream, traffic

KINDS = {"counts": {"chips": 10}, "tags": {"kind": "tags", "unit": "ps", "symbol_rate": RATE}}
each_kind = pytest.mark.parametrize("kind", KINDS)
each_estimator = pytest.mark.parametrize("estimator", ["bayes", "correlation"])


def outcome(detector, *pieces):
    frames = stream(detector, *pieces)
    summary = detector.summary()
    return frames, summary, summary.trace.tolist()


@each_kind
@pytest.mark.parametrize("payload", [0, 300, 12_000, "auto"])
def test_two_threads_give_the_same_frames(kind, payload):
    size = 12_000 if payload == 12_000 else 300
    made = traffic(B, 300_000 // (size + 128), kind, payload=size, chips=10, clock_ppm=30)
    settings = KINDS[kind] | {"payload": payload, "learn": payload == 300}
    one, two = (outcome(ps.Detector(B, threads=n, **settings), made.values) for n in (1, 2))
    assert len(one[0]) == len(made.starts)
    assert one == two


@pytest.mark.parametrize("ending", ["npy", "csv"])
def test_a_file_that_is_read_ahead_gives_the_same_frames(cli, ending):
    tags = traffic(B, 700, "tags", payload=300).values
    np.save("a.npy", tags) if ending == "npy" else np.savetxt("a.csv", tags, "%d")
    command = (
        f"detect a.{ending} --kind tags --unit ps --symbol-rate 1e6 --preamble {B.bits} --jsonl"
    )
    one, two = (cli(*command.split(), "--payload", 300, "--threads", n).out for n in (1, 2))
    assert one.count("\n") == 700
    assert one == two


@pytest.mark.parametrize(("kind", "estimator"), [("counts", "correlation"), ("tags", "bayes")])
def test_every_split(kind, estimator):
    made = traffic(SHORT, 3, kind, payload=10, signal=5, background=0.1, chips=4)
    settings = KINDS[kind] | {"chips": 4, "estimator": estimator, "payload": 20}
    detector = ps.Detector(SHORT, false_alarm=1e-6, **settings)
    whole = stream(detector, made.values)
    assert_found(whole, made.starts, within=0.2)
    for split in range(len(made.values) + 1):
        detector.reset()
        assert stream(detector, made.values[:split], made.values[split:]) == whole, split
    detector.reset()
    assert stream(detector, *made.values) == whole


@given(
    kind=st.sampled_from(list(KINDS)),
    chips=st.sampled_from([4, 12.5, 100, 333]),
    signal=st.sampled_from([6, 150, 2000]),
    background=st.sampled_from([0, 1]),
    payload=st.sampled_from([0, 900]),
    cuts=st.lists(st.floats(0, 1), max_size=12),
)
def test_any_pieces(kind, chips, signal, background, payload, cuts):
    signal = min(signal, 150) if kind == "tags" else signal
    made = ps.generate(
        A, ps.Link(signal, background, round(2 * chips)), frames=4, gap=800, kind=kind
    )
    values = made.values if kind == "tags" else made.values[: len(made.values) // 2 * 2]
    values = values if kind == "tags" else values.reshape(-1, 2).sum(axis=1)
    settings = KINDS[kind] | {"chips": chips, "payload": payload}
    whole = outcome(ps.Detector(A, **settings), values)
    assert_found(whole[0], made.starts, within=0.2)
    pieces = np.split(values, sorted(round(cut * len(values)) for cut in cuts))
    assert outcome(ps.Detector(A, **settings), *pieces) == whole


@pytest.mark.parametrize("chips", [3, 12.5, 100, 130])
@each_estimator
def test_every_instruction_set_and_type_of_count_agrees(isa, chips, estimator):
    rng = np.random.default_rng(0)
    bits = [*rng.integers(0, 2, 200), *A, *rng.integers(0, 2, 200)]
    counts = np.concatenate(
        [
            send(bits, rng, signal=signal, chips=round(2 * chips)).reshape(-1, 2).sum(axis=1)
            for signal in (8, 40 * chips, 8, 150 * chips, 8)
        ]
    )
    assert counts.max() < 256

    def run(dtype):
        detector = ps.Detector(A, chips=chips, estimator=estimator, payload=30)
        return outcome(detector, counts.astype(dtype))

    vector = [run(dtype) for dtype in (np.uint8, np.int16, ">u4", np.int64, np.float32)]
    _core.base.use_isa("scalar")
    plain = run(np.uint8)
    assert len(plain[0]) == 5
    assert all(each == plain for each in vector)


def test_counts_may_outgrow_a_byte_in_mid_stream():
    rng = np.random.default_rng(1)
    faint, bright = (send([0] * 9 + [*B], rng, signal=signal, chips=10) for signal in (9, 9e4))
    pieces = faint.astype(np.uint8), bright, faint.astype(np.uint8)
    frames = stream(ps.Detector(B, chips=10), *pieces)
    assert_found(frames, [9, 146, 283])
    assert frames == stream(ps.Detector(B, chips=10), np.concatenate(pieces))


@each_kind
@pytest.mark.parametrize(
    "clone",
    [copy.copy, copy.deepcopy, lambda detector: pickle.loads(pickle.dumps(detector))],
    ids=["copy", "deepcopy", "pickle"],
)
def test_a_clone_in_mid_stream_carries_on_by_itself(kind, clone):
    values = traffic(B, 6, kind, chips=10).values
    whole = outcome(ps.Detector(B, payload=50, **KINDS[kind]), values)
    for split in np.linspace(0, len(values), 23).astype(int):
        original = ps.Detector(B, payload=50, **KINDS[kind])
        early = original.push(values[:split])
        for detector in (clone(original), original):
            late, *seen = outcome(detector, values[split:])
            assert (early + late, *seen) == whole


def test_a_damaged_pickle_is_refused():
    detector = ps.Detector(B, chips=10)
    detector.push(traffic(B, 1, chips=10).values)
    saved = bytearray(pickle.dumps(detector))
    saved[len(saved) // 2] ^= 1
    with pytest.raises(ps.InputError, match="damaged"):
        pickle.loads(saved)


@each_kind
def test_only_reset_follows_finish(kind):
    values = traffic(B, 2, kind, chips=10).values
    detector = ps.Detector(B, **KINDS[kind])
    first = outcome(detector, values)
    assert detector.finish() == []
    with pytest.raises(ps.InputError, match="reset"):
        detector.push(values)
    detector.reset()
    detector.push(values[:1500])
    detector.reset()
    assert outcome(detector, values) == first


@each_kind
@pytest.mark.parametrize("payload", [0, 1000])
@pytest.mark.parametrize("gap", [0, 300])
def test_frames_come_within_the_stated_delay(kind, payload, gap):
    made = traffic(A, 12, kind, payload=0, gap=gap, chips=10)
    detector = ps.Detector(A, payload=payload, **KINDS[kind])
    assert detector.delay < (5 * len(A) + payload if payload else 4 * len(A)) + 50
    found = 0
    for now in range(1, made.duration):
        if kind == "counts":
            found += len(detector.push(made.values[10 * (now - 1) : 10 * now]))
        else:
            begin, end = np.searchsorted(made.values, [(now - 1) * 10**6, now * 10**6])
            found += len(detector.push(made.values[begin:end]) + detector.advance(now * 10**6))
        assert found >= np.sum(made.starts + detector.delay <= now)
    assert found > 0


def test_advance_releases_a_frame_that_darkness_follows():
    made = ps.generate(B, ps.Link(5, 0), kind="tags")
    detector = ps.Detector(B, **KINDS["tags"])
    assert detector.push(made.values) == []
    assert_found(detector.advance(10**15), made.starts)


@each_kind
@pytest.mark.parametrize("frames", [0, 100])
def test_a_saved_detector_does_not_grow(kind, frames):
    made = ps.generate(A, ps.Link(chips=10), frames=frames, duration=40_000, kind=kind)
    detector = ps.Detector(A, **KINDS[kind])
    sizes = []
    for repeat in range(12):
        detector.push(made.values + repeat * made.duration * 10**6 * (kind == "tags"))
        sizes.append(len(pickle.dumps(detector)))
    assert max(sizes) < 1.5 * sizes[0]


def test_counts_run_past_32_bits():
    chips = 100_000
    dark = np.zeros(1 << 22, np.uint8)
    frame = send([*SHORT, 0, 0], np.random.default_rng(2), signal=300, chips=chips).astype(np.uint8)
    detector = ps.Detector(SHORT, chips=chips, unit="1ps", estimator="correlation")
    (found,) = stream(detector, *[dark] * 1025, frame)
    assert abs(found.start_ps - 1025 * len(dark)) < chips / 100


@pytest.mark.parametrize(
    ("kind", "bad", "message"),
    [
        ("counts", [1, -1], "0 or more"),
        ("counts", [0.5], "whole"),
        ("counts", [[[1, 2]]], "one-dimensional"),
        ("tags", [0], "sort the tags"),
        ("tags", [10**12, 10**11], "sort the tags"),
        ("tags", np.array([2**63], np.uint64), "origin"),
    ],
)
def test_bad_input_leaves_the_detector_as_it_was(kind, bad, message):
    values = traffic(B, 2, kind, chips=10).values
    detector = ps.Detector(B, **KINDS[kind])
    early = detector.push(values[:1000])
    with pytest.raises(ps.InputError, match=message):
        detector.push(bad)
    assert early + stream(detector, values[1000:]) == stream(ps.Detector(B, **KINDS[kind]), values)


def test_the_caller_may_reuse_its_buffer():
    values = traffic(B, 8).values
    detector = ps.Detector(B)
    frames = []
    for piece in np.array_split(values, 3):
        buffer = piece.copy()
        frames += detector.push(buffer)
        buffer[:] = 255
    assert frames + detector.finish() == stream(ps.Detector(B), values)
