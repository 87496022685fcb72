"""Every sampler and search, against the one receiver on the same photons."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import photonsync as ps
from effort import examples
from known import A, B
from photonsync import _core
from photonsync._simulate.experiment import Experiment
from photonsync._simulate.tally import Tally
from photonsync.reference import correlate as reference

LINKS = {
    "ideal": ps.Link(),
    "payload": ps.Link(surround="payload", extinction=0.1),
    "faint": ps.Link(0.02, 0.01),
    "many chips": ps.Link(300, 10, chips=400),
    "few chips": ps.Link(2, 0.5, chips=3),
    "chips": ps.Link(1000, chips=20),
    "fading chips": ps.Link(300, chips=10, fading=0.5, clock_ppm=900),
    "smear": ps.Link(jitter=0.05, spread=0.1, clock_ppm=700, fading=0.3),
    "memory": ps.Link(jitter=0.05, dead_time=0.02, afterpulse=0.1),
    "long delays": ps.Link(spread="3sym"),
    "many photons": ps.Link(1000, chips=10, spread=0.1),
}


def assert_receiver_agrees(experiment, trials):
    chips, reach = experiment.link.chips, _core.simulate.reach(experiment)
    for trial in range(trials):
        counts, start, error = _core.simulate.replay(experiment, trial)
        first = round(start * chips) - reach
        searched = counts[first:][: 2 * reach + len(experiment.preamble) * chips]
        correlation = reference.correlate(searched, experiment.preamble, chips)
        lag = first + reference.peak(correlation, chips, experiment.ties)
        assert error == pytest.approx(lag / chips - start, abs=1e-9)


@examples(80)
@given(
    st.text("01", min_size=2, max_size=30).filter(lambda bits: "1" in bits),
    st.sampled_from([0.05, 1, 5, 40]),
    st.sampled_from([0, 0.1, 3]),
    st.sampled_from([1, 2, 3, 10, 33, 100, 129, 700]),
    st.sampled_from(["dark", "payload"]),
    st.sampled_from([0, 0, 0.1]),
    st.sampled_from([None, 0.34, 1, 2.5, 16, 17, 32, 70.01]),
    st.sampled_from(["middle", "first"]),
)
def test_a_trial_equals_the_reference_on_its_photons(
    isa, bits, signal, background, chips, surround, jitter, window, ties
):
    link = ps.Link(signal, background, chips, surround, jitter=jitter)
    window = window and max(window, 1 / chips)
    assert_receiver_agrees(Experiment.of(bits, link, window=window, ties=ties), 4)


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
@pytest.mark.parametrize("window", [10, None])
def test_full_size_trials_equal_the_reference(isa, link, window):
    assert_receiver_agrees(Experiment.of(A, link, window=window), 4)


@pytest.mark.parametrize(
    "link", [ps.Link(chips=40), ps.Link(0.5, 0.2, 20), ps.Link(1, 3, 7, "payload")]
)
@pytest.mark.parametrize(("bits", "window"), [(A, 10), (A, None), (str(B)[:47], 16), ("101", 200)])
def test_the_search_finds_the_peak_of_the_whole_correlation(isa, link, bits, window):
    """Enough trials to meet the rare ones whose peak is far out or tied."""
    result = ps.simulate(
        bits, link, trials=300, window=window, offset=0, samples=True, correlations=True
    )
    reach = result.correlations.shape[1] // 2
    lags = [reference.peak(row, link.chips, "middle") - reach for row in result.correlations]
    np.testing.assert_allclose(result.errors * link.chips, lags, atol=1e-9)


def test_a_long_preamble_equals_the_reference(isa):
    assert_receiver_agrees(Experiment.of(ps.sandwich(700, 0.9), ps.Link(chips=30), window=150), 3)


@pytest.mark.parametrize(
    ("link", "trials"),
    [
        (ps.Link(chips=12), 100),
        (ps.Link(0.3, 0.5, 6, "payload"), 150),
        (ps.Link(2, 0.5, 20, jitter=0.05), 40),
        (ps.Link(70, 70, 300), 3),
    ],
    ids=["clear", "slipping", "jitter", "many stretches"],
)
@pytest.mark.parametrize(("length", "alpha", "window"), [(600, 0.97, None), (451, 1, 700.4)])
def test_a_screened_search_finds_the_peak_of_the_whole_correlation(
    isa, link, trials, length, alpha, window
):
    """Windows this wide rule out most lags before the search."""
    preamble = ps.sandwich(length, alpha)
    result = ps.simulate(
        preamble, link, trials=trials, window=window, offset=0, samples=True, correlations=True
    )
    reach = result.correlations.shape[1] // 2
    lags = [reference.peak(row, link.chips, "middle") - reach for row in result.correlations]
    np.testing.assert_allclose(result.errors * link.chips, lags, atol=1e-8)


@pytest.mark.parametrize("kind", ["counts", "tags"])
def test_one_seed_gives_one_result_on_any_threads(kind):
    settings = {"trials": 300, "window": 3, "estimator": "bayes", "kind": kind, "samples": True}
    one, three = (ps.simulate(B, threads=threads, **settings) for threads in (1, 3))
    assert one == three
    np.testing.assert_array_equal(one.errors, three.errors)


@pytest.mark.parametrize("name", LINKS)
def test_one_seed_gives_one_result_on_every_path(name):
    trials = {"many photons": 2, "many chips": 40}.get(name, 150)

    def run(threads):
        result = ps.simulate(A, LINKS[name], trials=trials, window=2, threads=threads, moments=True)
        return result, result.histogram.counts.tolist(), result.moments.to_dict()

    expected, before = run(1), _core.base.active_isa()
    try:
        for isa in _core.base.available_isas():
            _core.base.use_isa(isa)
            assert run(3) == expected
    finally:
        _core.base.use_isa(before)


@pytest.mark.parametrize("name", ["ideal", "faint", "fading chips", "memory"])
def test_blocks_of_trials_add_up_exactly(name):
    experiment = Experiment.of(A, LINKS[name], window=4, seed=5)
    blocks = [experiment.tally(first, count) for first, count in [(301, 199), (0, 1), (1, 300)]]
    assert sum(blocks, Tally()) == experiment.tally(0, 500)
    assert experiment.tally(0, 500) != experiment.tally(1, 500)
