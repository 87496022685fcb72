"""Measuring a link from the frames of a capture."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from photonsync import _core
from photonsync._calibrate import clock
from photonsync._calibrate.clock import Clock
from photonsync._calibrate.cutting import Cut
from photonsync._calibrate.edges import EdgeProfile, edge_profile, misses_the_fit
from photonsync._calibrate.extinction import measure_extinction
from photonsync._calibrate.finding import LEAST_FRAMES, Found, find_frames
from photonsync._calibrate.result import QUANTITIES, Calibration
from photonsync._receive.detector import Estimator
from photonsync._receive.polarity import oriented
from photonsync._receive.timebase import TimeBase
from photonsync._support import checks, units
from photonsync._support.cores import thread_count
from photonsync._support.errors import InputError, PhotonsyncWarning, warn
from photonsync._support.progress import Progress
from photonsync._support.units import MAX_RATE_TOLERANCE, Rate
from photonsync._values.capture import Capture, Kind, as_capture
from photonsync._values.link import ImpulseResponse, Link, with_measured
from photonsync._values.preamble import FALSE_ALARM, Preamble, PreambleLike, link_for

MAX_FRAMES = 2000
_MOST_LINK_PPM = 8000  # a link takes 10,000, and the fit needs room to move


def calibrate(
    capture: Capture | ArrayLike,
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    symbol_rate: Rate | None = None,
    chips: float | None = None,
    estimator: Estimator = "correlation",
    false_alarm: float = FALSE_ALARM,
    max_frames: int = MAX_FRAMES,
    threads: int | None = None,
    progress: Progress | None = None,
    rate_tolerance: float | str = 0,
    period: float | None = None,
    payload: int = 0,
    kind: Kind | None = None,
    unit: str | None = None,
    modulation: str | None = None,
    guard: int | None = None,
) -> Calibration:
    """Measure a link's rates, pulses, detectors and clock error from a capture's frames.

    The frames are found as `detect` finds them on `link`; `estimator` only places each for the fit,
    which times it anew. The first `max_frames` are used, or fewer if they hold 1.5 million photons.
    Its jitter, spread, dead time and detectors only help to find the frames. All else that it has
    is kept, such as an impulse response. The result is the same on any number of `threads`; None
    uses every core. `kind` and `unit` describe an array, as for `detect`.

    The clock error comes from the preambles, or far more precisely from `payload` symbols of data
    after each, or from the spacing of frames that are sent a `period` apart. If `rate_tolerance`
    finds it to be over 0.8%, the result has a corrected `symbol_rate` instead. If the bits fit
    better inverted or reversed, or at another rate, it warns and measures the link that way.

    >>> import photonsync as ps
    >>> preamble = ps.sandwich(128, 0.7)
    >>> light = ps.generate(preamble, ps.Link(dead_time=0.05), frames=20, kind="tags")
    >>> measured = ps.calibrate(light.capture, preamble, symbol_rate=1e6)
    >>> round(measured.dead_time, 3), measured.jitter, measured.link.impairments
    (0.05, 0.0, ('dead_time',))
    """
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    given = link_for(preamble, link)
    max_frames = checks.whole("max_frames", max_frames, LEAST_FRAMES)
    threads = thread_count(threads)
    capture = as_capture(capture, kind, unit)
    base = TimeBase.of(capture, symbol_rate, chips, given, preamble)
    settings = {
        "estimator": estimator if preamble.scheme.is_on_off else "bayes",
        "false_alarm": false_alarm,
        "payload": payload,
        "rate_tolerance": units.tolerance("rate_tolerance", rate_tolerance, MAX_RATE_TOLERANCE),
        "period": period,
    }
    capture = oriented(capture, preamble, given, symbol_rate=symbol_rate, chips=chips, **settings)
    found = find_frames(capture, preamble, given, base, settings, max_frames, progress)
    cuts, stretch, rough = _at_rough_clock(found, given, found.by_correlation and not payload)

    def clocks(shape: Link) -> list[Clock]:
        seen = found
        if payload and {"jitter", "spread", "duty"} & set(shape.impairments):
            # Smear that the tracker does not expect looks like a wandering phase, and hides the
            # rate. So the payloads are read again, unless they came through a pipe.
            smeared = shape.replace(clock_ppm=given.clock_ppm)
            quietly = warnings.catch_warnings(action="ignore", category=PhotonsyncWarning)
            with contextlib.suppress(InputError), quietly:
                seen = find_frames(
                    capture, found.preamble, smeared, base, settings, max_frames, progress
                )
        spacing = clock.from_spacing(seen.frames, base.per_symbol, period) if period else None
        # While the payloads agree with the spacing, the frames report the spacing's clock.
        own = payload and (spacing is None or seen.off_period)
        measured = [clock.from_payloads(seen.frames) if own else None, spacing]
        return [each.rescaled(float(stretch)) for each in measured if each]

    fit_base, fit_link = base, given
    if stretch != 1:
        fit_base, fit_link = _stretched(base, stretch), given.replace(clock_ppm=0.0)
    return _measure(found._replace(cuts=cuts), fit_link, rough, clocks, fit_base, threads, progress)


def _measure(
    found: Found,
    given: Link,
    rough_ppm: float,
    clocks: Callable[[Link], list[Clock]],
    base: TimeBase,
    threads: int,
    progress: Progress | None,
) -> Calibration:
    has_response = isinstance(given.spread, ImpulseResponse)
    kept = given.replace(
        jitter=0.0, dead_time=0.0, detectors=(), spread=given.spread if has_response else 0.0
    )
    cuts = [(cut.times, cut.counts, cut.channels, cut.begin, cut.end) for cut in found.cuts]
    fit = _core.calibrate.LinkFit(
        found.preamble, cuts, kept, found.cuts[0].width, rough_ppm, threads, progress
    )
    first = _link_of(fit, kept)
    edges = Clock(first.clock_ppm, _known(fit.clock_error()), "edges")
    settled = clock.settle(clock.combine(edges, clocks(first)), given.clock_ppm)
    fit.set_clock(settled.ppm)
    timings = fit.timings()
    if not any(timing.signal for timing in timings):
        raise InputError("the frames hold no signal; check the preamble, and lower false_alarm")
    link, errors = _link_of(fit, kept).replace(chips=round(base.chips)), fit.errors()
    errors |= {"clock_ppm": settled.stderr, "extinction": None}
    if not given.extinction:
        slots, ones = len(found.preamble.slots), found.preamble.ones
        rates = [[getattr(each, name) for each in timings] for name in ("signal", "background")]
        leak, errors["extinction"] = measure_extinction(rates[0], rates[1], ones, slots - ones)
        link = _with_extinction(link, leak)

    lit = [each for each in link.each_detector() if each.signal]
    values = {name: getattr(link, name) for name in QUANTITIES}
    values["dead_time"] = math.fsum(each.dead_time or 0 for each in lit) / len(lit)
    errors["dead_time"] = math.hypot(*(each["dead_time"] for each in errors["detectors"])) / len(
        lit
    )
    if has_response:
        values["spread"] = errors["spread"] = None
    std = float(np.median([timing.std for timing in timings]))
    edge = edge_profile(
        found.cuts, [timing.start for timing in timings], found.preamble.slots, link, std
    )
    _warn_of_limits(link, base, edge)
    values |= {f"{name}_stderr": _known(errors[name]) for name in QUANTITIES}
    return Calibration(
        **values,
        frames=len(cuts),
        symbol_rate=None if base.symbol_rate is None else float(base.symbol_rate),
        link=link,
        detectors_stderr=tuple(
            {name: _known(error) for name, error in each.items()}
            for each in errors["detectors"] * bool(link.detectors)
        ),
        edge=edge,
        clock_source=settled.source,
    )


def _known(error: float | None) -> float | None:
    return None if error is None or math.isnan(error) else error


def _link_of(fit: _core.calibrate.LinkFit, kept: Link) -> Link:
    fields = fit.link()
    if len(fields["detectors"]) == 1:
        fields |= {"dead_time": fields["detectors"][0]["dead_time"], "detectors": []}
    return with_measured(kept, fields)


def _with_extinction(link: Link, leak: float) -> Link:
    """The same rates, of which this share of the signal is in the off symbols."""
    if not leak:
        return link
    signal = link.signal / (1 - leak)
    background = max(link.background - leak * signal, 0)
    return link.replace(signal=signal, background=background, extinction=leak)


def _at_rough_clock(
    found: Found, given: Link, by_correlation: bool
) -> tuple[list[Cut], Fraction, float]:
    """The cuts about the peaks that the frames' own clock gives, a stretch, and that clock in ppm.

    A link cannot hold a large clock error, so the symbols are then made `stretch` times as long.
    """
    clocks = [frame.clock_ppm for frame in found.frames if frame.clock_ppm is not None]
    rough = float(np.median(clocks)) if 2 * len(clocks) > len(found.frames) else given.clock_ppm
    stretch = Fraction(1)
    if abs(rough) > _MOST_LINK_PPM:
        stretch, rough = 1 + Fraction(round(rough), 10**6), 0.0
    # A clock error moves the correlation peak by its drift up to the mean edge.
    edges = np.flatnonzero(np.diff([0, *found.preamble.slots, 0]))
    drift, scale = 1e-6 * float(edges.mean()), float(stretch)
    cuts = []
    for frame, cut in zip(found.frames, found.cuts, strict=True):
        late = given.clock_ppm if by_correlation and frame.clock_ppm is None else 0.0
        begin = cut.begin / scale + (late - rough) * drift
        cuts.append(dataclasses.replace(cut, begin=begin, width=cut.width / scale))
    return cuts, stretch, rough


def _stretched(base: TimeBase, stretch: Fraction) -> TimeBase:
    chips = base.chips * (stretch if base.kind == "counts" else 1)
    new = dataclasses.replace(base, per_symbol=base.per_symbol * stretch, chips=chips)
    scale = (
        f"{float(chips):.7g} chips a {'symbol' if base.slots == 1 else 'slot'}"
        if new.symbol_rate is None
        else f"a symbol rate of {float(new.symbol_rate):.7g}"
    )
    warn(
        f"the symbols are {abs(float(stretch) - 1):.2%} {'longer' if stretch > 1 else 'shorter'} "
        f"than was given, which is too much for a clock error, so the link is for {scale}; "
        "use that from now on"
    )
    return new


def _warn_of_limits(link: Link, base: TimeBase, edge: EdgeProfile) -> None:
    if misses_the_fit(edge):
        warn(
            "even the best jitter, spread and clock error do not fit the edges; look at the edge "
            "plot (--plot), and give the path's measured impulse response (--spread FILE)"
        )
    if base.tick is None and base.chips != link.chips:
        warn(
            f"a link holds whole chips, so it has {link.chips}; go on giving `detect` the "
            f"capture's own {float(base.chips):g} (--chips)"
        )
