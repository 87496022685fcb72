"""Impairments that meet each other, the bins or a clock error, for each kind of modulation."""

import warnings

import numpy as np
import pytest

import photonsync as ps
from known import S
from pulsed import marker
from receive.keyed import quietly
from receive.payloads import error_chances

PAYLOAD = 300
MANCHESTER, PPM4, PPM16 = marker(2), marker(4, 1), marker(16)


def send(preamble, link, kind, frames=10, **layout):
    link = link.replace(surround="payload")
    return ps.generate(
        preamble, link, frames=frames, payload=PAYLOAD, kind=kind, symbol_rate=1e5, **layout
    )


def read(made, preamble, link=None, **settings):
    """Every frame, without a warning, within its error bar, and no more wrong bits than implied."""
    with warnings.catch_warnings(action="error"):
        found = ps.detect(made.capture, preamble, link, payload=PAYLOAD, **settings)
    assert len(found) == len(made.starts)
    assert np.all(np.abs(found.starts - made.starts) < [4 * frame.std for frame in found])
    implied = error_chances(found.llr).sum()
    # Wrong symbols bring several wrong bits each.
    allowed = 0.3 * implied + 4 * np.sqrt(preamble.scheme.bits * (implied + 1))
    assert wrong_bits(found, made) < implied + allowed
    return found


def wrong_bits(found, made):
    return np.sum(found.bits != made.payload)


def detectors(*rows):
    return [ps.Photodetector(signal, 0.01, delay=delay) for signal, delay in rows]


@pytest.mark.parametrize("chips", [2, 4, 6, 8])
def test_short_pulses_are_found_in_slots_of_whole_chips(chips):
    link = ps.Link(10, 0.02, chips, duty=0.02)
    made = send(S, link, "counts", 20)
    assert len(ps.detect(made.capture, S, link, learn=False)) == 20


@pytest.mark.parametrize(("ppm", "tolerance"), [(3000, 0), (-5000, 0.01), (1400, 0.01)])
def test_short_pulses_are_found_on_a_clock_that_carries_them_out_of_their_gates(ppm, tolerance):
    link = ps.Link(20, 0.3, duty=0.05)
    read(send(S, link.replace(clock_ppm=ppm), "tags"), S, link, rate_tolerance=tolerance)


def test_a_payload_is_numbered_from_the_start_that_is_reported():
    preamble = ps.sandwich(256, 0.9)
    link = ps.Link(35, 1.6, 12, spread=0.034, clock_ppm=6535, duty=0.046)
    made = send(preamble, link, "counts", 100)
    found = quietly(ps.detect, made.capture, preamble, link, payload=PAYLOAD, rate_tolerance=0.01)
    lost = np.array([frame.clock_lost for frame in found])
    assert np.array_equal(found.bits[~lost], made.payload[~lost])
    assert lost.sum() <= 3


@pytest.mark.parametrize("distortion", [0.22, -0.22])
def test_duty_distortion_is_not_taken_for_changing_light(distortion):
    link = ps.Link(80, 6, duty_distortion=distortion)
    assert error_chances(read(send(S, link, "tags"), S, link).llr).sum() < 0.1


@pytest.mark.parametrize(
    "impairment", [{"duty_distortion": 0.13}, {"afterpulse": 0.1, "afterpulse_delay": 0.3}], ids=str
)
def test_light_that_is_known_to_follow_a_pulse_does_not_widen_std(impairment):
    link = ps.Link(20, 1, **impairment)
    made = send(S, link, "tags")
    stds = [
        np.mean([frame.std for frame in read(made, S, link, learn=learn)])
        for learn in (True, False)
    ]
    assert stds[0] == pytest.approx(stds[1])


def test_one_count_in_a_pulse_is_not_taken_for_fading():
    link = ps.Link(8, 0.05, duty=0.05, dead_time=0.2)
    # A pulse is lost if a count came in the dead time before it, which has a chance of 1%.
    assert error_chances(read(send(S, link, "tags"), S, link).llr).mean() < 0.01


