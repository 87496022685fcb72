"""A real Dask scheduler and worker processes, on loopback."""

import contextlib
import itertools
import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest
from pandas.testing import assert_frame_equal

import photonsync as ps

distributed = pytest.importorskip("distributed")


def start_scheduler():
    return distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


@contextlib.contextmanager
def start_worker(address, *options):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", "1"]
    command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen([*command, "--no-nanny", "--no-dashboard", *options]) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster():
    with (
        start_scheduler() as scheduler,
        start_worker(scheduler.scheduler_address) as first,
        start_worker(scheduler.scheduler_address),
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        yield client, first


@pytest.fixture
def client(cluster):
    return cluster[0]


def test_the_command_gives_the_same_file_on_a_scheduler(client, cli, tmp_path):
    grid = ["sweep", "--length", "32", "--chips", "8", "--signal", "2,3", "--precision", "0.05"]
    assert cli(*grid, "-o", "here.csv").status == 0
    assert cli(*grid, "--scheduler", client.scheduler.address, "-o", "there.csv").status == 0
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    assert cli(*grid, "--scheduler", "scheduler.json", "-o", "by-file.csv").status == 0
    assert len({file.read_bytes() for file in tmp_path.glob("*.csv")}) == 1


@pytest.fixture
def outdated(client):
    """The address of a worker that poses as another release."""

    def pose_as(version):
        import photonsync

        photonsync.__version__ = version

    address = next(iter(client.nthreads()))
    client.run(pose_as, "0.0.1", workers=[address])
    yield address
    client.run(pose_as, ps.__version__, workers=[address])


def test_a_worker_of_another_version_is_refused(client, outdated, cheap, path):
    with pytest.raises(ps.InputError, match=f"{outdated} has photonsync 0.0.1"):
        ps.sweep(cheap, executor=client, output=path)
    assert not path.exists()


def test_so_is_one_that_joins_late(client, outdated, cheap, path, monkeypatch):
    everyone = client.nthreads()
    census = iter([{address: 1 for address in everyone if address != outdated}] * 2)
    monkeypatch.setattr(client, "nthreads", lambda: next(census, everyone))
    monkeypatch.setattr("photonsync._sweep.runner._CENSUS_SECONDS", 0)
    with pytest.raises(ps.InputError, match=f"{outdated} has photonsync 0.0.1"):
        ps.sweep(cheap, executor=client, output=path)
    assert list(ps.read_sweep(path).stop) == ["unfinished"]


def test_a_worker_killed_in_mid_run_changes_nothing(cluster, cheap, small_blocks):
    client, worker = cluster
    reports = itertools.count()

    def kill_one(_done, _total):
        # Of 50 blocks or more, at most four end between reports, so this is in mid-run.
        if next(reports) == 5:
            worker.kill()

    table = ps.sweep(cheap, trials=20_000, executor=client, progress=kill_one)
    assert worker.wait(timeout=60) != 0
    assert len(client.nthreads()) == 1
    assert_frame_equal(table, ps.sweep(cheap, trials=20_000), check_exact=True)


def test_a_scheduler_that_stops_ends_the_sweep_and_loses_nothing(cheap, path):
    with start_scheduler() as cluster:
        place = {"scheduler": cluster.scheduler_address, "output": path}
        with (
            pytest.warns(ps.PhotonsyncWarning, match="no workers yet"),
            pytest.raises(ps.InputError, match=r"scheduler is gone.*carries on"),
        ):
            ps.sweep(cheap, progress=lambda *_: cluster.close(), **place)
    assert list(ps.read_sweep(path).stop) == ["unfinished"]


def test_no_scheduler_at_the_address(cli):
    import dask

    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        silent.bind(("127.0.0.1", 0))
        run = cli("sweep", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (run.status, "cannot reach a Dask scheduler" in run.err) == (2, True)


@pytest.mark.parametrize("machine", ["scheduler", "worker"])
def test_another_python_is_refused_before_anything_runs_there(client, cheap, monkeypatch, machine):
    versions = client.get_versions()
    other = (
        versions["scheduler"]
        if machine == "scheduler"
        else next(iter(versions["workers"].values()))
    )
    other["host"]["python"] = "3.99.1.final.0"
    monkeypatch.setattr(client, "get_versions", lambda: versions)
    monkeypatch.delattr(distributed.Client, "run" if machine == "worker" else "run_on_scheduler")
    with pytest.raises(ps.InputError, match=f"{machine}.* runs Python 3.99"):
        ps.sweep(cheap, executor=client)


def test_a_late_worker_without_photonsync_is_refused_and_lives(cheap, path, monkeypatch):
    # Its first task reaches it before any census does.
    monkeypatch.setattr("photonsync._sweep.runner._CENSUS_SECONDS", 1000)
    hide = ["--preload", "import sys\nsys.modules['photonsync'] = None"]
    with start_scheduler() as cluster, contextlib.ExitStack() as stack:
        address, late = cluster.scheduler_address, []

        def join(*_):
            late.append(stack.enter_context(start_worker(address, *hide)))

        with (
            pytest.warns(ps.PhotonsyncWarning, match="no workers yet"),
            pytest.raises(ps.InputError, match=r"the worker .* has no photonsync"),
        ):
            ps.sweep(cheap, scheduler=address, output=path, progress=join)
        assert late[0].poll() is None
    assert list(ps.read_sweep(path).stop) == ["unfinished"]


@pytest.mark.parametrize(("losses", "stop"), [(3, "trials"), (1000, "failed")])
@pytest.mark.filterwarnings("ignore:1 of 1 points failed")
def test_a_task_that_dask_gives_up_on_is_tried_again(
    client, cheap, shuffler, monkeypatch, losses, stop
):
    left = iter(range(losses))

    def lose(*_):
        if next(left, None) is not None:
            raise distributed.KilledWorker("task", SimpleNamespace(address="a worker"), 3)

    with shuffler(before=lose) as executor:
        monkeypatch.setattr(client, "get_executor", lambda **_: executor)
        assert list(ps.sweep(cheap, trials=100, executor=client).stop) == [stop]
