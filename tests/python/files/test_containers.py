"""HDF5 and MATLAB files that hold more than the capture, and formats that are only named."""

import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import photonsync as ps

h5py = pytest.importorskip("h5py")


@pytest.fixture
def hdf5(tmp_path):
    """Writes datasets, and attributes named like 'dataset@attribute'."""

    def write(content, matlab=False):
        path = tmp_path / "capture.h5"
        with h5py.File(path, "w", userblock_size=512 * matlab) as file:
            for name, value in content.items():
                owner, at, key = name.partition("@")
                (file[owner or "/"].attrs if at else file)[key or name] = value
        if matlab:
            with path.open("r+b") as file:
                file.write(b"MATLAB 7.3 MAT-file")
        return path

    return write


@pytest.mark.parametrize(
    "others",
    [
        {"run/timestamps@units": "ps", "window": 2.0, "window@units": "ns"},
        {"run/timestamps@unit": "ps", "@unit": "ms", "widths": [1, 2], "widths@unit": "ns"},
        {"run@unit": "ps", "z_gate/width": 2, "z_gate/unit": "ns"},
        {"settings/unit": "ps", "z_gate/width": 2, "z_gate/unit": "ns"},
        {"acquisition/time_unit": "ps"},
        {"run/timestamps@unit": "ps", "run/timestamps@resolution": "1 ps"},
        {"time_unit": 1e-12, "time_unit@units": "s"},
    ],
)
def test_a_unit_belongs_to_its_own_dataset(hdf5, tags, picoseconds, others):
    assert picoseconds(hdf5({"run/timestamps": tags} | others)) == tags.tolist()


def test_the_unit_of_another_dataset_is_not_borrowed(hdf5, tags):
    path = hdf5({"timestamps": tags, "window": 2.0, "window@units": "ns"})
    with pytest.raises(ps.InputError, match="give --unit"):
        ps.read_capture(path)
    assert ps.describe_capture(ps.read_capture(path, unit="ps")).ignored == ("window",)


def test_attributes_that_put_a_unit_in_doubt(hdf5, tags):
    with pytest.raises(ps.InputError, match="give --unit"):
        ps.read_capture(hdf5({"times": tags, "times@units": "ticks", "@unit": "ns"}))
    with pytest.warns(ps.PhotonsyncWarning, match="scale_factor"):
        ps.read_capture(hdf5({"times": tags, "times@units": "ns", "times@scale_factor": 0.001}))


def test_an_axis_and_a_rate_with_units_of_their_own(hdf5, counts):
    content = {"t": np.arange(500) * 2, "t@units": "us", "apd": counts * 500.0, "apd@units": "kHz"}
    capture = ps.read_capture(hdf5(content))
    assert (capture.tick * 10**6, capture.read().values.tolist()) == (2, counts.tolist())


