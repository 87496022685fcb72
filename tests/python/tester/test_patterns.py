"""The bit error tester, on light that NumPy draws."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import photonsync as ps

TAPS = {7: 6, 9: 5, 11: 9, 15: 14, 23: 18, 31: 28}
RATE = 3.14159e5
TAGS = {"kind": "tags", "unit": "ps"}


def prbs(order, size, seed=0):
    bits = np.zeros(size + 2 * order, int)
    bits[:order] = [1, *np.random.default_rng(seed).integers(0, 2, order - 1)]
    tap = TAPS[order]
    for first in range(order, size, tap):
        bits[first : first + tap] = bits[first - order :][:tap] ^ bits[first - tap : first]
    return bits[:size]


class Light(NamedTuple):
    tags: np.ndarray
    perfect: float  # the error rate of a receiver that is told the clock and the levels


def light(bits, signal=5, background=1, *, gain=1, walk=0, seed=0):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(np.r_[rng.random(), 1 + walk * rng.normal(size=len(bits))])
    counts = rng.poisson(background + signal * gain * bits)
    slots = np.repeat(np.arange(len(bits)), counts)
    times = np.sort(edges[slots] + np.diff(edges)[slots] * rng.random(slots.size))
    perfect = np.mean((counts > signal / np.log1p(signal / background)) != bits)
    return Light((times / RATE * 1e12).astype(np.int64), perfect)


def limit(signal, background):
    return stats.poisson.pmf(np.arange(99), [[background], [signal + background]]).min(0).sum() / 2


@pytest.mark.parametrize(("signal", "background"), [(5, 1), (2, 1), (1, 0.01), (1, 1)])
@pytest.mark.parametrize("inverted", [False, True])
def test_it_needs_nothing_but_the_pattern(signal, background, inverted):
    tags, perfect = light(prbs(31, 100_000, seed=signal) ^ inverted, signal, background)
    found = ps.measure_ber(tags, "prbs31", **TAGS)
    assert found.symbol_rate == pytest.approx(RATE, rel=20e-6)
    assert found.ber == found.errors / found.bits == pytest.approx(perfect, rel=0.05)
    assert (found.inverted, found.slips, found.bits > 99_000) == (inverted, 0, True)
    assert found.signal == pytest.approx(signal, rel=0.05)
    assert found.background == pytest.approx(background, abs=4 * np.sqrt(background / 12_000))
    assert found.ber_limit == pytest.approx(limit(found.signal, found.background), rel=1e-9)
    exact = stats.binomtest(found.errors, found.bits).proportion_ci()
    assert (found.ber_low, found.ber_high) == pytest.approx(exact)
    assert sum(block.errors for block in found.blocks) == found.errors


@pytest.mark.parametrize("order", TAPS)
def test_each_prbs_is_the_documented_one(order):
    sent = ps.generate(pattern=f"prbs{order}", duration=500).sent
    assert sent[:order].all()
    np.testing.assert_array_equal(
        sent[order:], sent[:-order] ^ sent[order - TAPS[order] : -TAPS[order]]
    )
    tags, perfect = light(prbs(order, 10_000), 3, 0.1)
    assert ps.measure_ber(tags, f"prbs{order}", **TAGS).ber == pytest.approx(perfect, rel=0.1)


@pytest.mark.parametrize(
    "pattern", ["10", "1100", "11110000", "1000000000", "0xB38F", prbs(23, 3001)], ids=len
)
def test_the_users_own_pattern(pattern):
    tags, perfect = light(np.resize(np.asarray(ps.Preamble(pattern)), 20_000))
    found = ps.measure_ber(tags, pattern, **TAGS)
    assert found.symbol_rate == pytest.approx(RATE, rel=20e-6)
    assert found.ber == pytest.approx(perfect, rel=0.05)
    assert (found.slips, found.inverted) == (0, False)


@pytest.mark.parametrize(("signal", "background"), [(25, 0.05), (5, 1), (1, 1)])
def test_a_slip_counts_as_one_slip_and_as_no_errors(signal, background):
    bits = np.insert(np.delete(prbs(31, 90_000), 30_000), 60_000, 1)
    tags, perfect = light(bits, signal, background)
    found = ps.measure_ber(tags, "prbs31", **TAGS)
    assert (found.slips, found.bits > 88_000) == (2, True)
    assert found.ber == pytest.approx(perfect, rel=0.05, abs=2e-5)


def test_errors_that_the_transmitter_makes_are_counted_exactly():
    bits = prbs(15, 12_000)
    bits[[1000, 1001, 5000, *range(8000, 8040)]] ^= 1
    found = ps.measure_ber(light(bits, 30, 0.05).tags, "prbs15", **TAGS)
    assert (found.errors, found.slips) == (43, 0)


def test_a_blocked_beam_is_left_out_and_a_short_dropout_is_not():
    gain = np.ones(90_000)
    gain[:15_000] = gain[40_000:60_000] = gain[75_000:76_000] = 0
    found = ps.measure_ber(light(prbs(23, gain.size), 14, 0.1, gain=gain).tags, "prbs23", **TAGS)
    assert (found.bits, found.uncounted) == pytest.approx((54_500, 35_500), abs=500)
    assert found.errors == pytest.approx(500, abs=60)
    assert found.slips == 0
    assert found.ber_high > 1.5 * found.ber  # the errors came at once, so the rate is unsure
    for block in found.blocks:
        assert block.time == pytest.approx(block.start / RATE)
        if 41_000 < block.start < 58_000:
            assert (block.bits, block.ber) == (0, None)
    assert max(found.blocks, key=lambda block: block.errors).start == pytest.approx(
        75_000, abs=1100
    )


def test_a_clock_that_wanders_is_followed_and_not_taken_for_jitter():
    tags, perfect = light(prbs(31, 40_000), walk=0.002)
    found = ps.measure_ber(tags, "prbs31", **TAGS)
    assert (found.slips, found.learned) == (0, {})
    assert found.ber == pytest.approx(perfect, rel=0.05)


@pytest.mark.parametrize("chips", [3.3, 20])
def test_counts_need_no_time_base(chips):
    tags, perfect = light(prbs(11, 20_000))
    found = ps.measure_ber(np.bincount((tags * (RATE * chips / 1e12)).astype(int)), "prbs11")
    assert (found.chips, found.symbol_rate) == (pytest.approx(chips, rel=20e-6), None)
    assert perfect * 0.98 < found.ber < perfect * (1 + 1 / chips)


LINKS = {  # with the error rates of receivers that are told the truth
    "detectors": (ps.Link(detectors=[ps.Photodetector(5, 0.1), ps.Photodetector(0.5, 15)]), 0.0216),
    "delays": (
        ps.Link(detectors=[ps.Photodetector(1.5, 0.02, delay=late) for late in (0, 0.4, 1.3, 2.5)]),
        0.0096,
    ),
    "spread": (ps.Link(5, 1, spread=0.3), 0.118),
    "duty": (ps.Link(5, 1, duty=0.5), 0.0514),
}


@pytest.mark.parametrize("name", LINKS)
def test_the_link_is_learned(name):
    link, best = LINKS[name]
    made = ps.generate(None, link, pattern="prbs15", duration=30_000, kind="tags")
    found = ps.measure_ber(made.capture, "prbs15")
    assert name.replace("delays", "detectors") in found.learned
    assert found.ber == pytest.approx(best, abs=0.05 * best + 3 * np.sqrt(best / found.bits))


@pytest.mark.parametrize(
    ("modulation", "guard", "signal", "background", "symbol_errors"),
    [("manchester", 0, 5, 1, 0.0230), ("ppm4", 1, 3, 0.1, 0.0605), ("ppm16", 0, 3, 0.05, 0.0925)],
)
def test_every_modulation(modulation, guard, signal, background, symbol_errors):
    scheme = {"modulation": modulation, "guard": guard}
    link = ps.Link(signal, background, clock_ppm=70)
    made = ps.generate(None, link, pattern="prbs15", duration=20_000, kind="tags", **scheme)
    found = ps.measure_ber(made.values, "prbs15", **scheme, **TAGS)
    order = 2 if modulation == "manchester" else int(modulation[3:])
    best = symbol_errors * order / (2 * order - 2)
    assert found.symbol_rate == pytest.approx(1e6 - 70, abs=5)
    assert found.ber_limit == pytest.approx(best, rel=0.1)
    assert found.ber == pytest.approx(best, rel=0.04 + 3 / np.sqrt(symbol_errors * 20_000))


def test_a_slip_by_one_slot_of_a_symbol_is_one_slip():
    scheme = {"modulation": "ppm8", "guard": 2}
    tags = ps.generate(
        None, ps.Link(8, 0.02), pattern="prbs23", duration=40_000, kind="tags", **scheme
    ).values
    found = ps.measure_ber(np.where(tags > 1e10, tags + 300_000, tags), "prbs23", **scheme, **TAGS)
    assert (found.slips, found.bits > 118_000, found.ber < 1e-3) == (1, True, True)


@pytest.mark.parametrize(
    ("bits", "signal", "pattern", "words"),
    [
        (prbs(15, 20_000), 5, "prbs31", "holds prbs15, and not prbs31"),
        (
            np.random.default_rng(0).integers(0, 2, 9000),
            5,
            "prbs7",
            r"keyed at 31415\d .* not hold",
        ),
        (np.resize(prbs(23, 1000), 9000), 9, prbs(23, 1000, seed=1), "does not hold"),
        (np.ones(9000), 5, "prbs31", "no light that is keyed"),
        (prbs(7, 9000), 1e-9, "prbs7", "no light that is keyed"),
    ],
    ids=["other prbs", "random", "other bits", "steady", "dark"],
)
def test_the_wrong_pattern_or_no_light_gets_a_message(bits, signal, pattern, words):
    with pytest.raises(ps.InputError, match=words):
        ps.measure_ber(light(bits, signal).tags, pattern, **TAGS)


def test_no_photon_gets_a_message():
    for empty in (ps.Capture.from_tags([], "ps"), np.zeros(5000, int)):
        with pytest.raises(ps.InputError, match="no light"):
            ps.measure_ber(empty, "prbs7")


def test_a_pattern_that_is_nearly_right_gets_a_warning():
    tags = light(np.resize(prbs(7, 16), 9000), 12, 0.1).tags
    with pytest.warns(ps.PhotonsyncWarning, match="check that it is the one that was sent"):
        ps.measure_ber(tags, prbs(7, 16) ^ (np.arange(16) == 5), **TAGS)


def test_the_command_prints_and_draws(cli):
    cli("generate", "--pattern", "prbs9", "--duration", 9000, "--kind", "tags", "-o", "run.npz")
    run = cli("ber", "run.npz", "--pattern", "prbs9", "--plot", "run.png")
    assert all(words in run.out for words in ("symbol rate", "95% interval", "limit", "slips"))
    with open("run.png", "rb") as picture:
        assert picture.read(4) == b"\x89PNG"

    found = ps.measure_ber(ps.read_capture("run.npz"), "prbs9")
    dark, lit = ps.plot.folded_photons(found).lines
    inside = (lit.get_xdata() > 0.1) & (lit.get_xdata() < 0.9)
    assert [each.get_ydata()[inside].mean() for each in (dark, lit)] == pytest.approx(
        [1, 6], rel=0.1
    )
    assert len(ps.plot.slot_counts(found).patches) == 2
    assert "limit" in ps.plot.errors_over_time(found).get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "--pattern prbs31"),
        (["--preamble", "1011"], "--preamble and --sent"),
        (["--pattern", "prbs8"], "prbs7, prbs9"),
        (["--pattern", "1111"], "both 0s and 1s"),
        (["--pattern", "missing.txt"], "a file that exists"),
        (["--pattern", "prbs7", "--scramble"], "has no frames"),
        (["--pattern", "prbs7", "--signal", 3], "does not apply"),
    ],
)
def test_mistakes_are_named(cli, options, words):
    ps.generate(pattern="prbs7", duration=100).save("run.npz")
    run = cli("ber", "run.npz", *options)
    assert (run.status, words in run.err) == (2, True), run.err
