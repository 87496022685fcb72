"""The Verilog receiver in Icarus Verilog, under cocotb."""

import json
from pathlib import Path

import pytest
from cocotb_tools.runner import get_results, get_runner

import photonsync as ps
from known import A, S
from photonsync._export.receiver import make_receiver
from photonsync._export.verilog import SOURCES, parameters
from slot_light import preamble_slots

SHORT = ps.Preamble(ps.m_sequence(6).bits[:45])


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)

    def call(folder, top, tests, values, only=None, **environment):
        runner = get_runner("icarus")
        sources = [file for file in folder.glob("*.v") if not file.stem.endswith("_tb")]
        runner.build(
            sources=sources, hdl_toplevel=top, parameters=values, build_dir=tmp_path / "sim"
        )
        ran, failed = get_results(runner.test(tests, top, test_filter=only, extra_env=environment))
        assert ran > failed == 0

    return call


@pytest.mark.parametrize(
    ("slots", "chips", "settings", "only"),
    [
        (A, 8, {"payload": 80}, "one_chip|full_scale"),
        (SHORT, 11, {"payload": 70, "ties": "first", "false_alarm": 1e-5}, None),
        (
            preamble_slots(SHORT, True),
            9,
            {"payload": 60, "manchester": True, "false_alarm": 1e-5},
            None,
        ),
        (SHORT, 100, {"payload": 40, "false_alarm": 1e-5}, "one_chip"),
        (S, 8, {"payload": 2200}, "one_chip"),
    ],
    ids=["sandwich", "short", "manchester", "100 chips", "every gear"],
)
def test_the_verilog_matches_the_c(simulate, slots, chips, settings, only):
    receiver = make_receiver(slots, chips, **settings)
    described = json.dumps(vars(receiver) | {"slots": slots.bits})
    values = parameters(receiver)
    simulate(SOURCES, "photonsync_receiver", "receiver_tb", values, only, RECEIVER=described)


def test_without_backpressure_lost_bits_raise_overflow(simulate):
    receiver = make_receiver(SHORT, 8, 1e-5, payload=40)
    described = json.dumps(vars(receiver) | {"slots": SHORT.bits})
    values = parameters(receiver) | {"BACKPRESSURE": 0}
    only = "one_chip|cannot_wait"
    simulate(SOURCES, "photonsync_receiver", "receiver_tb", values, only, RECEIVER=described)


@pytest.mark.parametrize("clocks", [1, 3])
def test_the_example_reads_a_comparators_pulses(simulate, tmp_path, clocks):
    ps.export(S, ps.Link(chips=8), format="rtl", payload=50, output=tmp_path / "rtl")
    simulate(tmp_path / "rtl", "example_top", "example_tb", {"CLOCKS_A_CHIP": clocks})
