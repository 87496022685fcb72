"""The bit error tester on frames, and the bits that `generate` says it sent."""

from pathlib import Path

import numpy as np
import pytest

import photonsync as ps
from known import B

TAGS = {"kind": "tags", "unit": "ps", "symbol_rate": 1e6}


def frames(count=20, payload=500, link=None, **settings):
    return ps.generate(B, link, frames=count, payload=payload, kind="tags", **settings)


@pytest.mark.parametrize("modulation", ["ook", "ppm4"])
def test_it_counts_the_errors_that_detect_makes(modulation):
    settings = {"modulation": modulation, "scramble": True}
    made = frames(link=ps.Link(4, 0.5, clock_ppm=-90), **settings)
    found = ps.measure_ber(made.capture, preamble=B, sent=made.sent, **settings)
    read = ps.detect(made.capture, B, payload=500, **settings)
    assert (found.bits, found.errors) == (made.sent.size, np.sum(read.bits != made.sent))
    assert (found.frames, found.slips, found.uncounted) == (20, 0, 0)
    assert found.symbol_rate == pytest.approx(1e6 + 90, abs=15)
    assert found.ber == pytest.approx(found.ber_limit, rel=0.25)
    assert [counts.mean() for counts in found.eye.counts] == pytest.approx([0.5, 4.5], rel=0.2)


@pytest.mark.parametrize("payload", [8, 500])
def test_frames_that_are_missed_do_not_put_the_rest_out_of_step(payload):
    made = frames(40, payload, ps.Link(25, 0.05))
    lost = [10, 20, 21, 22] + [0, 1] * (payload > 8)
    frame_of = np.searchsorted(made.start_ps - 10**6, made.values) - 1
    found = ps.measure_ber(
        made.values[~np.isin(frame_of, lost)], preamble=B, sent=made.sent, **TAGS
    )
    assert (found.frames, found.errors, found.uncounted) == (40 - len(lost), 0, 4 * payload)


def test_a_slip_within_a_payload_is_one_slip():
    made = frames(3, 3000, ps.Link(25, 0.05))
    cut, tags = made.start_ps[1] + 1500 * 10**6, made.values
    tags = np.r_[tags[tags < cut], tags[tags >= cut + 10**6] - 10**6]
    found = ps.measure_ber(tags, preamble=B, sent=made.sent, **TAGS)
    assert (found.slips, found.errors, found.bits > 8800) == (1, 0, True)


def test_other_bits_or_no_frame_get_a_message():
    made = frames(scramble=True)
    for sent in (made.sent, frames(300, seed=1).sent):
        with pytest.raises(ps.InputError, match="not the bits that were given"):
            ps.measure_ber(made.capture, preamble=B, sent=sent)
    with pytest.raises(ps.InputError, match="no frame was found"):
        ps.measure_ber(made.capture, preamble=ps.m_sequence(7), sent=made.sent)


def test_the_commands_agree_on_what_was_sent(cli):
    data = np.random.default_rng(0).bytes(300)
    Path("data.bin").write_bytes(data)
    cut = ["--payload", 1000, "--scramble"]
    cli("generate", B, "--data", "data.bin", *cut, "--frames", 7, "--chips", 8, "-o", "run.npz")
    with np.load("run.npz") as saved:
        assert np.packbits(saved["sent"]).tobytes() == (data.ljust(375, b"\0") * 3)[:875]
    from_capture, from_data = (
        cli("ber", "run.npz", "--preamble", B, "--sent", sent, *cut, "--json").json
        for sent in ("run.npz", "data.bin")
    )
    assert from_capture == from_data
    assert (from_data["bits"], from_data["ber"]) == (7000, pytest.approx(0.077, abs=0.012))


def test_a_keyed_trace_is_read_whichever_level_is_lit(cli):
    sent = np.random.default_rng(0).integers(0, 2, (4, 200))
    slots = np.hstack([np.zeros((4, 20)), np.tile(np.asarray(B), (4, 1)), sent]).ravel()
    np.save("sent.npy", sent)
    np.save("trace.npy", 2 - 1.5 * np.repeat(np.r_[slots, np.zeros(20)], 10))
    trace = ["trace.npy", "--kind", "level", "--unit", "100ns", "--symbol-rate", 1e6]
    found = cli("ber", *trace, "--preamble", B, "--sent", "sent.npy", "--json").json
    assert (found["bits"], found["errors"]) == (800, 0)

    pattern = ps.generate(pattern="prbs9", duration=3000).sent
    np.save("trace.npy", 2 - 1.5 * np.repeat(pattern, 10))
    found = cli("ber", *trace[:-2], "--pattern", "prbs9", "--json").json
    assert (found["errors"], found["inverted"], found["bits"] > 2500) == (0, True, True)
