"""A detector saved in format version 2 carries on. record_detectors.py wrote the file."""

import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest

SAVED = pickle.loads(
    lzma.decompress(Path(__file__).with_name("detectors-v2.pickle.xz").read_bytes())
)


@pytest.mark.parametrize("name", SAVED)
def test_it_gives_the_frames_and_bits_that_were_sent(name):
    saved = SAVED[name]
    detector = pickle.loads(saved["detector"])
    frames = detector.push(np.array(saved["rest"])) + detector.finish()
    np.testing.assert_allclose([frame.start for frame in frames], saved["starts"], atol=0.15)
    # A perfect receiver gets up to 6% of these bits wrong, and a slip would cost half.
    assert np.mean(np.array([frame.bits for frame in frames]) != saved["bits"]) < 0.1
    assert detector.summary().symbols > saved["starts"][-1]
