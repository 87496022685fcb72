"""`photonsync export`."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, cast

from typer import Option

from photonsync._cli.display import print_json, print_table
from photonsync._cli.file_guard import check_inputs_spared
from photonsync._cli.link_options import LinkOptions
from photonsync._cli.options import (
    Data,
    FalseAlarm,
    Json,
    OptionalPreamble,
    PatternOption,
    Scramble,
    Seed,
    TiesOption,
    option_groups,
)
from photonsync._export.export import Format, export, resolve_format, states_threshold
from photonsync._export.vectors import VECTOR_FILES
from photonsync._export.verilog import rtl_names
from photonsync._support import checks
from photonsync._support.output import check_writable
from photonsync._values.link import Ties


@option_groups
def command(
    link: LinkOptions,
    preamble: OptionalPreamble = None,
    format: Annotated[
        str | None,
        Option(
            metavar="c|rtl|verilog|coe|csv|hex",
            help="A C header, a folder with the receiver in Verilog, a $readmemb file, a Xilinx "
            "COE file, waveform samples or hex digits.  [default: by the ending of -o, else c]",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PATH", help="Write here, not to standard output."),
    ] = None,
    payload: Annotated[
        int, Option(metavar="SYMBOLS", help="Symbols after each preamble, to read or to send.")
    ] = 0,
    data: Data = None,
    pattern: PatternOption = None,
    scramble: Scramble = False,
    gap: Annotated[int, Option(help="With --data: dark symbols after each frame.")] = 0,
    duration: Annotated[
        int | None, Option(help="Symbols of --pattern.  [default: one period]")
    ] = None,
    fixed_threshold: Annotated[
        bool,
        Option("--fixed-threshold", help="Only find frames, with a threshold for this one link."),
    ] = False,
    name: Annotated[str, Option(help="What identifiers begin with.")] = "preamble",
    false_alarm: FalseAlarm = None,
    ties: TiesOption = "middle",
    samples_per_symbol: Annotated[
        int, Option(help="Rows a symbol, or a slot of pulses, for csv.")
    ] = 1,
    levels: Annotated[str, Option(metavar="OFF,ON", help="The two levels, for csv.")] = "0,1",
    bare: Annotated[
        bool,
        Option(
            "--bare", help="Only the values: one column of levels, or a memory without comments."
        ),
    ] = False,
    vectors: Annotated[
        Path | None, Option(metavar="DIR", help="Also write golden vectors for a test bench.")
    ] = None,
    frames: Annotated[
        int | None,
        Option(help="Frames in the vectors, or to send.  [default: 4, or as --data needs]"),
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Write a preamble and its receiver for firmware, an FPGA or a waveform generator."""
    inputs = vars(link) | {"preamble": preamble}
    if output is not None and format == "rtl":
        check_inputs_spared((output / file for file in rtl_names()), inputs)
    elif output is not None:
        check_writable(output)
    if vectors is not None:
        check_inputs_spared((vectors / file for file in VECTOR_FILES), inputs)
    sends = data is not None or pattern is not None
    is_plain = sends and not (output and output.suffix)
    chosen: Format = resolve_format(format or ("csv" if is_plain else None), output)
    # The link inside a preamble's file is no setting of the user's, so it may go unused quietly.
    settings = dataclasses.replace(link, symbol_rate=None, modulation=None, guard=None)
    # A waveform takes only the symbol rate from a link's file.
    describes_link = settings != LinkOptions(link=link.link if chosen == "csv" else None)
    bits = None if preamble is None else link.preamble(preamble)
    states = (
        states_threshold(chosen)
        and not bare
        and not sends
        and (link.scheme(bits).is_on_off or chosen in ("c", "rtl"))
    )
    wants_link = describes_link or vectors is not None or states
    rate = link.rate(bits) if chosen == "csv" else None if describes_link else link.rate()
    exported = export(
        bits,
        link.resolve(bits) if wants_link else None,
        format=chosen,
        output=output,
        name=name,
        false_alarm=false_alarm,
        ties=cast(Ties, ties),
        samples_per_symbol=samples_per_symbol,
        levels=_parse_levels(levels),
        symbol_rate=rate,
        vectors=vectors,
        frames=frames,
        seed=seed,
        bare=bare,
        payload=payload,
        fixed_threshold=fixed_threshold,
        data=data,
        pattern=pattern,
        scramble=scramble,
        gap=gap,
        duration=duration,
        **link.scheme(bits).keywords(),
    )
    if as_json:
        print_json(exported.to_dict() | ({} if output else {"text": exported.text}))
    elif output is None:
        sys.stdout.write(exported.text)
    else:
        figures = exported.to_dict()
        files = [("wrote", file) for file in figures.pop("files")]
        if chosen == "rtl":
            files = [("wrote", f"{len(files)} files in {output}; begin with README.md")]
        print_table([*(row for row in figures.items() if row[1] is not None), *files])


def _parse_levels(text: str) -> list[float]:
    try:
        return [float(level) for level in text.split(",")]
    except ValueError:
        raise checks.refuse("--levels", text, "two numbers, off and on, such as 0,3.3") from None
