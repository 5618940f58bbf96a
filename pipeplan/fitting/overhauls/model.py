"""An accelerated failure time regression of the life in a period, on attributes and the overhauls so far."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.fitting.core.aft_likelihood import AftLikelihood, Family, RiskRows, linear_point
from pipeplan.fitting.core.bayesian_life import SampledLife
from pipeplan.fitting.core.bounds import (
    LOG_SIGMA_BOUNDS,
    SHAPE_BOUNDS,
    bounding,
    held_shape_note,
    scale_from_log,
)
from pipeplan.fitting.core.design import Features, Term, design_matrix
from pipeplan.fitting.core.draws import coefficient_errors, draw_counts
from pipeplan.fitting.core.lifelines_engine import MOST_LIVES, fit_rows, published_estimate, rounded_start
from pipeplan.fitting.core.newton import FLAT_SD, LogLikelihood, NormalPrior, maximise
from pipeplan.fitting.core.results import StoredModel
from pipeplan.fitting.core.smc import SAMPLED_ENGINE
from pipeplan.fitting.overhauls.periods import PeriodSpells
from pipeplan.models.life import Life
from pipeplan.models.life_sum import AnyLife

# Priors, in log hazard for a standard deviation of a covariate. The first only keeps an effect finite.
_EFFECT_SD = 3.0
_GROUP_LEVEL_SD, _GROUP_EFFECT_SD, _GROUP_SHAPE_SHARE = 0.7, 0.15, 0.25
_LOG_SPEED_STEP = 1e-3


@dataclass(frozen=True)
class PeriodModel:
    """The life within a period between overhauls.

    Its coefficients are the constant, the terms, the overhauls so far if wear is fitted, and the shape.
    With a `sampled` life the family is exponential, and its scale is the factor that stretches that life.
    """

    family: Family
    unit_days: float
    terms: tuple[Term, ...]
    fixed_wear: float | None
    estimate: tuple[float, ...] = ()
    covariance: tuple[tuple[float, ...], ...] = ()
    sampled: SampledLife | None = None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> PeriodModel:
        sampled = SampledLife.from_json(stored["sampled"]) if stored.get("sampled") else None
        return cls(**{**stored, "terms": tuple(Term(**term) for term in stored["terms"]), "sampled": sampled})

    @property
    def bounds(self) -> tuple[float, float]:
        """The limits of the last coefficient."""
        return {"weibull": SHAPE_BOUNDS, "lognormal": LOG_SIGMA_BOUNDS}.get(self.family, (-np.inf, np.inf))

    def at(self, estimate: Floats, covariance: Floats) -> PeriodModel:
        return replace(
            self, estimate=tuple(estimate.tolist()), covariance=tuple(map(tuple, covariance.tolist()))
        )

    def draws(self, count: int) -> Iterator[PeriodModel]:
        # Reversed, as the errors are shuffled with the same seed as the lives.
        lives = list(self.sampled.drawn(count))[::-1] if self.sampled else [None] * count
        points = self.estimate + coefficient_errors(np.array(self.covariance), count)
        for drawn, sampled in zip(points, lives, strict=True):
            # The normal approximation strays past the shapes that the fit itself allows.
            yield replace(
                self, estimate=(*drawn[:-1], float(np.clip(drawn[-1], *self.bounds))), sampled=sampled
            )

    @property
    def shape(self) -> float:
        return float(linear_point(self.family, np.array(self.estimate))[0][-1])

    @property
    def log_scale_effects(self) -> Floats:
        """The effect of each column of `matrix` on ln(scale), in units of `unit_days`."""
        point = linear_point(self.family, np.array(self.estimate))[0]
        return point[:-1] / point[-1]

    @property
    def wear(self) -> float:
        return self.fixed_wear or float(np.exp(self.log_scale_effects[-1]))

    def matrix(self, features: Features, asset: Ints, period: Ints) -> Floats:
        matrix = design_matrix(self.terms, features, asset)
        return matrix if self.fixed_wear else np.column_stack([matrix, period - 1])

    def stretch(self, matrix: Floats, period: Ints) -> Floats:
        """The length of each life, as a multiple of an average unit's in its first period."""
        log_wear = np.log(self.fixed_wear or 1) * (period - 1)
        return scale_from_log(matrix[:, 1:] @ self.log_scale_effects[1:] + log_wear)

    def average_life(self) -> AnyLife:
        """The life of an average unit in its first period."""
        scale = scale_from_log(np.log(self.unit_days) + self.log_scale_effects[:1])
        if self.sampled:
            return self.sampled.life(np.ones(1)).stretched(scale)
        return Life.of(self.shape, scale, self.family == "lognormal")

    def life(self, matrix: Floats, period: Ints) -> AnyLife:
        return self.average_life().stretched(self.stretch(matrix, period))


