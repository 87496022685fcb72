"""The exact figures and the importance sampler against plain Monte Carlo."""

import math

import numpy as np
import pytest

import photonsync as ps
from known import A, B

MIXED = ps.Preamble("1110010110001010010111011001101010000110")

LINKS = {
    "paper": (A, ps.Link()),
    "payload": (A, ps.Link(surround="payload")),
    "few chips": (A, ps.Link(20, 1, 5)),
    "many chips": (A, ps.Link(20, 1, 1000)),
    "bright": (MIXED, ps.Link(3000, 40_000, 50)),
    "faint": (ps.random_preamble(1024), ps.Link(0.4, 0.2, 30)),
    "no background": (MIXED, ps.Link(6, 0, 40)),
    "jitter": (MIXED, ps.Link(20, 1, 30, jitter=0.06)),
    "spread": (MIXED, ps.Link(30, 1, 30, "payload", spread=0.04)),
    "response": (MIXED, ps.Link(30, 1, 30, spread=ps.ImpulseResponse(0.04, [3, 0, 1]))),
    "clock and leak": (MIXED, ps.Link(20, 1, 30, clock_ppm=-2000, extinction=0.1)),
    "fading": (MIXED, ps.Link(30, 1, 30, fading=0.4, extinction=0.05)),
}


@pytest.mark.parametrize("ties", ["middle", "first"])
@pytest.mark.parametrize("case", LINKS)
def test_mse_and_bias(case, ties):
    preamble, link = LINKS[case]
    exact = ps.analyze(preamble, link, ties=ties, window=1)
    found = ps.simulate(preamble, link, ties=ties, window=1, trials=12_000, seed=1)
    assert found.mse_stderr < 0.04 * exact.mse
    assert abs(found.mse - exact.mse) < 4 * found.mse_stderr
    assert abs(found.bias - exact.bias) < 4 * math.sqrt(exact.mse / found.trials)


def test_error_distribution():
    exact = ps.analyze(A, window=1)
    errors = ps.simulate(A, window=1, trials=100_000, samples=True).errors
    counts = np.histogram(errors, exact.error_edges)[0]
    expected = len(errors) * exact.error_probabilities
    common = expected > 20
    assert common.sum() > 10
    assert (abs(counts - expected)[common] < 4 * np.sqrt(expected[common])).all()


@pytest.mark.parametrize("fading", [0, 0.15])
def test_moments(fading):
    link, trials = ps.Link(5, 1, 4, "payload", spread=0.2, fading=fading), 20_000
    found = ps.simulate(MIXED, link, window=3, trials=trials, moments=True).moments
    exact = ps.correlation_moments(MIXED, link, lags=found.lags)
    assert (abs(found.mean - exact.mean) < 4 * np.sqrt(exact.variance / trials)).all()
    stderr = exact.variance.max() * math.sqrt(2 / trials)
    assert abs(found.variance - exact.variance).max() < 4 * stderr
    assert abs(found.covariance - exact.covariance).max() < 4 * stderr


@pytest.mark.filterwarnings("ignore:slips may be common")
@pytest.mark.parametrize(
    ("link", "ties"),
    [
        (ps.Link(1.5, 1, 10), "middle"),
        (ps.Link(2, 1, 10, "payload"), "first"),
        (ps.Link(0.5, 0, 8), "middle"),
        (ps.Link(1.5, 1, 2), "middle"),
        (ps.Link(3, 1, 8, "payload", spread=0.15), "middle"),
        (ps.Link(4, 1, 8, fading=0.7), "middle"),
    ],
    ids=str,
)
def test_importance_sampling_agrees_with_counting(link, ties):
    sampled = ps.analyze(MIXED, link, ties=ties, window=6, slip_trials=3000)
    counted = ps.simulate(MIXED, link, ties=ties, window=6, trials=50_000)
    stderr = math.hypot(sampled.slip_stderr, math.sqrt(counted.slips) / counted.trials)
    assert stderr < 0.1 * sampled.slip_probability
    assert abs(sampled.slip_probability - counted.slips / counted.trials) < 4 * stderr
    assert counted.slips / counted.trials < sampled.slip_bound


def test_importance_sampling_reaches_rare_slips_and_repeats():
    found = ps.analyze(B, slip_trials=2000, seed=3)
    assert found.slip_stderr < 0.1 * found.slip_probability
    # The bound counts each side peak once for every chip on its top.
    assert found.slip_bound / 20 < found.slip_probability < found.slip_bound
    first, again, other = (ps.analyze(B, slip_trials=200, seed=seed) for seed in (1, 1, 2))
    assert first.slip_probability == again.slip_probability != other.slip_probability


def test_too_few_slip_trials_are_pointed_out():
    with pytest.warns(ps.PhotonsyncWarning, match="more trials"):
        ps.analyze(B, slip_trials=10)
