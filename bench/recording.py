"""The memory and the speed of `detect` on a pipe of 1 Mbit/s, at one length and at ten times it.

The peer is the link itself: the seconds of light. Times are CPU time, less that of starting Python.
It needs Linux or macOS. Give outputs, such as `jsonl llr`, to run only those.
"""

import os
import subprocess
import sys
import tempfile

import photonsync as ps
from harness import S, report

RATE = 10**6
SECONDS = 2
FRAMED = ["--payload", "2000"]
OUTPUTS = {
    "jsonl": [*FRAMED, "--jsonl"],
    "json": [*FRAMED, "--json"],
    "npz": [*FRAMED, "-o", "frames.npz"],
    "csv": [*FRAMED, "-o", "frames.csv"],
    "plot": [*FRAMED, "--plot", "frames.png"],
    "llr": ["--payload", "auto", "--llr", "soft.f32"],  # of one endless payload
}


def run(options: list[str], seconds: float) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of the command."""
    symbols = int(seconds * RATE)
    frames, payload = (1, symbols) if "auto" in options else (max(symbols // 2128, 1), 2000)
    light = ps.generate(S, frames=frames, payload=payload, gap=0, kind="tags").capture
    raw = ["--dtype", "int64", "--kind", "tags", "--unit", "ps", "--symbol-rate", str(RATE)]
    command = [sys.executable, "-m", "photonsync", "detect", "-", "--preamble", S.bits, *raw]
    quiet = subprocess.DEVNULL
    with tempfile.TemporaryDirectory() as folder:
        child = subprocess.Popen(
            [*command, *options], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, cwd=folder
        )
        assert child.stdin
        with child.stdin as pipe:
            for piece in light.pieces():
                pipe.write(piece.values.tobytes())
        _, child.returncode, usage = os.wait4(child.pid, 0)
    assert child.returncode == 0
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    for name in sys.argv[1:] or OUTPUTS:
        start, _ = run(OUTPUTS[name], 0.002)
        for seconds in (SECONDS, 10 * SECONDS):
            time, megabytes = run(OUTPUTS[name], seconds)
            work = f"{name}, {seconds} s of light, peak {megabytes:.0f} MB"
            report(work, time - start, "the link", seconds, at_least=5 if name == "jsonl" else None)


if __name__ == "__main__":
    main()
