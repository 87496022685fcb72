"""From photons to bits on a clock that runs free."""

import json

import numpy as np
import pytest

import photonsync as ps
from known import B
from receive.light import RATE, SHORT, traffic
from receive.payloads import (
    PREAMBLE,
    error_chances,
    perfect_errors,
    random_bits,
    receive,
    send,
    wandering_gain,
)

# signal, background, clock error in ppm, and the phase's walk in symbols after one symbol
LINKS = [
    (5, 1, 50, 0),
    (5, 1, -180, 0),
    (2, 1, 40, 0),
    (1, 0.01, 40, 0),
    (5, 1, 50, 0.001),
    (2, 0.1, 80, 0.001),
]


def assert_honest(llr, wrong):
    """The errors that soft bits imply are within 10% of the real ones, to 3 standard errors."""
    chances = error_chances(llr)
    assert abs(chances.sum() - wrong.sum()) < 0.1 * wrong.sum()
    assert 3 * np.sqrt(np.sum(chances * (1 - chances))) < 0.1 * wrong.sum()


@pytest.mark.parametrize(("signal", "background", "ppm", "walk"), LINKS)
def test_errors_are_nearly_as_few_as_with_a_perfect_clock(signal, background, ppm, walk):
    sent = send(random_bits(200_000), signal=signal, background=background, ppm=ppm, walk=walk)
    frame = receive(sent)
    wrong = frame.bits != sent.bits
    assert wrong.sum() <= (1.05 if walk else 1.02) * perfect_errors(sent, signal, background).sum()
    assert not frame.clock_lost
    assert_honest(frame.llr, wrong)


def test_counts_are_tracked_as_tags_are():
    sent = send(random_bits(50_000), ppm=-180)
    perfect = perfect_errors(sent).sum()
    assert np.sum(receive(sent, 100).bits != sent.bits) <= 1.02 * perfect
    # Bins of 1/8 symbol mix neighbours, which costs 8% even when they are shared out.
    assert np.sum(receive(sent, 8).bits != sent.bits) <= 1.12 * perfect


def test_tracking_costs_a_short_payload_nothing():
    tracked = untracked = 0
    for seed in range(150):
        sent = send(random_bits(200, seed), seed=seed)
        (plain,) = ps.detect(sent.tags, PREAMBLE, kind="tags", unit="ps", symbol_rate=RATE)
        counts, _ = np.histogram(sent.tags / 1e6, plain.start + len(PREAMBLE) + np.arange(201))
        untracked += perfect_errors(sent._replace(counts=counts)).sum()
        tracked += np.sum(receive(sent).bits != sent.bits)
    assert tracked <= 1.02 * untracked


@pytest.mark.parametrize("gap", ["zeros", "ones", "blackout"])
@pytest.mark.parametrize("begin", [300, 4000, 7500])
@pytest.mark.parametrize(("signal", "background", "ppm", "walk"), LINKS[1::2])
def test_2000_symbols_without_an_edge_cause_no_slip(gap, begin, signal, background, ppm, walk):
    bits, gain, end = random_bits(14_000), np.ones(14_000), begin + 2000
    (gain if gap == "blackout" else bits)[begin:end] = gap == "ones"
    sent = send(bits, signal=signal, background=background, ppm=ppm, walk=walk, gain=gain)
    frame = receive(sent)
    perfect = perfect_errors(sent, signal, background)
    assert np.sum(frame.bits[end:] != bits[end:]) < 1.1 * perfect[end:].sum()
    assert not frame.clock_lost
    if gap == "blackout":  # the background is still there, so these may well be zeros
        assert np.median(frame.llr[begin:end]) > 0


@pytest.mark.parametrize(("zeros", "signal", "chips"), [(64, 50, None), (700, 200, 3)])
def test_a_run_of_zeros_in_bright_light_is_not_read_as_faded_bits(zeros, signal, chips):
    for seed in range(4):
        bits = random_bits(1500, seed)
        bits[:zeros] = 0
        frame = receive(send(bits, signal=signal, background=5, ppm=50, seed=seed), chips)
        assert not frame.bits[:zeros].any()


