"""Preambles in text files, as people type them and as spreadsheets and other tools save them."""

import re

from photonsync._support.errors import InputError
from photonsync._support.units import fold

_COMMENT = re.compile(r"(#(?!n/a|div/0|value|ref|num|name)|//|%|```).*")
_LABEL = re.compile(
    r"^(?!0x)[a-z][\w ]*[:=]\s*(?=[\[(\"']?(0x[0-9a-f]+|[-+]?[01][-+01\s,;.]{2,})\W*$)"
)
_WORD = re.compile(r"[^\s,;_\[\](){}\"']+")
_BITS = re.compile(r"[01]+|[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?")
_HEX = re.compile(r"(0x)?[0-9a-f]+")
_LENGTH = re.compile(r"(?im)^\W*length\s*[:=]\s*(\d{1,9})\s*bits")
_BIT_VALUES = ("0", "1", "-1", "+1")
_MISSING = re.compile(r"nan|inf(inity)?|n/?a|null|none|#.*")


def bits_in(text: str, name: str) -> str:
    """The text of the bits alone, without comments, titles, a header or a column of row numbers."""
    rows: list[list[str]] = []
    in_hex = titled = False
    damaged = None  # a line above the bits that is a damaged bit, unless a header follows it
    for number, line in enumerate(text.splitlines(), 1):
        plain = _LABEL.sub("", _COMMENT.sub("", fold(line).replace("\N{MINUS SIGN}", "-")))
        words = _WORD.findall(plain if in_hex else re.sub(r"\b0b(?=[01]{3})", "", plain))
        in_hex = in_hex or (not rows and bool(words) and words[0].startswith("0x"))
        strays = (word for word in words if not (_HEX if in_hex else _BITS).fullmatch(word))
        stray = plain if plain.strip() in ('""', "(1)") else next(strays, "")
        if not stray:
            if words and plain != ",0":  # which is how pandas heads a column with no name
                rows.append(words)
        elif rows or in_hex or (words and not _is_title(words)):
            raise _not_a_bit(name, number, stray)
        else:
            like_a_bit = not words or (titled and len(words) == 2 and words[1] in _BIT_VALUES)
            damaged, titled = _not_a_bit(name, number, plain) if like_a_bit else None, True
    if damaged and len(rows) > 2 and len(rows[0]) == 1:
        raise damaged
    if not rows:
        raise InputError(f"{name} holds no preamble; write bits, ±1 values, or hex digits after 0x")
    if len(rows) > 2 and all(len(words) == 2 for words in rows):
        rows = _one_column(rows, name)
    bits = " ".join(word for words in rows for word in words)
    return _cut_to_length(bits, text, name) if in_hex else bits


def _cut_to_length(digits: str, text: str, name: str) -> str:
    """Hex digits hold up to three bits too many, so a comment may give the length."""
    if not (match := _LENGTH.search(text)):
        return digits
    plain = re.sub(r"\b0x|\s", "", digits)
    bits, length = "".join(f"{int(digit, 16):04b}" for digit in plain), int(match[1])
    if not 0 <= len(bits) - length < 8 or "1" in bits[length:]:
        raise InputError(
            f"{name} states a length of {length} bits, but its hex digits must then be those bits "
            "followed only by zeros; mend the one or the other"
        )
    return bits[:length]


def _not_a_bit(name: str, line: int, text: str) -> InputError:
    return InputError(
        f"{name}, line {line}: {text[:40]!r} is not part of a preamble; "
        "write bits, ±1 values, or hex digits after 0x"
    )


def _is_title(words: list[str]) -> bool:
    if words[0] in _BIT_VALUES:
        return False
    if all(_MISSING.fullmatch(word) or _BITS.fullmatch(word) for word in words):
        return False
    return not any(re.search(r"[01]{8}", word) for word in words) and bool(
        re.match(r"[^\d+-]", words[0]) or re.search(r"[^\W\d]{3}", " ".join(words))
    )


def _one_column(table: list[list[str]], name: str) -> list[list[str]]:
    """The bits in two columns, if the other one numbers the rows."""
    for index in (0, 1):
        column = [words[index] for words in table]
        if any(column == [str(first + row) for row in range(len(table))] for first in (0, 1)):
            return [[words[1 - index]] for words in table]
    if len({words[0] for words in table}) > 1 and all(not words[1].strip("0") for words in table):
        raise InputError(
            f"{name} has lines such as {','.join(table[0])}, which may be one bit with a decimal "
            "comma or two bits; write whole numbers, one a line"
        )
    return table
