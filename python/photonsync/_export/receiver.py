"""The settings of the embedded receiver whose threshold follows the light, in C and in Verilog."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._channel.generate import generate
from photonsync._export import gate
from photonsync._support.errors import InputError
from photonsync._values.link import Link, Ties
from photonsync._values.preamble import Preamble

# These are fixed in cpp/src/embedded/adaptive.
MAX_CHIP_COUNT = 255
_MAX_SLOT_COUNT = 4095
_LENGTHS = range(32, 4097)
_CHIPS = range(8, 1025)
_SOFT_SCALE = 8  # a soft bit is a log-likelihood ratio times this
_SUREST_SLOT = 6 * _SOFT_SCALE  # the most evidence that one slot of a preamble gives


class UnfitError(InputError):
    """The adaptive receiver cannot serve this preamble or link."""


class Received(NamedTuple):
    """What the receiver gives for a stream."""

    starts: NDArray[np.int64]  # in half chips
    soft_bits: NDArray[np.int8]  # of all the payloads
    lasts: NDArray[np.uint8]  # 1 for each soft bit that ends a payload


@dataclass(frozen=True)
class Receiver:
    """`slots` are the preamble's on and off slots. embedded.h describes the other settings."""

    slots: Preamble
    chips: int
    min_score: int
    idle_margin: int
    payload: int
    manchester: bool
    ties: Ties

    @property
    def words(self) -> tuple[int, int, int, int]:
        """The settings that follow the bits in a C config."""
        return self.min_score, self.idle_margin, self.payload, int(self.manchester)

    @property
    def min_correlation(self) -> float:
        return math.sqrt(self.min_score / gate.SCORE_SCALE)

    @property
    def slots_a_symbol(self) -> int:
        return 2 if self.manchester else 1

    def run(self, counts: NDArray[np.integer]) -> Received:
        """Run the receiver in C over a whole stream."""
        narrow = np.clip(counts, None, MAX_CHIP_COUNT).astype(np.uint16)
        return Received(
            *_core.embedded.receive(narrow, self.slots, self.chips, self.words, self.ties)
        )


@dataclass(frozen=True)
class Plan:
    """A receiver for a preamble, and how it does on a link."""

    receiver: Receiver
    preamble: Preamble
    link: Link
    false_alarm: float
    miss: float

    def explain(self) -> str:
        """For the comment of a file."""
        return (
            "The threshold follows the light: a frame needs a correlation coefficient of "
            f"{self.receiver.min_correlation:.3f}. The chance of a false frame in a symbol is at "
            f"most {self.false_alarm:.1e}. In a simulation of {self.link!r}, {self.miss:.1%} of "
            "frames were missed."
        )


def line_code(preamble: Preamble) -> tuple[Preamble, bool]:
    """The slots that a preamble is sent as, and whether its symbols are Manchester pairs."""
    scheme = preamble.scheme
    if scheme.slots > 2:
        raise InputError(
            f"the modulation is {scheme}, but the embedded receiver reads only ook, and manchester "
            "without a guard; for a transmitter, give the format csv, verilog, coe or hex"
        )
    return preamble.slots, not scheme.is_on_off


def make_receiver(
    slots: Preamble,
    chips: int,
    false_alarm: float = 1e-9,
    ties: Ties = "middle",
    payload: int = 0,
    manchester: bool = False,
) -> Receiver:
    """The receiver that keeps false frames under `false_alarm` a symbol, in any light."""
    length, bits = len(slots), np.asarray(slots)
    if length not in _LENGTHS:
        raise UnfitError(
            f"the preamble has {length:,} slots, but a threshold that follows the light needs 32 "
            f"to 4,096; use a {'longer' if length < 32 else 'shorter'} one"
        )
    if chips not in _CHIPS:
        raise UnfitError(
            f"chips is {chips:,}, but a threshold that follows the light needs 8 to 1,024; count "
            f"in {'shorter' if chips < 8 else 'longer'} bins"
        )
    if slots.ones in (0, length):
        raise UnfitError("the preamble is steady light or darkness; use one with both 0s and 1s")
    score = gate.least_score(false_alarm, length, slots.ones, manchester)
    if score is None:
        best = gate.false_alarm_at(gate.SCORE_SCALE, length, slots.ones, manchester)
        raise UnfitError(
            f"false_alarm is {false_alarm:g}, but random bits match this preamble with a chance of "
            f"{best:.1e} a symbol; use a longer preamble or a higher false_alarm"
        )
    # A normal log-likelihood ratio reaches z^2 / 2 no more often than a standard normal reaches z.
    margin = math.ceil(_SOFT_SCALE * gate.normal_deviate(false_alarm) ** 2 / 2)
    unlike = int(np.count_nonzero(bits != np.arange(length) % 2))
    if (unlike := min(unlike, length - unlike)) * _SUREST_SLOT < max(margin, 1):
        raise UnfitError(
            f"the preamble differs from idle 1010... in {unlike} slots, but needs "
            f"{max(1, math.ceil(margin / _SUREST_SLOT))} to be told from it; use one from `design`"
        )
    return Receiver(slots, chips, score, margin, payload, manchester, ties)


def plan_receiver(
    preamble: Preamble, link: Link, false_alarm: float, ties: Ties, payload: int
) -> Plan:
    """The receiver for a preamble, tried on the link."""
    slots, manchester = line_code(preamble)
    receiver = make_receiver(slots, link.chips, false_alarm, ties, payload, manchester)
    for where, most, limit, remedy in (
        ("chip", _core.embedded.most_chip_counts(link), MAX_CHIP_COUNT, " or more chips"),
        ("slot", _core.embedded.most_chip_counts(link.replace(chips=1)), _MAX_SLOT_COUNT, ""),
    ):
        if most > limit:
            raise UnfitError(
                f"a {where} of this link may hold {most:.3g} photons, but a threshold that follows "
                f"the light takes {limit:,}; use less light{remedy}"
            )
    reached = gate.false_alarm_at(receiver.min_score, len(slots), slots.ones, manchester)
    return Plan(receiver, preamble, link, reached, _share_missed(receiver, preamble, link))


def _share_missed(receiver: Receiver, preamble: Preamble, link: Link) -> float:
    # Frames are found on quarters of a slot, so finer chips would only take longer.
    chips = min(link.chips, 16)
    work = len(receiver.slots) * max(chips, link.signal + link.background)
    frames = int(np.clip(4e6 / work, 20, 1000))
    made = generate(preamble, link.replace(chips=chips), frames=frames)
    found = replace(receiver, chips=chips, payload=0).run(made.values).starts / (2 * chips)
    # Each frame lies a preamble or more from the next. Spread may delay it by a slot.
    sent = made.starts * receiver.slots_a_symbol
    return float(np.mean(np.abs(found - sent[:, None]).min(axis=1, initial=np.inf) > 1))
