"""On any frame, the Bayes timer gives the posterior of the plain likelihood."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from photonsync import _core
from photonsync.reference import timing as reference

seeds = st.integers(0, 2**32)
preambles = st.builds(ps.sandwich, st.integers(32, 64), st.floats(0, 0.8), seed=seeds)
links = st.builds(
    ps.Link,
    signal=st.floats(6, 25),
    background=st.just(0) | st.floats(0.1, 2),
    chips=st.integers(4, 150),
    surround=st.sampled_from(["dark", "payload"]),
    jitter=st.just(0) | st.floats(0.005, 0.08),
    spread=st.just(0) | st.floats(0.005, 0.1),
    clock_ppm=st.just(0) | st.floats(-5000, 5000),
)
dead_times = st.just(0) | st.floats(0.005, 0.04)


def one_frame(preamble, link, kind, seed):
    """The light, where the correlation would peak in it, and a timer."""
    light = ps.generate(preamble, link, kind=kind, seed=seed, margin=8)
    timer = _core.timing.BayesTimer(preamble, link)
    values = light.values / 1e6 if kind == "tags" else light.values
    return values, light.starts[0] + timer.peak_delay, timer


def grid_and_pulse(timing, link):
    # On sharp edges the posterior is a staircase, and a low step can be far wider than its top.
    grid = timing.start + timing.std * np.linspace(-20, 20, 300)
    return grid, reference.Pulse(link.jitter, link.spread, link.clock_ppm)


def assert_agree(core, plain):
    """The two differ in their grids, and in integrating over the rates or fitting them."""
    assert core.start == pytest.approx(plain.start, abs=0.35 * plain.std)
    assert core.std == pytest.approx(plain.std, rel=0.4)
    assert core.signal == pytest.approx(plain.signal, rel=0.1)


@examples(8)
@given(preambles, links, seeds)
def test_counts(preamble, link, seed):
    counts, peak, timer = one_frame(preamble, link, "counts", seed)
    core = timer.time_counts(counts, link.chips, peak)
    plain = reference.time_counts(counts, link.chips, preamble, *grid_and_pulse(core, link))
    assert_agree(core, plain)


@examples(6)
@given(preambles, links, dead_times, seeds)
@example(
    ps.sandwich(58, 0.25, seed=1_027_208_888),
    ps.Link(24, 0.27987166560191457, 4, "payload"),
    0,
    3319,
).via("a posterior that reaches beyond 8 std")
def test_tags(preamble, link, dead_time, seed):
    tags, peak, timer = one_frame(preamble, link.replace(dead_time=dead_time), "tags", seed)
    core = timer.time_tags(tags, peak)
    assert_agree(core, reference.time_tags(tags, preamble, *grid_and_pulse(core, link), dead_time))


@given(preambles, links, dead_times, seeds, st.floats(-1e4, 1e4))
def test_later_light_has_a_later_start_by_as_much(preamble, link, dead_time, seed, delay):
    tags, peak, timer = one_frame(preamble, link.replace(dead_time=dead_time), "tags", seed)
    early, late = timer.time_tags(tags, peak), timer.time_tags(tags + delay, peak + delay)
    assert late.start - delay == pytest.approx(early.start, abs=0.01 * early.std)
    assert late.std == pytest.approx(early.std, rel=0.01)
