"""The modulation that light was sent with, if it is not the one given."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._receive.better_fit import BetterFit
from photonsync._receive.timebase import TimeBase
from photonsync._support.errors import InputError
from photonsync._values.capture import Piece
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble

if TYPE_CHECKING:
    from photonsync._core.detector import Row

_LEAST_GAIN_RATIO = 1.2
_MOST_PHOTONS = 50_000
_MOST_SLOTS = 3e6
_NAMES = ("ook", "manchester", *(f"ppm{2**bits}" for bits in range(2, 9)))


def other_modulation(
    sample: Sequence[Piece],
    tagged: bool,
    preamble: Preamble,
    base: TimeBase,
    core: dict[str, Any],
    *,
    has_frames: bool,
) -> str:
    """Advice that names it, or nothing. `core` has the settings of the search.

    The same bits are sought with each other modulation, at the same symbol rate or slot rate.
    On-off keying and Manchester each show in the other's light, so they are tried even if the
    search `has_frames`, and the other must explain the light clearly better than the one given.
    """
    tags = _tags(sample, tagged)
    if not len(tags):
        return ""
    plain = {"tick_phase": 0, "bayes": True, "learn": False, "ties": "middle"}
    plain |= dict.fromkeys(("payload", "period", "open_ended", "scramble"), False)

    def gain(sought: Preamble, stretch: float, false_alarm: float) -> float:
        ticks = float(base.per_symbol) * stretch
        settings = core | plain | {"ticks": ticks, "false_alarm": false_alarm}
        if sought.scheme != preamble.scheme:  # a search of rates for each would take too long
            settings["rate_tolerance"] = 0
        near = tags[tags - tags[0] < _MOST_SLOTS * ticks / sought.scheme.slots]
        with contextlib.suppress(InputError):  # too short, or its slots are under a tick
            detector = _core.detector.Detector(sought, settings, Link())
            rows = detector.push_tags(near, None) + detector.finish()
            return max((_gain(row, sought.slots) for row in rows), default=0.0)
        return 0.0

    others = [each for each in _others(preamble) if not has_frames or each.scheme.slots <= 2]
    # Many modulations are tried, so keep the false-alarm level strict.
    most, other, stretch = max(
        (
            (gain(each, stretch, min(core["false_alarm"], 1e-8)), each.scheme, stretch)
            for each in others
            for stretch in dict.fromkeys((1, each.scheme.slots / base.slots))
        ),
        key=lambda trial: trial[0],
        default=(0.0, preamble.scheme, 1),
    )
    for inverted, backwards in itertools.product((False, True), repeat=2) if most else ():
        with contextlib.suppress(InputError):  # no light is left when inverted
            given = BetterFit(inverted, backwards).applied_to(preamble)
            if most < _LEAST_GAIN_RATIO * gain(given, 1, 1e-6):
                return ""
    return _advice(preamble.scheme, other, base, stretch) if most else ""


def _gain(frame: Row, slots: Preamble) -> float:
    """The nats by which a frame's two levels explain its preamble's light better than one."""
    off = max(frame["background"], 1e-9)
    levels = np.array([off + frame["signal"], off])
    sizes = np.array([slots.ones, len(slots) - slots.ones])
    return float(sizes * levels @ np.log(levels * len(slots) / (sizes @ levels)))


def _tags(sample: Sequence[Piece], tagged: bool) -> NDArray[np.int64]:
    if not sample:
        return np.empty(0, np.int64)
    values = np.concatenate([piece.values for piece in sample])
    if tagged:
        return values[:_MOST_PHOTONS].astype(np.int64)
    bins = np.flatnonzero(values)[:_MOST_PHOTONS]
    # Thin bright counts, or the first few bins would use up the sample.
    counts = np.rint(values[bins] / max(values.max(initial=0) / 30, 1)).astype(np.int64)
    enough = np.searchsorted(np.cumsum(counts), _MOST_PHOTONS)
    return np.repeat(bins[:enough], counts[:enough]).astype(np.int64)


def _others(preamble: Preamble) -> Iterator[Preamble]:
    own, bits = preamble.scheme, preamble.bits
    if own.order >= 4 and preamble == Preamble("ccsds", **own.keywords()):
        bits = "ccsds"
    for plain in map(Modulation, _NAMES):
        guards = {0, plain.order // 4, own.guard}
        if plain.order == own.order:
            guards |= {*range(9), plain.order // 2, plain.order}
        for guard in sorted(guards) if plain.order > 1 else [0]:
            with contextlib.suppress(InputError):  # the bits make no whole symbols
                other = Preamble(bits, modulation=plain.name, guard=guard)
                if other.scheme != own:
                    yield other


def _advice(given: Modulation, found: Modulation, base: TimeBase, stretch: float) -> str:
    options = [f"--modulation {found.name}", *[f"--guard {found.guard}"] * (found.order > 1)]
    if stretch != 1 and base.symbol_rate is not None:
        options.append(f"--symbol-rate {float(base.symbol_rate) / stretch:.12g}")
    chips = float(base.per_symbol) * stretch / found.slots
    if base.kind == "counts" and not np.isclose(chips, float(base.chips)):
        options.append(f"--chips {chips:.12g}")
    return f"the light holds the preamble as {found}, and not as {given}; give {' '.join(options)}"
