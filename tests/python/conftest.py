import contextlib
import json
import signal
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest
from boltons import fileutils
from hypothesis import settings

import effort  # noqa: F401  (it registers the profiles)
from photonsync import _core
from photonsync._cli.app import main

settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--shorten",
        type=Path,
        metavar="FILE",
        help="of each test that FILE lists, run only the first case, or nothing if it has no cases",
    )


def pytest_collection_modifyitems(config, items):
    if not (path := config.getoption("shorten", None)):
        return
    listed = {f"tests/python/{line}" for line in path.read_text(encoding="utf-8").splitlines()}
    kept, left_out, seen = [], [], set()
    for item in items:
        test, has_cases, _ = item.nodeid.partition("[")
        runs = test not in listed or (has_cases and test not in seen)
        (kept if runs else left_out).append(item)
        seen.add(test)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept


@pytest.fixture(params=_core.base.available_isas())
def isa(request):
    """Runs the test once on each instruction set that this machine has."""
    before = _core.base.active_isa()
    _core.base.use_isa(request.param)
    yield request.param
    _core.base.use_isa(before)


@pytest.fixture
def shared_data():
    """The folder of public instrument files beside the checkout; the test skips without it."""
    folder = Path(__file__).resolve().parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public instrument files are not beside the checkout")
    return folder


@pytest.fixture
def held_open(monkeypatch):
    """Holds a file as a spreadsheet does on Windows: to be read, but not written or replaced."""
    replace, open_path = fileutils.atomic_rename, Path.open

    @contextlib.contextmanager
    def hold(path):
        def check(target):
            if Path(target).resolve() == path.resolve():
                raise PermissionError(13, "Permission denied")

        def guarded_open(self, mode="r", *rest, **settings):
            if mode not in ("r", "rb"):
                check(self)
            return open_path(self, mode, *rest, **settings)

        with monkeypatch.context() as patch:
            patch.setattr(
                fileutils, "atomic_rename", lambda a, b, **more: check(b) or replace(a, b, **more)
            )
            patch.setattr(Path, "open", guarded_open)
            yield

    return hold


@pytest.fixture(params=["SIGINT", "SIGTERM", "SIGHUP"])
def stop_signal(request):
    """A signal that `cli` will take over, even if the tests were started with it ignored."""
    if not hasattr(signal, request.param):
        pytest.skip(f"there is no {request.param}")
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread handles signals")
    number = getattr(signal, request.param)
    before = signal.signal(number, signal.default_int_handler)
    yield number
    signal.signal(number, before)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run
