import io
import re
import struct

import numpy as np
import pytest

import photonsync as ps


@pytest.fixture
def tags():
    """Rising whole-number times, about 1,000 apart."""
    return np.cumsum(np.random.default_rng(0).integers(1, 2000, 500))


@pytest.fixture
def counts():
    return np.random.default_rng(1).poisson(1.5, 500)


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or lines to a file."""

    def write(content, name="capture.txt"):
        if not isinstance(content, str | bytes):
            content = "".join(f"{line}\n" for line in content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def picoseconds():
    """Reads a capture's tags as exact times."""

    def read(path, **options):
        capture = ps.read_capture(path, **options)
        assert capture.kind == "tags"
        return [
            (capture.origin + t) * capture.tick * 10**12 for t in capture.read().values.tolist()
        ]

    return read


class Trickle(io.RawIOBase):
    """A pipe that gives a few bytes at a time, and notes how many it has given."""

    def __init__(self, data, step=7):
        self.data, self.step, self.given = data, step, 0

    def read(self, size=-1):
        part = self.data[self.given : self.given + min(size, self.step)]
        self.given += len(part)
        return part


@pytest.fixture
def trickle():
    return Trickle


@pytest.fixture
def ptu():
    """Makes the bytes of a PTU file from its records."""

    def make(records, record_type=0x01010204, period=1e-12, resolution=8e-12, stated=None):
        def tag(name, value):
            code, form = (0x20000008, "<d") if isinstance(value, float) else (0x10000008, "<q")
            return struct.pack("<32siI", name.encode(), -1, code) + struct.pack(form, value)

        fields = {
            "Measurement_Mode": record_type >> 8 & 0xF,
            "TTResultFormat_TTTRRecType": record_type,
            "TTResultFormat_BitsPerRecord": 32,
            "MeasDesc_GlobalResolution": period,
            "MeasDesc_Resolution": resolution,
            "TTResult_NumberOfRecords": len(records) if stated is None else stated,
            "Header_End": 0,
        }
        header = b"PQTTTR\0\0" + b"1.0.00\0\0" + b"".join(tag(*each) for each in fields.items())
        return header + np.array(records, "<u4").tobytes()

    return make


@pytest.fixture
def light():
    """The picoseconds of 1,000 photons, at least 50 ns apart, and the channel of each."""
    rng = np.random.default_rng(7)
    times = 200_000 + np.cumsum(50_000 + rng.exponential(330_000, 1000).astype(np.int64))
    return times, rng.integers(1, 3, 1000)


@pytest.fixture
def follow(cli):
    """Runs `info`, expects a complaint, and runs it again with the option that this advises."""

    def run(path, *options, complaint, advice):
        first = cli("info", path, *options)
        assert re.search(complaint, first.err), first.err
        advised = re.search(rf"({advice}) ([^\s;)]*[^\s;),])", first.err)
        assert advised, first.err
        return first, cli("info", path, *options, *advised.groups(), "--json")

    return run
