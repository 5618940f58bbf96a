"""The stored model of hidden failures: a life, the rivals that share its draws, and their parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.fitting.core import design
from pipeplan.fitting.core.bayesian_life import SampledLife
from pipeplan.fitting.core.bounds import LOG_SHAPE_BOUNDS, scale_from_log
from pipeplan.fitting.core.draws import Z_95, coefficient_errors, draw_counts
from pipeplan.fitting.core.results import Parameter, StoredModel
from pipeplan.models.life import Life
from pipeplan.models.life_sum import AnyLife

# The flag of objects whose visits find a failure as often as they can.
ALWAYS_FOUND = "always_found"


@dataclass(frozen=True)
class LifeEstimate:
    """One family's life: ln(scale) = design · β, and `point` is (β, ln shape).

    Where the life is `sampled`, design · β stretches that life instead, and the shape is not used.
    """

    family: str
    point: Floats
    covariance: Floats
    sampled: SampledLife | None = None
    probability: float = 1.0  # among its rivals

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> LifeEstimate:
        sampled = SampledLife.from_json(stored["sampled"]) if stored.get("sampled") else None
        point, covariance = np.array(stored["point"]), np.array(stored["covariance"])
        return cls(stored["family"], point, covariance, sampled, stored.get("probability", 1.0))

    def life(self, matrix: Floats) -> AnyLife:
        """The lives of the assets whose rows of the design these are."""
        return self._life(self.point, matrix, self.sampled.life(np.ones(1)) if self.sampled else None)

    def lives(self, matrix: Floats, count: int) -> Iterator[AnyLife]:
        """Yield equally likely draws of `life(matrix)`, which carry the estimate's uncertainty."""
        drawn = self.sampled.lives(np.ones(1), count) if self.sampled else [None] * count
        for error, sampled in zip(coefficient_errors(self.covariance, count), drawn, strict=True):
            yield self._life(self.point + error, matrix, sampled)

    def parameters(self, terms: Sequence[design.Term]) -> Iterator[Parameter]:
        """The estimates in natural units. The scale is that of an average asset."""
        margins = Z_95 * np.sqrt(np.diag(self.covariance))[:, None] * np.array([-1, 0, 1])

        def limits(index: int, factor: float = 1.0) -> list[float]:
            low, middle, high = np.sort(factor * (self.point[index] + margins[index]))
            return [float(middle), float(low), float(high)]

        def ratio(name: str, index: int, factor: float, unit: str) -> Parameter:
            # A limit of e^50 already reads as none, and JSON has no infinity.
            middle, low, high = np.exp(np.clip(limits(index, factor), -50, 50)).tolist()
            return Parameter(name, middle, low, high, unit)

        if self.sampled:
            yield from self.sampled.parameters()
            if self.covariance[0, 0]:
                yield ratio("group", 0, 1, "life ratio against its class")
        elif self.family == "weibull":
            yield from (ratio("shape", -1, 1, ""), ratio("scale", 0, 1, "days"))
        elif self.family == "lognormal":
            middle, low, high = limits(0)
            yield from (Parameter("mu", middle, low, high, "ln(days)"), ratio("sigma", -1, -1, ""))
        else:
            yield ratio("rate", 0, -1, "per day")
        for index, term in enumerate(terms, start=1):
            per = "per unit" if term.level is None else f"against {term.known[0]}"
            yield ratio(term.label, index, 1 / term.spread, f"life ratio {per}")

    def _life(self, point: Floats, matrix: Floats, sampled: AnyLife | None) -> AnyLife:
        scale = scale_from_log(matrix @ point[:-1])
        if sampled is not None:
            return sampled.stretched(scale)
        # Only a draw can reach these bounds: an estimate that does is not used.
        return Life.of(np.exp(np.clip(point[-1], *LOG_SHAPE_BOUNDS)), scale, self.family == "lognormal")


@dataclass(frozen=True)
class HiddenModel(StoredModel):
    """The `Fit.model` of hidden failures. `point`, `covariance` and `sampled` are the reported life's."""

    terms: Sequence[design.Term]
    point: Floats
    covariance: Floats
    oldest_age_days: float
    sampled: SampledLife | None = None
    rivals: Sequence[LifeEstimate] = ()  # that share the draws; with none, the reported life has them all
    flags: Mapping[str, str] | None = None  # the sentence of each flag that every asset gets

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> HiddenModel:
        return cls(
            [design.Term(**term) for term in stored["terms"]],
            np.array(stored["point"]),
            np.array(stored["covariance"]),
            stored["oldest_age_days"],
            SampledLife.from_json(stored["sampled"]) if "sampled" in stored else None,
            [LifeEstimate.from_json(rival) for rival in stored.get("rivals", ())],
            stored.get("flags"),
        )

    def reported(self, family: str) -> LifeEstimate:
        """The life that the fit reports, which is of the fit's `family`."""
        return LifeEstimate(family, self.point, self.covariance, self.sampled)

    def draws(self, family: str, matrix: Floats, count: int) -> Iterator[AnyLife]:
        """Equally likely lives, shared among the rival families by their probabilities."""
        rivals = self.rivals or [self.reported(family)]
        for rival, share in zip(
            rivals, draw_counts([each.probability for each in rivals], count), strict=True
        ):
            yield from rival.lives(matrix, share)
