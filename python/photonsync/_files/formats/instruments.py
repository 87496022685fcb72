"""Instruments' own files, each through a library of the `instruments` extra."""

import contextlib
import dataclasses
import functools
import io
import itertools
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from photonsync._files.formats import arrays, libraries
from photonsync._files.source import Source
from photonsync._files.table import SAMPLE_ROWS, Block, Request, Table, tagger_table
from photonsync._support import checks, units
from photonsync._support.errors import InputError

_VCD_ROWS = 1 << 14


def open_scope(source: Source) -> Table:
    """The traces in an oscilloscope's binary file, each with its step and start."""
    with libraries.reading(source, "scope", "RigolWFM"):
        traces, frames = libraries.in_child(_load_scope, source.plain_path("a scope's record"))
    if frames > 1:
        source.warn(f"{source.name} holds {frames} segments, but only the first is read")
    vectors, scalars = [], dict[str, Any]()
    for name, (samples, step, start) in traces.items():
        vectors += arrays.dense(source, name, samples)
        # Many headers hold the step in 32 bits, as 9.9999997e-10 for 1 ns.
        step = np.float32(step) if float(np.float32(step)) == step else step
        scalars |= {f"{name}/xincrement": step, f"{name}/x0": start, f"{name}/yunit": "V"}
    return arrays.vector_table(source, "oscilloscope", vectors, scalars)


def _load_scope(path: str) -> tuple[dict[str, Any], int]:
    from RigolWFM.wfm import Wfm

    record = Wfm.from_file(path)
    traces = {
        f"CH{each.channel_number}": (each.volts, each.seconds_per_point, each.times[0])
        for each in record.channels
    }
    for name, levels in record.logic_channels.items():
        traces[name] = levels, record.logic_seconds_per_point, record.logic_times[0]
    return traces, record.frame_count


def open_tdms(source: Source) -> Table:
    """The channels in a LabVIEW TDMS file. Its properties give their units and time base."""

    @contextlib.contextmanager
    def opened() -> Iterator[Any]:
        with libraries.reading(source, "TDMS", "nptdms"):
            from nptdms import TdmsFile

            # Given a path, npTDMS would trust an index file that lies beside it.
            with open(source.plain_path("TDMS data"), "rb") as data, TdmsFile.open(data) as file:
                yield file

    def read(group: str, name: str, rows: int) -> Iterator[Any]:
        with opened() as file:
            channel = file[group][name]
            yield from (channel.read_data(row, rows) for row in range(0, len(channel), rows))

    vectors, scalars, stored = [], dict[str, Any](), []
    with opened() as file:
        if file.file_status.incomplete_final_segment:
            source.warn(f"{source.name} is cut off inside its last segment; reading what is whole")
        scalars |= file.properties
        for group in file.groups():
            scalars |= {f"{group.name}/{key}": value for key, value in group.properties.items()}
            for channel in group.channels():
                stored.append(path := f"{group.name}/{channel.name}")
                scalars |= {f"{path}/{key}": value for key, value in channel.properties.items()}
                if len(channel) and arrays.holds_numbers(channel.dtype):
                    reader = functools.partial(read, group.name, channel.name)
                    vectors.append(arrays.Vector(path, len(channel), reader))
    return arrays.vector_table(source, "TDMS", vectors, scalars, stored)


def open_spc(source: Source) -> Table:
    """The photons in a Becker & Hickl FIFO file, by their macro times."""
    with libraries.reading(source, "SPC", "tttrlib"):
        path = source.plain_path("SPC records")
        times, channels, seconds = libraries.in_child(_load_spc, path)
    if os.path.getsize(path) % 4:
        source.warn(f"{source.name} is cut off inside its last record, which is left out")
    tick = units.exact(f"the macro time clock of {source.name}", float(f"{seconds:.9g}"))

    def read(requests: Sequence[Request]) -> Iterator[Block]:
        for begin in range(0, len(times), arrays.BLOCK_ROWS):
            places = range(begin + 1, min(begin + arrays.BLOCK_ROWS, len(times)) + 1)
            chosen = [(times, channels)[each.column.index][begin : places[-1]] for each in requests]
            yield Block([each.astype(np.int64) for each in chosen], places, places[-1] / len(times))

    # The file does not say whether its clock is the laser's, from which micro times count.
    traits = {"interleaved": True, "unread": ["micro times"]}
    return tagger_table(source, "Becker & Hickl SPC", "photon", tick, read, **traits)


def _load_spc(path: str) -> tuple[Any, Any, float]:
    import tttrlib

    # The first record is flagged as invalid, and holds the clock in units of 0.1 ns. The QC cards
    # give it in femtoseconds, which would be read as a clock slower than 1 MHz.
    (first,) = np.fromfile(path, "<u4", 1)
    if not first >> 31 or first & 0xFFFFFF > 10_000:
        raise InputError(
            f"{path} is not from a card of the SPC-130, 150, 160, 180 or 830 families; convert it "
            "to Photon-HDF5 with phconvert"
        )
    checks.fits_in_memory(8 * os.path.getsize(path), f"loading {path}", "split it")
    file = tttrlib.TTTR(path, "SPC-130")
    photons = file.event_types == 0
    columns = file.macro_times[photons], file.routing_channels[photons]
    return *columns, file.header.macro_time_resolution


def open_vcd(source: Source) -> Table:
    """The wires in a value change dump, as a list of edges. An unknown level is low."""
    source.plain_path("a value change dump")
    wires: dict[str, str] = {}
    header: dict[str, str] = {}

    def rows() -> Iterator[tuple[int, ...]]:
        with libraries.reading(source, "VCD", "vcd"), source.open() as stream:
            from vcd.reader import TokenKind, tokenize

            stream.skip(stream.peek(4096).index(b"$"))  # sigrok writes a line of its own first
            time, levels = 0, dict[str, int]()
            earlier: tuple[int, ...] | None = None  # until a level is known
            for token in tokenize(io.BufferedReader(stream)):
                data: Any = token.data
                if token.kind is TokenKind.TIMESCALE:
                    header["unit"] = f"{data.magnitude}{data.unit.value}"
                elif token.kind is TokenKind.VAR and data.size == 1:
                    wires[data.id_code], levels[data.id_code] = data.ref_str, 0
                elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                    if data.id_code in levels:
                        levels[data.id_code] = int(data.value in (1, "1"))
                        earlier = earlier or ()
                elif token.kind is TokenKind.CHANGE_TIME:
                    if earlier is not None and earlier != (earlier := tuple(levels.values())):
                        yield time, *earlier
                    time = data
            yield time, *levels.values()

    sample = np.array(list(itertools.islice(rows(), SAMPLE_ROWS))).T
    if not wires:
        raise InputError(f"{source.name} has no wire of one bit; dump the signal as one")
    columns = [arrays.sample_column(0, f"time ({header.get('unit', 'ticks')})", sample[0])]
    for index, name in enumerate(wires.values(), 1):
        column = arrays.sample_column(index, name, sample[index])
        heading = dataclasses.replace(column.heading, role=None, unit=None)
        columns.append(dataclasses.replace(column, heading=heading))

    def chunks(indices: Sequence[int]) -> arrays.Chunks:
        remaining = rows()
        while block := list(itertools.islice(remaining, _VCD_ROWS)):
            yield list(np.array(block).T[list(indices)]), None

    return arrays.array_table(source, "VCD", columns, chunks, lists_edges=True)
