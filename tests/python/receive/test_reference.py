"""The core's detection rule against the plain one."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from photonsync.reference import detection as reference
from receive.light import send

seeds = st.integers(0, 2**32 - 1)
levels = st.floats(-9, -4).map(lambda power: 10**power)
# The saddlepoint is within about a fifth of the exact chance, and the lags are searched, not all
# tried. Together they move a score by less than this.
SLACK = 0.25


def balanced(rng, length):
    return rng.permutation(np.arange(length) % 2)


@given(st.lists(st.integers(0, 6), min_size=3, max_size=10), st.data())
def test_the_reference_tail_counts_every_choice(counts, data):
    ones = data.draw(st.integers(1, len(counts) - 1))
    sums = np.array([sum(choice) for choice in itertools.combinations(counts, ones)])
    tail = reference.permutation_tail(counts, np.arange(len(counts)) < ones)
    assert tail == pytest.approx(np.mean(sums >= sum(counts[:ones])))


@given(seeds, st.integers(64, 600), levels)
def test_the_threshold(seed, length, level):
    bits = balanced(np.random.default_rng(seed), length)
    threshold = ps.Detector(bits, chips=16, false_alarm=level).threshold
    assert threshold == pytest.approx(reference.threshold(bits, level), rel=1e-4)


@examples(120)
@given(seeds, st.sampled_from([(1.2, 0.02), (1.6, 0.1), (2.8, 1), (6, 8)]), levels)
def test_a_frame_is_found_when_its_tail_passes_and_only_then(seed, rates, level):
    rng = np.random.default_rng(seed)
    bits = balanced(rng, 80)
    sent = np.r_[rng.integers(0, 2, 90), bits, rng.integers(0, 2, 90)]
    chips = send(sent, rng, signal=rates[0], background=rates[1], chips=16)[rng.integers(16) :]
    found = ps.detect(chips, bits, chips=16, false_alarm=level, estimator="correlation")

    near = reference.windows(chips, len(bits))[88 * 16 : 91 * 16]
    best = sorted(near, key=lambda counts: reference.correlation_score(counts, bits))[-6:]
    tail = max(reference.tail_score(counts, bits) for counts in best)
    if tail > found.threshold + SLACK:
        assert len(found) == 1
    for frame in found:
        assert frame.score > found.threshold
        if abs(frame.start - 89.5) < 1:
            assert tail > found.threshold - SLACK
            assert frame.score < max(tail, reference.correlation_score(best[-1], bits)) + SLACK
