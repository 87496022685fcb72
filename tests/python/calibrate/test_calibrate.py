"""`calibrate` on generated captures, whose links are known, and on a real detector's."""

import functools
import json

import numpy as np
import pytest

import photonsync as ps
from known import B

NAMES = ("signal", "background", "jitter", "spread", "dead_time", "clock_ppm")


@functools.cache
def record(link, kind="tags", frames=60):
    return ps.generate(B, link, frames=frames, gap=6, kind=kind, symbol_rate=1e6)


@functools.cache
def measure(link, kind="tags", frames=60, given=None):
    capture = record(link, kind, frames).capture
    return ps.calibrate(capture, B, given, symbol_rate=1e6, chips=link.chips)


def assert_recovered(measured, link):
    assert measured.link.impairments == link.impairments
    for name in NAMES:
        stderr = getattr(measured, f"{name}_stderr")
        assert getattr(measured, name) == pytest.approx(getattr(link, name), abs=4 * stderr), name


@pytest.mark.parametrize(
    ("link", "kind", "name", "precision"),
    [
        (ps.Link(), "tags", "signal", 0.06),
        (ps.Link(surround="payload"), "counts", "clock_ppm", 20),
        (ps.Link(jitter=0.03), "tags", "jitter", 0.003),
        (ps.Link(spread=0.1), "tags", "spread", 0.006),
        (ps.Link(clock_ppm=200), "tags", "clock_ppm", 20),
        (ps.Link(clock_ppm=-2500), "counts", "clock_ppm", 20),
        (ps.Link(dead_time=0.05), "tags", "dead_time", 2e-5),
        (ps.Link(dead_time=0.053), "counts", "dead_time", 0.004),
        (ps.Link(chips=10, dead_time=0.03), "counts", "dead_time", 0.002),
    ],
    ids=str,
)
def test_finds_the_impairment_and_no_other(link, kind, name, precision):
    measured = measure(link, kind)
    assert_recovered(measured, link)
    assert getattr(measured, f"{name}_stderr") < precision


def test_finds_jitter_far_below_a_chip_in_bright_light():
    link = ps.Link(1000, 10, 20, jitter=0.012)
    assert_recovered(measure(link, "counts", 8), link)


def test_tells_jitter_spread_and_clock_error_apart():
    link = ps.Link(12, 0.5, 25, jitter=0.04, spread=0.07, clock_ppm=-600)
    assert_recovered(measure(link, "counts", 50), link)


def test_an_impairment_too_small_to_be_clear_stays_zero():
    # A spread this short looks like jitter and a shift, and would move every start.
    assert measure(ps.Link(spread=0.01)).spread == 0
    assert measure(ps.Link(clock_ppm=15)).clock_ppm == 0


@pytest.mark.parametrize("offset", [0.03, 0.05])
def test_frames_on_the_counters_own_clock_are_not_taken_for_smeared(offset):
    link = ps.Link(chips=10)
    counts = ps.generate(B, link, frames=150, gap=0, offset=offset).values
    assert ps.calibrate(counts, B, chips=10).link.impairments == ()


def test_an_echo_that_no_smear_explains_is_warned_of():
    link = ps.Link(10, 1, 25, spread=ps.ImpulseResponse(0.02, [2, *[0] * 14, 1]))
    with pytest.warns(ps.PhotonsyncWarning, match="impulse response"):
        measure(link, "counts", 30)


def test_the_measured_link_makes_detect_honest():
    link = ps.Link(spread=0.1)
    light = record(link)
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit"):
        ps.detect(light.capture, B, symbol_rate=1e6, learn=False)
    frames = ps.detect(light.capture, B, measure(link).link, symbol_rate=1e6)
    scores = np.array([(f.start - s) / f.std for f, s in zip(frames, light.starts, strict=True)])
    assert abs(scores.mean()) < 0.8  # ignoring the spread gives 12
    assert scores.std() == pytest.approx(1, abs=0.35)


def test_each_detector_is_measured():
    detectors = [ps.Photodetector(4, 0.2, 0.05), ps.Photodetector(2, 1, 0.1)]
    measured = measure(ps.Link(detectors=detectors), frames=30).link.detectors
    for found, true in zip(measured, detectors, strict=True):
        assert found.signal == pytest.approx(true.signal, abs=0.25)
        assert found.background == pytest.approx(true.background, abs=0.1)
        assert found.dead_time == pytest.approx(true.dead_time, rel=0.01)


def test_what_is_not_measured_comes_from_the_given_link():
    given = ps.Link(spread=ps.ImpulseResponse(0.03, [1, 2, 1]), extinction=0.05, paralysable=True)
    link = given.replace(dead_time=0.04)
    measured = measure(link, frames=30, given=given)
    assert (measured.spread, measured.jitter) == (None, 0)
    assert measured.link.replace(signal=5, background=1, dead_time=0.04) == link
    assert measured.signal == pytest.approx(5, abs=4 * measured.signal_stderr)
    assert measured.background == pytest.approx(1, abs=4 * measured.background_stderr)


def test_stray_short_gaps_do_not_hide_the_dead_time():
    tags = record(ps.Link(dead_time=0.05)).values
    strays = tags[500::2000] + 3000
    measured = ps.calibrate(ps.Capture.from_tags([*tags, *strays], "ps"), B, symbol_rate=1e6)
    assert measured.dead_time == pytest.approx(0.05, rel=0.01)


@pytest.mark.parametrize("link", [ps.Link(spread=0.1), ps.Link(dead_time=0.05)], ids=str)
def test_the_measured_edge_follows_the_fit(link):
    edge = measure(link).edge
    # Near an edge the frames' own timing errors sharpen or blur the fold a little.
    assert np.mean(((edge.rate - edge.fit) / edge.stderr) ** 2) < 1.8
    assert edge.fit[0, -1] > 3 * edge.fit[0, 0]


def test_threads_change_nothing_and_max_frames_is_kept():
    capture = record(ps.Link(clock_ppm=200), frames=130).capture
    one, three = (
        ps.calibrate(capture, B, symbol_rate=1e6, max_frames=120, threads=n) for n in (1, 3)
    )
    assert one == three
    assert one.frames == 120


@pytest.mark.parametrize(
    ("capture", "settings", "message"),
    [
        (np.zeros(50_000, int), {}, "has 0 whole frames"),
        (ps.generate(B, frames=3).capture, {}, "has 3 whole frames.*record for longer"),
        ("run.ptu", {}, "read_capture"),
        (np.zeros(9, int), {"max_frames": 2}, "max_frames"),
        (np.zeros(9, int), {"threads": 0}, "threads"),
    ],
)
def test_refusals(capture, settings, message):
    with pytest.raises(ps.InputError, match=message):
        ps.calibrate(capture, B, **settings)


def test_a_real_detector(shared_data):
    truth = json.loads((shared_data / "gated_hydraharp.truth.json").read_text())
    capture = ps.read_capture(shared_data / "gated_hydraharp.ptu")
    measured = ps.calibrate(capture, truth["preamble"], symbol_rate=1e4)
    assert measured.link.impairments == ("dead_time", "afterpulse")
    assert measured.afterpulse < 0.02
    # Its shortest gap is 81.1 ns, and gaps reach their full density at 83.1 ns.
    assert 81 < measured.dead_time * 1e5 < 83.5
    frames = ps.detect(capture, truth["preamble"], measured.link, symbol_rate=1e4)
    errors = (np.array([frame.start_ps for frame in frames]) - truth["start_ps"]) / 1e8
    assert np.sqrt(np.mean(errors**2)) <= 0.0057
