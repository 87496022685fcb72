"""One point of a grid, and the name by which a file knows it again."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from photonsync._simulate.coded import Code, CodedExperiment
from photonsync._simulate.experiment import Experiment
from photonsync._simulate.receiver import ReceiverExperiment
from photonsync._sweep.columns import PARAMETERS, Row, digest, point_name
from photonsync._sweep.recipe import Recipe
from photonsync._values.link import ImpulseResponse, Link, Ties
from photonsync._values.preamble import Preamble, PreambleLike

LINK_FIELDS = tuple(field.name for field in dataclasses.fields(Link))


@dataclass(frozen=True, slots=True)
class Receiver:
    """The settings of `simulate` that a sweep can vary. Each has a column of its name."""

    estimator: str = "correlation"
    kind: str = "counts"
    ties: Ties = "middle"
    window: float | None = None
    receiver: bool = False
    payload: int = 0
    false_alarm: float | None = None

    @property
    def is_the_papers(self) -> bool:
        """Whether this is the synchronizer that the theory describes."""
        return self.estimator == "correlation" and not self.receiver

    def experiment(
        self, preamble: PreambleLike, link: Link, seed: int
    ) -> Experiment | ReceiverExperiment:
        """The trials of these settings, checked."""
        shared: dict[str, Any] = {"ties": self.ties, "estimator": self.estimator, "kind": self.kind}
        if not self.receiver:
            return Experiment.of(preamble, link, seed=seed, window=self.window, **shared)
        return ReceiverExperiment.of(
            preamble, link, seed=seed, false_alarm=self.false_alarm, payload=self.payload, **shared
        )


@dataclass(frozen=True, slots=True)
class Point:
    """Everything that decides a point's trials. The seed draws its preamble too."""

    recipe: Recipe
    link: Link
    seed: int
    receiver: Receiver
    symbol_rate: float | None = None
    """Only where it is swept. The link's times are in symbols either way."""
    code: Code | None = None

    def experiment(self, preamble: Preamble) -> Experiment | ReceiverExperiment | CodedExperiment:
        """The point's trials, once its recipe has given the preamble."""
        plain = self.receiver.experiment(preamble, self.link, self.seed)
        if self.code and isinstance(plain, ReceiverExperiment):
            return CodedExperiment.of(plain, self.code)
        return plain

    def parameters(self) -> Row:
        """The point's cells."""
        row: Row = {name: column.default for name, column in PARAMETERS.items()}
        row.update({name: getattr(self.link, name) for name in LINK_FIELDS})
        for part in (self.recipe, self.receiver):
            row.update({name: getattr(part, name) for name in part.__slots__ if name in row})
        row |= {
            "seed": self.seed,
            "symbol_rate": self.symbol_rate,
            "code": self.code and self.code.name,
        }
        row["detectors"] = _describe_detectors(self.link)
        if isinstance(response := self.link.spread, ImpulseResponse):
            name = digest(json.dumps(response.to_dict()))[:6]
            row["impulse_response"] = f"{len(response.weights)} bins {name}"
            row["spread"] = None
        return row

    def key(self) -> str:
        """The name by which a file knows the point."""
        spread = self.link.spread
        return point_name(
            self.parameters(),
            bits=self.recipe.bits,
            detectors=[each.to_dict() for each in self.link.detectors],
            impulse_response=isinstance(spread, ImpulseResponse) and spread.to_dict(),
        )


def _describe_detectors(link: Link) -> str | None:
    """Shares of the light, which stay the same along a curve against signal or background."""
    described = []
    for detector in link.detectors:
        parts = [
            f"{100 * (own / total if total else 1 / len(link.detectors)):.6g}%"
            for own, total in (
                (detector.signal, link.signal),
                (detector.background, link.background),
            )
        ]
        if detector.dead_time is not None:
            parts.append(f"{detector.dead_time:.6g}")
        if detector.delay:
            parts.append(f"+{detector.delay:.6g}")
        described.append(f"[{' '.join(parts)}]")
    return " ".join(described) or None
