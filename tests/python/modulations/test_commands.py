"""Each command with pulse position or Manchester."""

import csv
from pathlib import Path

import numpy as np
import pytest

import photonsync as ps
from pulsed import TAGS, light, marker

PPM16 = "--modulation", "ppm16", "--guard", 4


def test_what_design_promises_detect_delivers(cli):
    link = "--signal", 2, "--background", 0.05, "--symbol-rate", "4Mbps"
    promised = cli("design", *PPM16, *link, "--max-miss", 0.02, "-o", "p.json", "--json").json
    preamble = ps.read_preamble("p.json")
    assert (preamble.modulation, preamble.guard, preamble.symbol_rate) == ("ppm16", 4, 1e6)
    assert preamble.length == promised["length"]
    assert cli("analyze", "p.json", "--json").json["ser"] == promised["ser"] > 0

    sent = light(preamble, 2, 0.05, frames=6000, payload=6)
    found = ps.detect(sent.tags, preamble, **TAGS).starts
    missed, rate = 1 - len(found) / 6000, promised["miss_rate"]
    assert abs(missed - rate) < 4 * np.hypot(np.sqrt(rate / 6000), promised["miss_rate_stderr"])
    assert 0.002 < rate <= 0.02
    errors = sent.starts[np.searchsorted(sent.starts, found - 1)] - found
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(promised["rms"], rel=0.12)


def test_a_searched_preamble_is_less_like_itself_than_a_random_one():
    def side_peak(preamble):
        slots = np.asarray(preamble.slots)
        return np.correlate(slots, slots, "full")[len(slots) :].max()

    best = ps.design(32, ps.Link(5, 0.01), modulation="ppm8", max_miss=1).preamble
    others = [ps.Preamble(ps.random_preamble(96, seed), modulation="ppm8") for seed in range(9)]
    assert side_peak(best) < np.median(list(map(side_peak, others)))


def test_a_length_that_is_too_short_is_answered_with_one_that_works():
    with pytest.raises(ps.InputError, match=r"refuses a preamble of length 20.*Length \d+ works"):
        ps.design(20, ps.Link(6, 0.1), modulation="manchester", max_miss=0.01)


@pytest.mark.parametrize("kind", ["tags", "counts"])
def test_a_saved_capture_is_read_and_saved_again(cli, kind):
    link = "--signal", 15, "--background", 0.01, *["--chips", 4] * (kind == "counts")
    options = "--frames", 3, "--payload", 50, "--kind", kind, "--symbol-rate", "1MHz"
    starts = cli("generate", "ccsds", *PPM16, *link, *options, "-o", "c.npz", "--json").json[
        "starts"
    ]
    reading = "detect", "c.npz", "--preamble", "ccsds", *PPM16, "--payload", 50
    assert cli(*reading, "-o", "f.npz").status == cli(*reading, "-o", "f.csv").status == 0
    with np.load("f.npz") as frames, np.load("c.npz") as capture:
        assert frames["start"] == pytest.approx(starts, abs=0.01)
        assert frames["slot_llr"].shape == (3, 50, 16)
        assert np.array_equal(frames["bits"].ravel(), capture["sent"].ravel())
        row = next(csv.DictReader(Path("f.csv").read_text().splitlines()))
        assert list(map(int, row["symbols"].split())) == frames["symbols"][0].tolist()


@pytest.mark.parametrize(
    ("sent", "read", "advice"),
    [
        (("ppm16", 4), ("ppm16", 0), "--modulation ppm16 --guard 4"),
        (("ppm16", 0), ("ook", 0), "--modulation ppm16 --guard 0"),
        (("manchester", 0), ("ppm4", 0), "--modulation manchester"),
        (("ook", 0), ("ppm4", 1), "--modulation ook"),
    ],
)
def test_the_wrong_modulation_is_named(sent, read, advice):
    bits = ps.random_preamble(96).bits
    made = ps.generate(
        bits, ps.Link(10, 0.1), frames=3, payload=99, kind="tags", modulation=sent[0], guard=sent[1]
    )
    found = ps.detect(made.capture, bits, modulation=read[0], guard=read[1])
    assert not found
    assert advice in found.causes[0]


def test_manchester_that_passes_for_short_pulses_is_named_and_short_pulses_are_not():
    bits, link = ps.random_preamble(96).bits, ps.Link(10, 0.1)
    made = ps.generate(bits, link, frames=6, payload=200, kind="tags", modulation="manchester")
    with pytest.warns(ps.PhotonsyncWarning, match="give --modulation manchester"):
        ps.detect(made.capture, bits)
    made = ps.generate(bits, link.replace(duty=0.5), frames=6, payload=200, kind="tags")
    assert len(ps.detect(made.capture, bits)) == 6


