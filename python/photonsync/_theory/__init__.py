"""Exact figures for one preamble."""

from photonsync._theory.analysis import Analysis, SlipLag, analyze, exact_mse, slip_bound
from photonsync._theory.misses import Misses, predict_misses
from photonsync._theory.moments import correlation_moments
from photonsync._theory.pulses import exact_ser
from photonsync._values.moments import CorrelationMoments

__all__ = [
    "Analysis",
    "CorrelationMoments",
    "Misses",
    "SlipLag",
    "analyze",
    "correlation_moments",
    "exact_mse",
    "exact_ser",
    "predict_misses",
    "slip_bound",
]
