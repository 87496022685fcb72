"""Every column beside a list of tags is used, harmless or reported, and the advice works."""

import numpy as np
import pytest

import photonsync as ps


def rows(header, form, *columns):
    return [header, *(form.format(*row) for row in zip(*columns, strict=True))]


def assert_all_read(run, times, shift=0):
    found = run.json
    expected = len(times), times[0] + shift, times[-1] + shift
    assert (found["events"], found["first_ps"], found["last_ps"], run.err) == (*expected, "")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Tag #,Channel,Timestamp (ps)", "{0},{1},{2}"),
        ("Timestamp (ps);Channel #;Tag #", "{2};{1};{0}"),
        ("#,Ch #,Time (ps) # as recorded, at noon", "{0},{1},{2}"),
        ("Event#\tDetector\tTime/ps", "{0}\t{1}\t{2}"),
        ("Tag # Channel Time (ps)", "{0} {1} {2}"),
        ("Tag,Channel,Timestamp (ps)", "{0},{1},{2}"),
        ("Count,Input,Timestamp (ps)", "{0},{1},{2}"),
        ("# Timebase: 2 us\n# unit: ps\nTag No,ChIndex,Time", "{0},{1},{2}"),
    ],
)
def test_row_numbers_are_no_times(save, light, header, form):
    times, channels = light
    found = ps.read_capture(save(rows(header, form, range(1000), channels, times))).read()
    assert (found.values.tolist(), found.channels.tolist()) == (list(times), list(channels))


@pytest.mark.parametrize(
    ("header", "form", "period"),
    [
        ("", "{0},{1},{2}", 20_000),
        ("", "{2} {1}", 12_500),
        ("channel,nsync,dtime", "{0},{1},{2}", 50_000),
        ("sync;delay (ps);channel", "{1};{2};{0}", 20_000),
        ("pulse,bin_offset", "{1},{2}", 1_000_000),
    ],
)
def test_a_delay_after_a_sync(save, light, follow, cli, header, form, period):
    times, channels = light
    path = save(rows(header, form, channels, *np.divmod(times + 2 * period, period)))
    first, second = follow(path, "--unit", "ps", complaint="unexplained", advice="--wrap")
    assert first.status == 2
    assert_all_read(second, times, 2 * period)
    assert cli("info", path, "--unit", "ps", "--wrap", f"{period}ps", "--json").json == second.json


