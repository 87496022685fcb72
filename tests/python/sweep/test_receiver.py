"""Sweeps through the whole receiver."""

import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import photonsync as ps
from known import B

SAVED = Path(__file__).parents[1] / "saved" / "sweep-v2.csv"
GRID = {"preamble": B, "chips": 10, "signal": [2, 6], "receiver": True, "payload": 40}


def test_a_point_is_what_simulate_gives_however_it_was_resumed(path):
    ps.sweep(GRID, trials=70, output=path)
    table = ps.sweep(GRID, trials=200, output=path, exact=True)
    assert_frame_equal(table, ps.read_sweep(path))
    assert set(table.surround) == {"payload"}
    for row in table.to_dict("records"):
        link = ps.Link(row["signal"], chips=10)
        found = ps.simulate(B, link, receiver=True, payload=40, trials=200).to_dict()
        assert {name: row[name] for name in found if name in row}.items() <= found.items()
        assert row["miss_predicted"] == ps.predict_misses(B, link).miss_rate


def test_a_curve_of_bit_errors_predicts_misses_when_asked_and_says_so(shuffler, path):
    grid = GRID | {"signal": 6, "payload": [0, 40]}
    quick = ps.sweep(grid, trials=10, output=path)
    assert list(quick.miss_predicted.notna()) == list(quick.note.isna()) == [True, False]
    assert "--exact" in quick.note[1]
    assert_frame_equal(quick, ps.read_sweep(path))
    with shuffler() as executor:
        whole = ps.sweep(grid, trials=10, output=path, exact=True, executor=executor)
    assert executor.trials == 0
    assert whole.note.isna().all()
    theory = ps.sweep(grid, trials=0)
    assert (
        list(whole.miss_predicted) == list(theory.miss_predicted) == [quick.miss_predicted[0]] * 2
    )


def test_the_command_says_that_it_left_the_prediction_out(cli):
    line = "sweep", "--preamble", B, "--receiver", "--payload", 40, "--trials", 10, "--workers", 1
    assert "--exact" in cli(*line).out
    assert "--exact" not in cli(*line, "--no-exact").out


def test_a_point_stops_at_a_number_of_misses():
    (row,) = ps.sweep(GRID, signal=1.5, payload=0, slips=100, exact=False).itertuples()
    assert (row.stop, row.trials) == ("slips", 1024)
    assert row.misses >= 100 > row.slips


def test_each_setting_joins_the_points_that_it_applies_to():
    table = ps.sweep(
        receiver=[False, True], window=2, false_alarm="1e-6,1e-9", trials=0, exact=False
    )
    assert list(table.receiver) == [False, True, True]
    assert list(table.estimator) == ["correlation", "bayes", "bayes"]
    assert list(table.window.fillna(0)) == [2, 0, 0]


@pytest.mark.parametrize(
    "options",
    ["--payload 10", "--false-alarm 1e-6", "--receiver --window 2", "--receiver --payload -1"],
)
def test_a_setting_that_applies_to_no_point_is_refused(cli, options):
    assert cli("sweep", "--trials", 0, *options.split()).status == 2


@pytest.mark.parametrize(
    ("y", "legend"),
    [("miss_rate", {"predicted", "no miss: upper limit"}), ("ber", {"perfect clock"})],
)
def test_a_saved_file_plots_with_its_second_curve(y, legend):
    axes = ps.plot.sweep_curves(SAVED, "signal", y)
    assert legend < {text.get_text() for text in axes.get_legend().get_texts()}
    (simulated,) = (line for line in axes.lines if line.get_gid() == "simulated")
    assert simulated.get_ydata()[0] == ps.read_sweep(SAVED)[y][0]


def test_a_saved_file_is_taken_up_whole(shuffler, path):
    shutil.copy(SAVED, path)
    with shuffler() as executor:
        table = ps.sweep(GRID, trials=100, output=path, executor=executor)
    assert executor.trials == 0
    assert_frame_equal(table, ps.read_sweep(SAVED))


@pytest.mark.parametrize("y", ["mse", "ber"])
def test_figures_of_the_frames_found_are_marked_where_some_were_missed(y):
    axes = ps.plot.sweep_curves(SAVED, "signal", y)
    assert "misses left out" in axes.get_ylabel()
    (marks,) = (line for line in axes.lines if line.get_gid() == "slips")
    assert marks.get_label().startswith("misses: up to")
    assert list(marks.get_xdata()) == list(ps.read_sweep(SAVED).query("misses > 0").signal)


def test_a_sweep_without_the_receiver_says_what_a_plot_of_misses_needs():
    with pytest.raises(ps.InputError, match="with --receiver"):
        ps.plot.sweep_curves(ps.sweep(trials=0, exact=False), "signal", "miss_rate")
