"""Counts and their time axis."""

from fractions import Fraction

import numpy as np
import pytest

import photonsync as ps

NS = Fraction(1, 10**9)


@pytest.mark.parametrize(
    ("header", "row", "unit", "tick", "origin"),
    [
        ("counts", lambda i, n: f"{n}.0", None, None, 0),
        ("", lambda i, n: f"{n:.18e}", "80ns", 80 * NS, 0),
        ("# Bin width: 12,5 ns\nCounts", lambda i, n: n, None, NS * 25 / 2, 0),
        ("Sample rate = 250 MHz\ncounts", lambda i, n: n, None, 4 * NS, 0),
        ("bin,counts", lambda i, n: f"{i + 1},{n}", "5ns", 5 * NS, 0),
        ("", lambda i, n: f"{i} {n}", None, None, 0),
        ("time (ns),counts", lambda i, n: f"{10 * i - 45},{n}", None, 10 * NS, Fraction(-9, 2)),
        ("time (ns),counts", lambda i, n: f"{10 * i},{n}", "10ns", 10 * NS, 0),
        ("time,counts", lambda i, n: f"{i * 8e-8!r},{n}", "s", 80 * NS, 0),
        ("time (us),counts", lambda i, n: f"{i / 3:.3f},{n}", None, 1000 * NS / 3, 0),
        ("time (s),counts", lambda i, n: f"1700000000.{i:08d},{n}", None, 10 * NS, 17 * 10**16),
    ],
)
def test_time_base(save, counts, header, row, unit, tick, origin):
    capture = ps.read_capture(save([header, *map(row, range(500), counts)]), unit=unit)
    assert (capture.kind, capture.tick, capture.origin) == ("counts", tick, origin)
    assert capture.read().values.tolist() == counts.tolist()


def test_an_axis_printed_with_few_digits_keeps_its_step(save):
    counts = np.random.default_rng(0).poisson(0.1, 30_000)
    path = save(["time (s),counts", *(f"{i * 1.25e-8:.4e},{n}" for i, n in enumerate(counts))])
    capture = ps.read_capture(path)
    assert (capture.tick, capture.read().values.tolist()) == (NS * 25 / 2, counts.tolist())


@pytest.mark.parametrize("row", [1, 2, 250, 498])
@pytest.mark.parametrize("header", ["time (ns),counts", "bin,counts", ""])
def test_a_gap_in_the_axis_is_named(save, counts, header, row):
    lines = [f"{i},{n}" for i, n in enumerate(counts) if i != row]
    with pytest.raises(ps.InputError, match=f"line {row + 2}: .*rows are missing"):
        ps.read_capture(save([header, *lines])).read()


def test_a_blank_row_with_no_axis_may_be_a_gap(save, counts):
    with pytest.warns(ps.PhotonsyncWarning, match="line 101: there is no value"):
        found = ps.read_capture(save([*counts[:100], "", *counts[100:]])).read()
    assert found.values.tolist() == counts.tolist()
    assert ps.read_capture(save([f"{n}\n" for n in counts])).read().values.tolist() == list(counts)


def test_detectors_are_added_unless_one_is_chosen(save, counts):
    path = save(["counts1,counts2", *(f"{n},200" for n in counts)])
    assert ps.read_capture(path).read().values.tolist() == list(counts + 200)
    (apart,) = ps.read_capture(path).by_channel()
    assert (apart.values.tolist(), apart.channels.tolist()) == ([[n, 200] for n in counts], [1, 2])
    assert ps.read_capture(path, channel=1).by_channel is None
    assert ps.read_capture(path, channel=1).read().values.tolist() == list(counts)
    assert ps.read_capture(path, column="Counts2").read().values.tolist() == [200] * 500
    with pytest.raises(ps.InputError, match=r"no column 0; .* position from 1"):
        ps.read_capture(path, column=0)


@pytest.mark.parametrize("mean", [0, 0.002, 0.05, 30, 1e4, 1e7])
def test_poisson_counts_are_recognised(save, mean):
    counts = np.random.default_rng(3).poisson(mean * (1 + np.arange(3000) // 100 % 2))
    assert ps.read_capture(save(counts)).kind == "counts"


def test_converter_codes_are_not_taken_for_counts(save):
    with pytest.raises(ps.InputError, match=r"varies far less.*--kind"):
        ps.read_capture(save(np.random.default_rng(3).normal(2048, 3, 500).astype(int)))


def test_a_bin_width_given_for_the_unit_of_an_axis_is_queried(save, counts):
    with pytest.warns(ps.PhotonsyncWarning, match="rows are 100ns apart"):
        ps.read_capture(save(f"{10 * i},{n}" for i, n in enumerate(counts)), unit="10ns")


@pytest.mark.parametrize("header", [["time (ns),counts"], []])
def test_a_first_row_with_no_time_is_not_lost(save, counts, header):
    rows = [f"{10 * i},{n}" for i, n in enumerate(counts)]
    with pytest.raises(ps.InputError, match=f"line {len(header) + 1}: .* is empty"):
        ps.read_capture(save([*header, ",0", *rows[1:]])).read()


@pytest.mark.parametrize("header", ["N,E,S,W", "H,V,D,A"])
def test_named_columns_that_see_one_light_are_detectors(save, header):
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.05 + 0.5 * np.repeat(rng.integers(2, size=200), 10), (4, 2000))
    capture = ps.read_capture(save([header, *(",".join(map(str, row)) for row in counts.T)]))
    assert (capture.kind, capture.read().values.tolist()) == ("counts", list(counts.sum(axis=0)))
    unrelated = rng.permuted(counts, axis=1).T
    with pytest.raises(ps.InputError, match="choose with --column"):
        ps.read_capture(save([header, *(",".join(map(str, row)) for row in unrelated)]))


@pytest.mark.parametrize("mark", [2**16 - 1, 2**32 - 1])
def test_a_few_bins_with_every_bit_set_are_empty(save, counts, mark):
    marked = np.arange(500) % 200 == 70
    with pytest.warns(ps.PhotonsyncWarning, match=f"{mark} in a few bins"):
        found = ps.read_capture(save(["counts", *np.where(marked, mark, counts)])).read()
    assert found.values.tolist() == np.where(marked, 0, counts).tolist()


def test_a_counter_that_rolls_over_is_named(save):
    rng = np.random.default_rng(0)
    counts = rng.poisson(20 + 220 * np.repeat(rng.integers(2, size=500), 4))
    with pytest.warns(ps.PhotonsyncWarning, match="8 bits may wrap"):
        ps.read_capture(save(["counts", *counts % 256])).read()
    for sound in (counts, counts.clip(max=255)):
        assert ps.read_capture(save(["counts", *sound])).read().values.sum() == sound.sum()
