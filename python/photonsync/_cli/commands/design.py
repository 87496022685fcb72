"""`photonsync design`."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from photonsync._cli.display import miss_text, print_json, print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import Json, Seed, count, option_groups
from photonsync._design import Comparison, Design, SandwichDesign, design
from photonsync._support import checks, units
from photonsync._support.output import check_ending, check_writable
from photonsync._values.preamble import FALSE_ALARM


@option_groups
def command(
    link: LinkOptions,
    length: Annotated[
        int | None,
        Option(
            parser=count,
            metavar="N",
            help="Symbols.  [default: 128; for pulses, the fewest within --max-miss]",
        ),
    ] = None,
    target_rms: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="In place of --length: the shortest with this RMS error, in symbols or as 5ns.",
        ),
    ] = None,
    method: Annotated[
        str,
        Option(metavar="search|sandwich", help="Search the bits, or draw at the paper's alpha."),
    ] = "search",
    max_slip: Annotated[
        float, Option(help="The budget for the chance of an error of half a symbol or more.")
    ] = 1e-8,
    max_miss: Annotated[
        float | None,
        Option(help="The budget for the share of frames that detect misses.  [default: 1e-4]"),
    ] = None,
    false_alarm: Annotated[
        float, Option(help="The level for detect, which decides miss_rate. It is saved by -o.")
    ] = FALSE_ALARM,
    max_run: Annotated[int | None, Option(help="The most equal bits in a row.")] = None,
    seed: Seed = 0,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Save the bits, link and figures as JSON."),
    ] = None,
    json: Json = False,
) -> None:
    """Find the preamble that times a frame best within budgets for slips and misses."""
    if output is not None:
        check_ending(output, ".json")
        check_writable(output)
    rate = link.rate()
    target = None if target_rms is None else units.symbols("--target-rms", target_rms, rate)
    with progress_bar("designing") as progress:
        best = design(
            length,
            link.resolve(),
            max_slip=max_slip,
            method=checks.choice("--method", method, ("search", "sandwich")),
            seed=seed,
            max_run=max_run,
            target_rms=target,
            progress=progress,
            max_miss=max_miss,
            false_alarm=false_alarm,
            **link.scheme().keywords(),
        )
    if output is not None:
        best.save(output, symbol_rate=rate)
    if json:
        print_json(best)
        return
    print_table(row for row in [*_summary(best, rate), ("file", output)] if row[1] is not None)
    if not best.preamble.scheme.is_on_off:
        return
    print()
    rows: list[tuple[str, Design | Comparison]] = [("this design", best)]
    rows += [(each.family, each) for each in best.comparison]
    print_table(
        (
            (
                name,
                each.length,
                each.edges,
                f"{each.mse:.3e}",
                f"{each.slip_bound_dark:.1e}",
                f"{each.slip_bound_payload:.1e}",
            )
            for name, each in rows
        ),
        ("preamble", "length", "edges", "mse", "slip bound, dark", "slip bound, payload"),
    )


def _summary(best: Design, rate: float | None) -> list[tuple[str, Any]]:
    def error(mse: float | None, stderr: float | None, how: str) -> str | None:
        if mse is None:
            return None
        spread = f" +/- {stderr:.1e}" if stderr else ""
        in_time = f", {math.sqrt(mse) / rate:.3g} s" if rate else ""
        return f"mse {mse:.3e}{spread}, rms {math.sqrt(mse):.3g} symbol{in_time} ({how})"

    misses = miss_text(best.miss_rate, best.miss_rate_stderr, best.settings.false_alarm)
    if not (scheme := best.preamble.scheme).is_on_off:
        return [
            ("bits", best.bits),
            ("symbols", " ".join(map(str, best.preamble.symbols))),
            ("length", f"{best.length} symbols of {scheme}"),
            ("link", best.link),
            ("miss rate", f"{misses} (budget {best.settings.max_miss:g})"),
            ("start", error(best.mse if best.mse >= 0 else None, best.bayes_mse_stderr, "sampled")),
            ("symbol errors", None if best.ser is None else f"{best.ser:.4g}"),
        ]
    rows: list[tuple[str, Any]] = [
        ("bits", best.bits),
        ("length", f"{best.length}, with {best.edges} edges and runs of up to {best.longest_run}"),
        ("link", best.link),
        ("slip bound", f"{best.slip_bound:.2e} (budget {best.settings.max_slip:g})"),
        ("miss rate", f"{misses} (budget {best.settings.max_miss:g})"),
        ("correlation", error(best.mse, None, "exact" if best.exact else "estimated")),
        ("", error(best.simulated_mse, best.simulated_mse_stderr, "simulated")),
        ("bayes", error(best.bayes_mse, best.bayes_mse_stderr, f"simulated on {best.bayes_kind}")),
    ]
    if isinstance(best, SandwichDesign):
        rows += [
            ("alpha", f"{best.alpha:.4f} (threshold {best.alpha_threshold:.4f})"),
            ("paper's bound", f"mse {best.mse_bound:.3e}"),
        ]
    return rows
