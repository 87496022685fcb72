"""Rates, running totals and logic levels are converted or refused, and never taken for counts."""

import numpy as np
import pytest

import photonsync as ps


def table(header, values, step=100):
    return [header, *(f"{i * step},{value}" for i, value in enumerate(values))]


@pytest.mark.parametrize(
    ("name", "per_count"),
    [
        ("Count rate (counts/s)", 1e7),
        ("Counts (Hz)", 1e7),
        ("Counts per second", 1e7),
        ("count_rate", 1e7),
        ("APD [kcps]", 1e4),
        ("rate_MHz", 10),
        ("Intensity (kcounts/s)", 1e4),
        ("photons/ms", 1e4),
        ("Signal (s⁻¹)", 1e7),
        ("PMT\nns,kHz", 1e4),
    ],
)
def test_a_rate_is_converted(save, counts, name, per_count):
    capture = ps.read_capture(save(table(f"Time (ns),{name}", counts * per_count)))
    assert (capture.kind, capture.read().values.tolist()) == ("counts", counts.tolist())


def test_a_rate_printed_with_few_digits(save, counts):
    path = save(table("time (us),rate (Hz)", (f"{n / 3e-6:.3g}" for n in counts), step=3))
    assert ps.read_capture(path).read().values.tolist() == counts.tolist()


def test_a_rate_with_no_such_name(save, counts):
    with pytest.warns(ps.PhotonsyncWarning, match="read as counts a second"):
        found = ps.read_capture(save(table("time (ns),counts", counts * 10**7))).read()
    assert found.values.tolist() == counts.tolist()
    with pytest.raises(ps.InputError, match=r"multiples of 10,000.*'rate \(kHz\)'"):
        ps.read_capture(save(table("time (ns),APD", counts * 10**4))).read()
    found = ps.read_capture(save(table("time (ns),rate (kHz)", counts * 10**4))).read()
    assert found.values.tolist() == counts.tolist()


def test_a_rate_that_gives_no_whole_counts(save, counts):
    with pytest.raises(ps.InputError, match="no whole number"):
        ps.read_capture(save(table("time (ns),rate", counts * 10**4))).read()
    path = save(["rate (Hz)", *counts * 10**7])
    with pytest.raises(ps.InputError, match="give --unit"):
        ps.read_capture(path)
    assert ps.read_capture(path, unit="100ns").read().values.tolist() == counts.tolist()


@pytest.mark.parametrize("name", ["Total counts", "cumulative", "running_total"])
def test_a_running_total_is_converted(save, counts, name):
    path = save(table(f"time (ns),{name}", np.cumsum(counts)))
    assert ps.read_capture(path).read().values.tolist() == counts.tolist()
    a_sum = save(table(f"time (ns),{name}", counts))
    assert ps.read_capture(a_sum).read().values.tolist() == counts.tolist()


@pytest.mark.parametrize("header", ["time (ns),counts", "time (ns),Counter 0", ""])
def test_a_running_total_with_no_such_name(save, counts, follow, header):
    path = save(table(header, 70_000 + np.cumsum([0, *counts])))
    first, second = follow(path, complaint="running totals", advice="--kind")
    assert (first.status, second.json["events"]) == (2, counts.sum())
    assert "read as a running total" in second.err


@pytest.mark.parametrize(
    ("low", "high", "width", "gap"), [(0, 1, 4, 90), (1, 0, 30, 3000), (0, 255, 2, 40)]
)
def test_a_logic_level_is_no_count(save, follow, low, high, width, gap):
    starts = np.cumsum(np.random.default_rng(0).integers(gap, 2 * gap, 12))
    levels = np.full(starts[-1] + gap, low)
    levels[np.add.outer(starts, np.arange(width))] = high
    path = save(table("Time (ns),D0", levels, step=10))
    first, second = follow(path, complaint="logic level", advice="--kind")
    assert (first.status, second.json["events"], second.err) == (2, 12, "")


@pytest.mark.parametrize("chance", [0.01, 0.3, 0.6, 0.9])
def test_a_detector_that_counts_one_photon_at_most_is_no_logic_level(save, chance):
    rng = np.random.default_rng(0)
    counts = rng.random(4000) < chance * np.repeat(rng.integers(2, size=200), 20)
    assert ps.read_capture(save(counts * 1)).read().values.sum() == counts.sum()


