"""Why a capture may have given no frame, or wrong ones."""

import math
from collections.abc import Iterator

from photonsync import _core
from photonsync._receive.better_fit import BetterFit
from photonsync._receive.results import DetectorSummary
from photonsync._receive.timebase import TimeBase
from photonsync._support.units import MAX_RATE_TOLERANCE

MAY_BE_LEVEL = (
    "Each pulse was read as one photon. If the file holds the keyed level itself, as from a "
    "photodiode, give --kind level."
)


def wrong_bits(fit: BetterFit) -> str:
    """What to do about bits that fit better another way round, or nothing."""
    remedies = {
        "inverted": "swap its 0s and 1s (1 means light)" * fit.inverted,
        "reversed": "write it backwards (the first bit is sent first)" * fit.reversed,
    }
    ways = [way for way, remedy in remedies.items() if remedy]
    if not ways:
        return ""
    return (
        f"the light fits the preamble better with its bits {' and '.join(ways)}; "
        f"{' and '.join(remedies[way] for way in ways)}"
    )


def tolerance_for(error: float) -> float:
    """A round rate tolerance that covers an error of this share, with 30% to spare."""
    return min(math.ceil(1300 * error) / 1000, MAX_RATE_TOLERANCE)


def wrong_rate(fit: BetterFit, base: TimeBase, link_ppm: float) -> str:
    """What to do about frames that fit better at another rate, or nothing."""
    if fit.clock_ppm is None:
        return ""
    slot = "symbol" if base.slots == 1 else "slot"
    stretch = (1e6 + fit.clock_ppm) / (1e6 + link_ppm)
    scales = [f"{float(base.chips) * stretch:.6g} chips a {slot}"] * (base.kind == "counts")
    if base.symbol_rate is not None:
        scales.append(f"a symbol rate of {float(base.symbol_rate) / stretch:.6g}")
    error = abs(1 / stretch - 1)
    size = f"{error:.2%}" if error > 1e-3 else f"{1e6 * error:.0f} ppm"
    return (
        f"the frames fit better at another rate, {size} {'slower' if stretch > 1 else 'faster'} "
        f"than the one given: {' and '.join(scales)}. Give that, or search for the clock error "
        f"(--rate-tolerance {100 * tolerance_for(error):g}%)"
    )


def likely_causes(
    seen: DetectorSummary, base: TimeBase, fit: BetterFit, link_ppm: float, period: float | None
) -> Iterator[str]:
    """Sentences, the most likely cause first."""
    length, scheme = seen.preamble.length, seen.preamble.scheme
    slot = "symbol" if scheme.is_on_off else "slot"
    if base.symbol_rate is None:
        scale = f"{float(base.chips):g} chips a {slot}"
    elif base.kind == "counts":
        scale = (
            f"{float(base.chips):g} chips a {slot}, {float(base.symbol_rate):g} symbols a second"
        )
    else:
        scale = (
            f"{float(base.symbol_rate):g} symbols a second, ticks of {float(base.tick or 0):g} s"
        )

    if seen.photons == 0:
        yield "The capture holds no photons; check the channel or the column."
        return
    if remedy := wrong_bits(fit) or wrong_rate(fit, base, link_ppm):
        if not fit.tentative:
            yield f"{remedy[0].upper()}{remedy[1:]}."
            return
        yield f"One faint frame, which may be chance, suggests that {remedy}."
    if fit.spacing is not None and period is not None:
        cause = (
            f"Frames come {fit.spacing:.6g} symbols apart, and not {period:g}. Give that as the "
            "period (--period), which runs from one start to the next."
        )
        if abs(period / fit.spacing - 1) <= MAX_RATE_TOLERANCE:
            other = BetterFit(clock_ppm=(1e6 + link_ppm) * fit.spacing / period - 1e6)
            cause += f" If the period is right, {wrong_rate(other, base, link_ppm)}."
        yield cause
        return
    if seen.cut:
        yield "A preamble is cut by the start or the end of the capture; record for longer."
        return
    if seen.symbols < length:
        yield (
            f"The capture spans {seen.symbols:.4g} symbols, fewer than the preamble's {length}; "
            f"check the time base ({scale})."
        )
        return
    if period is not None:
        yield (
            f"No frames come {period:g} symbols apart; check the period (--period), which runs "
            "from one start to the next. Faint frames need 16 or more in a row."
        )
    if seen.rejected:
        yield (
            "Some light passed the threshold but does not fit the bits: an idle 1010 pattern, or "
            "another preamble. Check the bits, their order, and that 1 means light."
        )
    elif seen.best_score > 0:
        # The best score may be a correlation, and the score of its tail can be a little lower.
        level = _core.detector.least_false_alarm(seen.preamble, seen.best_score - 0.1)
        if level * seen.symbols < 0.3:
            yield (
                "The best score is more than chance would give, so frames may be too faint: it "
                f"passes at a false-alarm level of {level:.2g}."
            )
    rate = seen.photons / seen.symbols
    # Even without background, each photon gives at most one bit of evidence.
    needed = math.ceil(math.log2(16 / seen.false_alarm) / scheme.bits)
    if rate * length < needed and period is None:
        yield (
            f"The light averages {rate:.2g} photons a symbol, and a preamble needs about "
            f"{needed} in all, or more."
        )
    if rate * length < needed / 10 and period is None:
        yield (
            "That is next to no light. Check that the beam is not blocked, and the detector is on. "
            f"If the count rate is right, check the unit and the symbol rate ({scale})."
        )
        return
    if base.per_symbol < 2:
        yield "A bin this wide can straddle two symbols and erase 1010; use 4 or more a symbol."
    yield f"The time base may be wrong by more than a few percent: {scale}."
    if not scheme.is_on_off:
        yield f"The modulation may not be {scheme}; check --modulation and --guard."
    if not seen.rejected:
        yield "The preamble may not be the one sent; check the bits and their order."
