"""What `design` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from photonsync._files.documents import write_document
from photonsync._support import units
from photonsync._support.output import PathLike
from photonsync._values.capture import Kind
from photonsync._values.link import Link, saved_rate
from photonsync._values.preamble import FALSE_ALARM, Preamble, as_designed
from photonsync._values.result import Result

Method: TypeAlias = Literal["search", "sandwich"]

MAX_MISS = 1e-4


@dataclass(frozen=True)
class Settings(Result):
    """The arguments of `design`, besides the link."""

    length: int | None
    target_rms: float | None
    method: Method
    max_slip: float
    max_run: int | None
    seed: int
    max_miss: float = MAX_MISS
    false_alarm: float = FALSE_ALARM


@dataclass(frozen=True)
class Comparison(Result):
    """A preamble of a known family, with figures as in `Design`."""

    family: str
    length: int
    edges: int
    mse: float
    slip_bound_dark: float
    slip_bound_payload: float


@dataclass(frozen=True)
class Design(Result):
    """A preamble and its figures. Errors are in symbols.

    - `mse`, `rms`, `slip_bound`: those of `analyze`, for the correlation synchronizer.
    - `slip_bound_dark`, `slip_bound_payload`: the bound under each surround.
    - `exact`: False with dead time or afterpulses. The figures above are then estimates, and
      `simulated_mse` is the correlation synchronizer's on the link itself.
    - `bayes_mse`: what the `bayes` estimator achieves on `bayes_kind`, by simulation.
    - `comparison`: Sandwich, random and m-sequence preambles of about this length.
    - `miss_rate`, `miss_rate_stderr`: the share of frames that `detect` misses, as in `analyze`.

    With another `modulation` than `ook`, the figures are those that `analyze` gives it, with `ser`.
    """

    bits: str
    length: int
    edges: int
    longest_run: int
    mse: float
    rms: float
    slip_bound: float
    slip_bound_dark: float
    slip_bound_payload: float
    exact: bool
    simulated_mse: float | None
    simulated_mse_stderr: float | None
    bayes_mse: float | None
    bayes_mse_stderr: float | None
    bayes_kind: Kind | None
    comparison: tuple[Comparison, ...]
    link: Link = field(repr=False)
    settings: Settings = field(repr=False)
    miss_rate: float | None = field(default=None, kw_only=True)
    miss_rate_stderr: float | None = field(default=None, kw_only=True)
    modulation: str = field(default="ook", kw_only=True)
    guard: int = field(default=0, kw_only=True)
    ser: float | None = field(default=None, kw_only=True)

    @property
    def preamble(self) -> Preamble:
        rate = saved_rate(None, self.link)
        bits = Preamble(self.bits, rate, modulation=self.modulation, guard=self.guard)
        return as_designed(bits, self.link, self.settings.false_alarm)

    def save(self, path: PathLike, *, symbol_rate: units.Rate | None = None) -> None:
        """Write the bits, link, settings and figures as JSON that `read_preamble` opens."""
        figures = self.to_dict()
        content = {
            "bits": figures.pop("bits"),
            **self.preamble.scheme.keywords(),
            "link": self.link,
        }
        symbol_rate = saved_rate(None, self.link) if symbol_rate is None else symbol_rate
        if symbol_rate is not None:
            content["symbol_rate"] = Preamble(self.preamble, symbol_rate).symbol_rate
        write_document(path, "preamble", content | {"settings": self.settings, "figures": figures})


@dataclass(frozen=True)
class SandwichDesign(Design):
    """A Sandwich design, with the paper's α, the largest α within the budget, and Theorem 7."""

    alpha: float
    alpha_threshold: float
    mse_bound: float
