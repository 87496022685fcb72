"""Finding and reading frames of pulses."""

import copy
import json
import pickle
import warnings

import numpy as np
import pytest

import photonsync as ps
from pulsed import TAGS, assert_honest, light, marker
from receive.keyed import quietly

PPM16 = marker(16, 4)


@pytest.mark.parametrize(
    ("order", "guard", "signal", "background", "ppm"),
    [
        (2, 0, 5, 1, 200),
        (4, 1, 3, 0.1, -200),
        (16, 4, 3, 0.05, 200),
        (64, 16, 2, 0.005, -200),
        (256, 64, 3, 0.003, 200),
        (16, 0, 3, 0.05, 1500),
    ],
)
def test_symbols_are_read_as_well_as_on_a_perfect_clock(order, guard, signal, background, ppm):
    preamble = marker(order, guard)
    payload = 15_120 // preamble.scheme.bits
    sent = light(preamble, signal, background, payload=payload, ppm=ppm)
    found = ps.detect(sent.tags, preamble, payload=payload, **TAGS)
    assert np.abs(found.starts - sent.starts).max() * (order + guard) < 0.1
    assert not found.learned
    assert not any(frame.clock_lost for frame in found)
    assert all(abs(frame.clock_ppm - ppm) < 4 * frame.clock_ppm_std for frame in found)
    errors = np.sum([frame.symbols for frame in found] != sent.symbols)
    assert errors <= 1.04 * np.sum(sent.counts.argmax(axis=2) != sent.symbols)
    bits = sent.symbols[..., None] >> np.arange(preamble.scheme.bits)[::-1] & 1
    assert_honest(found.llr, bits.reshape(4, -1), 0.03)


def test_slot_llr_is_each_slots_own_likelihood_ratio():
    sent = light(PPM16, 3, 0.05, frames=1, payload=4000)
    (frame,) = ps.detect(sent.tags, PPM16, payload=4000, **TAGS)
    assert frame.slot_llr.shape == (4000, 16)
    for photons in range(3):
        own = np.median(frame.slot_llr[sent.counts[0] == photons])
        assert own == pytest.approx(3 - photons * np.log(61), abs=0.25)
    assert np.array_equal(frame.symbols, frame.slot_llr.argmin(axis=1))
    odds = np.exp(-frame.slot_llr.astype(float))
    assert frame.llr[::4] == pytest.approx(
        np.log(odds[:, :8].sum(1) / odds[:, 8:].sum(1)), abs=1e-3
    )
    assert json.loads(frame.to_json())["slot_llr"][7] == pytest.approx(frame.slot_llr[7], rel=1e-3)


def test_the_ccsds_marker_is_seldom_missed():
    sent = light(PPM16, 3, 0.05, frames=5000, payload=8, ppm=200)
    found = ps.detect(sent.tags, PPM16, **TAGS).starts
    assert 4995 <= len(found) <= 5000
    assert np.abs(sent.starts[np.searchsorted(sent.starts, found - 1)] - found).max() < 0.5 / 20


def test_faint_markers_are_found_together_and_empty_places_stay_empty():
    sent = light(PPM16, 1, 0.01, frames=300, payload=200, ppm=-200)
    dark = (sent.tags > 1e6 * sent.starts[100]) & (sent.tags < 1e6 * sent.starts[103])
    kept = np.delete(sent.starts, [100, 101, 102])
    found = ps.detect(sent.tags[~dark], PPM16, period=216, **TAGS).starts
    assert np.abs(found[:, None] - kept).min(axis=1).max() < 0.5 / 20
    assert len(found) >= 0.99 * len(kept) > 1.3 * len(ps.detect(sent.tags, PPM16, **TAGS))


