"""Running the paper's experiments and writing them to a folder."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path

from photonsync import _core
from photonsync._reproduce import experiments, figures, paper, report
from photonsync._reproduce.experiments import Columns, Row
from photonsync._support import checks
from photonsync._support.output import PathLike, check_writable, make_folder, write_text
from photonsync._support.progress import Progress
from photonsync._support.tables import Table
from photonsync._values.result import Result
from photonsync.plot._style import save


@dataclass(frozen=True)
class Reproduction(Result):
    """The paper's three result tables, with keys ending in `_paper` for its own numbers."""

    normality: list[Row]
    alphas: list[Row]
    simulated_mse: list[Row]
    differences: list[str]
    files: list[str]
    report: str = field(repr=False)

    def _tables(self) -> list[Table]:
        tables = (self.normality, self.alphas, self.simulated_mse)
        return [Table([list(row.values()) for row in rows], list(rows[0])) for rows in tables]


def reproduce(
    folder: PathLike, *, trials: int = 50_000, seed: int = 0, progress: Progress | None = None
) -> Reproduction:
    """Compute the paper's tables and figures, and write them with `report.md` to `folder`.

    `trials` is for each simulated MSE. The correlation statistics use the paper's 10,000.
    """
    trials, seed = checks.whole("trials", trials, 1), checks.seed(seed)
    target = make_folder(folder)
    check_writable(target / "report.md")
    lengths = [group.length for group in paper.GROUPS]
    points = list(itertools.product(lengths, experiments.CURVE_ALPHAS))
    total = len(paper.GROUPS) + len(points) + len(paper.SIMULATED_MSE)
    done = itertools.count(1)

    def counted(row: Row) -> Row:
        if progress:
            progress(next(done), total)
        return row

    peaks = experiments.peak_shapes()
    data: dict[str, Columns | list[Row]] = {"peak_shape": peaks}
    pictures = {"peak_shape.png": figures.peak_shapes(peaks)}
    normality = []
    for group in paper.GROUPS:
        columns, row = experiments.correlation_statistics(group, seed)
        normality.append(counted(row))
        data[f"correlation_group{group.number}"] = columns
        for name in experiments.MOMENTS:
            pictures[f"{name}_group{group.number}.png"] = figures.moment(group, name, columns)

    alphas = {length: experiments.alpha_row(length) for length in paper.ALPHAS}
    curve = [counted(experiments.mse_curve_row(*point, trials, seed)) for point in points]
    for length in lengths:
        picture = figures.mse_against_alpha(length, curve, alphas[length]["threshold"])
        pictures[f"mse_against_alpha_{length}.png"] = picture
    simulated = [
        counted(experiments.simulated_mse_row(*point, trials, seed))
        for point in paper.SIMULATED_MSE
    ]

    tables = {"normality": normality, "alphas": list(alphas.values()), "simulated_mse": simulated}
    found = report.differences(*tables.values())
    settings = f"photonsync {_core.base.version()}, seed {seed}, {trials:,} trials an MSE."
    text = report.markdown(tables, found, settings)
    for name, axes in pictures.items():
        axes.figure.suptitle(paper.caption(name), fontsize="medium", fontweight="bold")
        save(axes, target / name)
    sheets = _write_tables(target, {**data, **tables, "mse_against_alpha": curve})
    write_text(target / "report.md", text)
    return Reproduction(
        **tables, differences=found, files=["report.md", *pictures, *sheets], report=text
    )


def _write_tables(folder: Path, tables: dict[str, Columns | list[Row]]) -> list[str]:
    import pandas

    for name, table in tables.items():
        write_text(
            folder / f"{name}.csv", pandas.DataFrame(table).to_csv(index=False, lineterminator="\n")
        )
    return [f"{name}.csv" for name in tables]
