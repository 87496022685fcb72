"""The timing error of a preamble on a link, by Monte Carlo."""

from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._simulate.coded import Code, CodedExperiment, Decode, Encode
from photonsync._simulate.experiment import SMALLER, Estimator, Experiment
from photonsync._simulate.receiver import (
    SHORTER,
    ReceiverExperiment,
    check_errors,
    default_trials,
    most_trials,
    refuse_unused,
)
from photonsync._simulate.tally import LEAST_STEP_FOR_ERRORS, Tally, next_checkpoint
from photonsync._support import checks
from photonsync._support.cores import thread_count
from photonsync._support.progress import Progress
from photonsync._values.capture import Kind
from photonsync._values.link import Link, Ties
from photonsync._values.moments import CorrelationMoments
from photonsync._values.preamble import Preamble, PreambleLike
from photonsync._values.result import Result


class Histogram(NamedTuple):
    """The errors that did not slip, as `numpy.histogram` gives them. Edges are in symbols."""

    counts: NDArray[np.int64]
    edges: NDArray[np.float64]


@dataclass(frozen=True)
class Simulation(Result):
    """What the trials showed. Errors are estimates minus true starts, in symbols.

    A slip is an error of half a symbol or more. `mse`, its standard error and `bias` leave slips
    out, and are None if too few trials remain; `mse_all` counts them. `coverage` is the share of
    the other errors within 1.96 of the `bayes` estimator's own `std`.
    """

    trials: int
    mse: float | None
    mse_stderr: float | None
    mse_all: float | None
    slips: int
    bias: float | None
    coverage: float | None
    histogram: Histogram = field(repr=False, compare=False)
    errors: NDArray[np.float64] | None = field(repr=False, compare=False)
    moments: CorrelationMoments | None = field(repr=False, compare=False)
    correlations: NDArray[np.int64] | None = field(repr=False, compare=False)


@dataclass(frozen=True)
class ReceiverSimulation(Simulation):
    """What the whole receiver made of the frames. Timing figures are those of the frames reported.

    - `misses`, `miss_rate`: frames not reported within half a symbol. `slips` are those of them
      that were reported further off.
    - `miss_low`, `miss_high`: the rate's 95% interval.
    - `false_frames`: reports that belong to no frame.
    - `ber`, `ber_stderr`: the bit error rate over the `bits` of payload in the frames found.
    - `ber_perfect_clock`: that of the same light and demodulator, between the true boundaries.
    - `per`, `per_low`, `per_high`: with a code, the share of packets that are missed or decoded
      wrongly, and its 95% interval. `bit_errors` and `packet_errors` are the counts.
    """

    misses: int
    miss_rate: float
    miss_low: float
    miss_high: float
    false_frames: int
    bits: int
    ber: float | None
    ber_stderr: float | None
    ber_perfect_clock: float | None
    bit_errors: int = 0
    packet_errors: int | None = None
    per: float | None = None
    per_low: float | None = None
    per_high: float | None = None

    def _shown(self) -> dict[str, Any]:
        unset = ("packet_errors", "per", "per_low", "per_high") if self.per is None else ()
        return {name: value for name, value in super()._shown().items() if name not in unset}


