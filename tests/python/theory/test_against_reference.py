"""The core's exact figures against the chip-by-chip reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from photonsync.reference import analysis as reference

preambles = st.text("01", min_size=2, max_size=7).filter(lambda bits: "1" in bits).map(ps.Preamble)
IMPAIRMENTS = [
    {},
    {"extinction": 0.2},
    {"spread": 0.15},
    {"clock_ppm": 9000},
    {"spread": ps.ImpulseResponse(0.15, [3, 0, 1]), "clock_ppm": -7000},
]


def links(impairments=IMPAIRMENTS, most_chips=6):
    return st.builds(
        lambda impaired, **fields: ps.Link(**fields, **impaired),
        st.sampled_from(impairments),
        signal=st.floats(0.05, 12),
        background=st.just(0) | st.floats(0.01, 3),
        chips=st.integers(1, most_chips),
        surround=st.sampled_from(["dark", "payload"]),
    )


JITTERED = [
    ps.Link(6, 1, 4, jitter=0.1),
    ps.Link(6, 0, 3, jitter=0.2, spread=0.1),
    ps.Link(6, 1, 3, jitter=0.2, spread=0.004),
    ps.Link(6, 1, 4, jitter=0.05, spread=ps.ImpulseResponse(0.2, [1, 2])),
]


@examples(25)
@given(
    preambles, links(), st.integers(-45, 45), st.sampled_from([0, 0, 2, -9]), st.floats(-0.5, 0.5)
)
def test_moments(preamble, link, lag, other, offset):
    found = ps.correlation_moments(
        preamble, link, lags=[lag], reference=other, offset=offset / link.chips
    )
    expected = reference.moments(np.array(preamble), link, lag, other, offset)
    assert np.r_[found.mean, found.variance, found.covariance] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("link", JITTERED, ids=repr)
def test_moments_with_jitter(link):
    found = ps.correlation_moments("1101", link, lags=[-2], offset=0.25 / link.chips)
    expected = reference.moments(np.array([1, 1, 0, 1]), link, -2, 0, 0.25)
    assert np.r_[found.mean, found.variance, found.covariance] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("lag", [0, 1, -4])
def test_moments_over_a_random_offset_include_the_spread_of_the_mean(lag):
    bits, link = np.array([1, 0, 1, 1, 0]), ps.Link(30, 1, 3, "payload")

    def raw(offset):
        mean, variance, covariance = reference.moments(bits, link, lag, 0, offset)
        centre = reference.moments(bits, link, 0, 0, offset)[0]
        return np.array([mean, centre, variance + mean**2, covariance + mean * centre])

    mean, centre, square, product = reference.over_offsets(raw, 3)
    found = ps.correlation_moments(bits, link, lags=lag)
    expected = mean, square - mean**2, product - mean * centre
    assert np.r_[found.mean, found.variance, found.covariance] == pytest.approx(expected)


@examples(12)
@given(preambles, links(IMPAIRMENTS[:2], most_chips=5), st.sampled_from(["first", "middle"]))
def test_mse(preamble, link, ties):
    expected = reference.mse(np.array(preamble), link, ties)
    assert ps.exact_mse(preamble, link, ties=ties) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "link",
    [ps.Link(6, 1, 5, **impaired) for impaired in IMPAIRMENTS[2:]]
    + [ps.Link(6, 1, 3, "payload", spread=0.06), JITTERED[0]],
    ids=repr,
)
def test_mse_of_smeared_pulses(link):
    expected = reference.mse(np.array([1, 0, 1, 1, 0]), link, "middle", order=20)
    assert ps.exact_mse("10110", link) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("ties", ["first", "middle"])
def test_the_coarse_lattice_of_bright_light_costs_under_a_thousandth(ties):
    link = ps.Link(60, 900, 3)
    expected = reference.mse(np.array([1, 0, 1, 1, 0, 1, 0]), link, ties)
    assert ps.exact_mse("1011010", link, ties=ties) == pytest.approx(expected, rel=1e-3)


@examples(10)
@given(preambles, links(most_chips=4), st.sampled_from([0.5, 1, 2.5]))
def test_slip_bound(preamble, link, window):
    expected = reference.slip_bound(np.array(preamble), link, int(window * link.chips), order=6)
    assert ps.slip_bound(preamble, link, window=window) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "link", [ps.Link(40, 1, 12), ps.Link(2, 1, 12), ps.Link(10, 0, 3, "payload")], ids=repr
)
def test_slip_bound_over_every_overlap(link):
    expected = reference.slip_bound(np.array([1, 1, 0, 1]), link, 4 * link.chips, order=5)
    assert ps.slip_bound("1101", link) == pytest.approx(expected, rel=2e-4, abs=0)
