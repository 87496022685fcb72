"""What every command, and every method that saves, does to the files around it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import photonsync as ps
from known import B

SEARCH = f"--preamble {B} --symbol-rate 1e6"


def run(line, **streams):
    command = [sys.executable, "-m", "photonsync", *line.split()]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **streams)


@pytest.mark.parametrize(
    "line",
    [
        "generate mine.svg -o",
        "generate 1011 --spread mine.svg -o",
        "export mine.svg --format hex -o",
        "design --link mine.svg -o",
        "analyze mine.svg --plot",
        "detect run.npz --preamble mine.svg -o",
        "detect mine.svg --preamble 1011 --plot",
        "calibrate run.npz --preamble mine.svg -o",
        "calibrate run.npz --preamble 1011 --link mine.svg -o",
        "calibrate mine.svg --preamble 1011 --plot",
        "sweep mine.svg -o",
        "sweep --preamble 1011 --preamble mine.svg -o",
        "plot mine.svg -o",
    ],
)
def test_no_command_writes_over_its_own_input(cli, tmp_path, line):
    Path("mine.svg").write_text("1011")
    result = cli(*line.split(), tmp_path / "mine.svg")
    assert (result.status, "would overwrite the" in result.err) == (2, True)
    assert Path("mine.svg").read_text() == "1011"


def test_nor_do_the_vectors(cli):
    assert cli("export", B, "--chips", 4, "--signal", 30, "--vectors", "made").status == 0
    for name in os.listdir("made"):
        Path(name).write_text(str(B))
        result = cli("export", name, "--vectors", ".")
        assert (result.status, "would overwrite the preamble" in result.err) == (2, True)


@pytest.mark.parametrize("command", ["detect", "calibrate"])
@pytest.mark.parametrize("capture", ["-", "/dev/stdin"])
def test_nor_over_an_input_that_is_redirected(tmp_path, command, capture):
    if capture != "-" and sys.platform != "linux":
        pytest.skip(f"{capture} is no link to the file")
    path = tmp_path / "tags.dat"
    path.write_text("1011")
    with path.open() as file:
        result = run(f"{command} {capture} {SEARCH} -o tags.dat", stdin=file, cwd=tmp_path)
    assert (result.returncode, "would overwrite the capture" in result.stderr) == (2, True)
    assert path.read_text() == "1011"


@pytest.mark.parametrize(
    "line", [f"detect kept.csv {SEARCH} --jsonl", f"detect run.npz {SEARCH} --json -o kept.csv"]
)
def test_standard_output_is_an_output_too(tmp_path, line):
    path = tmp_path / "kept.csv"
    path.write_text("1011")
    with path.open("a") as file:
        result = run(line, stdout=file, cwd=tmp_path)
    assert (result.returncode, "would overwrite the" in result.stderr) == (2, True)
    assert path.read_text() == "1011"


@pytest.mark.parametrize("command", ["detect", "calibrate"])
def test_two_outputs_cannot_be_one_file(cli, tmp_path, command):
    result = cli(command, "run.npz", *SEARCH.split(), "-o", "a.png", "--plot", tmp_path / "a.png")
    assert (result.status, "--output and --plot are both" in result.err) == (2, True)


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_two_things_cannot_share_standard_output(cli, name):
    if name != "-" and os.name != "posix":
        pytest.skip(f"there is no {name}")
    result = cli("export", "1011", "-o", name, "--json")
    assert (result.status, "would be mixed" in result.err) == (2, True)


@pytest.mark.parametrize(
    "line",
    [
        *(f"detect run.npz {SEARCH} -o a.{end}" for end in ("npy", "json", "H5", "csv.gz", "png")),
        f"calibrate run.npz {SEARCH} -o a.csv",
        "design -o a.h",
        "generate 1011 -o a.mat",
        "sweep --trials 0 -o a.xlsx",
        "export 1011 -o a.v",
        "export 1011 --format hex -o a.csv",
        "analyze 1011 --plot a.jpg",
    ],
    ids=lambda line: f"{line.split()[0]} {line.split()[-1]}",
)
def test_an_ending_of_another_format_is_refused(cli, line):
    result = cli(*line.split())
    assert (result.status, line.split()[-1] in result.err, os.listdir()) == (2, True, [])


def test_python_refuses_it_too_and_takes_an_ending_that_names_no_format(tmp_path):
    light = ps.generate(B, ps.Link(20, chips=8), frames=40)
    savers = [
        ps.detect(light.capture, B).save,
        ps.calibrate(light.capture, B).save,
        ps.design(12, ps.Link(60, chips=4), max_slip=0.01, max_miss=1, compare=False).save,
        lambda path: ps.sweep(trials=0, exact=False, output=path),
        lambda path: ps.export(B, format="hex", output=path),
    ]
    for number, save in enumerate(savers):
        with pytest.raises(ps.InputError, match=r"a\.npy ends in \.npy"):
            save(tmp_path / "a.npy")
        save(tmp_path / f"{number}.dat")
    assert sorted(os.listdir(tmp_path)) == [f"{number}.dat" for number in range(len(savers))]


@pytest.mark.parametrize("line", ["generate 1011 -o a.npz", "sweep --trials 0 --no-exact -o a.csv"])
def test_a_signal_leaves_no_temporary_file(cli, stop_signal, monkeypatch, line):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(stop_signal))
    assert (cli(*line.split()).status, os.listdir()) == (128 + stop_signal, [])


def test_a_signal_that_is_ignored_stays_so(cli, stop_signal, monkeypatch):
    signal.signal(stop_signal, signal.SIG_IGN)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(stop_signal))
    assert (cli("generate", "1011", "-o", "a.npz").status, os.listdir()) == (0, ["a.npz"])
