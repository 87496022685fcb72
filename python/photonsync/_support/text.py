"""Text as editors, shells and spreadsheets encode it."""

import codecs
import io
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPELLINGS = {"±": "+/-", "−": "-", "–": "-", "×": "x", "²": "^2", "⁹": "^9", "≤": "<=", "≥": ">="}


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if text that starts so is in one. Otherwise it extends ASCII."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:64:2], start[1:64:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None


def is_text(start: bytes) -> bool:
    """Whether a file that starts so is text, in any encoding that `decode` reads."""
    if encoding := wide_encoding(start):
        start = start.decode(encoding, errors="ignore").encode()
    # A crash can leave zeros at the end of a text file, and DOS ends one with Ctrl-Z.
    # Escape is text too, as a terminal's log has it.
    content = start.rstrip(b"\0\x1a")
    return bool(content or encoding) and not re.search(rb"[\0-\x08\x0e-\x1a\x1c-\x1f]", content)


def decode(data: bytes) -> str:
    """The text in `data`, less any byte-order mark. What is not Unicode is read as Windows-1252.

    >>> decode("5 µs".encode("utf-16")), decode("5 µs".encode("cp1252"))
    ('5 µs', '5 µs')
    """
    if encoding := wide_encoding(data):
        return data.decode(encoding, errors="replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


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