def test_a_header_before_raw_counts(save, counts, follow):
    path = save(b"Counter v1, run7" + np.tile(counts, 2).astype("u2").tobytes())
    _, second = follow(path, "--dtype", "u2", complaint="header", advice="--skip-bytes")
    assert (second.json["rows"], second.json["events"], second.err) == (1000, 2 * counts.sum(), "")


def test_detectors_in_turn_are_no_bins(save, counts):
    rows = (f"{i // 2 * 10},{i % 2},{n}" for i, n in enumerate(counts))
    with pytest.raises(ps.InputError, match="ch changes from row to row"):
        ps.read_capture(save(["time (ns),ch,counts", *rows]))


def test_records_read_as_bytes(save):
    path = save(np.random.default_rng(0).bytes(4000))
    with pytest.raises(ps.InputError, match="check --dtype"):
        ps.read_capture(path, dtype="uint8").read()


@pytest.mark.parametrize(
    "option", ["threshold 5", "baseline 0", "hysteresis 1", "polarity negative", "wrap 2^16"]
)
@pytest.mark.parametrize("named", [True, False])
def test_an_option_for_another_kind_is_refused(save, cli, tags, counts, option, named):
    name, value = option.split()
    volts = ["time (ns),CH1 (V)", *(f"{i},{0.01 * n}" for i, n in enumerate(counts))]
    others = volts if name == "wrap" else ["time"] * named + list(tags)
    for content in (["counts"] * named + list(counts), others):
        run = cli("info", save(content), "--unit", "ns", f"--{name}", value)
        assert (run.status, f"leave out --{name}" in run.err) == (2, True), run.err


