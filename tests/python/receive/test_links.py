"""The receiver takes the link that it is given, and says when the frames contradict it."""

import pickle

import numpy as np
import pytest

import photonsync as ps
from known import B, S
from receive.light import RATE, assert_found, traffic

IMPAIRMENTS = [{"jitter": 0.03}, {"spread": 0.1}, {"clock_ppm": 500}]


@pytest.mark.parametrize("impairment", IMPAIRMENTS, ids=str)
@pytest.mark.parametrize("kind", ["counts", "tags"])
def test_a_link_that_is_ignored_gives_one_warning(impairment, kind):
    made = traffic(B, 150, kind, **impairment)
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link") as caught:
        ps.detect(made.capture, B, symbol_rate=RATE, learn=False)
    assert len(caught) == 1
    found = ps.detect(made.capture, B, ps.Link(**impairment), symbol_rate=RATE)
    assert_found(found, made.starts)
    errors = found.starts - made.starts
    assert abs(errors.mean()) < 4 * errors.std() / len(errors) ** 0.5


def test_a_link_that_is_sharper_than_assumed_warns_too():
    made = traffic(B, 150, "tags")
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link"):
        ps.detect(made.capture, B, ps.Link(jitter=0.05), symbol_rate=RATE)


def test_an_endless_stream_warns_before_it_ends():
    made = traffic(B, 1100, "tags", jitter=0.03)
    detector = ps.Detector.for_capture(made.capture, B, symbol_rate=RATE, learn=False)
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link"):
        detector.push(made.values)


def test_the_search_follows_the_links_clock():
    preamble = ps.m_sequence(10)
    made = traffic(preamble, 4, "tags", signal=1, clock_ppm=5000)
    lost = ps.detect(made.capture, preamble, symbol_rate=RATE, estimator="correlation")
    found = ps.detect(made.capture, preamble, ps.Link(clock_ppm=5000), symbol_rate=RATE)
    assert len(lost) == 0
    assert any("clock error" in cause for cause in lost.causes)
    assert_found(found, made.starts)


@pytest.mark.parametrize(("signal", "told"), [(5, True), (7, True), (14, False), (40, False)])
def test_a_paralysable_detector_gives_its_signal_on_both_sides_of_its_peak(signal, told):
    detector = {"dead_time": 0.1, "paralysable": True}
    made = traffic(S, 30, "tags", signal=signal, background=0.1, **detector)
    found = ps.detect(made.capture, S, ps.Link(**detector) if told else None)
    assert set(found.learned) == (set() if told else set(detector))
    assert_found(found, made.starts, within=0.05)
    signals = [frame.signal for frame in found]
    assert np.median(signals) == pytest.approx(signal, abs=np.std(signals))


def test_channels_are_paired_with_detectors_in_rising_order():
    link = ps.Link(detectors=[ps.Photodetector(5, 0.1), ps.Photodetector(1, 1)])
    made = ps.generate(B, link, frames=10, kind="tags")
    tags, channels, _ = made.capture.read()

    def detect(labels):
        return list(ps.detect(ps.Capture.from_tags(tags, "ps", labels), B, link, symbol_rate=RATE))

    assert_found(detect(channels), made.starts)
    assert detect(4 * channels + 3) == detect(channels)
    with pytest.warns(ps.PhotonsyncWarning, match="do not pair up"):
        assert_found(detect(tags % 5), made.starts)


SEARCHES = [
    (B, {"signal": 5}, {"rate_tolerance": "0.5%"}),
    (B, {"signal": 1}, {"period": 228}),
    (ps.Preamble("0x1ACFFC1D"), {"signal": 2, "background": 0.1}, {"period": 132}),
]


@pytest.mark.parametrize(("preamble", "light", "search"), SEARCHES, ids=["rate", "faint", "short"])
@pytest.mark.parametrize("kind", ["counts", "tags"])
def test_frames_that_are_unsure_of_their_edges_still_show_a_spread(preamble, light, search, kind):
    def scan(**impairment):
        values = traffic(preamble, 250, kind, payload=100, gap=0, **light, **impairment).values
        base = {"unit": "ps", "symbol_rate": RATE} if kind == "tags" else {}
        detector = ps.Detector(preamble, kind=kind, **base, **search, learn=False)
        frames = []
        # No one piece is evidence enough, so the evidence must be saved with the detector.
        for piece in np.array_split(values, 8):
            frames += detector.push(piece)
            detector = pickle.loads(pickle.dumps(detector))
        assert len(frames + detector.finish()) > 235

    scan()
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link"):
        scan(spread=0.2)


@pytest.mark.parametrize(("signal", "payload"), [(20, 0), (60, 0), (60, 40)])
def test_bright_frames_that_measure_their_clock_have_an_honest_std(signal, payload):
    made = traffic(B, 200, "tags", signal=signal, clock_ppm=700)
    found = ps.detect(made.capture, B, symbol_rate=RATE, rate_tolerance="0.3%", payload=payload)
    inside = np.abs(found.starts - made.starts) < 1.96 * np.array([frame.std for frame in found])
    assert inside.mean() > 0.95 - 3 * (0.95 * 0.05 / 200) ** 0.5


@pytest.mark.parametrize("signal", [50, 300])
def test_std_allows_for_a_drift_that_wide_bins_hide(signal):
    # The preamble drifts by half a bin, which shows least.
    link = ps.Link(signal, 1, 3, "payload")
    made = ps.generate(B, link.replace(clock_ppm=1300), frames=150, payload=90, gap=1)
    found = ps.detect(made.capture, B, link, rate_tolerance="2%")
    errors = (found.starts - made.starts) / [frame.std for frame in found]
    assert np.sqrt(np.mean(errors**2)) < 1 + 4 / (2 * 150) ** 0.5


@pytest.mark.parametrize("signal", [5, 30])
def test_a_small_rate_tolerance_is_used(signal):
    made = traffic(B, 100, "tags", signal=signal, clock_ppm=-280)
    found = ps.detect(made.capture, B, symbol_rate=RATE, rate_tolerance="300ppm")
    errors = (found.starts - made.starts) / [frame.std for frame in found]
    # The clock is at the end of its range, 1.6 of the range's own deviations out.
    assert np.sqrt(np.mean(errors**2)) < 1.6
    assert np.mean([frame.clock_ppm for frame in found]) < -140


def test_a_rate_beyond_a_small_tolerance_warns():
    made = traffic(B, 150, "tags", clock_ppm=800)
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link"):
        ps.detect(made.capture, B, symbol_rate=RATE, rate_tolerance="50ppm")


def test_the_correlators_std_allows_for_coarse_ticks():
    made = traffic(B, 200, "tags", signal=30)
    ticks = {"kind": "tags", "unit": "250ns", "symbol_rate": RATE}
    found = ps.detect(made.values // 250_000, B, estimator="correlation", **ticks)
    errors = (found.starts - made.starts) / [frame.std for frame in found]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=4 / (2 * 200) ** 0.5)


def test_a_long_spread_that_is_given_does_not_pass_for_a_wrong_rate():
    made = traffic(S, 400, "tags", signal=30, spread=1)
    found = ps.detect(made.capture, S, ps.Link(spread=1), symbol_rate=RATE)
    assert_found(found, made.starts, within=0.2)
