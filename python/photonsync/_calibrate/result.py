"""What a calibration measured, and its file."""

from dataclasses import dataclass, field

from photonsync._calibrate.edges import EdgeProfile
from photonsync._files.documents import write_document
from photonsync._support.output import PathLike
from photonsync._values.link import Link
from photonsync._values.result import Result

QUANTITIES = (
    "signal",
    "background",
    "jitter",
    "spread",
    "dead_time",
    "clock_ppm",
    "duty",
    "duty_distortion",
    "crosstalk",
    "afterpulse",
    "afterpulse_delay",
    "extinction",
)


@dataclass(frozen=True)
class Calibration(Result):
    """A link measured from `frames` frames. Times are in symbols, and rates before dead time.

    With pulse position or Manchester, times are in slots, as in a `Link`.

    An impairment is 0 unless the frames clearly demand it; its standard error is then the size that
    could still be hidden. A standard error is None where the frames cannot give one, and `spread`
    is None if an impulse response was given. With several detectors, the rates are their sums and
    `dead_time` is their mean; `link.detectors` has each one's own, and `detectors_stderr` the
    errors of those that see a signal.

    `clock_source` says what `clock_ppm` is from: the preambles' "edges", the "payloads", the
    "spacing" of the frames, or "given", if the link's own agrees with a rough measurement.
    """

    signal: float
    signal_stderr: float
    background: float
    background_stderr: float
    jitter: float
    jitter_stderr: float | None
    spread: float | None
    spread_stderr: float | None
    dead_time: float
    dead_time_stderr: float | None
    clock_ppm: float
    clock_ppm_stderr: float | None
    duty: float
    duty_stderr: float | None
    duty_distortion: float
    duty_distortion_stderr: float | None
    crosstalk: float
    crosstalk_stderr: float | None
    afterpulse: float
    afterpulse_stderr: float | None
    afterpulse_delay: float
    afterpulse_delay_stderr: float | None
    extinction: float
    extinction_stderr: float | None
    frames: int
    symbol_rate: float | None
    link: Link
    detectors_stderr: tuple[dict[str, float | None], ...] = field(hash=False)
    edge: EdgeProfile = field(repr=False, compare=False)
    clock_source: str = field(default="edges", repr=False, compare=False)

    def save(self, path: PathLike) -> None:
        """Write the file that `read_link` and `--link` read."""
        write_document(path, "link", self.to_dict())
