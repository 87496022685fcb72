"""A grid in a TOML file. Its keys are the keywords of `sweep`."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from photonsync._files import read_impulse_response, read_link, read_preamble
from photonsync._support import checks, units
from photonsync._support.errors import InputError
from photonsync._support.output import PathLike
from photonsync._support.text import decode
from photonsync._sweep.axes import listed, rate_axis
from photonsync._sweep.grid import check_names, grid_rate
from photonsync._sweep.recipe import label_for
from photonsync._values.link import as_time, quiet_detector
from photonsync._values.preamble import Preamble

_VERSION = 1
_MOST_BYTES = 1 << 24


def read_grid(path: PathLike, symbol_rate: units.Rate | None = None) -> dict[str, Any]:
    """The settings in a grid file. The files that it names are found from its own folder."""
    settings = _read_toml(Path(path))
    version = checks.whole(f"version in {path}", settings.pop("version", _VERSION), 1)
    if version != _VERSION:
        raise InputError(
            f"{path} has format version {version!r}, but this photonsync reads version {_VERSION}; "
            "upgrade photonsync"
        )
    check_names(settings, f" in {path}")
    if not settings:
        raise InputError(f"{path} sets nothing; give it lines such as length = [128, 256]")
    folder = Path(path).parent
    if "link" in settings:
        if not isinstance(settings["link"], str):
            rule = "the name of a link file; set signal and the like at the top level"
            raise checks.refuse(f"link in {path}", settings["link"], rule)
        settings["link"] = read_link(folder / settings["link"])
    if "preamble" in settings:
        settings["preamble"] = load_preambles(settings["preamble"], folder)
    rate = units.rate("symbol_rate", symbol_rate) or grid_rate(settings)
    if "spread" in settings:
        settings["spread"] = load_spreads(settings["spread"], folder, rate)
    if "detectors" in settings:
        settings["detectors"] = _detectors(listed(settings["detectors"]), rate)
    return settings


def rates_of(grid: Any, given: Any) -> list[Any]:
    """The symbol rates that are given, or else the grid's. One None if there are none."""
    if given is None and isinstance(grid, str | os.PathLike):
        given = _read_toml(Path(grid)).get("symbol_rate")
    elif given is None and isinstance(grid, Mapping):
        given = grid.get("symbol_rate")
    return [None] if given is None else rate_axis(given)


def load_preambles(given: Any, folder: Path) -> dict[str, Preamble | str]:
    """Labelled preambles from bits or file names, which may have labels as their keys."""
    pairs = given.items() if isinstance(given, dict) else [(None, each) for each in listed(given)]
    preambles: dict[str, Preamble | str] = {}
    for label, text in pairs:
        if not isinstance(text, str):
            raise checks.refuse("preamble", text, "bits or a file name, in quotes")
        if text.strip("01") and _is_file(folder / text):
            preambles[label or text] = read_preamble(folder / text)
        elif text == "ccsds":  # its bits depend on the modulation
            preambles[label or text] = text
        elif "." in text and any(map(str.isalpha, text)):
            raise InputError(f"there is no preamble file {folder / text}; check its name")
        else:
            preamble = Preamble(text)
            preambles[label or label_for(preamble)] = preamble
    return preambles


def load_spreads(given: Any, folder: Path, symbol_rate: float | None) -> list[Any]:
    """The values of `spread`, with each file name replaced by its impulse response."""
    items = [
        part.strip() if isinstance(part, str) else part
        for item in listed(given)
        for part in (item.split(",") if isinstance(item, str) else [item])
    ]
    return [
        read_impulse_response(folder / item, symbol_rate=symbol_rate)
        if isinstance(item, str) and _is_file(folder / item)
        else item
        for item in items
    ]


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a long string of hex digits is no file name
        return False


def _detectors(given: list[Any], symbol_rate: float | None) -> list[Any]:
    detectors: list[Any] = []
    for each in given:
        if isinstance(each, list):
            detectors.append(_detectors(each, symbol_rate))
            continue
        if not (
            isinstance(each, dict)
            and each.keys() - {"dead_time", "delay"} == {"signal", "background"}
        ):
            raise checks.refuse("a detector", each, "such as {signal = 2.5, background = 0.5}")
        for name in each.keys() & {"dead_time", "delay"}:
            each[name] = as_time(name, each[name], symbol_rate)
        detectors.append(quiet_detector(**each))
    return detectors


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the grid {path}: {error.strerror}") from error
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path} is over {_MOST_BYTES >> 20} MB, so it is not a TOML grid")
    try:
        return tomllib.loads(decode(content).replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"the grid {path} is not TOML: {error}. Write lines such as signal = [2, 5.5] or "
            'alpha = "0:0.9:10"; a sweep file to resume goes after -o'
        ) from error
