"""`photonsync simulate`."""

import math
from typing import Annotated

from typer import Option

from photonsync._cli.display import print_json, print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import (
    Json,
    PreambleArgument,
    Seed,
    TiesOption,
    Window,
    count,
    load_preamble,
    option_groups,
)
from photonsync._simulate.simulate import Simulation, simulate
from photonsync._support import checks


@option_groups
def command(
    preamble: PreambleArgument,
    link: LinkOptions,
    trials: Annotated[int, Option(parser=count, metavar="N", help="Frames to time.")] = 100_000,
    seed: Seed = 0,
    threads: Annotated[
        int | None, Option(help="The result does not depend on it.  [default: every core]")
    ] = None,
    window: Window = None,
    ties: TiesOption = "middle",
    estimator: Annotated[
        str, Option(metavar="correlation|bayes", help="The paper's peak, or the posterior mean.")
    ] = "correlation",
    kind: Annotated[
        str, Option(metavar="counts|tags", help="What bayes sees; correlation counts in chips.")
    ] = "counts",
    json: Json = False,
) -> None:
    """Measure a preamble's timing error and slips by Monte Carlo."""
    bits, resolved = load_preamble(preamble), link.resolve(preamble)
    with progress_bar("simulating") as progress:
        result = simulate(
            bits,
            resolved,
            trials=trials,
            seed=seed,
            threads=threads,
            window=window,
            ties=checks.choice("--ties", ties, ("middle", "first")),
            estimator=checks.choice("--estimator", estimator, ("correlation", "bayes")),
            kind=checks.choice("--kind", kind, ("counts", "tags")),
            progress=progress,
        )
    if json:
        print_json(result)
    else:
        print_table([("link", repr(resolved)), *_rows(result, link.rate(preamble))])


def _rows(result: Simulation, symbol_rate: float | None) -> list[tuple[str, str]]:
    rows = [("trials", f"{result.trials:,}")]
    if result.mse is None:
        rows.append(("mse", "unknown: every trial slipped"))
    else:
        doubt = "" if result.mse_stderr is None else f" +/- {result.mse_stderr:.2g}"
        rms = math.sqrt(result.mse)
        in_time = f" ({rms / symbol_rate * 1e9:.4g} ns)" if symbol_rate else ""
        rows.append(("mse", f"{result.mse:.4g}{doubt} symbol^2, without slips"))
        rows.append(("rms error", f"{rms:.4g} symbol{in_time}"))
        rows.append(("bias", f"{result.bias:.2g} symbol"))
    if result.coverage is not None:
        rows.append(("coverage", f"{result.coverage:.1%} of errors within 1.96 std"))
    if result.slips:
        rows.append(("slips", f"{result.slips:,}, a rate of {result.slips / result.trials:.3g}"))
        rows.append(("mse_all", f"{result.mse_all:.4g} symbol^2, with slips"))
    else:
        limit = -math.expm1(math.log(0.05) / result.trials)
        rows.append(("slips", f"0, so the rate is below {limit:.2g} at 95% confidence"))
    return rows
