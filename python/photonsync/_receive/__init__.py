"""The streaming receiver: finding frames in counts or time tags, and timing them."""

from photonsync._receive.detection import detect
from photonsync._receive.detector import Detector
from photonsync._receive.frame import BitBlock, Frame
from photonsync._receive.results import Detection, DetectorSummary
from photonsync._receive.status import Status

__all__ = ["BitBlock", "Detection", "Detector", "DetectorSummary", "Frame", "Status", "detect"]
