"""Tables of samples, laid out as oscilloscopes and loggers write them."""

import numpy as np
import pytest

import photonsync as ps

VOLTS = np.random.default_rng(0).normal(0, 0.002, 600).round(4) - 0.1 * (
    np.arange(600) % 200 // 4 == 25
)
LABVIEW = (
    "LabVIEW Measurement\t\nX_Columns\tNo\n***End_of_Header***\t\n\n"
    "Channels\t2\t\t\nSamples\t600\t600\t\n"
    "X_Dimension\tTime\tTime\t\nX0\t0\t0\t\nDelta_X\t0.000001\t0.000001\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tPMT\tRef\tComment"
)


def lines(header, row, step=1e-9, start=0.0):
    return [header, *(row.format(i=i, t=start + i * step, v=v) for i, v in enumerate(VOLTS))]


def described(path, **options):
    info = ps.describe_capture(ps.read_capture(path, **options))
    return info.kind, info.unit, info.rows, info.events


@pytest.mark.parametrize(
    ("header", "row", "column", "unit"),
    [
        (
            "Model,MDO\nHorizontal Units,s,,Horizontal Units,s\n"
            "Sample Interval,1e-09,,Sample Interval,1e-09\n\nTIME,CH1,CH2",
            "{t:.4e},{v},{v}",
            "CH1",
            "1ns",
        ),
        ("Horizontal Units,s,s\nSample Interval,1e-09,1e-09\nCH1,CH2", "{v},{v}", "CH2", "1ns"),
        (
            "Sample Interval,CH1:0.000000001 CH2:0.000000001\nHorizontal Units,s,,\nCH1,CH2",
            "{v},{v}",
            1,
            "1ns",
        ),
        ("CH1V,t0 = -3e-07, tInc = 1e-09,", "{v},,", None, "1ns"),
        ("Points:,600\nXInc:,1e-09\nXOrg:,-3e-07\nYUnits:,Volt\nData:", "{v}", None, "1ns"),
        ("Sample rate (MHz): 250\nvolts", "{v}", None, "4ns"),
        ("in s,C1 in V", "{t:.7E},{v}", None, "1ns"),
        ("Time,Channel A\n(ns),(mV)\n", "{i},{v}", None, "1ns"),
        (LABVIEW, "\t{v}\t{v}", "PMT", "1us"),
        (LABVIEW.replace(".", ","), "\t{v:.4f}\t0", "PMT", "1us"),
        (LABVIEW, "0.{i:06d}\t{v}\t{v}", "PMT", "1us"),
    ],
)
def test_the_time_base_is_found(save, header, row, column, unit):
    content = "\n".join(lines(header, row))
    content = content.replace(".", ",") if "0,000001" in header else content
    assert described(save(content), column=column) == ("waveform", unit, 600, 3)


@pytest.mark.parametrize(
    "header",
    ["Horizontal Units,s\nSample Interval,1e-09,2e-09\nvolts", "dt: 1 ns\ndt: 2 ns\nvolts"],
)
def test_two_steps_are_no_time_base(save, header):
    with pytest.raises(ps.InputError, match="give --unit"):
        ps.read_capture(save(lines(header, "{v}")))


@pytest.mark.parametrize("where", ["first", "last"])
def test_an_axis_that_outruns_its_samples(save, where):
    header, *rows = lines("x-axis,1\nsecond,Volt", "{t:.4e},{v}")
    rows = ["-2e-09,", "-1e-09,", *rows] if where == "first" else [*rows, "6e-07,", "6.01e-07,"]
    with pytest.warns(ps.PhotonsyncWarning, match="lacks? a value"):
        assert described(save([header, *rows])) == ("waveform", "1ns", 600, 3)


def test_a_sample_missing_amid_others_is_refused(save):
    rows = lines("second,Volt", "{t:.4e},{v}")
    rows[301] = "3e-07,"
    with pytest.raises(ps.InputError, match="line 302: "):
        described(save(rows))


