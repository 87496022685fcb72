"""One point on its way to its stop: what to ask of the workers next, and taking in the answers."""

import math

from photonsync._simulate.tally import LEAST_STEP_FOR_ERRORS, Tally
from photonsync._sweep.record import Record
from photonsync._sweep.stopping import StopRule
from photonsync._sweep.tasks import Answer, Question

# Setting a block up costs at most what the probe did; this keeps it a small share.
_LEAST_BLOCK_TRIALS = 64
# The last digits of the probe may differ between maths libraries.
_PROBE_TOLERANCE = 1e-6


class Job:
    """Blocks may have any size and end in any order, as tallies add exactly."""

    def __init__(self, record: Record, rule: StopRule, *, exact: bool | None) -> None:
        self.record = record
        self.mixes_receivers = False
        self._rule = rule
        self._first = record.tally.trials
        self._issued = record.tally.trials
        self._seconds = 0.0
        self._least_seconds = 0.0
        if exact is None:
            # Predicting misses takes several times as long as most points of a bit error curve,
            # whose trials count the misses anyway.
            exact = not (record.point.receiver.payload and rule.trials)
        wanted = ("bounds", "exact") if exact else ("bounds",)
        self._lacking = [part for part in wanted if part not in record.figures]
        self._advance()
        if rule.reason(record.tally) is None:
            self._lacking.append("probe")

    @property
    def is_open(self) -> bool:
        """Whether there is more to do."""
        return self.record.stop == "unfinished"

    @property
    def share_done(self) -> float:
        """How far this run has taken the point, from 0 to 1."""
        if not self.is_open:
            return 1
        tally = self.record.tally
        done = tally.trials - self._first
        return 0.99 * done / max(self._rule.expected(tally) - self._first, done, 1)

    def question(self) -> Question:
        """What must be found before any block."""
        return Question(self.record.point, self.record.preamble, tuple(self._lacking))

    def take_answer(self, answer: Answer) -> None:
        """Keep the theory, and the time that a trial takes."""
        record = self.record
        if record.tally.trials or record.ahead:
            self._compare_probes(answer)
        record.preamble = answer.preamble
        record.figures |= answer.figures
        record.touch()
        if answer.error:
            self.fail(answer.error)
            return
        self._lacking = []
        self._seconds = answer.probe_seconds
        self._least_seconds = _LEAST_BLOCK_TRIALS * answer.probe_seconds
        self._advance()

    def next_block(self, seconds: float) -> list[int] | None:
        """The bounds of about `seconds` of trials that no one has yet, if any are wanted now."""
        record = self.record
        first = max(self._issued, record.tally.trials)
        for start in sorted(record.ahead):
            if start <= first:
                first = max(first, start + record.ahead[start].trials)
        end = min([self._rule.horizon(record.tally), *(s for s in record.ahead if s > first)])
        if not self.is_open or first >= end:
            return None
        size = max(seconds, self._least_seconds) / max(self._seconds, 1e-8)
        # Equal blocks, so that the last is no sliver.
        size = math.ceil((end - first) / math.ceil((end - first) / max(size, 1)))
        # Payloads are simulated in runs of this many, and a run that is cut is drawn twice.
        step = LEAST_STEP_FOR_ERRORS if record.point.receiver.payload else 1
        self._issued = min(math.ceil((first + size) / step) * step, end)
        return self._rule.cut(first, self._issued)

    def take_block(self, bounds: list[int], tallies: list[Tally], seconds: float) -> None:
        """Add a block. One that ends after the point has stopped early is not needed."""
        if self.record.stop in ("unfinished", "failed"):
            self.record.ahead.update(zip(bounds, tallies, strict=False))
            self._seconds = seconds
            self._advance()
            self._join_waiting()

    def fail(self, message: str) -> None:
        """Give the point up for this run. It keeps what it has."""
        if self.is_open:
            self.record.stop, self.record.note = "failed", message

    def _compare_probes(self, answer: Answer) -> None:
        """Trials of different numbers are independent, whichever release drew them, so they add.

        But another release's receiver may miss other frames, or get other bits wrong.
        """
        record = self.record
        if "probe" in answer.figures and "probe" in record.figures:
            # The stored probe stays, as its trials do.
            (old,), (new,) = record.figures["probe"], answer.figures.pop("probe")
            same = math.isclose(old or 0, new or 0, rel_tol=_PROBE_TOLERANCE)
            self.mixes_receivers = record.point.receiver.receiver and not same

    def _join_waiting(self) -> None:
        """Keep the row short while an early block is late. Checkpoints need their own sums."""
        ahead = self.record.ahead
        for start in sorted(ahead, reverse=True):
            end = start + ahead[start].trials
            if end in ahead and not self._rule.is_checkpoint(end):
                ahead[start] += ahead.pop(end)

    def _advance(self) -> None:
        """Add the blocks that follow on, in order, until the rule says stop."""
        record = self.record
        while not (reason := self._rule.reason(record.tally)):
            if record.tally.trials not in record.ahead:
                return
            record.tally += record.ahead.pop(record.tally.trials)
        if self.is_open and not self._lacking:
            record.stop = reason
            if reason in ("precision", "slips", "errors"):
                # Which later blocks had ended by now is a matter of luck.
                record.ahead.clear()
