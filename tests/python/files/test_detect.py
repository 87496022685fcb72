"""However the same light is saved, `detect` finds the same frames in it."""

import gzip
import json
import subprocess
import sys
import threading

import numpy as np
import pytest

import photonsync as ps
from known import B

EPOCH_S = 1_700_000_000


@pytest.fixture(scope="module")
def made():
    return ps.generate(B, frames=3, kind="tags", symbol_rate=1e6, seed=1)


@pytest.fixture
def starts(cli):
    def detect(path, *options):
        run = cli("detect", path, "--preamble", B, "--json", *options)
        assert run.err == ""
        return [frame["start_ps"] for frame in run.json["frames"]]

    return detect


@pytest.mark.parametrize("suffix", ["npz", "txt", "csv"])
@pytest.mark.parametrize(("kind", "chips"), [("counts", 12), ("tags", 100)])
def test_generated_files_need_no_options(starts, suffix, kind, chips):
    made = ps.generate(B, ps.Link(chips=chips), frames=2, kind=kind, symbol_rate=7e6)
    made.save(f"made.{suffix}")
    capture = ps.read_capture(f"made.{suffix}")
    assert (capture.kind, capture.tick) == (kind, made.capture.tick)
    assert capture.read().values.tolist() == made.values.tolist()
    assert np.array(starts(f"made.{suffix}")) * 7e-6 == pytest.approx(made.starts, abs=0.1)


def test_every_form_of_the_same_tags(made, starts, save, ptu):
    tags = made.values.tolist()
    clean = starts(save(["time (ps)", *tags]), "--symbol-rate", 1e6)
    assert np.array(clean) / 1e6 == pytest.approx(made.starts, abs=0.03)

    overflows = np.diff([0, *(t >> 25 for t in tags)])
    records = [
        record
        for tag, passed in zip(tags, overflows, strict=True)
        for record in [0xFE000001] * passed + [tag % 2**25]
    ]
    spreadsheet = "Run 4\r\n\r\nZeit [ns];\r\n" + "".join(f"{t / 1000};\r\n" for t in tags)
    for content in (ptu(records), gzip.compress(spreadsheet.replace(".", ",").encode("utf-16"))):
        assert starts(save(content), "--symbol-rate", 1e6) == clean
    epoch = starts(save(["time (s)", *(f"{EPOCH_S}.{t:012d}" for t in tags)]), "--symbol-rate", 1e6)
    assert [start - EPOCH_S * 10**12 for start in epoch] == clean


def test_bins_that_do_not_divide_a_symbol(made, starts, save):
    counts = np.bincount(made.values // 80_000)
    by_width = starts(
        save(["time (ns),counts", *(f"{80 * i},{n}" for i, n in enumerate(counts))]),
        *("--symbol-rate", 1e6),
    )
    assert by_width == starts(save(counts), "--chips", 12.5, "--symbol-rate", 1e6)
    assert np.array(by_width) / 1e6 == pytest.approx(made.starts, abs=0.05)


def test_a_photomultiplier_trace(made, starts):
    impulses = np.bincount(made.values // 2000, minlength=made.values[-1] // 2000 + 100)
    t = np.arange(40)
    volts = -0.1 * np.convolve(impulses, np.exp(-t / 4) - np.exp(-t / 1))
    np.save("trace.npy", volts + np.random.default_rng(0).normal(0.01, 0.002, len(volts)))
    found = starts("trace.npy", "--kind", "waveform", "--unit", "2ns", "--symbol-rate", 1e6)
    assert np.array(found) / 1e6 == pytest.approx(made.starts, abs=0.03)


def test_frames_come_out_of_a_pipe_that_stays_open(made, save):
    rows = save(["time (ps)", *made.values]).read_bytes()
    command = ["detect", "-", "--preamble", B.bits, "--symbol-rate", "1e6", "--jsonl"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-m", "photonsync", *command], **pipes) as child:
        # If the frames are held back, this ends the wait for them.
        patience = threading.Timer(120, child.kill)
        patience.start()
        try:
            child.stdin.write(rows)
            found = [json.loads(child.stdout.readline())["start"] for _ in range(2)]
        finally:
            patience.cancel()
        child.communicate()
    assert found == pytest.approx(made.starts[:2], abs=0.03)


@pytest.mark.parametrize("step_ps", [1000, 12_500])
def test_the_spelling_of_a_tag_does_not_move_the_start(made, starts, save, step_ps):
    ticks = made.values // step_ps
    whole = starts(save(["time", *ticks]), "--unit", f"{step_ps}ps", "--symbol-rate", 1e6)
    assert len(whole) == 3
    path = save(["time (s)", *(f"0.{tick * step_ps:012d}".rstrip("0") for tick in ticks)])
    assert starts(path, "--symbol-rate", 1e6) == whole
    for capture in (ps.read_capture(path), ps.Capture.from_tags(ticks * step_ps, "ps")):
        assert (capture.tick * 10**12, capture.resolution) == (1, step_ps)
        assert [frame.start_ps for frame in ps.detect(capture, B, symbol_rate=1e6)] == whole
    streamed = ps.Detector.for_capture(capture, B, symbol_rate=1e6).scan(capture)
    assert [frame.start_ps for frame in streamed] == pytest.approx(whole, abs=step_ps / 3)


def test_tags_that_leave_their_step_are_reported(made):
    whole = made.values // 1000 * 1000
    tags = np.concatenate([whole, whole + 10**10, made.values + 2 * 10**10])
    with pytest.warns(ps.PhotonsyncWarning, match="multiples of 1,000 ticks"):
        assert len(ps.detect(ps.Capture.from_tags(tags, "ps"), B, symbol_rate=1e6)) == 9
