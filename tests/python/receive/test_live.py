"""A pipe cannot be read twice, so however `detect -` ends, its outputs hold every frame found."""

import csv
import errno
import functools
import io
import itertools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import photonsync as ps
from known import B
from photonsync._cli import frame_outputs
from photonsync._cli.frame_text import JsonList
from photonsync._receive.archive import FrameArchive
from photonsync._support import signals
from receive.light import traffic

FRAMES = 12
SEARCH = ["--preamble", str(B), "--symbol-rate", "1e6"]
DETECT = ["detect", "-", *SEARCH]
RAW_COUNTS = ["--kind", "counts", "--chips", "4", "--dtype"]
TAGS = traffic(B, FRAMES, "tags", signal=8)
COUNTS = traffic(B, FRAMES, signal=8, chips=4)


def text(*rows):
    return "".join(f"{row}\n" for row in rows).encode()


TAG_TEXT = text("time (ps)", *TAGS.values)


@pytest.fixture
def pipe(monkeypatch):
    """Standard input gives each bytes in one read, and calls each function on the way.

    It always seems to have more, so the reader holds back as many tags as it ever does.
    """

    def feed(*steps):
        waiting = list(steps)

        def read(size):
            while waiting and callable(waiting[0]):
                waiting.pop(0)()
            data = waiting.pop(0) if waiting else b""
            if data[size:]:
                waiting.insert(0, data[size:])
            return data[:size]

        buffer = SimpleNamespace(read=read, seekable=lambda: True)
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=buffer, isatty=lambda: False))

    return feed


def saved(path):
    if Path(path).suffix == ".npz":
        with np.load(path) as arrays:
            return list(arrays["start"])
    with open(path, newline="") as file:
        return [float(row["start"]) for row in csv.DictReader(file)]


def printed(out):
    return [json.loads(line)["start"] for line in out.splitlines()]


def before_each_call(monkeypatch, owner, name, action):
    function = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **more: action() or function(*given, **more))


@pytest.mark.parametrize("output", ["frames.csv", "frames.npz"])
def test_a_signal_ends_the_pipe_with_every_output_whole(cli, pipe, stop_signal, output):
    pipe(TAG_TEXT, lambda: signal.raise_signal(stop_signal), b"never read")
    run = cli(*DETECT, "-o", output, "--plot", "plot.svg", "--json")
    assert (run.status, run.err) == (128 + stop_signal, "")
    assert saved(output) == pytest.approx(TAGS.starts, abs=0.1)
    assert [frame["start"] for frame in json.loads(run.out)["frames"]] == saved(output)
    assert sorted(os.listdir()) == [output, "plot.svg"]


def test_signals_between_the_core_and_the_file_leave_no_hole(cli, pipe, stop_signal, monkeypatch):
    data = COUNTS.values.astype(np.uint8).tobytes()
    cut = 4 * int(COUNTS.starts[8])
    pipe(data[:cut], data[cut:])
    monkeypatch.setattr(signals, "_REPEAT_SECONDS", 1e9)
    take = frame_outputs.FrameOutputs.take

    def signalled(outputs, frames):
        for _ in frames:
            signal.raise_signal(stop_signal)
        take(outputs, frames)

    monkeypatch.setattr(frame_outputs.FrameOutputs, "take", signalled)
    run = cli(*DETECT, *RAW_COUNTS, "uint8", "-o", "frames.csv", "--jsonl")
    assert run.status == 128 + stop_signal
    assert saved("frames.csv") == printed(run.out) == pytest.approx(COUNTS.starts[:8], abs=0.2)


def test_a_later_signal_frees_it_from_a_reader_but_cuts_no_file(
    cli, pipe, stop_signal, monkeypatch
):
    send = functools.partial(signal.raise_signal, stop_signal)
    pipe(TAG_TEXT, send)
    monkeypatch.setattr(signals, "time", SimpleNamespace(monotonic=itertools.count(0, 5).__next__))
    before_each_call(monkeypatch, FrameArchive, "save", send)
    before_each_call(monkeypatch, JsonList, "print", send)
    run = cli(*DETECT, "-o", "frames.npz", "--json")
    assert (run.status, run.out) == (128 + stop_signal, "")
    assert len(saved("frames.npz")) == FRAMES


def spoilt(values, dtype, bad):
    return np.concatenate([values, [bad], values]).astype(dtype).tobytes()


BINS = [f"{250 * index},{count}" for index, count in enumerate(COUNTS.values)]
LATER = TAGS.values[-1] + TAGS.values[:500]
BAD_INPUT = {
    "words": (TAGS, TAG_TEXT + text("ERR overflow", *LATER), [], "must be a number"),
    "restart": (TAGS, TAG_TEXT + text(*TAGS.values), [], "the time falls"),
    "unit": (TAGS, TAG_TEXT + text(*1000 * LATER), [], "as if their unit changes"),
    "channel": (
        TAGS,
        text("time (ps),channel", *(f"{t},{t % 2}" for t in TAGS.values), f"{LATER[0]},999"),
        [],
        "the channel is 999",
    ),
    "nan": (TAGS, spoilt(TAGS.values, "f8", np.nan), ["--dtype", "f8", "--unit", "ps"], "is nan"),
    "negative": (COUNTS, spoilt(COUNTS.values, "i2", -1), [*RAW_COUNTS, "i2"], "is -1"),
    "missing bin": (COUNTS, text("time (ns),counts", *BINS, "99999000,1"), [], "rows are missing"),
    "total": (COUNTS, text("total", *COUNTS.values.cumsum(), 0, 0), ["--chips", 4], "but falls"),
}


