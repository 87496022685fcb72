"""Measuring a link from the frames of a capture."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from photonsync._calibrate import clock, dead_time
from photonsync._calibrate.clock import Clock
from photonsync._calibrate.cutting import Cut
from photonsync._calibrate.edges import EdgeProfile, edge_profile, misses_the_fit
from photonsync._calibrate.finding import LEAST_FRAMES, Found, find_frames
from photonsync._calibrate.frames import Frames
from photonsync._calibrate.result import Calibration
from photonsync._calibrate.shape import Shape, ShapeFit
from photonsync._calibrate.significance import Measured
from photonsync._receive import Frame
from photonsync._receive.detector import Estimator
from photonsync._receive.polarity import oriented
from photonsync._receive.timebase import TimeBase
from photonsync._support import checks, units
from photonsync._support.cores import local_cores
from photonsync._support.errors import InputError, PhotonsyncWarning, warn
from photonsync._support.progress import Progress
from photonsync._support.units import MAX_RATE_TOLERANCE, Rate
from photonsync._values.capture import Capture, Kind, as_capture
from photonsync._values.link import ImpulseResponse, Link, quiet_detector, replace_quietly
from photonsync._values.preamble import FALSE_ALARM, Preamble, PreambleLike, link_for

MAX_FRAMES = 2000
_MOST_LINK_PPM = 8000  # a link takes 10,000, and the fit needs room to move
_MOST_DETECTORS = 64
_USUAL_STEPS = 35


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
) -> Calibration:
    """Measure a link's rates, jitter, spread, dead time and clock error from a capture's frames.

    The frames are found as `detect` finds them on `link`; `estimator` only places each for the fit,
    which times it anew. The first `max_frames` are used, or fewer if they hold 1.5 million photons.
    `link` also gives what is not measured: an impulse response, the kind of dead time, afterpulses,
    fading, extinction and the surround. The result is the same on any number of `threads`; None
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
    preamble, given = Preamble(preamble), link_for(preamble, link)
    max_frames = checks.whole("max_frames", max_frames, LEAST_FRAMES)
    threads = local_cores() if threads is None else checks.whole("threads", threads, 1, 4096)
    capture = as_capture(capture, kind, unit)
    base = TimeBase.of(capture, symbol_rate, chips, given, preamble)
    settings = {
        "estimator": estimator,
        "false_alarm": false_alarm,
        "payload": payload,
        "rate_tolerance": units.tolerance("rate_tolerance", rate_tolerance, MAX_RATE_TOLERANCE),
        "period": period,
    }
    capture = oriented(capture, preamble, given, symbol_rate=symbol_rate, chips=chips, **settings)
    found = find_frames(capture, preamble, given, base, settings, max_frames, progress)
    cuts, stretch, rough = _at_rough_clock(found, given, estimator == "correlation" and not payload)

    def clocks(shape: Shape) -> list[Clock]:
        seen = found
        if payload and (shape.jitter or shape.spread):
            # Smear that the tracker does not expect looks like a wandering phase, and hides the
            # rate. So the payloads are read again, unless they came through a pipe.
            smeared = replace_quietly(
                given, jitter=shape.jitter, spread=shape.spread or given.spread
            )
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
    with ThreadPoolExecutor(threads) as pool:
        return _measure(
            found._replace(cuts=cuts), fit_link, rough, clocks, fit_base, pool, progress
        )


def _measure(
    found: Found,
    given: Link,
    rough_ppm: float,
    clocks: Callable[[Shape], list[Clock]],
    base: TimeBase,
    pool: ThreadPoolExecutor,
    progress: Progress | None,
) -> Calibration:
    preamble = found.preamble
    cuts, photons = _rank_channels(found.cuts)
    shares = photons / photons.sum()
    gaps = [dead_time.from_gaps(cuts, channel) for channel in range(len(shares))]

    # Bins of half the timing error lose next to nothing, and make the likelihood smooth.
    std = _sharp_error(found.frames, preamble)
    cuts = [cut.rebinned(max(int(min(std / 2, 0.02) / cut.width), 1)) for cut in cuts]
    width = cuts[0].width
    frames = Frames(cuts, preamble, pool, coarse=width > std)
    # Shorter dead times hardly change an edge's shape.
    blind = [gap.value if gap and gap.value >= width / 2 else 0.0 for gap in gaps]
    trial = _with_detectors(given, shares, shares, blind)
    with_spread = not isinstance(given.spread, ImpulseResponse)
    fit = ShapeFit(_evidence(frames, trial, progress), min(std, width) / 4, width, len(preamble))
    best = fit.choose(rough_ppm, with_spread)
    edges = Clock(best.clock_ppm, fit.clock_error(best), "edges")
    kept = clock.settle(clock.combine(edges, clocks(best)), given.clock_ppm)
    shape = fit.errors(best._replace(clock_ppm=kept.ppm), with_spread)
    shape["clock_ppm"] = Measured(kept.ppm, kept.stderr)
    trial = replace_quietly(trial, **{name: measured.value for name, measured in shape.items()})

    timings = frames.time(trial)
    starts = [timing.start for timing in timings]
    dead = [
        gap or dead_time.from_spread(cuts, channel, starts, preamble, trial)
        for channel, gap in enumerate(gaps)
    ]
    rates = _rates(frames, trial, dead)
    if not rates[0].any():
        raise InputError("the frames hold no signal; check the preamble, and lower false_alarm")
    signals, backgrounds = rates.mean(axis=2)
    final = _with_detectors(trial, signals, backgrounds, [each.value for each in dead])
    final = final.replace(chips=round(base.chips))

    errors = _rate_errors(frames, trial, shape, dead, rates)
    spread, spread_stderr = shape.get("spread", (None, None))
    mean_dead = _mean(dead)
    typical_std = float(np.median([timing.std for timing in timings]))
    edge = edge_profile(cuts, starts, preamble, final, typical_std)
    _warn_of_limits(final, base, edge)
    return Calibration(
        signal=final.signal,
        signal_stderr=float(errors[0]),
        background=final.background,
        background_stderr=float(errors[1]),
        jitter=final.jitter,
        jitter_stderr=shape["jitter"].stderr,
        spread=spread,
        spread_stderr=spread_stderr,
        dead_time=mean_dead.value,
        dead_time_stderr=mean_dead.stderr,
        clock_ppm=final.clock_ppm,
        clock_ppm_stderr=shape["clock_ppm"].stderr,
        frames=len(cuts),
        symbol_rate=None if base.symbol_rate is None else float(base.symbol_rate),
        link=final,
        edge=edge,
        clock_source=kept.source,
    )


