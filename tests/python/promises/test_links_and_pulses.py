"""Stored files with pulses, duty and delays open. The record.py beside them wrote them."""

import lzma
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import photonsync as ps

SAVED = Path(__file__).parents[1] / "saved" / "links-and-pulses"


@pytest.mark.parametrize("which", [0, 1], ids=["on-off", "pulses"])
def test_a_detector_carries_on_from_within_a_payload(which):
    streams = pickle.loads(lzma.decompress((SAVED / "detectors.pickle.xz").read_bytes()))
    saved, rest, starts, bits = streams[which]
    detector = pickle.loads(saved)
    frames = detector.push(*map(np.array, rest)) + detector.finish()
    assert [frame.start for frame in frames] == pytest.approx(starts, abs=0.05)
    assert np.mean(np.array([frame.bits for frame in frames]) != bits) < 0.03


def test_a_preamble_keeps_its_modulation():
    preamble = ps.read_preamble(SAVED / "preamble.json")
    assert preamble == ps.Preamble(preamble.bits, modulation="ppm16", guard=4)
    assert preamble != ps.Preamble(preamble.bits)


def test_a_link_reads_its_capture_to_the_frames_that_were_saved():
    link = ps.read_link(SAVED / "link.json")
    assert (link.duty, link.detectors[1].delay) == pytest.approx((0.5, 0.3), abs=0.02)
    found = ps.detect(ps.read_capture(SAVED / "capture.npz"), ps.m_sequence(6), link, payload=8)
    assert found.starts == pytest.approx(pd.read_csv(SAVED / "frames.csv").start, abs=0.02)
    with np.load(SAVED / "frames.npz") as frames:
        assert np.array_equal(found.bits, frames["bits"])


def test_a_sweep_opens():
    table = ps.read_sweep(SAVED / "sweep.csv")
    assert (list(table.duty), list(table.modulation)) == ([0.5, 1], ["ppm16"] * 2)
    assert list(table.ber) == [22 / 320, 25 / 320]
