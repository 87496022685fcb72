"""`sweep`: a grid of simulations and theory that can be stopped and taken up again."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from photonsync._simulate.coded import Decode, Encode
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike, check_ending, write_text
from photonsync._support.progress import Progress
from photonsync._support.streams import descriptor_of
from photonsync._support.units import Rate
from photonsync._sweep.columns import HEADER, Row, format_row
from photonsync._sweep.executors import choose_pool
from photonsync._sweep.grid import build_grid, check_names, check_trial_memory
from photonsync._sweep.grid_file import rates_of, read_grid
from photonsync._sweep.job import Job
from photonsync._sweep.journal import Journal, open_journal
from photonsync._sweep.reader import to_frame
from photonsync._sweep.record import Record
from photonsync._sweep.runner import Runner
from photonsync._sweep.stopping import StopRule
from photonsync._values.link import Link

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from distributed import Client


def sweep(
    grid: Mapping[str, Any] | PathLike | None = None,
    link: Link | None = None,
    *,
    trials: int | None = None,
    precision: float | None = None,
    slips: int | None = None,
    errors: int | None = None,
    encode: Encode | None = None,
    decode: Decode | None = None,
    exact: bool | None = None,
    symbol_rate: Rate | Iterable[Rate] | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    executor: Executor | Client | None = None,
    scheduler: PathLike | None = None,
    progress: Progress | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Simulate and analyze every combination of the parameters. Returns one row a point.

    A parameter is a value, a sequence, or text such as "2,5,10" or "0:0.95:20". They are `family`,
    `length`, `alpha`, `max_slip`, `preamble` (your own; a mapping gives labels), `modulation`,
    `guard`, every field of `Link`,
    and `estimator`, `kind`, `ties`, `window`, `receiver`, `payload`, `false_alarm` and
    `seed` as in `simulate`. `link`, or else a preamble's design, supplies the fields left out.
    `grid` is a TOML file or a mapping with the same keys; keywords override it.

    A point stops at `trials` (100,000; with another rule, 10⁹), when `mse_stderr / mse` is at most
    `precision`, or at `slips` slips (with `receiver`, misses). `trials=0` gives theory alone, and
    `exact=False` leaves out the exact MSE, the slip bound and the predicted miss rate. A point
    that counts bit errors predicts its miss rate only with `exact=True`; its `note` says so.

    With a `payload`, a point can stop at so many bit `errors`, and `encode` and `decode` add the
    packet error rate `per`; see `simulate`. `symbol_rate` can be swept: times in seconds then stay
    the same, and so do the photons in a symbol.

    `output` is a CSV file that keeps all finished work; a later call computes only what it lacks.
    The work runs on `workers` cores (default: all), on the Dask `scheduler` at an address, or on
    an `executor`: a Dask client or any from `concurrent.futures`. The numbers are the same.

    >>> table = sweep(length=[128, 256], alpha=0.719, trials=0, exact=False)
    >>> [f"{bound:.2e}" for bound in table.mse_bound]
    ['9.60e-05', '2.62e-05']
    """
    rule = {"trials": trials, "precision": precision, "slips": slips, "exact": exact}
    given = parameters | rule | {"link": link, "errors": errors, "encode": encode, "decode": decode}
    settings = [
        gather_settings(grid, given | {"symbol_rate": rate}) for rate in rates_of(grid, symbol_rate)
    ]
    return to_frame(run_sweep(settings, output, workers, executor, scheduler, progress))


def gather_settings(grid: Any, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A grid's settings, with those of `overrides` that are not None in their place."""
    check_names(overrides)
    if isinstance(grid, str | os.PathLike):
        grid = read_grid(grid, overrides.get("symbol_rate"))
    elif not isinstance(grid, Mapping | None):
        raise checks.refuse("grid", grid, "a mapping of settings or the name of a TOML file")
    check_names(grid or {})
    pairs = [*(grid or {}).items(), *overrides.items()]
    return {name: value for name, value in pairs if value is not None}


def run_sweep(
    by_rate: Sequence[Mapping[str, Any]],
    output: PathLike | None,
    workers: Any,
    executor: Any,
    scheduler: Any,
    progress: Progress | None,
) -> list[Row]:
    """The rows of a sweep. All that can be refused is, before the file is touched."""
    settings = by_rate[0]
    if (exact := settings.get("exact")) not in (None, False, True):
        raise checks.refuse("exact", exact, "true or false")
    if output is not None:
        check_ending(output, ".csv")
    open_pool = choose_pool(workers, executor, scheduler)
    points = {
        point.key(): point
        for own in by_rate
        for point in build_grid(own, sweeps_rate=len(by_rate) > 1)
    }
    trials, precision, slips = map(settings.get, ("trials", "precision", "slips"))
    payload = max(point.receiver.payload for point in points.values())
    rule = StopRule.checked(trials, precision, slips, payload, settings.get("errors"))
    records = {key: Record(point, key) for key, point in points.items()}
    streamed = output is not None and descriptor_of(output) is not None
    with contextlib.ExitStack() as stack:
        journal = None if output is None or streamed else stack.enter_context(open_journal(output))
        if journal:
            _restore(records, journal)
        jobs = [Job(record, rule, exact=exact) for record in records.values()]
        open_jobs = [job for job in jobs if job.is_open]
        pool = stack.enter_context(open_pool()) if open_jobs else None
        if pool and rule.trials and executor is None and scheduler is None:
            check_trial_memory([job.record.point for job in open_jobs], pool.cores())
        if journal:
            journal.begin(record.row() for record in records.values())
        if pool:
            Runner(open_jobs, pool, journal, progress).run()
    if failed := [record for record in records.values() if record.stop == "failed"]:
        warn(f"{len(failed):,} of {len(records):,} points failed; the first: {failed[0].note}")
    if mixed := sum(job.mixes_receivers for job in jobs):
        warn(
            f"{mixed:,} of {len(records):,} points of {output} began with another release's "
            "receiver, and now average it with this one; for this one alone, name a new file"
        )
    rows = [record.row() for record in records.values()]
    if output is not None and streamed:
        write_text(output, HEADER + "".join(map(format_row, rows)))
    return rows


def _restore(records: Mapping[str, Record], journal: Journal) -> None:
    for row in journal.rows:
        if record := records.get(row["point"]):
            try:
                record.restore(row)
            except ValueError:
                raise InputError(
                    f"the state or preamble of point {record.key} in {journal.path} is not as it "
                    "was written; delete that point's rows to have it computed again"
                ) from None
