"""The paper's calculations and simulations. Each table is a list of rows."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync import ensemble
from photonsync._reproduce import paper
from photonsync._simulate import Simulation, simulate
from photonsync._theory import correlation_moments
from photonsync._values.families import sandwich
from photonsync.optimize import golden_section

Row = dict[str, Any]
Columns = dict[str, NDArray[Any]]

# The paper does not say which two it drew; the second is that of its Group 1.
PEAK_ALPHAS = (0.3, 0.707)
CURVE_ALPHAS = tuple(step / 50 for step in range(50))
DRAWS = 12
MOMENTS = ("mean", "variance", "covariance")


def peak_shapes() -> Columns:
    """The mean correlation of Group 1's length and link, at two α."""
    group = paper.GROUPS[0]
    lags = _lags(group)
    return {"lag": lags / group.link.chips} | {
        f"alpha_{alpha}": ensemble.mean(group.length, alpha, group.link, lag=lags)
        for alpha in PEAK_ALPHAS
    }


def correlation_statistics(group: paper.Group, seed: int) -> tuple[Columns, Row]:
    """One draw's moments at each lag, and its row of the Kolmogorov-Smirnov table."""
    preamble = sandwich(group.length, group.alpha, seed)
    simulated = simulate(
        preamble,
        group.link,
        trials=paper.REPETITIONS,
        seed=seed,
        threads=None,
        window=paper.WINDOW,
        moments=True,
        correlations=True,
    )
    assert simulated.moments is not None
    assert simulated.correlations is not None
    exact = correlation_moments(preamble, group.link, window=paper.WINDOW)
    lags = _lags(group)
    columns = {"lag": lags / group.link.chips}
    for name in MOMENTS:
        closed_form = getattr(ensemble, name)
        columns[f"{name}_paper"] = closed_form(group.length, group.alpha, group.link, lag=lags)
        columns[f"{name}_exact"] = getattr(exact, name)
        columns[f"{name}_simulated"] = getattr(simulated.moments, name)
    columns |= _standard_errors(simulated.correlations)
    columns["ks_p"] = p_values = _normality(simulated.correlations)
    rejected = int(np.count_nonzero(p_values <= paper.SIGNIFICANCE))
    return columns, {
        "group": group.number,
        "accepted": len(lags) - rejected,
        "accepted_paper": group.accepted,
        "rejected": rejected,
        "rejected_paper": group.rejected,
        "mean_p": float(p_values.mean()),
        "mean_p_paper": group.mean_p,
    }


def alpha_row(length: int) -> Row:
    """A row of the α table: as printed, and under the readings that give the paper's numbers."""
    link, budget = paper.WORST_LINK, paper.MAX_SLIP
    bound = functools.partial(ensemble.mse_bound, length, link=link)
    best, threshold, chosen = paper.ALPHAS[length]
    return {
        "length": length,
        "threshold_paper": threshold,
        "threshold_doubled_budget": ensemble.alpha_threshold(length, link, max_slip=2 * budget),
        "threshold": ensemble.alpha_threshold(length, link, max_slip=budget),
        "alpha0_paper": best,
        "alpha0_zero_offset": golden_section(functools.partial(bound, offset=0)),
        "alpha0": golden_section(bound),
        "chosen_paper": chosen,
        "chosen": ensemble.best_alpha(length, link, max_slip=budget),
    }


def mse_curve_row(length: int, alpha: float, trials: int, seed: int) -> Row:
    """The bound at one α, beside the simulated MSE of one draw."""
    result = _simulate_draw(length, alpha, trials, seed, samples=True)
    assert result.errors is not None
    return {
        "length": length,
        "alpha": alpha,
        "mse_bound": ensemble.mse_bound(length, alpha, paper.WORST_LINK),
        "mse_all": result.mse_all,
        "mse": result.mse,
        "mse_stderr": result.mse_stderr,
        "slips": result.slips,
        "trials": result.trials,
        "mse_all_stderr": float(np.std(result.errors**2) / np.sqrt(max(trials - 1, 1))),
    }


def simulated_mse_row(length: int, alpha: float, trials: int, seed: int) -> Row:
    """One of the paper's four MSEs, beside the spread over several draws."""
    seeds = [(seed + draw) % 2**64 for draw in range(DRAWS)]
    values = np.array([_simulate_draw(length, alpha, trials, each).mse_all for each in seeds])
    return {
        "length": length,
        "alpha": alpha,
        "mse_paper": paper.SIMULATED_MSE[length, alpha],
        "mse_median": float(np.median(values)),
        "mse_lowest": float(values.min()),
        "mse_highest": float(values.max()),
        "mse_bound": ensemble.mse_bound(length, alpha, paper.WORST_LINK),
    }


def _simulate_draw(
    length: int, alpha: float, trials: int, seed: int, *, samples: bool = False
) -> Simulation:
    preamble = sandwich(length, alpha, seed)
    link = paper.WORST_LINK
    return simulate(
        preamble, link, trials=trials, seed=seed, threads=None, window=paper.WINDOW, samples=samples
    )


def _lags(group: paper.Group) -> NDArray[np.int64]:
    reach = paper.WINDOW * group.link.chips
    return np.arange(-reach, reach + 1)


def _standard_errors(samples: NDArray[Any]) -> Columns:
    """Those of each lag's `MOMENTS`, each of which is a mean over the trials."""
    peak = samples[:, samples.shape[1] // 2]
    peak = peak - peak.mean()
    parts = []
    for block in _blocks(samples):
        centred = block - block.mean(axis=1, keepdims=True)
        parts.append([each.std(axis=1, ddof=1) for each in (centred, centred**2, centred * peak)])
    errors = np.concatenate(parts, axis=1) / np.sqrt(len(samples))
    return {f"{name}_stderr": each for name, each in zip(MOMENTS, errors, strict=True)}


def _blocks(samples: NDArray[Any]) -> list[NDArray[Any]]:
    """About a hundred lags at a time, a row for each, to keep the memory small."""
    return np.array_split(samples.T, max(1, samples.shape[1] // 100))


def _normality(samples: NDArray[Any]) -> NDArray[np.float64]:
    """For each lag, the p-value against a Gaussian with the samples' own mean and variance."""
    from scipy import special, stats

    tests = (
        stats.ks_1samp(stats.zscore(block, axis=1), special.ndtr, method="asymp", axis=1)
        for block in _blocks(samples)
    )
    return np.concatenate([test.pvalue for test in tests])
