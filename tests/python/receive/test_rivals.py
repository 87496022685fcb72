"""The test against rivals, and `false_alarm` where other light looks like a frame."""

import itertools

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from known import A, S
from photonsync.reference import detection, rivals
from receive.keyed import quietly
from receive.light import idle, send, starts, stream, traffic

MARKER = ps.Preamble("0x1ACFFC1D")


def test_the_reference_traffic_is_a_distribution_over_the_slots():
    total = sum(
        np.exp(rivals.traffic_log_likelihood(np.clip(slots, 1e-12, 1 - 1e-12))) / 2**8
        for slots in itertools.product([0.0, 1.0], repeat=8)
    )
    assert total == pytest.approx(1)


def test_a_window_that_passes_the_gate_is_a_frame_if_it_leads_other_traffic():
    rng = np.random.default_rng(0)
    outcomes = []
    for changed in np.linspace(0, 1, 200) ** 2:
        # From the preamble to plain idle, which passes the gate too.
        window = np.where(rng.random(len(A)) < changed, 1 - idle(len(A)), A)
        slots = np.r_[rng.integers(0, 2, 200), window, rng.integers(0, 2, 200)]
        counts = send(slots, rng, signal=5, background=1)
        sums = counts.reshape(-1, 4).sum(axis=1)
        if detection.tail_score(sums[200:-200], A) < detection.threshold(A, 1e-9) + 0.3:
            continue
        found = starts(quietly(stream, ps.Detector(A, chips=4, learn=False), counts))
        outcomes.append((rivals.lead(sums, 200, A), np.any(np.abs(found - 200) < 0.5), found.size))
    leads, here, anywhere = np.array(outcomes).T
    assert min(np.sum(leads > 15), np.sum(leads < -3)) > 30
    assert anywhere[leads > 15].all()
    assert not here[leads < -3].any()


@pytest.mark.parametrize("tolerance", [0, "1%"])
@pytest.mark.parametrize(("signal", "background"), [(1, 1), (1, 0.1)])
def test_faint_idle_is_not_the_papers_preamble(signal, background, tolerance):
    counts = send(idle(300_000), np.random.default_rng(1), signal=signal, background=background)
    detector = ps.Detector(ps.sandwich(128, 0.719), chips=4, rate_tolerance=tolerance)
    assert quietly(stream, detector, counts) == []


def test_the_regular_counts_behind_a_dead_time_tell_the_sandwich_from_idle():
    link = ps.Link(dead_time=0.35)
    made = traffic(A, 100, "tags", payload=200, dead_time=link.dead_time)
    # Weighed as Poisson counts, half of these frames were put down to idle.
    assert len(ps.detect(made.capture, A, link)) > 50 + 4 * 5
    alone = ps.generate(pattern="10", link=link, duration=200_000, kind="tags")
    assert len(quietly(ps.detect, alone.capture, A, link)) == 0


def test_expected_false_frames_covers_those_in_a_trains_empty_places():
    rng = np.random.default_rng(2)
    slots = rng.integers(0, 2, (1200, 232))
    sent = rng.random(1200) > 0.1
    slots[sent, 100:132] = MARKER
    found = ps.detect(send(slots.ravel(), rng, signal=2), MARKER, chips=4, period=232)
    false = np.sum(~sent[np.round((found.starts - 100) / 232).astype(int)])
    assert len(found) - false > 0.7 * sent.sum()
    assert false <= stats.poisson.isf(1e-3, found.expected_false_frames)
    assert found.expected_false_frames < 0.01 * len(found)


def test_uneven_spacing_misplaces_no_frame():
    rng = np.random.default_rng(3)
    parts = [np.r_[rng.integers(0, 2, 300 + rng.choice([-2, 0, 0, 0, 2])), S] for _ in range(200)]
    truth = np.cumsum([part.size for part in parts]) - len(S)
    counts = send(np.concatenate(parts), rng, signal=1.3)
    found = quietly(ps.detect, counts, S, chips=4, period=428)
    assert len(found) > 60
    assert all(np.abs(truth - frame.start).min() < 5 * frame.std for frame in found)