@pytest.mark.filterwarnings("ignore:the frames")
@pytest.mark.parametrize("kind", ["tags", "counts"])
def test_a_clock_too_slow_for_the_light_kept_is_lost_and_invents_no_bits(kind):
    bits = random_bits(8000)
    light = ps.generate([*SHORT, *bits], ps.Link(50, 1, 25, clock_ppm=8000), kind=kind, margin=100)
    (frame,) = ps.detect(light.capture, SHORT, symbol_rate=RATE, payload=bits.size)
    assert frame.clock_lost
    np.testing.assert_array_equal(frame.bits, bits[: frame.bits.size])


@pytest.mark.parametrize("jump", [0.4, -0.6, 1.5])
@pytest.mark.parametrize("place", [3000, 8192])
def test_a_jump_of_the_phase_marks_the_clock_as_lost(jump, place):
    delays = np.zeros(14_000)
    delays[place] = jump
    assert receive(send(random_bits(14_000), ppm=50, delays=delays)).clock_lost


@pytest.mark.parametrize("place", [3000, 3050, 3100, 3950])
def test_a_jump_is_seen_between_the_blocks_that_are_sampled_and_near_the_end(place):
    delays = np.zeros(4000)
    delays[place] = 0.4
    sent = send(random_bits(4000), signal=20, delays=delays)
    frame = receive(sent)
    assert frame.clock_lost or np.array_equal(frame.bits, sent.bits)


@pytest.mark.parametrize("jump", [0, 0.5])
def test_in_wide_bins_a_blackout_loses_the_clock_only_with_a_jump(jump):
    gain, delays = np.ones(4000), np.zeros(4000)
    gain[1000:2000], delays[1000] = 0, jump
    link = {"signal": 20, "ppm": 150, "gain": gain, "delays": delays}
    lost = [receive(send(random_bits(4000, n), **link, seed=n), 4).clock_lost for n in range(20)]
    assert np.mean(lost) == pytest.approx(float(jump > 0), abs=0.25)


def test_bins_too_wide_to_track_mark_a_long_payload_as_lost():
    assert receive(send(random_bits(12_000), signal=20), 2).clock_lost
    assert not receive(send(random_bits(100), signal=20), 2).clock_lost


@pytest.mark.parametrize(
    ("kind", "estimator", "signal"),
    [("tags", "bayes", 5), ("counts", "correlation", 5), ("tags", "bayes", 20)],
)
def test_starts_and_their_std_allow_for_the_clock(kind, estimator, signal):
    made = traffic(PREAMBLE, 400, kind, payload=2000, clock_ppm=200, signal=signal, chips=25)
    found = ps.detect(made.capture, PREAMBLE, symbol_rate=RATE, payload=2000, estimator=estimator)
    std, ppm, ppm_std = np.array([(f.std, f.clock_ppm, f.clock_ppm_std) for f in found]).T
    errors = found.starts - made.starts
    # Three standard errors of a share of 95% in 400 frames are 0.033.
    assert np.mean(np.abs(errors) < 1.96 * std) == pytest.approx(0.95, abs=0.033)
    assert np.median(std) < 1.5 * errors.std()
    assert np.mean(np.abs(ppm - 200) < 1.96 * ppm_std) > 0.917
    assert np.median(ppm_std) < 15


def covered(made, found):
    """Whether each start that was found lies within 1.96 `std` of the nearest true one."""
    errors = np.abs(found.starts[:, None] - made.starts).min(axis=1)
    return errors < 1.96 * np.array([frame.std for frame in found])


def test_a_short_faint_payload_keeps_its_clock_and_an_honest_std():
    made = traffic(B, 1500, "tags", payload=300, clock_ppm=100, signal=1, background=0.01)
    found = ps.detect(made.capture, B, symbol_rate=RATE, payload=300)
    assert covered(made, found).mean() > 0.95 - 3 * (0.95 * 0.05 / len(found)) ** 0.5
    assert np.mean([frame.clock_lost for frame in found]) < 0.005