@pytest.mark.parametrize("name", BAD_INPUT)
@pytest.mark.parametrize("output", ["frames.csv", "frames.npz"])
def test_bad_input_keeps_every_frame_before_it(cli, pipe, name, output):
    light, data, options, message = BAD_INPUT[name]
    pipe(data)
    run = cli(*DETECT, *options, "-o", output, "--jsonl")
    assert (run.status, run.err.count("error:"), message in run.err) == (2, 1, True), run.err
    assert saved(output) == printed(run.out) == pytest.approx(light.starts, abs=0.2)
    assert os.listdir() == [output]


@pytest.mark.parametrize("output", ["frames.csv", "frames.npz"])
def test_bad_input_before_any_frame_leaves_an_old_file(cli, pipe, output):
    Path(output).write_text("old")
    pipe(text("time (ps)", *TAGS.values[:100]), text("ERR", *LATER))
    run = cli(*DETECT, "-o", output)
    assert (run.status, run.out, "'ERR'" in run.err) == (2, "", True)
    assert (os.listdir(), Path(output).read_text()) == ([output], "old")


def test_a_pipe_that_ends_with_no_frame_leaves_none_of_an_earlier_run(cli, pipe, stop_signal):
    Path("frames.csv").write_text("start\n1\n")
    pipe(text("time (ps)", *TAGS.values[:100]), lambda: signal.raise_signal(stop_signal))
    assert cli(*DETECT, "-o", "frames.csv").status == 128 + stop_signal
    assert Path("frames.csv").read_text().startswith("start,start_ps,")
    assert saved("frames.csv") == []


def test_a_file_can_be_read_again_so_its_output_is_whole_or_not_at_all(cli):
    Path("tags.csv").write_bytes(BAD_INPUT["words"][1])
    Path("frames.csv").write_text("old")
    run = cli("detect", "tags.csv", *SEARCH, "-o", "frames.csv", "--jsonl")
    assert (run.status, len(printed(run.out)) > 0) == (2, True)
    assert Path("frames.csv").read_text() == "old"


def test_a_file_that_another_program_holds_is_refused_before_the_pipe_is_read(cli, pipe, held_open):
    Path("frames.csv").write_text("old")
    pipe(TAG_TEXT)
    with held_open(Path("frames.csv")):
        run = cli(*DETECT, "-o", "frames.csv")
    assert (run.status, "close any program" in run.err) == (2, True)
    assert (Path("frames.csv").read_text(), len(list(Path().iterdir()))) == ("old", 1)


def test_a_full_disk_leaves_whole_rows_and_the_other_outputs(cli, pipe, monkeypatch):
    class Small(io.FileIO):
        def write(self, data):
            if self.tell() >= 700:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: 700 - self.tell()])

    open_path = Path.open

    def open_small(path, mode="r", **more):
        return Small(path, mode) if mode == "ab" else open_path(path, mode, **more)

    monkeypatch.setattr(Path, "open", open_small)
    pipe(TAG_TEXT)
    run = cli(*DETECT, "-o", "frames.csv", "--jsonl")
    assert (run.status, "No space left" in run.err) == (2, True)
    rows, lines = saved("frames.csv"), printed(run.out)
    assert 0 < len(rows) < len(lines) == FRAMES
    assert (rows, Path("frames.csv").read_bytes()[-1:]) == (lines[: len(rows)], b"\n")


def command(capture, output):
    options = [*SEARCH, *RAW_COUNTS, "uint8", "--jsonl", "-o", output]
    return [sys.executable, "-m", "photonsync", "detect", capture, *options]


def test_kill_9_loses_no_row(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command("-", "frames.csv"), cwd=tmp_path, **pipes) as process:
        process.stdin.write(COUNTS.values.astype(np.uint8).tobytes())
        process.stdin.flush()
        seen = [json.loads(process.stdout.readline())["start"] for _ in range(FRAMES // 2)]
        process.kill()
    assert saved(tmp_path / "frames.csv")[: len(seen)] == seen
    assert os.listdir(tmp_path) == ["frames.csv"]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no error of its own for a closed pipe")
@pytest.mark.parametrize("capture", ["-", "counts.bin"])
@pytest.mark.parametrize("output", ["frames.csv", "frames.npz"])
def test_a_reader_that_leaves_takes_no_frame_along(tmp_path, capture, output):
    COUNTS.values.astype(np.uint8).tofile(tmp_path / "counts.bin")
    reading, writing = os.pipe()
    os.close(reading)
    with (tmp_path / "counts.bin").open("rb") as light, open(writing, "wb") as closed:
        streams = {"stdin": light, "stdout": closed, "stderr": subprocess.PIPE}
        run = subprocess.run(command(capture, output), cwd=tmp_path, **streams)
    assert (run.returncode, b"rror" in run.stderr) == (141, False)
    assert saved(tmp_path / output) == pytest.approx(COUNTS.starts, abs=0.2)


def test_a_python_reader_gets_the_tags_before_a_fault():
    tags = []
    pieces = ps.read_capture(io.BytesIO(BAD_INPUT["restart"][1])).pieces()
    with pytest.raises(ps.InputError, match="the time falls"):
        tags.extend(tag for piece in pieces for tag in piece.values)
    assert tags == list(TAGS.values)