def test_a_level_still_says_that_unnamed_codes_are_a_waveform(save):
    codes = np.where(np.arange(500) % 50 == 9, 200, 128).astype("u1")
    capture = ps.read_capture(save(codes.tobytes()), dtype="u1", unit="1ns", threshold=150)
    assert len(capture.read().values) == 10


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time (ps)", {"kind": "counts"}, "holds times"),
        ("time (ps)", {"kind": "waveform"}, "holds times"),
        ("# kind: tags\nt (ps)", {"kind": "counts"}, "states that it holds tags"),
        ("time (ps)", {"channel": "sync"}, "only a PTU file"),
    ],
)
def test_tags_are_not_read_as_something_else(save, tags, content, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read_capture(save([content, *tags]), **options)


def test_an_axis_read_as_tags(save, counts):
    with pytest.warns(ps.PhotonsyncWarning, match="rises evenly"):
        ps.read_capture(save(table("time (ns),counts", counts)), kind="tags")


def test_bins_that_are_left_out_when_empty(save, counts):
    kept = [f"{i},{count}" for i, count in enumerate(counts // 3) if count]
    with pytest.raises(ps.InputError, match="rows are missing"):
        ps.read_capture(save(["bin,counts", *kept]), unit="100ns").read()
    with pytest.warns(ps.PhotonsyncWarning, match="rows may be missing"):
        ps.read_capture(save(kept), kind="counts").read()


def test_a_running_total_that_wraps_often(save, counts):
    path = save(table("time (ns),counts", np.cumsum(counts) % 16))
    with pytest.warns(ps.PhotonsyncWarning), pytest.raises(ps.InputError, match="total, but falls"):
        ps.read_capture(path, kind="counts").read()


def test_gaps_between_photons_are_no_counts(save, light):
    with pytest.warns(ps.PhotonsyncWarning, match="no detector counts so many"):
        ps.read_capture(save(np.diff(light[0])), unit="ps")


def test_a_logic_level_with_two_pulses(save, follow):
    path = save(np.repeat([0, 1, 0, 1, 0], [200, 10, 300, 10, 100]))
    _, second = follow(path, "--unit", "5ns", complaint="logic level", advice="--kind")
    assert second.json["events"] == 2


@pytest.mark.parametrize(("low", "high", "chips"), [(0, 1, 2), (0, 1, 16), (3, 50, 4), (0, 500, 1)])
def test_symbols_with_no_noise_are_counts(save, low, high, chips):
    symbols = np.pad(np.random.default_rng(0).choice([low, high], 200), 30, constant_values=low)
    counts = np.repeat(symbols, chips).tolist()
    with pytest.warns(ps.PhotonsyncWarning, match="read as counts.*--kind counts"):
        assert ps.read_capture(save(counts)).read().values.tolist() == counts
    assert ps.read_capture(save(counts), kind="counts").read().values.tolist() == counts
    assert ps.read_capture(save(["counts", *counts])).read().values.tolist() == counts


def test_several_logic_lines_in_one_byte(save):
    pulses = np.repeat(np.random.default_rng(0).random(4000) < 0.05, 4)
    words = pulses + 2 * (np.arange(16_000) // 500 % 2)
    with pytest.warns(ps.PhotonsyncWarning, match="logic level"):
        ps.read_capture(save(words.astype("u1").tobytes()), dtype="u1").read()


@pytest.mark.parametrize("name", ["ADC", "ADC counts", "CH1 (ADC counts)"])
def test_a_converters_counts_are_no_photons(save, name):
    codes = np.random.default_rng(0).integers(3, 6, 500) + 90 * (np.arange(500) % 50 == 9)
    info = ps.describe_capture(save(table(f"time (ns),{name}", codes)))
    assert (info.kind, info.events) == ("waveform", 10)


@pytest.mark.parametrize(
    "header", ["Time (ns),# counts", "# Time (ns),Counts #", "Bin # (ns),Counts"]
)
def test_a_hash_in_a_header_does_not_make_commas_decimal(save, counts, header):
    assert ps.read_capture(save(table(header, counts))).read().values.tolist() == counts.tolist()


def test_settings_on_lines_of_their_own_are_no_counts(save, counts):
    path = save(["#Histogram", "#channels per curve", 500, "#ns/channel", 0.5, "#counts", *counts])
    assert ps.read_capture(path).read().values.tolist() == counts.tolist()


@pytest.mark.parametrize(("name", "first_ps"), [("Bin centre", -50_000), ("Bin start", 0)])
def test_times_at_the_middle_of_bins(save, counts, name, first_ps):
    assert ps.describe_capture(save(table(f"{name} (ns),counts", counts))).first_ps == first_ps


def test_a_second_detector_with_no_such_name(save, counts, follow):
    pairs = (f"{a},{b},{a % 2}" for a, b in zip(counts, counts[::-1], strict=True))
    path = save(table("time (ns),counts,APD2,bit", pairs))
    first, second = follow(path, complaint="APD2 is left out", advice="--column")
    assert (second.json["events"], second.err, "bit" in first.err) == (2 * counts.sum(), "", False)


@pytest.mark.parametrize("kind", ["counts", "tags"])
def test_a_length_before_a_raw_array(save, counts, tags, follow, kind):
    values = counts if kind == "counts" else tags
    path = save(np.append(500, values).astype(">i4").tobytes())
    options = "--dtype", ">i4", "--unit", "ns"
    _, second = follow(path, *options, complaint="number of the others", advice="--skip-bytes")
    assert (second.json["events"], second.err) == (counts.sum() if kind == "counts" else 500, "")


def test_wide_counts_read_as_bytes(save, counts):
    with pytest.warns(ps.PhotonsyncWarning, match="one count in 4 .* too narrow"):
        ps.read_capture(save(counts.astype("u4").tobytes()), dtype="u1")


def test_a_rate_rounded_to_whole_numbers(save):
    counts = np.random.default_rng(0).poisson(500, 300)
    path = save(table("time (ms),signal", np.rint(counts / 0.007), step=7))
    with pytest.warns(ps.PhotonsyncWarning, match="read as counts a second"):
        assert ps.read_capture(path).read().values.tolist() == counts.tolist()


def test_a_running_total_of_a_few_photons(save):
    path = save(table("time (ns),counts", np.repeat(range(5), [90, 20, 300, 7, 50])))
    with pytest.warns(ps.PhotonsyncWarning, match="running total"):
        ps.read_capture(path).read()


def test_bright_light_that_is_on_just_over_half_of_the_time(save):
    counts = np.random.default_rng(0).poisson(np.tile(np.repeat([250, 0.2], [21, 19]), 20))
    assert ps.read_capture(save(counts)).read().values.tolist() == counts.tolist()
