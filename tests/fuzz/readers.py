"""Feeds damaged files to every reader: python tests/fuzz/readers.py SECONDS FOLDER [SEED].

A reader must give a sound result or an InputError, and soon. Files that do otherwise are kept in
FOLDER. This is no part of CI; each finding goes into tests/python/files. MATLAB files before
version 7.3 are left out, as some damage crashes SciPy's own reader.
"""

import gzip
import io
import json
import random
import struct
import sys
import time
import traceback
import warnings
from pathlib import Path

import h5py
import numpy as np

import photonsync as ps

SLOW_SECONDS = 2
WORDS = [
    *rb'- + . , ; " # % e e99 e-99 E-30 nan inf 0 -1 0x ns s : = [ ] ( ) { } / time counts'.split(),
    *(b"\n", b"\r", b"\t", b" ", b"\0", b"\xff", b"\xff\xfe", b"\xef\xbb\xbf", b"sync", b"null"),
    *(b"9" * 18, b"9" * 19, b"9" * 40, b"0" * 30, b"\xff" * 8, b"\x7f" * 8, b"\0" * 8),
]
OPTIONS = {
    "kind": ["tags", "counts", "waveform", "level"],
    "separator": [",", "space", ":"],
    "decimal": [".", ","],
    "unit": ["s", "ps", "9.5ns", "0.001fs", "1e6s"],
    "column": [1, 2, [2, 1], "time"],
    "channel": [0, 1, [1, 2], -1, "sync"],
    "wrap": ["2^16", "2^60", "0.5", 500, "20ns"],
    "threshold": [0.1, -1e30],
    "polarity": ["negative"],
    "skip_bytes": [3, 40],
    "dtype": ["u1", "i8", "u8", "f4", "f8", "u1,i8", "m8[ns]", "swabian"],
}


def captures():
    rng = np.random.default_rng(0)
    tags, counts = np.cumsum(rng.integers(1, 2000, 40)), rng.poisson(1, 40)
    volts = rng.normal(0, 0.01, 40) + (np.arange(40) % 9 == 4)
    for header, row in [
        ("time (ns),channel,type", "{t},{c},0"),
        ("Run 1\n# unit: ps\nkanal;zeit;", "CH{c};{t},5;"),
        ("time (s)", "1700000000.{t:09d}"),
        ("time", "{t} ns"),
        ("", "{t}"),
        ("# bin width: 1000/3ps\n# chips: 12\n# symbol rate: 1e6\ncounts", "{c}"),
        ("time (us)\tcounts1\tcounts2", "{x:.3f}\t{c}\t{c}"),
        ("delay (ns),weight", "{i},{c}"),
        ("X,CH1,Start,Increment,\nSequence,Volt,-3e-07,5e-10", "{i},{v:.2e},"),
        ("Time (s) CH1 (V)", "{x:.4e} {v:.3f}"),
        ("Time (s),CH1 (V)", "{x:.0e},{v:.1f}"),
        ("Tag #,Channel,Time (ps)", "{i},{c},{t}"),
        ("Time [ns],Channel 0,Channel 1", "{t},{level},0"),
        ("time (ns),edge", "{t},{edge}"),
        ("", "{t} {level}"),
        ("", "{c},{sync},{delay}"),
        ("", "{within};{lap}"),
        ("time (us),rate (MHz),total", "{i},{c},{t}"),
        ("time (us),total counts", "{i},{t}"),
        ("Delta_X\t0.001\t0.001\nX_Value\tA\tB", "\t{v:.3f}\t{level}"),
        (
            "LabVIEW Measurement\t\nChannels\t1\nX0\t0\nDelta_X\t0.000488\n***End_of_Header***\n"
            "X_Value\tA",
            "\t{v:.3f}",
        ),
        ("CHANNEL;TIMETAG;SAMPLES", "{c};{t}" + ";85" * 12),
    ]:
        rows = (row.format(**cells(i, tags[i]), c=counts[i], v=volts[i]) for i in range(40))
        text = "\n".join([header, *rows, ""])
        yield text.encode()
    yield text.encode("utf-16")
    yield gzip.compress(text.encode())
    for array in (tags, tags * 1e-9, counts.astype("u1"), volts, np.stack([tags, counts])):
        np.save(file := io.BytesIO(), array)
        yield file.getvalue()
    np.savez(file := io.BytesIO(), tags=tags, channels=counts, unit="1ps", symbol_rate=1e6)
    yield file.getvalue()
    for record_type in (0x01010204, 0x01010304, 0x00010203, 0x00010303):
        yield ptu(record_type, tags | (counts % 2) << 31)
    yield np.rec.fromarrays([counts, tags], "u1,i8").tobytes()
    yield hdf5(tags)


