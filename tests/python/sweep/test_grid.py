import numpy as np
import pandas as pd
import pytest

import photonsync as ps
from known import A, B
from photonsync._sweep.axes import axis


def theory(*grid, **settings):
    return ps.sweep(*grid, **{"trials": 0, "exact": False} | settings)


@pytest.mark.parametrize(
    ("name", "given", "values"),
    [
        ("signal", "2, 5,1e1", [2, 5, 10]),
        ("signal", np.array([5, 2, 5]), [5, 2]),
        ("alpha", "0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("alpha", [np.linspace(0, 0.95, 20)[3], "0.15"], [0.15]),
        ("clock_ppm", "-0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ("background", "0,0.01:1:3:log", [0, 0.01, 0.1, 1]),
        ("length", "32:256:4:log", [32, 64, 128, 256]),
        ("chips", "1:3:9", [1, 2, 3]),
        ("seed", str(2**64 - 1), [2**64 - 1]),
        ("jitter", "0:50ns:3", [0, 0.025, 0.05]),
        ("paralysable", "no,yes", [False, True]),
    ],
)
def test_values(name, given, values):
    assert axis(name, given, symbol_rate=1e6) == values


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"signal": "2,,5"}, "signal is ''"),
        ({"signal": "1:5"}, "start:stop:count"),
        ({"signal": "1:5:0.5"}, "the count in the range"),
        ({"signal": "0:5:3:log"}, "above 0 at both ends"),
        ({"signal": "nan"}, "finite"),
        ({"signal": []}, "one value or more"),
        ({"signal": [5, -1]}, "signal is -1"),
        ({"signals": 5}, "did you mean signal"),
        ({"alpha": 1.5}, "alpha is 1.5"),
        ({"length": 1}, "length is 1"),
        ({"jitter": "50ns"}, "symbol rate"),
        ({"family": "golden"}, "family is 'golden'"),
        ({"family": "random", "alpha": 0.5}, "only for the family sandwich"),
        ({"max_slip": 1e-6}, "only for the family search"),
        ({"family": "m-sequence", "length": 100}, "63 or 127"),
        ({"family": "barker", "length": 12}, "Barker"),
        ({"family": "search", "length": 5000}, "4,096"),
        ({"estimator": "best"}, "estimator is 'best'"),
        ({"ties": "last"}, "ties is 'last'"),
        ({"window": -1}, "window is -1"),
        ({"window": 0.1, "chips": [100, 4]}, "at least one chip"),
        ({"seed": -1}, "seed is -1"),
        ({"trials": -1}, "trials is -1"),
        ({"precision": 0.1}, "need trials"),
        ({"exact": "no"}, "exact is 'no'"),
        ({"workers": 0}, "workers is 0"),
        ({"executor": "dask"}, "concurrent.futures"),
        ({"preamble": {"two\nlines": A}}, "one line"),
        (dict.fromkeys(["signal", "background", "jitter"], "0.1:1:10000"), "fewer values"),
    ],
)
def test_bad_settings_are_refused_before_the_file_is_made(settings, message, path):
    with pytest.raises(ps.InputError, match=message):
        theory(output=path, **settings)
    assert not list(path.parent.iterdir())


def test_trials_that_do_not_fit_in_memory_are_refused_at_once(path, monkeypatch):
    monkeypatch.setattr("photonsync._support.checks._memory_limit", lambda: 2e9)
    with pytest.raises(ps.InputError, match="one trial needs"):
        theory(length=[32, 65536], chips=100_000, estimator="bayes", trials=1, output=path)
    with pytest.raises(ps.InputError, match="fewer workers"):
        theory(length=[32, 4096], chips=1000, trials=1, workers=4000, output=path)
    assert not list(path.parent.iterdir())


