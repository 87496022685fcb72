"""The user's own error-correcting code, around the whole receiver."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsync import _core
from photonsync._simulate.receiver import ReceiverExperiment
from photonsync._simulate.tally import Tally
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._values.bits import Bits, as_bits

Encode = Callable[[NDArray[Any]], ArrayLike]
Decode = Callable[[NDArray[Any]], ArrayLike]


@dataclass(frozen=True)
class Code:
    """It turns packets of `data` bits into `length` bits, and their soft bits back.

    `name` tells it from other codes, and from other decoders, by what each makes of fixed input.
    """

    encode: Encode
    decode: Decode
    data: int
    length: int
    name: str

    @classmethod
    def of(cls, encode: Encode | None, decode: Decode | None, data: int) -> Code | None:
        """Check both functions on one packet. None if there are none."""
        if encode is None and decode is None:
            return None
        if not (callable(encode) and callable(decode)):
            raise InputError(
                "encode and decode go together; give a function from a packet's bits to the coded "
                "bits, and one from their soft bits, ln P(0)/P(1), back to the packet's"
            )
        if not data:
            raise InputError("a code needs packets; give their bits before coding as payload")
        random = np.random.default_rng(0)
        packet = random.integers(0, 2, data)
        coded = _bits_from("encode", encode, packet.copy())
        code = cls(encode, decode, data, coded.size, "")
        clean = 1 - 2.0 * coded
        if not code.delivers(8 * clean, packet):
            raise InputError(
                "decode does not give back a packet whose soft bits are all right; it must take "
                "ln P(0)/P(1), which is positive for 0, and return the bits that encode was given"
            )
        seen = hashlib.sha256(coded.tobytes())
        for noise in (0.5, 0.8, 1.2):
            llr = (clean + noise * random.normal(size=coded.size)) * 2 / noise**2
            seen.update(code._decoded(llr).tobytes())
        return replace(code, name=f"{data} in {coded.size} {seen.hexdigest()[:6]}")

    def coded(self, packet: NDArray[Any]) -> Bits:
        """The bits to send."""
        bits = _bits_from("encode", self.encode, packet.copy())
        if bits.size != self.length:
            raise checks.refuse(
                "the bits from encode", bits.size, f"{self.length} for every packet"
            )
        return bits

    def delivers(self, llr: NDArray[Any], packet: NDArray[Any]) -> bool:
        """Whether the packet is decoded with no error."""
        return np.array_equal(self._decoded(llr), packet)

    def _decoded(self, llr: NDArray[Any]) -> Bits:
        """A decoder may add its tail, or give up and return None."""
        bits = self.decode(llr.astype(float))
        return (
            np.empty(0, np.uint8)
            if bits is None
            else as_bits("decode's result", bits).ravel()[: self.data]
        )


def _bits_from(name: str, function: Encode, values: NDArray[Any]) -> Bits:
    return as_bits(f"{name}'s result", function(values)).ravel()


@dataclass(frozen=True)
class CodedExperiment:
    """Each frame holds one packet. A frame that is missed is a packet error."""

    plain: ReceiverExperiment
    code: Code

    @classmethod
    def of(cls, experiment: ReceiverExperiment, code: Code) -> CodedExperiment:
        """With payloads that hold the coded bits. Zeros fill their last symbol."""
        return cls(
            replace(experiment, payload=-(-code.length // experiment.preamble.scheme.bits)), code
        )

    def memory(self) -> float:
        """About how many bytes each thread needs."""
        return self.plain.memory()

    def runs(
        self, first: int, count: int, bins: int, progress: Progress | None
    ) -> Iterator[dict[str, Any]]:
        """What the core finds in each run of frames, with the packet errors ending its `tally`."""
        plain, code, end = self.plain, self.code, first + count
        size = _core.simulate.frames_per_run(plain)
        for run in range(first // size, -(-end // size)):
            packets = np.random.default_rng([plain.seed, run]).integers(0, 2, (size, code.data))
            data = np.zeros((size, plain.payload * plain.preamble.scheme.bits), np.uint8)
            data[:, : code.length] = [code.coded(packet) for packet in packets]
            low, high = max(first, run * size), min(end, (run + 1) * size)
            found = _core.simulate.run_receiver(plain, low, high - low, 1, bins, True, None, data)
            frames = zip(
                found["errors"],
                found["llr"].reshape(high - low, -1),
                packets[low - run * size :],
                strict=False,
            )
            delivered = sum(
                abs(error) < 0.5 and code.delivers(llr[: code.length], packet)
                for error, llr, packet in frames
            )
            yield found | {"tally": (*found["tally"], high - low - int(delivered))}
            if progress:
                progress(high - first, count)

    def tally(self, first: int, count: int, progress: Progress | None = None) -> Tally:
        """Run trials `first` to `first + count - 1` on this thread."""
        return sum((Tally(*run["tally"]) for run in self.runs(first, count, 0, progress)), Tally())