def test_std_allows_for_a_drift_that_wide_bins_hide():
    made = traffic(B, 150, payload=300, clock_ppm=200, signal=100, chips=4)
    found = ps.detect(made.capture, B, symbol_rate=RATE, payload=300)
    assert covered(made, found).mean() > 0.95 - 3 * (0.95 * 0.05 / len(found)) ** 0.5


def test_std_allows_for_a_phase_that_walks():
    errors = []
    for seed in range(400):
        sent = send(random_bits(2000, seed), signal=2, background=0.1, walk=0.001, seed=seed)
        frame = receive(sent)
        errors.append((frame.start - sent.start) / frame.std)
    assert np.mean(np.abs(errors) < 1.96) == pytest.approx(0.95, abs=0.033)


def test_a_clock_error_that_is_followed_gives_no_warning():
    preamble = ps.m_sequence(10)
    made = traffic(preamble, 20, "tags", payload=2000, clock_ppm=-200, signal=20)
    found = ps.detect(made.capture, preamble, symbol_rate=RATE, payload=2000)
    assert found.starts == pytest.approx(made.starts, abs=0.003)


@pytest.mark.parametrize(("deviation", "span"), [(0.7, 1000), (0.5, 100)])
def test_soft_bits_follow_fading(deviation, span):
    gain = wandering_gain(40_000, deviation, span)
    sent = send(random_bits(40_000), ppm=100, gain=gain)
    frame = receive(sent)
    wrong = frame.bits != sent.bits
    assert wrong.sum() < 1.04 * perfect_errors(sent, 5 * gain).sum()
    assert_honest(frame.llr, wrong)
    faded = gain < 0.6
    assert_honest(frame.llr[faded], wrong[faded])


def test_soft_bits_stay_honest_when_bright_light_fades_fast():
    gain = wandering_gain(60_000, 1, 20)
    sent = send(random_bits(gain.size), signal=20, ppm=100, gain=gain)
    frame = receive(sent)
    assert_honest(frame.llr, frame.bits != sent.bits)


@pytest.mark.parametrize(
    "impairments",
    [
        {"dead_time": 0.08},
        {"dead_time": 0.3},
        {"dead_time": 0.1, "paralysable": True},
        {"jitter": 0.25},
        {"spread": 0.4},
        {"jitter": 0.03, "spread": 0.1, "dead_time": 0.05, "afterpulse": 0.05},
    ],
    ids=str,
)
def test_soft_bits_allow_for_the_link(impairments):
    bits, link = random_bits(30_000), ps.Link(**impairments)
    made = ps.generate([*PREAMBLE, *bits], link.replace(clock_ppm=100), kind="tags", margin=100)
    (frame,) = ps.detect(made.capture, PREAMBLE, link, symbol_rate=RATE, payload=bits.size)
    assert_honest(frame.llr, frame.bits != bits)
    assert frame.clock_ppm == pytest.approx(100, abs=4 * frame.clock_ppm_std)


@pytest.mark.parametrize("smear", [{"jitter": 0.1}, {"spread": 0.1, "signal": 20}], ids=str)
def test_smear_that_is_not_stated_warns_and_is_not_taken_for_a_walk(smear):
    made = traffic(B, 60, "tags", payload=2000, clock_ppm=60, **smear)
    with pytest.warns(ps.PhotonsyncWarning, match="do not fit the link"):
        found = ps.detect(made.capture, B, symbol_rate=RATE, payload=2000, learn=False)
    ppm, std = np.array([(frame.clock_ppm, frame.clock_ppm_std) for frame in found]).T
    assert np.median(std) < 2 * ppm.std()


@pytest.mark.parametrize("kind", ["counts", "tags"])
@pytest.mark.parametrize("estimator", ["bayes", "correlation"])
def test_rates_are_those_before_dead_time(kind, estimator):
    made = traffic(B, 100, kind, dead_time=0.08)
    link = ps.Link(dead_time=0.08)
    found = ps.detect(made.capture, B, link, symbol_rate=RATE, estimator=estimator)
    rates = np.array([(frame.signal, frame.background) for frame in found])
    assert (np.abs(rates.mean(axis=0) - (5, 1)) < 4 * rates.std(axis=0) / len(rates) ** 0.5).all()


