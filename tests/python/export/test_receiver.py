"""The embedded receiver whose threshold follows the light. bench/firmware.py has longer runs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from known import A, B, S
from photonsync._export import gate
from photonsync._export.receiver import make_receiver
from slot_light import count, idle_in_runs, perfect_error_rate, preamble_slots, send, slots_of


def receiver_of(preamble, chips=8, manchester=False, **settings):
    slots = preamble_slots(preamble, manchester)
    return make_receiver(slots, chips, manchester=manchester, **settings)


def found_of(receiver, sent):
    """For each frame reported, which one was sent there. None may be false."""
    received = receiver.run(sent.counts)
    errors = np.abs(received.starts[:, None] / (2 * receiver.chips) - sent.starts)
    assert (errors.min(axis=1) < 0.25).all()
    return errors.argmin(axis=1), received


def read(receiver, sent):
    """The soft bits of the frames found, and the bits sent in them."""
    which, received = found_of(receiver, sent)
    assert np.flatnonzero(received.lasts).tolist() == [
        (frame + 1) * receiver.payload - 1 for frame in range(len(which))
    ]
    return received.soft_bits.reshape(len(which), -1), sent.bits[which]


@pytest.mark.parametrize("manchester", [False, True])
@pytest.mark.parametrize("chips", [8, 25])
@pytest.mark.parametrize(
    ("signal", "background", "share"),
    [
        (3.5, 1, 0.95),
        (5, 1, 0.995),
        (5, 0, 0.995),
        (20, 4, 0.995),
        (100, 20, 0.995),
        (100, 0, 0.995),
    ],
)
def test_one_threshold_finds_frames_in_any_light(signal, background, share, chips, manchester):
    random = np.random.default_rng(1)
    light = {"signal": signal, "background": background, "chips": chips, "ppm": 200}
    sent = send(S, random.integers(0, 2, (600, 50)), random, manchester, **light)
    which, _ = found_of(receiver_of(S, chips, manchester), sent)
    assert len(which) >= share * 600


@pytest.mark.parametrize("manchester", [False, True])
@pytest.mark.parametrize("preamble", [S, ps.Preamble("0001000010010000" * 3)], ids=["S", "sparse"])
@pytest.mark.parametrize(
    ("signal", "background"), [(0, 0.05), (0, 1), (0, 100), (1, 0), (3.5, 1), (100, 20)]
)
def test_false_frames_stay_within_the_level(preamble, signal, background, manchester):
    random, symbols, level = np.random.default_rng(2), 200_000, 3e-4
    slots = slots_of(random.integers(0, 2, symbols), manchester)
    # With no margin over idle, the judge removes as few of the gate's false frames as it can.
    receiver = replace(receiver_of(preamble, 8, manchester, false_alarm=level), idle_margin=0)
    frames = len(receiver.run(count(slots, random, signal, background)[0]).starts)
    assert frames <= stats.poisson.isf(1e-4, level * symbols)


@pytest.mark.parametrize(("ones", "manchester"), [(32, False), (12, False), (32, True)])
def test_the_gates_bound_is_above_every_light_but_not_far_above(ones, manchester):
    random, length, trials = np.random.default_rng(3), 64, 40_000
    bits = slots_of(random.integers(0, 2, 32), True) if manchester else np.arange(length) < ones
    score = gate.least_score(0.02, length, ones, manchester)
    lights = [random.poisson(mean, (trials, length)) for mean in (0.1, 1, 100)]
    order = random.random((trials, length)).argsort()
    lights += [order < lit for lit in range(1, 13)]
    lights.append(slots_of(random.integers(0, 2, (trials, 32 if manchester else 64)), manchester))
    passes = []
    for light in lights:
        covariance = light @ (bits - bits.mean()) / length
        least = math.sqrt(score / gate.SCORE_SCALE) * light.std(axis=1) * bits.std()
        passes.append(np.count_nonzero((covariance > 0) & (covariance >= least)))
    allowed = trials * 0.02 / (8 if manchester else 4)  # windows a symbol
    assert allowed / 4 < max(passes) < allowed + 4 * math.sqrt(allowed)


@pytest.mark.parametrize("signal", [2, 3.5, 5, 100])
@pytest.mark.parametrize(
    ("preamble", "between"),
    [(A, "idle"), (B, "idle"), (S, "idle"), (A, "dark"), (S, "dark"), (S, "payload")],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_idle_is_no_frame(preamble, between, signal):
    random, size = np.random.default_rng(4), 100_000
    other = {"idle": np.arange(size) % 2, "dark": 0, "payload": random.integers(0, 2, size)}
    slots = other["idle"] if between == "idle" else idle_in_runs(size, random, other[between])
    counts, _ = count(slots, random, signal, ppm=100)
    assert len(receiver_of(preamble).run(counts).starts) == 0


@pytest.mark.parametrize("preamble", [A, S], ids=["A", "S"])
def test_frames_are_found_amid_idle(preamble):
    random = np.random.default_rng(5)
    sent = send(preamble, np.tile(np.arange(301) % 2, (100, 1)), random, signal=10)
    assert len(found_of(receiver_of(preamble), sent)[0]) == 100


@pytest.mark.parametrize("ppm", [-200, 0, 200])
@pytest.mark.parametrize(
    ("manchester", "chips", "payload"),
    [(False, 8, 3000), (False, 13, 300), (False, 100, 20_000), (True, 16, 3000), (True, 50, 1000)],
)
def test_errors_are_near_those_of_a_perfect_clock(manchester, chips, payload, ppm):
    random = np.random.default_rng(6)
    bits = random.integers(0, 2, (120_000 // payload, payload))
    sent = send(S, bits, random, manchester, chips=chips, ppm=ppm)
    soft, bits = read(receiver_of(S, chips, manchester, payload=payload), sent)
    allowed = 1.15 * perfect_error_rate(manchester) * bits.size
    assert np.count_nonzero((soft < 0) != bits) < allowed + 3 * math.sqrt(allowed)


@pytest.mark.parametrize("manchester", [False, True])
@pytest.mark.parametrize(("signal", "background"), [(5, 1), (4, 0.3), (40, 100)])
def test_soft_bits_state_their_own_error_rate(signal, background, manchester):
    random = np.random.default_rng(7)
    light = {"signal": signal, "background": background, "chips": 16, "ppm": -120}
    sent = send(S, random.integers(0, 2, (10, 3000)), random, manchester, **light)
    soft, bits = read(receiver_of(S, 16, manchester, payload=3000), sent)
    expected = (1 / (1 + np.exp(np.abs(soft / 8)))).sum()
    assert abs(np.count_nonzero((soft < 0) != bits) - expected) < 4 * math.sqrt(expected)


@pytest.mark.parametrize(("signal", "background"), [(60, 0), (100, 20), (1500, 200)])
def test_bright_light_is_read_without_error(signal, background):
    random = np.random.default_rng(8)
    light = {"signal": signal, "background": background, "chips": 10, "ppm": 200}
    soft, bits = read(
        receiver_of(S, 10, payload=20_000),
        send(S, random.integers(0, 2, (3, 20_000)), random, **light),
    )
    np.testing.assert_array_equal(soft < 0, bits)


def test_the_levels_follow_a_fade():
    random = np.random.default_rng(9)
    bits = random.integers(0, 2, (1, 8000))
    fade = np.geomspace(400, 40, 8000 + 128 + 80)
    soft, bits = read(receiver_of(S, payload=8000), send(S, bits, random, signal=fade))
    np.testing.assert_array_equal(soft < 0, bits)


@pytest.mark.parametrize("level", [0, 1])
def test_a_long_run_of_one_bit_leaves_the_levels_alone(level):
    random = np.random.default_rng(10)
    bits = random.integers(0, 2, (20, 3000))
    bits[:, 2000:2800] = level
    soft, bits = read(receiver_of(S, 16, payload=3000), send(S, bits, random, chips=16))
    allowed = 1.15 * perfect_error_rate(False) * 200 * len(bits)
    assert np.count_nonzero(((soft < 0) != bits)[:, 2800:]) < allowed + 3 * math.sqrt(allowed)


def test_a_payload_that_is_cut_short_ends_with_an_erasure():
    random = np.random.default_rng(11)
    sent = send(S, random.integers(0, 2, (2, 100)), random, margin=0, signal=60)
    _, soft, lasts = receiver_of(S, payload=1000).run(sent.counts)
    by_a_frame, by_the_end = np.split(soft, np.flatnonzero(lasts) + 1)[:2]
    for payload, bits in zip((by_a_frame, by_the_end), sent.bits, strict=True):
        np.testing.assert_array_equal(payload[:100] < 0, bits)
        assert payload[-1] == 0
    assert 100 < len(by_a_frame) < 228
    assert len(by_the_end) == 101


@pytest.mark.parametrize("ties", ["middle", "first"])
@pytest.mark.parametrize("preamble", [A, B, ps.m_sequence(7)], ids=["A", "B", "m"])
@pytest.mark.parametrize(
    ("link", "traffic"),
    [
        (ps.Link(), {}),
        (ps.Link(8, chips=25), {"gap": 0}),
        (ps.Link(8, 0, chips=1000), {"payload": 20}),
        (ps.Link(10, chips=20, jitter=0.03, spread=0.05, dead_time=0.01), {"payload": 100}),
    ],
    ids=["paper", "back to back", "fine chips", "real"],
)
def test_starts_are_the_peaks_of_the_correlation(preamble, link, traffic, ties):
    made = ps.generate(preamble, link, frames=12, seed=1, **traffic)
    host = ps.detect(made.capture, preamble, chips=link.chips, estimator="correlation", ties=ties)
    found = receiver_of(preamble, link.chips, ties=ties).run(made.values).starts / (2 * link.chips)
    np.testing.assert_allclose(found, host.starts, atol=1e-9, rtol=0)


@pytest.mark.parametrize("preamble", [A, S], ids=["A", "S"])
@pytest.mark.parametrize("cut", [0, 1, 2, 10, 64, 127])
def test_a_preamble_cut_by_either_end_is_left_out(preamble, cut):
    made = ps.generate(preamble, ps.Link(20, chips=10), frames=3, gap=0, margin=0, offset=0)
    found = receiver_of(preamble, 10).run(made.values[10 * cut : 10 * (3 * 128 - cut)]).starts / 20
    np.testing.assert_allclose(found + cut, [128] if cut else [0, 128, 256], atol=0.1, rtol=0)
