"""On any payload, the core follows the clock and gives soft bits as the plain tracker does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from effort import examples
from photonsync.reference import tracking as reference
from receive.payloads import PREAMBLE, random_bits, receive, send

seeds = st.integers(0, 2**32)
levels = st.builds(reference.Levels, st.floats(3, 8), st.floats(0.05, 1))
clocks = st.floats(-200, 200)


def boundaries_of(frame):
    places = np.arange(frame.payload.size + 1)
    samples = np.linspace(0, frame.payload.size, frame.clock_phase.size)
    return frame.start + len(PREAMBLE) + places + np.interp(places, samples, frame.clock_phase)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@given(levels, st.integers(0, 40))
def test_a_soft_bit_is_the_ratio_of_two_poisson_chances(levels, count):
    off, on = stats.poisson.logpmf(count, [levels.background, sum(levels)])
    assert reference.soft_bits(count, levels) == pytest.approx(off - on, abs=1e-9)


@examples(8)
@given(levels, clocks, st.sampled_from([0, 0.001]), st.integers(2000, 4000), seeds)
def test_both_trackers_find_the_true_boundaries(levels, ppm, walk, size, seed):
    sent = send(random_bits(size, seed), **levels._asdict(), ppm=ppm, walk=walk, seed=seed)
    frame = receive(sent)
    guess = reference.Levels(frame.signal, max(frame.background, 0.01))
    plain = reference.track(sent.tags / 1e6, frame.start + len(PREAMBLE), size, guess)

    # Not tracking would leave 0.25 to 0.5 symbol at 200 ppm. The walk itself strays by 0.06.
    within = 0.04 if walk else 0.02
    assert rms(plain.boundaries - sent.boundaries) < within
    assert rms(boundaries_of(frame) - sent.boundaries) < within
    assert frame.clock_ppm == pytest.approx(plain.clock_ppm, abs=0.1 / size * 1e6)
    assert np.mean(frame.bits != (plain.llr < 0)) < 0.05


@examples(15)
@given(levels, clocks, st.integers(6000, 20_000), seeds)
def test_counts_and_soft_bits_follow_from_the_boundaries(levels, ppm, size, seed):
    sent = send(random_bits(size, seed), **levels._asdict(), ppm=ppm, seed=seed)
    frame = receive(sent)
    counts = reference.count_symbols(sent.tags / 1e6, boundaries_of(frame))
    assert np.mean(frame.payload != counts) < 0.01

    # The core's levels also draw on the preamble, and are fitted anew every 8,192 symbols.
    llr = reference.soft_bits(frame.payload, reference.fit_levels(frame.payload, levels))
    assert rms(frame.llr - llr) < 0.1 * rms(llr)
    assert np.array_equal(frame.bits, frame.llr < 0)