@pytest.mark.parametrize(
    ("preamble", "link", "kind"),
    [
        (S, ps.Link(42, 0.5, duty=0.13, dead_time=0.053), "tags"),
        (S, ps.Link(8, 0.07, 8, dead_time=0.21), "counts"),
        (S, ps.Link(35, 0.05, 8, crosstalk=0.2), "counts"),
        (S, ps.Link(11, 0.1, 5, duty_distortion=-0.17), "counts"),
        (S, ps.Link(60, 0.01, duty_distortion=-0.16), "tags"),
        (S, ps.Link(40, 0.3, 32, jitter=0.18, duty=0.5), "counts"),
        (MANCHESTER, ps.Link(17, 0.3, 8, dead_time=0.03), "counts"),
        (MANCHESTER, ps.Link(10, 0.16, dead_time=0.1, duty_distortion=0.26), "tags"),
        (PPM4, ps.Link(8, 0.01, duty=0.9), "tags"),
        (PPM16, ps.Link(7, 0.05, 8, crosstalk=0.2), "counts"),
    ],
    ids=lambda value: "-".join(value.impairments) if isinstance(value, ps.Link) else "",
)
def test_the_link_is_learned_and_nothing_else(preamble, link, kind):
    made = send(preamble, link.replace(clock_ppm=30), kind)
    found = read(made, preamble)
    assert found.learned == pytest.approx(
        {name: getattr(link, name) for name in link.impairments}, rel=0.25
    )
    assert np.mean([frame.signal for frame in found]) == pytest.approx(link.signal, rel=0.15)


def test_short_pulses_on_four_detectors_are_brought_together():
    link = ps.Link(detectors=detectors((2, 0), (3, 1.04), (9, 0.61), (6, 0.18)), duty=0.06)
    found = read(send(ps.sandwich(128, 0.7), link, "tags", 4), ps.sandwich(128, 0.7))
    assert found.link.duty == pytest.approx(link.duty, rel=0.1)


def test_light_above_saturation_is_not_read_as_light_below_it():
    link = ps.Link(31, 0.01, dead_time=0.048, paralysable=True)
    found = read(send(S, link, "tags", 20), S)
    assert np.mean([frame.signal for frame in found]) > 1 / link.dead_time


@pytest.mark.parametrize(("preamble", "dead_time"), [(S, 0.2), (PPM4, 0.7), (PPM16, 0.2)])
def test_a_dead_time_that_outlasts_the_pulse_is_learned(preamble, dead_time):
    link = ps.Link(3, 0.02, duty=0.05, dead_time=dead_time)
    made = send(preamble, link.replace(clock_ppm=40), "tags")
    told, found = read(made, preamble, link), read(made, preamble)
    assert set(found.learned) == {"duty", "dead_time"}
    least = wrong_bits(told, made)
    assert wrong_bits(found, made) < least + 4 * np.sqrt(preamble.scheme.bits * least)


@pytest.mark.parametrize(
    ("preamble", "link"),
    [
        (S, ps.Link(detectors=detectors((3, 0), (3, 0.04)))),
        (MANCHESTER, ps.Link(detectors=detectors((52, 0), (68, 0.36), (20, 1.31)))),
        (MANCHESTER, ps.Link(detectors=detectors((6, 0), (1.2, 0.8), (7, 0.39), (1.7, 1.21)))),
        (PPM4, ps.Link(detectors=detectors((14, 0), (7, 1.04)), duty=0.07)),
    ],
    ids=["slight", "bright", "faint", "short pulse position"],
)
def test_delays_are_learned_in_a_train(preamble, link):
    made = send(preamble, link, "tags", 20, gap=0)
    found = read(made, preamble, period=preamble.length + PAYLOAD)
    delays = [[each.delay for each in own.detectors] for own in (found.link, link)]
    assert delays[0] == pytest.approx(delays[1], abs=0.03)


@pytest.mark.parametrize(
    ("preamble", "link", "offset"),
    [
        (S, ps.Link(28, 0.2, 4, duty=0.05), 0.2375),
        (MANCHESTER, ps.Link(9, 0.04, 5, jitter=0.012), 0.79),
        (PPM4, ps.Link(28, 0.2, 5, duty=0.05), 0.001),
    ],
    ids=["across two bins", "near a boundary", "within a bin"],
)
def test_edges_that_keep_their_place_in_a_bin(preamble, link, offset):
    made = send(preamble, link, "counts", 20, gap=0, offset=offset)
    assert not read(made, preamble, link, period=preamble.length + PAYLOAD).learned


def test_a_gate_holds_a_pulse_that_is_narrower_than_a_bin():
    link = ps.Link(12, 0.15, 10, duty=0.02)
    read(send(MANCHESTER, link, "counts", 20), MANCHESTER, link)


@pytest.mark.parametrize("impairment", [{"jitter": 0.1}, {"crosstalk": 0.27}], ids=str)
def test_the_light_beside_a_window_is_not_taken_for_a_tail(impairment):
    link = ps.Link(100, 0.01, **impairment)
    assert not read(send(MANCHESTER, link, "tags", 6, gap=0), MANCHESTER, link).learned


def test_manchester_at_a_searched_rate_is_not_said_to_be_on_off_keying():
    bits = np.random.default_rng(1).integers(0, 2, 96)
    preamble, link = ps.Preamble(bits, modulation="manchester"), ps.Link(21, 0.7, duty=0.07)
    read(send(preamble, link.replace(clock_ppm=-6900), "tags"), preamble, link, rate_tolerance=0.01)