@pytest.mark.parametrize(
    ("form", "start", "step", "unit", "status"),
    [
        (".3e", 9.8e-5, 1e-8, "10ns", 2),
        (".5f", 0, 4e-7, "400ns", 2),
        (".2E", -8.192e-6, 2e-9, "2ns", 0),
        (".6f", 0, 4e-7, "400ns", 0),
    ],
)
def test_an_axis_with_too_few_digits(save, follow, form, start, step, unit, status):
    rows = lines("Time (s),CH1 (V)", f"{{t:{form}}},{{v}}", step, start)
    first, second = follow(save(rows), complaint="too few digits", advice="--unit")
    found = second.json
    assert (first.status, found["unit"], found["rows"], found["events"]) == (status, unit, 600, 3)
    with pytest.warns(ps.PhotonsyncWarning, match="too few digits"):
        assert described(save([f"Sample interval: {unit}", *rows]))[1:] == (unit, 600, 3)


def test_an_axis_whose_digits_never_change(save):
    rows = lines("Horizontal Units,s\nSample Interval,8e-07\nTIME,CH4", "{t:.2E},{v}", 8e-7, -4)
    with pytest.warns(ps.PhotonsyncWarning, match="too few digits"):
        assert described(save(rows)) == ("waveform", "800ns", 600, 3)


def test_digits_that_run_out_far_into_a_file(save, follow):
    rows = (f"{i * 1e-8:.3e},{i % 7 // 5}" for i in range(7000, 11_000))
    first, second = follow(
        save(["time (s),counts", *rows]), complaint="few digits", advice="--unit"
    )
    assert (first.status, second.json["unit"], second.json["rows"]) == (2, "10ns", 4000)


@pytest.mark.parametrize(("chance", "sign"), [(0.5, 1), (0.1, 1), (0.9, 1), (0.5, -1), (0.4, -1)])
def test_a_baseline_that_flickers_between_codes(save, chance, sign):
    codes = (np.random.default_rng(1).random(2000) < chance) + 40 * (np.arange(2000) % 400 == 200)
    path = save(
        ["time (ns),CH1 (V)", *(f"{i},{0.008 * sign * c:.3f}" for i, c in enumerate(codes))]
    )
    assert described(path)[3] == 5


@pytest.mark.parametrize(("chance", "message"), [(0.5, "flicker|like noise"), (0.02, "flicker")])
def test_flicker_alone_is_reported(save, chance, message):
    volts = 0.008 * (np.random.default_rng(1).random(2000) < chance)
    with pytest.warns(ps.PhotonsyncWarning, match=message):
        described(save(["volts", *volts]), unit="1ns")


@pytest.mark.parametrize(("threshold", "message"), [(-0.001, "more like noise"), (-5, "no pulse")])
def test_a_threshold_that_gives_no_light(save, threshold, message):
    with pytest.warns(ps.PhotonsyncWarning, match=message):
        described(save(lines("volts", "{v}")), unit="1ns", threshold=threshold, hysteresis=0)


def test_a_baseline_that_dwells_on_either_code(save):
    codes = np.repeat(np.random.default_rng(1).integers(0, 2, 250), 8)
    codes += 25 * (np.arange(2000) % 400 == 200)
    path = save(["time (ns),CH1 (V)", *(f"{i},{0.04 * c:.2f}" for i, c in enumerate(codes))])
    assert described(path)[3] == 5


def test_a_polarity_with_no_sample_on_its_side(save):
    path = save(["volts", *[0] * 50, 1e19, *[0] * 50])
    with pytest.warns(ps.PhotonsyncWarning, match="no pulse"):
        ps.read_capture(path, unit="1ns", polarity="negative")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("waveform\t[0]\nt0\t01/02/2024  10:00:00.0\ndelta t\t1.0E-9\n\nY[0]", "{v}"),
        (
            '"VUnit","V"\n"HResolution",1.0E-09\n"HUnit","s"\n"Points",600\n"Date","2020/01/01"\n'
            '"Time","10:00:00.0"',
            ",{v}",
        ),
        ("; Channels (1/8): A0\n; Samplerate: 1 GHz\nA0", "{v}"),
    ],
)
def test_settings_above_samples_with_no_times(save, header, form):
    assert described(save(lines(header, form))) == ("waveform", "1ns", 600, 3)


