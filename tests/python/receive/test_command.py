"""`photonsync detect`."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import photonsync as ps
from known import A, B
from photonsync.plot import _receiver
from receive.light import RATE, traffic

KEYS = ["start", "start_ps", "std", "signal", "background", "score"]
SEARCH = ["--preamble", str(B), "--symbol-rate", "1e6"]


@pytest.fixture
def made(cli):
    light = traffic(B, 5, "tags")
    light.save("run.npz")
    return light


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_every_output_holds_the_frames_of_the_library(cli, made):
    detection = ps.detect(made.capture, B, symbol_rate=RATE, payload=50)
    expected = [frame.to_dict() for frame in detection]
    added = ["clock_ppm", "clock_ppm_std", "clock_lost", "mismatches", "payload", "llr", "bits"]
    assert [list(frame) for frame in expected] == [KEYS + added] * 5
    command = ["detect", "run.npz", *SEARCH, "--payload", 50]

    result = cli(*command, "--json").json
    assert result["frames"] == expected
    assert result["expected_false_frames"] == pytest.approx(1e-9 * made.duration, rel=0.01)
    assert list(map(json.loads, cli(*command, "--jsonl").out.splitlines())) == expected
    table = cli(*command).out
    assert all(str(frame["start_ps"]) in table for frame in expected)

    assert "5 frames" in cli(*command, "-o", "frames.csv").out
    for row, frame in zip(rows("frames.csv"), expected, strict=True):
        assert [json.loads(row[key]) for key in KEYS] == [frame[key] for key in KEYS]
        assert list(map(int, row["payload"].split())) == frame["payload"]
    detection.save("saved.csv")
    assert Path("saved.csv").read_bytes() == Path("frames.csv").read_bytes()


def test_chips_need_not_be_whole(cli, made):
    np.save("counts.npy", np.bincount(made.values // 80_000))
    frames = cli("detect", "counts.npy", "--preamble", B, "--chips", 12.5, "--json").json["frames"]
    assert [frame["start"] for frame in frames] == pytest.approx(made.starts, abs=0.05)


def test_epoch_times_keep_every_digit(cli, made):
    epoch = 1_700_000_000 * 10**9

    def starts(zero):
        Path("tags.csv").write_text(
            "time (ns)\n" + "".join(f"{zero + tag // 1000}\n" for tag in made.values.tolist())
        )
        frames = cli("detect", "tags.csv", *SEARCH, "--json").json["frames"]
        return [frame["start_ps"] - 1000 * zero for frame in frames]

    assert starts(epoch) == starts(0) == pytest.approx(made.start_ps, abs=30_000)


def test_a_link_file_removes_the_bias_and_the_warning(cli):
    made = traffic(B, 100, "tags", spread=0.1)
    made.save("run.npz")
    fields = {"format": "photonsync.link", "version": 1, "link": {"spread": 0.1}}
    Path("link.json").write_text(json.dumps(fields))

    def bias(run):
        return np.mean([frame["start"] for frame in run.json["frames"]] - made.starts)

    ignored = cli("detect", "run.npz", *SEARCH, "--json", "--no-learn")
    known = cli("detect", "run.npz", *SEARCH, "--json", "--link", "link.json")
    assert "calibrate" in ignored.err
    assert bias(ignored) > 0.04
    assert known.err == ""
    assert abs(bias(known)) < 0.005


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--preamble", ps.m_sequence(7), "--symbol-rate", "1e6"], "check the bits"),
        (["--preamble", B, "--symbol-rate", "1.1e6"], "time base may be wrong"),
        (["--preamble", B, "--symbol-rate", "1e4"], "fewer than the preamble"),
    ],
)
def test_finding_nothing_is_a_result_with_causes(cli, made, options, cause):
    run = cli("detect", "run.npz", *options, "-o", "frames.csv")
    assert run.status == 0
    assert "The best score was" in run.out
    assert cause in run.out
    assert rows("frames.csv") == []


@pytest.mark.parametrize("preamble", [B, ps.m_sequence(7)], ids=["frames", "none"])
def test_a_plot_is_written(cli, made, preamble):
    assert cli("detect", "run.npz", "--preamble", preamble, "--plot", "plot.svg").status == 0
    assert ("no frame" in Path("plot.svg").read_text()) == (preamble is not B)


def test_the_plot_shows_the_threshold_the_frames_and_the_photons(made):
    found = ps.detect(made.capture, B, symbol_rate=RATE)
    threshold, frames = _receiver.scores(found).lines
    assert threshold.get_ydata()[0] == found.threshold
    assert np.array_equal(frames.get_xdata(), found.starts)
    on, off, _ = (patch.get_data().values for patch in _receiver.frame_photons(found).patches)
    edges = found[0].start_ps + 10**6 * np.arange(len(B) + 1)
    assert np.array_equal(on + off, np.histogram(made.values, edges)[0])
    assert not on[np.array(B) == 0].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([*SEARCH, "--json", "--jsonl"], "only one"),
        ([*SEARCH, "-o", "run.npz"], "overwrite the capture"),
        ([*SEARCH, "-o", "missing/frames.csv"], "no folder"),
        ([*SEARCH, "--plot", "plot.bmp"], ".png"),
        ([*SEARCH, "--estimator", "best"], "bayes"),
        ([*SEARCH, "--false-alarm", "2"], "false_alarm"),
        (["--preamble", "1110010", "--symbol-rate", "1e6"], "too short"),
    ],
)
def test_bad_input_gets_one_message(cli, made, options, message):
    run = cli("detect", "run.npz", *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert os.listdir() == ["run.npz"]


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C as a signal")
def test_a_pipe_gives_frames_as_they_come_and_keeps_them_at_ctrl_c(tmp_path):
    made = ps.generate(A, ps.Link(chips=20), frames=3, margin=600)
    options = ["--preamble", str(A), "--dtype", "uint8", "--kind", "counts", "--chips", "20"]
    command = [sys.executable, "-m", "photonsync", "detect", "-", *options]
    with subprocess.Popen(
        [*command, "--jsonl", "-o", tmp_path / "frames.csv"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: (signal.signal(signal.SIGINT, signal.SIG_DFL), signal.alarm(120)),
    ) as process:
        process.stdin.write(made.values.astype(np.uint8).tobytes())
        process.stdin.flush()
        live = [json.loads(process.stdout.readline())["start"] for _ in range(3)]
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert live == pytest.approx(made.starts, abs=0.05)
    assert [float(row["start"]) for row in rows(tmp_path / "frames.csv")] == live
