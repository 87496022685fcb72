"""Wrote the files beside it, with release 0.1.0 installed. Never write the stored data again.

PYTHONPATH=tests/python python tests/python/saved/0.1.0/record.py
"""

import contextlib
import io
import json
import lzma
import os
import pickle
import tempfile
from pathlib import Path

import numpy as np

import photonsync as ps
import surface
from known import B
from photonsync._cli.app import main

PAYLOAD = 600  # longer than the detector's delay, so that it has found a frame that it still holds
LINKS = {
    "plain": ps.Link(8, 1, 10),
    "impaired": ps.Link(8, 1, 10, jitter=0.04, spread=0.1, dead_time=0.03, clock_ppm=50),
}
GRID = {
    "length": 32,
    "alpha": 0.5,
    "signal": 6,
    "chips": 8,
    "window": 4,
    "seed": 3,
    "jitter": [0, 0.05],
    "dead_time": [0, 0.02],
    "fading": [0, 0.3],
    "spread": 0.1,
    "estimator": ["correlation", "bayes"],
    "exact": False,
}


def write_json(name, entries):
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def plain(frames):
    return [frame.to_dict() for frame in frames]


def detectors(kind, link, estimator):
    """A detector pickled at several places in one stream, with the frames before and after each."""
    made = ps.generate(B, link, frames=4, payload=PAYLOAD, gap=20, kind=kind, seed=5)
    base = {"chips": link.chips} if kind == "counts" else {"unit": "ps", "symbol_rate": 1e6}
    second = made.starts[1]
    places = {
        "preamble": second + 60,
        "early payload": second + len(B) + 30,
        "late payload": second + len(B) + PAYLOAD - 10,
        "next preamble": made.starts[2] + 100,
    }
    cuts = {}
    for place, symbol in places.items():
        in_tags = np.searchsorted(made.values, symbol * 1e6)
        index = int(symbol * link.chips if kind == "counts" else in_tags)
        detector = ps.Detector(B, link, kind=kind, payload=PAYLOAD, estimator=estimator, **base)
        before = detector.push(made.values[:index])
        saved = pickle.dumps(detector, 4)
        after = detector.push(made.values[index:]) + detector.finish()
        assert len(before + after) == 4
        cuts[place] = {"detector": saved, "index": index, "after": plain(after)}
    summary = detector.summary()
    return {
        "values": made.values.tolist(),
        "starts": made.starts.tolist(),
        "totals": {"symbols": summary.symbols, "photons": summary.photons},
        "cuts": cuts,
    }


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([*map(str, arguments), "--json"])
    return json.loads(out.getvalue())


def sweeps():
    ps.sweep(GRID, trials=300, output="sweep-impaired.csv", workers=1)
    with tempfile.TemporaryDirectory() as folder:
        # A sweep that was stopped: its last point has only the first 100 trials.
        short = Path(folder, "short.csv")
        ps.sweep(GRID, trials=100, output=short, workers=1)
        last = short.read_text().splitlines()[-1].replace(",trials,", ",unfinished,")
        rows = Path("sweep-impaired.csv").read_text().splitlines()[:-1]
        Path("sweep-impaired.csv").write_text("\n".join([*rows, last]) + "\n")
        short.write_bytes(Path("sweep-impaired.csv").read_bytes())
        table = ps.sweep(GRID, trials=600, output=short, workers=1)
    carried_on = table.set_index("point")[["trials", "slips", "mse", "mse_stderr", "mse_all"]]
    write_json("sweep-impaired.json", {"grid": GRID, **carried_on.to_dict("index")})


def captures():
    link = ("--signal", 8, "--chips", 10, "--symbol-rate", 1e6)
    traffic = (B, *link, "--frames", 2, "--payload", 16, "--gap", 20, "--margin", 20)
    truth = {}
    for name in ("counts.npz", "counts.txt", "tags.npz", "tags.csv"):
        truth[name] = run("generate", *traffic, "--kind", Path(name).stem, "-o", name)["starts"]
    write_json("captures.json", truth)
    run("detect", "tags.npz", "--preamble", B, "--payload", 16, "-o", "frames.csv")


def json_keys():
    """Command lines, and the keys that each printed."""
    bits = B.bits
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        lines = [
            "design --method sandwich --length 128 --chips 10 -o preamble.json",
            "design --length 12 --chips 4 --signal 60 --max-slip 0.01",
            f"analyze {bits} --chips 10",
            f"simulate {bits} --chips 10 --trials 200",
            f"generate {bits} --chips 10 --frames 60 --symbol-rate 1e6 -o capture.npz",
            "info capture.npz",
            f"detect capture.npz --preamble {bits}",
            f"calibrate capture.npz --preamble {bits}",
            f"export {bits} --chips 10 -o preamble.h",
        ]
        return {line: list(run(*line.split())) for line in lines}


if __name__ == "__main__":
    assert ps.__version__ == "0.1.0"
    os.chdir(Path(__file__).parent)
    write_json("python.json", surface.python_names())
    write_json("commands.json", surface.commands())
    write_json("json-keys.json", json_keys())
    streams = {
        f"{kind} {name}": detectors(kind, link, "bayes")
        for kind in ("counts", "tags")
        for name, link in LINKS.items()
    }
    streams["counts correlation"] = detectors("counts", LINKS["plain"], "correlation")
    Path("detectors.pickle.xz").write_bytes(lzma.compress(pickle.dumps(streams, 4)))
    sweeps()
    captures()
