"""The generators against NumPy's, and the samplers against their laws."""

import numpy as np
import pytest
from scipy import stats

from photonsync import _core
from photonsync.reference.philox import philox

KEYS = [(0, 0), (1, 2), (2**64 - 1, 2**63 + 5), (0x0123456789ABCDEF, 10**15)]
DRAWS = 400_000


def numpy_words(seed, stream, count):
    return np.random.Philox(key=np.array([seed, stream], np.uint64)).random_raw(count).tolist()


@pytest.mark.parametrize(("seed", "stream"), KEYS)
def test_philox_gives_the_words_of_numpy(seed, stream):
    expected = numpy_words(seed, stream, 1001)
    assert _core.channel.random_words(seed, stream, 1001).tolist() == expected
    assert list(philox([3, 0, 0, 0], [seed, stream], 64)) == expected[8:12]


def test_the_reference_gives_the_published_32_bit_words():
    assert philox([0] * 4, [0] * 2, 32) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    ones = 2**32 - 1
    assert philox([ones] * 4, [ones] * 2, 32) == (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)


@pytest.mark.parametrize(("seed", "stream"), KEYS)
def test_the_vector_philox_gives_the_words_of_the_reference(isa, seed, stream):
    def halves(number):
        return number % 2**32, number >> 32

    blocks = np.array([philox([n, 0, *halves(stream)], halves(seed), 32) for n in range(16)])
    in_batches = blocks.reshape(16, 2, 2).transpose(1, 0, 2).ravel()
    np.testing.assert_array_equal(_core.simulate.random_words(seed, stream, 1)[0], in_batches)


@pytest.mark.parametrize(("seed", "stream"), KEYS)
def test_philox_seeds_eight_generators_that_give_the_words_of_numpys_sfc64(isa, seed, stream):
    seeding, words = _core.simulate.random_words(seed, stream, 16 * 40)
    states = seeding.view(np.uint64)[:24].reshape(3, 8).T
    for state, lane in zip(states, words.view(np.uint64).reshape(-1, 8).T, strict=True):
        generator = np.random.SFC64()
        generator.state |= {"state": {"state": np.append(state, np.uint64(0))}}
        np.testing.assert_array_equal(lane, generator.random_raw(len(lane)))


def exponentials_of(words):
    return -np.log(((words >> 1) + 0.5) / 2**31)


def test_vector_exponentials_are_the_logarithms_of_their_words(isa):
    for trial in range(100):
        _, words = _core.simulate.random_words(0, trial, 1024)
        delays = _core.simulate.random_delays(0, trial, False, 2**26) / 2**26
        np.testing.assert_allclose(delays, exponentials_of(words), rtol=3e-7, atol=2e-7)


def test_vector_normals_are_box_and_mullers_of_their_words(isa):
    every = []
    for trial in range(100):
        radii, angles = _core.simulate.random_words(0, trial, 1024)[1].reshape(2, -1)
        delays = _core.simulate.random_delays(0, trial, True, 2**26).view(np.int32) / 2**26
        pairs = delays.reshape(2, -1)
        np.testing.assert_allclose(np.sum(pairs**2, axis=0) / 2, exponentials_of(radii), 2e-6, 2e-7)
        turned = np.pi / 4 * (1 + (angles << 2).view(np.int32) / 2**31)
        exact = np.hypot(*pairs) * [np.cos(turned), np.sin(turned)]
        signs = np.where([angles >> 31, angles >> 30 & 1], -1, 1)
        np.testing.assert_allclose(pairs, signs * exact, atol=3e-6)
        every.append(delays)
    assert_follows(np.concatenate(every), stats.norm())


def assert_follows(draws, law):
    """Chi-square over quantiles of the law, with bins of their own for the far tails."""
    tails = np.logspace(-4.3, -2.1, 6)
    levels = np.concatenate([tails, np.linspace(0.01, 0.99, 99), 1 - tails])
    edges = np.unique(law.ppf(levels))
    expected = len(draws) * np.diff(law.cdf(edges), prepend=0, append=1)
    seen = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    possible = expected > 0
    assert not seen[~possible].any()
    assert stats.chisquare(seen[possible], expected[possible]).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "law"),
    [("uniform", stats.uniform()), ("exponential", stats.expon()), ("normal", stats.norm())],
)
def test_continuous_samplers(name, law):
    assert_follows(_core.channel.random_draws(name, 0, 1, DRAWS), law)


@pytest.mark.parametrize("method", ["poisson", "poisson_table"])
@pytest.mark.parametrize("mean", [0.01, 1, 9.99, 10, 37.5, 1e3, 1e6])
def test_poisson_samplers(method, mean):
    assert_follows(_core.channel.random_draws(method, mean, 2, DRAWS), stats.poisson(mean))


@pytest.mark.parametrize("method", ["poisson", "poisson_table"])
def test_a_mean_of_zero_gives_no_photons(method):
    assert not _core.channel.random_draws(method, 0, 3, 10_000).any()


def test_bounded_integers():
    draws = _core.channel.random_draws("below", 3 * 2**62, 4, DRAWS)
    assert_follows(draws, stats.uniform(0, 3 * 2.0**62))
    assert_follows(_core.channel.random_draws("below", 7, 4, DRAWS), stats.randint(0, 7))
