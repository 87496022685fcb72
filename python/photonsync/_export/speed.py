"""The highest symbol rates of the embedded receiver.

The instruction counts are fitted to those of an emulated Cortex-M4, and
tests/native/test_cortex_m4.py holds them to it.
"""

import numpy as np

from photonsync._export.receiver import Receiver
from photonsync._values.preamble import Preamble

INSTRUCTIONS_A_SECOND = 168e6 / 1.5  # a common clock, at 1.5 cycles an instruction
_FPGA_CHIPS_A_SECOND = 100e6  # one a clock; tests/rtl closes timing at this


def cortex_m4(receiver: Receiver) -> float:
    """Symbols a second, with frames back to back."""
    length, chips = len(receiver.slots), receiver.chips
    payload = receiver.payload * receiver.slots_a_symbol
    a_frame = length * (775 + 17.4 * chips) + payload * (980 + 11.6 * chips)
    a_slot = 28 * _taps(receiver.slots) + a_frame / (length + payload)
    return _rounded(INSTRUCTIONS_A_SECOND / (a_slot * receiver.slots_a_symbol))


def cortex_m4_fixed(slots: Preamble, chips: int) -> float:
    """Symbols a second, with a fixed threshold."""
    taps = _taps(slots)
    return _rounded(INSTRUCTIONS_A_SECOND / (chips * (25 + 3.9 * taps) + 100 + 6 * taps))


def fpga(receiver: Receiver) -> float:
    """Symbols a second."""
    return _FPGA_CHIPS_A_SECOND / (receiver.chips * receiver.slots_a_symbol)


def explain(receiver: Receiver) -> str:
    """For the comment of a file."""
    on_fpga = f"An FPGA at 100 MHz takes {fpga(receiver):,.0f}."
    return f"{explain_cortex_m4(cortex_m4(receiver))} {on_fpga}"


def explain_cortex_m4(rate: float) -> str:
    return f"A Cortex-M4 at 168 MHz takes up to about {rate:,.0f} symbols a second."


def _taps(slots: Preamble) -> int:
    """The changes of level or the repeats of a level, whichever are fewer."""
    changes = int(np.count_nonzero(np.diff(np.asarray(slots))))
    return min(changes, len(slots) - 1 - changes)


def _rounded(rate: float) -> float:
    return float(f"{rate:.2g}")
