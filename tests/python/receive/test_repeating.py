"""Frames that come a period apart."""

import pickle
import re
import warnings

import numpy as np
import pytest

import photonsync as ps
from known import A, B, S
from receive.light import RATE, assert_found, idle, send, starts, stream

MARKER = ps.Preamble("0x1ACFFC1D")
PERIOD = 300


def bits_of(preamble):
    return np.array(list(preamble.bits), int)


def train(preamble, frames, rng, payload=None):
    rows = (
        rng.integers(0, 2, (frames, PERIOD)) if payload is None else np.tile(payload, (frames, 1))
    )
    rows[:, : len(preamble)] = bits_of(preamble)
    return rows.ravel()


def repeating(preamble, frames, kind="tags", *, period=PERIOD, seed=0, **link):
    settings = {"frames": frames, "gap": 0, "kind": kind, "symbol_rate": RATE, "seed": seed}
    return ps.generate(preamble, ps.Link(**link), payload=period - len(preamble), **settings)


def matched(frames, truth):
    """The index of each frame among the true ones. None may be invented."""
    errors = np.abs(starts(frames)[:, None] - np.asarray(truth))
    assert errors.min(axis=1).max() < 0.5
    return errors.argmin(axis=1)


@pytest.mark.parametrize(
    ("preamble", "signal", "background", "kind", "ppm"),
    [
        (B, 1, 1, "counts", 200),
        (B, 0.3, 0.02, "tags", -200),
        (MARKER, 5, 1, "counts", 0),
        (MARKER, 2, 0.1, "tags", 130),
        (MARKER, 2, 1, "tags", -60),
    ],
)
def test_finds_frames_that_are_too_faint_alone(preamble, signal, background, kind, ppm):
    link = {"signal": signal, "background": background, "clock_ppm": ppm, "chips": 20}
    light = repeating(preamble, 200, kind, period=1100, **link)
    found = ps.detect(light.capture, preamble, period=1100)
    assert len(found) >= 198
    errors = found.starts - light.starts[matched(found, light.starts)]
    assert min(frame.score for frame in found) > found.threshold
    # Neighbours share their errors, so 200 frames hold only about six independent ones.
    ratio = np.sqrt(np.mean((errors / [frame.std for frame in found]) ** 2))
    assert 0.3 < ratio < 1.6
    assert all(abs(frame.clock_ppm - ppm) < 4 * frame.clock_ppm_std < 100 for frame in found)


def test_neighbours_place_a_faint_frame_better_than_its_own_light():
    light = repeating(MARKER, 100, signal=2)
    found = ps.detect(light.capture, MARKER, period=PERIOD)
    errors = found.starts - light.starts[matched(found, light.starts)]
    assert np.sqrt(np.mean(errors**2)) < 0.06  # one frame gives 0.15


@pytest.mark.parametrize("fill", ["dark", "payload", "idle"])
@pytest.mark.parametrize("gap", [PERIOD, 5 * PERIOD, 30 * PERIOD + 77, 2, 1])
def test_stops_with_the_link_and_locks_again(fill, gap):
    rng = np.random.default_rng(gap)

    def pause(size):
        return {"dark": np.zeros(size), "payload": rng.integers(0, 2, size), "idle": idle(size)}[
            fill
        ]

    parts = [pause(1000), train(MARKER, 20, rng), pause(gap), train(MARKER, 20, rng), pause(9000)]
    found = ps.detect(send(np.concatenate(parts), rng), MARKER, chips=4, period=PERIOD)
    truth = 1000 + PERIOD * np.arange(40) + gap * (np.arange(40) >= 20)
    assert_found(found, truth, 0.3)


def test_follows_a_clock_that_changes():
    light = repeating(MARKER, 150, period=1000, signal=3)
    bend = lambda time: time + 1.3e-9 * time**2 - 2e-4 * time  # noqa: E731  from -200 to 190 ppm
    tags = np.round(bend(light.values / 1e6) * 1e6).astype(np.int64)
    found = ps.detect(tags, MARKER, kind="tags", unit="ps", symbol_rate=RATE, period=1000)
    assert len(matched(found, bend(light.starts))) >= 148
    clocks = np.array([frame.clock_ppm for frame in found])
    np.testing.assert_allclose(clocks, 2.6e-3 * found.starts - 200, atol=40)


