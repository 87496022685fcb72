"""HDF5 files, through h5py: Photon-HDF5, MATLAB 7.3, and plain named arrays."""

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from photonsync._files.formats import arrays
from photonsync._files.source import Source
from photonsync._files.syncs import warn_if_random
from photonsync._files.table import SAMPLE_ROWS, Block, Request, Table, tagger_table
from photonsync._support import units
from photonsync._support.errors import InputError
from photonsync._support.units import show_time

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PHCONVERT_SYNC = 64  # the detector that stands for the sync input of a file in T2 mode
_PICOSECOND = units.SECONDS["ps"]
_UNIT = re.compile(r"(?i)units?")


def has_user_block(source: Source) -> bool:
    """Whether HDF5 data begins after a block of other bytes, whose size is a power of two."""
    with source.look() as stream:
        start = b"" if source.live else stream.peek((1 << 16) + 8)
    return any(start.startswith(SIGNATURE, 1 << power) for power in range(9, 17))


def open_hdf5(source: Source) -> Table:
    """The photons of a Photon-HDF5 file, or else every array of numbers."""
    vectors: list[arrays.Vector] = []
    scalars: dict[str, Any] = {}

    stored: list[str] = []
    sparse: list[str] = []

    def note_attributes(name: str, item: Any) -> None:
        for key in item.attrs:
            with contextlib.suppress(OSError, TypeError):  # a type that h5py does not know
                if np.size(value := item.attrs[key]) == 1:
                    scalars[f"{name}/{key}".removeprefix("/")] = value

    def visit(name: str, item: Any) -> None:
        if name.startswith(("#", *sparse)):  # MATLAB's own bookkeeping
            return
        matlab_class = arrays.as_text(item.attrs.get("MATLAB_class", "double"))
        if "MATLAB_sparse" in item.attrs:
            sparse.append(f"{name}/")
            vectors.extend(arrays.dense(source, name, _sparse_matrix(item)))
        elif not hasattr(item, "shape"):  # a group, or a named type
            note_attributes(name, item)
            return
        elif not item.size or "MATLAB_empty" in item.attrs:
            pass
        elif matlab_class == "char" and item.size < 4096:
            scalars[name] = item[()].astype("<u2").tobytes().decode("utf-16-le", "replace")
        elif not re.fullmatch(r"double|single|u?int\d+|logical", matlab_class):
            pass  # an object, such as a string, a datetime or a table, is only a handle
        elif item.size == 1:
            own = (arrays.as_text(item.attrs[key]) for key in item.attrs if _UNIT.fullmatch(key))
            scalars[name] = " ".join([arrays.as_text(item[()]), *own])
        else:
            note_attributes(name, item)
            reopen = functools.partial(_opened, source, name)
            vectors.extend(arrays.sliced_vectors(name, item, reopen))
        stored.append(name)

    with source.look() as stream:
        start = stream.peek(6)
    with _opened(source) as file:
        spots = [name for name in file if re.fullmatch(r"photon_data\d{0,3}", name)]
        if spots:
            return _photon_table(source, file, spots)
        note_attributes("", file)
        file.visititems(visit)
        format_name = "MATLAB 7.3" if start.startswith(b"MATLAB") else "HDF5"
    return arrays.vector_table(source, format_name, vectors, scalars, stored)


def _sparse_matrix(group: Any) -> Any:
    """MATLAB keeps the values that are not 0, their rows, and where each column begins."""
    from scipy.sparse import csc_array

    values, rows, starts = (np.ravel(group.get(name, [])) for name in ("data", "ir", "jc"))
    shape = int(np.ravel(group.attrs["MATLAB_sparse"])[0]), len(starts) - 1
    return csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)


