"""The columns of a list of time tags. Each is used, or harmless, or else it is reported."""

import re

import numpy as np

from photonsync._files.columns import Column, Columns, channel_numbers
from photonsync._files.edges import edge_lines, idle_level, is_line
from photonsync._files.periods import (
    counts_periods,
    report_counter,
    restarts,
    rows_at_changes,
    wrap_advice,
)
from photonsync._files.plan import Choice, Options
from photonsync._files.table import Table
from photonsync._support.errors import InputError

_DELAY_KEYS = (
    r"(micro|nano|d|fine|sub|tcspc|tac|start)?(times?|delay|offset|stop|phase|frac(tion)?)?|"
    r"subseconds?"
)
_PULSE_KEYS = r"energy|height|ampl|width|tot$|charge|area|peak|adc|temp|^missed|^s(ample)?s?\d*$"
"""What describes a pulse or the bench, and so changes neither a time nor a count."""
_LEAST_MEAN_GAP = 20e-9
"""In seconds. It is about the dead time of the common detectors."""


def choose_tags(
    table: Table, options: Options, given: Columns, group: Columns, times: Columns, values: Columns
) -> Choice:
    """The time, and what each other column of `group` does to it."""
    picked = [each for each in given if each not in times and is_line(each) and times]
    if len(picked) < len(given) and (options.channels or not all(c.heading.key for c in picked)):
        picked = []  # named after the time, so as to choose rows by it
    given = [each for each in given if each not in picked]
    if len(given) > 2 or any(each.heading.role == "time" and each.rises for each in given[1:]):
        raise InputError(
            "--column names too many columns; tags need a time and at most a channel, so read "
            "columns of times one by one"
        )
    named = [each for each in group if each.heading.role == "channel" and not each.is_blank]
    labels = given[1:] or [each for each in named if each not in given]
    label = labels[0] if len(labels) == 1 else None
    others = [each for each in group if each is not label and len(each.offsets)]
    time, counter = _time_and_counter(table, options, given, others, times or values)
    if _shows_a_header(table, time):
        return Choice("tags", [time], label)  # a header distorts every column
    if len(group) == 1 and not given and not time.heading.unit:
        _account_for_bits(table, time)
    spare = [each for each in others if each not in (time, counter) and not each.counts_rows]
    flags = [each for each in spare if each not in picked and _is_flag(table, each)]
    spare = [each for each in spare if each not in flags and time.is_aligned(each)]
    if len(given) > 1:
        spare = [each for each in spare if each.heading.role == "edge"]

    lines, label = _lines_and_label(table, options, time, spare, label)
    spare = [each for each in spare if each not in lines]
    guessed = not (picked or (options.channels and not label))
    if not set(picked) <= set(lines):
        lines, label = [], picked[0]
    elif not guessed:
        numbers = dict(zip(channel_numbers(lines).tolist(), lines, strict=True))
        lines = picked or [numbers[n] for n in options.channels if n in numbers] or lines

    interleaved = False
    if label and label in spare and not (lines or picked or counter or options.channels):
        rows = rows_at_changes(table, time, label)
        interleaved = rows is None
        if rows is not None and restarts(*rows):
            steps = np.diff(rows[1])
            if options.wrap:
                label, counter = None, label
            elif steps.max() == 1:
                report_counter(table, time, label, sure=steps.sum() > 1, longest=rows[0].max())
    for each in spare:
        if each not in (label, counter):
            _account_for(table, options, time, each, label, chosen=bool(given or counter))
    for each in group:
        if each is not label and each.words and not len(each.offsets) and not given:
            _account_for_words(table, time, each)
    quiet = [each for each in spare if each not in (label, counter, *lines) and _is_quiet(each)]
    flags += [] if given or (options.wrap and not counter) else quiet  # one may count the wraps
    idle = [(each, idle_level(time, each, label, options.polarity)) for each in lines]
    return Choice("tags", [time], label, guessed, flags, idle, counter, interleaved)


def _lines_and_label(
    table: Table, options: Options, time: Column, spare: Columns, label: Column | None
) -> tuple[list[Column], Column | None]:
    """Any columns of logic levels, and the channel, which is guessed if none is named."""
    guesses = [] if label else _likely_channels(spare)
    candidates = [each for each in spare if label or each.heading.key or not options.channels]
    for guess in (*guesses, label):
        rest = [each for each in candidates if each is not guess]
        if lines := edge_lines(table, time, rest, guess):
            return lines, guess
    return [], label or next(iter(guesses), None)


