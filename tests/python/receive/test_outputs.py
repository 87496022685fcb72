"""A payload's bits and clock in what `detect` prints, saves and draws."""

import csv
import json
import shutil
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import photonsync as ps
from known import B
from receive.light import RATE, traffic
from receive.payloads import PREAMBLE, random_bits, send

SAVED = Path(__file__).parents[1] / "saved"
SEARCH = ["--preamble", str(PREAMBLE), "--symbol-rate", "1e6"]


@pytest.fixture
def found(cli):
    """Three frames in run.npz, which ends within the last one's payload."""
    made = traffic(PREAMBLE, 3, "tags", payload=600, clock_ppm=150)
    tags = made.values[made.values < (made.starts[-1] + len(PREAMBLE) + 400) * 1e6]
    np.savez("run.npz", tags=tags)
    return ps.detect(tags, PREAMBLE, kind="tags", unit="ps", symbol_rate=RATE, payload=600)


def detect(cli, *options):
    run = cli("detect", "run.npz", "--kind", "tags", "--unit", "ps", *SEARCH, *options)
    assert run.status == 0, run.err
    return run


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_arrays_have_a_row_for_each_frame_and_0_where_nothing_was_recorded(cli, found):
    detect(cli, "--payload", 600, "-o", "frames.npz")
    found.save("saved.npz")
    with np.load("frames.npz") as saved, np.load("saved.npz") as same:
        assert all(np.array_equal(saved[name], same[name]) for name in saved)
        assert list(saved["start_ps"]) == [frame.start_ps for frame in found]
        assert list(saved["clock_ppm"]) == [frame.clock_ppm for frame in found]
        assert list(saved["recorded"]) == [600, 600, found[2].llr.size]
        assert (saved["llr"].dtype, saved["bits"].dtype) == (np.float32, np.uint8)
        assert np.array_equal(saved["llr"], found.llr)
        assert np.array_equal(saved["bits"], found.bits)
    cut = found[2].llr.size
    assert cut == pytest.approx(400, abs=15)
    assert np.array_equal(found.llr[2], [*found[2].llr, *np.zeros(600 - cut)])


def test_no_frames_give_empty_arrays(cli):
    found = ps.detect(np.ones(5000, int), PREAMBLE, chips=4, payload=20)
    found.save("frames.npz")
    with np.load("frames.npz") as saved:
        assert saved["llr"].shape == found.llr.shape == (0, 20)


def test_the_table_holds_the_bits_and_the_clock(cli, found):
    detect(cli, "--payload", 600, "-o", "frames.csv")
    for row, frame in zip(rows("frames.csv"), found, strict=True):
        assert list(map(int, row["bits"].split())) == list(frame.bits)
        assert (float(row["clock_ppm"]), row["clock_lost"]) == (frame.clock_ppm, "0")
    assert f"{found[0].clock_ppm:.1f}" in detect(cli, "--payload", 600).out


def test_saved_files_keep_their_layout_and_meaning(cli):
    """The two files were written by this command, in an earlier release."""
    shutil.copy(SAVED / "0.1.0" / "tags.npz", "run.npz")
    for name in ("frames.csv", "frames.npz"):
        assert cli("detect", "run.npz", "--preamble", B, "--payload", 16, "-o", name).status == 0
    with np.load(SAVED / "frames-v1.npz") as old, np.load("frames.npz") as new:
        assert old["version"] == 1
        assert new["version"] == 2
        assert not new["mismatches"].any()
        layouts = [
            {name: (each[name].dtype, each[name].shape) for name in old} for each in (old, new)
        ]
        assert layouts[0] == layouts[1]
        assert (np.abs(new["start"] - old["start"]) < 2 * old["std"]).all()
        np.testing.assert_allclose(new["llr"], old["llr"], rtol=0.1, atol=2)
    for old, new in zip(rows(SAVED / "frames-v2.csv"), rows("frames.csv"), strict=True):
        assert list(new) == [*old, "mismatches"]
        assert (new["version"], new["bits"]) == ("3", old["bits"])
        assert float(new["start"]) == pytest.approx(float(old["start"]), abs=2 * float(old["std"]))


def test_a_start_on_an_epoch_clock_keeps_its_digits_in_every_output(cli):
    seconds = 1_700_000_000
    made = traffic(PREAMBLE, 2, "tags")

    def starts(zero):
        lines = (f"{zero * 10**9 + tag // 1000}\n" for tag in made.values.tolist())
        Path("tags.csv").write_text("time (ns)\n" + "".join(lines))
        command = ["detect", "tags.csv", *SEARCH]
        whole = json.loads(cli(*command, "--json").out, parse_float=Decimal)["frames"]
        line = cli(*command, "--jsonl", "-o", "frames.csv").out.splitlines()[0]
        assert f"{whole[0]['start']:.4f}" in cli(*command).out
        cli(*command, "-o", "frames.npz")
        with np.load("frames.npz") as saved:
            assert int(saved["start_ps"][0]) == whole[0]["start_ps"]
            in_arrays = Decimal(saved["start"][0]) + Decimal(saved["start_rest"][0])
        in_line = json.loads(line, parse_float=Decimal)["start"]
        every = [whole[0]["start"], in_line, Decimal(rows("frames.csv")[0]["start"]), in_arrays]
        return [float(start - zero * 10**6) for start in every]

    assert starts(seconds) == pytest.approx(starts(0), abs=1e-6)


def test_a_lost_clock_is_reported(cli):
    delays = np.zeros(6000)
    delays[3000] = 0.5
    np.savez("run.npz", tags=send(random_bits(6000), delays=delays).tags)
    assert "Clock lost: in 1 frame" in detect(cli, "--payload", 6000).out
    assert "Clock lost: in 1 frame" in detect(cli, "--payload", 6000, "--jsonl").err


def test_a_payload_that_the_capture_cuts_short_is_reported(cli):
    np.savez("run.npz", tags=send(random_bits(600)).tags)
    assert "Cut short: 1 payload" in detect(cli, "--payload", 900, "-o", "frames.npz").out
    assert "Cut short" not in detect(cli, "--payload", 600).out


def test_the_plot_shows_the_drift_and_every_soft_bit(cli, found):
    lines = ps.plot.clock_phase(found).lines
    assert len(lines) == 3
    assert lines[0].get_xdata()[-1] == 600
    assert lines[0].get_ydata()[-1] == pytest.approx(150e-6 * (len(PREAMBLE) + 600), abs=0.03)
    ones, zeros = (patch.get_data().values.sum() for patch in ps.plot.soft_bits(found).patches)
    assert (ones, ones + zeros) == (found.bits.sum(), sum(frame.llr.size for frame in found))
    detect(cli, "--payload", 600, "--plot", "plot.svg")
    assert "implied error rate" in Path("plot.svg").read_text()
