"""Text as editors, shells and spreadsheets encode it."""

import codecs
import io
import re
import unicodedata

# Left to choose among code pages, the library takes a lone µ for Chinese, and − for three letters.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_SPELLINGS = {"±": "+/-", "−": "-", "–": "-", "×": "x", "²": "^2", "⁹": "^9", "≤": "<=", "≥": ">="}


def encoding_of(start: bytes) -> str:
    """The encoding of text that starts so: UTF-8, UTF-16, UTF-32, or else Windows-1252."""
    from charset_normalizer import from_bytes

    wide = len(start) >= 4 and b"\0" in start[:64].rstrip(b"\0")
    whole = start[: len(start) // 4 * 4] if wide else start[: start.rfind(b"\n") + 1] or start
    best = from_bytes(whole, cp_isolation=_WIDE if wide else ["utf_8"], threshold=10).best()
    return best.encoding if best else "cp1252"


def is_text(start: bytes) -> bool:
    """Whether a file that starts so is text, in any encoding that `decode` reads."""
    # A crash can leave zeros at the end of a text file, and DOS ends one with Ctrl-Z.
    # Escape is text too, as a terminal's log has it.
    content = decode(start).rstrip("\0\x1a")
    # Any bytes are some UTF-16, but tables and settings are mostly digits and Latin letters.
    latin = b"\0" not in start[:64] or 2 * sum(map(str.isascii, content)) >= len(content)
    return any(start) and latin and not re.search(r"[\0-\x08\x0e-\x1a\x1c-\x1f]", content)


def decode(data: bytes) -> str:
    """The text in `data`, less any byte-order mark.

    >>> decode("5 µs".encode("utf-16")), decode("5 µs".encode("cp1252"))
    ('5 µs', '5 µs')
    """
    return data.decode(encoding_of(data), errors="replace").removeprefix("\ufeff")


def spell_out_missing_characters(*streams: object) -> None:
    """Let streams write any text. Redirected on Windows they are cp1252, which has no α."""
    codecs.register_error("photonsync.spell", _spell)
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="photonsync.spell")


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    spelled: str | bytes = _SPELLINGS.get(character, unicodedata.normalize("NFKC", character))
    if name.startswith("GREEK SMALL LETTER"):
        spelled = name.split()[-1].lower().replace("lamda", "lambda")
    elif unicodedata.category(character) == "Cs" and error.encoding == "utf-8":
        spelled = character.encode(errors="surrogateescape")  # a byte of a file's name
    elif not spelled.isascii():
        spelled = character.encode("ascii", "backslashreplace").decode()
    return spelled, error.start + 1