def _time_and_counter(
    table: Table, options: Options, given: Columns, others: Columns, times: Columns
) -> tuple[Column, Column | None]:
    numeric = [each for each in others if each.first is not None]
    pairs = [
        (time, counter)
        for counter in numeric[:16]
        if not counter.counts_rows
        if counter.heading.key or counter.heading.unit or not _is_small_set(counter)
        for time in given[:1] or numeric[:16]
        if time is not counter and not _is_small_set(time) and counts_periods(time, counter)
    ]
    for time, counter in pairs if options.wrap else ():
        unit = options.unit or time.heading.unit or table.about(time).facts.unit
        period = float(options.period(unit) or 0)
        # A pulse height beside a counter that wraps is far smaller than its period.
        if options.wrap_is_time or time.values.max() > period / 64:
            return time, counter
    candidates = list(given[:1]) or (
        [each for each in times if each.heading.role == "time" and not each.counts_rows]
        or [each for each in times if not each.is_even and each.heading.role != "index"]
        or [each for each in times if each.heading.role == "time"]
        or [each for each in times if not each.counts_rows]
        or list(times)
    )
    candidates = [each for each in candidates if each.rises] or candidates
    for time, counter in pairs:
        if time in candidates:
            report_counter(table, time, counter, sure=True)
    if len(candidates) != 1:
        raise table.several("columns", candidates or others)
    time = candidates[0]
    if time.first is None:
        raise table.error(f"{time} holds {time.example}, but must hold times")
    return time, None


def _shows_a_header(table: Table, time: Column) -> bool:
    """In raw binary, a header shows as a few first records that do not fit the clean rest."""
    steps = time.steps
    if not table.record_bytes or len(steps) < 16:
        return False
    blank = (steps == 0) & (time.values[1:] == 0)
    odd = np.flatnonzero(blank | (np.abs(steps) > 10_000 * max(np.median(steps), 1)))
    falls = np.flatnonzero(steps < 0)
    if not len(odd) and len(steps) > 256 and len(falls) and falls[-1] < 8:
        odd = falls + 1  # small numbers, such as a version and a length
    shows = len(odd) and odd[-1] < len(steps) / 2 and steps[: odd[-1] + 1].min() <= 0
    if shows:
        rows = int(odd[-1] + 1 + blank[odd[-1]])
        table.warn(
            f"its first {rows} records do not fit the rest; if they are a header, give "
            f"--skip-bytes {table.skipped_bytes + rows * table.record_bytes}"
        )
    return bool(shows)


def _account_for_bits(table: Table, time: Column) -> None:
    """A field packed below the time shows by bits that never change, unlike a time's."""
    # The bits of doubles from 1e-12 to 1e18, which grow by 2^52 with each doubling.
    if table.record_bytes and 4.4e18 < (time.first or 0) < 4.9e18 and np.ptp(time.offsets) > 2**50:
        table.warn("its times look like the bits of fractions; if so, give --dtype float64")
    offsets = time.offsets[np.abs(time.offsets) < 2**53].astype(np.int64)  # those that are exact
    if time.decimals or time.is_even or len(np.unique(offsets)) < 64:
        return
    words = offsets + int(time.first or 0) % 2**32
    below_gap = 2 ** min(int(np.median(np.abs(time.steps))).bit_length(), 32)
    fixed = ~int(np.bitwise_or.reduce(words ^ words[0])) % below_gap
    fields = np.unique(words % 2 ** fixed.bit_length())
    # A tagger's coarse step leaves these bits 0, or else has a factor other than 2. A gate that is
    # open for half of a period may fix one bit.
    packed = fields.any() and (len(fields) <= 16 or fixed & (fixed >> 1))
    if packed and int(np.gcd.reduce(offsets)).bit_count() == 1:
        held = ", ".join(map(str, fields)) if len(fields) <= 16 else "some values"
        table.warn(
            f"the lowest {fixed.bit_length()} bits of its times hold only {held}, as a channel "
            "packed below the time does; if so, unpack them and save the two with numpy.savez as "
            f"'time' and 'channel'; to read each word as a time, give --column {time.index + 1}"
        )


def _is_small_set(column: Column) -> bool:
    """Whether a column holds a few whole numbers again and again, as channels are."""
    few = column.distinct <= 16 and column.distinct < len(column.offsets) / 2
    return few and not column.decimals


