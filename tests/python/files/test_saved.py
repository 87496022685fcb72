"""Files that a release wrote. Never rewrite them: later releases must open them as they are."""

import json
import pickle
from pathlib import Path

import pytest

import photonsync as ps

SAVED = Path(__file__).parents[1] / "saved"
PREAMBLE, LINK = SAVED / "preamble-v1.json", SAVED / "link-v1.json"


def test_a_version_1_preamble_opens_with_its_link_and_figures(cli):
    stored = json.loads(PREAMBLE.read_text())
    assert ps.read_preamble(PREAMBLE).bits == stored["bits"]
    assert ps.read_link(PREAMBLE) == ps.Link(signal=5, background=1, chips=100)
    assert cli("analyze", PREAMBLE, "--json").json["mse"] == pytest.approx(
        stored["figures"]["mse"], rel=1e-4
    )


def test_a_version_1_link_opens_with_its_symbol_rate(cli):
    stored = json.loads(LINK.read_text())
    expected = ps.Link(stored["signal"], stored["background"], jitter=stored["jitter"])
    assert expected.jitter > 0
    assert ps.read_link(LINK) == expected
    light = ps.generate("1011", ps.read_link(LINK), kind="counts")
    assert light.symbol_rate == stored["symbol_rate"]
    made = cli("generate", PREAMBLE, "--link", LINK, "--kind", "tags", "-o", "tags.npy", "--json")
    found = cli(
        "detect", "tags.npy", "--unit", "ps", "--preamble", PREAMBLE, "--link", LINK, "--json"
    )
    (frame,) = found.json["frames"]
    assert abs(frame["start"] - made.json["starts"][0]) < 4 * frame["std"]


@pytest.mark.parametrize("kind", ["counts", "tags"])
def test_a_version_1_detector_carries_on_from_inside_a_preamble(kind):
    detector, rest, starts = pickle.loads((SAVED / f"detector-{kind}-v1.pickle").read_bytes())
    frames = detector.push(rest) + detector.finish()
    assert len(frames) == len(starts) == 2
    for frame, start in zip(frames, starts, strict=True):
        assert abs(frame.start - start) < 4 * frame.std
        assert len(frame.payload) == 8


def test_a_newer_detector_is_refused():
    state = ps.Detector(ps.m_sequence(7)).__getstate__()
    with pytest.raises(ps.InputError, match="upgrade"):
        ps.Detector.__new__(ps.Detector).__setstate__(state | {"version": state["version"] + 1})
