"""The fixed threshold of a hardware detector, for one link."""

from dataclasses import dataclass

from photonsync import _core
from photonsync._values.link import Link
from photonsync._values.preamble import Preamble


@dataclass(frozen=True)
class Threshold:
    """The least correlation that makes a frame, and what follows from it on `link`."""

    value: int
    link: Link
    dark_false_alarm: float
    payload_false_alarm: float
    miss: float
    warning: str  # of any shortfall, or empty

    def explain(self) -> str:
        """For the comment of a file."""
        return (
            f"The threshold, {self.value}, is for {self.link!r}. The chance of a false frame in a "
            f"symbol is at most {self.dark_false_alarm:.1e} in darkness and "
            f"{self.payload_false_alarm:.1e} in random payload. About {self.miss:.1e} of frames "
            "are missed. Export again if the light changes."
        )


def choose_threshold(preamble: Preamble, link: Link, false_alarm: float) -> Threshold:
    """The lowest threshold that meets `false_alarm`."""
    thresholds = _core.embedded.Thresholds(preamble, link)
    value, warning = thresholds.choose(false_alarm)
    return Threshold(value, link, *thresholds.at(value), warning)
