"""What the trials measure, against exact values and the plain NumPy simulation."""

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from known import A, B
from photonsync import _core
from photonsync._simulate.experiment import Experiment
from photonsync.reference import simulate as reference

SHORT = ps.Preamble("1010110010100011")


@pytest.mark.parametrize(
    ("preamble", "exact"), [(A, 4.85239e-5), (B, 3.96531e-5), (ps.m_sequence(7), 1.20658e-4)]
)
def test_first_ties_give_the_exact_mse(preamble, exact):
    result = ps.simulate(preamble, trials=150_000, window=10, ties="first")
    assert result.mse == pytest.approx(exact, abs=4 * result.mse_stderr)
    assert result.mse_stderr < 0.008 * exact


@pytest.mark.parametrize(
    ("preamble", "known"), [(A, 3.73e-5), (B, 3.13e-5), (ps.m_sequence(7), 8.76e-5)]
)
def test_middle_ties_give_the_independently_simulated_mse(preamble, known):
    result = ps.simulate(preamble, trials=50_000)
    assert result.mse == pytest.approx(known, abs=4 * result.mse_stderr)
    assert result.slips == 0
    assert abs(result.bias) < 4 * (result.mse / result.trials) ** 0.5


@pytest.mark.parametrize(("preamble", "known"), [(A, 2.4e-5), (B, 1.96e-5)])
def test_bayes_on_tags_gives_the_independently_simulated_mse(preamble, known):
    result = ps.simulate(preamble, trials=6000, window=2, estimator="bayes", kind="tags")
    assert result.mse == pytest.approx(known, abs=4 * result.mse_stderr)
    assert 0.93 < result.coverage < 0.97


def test_bayes_on_counts_beats_the_peak():
    result = ps.simulate(B, trials=6000, window=2, estimator="bayes")
    assert 1.96e-5 < result.mse < 3.13e-5 - 4 * result.mse_stderr
    assert 0.93 < result.coverage < 0.97


@pytest.mark.parametrize("link", [ps.Link(), ps.Link(jitter=0.03), ps.Link(400, chips=20)])
def test_bayes_is_the_estimator_of_detect(link):
    experiment = Experiment.of(B, link, window=20, estimator="bayes")
    for trial in range(5):
        counts, start, error = _core.simulate.replay(experiment, trial)
        (frame,) = ps.detect(counts, B, link, chips=link.chips)
        assert frame.start - start == pytest.approx(error, abs=0.02 * frame.std)


SAMPLED = {
    "short": (SHORT, ps.Link(7, 0.3, 5)),
    "one chip": (SHORT, ps.Link(1.5, 0, 1)),
    "leak": (A, ps.Link(6.1, 0.7, 10, extinction=0.05)),
    "faint background": (A, ps.Link(20, 0.02, 12)),
    "faint signal": (A, ps.Link(0.03, 20, 25)),
    "long": (ps.sandwich(700, 0.5), ps.Link(2.4, 1.3, 3)),
    "chips": (SHORT, ps.Link(200, 9, 5)),
}


@pytest.mark.parametrize(("preamble", "link"), SAMPLED.values(), ids=SAMPLED)
@pytest.mark.parametrize("fraction", [0.4, -0.25])
def test_each_chip_of_a_trial_is_poisson_with_its_own_mean(preamble, link, fraction):
    trials, chips = 600, link.chips
    experiment = Experiment.of(preamble, link, window=2, offset=fraction / chips)
    replays = [_core.simulate.replay(experiment, trial) for trial in range(trials)]
    counts, start = np.array([each[0] for each in replays], float), replays[0][1]
    lit = np.concatenate([[0], np.cumsum(preamble)])
    boundaries = np.arange(counts.shape[1] + 1) / chips
    on = chips * np.diff(np.interp(boundaries, start + np.arange(len(lit)), lit)).round(12)
    means = (link.background + link.signal * (on + link.extinction * (1 - on))) / chips
    assert not counts[:, means == 0].any()
    counts, on, means = counts[:, means > 0], on[means > 0], means[means > 0]

    excess, expected = counts.sum(axis=0) - trials * means, trials * means
    spread = np.sqrt(np.sum(2 + 1 / expected))
    assert abs(np.sum(excess**2 / expected) - len(means)) < 4 * spread
    for level in np.unique(on.round(6)):
        alike = on.round(6) == level
        assert abs(excess[alike].sum()) < 4 * np.sqrt(expected[alike].sum())
    assert counts.sum(axis=1).var() == pytest.approx(means.sum(), rel=4 * np.sqrt(2 / trials))


@pytest.mark.parametrize("offset", [None, -0.03])
@pytest.mark.parametrize(
    "link",
    [
        ps.Link(4.3, 0.9, 10),
        ps.Link(4.3, 0.9, 10, "payload", extinction=0.2),
        ps.Link(90, 7, 10, "payload", clock_ppm=9000),
        ps.Link(4.3, 0.9, 10, jitter=0.1, spread=0.2),
    ],
)
def test_moments_match_the_exact_ones(link, offset):
    trials = 10_000
    found = ps.simulate(SHORT, link, trials=trials, window=3, offset=offset, moments=True).moments
    exact = ps.correlation_moments(SHORT, link, window=3, offset=offset)
    np.testing.assert_array_equal(found.lags, exact.lags)
    assert np.abs((found.mean - exact.mean) / np.sqrt(exact.variance / trials)).max() < 4.5
    np.testing.assert_allclose(found.variance, exact.variance, rtol=4.5 * np.sqrt(2 / trials))
    doubt = np.sqrt(2 * exact.variance * exact.variance[30] / trials)
    assert np.abs((found.covariance - exact.covariance) / doubt).max() < 4.5


IMPAIRED = {
    "jitter": {"jitter": 0.15},
    "spread": {"spread": 0.2},
    "response": {"spread": ps.ImpulseResponse(0.1, [1, 3, 0, 2])},
    "dead time": {"dead_time": 0.3},
    "paralysable": {"dead_time": 0.3, "paralysable": True},
    "afterpulse": {"afterpulse": 0.5, "afterpulse_delay": 0.4},
    "clock": {"clock_ppm": 8000},
    "fading": {"fading": 1.2},
    "extinction": {"extinction": 0.5},
    "detectors": {"detectors": [ps.Photodetector(5, 0.2, 0.5), ps.Photodetector(1, 0.8)]},
    "payload": {"surround": "payload", "signal": 2},
}


@pytest.mark.parametrize("changes", IMPAIRED.values(), ids=IMPAIRED)
def test_each_impairment_changes_the_errors_as_it_does_in_the_reference(changes):
    ideal = ps.Link(6, 1, 20)
    link = ideal.replace(**changes)
    expected = reference.errors(SHORT, link, 800, 3, "middle", np.random.default_rng(0))

    def agreement(each):
        errors = ps.simulate(SHORT, each, trials=4000, window=3, samples=True).errors
        return min(stats.ks_2samp(f(errors), f(expected)).pvalue for f in (np.abs, np.positive))

    assert agreement(ideal) < 1e-4 < agreement(link)


def test_the_standard_error_is_the_scatter_between_seeds():
    results = [ps.simulate(A, trials=2000, window=1, seed=seed) for seed in range(100)]
    scatter = np.std([result.mse for result in results], ddof=1)
    stated = np.mean([result.mse_stderr for result in results])
    assert scatter == pytest.approx(stated, rel=4 / np.sqrt(2 * 99))
