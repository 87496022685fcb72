"""The `bayes` estimator over many frames: its error, its bias and the honesty of `std`."""

import math

import numpy as np
import pytest

import photonsync as ps
from known import B
from photonsync import _core

Photodetector = ps.Photodetector


def timed(link, kind, frames, seed=0):
    """The errors of the frames of a generated capture, and the frames."""
    light = ps.generate(B, link, frames=frames, payload=4, gap=4, kind=kind, seed=seed)
    found = ps.detect(light.capture, B, link, symbol_rate=light.symbol_rate, false_alarm=1e-6)
    starts = np.array([frame.start for frame in found])
    errors = starts - light.starts[np.abs(starts[:, None] - light.starts).argmin(axis=1)]
    kept = np.flatnonzero(np.abs(errors) < 0.5)
    assert len(kept) > 0.9 * frames
    return errors[kept], [found[index] for index in kept]


def assert_honest(errors, frames):
    count = len(errors)
    inside = np.mean(np.abs(errors) < 1.96 * np.array([frame.std for frame in frames]))
    assert inside == pytest.approx(0.95, abs=0.005 + 3.5 * math.sqrt(0.95 * 0.05 / count))
    assert abs(errors.mean()) < 4 * errors.std() / math.sqrt(count)


@pytest.mark.parametrize("kind", ["counts", "tags"])
@pytest.mark.parametrize(
    "link",
    [
        ps.Link(surround="payload"),
        ps.Link(5, 0),
        ps.Link(2.5, 0.5),
        ps.Link(30, 0.1),
        ps.Link(clock_ppm=200),
        ps.Link(8, 1, fading=0.3, extinction=0.05),
    ],
    ids=str,
)
def test_std_is_honest_on_sharp_links(link, kind):
    assert_honest(*timed(link, kind, 1200))


@pytest.mark.parametrize(
    ("link", "kind"),
    [
        (ps.Link(chips=4), "counts"),
        (ps.Link(jitter=0.03), "tags"),
        (ps.Link(spread=0.1, surround="payload"), "counts"),
        (ps.Link(spread=ps.ImpulseResponse(0.03, [1, 3, 1, 0, 0, 1])), "tags"),
        (ps.Link(dead_time=0.05), "tags"),
        (ps.Link(dead_time=0.05, paralysable=True), "counts"),
        (ps.Link(dead_time=0.02, afterpulse=0.1, afterpulse_delay=0.03), "tags"),
        (ps.Link(detectors=[Photodetector(4, 0.5, 0.05), Photodetector(1, 1, 0.1)]), "tags"),
    ],
    ids=str,
)
def test_the_link_is_in_the_likelihood(link, kind):
    errors, frames = timed(link, kind, 250)
    assert_honest(errors, frames)
    for name in ("signal", "background"):  # before dead time and afterpulses
        rates = np.array([getattr(frame, name) for frame in frames])
        stderr = rates.std() / math.sqrt(len(rates))
        assert rates.mean() == pytest.approx(getattr(link, name), abs=0.02 + 4 * stderr)


def test_a_brief_dead_time_is_taken_out_of_the_rates():
    errors, frames = timed(ps.Link(dead_time=0.0014), "tags", 3000)
    assert_honest(errors, frames)
    signals = np.array([frame.signal for frame in frames])
    # Uncorrected it would be 4.95.
    assert signals.mean() == pytest.approx(5, abs=3.5 * signals.std() / math.sqrt(len(signals)))


@pytest.mark.parametrize(
    "link",
    [
        ps.Link(10, 0.3, 4, dead_time=0.1),
        ps.Link(300, 0.3, 16, dead_time=0.01),
        ps.Link(30, 0.3, 4, dead_time=0.02, paralysable=True),
        ps.Link(50, 0.3, 4, dead_time=0.02, jitter=0.03),
        ps.Link(chips=4, detectors=[Photodetector(15, 0.15, 0.06)] * 2),
    ],
    ids=str,
)
def test_a_dead_time_within_wide_bins_leaves_no_bias_and_is_in_std(link):
    # Taken only as a loss of counts, it puts starts early by one to four std.
    errors, frames = timed(link, "counts", 150)
    scores = errors / [frame.std for frame in frames]
    # The allowance is a rough one: docs/timing.md gives its range.
    assert abs(scores.mean()) < 0.3 + 3 / math.sqrt(len(scores))
    assert scores.std() == pytest.approx(1, abs=0.2 + 3 / math.sqrt(2 * len(scores)))


def test_mse_on_tags_is_that_of_the_exact_posterior_mean():
    result = ps.simulate(B, trials=20_000, window=2, estimator="bayes", kind="tags")
    assert result.mse == pytest.approx(1.96e-5, abs=4 * result.mse_stderr)


def test_without_background_the_mse_is_that_of_a_uniform_posterior():
    # The start lies midway between the nearest photons on each side. Each is an exponential time
    # away, at the rate of the 60 edges that bound it.
    result = ps.simulate(B, ps.Link(5, 0), trials=10_000, window=2, estimator="bayes", kind="tags")
    assert result.mse == pytest.approx(0.5 / (60 * 5) ** 2, rel=0.03 + 4 * 0.023)


def misfits(true, assumed, offset=None):
    light = ps.generate(B, true, frames=200, gap=6, offset=offset)
    timer = _core.timing.BayesTimer(B, assumed)
    delay = _core.timing.BayesTimer(B, true).peak_delay
    return [timer.time_counts(light.values, true.chips, s + delay).misfit for s in light.starts]


@pytest.mark.parametrize(
    ("true", "assumed", "fails"),
    [
        (ps.Link(), ps.Link(), False),
        (ps.Link(jitter=0.03), ps.Link(jitter=0.03), False),
        (ps.Link(jitter=0.03), ps.Link(), True),
        (ps.Link(spread=0.1), ps.Link(), True),
        (ps.Link(clock_ppm=400), ps.Link(), True),
        (ps.Link(), ps.Link(spread=0.1), True),
    ],
    ids=str,
)
def test_a_wrong_link_is_noticed(true, assumed, fails):
    assert _core.timing.link_check_fails(assumed, misfits(true, assumed)) == fails


def test_starts_on_chip_boundaries_are_no_misfit():
    link = ps.Link(chips=10)
    assert not _core.timing.link_check_fails(link, misfits(link, link, offset=0))
