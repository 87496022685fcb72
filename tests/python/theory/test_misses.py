"""The predicted miss rate against misses counted through the receiver."""

import math

import numpy as np
import pytest

import photonsync as ps
from known import B, S
from photonsync._theory.misses import sample_misses

SHORT = ps.Preamble("0xA5B2CD4B35A96")
DETECTORS = [ps.Photodetector(3, 0.5, 0.3), ps.Photodetector(2, 0.5, 0.05)]


@pytest.mark.parametrize(
    ("preamble", "link"),
    [
        (SHORT, ps.Link(3.7, 1, 20)),
        (SHORT, ps.Link(1.8, 0, 20)),
        (SHORT, ps.Link(8, 1, 20, fading=0.5, extinction=0.05)),
        (SHORT, ps.Link(chips=20, detectors=DETECTORS, afterpulse=0.1, afterpulse_delay=0.2)),
        (SHORT, ps.Link(6.5, 1, 20, jitter=0.1, spread=0.3)),
        (SHORT, ps.Link(4, 1, 20, clock_ppm=-9000)),
        (SHORT, ps.Link(5, 1, 2)),
        (SHORT, ps.Link(250, 10_000, 4)),
        (ps.sandwich(52, 0.95), ps.Link(15, 1, 20)),
    ],
    ids=["plain", "dark", "fading", "memory", "smear", "clock", "2 chips", "bright", "slips"],
)
def test_the_prediction_is_what_the_receiver_misses(preamble, link):
    guess = sample_misses(preamble, link, 1e-6, None, precision=0.1)
    found = ps.simulate(preamble, link, receiver=True, trials=2000, false_alarm=1e-6)
    assert 30 < found.misses < 1400
    counting = math.sqrt(found.misses) / found.trials
    assert guess.miss_rate == pytest.approx(
        found.miss_rate, abs=4 * math.hypot(counting, guess.miss_rate_stderr)
    )


def test_rare_misses_are_predicted_with_a_small_and_honest_error():
    link = ps.Link(2.9, 1, 16)
    guesses = [sample_misses(S, link, 1e-9, None, seed=s, precision=0.2) for s in range(6)]
    rates = np.array([each.miss_rate for each in guesses])
    errors = np.array([each.miss_rate_stderr for each in guesses])
    found = ps.simulate(S, link, receiver=True, trials=50_000, estimator="correlation")
    doubt = math.hypot(math.sqrt(found.misses) / found.trials, errors.mean() / math.sqrt(6))
    assert rates.mean() == pytest.approx(found.miss_rate, abs=4 * doubt)
    assert 0.3 < rates.std(ddof=1) / errors.mean() < 2.5
    rare = ps.predict_misses(S, link.replace(signal=3.1))  # near 1e-4
    assert 0 < rare.miss_rate_stderr < 0.2 * rare.miss_rate


def test_analyze_gives_it_at_the_level_asked_for(cli):
    link, options = ps.Link(2.2, chips=10), ("--signal", 2.2, "--chips", 10, "--json")
    strict = cli("analyze", B, *options).json
    lax = cli("analyze", B, *options, "--false-alarm", 1e-7).json
    assert strict["miss_rate"] == ps.predict_misses(B, link).miss_rate
    assert strict["miss_rate"] - 3 * strict["miss_rate_stderr"] > lax["miss_rate"] > 0
    assert cli("analyze", B, "--false-alarm", 2).status == 2
    assert ps.analyze(B, false_alarm=None).miss_rate is None


@pytest.mark.parametrize("bits", ["11100010010", "1111"])
def test_a_preamble_that_detect_refuses_is_always_missed(cli, bits):
    with pytest.raises(ps.InputError):
        ps.Detector(bits)
    assert ps.predict_misses(bits) == ps.Misses(1, 0, False)
    assert "detect refuses" in cli("analyze", bits, "--signal", 50).out


def test_too_many_photons_to_sample_give_no_figure():
    assert ps.predict_misses(B, ps.Link(1e6, dead_time="1e-7sym")) == ps.Misses(None, None, True)
    assert ps.predict_misses(B, ps.Link(1e6, 1e6, 100_000)).miss_rate < 1e-6


def test_a_long_preamble_with_few_doubled_symbols_slips_in_faint_light_as_predicted():
    bits = np.ones(2000, int)
    bits[np.random.default_rng(0).choice(2000, 12, replace=False)] = 0
    preamble, link = ps.Preamble(bits.cumsum() % 2), ps.Link(1, 1, 8)
    guess = sample_misses(preamble, link, 1e-9, None, precision=0.2)
    found = ps.simulate(preamble, link, receiver=True, trials=800, estimator="correlation")
    assert found.misses > 15
    doubt = math.hypot(math.sqrt(found.misses) / found.trials, guess.miss_rate_stderr)
    assert guess.miss_rate == pytest.approx(found.miss_rate, abs=3.5 * doubt)
