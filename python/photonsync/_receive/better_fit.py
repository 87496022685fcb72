"""How the settings could fit the light better."""

from typing import NamedTuple

from photonsync._values.link import Link
from photonsync._values.preamble import Preamble

# Beyond a drift of this many symbols over the preamble, frames are lost or misplaced.
LARGE_DRIFT = 0.5


class BetterFit(NamedTuple):
    """How what was sent differs from what was looked for. A number is None if it does not.

    A fit is `tentative` if it rests on one faint frame, which chance can favour.
    """

    inverted: bool = False
    reversed: bool = False
    clock_ppm: float | None = None
    tentative: bool = False
    spacing: float | None = None
    """Symbols from start to start, of frames that do not keep the period given."""

    def __bool__(self) -> bool:
        return self != BetterFit()

    def applied_to(self, preamble: Preamble) -> Preamble:
        """The bits that fit better."""
        bits = [int(bit) ^ self.inverted for bit in preamble]
        return Preamble(bits[::-1] if self.reversed else bits, **preamble.scheme.keywords())

    def drift(self, preamble: Preamble, link: Link) -> float:
        """Slots by which the frames gain on the link's clock, or lose, over the preamble."""
        error = 0 if self.clock_ppm is None else self.clock_ppm - link.clock_ppm
        return abs(error) * 1e-6 * len(preamble.slots)
