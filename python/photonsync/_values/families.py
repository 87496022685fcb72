"""The families of preambles that users compare."""

import numpy as np
from numpy.typing import NDArray

from photonsync import _core
from photonsync._support import checks
from photonsync._values.preamble import Preamble, check_length

_BARKER = {
    2: "10",
    3: "110",
    4: "1101",
    5: "11101",
    7: "1110010",
    11: "11100010010",
    13: "1111100110101",
}
_GOLD_DEGREES = (3, 5, 6, 7, 9, 10, 11, 13, 14, 15)


def sandwich_middle(length: int, alpha: float) -> int:
    """The symbols in a Sandwich preamble's alternating middle: 2·round(αL/2), if they fit."""
    return 2 * min(round(alpha * length / 2), length // 2)


def sandwich(length: int, alpha: float, seed: int = 0) -> Preamble:
    """The paper's preamble: a middle 1010…10 that takes the share `alpha`, between fair bits.

    The left side has half of the fair bits, rounded down.

    >>> sandwich(12, 0.5).bits[3:9]
    '101010'
    """
    length = check_length(length)
    middle = sandwich_middle(length, checks.real("alpha", alpha, 0, 1))
    left = (length - middle) // 2
    # Raw Philox words, unlike NumPy's samplers, are the same in every NumPy release.
    words = np.random.Philox(key=checks.seed(seed))
    while True:
        bits = words.random_raw(length) >> 63
        bits[left : left + middle] = np.resize([1, 0], middle)
        if bits.any():
            return Preamble(bits)


def random_preamble(length: int, seed: int = 0) -> Preamble:
    """Fair random bits: a Sandwich preamble with no middle."""
    return sandwich(length, 0, seed)


def alternating(length: int) -> Preamble:
    """1010…, which has the most edges and the worst side peaks.

    >>> alternating(5)
    Preamble('10101')
    """
    return Preamble(np.resize([1, 0], check_length(length)))


def m_sequence(degree: int) -> Preamble:
    """The maximum-length sequence of `2**degree - 1` bits that `scipy.signal.max_len_seq` gives.

    >>> m_sequence(3)
    Preamble('1110100')
    """
    return Preamble(_maximum_length(checks.whole("degree", degree, 2, 16)))


def barker(length: int) -> Preamble:
    """The Barker code of length 2, 3, 4, 5, 7, 11 or 13.

    >>> barker(7)
    Preamble('1110010')
    """
    if check_length(length) not in _BARKER:
        raise checks.refuse("a Barker code's length", length, "2, 3, 4, 5, 7, 11 or 13")
    return Preamble(_BARKER[length])


def gold(degree: int, index: int = 0) -> Preamble:
    """One of the `2**degree + 1` Gold codes of `2**degree - 1` bits.

    The preferred pair is u = `m_sequence(degree)` and v, every third bit of u (every fifth at an
    even degree). Code `index` is u XOR v advanced by `index` bits; the last two are u and v.
    """
    degree = checks.whole("degree", degree, 2, 16)
    if degree not in _GOLD_DEGREES:
        rule = f"one that has a preferred pair: {', '.join(map(str, _GOLD_DEGREES))}"
        raise checks.refuse("a Gold code's degree", degree, rule)
    u = _maximum_length(degree)
    v = u[np.arange(len(u)) * (3 if degree % 2 else 5) % len(u)]
    index = checks.whole("index", index, 0, len(u) + 1)
    return Preamble(u ^ np.roll(v, -index) if index < len(u) else (u, v)[index - len(u)])


def _maximum_length(degree: int) -> NDArray[np.uint8]:
    return _core.search.nearest_m_sequence(2**degree - 1)