@contextlib.contextmanager
def _opened(source: Source, name: str = "/") -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{source.name} is an HDF5 file, which needs h5py; pip install 'photonsync[hdf5]'"
        ) from None
    with contextlib.suppress(ImportError):
        import hdf5plugin  # noqa: F401  # it registers Blosc, LZ4, Zstandard and other filters
    try:
        with h5py.File(source.plain_path("HDF5 data"), "r") as file:
            yield file[name]
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        if re.search(r"plugin|filter.*not (registered|available)|can't open directory", str(error)):
            raise InputError(
                f"{source.name} is compressed with an HDF5 filter that is not installed; "
                "pip install hdf5plugin, which has the common ones"
            ) from error
        raise InputError(
            f"{source.name} is a damaged, cut-off or incomplete HDF5 file ({error}); "
            "copy or save it again"
        ) from error


def _seconds(source: Source, group: Any, name: str) -> Fraction:
    if name not in group:
        raise InputError(f"{source.name} lacks {group.name}/{name}; convert it again")
    return units.exact(f"{name} in {source.name}", float(arrays.as_text(group[name][()])))


def _photon_table(source: Source, file: Any, spots: Sequence[str]) -> Table:
    """With several spots, each is a channel. Nanotimes are added to the timestamps."""
    periods = {
        spot: _seconds(source, file[spot], "timestamps_specs/timestamps_unit") for spot in spots
    }
    for spot in spots:
        _check_photon_data(source, file[spot])
    fine = {spot for spot in spots if _has_delays(source, file[spot], periods[spot])}
    tick = _PICOSECOND if fine or len(set(periods.values())) > 1 else periods[spots[0]]
    total = sum(len(file[spot]["timestamps"]) for spot in spots)

    def read(requests: Sequence[Request]) -> Iterator[Block]:
        passed, wanted = 0, requests[-1].wanted
        for spot in spots:
            with _opened(source, spot) as group:
                for begin in range(0, len(group["timestamps"]), arrays.BLOCK_ROWS):
                    rows = slice(begin, begin + arrays.BLOCK_ROWS)
                    times = group["timestamps"][rows]
                    channels, delays = _detectors(group, rows), 0.0
                    if spot in fine:
                        delays = _delays(source, group, rows)
                    times = _rescaled(times, periods[spot] / tick, delays)
                    others = sorted(set(_other_events(group)) - set(wanted))
                    photons = np.flatnonzero(~np.isin(channels, others))
                    if _PHCONVERT_SYNC in others and not (wanted or begin):
                        named = ",".join(map(str, np.union1d(channels[photons], [_PHCONVERT_SYNC])))
                        syncs = times[channels == _PHCONVERT_SYNC]
                        warn_if_random(source, syncs, "the sync input", named)
                    source.left_out["markers and syncs"] += len(times) - len(photons)
                    if len(spots) > 1:
                        channels[:] = int(spot.removeprefix("photon_data") or 0)
                    passed += len(times)
                    chosen = [(times, channels)[each.column.index][photons] for each in requests]
                    if len(photons):
                        yield Block(chosen, photons + begin + 1, passed / total)

    unread = [
        f"{spot}/{name}"
        for spot in spots
        for name, item in file[spot].items()
        if hasattr(item, "dtype") and name not in ("timestamps", "detectors")
        if name != "nanotimes" or spot not in fine
    ]
    traits = {"interleaved": len(spots) == 1, "unread": unread}
    if (
        spots[0] in fine
        and (widths := _bin_ps(source, file[spots[0]], _detectors(file[spots[0]], slice(1)))).size
    ):
        traits["delay_bins"] = periods[spots[0]], Fraction(f"{widths[0]:.9g}") * _PICOSECOND
    return tagger_table(source, "Photon-HDF5", "photon", tick, read, **traits)


