"""Choosing the points of a sweep that a plot shows, and sorting them into curves."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike
from photonsync._sweep.axes import axis
from photonsync._sweep.columns import COLUMNS, PARAMETERS, digest
from photonsync._sweep.reader import read_sweep

if TYPE_CHECKING:
    import pandas as pd

# Of two parameters that vary together, a legend names the one that comes first here.
_BY_RANK = tuple(PARAMETERS)


def select(sweep: pd.DataFrame | PathLike, where: Mapping[str, Any] | None) -> pd.DataFrame:
    """The rows that match `where`, with every column: floats and NaN, or objects and None."""
    import pandas as pd

    given = read_sweep(sweep) if isinstance(sweep, str | os.PathLike) else sweep
    if not isinstance(given, pd.DataFrame) or "trials" not in given:
        raise checks.refuse("the sweep", sweep, "a table from photonsync.sweep, or a sweep file")
    table = given.reindex(columns=list(COLUMNS)).reset_index(drop=True)
    for name, (kind, *_) in COLUMNS.items():
        column = table[name]
        if kind in (int, float) and name != "seed":
            table[name] = column.astype("float64")
        else:
            table[name] = column.astype(object).where(column.notna(), None)
    if table.empty:
        raise InputError("the sweep has no points; run it first")
    for given_name, wanted in (where or {}).items():
        name = parameter("a name in where", given_name)
        values = [wanted] if isinstance(wanted, str) else wanted
        if PARAMETERS[name].kind is not str or wanted not in list(table[name]):
            values = _wanted_values(name, wanted)
        # A preamble of a family that has no α stays, to be compared with any α.
        keep = table[name].isin(values)
        if not keep.any():
            raise checks.refuse(name, wanted, f"among the sweep's: {_some(table[name])}")
        table = table[keep | (table[name].isna() & (name in ("alpha", "max_slip")))]
    return _with_distinct_labels(table)


def _with_distinct_labels(table: pd.DataFrame) -> pd.DataFrame:
    """A preamble file that changed between two runs leaves two preambles under one label."""
    shared = table.groupby("label")["preamble"].transform("nunique") > 1
    if shared.any():
        table = table.copy()
        marks = table.loc[shared, "preamble"].map(lambda bits: f" ({digest(str(bits))[:6]})")
        table.loc[shared, "label"] += marks
    return table


def _wanted_values(name: str, wanted: Any) -> list[Any]:
    if PARAMETERS[name].kind is not str:
        return axis(name, wanted)
    if isinstance(wanted, str):
        return [part.strip() for part in wanted.split(",")]
    return list(wanted) if isinstance(wanted, Sequence) else [wanted]


def _some(column: pd.Series[Any]) -> str:
    values = [show(value) for value in column.dropna().unique()]
    return ", ".join(values[:12] + ["..."] * (len(values) > 12)) or "none"


def parameter(role: str, name: Any) -> str:
    """The column of a parameter, which may be spelled as its command-line option."""
    spelled = name.replace("-", "_") if isinstance(name, str) else name
    if not isinstance(spelled, str) or spelled not in PARAMETERS:
        raise checks.refuse(role, name, f"a parameter: {', '.join(PARAMETERS)}")
    return spelled


def is_numeric(name: str) -> bool:
    """Whether a parameter lies on a number line."""
    return PARAMETERS[name].kind in (int, float) and name != "seed"


def varying(table: pd.DataFrame) -> list[str]:
    """The parameters that have more than one value, most values first."""
    counts = {name: table[name].nunique(dropna=False) for name in _BY_RANK}
    return sorted((name for name in counts if counts[name] > 1), key=lambda name: -counts[name])


def other_parameters(table: pd.DataFrame, shown: Sequence[str]) -> list[str]:
    """The fewest parameters that tell apart the curves or maps over the parameters `shown`.

    One that follows from the rest, as a length of 127 does from the family, is left out.
    """
    changing = varying(table)
    names = [name for name in _BY_RANK if name in changing and name not in shown]
    # Following from a number on an axis does not count: those are curves that do not overlap.
    categories = [name for name in shown if not is_numeric(name)]
    for name in reversed(names.copy()):
        rest = [other for other in names if other != name] + categories
        if name == "family" and table[rest].isna().any(axis=None):
            continue  # a family without an alpha or a label has nothing else to be named by
        if rest and _combinations(table, rest) == _combinations(table, [*rest, name]):
            names.remove(name)
    return names


def _combinations(table: pd.DataFrame, names: list[str]) -> int:
    return len(table[names].drop_duplicates())


def split(table: pd.DataFrame, names: Sequence[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The rows of each combination of some parameters, in the order of `levels`."""
    if not names:
        return [({}, table)]
    order = [{value: rank for rank, value in enumerate(levels(table, name))} for name in names]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for index, values in enumerate(table[list(names)].itertuples(index=False)):
        groups.setdefault(tuple(None if missing(v) else v for v in values), []).append(index)
    keys = sorted(groups, key=lambda key: [o.get(v, -1) for o, v in zip(order, key, strict=True)])
    return [(dict(zip(names, key, strict=True)), table.iloc[groups[key]]) for key in keys]


def levels(table: pd.DataFrame, name: str) -> list[Any]:
    """A parameter's values: numbers rising, and words as the sweep has them."""
    values = list(table[name].dropna().unique())
    return values if PARAMETERS[name].kind is str else sorted(values)


def spaced_by_ratio(values: list[float]) -> bool:
    """Whether rising values are more even on a log axis than on a linear one."""
    if len(values) < 3 or values[0] <= 0:
        return False
    steps, ratios = np.diff(values), np.diff(np.log(values))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def missing(value: Any) -> bool:
    """Whether a cell is empty."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def show(value: Any) -> str:
    """A value as a legend or a tick gives it."""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{float(value):.6g}"
    return str(value)
