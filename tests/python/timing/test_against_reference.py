"""The core's timer, a frame at a time, against the plain likelihood."""

import numpy as np
import pytest

import photonsync as ps
from known import B
from photonsync import _core
from photonsync.reference import timing as reference

SHORT = ps.Preamble("1011010010101100101010011010101101001101")

CHOICES = {
    "signal": [6, 15],
    "background": [0, 0.3, 2],
    "chips": [4, 13, 50, 130],
    "surround": ["dark", "payload"],
    "jitter": [0, 0, 0.01, 0.06],
    "spread": [0, 0, 0.08],
    "clock_ppm": [0, 0, 900, -8000],
}


def random_link(seed):
    random = np.random.default_rng(seed)
    return ps.Link(**{name: each[random.integers(len(each))] for name, each in CHOICES.items()})


def one_frame(preamble, link, kind, seed):
    light = ps.generate(preamble, link, kind=kind, seed=seed, margin=8)
    values = light.values / 1e6 if kind == "tags" else light.values
    return values, light.starts[0], _core.timing.BayesTimer(preamble, link)


def pulse(link):
    return reference.Pulse(link.jitter, link.spread, link.clock_ppm)


def around(timing, points=100):
    return timing.start + timing.std * np.linspace(-6, 6, points)


def assert_agree(pairs):
    """The two differ in their grids, and in integrating over the rates or fitting them."""
    core, plain = (
        [np.array([getattr(t, name) for t in side]) for name in reference.Timing._fields]
        for side in zip(*pairs, strict=True)
    )
    misses = (core[0] - plain[0]) / plain[1]
    assert np.abs(misses).max() < 0.35
    assert np.mean(misses**2) < 0.01  # so the core gives away under 1% of the MSE
    assert np.median(np.abs(core[1] / plain[1] - 1)) < 0.05
    assert core[1] == pytest.approx(plain[1], rel=0.4)
    assert core[2].mean() == pytest.approx(plain[2].mean(), rel=0.03)
    assert core[3].mean() == pytest.approx(plain[3].mean(), abs=0.08)


@pytest.mark.parametrize("dead_time", [0, 0.04])
def test_tags(dead_time):
    pairs = []
    for seed in range(10):
        link = random_link(seed).replace(dead_time=dead_time)
        tags, start, timer = one_frame(SHORT, link, "tags", seed)
        core = timer.time_tags(tags, start + timer.peak_delay + 0.2)
        pairs.append((core, reference.time_tags(tags, SHORT, around(core), pulse(link), dead_time)))
    assert_agree(pairs)


def test_counts():
    pairs = []
    for seed in range(10, 26):
        link = random_link(seed)
        counts, start, timer = one_frame(SHORT, link, "counts", seed)
        core = timer.time_counts(counts, link.chips, start + timer.peak_delay - 0.2)
        plain = reference.time_counts(counts, link.chips, SHORT, around(core), pulse(link))
        pairs.append((core, plain))
    assert_agree(pairs)


def test_chips_need_not_be_whole():
    pairs = []
    for seed, chips in enumerate([2.5, 12.01, 37.3, 37.3, 99.9, 300.5]):
        tags, start, timer = one_frame(SHORT, ps.Link(8, 1), "tags", seed)
        counts = np.bincount((tags * chips).astype(int)).astype(np.uint8)
        core = timer.time_counts(counts, chips, start)
        plain = reference.time_counts(counts, chips, SHORT, around(core), reference.Pulse())
        pairs.append((core, plain))
    assert_agree(pairs)


