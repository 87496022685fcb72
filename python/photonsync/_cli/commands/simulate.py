"""`photonsync simulate`."""

import math
from typing import Annotated

from typer import Option

from photonsync._cli.display import print_json, print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import (
    FalseAlarm,
    Json,
    PreambleArgument,
    Seed,
    TiesOption,
    Window,
    count,
    option_groups,
)
from photonsync._simulate.experiment import Estimator
from photonsync._simulate.simulate import ReceiverSimulation, Simulation, simulate
from photonsync._support import checks
from photonsync._support.errors import InputError


@option_groups
def command(
    preamble: PreambleArgument,
    link: LinkOptions,
    trials: Annotated[
        int | None,
        Option(
            parser=count,
            metavar="N",
            help="Frames to send.  [default: 1e5, or as many as hold 1e7 bits of payload]",
        ),
    ] = None,
    seed: Seed = 0,
    threads: Annotated[
        int | None, Option(help="The result does not depend on it.  [default: every core]")
    ] = None,
    window: Window = None,
    ties: TiesOption = "middle",
    estimator: Annotated[
        str | None,
        Option(
            metavar="correlation|bayes",
            help="The paper's peak, or the posterior mean.  "
            "[default: correlation; bayes with --receiver]",
        ),
    ] = None,
    kind: Annotated[
        str, Option(metavar="counts|tags", help="What bayes sees; correlation counts in chips.")
    ] = "counts",
    receiver: Annotated[
        bool,
        Option("--receiver", help="Send the frames amid payload through the receiver of detect."),
    ] = False,
    payload: Annotated[
        int, Option(help="With --receiver: symbols to demodulate after each preamble.")
    ] = 0,
    errors: Annotated[
        int | None,
        Option(
            help="With --payload: stop at this many bit errors, or else at --trials (1e8 bits)."
        ),
    ] = None,
    false_alarm: FalseAlarm = None,
    json: Json = False,
) -> None:
    """Measure a preamble's timing error and slips, or the receiver's misses, by Monte Carlo."""
    bits = link.preamble(preamble)
    resolved = link.resolve(bits)
    receiver = receiver or not bits.scheme.is_on_off
    if receiver:
        if link.surround == "dark":
            raise InputError(
                "--surround dark does not apply, as --receiver sends every frame amid random "
                "payload; leave it out"
            )
        resolved = resolved.replace(surround="payload")
    elif kind == "tags" and estimator != "bayes":
        raise InputError(
            "--kind tags does not apply, as correlation counts in chips; add --estimator bayes, "
            "or leave it out"
        )
    timers: tuple[Estimator, ...] = ("correlation", "bayes")
    timer = None if estimator is None else checks.choice("--estimator", estimator, timers)
    with progress_bar("simulating") as progress:
        result = simulate(
            bits,
            resolved,
            trials=trials,
            seed=seed,
            threads=threads,
            window=window,
            ties=checks.choice("--ties", ties, ("middle", "first")),
            estimator=timer,
            kind=checks.choice("--kind", kind, ("counts", "tags")),
            progress=progress,
            receiver=receiver,
            payload=payload,
            errors=errors,
            false_alarm=false_alarm,
        )
    if json:
        print_json(result)
    else:
        print_table([("link", repr(resolved)), *_rows(result, link.rate(bits))])


def _rows(result: Simulation, symbol_rate: float | None) -> list[tuple[str, str]]:
    rows = [("trials", f"{result.trials:,}")]
    whole = isinstance(result, ReceiverSimulation)
    if isinstance(result, ReceiverSimulation):
        rows += _receiver_rows(result)
    if result.mse is None:
        rows.append(("mse", f"unknown: {'no frame was found' if whole else 'every trial slipped'}"))
    else:
        doubt = "" if result.mse_stderr is None else f" +/- {result.mse_stderr:.2g}"
        rms = math.sqrt(result.mse)
        in_time = f" ({rms / symbol_rate * 1e9:.4g} ns)" if symbol_rate else ""
        which = "of the frames found" if whole else "without slips"
        rows.append(("mse", f"{result.mse:.4g}{doubt} symbol^2, {which}"))
        rows.append(("rms error", f"{rms:.4g} symbol{in_time}"))
        rows.append(("bias", f"{result.bias:.2g} symbol"))
    if result.coverage is not None:
        rows.append(("coverage", f"{result.coverage:.1%} of errors within 1.96 std"))
    if whole:
        return rows
    if result.slips:
        rows.append(("slips", f"{result.slips:,}, a rate of {result.slips / result.trials:.3g}"))
        rows.append(("mse_all", f"{result.mse_all:.4g} symbol^2, with slips"))
    else:
        limit = -math.expm1(math.log(0.05) / result.trials)
        rows.append(("slips", f"0, so the rate is below {limit:.2g} at 95% confidence"))
    return rows


def _receiver_rows(result: ReceiverSimulation) -> list[tuple[str, str]]:
    interval = f"95% interval {result.miss_low:.2g} to {result.miss_high:.2g}"
    rows = [
        ("missed", f"{result.misses:,}, of which {result.slips:,} misplaced"),
        ("miss rate", f"{result.miss_rate:.3g} ({interval})"),
        ("false frames", f"{result.false_frames:,}"),
    ]
    if result.bits:
        ber = f"{result.ber:.4g} +/- {result.ber_stderr:.2g}"
        if not result.bit_errors:
            ber = f"under {3 / result.bits:.2g} at 95% confidence"
        rows += [
            ("ber", f"{ber}, with {result.bit_errors:,} errors in {result.bits:,} bits"),
            ("ber, perfect clock", f"{result.ber_perfect_clock:.4g}"),
        ]
    return rows