@pytest.mark.parametrize(
    ("preamble", "signal", "background"),
    [
        (PPM16, 1, 0.01),
        (PPM16, 1e-9, 0.5),
        (marker(4, 1), 3, 0.1),
        (ps.Preamble("1" * 30 + "0", modulation="manchester"), 2, 0.1),
        (ps.Preamble("1011000111010", modulation="manchester"), 20, 0.1),
    ],
)
def test_false_alarm_holds_amid_random_payload(preamble, signal, background):
    other = ps.Preamble("0" * 2 * preamble.scheme.bits, **preamble.scheme.keywords())
    sent = light(other, signal, background, frames=1, payload=40_000)
    assert len(ps.detect(sent.tags, preamble, false_alarm=1e-3, learn=False, **TAGS)) <= 40


def test_idle_is_no_frame_of_a_preamble_that_resembles_it():
    preamble = ps.Preamble(ps.sandwich(128, 0.8).bits, modulation="manchester")
    idle = light(ps.Preamble("10" * 5000, modulation="manchester"), 1.5, 0.5, frames=1, payload=0)
    assert not ps.detect(idle.tags, preamble, **TAGS)


@pytest.mark.parametrize(
    ("order", "guard", "background"), [(2, 0, 1), (16, 4, 0.05), (256, 64, 0.003)]
)
def test_a_rate_is_searched_for(order, guard, background):
    sent = light(marker(order, guard), 5, background, payload=600, ppm=9000)
    found = ps.detect(sent.tags, marker(order, guard), payload=600, rate_tolerance="1%", **TAGS)
    assert [round(frame.clock_ppm, -2) for frame in found] == [9000] * 4
    assert np.mean([frame.symbols for frame in found] != sent.symbols) < 0.06


