import csv
import multiprocessing
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import binomtest

import photonsync as ps
from known import A
from photonsync._simulate.receiver import ReceiverExperiment
from photonsync._simulate.tally import binomial_interval
from photonsync._sweep import tasks
from photonsync._sweep.columns import HEADER, format_row
from photonsync._sweep.grid import build_grid
from photonsync._sweep.job import Job
from photonsync._sweep.record import Record
from photonsync._sweep.stopping import StopRule, next_checkpoint

RULES = [{"trials": 20_001}, {"precision": 0.02}, {"slips": 100}]


def same(table, other):
    assert_frame_equal(table, other, check_exact=True)


@pytest.mark.parametrize(
    "receiver", [{}, {"ties": "first"}, {"estimator": "bayes", "kind": "tags"}], ids=str
)
def test_a_point_is_what_simulate_gives(cheap, small_blocks, receiver):
    (row,) = ps.sweep(cheap, trials=500, seed=7, **receiver).itertuples()
    link = ps.Link(signal=3, chips=8)
    direct = ps.simulate(row.preamble, link, trials=500, seed=7, window=4, **receiver)
    assert direct.slips > 0
    for name in ("trials", "slips", "mse", "mse_stderr", "mse_all"):
        assert getattr(row, name) == getattr(direct, name)


def test_theory_alone():
    drawn, given = ps.sweep(alpha=0.719, preamble=A, ties="first", trials=0).itertuples()
    assert drawn.mse_bound == pytest.approx(9.595669e-05, rel=1e-6)
    assert drawn.ensemble_slip_bound == pytest.approx(2.070949e-08, rel=1e-6)
    assert given.mse_exact == pytest.approx(4.85239e-5, rel=1e-3)
    assert given.slip_bound == pytest.approx(1.47e-9, rel=1e-2)
    assert (given.stop, given.trials) == ("theory", 0)
    assert pd.isna([given.mse_bound, given.mse, given.slips, given.slip_high]).all()


@pytest.mark.parametrize("change", [{"dead_time": 0.05}, {"estimator": "bayes"}], ids=str)
def test_theory_is_left_out_where_it_does_not_apply(cheap, change):
    (row,) = ps.sweep(cheap, trials=50, exact=True, **change).itertuples()
    assert row.mse > 0
    assert pd.isna([row.mse_bound, row.mse_exact, row.slip_bound]).all()


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_numbers_depend_neither_on_blocks_nor_on_their_order(cheap, shuffler, request, rule):
    grid = cheap | rule | {"background": [1, 2]}
    expected = ps.sweep(grid, workers=1)
    request.getfixturevalue("small_blocks")
    same(ps.sweep(grid, workers=3), expected)
    with shuffler() as executor:
        same(ps.sweep(grid, executor=executor, workers=4), expected)
    assert executor.blocks != sorted(executor.blocks)


def test_process_pool(cheap):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        same(ps.sweep(cheap, trials=3000, executor=executor), ps.sweep(cheap, trials=3000))


@pytest.mark.parametrize(
    ("rule", "is_met"),
    [
        ({"precision": 0.015}, lambda row: row.mse_stderr / row.mse <= 0.015),
        ({"slips": 150}, lambda row: row.slips >= 150),
    ],
    ids=["precision", "slips"],
)
def test_a_point_stops_at_the_first_checkpoint_that_meets_the_rule(cheap, rule, is_met):
    (row,) = ps.sweep(cheap, **rule).itertuples()
    assert is_met(row)
    assert [row.stop] == list(rule)
    before = 0
    while next_checkpoint(before) < row.trials:
        before = next_checkpoint(before)
    (short,) = ps.sweep(cheap, trials=before, **rule).itertuples()
    assert not is_met(short)
    assert (short.stop, short.trials) == ("trials", before)


def test_no_slips_give_an_upper_limit(cheap):
    (row,) = ps.sweep(cheap, signal=30, trials=1000).itertuples()
    assert (row.slips, row.slip_low) == (0, 0)
    assert row.slip_high == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert pd.isna(row.slip_rate)


@pytest.mark.parametrize(("slips", "trials"), [(0, 1), (1, 1), (3, 50), (50, 50), (7, 10**6)])
def test_binomial_interval(slips, trials):
    expected = binomtest(slips, trials).proportion_ci()
    assert binomial_interval(slips, trials) == pytest.approx(expected, rel=1e-5)


def test_only_new_work_is_done(cheap, shuffler, path):
    def run(**settings):
        with shuffler() as executor:
            return ps.sweep(cheap, output=path, executor=executor, **settings), executor

    run(trials=1500)
    assert run(trials=1500)[1].tasks == 0
    table, executor = run(trials=4000, background=[2, 1])
    assert executor.trials == 2500 + 4000
    same(table, ps.sweep(cheap, trials=4000, background=[2, 1]))
    table, executor = run(trials=100, exact=True)
    assert (executor.trials, table.trials[0]) == (0, 4000)
    assert table.mse_exact[0] > 0
    assert list(ps.read_sweep(path).background) == [2, 1]


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_interruptions_change_nothing(cheap, shuffler, small_blocks, path, rule):
    grid = cheap | rule | {"background": [1, 2]}
    ps.sweep(grid, output=path.with_name("whole.csv"))
    for interruptions in range(1000):
        calls = iter(range(6))

        def progress(_done, _total, calls=calls):
            if next(calls, None) is None:
                raise KeyboardInterrupt

        with shuffler(interruptions) as executor:
            try:
                ps.sweep(grid, output=path, executor=executor, workers=2, progress=progress)
                break
            except KeyboardInterrupt:
                assert len(pd.read_csv(path)) == 2
    assert interruptions > 0
    assert path.read_bytes() == path.with_name("whole.csv").read_bytes()


