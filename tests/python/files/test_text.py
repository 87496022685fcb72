"""Text tables as people and instruments save them."""

import bz2
import gzip
import lzma
from decimal import ROUND_HALF_UP, Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from photonsync._core import files as core
from photonsync._files.formats import text
from photonsync._files.formats.text_cells import FAULTS

# A header, and a row made from the time in ps (t), ns (n) or s (s), the channel and the row number.
STYLES = [
    ("time (ps),channel", "{t},{c}"),
    ("TIME [NS];CHANNEL;", "{comma};{c};"),
    ("channel\ttime_ns", "{c}\t{n}"),
    ("channel\tt/ns", "{c}\t{comma}"),
    ("# time (s)  channel", "  {s:.12f}   {c}"),
    ("timeNs Channel", "{comma} {c}"),
    ('"Timestamp (ps)","Detector","note"', '"{t}","{c}","a, b"'),
    ("time (s), ch", "{s:.18e}, {c}.0"),
    ("time (ps),channel", "{t}.0,{c:.18e}"),
    ("time (ps),channel", "{t:.9E},CH{c}"),
    (",time (ps),channel", "{i},{t},{c}"),
    ("time,channel\nps,-", "{t},{c}"),
    ("Run 7\n\nGate,12\nRecords\n500\n[Data]\ntime (ps),channel\n-----", "{t},{c} # fine\n"),
    ("sep=;\n% unit: ps\ntime;channel", "{t};{c}\n;;"),
    ("time,channel", "{n} ns,{c}"),
    ("time channel", "{t} ps {c}"),
    ("time (ps)|channel", "{t}|{c}"),
    ("type,time (ps),channel", "photon,{t},{c}\nOverflow,,\nmarker,{t},1"),
    ("time (ps),channel", "{t},{c}\n{t},sync"),
]


def table(tags, header, row):
    rows = (
        row.format(
            t=t, n=t / 1000, s=t / 1e12, comma=str(t / 1000).replace(".", ","), c=i % 2 + 1, i=i
        )
        for i, t in enumerate(tags.tolist())
    )
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(("header", "row"), STYLES)
def test_styles_read_alike(save, tags, trickle, header, row):
    content = table(tags, header, row).encode()
    for source in (save(content), trickle(content, 61)):
        capture = ps.read_capture(source)
        found = capture.read()
        assert (capture.tick, capture.origin) == (Fraction(1, 10**12), 0)
        assert (found.values.tolist(), found.channels.tolist()) == (tags.tolist(), [1, 2] * 250)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(save, tags, picoseconds, trickle, encoding, ending):
    content = ending.join(["Time (µs)", *map(str, tags[:80])]).encode(encoding)
    assert picoseconds(save(content)) == picoseconds(trickle(content)) == list(tags[:80] * 10**6)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression(save, tags, picoseconds, trickle, module):
    content = module.compress(table(tags, "time (ps)", "{t}").encode())
    assert picoseconds(save(content)) == picoseconds(trickle(content)) == tags.tolist()


@pytest.mark.parametrize(
    ("header", "row", "unit"),
    [
        ("", "{t}", "ps"),
        ("", "{comma}", "ns"),
        ("t (ns)", "{comma}", None),
        ("Photon counts of run 3", "{t}", "ps"),
        ("", "{t},{c}", "ps"),
        ("", "{c} {t} {i}", "ps"),
        (",0", "{i},{t}", "ps"),
        ("Record Length,500,,\nHorizontal Units,s", ",,,{s}", None),
    ],
)
def test_few_or_no_names(save, tags, picoseconds, header, row, unit):
    assert picoseconds(save(table(tags, header, row)), unit=unit) == tags.tolist()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time (ns)", "1700000000{:09d}"),
        ("time (s)", "1700000000.{:09d}"),
        ("time (ps)", "1700000000{:09d}000"),
        ("time (s)", "1.700000000{:09d}000e9"),
    ],
)
def test_epoch_times_lose_no_digit(save, tags, picoseconds, header, row):
    path = save([header, *map(row.format, [1, *tags + 1])])
    assert picoseconds(path) == [
        1_700_000_000 * 10**12 + 1000 * t for t in [1, *(tags + 1).tolist()]
    ]


def test_each_value_may_have_its_own_unit(save, picoseconds):
    path = save(["time", "900 ps", "1.5ns", "2 µs", "0.003 MS", "1e-3s"])
    assert picoseconds(path) == [900, 1500, 2_000_000, 3_000_000, 10**9]


