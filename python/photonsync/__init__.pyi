# The public names. __init__.py reads this file, and imports each on first use.

from . import ensemble, optimize, plot
from ._calibrate import Calibration, EdgeProfile, calibrate
from ._channel import Generated, generate
from ._correlate import Peak, correlate, synchronize
from ._design import Comparison, Design, SandwichDesign, design
from ._export import Exported, export
from ._files import (
    CaptureInfo,
    describe_capture,
    read_capture,
    read_impulse_response,
    read_link,
    read_preamble,
)
from ._receive import BitBlock, Detection, Detector, DetectorSummary, Frame, Status, detect
from ._reproduce import Reproduction, reproduce
from ._simulate import Histogram, ReceiverSimulation, Simulation, simulate
from ._support.errors import InputError, PhotonsyncWarning
from ._sweep import read_sweep, sweep
from ._tester import BitErrors, ErrorBlock, measure_ber
from ._theory import (
    Analysis,
    CorrelationMoments,
    Misses,
    SlipLag,
    analyze,
    correlation_moments,
    exact_mse,
    exact_ser,
    predict_misses,
    slip_bound,
)
from ._values import (
    Capture,
    ImpulseResponse,
    Link,
    Modulation,
    Photodetector,
    Piece,
    Preamble,
    alternating,
    barker,
    gold,
    m_sequence,
    random_preamble,
    sandwich,
)

__all__ = [
    "Analysis",
    "BitBlock",
    "BitErrors",
    "Calibration",
    "Capture",
    "CaptureInfo",
    "Comparison",
    "CorrelationMoments",
    "Design",
    "Detection",
    "Detector",
    "DetectorSummary",
    "EdgeProfile",
    "ErrorBlock",
    "Exported",
    "Frame",
    "Generated",
    "Histogram",
    "ImpulseResponse",
    "InputError",
    "Link",
    "Misses",
    "Modulation",
    "Peak",
    "Photodetector",
    "PhotonsyncWarning",
    "Piece",
    "Preamble",
    "ReceiverSimulation",
    "Reproduction",
    "SandwichDesign",
    "Simulation",
    "SlipLag",
    "Status",
    "alternating",
    "analyze",
    "barker",
    "calibrate",
    "correlate",
    "correlation_moments",
    "describe_capture",
    "design",
    "detect",
    "ensemble",
    "exact_mse",
    "exact_ser",
    "export",
    "generate",
    "gold",
    "m_sequence",
    "measure_ber",
    "optimize",
    "plot",
    "predict_misses",
    "random_preamble",
    "read_capture",
    "read_impulse_response",
    "read_link",
    "read_preamble",
    "read_sweep",
    "reproduce",
    "sandwich",
    "simulate",
    "slip_bound",
    "sweep",
    "synchronize",
]

__version__: str
