"""`photonsync info`."""

import dataclasses
import os
from collections.abc import Iterator

from photonsync._cli.capture_options import CaptureArgument, CaptureOptions
from photonsync._cli.display import print_json, print_table, progress_bar
from photonsync._cli.options import Json, option_groups
from photonsync._files.choice import SeveralTracesError
from photonsync._files.summary import CaptureInfo, describe_capture
from photonsync._files.table import SYNC_LABEL
from photonsync._support.errors import warn
from photonsync._support.units import show_time
from photonsync._values.capture import keyed_warning

_MOST_LISTED = 20


@option_groups
def command(capture: CaptureArgument, reading: CaptureOptions, as_json: Json = False) -> None:
    """Say what a capture holds, and how it is read."""
    try:
        opened = reading.read(capture)
    except SeveralTracesError as several:
        if not os.path.isfile(capture):
            raise
        warn(f"{several} to detect; all are described here")
        columns = [str(position) for position in several.columns]
        opened = dataclasses.replace(reading, column=columns).read(capture)
    with progress_bar("reading") as progress:
        info = describe_capture(opened, progress=progress)
    if warning := keyed_warning(opened):
        warn(warning)
    if as_json:
        print_json(info)
    else:
        print_table(_rows(info))


def _rows(info: CaptureInfo) -> Iterator[tuple[str, str]]:
    yield "format", str(info.format)
    yield "kind", info.kind
    if info.columns:
        yield "columns", ", ".join(map(repr, info.columns))
    if info.ignored:
        more = len(info.ignored) - _MOST_LISTED
        shown = (repr(each)[1:-1] for each in info.ignored[:_MOST_LISTED])  # no control characters
        yield "ignored", ", ".join(shown) + (f", and {more:,} more" if more > 0 else "")
    yield "unit", info.unit or "not stated; give --unit, or --chips to detect"
    if info.rows is not None:
        yield "bins" if info.kind == "counts" else "samples", f"{info.rows:,}"
    for levels, column in zip(info.levels, info.columns, strict=False):
        pulses = (
            f"{levels.polarity} in {column!r}, baseline {levels.baseline:.4g}, "
            f"threshold {levels.threshold:.4g}, hysteresis {levels.hysteresis:.4g}"
        )
        yield "pulses", pulses
    if info.channels:
        pairs = zip(info.channels, info.channel_events, strict=True)
        names = {SYNC_LABEL: "sync"} if info.sync_events else {}
        yield "channels", ", ".join(f"{names.get(each, each)} ({n:,})" for each, n in pairs)
    if info.sync_events and SYNC_LABEL not in info.channels:
        yield "sync", f"{info.sync_events:,} records, which --channel sync reads"
    yield "events", f"{info.events:,}"
    if info.span is not None:
        yield "first", f"{info.first_ps:,} ps"
        yield "last", f"{info.last_ps:,} ps"
        yield "span", show_time(info.span, 6)
    if info.rate is not None:
        yield "rate", format(info.rate, ",.0f" if info.rate >= 1e5 else ",.6g") + " a second"
    elif info.rows:
        yield "rate", f"{info.events / info.rows:.6g} a bin"
    if info.least_gap is not None:
        yield "least gap", show_time(info.least_gap)
