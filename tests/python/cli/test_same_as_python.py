"""The same files and options give the same numbers in Python as from each command."""

import json

import pytest

import photonsync as ps
from photonsync._cli import menu
from photonsync._values.result import plain

LINK = ps.Link(signal=8, background=0.5, chips=10, jitter=0.05, symbol_rate=2e6)
LEVEL = 1e-5


@pytest.fixture(scope="module")
def designed():
    return ps.design(96, LINK, max_slip=1e-3, max_miss=1, false_alarm=LEVEL, compare=False)


@pytest.fixture
def preamble(cli, designed):
    designed.save("p.json")
    ps.generate(designed.bits, LINK, frames=12, payload=40).save("light.npz")
    return ps.read_preamble("p.json")


def light():
    return ps.read_capture("light.npz")


CALLS = {
    "analyze p.json": ps.analyze,
    "simulate p.json --trials 500": lambda p: ps.simulate(p, trials=500),
    "simulate p.json --trials 50 --receiver --payload 30": lambda p: ps.simulate(
        p, trials=50, receiver=True, payload=30
    ),
    "generate p.json --frames 2 -o made.npz": lambda p: ps.generate(p, frames=2),
    "export p.json": ps.export,
    "export p.json --format csv": lambda p: ps.export(p, format="csv"),
    "info light.npz": lambda _: ps.describe_capture(light()),
    "detect light.npz --preamble p.json --payload 40": lambda p: ps.detect(light(), p, payload=40),
    "calibrate light.npz --preamble p.json": lambda p: ps.calibrate(light(), p),
    "ber light.npz --preamble p.json --sent light.npz": lambda p: ps.measure_ber(
        light(), preamble=p, sent="light.npz"
    ),
    "design --link p.json --length 96 --max-miss 1": lambda _: ps.design(
        96, ps.read_link("p.json"), max_miss=1
    ),
}


@pytest.mark.filterwarnings("ignore::photonsync.PhotonsyncWarning")
@pytest.mark.parametrize("command", CALLS)
def test_a_command_gives_what_its_function_does(cli, preamble, command):
    printed = cli(*command.split(), "--json").json
    returned = json.loads(json.dumps(plain(CALLS[command](preamble))))
    assert {key: printed[key] for key in returned} == returned


def test_a_sweep_takes_each_preambles_own_design(cli, preamble):
    options = "--receiver", "--trials", 20, "--no-exact", "--workers", 1, "--json"
    points = cli("sweep", "--preamble", "p.json", "--preamble", preamble, *options).json["points"]
    table = ps.sweep(
        preamble={"p": preamble, "bits": preamble.bits}, receiver=True, trials=20, exact=False
    )
    for name, values in {"signal": [8, 5], "false_alarm": [LEVEL, 1e-9]}.items():
        assert [point[name] for point in points] == list(table[name]) == values
    assert [point["mse"] for point in points] == list(table.mse)


def test_every_command_that_reads_a_design_is_compared():
    compared = {command.split()[0] for command in CALLS} | {"sweep"}
    assert set(menu.COMMANDS) - compared == {"plot", "reproduce"}


def test_what_is_given_wins_over_the_design(preamble, designed):
    assert (preamble.link, preamble.false_alarm) == (designed.preamble.link, LEVEL) == (LINK, LEVEL)
    assert ps.detect(light(), preamble).false_alarm == LEVEL
    assert ps.detect(light(), preamble, false_alarm=1e-9).false_alarm == 1e-9
    assert 1e-9 < ps.export(preamble).payload_false_alarm <= LEVEL
    assert ps.export(preamble, false_alarm=1e-9).payload_false_alarm <= 1e-9
    assert ps.exact_mse(preamble, ps.Link()) == ps.exact_mse(preamble.bits)


def test_a_detectors_dead_time_is_doubted_as_the_links_is():
    with pytest.warns(ps.PhotonsyncWarning, match="read as 30 symbols") as caught:
        link = ps.Link(detectors=[ps.Photodetector(2, 1, dead_time=30)])
    assert len(caught) == 1
    assert ps.Link.from_dict(link.replace(signal=3).to_dict()).detectors[0].dead_time == 30
    assert ps.Link(detectors=[ps.Photodetector(2, 1, "30sym")]) == link
