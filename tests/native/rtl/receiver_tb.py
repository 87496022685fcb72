"""cocotb tests of photonsync_receiver against the receiver in C. test_simulation.py runs them."""

import itertools
import json
import os

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge

import photonsync as ps
from photonsync._export.receiver import Receiver
from photonsync._export.verilog import latency
from slot_light import count, idle_in_runs, slots_of

SETTINGS = json.loads(os.environ["RECEIVER"])
RECEIVER = Receiver(**SETTINGS | {"slots": ps.Preamble(SETTINGS["slots"])})
ALWAYS, NEVER = itertools.repeat(True), itertools.repeat(False)


def frames(random, *levels, payload=RECEIVER.payload, ppm=200):
    """A frame at each signal and background, with a phase of its own."""
    parts = []
    for signal, background in levels:
        bits = slots_of(random.integers(0, 2, payload), RECEIVER.manchester)
        slots = np.r_[np.asarray(RECEIVER.slots), bits]
        parts.append(count(slots, random, signal, background, RECEIVER.chips, ppm)[0])
    return np.minimum(np.concatenate(parts), 255)


def flushed(counts):
    return np.pad(counts, (0, latency(RECEIVER)))


class Bench:
    def __init__(self, dut, seed):
        self.dut, self.random = dut, np.random.default_rng(seed)
        self.edge = RisingEdge(dut.clk)
        Clock(dut.clk, 10, unit="ns").start(start_high=False)

    async def reset(self):
        self.dut.rst.value, self.dut.s_axis_tvalid.value = 1, 0
        await self.edge
        self.dut.rst.value = 0
        self.starts, self.bits, self.refusals = [], [], 0

    def short_pauses(self):
        while True:
            yield from [self.random.random() < 0.8] * self.random.geometric(1 / 3)

    def long_pauses(self):
        """Stretches of short pauses, and between them stops that fill the queue of bits."""
        a_bit = RECEIVER.chips * RECEIVER.slots_a_symbol
        while True:
            yield from itertools.islice(self.short_pauses(), self.random.integers(1, 20) * a_bit)
            yield from [False] * (self.random.integers(18, 25) * a_bit)

    async def play(self, counts, offering=ALWAYS, taking=ALWAYS, waits=True, drain=40):
        """A source that `waits` keeps each count until it is taken."""
        dut, counts = self.dut, counts.tolist()
        sent, valid = 0, False
        while sent < len(counts) or (drain := drain - 1) >= 0:
            if not valid and sent < len(counts) and next(offering):
                valid, dut.s_axis_tdata.value = True, counts[sent]
            ready = next(taking) or sent == len(counts)
            dut.s_axis_tvalid.value, dut.m_axis_tready.value = valid, ready
            await self.edge
            taken = valid and bool(dut.s_axis_tready.value)
            self.refusals += valid and not taken
            if taken or (valid and not waits):
                sent, valid = sent + 1, False
            if dut.frame_valid.value:
                self.starts.append(dut.frame_start.value.to_signed())
            if ready and dut.m_axis_tvalid.value:
                self.bits.append((dut.m_axis_tdata.value.to_signed(), int(dut.m_axis_tlast.value)))

    def matches(self, counts, frames, overflow=False):
        starts, soft_bits, lasts = RECEIVER.run(counts)
        assert len(starts) == frames
        assert self.starts == starts.tolist()
        assert self.bits == list(zip(soft_bits.tolist(), lasts.tolist(), strict=True))
        assert self.dut.overflow.value == overflow


async def begin(dut, seed):
    bench = Bench(dut, seed)
    await bench.reset()
    return bench


@cocotb.test()
async def one_chip_each_clock(dut):
    bench = await begin(dut, 1)
    counts = flushed(frames(bench.random, (8, 1)))
    await bench.play(counts)
    bench.matches(counts, 1)
    assert bench.refusals == 0


@cocotb.test()
async def pauses_on_both_streams(dut):
    bench = await begin(dut, 2)
    counts = flushed(frames(bench.random, (8, 1), (100, 20), (9, 0), ppm=-200))
    await bench.play(counts, bench.short_pauses(), bench.long_pauses())
    bench.matches(counts, 3)
    assert bench.refusals > 0


@cocotb.test()
async def a_reset_in_mid_frame(dut):
    bench = await begin(dut, 3)
    counts = flushed(frames(bench.random, (30, 1), (30, 1)))
    # The first payload is being read then, and later chips fill every memory.
    await bench.play(
        counts[: latency(RECEIVER) + (len(RECEIVER.slots) + 9) * RECEIVER.chips], drain=0
    )
    assert bench.bits
    assert not bench.bits[-1][1]
    await bench.reset()
    counts = flushed(frames(bench.random, (8, 1)))
    await bench.play(counts)
    bench.matches(counts, 1)


@cocotb.test()
async def counts_at_full_scale(dut):
    bench = await begin(dut, 4)
    steady = np.full((len(RECEIVER.slots) + 2) * RECEIVER.chips, 255)
    counts = flushed(np.r_[frames(bench.random, (1000 * RECEIVER.chips, 0)), steady])
    await bench.play(counts)
    bench.matches(counts, 1)


@cocotb.test()
async def idle_is_no_frame(dut):
    bench = await begin(dut, 5)
    slots = idle_in_runs(600, bench.random, 0)
    counts = flushed(count(slots, bench.random, 10, 1, RECEIVER.chips)[0])
    await bench.play(counts)
    bench.matches(counts, 0)


@cocotb.test()
async def frames_back_to_back_cut_each_others_payloads(dut):
    bench = await begin(dut, 6)
    sent = [frames(bench.random, *[(30, 1)] * 3, payload=0), frames(bench.random, (30, 1))]
    counts = flushed(np.concatenate(sent))
    await bench.play(counts)
    bench.matches(counts, 4, overflow=True)


@cocotb.test()
async def a_source_that_cannot_wait_raises_overflow(dut):
    bench = await begin(dut, 7)
    await bench.play(flushed(frames(bench.random, (30, 1), (30, 1))), taking=NEVER, waits=False)
    assert (bench.refusals > 0) == bool(dut.BACKPRESSURE.value)
    assert dut.overflow.value == 1
    await bench.reset()
    await bench.play(np.zeros(1, int), drain=0)
    assert dut.overflow.value == 0
