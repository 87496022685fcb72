"""Bits that are the wrong way round, and a symbol rate that is off."""

import json
import pickle
import re
import warnings

import numpy as np
import pytest

import photonsync as ps
from known import A, S
from receive.light import RATE, assert_found, stream, traffic

each_preamble = pytest.mark.parametrize("preamble", [A, S], ids=["sandwich", "searched"])


def what_is_said(*arguments, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ps.PhotonsyncWarning)
        found = ps.detect(*arguments, **settings)
    return " ".join([*(str(each.message) for each in caught), *found.causes])


def sent_faster(preamble, frames, fast, kind="tags", **link):
    """The light, the settings of a receiver that does not know of `fast`, and the true starts."""
    made = traffic(preamble, frames, kind, **link)
    told = {"kind": kind, "unit": "ps" if kind == "tags" else "10ns"}
    return made.values, {**told, "symbol_rate": RATE / (1 + fast)}, made.starts / (1 + fast)


@each_preamble
@pytest.mark.parametrize("way", ["inverted", "reversed"])
def test_one_frame_shows_bits_the_wrong_way_round(preamble, way):
    bits = np.array(preamble)
    for seed in range(15):
        made = traffic(1 - bits if way == "inverted" else bits[::-1], 1, "tags", seed=seed)
        assert f"bits {way};" in what_is_said(made.capture, preamble, symbol_rate=RATE)


@pytest.mark.parametrize("kind", ["tags", "counts"])
@pytest.mark.parametrize("fast", [-0.005, 0.005])
def test_one_frame_shows_a_rate_that_is_half_a_percent_off(kind, fast):
    # Whole symbols alone show it in under half of these.
    for seed in range(15):
        values, told, _ = sent_faster(S, 1, fast, kind, seed=seed)
        assert re.search(
            f"rate, .* {'faster' if fast > 0 else 'slower'}", what_is_said(values, S, **told)
        )


@pytest.mark.parametrize("link", [{}, {"jitter": 0.1}, {"spread": 0.2}, {"signal": 2.5}], ids=str)
def test_the_right_settings_are_not_blamed(link):
    made = traffic(S, 1500, "tags", **link)
    assert what_is_said(made.capture, S, symbol_rate=RATE, estimator="correlation") == ""


@pytest.mark.parametrize("fast", [-0.04, 0.005, 0.015])
def test_the_advice_on_the_rate_works(fast):
    values, told, truth = sent_faster(S, 6, fast)
    advice = what_is_said(values, S, **told)
    tolerance = re.search(r"--rate-tolerance (\S+%)", advice)[1]
    assert_found(ps.detect(values, S, **told, rate_tolerance=tolerance), truth)
    told["symbol_rate"] = float(re.search(r"symbol rate of (\S+)\. ", advice)[1])
    assert told["symbol_rate"] == pytest.approx(RATE, rel=1e-3)
    with warnings.catch_warnings(action="ignore"):  # a finer correction may follow
        assert len(ps.detect(values, S, **told)) == 6


@pytest.mark.parametrize("kind", ["tags", "counts"])
@pytest.mark.parametrize(("tolerance", "fast"), [(0.02, -0.019), (0.02, 0.004), (0.05, 0.048)])
def test_the_search_finds_and_times_frames_at_any_rate(kind, tolerance, fast):
    values, told, truth = sent_faster(S, 300, fast, kind)
    found = ps.detect(values, S, **told, rate_tolerance=tolerance)
    assert_found(found, truth)
    # The binomial deviation of a coverage of 95% is 1.3% here.
    stds = np.array([frame.std for frame in found])
    assert np.mean(np.abs(found.starts - truth) < 1.96 * stds) > 0.9
    clocks = np.array([frame.clock_ppm for frame in found])
    assert abs(clocks.mean() - 1e6 * (1 / (1 + fast) - 1)) < 4 * clocks.std() / np.sqrt(300)


def test_the_search_gives_honest_error_bars_on_a_short_faint_preamble():
    bits = "100101010010101010010101010101010010" + "10" * 17
    values, told, truth = sent_faster(ps.Preamble(bits), 2000, 0.007, signal=3, background=0.1)
    found = ps.detect(values, bits, **told, rate_tolerance=0.01)
    errors = np.abs(found.starts[:, None] - truth).min(axis=1)
    # 92% is asked of `std`, and the binomial deviation is 0.6%.
    assert np.mean(errors < 1.96 * np.array([frame.std for frame in found])) > 0.92 - 2 * 0.006


@pytest.mark.parametrize("kind", ["tags", "counts"])
def test_the_search_gives_the_same_frames_however_the_input_is_cut(kind):
    values, told, _ = sent_faster(S, 12, 0.013, kind, signal=3)
    settings = {**told, "rate_tolerance": "2%", "payload": 20}
    whole = stream(ps.Detector(S, **settings), values)
    detector, frames = ps.Detector(S, **settings), []
    for piece in np.array_split(values, 23):
        frames += detector.push(piece)
        detector = pickle.loads(pickle.dumps(detector))
    assert len(whole) > 9
    assert frames + detector.finish() == whole


def test_the_false_alarm_level_allows_for_the_search():
    counts = np.random.default_rng(0).poisson(0.25, 8 * 50_000)
    settings = {"chips": 8, "false_alarm": 1e-3, "estimator": "correlation"}
    with warnings.catch_warnings(action="ignore"):
        found = ps.detect(counts, S, rate_tolerance="2%", **settings)
    assert 0 < len(found) <= found.expected_false_frames


def test_a_real_remote_control(shared_data):
    truth = json.loads((shared_data / "sigrok" / "nec_remote.truth.json").read_text())
    rate = truth["nominal_symbol_rate"]
    capture = ps.read_capture(shared_data / "sigrok" / "nec_remote.csv")
    found = ps.detect(capture, truth["preamble"], symbol_rate=rate, rate_tolerance="2%", payload=48)
    assert_found(found, np.array(truth["first_pulse_us"]) * 1e-6 * rate, within=0.5)
    assert ["".join(map(str, frame.bits)) for frame in found] == truth["payload"]


def test_a_frame_that_is_only_faint_does_not_condemn_the_settings():
    for seed in range(120):
        made = traffic(A, 1, "tags", signal=1.8, seed=seed)
        causes = ps.detect(made.capture, A, symbol_rate=RATE).causes
        assert not any(re.match("The (light fits|frames fit)", cause) for cause in causes)
