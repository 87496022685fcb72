"""What design promises, detect delivers."""

import functools
import re
import warnings

import numpy as np
import pytest
from hypothesis import Phase, given
from hypothesis import strategies as st
from scipy.stats import poisson

import photonsync as ps
from effort import examples

design = functools.partial(ps.design, compare=False)
BRIGHT = ps.Link(30, 1, 10)


def count_misses(best, frames):
    link = best.link.replace(surround="payload")
    made = ps.generate(best.preamble, link, frames=frames, gap=64, seed=7)
    found = ps.detect(made.capture, best.preamble, link, false_alarm=best.settings.false_alarm)
    starts = np.sort([-np.inf, *found.starts, np.inf])
    following = starts[np.searchsorted(starts, made.starts - 0.5)]
    return int((following >= made.starts + 0.5).sum())


def assert_found_as_often_as_it_says(best, frames=1500):
    """Within the factor of 1.5 that the docs promise, at the level of four standard errors."""
    missed, expected = count_misses(best, frames), frames * best.miss_rate
    assert poisson.ppf(3e-5, expected / 1.5) <= missed <= poisson.isf(3e-5, 1.5 * expected + 1e-3)


@examples(4, phases=[Phase.generate])
@given(
    link=st.builds(ps.Link, st.floats(7, 40), st.floats(0, 2), st.integers(6, 12)),
    impairment=st.sampled_from([{}, {"extinction": 0.05}, {"fading": 0.1}, {"clock_ppm": 500}]),
    size=st.sampled_from([{"length": 48}, {"target_rms": 0.1}, {"target_rms": 0.05}]),
    max_slip=st.sampled_from([0.3, 1e-3]),
    max_miss=st.sampled_from([0.01, 0.2, None]),
    false_alarm=st.sampled_from([1e-9, 1e-6]),
)
def test_a_design_without_a_warning_is_found_as_often_as_it_says(
    link, impairment, size, max_slip, max_miss, false_alarm
):
    budgets = {"max_slip": max_slip, "max_miss": max_miss, "false_alarm": false_alarm}
    try:
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            best = design(link=link.replace(**impairment), **size, **budgets)
    except ps.InputError:
        assert "length" in size  # a target always has some length on these links
        return
    assert bool(warned) == (best.miss_rate > (max_miss or 1e-4))
    assert_found_as_often_as_it_says(best)


def test_a_loose_target_in_bright_light_gives_a_preamble_that_is_found():
    best = design(None, ps.Link(20), target_rms=0.02)
    assert best.miss_rate <= 1e-4
    assert count_misses(best, 1000) <= 2


def test_a_target_is_lengthened_until_the_receiver_finds_it():
    timed, found = (
        design(None, BRIGHT, target_rms=0.05, max_slip=1e-3, max_miss=budget)
        for budget in (1, None)
    )
    assert (timed.miss_rate, found.miss_rate <= 1e-4) == (1, True)
    assert found.length > timed.length
    assert_found_as_often_as_it_says(found)


@pytest.mark.parametrize(
    ("length", "link", "words"),
    [(24, BRIGHT, "detect refuses"), (44, ps.Link(8, 1, 10), "detect will miss 0.")],
)
def test_a_length_too_short_warns_and_names_one_that_works(length, link, words):
    with pytest.warns(ps.PhotonsyncWarning, match=words) as warned:
        assert design(length, link, max_slip=1e-3).miss_rate > 0.01
    longer = int(re.search(r"Length (\d+) works", str(warned[0].message))[1])
    assert design(longer, link, max_slip=1e-3, max_miss=1e-4).miss_rate <= 1e-4


def test_it_is_an_error_only_if_the_budget_was_given(cli):
    line = ("design", "--length", 24, "--signal", 30, "--chips", 10, "--max-slip", 1e-3)
    warned, refused = cli(*line), cli(*line, "--max-miss", 1e-4)
    assert (warned.status, refused.status, refused.out) == (0, 2, "")
    assert "works" in warned.err
    assert "works" in refused.err
    assert cli(*line, "--false-alarm", 1e-4, "--max-miss", 0.05).err == ""


def test_a_lax_slip_budget_is_tightened_where_slips_are_the_misses():
    link, settings = ps.Link(12, 1, 10), {"max_slip": 0.9}
    lax, tight = (design(64, link, max_miss=budget, **settings) for budget in (1, 1e-5))
    assert tight.miss_rate <= 1e-5 < lax.miss_rate
    assert tight.slip_bound < lax.slip_bound
