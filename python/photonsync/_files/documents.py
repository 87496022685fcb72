"""The package's own JSON files, of preambles and of links. Each names its format and version."""

import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from photonsync import _core
from photonsync._files.preamble_text import bits_in
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike, check_ending, write_text
from photonsync._support.text import decode, is_text
from photonsync._values.link import Link
from photonsync._values.modulation import Modulation
from photonsync._values.preamble import Preamble, as_designed, check_false_alarm
from photonsync._values.result import plain

Format = Literal["preamble", "link"]
VERSIONS: dict[Format, int] = {"preamble": 2, "link": 2}
_LARGEST_BYTES = 1 << 26


def write_document(path: PathLike, kind: Format, content: Mapping[str, Any]) -> None:
    """Save a file. Both kinds hold `link` and may hold `symbol_rate`; a preamble holds `bits`."""
    check_ending(path, ".json")
    header = {
        "format": f"photonsync.{kind}",
        "version": VERSIONS[kind],
        "written_by": f"photonsync {_core.base.version()}",
    }
    write_text(path, json.dumps(header | plain(content), indent=2, allow_nan=False) + "\n")


def read_document(path: PathLike) -> dict[str, Any]:
    """A preamble or link file's content. Anything but JSON and NumPy comes back as `text`."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if data.startswith(b"\x93NUMPY"):
        return {"bits": _array_in(data, path)}
    text = decode(data).strip().removeprefix("```json").removesuffix("```")
    text = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)
    if len(data) > _LARGEST_BYTES or not is_text(f"{text}\n".encode()):
        raise InputError(f"{path} is too large, or not text, to be a preamble or a link; check it")
    if not text.lstrip().startswith("{") or not re.search(r'[":]', text):
        return {"text": decode(data)}
    try:
        content: dict[str, Any] = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not whole JSON ({error}); write it again") from error
    if "format" not in content and "bits" in content:  # what `design --json` prints
        return {name: content[name] for name in ("bits", "modulation", "guard") if name in content}
    known = {f"photonsync.{kind}": version for kind, version in VERSIONS.items()}
    if (newest := known.get(str(content.get("format")))) is None:
        raise InputError(f"{path} is JSON, but not a file that design or calibrate wrote")
    if str(content.get("version")).removesuffix(".0") not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{path} has format version {content.get('version')}, but this photonsync reads up to "
            f"version {newest}; upgrade photonsync"
        )
    return content


def read_preamble(
    path: PathLike, *, modulation: str | None = None, guard: int | None = None
) -> Preamble:
    """The preamble in a file that `design` wrote, or in a text or .npy file of its bits.

    A design's preamble keeps its modulation, link, false-alarm level and symbol rate.
    """
    content = read_document(path)
    if "text" in content:
        content["bits"] = bits_in(str(content["text"]), str(path))
    if "bits" not in content:
        raise InputError(f"{path} holds no preamble; give a file that design wrote, or one of bits")
    try:
        rate, settings = content.get("symbol_rate"), content.get("settings")
        link = Link.from_dict(content["link"], symbol_rate=rate) if "link" in content else None
        level = settings.get("false_alarm") if isinstance(settings, dict) else None
        level = None if level is None else check_false_alarm(level)
        saved = Modulation(content.get("modulation", "ook"), content.get("guard", 0))
        scheme = saved.replace(modulation, guard)
        return as_designed(Preamble(content["bits"], rate, **scheme.keywords()), link, level)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_link(path: PathLike) -> Link:
    """The link in a file that `calibrate` or `design` wrote, with its symbol rate if any."""
    content = read_document(path)
    if "link" not in content:
        raise InputError(f"{path} holds no link; give a file that calibrate or design wrote")
    try:
        return Link.from_dict(content["link"], symbol_rate=content.get("symbol_rate"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _array_in(data: bytes, path: PathLike) -> Any:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False).squeeze()
    except Exception as error:  # NumPy lets the errors of Python's own parser through
        raise InputError(f"{path} is not a whole NumPy array of bits; save it again") from error
