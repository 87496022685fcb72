"""What every format is turned into: named columns that are read in blocks of rows."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from photonsync._files.columns import Column, listed
from photonsync._files.names import Facts, Heading
from photonsync._files.source import Source
from photonsync._support.errors import InputError

MAX_COLUMNS = 256
SAMPLE_ROWS = 2000
"""The rows from which a file's content is judged."""
PIPE_SAMPLE_ROWS = 32
"""The same for a pipe, which must not be kept waiting."""
SYNC = 2**40
"""The channel number of a tagger's sync input, which no file can give to a detector."""
SYNC_LABEL = 255
"""The same among a capture's channels, which are bytes."""
SYNC_RECORDS = "records of the sync input"

Places = range | NDArray[np.int64]
_Made = TypeVar("_Made")


class RowError(InputError):
    """The row at `place` is refused. Those before it are sound."""

    place: int


class Request(NamedTuple):
    """A column to read, and in what form.

    `real` gives floats, and `sample` also the infinities that mark an overrange.
    `whole` gives the integers `value * 10**decimals - origin` and refuses a
    remainder, which `rounded` rounds. `channel` gives integers, from names such as CH1 too.
    """

    column: Column
    form: Literal["real", "sample", "whole", "rounded", "channel"]
    decimals: int = 0
    origin: int = 0
    on_axis: bool = False
    """Rows are bins or samples, so the last ones can be left out if they have no value."""
    wanted: Sequence[int] = ()
    """The channels that the user chose. A tagger's sync input is read only if it is among them."""


class Block(NamedTuple):
    """Some rows, never none. `maybe_cut` says that the file may end inside the last of them."""

    columns: Sequence[NDArray[Any]]
    places: Places
    done: float | None = None
    maybe_cut: bool = False

    def before(self, place: int) -> "Block":
        count = int(np.searchsorted(self.places, place))
        return Block([column[:count] for column in self.columns], self.places[:count], self.done)


Reader = Callable[[Sequence[Request]], Iterator[Block]]


@dataclass(frozen=True, eq=False)
class Table:
    """A file's columns. `place` is what a position in it is called: line, row or record.

    In a table `from_tagger` the first column is time in a unit that cannot be overridden, and the
    second one is the channel. `interleaved` says that channels do not come one after another.
    `plainly_constant` is a quick test that a column never changes, and says False when in doubt.
    `unread` names what the file holds besides columns. Raw binary has `record_bytes` in a row,
    after `skipped_bytes`. In text that `has_segments`, lines between rows are no missing values.
    `delay_bins` are the seconds in a sync period and in a bin of the delays within it, if any.
    """

    source: Source
    format: str
    place: str
    columns: Sequence[Column]
    read: Reader
    facts: Facts = field(default_factory=Facts)
    from_tagger: bool = False
    interleaved: bool = False
    plainly_constant: Callable[[Column], bool] = lambda column: False
    unread: Sequence[str] = ()
    record_bytes: int = 0
    skipped_bytes: int = 0
    has_sync: bool = False
    has_segments: bool = False
    lists_edges: bool = False
    delay_bins: tuple[Fraction, Fraction] | None = None

    def about(self, column: Column) -> "Table":
        """The table with the facts that hold for one column."""
        return replace(self, facts=column.facts or self.facts)

    def warn(self, message: str) -> None:
        """Warn of something in this file."""
        self.source.warn(f"{self.source.name}: {message}")

    def error(self, message: str) -> InputError:
        """The error for something in this file."""
        return InputError(f"{self.source.name}: {message}")

    def row_error(self, place: int, message: str) -> RowError:
        """The error for one row."""
        error = RowError(f"{self.at(place)}: {message}")
        error.place = int(place)
        return error

    def several(self, what: str, columns: Sequence[Column]) -> InputError:
        """The error for a file in which more than one column will do."""
        return InputError(
            f"{self.source.name} has several {what} that could be the capture: {listed(columns)}; "
            "choose with --column"
        )

    def warn_if_length(self) -> None:
        """Warn of a first value that is the length of the rest, as LabVIEW writes arrays."""
        size = self.skipped_bytes + self.record_bytes
        remedy = f"give --skip-bytes {size}" if size else "remove it"
        self.warn(f"its first value is the number of the others; if it is a header, {remedy}")

    def at(self, place: int) -> str:
        """A position, as messages begin with it."""
        return f"{self.source.name}, {self.place} {place}"


def tagger_table(
    source: Source, format_name: str, place: str, tick: Fraction, read: Reader, **traits: Any
) -> Table:
    """A table of whole-number times and their channels."""
    columns = [
        Column(0, Heading("time", "time", tick), Fraction(0)),
        Column(1, Heading("channel", "channel"), Fraction(0)),
    ]
    return Table(source, format_name, place, columns, read, from_tagger=True, **traits)


def up_to_fault(step: Callable[[Block], _Made], blocks: Iterable[Block]) -> Iterator[_Made]:
    """`step` of each block. If it refuses a row, those before it come first: a pipe has no others.

    So a step must change no state before it refuses.
    """
    for block in blocks:
        try:
            made = step(block)
        except RowError as error:
            sound = block.before(error.place)
            if 0 < len(sound.places) < len(block.places):
                with contextlib.suppress(InputError):
                    yield from up_to_fault(step, [sound])
            raise
        yield made


def bad_value(request: Request, value: str, fault: str) -> str:
    """The message for a cell that cannot be given in the form requested."""
    rules = {
        "number": "a number; mend or remove it",
        "unit": "written like the first rows, each with a unit or each without",
        "range": "within 2^63 ticks of the first value; mend it, or split the capture",
        "fraction": "a whole number, as the first times are; check that its unit does not change"
        if request.column.heading.role == "time"
        else "a whole number; mend it, or give --kind waveform for samples of a voltage",
    }
    return f"{request.column} is {value}, but must be {rules[fault]}"
