"""Frames near the limit of the light, and in light that flickers."""

import numpy as np
import pytest
from scipy import ndimage, stats

import photonsync as ps
from known import A, B, S
from receive.light import RATE, assert_found, traffic

FRAMES = 1000
RARELY = 1e-3


def hits(found, truth):
    """Which of the frames sent were found within half a symbol."""
    return np.abs(found.starts[:, None] - truth).min(axis=0) < 0.5


@pytest.mark.parametrize("kind", ["tags", "counts"])
@pytest.mark.parametrize(
    ("signal", "background", "most"),
    [
        (3, 1, 0.002),
        (2.5, 1, 0.025),
        (2, 1, 0.23),
        (2, 0.1, 0.002),
        (1.5, 0.1, 0.01),
        (1, 0.1, 0.28),
        (1, 0.01, 0.04),
    ],
)
def test_few_are_missed_or_misplaced(kind, signal, background, most):
    made = traffic(S, FRAMES, kind, signal=signal, background=background)
    found = ps.detect(made.capture, S, symbol_rate=RATE)
    right = hits(found, made.starts).sum()
    assert FRAMES - right <= stats.binom.isf(RARELY, FRAMES, most)
    assert len(found) - right <= FRAMES / 100
    assert all(frame.score > found.threshold for frame in found)


def test_the_phase_within_a_symbol_does_not_matter():
    # Four lags a symbol alone find three times as many at one phase as at another.
    made = traffic(S, 3000, "tags", signal=2)
    found = hits(ps.detect(made.capture, S, symbol_rate=RATE), made.starts)
    phase = (made.starts * 32).astype(int) % 8
    table = [[np.sum((phase == each) & (found == way)) for each in range(8)] for way in (0, 1)]
    assert stats.chi2_contingency(table).pvalue > RARELY


@pytest.mark.parametrize("preamble", [A, S], ids=["sandwich", "searched"])
@pytest.mark.parametrize("symbols", [10, 30, 100])
@pytest.mark.parametrize("background_fades", [False, True])
def test_scintillation_within_a_preamble(preamble, symbols, background_fades):
    rng = np.random.default_rng(0)
    bits = np.concatenate([np.r_[rng.integers(0, 2, 100), preamble] for _ in range(40)])
    smooth = ndimage.gaussian_filter1d(rng.normal(size=len(bits)), symbols / 2)
    gain = np.exp(0.5 * smooth / smooth.std())
    rates = 12 * gain * bits + (gain if background_fades else 1)
    found = ps.detect(rng.poisson(np.repeat(rates / 10, 10)), preamble, chips=10)
    assert_found(found, 100 + 228 * np.arange(40))


def test_clear_frames_are_not_taken_for_idle():
    # A fixed margin over idle would lose about 10 of these.
    made = traffic(B, 20_000, signal=4, payload=40, chips=8)
    assert ps.detect(made.values, B, chips=8, estimator="correlation").rejected <= 2


def test_a_long_preamble_with_few_reversals_is_not_taken_for_idle():
    # At the price that idle pays for a reversal in 128 symbols, it would take many of these.
    rng = np.random.default_rng(0)
    bits = (np.arange(2000) + np.isin(np.arange(2000), rng.integers(2000, size=12)).cumsum()) % 2
    made = traffic(ps.Preamble(bits), 100, signal=1.5, chips=8)
    assert len(ps.detect(made.values, bits, chips=8, estimator="correlation")) == 100
