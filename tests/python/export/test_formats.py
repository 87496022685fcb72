"""The files that `export` writes. tests/native compiles them, and loads them in Icarus Verilog."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import photonsync as ps
from known import B
from photonsync._files.documents import write_document

ODD = ps.Preamble(B.bits + "110")


def words(path, bits):
    digits = [line for line in path.read_text().splitlines() if not line.startswith("//")]
    return np.frombuffer(bytes.fromhex("".join(digits)), f">i{bits // 8}")


@pytest.mark.parametrize("format", ["c", "verilog", "coe", "csv", "hex"])
def test_each_file_states_its_version_and_bit_order(format):
    text = ps.export(B, format=format).text
    assert f"photonsync.export.{format} version 1" in text
    assert "Bit order: " in text
    assert text.isascii()


def test_the_header_packs_the_first_bit_highest():
    exported = ps.export(ODD, ps.Link(chips=40), name="Up_link", ties="first")
    packed = bytes.fromhex("".join(re.findall(r"0x(\w\w)", exported.text)))
    assert f"{int.from_bytes(packed):0136b}" == ODD.bits + "00000"
    for line in ("LENGTH 131", "CHIPS 40", f"THRESHOLD ({exported.threshold})"):
        assert f"#define UP_LINK_{line}\n" in exported.text
    assert "PHOTONSYNC_EMBEDDED_TIES_FIRST" in exported.text


@pytest.mark.parametrize(
    ("preamble", "file"), [(ODD, "p.mem"), (B, "p.hex"), ("00000001", "p.hex")]
)
def test_bits_read_back(tmp_path, preamble, file):
    ps.export(preamble, output=tmp_path / file)
    assert ps.read_preamble(tmp_path / file) == ps.Preamble(preamble)


def test_hex_says_when_it_fills_the_last_digit(tmp_path):
    with pytest.warns(ps.PhotonsyncWarning, match="131 bits"):
        text = ps.export(ODD, output=tmp_path / "p.hex").text
    assert ps.read_preamble(tmp_path / "p.hex") == ODD
    assert ps.Preamble(text.splitlines()[-1]).bits == ODD.bits + "0"


def test_coe_has_the_radix_and_then_the_vector():
    body = "".join(re.findall(r"^[^;].*", ps.export(ODD, format="coe").text, re.M))
    vector = ",".join(ODD.bits)
    assert body == f"memory_initialization_radix=2;memory_initialization_vector={vector};"


def test_csv_holds_timed_samples():
    text = ps.export(
        "1101", format="csv", samples_per_symbol=3, levels=(-0.5, 3.3), symbol_rate=1e6
    ).text
    table = pd.read_csv(io.StringIO(text), comment="#")
    assert table["level"].tolist() == [3.3] * 6 + [-0.5] * 3 + [3.3] * 3
    np.testing.assert_allclose(table["time (s)"], np.arange(12) / 3e6, rtol=1e-12)


def test_vectors_hold_counts_their_correlation_and_the_starts(tmp_path):
    link = ps.Link(8, chips=10)
    ps.export(B, link, vectors=tmp_path / "new" / "golden", frames=3, seed=5)
    folder = tmp_path / "new" / "golden"
    counts = words(folder / "counts.mem", 16).astype(np.int64)
    expected = np.correlate(counts, np.repeat(2 * np.asarray(B) - 1, 10))
    np.testing.assert_array_equal(words(folder / "correlation.mem", 32), expected)
    sent = ps.generate(B, link, frames=3, payload=64, seed=5).starts
    np.testing.assert_allclose(words(folder / "starts.mem", 64) / 20, sent, atol=0.1, rtol=0)
    assert f"PREAMBLE_LAGS = {len(expected)};" in (folder / "parameters.vh").read_text()


@pytest.mark.parametrize("name", ["", "1st", "a b", "x*/", "a\n", "é", "_x", "x" * 49, None])
def test_a_name_must_be_an_identifier(tmp_path, name):
    with pytest.raises(ps.InputError, match="name is"):
        ps.export(B, name=name, output=tmp_path / "p.h")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"format": "vhdl"}, "format is 'vhdl'"),
        ({"false_alarm": 0}, "false_alarm is 0"),
        ({"format": "csv", "levels": (1, 1)}, "two different numbers"),
        ({"format": "csv", "levels": 3}, "two numbers"),
        ({"link": ps.Link(1e6, chips=2)}, "clips counts at 65,535"),
        ({"link": ps.Link(chips=100_000), "vectors": "v", "frames": 10**6}, "needs about"),
    ],
)
def test_bad_settings_are_refused(tmp_path, monkeypatch, settings, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ps.InputError, match=message):
        ps.export(B, output="out", **settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "settings",
    [{"format": "hex", "link": ps.Link(9)}, {"levels": (0, 5)}, {"seed": 1}],
)
def test_a_setting_without_effect_is_refused(settings):
    with pytest.raises(ps.InputError, match=list(settings)[-1]):
        ps.export(B, **settings)


def test_a_link_may_give_a_waveform_its_rate(cli):
    link = ps.Link(jitter=0.1, symbol_rate=2e6)
    assert ps.export(B, link, format="csv").sample_rate == 2e6
    write_document("link.json", "link", {"link": link, "symbol_rate": 2e6})
    waveform = ["export", B, "--format", "csv", "--link", "link.json", "--json"]
    assert cli(*waveform).json["sample_rate"] == 2e6
    assert "depends on link" in cli(*waveform, "--signal", 3).err


def test_the_file_may_join_the_vectors_but_not_replace_one(tmp_path):
    link, folder = ps.Link(20, chips=8), tmp_path / "golden"
    with pytest.raises(ps.InputError, match="a name that the vectors do not use"):
        ps.export(B, link, output=folder / "counts.mem", vectors=folder)
    assert not folder.exists()
    assert len(ps.export(B, link, output=folder / "p.h", vectors=folder).files) == 6


def test_the_command_prints_the_file_or_writes_it(cli):
    printed = cli("export", B.bits, "--signal", 8)
    assert (printed.out, printed.err) == (ps.export(B, ps.Link(8)).text, "")
    assert cli("export", B.bits, "--signal", 8, "--json").json["text"] == printed.out

    written = cli("export", B.bits, "-o", "p.coe", "--vectors", "v", "--chips", 8, "--json").json
    assert written["format"] == "coe"
    assert len(written["files"]) == 6
    assert f"The threshold, {written['threshold']}," in Path("p.coe").read_text()

    timed = cli("export", "10", "--format", "csv", "--symbol-rate", 1e3, "--levels", "0,5")
    assert (timed.out.splitlines()[-2:], timed.err) == (["0.0,5", "0.001,0"], "")


def test_the_command_refuses_a_file_in_place_of_the_folder(cli):
    Path("v").write_text("kept")
    run = cli("export", B.bits, "-o", "p.h", "--vectors", "v")
    assert (run.status, Path("v").read_text(), Path("p.h").exists()) == (2, "kept", False)
    assert "cannot make the folder v" in run.err


def test_bare_files_hold_only_the_values(cli):
    waveform = ["--samples-per-symbol", 2, "--levels", "0,3.3", "--symbol-rate", "2MHz"]
    run = cli("export", "101", "-o", "p.csv", "--bare", *waveform, "--json")
    assert (run.json["sample_rate"], run.err) == (4e6, "")
    assert Path("p.csv").read_text() == "3.3\n3.3\n0\n0\n3.3\n3.3\n"
    assert cli("export", "101", "--format", "verilog", "--bare").out == "1\n0\n1\n"
    assert cli("export", "101", "--format", "coe", "--bare").out.startswith("memory_init")
    assert cli("export", "0x0A", "--format", "hex", "--bare").out == "0x0A\n"
    assert cli("export", B.bits, "--bare").status == 2
    assert cli("export", B.bits, "--bare", "--vectors", "v", "--chips", 4).status == 0
    assert not any("/" in file.read_text() for file in Path("v").glob("*.mem"))


@pytest.mark.parametrize("ties", ["middle", "first"])
@pytest.mark.filterwarnings("ignore:the threshold")
def test_the_stated_rule_gives_the_golden_starts(tmp_path, ties):
    """A detector written from the comments alone, on light faint enough for ties and ghosts."""
    bits, chips = B.bits[:24], 7
    settings = {"vectors": tmp_path, "frames": 60, "ties": ties, "false_alarm": 0.3}
    exported = ps.export(bits, ps.Link(2, 0.3, chips), **settings)
    for text in (exported.text, (tmp_path / "parameters.vh").read_text()):
        said = re.sub(r"\n( \*|//)", "", text)
        assert "C(t) >= threshold" in said
        near = int(re.search(r"less than (\d+) chips from it", said)[1])
        tied = re.search(r"up to first \+ (\d+)", said)
    counts = words(tmp_path / "counts.mem", 16).astype(np.int64)
    weights = np.repeat([2 * int(bit) - 1 for bit in bits], chips)
    values = np.correlate(counts, weights, "full")
    left, starts = np.flatnonzero(values >= exported.threshold), []
    while left.size:
        first = left[np.argmax(values[left])]
        equal = left[
            (values[left] == values[first]) & (left <= first + int(tied[1] if tied else 0))
        ]
        starts.append(first + equal[-1] - 2 * (len(weights) - 1))
        left = left[abs(left - first) >= near]
    whole = [s for s in sorted(starts) if -chips <= s <= 2 * (len(counts) - len(weights)) + chips]
    assert len(whole) > 30
    assert whole == list(words(tmp_path / "starts.mem", 64))
