"""The look that every plot shares, and saving one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonsync._support import checks
from photonsync._support.output import PathLike, check_writable, ending_of, whole_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which survives the common kinds of colour-blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def new_axes(rows: int = 1, columns: int = 1) -> list[Axes]:
    """Axes on a new figure that needs no screen, row by row."""
    from matplotlib.figure import Figure

    height = 4.0 if rows == 1 else 2.9 * rows
    figure = Figure(figsize=(1.4 + 5.0 * columns, height), layout="constrained")
    return [dress(axes) for axes in figure.subplots(rows, columns, squeeze=False).flat]


def dress(axes: Axes | None) -> Axes:
    """The given axes in the shared look, or new ones."""
    if axes is None:
        return new_axes()[0]
    axes.grid(True, color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def legend_above(axes: Axes) -> None:
    """A legend that hides no data."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")


def check_plot_path(path: PathLike) -> str:
    """The format that a plot's file name asks for. Refuses a path that cannot be written."""
    check_writable(path)
    suffix = ending_of(path, ".png")
    return checks.choice(f"the ending of {path}", suffix, (".png", ".svg", ".pdf"))[1:]


def save(axes: Axes, path: PathLike) -> None:
    """Save the figure that holds `axes` as PNG, SVG or PDF, whole or not at all."""
    import matplotlib

    kind = check_plot_path(path)
    figure: Figure = axes.figure.figure
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42}), whole_file(path) as file:
        figure.savefig(file, format=kind, dpi=200)
