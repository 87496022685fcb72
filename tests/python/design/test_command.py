import json

import pytest

import photonsync as ps

BUDGETS = ("--max-slip", 1e-4, "--false-alarm", 1e-4)
SMALL = ("--length", 32, "--signal", 30, "--chips", 10, *BUDGETS)


def test_the_saved_file_is_whole_and_other_commands_take_it(cli, tmp_path):
    printed = cli("design", *SMALL, "--seed", 4, "-o", "p.json", "--json").json
    saved = json.loads((tmp_path / "p.json").read_text())
    assert (saved["format"], saved["version"]) == ("photonsync.preamble", 2)
    assert {"bits": saved["bits"], **saved["figures"]} == printed
    assert ps.read_link(tmp_path / "p.json") == ps.Link(30, 1, 10)
    assert (saved["settings"]["seed"], saved["settings"]["max_slip"]) == (4, 1e-4)
    analysed = cli("analyze", "p.json", *BUDGETS[2:], "--json").json
    assert all(analysed[name] == printed[name] for name in ("mse", "slip_bound", "miss_rate"))
    again = cli("design", "--link", "p.json", *SMALL[:2], *BUDGETS, "--seed", 4, "--json").json
    assert again == printed

    assert [each["family"] for each in printed["comparison"]] == [
        "sandwich",
        "random",
        "m-sequence",
    ]
    assert all(printed["mse"] < each["mse"] for each in printed["comparison"][1:])
    bayes = ps.simulate(
        printed["bits"], ps.Link(30, 1, 10), estimator="bayes", kind="tags", trials=4000, seed=9
    )
    assert printed["bayes_mse"] == pytest.approx(bayes.mse, abs=5 * bayes.mse_stderr)


def test_text(cli):
    run = cli("design", "--method", "sandwich", "--chips", 20, "--symbol-rate", 1e6)
    assert (run.status, run.err) == (0, "")
    assert all(word in run.out for word in ("alpha", "bayes", "m-sequence", "random", "budget"))


@pytest.mark.parametrize(
    ("options", "word"),
    [
        (("--length", 5000), "4,096"),
        (("--target-rms", "5ns"), "symbol rate"),
        (("--method", "x"), "sandwich"),
        (("-o", "missing/p.json"), "folder"),
    ],
)
def test_bad_input(cli, options, word):
    run = cli("design", *options)
    assert (run.status, run.out) == (2, "")
    assert word in run.err