def test_on_off_keying_that_passes_for_manchester_is_named():
    bits = ps.random_preamble(200).bits
    made = ps.generate(bits, ps.Link(20, 0.1), frames=3, payload=99, kind="tags")
    with pytest.warns(ps.PhotonsyncWarning, match="give --modulation ook"):
        assert ps.detect(made.capture, bits, modulation="manchester")


def test_the_other_convention_of_manchester_is_named():
    made = ps.generate(1 - np.asarray(marker(2)), frames=3, kind="tags", modulation="manchester")
    assert "inverted" in ps.detect(made.capture, marker(2)).causes[0]


def test_calibrate_measures_in_slots():
    link = ps.Link(4, 0.05, jitter=0.15, dead_time=0.2, clock_ppm=80)
    made = ps.generate(marker(16, 4), link, frames=60, payload=200, kind="tags")
    measured = ps.calibrate(made.capture, "ccsds", modulation="ppm16", guard=4, payload=200)
    for name in ("signal", "background", "jitter", "dead_time", "clock_ppm"):
        error = getattr(measured, name) - getattr(link, name)
        assert abs(error) < 4 * getattr(measured, f"{name}_stderr"), name


def test_calibrate_prints_a_time_in_slots_and_in_seconds(cli):
    light = "--signal", 4, "--background", 0.05, "--dead-time", "10ns", "--symbol-rate", "1MHz"
    cli("generate", "ccsds", *PPM16, *light, "--frames", 60, "--kind", "tags", "-o", "run.npz")
    printed = cli("calibrate", "run.npz", "--preamble", "ccsds", *PPM16).out
    row = next(line for line in printed.splitlines() if line.startswith("dead_time")).split()
    assert row[-3::2] == ["slots", "ns"]
    assert float(row[-2]) == pytest.approx(10, rel=0.05)


def test_a_sweep_takes_the_modulation_as_an_axis_and_carries_on(cli):
    grid = "--preamble", "ccsds", "--modulation", "ppm4,ppm16", "--guard", 1, "--background", 0.05
    more = "--jitter", "2ns", "--symbol-rate", "1MHz", "--payload", 99, "--workers", 1, "--no-exact"
    for trials in (10, 30):
        points = cli("sweep", *grid, *more, "--trials", trials, "-o", "s.csv", "--json").json[
            "points"
        ]
    assert list(ps.read_sweep("s.csv").modulation) == ["ppm4", "ppm16"]
    assert [point["jitter"] for point in points] == pytest.approx([0.01, 0.034])
    link = ps.Link(5, 0.05, jitter=points[1]["jitter"])
    alone = ps.simulate("ccsds", link, modulation="ppm16", guard=1, payload=99, trials=30)
    assert (points[1]["mse"], points[1]["ber"], points[1]["bits"]) == (
        alone.mse,
        alone.ber,
        30 * 396,
    )


def test_a_waveform_holds_the_slots():
    made = ps.export("1000", format="csv", modulation="ppm4", guard=1, symbol_rate="2Mbps")
    rows = np.loadtxt(made.text.splitlines()[4:], delimiter=",")
    assert rows[:, 1].tolist() == [0, 0, 1, 0, 0, 1, 0, 0, 0, 0]
    assert made.sample_rate == 5e6 == pytest.approx(1 / rows[1, 0])


def test_the_firmware_receiver_is_set_up_for_manchester():
    made = ps.export(marker(2), ps.Link(10, 0.5, 16), payload=40)
    assert "PREAMBLE_LENGTH 192" in made.text
    assert "MANCHESTER: 1" in made.text
    assert made.miss < 0.01


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("export ccsds", "reads only ook, and manchester"),
        ("export ccsds --format verilog --vectors v", "vectors can go only with on-off keying"),
        ("design --method sandwich", "sandwich can go only with on-off keying"),
        ("analyze ccsds --slip-trials 10", "slip_trials can go only with on-off keying"),
        ("simulate ccsds --estimator correlation", "must be 'bayes'"),
        ("sweep --family barker --length 13", "barker can go only with on-off keying"),
        ("generate 10110", "a multiple of 4"),
    ],
)
def test_what_does_not_go_with_pulses_is_refused_by_name(cli, command, message):
    run = cli(*command.split(), *PPM16)
    assert run.status == 2
    assert message in run.err


def test_the_papers_figures_are_refused():
    with pytest.raises(ps.InputError, match="ppm16, but must be ook"):
        ps.exact_mse(marker(16))
