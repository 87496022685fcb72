"""The keyed level itself, from a photodiode or a logic analyser."""

import io
import json

import numpy as np
import pytest
import scipy.signal

import photonsync as ps
from known import B

RATE, PAYLOAD, GAP = 1e5, 64, 30
SENT = np.random.default_rng(0).integers(2, size=(4, PAYLOAD))
SLOTS = np.concatenate([[0] * GAP, *(np.r_[np.array(B), bits, [0] * GAP] for bits in SENT)])
STARTS = GAP + np.arange(4) * (len(B) + PAYLOAD + GAP)
OPTIONS = "--preamble", B, "--symbol-rate", RATE, "--payload", PAYLOAD, "--json"


def photodiode(sign=1, samples=8, noise=0.03, slots=SLOTS):
    smooth = scipy.signal.lfilter([0.6], [1, -0.4], np.repeat(slots, samples))
    volts = 1.5 + sign * 0.2 * (smooth + np.random.default_rng(1).normal(0, noise, len(smooth)))
    return ["Time (us),CH1 (V)", *(f"{10 * i / samples},{v:.5f}" for i, v in enumerate(volts))]


def analyser(sign=1, jitter=0.05, slots=SLOTS, header="time (ns),level", words="01"):
    changes = np.flatnonzero(np.diff(slots)) + 1
    times = 10_000 * (changes + np.random.default_rng(1).normal(0, jitter, len(changes)))
    pairs = zip(times, slots[changes], strict=True)
    return [header, *(f"{t:.0f},{words[::sign][level]}" for t, level in pairs)]


FILES = {
    "trace": photodiode,
    "noisy trace": lambda sign: photodiode(sign, samples=64, noise=0.5),
    "coarse trace": lambda sign: photodiode(sign, samples=4),
    "edges": analyser,
    "exact edges": lambda sign: analyser(sign, jitter=0),
    "edges in words": lambda sign: analyser(sign, header="t (ns),edge", words=["fall", "rise"]),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", FILES)
def test_every_bit_or_a_refusal_that_names_the_kind(cli, save, name, sign):
    path = save(FILES[name](sign))
    refused = cli("detect", path, *OPTIONS)
    assert (refused.status, "--kind level" in refused.err) == (2, True)
    frames = cli("detect", path, "--kind", "level", *OPTIONS).json["frames"]
    assert [frame["bits"] for frame in frames] == SENT.tolist()
    # The photodiode's filter delays an edge by two thirds of a sample.
    assert [frame["start"] for frame in frames] == pytest.approx(STARTS, abs=0.25)


@pytest.mark.parametrize("make", [photodiode, analyser])
@pytest.mark.filterwarnings("ignore:the frames do not fit")
def test_python_finds_the_polarity_and_a_pipe_is_told_it(save, make):
    path = save(make(-1))
    piped = ps.read_capture(io.BytesIO(path.read_bytes()), kind="level", polarity="negative")
    for capture in (ps.read_capture(path, kind="level"), piped):
        frames = ps.detect(capture, B, symbol_rate=RATE, payload=PAYLOAD)
        assert [frame.bits.tolist() for frame in frames] == SENT.tolist()


def test_a_preamble_that_comes_both_ways_up_needs_the_polarity(cli, save):
    path = save(analyser(slots=np.r_[SLOTS, 1 - SLOTS]))
    run = cli("detect", path, "--kind", "level", *OPTIONS)
    assert (run.status, "--polarity" in run.err) == (2, True)


def test_a_long_pause_before_the_first_frame(cli, monkeypatch):
    monkeypatch.setattr("photonsync._files.level._MOST_SURVEY", 1 << 17)
    monkeypatch.setattr("photonsync._files.formats.arrays.BLOCK_ROWS", 1 << 12)
    volts = np.repeat(np.r_[[0] * 40_000, SLOTS], 8)
    np.save("trace.npy", volts + np.random.default_rng(0).normal(0, 0.05, len(volts)))
    frames = cli("detect", "trace.npy", "--kind", "level", "--chips", 8, *OPTIONS).json["frames"]
    assert [frame["bits"] for frame in frames] == SENT.tolist()
    assert [frame["start"] for frame in frames] == pytest.approx(40_000 + STARTS, abs=1 / 8)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_hour_between_two_bursts_of_edges(cli, save, sign):
    header, *rows = analyser(sign)
    later = (f"{int(row.split(',')[0]) + 3600 * 10**9},{row[-1]}" for row in rows)
    frames = cli("detect", save([header, *rows, *later]), "--kind", "level", *OPTIONS).json[
        "frames"
    ]
    assert [frame["bits"] for frame in frames] == 2 * SENT.tolist()


def test_pulse_positions_are_no_photons(save):
    slots = np.eye(16, dtype=int)[np.random.default_rng(0).integers(16, size=200)].ravel()
    with pytest.raises(ps.InputError, match="--kind level"):
        ps.detect(ps.read_capture(save(analyser(slots=slots, jitter=0.02))), B, symbol_rate=RATE)


@pytest.mark.parametrize("gap", [10, 30, 3000])
def test_a_detectors_logic_pulses_are_no_keyed_level(cli, save, gap):
    rises = np.cumsum(40 + np.random.default_rng(0).exponential(gap, 900).round())
    path = save(["time (ns),D0", *(f"{t},1\n{t + 30},0" for t in rises)])
    assert "--kind level" not in cli("info", path).err


@pytest.mark.parametrize("signal", [2, 60])
def test_bright_pulses_are_no_keyed_level(cli, signal):
    made = ps.generate(B, ps.Link(signal, dead_time=0.04), frames=2, kind="tags", symbol_rate=1e6)
    shape = np.exp(-np.arange(40) / 4) - np.exp(-np.arange(40))
    volts = np.convolve(np.bincount(made.values // 2000), shape)
    np.savez("a.npz", volts=volts + np.random.default_rng(0).normal(0, 0.02, len(volts)), dt="2ns")
    assert cli("info", "a.npz").err == ""


def test_a_level_too_blurred_to_tell_is_named_as_a_cause(cli, save):
    run = cli("detect", save(photodiode(samples=2)), *OPTIONS[:-1])
    assert "--kind level" in run.out + run.err


def test_noise_is_no_level(save):
    with pytest.raises(ps.InputError, match="does not switch between two levels"):
        ps.read_capture(save(photodiode(sign=1, slots=0 * SLOTS)), kind="level").read()


def test_the_slots_of_a_real_card(cli, shared_data):
    truth = json.loads((shared_data / "sigrok/em4100_card.truth.json").read_text())
    preamble, payload = (
        truth[part].translate({ord("0"): "10", ord("1"): "01"}) for part in ("preamble", "payload")
    )
    options = "--preamble", preamble, "--symbol-rate", 2 * truth["nominal_symbol_rate"]
    command = "detect", shared_data / "sigrok/em4100_card.csv", *options, "--payload", 64, "--json"
    assert "--kind level" in cli(*command).err
    frames = cli(*command, "--kind", "level").json["frames"]
    assert ["".join(map(str, frame["bits"])) for frame in frames[:15]] == [payload] * 15