def _is_quiet(column: Column) -> bool:
    """Whether a column that says nothing so far may mark an overflow later in the file."""
    if not column.heading.key:
        return bool(np.mean(column.values == 0) > 0.98)
    harmless = column.heading.role == "type" or re.search(_PULSE_KEYS, column.heading.key)
    return column.first is not None and column.distinct == 1 and not harmless


def _is_flag(table: Table, column: Column) -> bool:
    """Whether a column of numbers marks the rows that are no photons."""
    if column.heading.role != "type" or column.first is None or column.decimals:
        return False
    values = np.unique(column.values)
    if len(values) > 16 or (len(values) > 2 and (column.steps >= 0).all()):
        return False  # a running count
    if 0 not in values and len(values) > 1:
        table.warn(
            f"every row is read as a photon, whatever its {column}; to choose by it, name it "
            "after the time in --column, and give its value as --channel"
        )
    return 0 in values


def _likely_channels(spare: Columns) -> list[Column]:
    """The columns that may be the channel though no name says so, the likeliest first."""

    def fits(column: Column) -> bool:
        values = np.unique(column.values)
        mirrored = values[0] < 0 and values[0] == -values[-1]  # falling edges are negative
        few = len(values) <= 16 and np.abs(values).max() < 256 and not column.is_even
        return few and not column.decimals and (mirrored or not column.heading.key)

    found = [each for each in spare if each.first is not None and fits(each)]
    varied = [each for each in found if np.ptp(each.offsets)]
    varied.sort(key=lambda each: (each.values.min() >= 0, -np.count_nonzero(each.steps)))
    return varied or [each for each in found if each.first or len(found) == 1][:1]


def _account_for_words(table: Table, time: Column, column: Column) -> None:
    held = f"{column} holds {' and '.join(column.words)}"
    remedy = f"to read every row as a photon, give --column {time.index + 1}"
    if column.heading.role == "edge":
        raise table.error(f"{held}; write rising and falling, or 1 and 0; {remedy}")
    if not re.search(f"{_PULSE_KEYS}|flags|comment|unit", column.heading.key):
        table.warn(f"{held}, so some rows may be no photons; remove those, or, {remedy}")


def _account_for(
    table: Table, options: Options, time: Column, column: Column, label: Column | None, chosen: bool
) -> None:
    """Report a column that is not read, if it could change the times or the counts."""
    role, values = column.heading.role, column.values
    spread = float(np.ptp(np.quantile(values, [0.02, 0.98], method="nearest")))
    may_be_delay = re.fullmatch(_DELAY_KEYS, column.heading.key)
    ignore = f"--column {time.index + 1}" + (f",{label.index + 1}" if label else "")
    if role in ("counts", "rate", "volts") and time.is_axis:
        table.warn(
            f"{time} rises evenly, as a time axis does, but each row is read as one photon; "
            f"to read {column}, give --column {column.index + 1} and no --kind tags"
        )
    elif chosen or not spread or column.first is None:
        return
    elif role == "counts" and not column.rises:
        table.warn(f"each row is read as one photon, whatever its {column}; give {ignore} if so")
    elif _is_small_set(column):
        if role != "edge" and not re.search(_PULSE_KEYS, column.heading.key):
            table.warn(
                f"{column} is unexplained; if it is the channel, or marks rows that are no "
                f"photons, give --column {time.index + 1},{column.index + 1} and choose with "
                f"--channel; to ignore it, give {ignore}"
            )
    elif may_be_delay or time.heading.role != "time":
        stated = time.heading.unit or table.about(time).facts.unit
        unit = float(options.unit or stated or 0)
        gap = float(np.abs(time.steps).mean())
        # A delay within a tick cannot matter where photons are thousands of ticks apart.
        if not column.heading.key and unit >= 1e-9 and gap > max(1000, spread):
            return
        remedy = f"add it to {time} if it is a part of the time"
        if counts_periods(column, time):
            remedy = f"if it is the time within a period that {time} counts, {wrap_advice(column)}"
            remedy += "" if column.heading.unit else f", with the unit of {column} as --unit"
        message = f"{column} is unexplained; {remedy}; to ignore it, give {ignore}"
        too_fast = spread > gap and 0 < gap * unit < _LEAST_MEAN_GAP
        if not stated and (column.heading.unit or too_fast):
            raise table.error(f"{message} and the unit of {time}")
        if unit and may_be_delay:
            table.warn(message)
