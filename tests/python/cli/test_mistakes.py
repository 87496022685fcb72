"""What people type, and what they meant by it."""

import os
import subprocess
import sys

import pytest

import photonsync as ps
from known import B
from photonsync._files.documents import write_document

QUICK = ["--trials", 10, "--chips", 4]


@pytest.fixture
def saved(tmp_path):
    """A preamble that was saved with 2 million symbols a second."""
    path = tmp_path / "preamble.json"
    write_document(path, "preamble", {"bits": B.bits, "link": ps.Link(), "symbol_rate": 2e6})
    return path


@pytest.mark.parametrize("command", [["simulate", "1101"], ["sweep", "--no-exact"]])
@pytest.mark.parametrize(
    ("option", "value", "unit"),
    [("--dead-time", "30", "ns"), ("--jitter", "5", "ns"), ("--spread", "3e-08", "s")],
)
def test_a_time_without_its_unit_gets_advice_that_works(cli, command, option, value, unit):
    doubted = cli(*command, *QUICK, option, value)
    assert (doubted.status, doubted.err.count("warning")) == (0, 1)
    for advice in (value + unit, value + "sym"):
        assert f"'{advice}'" in doubted.err
        followed = cli(*command, *QUICK, option, advice, "--symbol-rate", "2MHz")
        assert (followed.status, followed.err) == (0, "")


@pytest.mark.parametrize(("time", "advice"), [(30, "30ns"), (30e-9, "3e-08s")])
def test_python_is_warned_too_but_only_once(time, advice):
    for make in (ps.Link, ps.Link().replace):
        with pytest.warns(ps.PhotonsyncWarning, match=advice):
            link = make(dead_time=time)
        assert ps.Link.from_dict(link.replace(signal=2).to_dict()).dead_time == time
    with pytest.warns(ps.PhotonsyncWarning, match=advice) as caught:
        ps.sweep(dead_time=[0, time], signal=[2, 5], trials=0, exact=False)
    assert len(caught) == 1


def test_a_link_takes_times_with_a_symbol_rate():
    link = ps.Link(
        jitter="30ns", detectors=[ps.Photodetector(5, 1, "50ns")], symbol_rate="2MHz"
    ).replace(spread="10ns")
    assert link == ps.Link(jitter=0.06, spread=0.02, detectors=[ps.Photodetector(5, 1, 0.1)])
    assert ps.generate(B, link, kind="tags").symbol_rate == 2e6
    with pytest.raises(ps.InputError, match="symbol rate"):
        ps.Link(dead_time="30ns")


def test_rates_and_clock_errors_take_units(cli):
    link = ["--symbol-rate", "2MHz", "--clock-ppm", "40ppm", "--jitter", "10ns"]
    (point,) = cli("sweep", *link, "--trials", 0, "--no-exact", "--json").json["points"]
    assert (point["clock_ppm"], point["jitter"]) == (40, 0.02)
    assert "clock_ppm=40" in cli("simulate", "1101", *link, *QUICK).out
    assert "2ms" in cli("simulate", "1101", "--symbol-rate", "2ms").err


def test_commands_use_a_saved_symbol_rate(cli, saved):
    made = cli("generate", saved, "--kind", "tags", "--frames", 12, "-o", "tags.npy", "--json").json
    assert made["symbol_rate"] == 2e6
    reading = ["tags.npy", "--preamble", saved, "--kind", "tags", "--unit", "ps", "--json"]
    starts = [frame["start"] for frame in cli("detect", *reading).json["frames"]]
    assert starts == pytest.approx(made["starts"], abs=0.05)
    assert cli("calibrate", *reading).json["symbol_rate"] == 2e6
    assert "jitter=0.06" in cli("simulate", saved, "--jitter", "30ns", *QUICK).out
    assert cli("sweep", "--preamble", saved, "--jitter", "30ns", *QUICK, "--no-exact").status == 0
    assert "\n5e-07," in cli("export", saved, "--format", "csv").out


