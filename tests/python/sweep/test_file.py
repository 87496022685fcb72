import contextlib
import csv
import functools
import io
import os
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import photonsync as ps
from photonsync._sweep.columns import COLUMNS, FORMAT_VERSION, format_row, parse_text
from photonsync._sweep.journal import exclusive

ROW_END = b",%d\n" % FORMAT_VERSION


@pytest.fixture
def grid(cheap):
    return cheap | {"background": [0.5, 1.125], "trials": 2000, "seed": 2**64 - 1}


def rewrite(path, cell=lambda name, text: text, encoding="utf-8", **dialect):
    """Save the file again, as another program would."""
    header, *rows = csv.reader(io.StringIO(path.read_text()))
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows([header, *(map(cell, header, row) for row in rows)])


def displayed(mark, group):
    """Cells as a spreadsheet displays them."""

    def cell(name, text):
        if not text or COLUMNS[name].kind is str:
            return text
        if name == "trials":
            return f"{int(text):,}".replace(",", group)
        return f"{float(text):.6G}".replace(".", mark)

    return cell


def test_the_file_is_tidy_csv_and_reads_back_exactly(grid, path):
    table = ps.sweep(grid, output=path)
    assert_frame_equal(ps.read_sweep(path), table, check_exact=True)
    plain = pd.read_csv(path)
    assert list(plain.mse) == pytest.approx(list(table.mse), rel=1e-12)
    assert [ps.Preamble(cell).bits for cell in plain.preamble] == list(table.preamble)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "form",
    [
        {"cell": displayed(".", ","), "encoding": "utf-8-sig"},
        {"cell": displayed(",", "."), "delimiter": ";", "encoding": "cp1252"},
        {"cell": displayed(",", "\N{NO-BREAK SPACE}"), "quoting": csv.QUOTE_ALL},
        {"cell": displayed(".", ""), "delimiter": "\t", "encoding": "utf-16"},
        {"lineterminator": "\r"},
        {"cell": lambda _name, text: text or "NA"},
    ],
)
def test_a_file_that_a_spreadsheet_saved_reads_plots_and_resumes(grid, path, form):
    table = ps.sweep(grid, output=path)
    rewrite(path, **form)
    assert_frame_equal(ps.read_sweep(path), table, rtol=1e-5, atol=0)
    assert ps.plot.sweep_curves(path, "background").lines
    more = grid | {"trials": 3000}
    assert_frame_equal(ps.sweep(more, output=path), ps.sweep(more), check_exact=True)


