"""Frames through the whole receiver."""

import math

import numpy as np
import pytest
from scipy.stats import poisson

import photonsync as ps
from known import B
from photonsync._simulate.receiver import ReceiverExperiment
from photonsync._simulate.tally import Tally

FAINT = ps.Link(2, 1, chips=20)


@pytest.mark.parametrize(
    ("link", "kind", "estimator"),
    [
        (FAINT, "counts", "correlation"),
        (ps.Link(3, 0.5, fading=0.5, dead_time=0.1), "tags", "bayes"),
    ],
)
def test_misses_and_errors_are_those_of_detect_on_a_generated_capture(link, kind, estimator):
    frames, settings = 1500, {"estimator": estimator}
    found = ps.simulate(B, link, receiver=True, trials=frames, kind=kind, **settings)
    made = ps.generate(B, link.replace(surround="payload"), frames=frames, kind=kind, seed=5)
    starts = np.asarray(ps.detect(made.capture, B, link, **settings).starts)
    errors = np.abs(starts[:, None] - made.starts).min(axis=1)
    squares = errors[errors < 0.5] ** 2
    rate = 1 - len(squares) / frames
    assert 0.03 < rate < 0.9
    assert found.miss_rate == pytest.approx(rate, abs=4 * math.sqrt(2 * rate * (1 - rate) / frames))
    assert found.miss_low < found.miss_rate == found.misses / frames < found.miss_high
    assert found.mse == pytest.approx(squares.mean(), abs=4 * math.sqrt(2) * found.mse_stderr)


def test_a_laxer_level_misses_fewer_frames_and_invents_more():
    strict, lax = (
        ps.simulate(B, FAINT, receiver=True, trials=500, false_alarm=level) for level in (1e-12, 1)
    )
    assert lax.miss_high < strict.miss_low
    assert strict.false_frames == 0
    assert ps.simulate("1110010", receiver=True, trials=64, false_alarm=1).false_frames > 0


def test_one_seed_gives_one_result_on_any_threads_and_in_any_blocks():
    one, three = (
        ps.simulate(B, FAINT, receiver=True, trials=200, payload=50, threads=n, samples=True)
        for n in (1, 3)
    )
    assert one == three != ps.simulate(B, FAINT, receiver=True, trials=200, payload=50, seed=1)
    np.testing.assert_array_equal(one.errors, three.errors)
    assert np.isnan(one.errors).sum() == one.misses - one.slips > 0
    assert one.histogram.counts.sum() == 200 - one.misses

    settings = {"ties": "middle", "estimator": "bayes", "kind": "counts", "false_alarm": None}
    experiment = ReceiverExperiment.of(B, FAINT, seed=0, payload=50, **settings)
    total = sum((experiment.tally(*part) for part in [(0, 1), (1, 70), (71, 129)]), Tally())
    assert total.mse == one.mse
    assert total.receiver_figures().items() <= one.to_dict().items()


@pytest.mark.parametrize("kind", ["counts", "tags"])
def test_the_perfect_clock_has_the_error_rate_of_the_poisson_law(kind):
    link = ps.Link(5, 1, clock_ppm=150)
    found = ps.simulate(B, link, receiver=True, payload=6000, trials=12, kind=kind)
    expected = (poisson.cdf(2, 6) + poisson.sf(2, 1)) / 2
    assert found.bits == 72_000
    assert found.ber_perfect_clock == pytest.approx(expected, abs=4 * math.sqrt(expected / 72_000))
    assert found.ber > found.ber_perfect_clock - found.ber_stderr


@pytest.mark.parametrize("signal", [700, 900, 1030])
def test_chips_with_more_photons_than_a_byte_holds_are_read_right(signal):
    """No chip of a run has over 255, a few have, and half of the lit ones have."""
    link = ps.Link(signal, 1, chips=4, jitter=0.02)
    found = ps.simulate(B, link, receiver=True, payload=100, trials=16)
    assert (found.misses, found.bits, found.ber, found.ber_perfect_clock) == (0, 1600, 0, 0)


def test_progress_may_stop_an_endless_job():
    def progress(done, total):
        assert total == 10**12
        if done:
            raise StopIteration

    with pytest.raises(StopIteration):
        ps.simulate(B, receiver=True, trials=10**12, threads=2, progress=progress)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--payload 10", "add receiver"),
        ("--false-alarm 1e-6", "add receiver"),
        ("--receiver --window 2", "window does not apply"),
        ("--receiver --false-alarm 0", "false_alarm is 0"),
        ("--receiver --payload -1", "payload is -1"),
        ("--receiver --payload 1e7 --chips 1e5", "shorter payload"),
    ],
)
def test_settings_that_cannot_apply_are_refused(cli, options, message):
    run = cli("simulate", B.bits, *options.split())
    assert run.status == 2
    assert message in run.err


def test_the_command_prints_misses_and_bit_errors(cli):
    line = ("simulate", B.bits, "--receiver", "--trials", 20, "--payload", 100)
    found = cli(*line, "--json").json
    assert found == ps.simulate(B, receiver=True, trials=20, payload=100).to_dict()
    assert f"{found['ber_perfect_clock']:.4g}" in cli(*line).out
    assert cli("simulate", "1110010", "--receiver").status == 2  # as detect refuses it
