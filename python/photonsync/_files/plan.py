"""What the user asks of a capture, and the columns that the reader then chooses."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from photonsync._files.columns import Column

FileKind = Literal["counts", "tags", "waveform", "level"]
KINDS: tuple[FileKind, ...] = ("counts", "tags", "waveform", "level")


@dataclass(frozen=True)
class Options:
    """What the user said. `wrap` is in seconds if `wrap_is_time`; `levels` are options' names."""

    kind: FileKind | None = None
    unit: Fraction | None = None
    columns: Sequence[int | str] = ()
    channels: Sequence[int] = ()
    wrap: Fraction | None = None
    wrap_is_time: bool = False
    polarity: str | None = None
    levels: Sequence[str] = ()

    def period(self, unit: Fraction | None) -> Fraction | None:
        """`wrap` in the unit of the times."""
        return self.wrap / unit if self.wrap and self.wrap_is_time and unit else self.wrap


@dataclass(frozen=True)
class Choice:
    """`data` holds the tags, counts or samples. `beside` is the tags' channel, or the time axis.

    `guessed` says that neither the user nor the file named the kind or, for tags, the lines. The
    rest is for tags. A row is a photon only where one of `lines` leaves its idle level, and where
    each of `flags` that names a type is 0; the other flags are only watched for a change.
    `counter` numbers the periods within which the times are measured. `interleaved` says that
    channels do not come one after another.
    """

    kind: FileKind
    data: Sequence[Column]
    beside: Column | None = None
    guessed: bool = False
    flags: Sequence[Column] = ()
    lines: Sequence[tuple[Column, float]] = ()
    counter: Column | None = None
    interleaved: bool = False

    @property
    def used(self) -> list[Column]:
        """Every column that bears on the result."""
        lines = (column for column, _ in self.lines)
        flags = (column for column in self.flags if column.heading.role == "type")
        return [c for c in (*self.data, self.beside, self.counter, *lines, *flags) if c]
