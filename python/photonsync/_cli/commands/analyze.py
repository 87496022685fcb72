"""`photonsync analyze`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from photonsync._cli.display import miss_text, print_json, print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import (
    FalseAlarm,
    Json,
    OptionalPreamble,
    Seed,
    TiesOption,
    Window,
    count,
    option_groups,
)
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._theory import Analysis, analyze
from photonsync._values.modulation import refuse_for_pulses
from photonsync._values.preamble import false_alarm_for
from photonsync.plot import _analysis, _style


@option_groups
def command(
    link: LinkOptions,
    preamble: OptionalPreamble = None,
    target_ber: Annotated[
        float | None, Option(help="Also give the signal that this bit error rate needs.")
    ] = None,
    ties: TiesOption = "middle",
    window: Window = None,
    slip_trials: Annotated[
        int,
        Option(
            parser=count,
            metavar="N",
            help="Also estimate the chance of a slip, by importance sampling. Try 2000.",
        ),
    ] = 0,
    false_alarm: FalseAlarm = None,
    seed: Seed = 0,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the correlation, the errors and the slip risk."),
    ] = None,
    json: Json = False,
) -> None:
    """Give a preamble's exact timing error and slip risk, and how often detect will miss it."""
    if plot is not None:
        _style.check_plot_path(plot)
    bits = None if preamble is None else link.preamble(preamble)
    refuse_for_pulses(link.scheme(bits), **{"--plot": plot})
    with progress_bar("analyzing") as progress:
        found = analyze(
            bits,
            link.resolve(bits),
            ties=checks.choice("--ties", ties, ("middle", "first")),
            window=window,
            slip_trials=slip_trials,
            seed=seed,
            progress=progress,
            false_alarm=false_alarm_for(bits, false_alarm),
            target_ber=target_ber,
            **link.scheme(bits).keywords(),
        )
    has_timing = not math.isnan(found.mse) or (bits is not None and not bits.scheme.is_on_off)
    if plot is not None and not has_timing:
        raise InputError(
            "--plot draws a preamble's exact timing, which is not known here; leave it out"
        )
    if plot is not None:
        correlation, errors, risks = _style.new_axes(3)
        _analysis.mean_correlation(found, correlation)
        _analysis.error_distribution(found, errors)
        _style.save(_analysis.slip_risk(found, risks), plot)
    if json:
        print_json(found)
    else:
        rows = _rows(found, ties, link.rate(bits)) if has_timing else [("link", repr(found.link))]
        print_table([*rows, *_budget_rows(found, target_ber)])


def _budget_rows(found: Analysis, target: float | None) -> list[tuple[str, str]]:
    rows = [] if found.ber is None else [("ber", f"{found.ber:.4g}, on a perfect clock")]
    if target is None:
        return rows
    needed = "none is enough"
    if found.signal_needed is not None:
        needed = f"{found.signal_needed:.5g} photons"
        if found.signal_needed_stderr:
            needed = f"{found.signal_needed:.3g} +/- {found.signal_needed_stderr:.1g} photons"
            needed += " (simulated)"
    return [*rows, ("signal needed", f"{needed}, for a ber of {target:g}")]


def _rows(found: Analysis, ties: str, rate: float | None) -> list[tuple[str, str]]:
    def time(symbols: float) -> str:
        return f"{symbols:.3g} symbol" + (f", {symbols / rate:.3g} s" if rate else "")

    rows = [
        ("preamble", f"{found.preamble.length} symbols, {found.preamble.edges} edges"),
        ("link", repr(found.link)),
    ]
    if found.preamble.scheme.is_on_off:
        rows += [
            ("mse", f"{found.mse:.5e} ({ties} ties)"),
            ("rms", time(found.rms)),
            ("bias", time(found.bias if abs(found.bias) > 1e-6 * found.rms else 0)),
            ("slip bound", f"{found.slip_bound:.3e}"),
        ]
    else:
        ser = "no formula; see simulate --payload" if found.ser is None else f"{found.ser:.4g}"
        rows += [
            ("modulation", str(found.preamble.scheme)),
            ("rms", f"{time(found.rms)} (sampled)" if found.rms >= 0 else "no frame was found"),
            ("symbol errors", ser),
        ]
    if found.slip_probability is not None:
        estimate = f"{found.slip_probability:.3e} +/- {found.slip_stderr:.1e}"
        rows.append(("slip probability", estimate))
    for rank, each in enumerate(found.worst_lags):
        share = f"{each.probability:.2e} ({each.probability / found.slip_bound:.0%})"
        rows.append(("" if rank else "worst lags", f"{each.lag:+d} symbols: {share}"))
    misses = miss_text(found.miss_rate, found.miss_rate_stderr, found.false_alarm)
    if not found.detectable:
        misses = f"1: detect refuses this preamble at false_alarm {found.false_alarm:g}"
    return [*rows, ("miss rate", misses)]
