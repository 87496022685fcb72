"""Several detectors, tails and short pulses: on the true link, and on one that is learned."""

import pickle

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from known import S
from photonsync.reference import demodulation
from receive.keyed import Keyed, after_dead_time, quietly, recorded
from receive.light import RATE, stream
from receive.payloads import wandering_gain

NOISY = [(5, 0.1, 0), (0.5, 15, 0)]
LATE = [(3, 0.1, 0), (2, 0.1, 0.08), (2, 2, 0.26)]
FOUR = [(1.5, 0.02, delay) for delay in (0, 0.4, 1.3, 2.5)]
LINKS = {
    "noisy detector": (NOISY, {}),
    "late detectors": (LATE, {}),
    "four detectors": (FOUR, {}),
    "spread": ([(10, 0.1, 0)], {"spread": 0.3}),
    "short pulses": ([(5, 1, 0)], {"duty": 0.1}),
}


def shine(sent, detectors, pulse):
    channels = [sent.light(*each, **pulse) for each in detectors]
    if len(detectors) == 1:
        return channels, ps.Link(*detectors[0][:2], **pulse)
    each = [ps.Photodetector(signal, dark, delay=delay) for signal, dark, delay in detectors]
    return channels, ps.Link(detectors=each, **pulse)


def assert_covered(frames, starts):
    """Each start lies within 1.96 std with a chance of 90% or more."""
    outside = sum(
        abs(f.start - true) > 1.96 * f.std for f, true in zip(frames, starts, strict=True)
    )
    assert outside <= stats.binom.isf(1e-3, len(frames), 0.1)


@pytest.mark.parametrize("name", [*LINKS, "long spread"])
def test_on_the_true_link_the_soft_bits_are_the_references(name):
    detectors, pulse = LINKS.get(name, ([(20, 0.1, 0)], {"spread": 1}))
    sent = Keyed(3, 2000)
    channels, link = shine(sent, detectors, pulse)
    found = sent.read(recorded(*(each.times for each in channels)), link)
    plain = demodulation.soft_bits(channels, sent.edges, **pulse)[sent.places]
    chances = [1 / (1 + np.exp(np.clip(llr, -30, 30))) for llr in (found.llr, plain)]
    assert np.mean(np.abs(chances[0] - chances[1])) < 0.02
    sent.assert_near(found, np.sum((plain < 0) != sent.bits), 1.15)
    sent.assert_honest(found, 0.15)


@pytest.mark.parametrize(
    ("name", "chips"), [*((name, None) for name in LINKS), ("late detectors", 50), ("spread", 20)]
)
def test_twenty_frames_show_the_link(name, chips):
    detectors, pulse = LINKS[name]
    sent = Keyed(20, 600)
    channels, _ = shine(sent, detectors, pulse)
    found = sent.read(recorded(*(each.times for each in channels), chips=chips))
    sent.assert_near(found, sent.least_errors(*channels, **pulse), 1.25)
    sent.assert_honest(found)
    assert_covered(found, sent.starts)
    if pulse:
        assert {key: found.learned[key] for key in pulse} == pytest.approx(pulse, rel=0.1)
    else:
        delays = [each.delay for each in found.link.detectors if each.signal > 1]
        assert delays == pytest.approx([d for s, _, d in detectors if s > 1], abs=0.03)


@pytest.mark.parametrize("chips", [None, 20])
def test_a_detector_that_sees_only_noise_is_named_and_left_out(chips):
    sent = Keyed(4, 200)
    good, noise = sent.light(6, 0.2), sent.light(0, 60)
    found = sent.read(recorded(good.times, noise.times, chips=chips))
    assert found.unused_channels == ((1,) if chips else (2,))
    sent.assert_near(found, sent.least_errors(good), 1.25)


def test_a_sync_signal_is_not_taken_for_light():
    sent = Keyed(4, 200)
    good = sent.light(6, 0.2)
    found = sent.read(recorded(good.times, np.arange(11, sent.edges[-1], 0.25)))
    assert found.unused_channels == (2,)
    sent.assert_near(found, sent.least_errors(good), 1.25)


def test_a_burst_of_crosstalk_is_one_photon():
    sent = Keyed(20, 1000)
    light = sent.light(8, 0.5)
    copies = np.repeat(light.times, sent.rng.geometric(0.7, light.times.size) - 1)
    found = sent.read(recorded(np.r_[light.times, copies + 2e-4 * sent.rng.random(copies.size)]))
    assert found.learned["crosstalk"] == pytest.approx(0.3, abs=0.02)
    sent.assert_near(found, sent.least_errors(light), 1.15)


