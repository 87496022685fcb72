"""Pulse discrimination, on simulated detector pulses whose true times are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from photonsync._core import files as core

SAMPLES = 100_000


def smooth(t):
    return (np.exp(-t / 8) - np.exp(-t / 2)) / 0.4725


def ringing(t):
    return np.exp(-t / 12) * np.sin(t * np.pi / 8) / 0.733


def trace(arrivals, shape=smooth, noise=0.03, spread=0.15):
    rng = np.random.default_rng(5)
    volts = rng.normal(0, noise, SAMPLES)
    for arrival in arrivals:
        index = np.arange(int(arrival) + 1, int(arrival) + 120)
        volts[index] += rng.normal(1, spread) * shape(index - arrival)
    return volts


def arrivals_apart(least, mean):
    times = 50 + np.cumsum(least + np.random.default_rng(4).exponential(mean, SAMPLES // least))
    return times[times < SAMPLES - 200]


@pytest.fixture
def pulses(tmp_path, picoseconds):
    """The times, in samples, that are found in a trace."""

    def find(volts, **options):
        np.save(tmp_path / "trace.npy", volts)
        found = picoseconds(tmp_path / "trace.npy", kind="waveform", unit="1ns", **options)
        return np.array(found, float) / 1000

    return find


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-0.02, 0.3), (40, 128)])
@pytest.mark.parametrize("shape", [smooth, ringing])
def test_each_pulse_counts_once(pulses, shape, gain, offset):
    truth = arrivals_apart(40, 200)
    volts = gain * trace(truth, shape, spread=0.1) + offset
    found = pulses(volts.astype(np.uint8) if offset == 128 else volts)
    assert len(found) == len(truth)
    assert np.std(found - truth) < 0.25  # whole samples would give at least 0.29


def test_pulses_on_the_tails_of_others(pulses):
    first = arrivals_apart(150, 100)
    truth = np.sort(np.concatenate([first, first + 11, first + 22]))
    volts = trace(truth, noise=0.02, spread=0.05)
    found = pulses(volts)
    assert (volts[(first + 11).astype(int)] > 0.35).all()  # it never falls back to the threshold
    assert len(found) == len(truth)
    assert np.abs(found - truth).max() < 3


def test_a_slow_noisy_edge_does_not_chatter(pulses):
    truth = arrivals_apart(200, 100)
    volts = trace(truth, lambda t: np.sin(t * np.pi / 120) ** 2, noise=0.04, spread=0)
    assert len(pulses(volts)) == len(truth)
    assert len(pulses(volts, hysteresis=0.01)) > 1.5 * len(truth)


def test_noise_alone_gives_no_pulses(pulses):
    with pytest.warns(ps.PhotonsyncWarning, match="no pulse stands out"):
        assert len(pulses(trace([]))) == 0


def test_given_levels_are_used_as_they_are(pulses):
    volts = np.array([1, 1, 0, -3, -1, 1, 1, -0.5, 1, -7, 1.0])
    assert pulses(volts, baseline=1, threshold=-1.5, hysteresis=1).tolist() == [2.5, 8.312]
    with pytest.raises(ps.InputError, match="below the baseline of 1"):
        pulses(volts, baseline=1, threshold=2, polarity="negative")


@given(st.lists(st.floats(-2, 5), min_size=2, max_size=60), st.data())
def test_pieces_change_nothing(samples, data):
    samples = np.array(samples)
    cut = data.draw(st.integers(0, len(samples)))
    finder = core.Discriminator(1, 0.3)
    parts = [*finder.push(samples[:cut]), *(finder.push(samples[cut:]) + cut)]
    assert parts == pytest.approx(core.Discriminator(1, 0.3).push(samples))


def test_a_time_column_sets_the_clock(save, picoseconds, pulses, trickle):
    volts = trace(arrivals_apart(40, 200))[:3000].round(4)
    expected = pulses(volts) * 500 - 1_000_000
    path = save(["Time (s),CH1 (V)", *(f"{i * 5e-10 - 1e-6:.6e},{v}" for i, v in enumerate(volts))])
    assert len(expected) > 5
    assert picoseconds(path) == pytest.approx(expected.tolist(), abs=1)
    assert picoseconds(trickle(path.read_bytes(), 999)) == picoseconds(path)
    with pytest.raises(ps.InputError, match="give --unit the time between samples"):
        ps.read_capture(save(["volts", *volts]))


def test_heavy_ringing_is_not_counted_and_is_reported(pulses):
    truth = arrivals_apart(150, 200)
    volts = trace(truth, lambda t: np.exp(-t / 20) * np.sin(t * np.pi / 5), 0.01, 0.04)
    with pytest.warns(ps.PhotonsyncWarning, match="ring so much"):
        assert len(pulses(volts)) == len(truth)


def test_a_baseline_between_two_codes_of_a_coarse_converter(pulses):
    truth = arrivals_apart(40, 200)
    assert len(pulses(np.floor(8 * trace(truth, noise=0.02)))) == len(truth)


@pytest.mark.parametrize("glitch", [300, -300])
def test_a_few_glitches_do_not_set_the_threshold(pulses, glitch):
    truth = arrivals_apart(40, 200)
    volts = trace(truth)
    volts[(truth[50::100] - 3).astype(int)] = glitch
    with pytest.warns(ps.PhotonsyncWarning, match="glitches"):
        assert len(truth) <= len(pulses(volts)) <= len(truth) + len(truth[50::100])
