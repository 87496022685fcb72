"""The state of a link, for the latest stretch alone."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import photonsync as ps
from receive.light import RATE, SHORT

FRAMES = {"frames": 40, "payload": 1000, "gap": 0, "kind": "tags"}
RAW = ["--dtype", "int64", "--kind", "tags", "--unit", "ps", "--symbol-rate", "1e6"]
DETECT = ["--preamble", str(SHORT), "--payload", "1000"]


def stretch(signal, background, ppm=0, seed=0):
    return ps.generate(SHORT, ps.Link(signal, background, clock_ppm=ppm), seed=seed, **FRAMES)


def test_a_status_describes_only_what_came_since_the_last():
    detector = ps.Detector(SHORT, kind="tags", unit="ps", symbol_rate=RATE, payload=1000)
    for turn, (signal, background, ppm, ber) in enumerate(
        [(9, 1, 50, 0.015), (10, 0.1, -80, 0.0013)]
    ):
        made = stretch(signal, background, ppm, turn)
        detector.push(made.values + turn * 50 * 10**9)
        detector.advance((turn + 1) * 50 * 10**9)
        status = detector.status()
        assert (status.state, status.frames, status.photons) == ("locked", 40, made.values.size)
        assert status.count_rate == pytest.approx(made.values.size / 0.05, rel=1e-3)
        assert (status.signal, status.background) == pytest.approx((signal, background), rel=0.1)
        assert status.clock_ppm == pytest.approx(ppm, abs=5)
        assert status.ber == pytest.approx(ber, rel=0.2)

    detector.advance(2 * 10**11)
    dark = detector.status()
    assert (dark.state, dark.count_rate, dark.signal, dark.ber) == ("no light", 0, None, None)
    detector.push(2 * 10**11 + np.sort(np.random.default_rng(0).integers(0, 10**10, 10_000)))
    assert (detector.status().state, dark.seconds) == ("searching", pytest.approx(0.1))


def test_a_recording_gets_a_line_for_each_interval_of_its_own_time(cli):
    made = stretch(8, 0.1)
    np.r_[made.values, made.values + 10**11].tofile("tags.bin")
    run = cli("detect", "tags.bin", *RAW, *DETECT, "--status", 0.02, "--json")
    # A slow machine adds lines by the wall's clock.
    lines = [json.loads(line) for line in run.err.splitlines()]
    assert sum(line["frames"] for line in lines) == len(run.json["frames"]) == 80
    assert sum(line["photons"] for line in lines) == 2 * made.values.size
    assert len(lines) >= 7
    assert "no light" in [line["state"] for line in lines]
    assert [line["time"] for line in lines] == sorted(line["time"] for line in lines)


@pytest.mark.parametrize("command", ["detect", "ber"])
def test_it_goes_on_while_no_tag_comes(command, tmp_path):
    framed = command == "detect"
    made = stretch(8, 0.1) if framed else ps.generate(pattern="prbs9", duration=40_000, kind="tags")
    options = [*RAW, *(DETECT if framed else ["--pattern", "prbs9"]), "--status", "0.05", "--json"]
    printed = (tmp_path / "out.json").open("wb")
    pipes = {"stdin": subprocess.PIPE, "stdout": printed, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-m", "photonsync", command, "-", *options], **pipes
    ) as run:
        seen = []

        def wait_for(state):
            for _ in range(400):
                seen.append(json.loads(run.stderr.readline()))
                if seen[-1]["state"] == state:
                    return seen[-1]
            raise AssertionError(f"it never said {state}")

        assert wait_for("no light")["count_rate"] == 0
        for later in (0, 10**13):
            run.stdin.write((made.values + later).tobytes())
            run.stdin.flush()
            wait_for("locked")
            assert not wait_for("no light")["locked"]
        run.stdin.close()
        rest = run.stderr.read()
    printed.close()
    out = (tmp_path / "out.json").read_text()
    seen += map(json.loads, rest.splitlines())
    assert seen[-1]["state"] == "no light"
    assert len(seen) < 150  # the gap is not reported a second time
    assert sum(line["photons"] for line in seen) == 2 * made.values.size
    if framed:
        assert sum(line["frames"] for line in seen) == len(json.loads(out)["frames"]) == 80
    else:
        assert json.loads(out)["bits"] > 78_000
        assert json.loads(out)["slips"] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminal")
def test_a_terminal_gets_a_panel(tmp_path):
    stretch(8, 0.1).values.tofile(tmp_path / "tags.bin")
    screen, terminal = os.openpty()
    command = ["detect", tmp_path / "tags.bin", *RAW, *DETECT, "--status", "10"]
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run(
        [sys.executable, "-m", "photonsync", *command], stderr=terminal, env=environment, check=True
    )
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert all(word in shown for word in ("locked", "count rate", "signal", "clock", "ber"))
    assert "{" not in shown


def test_dark_counts_alone_do_not_blame_the_time_base():
    tags = np.sort(np.random.default_rng(0).integers(0, 10**11, 100))
    causes = " ".join(ps.detect(tags, SHORT, kind="tags", unit="ps", symbol_rate=RATE).causes)
    assert "no light" in causes
    assert "time base" not in causes
