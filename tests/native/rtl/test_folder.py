"""The exported folder, by the commands of its README. `pytest -rP` shows the size and the clock."""

import json
import subprocess

import pytest

import photonsync as ps
from known import S


def export(folder, preamble=S, chips=8, **settings):
    link = ps.Link(10, chips=chips)
    ps.export(preamble, link, format="rtl", output=folder, **{"payload": 100} | settings)


def test_the_test_bench_passes_and_can_fail(run, tmp_path):
    export(tmp_path, frames=2)
    printed = run("make", "--silent", cwd=tmp_path).splitlines()
    assert printed == ["2 of 2 frames, 200 of 200 bits, 0 wrong", "PASS"]

    golden = tmp_path / "golden_bits.mem"
    golden.write_text(golden.read_text()[:-5] + "0180\n")
    failed = subprocess.run(["make"], cwd=tmp_path, capture_output=True, text=True)
    assert failed.returncode != 0
    assert "bit 199 is" in failed.stdout


@pytest.mark.parametrize(
    ("preamble", "chips"),
    [(S, 100), (ps.m_sequence(7), 8), (ps.m_sequence(6), 1024), (ps.sandwich(1024, 0.9), 9)],
    ids=["paper", "m-sequence", "fine chips", "long"],
)
def test_verilator_has_no_complaint(run, tmp_path, preamble, chips):
    export(tmp_path, preamble, chips, frames=1)
    assert run("make", "--silent", "lint", cwd=tmp_path) == ""


def test_the_papers_link_closes_timing_on_an_ecp5(run, tmp_path):
    export(tmp_path, chips=100, payload=1000, frames=1)
    print(run("make", "--silent", "timing", cwd=tmp_path))
    (clock,) = json.loads((tmp_path / "timing.json").read_text())["fmax"].values()
    assert clock["achieved"] >= clock["constraint"] == 100