def test_every_bit_of_a_real_remote_control_is_right(cli, shared_data):
    folder = shared_data / "sigrok"
    truth = json.loads((folder / "nec_remote.truth.json").read_text())
    search = ["--preamble", truth["preamble"], "--symbol-rate", truth["nominal_symbol_rate"]]
    options = ["--rate-tolerance", "2%", "--payload", 48, "--json"]
    frames = cli("detect", folder / "nec_remote.csv", *search, *options).json["frames"]
    assert ["".join(map(str, frame["bits"])) for frame in frames] == truth["payload"]
    assert not any(frame["clock_lost"] for frame in frames)


@pytest.mark.parametrize(("lit", "asked"), [(0, 3000), (500, 3000), (0, 12_000)])
def test_darkness_after_a_short_payload_does_not_steer_the_clock(lit, asked):
    frames, errors = [], []
    for seed in range(12):
        sent = send(random_bits(asked, seed), ppm=100, gain=np.arange(asked) < lit, seed=seed)
        frames.append(receive(sent))
        errors.append(frames[-1].start - sent.start)
    # 100 ppm moves a start by 0.013 at most. A clock that followed the noise moved it by 0.1.
    assert np.abs(errors).max() < 0.04
    assert all(abs(frame.clock_ppm - 100) < 4 * frame.clock_ppm_std for frame in frames)
    # Far into the darkness, noise can pass for light that has returned.
    assert sum(frame.clock_lost for frame in frames) <= len(frames) / 4


@pytest.mark.parametrize("first", [7400, 8000])
def test_the_clock_coasts_through_a_blackout_that_ends_a_window(first):
    gain = np.ones(14_000)
    gain[first : first + 2000] = 0
    sent = send(random_bits(gain.size), ppm=150, gain=gain)
    frame = receive(sent)
    after = slice(first + 2000, None)
    assert not frame.clock_lost
    assert (frame.bits != sent.bits)[after].sum() < 1.1 * perfect_errors(sent)[after].sum()


def test_light_that_returns_after_too_long_finds_the_clock_lost():
    gain = np.ones(30_000)
    gain[100:27_000] = 0
    assert receive(send(random_bits(gain.size), ppm=150, gain=gain)).clock_lost


@pytest.mark.parametrize("background", [0, 0.1])
def test_very_bright_light_in_wide_bins_gives_every_bit(background):
    rng = np.random.default_rng(0)
    payloads = rng.integers(0, 2, (20, 600))
    sent = np.pad(np.hstack([np.tile(list(B), (20, 1)), payloads]).ravel(), 200)
    # The symbols' boundaries drift through the 4 bins of a symbol.
    bin_edges = np.arange(4 * sent.size) / 4 * (1 + 120e-6)
    lit = np.diff(np.interp(bin_edges, np.arange(sent.size + 1), np.cumsum([0, *sent])))
    counts = rng.poisson(1e5 * (np.maximum(lit, 0) + background / 4))
    np.testing.assert_array_equal(ps.detect(counts, B, chips=4, payload=600).bits, payloads)


@pytest.mark.parametrize(("signal", "background"), [(6, 0), (5, 1), (150, 1)])
def test_a_payload_that_runs_on_into_the_next_frame_leaves_the_start_alone(signal, background):
    # Each frame has a phase of its own, which a false clock could bridge the darkness to.
    made = ps.generate(
        B, ps.Link(signal, background), frames=30, gap=800, kind="tags", symbol_rate=RATE
    )
    found = ps.detect(made.capture, B, payload=900)
    errors = (found.starts - made.starts) / [frame.std for frame in found]
    assert np.sqrt(np.mean(errors**2)) < 1 + 4 / (2 * 30) ** 0.5
