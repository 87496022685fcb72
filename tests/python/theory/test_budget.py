"""Exact bit error rates, and the signal that a target needs."""

import numpy as np
import pytest

import photonsync as ps
from known import A
from photonsync._theory import budget
from photonsync._values.modulation import Modulation


@pytest.mark.parametrize(
    ("background", "for_1e_3", "for_1e_6"),
    [(0.1, 10.393, 22.548), (1, 14.978, 30.135), (3, 19.830, 37.596)],
)
def test_known_values(background, for_1e_3, for_1e_6):
    for target, signal in ((1e-3, for_1e_3), (1e-6, for_1e_6)):
        found = ps.analyze(link=ps.Link(5, background), target_ber=target)
        assert (found.signal_needed, found.signal_needed_stderr) == (
            pytest.approx(signal, abs=6e-4),
            0,
        )


def test_without_background_only_an_empty_pulse_errs():
    for modulation in ("ook", "manchester", "ppm64"):
        found = ps.analyze(link=ps.Link(5, 0), target_ber=1e-9, modulation=modulation)
        assert found.ber == pytest.approx(np.exp(-5) / 2)
        assert found.signal_needed == pytest.approx(np.log(0.5e9))


LINKS = {
    "duty": (ps.Link(3, 5, duty=0.2, extinction=0.1), Modulation()),
    "fading": (ps.Link(10, 0.5, fading=0.4), Modulation()),
    "detectors": (
        ps.Link(detectors=[ps.Photodetector(4, 0.1), ps.Photodetector(2, 3)]),
        Modulation(),
    ),
    "pulses": (ps.Link(3, 0.1), Modulation("ppm8", 2)),
}


@pytest.mark.parametrize("name", LINKS)
def test_the_simulation_agrees_with_the_formula(name, monkeypatch):
    monkeypatch.setattr(budget, "_BITS", 50_000)
    link, scheme = LINKS[name]
    exact = budget.budget(link, scheme, 0.02, 0, None)
    simulated = budget._simulated(link, scheme, 0.02, 0, None)
    assert (
        exact.signal_needed_stderr
        == 0
        < simulated.signal_needed_stderr
        < 0.05 * exact.signal_needed
    )
    assert simulated.signal_needed == pytest.approx(
        exact.signal_needed, abs=4 * simulated.signal_needed_stderr
    )


def test_a_link_without_a_formula_is_simulated(cli, monkeypatch):
    monkeypatch.setattr(budget, "_BITS", 50_000)
    found = cli(
        "analyze", A, "--dead-time", 0.1, "--jitter", 0.1, "--target-ber", 0.02, "--json"
    ).json
    link = ps.Link(found["signal_needed"], dead_time=0.1, jitter=0.1)
    check = ps.simulate(A, link, receiver=True, kind="tags", payload=1000, trials=100, seed=5)
    assert check.ber_perfect_clock == pytest.approx(0.02, rel=0.15)
    assert (found["mse"], found["ber"] > 0.075) == (None, True)


def test_the_command(cli):
    assert cli("analyze", A, "--json").json["ber"] == pytest.approx(0.071135, abs=1e-6)
    assert "14.978 photons" in cli("analyze", "--target-ber", 1e-3).out
    assert "under 0.5" in cli("analyze", "--target-ber", 0.5).err
    assert "at least 1e-06" in cli("analyze", "--target-ber", 1e-9, "--spread", 0.1).err
    assert "no signal brings" in cli("analyze", "--target-ber", 1e-9, "--fading", 2).err
