import os
import subprocess
import sys

import pytest

import photonsync as ps
from photonsync._support.output import check_writable, whole_file, write_text


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "result.txt"
    write_text(path, "old")

    def write_half():
        with whole_file(path) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and permissions")
def test_a_link_and_its_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize("write", [check_writable, lambda path: write_text(path, "")])
@pytest.mark.parametrize("name", ["", "missing/file"])
def test_places_that_cannot_be_written(tmp_path, write, name):
    with pytest.raises(ps.InputError, match="cannot write"):
        write(tmp_path / name)


def test_a_replaced_file_keeps_its_owner(tmp_path):
    if os.name != "posix" or os.geteuid():
        pytest.skip("only root can give a file away")
    path = tmp_path / "theirs"
    path.write_text("old")
    os.chown(path, 1234, 5678)
    write_text(path, "new")
    assert (path.read_text(), path.stat().st_uid, path.stat().st_gid) == ("new", 1234, 5678)


def deny(*_):
    raise PermissionError(13, "Permission denied")


@pytest.mark.parametrize("text", ["", "ne", "longer than before"])
def test_a_file_that_cannot_be_replaced_is_written_in_place(tmp_path, monkeypatch, text):
    path = tmp_path / "open elsewhere"
    path.write_text("old")
    monkeypatch.setattr("photonsync._support.output._PAUSES", ())
    monkeypatch.setattr(os, "replace", deny)
    write_text(path, text)
    assert (path.read_text(), list(tmp_path.iterdir())) == (text, [path])


def test_a_file_that_is_open_for_reading_gets_its_new_content(tmp_path):
    """On Windows, the reader keeps the file from being replaced."""
    path = tmp_path / "frames.csv"
    path.write_text("old")
    with path.open():
        write_text(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("new", [path])


def test_what_cannot_be_written_at_all_waits_in_a_spare(tmp_path, held_open):
    path = tmp_path / "frames.csv"
    path.write_text("old")
    with held_open(path), pytest.raises(ps.InputError, match=r"is in .*frames\.unsaved\.csv"):
        write_text(path, "new")
    assert (path.read_text(), (tmp_path / "frames.unsaved.csv").read_text()) == ("old", "new")


@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1"])
def test_standard_output_is_added_to(tmp_path, name):
    if name != "-" and os.name != "posix":
        pytest.skip(f"there is no {name}")
    log = tmp_path / "log"
    log.write_text("before\n")
    command = [sys.executable, "-m", "photonsync", "export", "101", "--format", "csv", "--bare"]
    with log.open("a") as file:
        subprocess.run([*command, "-o", name], stdout=file, cwd=tmp_path, check=True)
    assert (log.read_text(), list(tmp_path.iterdir())) == ("before\n1\n0\n1\n", [log])