@dataclass(frozen=True)
class PeriodRival:
    """One family's model, and the probability that it is the right one."""

    family: str
    probability: float
    period: PeriodModel


@dataclass(frozen=True)
class OverhaulModel(StoredModel):
    """The `Fit.model` of overhauled units, or of one cause. It has a fitted `period` or a stated `life`."""

    wear: float  # the share of the life before it that each overhaul leaves
    wear_source: str  # history, config or default
    period: PeriodModel | None = None
    life: Mapping[str, Any] | None = None
    oldest_age_days: float = 0.0
    major_share: float | None = None  # fitted, and not merely counted, where minor repairs renew
    why_constant: str | None = None  # why a constant rate was assumed, where it was not found
    rivals: Sequence[PeriodRival] = ()  # what the draws come from, where that is not `period` alone
    is_thin: bool = False  # the failures are too few, or too bunched, to show how a unit ages
    conflict: str | None = None  # between the config's life and the records, as a sentence
    is_steady: bool = False  # a cause that work does not remove, and that wear does not touch
    # Where causes share one fitted wear: the error of its logarithm, and the period that this does not move.
    wear_log_sd: float = 0.0
    usual_period: float = 1.0

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> OverhaulModel:
        period = PeriodModel.from_json(stored["period"]) if stored.get("period") else None
        rivals = [
            PeriodRival(**{**each, "period": PeriodModel.from_json(each["period"])})
            for each in stored.get("rivals", ())
        ]
        return cls(**{**stored, "period": period, "rivals": rivals})

    def draws(self, count: int) -> Iterator[PeriodModel]:
        """Equally likely stand-ins for `period`, shared among the rival families."""
        sources = [rival.period for rival in self.rivals] or ([self.period] if self.period else [])
        counts = draw_counts([rival.probability for rival in self.rivals] or [1.0], count)
        return (
            drawn for source, own in zip(sources, counts, strict=False) if own for drawn in source.draws(own)
        )


@dataclass(frozen=True)
class PeriodEstimate:
    model: PeriodModel
    engine: str
    aic: float
    notes: tuple[str, ...]


def estimate(model: PeriodModel, spells: PeriodSpells, features: Features, engine: str) -> PeriodEstimate:
    """Fit a model. One that already has an estimate is its class's, toward which the new one is drawn."""
    rows = _rows(model, spells, features)
    if model.sampled:
        return _stretch_estimate(model, rows)
    likelihood = AftLikelihood(rows, model.family == "lognormal")

    prior = _prior(model, rows)
    bounds = bounding(-1, model.bounds, len(prior.mean))
    optimum = maximise(partial(likelihood.at_coefficients, model.family), prior.mean, prior, bounds)
    found = published_estimate(
        engine if len(rows.failure_time) else "newton",
        optimum.estimate,
        optimum.covariance,
        lambda: fit_rows(rows, model.family, rounded_start(optimum.estimate), prior),
        too_large=len(rows.exit) > MOST_LIVES,
        beyond_lifelines=None if optimum.free.all() else "a shape that is held at its limit",
    )
    fitted = model.at(found.estimate, optimum.covariance)
    held = () if optimum.free.all() else (held_shape_note(fitted.shape),)
    aic = 2 * (len(prior.mean) - optimum.log_likelihood.value)
    return PeriodEstimate(fitted, found.engine, aic, (*held, *found.notes))


