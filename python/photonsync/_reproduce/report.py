"""The reproduction in words: each number beside the paper's, and where they differ."""

from collections.abc import Mapping, Sequence

from photonsync._reproduce import paper
from photonsync._reproduce.experiments import DRAWS, Row

# The paper prints α to three decimals, found with a search accuracy that it does not state.
_ALPHA_TOLERANCE = 1e-3

_HEADINGS = {
    "accepted_paper": "paper",
    "rejected_paper": "paper",
    "mean_p": "mean p",
    "mean_p_paper": "paper",
    "threshold_paper": "threshold: paper",
    "threshold_doubled_budget": "at η = 2e-8",
    "threshold": "as printed",
    "alpha0_paper": "α₀: paper",
    "alpha0_zero_offset": "at ε = 0",
    "alpha0": "as printed",
    "chosen_paper": "chosen: paper",
    "chosen": "as printed",
    "alpha": "α",
    "mse_paper": "paper",
    "mse_median": "median",
    "mse_lowest": "lowest",
    "mse_highest": "highest",
    "mse_bound": "bound",
}


def differences(normality: list[Row], alphas: list[Row], simulated: list[Row]) -> list[str]:
    """A sentence for each of the paper's numbers that this run does not give."""
    found = [
        f"Group {row['group']}: {row['rejected']} lags fail the Kolmogorov-Smirnov test, against "
        f"the paper's {row['rejected_paper']}."
        for row in normality
        if row["rejected"] != row["rejected_paper"]
    ]
    readings = (
        ("threshold", "the threshold", "threshold_doubled_budget", "with the budget doubled"),
        ("alpha0", "α₀", "alpha0_zero_offset", "at zero offset"),
    )
    for key, name, other, reading in readings:
        found += [
            f"Length {row['length']}: the printed formulas put {name} at {row[key]:.4f}, not "
            f"{row[f'{key}_paper']:.3f}; {reading} it is {row[other]:.4f}."
            for row in alphas
            if abs(row[key] - row[f"{key}_paper"]) > _ALPHA_TOLERANCE
        ]
    found += [
        f"Length {row['length']}, α = {row['alpha']:g}: the paper's MSE of {row['mse_paper']:.3e} "
        f"lies outside the {DRAWS} draws here, {row['mse_lowest']:.3e} to {row['mse_highest']:.3e}."
        for row in simulated
        if not row["mse_lowest"] <= row["mse_paper"] <= row["mse_highest"]
    ]
    return found


def markdown(tables: Mapping[str, list[Row]], found: Sequence[str], settings: str) -> str:
    """The report."""
    parts = [
        "# The paper, reproduced",
        'S. Yu, C. Gong and Z. Xu, "The design and optimization of synchronization sequence for '
        f'Ultraviolet communication". {settings}',
        "## Where the numbers differ",
        "\n".join(f"- {sentence}" for sentence in found) or "Nowhere.",
        "## Kolmogorov-Smirnov test (Table II of the paper)",
        f"{paper.REPETITIONS:,} samples of the correlation at each lag, against a Gaussian with "
        "their own mean and variance. The correlation is a whole number, so its distribution has "
        "steps that the test can see. Neighbouring lags share their photons, so the counts change "
        "by a hundred or more from seed to seed.",
        _table(tables["normality"]),
        "## The choice of α (Table III of the paper)",
        'Signal 5, background 1, 100 chips. "As printed" follows the formulas, with η = 1e-8. '
        "η = 2e-8 is the same as dropping the factor 2 from the constraint. α₀ is the least of "
        "the bound without the constraint.",
        _table(tables["alphas"]),
        "## Simulated MSE",
        f"In symbols², slips included, over {DRAWS} draws of the random bits. The paper gives one "
        "draw.",
        _table(tables["simulated_mse"]),
        "## Figures",
        "The paper's formulas average over all draws and the simulation sends one, so the exact "
        "moments of that draw are shown too. The paper's variance beside a side peak leaves out "
        "the background in the symbols that overhang. Bands are 95% intervals; that of an MSE "
        "cannot allow for slips too rare to have been seen. Figs. 1 and 3 to "
        "7 of the paper are diagrams, with nothing to compute.",
        *(f"![{name}]({name})\n\n{paper.caption(name)}." for name in paper.FIGURES),
    ]
    return "\n\n".join(parts) + "\n"


def _table(rows: list[Row]) -> str:
    lines = [[_HEADINGS.get(key, key) for key in rows[0]], ["---"] * len(rows[0])]
    lines += [[f"{value:.4g}" for value in row.values()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
