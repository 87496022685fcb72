"""Which receiver `export` sets up, and the folder of Verilog. tests/native runs both."""

import re
from pathlib import Path

import pytest

import photonsync as ps
from known import S


def test_the_threshold_follows_the_light_by_default():
    exported = ps.export(S, payload=300)
    assert exported.adaptive
    assert "PHOTONSYNC_EMBEDDED_ADAPTIVE" in exported.text
    assert "#define PREAMBLE_PAYLOAD 300\n" in exported.text
    assert 1e-10 < exported.payload_false_alarm <= 1e-9
    assert ps.export(S, ps.Link(60, 3)).min_correlation == exported.min_correlation
    assert ps.export(S, false_alarm=1e-6).min_correlation < exported.min_correlation


def test_a_fixed_threshold_can_be_asked_for():
    exported = ps.export(S, fixed_threshold=True)
    assert (exported.adaptive, exported.fpga_symbol_rate) == (False, None)
    assert "ADAPTIVE" not in exported.text


@pytest.mark.parametrize(
    ("preamble", "link", "reason"),
    [
        (ps.barker(13), ps.Link(30), "has 13 slots"),
        (S, ps.Link(chips=7), "chips is 7"),
        (S, ps.Link(3000, chips=8), "a chip of this link"),
        (S, ps.Link(5000), "a slot of this link"),
        (S.bits[:32], ps.Link(30), "false_alarm is 1e-09"),
        ("10" * 64, ps.Link(30), "differs from idle 1010... in 0 slots"),
        ("1" * 64, ps.Link(30), "steady light"),
    ],
)
def test_what_cannot_follow_the_light_is_refused_bits_and_warned_of(preamble, link, reason):
    with pytest.raises(ps.InputError, match=reason):
        ps.export(preamble, link, payload=8)
    with pytest.warns(ps.PhotonsyncWarning, match=f"threshold is fixed.*{reason}"):
        assert not ps.export(preamble, link).adaptive


def test_faint_light_gives_a_warning_with_the_share_missed():
    with pytest.warns(ps.PhotonsyncWarning, match=r"misses about \d+% of"):
        exported = ps.export(S, ps.Link(2.5))
    assert exported.adaptive
    assert exported.miss > 0.05
    with pytest.warns(ps.PhotonsyncWarning, match="threshold is fixed.*misses about"):
        assert not ps.export(S, ps.Link(0.5, 0.001)).adaptive


def test_the_command_prints_the_highest_symbol_rates(cli):
    printed = cli("export", S.bits, "--payload", 100, "-o", "p.h").out
    assert re.search(r"cortex_m4_symbol_rate +\d+\nfpga_symbol_rate +1000000\n", printed)
    coarse = cli("export", S.bits, "--chips", 8, "--json").json
    assert coarse["fpga_symbol_rate"] == 12.5e6
    assert f"{coarse['cortex_m4_symbol_rate']:,.0f}" in coarse["text"]


def test_rtl_is_a_folder_with_its_parameters_set(cli):
    run = cli("export", S.bits, "--format", "rtl", "--payload", 5000, "--chips", 9, "-o", "a/v1.2")
    assert (run.status, run.err) == (0, "")
    top = Path("a/v1.2/photonsync_receiver.v").read_text()
    for value in (f"PREAMBLE = 128'h{int(S.bits, 2):X},", "CHIPS = 9,", "PAYLOAD = 5000,"):
        assert value in top
    for file in Path("a/v1.2").glob("*.v"):
        assert re.findall(r"^module (\w+)", file.read_text(), re.M) == [file.stem]
    assert cli("export", S.bits, "--format", "rtl", "--payload", 8, "-o", "a/v1.2").status == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"payload": 0}, "payload is 0"),
        ({"payload": 10**7 + 1}, "payload is"),
        ({"output": None}, "name a folder"),
        ({"output": "-"}, "name a folder"),
        ({"vectors": "v"}, "has its own vectors"),
        ({"bare": True}, "leave bare out"),
        ({"name": "other"}, "depends on name"),
        ({"fixed_threshold": True}, "reads no bits"),
        ({"link": ps.Link(chips=4)}, "chips is 4"),
        ({"link": ps.Link(0.1, chips=8)}, "finds none"),
        ({"format": "coe"}, "depends on payload"),
    ],
)
def test_a_bad_request_for_rtl_writes_nothing(tmp_path, monkeypatch, settings, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ps.InputError, match=message):
        ps.export(S, **{"format": "rtl", "output": "out", "payload": 8} | settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["README.md", "Makefile"])
def test_rtl_spares_another_projects_files(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(ps.InputError, match="would be lost"):
        ps.export(S, format="rtl", payload=8, output=tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
