"""A file of format version 1, as release 0.1.0 wrote it. Never write it again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import photonsync as ps
from photonsync._simulate.experiment import Experiment
from photonsync._simulate.tally import Tally
from photonsync._sweep.columns import PARAMETERS
from photonsync._sweep.reader import read_rows
from photonsync._sweep.record import Record

SAVED = Path(__file__).parents[1] / "saved" / "sweep-v1.csv"
GRID = {
    "length": 32,
    "alpha": 0.5,
    "preamble": {"=mine, λ": "0xAA5A"},
    "signal": [3, 30],
    "chips": 8,
    "dead_time": [0, 0.01],
    "window": 4,
    "seed": 11,
}


def test_it_opens():
    table = ps.read_sweep(SAVED)
    assert list(table.label.fillna("")) == [""] * 4 + ["=mine, λ"] * 4
    assert list(table.stop) == ["trials"] * 7 + ["unfinished"]
    assert list(table.trials) == [2000] * 7 + [500]
    assert (table.slips[0], table.mse[0]) == (62, 0.004255072664030551)


def test_it_plots():
    axes = ps.plot.sweep_curves(SAVED, "signal")
    kinds = {"simulated", "unfinished", "exact", "bound", "slips"}
    assert {line.get_gid() for line in axes.lines} == kinds


def test_it_resumes(shuffler, path):
    shutil.copy(SAVED, path)
    with shuffler() as executor:
        resumed = ps.sweep(GRID, trials=2500, output=path, executor=executor)
    assert executor.trials == 7 * 500 + 1500  # 500 more wait in the last row's state
    assert set(resumed.stop) == {"trials"}


def tallies(path):
    """Each point's stored blocks, by their first trial."""
    found = {}
    for row in read_rows(path):
        record = Record(None, row["point"])
        record.restore(row)
        found[row["point"]] = {0: record.tally, **record.ahead}
    return found


SECOND = {"length": 32, "signal": 3, "chips": 8, "window": 4, "seed": 11}


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("sweep-v1.csv", GRID),
        ("sweep-v2-stream2.csv", SECOND | {"jitter": [0, 0.05], "dead_time": [0, 0.1]}),
    ],
)
def test_a_point_keeps_its_trials_and_adds_those_of_the_other_numbers(path, name, grid):
    shutil.copy(SAVED.with_name(name), path)
    before = tallies(path)
    for trials in (0, 2100, 2200):
        table = ps.sweep(grid, trials=trials, exact=False, output=path)
    after = tallies(path)
    assert set(table.point) == set(before)
    for row in table.itertuples():
        link = ps.Link(row.signal, chips=8, jitter=row.jitter, dead_time=row.dead_time)
        today, total = Experiment.of(row.preamble, link, seed=11, window=4), Tally()
        for first, block in [*sorted(before[row.point].items()), (2200, Tally())]:
            total += today.tally(total.trials, first - total.trials) + block
        assert after[row.point] == {0: total}


def test_its_other_points_are_kept_with_the_defaults_of_newer_columns(path):
    shutil.copy(SAVED, path)
    ps.sweep(GRID, signal=7, trials=0, exact=False, output=path)
    table = ps.read_sweep(path)
    assert_frame_equal(table[:8], ps.read_sweep(SAVED))
    for name, column in PARAMETERS.items():
        assert column.since == 1 or table[name].nunique(dropna=False) == 1


def test_it_can_be_joined_to_a_newer_file(path):
    ps.sweep(GRID, signal=7, trials=0, exact=False, output=path)
    path.write_bytes(path.read_bytes() + without(["fading", "note"]).encode())
    assert_frame_equal(ps.read_sweep(path)[4:].reset_index(drop=True), ps.read_sweep(SAVED))


def without(names):
    cells = pd.read_csv(SAVED, dtype=str, keep_default_na=False)
    return cells.drop(columns=names).to_csv(index=False)


def test_it_resumes_with_fewer_columns(shuffler, path):
    path.write_bytes(without(["extinction", "ties", "mse_all", "note"]).encode())
    with shuffler() as executor:
        ps.sweep(GRID, signal=3, trials=2000, output=path, executor=executor)
    assert executor.trials == 0
    table = ps.read_sweep(path)
    assert (len(table), set(table.extinction), set(table.ties)) == (8, {0}, {"middle"})


def test_a_deleted_setting_is_not_taken_for_its_default(path):
    path.write_bytes(without(["dead_time"]).encode())
    assert list(ps.read_sweep(path).dead_time.fillna(-1)) == [0, -1] * 4


def test_it_does_not_resume_without_its_state(path):
    path.write_bytes(before := without(["state"]).encode())
    with pytest.raises(ps.InputError, match="lacks one of the columns"):
        ps.sweep(GRID, output=path)
    assert path.read_bytes() == before
