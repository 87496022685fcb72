"""All the frames of one capture."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from photonsync._receive.detector import Detector, Estimator, Payload
from photonsync._receive.polarity import oriented
from photonsync._receive.results import Detection
from photonsync._support.progress import Progress
from photonsync._support.units import Rate
from photonsync._values.capture import Capture, Kind, as_capture
from photonsync._values.link import Link, Ties
from photonsync._values.preamble import FALSE_ALARM, Preamble, PreambleLike


def detect(
    capture: Capture | ArrayLike,
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    symbol_rate: Rate | None = None,
    chips: float | None = None,
    estimator: Estimator = "bayes",
    ties: Ties = "middle",
    false_alarm: float = FALSE_ALARM,
    payload: Payload = 0,
    progress: Progress | None = None,
    rate_tolerance: float | str = 0,
    period: float | None = None,
    kind: Kind | None = None,
    unit: str | None = None,
    learn: bool = True,
    scramble: bool = False,
    modulation: str | None = None,
    guard: int | None = None,
    threads: int | None = 1,
) -> Detection:
    """The frames in a capture, or in an array.

    An array holds counts, in a column for each detector if there are several, or
    with `kind="tags"` time tags; `unit` is its bin or tick, such as "ps".
    Time tags need `symbol_rate`. Counts need `chips`, or a bin width and `symbol_rate`. The
    settings are those of `Detector`.

    >>> import photonsync as ps
    >>> preamble = ps.sandwich(128, 0.7)
    >>> light = ps.generate(preamble, frames=3, payload=200, kind="tags", symbol_rate=1e6)
    >>> frames = ps.detect(light.capture, preamble, symbol_rate=1e6)
    >>> [bool(abs(frame.start - start) < 0.02) for frame, start in zip(frames, light.starts)]
    [True, True, True]
    """
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    search: dict[str, Any] = {
        "symbol_rate": symbol_rate,
        "chips": chips,
        "false_alarm": false_alarm,
        "rate_tolerance": rate_tolerance,
        "period": period,
    }
    capture = oriented(as_capture(capture, kind, unit), preamble, link, **search)
    detector = Detector.for_capture(
        capture,
        preamble,
        link,
        estimator=estimator,
        ties=ties,
        payload=payload,
        learn=learn,
        scramble=scramble,
        threads=threads,
        most_held=2**50,  # the result is in memory anyway
        **search,
    )
    frames = list(detector.scan(capture, progress=progress))
    return Detection.of(detector.summary(), frames)
