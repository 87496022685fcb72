"""Bits, symbols and slots, and the units that go with them."""

import numpy as np
import pytest

import photonsync as ps


def test_a_symbols_first_bit_is_its_highest():
    preamble = ps.Preamble("100011", modulation="ppm4", guard=1)
    assert (preamble.symbols, preamble.length, len(preamble)) == ((2, 0, 3), 3, 6)
    assert preamble.slots.bits == "001001000000010"


def test_manchester_is_order_two_and_its_zero_is_on_then_off():
    preamble = ps.Preamble("001", modulation="manchester")
    assert preamble.slots.bits == "101001"
    assert preamble == ps.Preamble("001", modulation="ppm2") != ps.Preamble("001")


@pytest.mark.parametrize(
    ("order", "symbols"),
    [
        (4, "0 3 1 2 1 3 2 0 0 3 2 1 0 2 1 3 1 0 3 2 3 2 1 0"),
        (8, "0 3 1 2 5 4 7 6 6 7 4 5 2 1 3 0"),
        (16, "0 2 7 14 1 2 15 5 8 4 10 2 14 3 14 11"),
        (256, "0 2 7 14 1 2 15 5 8 4 10 2 14 3 14 11"),
    ],
)
def test_the_ccsds_markers(order, symbols):
    assert ps.Preamble("ccsds", modulation=f"ppm{order}").symbols == tuple(
        map(int, symbols.split())
    )


@pytest.mark.parametrize(
    ("bits", "settings", "message"),
    [
        ("101101", {"modulation": "ppm16"}, "bits is 6, but must be a multiple of 4.*ppm16"),
        ("1011", {"modulation": "ppm3"}, "'ppm3', but must be ook, manchester"),
        ("1011", {"guard": 2}, "0 with on-off keying"),
        ("1011", {"modulation": "ppm2", "guard": -1}, "guard is -1"),
        ("ccsds", {}, "ppm4 to ppm256"),
        ("1" * 8 * 300, {"modulation": "ppm256"}, "from 2 to 256 symbols"),
    ],
)
def test_a_preamble_that_does_not_suit_its_modulation_is_refused(bits, settings, message):
    with pytest.raises(ps.InputError, match=message):
        ps.Preamble(bits, **settings)


def test_generate_lights_the_slots_that_the_bits_name():
    made = ps.generate("0010", ps.Link(60, 0, 2), modulation="ppm4", guard=1, payload=30, offset=0)
    counts = made.values.reshape(made.duration, 5, 2).sum(axis=2)
    sent = [0, 2, *(made.payload[0].reshape(-1, 2) @ [2, 1])]
    assert made.starts.tolist() == [2]
    assert np.array_equal(counts[2:34] > 0, np.array(sent)[:, None] == np.arange(5))


def test_times_with_units_count_slots_and_a_bit_rate_counts_bits():
    preamble = ps.Preamble("ccsds", modulation="ppm16", guard=4)
    detectors = [ps.Photodetector(2, 0.1, "10ns", "5ns"), ps.Photodetector(2, 0.1, 0.3)]
    link = ps.Link(jitter="1ns", spread=0.1, detectors=detectors, symbol_rate="4Mbps")
    made = ps.generate(preamble, link, kind="tags")
    used = ps.detect(made.capture, preamble, link, learn=False).link
    assert made.symbol_rate == 1e6
    assert (used.jitter, used.spread) == pytest.approx((0.02, 0.1))
    times = [time for each in used.detectors for time in (each.dead_time, each.delay)]
    assert times == pytest.approx([0.2, 0.1, 0.3, 0])


@pytest.mark.parametrize(("order", "signal", "background"), [(2, 5, 1), (16, 3, 0.05), (8, 1, 0)])
def test_the_exact_symbol_error_rate_is_that_of_the_brightest_slot(order, signal, background):
    random, trials = np.random.default_rng(order), 100_000
    counts = random.poisson(background + signal * (np.arange(order) == 0), (trials, order))
    wrong = np.mean((counts + random.random(counts.shape)).argmax(axis=1) != 0)
    exact = ps.exact_ser(ps.Link(signal, background), modulation=f"ppm{order}")
    assert abs(wrong - exact) < 4 * np.sqrt(exact / trials)
