"""LabVIEW's LVM files: text tables whose rows come in segments, each below a header of its own."""

import re
from decimal import Decimal

from photonsync._files.formats.text_cells import number
from photonsync._files.source import Source
from photonsync._support.errors import InputError

SIGNATURE = "LabVIEW Measurement"


class Segments:
    """Takes each line in turn, and blanks the later headers once it is sure that the rows join."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._first: dict[str, str] | None = None
        self._header: dict[str, str] | None = None
        self._separator = "\t"
        self._rows = 0

    def __call__(self, line: str) -> str:
        if line.startswith(SIGNATURE):
            self._separator = "," if "," in line else "\t"
        key, value, *_ = map(str.strip, (*line.split(self._separator), ""))
        if key == "Channels":
            self._header = {}
        later = self._first is not None
        if self._header is not None:
            self._header[key] = value
            if key.startswith("***End_of_Header"):
                self._check(self._header)
                self._first, self._header = self._first or self._header, None
            return "" if later else line
        if key == "X_Value":
            return "" if self._rows else line
        self._rows += later and bool(key or value)
        return line

    def _check(self, header: dict[str, str]) -> None:
        name, first = self._source.name, self._first or header
        if (axis := header.get("X_Dimension", "Time")).lower() != "time":
            raise InputError(f"{name} has X_Dimension {axis!r}, but must have Time; save the trace")
        step, own_step, start, own_start = (
            number(each.get(key, "").replace(",", ".")) or Decimal(0)
            for key in ("Delta_X", "X0")
            for each in (first, header)
        )
        if step <= 0:
            return
        # LabVIEW prints six decimals. A step that is the inverse of a whole rate has lost none.
        error = Decimal("0.5e-6") / step if re.fullmatch(r"0[.,]\d{6}", first["Delta_X"]) else 0
        error *= (1 / step) % 1 != 0
        if error > 1e-5:
            self._source.warn(
                f"{name} gives Delta_X as {step}, which may be rounded and "
                f"{1e6 * float(error):,.0f} ppm off; give the exact step with --unit, or search "
                "with --rate-tolerance"
            )
        expected = start + self._rows * step
        if own_step == step and self._rows and own_start == start:
            self._source.warn(f"{name}: its segments share one X0, so any pause is lost")
        elif own_step != step or abs(own_start - expected) > step / 2 + error * self._rows * step:
            raise InputError(
                f"{name}: the segment after row {self._rows:,} has X0 {float(own_start):.12g} and "
                f"Delta_X {float(own_step):g}, but must go on from {float(expected):.12g} by "
                f"{float(step):g}; split the file there"
            )