@examples(200)
@given(
    st.tuples(
        st.sampled_from(["", "-", "+"]),
        st.text("0123456789", min_size=1, max_size=24),
        st.just("") | st.text("0123456789", max_size=24).map(".{}".format),
        st.just("") | st.integers(-29, 29).map("e{}".format),
    ).map("".join),
    st.integers(0, 18),
    st.integers(-(2**62), 2**62),
)
def test_numbers_agree_with_decimal(number, decimals, offset):
    with localcontext(prec=200):
        scaled = Decimal(number).scaleb(decimals)
        expected = int(scaled.to_integral_value(ROUND_HALF_UP))

    def parse(form, origin):
        cells = np.array([number], "S64")
        values, faults = core.wholes(cells, ".", decimals, origin, form == "rounded")
        if form == "real":
            values, faults = core.reals(cells, ".")
        return FAULTS[faults[0]] or values[0]

    assert parse("real", 0) == pytest.approx(float(number), rel=1e-14, abs=0)
    if abs(expected) < 10**31:
        assert parse("rounded", expected - offset) == offset
        assert parse("whole", expected - offset) == (offset if scaled == expected else "fraction")
    assert parse("rounded", expected + 2**64) == "range"


@pytest.mark.parametrize("line", [2, 3, 300, 501])
@pytest.mark.parametrize("row", ["NaN,1", ",1", "#N/A,1", "12x,1", "77,", "77", "7,1,5", "1 234,1"])
def test_a_damaged_row_is_named(save, tags, monkeypatch, line, row):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 100)
    lines = table(tags, "time (ps),channel", "{t},{c}").splitlines()
    lines[line - 1] = row
    with pytest.raises(ps.InputError, match=f"line {line}: "):
        ps.read_capture(save("\r\n".join(lines) + "\r\n")).read()


@pytest.mark.parametrize("line", [1, 2, 300])
@pytest.mark.parametrize("cell", ["nan", '""', "-1", "0.5", "#DIV/0!", "3x", "1e999"])
def test_a_damaged_count_is_named(save, counts, line, cell):
    with pytest.raises(ps.InputError, match=f"line {line}: "):
        ps.read_capture(save([*counts[: line - 1], cell, *counts[line:]])).read()


def test_words_are_passed_over_only_at_the_end(save, tags, picoseconds):
    lines = ["time (ps)", *tags]
    assert picoseconds(save([*lines[:99], lines[0], *lines[99:]])) == tags.tolist()
    with pytest.warns(ps.PhotonsyncWarning, match="from line 502 on"):
        assert picoseconds(save([*lines, "End of data"])) == tags.tolist()
    with pytest.raises(ps.InputError, match=r"line 100: .*time \(ns\)"):
        picoseconds(save([*lines[:99], "time (ns)", *lines[99:]]))


@pytest.mark.parametrize(
    ("row", "cut"), [("{t}", 3), ("{t},{c}", 2), ("{t},{c}", 5), ("{c},{t:.9e}", 2), ("{t:.9e}", 3)]
)
def test_a_cut_off_line_is_left_out(save, tags, picoseconds, row, cut):
    with pytest.warns(ps.PhotonsyncWarning, match="cut off inside line 501"):
        assert picoseconds(save(table(tags, "", row)[:-cut]), unit="ps") == tags[:-1].tolist()


