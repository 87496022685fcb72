"""On any link, the generator's light has the law of the photon-by-photon reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from photonsync.reference import channel as reference

FRAMES = 500
AROUND = 2  # symbols compared on each side of the preamble
GAP_EDGES = [0, 0.01, 0.03, 0.1, 0.3, 1]
# Under one law, paired differences d are symmetric, so |Σd| / √Σd² passes t with a chance of at
# most 2 exp(−t²/2), by Hoeffding's inequality. At 6.5 that is 1e-9.
LIMIT = 6.5


def sometimes(low, high):
    return st.just(0) | st.floats(low, high)


preambles = st.text("01", min_size=2, max_size=5).filter(lambda bits: "1" in bits).map(ps.Preamble)
responses = st.builds(
    ps.ImpulseResponse, st.floats(0.02, 0.3), st.lists(st.integers(1, 9), min_size=1, max_size=4)
)
rates = {"signal": st.floats(1, 40), "background": sometimes(0.1, 4)}
dead_times = st.none() | st.just(0.0) | st.floats(0.005, 0.2)
detectors = st.builds(ps.Photodetector, **rates, dead_time=dead_times)


@st.composite
def links(draw):
    """Links with a few impairments each, since every set of them may have its own fast path."""
    impairments = {
        "jitter": {"jitter": st.floats(0.005, 0.4)},
        "spread": {"spread": st.floats(0.005, 0.4) | responses},
        "dead time": {"dead_time": st.floats(0.005, 0.3), "paralysable": st.booleans()},
        "afterpulses": {
            "afterpulse": st.floats(0.01, 0.3),
            "afterpulse_delay": st.floats(0.01, 0.3),
        },
        "clock": {"clock_ppm": st.floats(-10_000, 10_000)},
        "fading": {"fading": st.floats(0.05, 0.6)},
        "extinction": {"extinction": st.floats(0.01, 0.4)},
    }
    several = {"detectors": st.lists(detectors, min_size=2, max_size=3)}
    fields = draw(st.sampled_from([rates, rates, several])) | {
        "chips": st.integers(1, 12),
        "surround": st.sampled_from(["dark", "payload"]),
    }
    for name in draw(st.lists(st.sampled_from(list(impairments)), unique=True)):
        fields |= impairments[name]
    return draw(st.builds(ps.Link, **fields))


def count_features(counts):
    return np.r_[counts, counts.sum(), counts.sum() ** 2, counts @ counts]


def tag_features(by_detector, span):
    features = []
    for times in by_detector:
        features.append(count_features(np.bincount((4 * times).astype(int), minlength=4 * span)))
        features.append(np.diff(np.searchsorted(np.sort(np.diff(times)), GAP_EDGES)))
    return np.concatenate(features)


def largest_difference(preamble, link, expected_link, kind, seed):
    """The most that a feature of the frames differs from the reference's, in standard errors."""
    made = ps.generate(preamble, link, frames=FRAMES, gap=24, margin=12, kind=kind, seed=seed)
    light, rng = made.capture.read(), np.random.default_rng(seed)
    span = len(preamble) + 2 * AROUND + 1
    differences = []
    for start in made.starts:
        first = int(start) - AROUND
        frame = (preamble, expected_link, start - first, span, rng)
        if kind == "counts":
            counts = light.values[first * link.chips : (first + span) * link.chips].astype(int)
            ours, theirs = count_features(counts), count_features(reference.chip_counts(*frame))
        else:
            inside = slice(*np.searchsorted(light.values, [first * 10**6, (first + span) * 10**6]))
            times = (light.values[inside] - first * 10**6) / 1e6
            own = [times[light.channels[inside] == n] for n in range(len(link.detectors))]
            ours = tag_features(own or [times], span)
            theirs = tag_features(reference.time_tags(*frame), span)
        differences.append(ours - theirs)
    sums, squares = np.sum(differences, axis=0), np.square(differences, dtype=float).sum(axis=0)
    return np.max(np.abs(sums) / np.sqrt(np.maximum(squares, 1)))


@pytest.mark.parametrize("kind", ["counts", "tags"])
@examples(6)
@given(preambles, links(), st.integers(0, 2**32))
def test_the_light_follows_the_reference(kind, preamble, link, seed):
    assert largest_difference(preamble, link, link, kind, seed) < LIMIT


@pytest.mark.parametrize(
    ("kind", "wrong"),
    [
        ("counts", {"signal": 23}),
        ("counts", {"spread": 0.2}),
        ("tags", {"jitter": 0.25}),
        ("tags", {"paralysable": True}),
    ],
    ids=str,
)
def test_a_wrong_link_would_be_noticed(kind, wrong):
    link = ps.Link(20, 1, 4, spread=0.1, dead_time=0.04 * (kind == "tags"))
    assert largest_difference(ps.Preamble("1011"), link, link.replace(**wrong), kind, 1) > LIMIT
