"""Where `calibrate` takes the clock from, and what it does when other settings fit better."""

import numpy as np
import pytest

import photonsync as ps
from known import B

MARKER = ps.Preamble("0x1ACFFC1D")


def record(preamble=B, frames=12, *, payload=2000, gap=0, rate=1e6, **link):
    settings = {"payload": payload, "gap": gap, "kind": "tags", "symbol_rate": rate}
    return ps.generate(preamble, ps.Link(**link), frames=frames, **settings)


@pytest.mark.parametrize(
    ("settings", "source"), [({"payload": 2000}, "payloads"), ({"period": 2128}, "spacing")]
)
def test_measures_a_clock_that_the_preambles_cannot_prove(settings, source):
    measured = ps.calibrate(record(clock_ppm=40).capture, B, **settings)
    assert measured.link.clock_ppm == pytest.approx(40, abs=4 * measured.clock_ppm_stderr)
    assert measured.clock_ppm_stderr < 40 / 10
    assert (measured.clock_source, measured.jitter) == (source, 0)


def test_payloads_are_read_again_once_the_smear_is_known():
    measured = ps.calibrate(record(spread=0.1, clock_ppm=-160).capture, B, payload=2000)
    assert measured.clock_ppm == pytest.approx(-160, abs=4 * measured.clock_ppm_stderr)
    assert measured.clock_ppm_stderr < 6  # 12 ppm a frame, and 100 if the spread is ignored


def test_a_marker_calibrates_across_a_gap_and_a_jump():
    tags = record(MARKER, 30, payload=500, clock_ppm=-70).values
    tags = np.concatenate([tags, tags + tags[-1] + 3_456_789_000])
    measured = ps.calibrate(tags, MARKER, kind="tags", unit="ps", symbol_rate=1e6, period=532)
    assert measured.clock_ppm == pytest.approx(-70, abs=4 * measured.clock_ppm_stderr)
    assert measured.clock_ppm_stderr < 5


def test_with_a_period_the_payloads_borrow_no_precision_from_the_spacing():
    capture = record(MARKER, 60, payload=500, signal=2, clock_ppm=150).capture
    alone, both = (ps.calibrate(capture, MARKER, period=532, payload=size) for size in (0, 500))
    assert both.clock_source == "spacing"
    assert both.clock_ppm_stderr > alone.clock_ppm_stderr / 2


@pytest.mark.parametrize(
    ("preamble", "frames", "payload", "spread"),
    [(MARKER, 60, 500, 0), (B, 30, 1000, 0.1), (B, 6, 20_000, 0)],
)
def test_payloads_belie_a_period_that_is_a_little_wrong(preamble, frames, payload, spread):
    capture = record(preamble, frames, payload=payload, clock_ppm=160, spread=spread).capture
    period = (len(preamble) + payload) * (1 + 180e-6)
    with pytest.warns(ps.PhotonsyncWarning, match="check the period"):
        measured = ps.calibrate(capture, preamble, period=period, payload=payload)
    assert measured.clock_source == "payloads"
    assert measured.clock_ppm == pytest.approx(160, abs=4 * measured.clock_ppm_stderr)
    assert measured.clock_ppm_stderr < 12  # the spacing gives -20 ppm


def test_keeps_a_given_clock_unless_the_frames_doubt_it():
    capture = record(payload=0, gap=6, clock_ppm=40).capture
    assert ps.calibrate(capture, B).clock_ppm == 0
    assert ps.calibrate(capture, B, ps.Link(clock_ppm=40)).link.clock_ppm == 40
    assert ps.calibrate(capture, B, ps.Link(clock_ppm=900)).clock_ppm == 0


@pytest.mark.filterwarnings("ignore:.*found one by one")
@pytest.mark.parametrize(
    ("gap", "period", "message"),
    [(0, 2129, "check the period"), (0, 2000, "check the period"), (6, 2134.5, "one clock")],
)
def test_spacing_that_would_mislead_is_left_out(gap, period, message):
    with pytest.warns(ps.PhotonsyncWarning, match=message):
        assert ps.calibrate(record(frames=20, gap=gap).capture, B, period=period).clock_ppm == 0


@pytest.mark.parametrize("rate", [1.005e6, 0.98e6])
@pytest.mark.parametrize("tolerance", [0, "3%"])
def test_a_wrong_rate_still_gives_a_link_that_finds_the_frames(rate, tolerance, recwarn):
    light = record(frames=20, payload=50, gap=6, rate=rate)
    measured = ps.calibrate(light.capture, B, symbol_rate=1e6, rate_tolerance=tolerance)
    said = " ".join(str(warning.message) for warning in recwarn)
    assert ("another rate" in said) == (tolerance == 0)
    assert ("too much for a clock error" in said) == (rate < 1e6)
    assert (measured.jitter, measured.spread) == (0, 0)

    found = ps.detect(light.capture, B, measured.link, symbol_rate=measured.symbol_rate)
    errors = [frame.start_ps for frame in found] - light.start_ps
    assert np.abs(errors).max() < 30_000  # 0.03 symbol


@pytest.mark.parametrize(
    ("way", "bits"),
    [("inverted", [1 - int(bit) for bit in B]), ("reversed", [int(bit) for bit in B][::-1])],
)
def test_wrong_bits_are_named_and_the_link_is_right(way, bits):
    with pytest.warns(ps.PhotonsyncWarning, match=way):
        measured = ps.calibrate(record(frames=20, payload=50, gap=6).capture, bits)
    assert measured.signal == pytest.approx(5, abs=4 * measured.signal_stderr)
    assert measured.link.impairments == ()


def test_faint_frames_do_not_rule_out_a_jitter_that_they_cannot_show():
    light = record(MARKER, 60, payload=200, signal=2, jitter=0.1)
    measured = ps.calibrate(light.capture, MARKER, period=232)
    assert measured.jitter == pytest.approx(0.1, abs=3 * measured.jitter_stderr)
    assert measured.spread_stderr > 0.01