TABULATED = [
    (ps.Link(jitter=0.03), "tags"),
    (ps.Link(surround="payload", jitter=0.03, spread=0.1, dead_time=0.05), "tags"),
    (ps.Link(surround="payload", jitter=0.03, spread=0.1, dead_time=0.05), "counts"),
    (ps.Link(dead_time=0.05), "tags"),
    (ps.Link(dead_time=0.04, paralysable=True), "tags"),
    (ps.Link(jitter=0.03, spread=0.05, dead_time=0.05, paralysable=True), "counts"),
    (ps.Link(5, 0, jitter=0.03), "tags"),
    (ps.Link(60, 1, 16, jitter=0.03, clock_ppm=900, extinction=0.05), "counts"),
    (ps.Link(10, jitter=0.2, spread=0.3), "tags"),
    (ps.Link(jitter=0.02, dead_time=0.02, afterpulse=0.1, afterpulse_delay=0.03), "tags"),
    (ps.Link(jitter=0.03, detectors=[ps.Photodetector(3, 0.5, 0.1)] * 2, fading=0.2), "tags"),
]


def timings(link, kind, frames):
    light = ps.generate(B, link, kind=kind, frames=frames, gap=10, seed=4)
    timer = _core.timing.BayesTimer(B, link)
    peaks = light.starts + timer.peak_delay + np.linspace(-0.4, 0.4, frames)
    values = light.values / 1e6 if kind == "tags" else light.values
    found = [
        timer.time_tags(values, at) if kind == "tags" else timer.time_counts(values, link.chips, at)
        for at in peaks
    ]
    return np.array(
        [
            [t.start - start, t.std, t.signal, t.background, t.misfit]
            for t, start in zip(found, light.starts, strict=True)
        ]
    ).T


@pytest.mark.parametrize(("link", "kind"), TABULATED, ids=str)
def test_the_tabulated_path_is_as_near_the_truth_as_it_says(link, kind):
    frames = 400
    error, std, signal, background, _ = timings(link, kind, frames)
    # The mean of squared normal deviates has the variance 2 / frames.
    assert np.mean((error / std) ** 2) == pytest.approx(1, abs=4 * (2 / frames) ** 0.5)
    assert abs(np.mean(error / std)) < 4 / frames**0.5
    assert signal.mean() == pytest.approx(link.signal, rel=0.05)
    assert background.mean() == pytest.approx(link.background, rel=0.05, abs=0.02)


def test_the_tabulated_path_gives_the_same_bits_on_every_instruction_set(isa):
    link, kind = TABULATED[1]
    found = timings(link, kind, 5)
    _core.base.use_isa("scalar")
    assert np.array_equal(found, timings(link, kind, 5))


@pytest.mark.parametrize("chips", [12, 31, 64, 100, 129])
def test_bytes_give_what_wide_counts_give(isa, chips):
    # Near 255 in 300 rows of each kind, 16-bit sums would overflow.
    preamble = ps.Preamble(str(B) * 5)
    link = ps.Link(200 * chips, 30 * chips, chips)
    counts, start, timer = one_frame(preamble, link, "counts", seed=chips)
    counts = np.minimum(counts, 255)
    narrow = timer.time_counts(counts.astype(np.uint8), chips, start)
    wide = timer.time_counts(counts.astype(np.uint64), chips, start)
    assert (narrow.start, narrow.std, narrow.signal) == (wide.start, wide.std, wide.signal)


@pytest.mark.parametrize(
    "link", [ps.Link(), ps.Link(jitter=0.03), ps.Link(dead_time=0.05)], ids=str
)
def test_the_guess_hardly_matters(link):
    tags, start, timer = one_frame(B, link, "tags", seed=2)
    timings = [timer.time_tags(tags, start + miss) for miss in (-0.49, -0.1, 0, 0.3, 0.49)]
    assert np.ptp([each.start for each in timings]) < 0.1 * timings[0].std


@pytest.mark.parametrize("link", [ps.Link(), ps.Link(spread=0.1, dead_time=0.05)], ids=str)
@pytest.mark.parametrize("tags", [[], [10.0], [10.0] * 50], ids=len)
def test_light_without_a_frame_gives_finite_values(link, tags):
    timing = _core.timing.BayesTimer(B, link).time_tags(np.array(tags, float), 5.0)
    values = [timing.start, timing.std, timing.signal, timing.background, timing.misfit]
    assert np.isfinite(values).all()
    assert abs(timing.start - 5) < 1.5
