"""Small tables, as aligned text for a terminal and as HTML for a notebook."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Table:
    """Rows of any values, which `cell` formats. A `note` goes below them."""

    rows: Sequence[Sequence[Any]]
    header: Sequence[str] = ()
    note: str = ""

    def text(self) -> str:
        """Aligned columns that are never wrapped or cut."""
        rows = [self.header, *self.rows] if self.header else self.rows
        cells = [[cell(value) for value in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*lines, self.note] if self.note else lines)

    def html(self) -> str:
        """The same cells, escaped."""

        def line(tag: str, row: Sequence[Any]) -> str:
            cells = (f'<{tag} style="text-align:left">{html.escape(cell(v))}</{tag}>' for v in row)
            return f"<tr>{''.join(cells)}</tr>"

        head = f"<thead>{line('th', self.header)}</thead>" if self.header else ""
        body = "".join(line("td", row) for row in self.rows)
        note = f"<p>{html.escape(self.note)}</p>" if self.note else ""
        return f"<table>{head}<tbody>{body}</tbody></table>{note}"


def cell(value: Any) -> str:
    """A value as text. A float gets four significant digits, or all before its point."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return format(value, ".0f" if 1e3 <= abs(value) < 1e12 else ".4g")
    return str(value)