def test_a_failed_point_is_not_zero_and_is_tried_again(cheap, shuffler, path):
    def fail(task, arguments):
        if task is tasks.run_block and arguments[1].link.background == 2:
            raise RuntimeError('=out of luck,\n"really"')

    grid = cheap | {"background": [2, 1], "trials": 500}
    with shuffler(before=fail) as executor, pytest.warns(ps.PhotonsyncWarning, match="1 of 2"):
        ps.sweep(grid, output=path, executor=executor)
    failed, good = ps.read_sweep(path).itertuples()
    assert (failed.stop, good.stop) == ("failed", "trials")
    assert failed.note == 'RuntimeError: =out of luck, "really"'
    assert pd.isna([failed.mse, failed.slips, failed.slip_high]).all()
    same(ps.sweep(grid, output=path), ps.sweep(grid))


class Breaking(Executor):
    """Holds the first block back, runs five more at once, and then breaks as a process pool does.

    It has no thread, so which blocks end before the break is not left to chance.
    """

    def __init__(self, refuses):
        self.refuses = refuses
        self.sizes = []

    @property
    def trials(self):
        return sum(self.sizes)

    def submit(self, task, /, *arguments):
        future = Future()
        if task is not tasks.run_block:
            future.set_result(task(*arguments))
        elif len(self.sizes) == 5:
            if self.refuses:
                raise BrokenExecutor("a worker died")
            future.set_exception(BrokenExecutor("a worker died"))
        elif (bounds := arguments[-1])[0] > 0:
            future.set_result(task(*arguments))
            self.sizes.append(bounds[-1] - bounds[0])
        return future


@pytest.mark.parametrize("refuses", [False, True], ids=["a task fails", "a task is refused"])
def test_blocks_that_wait_for_an_earlier_one_are_kept(cheap, shuffler, small_blocks, path, refuses):
    executor = Breaking(refuses)
    with pytest.raises(ps.InputError, match="gone"):
        ps.sweep(cheap, trials=50_000, output=path, executor=executor, workers=8)
    assert executor.trials > 0
    assert ps.read_sweep(path).stop[0] == "unfinished"
    with shuffler() as again:
        table = ps.sweep(cheap, trials=50_000, output=path, executor=again)
    assert executor.trials + again.trials == 50_000
    same(table, ps.sweep(cheap, trials=50_000))


def test_a_wide_cluster_with_late_blocks_saves_and_resumes(cheap, path):
    """Every other block is late, which gives the longest state."""
    (point,) = build_grid(cheap)
    record = Record(point, point.key())
    job = Job(record, StopRule.checked(3000, None, None), exact=False)
    job.take_answer(*tasks.study(ps.__version__, [job.question()]))
    bounds = list(range(3001))
    tallies, _ = tasks.run_block(ps.__version__, point, record.preamble, bounds)
    record.ahead = {first: tallies[first] for first in range(1, 3000, 2)}
    path.write_text(HEADER + format_row(record.row()))
    assert len(record.row()["state"]) > csv.field_size_limit()
    assert ps.read_sweep(path).trials[0] == 0
    job.take_block(bounds[2:2991], tallies[2:2990], 1)
    assert sorted(record.ahead) == [1, 1024, 2048, 2991, 2993, 2995, 2997, 2999]
    path.write_text(HEADER + format_row(record.row()))
    same(ps.sweep(cheap, trials=3000, output=path), ps.sweep(cheap, trials=3000))


def test_adding_to_the_trials_of_another_receiver_warns_every_time(path, monkeypatch):
    grid = {"receiver": True, "chips": 4, "signal": 10, "exact": False, "output": path}
    for trials in (10, 20):
        ps.sweep(trials=trials, **grid)
    tally = ReceiverExperiment.tally

    def changed(experiment, first, count, progress):
        return tally(experiment, first + 10**6, count, progress)

    monkeypatch.setattr(ReceiverExperiment, "tally", changed)
    for trials in (30, 40):
        with pytest.warns(ps.PhotonsyncWarning, match="1 of 2 points .* another release's"):
            table = ps.sweep(trials=trials, background=[1, 2], **grid)
        assert list(table.trials) == [trials] * 2


def test_a_worker_of_another_version_is_refused(cheap, shuffler, monkeypatch):
    def downgrade(_task, _arguments):
        monkeypatch.setattr("photonsync._core.base.version", lambda: "0.0.1")

    with shuffler(before=downgrade) as executor, pytest.raises(ps.InputError, match=r"0\.0\.1"):
        ps.sweep(cheap, executor=executor)


def test_progress_rises_to_its_total(cheap, small_blocks):
    seen = []
    ps.sweep(cheap, background=[1, 2], precision=0.02, progress=lambda *state: seen.append(state))
    assert len(set(seen)) > 3
    assert seen == sorted(seen)
    assert (seen[0][0], seen[-1][0]) == (0, seen[0][1])
