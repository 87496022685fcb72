"""Exact figures against the chip-by-chip reference, where the core takes its shortcuts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from photonsync.reference import analysis as reference

preambles = st.text("01", min_size=2, max_size=6).filter(lambda bits: "1" in bits).map(ps.Preamble)
jitters = st.floats(0.02, 0.25)
spreads = st.floats(0.02, 0.25)
responses = st.builds(
    ps.ImpulseResponse, st.floats(0.05, 0.2), st.lists(st.integers(1, 9), min_size=1, max_size=3)
)
smears = st.one_of(
    st.fixed_dictionaries({"jitter": jitters}),
    st.fixed_dictionaries({"spread": spreads | responses}),
    st.fixed_dictionaries({"jitter": jitters, "spread": spreads | responses}),
)


def links(impairments, chips, surrounds=("dark", "payload")):
    return st.builds(
        lambda impaired, **fields: ps.Link(**fields, **impaired),
        impairments,
        signal=st.floats(0.5, 20),
        background=st.just(0) | st.floats(0.05, 3),
        chips=chips,
        surround=st.sampled_from(surrounds),
    )


@examples(25)
@given(preambles, links(smears, st.integers(1, 6)), st.integers(-20, 20), st.floats(-0.5, 0.5))
def test_moments_under_jitter_and_spread(preamble, link, lag, offset):
    found = ps.correlation_moments(preamble, link, lags=[lag], offset=offset / link.chips)
    expected = reference.moments(np.array(preamble), link, lag, 0, offset)
    # The reference sums over the jitter in steps of 0.008 of its RMS.
    assert np.r_[found.mean, found.variance, found.covariance] == pytest.approx(expected, abs=2e-4)


@examples(6)
@given(preambles, links(smears, st.integers(1, 5), ["dark"]), st.sampled_from(["first", "middle"]))
def test_mse_under_jitter_and_spread(preamble, link, ties):
    expected = reference.mse(np.array(preamble), link, ties, order=10)
    assert ps.exact_mse(preamble, link, ties=ties) == pytest.approx(expected, rel=1e-3)


@examples(5)
@given(preambles, links(smears, st.integers(2, 10), ["dark"]))
def test_slip_bound_under_jitter_and_spread(preamble, link):
    expected = reference.slip_bound(np.array(preamble), link, link.chips)
    assert ps.slip_bound(preamble, link, window=1) == pytest.approx(expected, rel=2e-3, abs=0)


# From 8 chips up the core averages over the offset with a fixed rule, and sums the lags between
# its landmarks along a parabola.
@examples(8)
@given(
    preambles,
    links(st.sampled_from([{}, {"extinction": 0.2}, {"clock_ppm": 9000}]), st.integers(8, 40)),
    st.sampled_from([0.75, 1, 2.5]),
)
def test_slip_bound_from_eight_chips_up(preamble, link, window):
    link = link if link.chips * window < 20 else link.replace(surround="dark")  # for speed
    expected = reference.slip_bound(np.array(preamble), link, int(window * link.chips), order=3)
    assert ps.slip_bound(preamble, link, window=window) == pytest.approx(expected, rel=5e-3, abs=0)