def test_commands_use_the_level_that_a_design_was_made_for(cli):
    """These 24 bits are too few for the default level."""
    budgets = ["--length", 24, "--max-slip", 0.01, "--false-alarm", 1e-4]
    designed = cli("design", "--signal", 20, "--chips", 10, *budgets, "-o", "p.json")
    assert (designed.status, designed.err) == (0, "")
    assert cli("generate", "p.json", "--frames", 20, "-o", "c.npz").status == 0
    detect = ["detect", "c.npz", "--preamble", "p.json", "--json"]
    assert len(cli(*detect).json["frames"]) == 20
    assert cli(*detect, "--false-alarm", 1e-9).status == 2
    assert cli("analyze", "p.json", "--json").json["miss_rate"] < 1e-3
    assert cli("simulate", "p.json", "--receiver", "--trials", 20, "--json").json["misses"] == 0

    sweep = ["sweep", "--preamble", "p.json", "--receiver", "--trials", 20, "--no-exact", "--json"]
    followed = cli(*sweep)
    (point,) = followed.json["points"]
    assert (followed.err, point["signal"], point["miss_rate"]) == ("", 20, 0)


def test_wider_bins_than_the_design_had_get_a_warning(cli, saved):
    for chips, is_wide in ((2, True), (20, False)):
        cli("generate", saved, "--chips", chips, "-o", "c.npz")
        warning = cli("detect", "c.npz", "--preamble", saved).err
        assert (f"--chips {chips}`" in warning) == is_wide


def test_a_saved_links_times_belong_to_its_rate(cli):
    link = ps.Link(jitter=0.06)
    write_document("p.json", "preamble", {"bits": B.bits, "link": link, "symbol_rate": 2e6})
    simulate = ["simulate", "p.json", *QUICK, "--symbol-rate"]
    assert "jitter again" in cli(*simulate, "20MHz").err
    assert cli(*simulate, "20MHz", "--jitter", "3ns").err == cli(*simulate, "2.01MHz").err == ""


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("detect tags.npz --preamble p.json", "--signal 5"),
        ("detect tags.npz --preamble p.json", "--surround dark"),
        ("detect tags.npz --preamble p.json", "--chips 10"),
        ("calibrate tags.npz --preamble p.json", "--background 1"),
        ("generate p.json --kind tags -o more.npz", "--chips 10"),
        ("simulate p.json --trials 5", "--kind tags"),
        ("simulate p.json --trials 5 --receiver", "--surround dark"),
        ("sweep --trials 0 --no-exact --receiver", "--surround dark"),
        ("export p.json --format hex", "--seed 1"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(cli, line, option):
    write_document("p.json", "preamble", {"bits": B.bits, "link": ps.Link()})
    ps.generate(B, frames=40, kind="tags").save("tags.npz")
    refused = cli(*line.split(), *option.split())
    assert (refused.status, refused.out, "leave it out" in refused.err) == (2, "", True)
    assert option.split()[0].removeprefix("--") in refused.err
    assert cli(*line.split()).status == 0


def test_a_saved_rate_yields_to_the_captures_own_and_to_one_given(saved):
    preamble = ps.read_preamble(saved)
    for kind in ("tags", "counts"):
        made = ps.generate(preamble, kind=kind, symbol_rate="1MHz")
        assert made.symbol_rate == 1e6
        assert ps.detect(made.capture, preamble).starts == pytest.approx(made.starts, abs=0.05)
    made = ps.generate(preamble, ps.Link(chips=50))
    binned = ps.Capture.from_counts(made.values, "10ns")
    assert ps.detect(binned, preamble).starts == pytest.approx(made.starts, abs=0.05)


@pytest.mark.parametrize("command", [["simulate", "1101"], ["sweep", "--no-exact"]])
@pytest.mark.parametrize(
    ("option", "companion"),
    [(["--paralysable"], "--dead-time"), (["--afterpulse-delay", 0.1], "--afterpulse")],
)
def test_half_an_impairment_is_refused(cli, command, option, companion):
    refused = cli(*command, *QUICK, *option)
    assert (refused.status, f"({companion})" in refused.err) == (2, True)
    assert cli(*command, *QUICK, *option, companion, 0).status == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_a_job_too_large_for_a_memory_cap_is_refused_before_it_starts():
    import resource

    bright = ["--signal", "1e6", "--background", "1e6", "--kind", "tags", "--estimator", "bayes"]
    result = subprocess.run(
        [sys.executable, "-m", "photonsync", "simulate", B.bits, *bright, "--threads", "1"],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9)),
    )
    assert (result.returncode, "needs about" in result.stderr) == (2, True)
