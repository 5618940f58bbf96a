"""The fitted power-law Poisson process with gamma frailty, as a Fit stores it.

A unit of length L and age a fails, in a month of zone z, with the yearly intensity

    frailty · L · exp(level + x·b + w(z, month)·c) · (a / reference age)^(shape − 1)
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.core.bayesian_life import SampledLife
from pipeplan.fitting.core.bounds import scale_from_log
from pipeplan.fitting.core.design import Term
from pipeplan.fitting.core.results import StoredModel

LEVEL, SHAPE, FRAILTY = "level:", "shape:", "frailty:"  # the last is the logarithm of its variance
# What the register lists: units with true ages, or positions renewed before the log without a record.
# With "either" the records cannot tell, and the ages are taken as true.
RegisterKind = Literal["units", "positions", "either"]


@dataclass(frozen=True)
class CoefficientLayout:
    """The order of the coefficients: level, assets, calendar, shape, frailty, and then zones' departures."""

    asset_terms: Sequence[Term] = ()
    calendar_terms: Sequence[Term] = ()
    departures: Sequence[tuple[str, str]] = ()  # a zone, and the key of the coefficient that differs there

    @cached_property
    def keys(self) -> list[str]:
        common = [LEVEL, *(term.key for term in (*self.asset_terms, *self.calendar_terms)), SHAPE, FRAILTY]
        blocks = ["zone" if key == LEVEL else "zone_climate" for _, key in self.departures]
        return common + [f"{b}:{key}@{zone}" for b, (zone, key) in zip(blocks, self.departures, strict=True)]

    @property
    def blocks(self) -> np.ndarray:
        return np.array([key.partition(":")[0] for key in self.keys])

    @property
    def assets(self) -> slice:
        """The slice of the level and the asset terms."""
        return slice(0, 1 + len(self.asset_terms))

    @property
    def calendar(self) -> slice:
        return slice(self.assets.stop, self.shape)

    @property
    def shape(self) -> int:
        return self.assets.stop + len(self.calendar_terms)

    @property
    def frailty(self) -> int:
        return self.shape + 1

    def in_zone(self, zone: str) -> Floats:
        """The matrix that adds a zone's departures to the common coefficients."""
        common = self.frailty + 1
        matrix = np.eye(common, len(self.keys))
        for index, (owner, key) in enumerate(self.departures):
            if owner == zone:
                matrix[self.keys.index(key), common + index] = 1.0
        return matrix

    def keeping(self, kept: Bools) -> CoefficientLayout:
        """The layout of the `kept` coefficients. Level, shape and frailty always stay."""
        keys = {key for key, keep in zip(self.keys, kept, strict=True) if keep}
        return CoefficientLayout(
            [term for term in self.asset_terms if term.key in keys],
            [term for term in self.calendar_terms if term.key in keys],
            [pair for pair, keep in zip(self.departures, kept[self.frailty + 1 :], strict=True) if keep],
        )


@dataclass(frozen=True)
class Coefficients:
    """Estimates with their covariance."""

    estimate: Floats
    covariance: Floats

    @property
    def sd(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def take(self, kept: Bools) -> Coefficients:
        return Coefficients(self.estimate[kept], self.covariance[np.ix_(kept, kept)])


@dataclass(frozen=True)
class Exposure:
    """The way in which time at risk is counted. A class settles this for all of its groups."""

    usual_length_km: float | None  # for assets with none; None where exposure is in asset-years
    log_start_day: float
    counts_undated: bool  # whether the log holds the failures of assets with no install date

    @property
    def unit(self) -> str:
        return "asset-year" if self.usual_length_km is None else "km-year"


@dataclass(frozen=True)
class RateLevel:
    """The level of a hazard that rests on a prior, or on failures that name only a group.

    The hazard is multiplied by both factors, and is uncertain by a gamma-distributed one of mean 1.
    """

    shape: float  # of that gamma distribution
    failures: float  # all that count toward the rate, in a class or a group
    exposure: float
    prior_weight: float = 0.0
    prior_km_years: float = 0.0
    prior_share: float = 0.0  # of the rate; the rest is the operator's own
    prior_factor: float = 1.0
    group_factor: float = 1.0
    is_closed_form: bool = False  # a constant rate, which already holds what the factors would
    of_all_causes: bool = False  # the rest of the model was fitted to the failures of all causes

    @property
    def factor(self) -> float:
        return self.prior_factor * self.group_factor


@dataclass(frozen=True)
class FailureModel(StoredModel):
    """The `Fit.model` of failures that occurred or were prevented."""

    exposure: Exposure
    constant_rate: float  # a year, for assets of unknown age
    constant_rate_log_sd: float
    layout: CoefficientLayout
    coefficients: Coefficients
    reference_age_days: float
    oldest_age_days: float
    needs_age: bool = False
    has_frailty: bool = False
    # Where recent failures count for more: their half-life, and a factor on the frailty variance.
    recency: Sequence[float] | None = None
    # Where the life is lognormal: ln(years) by level, asset terms, ln(length) and zone; then ln(sigma).
    lognormal: Coefficients | None = None
    lognormal_centres: Sequence[float] = (0.0, 0.0)
    register: RegisterKind = "units"
    # Where set, it takes the place of the power of age: the hazard is its own, times the rest of the formula.
    sampled: SampledLife | None = None
    rivals: Sequence[FailureRival] = ()  # the models that its draws come from, if not from itself alone
    is_thin: bool = False  # it rests on too few failures for "never" to be a finding
    conflict: str | None = None  # between the config's life or prior and the records, as a sentence
    level: RateLevel | None = None

    def without_unused_terms(self) -> FailureModel:
        used = (self.coefficients.estimate != 0) | (self.coefficients.sd > 0)
        used[[0, self.layout.shape, self.layout.frailty]] = True
        return replace(self, layout=self.layout.keeping(used), coefficients=self.coefficients.take(used))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> FailureModel:
        layout = stored["layout"]
        parts: dict[str, Any] = {
            "exposure": Exposure(**stored["exposure"]),
            "layout": CoefficientLayout(
                [Term(**term) for term in layout["asset_terms"]],
                [Term(**term) for term in layout["calendar_terms"]],
                [(zone, key) for zone, key in layout["departures"]],
            ),
        }
        for name in ("coefficients", "lognormal"):
            if stored.get(name):
                parts[name] = Coefficients(**{part: np.array(rows) for part, rows in stored[name].items()})
        if stored.get("sampled"):
            parts["sampled"] = SampledLife.from_json(stored["sampled"])
        if stored.get("level"):
            parts["level"] = RateLevel(**stored["level"])
        parts["rivals"] = [
            FailureRival(rival["family"], rival["probability"], cls.from_json(rival["model"]))
            for rival in stored.get("rivals", ())
        ]
        return cls(**{**stored, **parts})


@dataclass(frozen=True)
class FailureRival:
    """One family's model of the same records, and the probability that it is the right one."""

    family: str
    probability: float
    model: FailureModel


def weibull_scale(log_rate: Floats, shape: float, reference_age_days: float) -> Floats:
    """The scale, in days, of lives that have this yearly rate at the reference age."""
    beyond = (np.log(shape * DAYS_PER_YEAR / reference_age_days) - log_rate) / shape
    return scale_from_log(np.log(reference_age_days) + beyond)
