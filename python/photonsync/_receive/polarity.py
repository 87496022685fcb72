"""Which of a keyed level's two values is lit. Only the preamble can tell."""

import math
import warnings
from typing import Any

from photonsync._receive.detector import Detector
from photonsync._support.errors import InputError, PhotonsyncWarning
from photonsync._values.capture import Capture
from photonsync._values.link import Link
from photonsync._values.preamble import PreambleLike

_ENOUGH_FRAMES = 8


def oriented(capture: Capture, preamble: PreambleLike, link: Link | None, **search: Any) -> Capture:
    """The capture, or its inverse if it is a level of no given polarity and that fits better."""
    if not (reopen := capture.details.get("with_low_lit")):
        return capture

    def fit(light: Capture) -> tuple[float, int]:
        """The best score, and how many frames come near it."""
        detector = Detector.for_capture(light, preamble, link, **search)
        scores = []
        for piece in light.pieces():
            scores += [frame.score for frame in detector.push(piece.values)]
            if len(scores) >= _ENOUGH_FRAMES:
                break
        else:
            scores += [frame.score for frame in detector.finish()]
        best = max(scores, default=0.0)
        return best, sum(math.isclose(score, best, rel_tol=0.02) for score in scores)

    inverse: Capture = reopen(True)
    # Read copies, so that the chosen capture still gives its warnings later.
    with warnings.catch_warnings(action="ignore", category=PhotonsyncWarning):
        (score, frames), (other_score, other_frames) = fit(reopen(False)), fit(reopen(True))
    if not (score and math.isclose(score, other_score, rel_tol=0.02)):
        return inverse if other_score > score else capture
    if max(frames, other_frames) < 2 * min(frames, other_frames):
        raise InputError(
            f"{capture.name} holds the preamble as often with high lit as with low lit; give "
            "--polarity positive or negative"
        )
    return inverse if other_frames > frames else capture
