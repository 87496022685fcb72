"""The modulation that light without frames was sent with, if it is not the one given."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._receive.timebase import TimeBase
from photonsync._support.errors import InputError
from photonsync._values.capture import Piece
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble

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
    surely: bool,
) -> str:
    """Advice that names it, or nothing. `core` has the settings of the search that failed.

    The same bits are sought with each other modulation, at the same symbol rate or slot rate. To be
    named `surely`, it must explain three quarters of the bits, as the one given explains some too.
    """
    tags = _tags(sample, tagged)
    best, most = "", (0, 0.0)
    for other in _others(preamble) if len(tags) else ():
        for stretch in dict.fromkeys((1, other.scheme.slots / base.slots)):
            ticks = float(base.per_symbol) * stretch
            settings = core | {"ticks": ticks, "tick_phase": 0, "bayes": True, "learn": False}
            settings |= dict.fromkeys(("payload", "period", "rate_tolerance"), 0)
            settings |= {"open_ended": False, "scramble": False, "ties": "middle"}
            # Many are tried, so the level is at least this strict.
            settings["false_alarm"] = min(core["false_alarm"], 1e-8)
            near = tags[tags - tags[0] < _MOST_SLOTS * ticks / other.scheme.slots]
            with contextlib.suppress(InputError):  # too short, or its slots are under a tick
                detector = _core.detector.Detector(other, settings, Link())
                rows = detector.push_tags(near, None) + detector.finish()
                least = math.sqrt(1.5 * math.log(2) * len(other)) * surely
                rows = [row for row in rows if row["score"] > least]
                # Bright light also fits another guard, but leaves more of itself unexplained.
                clear = sum(
                    row["signal"] / (row["background"] * other.scheme.slots + 0.01) for row in rows
                )
                if (merit := (len(rows), clear)) > most:
                    best, most = _advice(preamble.scheme, other.scheme, base, stretch), merit
    return best


def _tags(sample: Sequence[Piece], tagged: bool) -> NDArray[np.int64]:
    if not sample:
        return np.empty(0, np.int64)
    values = np.concatenate([piece.values for piece in sample])
    if tagged:
        return values[:_MOST_PHOTONS].astype(np.int64)
    bins = np.flatnonzero(values)[:_MOST_PHOTONS]
    # Bright counts are thinned, or the first few bins would be all.
    counts = np.rint(values[bins] / max(values.max(initial=0) / 30, 1)).astype(np.int64)
    enough = np.searchsorted(np.cumsum(counts), _MOST_PHOTONS)
    return np.repeat(bins[:enough], counts[:enough]).astype(np.int64)


def _others(preamble: Preamble) -> Iterator[Preamble]:
    own, bits = preamble.scheme, preamble.bits
    if own.order >= 4 and preamble == Preamble("ccsds", **own.keywords()):
        bits = "ccsds"
    for plain in map(Modulation, _NAMES):
        guards = {0, 1, plain.order // 4, own.guard}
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