def cells(row, tag):
    named = dict(
        zip(
            ("sync", "delay", "lap", "within"),
            (*divmod(tag, 500), *divmod(tag, 10_000)),
            strict=True,
        )
    )
    return named | {
        "i": row,
        "x": row / 3,
        "t": tag,
        "level": row % 2,
        "edge": ("falling", "rising")[row % 2],
    }


def hdf5(tags):
    with h5py.File(file := io.BytesIO(), "w") as root:
        root["run/times"], root["window"] = tags, 2.0
        root["run/times"].attrs["units"] = root["window"].attrs["units"] = np.bytes_("ns")
    return file.getvalue()


def ptu(record_type, records):
    def tag(name, value):
        code, form = (0x20000008, "d") if isinstance(value, float) else (0x10000008, "q")
        return struct.pack(f"<32siI{form}", name.encode(), -1, code, value)

    fields = {
        "Measurement_Mode": record_type >> 8 & 0xF,
        "TTResultFormat_TTTRRecType": record_type,
        "MeasDesc_GlobalResolution": 1e-9,
        "MeasDesc_Resolution": 1e-12,
        "TTResult_NumberOfRecords": len(records),
        "Header_End": 0,
    }
    header = b"PQTTTR\0\0" + b"1.0.00\0\0" + b"".join(tag(*each) for each in fields.items())
    return header + records.astype("<u4").tobytes()


def documents():
    yield from (b"bits\n+1\n-1\n1.0\n", b"# Length: 7 bits.\n0xA6\n", b"p = [1, 0, 1]", b"0,1\n1,0")
    link = {"signal": 3, "spread": {"step": 0.1, "weights": [1, 2]}, "detectors": []}
    content = {"format": "photonsync.preamble", "version": 1, "bits": "1011", "link": link}
    yield json.dumps(content).encode()


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at = rng.randrange(min(len(data), rng.choice([100, len(data)])) + 1)
        word, begin = rng.choice(WORDS), rng.randrange(len(data) + 1)
        data = rng.choice(
            [
                data[:at] + word + data[at:],
                data[:at] + word + data[at + len(word) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + data[at + rng.choice([1, 5, 50, len(data)]) :],
                data[:at] + data[begin : begin + 40] + data[at:],
                data.replace(data[at : at + 1] or b"1", word)[:100_000],
            ]
        )
    return data


def check_capture(source, options):
    capture = ps.read_capture(source, **options)
    piece = capture.read()
    assert piece.values.dtype.kind in "iu"
    assert capture.tick is None or capture.tick > 0
    if capture.kind == "tags":
        assert (piece.values[1:] >= piece.values[:-1]).all()
    else:
        assert (piece.values >= 0).all()
    if isinstance(source, Path):
        ps.describe_capture(capture)


def main(seconds, folder, seed=0):
    rng, folder = random.Random(seed), Path(folder)
    folder.mkdir(exist_ok=True)
    path, samples, texts = folder / "input", list(captures()), list(documents())
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", ps.PhotonsyncWarning)
    findings, runs = set(), 0
    while time.process_time() < float(seconds):
        reader = rng.choice(["file"] * 6 + ["pipe", "pipe", "impulse", "preamble", "link"])
        data = damaged(rng.choice(texts if reader in ("preamble", "link") else samples), rng)
        options = {name: rng.choice(OPTIONS[name]) for name in OPTIONS if rng.random() < 0.1}
        options = ({"unit": "ns"} if rng.random() < 0.4 else {}) | options
        if "dtype" not in options:
            options.pop("skip_bytes", None)
        path.write_bytes(data)
        begin, runs, fault = time.process_time(), runs + 1, ""
        try:
            if reader in ("file", "pipe"):
                check_capture(path if reader == "file" else io.BytesIO(data), options)
            elif reader == "impulse":
                ps.read_impulse_response(path, 1e6)
            else:
                getattr(ps, f"read_{reader}")(path)
        except ps.InputError:
            pass
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            fault = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
        fault = fault or ("slow" if time.process_time() - begin > SLOW_SECONDS else "")
        if fault and fault not in findings:
            findings.add(fault)
            print(path.rename(folder / f"{seed}-{runs}"), fault, reader, options, flush=True)
    print(f"{runs:,} files, {len(findings)} findings")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
