"""Which bits go into the payloads of the frames that are sent."""

from photonsync._files.bits import data_from, pattern_from
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._values.bits import Bits, BitsLike, in_payloads
from photonsync._values.modulation import Modulation

_MOST = 10**10
_LONGEST_RUN = 2000  # the receiver's clock coasts through so many equal bits


def plan_payloads(
    scheme: Modulation,
    frames: int | None,
    payload: int,
    data: BitsLike | None,
    pattern: BitsLike | None,
    scramble: bool,
) -> tuple[int, int, Bits | None]:
    """The frames, the symbols in a payload, and bits to use over and over; or None for random."""
    frames = None if frames is None else checks.whole("frames", frames, 0, _MOST)
    payload = checks.whole("payload", payload, 0, _MOST)
    if data is not None and pattern is not None:
        raise InputError("data and pattern would both fill the payloads; leave out one of them")
    if data is not None:
        rows = in_payloads(data_from("the data", data), payload, scheme.bits, frames)
        if scheme.is_on_off and not scramble and _has_long_run(rows):
            warn(
                f"the payloads hold {_LONGEST_RUN:,} equal bits in a row or more, in which a "
                "receiver may lose the clock or see an end; scramble them at both ends (--scramble)"
            )
        return frames or len(rows), rows.shape[1] // scheme.bits, rows.ravel()
    if scramble and not payload:
        raise InputError("scramble applies to payloads, but none is sent; give --payload or --data")
    frames = 1 if frames is None else frames
    if pattern is None:
        return frames, payload, None
    checks.whole("frames", frames, 1)
    return frames, payload, pattern_from(pattern).first_bits(frames * payload * scheme.bits)


def refuse_for_pattern(**of_frames: object) -> None:
    """Refuse the settings that are given, as a test pattern alone has no frames."""
    unset = (type(None), bool, int)
    if names := [n for n, value in of_frames.items() if not isinstance(value, unset) or value]:
        raise InputError(
            f"a test pattern has no frames, so it cannot go with {' or '.join(names)}; leave that "
            "out, or give a preamble and a payload for the pattern to fill"
        )


def _has_long_run(rows: Bits) -> bool:
    return any(bytes([bit]) * _LONGEST_RUN in row.tobytes() for row in rows for bit in (0, 1))
