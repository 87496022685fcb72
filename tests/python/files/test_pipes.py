import io
import itertools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import photonsync as ps
from photonsync._files.source import Source


@pytest.mark.parametrize("dtype", [None, "uint16"])
def test_counts_come_as_soon_as_they_are_written(counts, trickle, dtype):
    data = counts.astype(dtype).tobytes() if dtype else "".join(f"{n}\n" for n in counts).encode()
    pipe, delivered = trickle(data, 5), []
    for piece in ps.read_capture(pipe, dtype=dtype).pieces():
        delivered += piece.values.tolist()
        assert pipe.given <= 80 or len(delivered) == pipe.given // 2
    assert delivered == counts.tolist()


def test_tags_wait_only_for_a_few_more(tags, trickle):
    pipe, delivered = trickle(tags.tobytes(), 8), 0
    for piece in ps.read_capture(pipe, dtype="int64", unit="ps").pieces():
        delivered += len(piece.values)
        assert delivered >= pipe.given // 8 - 16
    assert delivered == len(tags)


def test_an_endless_pipe():
    class Endless(io.RawIOBase):
        def read(self, size=-1):
            return b"0\n2\n1\n"

    pieces = ps.read_capture(Endless()).pieces()
    values = np.concatenate([piece.values for piece in itertools.islice(pieces, 1000)])
    assert values[:3000].tolist() == [0, 2, 1] * 1000


def test_a_pipe_is_read_once(trickle):
    capture = ps.read_capture(trickle(b"counts\n1\n0\n"))
    assert capture.read().values.tolist() == [1, 0]
    with pytest.raises(ps.InputError, match="only once"):
        capture.read()


def test_standard_input_that_stays_open():
    script = "import photonsync as ps; print(next(ps.read_capture('-').pieces()).values.sum())"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        child.stdin.write(b"0\n3\n" * 20)
        child.stdin.flush()
        assert child.wait(60) == 0
        assert int(child.stdout.read()) == 60


def test_a_stream_that_never_waits_is_sorted_as_a_file_is(tags):
    rows = [f"{t},{channel}\n" for channel in (0, 1) for t in tags[channel::2]]
    found = ps.read_capture(io.BytesIO("".join(["time (ps),channel\n", *rows]).encode())).read()
    assert found.values.tolist() == tags.tolist()


def test_a_pipe_that_claims_to_be_seekable_is_still_live(tags):
    class AsOnWindows(io.FileIO):
        def seekable(self):
            return True

    reading, writing = os.pipe()
    os.write(writing, tags[:100].tobytes())
    closing = threading.Timer(20, os.close, [writing])  # so that a failure does not hang
    closing.start()
    with AsOnWindows(reading) as pipe:
        pieces = ps.read_capture(pipe, dtype="int64", unit="ps").pieces()
        assert next(pieces).values.tolist() == tags[: 100 - 16].tolist()
    closing.cancel()
    os.close(writing)


def test_an_error_leaves_no_file_open(save, tags, monkeypatch):
    """Windows cannot move or delete an open file."""
    opened, open_path = [], Source._open_path
    monkeypatch.setattr(Source, "_open_path", lambda s: opened.append(open_path(s)) or opened[-1])
    with pytest.raises(ps.InputError, match="falls") as kept:
        ps.read_capture(save(["time (ps)", *tags, *tags])).read()
    assert kept.tb is not None
    assert all(file.closed for file in opened)
