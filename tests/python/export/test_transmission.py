"""Whole frames and test patterns for a transmitter, and the files that their bits come from."""

from pathlib import Path

import numpy as np
import pytest

import photonsync as ps
from known import B

DATA = b"Any bytes will do: \x00\xff" * 9


def played(text):
    return np.array(text.split(), int)


@pytest.mark.parametrize(("modulation", "guard"), [("ook", 0), ("manchester", 0), ("ppm16", 4)])
def test_an_exported_waveform_gives_the_data_back(modulation, guard):
    preamble = ps.Preamble(B, modulation=modulation, guard=guard)
    frames = {"payload": 100, "scramble": True}
    levels = played(
        ps.export(preamble, data=DATA, gap=7, samples_per_symbol=4, bare=True, **frames).text
    )
    counts = np.random.default_rng(0).poisson(0.01 + 10 * np.r_[np.zeros(99), levels])
    found = ps.detect(counts, preamble, chips=4, **frames)
    assert np.packbits(found.bits).tobytes().rstrip(b"\0") == DATA
    assert np.diff(found.starts) == pytest.approx(preamble.length + 107, abs=0.05)
    np.testing.assert_array_equal(found.bits, ps.generate(preamble, data=DATA, **frames).sent)


def test_the_scrambler_is_the_documented_one():
    made = ps.generate(B, data=bytes(80), payload=320, scramble=True)
    first, second = made.payload
    assert "".join(map(str, first[:17])) == "00011100011100011"
    np.testing.assert_array_equal(first[17:], first[:-17] ^ first[14:-3])
    np.testing.assert_array_equal(first, second)
    assert not made.sent.any()


def test_a_pattern_is_written_in_whole_periods(cli):
    run = cli("export", "--pattern", "prbs7", "--symbol-rate", "2MHz", "-o", "a.csv", "--json")
    time, level = np.loadtxt("a.csv", delimiter=",", comments=("#", "time")).T
    assert (run.json["sample_rate"], time[1]) == (2e6, 5e-7)
    np.testing.assert_array_equal(level, ps.generate(pattern="prbs7", duration=127).sent)
    slots = played(cli("export", "--pattern", "101", "--modulation", "ppm4", "--bare").out)
    assert slots.reshape(3, 4).argmax(axis=1).tolist() == [2, 3, 1]
    assert cli("export", "--pattern", "110", "--format", "verilog").out.endswith("\n1\n1\n0\n")
    assert "slip once each time" in cli("export", "--pattern", "prbs31", "--duration", 99).err


def test_a_pattern_may_fill_payloads():
    whole = ps.generate(pattern="prbs9", duration=300).sent
    np.testing.assert_array_equal(
        ps.generate(B, pattern="prbs9", frames=3, payload=100).sent.ravel(), whole
    )
    text = ps.export(B, pattern="prbs9", frames=3, payload=100, bare=True).text
    np.testing.assert_array_equal(played(text).reshape(3, -1)[:, len(B) :].ravel(), whole)


@pytest.mark.parametrize(
    "content",
    [
        b"\xa6",
        b"10100110",
        b"1010 0110\r\n",
        b"# bits\n1,0,1,0\n0,1,1,0\n",
        "10100110\n".encode("utf-16"),
    ],
)
def test_a_file_holds_bytes_or_bits(content, tmp_path):
    (tmp_path / "bits").write_bytes(content)
    assert ps.generate(B, data=tmp_path / "bits").sent.tolist() == [[1, 0, 1, 0, 0, 1, 1, 0]]
    assert ps.generate(pattern=tmp_path / "bits", duration=9).sent.tolist() == [
        1,
        0,
        1,
        0,
        0,
        1,
        1,
        0,
        1,
    ]


def test_a_patterns_file_may_look_like_a_preambles(tmp_path):
    for text in ("bit\n1\n0\n1\n1\n", "0xB\n", "1 -1 1 1\n", "n,level\n0,1\n1,0\n2,1\n3,1\n"):
        (tmp_path / "bits.csv").write_text(text)
        assert ps.generate(pattern=tmp_path / "bits.csv", duration=4).sent.tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("generate", "nothing to send"),
        ("export", "nothing to export"),
        ("export --data d.bin", "no preamble"),
        ("export 1011 --data d.bin -o a.h", "format for data"),
        ("export 1011 --scramble", "give --data"),
        ("export --pattern prbs31", "--duration"),
        ("export 1011 --data d.bin --format csv -o d.bin", "overwrite the data"),
        ("generate 1011 --data d.bin --payload 8 --frames 2", "at least 3"),
        ("generate 1011 --data d.bin --pattern prbs7 --payload 8", "leave out one"),
        ("generate 1011 --data missing.bin", "cannot read"),
        ("generate 1011 --data empty.bin", "is empty"),
        ("generate 1011 --data bytes.npy", "numpy.unpackbits"),
        ("generate 1011 --data cut.npy", "not a whole NumPy file"),
        ("generate 1011 --scramble", "none is sent"),
        ("generate --pattern prbs7 --frames 3", "has no frames"),
    ],
)
def test_mistakes_are_named(cli, command, words):
    Path("d.bin").write_bytes(b"abc")
    Path("empty.bin").touch()
    np.save("bytes.npy", np.arange(9, dtype=np.uint8))
    Path("cut.npy").write_bytes(Path("bytes.npy").read_bytes()[:-4])
    run = cli(*command.split())
    assert (run.status, words in run.err) == (2, True), run.err


def test_bits_under_a_title_are_not_taken_as_bytes_in_silence(tmp_path):
    (tmp_path / "bits.csv").write_text("bit\n" + "1\n0\n" * 20)
    with pytest.warns(ps.PhotonsyncWarning, match="taken as bytes"):
        ps.generate(B, data=tmp_path / "bits.csv")


def test_data_without_edges_gets_a_warning():
    with pytest.warns(ps.PhotonsyncWarning, match="--scramble"):
        ps.generate(B, data=bytes(300))
