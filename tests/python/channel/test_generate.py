import os
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from known import A
from photonsync.reference import channel as reference

BITS = "1101000"
DIVERSE = ps.Link(chips=12, detectors=[ps.Photodetector(4, 1), ps.Photodetector(2, 0.5, 0.1)])


@pytest.mark.parametrize("signal", [3, 300], ids=["by photons", "by chips"])
@pytest.mark.parametrize("offset", [0, 0.3, -0.45])
def test_chips_are_independent_poisson_counts_of_the_light_that_falls_in_them(signal, offset):
    frames, link = 4000, ps.Link(signal, 0.5, chips=4)
    made = ps.generate(BITS, link, frames=frames, gap=2, margin=1, offset=offset)
    counts = made.values[: frames * 36].reshape(frames, 36)
    lit = np.concatenate([[0], np.cumsum(ps.Preamble(BITS))])
    means = signal * np.diff(np.interp(np.arange(37) / 4, 1 + offset + np.arange(8), lit)) + 0.125
    scores = (counts - means) / np.sqrt(means)
    assert stats.chi2.sf(frames * np.sum(scores.mean(axis=0) ** 2), 36) > 1e-4
    assert np.abs(np.cov(scores.T) - np.eye(36)).max() < 5 * np.sqrt(10 / frames)


@pytest.mark.parametrize("signal", [3, 30], ids=["by photons", "by chips"])
def test_counts_amid_payload_follow_the_reference(signal):
    link, rng = ps.Link(signal, 1, 3, "payload"), np.random.default_rng(1)
    made = ps.generate(BITS, link, margin=20_000, offset=0.2)
    theirs = reference.chip_counts(ps.Preamble(BITS), link, made.starts[0], made.duration, rng)
    for phase in range(3):
        assert stats.ks_2samp(made.values[phase::6], theirs[phase::6]).pvalue > 1e-4


@pytest.mark.parametrize("link", [ps.Link(), ps.Link(jitter=0.3, dead_time=0.05), DIVERSE])
def test_counts_are_the_tags_binned_across_every_piece(link):
    settings = {"frames": 200, "payload": 100, "symbol_rate": 1e12 / (link.chips * 2**20)}
    counts = ps.generate(A, link, **settings)
    times = ps.generate(A, link, kind="tags", **settings).values
    assert len(list(counts.capture.pieces())) > 2
    assert np.all(np.diff(times) >= 0)
    binned = np.bincount(times >> 20, minlength=counts.duration * link.chips)
    np.testing.assert_array_equal(counts.values, binned)


def test_the_payload_is_fair_and_is_what_was_sent():
    made = ps.generate(BITS, ps.Link(100, 0, 2), frames=50, payload=93, gap=0, margin=0, offset=0)
    lit = made.values.reshape(50, 100, 2).sum(axis=2) > 0
    np.testing.assert_array_equal(lit[:, 7:], made.payload)
    assert np.all(lit[:, :7] == np.array(ps.Preamble(BITS)))
    assert stats.binomtest(int(made.payload.sum()), made.payload.size).pvalue > 1e-4


def test_every_frame_has_its_own_phase():
    made = ps.generate(BITS, frames=3000, symbol_rate=2e6)
    assert stats.kstest(np.diff(made.starts) - 14, "uniform").pvalue > 1e-4
    np.testing.assert_allclose(made.start_ps, made.starts * 5e5, atol=0.5, rtol=0)


def test_the_seed_decides_the_light():
    first, again, other = (ps.generate(A, frames=2, seed=seed) for seed in (7, 7, 2**64 - 1))
    np.testing.assert_array_equal(first.values, again.values)
    np.testing.assert_array_equal(first.values, first.capture.read().values)
    assert not np.array_equal(first.values[:9000], other.values[:9000])


def test_the_brightest_link_does_not_overflow():
    made = ps.generate("10", ps.Link(1e6, 1e6, 1), margin=0, offset=0)
    np.testing.assert_allclose(made.values, [2e6, 1e6], rtol=0.005)


