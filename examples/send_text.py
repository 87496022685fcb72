"""Send a text through a faint link whose clock is off, and get it back from the soft bits.

The error-correcting code comes from komm (`pip install komm`), which photonsync does not need.
"""

import sys

import komm
import numpy as np

import photonsync as ps

TEXT = (
    "Five photons make a one, on average, and one more arrives whatever is sent. The sender's "
    "crystal runs 180 parts in a million slow, so by the end of this message its symbols have "
    "slid past the receiver's by more than a whole one. About one bit in fourteen is read wrongly. "
    "But each soft bit says how far it can be trusted, and with that a convolutional code of rate "
    "one half and constraint length seven puts every letter back where it belongs."
)


def main() -> int:
    message = np.unpackbits(np.frombuffer(TEXT.encode(), np.uint8))
    code = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([[0o117, 0o155]]), message.size)
    coded = code.encode(message)

    # The generator sends any bits, so the whole frame takes the place of its preamble.
    preamble = ps.m_sequence(7)
    frame = ps.Preamble([*preamble, *coded])
    link = ps.Link(signal=5, background=1, clock_ppm=180)
    light = ps.generate(frame, link, kind="tags", symbol_rate=1e6, margin=500)

    # The receiver knows the preamble and the nominal rate, and nothing of the link.
    (found,) = ps.detect(light.capture, preamble, symbol_rate=1e6, payload=coded.size)
    print(f"clock error: {found.clock_ppm:.1f} +/- {found.clock_ppm_std:.1f} ppm")
    print(f"wrong on the link: {np.sum(found.bits != coded)} of {coded.size} bits")

    from_hard = komm.ViterbiDecoder(code, "hard").decode(found.bits.astype(int))
    from_soft = komm.ViterbiDecoder(code, "soft").decode(found.llr)
    print(f"wrong after decoding hard bits: {np.sum(from_hard != message)}")
    print(f"wrong after decoding soft bits: {np.sum(from_soft != message)}")
    text = np.packbits(from_soft).tobytes().decode(errors="replace")
    print(text)
    return 0 if text == TEXT else 1


if __name__ == "__main__":
    sys.exit(main())
