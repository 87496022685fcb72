"""The base of every result."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from photonsync._support.tables import Table, cell

_MOST_ROWS = 10
_MOST_ITEMS = 5
_MOST_CHARACTERS = 72


class Fields:
    """Mixed into frozen dataclasses. Fields with `repr=False` stay out of the JSON too."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as the plain values that `--json` prints."""
        return {name: plain(value) for name, value in self._shown().items()}

    def _shown(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.repr}


class Result(Fields):
    """Fields that print as short tables, in a notebook too.

    Its fields make one table, less those that are None or empty. A field that holds several
    results makes a table of its own. `_formats` gives a field other digits than the usual four.
    """

    _formats: ClassVar[Mapping[str, str]] = {"start": ".4f", "starts": ".4f"}

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        # IPython prefers a class's own __repr__ to a _repr_pretty_ that it inherits.
        cls._repr_pretty_ = Result._repr_pretty_  # type: ignore[method-assign]

    def __str__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        # IPython's terminal. A list of results stays a line for each.
        printer.text(str(self) if len(printer.stack) == 1 else repr(self))

    def _tables(self) -> list[Table]:
        rows, lists = [], []
        for name, value in self._shown().items():
            if isinstance(value, list | tuple) and value and isinstance(value[0], Result):
                lists.append(_table_of(name, value))
            elif isinstance(value, list | tuple) and value and isinstance(value[0], str):
                rows += [("" if index else name, text) for index, text in enumerate(value)]
            elif text := self._cell(name, value):
                rows.append((name, text))
        return [Table(rows), *lists]

    def _cell(self, name: str, value: Any) -> str | None:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None
        if isinstance(value, list | tuple | np.ndarray):
            items = [str(self._cell(name, item)) for item in value[:_MOST_ITEMS]]
            more = f" ... ({len(value):,} in all)" if len(value) > _MOST_ITEMS else ""
            return " ".join(items) + more
        if isinstance(value, Mapping):
            return ", ".join(f"{key} {self._cell(name, item)}" for key, item in value.items())
        if isinstance(value, Result):
            return self._cell(name, value._shown())
        text = format(value, self._formats[name]) if name in self._formats else cell(value)
        if len(text) > _MOST_CHARACTERS and not text.strip("01"):
            return f"{text[:_MOST_CHARACTERS]}... ({len(text):,} bits)"
        return text


def _table_of(name: str, results: Sequence[Result]) -> Table:
    rows = [
        {key: each._cell(key, value) or None for key, value in each._shown().items()}
        for each in results[:_MOST_ROWS]
    ]
    header = [key for key in rows[0] if any(row[key] for row in rows)]
    more = len(results) - len(rows)
    note = f"... and {more:,} more in .{name}" if more else ""
    return Table([[row[key] for key in header] for row in rows], header, note)


def plain(value: Any) -> Any:
    """A value that strict JSON can hold. A number that is not finite becomes None."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    return value
