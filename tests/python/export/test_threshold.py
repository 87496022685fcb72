"""The fixed threshold against counted false alarms and misses."""

import math
import re
import warnings

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from known import B
from photonsync._core.embedded import Thresholds

SHORT = ps.sandwich(48, 0.5, seed=1)
LINKS = {
    "paper": ps.Link(chips=8),
    "fine chips": ps.Link(chips=400),
    "faint": ps.Link(0.2, 0.01, chips=4),
    "bright": ps.Link(1000, 50, chips=5),
    "smeared": ps.Link(chips=8, jitter=0.1, spread=0.2, extinction=0.1, clock_ppm=1000),
    "dead time": ps.Link(20, 2, chips=8, dead_time=0.02),
    "afterpulses": ps.Link(chips=8, afterpulse=0.2, afterpulse_delay=0.01),
}


@pytest.mark.parametrize("surround", ["dark", "payload"])
@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_false_alarms_stay_under_the_bound_but_not_far_under(link, surround):
    link, symbols = link.replace(surround=surround), min(100_000, 4_000_000 // link.chips)
    thresholds = Thresholds(SHORT, link)
    bounds = ((value, thresholds.at(value)[surround == "payload"]) for value in range(-1000, 10**6))
    threshold, bound = next((value, bound) for value, bound in bounds if bound < 0.05)
    light = ps.generate(SHORT, link, frames=0, duration=symbols, seed=2).values
    above = ps.correlate(light, SHORT, chips=link.chips) >= threshold
    rises = np.count_nonzero(above[1:] & ~above[:-1])
    assert bound / 60 < rises / symbols < bound


def test_the_dark_bound_is_close_to_the_exact_tail():
    thresholds = Thresholds(B, ps.Link(chips=10))
    for threshold in (40, 80, 120):
        exact = 10 * stats.skellam.pmf(np.arange(threshold, 200), B.ones, 128 - B.ones).sum()
        assert exact < thresholds.at(threshold)[0] < 1.2 * exact


@pytest.mark.parametrize("name", [*(name for name in LINKS if name != "fine chips"), "fading"])
def test_the_peak_has_the_height_and_spread_of_generated_frames(name):
    link, frames = LINKS.get(name, ps.Link(chips=8, fading=0.3)), 1500
    made = ps.generate(SHORT, link, frames=frames, gap=4, seed=3)
    correlation = ps.correlate(made.values, SHORT, chips=link.chips)
    nearest = np.rint(made.starts * link.chips).astype(int)
    peaks = max((correlation[nearest + lag] for lag in range(link.chips // 2)), key=np.mean)

    # The misses at each threshold are the distribution function of the peak.
    thresholds, reach = Thresholds(SHORT, link), 20 * peaks.std()
    limits = np.unique(np.linspace(peaks.mean() - reach, peaks.mean() + reach, 800).astype(int))
    shares = np.diff([thresholds.at(limit)[2] for limit in limits])
    heights = (limits[:-1] + limits[1:] - 1) / 2
    mean = shares @ heights
    spread = math.sqrt(shares @ (heights - mean) ** 2)
    # Dead time and afterpulses are modelled by their steady rates, and so only roughly.
    rough = 0.03 if link.dead_time or link.afterpulse else 0
    assert abs(peaks.mean() - mean) < 4 * spread / math.sqrt(frames) + rough * mean
    assert abs(peaks.std() / spread - 1) < 4 / math.sqrt(frames) + 10 * rough


def test_the_default_holds_over_payload_and_misses_little():
    exported = ps.export(B, fixed_threshold=True)
    assert exported.dark_false_alarm < exported.payload_false_alarm <= 1e-9
    assert exported.miss < 1e-4
    assert Thresholds(B, ps.Link()).at(exported.threshold - 1)[1] > 1e-9


def test_a_preamble_too_short_for_payload_still_serves_in_darkness():
    with pytest.warns(ps.PhotonsyncWarning, match="darkness only"):
        exported = ps.export(ps.barker(13), ps.Link(30), fixed_threshold=True)
    assert exported.dark_false_alarm <= 1e-9 < exported.payload_false_alarm
    assert exported.miss <= 1e-4


def test_a_level_out_of_reach_names_one_within_reach():
    link = ps.Link(3, surround="payload")
    with pytest.warns(ps.PhotonsyncWarning, match="misses about") as caught:
        assert ps.export(B, link, fixed_threshold=True).miss > 1e-4
    level = float(re.search(r"raise false_alarm to (\S+)", str(caught[0].message))[1])
    assert ps.export(B, link, false_alarm=level, fixed_threshold=True).miss <= 1e-4


@pytest.mark.parametrize(
    ("bits", "link"),
    [
        ("10", ps.Link(1e-9, 0, 1)),
        ("11", ps.Link(1e6, 1e6, 100_000, "payload")),
        ("1" + "0" * 200, ps.Link(1e6, 1e6, 1, "payload")),
        (ps.random_preamble(65_536, seed=0), ps.Link(1e6, 0, 100_000, "payload")),
        (B, ps.Link(1000, dead_time=1, paralysable=True, afterpulse=0.5, afterpulse_delay=1)),
        (B, ps.Link(fading=2, surround="payload")),
    ],
    ids=range(6),
)
def test_the_corners_of_the_limits_give_finite_figures(bits, link):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PhotonsyncWarning)
        exported = ps.export(bits, link, format="verilog")
    assert 0 <= exported.dark_false_alarm <= 1e-9
    assert 0 <= exported.payload_false_alarm <= 1
    assert 0 <= exported.miss <= 1
