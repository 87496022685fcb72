"""Bits in the dark, under lamps and flashes, and behind dead time, against the best receivers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from known import S
from photonsync.reference import demodulation
from receive.keyed import Keyed, after_dead_time, quietly, recorded
from receive.light import RATE

both_inputs = pytest.mark.parametrize("chips", [None, 100], ids=["tags", "counts"])


def sure_errors(sent, found):
    return np.sum((found.bits != sent.bits) & (np.abs(found.llr) > 7))


def test_solar_blind_light_is_read_as_on_a_perfect_clock():
    sent = Keyed(120, 2000, ppm=20)
    light = sent.light(8, 1e-4)
    found = sent.read(recorded(light.times))
    sent.assert_near(found, sent.least_errors(light), 1.3)
    sent.assert_honest(found)


@both_inputs
def test_a_switched_lamp_is_followed(chips):
    sent = Keyed(8, 2000)
    light = sent.light(15, np.where(np.arange(sent.slots.size) % 1000 < 500, 8, 0.2))
    found = sent.read(recorded(light.times, chips=chips))
    sent.assert_near(found, sent.least_errors(light), 1.2)
    sent.assert_honest(found)

    ladder = np.geomspace(0.1, 16, 24)
    plain = demodulation.soft_bits_under_jumps(sent.counts(light.times), 15, ladder, 1 / 500)
    assert np.sum(found.bits != (plain[sent.places] < 0)) < sent.errors(found) / 2


def test_a_lamp_that_swells_to_twice_the_signal_is_followed():
    sent = Keyed(12, 400)
    light = sent.light(40, 41 - 40 * np.cos(np.arange(sent.slots.size) / 100))
    found = sent.read(recorded(light.times, chips=8))
    assert sure_errors(sent, found) <= 2
    assert sent.errors(found) < sent.threshold_errors(light.times) / 4
    sent.assert_honest(found)


def test_bright_light_that_droops_to_a_quarter_gives_every_bit():
    sent = Keyed(10, 100)
    after = (np.arange(sent.slots.size) - sent.first[0]) % 228
    light = sent.light(400 * (1 - 0.75 * after / 228), 1)
    assert sent.errors(quietly(sent.read, recorded(light.times, chips=8))) == 0


@pytest.mark.parametrize("photons", [1000, 10_000])
def test_a_flash_costs_one_bit(photons):
    sent = Keyed(1, 500)
    times = sent.light(5, 1).times
    flash = sent.starts[0] + 400 + sent.rng.random(photons)
    plain, flashed = (sent.read(recorded(each)) for each in (times, np.r_[times, flash]))
    assert np.sum(plain.bits != flashed.bits) <= 2 + 0.02 * 500  # and what the clock's noise moves
    assert sure_errors(sent, flashed) <= sure_errors(sent, plain)


def test_flashes_in_one_symbol_of_a_hundred_lose_no_frame():
    sent = Keyed(12, 200)
    flashes = sent.rng.random(sent.slots.size) < 0.01
    found = sent.read(recorded(sent.light(20, 0.5 + 500 * flashes).times, chips=8))
    assert np.sum((found.bits != sent.bits) & ~flashes[sent.places]) <= 5
    assert sure_errors(sent, found) == 0


def test_a_counters_error_value_loses_no_frame():
    sent = Keyed(2, 100)
    counts = np.bincount((10 * sent.light(8, 0.5).times).astype(int))
    counts[(10 * sent.starts[[0, 1, 1]] + [200, 410, 900]).astype(int)] = 65535
    found = quietly(ps.detect, counts, S, chips=10)
    np.testing.assert_allclose(found.starts, sent.starts, atol=0.05)


def test_a_dropout_of_the_recorder_is_an_erasure():
    sent = Keyed(4, 400)
    times = sent.light(15, 2).times
    begin, end = sent.edges[sent.places[1, [100, 200]]]
    found = sent.read(recorded(times[(times < begin) | (times > end)], chips=8))
    assert np.abs(found.llr[1, 105:195]).max() < 0.5
    assert sure_errors(sent, found) <= 1


@both_inputs
def test_zeros_that_fill_a_packet_are_data(chips):
    sent = Keyed(10, 1000, ones=300)
    light = sent.light(6, 0.1)
    found = sent.read(recorded(light.times, chips=chips))
    assert np.median(found.llr[:, 400:]) == pytest.approx(6, rel=0.1)
    sent.assert_near(found, sent.least_errors(light), 1.1)


@pytest.mark.parametrize(("signal", "background"), [(15, 1e-5), (15, 0.1), (6, 0.01)])
def test_zeros_stay_data_however_many_there_are(signal, background):
    sent = Keyed(1, 20_000, ones=1000, ppm=0)
    light = sent.light(signal, background)
    (frame,) = quietly(sent.read, recorded(light.times))
    for stretch in np.split(frame.llr[2000:], 3):
        assert np.median(stretch) == pytest.approx(signal, rel=0.2)


def test_a_clock_that_warms_up_leaves_the_starts_alone():
    starts, errors = [], []
    for seed in range(4):
        sent = Keyed(1, 3000, ppm=-300, drift=1e-6, seed=seed)
        found = sent.read(recorded(sent.light(20, 0.5).times, chips=10))
        starts.append((found[0].start - sent.starts[0]) / found[0].std)
        errors.append(found[0].start - sent.starts[0])
        assert sent.errors(found) < 15
    assert np.abs(starts).max() < 3.5
    assert np.abs(errors).max() < 0.03


@pytest.mark.parametrize("changed", [1, 2])
def test_a_word_like_the_preamble_has_mismatches(changed):
    sent = Keyed(4, 100)
    sent.slots[sent.first[2] + np.array([40, 91])[:changed]] ^= 1
    found = sent.read(recorded(sent.light(60, 0.5).times))
    assert [frame.mismatches for frame in found] == [0, 0, changed, 0]


@both_inputs
@pytest.mark.parametrize(
    ("signal", "background", "dead_time", "paralysable"),
    [(10, 0.02, 0.5, False), (10, 0.02, 1, False), (100, 1, 0.5, False), (10, 0.02, 0.5, True)],
)
def test_a_long_dead_time_is_no_worse_than_a_threshold(
    chips, signal, background, dead_time, paralysable
):
    sent = Keyed(4, 2000)
    times = after_dead_time(sent.light(signal, background).times, dead_time, paralysable)
    link = ps.Link(signal, background, dead_time=f"{dead_time}sym", paralysable=paralysable)
    found = sent.read(recorded(times, chips=chips), link)
    sent.assert_near(found, sent.threshold_errors(times), 1.1)
    sent.assert_honest(found)


@st.composite
def links(draw):
    impairments = [
        {"jitter": st.floats(0.01, 0.2)},
        {"spread": st.floats(0.01, 0.4)},
        {"dead_time": st.floats(0.005, 0.12), "paralysable": st.booleans()},
        {"afterpulse": st.floats(0.01, 0.2), "afterpulse_delay": st.floats(0.02, 0.5)},
        {"crosstalk": st.floats(0.01, 0.3)},
        {"clock_ppm": st.floats(-1000, 1000)},
        {"fading": st.floats(0.05, 0.2)},
        {"extinction": st.floats(0.01, 0.1)},
        {"duty": st.floats(0.3, 0.9)},
        {"duty_distortion": st.floats(-0.15, 0.15)},
    ]
    fields = {"signal": st.floats(8, 20), "background": st.floats(0.05, 1)}
    for each in draw(st.lists(st.sampled_from(impairments), min_size=1, max_size=4)):
        fields |= each
    return draw(st.builds(ps.Link, surround=st.just("payload"), **fields))


@examples(15)
@given(links(), st.integers(0, 2**32))
def test_the_true_link_is_never_worse_than_none(link, seed):
    made = ps.generate(S, link, frames=2, payload=2000, kind="tags", symbol_rate=RATE, seed=seed)
    told, blind = (
        quietly(ps.detect, made.capture, S, each, payload=2000, learn=False)
        for each in (link, None)
    )
    assert len(told) == 2
    if len(blind) == 2:
        right = told.bits == made.payload
        differ = told.bits != blind.bits
        assert np.sum(differ & ~right) - np.sum(differ & right) <= 3.5 * np.sqrt(differ.sum() + 1)


def test_the_true_link_of_a_saturated_detector_is_no_worse_than_none():
    sent = Keyed(4, 2000)
    capture = recorded(after_dead_time(sent.light(70, 0.1, spread=0.1).times, 0.1))
    told = sent.read(capture, ps.Link(70, 0.1, spread=0.1, dead_time=0.1))
    assert sent.errors(told) <= sent.errors(quietly(sent.read, capture, learn=False)) + 1
