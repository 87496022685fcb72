"""PicoQuant's PTU files and the older PT2, PT3, HT2 and HT3. ptufile decodes the records."""

import io
import logging
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync._files.formats.arrays import BLOCK_ROWS, scaled
from photonsync._files.source import Source, Stream
from photonsync._files.syncs import warn_if_random
from photonsync._files.table import SYNC, SYNC_RECORDS, Block, Request, Table, tagger_table
from photonsync._support import units
from photonsync._support.errors import InputError

_PICOSECOND = units.SECONDS["ps"]
_SIGNATURE = b"PQTTTR\0\0"
_LONGEST_HEADER = 1 << 25
_PICOHARP = (0x00010203, 0x00010303)
_HYDRAHARP_V1_T2 = 0x00010204
_SPECIAL = 0x80000000  # in every other record type: an overflow, a marker or a sync
_OVERFLOW = 0xFE000000
_FIRST_MARKER = _SPECIAL + (1 << 25)  # in T2 mode, special records below it are the sync input's
_T2_PERIOD = 1 << 25


def open_ptu(source: Source) -> Table:
    """The photons in a PTU file. T3 times are given in picoseconds."""
    try:
        ptu, offset = _read_header(source)
        record_type = ptu.tags["TTResultFormat_TTTRRecType"]
        period = units.exact("the global resolution", ptu.global_resolution)
        fine = units.exact("the resolution", ptu.tcspc_resolution) if ptu.is_t3 else Fraction(0)
        stated = int(ptu.tags.get("TTResult_NumberOfRecords", 0))
        ptu.decode_records(np.zeros(1, np.uint32))
    except (ValueError, KeyError, TypeError, ArithmeticError, NameError, struct.error) as error:
        raise InputError(
            f"{source.name} has a damaged or cut-off PicoQuant header ({str(error)[:100]}); "
            "copy it again"
        ) from error

    has_sync = not ptu.is_t3
    picoharp = record_type in _PICOHARP  # whose sync input is its channel 0

    def read(requests: Sequence[Request]) -> Iterator[Block]:
        wanted = requests[-1].wanted
        found, overflows, rest = 0, 0, b""
        with source.open() as stream:
            stream.skip(offset)
            while data := stream.read1(4 * BLOCK_ROWS):
                data = rest + data
                records = np.frombuffer(data, "<u4", len(data) // 4).astype(np.uint32)
                rest = data[4 * len(records) :]
                decoded, times, passed = _decode(ptu, records, record_type)
                if overflows + passed > 2**62:
                    raise InputError(
                        f"{source.name} has more overflows after record {found:,} than any "
                        "recording could; it is damaged, so copy it again"
                    )
                # The records themselves tell photons: ptufile gives a T2 sync as one on channel 0.
                limit = _FIRST_MARKER if SYNC in wanted else _SPECIAL
                channels = decoded["channel"][:-1]
                photons = np.flatnonzero(channels >= 0 if picoharp else records < limit)
                if not picoharp and len(photons) < len(records):
                    others = np.flatnonzero(records - np.uint32(limit) < _OVERFLOW - limit)
                    syncs = others[records[others] < _FIRST_MARKER * has_sync]
                    source.left_out[SYNC_RECORDS] += len(syncs)
                    source.left_out["markers"] += len(others) - len(syncs)
                    if not wanted:
                        warn_if_random(source, times[syncs], "the sync input", "sync,0")
                channels = channels[photons]
                if SYNC in wanted:
                    on_sync = channels == 0 if picoharp else records[photons] >= _SPECIAL
                    channels = np.where(on_sync, np.int64(SYNC), channels)
                times = times[photons] + overflows
                if ptu.is_t3:
                    delays = decoded["dtime"][photons] * float(fine / _PICOSECOND)
                    times = scaled(times, period / _PICOSECOND, delays)
                columns = times, channels
                if len(photons):
                    chosen = [columns[request.column.index] for request in requests]
                    yield Block(chosen, photons + (found + 1), stream.done)
                found, overflows = found + len(records), overflows + passed
        if found != stated or rest:
            source.warn(
                f"{source.name} should hold {stated:,} records by its header, but holds {found:,} "
                f"whole ones{' and is cut off inside the next' if rest else ''}; reading those"
            )

    mode, tick = ("T3", _PICOSECOND) if ptu.is_t3 else ("T2", period)
    traits = {
        "interleaved": True,
        "has_sync": has_sync,
        "delay_bins": (period, fine) if fine else None,
    }
    return tagger_table(source, f"PicoQuant {mode}", "record", tick, read, **traits)


def _read_header(source: Source) -> tuple[Any, int]:
    """The header as ptufile has read it, and where the records begin."""
    import ptufile

    with source.look() as stream:
        header = stream.peek(48)
        older = None if header.startswith(_SIGNATURE) else _older_header(stream)
        header = older[0] if older else header
        while (end := header.find(b"Header_End\0")) < 0 or len(header) < end + 48:
            if stream.ended or len(header) > _LONGEST_HEADER:
                raise ValueError("it has no end")
            header = stream.peek(len(header) + 1, 2 * len(header) + 4096)
    # ptufile logs quirks of descriptive tags, which have no bearing on the records.
    logger = logging.getLogger("ptufile")
    disabled, logger.disabled = logger.disabled, True
    try:
        ptu = ptufile.PtuFile(io.BytesIO(header[: end + 48]))
    finally:
        logger.disabled = disabled
    if ptu.record_offset != end + 48:
        raise ValueError("a tag has an unknown type")
    return ptu, older[1] if older else end + 48


def _older_header(stream: Stream) -> tuple[bytes, int]:
    """A PTU header with the fields of an older one, whose records are alike, and its length."""
    data = stream.peek(1024)
    if data.startswith(b"PicoHarp"):
        mode, nanoseconds, rate, records, image = struct.unpack_from("<348xi232xf116xi12xii", data)
        kind, picoseconds, size = 0x00010003, float(f"{1000 * nanoseconds:.6g}"), 728
    else:
        mode, picoseconds, inputs = struct.unpack_from("<340xi8xd304xI", data)
        size = 720 + 20 * min(inputs, 64)
        rate, image, records = struct.unpack_from("<i8xiq", stream.peek(size), size - 24)
        kind = 0x00010004 if data[16:19] == b"1.0" else 0x01010004
    if mode not in (2, 3):
        raise ValueError("it holds histograms, and no records of T2 or T3 mode")
    t2_tick = 4e-12 if kind == 0x00010003 else 1e-12
    tags = {
        "Measurement_Mode": mode,
        "TTResultFormat_TTTRRecType": kind | mode << 8,
        "TTResultFormat_BitsPerRecord": 32,
        "MeasDesc_GlobalResolution": 1 / rate if mode == 3 else t2_tick,
        "MeasDesc_Resolution": picoseconds / 1e12,
        "TTResult_NumberOfRecords": records,
        "Header_End": 0,
    }
    header = _SIGNATURE + b"1.0.00\0\0"
    for name, value in tags.items():
        code, form = (0x20000008, "d") if isinstance(value, float) else (0x10000008, "q")
        header += struct.pack(f"<32siI{form}", name.encode(), -1, code, value)
    return header, size + 4 * image


def _decode(
    ptu: Any, records: NDArray[np.uint32], record_type: int
) -> tuple[NDArray[Any], NDArray[np.int64], int]:
    """The decoded records, their times from the start of the block, and its overflows in ticks.

    A record of time zero is added at the end, whose decoded time is the sum of the overflows.
    """
    padded = np.append(records, np.uint32(0))
    skipped = None
    if not ptu.is_t3 and record_type not in (*_PICOHARP, _HYDRAHARP_V1_T2):
        # ptufile multiplies an overflow count in 32 bits, which fails after 4.3 ms of darkness.
        long = np.flatnonzero(padded >= _OVERFLOW + 128)
        if len(long):
            skipped = np.zeros(len(padded), np.int64)
            skipped[long] = (padded[long].astype(np.int64) - _OVERFLOW - 1) * _T2_PERIOD
            padded[long] = _OVERFLOW + 1
    decoded = ptu.decode_records(padded)
    times = decoded["time"].view(np.int64)
    if skipped is None:
        return decoded, times, int(times[-1])
    return decoded, times + np.cumsum(skipped), int(times[-1]) + sum(skipped[long].tolist())
