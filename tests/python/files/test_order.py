"""Tags out of order, and clocks that wrap, restart, change unit or lose digits."""

import numpy as np
import pytest

import photonsync as ps
from photonsync._files import ordering
from photonsync._files.formats import text
from photonsync._files.table import SAMPLE_ROWS


@pytest.fixture(params=[False, True], ids=["whole", "in pieces"], autouse=True)
def _small_pieces(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(text, "_BLOCK_BYTES", 700)
        monkeypatch.setattr(ordering, "_MERGED_AT_ONCE", 50)


def test_neighbours_are_sorted_in_silence(save, tags, picoseconds, trickle):
    shuffled = tags[np.argsort(np.arange(500) + np.random.default_rng(0).normal(0, 1, 500))]
    path = save(["time (ps)", *shuffled])
    assert picoseconds(path) == picoseconds(trickle(path.read_bytes())) == tags.tolist()


def test_far_strays_are_sorted_with_a_warning(save, tags, picoseconds):
    swapped = tags.copy()
    swapped[[50, 400]] = tags[[400, 50]]
    with pytest.warns(ps.PhotonsyncWarning, match=r"line (52|401): .*out of order"):
        assert picoseconds(save(swapped), unit="ps") == tags.tolist()


def test_a_tag_too_late_for_a_pipe_is_dropped_aloud(save, tags, picoseconds, trickle):
    data = save([*tags[:50], *tags[51:400], tags[50], *tags[400:]]).read_bytes()
    with pytest.warns(ps.PhotonsyncWarning) as caught:
        assert picoseconds(trickle(data), unit="ps") == np.delete(tags, 50).tolist()
    assert any("line 400: 1 tag comes too late" in str(each.message) for each in caught)


@pytest.mark.parametrize("header", ["channel,time", ""])
@pytest.mark.parametrize("batch", [500, 250])
def test_rows_sorted_by_channel(save, tags, monkeypatch, header, batch):
    monkeypatch.setattr(ordering, "_MOST_HELD", 20)
    channels = np.random.default_rng(0).choice([0, 3, 7], 500)
    order = np.lexsort([channels, np.arange(500) // batch])
    path = save([header, *(f"{channels[i]},{tags[i]}" for i in order)])
    found = ps.read_capture(path, unit="ps").read()
    assert (found.values.tolist(), found.channels.tolist()) == (tags.tolist(), channels.tolist())
    chosen = ps.read_capture(path, unit="ps", channel=3).read()
    assert chosen.values.tolist() == tags[channels == 3].tolist()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("row", ["{time},{channel}", "{channel};{time}", "{time} {channel} "])
def test_a_channel_that_begins_past_the_sample_is_merged(tmp_path, monkeypatch, row, end):
    monkeypatch.setattr(ordering, "_MOST_HELD", 20)
    first = 1000 * np.arange(1, 2 * SAMPLE_ROWS)
    second = first[:300] + 500
    rows = [("time", "channel"), *((time, 1) for time in first), *((time, 11) for time in second)]
    path = tmp_path / "tags.csv"
    path.write_bytes("".join(row.format(time=t, channel=c) + end for t, c in rows).encode())
    found = ps.read_capture(path, unit="ps").read()
    assert found.values.tolist() == sorted([*first, *second])
    assert found.values[found.channels == 11].tolist() == second.tolist()


@pytest.mark.parametrize(
    ("bits", "shift", "low"),
    [(16, 0, 0), (18, 0, 0), (32, -4000, 0), (32, -500_000, 0), (32, 2**31 - 99_999, -(2**31))],
)
def test_a_counter_that_wraps(save, tags, picoseconds, trickle, bits, shift, low):
    wrapped = (tags + shift - low) % 2**bits + low
    line = np.argmax(np.diff(wrapped) < 0) + 2
    path = save(wrapped)
    for source in (path, trickle(path.read_bytes())):
        with pytest.raises(ps.InputError, match=rf"line {line}: .*--wrap 2\^{bits}"):
            picoseconds(source, unit="ps")
    assert picoseconds(path, unit="ps", wrap=f"2^{bits}") == list(tags - tags[0] + wrapped[0])


def test_wrap_must_cover_the_times(save, tags, picoseconds):
    with pytest.raises(ps.InputError, match="more than --wrap"):
        picoseconds(save(tags), unit="ps", wrap=32)


@pytest.mark.filterwarnings("ignore::photonsync.PhotonsyncWarning")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda later: later - later[0] + 5, "clock restarts"),
        (lambda later: later * 1000, "unit changes"),
        (lambda later: later / 1000, "unit changes"),
    ],
)
def test_a_clock_that_changes(save, tags, picoseconds, change, message):
    path = save(["time (ns)", *tags[:300], *change(tags[300:])])
    with pytest.raises(ps.InputError, match=f"line 302: .*{message}"):
        picoseconds(path)


def test_a_long_pause_is_no_change_of_unit(save, tags, picoseconds):
    times = [*tags[:300].tolist(), *(tags[300:] + 999 * tags[300]).tolist()]
    assert picoseconds(save(times), unit="ps") == times


def test_too_few_digits(save, picoseconds):
    seconds = np.cumsum(np.random.default_rng(0).exponential(1e-6, 3000))
    with pytest.warns(ps.PhotonsyncWarning, match=r"line \d+: .*least step is 100?ns.*few digits"):
        picoseconds(save(f"{t:.4e}" for t in seconds), unit="s")
    with pytest.raises(ps.InputError, match=r"line \d+: .*too few digits"):
        picoseconds(save(f"{t + 1:g}" for t in seconds), unit="s")
    assert len(picoseconds(save(f"{t:.9f}" for t in seconds), unit="s")) == 3000


def test_many_strays_give_one_warning(save, picoseconds):
    tags = np.cumsum(np.random.default_rng(0).integers(1, 2000, 5000))
    shuffled = tags.copy()
    shuffled[::500], shuffled[200::500] = tags[200::500], tags[::500]
    with pytest.warns(ps.PhotonsyncWarning) as caught:
        assert picoseconds(save(shuffled), unit="ps") == tags.tolist()
    assert len(caught) == 1


def test_a_short_file_whose_clock_restarts(save, tags, picoseconds):
    with pytest.raises(ps.InputError, match=r"line 21: .*restarts"):
        picoseconds(save([*tags[:20] + 10**6, *tags[:20] + 10**5]), unit="ps")


@pytest.mark.parametrize("overlap", [5, 42])
def test_blocks_that_overlap_are_refused(save, tags, picoseconds, overlap):
    with pytest.raises(ps.InputError, match=r"line 301: .*tags repeat earlier ones"):
        picoseconds(save([*tags[:300], *tags[300 - overlap :]]), unit="ps")
