"""The figures of a design that only a simulation can give."""

from __future__ import annotations

from typing import Any

from photonsync._design.figures import Rater
from photonsync._simulate import simulate
from photonsync._values.capture import Kind
from photonsync._values.preamble import Preamble

_MOST_TRIALS = 10_000
_FEWEST_TRIALS = 30
_MOST_EVENTS = 5e6  # photons or chips, over all trials
_WINDOW = 1  # symbols; slips are the bound's business

UNMEASURED: dict[str, Any] = dict.fromkeys(
    ("simulated_mse", "simulated_mse_stderr", "bayes_mse", "bayes_mse_stderr", "bayes_kind")
)


def measure(preamble: Preamble, rater: Rater, seed: int) -> dict[str, Any]:
    """The simulated fields of a `Design`. They stay None if one frame is too much work."""
    link = rater.link
    photons = preamble.ones * link.signal + len(preamble) * link.background
    chips = len(preamble) * link.chips
    # Nobody tags many photons in each chip.
    kind: Kind = "tags" if photons <= 4 * chips else "counts"
    events = photons if kind == "tags" or link.impairments else chips
    trials = min(int(_MOST_EVENTS / (events + len(preamble))), _MOST_TRIALS)
    if link.impairments:  # the timer's likelihood then costs ten times as much
        trials //= 4
    fields = dict(UNMEASURED)
    if trials < _FEWEST_TRIALS:
        return fields
    shared: dict[str, Any] = {"trials": trials, "seed": seed, "window": _WINDOW}
    bayes = simulate(
        preamble, link, estimator="bayes", kind=kind, progress=rater.progress, **shared
    )
    fields.update(bayes_mse=bayes.mse, bayes_mse_stderr=bayes.mse_stderr, bayes_kind=kind)
    if not rater.exact:
        peak = simulate(preamble, link, progress=rater.progress, **shared)
        fields.update(simulated_mse=peak.mse, simulated_mse_stderr=peak.mse_stderr)
    return fields
