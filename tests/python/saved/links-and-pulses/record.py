"""Wrote the files beside it, in the first formats to hold pulses, duty and delays."""

import lzma
import pickle
from pathlib import Path

import photonsync as ps

DETECTORS = [ps.Photodetector(8, 0.1), ps.Photodetector(4, 0.1, delay=0.3)]
LINK = ps.Link(detectors=DETECTORS, duty=0.5, surround="payload")
TAGS = {"kind": "tags", "symbol_rate": 1e6}
PULSES = ps.Preamble("ccsds", modulation="ppm16", guard=4)


def cut_stream(preamble, link, frames, payload):
    """A detector saved within a payload while it learns, the rest of its input, and the truth."""
    made = ps.generate(preamble, link, frames=frames, payload=payload, **TAGS)
    tags, cut = made.capture.read(), made.values.size * 3 // 5
    detector = ps.Detector(preamble, unit="ps", payload=payload, **TAGS)
    done = len(detector.push(tags.values[:cut], tags.channels[:cut]))
    rest = tags.values[cut:].tolist(), tags.channels[cut:].tolist()
    return pickle.dumps(detector), rest, made.starts[done:].tolist(), made.payload[done:].tolist()


streams = [cut_stream(ps.m_sequence(6), LINK, 4, 150), cut_stream(PULSES, LINK, 4, 60)]
Path("detectors.pickle.xz").write_bytes(lzma.compress(pickle.dumps(streams)))
ps.design(16, ps.Link(10, 0.05), modulation="ppm16", guard=4).save("preamble.json")
light = ps.generate(ps.m_sequence(6), LINK, frames=6, payload=8, gap=8, **TAGS)
light.save("capture.npz")
ps.calibrate(light.capture, ps.m_sequence(6)).save("link.json")
for name in ("frames.csv", "frames.npz"):
    ps.detect(light.capture, ps.m_sequence(6), LINK, payload=8).save(name)
grid = {"preamble": {"marker": PULSES}, "duty": [0.5, 1], "payload": 10}
ps.sweep(**grid, receiver=True, trials=8, exact=False, output="sweep.csv")