def detectors(*rows):
    return {"detectors": [ps.Photodetector(s, b, delay=delay) for s, b, delay in rows]}


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize(
    ("order", "impairment"),
    [
        (16, {"jitter": 0.3}),
        (2, {"jitter": 0.3}),
        (16, {"spread": 0.3}),
        (16, {"duty": 0.1, "background": 1}),
        (16, {"duty_distortion": -0.2}),
        (16, {"dead_time": 0.2}),
        (16, {"dead_time": 0.1, "afterpulse": 0.2, "afterpulse_delay": 1}),
        (16, {"crosstalk": 0.3}),
        (16, {"fading": 0.2, "extinction": 0.02}),
        (16, detectors((4, 0.05, 0), (0.4, 2, 0))),
        (16, detectors(*[(1, 0.01, delay) for delay in (0, 0.4, 1.3, 2.5)])),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else None,
)
def test_an_impaired_link_is_read_whether_it_is_given_or_learned(order, impairment, told):
    preamble = marker(order, order // 4)
    link = ps.Link(4, 0.05, surround="payload").replace(**impairment)
    made = ps.generate(preamble, link.replace(clock_ppm=120), frames=6, payload=1000, kind="tags")
    found = ps.detect(made.capture, preamble, link if told else None, payload=1000)
    assert np.abs(found.starts - made.starts).max() * preamble.scheme.slots < 0.15
    assert_honest(found.llr, made.payload)
    perfect = ps.simulate(preamble, link, kind="tags", payload=1000, trials=12).ber_perfect_clock
    errors = np.mean(found.bits != made.payload)
    assert errors < 1.1 * perfect + 4 * np.sqrt(3 * perfect / made.payload.size)


@pytest.mark.parametrize(
    ("order", "chips", "signal"), [(2, 1, 5), (16, 1, 3), (2, 4, 1e5), (16, 8, 3)]
)
def test_counts_on_the_transmitters_clock(order, chips, signal):
    link, preamble = ps.Link(signal, 1 / order**2 * 4, chips), marker(order)
    made = ps.generate(preamble, link, frames=4, payload=3000, gap=0, offset=0)
    found = ps.detect(made.values, preamble, chips=chips, payload=3000)
    sent = preamble.scheme.to_symbols(made.payload).reshape(4, -1)
    exact = ps.exact_ser(link, modulation=preamble.modulation)
    wrong = np.mean([frame.symbols for frame in found] != sent)
    assert abs(wrong - exact) <= 4 * np.sqrt(exact / sent.size)
    assert not any(frame.clock_lost for frame in found)


@pytest.mark.parametrize(
    ("order", "impairment"),
    [
        (2, {"duty_distortion": -0.25}),
        (2, {"duty_distortion": 0.25}),
        (2, {"spread": 0.3}),
        (16, {"duty_distortion": 0.25}),
        (16, {"afterpulse": 0.2, "afterpulse_delay": 1}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else None,
)
def test_the_link_is_learned_and_gives_the_true_levels_and_starts(order, impairment):
    preamble, link = marker(order, order // 4), ps.Link(5, 1 / order, **impairment)
    made = ps.generate(preamble, link, frames=8, payload=1000, gap=0, kind="tags")
    found = ps.detect(made.capture, preamble, payload=1000)
    assert found.learned == pytest.approx(impairment, rel=0.3)
    signals = [frame.signal for frame in found]
    # The error of what was learned is common to all the frames.
    assert np.mean(signals) == pytest.approx(5, abs=4 * np.std(signals, ddof=1))
    assert np.all(np.abs(found.starts - made.starts) < [4 * frame.std for frame in found])


@pytest.mark.parametrize("smear", [{"jitter": 0.15}, {"spread": 0.3}])
def test_std_is_honest_on_smeared_pulses(smear):
    link = ps.Link(3, 0.05, **smear)
    made = ps.generate(PPM16, link.replace(clock_ppm=100), frames=80, payload=800, kind="tags")
    found = ps.detect(made.capture, PPM16, link, payload=800)
    truth = made.starts[np.abs(made.starts - found.starts[:, None]).argmin(axis=1)]
    scores = (found.starts - truth) / [frame.std for frame in found]
    assert np.mean(scores**2) == pytest.approx(1, abs=4 * np.sqrt(2 / len(scores)))


def test_an_echo_that_the_link_lacks_gives_a_warning():
    tags = light(PPM16, 5, 0.05).tags
    echoed = np.random.default_rng(1).random(len(tags)) < 0.15
    tags = np.sort(tags + echoed * 3 * 10**6 // PPM16.scheme.slots)
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link"):
        ps.detect(tags, PPM16, payload=1000, learn=False, **TAGS)


@pytest.mark.parametrize(("signal", "background", "dead_time"), [(50, 0, 0.7), (200, 1e-4, 1.3)])
def test_dead_time_in_bright_pulses_is_not_taken_for_stray_light(signal, background, dead_time):
    link = ps.Link(signal, background, dead_time=dead_time)
    made = ps.generate(PPM16, link, frames=3, payload=1500, kind="tags")
    with warnings.catch_warnings(action="error"):
        assert len(ps.detect(made.capture, PPM16, link, payload=1500, learn=False)) == 3


def test_manchester_in_wide_bins_is_not_taken_to_paralyse_its_detector():
    preamble, link = marker(2), ps.Link(5, 1, 4, dead_time=0.3)
    made = ps.generate(preamble, link, frames=8, payload=1000, gap=0)
    found = quietly(ps.detect, made.values, preamble, chips=4, payload=1000)
    assert list(found.learned) == ["dead_time"]


def test_soft_bits_follow_a_fade_within_a_payload():
    sent = light(PPM16, 5, 0.05, frames=1, payload=6000)
    random = np.random.default_rng(1)
    faded = (np.abs(sent.tags / 1e6 - 3000) < 700) & (random.random(len(sent.tags)) < 0.8)
    (frame,) = ps.detect(sent.tags[~faded], PPM16, payload=6000, **TAGS)
    assert_honest(frame.llr, (sent.symbols[0, :, None] >> [3, 2, 1, 0] & 1).ravel(), 0.05)
    assert frame.slot_llr[3000].max() == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize(
    "settings", [{"payload": 2600}, {"payload": "auto"}, {"period": 2616, "payload": 9}]
)
@pytest.mark.parametrize("kind", ["tags", "counts"])
def test_frames_do_not_depend_on_cuts_copies_or_pickles(kind, settings):
    link = ps.Link(2.5, 0.02, 4, jitter=0.1, clock_ppm=90)
    made = ps.generate(PPM16, link, frames=5, payload=2600, gap=0, kind=kind, symbol_rate=1e6)
    detector = ps.Detector.for_capture(made.capture, PPM16, **settings)
    other = copy.copy(detector)
    whole = other.push(made.values) + other.finish()
    frames, random = [], np.random.default_rng(0)
    for piece in np.split(made.values, np.sort(random.integers(len(made.values), size=40))):
        frames += detector.push(piece)
        detector = pickle.loads(pickle.dumps(detector))
    assert frames + detector.finish() == whole
    assert len(whole) == 5
    assert detector.summary() == other.summary()


def test_the_number_of_a_lone_channel_does_not_matter():
    sent = light(PPM16, 4, 0.05, frames=2, payload=300)
    found = []
    for channel in (0, 5):
        detector = ps.Detector(PPM16, payload=300, **TAGS)
        found.append(detector.push(sent.tags, np.full(len(sent.tags), channel)) + detector.finish())
    assert len(found[0]) == 2
    assert found[0] == found[1]


def test_a_frame_comes_within_the_delay_and_darkness_costs_nothing():
    sent = light(PPM16, 4, 0.05, frames=1, payload=300)
    detector = ps.Detector(PPM16, payload=300, **TAGS)
    frames = detector.push(sent.tags) + detector.advance(
        int(1e6 * (sent.starts[0] + detector.delay))
    )
    assert len(frames) == 1
    (later,) = detector.push(sent.tags + 4 * 10**18) + detector.finish()
    assert abs(later.start_ps - frames[0].start_ps - 4 * 10**18) < 2000


def test_a_payload_ends_with_its_light_and_is_descrambled():
    made = ps.generate(
        PPM16, ps.Link(12, 0.01), frames=3, payload=500, gap=3000, kind="tags", scramble=True
    )
    detector = ps.Detector.for_capture(made.capture, PPM16, payload="auto", scramble=True)
    frames = list(detector.scan(made.capture))
    assert np.array_equal([frame.bits for frame in frames], made.sent)
    assert np.array_equal(frames[0].slot_llr.argmin(axis=1), PPM16.scheme.to_symbols(made.sent[0]))
    taken = np.concatenate([block.llr for block in detector.take_bits()])
    assert np.array_equal(taken, np.concatenate([frame.llr for frame in frames]))


def test_a_real_manchester_transmitter(shared_data):
    truth = json.loads((shared_data / "sigrok/em4100_card.truth.json").read_text())
    times, level = np.loadtxt(shared_data / "sigrok/em4100_card.csv", delimiter=",", skiprows=1).T
    random, runs = np.random.default_rng(0), np.diff(times)
    counts = random.poisson(runs / 256 * (20 * level[:-1] + 0.1))
    tags = np.sort(
        np.repeat(times[:-1], counts) + random.random(counts.sum()) * np.repeat(runs, counts)
    )
    found = ps.detect(
        (1000 * tags).astype(np.int64),
        truth["preamble"],
        kind="tags",
        unit="ns",
        symbol_rate=truth["nominal_symbol_rate"],
        modulation="manchester",
        payload=32,
    )
    assert {"".join(map(str, frame.bits)) for frame in found} == {truth["payload"]}
    # The word at each end lacks only a dark slot, and so is read too.
    starts = [frame.start_ps / 1e6 for frame in found[1:-1]]
    assert starts == pytest.approx(truth["start_us"], abs=128)
