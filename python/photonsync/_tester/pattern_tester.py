"""Counts the errors in light that holds an endless pattern, and finds it again when it is lost.

Times are in ticks or bins from the first.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from photonsync import _core
from photonsync._receive.detector import learned_of
from photonsync._receive.scanning import part_of
from photonsync._receive.status import Status
from photonsync._receive.timebase import MAX_CHIPS
from photonsync._support.errors import InputError, warn
from photonsync._tester.follower import Follower, learn_link, lock_on
from photonsync._tester.lock import MOST_BITS, Lock, Sought, eye_of, find_lock
from photonsync._tester.rate import Line, find_lines, slot_periods
from photonsync._tester.results import BitErrors, Eye
from photonsync._tester.sample import Photons, Recent
from photonsync._tester.tally import Blocks, Tally
from photonsync._values.bits import PRBS_ORDERS, Pattern
from photonsync._values.capture import Kind, Piece
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation

_STEP = 1 << 16  # values that are taken at once
# The rate is sought when so many photons have come, with transforms of so many bins. Bright light
# and a clock that wanders are best served by the first, and faint light needs the last.
_SEARCHES = ((1 << 13, 1 << 14), (1 << 15, 1 << 16), (1 << 17, 1 << 18), (1 << 21, 1 << 20))
# The phase is sought in so many bits: enough to learn the link, for faint light, and for a clock
# that wanders.
_WALKED_BITS = (4500, MOST_BITS, 600)
_MOST_UNLOCKED_BITS = 30_000  # bits without the pattern, after which the clock is sought afresh
_LONGEST_SLIP = 1024  # symbols; a longer gap is an outage, across which no phase is kept
_SURE_LINE = 40  # times the noise
_COUNTS_SHOW = {"clock_ppm", "delay", "duty", "fading"}  # the levels that arrive
_SURE_PPM = 1e6 / MOST_BITS / 8  # a rate by which the pattern can be sought again
_BLOCK_BITS = 1024
_SHORT_CYCLE = 4096


class PatternTester:
    """`tick` is in seconds. A `period` of a slot, in ticks, is tried besides those found."""

    def __init__(
        self,
        kind: Kind,
        tick: Fraction | None,
        pattern: Pattern,
        scheme: Modulation,
        link: Link,
        *,
        period: float | None,
        learn: bool,
    ) -> None:
        self.tick = None if tick is None else float(tick)
        self._pattern, self._scheme = pattern, scheme
        self._given = self._link = link
        self._learns, self._nominal = learn, period
        self._recent = Recent(kind)
        self._period: float | None = None
        self._unread = 0.0  # the pattern is still to be sought from here on
        self._walked = 0.0  # and has been, at the last period, up to here
        self._tried = -1  # the last place of the shortest walk
        self._searches = self._rounds = 0
        self._strongest: Line | None = None
        self._run: _Run | None = None
        self._lost_at = -math.inf
        self._total, self._latest, self._blocks = Tally(), Tally(), Blocks()
        self._status_end = 0
        self._slips = 0
        self._inverted_bits = 0
        self._expected_errors = 0.0
        self._eye: Eye | None = None

    def push(self, piece: Piece) -> None:
        """Take the next piece of the capture."""
        for begin in range(0, len(piece.values), _STEP):
            part, before = part_of(piece, begin, begin + _STEP), self._recent.total
            self._recent.append(part)
            self._latest.photons += self._recent.total - before
            if self._run:
                self._count(self._run, ended=self._run.follower.take(part))
            self._acquire(last=False)

    def advance(self, tick: int) -> None:
        """Say that no tag will come before `tick`."""
        if self._recent.total:
            self._recent.end = tick - self._recent.origin
        if self._run:
            self._count(self._run, ended=bool(self._run.follower.advance(tick)))

    def finish(self) -> None:
        """End the input."""
        self._acquire(last=True)
        while self._run:
            self._run.follower.finish()
            self._count(self._run, ended=True)
            self._acquire(last=True)

    def status(self) -> Status:
        """Of the stretch since the last call. `clock_ppm` is against the first rate known."""
        latest, self._latest = self._latest, Tally()
        begin, self._status_end = self._status_end, self._recent.end
        locked = latest.bits > 0 or (self._run is not None and self._run.holds())
        seen = latest.as_status() | {"locked": locked}
        if self.tick is None:
            return Status.of(None, None, seen)
        return Status.of(self._status_end * self.tick, (self._status_end - begin) * self.tick, seen)

    def has_counted(self) -> bool:
        """Whether there is a result."""
        return self._total.bits > 0

    def result(self) -> BitErrors:
        """Raises `InputError` if the pattern was never seen."""
        total, scheme = self._total, self._scheme
        if not total.bits or self._eye is None or self._nominal is None or not total.sums:
            raise InputError(self._failure_reason())
        ppm = total.mean("clock_ppm")
        period = self._nominal * (1 + 1e-6 * ppm) if math.isfinite(ppm) else self._period or 0
        symbol = float(period * scheme.slots)
        # A wrong PRBS never locks, but a wrong cycle of bits may be nearly right.
        rate, expected = total.errors / total.bits, self._expected_errors / total.bits
        if self._pattern.core.cycle().size and rate > expected + 0.05:
            message = (
                f"{rate:.1%} of the bits differ from the pattern, though the light would spoil at "
                f"most {expected:.1%}; check that it is the one that was sent"
            )
            if rate > 0.25:
                raise InputError(f"the light does not hold {self._pattern.name}: {message}")
            warn(message)
        return BitErrors.of(
            total,
            self._blocks,
            scheme,
            symbol=symbol,
            length=self._recent.end,
            link=self._link,
            symbol_rate=self.tick and 1 / (self.tick * symbol),
            chips=None if self._recent.tagged else float(period),
            slips=self._slips,
            inverted=2 * self._inverted_bits > total.bits,
            uncounted=max(round(self._recent.end / symbol * scheme.bits) - total.bits, 0),
            frames=None,
            learned=learned_of(self._link, self._given),
            eye=self._eye,
        )

    def _acquire(self, *, last: bool) -> None:
        while not self._run:
            if (lock := self._walk(last=last)) is None:
                is_waiting = self._period and self._walked <= self._unread
                if is_waiting or not self._search(last=last):
                    return
            elif self._learns:
                self._link, self._learns = learn_link(self._recent, lock, self._given), False
                self._tried = -1
            else:
                self._follow(lock)

    def _sought(self, period: float) -> Sought:
        return Sought(self._pattern, self._scheme, period)

    def _walk(self, *, last: bool) -> Lock | None:
        """The first place where the pattern shows at the period that is known."""
        recent = self._recent
        while self._period:
            sought = self._sought(self._period)
            begin = math.floor(recent.next_photon(max(self._walked, recent.begin)))
            for bits in _WALKED_BITS[begin == self._tried :]:
                if begin >= recent.end or (recent.end < begin + sought.span(bits) and not last):
                    return None
                self._tried, end = begin, min(sought.span(bits), recent.end - begin)
                if lock := lock_on(recent.photons(begin, begin + end), 0, end, sought, self._link):
                    return lock.moved(begin)
            self._walked = begin + sought.span(MOST_BITS) / 2
        return None

    def _search(self, *, last: bool) -> bool:
        """Seek the period, if enough light has come since the last try."""
        recent = self._recent
        while self._searches < len(_SEARCHES):
            wanted, bins = _SEARCHES[self._searches]
            if recent.size(self._unread) < wanted and not last:
                return False
            self._searches += 1
            # After repeated failures, run the costly searches less and less often.
            if bins > _SEARCHES[1][1] and self._rounds.bit_count() > 1 and not last:
                continue
            if lock := self._search_with(bins):
                self._period, self._walked, self._tried = lock.sought.period, self._unread, -1
                return True
        if not last:
            self._searches, self._rounds = 0, self._rounds + 1
            kept = self._sought(self._period or 0).span(MOST_BITS)
            self._unread = max(self._unread, recent.end - kept)
            recent.forget_before(self._unread)
        return False

    def _search_with(self, bins: int) -> Lock | None:
        begin = math.floor(max(self._unread, self._recent.begin))
        scheme, cycle = self._scheme, self._pattern.core.cycle()
        short = cycle.size <= _SHORT_CYCLE
        slots = scheme.to_slots(np.tile(cycle, scheme.bits)) if short else cycle[:0]
        for view in self._recent.photons(begin, math.inf).views({}):
            products, counts = find_lines(view, bins)
            lines = slot_periods(products, counts, slots) + self._periods_without_line(view)
            locks = [lock for line in lines if (lock := self._lock_on(view, line, self._pattern))]
            if locks:
                return max(locks, key=lambda each: each.evidence).moved(begin)
            if products and not self._period:
                self._strongest = max(products[0], self._strongest or products[0])
                self._refuse_other_prbs(view, products[:2] + counts[:2])
        return None

    def _periods_without_line(self, view: Photons) -> list[Line]:
        """The one that was given, and those of bins that keep step with the slots."""
        periods = [self._nominal] if self._nominal else []
        periods += [] if self._recent.tagged else [1.0, 2.0]
        return [
            Line(0, each, view.times[0] - 0.5, view.times[-1])
            for each in periods
            if len(view.times)
        ]

    def _lock_on(self, view: Photons, line: Line, pattern: Pattern) -> Lock | None:
        if line.period < 1 or (line.period > MAX_CHIPS and not self._recent.tagged):
            return None
        sought = Sought(pattern, self._scheme, line.period)
        # The line's stretch may be partly dark.
        span, middle = sought.span(MOST_BITS), view.times[len(view.times) // 2]
        begin = max(line.begin, math.floor(min(middle - span / 2, line.end - span)))
        return find_lock(view, begin, min(line.end, begin + span), sought)

    def _refuse_other_prbs(self, view: Photons, lines: list[Line]) -> None:
        for other in map(Pattern.prbs, PRBS_ORDERS):
            if other.name != self._pattern.name and any(
                self._lock_on(view, line, other) for line in lines
            ):
                raise InputError(
                    f"the light holds {other.name}, and not {self._pattern.name}; give that as the "
                    "pattern (--pattern), or change the transmitter's"
                )

    def _follow(self, lock: Lock) -> None:
        self._eye = self._eye or eye_of(
            lock.photons, lock.start, lock.sought.period, self._scheme.to_slots(lock.bits)
        )
        follower = Follower(self._recent, lock, self._link)
        run = self._run = _Run(follower, self._pattern)
        run.is_slip = lock.start - self._lost_at < _LONGEST_SLIP * follower.symbol
        for _, piece in list(self._recent.pieces(follower.begin, math.inf)):
            self._count(run, ended=follower.take(piece))
            if not self._run:
                break

    def _count(self, run: _Run, *, ended: bool) -> None:
        follower, counter = run.follower, run.counter
        llr, photons = follower.take_slots()
        if not (llr.size or ended):
            return
        seen, slips, expected = follower.status(), counter.slips(), counter.expected_errors()
        symbol = follower.symbol * (1 + 1e-6 * (seen.clock_ppm or 0))
        bit = symbol / self._scheme.bits
        run.taken, run.time = run.taken + llr.size, run.time + llr.size * bit
        ended = ended or run.taken - run.counted > _MOST_UNLOCKED_BITS + llr.size
        light = counter.light()
        firsts, bits, errors = counter.take(llr, photons, ended).reshape(-1, 3).T
        if bits.size:
            period = symbol / self._scheme.slots
            self._nominal = self._nominal or period
            ppm, ppm_std = (period / self._nominal - 1) * 1e6, seen.clock_ppm_std or math.inf
            if ppm_std < _SURE_PPM:
                self._period = period
            for tally in (self._total, self._latest):
                tally.bits += int(bits.sum())
                tally.errors += int(errors.sum())
                if _COUNTS_SHOW.issuperset(self._link.impairments):
                    tally.add_counts(counter.light() - light)
                tally.add_light(int(bits.sum()), signal=seen.signal, background=seen.background)
                tally.add_light(ppm_std**-2, clock_ppm=ppm)
            times = run.time - (run.taken - firsts) * bit
            self._blocks.add(times, bits, errors, _BLOCK_BITS * bit)
            self._slips += counter.slips() - slips + run.is_slip
            self._inverted_bits += int(bits.sum()) * counter.inverted()
            self._expected_errors += counter.expected_errors() - expected
            run.counted, run.is_slip = int(firsts[-1] + bits[-1]), False
            self._searches = self._rounds = 0
        # Light in which no bit was counted is not tried again.
        unsure = run.taken - run.counted if run.counted or not ended else 0
        self._unread = self._walked = run.time - unsure * bit
        self._recent.forget_before(self._unread)
        if ended:
            self._run = None
            self._lost_at = self._unread if run.counted else self._lost_at

    def _failure_reason(self) -> str:
        photons, name = self._recent.total, self._pattern.name
        if self._period:
            return (
                f"the light holds {name}, but too little of it to count errors; record for longer"
            )
        if self._strongest is None or self._strongest.power < _SURE_LINE:
            return (
                f"there is no light that is keyed: {photons:,} photons show no clock. Check "
                "that the beam is not blocked and the transmitter is on, and the channel "
                "(--channel). Faint light needs 100,000 symbols or more"
            )
        slot = self._strongest.period
        rate = (
            f"{1 / (slot * self.tick):.6g} slots a second"
            if self.tick
            else f"{slot:.6g} bins a slot"
        )
        return (
            f"the light seems to be keyed at {rate}, but does not hold {name} as {self._scheme}; "
            "check the pattern (--pattern) and the modulation (--modulation, --guard). For frames, "
            "give --preamble and --sent"
        )


class _Run:
    """One stretch on one clock."""

    def __init__(self, follower: Follower, pattern: Pattern) -> None:
        self.follower = follower
        self.counter = _core.tester.ErrorCounter(pattern.core)
        self.taken = self.counted = 0  # soft bits, and one past the last that was counted
        self.time = follower.payload_begin  # after those taken
        self.is_slip = False

    def holds(self) -> bool:
        return not self.taken or self.counter.locked()
