"""Plots. Each function takes and returns Matplotlib axes."""

from photonsync.plot._analysis import error_distribution, mean_correlation, slip_risk
from photonsync.plot._bit_errors import errors_over_time, folded_photons, slot_counts
from photonsync.plot._calibration import edges
from photonsync.plot._receiver import clock_phase, frame_photons, scores, soft_bits
from photonsync.plot._sweep_curves import sweep_curves
from photonsync.plot._sweep_heatmap import sweep_heatmap

__all__ = [
    "clock_phase",
    "edges",
    "error_distribution",
    "errors_over_time",
    "folded_photons",
    "frame_photons",
    "mean_correlation",
    "scores",
    "slip_risk",
    "slot_counts",
    "soft_bits",
    "sweep_curves",
    "sweep_heatmap",
]
