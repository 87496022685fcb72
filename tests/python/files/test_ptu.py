import dataclasses
import gzip
from fractions import Fraction

import numpy as np
import pytest

import photonsync as ps
from known import B
from photonsync._files.formats import ptu as reader

OVERFLOW = 0xFE000000
SPECIAL = 0x80000000


def test_overflows_markers_and_syncs_are_no_photons(ptu, save):
    sync, marker, unknown = SPECIAL | 20, SPECIAL | 2 << 25 | 30, SPECIAL | 40 << 25 | 35
    path = save(ptu([10, sync, marker, unknown, 1 << 25 | 40, OVERFLOW | 3, 50]))
    tags = ps.read_capture(path).read()
    assert tags.values.tolist() == [10, 40, 3 * 2**25 + 50]
    assert tags.channels.tolist() == [0, 1, 0]


@pytest.mark.parametrize("overflows", [127, 128, 1000, 2**25 - 1])
def test_long_darkness_is_not_shortened(ptu, save, picoseconds, overflows):
    path = save(ptu([5, OVERFLOW | overflows, 7, OVERFLOW | 1, 9]))
    assert picoseconds(path) == [5, overflows * 2**25 + 7, (overflows + 1) * 2**25 + 9]


@pytest.mark.parametrize(
    ("record_type", "overflow", "period"),
    [(0x00010203, 0xF0000000, 210_698_240), (0x00010204, OVERFLOW, 33_552_000)],
)
def test_older_t2_overflows(ptu, save, picoseconds, record_type, overflow, period):
    path = save(ptu([5, overflow, 7], record_type, period=4e-12))
    assert picoseconds(path) == [20, 4 * (period + 7)]


def test_t3_sync_period_is_not_rounded(ptu, save, picoseconds):
    period = 2.000016000128001e-07
    records = [3 << 10 | 1, *[OVERFLOW | 1000] * 5000, SPECIAL | 1 << 25, 100 << 10 | 9]
    syncs = 5000 * 1000 * 1024 + 9
    expected = [
        Fraction(repr(period)) * 10**12 * n + 64 * bins for n, bins in [(1, 3), (syncs, 100)]
    ]
    assert picoseconds(save(ptu(records, 0x01010304, period, 64e-12))) == list(map(round, expected))


@pytest.mark.parametrize("record_type", [0x01010204, 0x01010304])
def test_blocks_pipes_and_gzip_change_nothing(
    ptu, save, picoseconds, trickle, monkeypatch, record_type
):
    rng = np.random.default_rng(2)
    records = np.where(np.arange(600) % 2, OVERFLOW | rng.integers(1, 400, 600), 999)
    data = ptu(records, record_type, period=1e-9)
    whole = picoseconds(save(data))
    monkeypatch.setattr(reader, "BLOCK_ROWS", 13)
    assert len(whole) == 300
    assert picoseconds(save(data)) == picoseconds(trickle(data)) == whole
    assert picoseconds(save(gzip.compress(data))) == whole


@pytest.mark.parametrize(("stated", "cut", "photons"), [(0, 0, 3), (2, 0, 3), (9, 0, 3), (3, 1, 2)])
def test_wrong_count_or_cut_end_warns(ptu, save, picoseconds, stated, cut, photons):
    data = ptu([1, 2, 3], stated=stated)
    with pytest.warns(ps.PhotonsyncWarning, match=f"holds {photons} whole"):
        assert picoseconds(save(data[: len(data) - cut])) == [1, 2, 3][:photons]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "ns"}, "states 1ps, but --unit is 1ns"),
        ({"kind": "counts"}, "leave out --kind"),
        ({"column": 1}, "leave out --column"),
        ({"dtype": "uint32"}, "leave out --dtype"),
        ({"channel": 4}, "no photon on channel 4.*has: 0"),
    ],
)
def test_no_setting_is_ignored(ptu, save, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read_capture(save(ptu([1, 2, 3])), **options).read()


def test_damaged_header(ptu, save):
    for data in (ptu([1])[:100], ptu([1], record_type=0x0204), ptu([1], period=0.0)):
        with pytest.raises(ps.InputError, match="PicoQuant header"):
            ps.read_capture(save(data))


def test_a_detector_on_the_sync_input(ptu, save, cli, tags):
    on_sync = np.arange(500) % 3 > 0
    path = save(ptu([*np.where(on_sync, SPECIAL, 1 << 25) | tags, SPECIAL | 2 << 25 | 2**24]))
    run = cli("info", path, "--json")
    assert (run.json["events"], run.json["sync_events"]) == (167, 333)
    assert run.json["ignored"] == ["records of the sync input (333)", "markers (1)"]
    assert "--channel sync" in run.err
    assert ps.read_capture(path, channel="sync").read().values.tolist() == list(tags[on_sync])
    both = ps.read_capture(path, channel=[1, "sync"]).read()
    assert both.values.tolist() == tags.tolist()
    assert both.channels.tolist() == np.where(on_sync, 255, 1).tolist()
    assert "1 (167), sync (333)" in cli("info", path, "--channel", "sync,1").out
    assert cli("info", path, "--channel", 1).err == ""


def test_a_steady_sync_is_counted_in_silence(ptu, save):
    info = ps.describe_capture(save(ptu([5, *(SPECIAL | 1000 * n for n in range(1, 300))])))
    assert (info.events, info.sync_events) == (1, 299)


def test_the_sync_input_of_other_modes(ptu, save, picoseconds):
    assert picoseconds(save(ptu([5, 1 << 28 | 6], 0x00010203)), channel="sync") == [5]
    with pytest.raises(ps.InputError, match="T2 mode"):
        picoseconds(save(ptu([5], 0x01010304)), channel="sync")
    with pytest.raises(ps.InputError, match=r"no photon on channel sync.*has: 0"):
        picoseconds(save(ptu([5])), channel="sync")


def test_a_steady_channel_among_photons_is_reported(ptu, save, tags, follow):
    records = np.concatenate([1 << 28 | tags, np.arange(0, tags[-1], 2500)])
    path = save(ptu(records[np.argsort(records % 2**28)], 0x00010203, period=4e-12))
    _, second = follow(path, complaint="steady as a sync", advice="--channel")
    assert (second.json["events"], second.err) == (500, "")


@pytest.mark.parametrize("period_ps", [4096 * 1000, 4096 * 1000 + 777])
def test_a_t3_tag_stands_for_the_middle_of_its_bin(ptu, save, period_ps):
    made = ps.generate(B, frames=3, kind="tags", symbol_rate=1e6)
    syncs, delays = np.divmod(made.values, period_ps)
    assert syncs[-1] < 1024
    path = save(ptu(delays // 4096 << 10 | syncs, 0x01010304, period_ps / 1e12, 4.096e-9))
    # In T2 mode, the same tags would have steps of a bin. Off that grid, they can only be moved.
    same = ps.Capture.from_tags(made.values - delays % 4096, "ps")
    if period_ps % 4096:
        same = dataclasses.replace(same, origin=Fraction(4095, 2))
    found, expected = (
        [frame.start_ps for frame in ps.detect(each, B, symbol_rate=1e6)]
        for each in (ps.read_capture(path), same)
    )
    assert len(found) == 3
    assert found == expected