@pytest.mark.parametrize("preamble", [MARKER, A], ids=["marker", "sandwich"])
@pytest.mark.parametrize("signal", [2, 20])
def test_other_light_gives_no_train(preamble, signal):
    rng = np.random.default_rng(1)
    size = 100 * PERIOD
    near_miss = np.tile(rng.integers(0, 2, PERIOD), (100, 1))
    near_miss[:, : len(preamble)] = bits_of(preamble) ^ (np.arange(len(preamble)) % 11 == 5)
    lights = {
        "payload": rng.integers(0, 2, size),
        "idle": idle(size),
        "the same words": np.tile(rng.integers(0, 2, PERIOD), 100),
        "flicker in step": 1 + np.sin(2 * np.pi * np.arange(size) / 30),
        "a few bits wrong": near_miss.ravel(),
        "slow": np.repeat(rng.lognormal(0, 0.7, size // 20), 20),
    }
    for name, light in lights.items():
        counts = send(light, rng, signal=signal / (2 if preamble is A else 1))
        detector = ps.Detector(preamble, chips=4, period=PERIOD)
        # Only the frames of a train have a clock. What passes alone is the other search's affair.
        with warnings.catch_warnings(action="ignore", category=ps.PhotonsyncWarning):
            assert all(frame.clock_ppm is None for frame in stream(detector, counts)), name


def test_the_same_payload_in_every_frame_does_no_harm():
    rng = np.random.default_rng(2)
    counts = send(train(MARKER, 60, rng, rng.integers(0, 2, PERIOD)), rng)
    assert_found(ps.detect(counts, MARKER, chips=4, period=PERIOD), PERIOD * np.arange(60), 0.2)


def test_a_frame_that_is_found_alone_is_kept_within_a_train_and_after_it():
    rng = np.random.default_rng(3)
    bits = np.concatenate([train(B, 30, rng), np.zeros(20 * PERIOD + 50), train(B, 1, rng)])
    bits[10 * PERIOD + 150 :][:128] = bits_of(B)
    found = ps.detect(send(bits, rng), B, chips=4, period=PERIOD)
    assert_found(found, sorted([*(PERIOD * np.arange(30)), 10 * PERIOD + 150, 50 * PERIOD + 50]))
    assert [index for index, frame in enumerate(found) if frame.clock_ppm is None] == [11, 31]


def test_payload_in_place_of_one_frame_is_no_frame():
    rng = np.random.default_rng(6)
    rows = train(B, 1200, rng).reshape(-1, PERIOD)[:, :160].copy()
    rows[12::24] = rng.integers(0, 2, (50, 160))
    found = ps.detect(send(rows.ravel(), rng), B, chips=4, period=160)
    assert_found(found, np.delete(160 * np.arange(1200), slice(12, None, 24)))


@pytest.mark.parametrize("kind", ["counts", "tags"])
@pytest.mark.parametrize(
    ("preamble", "signal", "settings"),
    [(MARKER, 3, {"payload": 200}), (B, 2, {}), (B, 2, {"rate_tolerance": 0.01})],
    ids=["payload", "half found alone", "rate search"],
)
def test_cuts_and_snapshots_change_nothing_and_the_delay_holds(kind, preamble, signal, settings):
    values = repeating(preamble, 70, kind, signal=signal, chips=5, clock_ppm=150).values
    per_symbol = 5
    if kind == "tags":  # with darkness that is long enough to be skipped
        per_symbol, values = 10**6, np.concatenate([values, values + 10**11])
    base = {"unit": "ps", "symbol_rate": RATE} if kind == "tags" else {"chips": 5}
    detector = ps.Detector(preamble, kind=kind, period=PERIOD, **base, **settings)
    whole = stream(detector, values)
    assert len(whole) >= 68 * (2 if kind == "tags" else 1)
    assert detector.delay < 24 * PERIOD + 8 * len(preamble) + settings.get("payload", 0) + 100
    summary = detector.summary()

    detector.reset()
    frames, done = [], 0
    for piece in np.array_split(values, 37):
        frames += detector.push(piece)
        done += len(piece)
        if kind == "tags" and done < len(values):
            frames += detector.advance(int(values[done]))
        now = (done if kind == "counts" else piece[-1]) / per_symbol
        assert len(frames) >= np.sum(starts(whole) + detector.delay <= now)
        detector = pickle.loads(pickle.dumps(detector))
    assert frames + detector.finish() == whole
    assert detector.summary() == summary


@pytest.mark.parametrize(
    ("preamble", "settings"),
    [(B, {"period": 301, "rate_tolerance": 0.01}), (MARKER, {"period": 300.07, "payload": 268})],
    ids=["by the preambles", "by the payloads"],
)
def test_doubt_of_the_period_outlives_a_snapshot(preamble, settings):
    counts = repeating(preamble, 60, "counts", chips=10).values
    detector = ps.Detector(preamble, chips=10, **settings)
    with pytest.warns(ps.PhotonsyncWarning, match="check the period"):
        whole = stream(detector, counts)
    detector.reset()
    frames = []
    with pytest.warns(ps.PhotonsyncWarning, match="check the period"):  # noqa: PT031
        for piece in np.array_split(counts, 60):
            frames += detector.push(piece)
            detector = pickle.loads(pickle.dumps(detector))
        frames += detector.finish()
    assert frames == whole


def test_a_saved_detector_does_not_grow():
    detector = ps.Detector(MARKER, chips=4, period=PERIOD)
    rng = np.random.default_rng(4)
    for _ in range(5):
        detector.push(send(train(MARKER, 100, rng), rng))
        assert len(pickle.dumps(detector)) < 42 * PERIOD * 4 + 15_000


def test_finds_the_rate_too():
    light = repeating(MARKER, 60, signal=3)
    found = ps.detect(light.capture, MARKER, symbol_rate=1.03e6, period=PERIOD, rate_tolerance="4%")
    assert len(matched(found, light.starts * 1.03)) >= 58
    assert np.median([frame.clock_ppm for frame in found]) == pytest.approx(30_000, abs=50)


def test_reads_the_payloads():
    light = repeating(MARKER, 40, period=2032, signal=8, background=0.2, clock_ppm=-190)
    found = ps.detect(light.capture, MARKER, period=2032, payload=2000)
    assert_found(found, light.starts)
    assert (
        np.mean([frame.bits for frame in found] != light.payload) < 0.01
    )  # a perfect clock gives 0.007


@pytest.mark.parametrize("signal", [2, 5])
@pytest.mark.parametrize(
    ("frames", "period"),
    [(60, period) for period in (3000, 600, 450, 309, 302, 301, 299, 150)] + [(3, 310)],
)
def test_warns_of_a_wrong_period_and_keeps_the_frames(signal, frames, period):
    light = repeating(B, frames, signal=signal)
    alone = matched(ps.detect(light.capture, B), light.starts)
    with pytest.warns(ps.PhotonsyncWarning, match="not a period apart"):
        found = ps.detect(light.capture, B, period=period)
    assert set(alone) <= set(matched(found, light.starts))


@pytest.mark.parametrize("step", [PERIOD, PERIOD + 0.25])
def test_warns_of_two_trains_among_each_other_and_keeps_both(step):
    rng = np.random.default_rng(7)
    bits = train(B, 40, rng)
    others = 135 + np.round(step * np.arange(40)).astype(int)
    bits[others[:, None] + np.arange(128)] = bits_of(B)
    with pytest.warns(ps.PhotonsyncWarning, match="not a period apart"):
        found = ps.detect(send(bits, rng), B, chips=4, period=PERIOD)
    assert_found(found, sorted([*(PERIOD * np.arange(40)), *others]))


@pytest.mark.parametrize(("preamble", "signal", "period"), [(B, 1, 301), (MARKER, 5, 304)])
def test_a_rate_search_does_not_hide_a_wrong_period(preamble, signal, period):
    light = repeating(preamble, 100, signal=signal)
    with pytest.warns(ps.PhotonsyncWarning) as said:
        ps.detect(light.capture, preamble, period=period, rate_tolerance="2%")
    assert any("check the period" in str(each.message) for each in said)


def test_bright_frames_keep_their_own_rate_if_the_spacing_gives_another():
    light = repeating(B, 20, signal=20)
    with pytest.warns(ps.PhotonsyncWarning, match="check the period"):
        found = ps.detect(light.capture, B, period=301.5, rate_tolerance="2%")
    assert_found(found, light.starts)  # the spacing's rate would move them by 0.3


def test_names_inverted_bits_in_light_too_faint_to_show_them_alone():
    inverted = ps.Preamble(1 - bits_of(B))
    with pytest.warns(ps.PhotonsyncWarning, match="inverted"):
        assert len(ps.detect(repeating(inverted, 60, signal=1.2).capture, B, period=PERIOD)) == 0


@pytest.mark.parametrize(
    ("preamble", "settings", "message"),
    [
        (MARKER, {"period": 31}, "at least 32"),
        (MARKER, {"period": 100, "payload": 100}, "132 symbols of the preamble and the payload"),
        (MARKER, {"period": 3e6, "chips": 1}, "memory"),
        (MARKER, {"period": float("nan")}, "period"),
        ("10" * 16, {"period": 100}, "idle"),
        ("110", {"period": 100}, "too short"),
        (MARKER, {}, "period"),
    ],
)
def test_refusals(preamble, settings, message):
    with pytest.raises(ps.InputError, match=message):
        ps.Detector(preamble, **settings)


@pytest.mark.parametrize("chips", [1, 2, 3])
def test_bins_as_wide_as_a_symbol(chips):
    rng = np.random.default_rng(5)
    counts = rng.poisson((1 + 5 * np.repeat(train(MARKER, 40, rng), chips)) / chips)
    found = ps.detect(counts, MARKER, chips=chips, period=PERIOD)
    assert_found(found, PERIOD * np.arange(40), 0.2)


def test_wide_bins_do_not_cast_doubt_on_the_right_period():
    link = ps.Link(signal=20, chips=1)
    light = ps.generate(S, link, frames=100, payload=60, gap=0, offset=0.3)
    assert len(matched(ps.detect(light.capture, S, link, period=188), light.starts)) == 100


def test_half_the_period_is_warned_of_and_fills_no_empty_slot():
    light = repeating(MARKER, 400, period=2 * PERIOD)
    with pytest.warns(ps.PhotonsyncWarning, match="not a period apart"):
        found = ps.detect(light.capture, MARKER, period=PERIOD)
    assert len(matched(found, light.starts)) > 360  # each needs odds of 50 to 1 by itself


def test_warns_of_a_period_whose_error_would_pass_for_a_clock_error():
    light = repeating(B, 300, period=1000, signal=30)
    with pytest.warns(ps.PhotonsyncWarning) as said:
        ps.detect(light.capture, B, period=1000.2)
    assert any("check the period" in str(each.message) for each in said)


@pytest.mark.parametrize(
    ("sent", "period", "cause"),
    [
        (MARKER, PERIOD - 32, "Frames come 300 symbols apart"),
        (MARKER, PERIOD + 1, "and not 301"),
        (MARKER, 417, "and not 417"),
        (MARKER, 731, "No frames come 731"),
        (ps.Preamble(1 - bits_of(MARKER)), PERIOD, "inverted"),
        (ps.Preamble(bits_of(MARKER)[::-1]), PERIOD, "reversed"),
    ],
)
def test_says_why_a_marker_was_not_found(sent, period, cause):
    found = ps.detect(repeating(sent, 30).capture, MARKER, period=period)
    assert len(found) == 0
    assert cause in found.causes[0]
    if "and not" in cause:
        assert float(found.causes[0].split()[2]) == pytest.approx(PERIOD, abs=0.05)


@pytest.mark.parametrize("rate", [0.96e6, 0.996e6, 1.012e6])
def test_names_the_rate_at_which_a_marker_is_found(rate):
    capture = repeating(MARKER, 30).capture
    cause = ps.detect(capture, MARKER, symbol_rate=rate, period=PERIOD).causes[0]
    named, tolerance = re.search(r"rate of ([\d.e+]+)\. .*tolerance (.*%)", cause).groups()
    for settings in (
        {"symbol_rate": float(named)},
        {"symbol_rate": rate, "rate_tolerance": tolerance},
    ):
        assert len(ps.detect(capture, MARKER, period=PERIOD, **settings)) == 30


def test_a_first_frame_that_opens_with_darkness_is_whole():
    # With no background, the first tag comes three symbols into the marker.
    rng = np.random.default_rng(0)
    counts = send(train(MARKER, 24, rng), rng, signal=30, background=0, chips=100)
    tags = np.repeat(np.arange(counts.size), counts)
    found = ps.detect(tags, MARKER, kind="tags", unit="10ns", symbol_rate=RATE, period=PERIOD)
    assert_found(found, PERIOD * np.arange(24))


def test_the_correlators_std_includes_the_paths_delay_in_a_train_too():
    made = repeating(MARKER, 40, spread=0.3)
    settings = {"symbol_rate": RATE, "period": PERIOD, "estimator": "correlation"}
    found = ps.detect(made.capture, MARKER, ps.Link(spread=0.3), **settings)
    errors = found.starts - np.asarray(made.starts)[matched(found, made.starts)]
    # The delay is about 0.2, and the frames' common error about a tenth of that.
    assert np.mean(errors / [frame.std for frame in found]) == pytest.approx(1, abs=0.3)
