"""What is known of one point, as a row of the file and back.

The `state` cell holds all that a later run needs, exactly, as text that a spreadsheet leaves
alone. The other cells are worked out from it.
"""

import zlib
from dataclasses import dataclass, field

from photonsync import _core
from photonsync._simulate.tally import Tally, binomial_interval
from photonsync._sweep.columns import COLUMNS, FORMAT_VERSION, Row
from photonsync._sweep.point import Point
from photonsync._values.preamble import Preamble

Figures = tuple[float | None, ...]

NO_PREDICTION = "miss_predicted is left out; --exact (exact=True) adds it"

# The parts of the state beside the tallies, and the columns that show them.
_FIGURES = {
    "bounds": ("mse_bound", "ensemble_slip_bound"),
    "exact": ("mse_exact", "slip_bound", "miss_predicted", "miss_predicted_stderr"),
}
# The order is part of the file format. A new sum goes at the end, and is 0 in an older state.
_TALLY_FIELDS = (
    *("trials", "slips", "squares", "fourths", "slip_squares"),
    *("lost", "false_frames", "bits", "bit_errors", "bit_error_squares", "perfect_clock_errors"),
    "packet_errors",
)
_FIELDS_WITHOUT_RECEIVER = 5


@dataclass(slots=True)
class Record:
    """`tally` counts trials from 0 on. Blocks that came early wait in `ahead`, by first trial.

    `figures` has `bounds`, `exact` and `probe` once each has been tried; None in them means that
    the figure does not apply.
    """

    point: Point
    key: str
    preamble: Preamble | None = None
    figures: dict[str, Figures] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    ahead: dict[int, Tally] = field(default_factory=dict)
    stop: str = "unfinished"
    note: str | None = None
    written_by: str | None = None

    def touch(self) -> None:
        """Note that this release has added to the point."""
        self.written_by = f"photonsync {_core.base.version()}"

    def row(self) -> Row:
        """The point's row. What has not been measured is empty, never zero."""
        row = dict.fromkeys(COLUMNS) | self.point.parameters() | _measured(self.tally, self.point)
        if self.point.receiver.receiver and self.tally.trials:
            row |= self.tally.receiver_figures()
            row |= self.tally.packet_figures() if self.point.code else {}
        for part, names in _FIGURES.items():
            row.update(zip(names, self.figures.get(part, ()), strict=False))
        return row | {
            "stop": self.stop,
            "note": self.note or self._left_out(),
            "edges": self.preamble and self.preamble.edges,
            "preamble": self.preamble and self.preamble.bits,
            "point": self.key,
            "state": self._state(),
            "written_by": self.written_by,
            "format_version": FORMAT_VERSION,
        }

    def restore(self, row: Row) -> None:
        """Take up the work in a row. Raises `ValueError` if it is not as it was written."""
        *parts, check = (row["state"] or "").split(" ")
        scheme = {name: row[name] for name in ("modulation", "guard")}
        self.preamble = Preamble(row["preamble"], **scheme) if row["preamble"] else None
        if check != self._check(parts):
            raise ValueError(check)
        for name, _, text in (part.partition("=") for part in parts):
            cells = text.split("/")
            if name.startswith("from"):
                tally = Tally(**dict(zip(_TALLY_FIELDS, map(int, cells), strict=False)))
                self.ahead[int(name.removeprefix("from"))] = tally
            elif name != "stream":  # older files name their sampler
                self.figures[name] = tuple(float(cell) if cell else None for cell in cells)
        self.tally = self.ahead.pop(0, Tally())
        self.written_by = row["written_by"]

    def _left_out(self) -> str | None:
        counts_bits = self.point.receiver.payload and self.tally.trials
        return NO_PREDICTION if counts_bits and "exact" not in self.figures else None

    def _state(self) -> str:
        fields = _TALLY_FIELDS[: None if self.point.code else -1]
        fields = fields[: None if self.point.receiver.receiver else _FIELDS_WITHOUT_RECEIVER]
        parts = [
            f"{name}=" + "/".join("" if value is None else repr(value) for value in values)
            for name, values in sorted(self.figures.items())
        ]
        parts += [
            f"from{first}=" + "/".join(str(getattr(tally, name)) for name in fields)
            for first, tally in sorted((self.ahead | {0: self.tally}).items())
            if tally.trials
        ]
        return " ".join([*parts, self._check(parts)])

    def _check(self, parts: list[str]) -> str:
        text = " ".join([self.key, str(self.preamble or ""), *parts])
        return f"crc={zlib.crc32(text.encode()):08x}"


def _measured(tally: Tally, point: Point) -> Row:
    if not tally.trials:
        return {"trials": 0}
    low, high = binomial_interval(tally.slips, tally.trials)
    return {
        "trials": tally.trials,
        "slips": tally.slips,
        **tally.squared_errors(point.recipe.scheme.slots),
        "slip_rate": tally.slips / tally.trials if tally.slips else None,
        "slip_low": low,
        "slip_high": high,
    }