def test_a_block_header_before_raw_samples(save, follow):
    path = save(b"#3500" + np.where(np.arange(500) % 50 == 9, 200, 20).astype("u1").tobytes())
    options = "--dtype", "u1", "--unit", "1ns", "--kind", "waveform"
    _, second = follow(path, *options, complaint="SCPI", advice="--skip-bytes")
    assert (second.json["rows"], second.json["events"], second.err) == (500, 10, "")


def test_a_second_trace_with_no_such_name(save):
    path = save(lines("Time (s),Ref (V),PMT", "{t:.4e},{v},{v}"))
    with pytest.warns(ps.PhotonsyncWarning, match="PMT is left out"):
        described(path)
    assert described(path, column="PMT") == ("waveform", "1ns", 600, 3)


@pytest.mark.parametrize("mark", ["-9.9E+37", "-∞", "-Inf", "−∞"])
@pytest.mark.parametrize("row", [0, 301])
def test_a_sample_out_of_range_is_clipped(save, mark, row):
    rows = lines("second,Volt", "{t:.4e},{v}")
    rows[1 + row] = f"{row}e-09,{mark}"
    with pytest.warns(ps.PhotonsyncWarning, match="out of range"):
        assert described(save(rows)) == ("waveform", "1ns", 600, 3)


@pytest.mark.parametrize(("old", "new", "decimal"), [("-", "−", None), (".", ",", ",")])
def test_samples_in_other_typography(save, old, new, decimal):
    rows = (f'{i},"{str(v).replace(old, new)}"' for i, v in enumerate(VOLTS))
    path = save(["time (ns),CH1 (V)", *rows])
    assert described(path, decimal=decimal) == ("waveform", "1ns", 600, 3)


def test_settings_beside_the_samples_with_long_exponents(save):
    beside = ['"Record Length",600,"Points"', '"Sample Interval",1.000000e-009,s', *[",,"] * 598]
    rows = (
        f"{cells},{i}.0e-009,{v}" for i, (cells, v) in enumerate(zip(beside, VOLTS, strict=True))
    )
    assert described(save(rows)) == ("waveform", "1ns", 600, 3)


def labview(starts=(0,), step="1.000000E-6", axis="Time"):
    rows = ["LabVIEW Measurement\t", "X_Columns\tNo", "***End_of_Header***\t"]
    for start, part in zip(starts, np.split(VOLTS, len(starts)), strict=True):
        rows += ["\t", "Channels\t1\t", f"Samples\t{len(part)}\t", f"X_Dimension\t{axis}\t"]
        rows += [f"X0\t{start:.16E}\t", f"Delta_X\t{step}\t", "***End_of_Header***\t\t"]
        rows += ["X_Value\tPMT\tComment", *(f"\t{v}" for v in part)]
    return rows


def test_labview_segments_are_joined_if_they_follow_on(save):
    assert described(save(labview([0, 2e-4, 4e-4]))) == ("waveform", "1us", 600, 3)
    with pytest.raises(ps.InputError, match=r"after row 400 has X0 0\.0005"):
        described(save(labview([0, 2e-4, 5e-4])))
    with pytest.warns(ps.PhotonsyncWarning, match="share one X0"):
        assert described(save(labview([0, 0]))) == ("waveform", "1us", 600, 3)


def test_a_labview_axis_that_is_no_time_or_is_rounded(save):
    with pytest.raises(ps.InputError, match="'Frequency'"):
        described(save(labview(axis="Frequency")))
    with pytest.warns(ps.PhotonsyncWarning, match="1,025 ppm off"):
        assert described(save(labview(step="0.000488")))[1] == "488us"
