"""Photons from real detectors."""

import json

import numpy as np
import pytest

import photonsync as ps
from known import A, B


@pytest.mark.parametrize(("estimator", "rms"), [("correlation", 0.0075), ("bayes", 0.0057)])
def test_gated_light_gives_every_frame_and_no_other(cli, shared_data, estimator, rms):
    truth = json.loads((shared_data / "gated_hydraharp.truth.json").read_text())
    options = ["--preamble", truth["preamble"], "--symbol-rate", "1e4", "--estimator", estimator]
    run = cli("detect", shared_data / "gated_hydraharp.ptu", *options, "--json")
    found = np.array([frame["start_ps"] for frame in run.json["frames"]])
    assert len(found) == 134
    assert np.sqrt(np.mean(((found - truth["start_ps"]) / 1e8) ** 2)) <= rms
    assert run.err == ""


@pytest.mark.parametrize("name", ["hydraharp_v20_t2", "picoharp_v30_t2", "hydraharp_v20_t3"])
def test_light_without_frames_gives_none(shared_data, name):
    capture = ps.read_capture(shared_data / "picoquant" / f"{name}.ptu")
    for symbol_rate in (1e3, 1e4, 1e5):
        for preamble in (A, B):
            found = ps.detect(capture, preamble, symbol_rate=symbol_rate)
            assert len(found) == 0
            assert 2 < found.best_score < found.threshold


@pytest.mark.parametrize("preamble", [A, B], ids=["sandwich", "searched"])
def test_frames_keyed_onto_flickering_light_are_found(shared_data, preamble):
    ticks = ps.read_capture(shared_data / "picoquant" / "picoharp_v30_t2.ptu").read().values
    rng = np.random.default_rng(0)
    bits = np.concatenate([np.r_[rng.integers(0, 2, 172), preamble] for _ in range(256)])
    # A tick is 4 ps, and a symbol 100 us. An off symbol keeps a sixth of its photons.
    kept = (bits[ticks // 25_000_000] == 1) | (rng.random(len(ticks)) < 1 / 6)
    found = ps.detect(ticks[kept], preamble, kind="tags", unit="4ps", symbol_rate=1e4)
    np.testing.assert_allclose(found.starts, 172 + 300 * np.arange(255), atol=0.1)
