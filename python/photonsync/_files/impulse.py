"""A measured impulse response, from any table that a capture could be in."""

from fractions import Fraction

import numpy as np

from photonsync._files.choice import choose_axis, companions
from photonsync._files.formats import open_table
from photonsync._files.source import Source
from photonsync._files.table import Request
from photonsync._files.timebase import find_axis
from photonsync._support import units
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike
from photonsync._values.link import ImpulseResponse, timed

_MOST_BINS = 1_000_000


def read_impulse_response(path: PathLike, symbol_rate: float | None = None) -> ImpulseResponse:
    """The response in a table of evenly spaced delays and their weights, for `Link(spread=...)`.

    Delays headed with a unit, as in `delay (ns)`, need `symbol_rate`; those headed
    `delay (symbols)` do not. One column of weights will do below a line such as `bin width: 2 ns`.
    """
    table = open_table(Source(path))
    name = table.source.name
    numeric = [each for each in companions(table, []) if each.first is not None]
    times = [each for each in numeric if each.heading.role == "time" or each.rises]
    delays = choose_axis(times) if len(numeric) > 1 else None
    weights = [each for each in numeric if each is not delays and each.heading.role != "index"]
    weights = [each for each in weights if each not in times] or weights
    axis = find_axis(table.about(weights[0]) if weights else table, delays, None)
    if table.from_tagger or len(weights) != 1 or (axis.step is None and axis.request is None):
        raise InputError(
            f"{name} is no impulse response; give two columns: evenly spaced delays, headed such "
            "as 'delay (ns)' or 'delay (symbols)', and their weights"
        )
    if axis.step is not None:
        if symbol_rate is None:
            raise InputError(f"{name} gives its delays as times; give --symbol-rate too")
        step = axis.step * units.exact_rate("symbol_rate", symbol_rate)
    else:
        assert axis.request is not None
        step = axis.pitch / Fraction(10) ** axis.request.decimals
        if "symbol" not in str(delays).lower():
            raise InputError(
                f"{name} does not state the unit of its delays, which rise by {float(step):g}; "
                "head them such as 'delay (ns)' or 'delay (symbols)'"
            )
    values: list[float] = []
    for block in axis.blocks(table, [Request(weights[0], "real")]):
        if block.columns[0].min() < 0:
            row = np.argmax(block.columns[0] < 0)
            raise InputError(
                f"{table.at(block.places[row])}: the weight is {block.columns[0][row]:g}, but must "
                "be 0 or more; set the noise around the response to 0"
            )
        values += block.columns[0].tolist()
        if len(values) > _MOST_BINS:
            raise InputError(f"{name} has more than {_MOST_BINS:,} bins; give fewer, wider ones")
    return ImpulseResponse(
        float(step) if axis.step is None else timed(float(step), symbol_rate), values
    )
