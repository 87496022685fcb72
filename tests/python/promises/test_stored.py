"""What users stored with release 0.1.0 opens whole. saved/0.1.0/record.py wrote the files."""

import lzma
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

import photonsync as ps
from known import B

STREAMS = ["counts plain", "counts impaired", "counts correlation", "tags plain", "tags impaired"]
PLACES = ["preamble", "early payload", "late payload", "next preamble"]


@pytest.fixture(scope="module")
def streams(released):
    return pickle.loads(lzma.decompress((released / "detectors.pickle.xz").read_bytes()))


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_pickled_detector_neither_loses_nor_repeats_a_frame(streams, name, place, saved_again):
    stream = streams[name]
    cut = stream["cuts"][place]
    detector = pickle.loads(cut["detector"])
    if saved_again:
        detector = pickle.loads(pickle.dumps(detector))
    frames = detector.push(np.array(stream["values"][cut["index"] :])) + detector.finish()

    assert len(frames) == len(cut["after"])
    for frame, old in zip(frames, cut["after"], strict=True):
        assert frame.start == pytest.approx(old["start"], abs=2 * old["std"])
        # It now also allows for what the payload leaves unknown of the clock. A phase that seems
        # to walk leaves the most, though less than the 200 ppm by which crystals may differ.
        drift = 200e-6 * detector.summary().first_preamble.size / 2
        assert old["std"] / 2 < frame.std < np.hypot(1.5 * old["std"], drift)
        # Symbol boundaries move with the start and the clock, and take a few photons along.
        assert len(frame.payload) == len(old["payload"])
        assert np.abs(frame.payload - old["payload"]).sum() < 0.2 * sum(old["payload"])
    summary = detector.summary()
    assert summary.photons == stream["totals"]["photons"]
    assert summary.symbols == pytest.approx(stream["totals"]["symbols"])


def test_a_sweep_with_impaired_points_opens(released):
    stored = pd.read_csv(released / "sweep-impaired.csv")
    table = ps.read_sweep(released / "sweep-impaired.csv")
    assert list(table.stop) == ["trials"] * 15 + ["unfinished"]
    for column in ("point", "jitter", "dead_time", "fading", "estimator", "trials", "slips"):
        assert list(table[column]) == list(stored[column])
    np.testing.assert_allclose(table.mse, stored.mse, rtol=1e-12)


def test_a_sweep_keeps_its_finished_points_as_they_are(released, recorded, tmp_path):
    path = shutil.copy(released / "sweep-impaired.csv", tmp_path)
    before = ps.read_sweep(path)
    after = ps.sweep(recorded("sweep-impaired")["grid"], trials=300, output=path, workers=1)
    assert list(after.point) == list(before.point) == list(ps.read_sweep(path).point)
    assert list(after.trials) == [300] * 16
    assert list(after.mse[:15]) == list(before.mse[:15])


def test_a_sweep_carries_on_to_figures_that_agree_with_its_release(released, recorded, tmp_path):
    path = shutil.copy(released / "sweep-impaired.csv", tmp_path)
    expected = recorded("sweep-impaired")
    table = ps.sweep(expected.pop("grid"), trials=600, output=path, workers=1)
    assert list(table.point) == list(expected)
    for row in table.itertuples():
        old = expected[row.point]
        assert row.trials == old["trials"]
        assert row.mse == pytest.approx(
            old["mse"], abs=4 * np.hypot(row.mse_stderr, old["mse_stderr"])
        )


@pytest.mark.parametrize("name", ["counts.npz", "counts.txt", "tags.npz", "tags.csv"])
def test_a_generated_capture_opens_with_its_time_base(cli, released, recorded, name):
    frames = cli("detect", released / name, "--preamble", B, "--json").json["frames"]
    for frame, start in zip(frames, recorded("captures")[name], strict=True):
        assert frame["start"] == pytest.approx(start, abs=4 * frame["std"])
        assert frame["start_ps"] == pytest.approx(1e6 * frame["start"], abs=1)


def test_a_table_of_frames_keeps_its_columns_and_their_meaning(cli, released):
    run = cli("detect", released / "tags.npz", "--preamble", B, "--payload", 16, "-o", "frames.csv")
    assert run.status == 0
    old, new = pd.read_csv(released / "frames.csv"), pd.read_csv("frames.csv")
    assert list(new.columns[:6]) == list(old.columns[:6])
    assert set(old.columns) <= set(new.columns)
    assert len(new) == len(old)
    assert (abs(new.start - old.start) < 2 * old["std"]).all()
    np.testing.assert_allclose(new.signal, old.signal, rtol=0.05)
    assert [len(cell.split()) for cell in new.payload] == [16, 16]
