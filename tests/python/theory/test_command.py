import pytest

import photonsync as ps
from known import A


def test_json_holds_the_figures(cli):
    found = cli("analyze", A, "--ties", "first", "--slip-trials", "2e2", "--json").json
    expected = ps.analyze(A, ties="first", slip_trials=200)
    assert found == expected.to_dict()
    assert {"mse", "slip_bound", "slip_probability", "slip_stderr"} <= found.keys()


def test_text_names_the_worst_lags(cli):
    run = cli("analyze", A, "--surround", "payload", "--symbol-rate", 1e6)
    assert (run.status, run.err) == (0, "")
    assert "worst lags" in run.out
    assert "surround='payload'" in run.out


@pytest.mark.parametrize("options", [(), ("--window", 0.3), ("--signal", 1e6)], ids=str)
def test_plot(cli, tmp_path, options):
    assert cli("analyze", "1110010", *options, "--chips", 10, "--plot", "a.svg").status == 0
    drawn = (tmp_path / "a.svg").read_text()
    assert all(label in drawn for label in ("correlation", "timing error", "slip bound"))


@pytest.mark.parametrize(
    ("options", "word"),
    [
        (("--dead-time", 0.2), "simulate"),
        (("--ties", "x"), "middle"),
        (("--plot", "a.doc"), ".png"),
    ],
)
def test_bad_input(cli, options, word):
    run = cli("analyze", A, *options)
    assert (run.status, run.out) == (2, "")
    assert word in run.err
