"""The figures that a sweep's rows give for one quantity, sorted by how far they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from photonsync._support.errors import InputError, warn
from photonsync.plot._sweep_labels import Quantity

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

# For each rate: the columns of its count and of its interval.
_COUNTED = {
    "slip_rate": ("slips", "slip_low", "slip_high"),
    "miss_rate": ("misses", "miss_low", "miss_high"),
    "per": ("packet_errors", "per_low", "per_high"),
}
_NEEDS = {
    "miss_rate": "--receiver",
    "miss_predicted": "--receiver --exact",
    "ber": "--receiver --payload N",
    "per": "encode and decode, from Python",
}
# The upper end of the 95% interval of a Poisson mean, when nothing was counted.
_UNSEEN = 3.69
# A slip is half a symbol at the least, so at this rate slips outweigh a usual MSE of 1e-5.
RISKY = 1e-4


@dataclass(frozen=True)
class Estimates:
    """A number or NaN for each row. Nothing is zero, which a log axis could not show.

    The kinds in `values` are simulated, unfinished, limit (no event was seen), exact and bound.
    Where a figure leaves slips out, `slipped` is the share of the trials that did slip (or that the
    receiver missed), and `risky` marks the points without trials whose slip bound is over `RISKY`.
    `lost` names such trials.
    """

    values: dict[str, NDArray[np.float64]]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    zeros: int
    slipped: NDArray[np.float64]
    risky: NDArray[np.bool_]
    lost: str

    def has(self, kind: str) -> bool:
        """Whether any row has a figure of that kind."""
        return bool(np.isfinite(self.values[kind]).any())

    @property
    def has_more_than_bound(self) -> bool:
        """Whether there is a figure besides the paper's bound, which counts slips."""
        return any(self.has(kind) for kind in self.values if kind != "bound")

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to draw."""
        return not any(map(self.has, self.values))

    def require_some(self, name: str) -> None:
        """Refuse to draw an empty plot, and say so where a figure was rounded away."""
        if self.zeros:
            warn(
                f"{name} is 0 at {self.zeros} points, which are left out; a spreadsheet may have "
                "rounded it. Save the file with all digits"
            )
        if self.is_empty:
            raise InputError(
                f"no point of the sweep has a value of {name}; run the sweep with "
                f"{_NEEDS.get(name, 'trials')}, or choose another quantity"
            )


def estimates(rows: pd.DataFrame, quantity: Quantity) -> Estimates:
    """The figures in rows that `select` returned."""

    def column(name: str | None) -> NDArray[np.float64]:
        return rows[name].to_numpy(float) if name else np.full(len(rows), np.nan)

    def shown(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.power(np.where(values > 0, values, np.nan), quantity.power)

    simulated = column(quantity.simulated)
    low = high = limit = column(None)
    if quantity.simulated in ("mse", "ber"):
        # Taken on the log scale, so that the band of a rough estimate stays above zero.
        stderr = column(f"{quantity.simulated}_stderr")
        factor = np.exp(1.96 * stderr / np.where(simulated > 0, simulated, np.nan))
        low, high = simulated / factor, simulated * factor
    if quantity.simulated == "ber":
        limit = np.where(simulated == 0, _UNSEEN / np.fmax(column("bits"), _UNSEEN), np.nan)
    elif quantity.simulated in _COUNTED:
        events, lowest, highest = map(column, _COUNTED[quantity.simulated])
        low, high = (np.where(events == 0, np.nan, end) for end in (lowest, highest))
        limit = np.where(events == 0, highest, np.nan)
    simulated = np.where(np.isfinite(limit), np.nan, simulated)
    finished = ~rows["stop"].isin(["unfinished", "failed"]).to_numpy()
    values = {
        "simulated": np.where(finished, simulated, np.nan),
        "unfinished": np.where(finished, np.nan, simulated),
        "limit": limit,
        "exact": column(quantity.exact),
        "bound": column(quantity.bound),
    }
    zeros = int((simulated == 0).sum())
    trials = column("trials")
    slipped = np.fmax(column("slips"), column("misses")) / np.where(trials > 0, trials, np.nan)
    return Estimates(
        {kind: shown(each) for kind, each in values.items()},
        shown(low),
        shown(high),
        zeros,
        np.where(quantity.without_slips & (slipped > 0), slipped, np.nan),
        quantity.without_slips & ~(trials > 0) & (column("slip_bound") > RISKY),
        "misses" if np.isfinite(column("misses")).any() else "slips",
    )