def test_a_sync_period_that_is_no_whole_number_of_bins(save, light, picoseconds):
    syncs, delays = np.divmod(light[0], 200_001.6)
    path = save(rows("sync,dtime", "{:.0f},{:.0f}", syncs + 10**8, delays // 64))
    expected = (syncs + 10**8) * 200_001.6 + delays // 64 * 64
    found = np.array(picoseconds(path, unit="64ps", wrap="200.0016ns"), float)
    assert np.abs(found - expected).max() < 0.1
    with pytest.raises(ps.InputError, match="longer than --wrap"):
        picoseconds(path, unit="64ps", wrap="100ns")


def test_syncs_read_without_their_delays(save, light, follow, cli):
    path = save(rows("", "{},{}", *np.divmod(light[0], 20_000)))
    first, second = follow(path, "--unit", "20ns", complaint="unexplained", advice="--column")
    assert first.status == 0
    assert_all_read(second, light[0] // 20_000 * 20_000)
    assert "faster than any detector" in cli("info", path, "--unit", "ps", "--column", 1).err


@pytest.mark.parametrize(
    ("header", "period", "base", "repeats"),
    [
        ("", 10**8, 1, 1),
        ("", 10**7, 0, 1),
        ("", 10**6, 0, 1),
        ("", 10**9, 1, 10),
        ("time;index", 10**8, 1, 1),
    ],
)
def test_times_within_numbered_periods(save, light, follow, header, period, base, repeats):
    times = np.cumsum(np.tile(np.diff(light[0], prepend=0), repeats))
    number, within = np.divmod(times, period)
    path = save(rows(header, "{};{}", within, number + base))
    first, _ = follow(path, "--unit", "ps", complaint="starts again|unexpl", advice="--wrap")
    assert first.status == 2
    capture = ps.read_capture(path, unit="ps", wrap=period)
    assert capture.read().values.tolist() == times.tolist()


def test_two_channels_in_turn_may_be_two_periods(save, light, follow):
    times, channels = light
    order = np.argsort(channels, kind="stable")
    path = save(rows("", "{},{}", times[order], channels[order]))
    first, second = follow(path, "--unit", "ps", complaint="as is done here", advice="--column")
    assert first.status == 0
    assert_all_read(second, times)


def test_a_pulse_height_is_no_delay_when_a_counter_wraps(save, light, picoseconds):
    times = np.cumsum(np.tile(np.diff(light[0], prepend=0), 4))
    heights = np.random.default_rng(0).integers(4096, size=4000)
    path = save(rows("timetag,energy", "{},{}", times % 2**30, heights))
    assert picoseconds(path, unit="ps", wrap="2^30") == times.tolist()


def edges(times, width=35_000):
    return np.column_stack([times, times + width]).ravel(), np.tile([1, 0], len(times))


@pytest.mark.parametrize(
    ("header", "words", "opening"),
    [
        ("Time [ps],Channel 0", "01", ["0,0"]),
        ("Time [ps],Channel 3", "10", ["0,1"]),
        ("time (ps),level", "01", []),
        ("time (ps),edge", ["falling", "rising"], []),
        ("time (ps),slope", ["-1", "+1"], []),
        ("time (ps),Edge", "FR", []),
        ("time (ps),what", ["LOW", "HIGH"], []),
    ],
)
def test_an_edge_list_has_one_photon_a_pulse(save, light, picoseconds, header, words, opening):
    when, level = edges(light[0])
    lines = rows(header, "{},{}", when, [words[each] for each in level])
    path = save([lines[0], *opening, *lines[1:]])
    assert picoseconds(path) == picoseconds(path, column=[1, 2]) == light[0].tolist()
    assert "no pulse" in ps.describe_capture(path).ignored[0]


def test_the_other_edges_can_be_chosen(save, light, picoseconds):
    path = save(rows("time (ps),D0", "{},{}", *edges(light[0])))
    assert picoseconds(path, polarity="negative") == (light[0] + 35_000).tolist()


def test_an_edge_list_with_no_names(save, light, picoseconds):
    with pytest.warns(ps.PhotonsyncWarning, match="read as a logic level"):
        found = picoseconds(save(rows("", "{} {}", *edges(light[0]))), unit="ps")
    assert found == light[0].tolist()


def test_rows_told_apart_by_words_that_are_not_known(save, light, cli):
    when, level = edges(light[0])
    run = cli("info", save(rows("time (ps),edge", "{},{}", when, np.array(["-", "+"])[level])))
    assert (run.status, "write rising and falling" in run.err) == (2, True)
    kinds = np.where(np.arange(1000) % 50, "photon", "trigger")
    assert "no photons" in cli("info", save(rows("time (ps),type", "{},{}", light[0], kinds))).err


def test_a_field_that_is_zero_until_late(save, tags, picoseconds):
    records = np.zeros(3000, "u1,i4,i8")
    records["f1"], records["f2"] = np.arange(3000) % 3, np.cumsum(np.tile(tags, 6))
    assert len(picoseconds(save(records.tobytes()), dtype="u1,i4,i8", unit="ps")) == 3000
    records["f0"][2900] = 2
    with pytest.warns(ps.PhotonsyncWarning, match="f0 is not 0 are read as photons"):
        picoseconds(save(records.tobytes()), dtype="u1,i4,i8", unit="ps")


def test_a_period_that_is_not_round_is_not_suggested(save, light, cli):
    path = save(rows("", "{},{}", *np.divmod(light[0], 13_158)))
    assert "give that period with --wrap, in" in cli("info", path, "--unit", "ps").err


def test_edges_of_several_lines(save, light, picoseconds):
    times, channels = light
    when, level = edges(times)
    own = np.repeat(channels, 2)
    levels = [level * (own == channel) for channel in (1, 2)]
    wide = save(rows("Time [ps],Channel 1,Channel 2\n0,0,0", "{},{},{}", when, *levels))
    with pytest.warns(ps.PhotonsyncWarning, match="choose with --column"):
        found = ps.read_capture(wide).read()
    assert (found.values.tolist(), found.channels.tolist()) == (list(times), list(channels))
    second = times[channels == 2].tolist()
    assert picoseconds(wide, channel=2) == picoseconds(wide, column="Channel 2") == second
    long = save(rows("time (ps),channel,edge", "{},{},{}", when, own, level), "long.csv")
    assert (picoseconds(long), picoseconds(long, channel=2)) == (times.tolist(), second)
    by_channel = save(rows("time (ps),channel,edge", "{},{},{}", times, channels, channels - 1))
    assert picoseconds(by_channel) == times.tolist()


@pytest.mark.parametrize(("dtype", "order"), [("i4,i4,i8", "0ct"), ("i8,i2,u1", "tc0")])
def test_falling_edges_on_negative_channels(save, light, picoseconds, dtype, order):
    when, level = edges(light[0])
    fields = {"0": 0 * when, "c": np.repeat(light[1], 2) * (2 * level - 1), "t": when}
    path = save(np.rec.fromarrays([fields[each] for each in order], dtype).tobytes())
    with pytest.warns(ps.PhotonsyncWarning, match="negative channels"):
        assert picoseconds(path, dtype=dtype, unit="ps") == light[0].tolist()


@pytest.mark.parametrize(
    ("header", "complaint"),
    [("", "column 3 is unexplained"), ("time,channel,counts", "whatever its counts")],
)
def test_a_column_that_could_change_the_count(save, light, cli, header, complaint):
    extra = 1 + (np.random.default_rng(0).random(1000) < 0.1)
    path = save(rows(header, "{},{},{}", *light, extra))
    assert complaint in cli("info", path, "--unit", "ps", "--kind", "tags").err
    run = cli("info", path, "--unit", "ps", "--column", "1,2", "--json")
    assert_all_read(run, light[0])
    assert len(run.json["ignored"]) == 1


@pytest.mark.parametrize("samples", [(12, 13), (20, 90), (500, 501)])
def test_samples_after_each_event_are_passed_over(save, light, samples):
    times, channels = light[0][:60], light[1][:60]
    tails = [";85" * size for size in np.random.default_rng(0).integers(*samples, 60)]
    header = "BOARD;CHANNEL;TIMETAG;ENERGY;FLAGS;SAMPLES"
    path = save(rows(header, "0;{};{};{};0x4000{}", channels, times, times % 997, tails))
    capture = ps.read_capture(path, unit="ps")
    found = capture.read()
    assert (found.values.tolist(), found.channels.tolist()) == (list(times), list(channels))
    assert ps.describe_capture(capture).ignored[-1] == "the values after SAMPLES"


@pytest.mark.parametrize(
    ("header", "dtype", "shift"),
    [
        (bytes(20) + b"\xc3" * 20, "i8,u2", 10**17),
        (bytes(40), "i8,u2", 0),
        (b"Tagger 7, run 12, Monday, lab 3.", "i8", 0),
    ],
    ids=["mixed", "zeros", "words"],
)
def test_a_header_before_raw_records(save, light, follow, header, dtype, shift):
    times = light[0] + shift
    records = np.rec.fromarrays([times, light[1]], dtype) if "," in dtype else times
    options = "--dtype", dtype, "--unit", "ps"
    path = save(header + records.tobytes())
    _, second = follow(path, *options, complaint="do not fit", advice="--skip-bytes")
    assert_all_read(second, times)


def test_skipping_needs_raw_binary_to_skip_in(save, light, trickle, picoseconds):
    data = b"odd" + light[0].tobytes()
    assert picoseconds(trickle(data), dtype="i8", unit="ps", skip_bytes=3) == light[0].tolist()
    with pytest.raises(ps.InputError, match="no longer"):
        ps.read_capture(save(data), dtype="i8", skip_bytes=len(data))
    with pytest.raises(ps.InputError, match="give --dtype too"):
        ps.read_capture(save([1, 2]), skip_bytes=2)


def test_a_few_tags_that_stretch_the_span(save, light, picoseconds):
    with pytest.warns(ps.PhotonsyncWarning, match="2 of its 1,002 tags stretch the span"):
        picoseconds(save(["time (ps)", 0, *light[0] + 10**15, 2**62]))


@pytest.mark.parametrize("words", [("", ""), (",0x00", ",0x01"), (",-", ",+")])
def test_both_edges_with_no_known_level(save, light, cli, words):
    when, level = edges(light[0])
    path = save(rows("time (ps)" + ",data" * any(words), "{}{}", when, np.array(words)[level]))
    assert "come in pairs" in cli("info", path).err


@pytest.mark.parametrize("gaps", [(26, 27), (600, 1400)])
def test_a_carrier_and_a_saturated_detector_are_not_in_pairs(save, picoseconds, gaps):
    times = np.cumsum(gaps * 250)
    assert picoseconds(save(["time (ps)", *times])) == times.tolist()


@pytest.mark.parametrize(("name", "levels"), [("valid", 2), ("multiplicity", 3), ("phase", 100)])
def test_a_named_column_may_matter(save, light, follow, name, levels):
    values = np.random.default_rng(0).integers(0, levels, 1000)
    path = save(rows(f"time (ps),{name}", "{},{}", light[0], values))
    _, second = follow(path, complaint=f"{name} is unexplained", advice="(?<=it, give )--column")
    assert second.err == ""


def test_seconds_since_1970_and_the_picoseconds_within_them(save, light, follow):
    shift = 1_700_000_001 * 10**12 - int(light[0][500])
    times = [shift + each for each in light[0].tolist()]
    path = save(["seconds,picoseconds", *("{},{}".format(*divmod(t, 10**12)) for t in times)])
    assert_all_read(follow(path, complaint="starts again", advice="--wrap")[1], times)


def test_a_second_column_of_times_is_no_channel(save, light):
    path = save(rows("ch1 (ps),ch2 (ps)", "{},{}", light[0][::2], light[0][1::2]))
    with pytest.raises(ps.InputError, match="one by one"):
        ps.read_capture(path, column=[1, 2])


def test_samples_with_names_of_their_own(save, light, picoseconds):
    header = "ch;timestamp (ps)" + "".join(f";s{i}" for i in range(300))
    path = save(rows(header, "{};{}" + ";85" * 300, light[1][:60], light[0][:60]))
    assert picoseconds(path) == light[0][:60].tolist()


def test_a_header_of_small_numbers(save, light, follow):
    path = save(np.append([1000, 1], light[0]).astype("i8").tobytes())
    options = "--dtype", "i8", "--unit", "ps"
    assert_all_read(follow(path, *options, complaint="header", advice="--skip-bytes")[1], light[0])


@pytest.mark.parametrize(
    ("bits", "numbers", "held"),
    [(4, (1, 2), "1, 2"), (8, (0, 5), "0, 5"), (3, (1, 1), "1"), (16, (3, 2), "2, 3")],
)
@pytest.mark.parametrize("start", [0, 2**47])
def test_a_channel_packed_below_the_time(save, light, follow, cli, bits, numbers, held, start):
    times, channels = light[0] + start, np.array(numbers)[light[1] - 1]
    words = times.astype(np.uint64) << np.uint64(bits) | channels.astype(np.uint64)
    path = save(words.tobytes(), "words.bin")
    complaint = f"lowest {bits} bits of its times hold only {held},"
    options = "--dtype", "u8", "--unit", "ps"
    first, second = follow(path, *options, complaint=complaint, advice="--column")
    assert first.status == 0
    assert_all_read(second, words.tolist())
    np.savez(path.with_suffix(".npz"), time=words >> bits, channel=words % 2**bits)
    unpacked = cli("info", path.with_suffix(".npz"), "--unit", "ps", "--json")
    assert_all_read(unpacked, times)
    assert unpacked.json["channels"] == sorted(set(numbers))


@pytest.mark.parametrize(("step", "delay"), [(1, 0), (4, 0), (256, 0), (1000, 3), (15.625, 1)])
def test_a_coarse_step_is_no_packed_channel(save, light, cli, step, delay):
    times = np.rint(light[0] // step * step + delay).astype(np.int64)
    path = save(times.tobytes(), "times.bin")
    assert_all_read(cli("info", path, "--dtype", "i8", "--unit", "ps", "--json"), times)


def test_light_in_half_of_each_period_is_no_packed_channel(save, light, cli):
    times = np.sort(light[0] & ~(1 << 11))
    path = save(times.tobytes(), "times.bin")
    assert_all_read(cli("info", path, "--dtype", "i8", "--unit", "ps", "--json"), times)


@pytest.mark.parametrize(
    "name", ["Time (x10 ns)", "Time (10^-9 s)", "t [2^-8 ns]", "Time (1/8 ns)", "time_0_1ns"]
)
def test_a_factor_before_a_unit_is_not_dropped(save, tags, picoseconds, name):
    path = save([name, *tags])
    with pytest.raises(ps.InputError, match="give --unit"):
        ps.read_capture(path)
    assert picoseconds(path, unit="125ps") == (125 * tags).tolist()


@pytest.mark.parametrize(("unit", "size", "period"), [("ns", 1000, 50_000), ("us", 10**6, 10**6)])
def test_a_coarse_time_and_the_delay_after_it(save, light, follow, unit, size, period):
    times = light[0] + period
    coarse = times // period * period // size
    path = save(rows(f"macrotime ({unit}),microtime (ps)", "{},{}", coarse, times % period))
    assert_all_read(follow(path, complaint="unexplained", advice="--wrap")[1], times)


def test_a_tagger_set_to_falling_edges_alone(save, light):
    path = save(rows("", "{},{}", -light[1], light[0]))
    found = ps.read_capture(path, unit="ps").read()
    assert (found.values.tolist(), found.channels.tolist()) == (list(light[0]), list(light[1]))
    for channel in (2, -2):
        found = ps.read_capture(path, unit="ps", channel=channel).read()
        assert found.values.tolist() == light[0][light[1] == 2].tolist()


def test_lines_that_stay_idle_need_no_choice(save, light, picoseconds):
    header = "Time [ps],Channel 0,Channel 1,Channel 2\n0,0,1,0"
    for times in (light[0], light[0][:1]):
        assert picoseconds(save(rows(header, "{},{},1,0", *edges(times)))) == times.tolist()


def test_arrays_saved_with_no_names(tmp_path, light):
    np.savez(tmp_path / "run.npz", *light)
    found = ps.read_capture(tmp_path / "run.npz", unit="ps").read()
    assert (found.values.tolist(), found.channels.tolist()) == (list(light[0]), list(light[1]))


@pytest.mark.parametrize("bits", [0, 16])
def test_a_packed_word_in_a_text_file(save, light, bits):
    heights = np.random.default_rng(0).integers(2**bits // 16 + 1, size=1000)
    with pytest.warns(ps.PhotonsyncWarning, match=f"lowest {bits + 4} bits"):
        ps.read_capture(save((light[0] << 4 | light[1]) << bits | heights), unit="ps")


def test_fractions_read_as_whole_numbers(save, light, follow):
    options = "--dtype", "i8", "--unit", "ns"
    path = save((light[0] / 1000).tobytes())
    assert_all_read(follow(path, *options, complaint="fractions", advice="--dtype")[1], light[0])


@pytest.mark.parametrize("header", ["Ch1 (ps),Ch2 (ps)", "CH1,CH2"])
def test_a_shorter_column_of_times(save, light, header):
    path = save(rows(header, "{},{}", light[0], [*light[0][:200] + 7, *[""] * 800]))
    with pytest.warns(ps.PhotonsyncWarning, match="has numbers in only some rows"):
        ps.read_capture(path, unit="ps")
    assert ps.read_capture(path, unit="ps", column=1).read().values.tolist() == list(light[0])


def test_a_named_column_that_changes_late(save, tags, picoseconds):
    times, valid = np.cumsum(np.tile(tags, 6)), 1 * (np.arange(3000) != 2900)
    path = save(rows("time (ps),valid,gain", "{},{},0.3", times, valid))
    with pytest.warns(ps.PhotonsyncWarning, match="valid is not 1 .* --column 1,2 --channel"):
        assert picoseconds(path) == times.tolist()
    assert picoseconds(path, column=[1, 2], channel=1) == times[valid == 1].tolist()


def test_rows_told_apart_by_words_under_any_name(save, light):
    path = save(rows("time (ps),source", "{},{}", light[0], ["APD", "APD", "APD", "PPS"] * 250))
    with pytest.warns(ps.PhotonsyncWarning, match="'APD' and 'PPS', so some rows"):
        ps.read_capture(path)


@pytest.mark.parametrize("dtype", ["swabian", "u1,u1,u2,i4,i8", None])
def test_only_type_0_of_a_time_tagger_is_a_tag(tmp_path, light, picoseconds, dtype):
    records = np.zeros(1000, "u1,u1,u2,i4,i8")
    records["f3"], records["f4"] = light[::-1]
    records["f0"][500:503], records["f2"][501] = (2, 4, 3), 12
    names = {"event_types": "f0", "missed_events": "f2", "channels": "f3", "timestamps": "f4"}
    np.savez(path := tmp_path / "a.npz", **{name: records[field] for name, field in names.items()})
    if dtype:
        records.tofile(path := tmp_path / "dump.bin")
    with pytest.warns(ps.PhotonsyncWarning, match="left out as overflows"):
        found = picoseconds(path, dtype=dtype, unit=None if dtype else "ps")
    assert found == light[0][records["f0"] == 0].tolist()