def test_saving_does_not_hold_the_capture(tmp_path):
    made = ps.generate(A, frames=1200)
    tracemalloc.start()
    made.save(tmp_path / "long.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "long.npy").stat().st_size / 10


@pytest.mark.parametrize("ending", ["npz", "txt", "csv"])
@pytest.mark.parametrize("kind", ["counts", "tags"])
@pytest.mark.parametrize("rate", [None, 3e6])
def test_a_saved_capture_opens_with_no_options(tmp_path, ending, kind, rate):
    made = ps.generate(BITS, DIVERSE, frames=20, kind=kind, symbol_rate=rate)
    made.save(tmp_path / f"light.{ending}")
    opened = ps.read_capture(tmp_path / f"light.{ending}")
    for name in ("kind", "tick", "origin", "symbol_rate", "chips"):
        assert getattr(opened, name) == getattr(made.capture, name)
    np.testing.assert_array_equal(opened.read().values, made.values)
    np.testing.assert_array_equal(opened.read().channels, made.capture.read().channels)


def test_an_interrupted_save_keeps_the_old_file(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    path = tmp_path / "light.npy"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        ps.generate(A, frames=100).save(path, progress=interrupt)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frames": -1}, "frames is -1"),
        ({"frames": 1.5}, "whole number"),
        ({"frames": 0}, "give a duration"),
        ({"frames": 10**10}, "GB"),
        ({"frames": 10, "payload": 10**10}, "at most 1e10 symbols"),
        ({"frames": 0, "duration": 5, "payload": 3}, "set the surround to payload"),
        ({"duration": 5}, "to hold the frames"),
        ({"kind": "waveform"}, "'counts' or 'tags'"),
        ({"offset": 1}, "between -1 and 1"),
        ({"offset": -0.1, "margin": 0}, "when the margin is 0"),
        ({"symbol_rate": 0}, "above 0"),
        ({"symbol_rate": 1e-9}, "64-bit picoseconds"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(ps.InputError, match=message):
        ps.generate(BITS, **settings)


def test_a_capture_too_large_to_hold_or_to_save_is_refused_at_once(tmp_path):
    made = ps.generate(BITS, ps.Link(chips=100_000), duration=10**10)
    with pytest.raises(ps.InputError, match="save it"):
        _ = made.values
    with pytest.raises(ps.InputError, match="GB free"):
        made.save(tmp_path / "vast.npy")


@pytest.mark.parametrize("kind", ["counts", "tags"])
def test_the_command_writes_frames_that_detect_finds(cli, kind):
    chips = ["--chips", 20] if kind == "counts" else []
    common = [A, "--frames", 3, "--payload", 50, "--kind", kind, *chips, "-o"]
    starts = cli("generate", *common, "light.csv", "--json").json["starts"]
    (advice,) = [
        row for row in cli("generate", *common, "light.npy").out.splitlines() if "--" in row
    ]
    for capture in (["light.csv"], ["light.npy", *advice.split()[2:]]):
        frames = cli("detect", *capture, "--preamble", A, "--json").json["frames"]
        assert [frame["start"] for frame in frames] == pytest.approx(starts, abs=0.04)


def test_the_command_takes_impairments_in_units_of_time(cli):
    options = ["--kind", "tags", "--symbol-rate", "1e6", "--signal", 200, "--dead-time", "50ns"]
    assert cli("generate", A, *options, "-o", "light.npy").status == 0
    assert 49_999 <= np.diff(np.load("light.npy")).min() < 50_100


@pytest.mark.parametrize(
    "options",
    [
        ["-o", "light.ptu"],
        ["-o", "missing/light.npy"],
        ["--frames", "many", "-o", "light.npy"],
        ["--jitter", "5ns", "-o", "light.npy"],
        ["--signal", "nan", "-o", "light.npy"],
    ],
)
def test_the_command_refuses_bad_input_and_writes_nothing(cli, options):
    run = cli("generate", BITS, *options)
    assert (run.status, run.out, os.listdir()) == (2, "", [])
    assert "Traceback" not in run.err
