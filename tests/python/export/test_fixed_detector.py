"""The embedded fixed threshold against its definition, and against the host's receiver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from known import A, B
from photonsync import _core


def defined_starts(counts, preamble, chips, threshold):
    """The highest peak is a frame, whatever overlaps it is not, and so on down."""
    span = len(preamble) * chips
    padded = np.pad(counts.astype(np.int64), (span - 1, span))
    values = np.correlate(padded, np.repeat(2 * np.asarray(preamble) - 1, chips))
    lags = np.arange(len(values)) - (span - 1)
    free, starts = values >= threshold, []
    for ahead in range(1, chips // 2 + 1):  # a shoulder is no peak
        free[:-ahead] &= values[:-ahead] >= values[ahead:]
    while free.any():
        first = lags[free & (values == values[free].max())][0]
        starts.append(2 * first)
        free &= abs(lags - first) >= span - (chips + 1) // 2
    return sorted(s for s in starts if -chips <= s <= 2 * (len(counts) - span) + chips)


def embedded_starts(made, preamble, link, ties="middle", counts=slice(None)):
    threshold = ps.export(preamble, link, fixed_threshold=True).threshold
    values = made.values[counts].astype(np.uint16)
    return _core.embedded.detect(values, preamble, link.chips, threshold, ties) / (2 * link.chips)


@examples(200)
@given(
    bits=st.text("01", min_size=12, max_size=40).filter(lambda bits: "1" in bits),
    chips=st.integers(1, 9),
    rate=st.sampled_from([0.1, 2, 20_000]),
    share=st.floats(0.2, 1),
    seed=st.integers(0, 2**32),
)
def test_frames_are_the_greedy_choice_among_the_peaks(bits, chips, rate, share, seed):
    preamble, random = ps.Preamble(bits), np.random.default_rng(seed)
    counts = random.poisson(rate * random.integers(0, 3, 300).repeat(chips)).astype(np.uint16)
    threshold = max(1, round(share * int(ps.correlate(counts, preamble, chips=chips).max())))
    found = _core.embedded.detect(counts, preamble, chips, threshold, "first")
    assert found.tolist() == defined_starts(counts, preamble, chips, threshold)


@pytest.mark.parametrize("ties", ["middle", "first"])
@pytest.mark.parametrize("preamble", [A, B, ps.m_sequence(7)], ids=["A", "B", "m"])
@pytest.mark.parametrize(
    ("link", "traffic"),
    [
        (ps.Link(), {}),
        (ps.Link(chips=25), {"gap": 0}),
        (ps.Link(chips=25), {"gap": 0, "payload": 10}),
        (ps.Link(chips=16, surround="payload"), {"gap": 70}),
        (ps.Link(4, 0, chips=33), {"payload": 200}),
        (ps.Link(50_000, 300, chips=10, surround="payload"), {"gap": 3}),
        (ps.Link(10, chips=20, jitter=0.03, spread=0.05, dead_time=0.01), {"payload": 100}),
    ],
    ids=["paper", "back to back", "short payload", "payload", "no background", "bright", "real"],
)
def test_starts_are_those_of_the_host(preamble, link, traffic, ties):
    made = ps.generate(preamble, link, frames=40, seed=1, **traffic)
    host = ps.detect(made.capture, preamble, chips=link.chips, estimator="correlation", ties=ties)
    found = embedded_starts(made, preamble, link, ties)
    np.testing.assert_allclose(found, made.starts, atol=0.25, rtol=0)
    np.testing.assert_allclose(found, [frame.start for frame in host], atol=1e-9, rtol=0)


@pytest.mark.parametrize("preamble", [A, B], ids=["A", "B"])
@pytest.mark.parametrize("cut", [0, 1, 2, 3, 10, 31, 64, 127])
def test_a_preamble_cut_by_either_end_is_left_out(preamble, cut):
    link = ps.Link(20, chips=10)
    made = ps.generate(preamble, link, frames=3, gap=0, margin=0, offset=0, seed=cut)
    found = embedded_starts(made, preamble, link, counts=slice(10 * cut, 10 * (3 * 128 - cut)))
    np.testing.assert_allclose(found + cut, [128] if cut else [0, 128, 256], atol=0.1, rtol=0)


def test_a_start_differs_from_the_hosts_only_where_a_side_peak_is_higher():
    preamble, link = ps.sandwich(128, 0.92), ps.Link(6, 1, 10, surround="payload")
    made = ps.generate(preamble, link, frames=1500, seed=3)
    found = embedded_starts(made, preamble, link, "first")
    host = ps.detect(made.capture, preamble, chips=10, estimator="correlation", ties="first").starts
    host = host[np.abs(host - found[:, None]).argmin(axis=1)]
    differ = (abs(host - found) > 1e-9) & (abs(host - found) < 64)
    assert differ.any()
    assert (abs(host - found)[differ] > 1.5).all()
    values = ps.correlate(made.values, preamble, chips=10)
    own, other = (values[np.rint(10 * each[differ]).astype(int)] for each in (found, host))
    assert (own >= other).all()