def test_a_table_saved_by_pandas_reads(grid, path):
    table = ps.sweep(grid)
    table.to_csv(path)
    assert_frame_equal(ps.read_sweep(path), table, check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "Tuesday's run\n" + text,
        lambda text: text.replace("\n", ",mine\n"),
        lambda text: text[:-1] + ",a remark\n",
    ],
)
def test_a_file_with_additions_reads_but_is_not_overwritten(grid, path, change):
    table = ps.sweep(grid, output=path)
    path.write_text(changed := change(path.read_text()))
    assert_frame_equal(ps.read_sweep(path), table)
    with pytest.raises(ps.InputError, match="resuming would lose"):
        ps.sweep(grid, output=path)
    assert path.read_text() == changed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _: b"name,age\nAda,36\n", "not a sweep file"),
        (lambda _: b"no newline", "not a sweep file"),
        (lambda _: bytes(range(256)), "not a sweep file"),
        (lambda old: old.replace(ROW_END, b",99\n"), "version 99.*upgrade"),
        (lambda old: old.replace(b"from0=2000", b"from0=3000"), "not as it was written"),
        (lambda old: old.replace(b",[", b",[1"), "not as it was written"),
        (lambda old: old.replace(b",2000,", b",many,"), "trials in line 2 .* 'many'"),
        (lambda old: old.replace(ROW_END, b"\n", 1), "line 2 .* not a whole point"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_as_it_was(grid, path, change, message):
    ps.sweep(grid, output=path)
    path.write_bytes(changed := change(path.read_bytes()))
    with pytest.raises(ps.InputError, match=message):
        ps.sweep(grid, output=path)
    assert path.read_bytes() == changed
    assert list(path.parent.iterdir()) == [path]


def test_a_row_cut_anywhere_is_left_out_and_computed_again(path):
    grid = {"preamble": {"a": "1101", 'λ, "b"': "1011"}, "trials": 10, "exact": False, "chips": 4}
    ps.sweep(grid, output=path)
    whole = path.read_bytes()
    start = whole.rindex(b"\n", 0, -1) + 1
    for end in [*range(start + 1, start + 20), *range(start + 20, len(whole), 23), len(whole) - 2]:
        path.write_bytes(whole[:end] + b"\0" * (end % 2))
        with pytest.warns(ps.PhotonsyncWarning, match="line 3 .* cut short"):
            assert list(ps.read_sweep(path).label) == ["a"]
        ps.sweep(grid, output=path)
        assert path.read_bytes() == whole


def test_joined_files_keep_the_furthest_row_of_each_point(grid, path):
    ps.sweep(grid, output=path)
    ps.sweep(grid, trials=100, background=[0.5, 3], output=(other := path.with_name("other.csv")))
    path.write_bytes(path.read_bytes() + other.read_bytes())
    assert list(ps.read_sweep(path).trials) == [2000, 2000, 100]


def test_a_running_sweep_keeps_its_file_small(grid, path, small_blocks, monkeypatch):
    monkeypatch.setattr("photonsync._sweep.journal._LEAST_SLACK", 0)
    sizes = []
    ps.sweep(
        grid,
        trials=50_000,
        output=path,
        workers=2,
        progress=lambda *_: sizes.append(path.stat().st_size),
    )
    assert len(sizes) > 10
    assert max(sizes) < 6 * path.stat().st_size


def test_a_second_sweep_in_this_process_is_refused(grid, path):
    def intrude(_done, _total):
        before = path.read_bytes()
        with pytest.raises(ps.InputError, match="another sweep"):
            ps.sweep(grid, output=path.parent / ".." / path.parent.name / path.name)
        assert path.read_bytes() == before

    assert set(ps.sweep(grid, output=path, progress=intrude).stop) == {"trials"}


def test_places_that_cannot_hold_a_sweep(grid, tmp_path):
    for place in (tmp_path, tmp_path / "missing" / "sweep.csv", os.devnull):
        with pytest.raises(ps.InputError):
            ps.sweep(grid, output=place)


def test_labels_stay_text(path):
    labels = ["=1+1", "@SUM(A1)", "-2", "+3", "'quoted'", 'a;=b,"c"', "plain"]
    ps.sweep(preamble=dict.fromkeys(labels, "1101"), trials=0, exact=False, output=path)
    assert list(ps.read_sweep(path).label) == labels
    assert list(pd.read_csv(path).label[:4]) == ["'=1+1", "'@SUM(A1)", "'-2", "'+3"]


@given(st.text("=+-@'\";, a", min_size=1).map(str.strip).filter(bool))
def test_no_label_starts_a_formula_whichever_separator_is_assumed(label):
    line = format_row(dict.fromkeys(COLUMNS) | {"label": label})
    for separator in ",;":
        (cells,) = csv.reader([line], delimiter=separator)
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert parse_text("label", next(csv.reader([line]))[1]) == label


def test_work_done_while_the_file_is_held_open_is_not_lost(cheap, path, held_open, shuffler):
    ps.sweep(cheap, trials=100, output=path)
    with contextlib.ExitStack() as spreadsheet:
        spreadsheet.enter_context(pytest.warns(ps.PhotonsyncWarning, match="close any program"))
        hold = functools.cache(lambda: spreadsheet.enter_context(held_open(path)))
        with pytest.raises(ps.InputError, match=r"new content is in .*carries on"):
            ps.sweep(cheap, trials=3000, output=path, progress=lambda *_: hold())
    (draft,) = set(path.parent.iterdir()) - {path}
    draft.replace(path)
    with shuffler() as executor:
        ps.sweep(cheap, trials=3000, output=path, executor=executor)
    assert (executor.trials, list(ps.read_sweep(path).trials)) == (0, [3000])
    assert list(path.parent.iterdir()) == [path]


def test_the_lock_keeps_out_another_process_until_its_own_is_killed(path):
    script = (
        "import pathlib, sys; from photonsync._sweep.journal import exclusive\n"
        "with exclusive(pathlib.Path(sys.argv[1])): input('held')"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as holder:
        assert holder.stdout.read(4) == b"held"
        with pytest.raises(ps.InputError, match="another sweep"), exclusive(path):
            pass
        holder.kill()
        holder.wait()
    with exclusive(path):
        pass
    assert not list(path.parent.iterdir())


def test_a_sweep_can_go_to_standard_output(cheap, path, capfd):
    ps.sweep(cheap, trials=100, output="-")
    ps.sweep(cheap, trials=100, output=path)
    assert capfd.readouterr().out == path.read_text()
