"""The command in a process of its own, stopped in the ways that real sweeps are."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import photonsync as ps
from photonsync._sweep.journal import exclusive
from photonsync._sweep.reader import read_rows

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

COMMAND = [sys.executable, "-m", "photonsync", "sweep"]
GRID = ["--length", "32", "--alpha", "0.5", "--chips", "8", "--window", "4", "--no-exact"]


@contextlib.contextmanager
def endless_sweep(path):
    """A sweep that has saved some trials and is far from done."""
    arguments = [*COMMAND, *GRID, "--trials", "1e12", "--workers", "2", "-o", path]
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        # A test runner in the background ignores SIGINT, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not saved_trials(path):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.02)
            yield process
        finally:
            process.kill()


def saved_trials(path):
    return read_rows(path, to_resume=True)[0]["trials"] if path.exists() else 0


def check_that_it_carries_on(cli, path):
    (row,) = read_rows(path, to_resume=True)
    assert (row["stop"], row["mse"] > 0) == ("unfinished", True)
    # Beyond every block that may be waiting in the row.
    waiting = [part[4:].split("/")[0].split("=") for part in row["state"].split() if "from" in part]
    trials = max(int(first) + int(count) for first, count in waiting) + 1000
    assert cli("sweep", *GRID, "--trials", trials, "-o", path).status == 0
    assert cli("sweep", *GRID, "--trials", trials, "-o", "whole.csv").status == 0
    assert path.read_bytes() == path.with_name("whole.csv").read_bytes()


def test_kill_9_and_a_second_sweep(cli, path):
    with endless_sweep(path) as process:
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        before = path.read_bytes()
        second = cli("sweep", *GRID, "-o", path)
        assert (second.status, "another sweep" in second.err) == (2, True)
        assert path.read_bytes() == before
        process.kill()
    check_that_it_carries_on(cli, path)


def test_ctrl_c(cli, path):
    with endless_sweep(path) as process:
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == "interrupted; the same command carries on\n"
        assert process.returncode == 130
    assert len(path.read_text().splitlines()) == 2
    assert list(path.parent.iterdir()) == [path]
    check_that_it_carries_on(cli, path)


TWO_PRESSES = """
import signal, threading, time
import photonsync as ps
from photonsync._sweep import tasks

def slow_to_stop(*arguments, progress):
    for _ in range(3):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.1)
    ps.simulate(ps.m_sequence(7), trials=20_000)
    print("left the core", flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)
tasks.run_block = slow_to_stop
try:
    ps.sweep(length=32, trials=10, exact=False, workers=1)
except KeyboardInterrupt:
    print("interrupted", flush=True)
"""


def test_more_presses_of_ctrl_c_wait_for_the_threads_to_leave_the_core():
    run = subprocess.run([sys.executable, "-c", TWO_PRESSES], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "left the core\ninterrupted\n"), run.stderr


def test_full_disk(cli, path):
    import resource

    grid = [*GRID, "--signal", "2:5:12", "--trials", "300"]
    assert cli("sweep", *grid, "-o", "whole.csv").status == 0
    whole = path.with_name("whole.csv").read_bytes()
    room = len(whole) * 3 // 4
    full = subprocess.run(
        [*COMMAND, *grid, "--workers", "1", "-o", path],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (full.returncode, len(full.stderr.splitlines())) == (2, 1)
    assert "carries on" in full.stderr
    assert {row["stop"] for row in read_rows(path, to_resume=True)} == {"trials", "unfinished"}
    assert cli("sweep", *grid, "-o", path).status == 0
    assert path.read_bytes() == whole
    assert len(ps.read_sweep(path)) == 12


def test_another_user_is_kept_out_by_a_live_sweep_but_not_by_a_killed_one():
    if os.geteuid():
        pytest.skip("only root can act as another user")

    @contextlib.contextmanager
    def as_another_user():
        os.seteuid(1234)
        try:
            yield
        finally:
            os.seteuid(0)

    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        path = Path(folder, "sweep.csv")
        refused = pytest.raises(ps.InputError, match="another sweep")
        with endless_sweep(path), as_another_user(), refused:
            exclusive(path).__enter__()
        path.chmod(0o666)
        before = saved_trials(path)
        ps.sweep(length=32, trials=0, exact=False)  # the other user may be unable to import
        with as_another_user():
            ps.sweep(length=32, trials=0, exact=False, output=path)
        assert (saved_trials(path), len(read_rows(path))) == (before, 2)
