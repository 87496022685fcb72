"""The vector sampler against the channel's plain one."""

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from photonsync import _core
from photonsync._simulate.experiment import Experiment

SHORT = ps.Preamble("1110010110100011")
# Its trials are drawn in several blocks.
LONG = ps.sandwich(420, 0.3, seed=1)
RESPONSE = ps.ImpulseResponse(0.2, [1, 3, 0, 2])
PAIR = [ps.Photodetector(9, 0.2, 0.3), ps.Photodetector(3, 0.1, 0.05)]
BASE = ps.Link(12, 0.3, 4)

# A setting of each is then changed a little, to show that the comparison would notice.
CASES = {
    "jitter": (SHORT, {"jitter": 0.2}, {"jitter": 0.22}),
    "spread": (SHORT, {"spread": 0.4, "extinction": 0.1}, {"spread": 0.44}),
    "response": (SHORT, {"spread": RESPONSE, "jitter": 0.05}, {"jitter": 0.12}),
    "longest delays": (SHORT, {"spread": "2sym", "jitter": "1.9sym"}, {"spread": "2.4sym"}),
    "payload": (SHORT, {"surround": "payload", "spread": 0.3}, {"spread": 0.36}),
    "slow clock": (LONG, {"clock_ppm": 1e4, "jitter": 0.1}, {"clock_ppm": 9900}),
    "fast clock": (LONG, {"clock_ppm": -1e4, "surround": "payload"}, {"clock_ppm": -9900}),
    "fading": (SHORT, {"fading": 0.5, "extinction": 0.2}, {"fading": 0.65}),
    "faint": (SHORT, {"signal": 0.3, "background": 0.05}, {"background": 0.07}),
    "dead time": (LONG, {"dead_time": 0.3, "jitter": 0.1}, {"dead_time": 0.31}),
    "paralysable": (SHORT, {"dead_time": 0.1, "paralysable": True}, {"dead_time": 0.105}),
    "afterpulses": (
        LONG,
        {"dead_time": 0.1, "afterpulse": 0.4, "afterpulse_delay": 0.8},
        {"afterpulse_delay": 0.95},
    ),
    "detectors": (SHORT, {"detectors": PAIR, "surround": "payload"}, {"paralysable": True}),
}


def recordings(preamble, link, trials, plain=False, **settings):
    window = 300 if preamble is LONG else 3
    experiment = Experiment.of(
        preamble, link, window=window, estimator="bayes", offset=0.1, **settings
    )
    return (
        _core.simulate.recordings(experiment, trials, plain).reshape(trials, -1).astype(np.float32)
    )


def agreement(found, expected):
    """The least p-value, allowing for their number, among the counts' means and products."""
    cut = (found.shape[1] - expected.shape[1]) // 2  # the estimator's margin depends on the link
    found, expected = (
        (found[:, cut:][:, : expected.shape[1]], expected)
        if cut >= 0
        else (found, expected[:, -cut:cut])
    )
    mean = (found.mean(axis=0) + expected.mean(axis=0)) / 2
    slope = np.gradient(mean)

    def statistics(counts):
        rest = counts - mean
        pairs = [np.sum(rest[:, lag:] * rest[:, : len(mean) - lag], axis=1) for lag in range(5)]
        shapes = rest @ np.column_stack([np.ones_like(mean), mean, slope, np.gradient(slope)])
        return np.column_stack([counts, *pairs, shapes, shapes**2])

    one, other = statistics(found), statistics(expected)
    variance = (one.var(axis=0) + other.var(axis=0)) / len(one)
    apart = np.abs(one.mean(axis=0) - other.mean(axis=0)) / np.sqrt(np.maximum(variance, 1e-12))
    return 2 * stats.norm.sf(apart.max()) * len(apart)


@pytest.mark.parametrize(("preamble", "settings", "change"), CASES.values(), ids=CASES)
def test_both_ways_of_drawing_give_the_counts_of_the_plain_sampler(preamble, settings, change):
    """Counts are drawn in no order, unless the link has memory. Tags are always drawn in order."""
    trials = 300 if preamble is LONG else 3000
    link = BASE.replace(**settings)
    expected = recordings(preamble, link, trials, kind="tags", plain=True, seed=1)
    for kind in ("counts", "tags"):
        assert agreement(recordings(preamble, link, trials, kind=kind), expected) > 1e-4
    assert agreement(recordings(preamble, link.replace(**change), trials), expected) < 1e-4


@pytest.mark.parametrize(
    ("settings", "by_vectors"),
    [
        ({"jitter": 0.03}, True),
        ({"spread": "2.5sym"}, True),
        ({"spread": "3sym"}, False),
        ({"signal": 2000, "dead_time": 0.01}, True),
        ({"signal": 2100, "dead_time": 0.01}, False),
    ],
)
def test_links_beyond_its_range_are_left_to_the_plain_sampler(settings, by_vectors):
    plain, chosen = (recordings(SHORT, BASE.replace(**settings), 3, way) for way in (True, False))
    assert np.array_equal(plain, chosen) != by_vectors


def test_frames_that_fade_up_beyond_its_range_are_left_to_the_plain_sampler():
    link = ps.Link(1500, 1, 4, dead_time=0.01, fading=0.5)
    plain, chosen = (recordings(SHORT, link, 40, way) for way in (True, False))
    share = stats.norm.sf((np.log(2047 / 1500) + 0.5**2 / 2) / 0.5)
    assert stats.binomtest(int(np.all(plain == chosen, axis=1).sum()), 40, share).pvalue > 1e-3
