"""What a table holds, and in which columns: from the options, the names, and then the numbers."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column, Columns, is_logic, listed, runs_of
from photonsync._files.plan import KINDS, Choice, FileKind, Options
from photonsync._files.table import SYNC, Request, Table
from photonsync._files.tag_columns import choose_tags
from photonsync._support.errors import InputError

_LIGHT_ROLES = ("counts", "rate", "total", "volts")
_VALUE_ROLES = (None, "index", *_LIGHT_ROLES)


class SeveralTracesError(InputError):
    """A waveform file has several traces, and any of them may be something other than light."""

    def __init__(self, message: str, columns: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.columns = columns


def choose(table: Table, options: Options) -> Choice:
    """The kind and the columns. Anything ambiguous is refused, naming the option to give."""
    name = table.source.name
    if SYNC in options.channels and not table.has_sync:
        raise InputError(
            f"{name} has no records of a sync input, which only a PTU file in T2 mode keeps; "
            "give --channel a number"
        )
    if table.from_tagger:
        asked = {f"--kind {options.kind}": options.kind not in (None, "tags")}
        asked |= {"--column": bool(options.columns), "--wrap": bool(options.wrap)}
        if needless := [*filter(asked.get, asked), *options.levels]:
            raise InputError(f"{name} holds time tags alone; leave out {needless[0]}")
        return Choice("tags", table.columns[:1], table.columns[1], interleaved=table.interleaved)
    given = [find_column(table, each) for each in options.columns]
    group = companions(table, given)
    numeric = [each for each in group if each.first is not None]
    if not given:
        _check_readable(table, group)
        _check_other_arrays(table, group)
    times = _times(numeric)
    values = [each for each in numeric if each not in times and each.heading.role in _VALUE_ROLES]
    table = table.about((given or values or group)[0])
    stated = next((each for each in KINDS if each == table.facts.kind), None)
    if stated and options.kind not in (None, stated):
        raise InputError(f"{name} states that it holds {stated}; leave out --kind {options.kind}")
    usual = stated or ("tags" if table.lists_edges else None)
    kind = options.kind or usual or _infer_kind(table, options, given, times, values)
    if kind == "tags":
        choice = choose_tags(table, options, given, group, times, values)
    elif given and options.channels:
        raise InputError(f"--column and --channel both choose among the {kind}; give one of them")
    elif kind == "level":
        choice = _choose_level(table, options, given, group, times)
    else:
        data = given or _choose_values(table, kind, values or numeric[-1:], options.channels)
        if data[0].heading.role == "time" and data[0].rises:
            raise table.error(
                f"{data[0]} holds times, and no {kind}; leave out --kind {kind}, or give "
                "another --column"
            )
        axis = choose_axis([each for each in times if each not in data])
        choice = Choice(kind, data, axis, guessed=not (options.kind or stated))
        if not given:
            _check_beside_values(table, choice, [c for c in numeric if c not in choice.used])
    _check_options_apply(name, options, choice)
    return choice


def _choose_level(
    table: Table, options: Options, given: Columns, group: Columns, times: Columns
) -> Choice:
    """One column of levels, and any of times."""
    others = [each for each in given or group if each not in times and each.distinct > 1]
    if mixed := [each for each in others if each.heading.role == "channel" and not given]:
        raise table.error(f"{mixed[0]} changes from row to row; keep the rows of one channel")
    if not others:
        raise table.error("it has no column of levels that change; leave out --kind level")
    levels = _choose_values(table, "level", others, options.channels)
    if len(levels) > 1:
        raise table.several("columns", levels)
    uneven = [each for each in times if each.heading.role != "index" and not each.counts_rows]
    return Choice(
        "level", levels, next(iter(uneven), None) if len(uneven) == 1 else choose_axis(times)
    )


def _check_beside_values(table: Table, choice: Choice, columns: Columns) -> None:
    """Report a column that says that not every row is the next bin or sample."""
    for column in columns:
        steps, spare = column.steps, not choice.beside and _is_time(column)
        if spare and steps.all() and not np.array_equal(steps, choice.data[0].values[1:]):
            table.warn(
                f"{column} rises unevenly, so rows may be missing; fill them in, or, to ignore "
                f"it, give --column {choice.data[0].index + 1}"
            )
        if _may_be_light(column, choice.kind):
            read = ",".join(str(each.index + 1) for each in choice.data)
            table.warn(
                f"{column} is left out; if it is light too, give --column {read},{column.index + 1}"
                f"; or else name the one that is, as in --column {read}"
            )
        if column.heading.role not in ("channel", "type") or column.distinct < 2 or column.rises:
            continue
        message = (
            f"{column} changes from row to row, which is unexplained; keep the rows of one "
            f"kind, or, to ignore it, give --column {choice.data[0].index + 1}"
        )
        if choice.beside and _has_ties(choice.beside):
            raise table.error(message)
        if not choice.beside or choice.beside.is_even:  # or else the axis is refused
            table.warn(message)


def _may_be_light(column: Column, kind: FileKind) -> bool:
    """Whether a column of no known role is another trace, or varies as counts of light do."""
    if column.heading.role or column.rises or column.distinct < 3:
        return False
    return kind == "waveform" or _has_shot_noise(column)


def _check_options_apply(name: str, options: Options, choice: Choice) -> None:
    two_sided = choice.lines or choice.kind == "level"
    levels = [each for each in options.levels if each != "--polarity" or not two_sided]
    if options.wrap and choice.kind != "tags":
        rule, option, kind = "--wrap applies to time tags", "--wrap", "tags"
    elif levels and choice.kind != "waveform":
        rule, option, kind = "pulse levels apply to a waveform", levels[0], "waveform"
    else:
        return
    detail = f", or give --kind {kind} if that is wrong" if choice.guessed else ""
    raise InputError(f"{rule}, but {name} is read as {choice.kind}; leave out {option}{detail}")


def find_column(table: Table, name: int | str) -> Column:
    """The column with this name, or at this position counted from 1."""
    text = str(name).strip().casefold()
    tests = (
        lambda each: text.isdecimal() and str(each.index + 1) == text,
        lambda each: each.heading.text.strip().casefold() == text,
        lambda each: each.heading.key == "".join(filter(str.isalnum, text)) != "",
    )
    for test in tests:
        for column in filter(test, table.columns):
            return column
    raise InputError(
        f"{table.source.name} has no column {name!r}; give --column a name or a position from 1: "
        f"{listed(table.columns)}"
    )


def companions(table: Table, given: Columns) -> list[Column]:
    """The columns as long as the one that matters most."""
    if len({each.length for each in given}) > 1 or len(set(given)) < len(given):
        raise InputError(f"--column names {listed(given)}, but they must differ and be as long")
    named = [each for each in table.columns if each.heading.role in ("time", "counts", "volts")]
    others = [each for each in table.columns if each.heading.role != "other"]
    leaders = given or named or [max(others or table.columns, key=lambda each: each.length)]
    if len({each.length for each in leaders}) > 1:
        raise table.several("arrays", leaders)
    return [each for each in table.columns if each.length == leaders[0].length]


def choose_axis(times: Columns) -> Column | None:
    """The column that best gives the times of bins or samples."""

    def merit(column: Column) -> tuple[bool, bool, bool]:
        return column.heading.role == "time", not column.counts_rows, column.is_even

    def usable(column: Column) -> bool:
        numbers_rows = column.heading.role == "index" and column.heading.key not in ("x", "n")
        return column.heading.role == "time" or numbers_rows or column.is_even

    return max(filter(usable, times), key=merit, default=None)


def _is_time(column: Column) -> bool:
    role = column.heading.role
    if role == "index":  # "x" and "n" name the data itself as often
        return column.rises or len(column.offsets) < 2
    return role == "time" or (role in (None, "type") and column.rises)


def _times(numeric: Columns) -> list[Column]:
    """The columns of times. What rises unevenly beside a time axis is a running total."""
    times = list(filter(_is_time, numeric))
    axes = [each for each in times if each.is_axis]
    if all(each.counts_rows and not each.heading.unit for each in axes):
        return times
    return [each for each in times if each in axes or each.heading.role or each.decimals]


def _has_ties(column: Column) -> bool:
    """Whether values are often equal to the one before, which times are not."""
    return bool(np.count_nonzero(column.steps == 0) > len(column.steps) / 20)


def _check_other_arrays(table: Table, group: Columns) -> None:
    """Warn of an array of another length that could be the capture, or a part of it."""
    named = any(each.heading.role in ("time", *_LIGHT_ROLES) for each in group)
    for each in table.columns:
        role = each.heading.role
        if each in group or each.length <= 16 or role == "other":
            continue
        if role == "channel" or not named or (each.rises and not each.is_even):
            table.warn(
                f"{each} is left out, as it is not as long as {group[0]}; if it is light too, "
                f"read it apart with --column {each.index + 1}; if not, name the other"
            )
            return


def _check_readable(table: Table, group: Columns) -> None:
    """Refuse to read another column in place of the one that matters, if that is unreadable."""
    numeric = [each for each in group if each.first is not None]
    roles = {each.heading.role for each in numeric}
    axis_alone = all(each.is_axis for each in numeric)
    for column in group:
        role = column.heading.role
        named = role in ("time", "counts", "rate", "volts") and role not in roles
        grouped = "time" not in roles and re.match(r"'-?\d+([,. ]|\\xa0)\d{3}\b", column.example)
        with_digits = axis_alone and re.match(r"\W*\d", column.example)
        if named or (role is None and (grouped or with_digits)):
            held = "no values" if column.is_blank else f"values such as {column.example}"
            message = (
                f"{column} holds {held}, but must hold plain numbers, with no dates or thousands "
                "separators; save it so, or give --decimal or --column"
            )
            if roles.isdisjoint(_LIGHT_ROLES):
                raise table.error(message)
            if role == "time" and not column.is_blank:
                table.warn(f"{message}; the rows are taken to be evenly spaced")
        elif (
            column.first is None
            and re.fullmatch(r"'[-+.,\deE]+'", column.example)
            and (role in ("time", *_LIGHT_ROLES) or column.heading.names_a_channel)
        ):
            table.warn(
                f"{column} has numbers in only some rows, and is left out; if it is light too, "
                "save it as a file of its own; if not, name the other with --column"
            )


def _infer_kind(
    table: Table, options: Options, given: Columns, times: Columns, values: Columns
) -> FileKind:
    """An option that suits only one kind decides an ambiguous case, but not a clear one."""
    named = [c for c in values if c.heading.role in _LIGHT_ROLES and not (times and c.counts_rows)]
    uneven = [each for each in times if not each.is_even and each.heading.role != "index"]
    if given:
        column = given[0]
    elif named or (values and not uneven and len(values[0].offsets) > 1):
        column = (named or values)[0]
    elif times:
        return "tags"
    else:
        column = (values or [each for each in table.columns if each.first is not None])[0]
    role, sample = column.heading.role, column.values
    two_levels = len(np.unique(sample)) <= 2
    if column in times or (given and uneven and two_levels and role not in _LIGHT_ROLES):
        return "tags"
    codes = re.search(r"(?i)\badc", column.heading.text)
    if role == "volts" or codes or table.about(column).facts.volts:
        return "waveform"
    if role == "rate":
        return "waveform" if options.levels and sample.min(initial=0) < 0 else "counts"
    odd = (sample < 0) | (sample != np.rint(sample))
    if column.rises and len(sample) > 16 and role != "total":
        detail = f"{column} only ever rises, as times and running totals do"
    elif role in ("counts", "total"):
        return "counts"
    elif role in ("channel", "type", "edge") and not given:
        detail = f"it has {column}, but no column of times or counts"
    elif len(sample) < 2:
        detail = "it has too few rows to tell"
    elif odd.mean() > 0.25:
        if role is None and (times or table.facts.step) and not options.wrap:
            return "waveform"
        value = sample[np.argmax(odd)]
        detail = f"{column} does not rise as times do, and has values like {value:g}, unlike counts"
    elif _is_below_shot_noise(sample, least_level=20) and np.mean(np.diff(sample) != 0) > 0.2:
        detail = f"{column} varies far less than counts of light do"
    elif _climbs_in_stretches(sample):
        detail = f"{column} mostly rises as times do, but often falls"
    elif options.wrap and not _has_ties(column) and not times:
        return "tags"
    elif options.levels and (odd.any() or _has_a_level(sample) or is_logic(*runs_of(sample))):
        return "waveform"
    else:
        return "counts"
    if options.wrap or options.levels:
        return "tags" if options.wrap else "waveform"
    raise InputError(
        f"cannot tell what {table.source.name} holds: {detail}; give --kind counts, tags or "
        "waveform, or --kind level for the keyed level itself"
    )


def _has_a_level(sample: NDArray[np.float64]) -> bool:
    """Whether values rest at one level between any pulses, unlike counts."""
    steps = np.abs(np.diff(sample))
    leaps = steps.max() > 20 * (np.median(steps) + 1)
    return bool(leaps or not steps.any() or _is_below_shot_noise(sample, least_level=8))


def _is_below_shot_noise(sample: NDArray[np.float64], least_level: float) -> bool:
    """Whether values vary far less than Poisson counts, as a converter's codes do."""
    level = float(np.median(sample))
    # Steps among the dark bins of keyed light say nothing of the noise at this level.
    steps = (np.abs(np.diff(each)) for each in (sample, sample[sample >= level / 2]))
    return level >= least_level and all(len(s) and np.median(s) < level**0.5 / 3 for s in steps)


