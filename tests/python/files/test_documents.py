"""Preamble, link and impulse response files."""

import json

import numpy as np
import pytest

import photonsync as ps
from photonsync._files.documents import write_document

BITS = "10100110"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        BITS,
        "1010 0110\r\n",
        "1,0,1,0,0,1,1,0,",
        "1;0;1;0\r0;1;1;0",
        "\n\n".join(BITS),
        "+1 -1 +1 -1 -1 +1 +1 -1",
        "\n".join(f"{2 * int(bit) - 1:.18e}" for bit in BITS),
        "# first bit highest: 1 µs each\n0xA6\n",
        "// one bit a line\n" + "\n".join(BITS),
        "Präambel 2\nbit\n" + "\n".join(f'"{bit}"' for bit in BITS),
        "index,bit\n" + "\n".join(f"{i},{bit}" for i, bit in enumerate(BITS)),
        ",0\n" + "\n".join(f"{i},{bit}" for i, bit in enumerate(BITS)),
        "preamble = [1, 0, 1, 0, 0, 1, 1, 0]",
        "{1, 0, 1, 0, 0, 1, 1, 0}",
        f"```\n0b{BITS}\n```",
        'Run 4\n""\nbit\n' + "\n".join(BITS),
        '// mine\n{"format": "photonsync.preamble", "version": "1", "bits": "10100110"}',
        json.dumps({"bits": BITS, "edges": 6}),
    ],
)
def test_preambles_as_people_save_them(save, content, encoding):
    assert ps.read_preamble(save(content.encode(encoding))).bits == BITS


@pytest.mark.filterwarnings("ignore:.*do not fill whole hex digits")
@pytest.mark.parametrize("length", [5, 8, 127])
def test_exported_hex_keeps_its_length(save, length):
    preamble = ps.Preamble(ps.m_sequence(7).bits[:length])
    assert ps.read_preamble(save(ps.export(preamble, format="hex").text)) == preamble


def test_a_preamble_in_an_array(tmp_path):
    np.save(tmp_path / "bits.npy", np.array(ps.Preamble(BITS)))
    assert ps.read_preamble(tmp_path / "bits.npy").bits == BITS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no preamble"),
        ("1\n0\nx\n1\n", "line 3: 'x'"),
        ("nan\n1\n0\n", "line 1: 'nan'"),
        ("1\n#N/A\n0\n", "line 2"),
        ("1010O110\n1010", "line 1"),
        ("1 0 2 1", "bit 3"),
        ("bit\nabout 1\n0\n1\n0\n", "line 2"),
        ('bit\n""\n0\n1\n0\n', "line 2"),
        ("1\n(1)\n1\n", "line 2"),
        ("1,first bit\n0,\n1,\n0,\n", "line 1"),
        ("# Length: 7 bits.\n0xA7", "length of 7 bits"),
        ("1,0\n0,0\n1,0\n", "decimal comma"),
        ("\0\1\2", "not text"),
        ('{"a":' * 100_000, "not whole JSON"),
        ('{"format": "photonsync.preamble", "version": 99}', "upgrade"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_damaged_preamble_is_refused(save, content, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read_preamble(save(content))


def test_a_link_that_an_editor_saved_again(tmp_path, save):
    link = ps.Link(signal=3, jitter=0.02)
    write_document(tmp_path / "link.json", "link", {"link": link})
    assert ps.read_link(save((tmp_path / "link.json").read_text().encode("utf-16"))) == link


@pytest.mark.parametrize(
    "lines",
    [
        ["delay (ns),weight", "0,0", "50,3", "100,1", "150,0"],
        ["Time [s];Counts", "1e-7;0,75", "1,5e-7;0,25"],
        ["delay (symbols)\tpower", "0\t3", "0.05\t1"],
        ["# bin width: 50 ns", "0", "3", "1"],
    ],
)
def test_impulse_responses(save, lines):
    response = ps.read_impulse_response(save(lines), symbol_rate=1e6)
    assert (response.step, response.weights) == (0.05, (0.75, 0.25))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["delay (ns),w", "0,3", "5,1"], "--symbol-rate"),
        (["0 3", "0.05 2", "0.1 1"], "unit of its delays, which rise by 0.05"),
        (["3", "2", "1"], "two columns"),
        (["bin,counts", "0,30", "1,20", "2,5"], "unit of its delays, which rise by 1"),
        (["delay (symbols),w", "0,3", "0.5,-1"], "line 3: the weight is -1"),
        (["delay (symbols),w", "0,3", "1,2", "2,1", "4,1"], "line 5: .*even steps"),
    ],
)
def test_bad_impulse_responses(save, lines, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read_impulse_response(save(lines))