def _has_delays(source: Source, group: Any, period: Fraction) -> bool:
    """Nanotimes count from a laser pulse, and so from the timestamp only if that counts pulses."""
    if "nanotimes" not in group:
        return False
    own = group.get("measurement_specs/laser_repetition_rate")
    stored = group.file.get("setup/laser_repetition_rates", []) if own is None else own
    rates = [rate for rate in np.ravel(stored).astype(float) if rate > 0]
    counts_pulses = any(abs(rate * period - 1) <= 0.01 for rate in rates)
    if not rates:  # then only nanotimes that outlast a tick show it
        delays = _delays(source, group, slice(SAMPLE_ROWS))
        late = delays > 1.05e12 * float(period)
        counts_pulses = int(late.sum()) <= len(delays) / 20
    fault = "" if counts_pulses else "the timestamps do not count laser pulses"
    made_by = arrays.as_text(group.file.get("provenance/software", np.array(""))[()])
    if "becker" in made_by.lower() or "user/becker_hickl" in group.file:
        # There the rate is only the inverse of the converter's range.
        fault = "a Becker & Hickl card's clock need not be the laser's"
    if np.any(group.get("nanotimes_specs/time_reversed", np.False_)[()]):
        fault = "time is reversed"
    if fault:
        source.warn(
            f"{source.name}: {fault}, so the nanotimes cannot be added to the timestamps; times "
            f"are good to {show_time(period)}"
        )
    return not fault


def _numbered(group: Any, detectors: Any) -> Any:
    """A detector may be a tuple, such as a pixel's row and column. It then has its rank."""
    if np.ndim(detectors) < 2:
        return np.ravel(detectors).astype(np.int64)
    known = np.unique(group.file.get("setup/detectors/id", group["detectors"])[()], axis=0)
    pixels, index = np.unique(detectors, axis=0, return_inverse=True)
    return np.array([known.tolist().index(each) for each in pixels.tolist()])[index.ravel()]


def _detectors(group: Any, rows: slice) -> Any:
    if "detectors" not in group:
        return np.zeros(len(group["timestamps"][rows]), np.int64)
    return _numbered(group, group["detectors"][rows])


def _of_each(group: Any, name: str, detectors: Any) -> Any:
    """A setting of each photon's detector."""
    setup = group.file["setup/detectors"]
    values = np.ravel(setup[name]).tolist()
    numbers = _numbered(group, setup["id"][()]).tolist() if "id" in setup else range(len(values))
    known = dict.fromkeys(_other_events(group), 0) | dict(zip(numbers, values, strict=True))
    present, index = np.unique(detectors, return_inverse=True)
    return np.array([known[number] for number in present.tolist()])[index]


def _delays(source: Source, group: Any, rows: slice) -> Any:
    """The nanotimes in picoseconds, less each detector's offset."""
    bins, detectors = group["nanotimes"][rows].astype(np.float64), _detectors(group, rows)
    if "setup/detectors/tcspc_offset" in group.file:
        bins -= _of_each(group, "tcspc_offset", detectors)
    return bins * _bin_ps(source, group, detectors)


def _bin_ps(source: Source, group: Any, detectors: Any) -> Any:
    """The picoseconds in a bin of the nanotimes, which may differ between detectors."""
    names = ("tcspc_unit", "tcspc_units")
    own = [name for name in names if f"nanotimes_specs/{name}" in group]
    each = [name for name in names if f"setup/detectors/{name}" in group.file]
    if each and not own:
        return 1e12 * _of_each(group, each[0], detectors)
    width = _seconds(source, group, f"nanotimes_specs/{(own or names)[0]}")
    return np.full(len(detectors), float(width / _PICOSECOND))


def _rescaled(times: Any, ratio: Fraction, delays: Any) -> Any:
    if ratio == 1 and np.isscalar(delays) and times.max() < 2**63:
        return times.astype(np.int64)
    return arrays.scaled(times, ratio, delays)


def _check_photon_data(source: Source, group: Any) -> None:
    shape = group["timestamps"].shape
    for name in {"timestamps", "detectors", "nanotimes"} & set(group):
        data = group[name]
        if (
            data.dtype.kind not in "iu"
            or data.shape[: 1 if name == "detectors" else None] != shape
            or len(shape) != 1
        ):
            raise InputError(
                f"{source.name}: {data.name} is {data.dtype} of shape {data.shape}, but must hold "
                "one integer for each timestamp; convert it again"
            )


def _other_events(group: Any) -> list[int]:
    """The detector numbers that stand for markers and syncs."""
    specs = group.get("measurement_specs/detectors_specs", {})
    listed = (specs[name][()] for name in specs if name.startswith("non_photon_"))
    return [int(number) for numbers in listed for number in np.ravel(numbers)]