def simulate(
    preamble: PreambleLike,
    link: Link | None = None,
    *,
    trials: int | None = None,
    seed: int = 0,
    threads: int | None = 1,
    window: float | None = None,
    ties: Ties = "middle",
    estimator: Estimator | None = None,
    kind: Kind = "counts",
    offset: float | None = None,
    bins: int | None = None,
    samples: bool = False,
    moments: bool = False,
    correlations: bool = False,
    progress: Progress | None = None,
    receiver: bool = False,
    payload: int = 0,
    false_alarm: float | None = None,
    modulation: str | None = None,
    guard: int | None = None,
    errors: int | None = None,
    encode: Encode | None = None,
    decode: Decode | None = None,
) -> Simulation:
    """Send one frame a trial, and find it within `window` symbols of its true start.

    `trials` defaults to 100,000, and `window` to the preamble's length. `correlation`, the default
    `estimator`, is the paper's synchronizer, which counts in chips whatever the `kind`; `bayes`
    refines its peak, on counts or on time tags.
    `offset` fixes the true start's distance from the nearest chip boundary, in symbols.

    One seed gives one result on any number of `threads`; None uses every core. The histogram has
    `bins` bins, by default four a chip. Memory does not grow with `trials`, unless `samples` keeps
    each trial's error in `errors`, or `correlations` keeps its C at each lag. `moments` adds the
    mean, variance and covariance of C at each lag.

    With `receiver`, the frames go amid random payload through the streaming `Detector`, set to
    `false_alarm`, and the result is a `ReceiverSimulation`. The default estimator is then that of
    `detect`, `bayes`. With a `payload` of so many bits, the receiver is not told the link's clock
    error, and the default `trials` hold at most 10 million bits.

    `errors` stops soon after so many bit errors, or else at `trials`, which then hold 100 million
    bits by default. With `encode` and `decode`, each frame holds a packet of `payload` random bits:
    `encode(bits)` gives the bits to send, and `decode(llr)` the packet from their soft bits. That
    runs on one thread, and `ber` and `errors` remain those before decoding.

    Any `modulation` but `ook` implies `receiver`. A slip is then an error of half a slot.

    >>> result = simulate("11100010010", Link(signal=50), trials=10_000)
    >>> result.slips, result.mse < 1e-4
    (0, True)
    """
    threads = thread_count(threads)
    preamble = Preamble(preamble, modulation=modulation, guard=guard)
    receiver = receiver or not preamble.scheme.is_on_off
    if estimator is None:
        estimator = "bayes" if receiver else "correlation"
    shared: dict[str, Any] = {"seed": seed, "ties": ties, "estimator": estimator, "kind": kind}
    if receiver:
        refuse_unused(
            True, window=window, offset=offset, moments=moments, correlations=correlations
        )
        whole = ReceiverExperiment.of(
            preamble, link, false_alarm=false_alarm, payload=payload, **shared
        )
        errors, code = check_errors(errors, whole.payload), Code.of(encode, decode, whole.payload)
        if trials is None:
            trials = (
                most_trials(whole.payload)
                if errors
                else default_trials(whole.payload, preamble.scheme)
            )
        trials, bins = _check_sizes(trials, bins, whole.link, whole.payload)
        return _receive(whole, code, trials, errors, threads, bins, samples, progress)

    refuse_unused(
        False,
        payload=payload or None,
        false_alarm=false_alarm,
        errors=errors,
        encode=encode,
        decode=decode,
    )
    experiment = Experiment.of(preamble, link, window=window, offset=offset, **shared)
    trials, bins = _check_sizes(trials, bins, experiment.link, 0)
    chips, reach = experiment.link.chips, _core.simulate.reach(experiment)
    lags = 2 * reach + 1
    each_thread = experiment.memory() + 8 * bins
    if moments or correlations:
        each_thread += 80 * lags + 8 * len(experiment.preamble) * chips
    working = min(threads, trials) * each_thread
    checks.fits_in_memory(working, "the simulation", SMALLER)
    kept = 8 * trials * (bool(samples) + bool(correlations) * lags)
    checks.fits_in_memory(working + kept, "keeping every trial", "run fewer trials")

    found = _core.simulate.run(
        experiment, 0, trials, threads, bins, samples, moments, correlations, progress
    )
    lag_moments = None
    if moments:
        lag_moments = CorrelationMoments(
            np.arange(-reach, reach + 1), found["mean"], found["variance"], found["covariance"]
        )
    return Simulation(
        **_timing(found, estimator, samples),
        moments=lag_moments,
        correlations=found["correlations"].reshape(trials, lags) if correlations else None,
    )


def _check_sizes(trials: int | None, bins: int | None, link: Link, payload: int) -> tuple[int, int]:
    trials = default_trials(payload) if trials is None else trials
    bins = min(max(4 * link.chips, 100), 4000) if bins is None else bins
    return checks.whole("trials", trials, 1, 10**15), checks.whole("bins", bins, 1, 10**6)


def _receive(
    experiment: ReceiverExperiment,
    code: Code | None,
    trials: int,
    errors: int | None,
    threads: int,
    bins: int,
    samples: bool,
    progress: Progress | None,
) -> ReceiverSimulation:
    working = min(threads, trials) * experiment.memory()
    checks.fits_in_memory(working, "the simulation", SHORTER)
    kept = 8 * trials * bool(samples)
    checks.fits_in_memory(working + kept, "keeping every trial", "run fewer trials")
    tally, parts = Tally(), []
    sums: dict[str, Any] = {"error_sum": 0, "covered": 0, "histogram": 0}
    while tally.trials < trials and not (errors and tally.bit_errors >= errors):
        first = tally.trials
        count = (
            min(next_checkpoint(first, LEAST_STEP_FOR_ERRORS) if errors else trials, trials) - first
        )
        own = None if errors else progress
        runs = (
            CodedExperiment.of(experiment, code).runs(first, count, bins, own)
            if code
            else [
                _core.simulate.run_receiver(
                    experiment, first, count, threads, bins, samples, own, None
                )
            ]
        )
        for run in runs:
            tally += Tally(*run["tally"])
            sums = {name: run[name] + total for name, total in sums.items()}
            parts += [run["errors"]] * bool(samples)
        if errors and progress:
            progress(min(max(tally.trials, trials * tally.bit_errors // errors), trials), trials)
    found = sums | {"tally": astuple(tally), "errors": np.concatenate(parts) if samples else None}
    return ReceiverSimulation(
        **_timing(found, experiment.estimator, samples, experiment.preamble.scheme.slots),
        moments=None,
        correlations=None,
        bit_errors=tally.bit_errors,
        **tally.receiver_figures(),
        **(tally.packet_figures() if code else {}),
    )


def _timing(
    found: dict[str, Any], estimator: Estimator, samples: bool, slots: int = 1
) -> dict[str, Any]:
    """In symbols, from the core's errors in slots."""
    tally, counts = Tally(*found["tally"]), found["histogram"].astype(np.int64)
    timed = tally.timed
    return {
        "trials": tally.trials,
        **tally.squared_errors(slots),
        "slips": tally.slips,
        "bias": found["error_sum"] / timed / slots if timed else None,
        "coverage": found["covered"] / timed if timed and estimator == "bayes" else None,
        "histogram": Histogram(counts, np.linspace(-0.5, 0.5, len(counts) + 1) / slots),
        "errors": found["errors"] / slots if samples else None,
    }