@pytest.mark.parametrize("signal", [50, 160])
def test_the_signal_behind_a_dead_time_is_right(signal):
    sent = Keyed(20, 50)
    found = sent.read(recorded(after_dead_time(sent.light(signal, 0.5).times, 0.03)))
    assert np.mean([frame.signal for frame in found]) == pytest.approx(signal, rel=0.1)


@pytest.mark.parametrize("frames", [2, 5])
def test_std_allows_for_a_spread_that_few_frames_barely_show(frames):
    sent = Keyed(frames, 200)
    found = sent.read(recorded(sent.light(5, 1, spread=0.1).times))
    assert all(abs(f.start - true) < 3 * f.std for f, true in zip(found, sent.starts, strict=True))


def test_a_stream_learns_the_same_however_it_is_cut_or_saved():
    sent = Keyed(30, 100)
    channels, _ = shine(sent, LATE, {"spread": 0.1})
    tags = recorded(*(each.times for each in channels)).read()
    whole, cut = (
        ps.Detector(S, kind="tags", unit="ps", symbol_rate=RATE, payload=100) for _ in range(2)
    )
    expected = whole.push(tags.values, tags.channels) + whole.finish()
    frames = []
    for part in np.array_split(np.arange(tags.values.size), 13):
        frames += cut.push(tags.values[part], tags.channels[part])
        cut = pickle.loads(pickle.dumps(cut))
    assert frames + cut.finish() == expected
    assert cut.summary().learned == whole.summary().learned
    assert_covered(expected, sent.starts)


def test_what_is_given_is_kept():
    sent = Keyed(8, 50)
    times = after_dead_time(sent.light(10, 0.5, spread=0.1).times, 0.02)
    found = sent.read(recorded(times), ps.Link(spread=0.097))
    assert found.link.spread == 0.097
    assert found.learned == {"dead_time": pytest.approx(0.02, rel=0.02)}


@pytest.mark.parametrize("chips", [None, 10])
@pytest.mark.parametrize(("signal", "background"), [(5, 1), (8, 0.001), (60, 5)])
def test_nothing_is_learned_of_an_ideal_link(chips, signal, background):
    sent = Keyed(30, 50)
    found = sent.read(recorded(sent.light(signal, background).times, chips=chips))
    assert found.learned == {}


@pytest.mark.parametrize("change", ["lamp", "flicker", "fading", "flashes"])
def test_levels_that_change_are_not_taken_for_afterpulses(change):
    sent = Keyed(10, 100)
    slot = np.arange(sent.slots.size)
    signal, background = {
        "lamp": (15, np.where(slot % 1000 < 500, 8, 0.2)),
        "flicker": (15, np.where(slot % 100 < 50, 4, 0.2)),
        "fading": (20 * wandering_gain(slot.size, 0.4, 10), 1),
        "flashes": (10, 0.5 + 30 * (sent.rng.random(slot.size) < 0.01)),
    }[change]
    assert quietly(sent.read, recorded(sent.light(signal, background).times)).learned == {}


def test_learning_can_be_turned_off():
    sent = Keyed(20, 50)
    tags = recorded(sent.light(10, 0.1, spread=0.05).times).read().values
    detector = ps.Detector(S, kind="tags", unit="ps", symbol_rate=RATE, learn=False)
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link"):
        stream(detector, tags)
    assert detector.summary().learned == {}


def test_a_detector_that_is_mostly_noise_is_given_no_delay():
    sent = Keyed(10, 10)
    capture = recorded(sent.light(5, 0.1).times, sent.light(1.5, 20).times)
    link = ps.calibrate(capture, S, symbol_rate=RATE).link
    assert [each.delay for each in link.detectors] == [0, 0]


def test_short_pulses_that_are_given_keep_their_precision():
    sent = Keyed(8, 1000)
    found = sent.read(recorded(sent.light(5, 1, duty=0.1).times), ps.Link(duty=0.1))
    assert_covered(found, sent.starts)
    # The photon nearest to one of the pulses' 128 edges is about 0.1 / (5 * 128) from it.
    assert np.median([frame.std for frame in found]) < 3 * 0.1 / (5 * 128)


def test_a_delay_within_a_short_pulse_is_not_taken_for_a_tail():
    detectors = [ps.Photodetector(8, 0.1), ps.Photodetector(4, 0.1, delay=0.3)]
    link, preamble = ps.Link(detectors=detectors, duty=0.5, surround="payload"), ps.m_sequence(6)
    made = ps.generate(preamble, link, frames=6, payload=8, gap=8, kind="tags", symbol_rate=RATE)
    measured = ps.calibrate(made.capture, preamble).link
    assert measured.impairments == link.impairments
    assert measured.detectors[1].delay == pytest.approx(0.3, abs=0.02)
