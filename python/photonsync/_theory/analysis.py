"""The exact timing error and slip risk of the correlation synchronizer."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._support.progress import Progress
from photonsync._theory.bit_errors import exact_ber
from photonsync._theory.budget import budget
from photonsync._theory.misses import Misses, sample_misses
from photonsync._theory.pulses import Timing, exact_ser, sample_timing
from photonsync._values.link import Link, Ties
from photonsync._values.modulation import ON_OFF, refuse_for_pulses
from photonsync._values.preamble import (
    FALSE_ALARM,
    MAX_LENGTH,
    Preamble,
    PreambleLike,
    false_alarm_for,
    link_for,
)
from photonsync._values.result import Result

_WORST_LAGS = 5
_FEW_CHIPS = 4


@dataclass(frozen=True)
class SlipLag(Result):
    """The part of `slip_bound` that comes from lags nearest to `lag` whole symbols."""

    lag: int
    probability: float


@dataclass(frozen=True)
class Analysis(Result):
    """What `analyze` found. Errors are the estimate minus the true start, in symbols.

    - `mse`, `rms`, `bias`: of the correlation's maximum within half a symbol of the start.
    - `slip_bound`: an upper limit on the chance of an error of half a symbol or more.
    - `worst_lags`: the lags that add most to it, largest first.
    - `slips_matter`: whether slips may be common enough to set a simulation apart from `mse`.
    - `slip_probability`, `slip_stderr`: the chance itself, if `slip_trials` were asked for.
    - `error_edges`, `error_probabilities`: the error's law, in bins of half a chip.
    - `slip_lags`, `slip_risks`: all of `slip_bound`, by whole symbols of lag.
    - `miss_rate`, `miss_rate_stderr`, `detectable`: those of `predict_misses`, at `false_alarm`.
    - `ser`: the exact symbol error rate of a receiver that is told the clock and the levels, if the
      link has a formula for it. `ber` is its bit error rate.
    - `signal_needed`: the signal at which that is `target_ber`. Without a formula both are
      simulated, and `signal_needed_stderr` is above 0.

    Pulse position and Manchester have no correlation synchronizer. `mse`, `rms` and `bias` are then
    sampled from `detect`, whose misses include its slips, and `slip_bound` is NaN.
    """

    mse: float
    rms: float
    bias: float
    slip_bound: float
    worst_lags: tuple[SlipLag, ...]
    slips_matter: bool
    slip_probability: float | None
    slip_stderr: float | None
    preamble: Preamble = field(repr=False)
    link: Link = field(repr=False)
    error_edges: NDArray[np.float64] = field(repr=False, compare=False)
    error_probabilities: NDArray[np.float64] = field(repr=False, compare=False)
    slip_lags: NDArray[np.int64] = field(repr=False, compare=False)
    slip_risks: NDArray[np.float64] = field(repr=False, compare=False)
    miss_rate: float | None = None
    miss_rate_stderr: float | None = None
    detectable: bool = True
    false_alarm: float | None = None
    ser: float | None = None
    ber: float | None = None
    signal_needed: float | None = None
    signal_needed_stderr: float | None = None


def analyze(
    preamble: PreambleLike | None = None,
    link: Link | None = None,
    *,
    ties: Ties = "middle",
    window: float | None = None,
    slip_trials: int = 0,
    seed: int = 0,
    progress: Progress | None = None,
    false_alarm: float | None = FALSE_ALARM,
    modulation: str | None = None,
    guard: int | None = None,
    target_ber: float | None = None,
) -> Analysis:
    """The exact timing error and slip risk of one preamble under the correlation synchronizer.

    The receiver searches `window` symbols each side of the start; the default is every overlap.
    With `slip_trials`, the chance of a slip is also estimated by importance sampling.

    `miss_rate` is the share of frames that `detect` misses when set to `false_alarm`, amid random
    payload. It is sampled, which takes up to a second; `false_alarm=None` leaves it out.

    `target_ber` asks for the signal that gives that bit error rate, on any link. It needs no
    preamble. The timing figures are NaN without one, or on a link that has none.

    With fading the figures are means over the gain. A link with dead time or afterpulses has no
    exact figures, and is refused; `predict_misses` takes it.

    >>> from photonsync import m_sequence
    >>> found = analyze(m_sequence(7), ties="first")
    >>> f"{found.mse:.4e} {found.slip_bound:.1e}"
    '1.2066e-04 1.4e-15'
    """
    if not (has_preamble := preamble is not None) and target_ber is None:
        raise InputError("there is nothing to analyze; give a preamble, or a target (--target-ber)")
    if preamble is None:
        preamble = "10" * ON_OFF.replace(modulation, guard).bits
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    link, window = link_for(preamble, link), check_window(window)
    slip_trials, seed = checks.whole("slip_trials", slip_trials, 0), checks.seed(seed)
    level = None if false_alarm is None else false_alarm_for(preamble, false_alarm)
    if target_ber is None:
        found = _of_preamble(preamble, link, ties, window, slip_trials, seed, level, progress)
        return replace(found, ber=exact_ber(link, preamble.scheme))
    figures = budget(link, preamble.scheme, target_ber, seed, progress)._asdict()
    has_timing = not preamble.scheme.is_on_off or not {"dead_time", "afterpulse", "crosstalk"} & {
        *link.impairments
    }
    if has_preamble and has_timing:
        found = _of_preamble(preamble, link, ties, window, slip_trials, seed, level, progress)
    else:
        found = _without_correlator(
            preamble,
            link,
            Timing(math.nan, math.nan, math.nan),
            level if has_preamble else None,
            seed,
            progress,
        )
    return replace(found, **figures)


def _of_preamble(
    preamble: Preamble,
    link: Link,
    ties: Ties,
    window: float | None,
    slip_trials: int,
    seed: int,
    level: float | None,
    progress: Progress | None,
) -> Analysis:
    if not preamble.scheme.is_on_off:
        given = {"ties": ties != "middle", "window": window, "slip_trials": slip_trials}
        refuse_for_pulses(preamble.scheme, **given)
        timing = sample_timing(preamble, link, level or FALSE_ALARM, seed, progress)
        return _without_correlator(preamble, link, timing, level, seed, progress)
    mse, bias, first_edge, width, probabilities = _core.exact.timing_error(
        preamble, link, ties, window, False, progress
    )
    bound, first_lag, risks = _core.exact.slip_risk(preamble, link, window, False, progress)
    probability = stderr = None
    if slip_trials:
        probability, stderr, slips = _core.exact.sample_slips(
            preamble, link, ties, window, slip_trials, seed, progress
        )
        if slips < 30 and bound > 1e-300:
            warn(
                f"only {slips} of {slip_trials:,} slip trials slipped, too few to trust "
                "slip_probability or its standard error; ask for more trials"
            )
    # A trial that slips is left out of a simulation's MSE, and its error here is at most 1/2.
    slips_matter = min(bound, 1) / 4 > mse / 100
    if slips_matter:
        warn(_slip_warning(bound, link))
    worst = [index for index in np.argsort(-risks, kind="stable")[:_WORST_LAGS] if risks[index]]
    misses = Misses(None, None, True)
    if level is not None:
        misses = sample_misses(preamble, link, level, progress, seed=seed)
    return Analysis(
        mse=mse,
        rms=math.sqrt(mse),
        bias=bias,
        slip_bound=bound,
        worst_lags=tuple(SlipLag(first_lag + int(at), float(risks[at])) for at in worst),
        slips_matter=slips_matter,
        slip_probability=probability,
        slip_stderr=stderr,
        preamble=preamble,
        link=link,
        error_edges=first_edge + width * np.arange(len(probabilities) + 1, dtype=float),
        error_probabilities=probabilities,
        slip_lags=first_lag + np.arange(len(risks)),
        slip_risks=risks,
        **misses.to_dict(),
        false_alarm=level,
        ser=exact_ser(link, **preamble.scheme.keywords()),
    )


def _without_correlator(
    preamble: Preamble,
    link: Link,
    timing: Timing,
    level: float | None,
    seed: int,
    progress: Progress | None,
) -> Analysis:
    misses = Misses(None, None, True)
    if level is not None:
        misses = sample_misses(preamble, link, level, progress, seed=seed)
    return Analysis(
        mse=timing.mse,
        rms=math.sqrt(timing.mse),
        bias=timing.bias,
        slip_bound=math.nan,
        worst_lags=(),
        slips_matter=False,
        slip_probability=None,
        slip_stderr=None,
        preamble=preamble,
        link=link,
        error_edges=np.empty(0),
        error_probabilities=np.empty(0),
        slip_lags=np.empty(0, np.int64),
        slip_risks=np.empty(0),
        **misses.to_dict(),
        false_alarm=level,
        ser=exact_ser(link, **preamble.scheme.keywords()),
    )


def exact_mse(
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    ties: Ties = "middle",
    window: float | None = None,
    progress: Progress | None = None,
) -> float:
    """The `mse` of `analyze` alone. It does not look at slips, and so gives no warning of them."""
    arguments = (
        Preamble(preamble),
        link_for(preamble, link),
        ties,
        check_window(window),
        False,
        progress,
    )
    return _core.exact.timing_error(*arguments)[0]


def slip_bound(
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    window: float | None = None,
    progress: Progress | None = None,
) -> float:
    """The `slip_bound` of `analyze` alone."""
    arguments = Preamble(preamble), link_for(preamble, link), check_window(window), False, progress
    return _core.exact.slip_risk(*arguments)[0]


def check_window(window: float | None) -> float | None:
    """A window within the limits, or None for the preamble's length."""
    return None if window is None else checks.positive("window", window, MAX_LENGTH)


def few_chips_note(link: Link) -> str:
    """Why the slip bound is large with few chips, as a sentence to append; or nothing."""
    if link.chips > _FEW_CHIPS:
        return ""
    return (
        f". With chips at {link.chips}, a neighbouring lag is already half a symbol out and counts "
        "as a slip; use more chips"
    )


def _slip_warning(bound: float, link: Link) -> str:
    return (
        f"slips may be common (slip_bound is {bound:.2g}), and mse leaves them out: it is that of "
        f"the maximum within half a symbol. simulate counts them{few_chips_note(link)}"
    )
