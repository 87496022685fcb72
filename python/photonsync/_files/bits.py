"""Data and test patterns, from a file or as they were typed."""

import io
import os
import re
import zipfile
from pathlib import Path

import numpy as np

from photonsync._files.preamble_text import bits_in
from photonsync._support import checks
from photonsync._support.errors import InputError, warn
from photonsync._support.output import PathLike
from photonsync._support.text import decode, is_text
from photonsync._values.bits import PRBS_ORDERS, Bits, BitsLike, Pattern, as_bits, typed_bits

_HEX = re.compile(r"\s*0x[0-9a-f]+(?:[\s,;_]+(?:0x)?[0-9a-f]+)*\s*", re.IGNORECASE)
_NAMES = ", ".join(f"prbs{order}" for order in PRBS_ORDERS)


def data_from(name: str, given: BitsLike) -> Bits:
    """Bits, bytes, or the file that holds them.

    A NumPy file holds bits, and so does a text of nothing but 0s and 1s. Any other file is bytes.
    """
    if isinstance(given, str) and (typed := _typed(given)) is not None:
        return typed
    if not isinstance(given, str | os.PathLike):
        return as_bits(name, given)
    content = _read(name, given)
    if (bits := _bits_held(content, given)) is not None:
        return bits
    head = re.sub(rb"[\s,;]", b"", content[:4096])
    if 0.8 * len(head) < head.count(b"0") + head.count(b"1"):
        warn(
            f"{given} is mostly 0s and 1s, but holds other text too, so it is taken as bytes; for "
            "bits, remove that text or put # before it"
        )
    return as_bits(str(given), content)


def pattern_from(given: BitsLike | Pattern) -> Pattern:
    """A PRBS by its name, or bits to repeat. A text file of them may look like a preamble's."""
    if isinstance(given, Pattern):
        return given
    if isinstance(given, str) and (named := re.fullmatch(r"(?:prbs|pn)[-_ ]?(\d+)", given.lower())):
        if named[1] not in map(str, PRBS_ORDERS):
            raise checks.refuse("the pattern", given, f"one of {_NAMES}, or else its bits")
        return Pattern.prbs(int(named[1]))
    if not isinstance(given, str | os.PathLike) or (
        isinstance(given, str) and _typed(given) is not None
    ):
        return Pattern.of(data_from("the pattern", given))
    if not os.path.exists(given):
        raise checks.refuse("the pattern", str(given), f"{_NAMES}, bits, or a file that exists")
    content = _read("the pattern", given)
    bits = _bits_held(content, given)
    if bits is None and is_text(f"{decode(content)}\n".encode()) and _is_unicode(content):
        words = bits_in(decode(content), str(given))
        bits = _typed(words)
        if bits is None:
            bits = as_bits(str(given), [float(word) for word in words.split()])
    return Pattern.of(as_bits(str(given), content) if bits is None else bits)


def _typed(text: str) -> Bits | None:
    if not _HEX.fullmatch(text):
        return typed_bits(text)
    digits = re.sub(r"0x|[\s,;_]", "", text.lower())
    return typed_bits("".join(f"{int(digit, 16):04b}" for digit in digits))


def _is_unicode(content: bytes) -> bool:
    """Random bytes also decode as some old code page."""
    is_marked = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return is_marked or sum(byte > 127 for byte in content[:4096]) < 0.1 * len(content[:4096])


def _read(name: str, path: PathLike) -> bytes:
    try:
        checks.fits_in_memory(20 * os.path.getsize(path), f"{name} in {path}", "split the file")
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot read {name} in {path}: {error.strerror}; check the path"
        ) from error
    if not content:
        raise InputError(f"{path} is empty, but should hold {name}; check the path")
    return content


def _bits_held(content: bytes, path: PathLike) -> Bits | None:
    is_archive = Path(path).suffix.lower() == ".npz"
    if not (is_archive or content.startswith(b"\x93NUMPY")):
        return typed_bits(re.sub(r"(?m)^#.*", "", decode(content)))
    try:
        loaded = np.load(io.BytesIO(content))
        if isinstance(loaded, np.ndarray):
            return as_bits(str(path), loaded)
        names = [name for name in ("sent", "bits") if name in loaded] or loaded.files
        if len(names) > 1 and "sent" not in names:
            raise InputError(
                f"{path} has no array named sent or bits; save the bits under one of those names"
            )
        return as_bits(str(path), loaded[names[0]])
    except InputError:
        raise
    except (ValueError, EOFError, OSError, IndexError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a whole NumPy file of bits; write it again") from error