def test_cut_off_gzip_gives_its_whole_rows(save, tags, picoseconds):
    with pytest.warns(ps.PhotonsyncWarning, match="cut off"):
        found = picoseconds(save(gzip.compress(table(tags, "t (ps)", "{t}").encode())[:-300]))
    assert 300 < len(found) < 500
    assert found == tags[: len(found)].tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1," * 40_000, "line 1: .* limit of 65,536"),
        ("1\n0\n" * 2000 + "1" * 3_000_000, "line 4001: .* limit of 65,536"),
        ("1,0," * 200 + "\n", "400 columns, but at most 256"),
        ("title\n" * 1500 + "1\n0\n" * 900, "at most 1,000"),
        ("time (ns),channel\n", "no rows of plain numbers"),
        ("\n\n", "no rows of plain numbers"),
        ("\ufeff", "no rows of plain numbers"),
        ("# sample interval: -3 ns\nvolts\n0.1\n0.3\n", "--unit"),
        ("<!DOCTYPE html><p>404", "web page"),
        ("time\n1\n5\n7\n", "--unit"),
        ("0.3\n-0.2\n0.1\n-0.4\n", "--kind"),
        ("counts\n" + "".join(f"{i * i}\n" for i in range(40)), "--kind"),
        ("1,3\n0,2\n2,0\n0,0\n1,4\n", "--column"),
        ('time (ns),ch\n"1,234.5",1\n"2,345.5",1\n', "thousands separators"),
        ("1,000,123\n1,002,345\n1,007,001\n", "line 1: .*thousands separators"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(save, content, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read_capture(save(content)).read()


def test_unit_overrides_a_header_aloud(save, picoseconds):
    with pytest.warns(ps.PhotonsyncWarning, match="states 1ns, but --unit is 1ps"):
        assert picoseconds(save(["time (ns)", 1, 5]), unit="ps") == [1, 5]


def test_channels_outside_a_byte(save, picoseconds):
    with pytest.warns(ps.PhotonsyncWarning, match="negative channels"):
        assert picoseconds(save(["t (ps),ch", "1,1", "2,-1", "7,1"])) == [1, 7]
    path = save(["t (ps),ch", "1,1", "2,1001", "7,-1"])
    with pytest.raises(ps.InputError, match=r"line 3: .*1001"):
        picoseconds(path)
    found = ps.read_capture(path, channel=[1001, -1]).read()
    assert np.array_equal(found[:2], [[2, 7], [0, 1]])


@pytest.mark.parametrize("header", ["Time (s),CH1 (V)", "Time (s),CH1", "Time (s),"])
@pytest.mark.parametrize("cell", ["0.5 V", "(0.5)", '"0,5"'])
def test_an_axis_is_not_read_as_tags_when_its_values_are_unreadable(save, header, cell):
    with pytest.raises(ps.InputError, match="must hold plain numbers"):
        ps.read_capture(save([header, *(f"{i}e-9,{cell}" for i in range(50))]))


def test_channels_alone_are_no_counts(save):
    with pytest.raises(ps.InputError, match="no column of times or counts"):
        ps.read_capture(save(["channel", 1, 2, 2, 1]))


@pytest.mark.parametrize("name", ["type", "Marker", "is_overflow"])
def test_flagged_rows_are_no_photons(save, picoseconds, name):
    path = save([f"time (ps),channel,{name}", "5,1,0", "7,0,2", "30,2,0", "31,1,0"])
    with pytest.warns(ps.PhotonsyncWarning, match="not 0 .* --column 1,3"):
        assert picoseconds(path) == [5, 30, 31]
    assert picoseconds(path, column=[1, 3], channel=2) == [7]


def test_a_newer_generated_file_is_refused(save):
    with pytest.raises(ps.InputError, match="upgrade"):
        ps.read_capture(save(["# format: photonsync.capture", "# version: 2", "# counts", 1, 0]))


@pytest.mark.parametrize("page", ["cp850", "cp932", "gbk", "euc-kr", "cp1253", "mac-roman"])
def test_micro_in_other_code_pages(save, picoseconds, page):
    micro = "\N{MICRO SIGN}".encode(page, "ignore") or "\N{GREEK SMALL LETTER MU}".encode(page)
    assert picoseconds(save(b"time (%ss)\n1\n5\n" % micro)) == [10**6, 5 * 10**6]


def test_a_column_of_pulse_widths_is_no_clock(save, tags, picoseconds):
    path = save(["time (ps),width (ns)", *(f"{t},{t % 97 / 10}" for t in tags)])
    assert picoseconds(path) == tags.tolist()


def test_text_that_is_named_as_something_else(save):
    with pytest.raises(ps.InputError, match="no PTU file"):
        ps.read_capture(save("Not found\n", "run.ptu"))


@pytest.mark.parametrize("header", ["Tag #,Channel,Time (ps)", ""])
def test_a_first_row_that_is_damaged_where_it_is_not_read_is_kept(save, tags, picoseconds, header):
    content = table(tags, header, "{i},{c},{t}").replace("\n0,", "\nabout 0,", 1)
    assert picoseconds(save(content), unit="ps") == tags.tolist()


def test_channels_are_no_counts_when_the_times_are_unreadable(save, tags):
    with pytest.raises(ps.InputError, match="thousands"):
        ps.read_capture(save(f'{t % 3},"{t:,}"' for t in tags))


def test_the_cell_with_a_thousands_separator_is_the_one_quoted(save):
    rows = [f'"{999 + 700 * i:,}",{i % 3}' for i in range(50)]
    with pytest.raises(ps.InputError, match=r"such as '1,699'.*thousands"):
        ps.read_capture(save(["time (ns),channel", *rows]))


def test_the_marks_can_be_given(save, cli, picoseconds):
    path = save(["12,5", "140,2", "731,7"])
    assert picoseconds(path, unit="ns", separator=",") == [12_000, 140_000, 731_000]
    assert picoseconds(path, unit="ns", decimal=",") == [12_500, 140_200, 731_700]
    path = save(["time (ns):channel", "1,5:1", "4,25:2"])
    assert cli("info", path, "--separator", ":", "--json").json["last_ps"] == 4250
    np.save("a.npy", [1, 0, 2])
    for arguments in (
        (path, "--separator", "7"),
        (path, "--decimal", ";"),
        ("a.npy", "--decimal", ","),
    ):
        assert cli("info", *arguments).status == 2


@pytest.mark.parametrize("mark", [",", " "])
def test_a_quote_left_open_takes_no_other_row(save, tags, picoseconds, mark):
    rows = [f"{t}{mark}1{mark}{chr(34) * (i == 9)}fine{i}x" for i, t in enumerate(tags)]
    assert picoseconds(save([mark.join(["time_ps", "ch", "note"]), *rows])) == tags.tolist()
