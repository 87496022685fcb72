"""The columns of a sweep, and how their cells are written. These are the file format.

To add a column, give it a line with `since` set to the next format version, and `default` set to
what was true of every point before. Older files then read with that value. A setting that has its
default is left out of the point's name, so older points keep their names and resume.
"""

import hashlib
import json
import re
from typing import Any, NamedTuple


class Column(NamedTuple):
    """The type of a cell, its value in a file without the column, and the version that added it."""

    kind: type
    default: Any = None
    since: int = 1


_TEXT, _WHOLE, _REAL = Column(str), Column(int), Column(float)
_WHOLE_2, _REAL_2 = Column(int, since=2), Column(float, since=2)
_IMPAIRMENT = Column(float, 0.0)

# The settings, which together name a point.
PARAMETERS: dict[str, Column] = {
    "family": _TEXT,
    "label": _TEXT,
    "length": _WHOLE,
    "alpha": _REAL,
    "max_slip": _REAL,
    "signal": Column(float, 5.0),
    "background": Column(float, 1.0),
    "chips": Column(int, 100),
    "surround": Column(str, "dark"),
    "jitter": _IMPAIRMENT,
    "spread": _IMPAIRMENT,
    "impulse_response": _TEXT,
    "dead_time": _IMPAIRMENT,
    "paralysable": Column(bool, False),
    "afterpulse": _IMPAIRMENT,
    "afterpulse_delay": _IMPAIRMENT,
    "clock_ppm": _IMPAIRMENT,
    "fading": _IMPAIRMENT,
    "extinction": _IMPAIRMENT,
    "detectors": _TEXT,
    "estimator": Column(str, "correlation"),
    "kind": Column(str, "counts"),
    "ties": Column(str, "middle"),
    "window": _REAL,
    "seed": Column(int, 0),
    "receiver": Column(bool, False, since=2),
    "payload": Column(int, 0, since=2),
    "false_alarm": Column(float, since=2),
    "duty": Column(float, 1.0, since=3),
    "duty_distortion": Column(float, 0.0, since=3),
    "crosstalk": Column(float, 0.0, since=3),
    "modulation": Column(str, "ook", since=3),
    "guard": Column(int, 0, since=3),
    "symbol_rate": Column(float, since=3),
    "code": Column(str, since=3),
}
COLUMNS: dict[str, Column] = PARAMETERS | {
    "trials": _WHOLE,
    "slips": _WHOLE,
    "mse": _REAL,
    "mse_stderr": _REAL,
    "mse_all": _REAL,
    "slip_rate": _REAL,
    "slip_low": _REAL,
    "slip_high": _REAL,
    "mse_bound": _REAL,
    "ensemble_slip_bound": _REAL,
    "mse_exact": _REAL,
    "slip_bound": _REAL,
    "misses": _WHOLE_2,
    "miss_rate": _REAL_2,
    "miss_low": _REAL_2,
    "miss_high": _REAL_2,
    "miss_predicted": _REAL_2,
    "miss_predicted_stderr": _REAL_2,
    "false_frames": _WHOLE_2,
    "bits": _WHOLE_2,
    "ber": _REAL_2,
    "ber_stderr": _REAL_2,
    "ber_perfect_clock": _REAL_2,
    "packet_errors": Column(int, since=3),
    "per": Column(float, since=3),
    "per_low": Column(float, since=3),
    "per_high": Column(float, since=3),
    "stop": _TEXT,
    "note": _TEXT,
    "edges": _WHOLE,
    "preamble": _TEXT,
    "point": _TEXT,
    "state": _TEXT,
    "written_by": _TEXT,
    # Last, so that a row which lacks it is known to be cut short.
    "format_version": _WHOLE,
}
FORMAT_VERSION = max(column.since for column in COLUMNS.values())
HEADER = ",".join(COLUMNS) + "\n"

Row = dict[str, Any]
"""A value for each column; None is an empty cell."""

# A spreadsheet set for semicolons starts a new cell at each one, whatever the quotes say.
_FORMULA_START = re.compile(r"""(^|[;,])(?=\s*[-+=@'"])""")
_GUARD = re.compile(r"""(^|[;,])'(?=\s*[-+=@'"])""")


def digest(text: str) -> str:
    """Sixteen hex digits that stand for the text."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def point_name(row: Row, **details: Any) -> str:
    """A hash of the settings that are in force. `details` are those that no cell holds whole."""
    settings = {
        name: row[name]
        for name, column in PARAMETERS.items()
        # Version 1 left out what is empty or zero, whatever its default.
        if (row[name] if column.since == 1 else row[name] != column.default)
    }
    settings |= {name: value for name, value in details.items() if value}
    return "p" + digest(json.dumps(settings, sort_keys=True))


def format_row(row: Row) -> str:
    """One line of the file."""
    return ",".join([_format_cell(name, row[name]) for name in COLUMNS]) + "\n"


def _format_cell(name: str, value: Any) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return repr(int(value) if isinstance(value, bool) else value)
    if name == "preamble":
        return f"[{value}]"  # bare bits would be read as a number, and rounded
    if name in ("label", "note"):
        value = _FORMULA_START.sub(r"\1'", " ".join(value.splitlines()))
    return '"{}"'.format(value.replace('"', '""')) if "," in value or '"' in value else value


def parse_text(name: str, cell: str) -> str:
    """The value of a cell of text."""
    if name == "preamble":
        return cell.strip("[]")
    return _GUARD.sub(r"\1", cell) if name in ("label", "note") else cell