def _at_rough_clock(
    found: Found, given: Link, peaks_follow_link: bool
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
    edges = np.flatnonzero(np.diff([0, *map(int, found.preamble.bits), 0]))
    drift, scale = 1e-6 * float(edges.mean()), float(stretch)
    cuts = []
    for frame, cut in zip(found.frames, found.cuts, strict=True):
        late = given.clock_ppm if peaks_follow_link and frame.clock_ppm is None else 0.0
        begin = cut.begin / scale + (late - rough) * drift
        cuts.append(dataclasses.replace(cut, begin=begin, width=cut.width / scale))
    return cuts, stretch, rough


def _stretched(base: TimeBase, stretch: Fraction) -> TimeBase:
    chips = base.chips * (stretch if base.kind == "counts" else 1)
    new = dataclasses.replace(base, per_symbol=base.per_symbol * stretch, chips=chips)
    scale = (
        f"{float(chips):.7g} chips a symbol"
        if new.symbol_rate is None
        else f"a symbol rate of {float(new.symbol_rate):.7g}"
    )
    warn(
        f"the symbols are {abs(float(stretch) - 1):.2%} {'longer' if stretch > 1 else 'shorter'} "
        f"than was given, which is too much for a clock error, so the link is for {scale}; "
        "use that from now on"
    )
    return new


def _rank_channels(cuts: list[Cut]) -> tuple[list[Cut], np.ndarray]:
    """The cuts with their channels numbered from 0 in rising order, and each one's photons."""
    photons = np.sum([np.bincount(cut.channels, cut.counts, 256) for cut in cuts], axis=0)
    checks.whole("the number of channels", np.count_nonzero(photons), 1, _MOST_DETECTORS)
    ranks = (np.cumsum(photons > 0) - 1).astype(np.uint8)
    ranked = [dataclasses.replace(cut, channels=ranks[cut.channels]) for cut in cuts]
    return ranked, photons[photons > 0]


def _sharp_error(found: list[Frame], preamble: Preamble) -> float:
    """About how well these frames would be timed if their edges were sharp."""
    signal = max(float(np.median([frame.signal for frame in found])), 1e-9)
    background = float(np.median([frame.background for frame in found]))
    return 2 * (signal + 2 * background) / (preamble.edges * signal**2)


def _with_detectors(
    link: Link, signals: ArrayLike, backgrounds: ArrayLike, dead_times: Sequence[float]
) -> Link:
    values = np.array([signals, backgrounds, dead_times]).T.tolist()
    if len(values) > 1:
        detectors = [quiet_detector(*each) for each in values]
        return link.replace(detectors=detectors, dead_time=0.0)
    signal, background, dead = values[0]
    return replace_quietly(link, signal=signal, background=background, dead_time=dead, detectors=())


def _evidence(frames: Frames, link: Link, progress: Progress | None) -> Callable[[Shape], float]:
    with_spread = not isinstance(link.spread, ImpulseResponse)
    steps = 0

    def evidence(shape: Shape) -> float:
        nonlocal steps
        if progress is not None:
            progress(steps, max(_USUAL_STEPS, steps + 10))
        steps += 1
        spread = shape.spread if with_spread else link.spread
        return frames.evidence(
            replace_quietly(link, jitter=shape.jitter, spread=spread, clock_ppm=shape.clock_ppm)
        )

    return evidence


def _rates(frames: Frames, link: Link, dead: list[Measured]) -> np.ndarray:
    """Signal and background, by detector and by frame."""
    rates = [
        frames.rates(replace_quietly(link, detectors=(), dead_time=each.value), channel)
        for channel, each in enumerate(dead)
    ]
    return np.moveaxis(np.array(rates), 2, 0)


def _rate_errors(
    frames: Frames, link: Link, shape: dict[str, Measured], dead: list[Measured], rates: np.ndarray
) -> np.ndarray:
    """The standard errors of signal and background: from the frames, and from what bends them."""
    totals = rates.sum(axis=1)
    parts = [totals.std(axis=1, ddof=1) / math.sqrt(totals.shape[1])]

    def add_change(link: Link, dead: list[Measured]) -> None:
        parts.append((_rates(frames, link, dead).sum(axis=1) - totals).mean(axis=1))

    if any(value for value, _ in dead):
        add_change(link, [Measured(value and value + (error or 0), error) for value, error in dead])
    for name, (value, stderr) in shape.items():
        if value and stderr and name != "clock_ppm":
            wider = replace_quietly(link, **{name: value + stderr})
            frames.time(wider)
            add_change(wider, dead)
    return np.asarray(np.hypot.reduce(parts))


def _mean(values: list[Measured]) -> Measured:
    errors = [each.stderr for each in values if each.stderr is not None]
    stderr = math.hypot(*errors) / len(values) if len(errors) == len(values) else None
    return Measured(math.fsum(each.value for each in values) / len(values), stderr)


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
