"""The bit error tester."""

from photonsync._tester.measure import measure_ber
from photonsync._tester.results import BitErrors, ErrorBlock

__all__ = ["BitErrors", "ErrorBlock", "measure_ber"]
