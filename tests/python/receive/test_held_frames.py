"""A call that raises takes no frame with it."""

import copy
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

import photonsync as ps
from known import B
from photonsync._receive import detector as module
from receive.light import RATE, assert_found, traffic

FRAMES = 30
LIGHT = traffic(B, FRAMES, "tags", signal=20)
# Two detectors with three channels between them bring a warning with the first frame.
LINK = ps.Link(detectors=[ps.Photodetector(10, 0.5, 0.01), ps.Photodetector(10, 0.5, 0.02)])
CHANNELS = np.arange(len(LIGHT.values)) % 3


def new_detector(link=LINK):
    return ps.Detector(B, link, kind="tags", unit="ps", symbol_rate=RATE, payload=20)


def push(detector, part=slice(None)):
    return detector.push(LIGHT.values[part], CHANNELS[part])


@pytest.fixture(scope="module")
def expected():
    detector = new_detector()
    with warnings.catch_warnings(action="ignore"):
        frames = push(detector) + detector.finish()
    assert_found(frames, LIGHT.starts)
    return frames


@pytest.mark.parametrize(
    "again",
    [lambda same: same, copy.copy, lambda d: pickle.loads(pickle.dumps(d))],
    ids=["itself", "copy", "pickle"],
)
def test_the_next_call_returns_the_frames_of_a_push_that_warned(expected, again):
    detector, half = new_detector(), len(CHANNELS) // 2
    with pytest.raises(ps.PhotonsyncWarning):
        push(detector, slice(half))
    detector = again(detector)
    with warnings.catch_warnings(action="ignore"):
        assert push(detector, slice(half, None)) + detector.finish() == expected


@pytest.mark.parametrize(
    "call", [lambda d: d.advance(10**12), ps.Detector.finish], ids=["advance", "finish"]
)
def test_so_it_does_after_the_calls_that_take_no_input(call, monkeypatch):
    detector = new_detector(None)
    first = LIGHT.values < (LIGHT.starts[0] + len(B) + 25) * 1e6
    assert detector.push(LIGHT.values[first]) == []
    monkeypatch.setattr(ps.Detector, "_warn", lambda _: module.warn("one of many"))
    with pytest.raises(ps.PhotonsyncWarning):
        call(detector)
    assert_found(detector.finish(), LIGHT.starts[:1])


def test_a_scan_yields_its_frames_before_it_raises(expected):
    detector, frames = new_detector(), []
    with pytest.raises(ps.PhotonsyncWarning):
        frames.extend(detector.scan(ps.Capture.from_tags(LIGHT.values, "ps", CHANNELS)))
    assert len(frames) > FRAMES / 2
    with warnings.catch_warnings(action="ignore"):
        assert frames + detector.finish() == expected


def test_bad_input_leaves_them_waiting_and_reset_forgets_them(expected):
    detector = new_detector()
    with pytest.raises(ps.PhotonsyncWarning):
        push(detector)
    with pytest.raises(ps.InputError):
        detector.push([0])
    assert copy.copy(detector).finish() == expected
    detector.reset()
    assert detector.finish() == []


def test_ctrl_c_after_the_core_has_returned_leaves_no_hole(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    detector = new_detector(None)
    with monkeypatch.context() as patch:
        patch.setattr(module, "frame_from_core", interrupt)
        with pytest.raises(KeyboardInterrupt):
            detector.push(LIGHT.values)
    assert_found(detector.finish(), LIGHT.starts)


def test_a_detector_saved_in_format_version_3_has_its_frames():
    """It was saved after a push of three frames, the first two of which it held."""
    saved = Path(__file__).parents[1] / "saved" / "detector-held-v3.pickle"
    frames = pickle.loads(saved.read_bytes()).finish()
    assert_found(frames, [128.81, 308.56, 488.24])
    assert [frame.bits.size for frame in frames] == [20] * 3
