"""The values that every layer shares: preambles, links and captures."""

from photonsync._values.capture import Capture, Piece
from photonsync._values.families import (
    alternating,
    barker,
    gold,
    m_sequence,
    random_preamble,
    sandwich,
)
from photonsync._values.link import ImpulseResponse, Link, Photodetector
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble

__all__ = [
    "Capture",
    "ImpulseResponse",
    "Link",
    "Modulation",
    "Photodetector",
    "Piece",
    "Preamble",
    "alternating",
    "barker",
    "gold",
    "m_sequence",
    "random_preamble",
    "sandwich",
]
