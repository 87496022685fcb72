"""Finding the frames to calibrate from, even where the bits or the rate given are wrong."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

from photonsync._calibrate.cutting import Cut, cut_frames
from photonsync._receive import Detector, Frame
from photonsync._receive.better_fit import LARGE_DRIFT
from photonsync._receive.causes import tolerance_for, wrong_bits, wrong_rate
from photonsync._receive.detector import better_fit, is_off_period
from photonsync._receive.timebase import TimeBase
from photonsync._support.errors import InputError, PhotonsyncWarning, warn
from photonsync._support.progress import Progress
from photonsync._values.capture import Capture
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble

LEAST_FRAMES = 5
_MOST_EVENTS = 1_500_000


class Found(NamedTuple):
    """Frames, their photons, their bits, and whether they contradict the period given."""

    frames: list[Frame]
    cuts: list[Cut]
    preamble: Preamble
    off_period: bool = False
    by_correlation: bool = False


def find_frames(
    capture: Capture,
    preamble: Preamble,
    link: Link,
    base: TimeBase,
    settings: dict[str, Any],
    max_frames: int,
    progress: Progress | None,
) -> Found:
    """The first frames that a `Detector` with these `settings` finds.

    If other bits or another rate fit better, it says so, and finds the frames again with those.
    """

    def search(preamble: Preamble, settings: dict[str, Any]) -> tuple[Found, Detector]:
        exact: dict[str, Any] = {"symbol_rate": base.symbol_rate, "chips": base.chips}
        detector = Detector.for_capture(capture, preamble, link, **exact, **settings)
        found, events = Found([], [], preamble, False, settings["estimator"] == "correlation"), 0
        length = len(preamble.slots) * (1 + settings["rate_tolerance"])
        for frame, cut in cut_frames(capture, detector, length, base):
            if len(cut.bins):
                found.frames.append(frame)
                found.cuts.append(cut)
            events += len(cut.bins)
            if len(found.cuts) >= (LEAST_FRAMES if events > _MOST_EVENTS else max_frames):
                break
            if progress is not None:
                progress(0, 0)
        return found._replace(off_period=is_off_period(detector)), detector

    with warnings.catch_warnings():
        # The warning about the link only says to calibrate. The others are acted on below.
        warnings.filterwarnings("ignore", "the frames do not fit the link|.* fits? .*better")
        if capture.live:
            settings = settings | {"estimator": "bayes"}
        found, detector = search(preamble, settings)
        # Unlike detectors and short pulses hide frames from a receiver that does not learn them.
        has_several = any(cut.channels.min() < cut.channels.max() for cut in found.cuts)
        if found.by_correlation and (has_several or len(found.cuts) < LEAST_FRAMES):
            settings = settings | {"estimator": "bayes"}
            found, detector = search(preamble, settings)
        fit = better_fit(detector)
    drift = fit.drift(preamble, link)
    if drift < LARGE_DRIFT and len(found.cuts) >= LEAST_FRAMES:
        fit = fit._replace(clock_ppm=None)

    if remedy := wrong_bits(fit) or wrong_rate(fit, base, link.clock_ppm):
        if fit.clock_ppm is not None:
            tolerance = max(tolerance_for(drift / len(preamble.slots)), settings["rate_tolerance"])
            settings = settings | {"rate_tolerance": tolerance}
        try:
            with warnings.catch_warnings(action="ignore", category=PhotonsyncWarning):
                found, detector = search(fit.applied_to(preamble), settings)
        except InputError as second:  # a pipe cannot be read again
            raise InputError(f"the link was not measured: {remedy}") from second
        if len(found.cuts) < LEAST_FRAMES:
            raise InputError(f"the link was not measured: {remedy}")
        warn(f"{remedy}. The link was measured that way")

    if len(found.cuts) < LEAST_FRAMES:
        causes = "".join(f"\n- {cause}" for cause in detector.summary().causes)
        raise InputError(
            f"the capture has {len(found.cuts)} whole frames, but calibration needs at least "
            f"{LEAST_FRAMES}, and does best with hundreds; "
            + (f"the likely causes:{causes}" if causes else "record for longer")
        )
    return found
