"""The streaming receiver: finding frames in counts or time tags, and timing them."""

from photonsync._receive.detection import detect
from photonsync._receive.detector import Detector
from photonsync._receive.frame import Frame
from photonsync._receive.results import Detection, DetectorSummary

__all__ = ["Detection", "Detector", "DetectorSummary", "Frame", "detect"]
