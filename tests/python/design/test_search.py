import functools
import math
import re

import numpy as np
import pytest
from hypothesis import Phase, assume, given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from photonsync import _core
from photonsync.reference import search as reference

design = functools.partial(ps.design, compare=False, max_miss=1)
BRIGHT = ps.Link(30, 1, 10)


def worse_bound(preamble, link):
    return max(ps.slip_bound(preamble, link.replace(surround=s)) for s in ("dark", "payload"))


@pytest.mark.parametrize(("length", "edges"), [(128, 120), (256, 248)])
def test_edges_at_the_papers_settings(length, edges):
    best = ps.design(length, compare=False)
    assert best.miss_rate <= 1e-4
    assert len(best.preamble) == length
    assert best.edges == best.preamble.edges >= edges
    assert worse_bound(best.preamble, ps.Link()) <= 1e-8
    assert best.slip_bound == ps.slip_bound(best.preamble)
    assert best.mse == ps.exact_mse(best.preamble)


def test_few_chips_need_more_doubled_symbols_and_get_them():
    link = ps.Link(chips=10)
    best = design(128, link)
    assert worse_bound(best.preamble, link) <= 1e-8
    assert 112 <= best.edges < 120


def test_one_seed_gives_one_result():
    """The length is one at which many preambles are about as good, so that seeds differ."""
    first, again, other = (design(96, max_slip=1e-3, seed=seed).bits for seed in (5, 5, 6))
    assert first == again != other


@examples(6, phases=[Phase.generate])
@given(
    st.integers(2, 7),
    st.builds(ps.Link, st.floats(10, 60), st.floats(0, 3), st.integers(5, 10)),
    st.floats(0, 1),
    st.sampled_from([None, None, 2]),
)
def test_short_lengths_equal_exhaustive_search(length, link, looseness, max_run):
    def bound(bits, surround):
        return ps.slip_bound(bits, link.replace(surround=surround))

    # A budget that binds: between the bounds of two sequences, one safe and one not.
    safe = worse_bound(np.resize([1, 1, 0, 0, 1, 0, 1, 1], length), link)
    max_slip = min(
        1.0, 1.001 * safe * max(worse_bound(ps.alternating(length), link) / safe, 1) ** looseness
    )
    expected = reference.exhaustive(
        length, lambda bits: ps.exact_mse(bits, link), bound, max_slip, max_run
    )
    assume(expected is not None)
    best = design(length, link, max_slip=max_slip, max_run=max_run)
    assert best.mse == pytest.approx(ps.exact_mse(expected, link), rel=1e-8)
    assert worse_bound(best.preamble, link) <= max_slip


@pytest.mark.parametrize("method", ["search", "sandwich"])
def test_max_run(method):
    link = ps.Link(chips=20)
    best = design(64, link, method=method, max_run=2, max_slip=1e-3)
    assert reference.longest_run(np.array(best.preamble)) == best.longest_run == 2
    assert worse_bound(best.preamble, link) <= 1e-3


def test_target_rms_finds_the_shortest():
    link = ps.Link(30, 1, 30)
    best = design(None, link, max_slip=0.5, target_rms=0.014)
    assert best.rms <= 0.014
    assert design(best.length - 1, link, max_slip=0.5).rms > 0.014


def test_a_target_may_be_a_time_if_the_link_has_a_rate():
    best = design(None, ps.Link(30, 1, 30, symbol_rate="2MHz"), max_slip=0.5, target_rms="7ns")
    assert best.settings.target_rms == pytest.approx(0.014)
    with pytest.raises(ps.InputError, match=r"symbol.rate"):
        design(target_rms="7ns")


def test_a_target_below_the_chips_resolution_asks_for_chips():
    with pytest.raises(ps.InputError, match="at least 500 chips"):
        design(target_rms=0.001)


def test_no_advice_passes_the_limit_on_chips():
    with pytest.raises(ps.InputError, match=r"most chips, 100,000, need a target_rms of 5e-06"):
        design(target_rms=1e-9)


def test_a_budget_out_of_reach_names_the_best_bound_and_a_length_that_works():
    with pytest.raises(ps.InputError) as error:
        design(20, BRIGHT, max_slip=1e-6)
    bound, length = re.search(r"bound is (\S+)\. Length (\d+) works", str(error.value)).groups()
    assert 1e-6 < float(bound) < 1e-2
    assert worse_bound(design(int(length), BRIGHT, max_slip=1e-6).preamble, BRIGHT) <= 1e-6


def test_under_smear_it_beats_the_ideal_design_and_an_m_sequence():
    link = ps.Link(100, 1, 8, jitter=0.7)
    best = design(15, link, max_slip=0.5)
    ideal = design(15, link.replace(jitter=0), max_slip=0.5)
    assert best.edges < ideal.edges
    own, *others = (
        ps.simulate(preamble, link, trials=10_000, window=4)
        for preamble in (best.preamble, ideal.preamble, ps.m_sequence(4))
    )
    for other in others:
        assert own.mse < other.mse + 2 * math.hypot(own.mse_stderr, other.mse_stderr)
    assert own.mse < 0.8 * others[0].mse


@pytest.mark.parametrize(("length", "signal", "jitter"), [(56, 20, 0.25), (600, 10, 0.15)])
def test_under_smear_a_quick_search_meets_a_budget_that_random_bits_meet(length, signal, jitter):
    """Quick searches choose the length for a target, and name the lengths in advice."""
    link = ps.Link(signal, 1, 20, jitter=jitter)
    assert worse_bound(ps.random_preamble(length, 0), link) <= 1e-8
    bits = _core.search.search(length, link, 1e-8, length, 0, True, None)
    assert worse_bound(bits, link) <= 1e-8


def test_fading_is_averaged_over():
    link = ps.Link(15, 1, 8, fading=0.5)
    best = design(17, link, max_slip=0.1)
    found = ps.simulate(best.preamble, link, trials=40_000)
    steady = ps.slip_bound(best.preamble, link.replace(fading=0))
    assert steady < found.slips / found.trials < best.slip_bound <= 0.1
    assert found.mse == pytest.approx(best.mse, rel=0.05)


def test_dead_time_is_designed_for_and_its_figures_are_marked():
    link = BRIGHT.replace(dead_time=0.1)
    with pytest.warns(ps.PhotonsyncWarning, match="dead_time.*estimates"):
        best = ps.design(10, link, max_slip=0.5, max_miss=1)
    assert not best.exact
    assert best.simulated_mse > 0
    assert best.mse > design(10, BRIGHT, max_slip=0.5).mse


@pytest.mark.parametrize(
    "arguments",
    [
        {"length": 1},
        {"length": 4097},
        {"length": 64, "target_rms": 0.01},
        {"target_rms": 0},
        {"max_slip": 0},
        {"max_slip": 2},
        {"max_slip": math.nan},
        {"max_miss": 0},
        {"max_miss": 2},
        {"false_alarm": 0},
        {"max_run": 0},
        {"method": "best"},
        {"seed": -1},
        {"link": ps.Link(100, 100, dead_time=0.5, paralysable=True)},
    ],
    ids=str,
)
def test_bad_arguments(arguments):
    with pytest.raises(ps.InputError):
        design(**arguments)