def test_each_family_gives_its_own_preamble():
    families = "sandwich,random,alternating,m-sequence,gold"
    table = theory(family=families, length=32, alpha=[0.25, 0.5], seed=3)
    assert [ps.Preamble(bits) for bits in table.preamble] == [
        ps.sandwich(32, 0.25, 3),
        ps.sandwich(32, 0.5, 3),
        ps.random_preamble(32, 3),
        ps.alternating(32),
        ps.m_sequence(5),
        ps.gold(5, 3),
    ]
    assert list(table.length) == [32, 32, 32, 32, 31, 31]
    assert list(table.mse_bound.notna()) == [True] * 3 + [False] * 3


def test_search_designs_for_each_link():
    table = theory(family="search", length=16, signal=[12, 60], chips=8, max_slip=0.05)
    best = ps.design(16, ps.Link(60, chips=8), max_slip=0.05, max_miss=1, compare=False)
    assert list(table.preamble == best.preamble.bits) == [False, True]


def test_given_preambles():
    assert list(theory(preamble={"A": A, "B": B.bits}).label) == ["A", "B"]
    assert list(theory(preamble=[A, B]).preamble) == [A.bits, B.bits]
    assert list(theory(preamble=[1, 0, 1]).preamble) == ["101"]
    assert list(theory(preamble=A, alpha=0.5).family) == ["sandwich", "given"]


def test_any_field_of_the_link_varies_over_a_base_link():
    table = theory(link=ps.Link(background=3), dead_time=[0, 0.1], paralysable=[False, True])
    assert list(table.dead_time) == [0, 0, 0.1, 0.1]
    assert list(table.paralysable) == [False, True, False, True]
    assert set(table.background) == {3}


def test_signal_is_shared_among_detectors():
    pair = [ps.Photodetector(3, 1), ps.Photodetector(1, 1, 0.05)]
    table = theory(detectors=[[], pair], signal=[4, 8])
    assert list(table.signal) == [4, 8, 4, 8]
    assert list(table.detectors.fillna("")) == ["", ""] + ["[75% 50%] [25% 50% 0.05]"] * 2


def test_impulse_responses_are_distinct_points():
    table = theory(spread=[0.1, *(ps.ImpulseResponse(0.1, [1, w]) for w in (1, 2))])
    assert table.point.nunique() == 3
    assert table.impulse_response.nunique() == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_toml_grid(tmp_path, encoding):
    (tmp_path / "mine.txt").write_text(A.bits)
    lines = [
        "version = 1",
        "length = [32, 64]",
        'alpha = "0:0.5:2"',
        'preamble = {mine = "mine.txt", short = "0xA5"}',
        "symbol_rate = 1e6",
        'jitter = "20ns"',
        "detectors = [{signal = 2, background = 1}, {signal = 3, background = 0}]",
        "trials = 1_000",
    ]
    (tmp_path / "grid.toml").write_bytes("\r\n".join(lines).encode(encoding))
    expected = theory(
        length=[32, 64],
        alpha=[0, 0.5],
        preamble={"mine": A, "short": "0xA5"},
        jitter=0.02,
        detectors=[ps.Photodetector(2, 1), ps.Photodetector(3, 0)],
    )
    pd.testing.assert_frame_equal(theory(tmp_path / "grid.toml"), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "sets nothing"),
        ("alpha = 0:1:5", "not TOML.*line 1"),
        ("lenght = 64", "did you mean length"),
        ("scheduler = 'anywhere'", "not one of a grid's settings"),
        ("version = 2", "upgrade"),
        ("version = '1'", "version in .* is '1'"),
        ("preamble = 1010", "in quotes"),
        ("preamble = 'gone.json'", "no preamble file"),
        ("[link]\nsignal = 4", "name of a link file"),
        ("[signal]\nfrom = 4", "flat list"),
        ("signal = 2020-01-01", "a number"),
        ("detectors = [1]", "a detector is 1"),
    ],
)
def test_bad_toml(tmp_path, text, message):
    (tmp_path / "grid.toml").write_text(text)
    with pytest.raises(ps.InputError, match=message):
        theory(tmp_path / "grid.toml")
