"""Runs the example that compares the modulations."""

import runpy
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "compare_modulations.py"


def test_the_points_lie_on_the_exact_curves(tmp_path):
    table = runpy.run_path(str(EXAMPLE))["main"](tmp_path / "plot.png")
    assert len(table) == 16
    assert ((table.ber - table.ber_exact).abs() < 4 * table.ber_stderr).all()
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
