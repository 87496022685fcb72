"""Stopping at bit errors, the user's code, and the symbol rate as an axis."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import photonsync as ps
from known import A

RECEIVER = {"receiver": True, "kind": "tags"}
SWEEP = {"preamble": A, "exact": False, **RECEIVER}


def thrice(bits):
    return np.repeat(bits, 3)


def by_soft_bits(llr):
    return llr.reshape(-1, 3).sum(axis=1) < 0


def by_majority(llr):
    return (llr.reshape(-1, 3) < 0).sum(axis=1) >= 2


def test_a_point_stops_soon_after_its_errors(cli):
    link, settings = ps.Link(10, 0.1), {"payload": 500, "errors": 100}
    alone = ps.simulate(A, link, threads=2, samples=True, **RECEIVER, **settings)
    assert 100 <= alone.bit_errors < 135
    assert alone.ber == alone.bit_errors / alone.bits
    assert alone.errors.size == alone.histogram.counts.sum() == alone.trials
    assert alone == ps.simulate(A, link, trials=alone.trials, payload=500, **RECEIVER)
    (row,) = ps.sweep(link=link, **SWEEP, **settings).itertuples()
    assert (row.stop, row.trials, row.ber) == ("errors", alone.trials, alone.ber)
    options = ["--receiver", "--payload", 500, "--errors", 100, "--chips", 8, "--json"]
    assert cli("simulate", A, *options).json["trials"] == 16
    assert cli("sweep", "--preamble", A, "--no-exact", *options).json["points"][0]["trials"] == 16
    assert "no bits are sent" in cli("sweep", "--errors", 5).err


@pytest.mark.parametrize("modulation", ["ook", "manchester"])
def test_a_code_gives_the_packet_error_rate_that_it_should(modulation):
    settings = {
        "payload": 40,
        "trials": 400,
        "modulation": modulation,
        "encode": thrice,
        **RECEIVER,
    }
    hard = ps.simulate(A, decode=by_majority, **settings)
    wrong = stats.binom.sf(1, 3, hard.ber)
    assert hard.bits == 120 * (400 - hard.misses)
    # With on-off keying a 1 errs a little more often than a 0, which this leaves out.
    assert stats.binomtest(hard.packet_errors, 400, 1 - (1 - wrong) ** 40).pvalue > 1e-3
    assert hard.per_low < hard.per == hard.packet_errors / 400 < hard.per_high
    assert ps.simulate(A, decode=by_soft_bits, **settings).per < hard.per_low


def test_a_frame_that_is_missed_is_a_packet_error():
    code = {"payload": 5, "encode": thrice, "decode": by_soft_bits}
    found = ps.simulate(A, ps.Link(0.5, 1), trials=20, **RECEIVER, **code)
    assert (found.misses, found.per) == (20, 1)


def test_a_code_runs_on_dask_resumes_and_draws_upper_limits(tmp_path):
    distributed = pytest.importorskip("distributed")
    grid = {"signal": [4, 14], "payload": 30, "output": tmp_path / "a.csv", **SWEEP}
    code = {"encode": lambda bits: np.repeat(bits, 3), "decode": by_soft_bits}
    ps.sweep(trials=37, **grid, **code)
    with distributed.Client(n_workers=1, processes=False, dashboard_address=None) as client:
        table = ps.sweep(trials=100, executor=client, **grid, **code)
    alone = ps.simulate(A, ps.Link(4), payload=30, trials=100, **RECEIVER, **code)
    assert list(table.packet_errors) == [alone.packet_errors, 0]
    assert alone.packet_errors > 5
    legend = ps.plot.sweep_curves(table, x="signal", y="per").get_legend()
    assert any("no packet error" in text.get_text() for text in legend.texts)
    other = ps.sweep(trials=16, **grid, **code | {"decode": by_majority})
    assert list(other.trials) == [16, 16]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"encode": thrice}, "go together"),
        ({"encode": thrice, "decode": lambda llr: ~by_soft_bits(llr)}, "positive for 0"),
        ({"encode": lambda bits: 2 * bits, "decode": by_soft_bits}, "encode's result"),
    ],
)
def test_a_code_that_cannot_work_is_refused(settings, words):
    with pytest.raises(ps.InputError, match=words):
        ps.simulate(A, payload=10, **RECEIVER, **settings)


def test_the_symbol_rate_is_an_axis_along_which_times_keep_their_seconds(cli):
    options = ["--jitter", "50ns", "--detector", "2,1,20ns", "--trials", 0, "--no-exact", "--json"]
    Path("grid.toml").write_text('symbol_rate = "1e6:4e6:3:log"')
    for given in (["--symbol-rate", "1MHz,2e6", "--symbol-rate", 4e6], ["grid.toml"]):
        points = cli("sweep", *given, *options).json["points"]
        assert [point["symbol_rate"] for point in points] == [1e6, 2e6, 4e6]
        assert [point["jitter"] for point in points] == pytest.approx([0.05, 0.1, 0.2])
        assert "0.08" in points[2]["detectors"]

    link = ps.Link(spread="30ns", symbol_rate=1e6)
    table = ps.sweep(link=link, symbol_rate=[1e6, 5e6], trials=100, exact=False)
    assert list(table.spread) == pytest.approx([0.03, 0.15])
    assert table.mse[1] > 2 * table.mse[0]
    assert "Symbol rate" in ps.plot.sweep_curves(table, x="symbol_rate").get_xlabel()
