import functools
import re

import pytest

import photonsync as ps

design = functools.partial(ps.design, method="sandwich", compare=False, max_miss=1)


def middle_of(best):
    middle = 2 * round(best.alpha * best.length / 2)
    left = (best.length - middle) // 2
    return best.bits[left : left + middle]


def test_it_keeps_the_papers_alpha_and_every_seed_meets_the_budget():
    designs = [design(128, seed=seed) for seed in range(3)]
    assert len({each.bits for each in designs}) == 3
    for best in designs:
        assert best.alpha == best.alpha_threshold == pytest.approx(0.7065, abs=2e-4)
        assert best.mse < best.mse_bound == ps.ensemble.mse_bound(128, best.alpha)
        assert middle_of(best) == "10" * 45
        assert ps.slip_bound(best.preamble) <= 1e-8
        assert ps.slip_bound(best.preamble, ps.Link(surround="payload")) <= 1e-8


@pytest.mark.parametrize("length", range(130, 134))
def test_the_middle_is_never_rounded_past_the_threshold(length):
    best = design(length, ps.Link(chips=20))
    assert len(middle_of(best)) <= best.alpha_threshold * length
    assert set(middle_of(best)[::2]) == {"1"}


def test_without_an_alpha_it_gives_the_shortest_length():
    link = ps.Link(chips=20)
    with pytest.raises(ps.InputError, match="no alpha") as error:
        design(40, link)
    shortest = int(re.search(r"shortest length that works is (\d+)", str(error.value))[1])
    with pytest.warns(ps.PhotonsyncWarning, match="both surrounds"):
        assert design(shortest, link).slip_bound <= 1e-8
    with pytest.raises(ps.InputError):
        design(shortest - 1, link)


def test_target_rms():
    assert 0.0175 < design(None, ps.Link(chips=20), target_rms=0.018, max_slip=1e-4).rms <= 0.018


def test_smear_is_in_the_figures_though_not_in_alpha():
    link = ps.Link(20, 1, 10, jitter=0.05)
    with pytest.warns(ps.PhotonsyncWarning, match="jitter"):
        best = design(48, link, max_slip=1e-3)
    assert best.mse == ps.exact_mse(best.preamble, link)
