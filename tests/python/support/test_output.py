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


def test_a_file_that_is_held_is_refused_early_or_says_where_its_content_is(tmp_path, held_open):
    path = tmp_path / "frames.csv"
    path.write_text("old")
    with held_open(path):
        with pytest.raises(ps.InputError, match="close any program"):
            check_writable(path)
        with pytest.raises(ps.InputError, match="new content is in") as refusal:
            write_text(path, "new")
    (draft,) = set(tmp_path.iterdir()) - {path}
    assert (path.read_text(), draft.read_text()) == ("old", "new")
    assert draft.name in str(refusal.value)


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
