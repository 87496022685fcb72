"""`photonsync generate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from photonsync._channel.generate import Generated, generate
from photonsync._cli.display import print_json, print_table, progress_bar
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import (
    Data,
    Json,
    OptionalPreamble,
    PatternOption,
    Scramble,
    Seed,
    count,
    option_groups,
)
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._support.output import check_writable

_STARTS_SHOWN = 5


def _whole(meaning: str) -> Any:
    return Option(parser=count, metavar="N", help=meaning)


@option_groups
def command(
    link: LinkOptions,
    preamble: OptionalPreamble = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The capture: .npy, .npz, .txt or .csv."),
    ] = None,
    frames: Annotated[
        int | None, _whole("Frames to send.  [default: 1, or as --data needs]")
    ] = None,
    payload: Annotated[int, _whole("Symbols after each preamble; random without --data.")] = 0,
    data: Data = None,
    pattern: PatternOption = None,
    scramble: Scramble = False,
    kind: Annotated[
        str, Option(metavar="counts|tags", help="Counts per chip, or time tags in picoseconds.")
    ] = "counts",
    gap: Annotated[
        int | None, _whole("Symbols between frames; 0 is back to back.  [default: the length]")
    ] = None,
    margin: Annotated[
        int | None, _whole("Symbols before and after all the frames.  [default: the length]")
    ] = None,
    duration: Annotated[
        int | None, _whole("Pad the capture to this many symbols.  [a pattern: 1e5]")
    ] = None,
    offset: Annotated[
        float | None,
        Option(help="The fraction of a symbol in the first start.  [default: random for each]"),
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Write a synthetic capture, and print the true start of each frame."""
    if output is not None:
        check_writable(output)
    if kind == "tags" and link.chips is not None:
        raise InputError(
            "--chips does not apply to time tags, which are not counted in chips; leave it out"
        )
    bits = None if preamble is None else link.preamble(preamble)
    made = generate(
        bits,
        link.resolve(bits),
        frames=frames,
        payload=payload,
        kind=checks.choice("--kind", kind, ("counts", "tags")),
        symbol_rate=link.rate(bits),
        seed=seed,
        gap=gap,
        margin=margin,
        duration=duration,
        offset=offset,
        data=data,
        pattern=pattern,
        scramble=scramble,
        **link.scheme(bits).keywords(),
    )
    if output is None:
        warn("no capture was written; name a file with -o")
    else:
        with progress_bar("generating") as progress:
            made.save(output, progress=progress)
    if json:
        print_json(made)
        return
    starts = [f"{start:.4f}" for start in made.starts[:_STARTS_SHOWN]]
    if len(made.starts) > _STARTS_SHOWN:
        starts.append("... (--json lists all)")
    tags = made.kind == "tags"
    slot = "symbol" if link.scheme(bits).is_on_off else "slot"
    has_bits = payload or data or pattern
    rows = [
        ("capture", "time tags in ps" if tags else f"counts, {made.chips} chips a {slot}"),
        ("modulation", slot == "slot" and str(link.scheme(bits))),
        ("duration", f"{made.duration:,} symbols"),
        ("symbol rate", made.symbol_rate and f"{made.symbol_rate:.12g} a second"),
        ("frames", (pattern is None or starts) and f"{len(made.starts):,}"),
        ("pattern", pattern),
        ("starts", " ".join(starts)),
        ("file", output),
        ("bits sent", has_bits and output and _where_sent(output)),
        ("read with", output and output.suffix.lower() == ".npy" and _reading_options(made)),
    ]
    print_table(row for row in rows if row[1])


def _where_sent(output: Path) -> str:
    is_archive = output.suffix.lower() == ".npz"
    return "in its array `sent`" if is_archive else "not saved; an .npz file holds them"


def _reading_options(made: Generated) -> str:
    """A bare .npy holds only the values."""
    rate = f" --symbol-rate {made.symbol_rate:.17g}" if made.symbol_rate else ""
    if made.kind == "tags":
        return f"--kind tags --unit ps{rate}"
    return f"--kind counts --chips {made.chips}{rate}"