def test_each_trace_has_its_own_step(hdf5):
    volts = 0.1 * (np.arange(600) % 200 // 4 == 9)
    content = {"A/Data": volts, "A@XInc": 1e-9, "B/Data": volts[:400], "B@XInc": 2e-9}
    units = [
        ps.describe_capture(ps.read_capture(hdf5(content), column=c, kind="waveform")).unit
        for c in (1, 2)
    ]
    assert units == ["1ns", "2ns"]


def test_a_second_array_that_may_be_light(hdf5, tags, follow):
    path = hdf5({"alice": tags, "bob": tags[:400] + 3, "@unit": "ps"})
    first, second = follow(path, complaint="bob is left out", advice="--column")
    assert (first.status, second.json["events"], second.json["ignored"]) == (0, 400, ["alice"])


def test_a_compression_filter(tmp_path, tags, picoseconds):
    hdf5plugin = pytest.importorskip("hdf5plugin")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("time_ps", data=tags, **hdf5plugin.Blosc())
    assert picoseconds(tmp_path / "a.h5") == tags.tolist()
    with h5py.File(tmp_path / "b.h5", "w") as file:
        unknown = {"compression": 400, "allow_unknown_filter": True, "chunks": (500,)}
        dataset = file.create_dataset("time_ps", (500,), "i8", **unknown)
        dataset.id.write_direct_chunk((0,), tags.tobytes())
    with pytest.raises(ps.InputError, match="filter that is not installed"):
        picoseconds(tmp_path / "b.h5")


def photon_hdf5(tags, nanotimes):
    return {
        "photon_data/timestamps": tags,
        "photon_data/timestamps_specs/timestamps_unit": 12.5e-9,
        "photon_data/detectors": np.zeros(500, "u1"),
        "photon_data/nanotimes": nanotimes,
    }


@pytest.mark.parametrize(
    ("bins", "setup"), [(700, {"setup/laser_repetition_rates": [2e7]}), (3000, {})]
)
def test_nanotimes_are_not_added_to_a_free_clock(hdf5, tags, picoseconds, bins, setup):
    unit = {"photon_data/nanotimes_specs/tcspc_unit": 16e-12}
    with pytest.warns(ps.PhotonsyncWarning, match="do not count laser pulses"):
        found = picoseconds(hdf5(photon_hdf5(tags, tags % bins) | unit | setup))
    assert found == (12_500 * tags).tolist()


@pytest.mark.parametrize("group", ["setup/detectors", "photon_data/nanotimes_specs"])
def test_tcspc_units_may_be_plural(hdf5, tags, picoseconds, group):
    setup = {f"{group}/tcspc_units": [16e-12], "setup/laser_repetition_rates": [0, 8e7]}
    found = picoseconds(hdf5(photon_hdf5(tags, tags % 700) | setup))
    assert found == (12_500 * tags + tags % 700 * 16).tolist()


@pytest.mark.parametrize("shape", [(500, 1), (1, 500)])
def test_sparse_counts_keep_their_zeros(tmp_path, hdf5, counts, shape):
    matrix = scipy.sparse.csc_array(counts.reshape(shape).astype(float))
    scipy.io.savemat(tmp_path / "a.mat", {"counts": matrix})
    parts = {"counts/data": matrix.data, "counts/ir": matrix.indices, "counts/jc": matrix.indptr}
    for path in (tmp_path / "a.mat", hdf5(parts | {"counts@MATLAB_sparse": shape[0]}, matlab=True)):
        assert ps.read_capture(path).read().values.tolist() == counts.tolist()


HANDLE = np.array([0xDD000000, 2, 1, 1, 1, 1], "<u4")


def matlab_object(name, kind):
    """An object in a file of version 5: its name, its class, and a handle into the workspace."""

    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    def flags(array_class):
        return element(6, struct.pack("<II", array_class, 0))

    handle = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    names = b"".join(element(1, each) for each in (name, b"MCOS", kind))
    return element(14, flags(17) + names + element(14, handle + element(6, HANDLE.tobytes())))


@pytest.mark.parametrize("kind", ["string", "datetime", "table"])
def test_a_matlab_object_is_no_damage_and_no_data(tmp_path, save, hdf5, counts, kind):
    scipy.io.savemat(tmp_path / "a.mat", {"data": counts[:5]})
    old = (tmp_path / "a.mat").read_bytes()
    objects = matlab_object(b"time", kind.encode()) + matlab_object(b"note", b"string")
    alone = {"time": HANDLE[None], "time@MATLAB_class": np.bytes_(kind)}
    for write, extra in (
        (save, old + objects),
        (lambda c: hdf5(c, True), alone | {"data": counts[:5]}),
    ):
        info = ps.describe_capture(write(extra))
        assert (info.rows, info.events, len(info.ignored) > 0) == (5, counts[:5].sum(), True)
    for path in (save(old[:128] + objects), hdf5(alone, matlab=True)):
        with pytest.raises(ps.InputError, match="no plain array of numbers"):
            ps.read_capture(path)


def test_picoscope_states_its_step_and_start_in_seconds(tmp_path):
    volts = np.random.default_rng(0).normal(0, 0.002, 600) - 0.1 * (np.arange(600) % 200 // 4 == 9)
    scipy.io.savemat(tmp_path / "a.mat", {"A": volts, "Tstart": -1e-7, "Tinterval": 1e-9})
    info = ps.describe_capture(tmp_path / "a.mat")
    assert (info.unit, info.first_ps, info.events) == ("1ns", -100_000, 3)


@pytest.mark.parametrize(
    ("start", "name", "message"),
    [
        (b"TimeHarp 200\0\0\0\0", "a", "T3R.*phconvert"),
        (b"\x5f\0\0\x80", "a.SDT", "SDT.*FIFO"),
        (b"<SALEAE>\0", "a.bin", "Saleae"),
    ],
)
def test_a_known_format_is_named(save, start, name, message):
    path = save(start + b"1\n0\n" * 40, name)
    for dtype in (None, "uint8"):
        with pytest.raises(ps.InputError, match=message):
            ps.read_capture(path, dtype=dtype)
    assert (
        len(ps.read_capture(path, dtype="u1", skip_bytes=len(start), kind="counts").read().values)
        == 160
    )


@pytest.mark.parametrize("owner", ["settings/gate", "config"])
def test_the_unit_of_one_setting_is_its_own(hdf5, tags, owner):
    with pytest.raises(ps.InputError, match="give --unit"):
        ps.read_capture(hdf5({"timestamps": tags, owner: [1, 2], f"{owner}@unit": "us"}))


@pytest.mark.parametrize(
    "others",
    [
        {"laser/time_unit": "us"},
        {"meta/gate/unit": "us"},
        {"meta/unit": "ms", "meta/exposure": 5},
        {"unit": "ps", "resolution": 4e-12},
    ],
)
def test_a_unit_that_may_be_of_something_else_is_asked_for(hdf5, tags, picoseconds, others):
    path = hdf5({"run/timestamps": tags} | others)
    with pytest.raises(ps.InputError, match="give --unit"):
        picoseconds(path)
    assert picoseconds(path, unit="ns") == (1000 * tags).tolist()


def test_reversed_nanotimes_are_not_added(hdf5, tags, picoseconds):
    specs = {"tcspc_unit": 16e-12, "time_reversed": True}
    specs = {f"photon_data/nanotimes_specs/{name}": value for name, value in specs.items()}
    with pytest.warns(ps.PhotonsyncWarning, match="reversed"):
        assert picoseconds(hdf5(photon_hdf5(tags, tags % 700) | specs)) == (12_500 * tags).tolist()


def test_nanotimes_of_a_becker_and_hickl_card_are_not_added(hdf5, tags, picoseconds):
    made = {"provenance/software": "Becker & Hickl SPCM", "setup/laser_repetition_rates": [8e7]}
    made["photon_data/nanotimes_specs/tcspc_unit"] = 16e-12
    with pytest.warns(ps.PhotonsyncWarning, match="need not be the laser's"):
        assert picoseconds(hdf5(photon_hdf5(tags, tags % 700) | made)) == (12_500 * tags).tolist()


def test_each_detectors_offset_is_taken_off(hdf5, tags, picoseconds):
    late = np.arange(500) % 2
    content = photon_hdf5(tags, tags % 500 + 200 * late) | {"photon_data/detectors": 4 + late}
    content |= {"setup/detectors/id": [5, 4], "setup/detectors/tcspc_offset": [200, 0]}
    path = hdf5(content | {"photon_data/nanotimes_specs/tcspc_unit": 16e-12})
    assert picoseconds(path) == (12_500 * tags + tags % 500 * 16).tolist()
    assert ps.read_capture(path).resolution == 16


def test_detectors_that_are_pixels(hdf5, tags):
    content = photon_hdf5(tags, 0) | {"photon_data/detectors": np.c_[tags % 2, tags % 3]}
    del content["photon_data/nanotimes"]
    found = ps.read_capture(hdf5(content)).read()
    assert found.channels.tolist() == (3 * (tags % 2) + tags % 3).tolist()


def test_a_detector_on_a_converted_sync_input(hdf5, tags, follow):
    content = photon_hdf5(tags, 0) | {"photon_data/detectors": tags % 2 * 64}
    content["photon_data/measurement_specs/detectors_specs/non_photon_id1"] = [64]
    del content["photon_data/nanotimes"]
    _, second = follow(hdf5(content), complaint="at random", advice="--channel")
    assert (second.json["events"], second.json["channels"], second.err) == (500, [0, 64], "")


@pytest.mark.parametrize("block", [0, 512, 8192])
def test_a_named_type_and_a_user_block(tmp_path, tags, picoseconds, block):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=block) as file:
        file["tag_type"], file["time_ps"] = np.dtype("i8"), tags
    assert picoseconds(tmp_path / "a.h5") == tags.tolist()


def test_the_start_of_a_converted_tdms_channel(hdf5):
    content = {"PMT": 0.1 * (np.arange(600) % 200 // 4 == 9), "PMT@unit_string": "V"}
    info = ps.describe_capture(
        hdf5(content | {"PMT@wf_increment": 1e-9, "PMT@wf_start_offset": 5e-6})
    )
    assert (info.first_ps, info.events) == (5_000_000, 3)


def test_a_vast_sparse_matrix_beside_the_capture(tmp_path, tags, picoseconds):
    scipy.io.savemat(tmp_path / "a.mat", {"time_ps": tags, "mask": scipy.sparse.eye(200_000)})
    assert picoseconds(tmp_path / "a.mat") == tags.tolist()


def test_tags_in_cells_are_not_passed_over(tmp_path, tags, picoseconds):
    cells = np.array([tags[:200], tags[200:]], object)
    scipy.io.savemat(tmp_path / "a.mat", {"time_ps": cells, "trigger_ps": [3, 5, 9]})
    with pytest.raises(ps.InputError, match=r"cell 2/time_ps.*--column"):
        picoseconds(tmp_path / "a.mat")
    assert picoseconds(tmp_path / "a.mat", column=2) == tags[200:].tolist()


@pytest.mark.parametrize(("place", "value"), [(184, 0), (184, 99), (145, 8)])
def test_damage_that_crashes_scipy_gets_a_message(tmp_path, save, tags, place, value):
    scipy.io.savemat(tmp_path / "a.mat", {"time_ps": tags})
    damaged = bytearray((tmp_path / "a.mat").read_bytes())
    damaged[place] = value
    with pytest.raises(ps.InputError, match="not a whole MATLAB file"):
        ps.read_capture(save(bytes(damaged)))


def test_an_offset_that_is_not_applied(hdf5, tags):
    with pytest.warns(ps.PhotonsyncWarning, match="offset '7', which is not applied"):
        ps.read_capture(hdf5({"time": tags, "time@unit": "ps", "time@offset": 7}))


def test_a_scale_on_counts_is_not_ignored_in_silence(hdf5, counts):
    with pytest.warns(ps.PhotonsyncWarning, match="scale_factor '4', which is not applied"):
        ps.read_capture(hdf5({"counts": counts, "counts@scale_factor": 4}))
    ps.read_capture(hdf5({"counts": counts, "counts@scale_factor": 1.0}))


def test_a_down_counter_is_not_taken_for_counts_in_silence(hdf5, counts):
    with pytest.warns(ps.PhotonsyncWarning, match="only ever falls"):
        ps.read_capture(hdf5({"counts": 10**6 - counts.astype(int).cumsum()})).read()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_a_sparse_archive_is_named(tmp_path, counts, layout):
    scipy.sparse.save_npz(
        tmp_path / "run.npz", scipy.sparse.csr_matrix(counts[None]).asformat(layout)
    )
    with pytest.raises(ps.InputError, match="sparse format"):
        ps.read_capture(tmp_path / "run.npz")
