"""What one trial of the whole receiver is."""

from __future__ import annotations

from dataclasses import dataclass

from photonsync import _core
from photonsync._receive.detector import MAX_PAYLOAD
from photonsync._simulate.experiment import Estimator
from photonsync._simulate.tally import Tally
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._values.capture import Kind
from photonsync._values.link import Link, Ties
from photonsync._values.modulation import ON_OFF, Modulation
from photonsync._values.preamble import (
    Preamble,
    PreambleLike,
    false_alarm_for,
    link_for,
)

SHORTER = "use a shorter payload, fewer chips or fewer threads"
_DEFAULT_TRIALS = 100_000
_DEFAULT_BITS = 10**7
_MOST_BITS = 10**8


@dataclass(frozen=True)
class ReceiverExperiment:
    """Checked settings. A trial is one frame, and depends on these and its own number alone."""

    preamble: Preamble
    link: Link
    seed: int
    ties: Ties
    estimator: Estimator
    kind: Kind
    false_alarm: float
    payload: int

    @classmethod
    def of(
        cls,
        preamble: PreambleLike,
        link: Link | None,
        *,
        seed: int,
        ties: str,
        estimator: str,
        kind: str,
        false_alarm: float | None,
        payload: int,
    ) -> ReceiverExperiment:
        """Check the settings of `simulate` with `receiver`, without running a trial."""
        experiment = cls(
            Preamble(preamble),
            link_for(preamble, link),
            checks.seed(seed),
            checks.choice("ties", ties, ("middle", "first")),
            checks.choice("estimator", estimator, ("correlation", "bayes")),
            checks.choice("kind", kind, ("counts", "tags")),
            false_alarm_for(preamble, false_alarm),
            checks.whole("payload", payload, 0, MAX_PAYLOAD),
        )
        checks.fits_in_memory(experiment.memory(), "one trial", SHORTER)
        return experiment

    def memory(self) -> float:
        """About how many bytes each thread needs."""
        return _core.simulate.receiver_memory(self)

    def tally(self, first: int, count: int, progress: Progress | None = None) -> Tally:
        """Run trials `first` to `first + count - 1` on this thread."""
        found = _core.simulate.run_receiver(self, first, count, 1, 0, False, progress, None)
        return Tally(*found["tally"])


def most_trials(payload: int) -> int:
    """The default limit when counting bit errors: about a minute's work."""
    return max(_MOST_BITS // max(payload, 100), 10)


def default_trials(payload: int, scheme: Modulation = ON_OFF) -> int:
    """Fewer with a long payload, so that the default is a matter of seconds."""
    most = _DEFAULT_TRIALS // (1 if scheme.is_on_off else 5)
    return min(most, max(_DEFAULT_BITS // max(payload * scheme.bits, 1), 10))


def check_errors(errors: int | None, payload: int) -> int | None:
    """A number of bit errors to stop at."""
    if errors is not None and not payload:
        raise InputError(
            "errors counts wrong bits, but no bits are sent; add receiver and payload (--receiver "
            "--payload 2000)"
        )
    return None if errors is None else checks.whole("errors", errors, 1, 10**15)


def refuse_unused(receiver: bool, **given: object) -> None:
    """Refuse the settings that are given, since they do not apply with or without `receiver`."""
    for name, value in given.items():
        if value is None or value is False:
            continue
        if receiver:
            raise InputError(
                f"{name} does not apply with receiver, which searches the whole stream; "
                "leave one of them out"
            )
        raise InputError(f"{name} applies only to the whole receiver; add receiver (--receiver)")