def _climbs_in_stretches(sample: NDArray[np.float64]) -> bool:
    """Whether values look like badly ordered times: large, all different, and rising."""
    level, step = np.median(sample), np.median(np.abs(np.diff(sample)))
    return bool(level > 1e6 and np.ptp(sample) > level / 2 and step > 30 * level**0.5)


def _share_one_light(table: Table, columns: Columns) -> bool:
    """Whether named columns each vary as counts do, and rise and fall with the rest."""
    if not all(c.heading.key and c.is_aligned(columns[0]) and _has_shot_noise(c) for c in columns):
        return False
    counts = np.array([each.values for each in columns])
    if not table.source.live:  # faint light needs more rows than the sample has
        blocks = itertools.islice(table.read([Request(each, "real") for each in columns]), 4)
        counts = np.hstack([block.columns for block in blocks])
    for width in (1, 4, 16, 64):
        if (groups := counts.shape[1] // width) < 32:
            break
        own = counts[:, : groups * width].reshape(len(columns), groups, width).sum(axis=2)
        own -= own.mean(axis=1, keepdims=True)
        rest = own.sum(axis=0) - own
        # Chance gives a correlation of about one over the root of the number of groups.
        chance = own.std(axis=1) * rest.std(axis=1) / groups**0.5
        if ((own * rest).mean(axis=1) > 4 * chance).all():
            return True
    return False


def _has_shot_noise(column: Column) -> bool:
    whole = not column.decimals and column.values.min() >= 0
    return bool(whole and len(column.steps) and column.steps.var() > column.values.mean())


def _choose_values(
    table: Table, kind: FileKind, values: Columns, channels: Sequence[int]
) -> Columns:
    role = "counts" if kind == "counts" else "volts"
    named = [each for each in values if each.heading.role == role]
    numbered = [each for each in values if each.heading.names_a_channel]
    candidates = named or numbered or values
    if channels:
        by_number = {each.heading.number: each for each in candidates}
        if missing := set(channels) - by_number.keys():
            raise InputError(
                f"{table.source.name} has no column for channel {min(missing)}"
                f"; leave out --channel, or choose with --column among {listed(candidates)}"
            )
        return [by_number[channel] for channel in channels]
    numbers = {each.heading.number for each in candidates} - {None}
    detectors = kind == "counts" and (named or numbered) and len(numbers) == len(candidates)
    if (
        len(candidates) == 1
        or detectors
        or (kind == "counts" and _share_one_light(table, candidates))
    ):
        return candidates
    error = table.several("traces" if kind == "waveform" else "columns", candidates)
    if kind == "waveform":
        raise SeveralTracesError(str(error), [each.index + 1 for each in candidates])
    raise error
