"""A cocotb test of the example, from a comparator's pulses to bits."""

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer

from known import S


@cocotb.test()
async def pulses_give_the_bits_sent(dut):
    random = np.random.default_rng(1)
    bits = random.integers(0, 2, int(dut.receiver.PAYLOAD.value))
    slot_ps = 10_000 * int(dut.CLOCKS_A_CHIP.value) * int(dut.receiver.CHIPS.value)
    lit = 5 + np.flatnonzero(np.r_[np.asarray(S), bits])
    times = (lit.repeat(40) + random.random(40 * len(lit))) * slot_ps
    dut.rst.value, dut.comparator.value = 1, 0
    Clock(dut.clk, 10, unit="ns").start(start_high=False)
    await RisingEdge(dut.clk)
    dut.rst.value = 0

    async def send_pulses():
        # Pulses of 100 ps, of which several fall in one clock.
        for wait in np.diff(np.unique(times.astype(int) // 200 * 200), prepend=0).tolist():
            await Timer(wait - 100, "ps")
            dut.comparator.value = 1
            await Timer(100, "ps")
            dut.comparator.value = 0

    cocotb.start_soon(send_pulses())
    received = []
    for _ in range((4 * len(S) + len(bits)) * slot_ps // 10_000):
        await RisingEdge(dut.clk)
        if dut.bit_valid.value:
            received.append(int(dut.bit_value.value))
    assert received == bits.tolist()
    assert dut.overflow.value == 0