def _stretch_estimate(model: PeriodModel, rows: RiskRows) -> PeriodEstimate:
    """Fit how much each term stretches a sampled life, whose form stays as it is."""
    assert model.sampled is not None
    life, size = model.sampled.life(np.ones(1)), rows.covariates.shape[1]
    steps = _LOG_SPEED_STEP * np.array([[-1.0], [0.0], [1.0]])

    def at(point: Floats) -> LogLikelihood:
        speed, at_failure = (np.exp(x @ point + steps) for x in (rows.covariates, rows.failure_covariates))
        survived = life.cumulative_hazard(rows.entry * speed) - life.cumulative_hazard(rows.exit * speed)
        failed = np.log(at_failure * life.hazard(rows.failure_time * at_failure))
        slower, value, faster = np.hstack([rows.weight * survived, failed])
        x, bend = np.vstack([rows.covariates, rows.failure_covariates]), 2 * value - slower - faster
        gradient = (faster - slower) @ x / (2 * _LOG_SPEED_STEP)
        return LogLikelihood(point, float(value.sum()), gradient, (x.T * bend) @ x / _LOG_SPEED_STEP**2)

    # The priors are in log hazard, which moves about this many times as far as log speed.
    steepness = max(float((life.scale * life.hazard(life.scale)).item()), 1.0)
    prior = NormalPrior(np.zeros(size), np.full(size, _EFFECT_SD / steepness))
    if model.estimate:
        between = np.array([_GROUP_LEVEL_SD, *[_GROUP_EFFECT_SD] * (size - 1)]) / steepness
        prior = NormalPrior(np.array(model.estimate), np.hypot(between, np.sqrt(np.diag(model.covariance))))
    optimum = maximise(at, prior.mean, prior)
    fitted = model.at(optimum.estimate, optimum.covariance)
    return PeriodEstimate(fitted, SAMPLED_ENGINE, 2 * (size - optimum.log_likelihood.value), ())


def fitted_major_share(model: PeriodModel, spells: PeriodSpells, features: Features) -> float:
    """Fit the major share of the hazard, where minor repairs renew and so make minor failures the rarer.

    It is fitted in turn with the life, starting from the weights that the spells have.
    """
    assert spells.of_minor is not None
    clock, share = spells.of_minor.astype(int), np.nan
    failures = np.bincount(clock[spells.failure_spell], minlength=2)
    matrix, unfitted = model.matrix(features, spells.asset, spells.period), replace(model, estimate=())
    for _ in range(50):
        life = model.life(matrix, spells.period)
        hazard = life.cumulative_hazard(spells.exit_age) - life.cumulative_hazard(spells.entry_age)
        rates = failures / np.maximum(np.bincount(clock, hazard, 2), 1e-300)
        before, share = share, float(rates[0] / rates.sum())
        if abs(share - before) < 1e-4:
            break
        model = estimate(unfitted, spells.with_major_share(share), features, "newton").model
    return share


def _rows(model: PeriodModel, spells: PeriodSpells, features: Features) -> RiskRows:
    unit = model.unit_days * (model.fixed_wear or 1.0) ** (spells.period - 1.0)
    matrix, failed = model.matrix(features, spells.asset, spells.period), spells.failure_spell
    kept = (spells.exit_age > spells.entry_age) & (spells.weight > 0)
    entry, exit_age = ((age / unit)[kept] for age in (spells.entry_age, spells.exit_age))
    return RiskRows(
        entry, exit_age, spells.weight[kept], matrix[kept], spells.failure_age / unit[failed], matrix[failed]
    )


def _prior(model: PeriodModel, rows: RiskRows) -> NormalPrior:
    effects = rows.covariates.shape[1] - 1
    has_shape = [] if model.family == "exponential" else [1.0]
    if not model.estimate:
        log_rate = np.log(len(rows.failure_time) / (rows.weight @ (rows.exit - rows.entry)))
        mean = np.array([log_rate, *[0.0] * effects, *has_shape])
        if model.family == "lognormal":
            mean[0], mean[-1] = -log_rate, 0.0
        return NormalPrior(mean, np.array([FLAT_SD, *[_EFFECT_SD] * effects, *(FLAT_SD for _ in has_shape)]))
    between = np.array(
        [
            _GROUP_LEVEL_SD,
            *[_GROUP_EFFECT_SD] * effects,
            *(_GROUP_SHAPE_SHARE * model.shape for _ in has_shape),
        ]
    )
    if model.family == "lognormal":
        between /= model.shape
    return NormalPrior(np.array(model.estimate), np.hypot(between, np.sqrt(np.diag(model.covariance))))
