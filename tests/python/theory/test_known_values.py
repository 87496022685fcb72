"""Figures that were computed independently, and laws that must hold."""

import dataclasses

import numpy as np
import pytest

import photonsync as ps
from known import A, B


@pytest.mark.parametrize(
    ("preamble", "first", "bound", "digits"),
    [(A, 4.85239e-5, 1.47e-9, 2), (B, 3.96531e-5, 1.38e-8, 2), (7, 1.20658e-4, 1.4e-15, 1)],
    ids=["A", "B", "m-sequence"],
)
def test_known_figures(preamble, first, bound, digits, isa):
    found = ps.analyze(ps.m_sequence(7) if preamble == 7 else preamble, ties="first")
    assert found.mse == pytest.approx(first, rel=1e-5)
    assert float(f"{found.slip_bound:.{digits}e}") == bound
    assert not found.slips_matter


def test_the_parts_add_up():
    found = ps.analyze(B, ties="first")
    centres = (found.error_edges[1:] + found.error_edges[:-1]) / 2
    assert found.error_probabilities.sum() == pytest.approx(1)
    assert centres @ found.error_probabilities == pytest.approx(found.bias, abs=1e-4)
    assert found.slip_risks.sum() == pytest.approx(found.slip_bound, rel=1e-12, abs=0)
    assert {each.lag for each in found.worst_lags[:2]} == {-2, 2}
    assert found.worst_lags[0].probability == found.slip_risks.max()


def test_in_bright_light_only_the_chips_limit_the_error():
    assert ps.exact_mse(A, ps.Link(1e6, 1e6)) == pytest.approx(1 / 12 / 100**2, rel=1e-3)


def test_a_narrow_window_leaves_out_the_side_peaks():
    whole = ps.analyze(B)
    within = whole.slip_risks[abs(whole.slip_lags) <= 3].sum()
    assert ps.slip_bound(B, window=3) == pytest.approx(within, rel=1e-4, abs=0)
    assert ps.slip_bound(B, window=1) < 1e-6 * within
    assert ps.slip_bound(B, window=0.4) == 0


def test_common_slips_are_pointed_out():
    with pytest.warns(ps.PhotonsyncWarning, match="slips may be common"):
        assert ps.analyze(ps.alternating(32)).slips_matter
    with pytest.warns(ps.PhotonsyncWarning, match="use more chips"):
        ps.analyze(A, ps.Link(chips=2))


HONOURED = {
    "signal": 9,
    "background": 2,
    "chips": 12,
    "surround": "payload",
    "jitter": 0.05,
    "spread": 0.05,
    "clock_ppm": 2000,
    "extinction": 0.1,
    "fading": 0.1,
    "detectors": [ps.Photodetector(6, 1), ps.Photodetector(3, 0)],
}
REFUSED = {
    "dead_time": 0.01,
    "afterpulse": 0.01,
    "duty": 0.5,
    "duty_distortion": 0.1,
    "crosstalk": 0.1,
}
QUALIFIERS = {"paralysable", "afterpulse_delay"}


def test_every_setting_of_the_link_is_honoured_or_refused():
    assert {*HONOURED, *REFUSED, *QUALIFIERS} == {f.name for f in dataclasses.fields(ps.Link)}
    link, bits = ps.Link(chips=10), "1110001001011"
    plain = np.array([ps.exact_mse(bits, link), ps.slip_bound(bits, link)])
    for name, value in HONOURED.items():
        changed = link.replace(**{name: value})
        figures = np.array([ps.exact_mse(bits, changed), ps.slip_bound(bits, changed)])
        assert (abs(figures / plain - 1) > 1e-3).all(), name
    for name, value in REFUSED.items():
        for function in (ps.analyze, ps.exact_mse, ps.slip_bound, ps.correlation_moments):
            with pytest.raises(ps.InputError, match=f"{name}.*simulate"):
                function(bits, link.replace(**{name: value}))
    with pytest.raises(ps.InputError, match="dead_time"):
        ps.analyze(bits, ps.Link(detectors=[ps.Photodetector(5, 1, 0.01)]))


@pytest.mark.parametrize(
    "arguments",
    [{"ties": "last"}, {"window": 0}, {"window": np.nan}, {"slip_trials": 1}, {"seed": -1}],
    ids=str,
)
def test_bad_arguments(arguments):
    with pytest.raises(ps.InputError):
        ps.analyze(A, **arguments)
