"""Instruments' own files, built here from each format's layout."""

import importlib.util
import struct

import numpy as np
import pytest

import photonsync as ps

CODES = np.random.default_rng(0).integers(-1, 2, 600) - 50 * (np.arange(600) % 200 // 4 == 25)


def trace(path, **options):
    info = ps.describe_capture(ps.read_capture(path, **options))
    return info.kind, info.unit, info.rows, info.first_ps, info.events


def picoharp(records, mode=3):
    header = bytearray(b"PicoHarp 300".ljust(16, b"\0") + b"2.0".ljust(712, b"\0"))
    struct.pack_into("<i", header, 348, mode)
    struct.pack_into("<f", header, 584, 0.016)
    struct.pack_into("<i12xii", header, 704, 20_000_000, len(records), 2)
    return bytes(header) + np.array([7, 7, *records], "<u4").tobytes()


def hydraharp(records, version, inputs, mode=3):
    header = bytearray(b"HydraHarp".ljust(16, b"\0") + version.ljust(680 + 20 * inputs, b"\0"))
    struct.pack_into("<i8xd", header, 340, mode, 16.0)
    struct.pack_into("<i", header, 664, inputs)
    header += struct.pack("<i8xiq", 20_000_000, 0, len(records))
    return bytes(header) + np.array(records, "<u4").tobytes()


def test_pt3_and_pt2(save, picoseconds):
    marker, overflow = 15 << 28 | 1 << 16 | 6, 15 << 28
    path = save(picoharp([1 << 28 | 3 << 16 | 5, marker, overflow, 1 << 28 | 9]))
    assert picoseconds(path) == [5 * 50_000 + 48, (2**16 + 9) * 50_000]
    assert picoseconds(save(picoharp([5, overflow, 7], mode=2))) == [20, 4 * (210_698_240 + 7)]
    with pytest.raises(ps.InputError, match="histograms"):
        picoseconds(save(picoharp([5], mode=0)))


@pytest.mark.parametrize(("version", "laps"), [(b"1.0", 1), (b"2.0", 3)])
@pytest.mark.parametrize("inputs", [2, 4])
def test_ht3(save, picoseconds, version, laps, inputs):
    path = save(hydraharp([3 << 10 | 5, 0x82000006, 0xFE000003, 1 << 25 | 9], version, inputs))
    assert picoseconds(path) == [5 * 50_000 + 48, (laps * 1024 + 9) * 50_000]


def test_spc(save):
    pytest.importorskip("tttrlib")
    marker, overflows = 0x90001008, 0xC0000002
    records = [0x80000000 | 500, 99 << 16 | 5, marker, 1 << 30 | 1 << 12 | 7, overflows, 9]
    capture = ps.read_capture(save(np.array(records, "<u4").tobytes(), "run.spc"))
    found = capture.read()
    assert (found.values.tolist(), found.channels.tolist()) == ([5, 4103, 12_297], [0, 1, 0])
    assert capture.tick * 10**9 == 50
    with pytest.raises(ps.InputError, match="not from a card"):
        ps.read_capture(save(bytes(range(40)), "other.spc"))


def isf():
    fields = (
        ":WFMPRE:BYT_NR 1;BIT_NR 8;ENCDG BINARY;BN_FMT RI;BYT_OR MSB;NR_PT 600;PT_FMT Y;"
        'XUNIT "s";XINCR 2.0E-9;XZERO -1.0E-7;PT_OFF 0;YUNIT "V";YMULT 2.0E-3;YOFF 0;YZERO 0;'
    )
    return f"{fields}:CURVE #3600".encode() + CODES.astype("i1").tobytes()


def keysight():
    data = struct.pack("<ihhi", 12, 1, 4, 2400) + (0.002 * CODES).astype("<f4").tobytes()
    form = "<5if3d2i16s16s24s16sdI"
    fields = 140, 1, 1, 600, 1, 1.2e-6, -1e-7, 2e-9, -1e-7, 2, 1, b"", b"", b"DSO:1", b"1", 0, 0
    return b"AG10" + struct.pack("<ii", 152 + len(data), 1) + struct.pack(form, *fields) + data


@pytest.mark.parametrize("make", [isf, keysight])
def test_a_scopes_binary_file(save, make):
    pytest.importorskip("RigolWFM")
    assert trace(save(make(), "run.bin")) == ("waveform", "2ns", 600, -100_000, 3)
    with pytest.raises(ps.InputError, match="not a whole scope file"):
        trace(save(make()[:100], "cut.bin"))


def test_tdms(tmp_path, save):
    nptdms = pytest.importorskip("nptdms")
    timing = {"wf_increment": 2e-9, "wf_start_offset": -1e-7, "unit_string": "V"}
    with nptdms.TdmsWriter(path := tmp_path / "run.tdms") as file:
        for part in np.split(0.002 * CODES, 2):
            file.write_segment([nptdms.ChannelObject("Run", "PMT", part, timing)])
    assert trace(path) == ("waveform", "2ns", 600, -100_000, 3)
    with pytest.warns(ps.PhotonsyncWarning, match="cut off"):
        assert trace(save(path.read_bytes()[:-80]))[2] == 590


@pytest.mark.parametrize("opening", ["", "META samplerate: 100000000\n"])
@pytest.mark.parametrize("pulses", [1, 1500])
def test_vcd(save, picoseconds, opening, pulses):
    pytest.importorskip("vcd")
    rises = np.cumsum(np.random.default_rng(0).integers(20, 900, pulses))
    wires = '$var wire 1 ! D0 $end $var wire 1 " D1 $end $var wire 8 # bus $end'
    header = f"{opening}$timescale 10 ns $end $scope module la $end {wires} $upscope $end"
    changes = (f"#{t} 1!\n#{t + 1} b101 #\n#{t + 3} 0!" for t in rises)
    path = save([header, '$enddefinitions $end\n#0 x! 0"', *changes])
    assert picoseconds(path) == picoseconds(path, column="D0") == (10_000 * rises).tolist()


def test_a_missing_library_is_named(save, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(ps.InputError, match=r"photonsync\[instruments\]"):
        ps.read_capture(save(isf()))
