"""A detector that threads share, and one that runs for long."""

import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import photonsync as ps
from known import A, B
from receive.light import traffic

THREADS, TURNS = 3, 10


def test_threads_that_share_a_detector_take_turns():
    # Every push is the same light, so the frames are known whichever thread goes first.
    piece = traffic(B, 20).values
    alone, expected, between_pushes = ps.Detector(B, payload=50), [], []
    for _ in range(THREADS * TURNS):
        expected += alone.push(piece)
        between_pushes.append(alone.summary().photons)
    expected += alone.finish()

    detector = ps.Detector(B, payload=50)
    together = threading.Barrier(THREADS)

    def work(_):
        together.wait()
        frames = []
        for _ in range(TURNS):
            frames += detector.push(piece)
            # No thread may see a push half done.
            assert detector.summary().photons in between_pushes
            assert pickle.loads(pickle.dumps(detector)).summary().photons in between_pushes
        return frames

    with ThreadPoolExecutor(THREADS) as pool:
        found = [frame for frames in pool.map(work, range(THREADS)) for frame in frames]
    assert len(expected) == 20 * THREADS * TURNS
    assert sorted(found + detector.finish(), key=lambda frame: frame.start) == expected


# In a process of its own, where memory that other tests have freed cannot hide growth.
ENDLESS = """
import sys, psutil, photonsync as ps

bits, process = sys.argv[1], psutil.Process()
for kind, base in {"counts": {"chips": 10}, "tags": {"unit": "ps", "symbol_rate": 1e6}}.items():
    for frames in (0, 100):
        made = ps.generate(bits, ps.Link(chips=10), frames=frames, duration=40_000, kind=kind)
        detector = ps.Detector(bits, kind=kind, payload=16, estimator="correlation", **base)
        found = 0
        for push in range(120):
            later = push * made.duration * 10**6 if kind == "tags" else 0
            found += len(detector.push(made.values + later))
            if push == 20:
                settled = process.memory_info().rss
        print(found - 120 * frames, process.memory_info().rss - settled)
"""


def test_memory_does_not_grow():
    run = subprocess.run([sys.executable, "-c", ENDLESS, A.bits], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    surplus, growth = np.array(run.stdout.split(), int).reshape(4, 2).T
    assert surplus == pytest.approx(0, abs=3)
    # Keeping a byte for each symbol would take 4 MB, and keeping each frame about 2 MB.
    assert growth.max() < 1e6
