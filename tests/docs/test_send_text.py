"""Runs the example that takes its decoder from komm."""

import runpy
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "send_text.py"


def test_the_text_comes_back_from_the_soft_bits(capsys):
    example = runpy.run_path(str(EXAMPLE))
    assert example["main"]() == 0
    printed = capsys.readouterr().out
    assert example["TEXT"] in printed
    assert "wrong on the link: 0 " not in printed
