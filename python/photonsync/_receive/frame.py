"""One frame, as the receiver reports it."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from photonsync import _core
from photonsync._receive.timebase import Converter
from photonsync._support.tables import Table
from photonsync._values.modulation import Modulation
from photonsync._values.result import Result, plain


def payload_shapes(scheme: Modulation, symbols: int) -> dict[str, tuple[int, ...]]:
    """The arrays that a frame has for a payload of so many symbols."""
    bits = symbols * scheme.bits
    shapes: dict[str, tuple[int, ...]] = {"payload": (symbols,), "llr": (bits,), "bits": (bits,)}
    if scheme.is_on_off:
        return shapes
    return shapes | {"symbols": (symbols,), "slot_llr": (symbols, scheme.order)}


def _empty(dtype: DTypeLike) -> Callable[[], NDArray[Any]]:
    return lambda: np.empty(0, dtype)


@dataclass(frozen=True, eq=False)
class Frame(Result):
    """One frame.

    `start` is the leading boundary of the preamble, in symbols from time 0 of the capture's clock,
    or from the first count, and `std` is its standard deviation. `start_ps` is the same instant in
    picoseconds, exact on any clock, or None if the time base is unknown. The start is also `offset`
    symbols after bin or tick `reference` of the input. On a clock that began long ago, `start_rest`
    is the part of the start that a float cannot hold, and `exact_start` has every digit. `signal`
    and `background` are the frame's own rates, before dead time. `mismatches` counts the preamble's
    symbols that the light surely contradicts: 0 for nearly every true frame.

    `clock_ppm` is how much longer the frame's symbols are than the symbol rate says, in parts per
    million, and `clock_ppm_std` is its standard deviation. Both are None if it was not measured.

    For each symbol of the payload that was recorded, `payload` holds its photons, `llr` the soft
    bit ln P(0)/P(1), and `bits` the likelier bit. If `clock_lost` is true, the symbol boundaries
    were lost on the way and the bits may have slipped. `clock_phase` is how many symbols later the
    boundaries lie than a clock without error would put them, at evenly spaced places from the
    beginning of the payload to its end. `overflow` is how many more symbols the payload had than
    the frame could hold; see `Detector`.

    With pulse position or Manchester, `llr` and `bits` have an entry for each bit of a symbol.
    `symbols` holds the likeliest slot of each, and `slot_llr[n, m]` is ln P(light | dark)/P(light |
    pulse) for signal slot m of symbol n. `background` is the photons in a slot.
    """

    start: float
    start_ps: int | None
    std: float
    signal: float
    background: float
    score: float
    payload: NDArray[np.int64] = field(default_factory=_empty(np.int64), repr=False)
    reference: int = field(default=0, repr=False)
    offset: float = field(default=0.0, repr=False)
    clock_ppm: float | None = None
    clock_ppm_std: float | None = None
    clock_lost: bool = False
    llr: NDArray[np.float32] = field(default_factory=_empty(np.float32), repr=False)
    bits: NDArray[np.uint8] = field(default_factory=_empty(np.uint8), repr=False)
    clock_phase: NDArray[np.float32] = field(default_factory=_empty(np.float32), repr=False)
    start_rest: float = field(default=0.0, repr=False)
    mismatches: int = 0
    overflow: int = field(default=0, repr=False)
    symbols: NDArray[np.uint8] = field(default_factory=_empty(np.uint8), repr=False)
    slot_llr: NDArray[np.float32] = field(default_factory=_empty(np.float32), repr=False)

    @property
    def _arrays(self) -> list[str]:
        names = ("payload", "llr", "bits", "symbols", "slot_llr")
        return [name for name in names if getattr(self, name).size]

    @property
    def exact_start(self) -> Decimal:
        """The start with the digits that are printed and saved, which a float may lack."""
        if not self.start_rest:
            return Decimal(repr(self.start))
        return Decimal(f"{round((Fraction(self.start) + Fraction(self.start_rest)) * 10**9)}e-9")

    def to_dict(self) -> dict[str, Any]:
        """The fields as the plain values that `--json` prints, with the payload if there is one."""
        return super().to_dict() | {name: getattr(self, name).tolist() for name in self._arrays}

    def to_json(self) -> str:
        """`to_dict` as one line of JSON, with every digit of the start."""
        # A JSON number may have more digits than a float, but the json module cannot write them.
        fields = {name: getattr(self, name) for name in _SCALARS}
        if not all(math.isfinite(value or 0) for value in fields.values()):
            fields = plain(fields)
        parts = [f'"start": {self.exact_start}', json.dumps(fields, allow_nan=False)[1:-1]]
        parts += [f'"{name}": {_json_array(getattr(self, name))}' for name in self._arrays]
        return f"{{{', '.join(parts)}}}"

    def _cell(self, name: str, value: Any) -> str | None:
        if name == "clock_lost":
            return "yes" if value else None
        return super()._cell(name, self.exact_start if name == "start" else value)

    def _tables(self) -> list[Table]:
        (table,) = super()._tables()
        names = [name for name in self._arrays if name != "slot_llr"]
        return [
            Table([*table.rows, *((n, self._cell(n, getattr(self, n).tolist())) for n in names)])
        ]

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Frame) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.start, self.start_ps))


def _json_array(values: NDArray[Any]) -> str:
    if values.ndim > 1:
        return f"[{', '.join(map(_json_array, values))}]"
    return f"[{_core.files.joined(values, ', ')}]"


@dataclass(frozen=True, eq=False)
class BitBlock(Result):
    """Soft bits in a row, from one payload.

    `frame` counts the frames from 0, and `offset` is how many bits of that payload came before.
    """

    frame: int
    offset: int
    llr: NDArray[np.float32]

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The likelier bits."""
        return (self.llr < 0).view(np.uint8)


_SCALARS = [each.name for each in dataclasses.fields(Frame) if each.repr and each.name != "start"]

# A frame from the core, or from an older pickle, finds the fields that it lacks in the class.
for _field in dataclasses.fields(Frame):
    if _field.default_factory is not dataclasses.MISSING:
        setattr(Frame, _field.name, _field.default_factory())


def symbol_rows(
    frames: Sequence[Frame], name: str, payload: int, scheme: Modulation
) -> NDArray[Any]:
    """One of the payload's arrays as a row for each frame, with 0 for a symbol not recorded."""
    width = max([payload, *(frame.payload.size for frame in frames)])
    rows = np.zeros(
        (len(frames), *payload_shapes(scheme, width).get(name, (0,))), getattr(Frame, name).dtype
    )
    for row, frame in zip(rows, frames, strict=True):
        values = getattr(frame, name)
        row[: len(values)] = values if len(values) else 0
    return rows


def frame_from_core(row: dict[str, Any], convert: Converter) -> Frame:
    """The frame with the core's fields, and its start put on the capture's clock by `convert`."""
    row["start"], row["start_rest"], row["start_ps"] = convert(row["reference"], row["offset"])
    if "payload" in row:
        row["payload"] = row["payload"].view(np.int64)
    if "slot_llr" in row:
        row["slot_llr"] = row["slot_llr"].reshape(len(row["symbols"]), -1)
    # A frozen dataclass's own __init__ would take a third as long as finding the frame.
    frame = object.__new__(Frame)
    object.__setattr__(frame, "__dict__", row)
    return frame
