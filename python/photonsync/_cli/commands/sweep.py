"""The `sweep` command."""

import dataclasses
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from photonsync._cli.display import print_json, print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import (
    PREAMBLE_HELP,
    Json,
    count,
    option_groups,
)
from photonsync._support import units
from photonsync._support.streams import descriptor_of
from photonsync._sweep.columns import PARAMETERS, Row
from photonsync._sweep.grid import grid_rate
from photonsync._sweep.grid_file import load_preambles, load_spreads, rates_of
from photonsync._sweep.recipe import FAMILIES
from photonsync._sweep.record import NO_PREDICTION
from photonsync._sweep.run import gather_settings, run_sweep

_MOST_ROWS_SHOWN = 40
_FIGURES = (
    *("trials", "mse", "mse_stderr", "mse_exact", "mse_bound", "slips", "slip_bound"),
    *("miss_rate", "miss_high", "miss_predicted", "ber", "ber_perfect_clock", "stop"),
)

Values = list[str] | None


def _values(meaning: str, default: object = None) -> Any:
    return Option(
        metavar="LIST", help=f"{meaning}." + (f"  [default: {default}]" if default else "")
    )


@dataclass(frozen=True)
class Parameters:
    """The options that take lists. Repeating one adds to its list."""

    family: Annotated[Values, _values(", ".join(FAMILIES), "sandwich")] = None
    length: Annotated[Values, _values("Symbols in the preamble", 128)] = None
    alpha: Annotated[Values, _values("Share of a Sandwich preamble that alternates", 0.719)] = None
    max_slip: Annotated[Values, _values("Slip budget of the family search", "1e-8")] = None
    preamble: Annotated[Values, Option(metavar="BITS", help=f"{PREAMBLE_HELP} Repeat.")] = None
    modulation: Annotated[Values, _values("ook, manchester, ppm2 to ppm256", "ook")] = None
    guard: Annotated[Values, _values("Dark slots that end each symbol of pulses", "0")] = None
    signal: Annotated[Values, _values("Signal photons in an on symbol", 5)] = None
    background: Annotated[Values, _values("Background photons in every symbol", 1)] = None
    chips: Annotated[Values, _values("Counting bins a symbol", 100)] = None
    surround: Annotated[Values, _values("dark, payload", "dark")] = None
    jitter: Annotated[Values, _values("RMS timing jitter, in symbols or as 50ns")] = None
    spread: Annotated[Values, _values("Mean scattering delay, or impulse response files")] = None
    dead_time: Annotated[Values, _values("How long a detector is blind after a count")] = None
    afterpulse: Annotated[Values, _values("Chance that a count causes another")] = None
    afterpulse_delay: Annotated[Values, _values("Its mean delay after the dead time")] = None
    clock_ppm: Annotated[Values, _values("Clock error; positive for longer symbols")] = None
    fading: Annotated[Values, _values("Standard deviation of ln(gain)")] = None
    extinction: Annotated[Values, _values("Share of the signal that leaks in off symbols")] = None
    duty: Annotated[Values, _values("Share of its symbol that a pulse fills", 1)] = None
    duty_distortion: Annotated[Values, _values("How much later each run of light ends")] = None
    crosstalk: Annotated[Values, _values("Chance that a count brings another at once")] = None
    estimator: Annotated[
        Values, _values("correlation, bayes", "bayes with --receiver, or else correlation")
    ] = None
    kind: Annotated[Values, _values("What the receiver is given: counts, tags", "counts")] = None
    ties: Annotated[Values, _values("Which of equal maxima counts: middle, first", "middle")] = None
    window: Annotated[Values, _values("Symbols searched on each side", "the length")] = None
    payload: Annotated[Values, _values("With --receiver: symbols after each preamble")] = None
    false_alarm: Annotated[Values, _values("With --receiver: as in detect", "1e-9")] = None
    seed: Annotated[Values, _values("Seeds the preamble and the trials", "0")] = None


def _count(meaning: str) -> Any:
    return Option(parser=count, metavar="N", help=meaning)


