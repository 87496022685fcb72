"""The least bit error rate that the light allows, where a formula gives it."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from photonsync._values.link import Link, Photodetector
from photonsync._values.modulation import Modulation

# With these, the counts of a slot are still Poisson, and its own.
_EXACT = {"clock_ppm", "delay", "duty", "extinction", "fading"}
_MOST_CELLS = 2_000_000
_FADES = np.linspace(-12, 6, 145)  # deviations of ln(gain); deep fades make the errors

_Levels = list[tuple[float, float]]


def exact_ber(link: Link, scheme: Modulation) -> float | None:
    """On time tags, told the clock and the levels. None where there is no formula."""
    if not _EXACT.issuperset(link.impairments):
        return None
    gains, weights = np.ones(1), np.ones(1)
    if link.fading:
        gains = np.exp(link.fading * _FADES - link.fading**2 / 2)
        weights = np.exp(-(_FADES**2) / 2)
    total = 0.0
    for gain, weight in zip(gains.tolist(), (weights / weights.sum()).tolist(), strict=True):
        if (own := _ber(_levels(link, gain), scheme, _MOST_CELLS // len(gains))) is None:
            return None
        total += weight * own
    return total


def least_ber(link: Link, signal: float, background: float, scheme: Modulation) -> float:
    """In steady light that the link's detectors share, without its smear and dead time."""
    light = {"signal": min(signal, 1e6), "background": min(background, 1e6)}
    detectors = [
        Photodetector(each.signal, each.background) for each in link.detectors if each.signal
    ]
    apart = exact_ber(Link(duty=link.duty, detectors=detectors).replace(**light), scheme)
    if apart is not None:
        return apart
    return exact_ber(Link(light["signal"], light["background"], duty=link.duty), scheme) or 0.0


def _levels(link: Link, gain: float) -> _Levels:
    """The photons in a pulse's time, lit and dark, of each set of detectors that weigh alike."""
    sets: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(2))
    for each in link.each_detector():
        signal = gain * each.signal
        off = link.duty * (each.background + link.extinction * signal)
        on = off + signal * (1 - link.extinction)
        if on > off:
            sets[f"{off / on:.9g}"] += (on, off)
    return [(float(on), float(off)) for on, off in sets.values()]


def _ber(levels: _Levels, scheme: Modulation, most_cells: int) -> float | None:
    from scipy.special import pdtr, pdtrc

    if not levels:
        return 0.5
    if scheme.is_on_off and len(levels) == 1:
        ((on, off),) = levels
        most_dark = math.floor((on - off) / math.log(on / off)) if off else 0
        return float(pdtr(most_dark, on) + pdtrc(most_dark, off)) / 2
    if (laws := _joint_laws(levels, most_cells)) is None:
        return None
    lit, dark = laws
    if scheme.is_on_off:
        return float(np.minimum(lit, dark).sum()) / 2
    # The lit slot wins if no other is brighter, and then with its share of the ties.
    order = scheme.order
    brighter = np.concatenate([np.cumsum(dark[::-1])[-2::-1], [0]])
    nodes, weights = np.polynomial.legendre.leggauss(order // 2 + 1)
    beaten = np.minimum(brighter[:, None] + dark[:, None] * (nodes + 1) / 2, 1 - 1e-16)
    loses = -np.expm1((order - 1) * np.log1p(-beaten)) @ weights / 2
    return float(lit @ loses) * order / (2 * (order - 1))


def _joint_laws(
    levels: _Levels, most_cells: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """The chances of each outcome in a lit slot and a dark one, from the darkest looking up."""
    from scipy.special import gammaln, xlogy

    lit = dark = nats = np.zeros(1)
    for on, off in levels:
        counts = np.arange(max(int(off - 12 * off**0.5), 0), int(on + 10 * on**0.5) + 25)
        if lit.size * counts.size > most_cells:
            return None
        lit, dark = (
            np.add.outer(law, xlogy(counts, mean) - mean - gammaln(counts + 1)).ravel()
            for law, mean in ((lit, on), (dark, off))
        )
        nats = np.add.outer(nats, counts * math.log(on / max(off, 1e-300))).ravel()
    order = np.argsort(nats)
    return np.exp(lit[order]), np.exp(dark[order])
