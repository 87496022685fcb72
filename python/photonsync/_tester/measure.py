"""The bit error rate of a capture whose bits are known."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from photonsync._files.bits import data_from, pattern_from
from photonsync._receive import Detector
from photonsync._receive.polarity import oriented
from photonsync._receive.scanning import pieces_of, report
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._tester.frame_tester import FrameTester
from photonsync._tester.pattern_tester import PatternTester
from photonsync._tester.results import BitErrors
from photonsync._values.bits import BitsLike, Pattern, in_payloads
from photonsync._values.capture import Capture, Kind, as_capture, keyed_warning
from photonsync._values.link import Link, as_link, in_slots, saved_rate
from photonsync._values.modulation import ON_OFF, Modulation
from photonsync._values.preamble import FALSE_ALARM, Preamble, PreambleLike, false_alarm_for


def measure_ber(
    capture: Capture | ArrayLike,
    pattern: BitsLike | None = None,
    *,
    preamble: PreambleLike | None = None,
    sent: BitsLike | None = None,
    link: Link | None = None,
    symbol_rate: units.Rate | None = None,
    chips: float | None = None,
    modulation: str | None = None,
    guard: int | None = None,
    payload: int = 0,
    scramble: bool = False,
    false_alarm: float = FALSE_ALARM,
    rate_tolerance: float | str = 0,
    period: float | None = None,
    learn: bool = True,
    kind: Kind | None = None,
    unit: str | None = None,
    progress: Progress | None = None,
) -> BitErrors:
    """Count the bits that the receiver gets wrong, against a test pattern or the bits sent.

    `pattern` is "prbs7", "prbs9", "prbs11", "prbs15", "prbs23" or "prbs31", or bits that repeat, or
    a file of them. Its rate, levels, polarity and phase are found from the light.

    For frames, give their `preamble` and the bits `sent`: a row for each frame, a capture that
    `generate` saved, or the data that it cut into payloads of `payload` symbols. The other settings
    are those of `detect`.

    It raises `InputError` if the light does not hold those bits.

    >>> import photonsync as ps
    >>> light = ps.generate(pattern="prbs31", duration=50_000, kind="tags", symbol_rate=2.5e6)
    >>> found = ps.measure_ber(light.values, "prbs31", kind="tags", unit="ps")
    >>> f"{found.symbol_rate:.4g} {found.ber:.2f} {found.ber_limit:.2f}"
    '2.5e+06 0.07 0.07'
    """
    light, tester = tester_for(
        as_capture(capture, kind, unit),
        pattern,
        preamble=preamble,
        sent=sent,
        link=link,
        symbol_rate=symbol_rate,
        chips=chips,
        modulation=modulation,
        guard=guard,
        payload=payload,
        scramble=scramble,
        false_alarm=false_alarm,
        rate_tolerance=rate_tolerance,
        period=period,
        learn=learn,
    )
    for piece in pieces_of(light):
        tester.push(piece)
        report(progress, piece)
    tester.finish()
    return tester.result()


def check_request(pattern: object, preamble: object, sent: object, **of_frames: object) -> None:
    """Refuse settings that name neither a pattern nor frames, or both."""
    if pattern is None and (preamble is None or sent is None):
        raise InputError(
            "errors are counted against known bits; give a pattern (--pattern prbs31), or the "
            "frames' preamble and the bits sent (--preamble and --sent)"
        )
    given = [name for name, value in of_frames.items() if value and value is not FALSE_ALARM]
    given += [
        name for name, value in {"preamble": preamble, "sent": sent}.items() if value is not None
    ]
    if pattern is not None and given:
        raise InputError(
            f"a test pattern has no frames, so it cannot go with {' or '.join(given)}; leave out "
            "one or the other"
        )


def tester_for(
    capture: Capture,
    pattern: BitsLike | Pattern | None,
    *,
    preamble: PreambleLike | None,
    sent: BitsLike | None,
    link: Link | None,
    symbol_rate: units.Rate | None,
    chips: float | None,
    modulation: str | None,
    guard: int | None,
    learn: bool,
    **of_frames: Any,
) -> tuple[Capture, PatternTester | FrameTester]:
    """The light to push, which may be the inverse of a keyed trace, and what to push it into."""
    check_request(pattern, preamble, sent, **of_frames)
    if pattern is not None:
        if warning := keyed_warning(capture):
            raise InputError(warning)
        scheme = ON_OFF.replace(modulation, guard)
        link = in_slots(as_link(link), scheme)
        tick, slot = _time_base(capture, scheme, symbol_rate or saved_rate(None, link), chips)
        return capture, PatternTester(
            capture.kind,
            tick,
            pattern_from(pattern),
            scheme,
            link,
            period=slot,
            learn=learn and capture.details.get("kind") != "level",
        )

    assert preamble is not None
    assert sent is not None
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    symbols, scramble = of_frames.pop("payload"), of_frames.pop("scramble")
    bits = data_from("the bits sent", sent)
    rows = in_payloads(bits, checks.whole("payload", symbols, 0), preamble.scheme.bits, None)
    search: dict[str, Any] = of_frames | {
        "symbol_rate": symbol_rate,
        "chips": chips,
        "false_alarm": false_alarm_for(preamble, of_frames["false_alarm"]),
    }
    capture = oriented(capture, preamble, link, **search)
    symbols = rows.shape[1] // preamble.scheme.bits
    detector = Detector.for_capture(
        capture, preamble, link, payload=symbols, scramble=scramble, learn=learn, **search
    )
    return capture, FrameTester(detector, preamble, rows, scramble=scramble)


def _time_base(
    capture: Capture, scheme: Modulation, symbol_rate: units.Rate | None, chips: float | None
) -> tuple[Fraction | None, float | None]:
    """The seconds in a tick or a bin, and those in a slot, as far as they are known beforehand."""
    tick, rate = capture.tick, scheme.slot_rate(symbol_rate or capture.symbol_rate)
    if capture.kind == "tags" and tick is None:
        raise InputError("time tags need a unit, such as 'ps' or '9.5ns'; give one (--unit)")
    if tick and rate:
        return tick, float(1 / (tick * rate))
    chips = capture.chips if chips is None else checks.real("chips", chips, 1)
    if capture.kind == "tags" or chips is None:
        return tick, None
    return (1 / (rate * Fraction(chips)) if rate else tick), chips