@option_groups
def command(
    parameters: Parameters,
    grid: Annotated[
        Path | None, Argument(metavar="GRID", help="A TOML grid. Options override it.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The CSV file to write, or to carry on."),
    ] = None,
    receiver: Annotated[
        bool,
        Option("--receiver", help="Send the frames amid payload through the receiver of detect."),
    ] = False,
    trials: Annotated[
        int | None,
        _count("Stop a point at this many; 0 for theory alone.  [default: 1e5; 1e9 with a rule]"),
    ] = None,
    precision: Annotated[
        float | None, Option(help="Or when mse_stderr / mse is at most this.")
    ] = None,
    slips: Annotated[int | None, _count("Or at this many slips; with --receiver, misses.")] = None,
    errors: Annotated[int | None, _count("Or at this many bit errors, with --payload.")] = None,
    exact: Annotated[
        bool | None,
        Option(
            "--exact/--no-exact",
            help="The exact MSE and slip bound, or the predicted miss rate.  "
            "[default: exact, unless bit errors are counted]",
        ),
    ] = None,
    workers: Annotated[int | None, _count("Cores to keep busy.  [default: all]")] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="A Dask scheduler that you trust, or its scheduler file."),
    ] = None,
    link: Annotated[
        Path | None, Option(metavar="FILE", help="A link file, for the fields not given here.")
    ] = None,
    detector: Annotated[
        Values,
        Option(
            metavar="SIGNAL,BACKGROUND[,DEAD_TIME[,DELAY]]",
            help="One of several detectors; repeat.",
        ),
    ] = None,
    paralysable: Annotated[
        bool | None,
        Option("--paralysable/--non-paralysable", help="Whether lost photons extend dead time."),
    ] = None,
    symbol_rate: Annotated[Values, _values("Symbols a second, for times in units")] = None,
    as_json: Json = False,
) -> None:
    """Simulate and analyze a grid of preambles and links.

    A LIST is a value, a list such as 2,5,10, or a range start:stop:count, with :log after it for
    equal ratios. Repeating an option adds to its list. With -o, the same command carries on after
    any interruption.
    """
    rates = rates_of(grid, symbol_rate)
    if (len(rates) == 1 and symbol_rate) or rates == [None]:
        rates = [
            LinkOptions(
                link=link, symbol_rate=rates[0] and units.rate("--symbol-rate", rates[0])
            ).rate()
        ]
    given = dataclasses.asdict(parameters) | {
        "receiver": receiver or None,
        "trials": trials,
        "precision": precision,
        "slips": slips,
        "exact": exact,
        "paralysable": paralysable,
        "errors": errors,
        "link": LinkOptions(link=link).resolve() if link else None,
        "preamble": parameters.preamble and load_preambles(parameters.preamble, Path()),
        "spread": None,
    }
    by_rate = []
    for each in rates:
        settings = gather_settings(grid, given | {"symbol_rate": each})
        rate = grid_rate(settings)
        if parameters.spread:
            settings["spread"] = load_spreads(parameters.spread, Path(), rate)
        if detector:
            settings["detectors"] = (
                LinkOptions(detector=detector, symbol_rate=rate).resolve().detectors
            )
        by_rate.append(settings)
    try:
        with progress_bar("sweep") as progress:
            rows = run_sweep(by_rate, output, workers, None, scheduler, progress)
    except KeyboardInterrupt:
        is_kept = output is not None and descriptor_of(output) is None
        advice = "the same command carries on" if is_kept else "give -o FILE to keep finished work"
        print(f"interrupted; {advice}", file=sys.stderr)
        raise
    if as_json:
        print_json({"points": [{k: v for k, v in row.items() if k != "state"} for row in rows]})
    else:
        _print(rows, output)
        if exact is None and any(row["note"] == NO_PREDICTION for row in rows):
            print(NO_PREDICTION)
    if any(row["stop"] == "failed" for row in rows):
        raise typer.Exit(1)


def _print(rows: list[Row], output: Path | None) -> None:
    if output is None or len(rows) <= _MOST_ROWS_SHOWN:
        names = [name for name in PARAMETERS if len({row[name] for row in rows}) > 1]
        names += [name for name in _FIGURES if any(row[name] is not None for row in rows)]
        print_table(([row[name] for name in names] for row in rows), names)
    if output is not None:
        print(f"{len(rows):,} point{'s' * (len(rows) != 1)} in {output}")
