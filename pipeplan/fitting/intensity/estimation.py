"""From a sample to a model: choose the terms, maximise the likelihood, and choose the family."""

from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.config import ClassConfig
from pipeplan.errors import FitError
from pipeplan.fitting.intensity import pooling
from pipeplan.fitting.intensity.likelihood import Likelihood
from pipeplan.fitting.intensity.lognormal import LognormalFit, fit_lognormal
from pipeplan.fitting.intensity.model import SHAPE_BOUNDS, Coefficients, Model
from pipeplan.fitting.intensity.recency import choose_recency
from pipeplan.fitting.intensity.sample import Sample
from pipeplan.fitting.intensity.terms import FAILURES_TO_REFINE, candidate_layout
from pipeplan.fitting.intensity.through_lifelines import fit_through_lifelines, rough, row_count
from pipeplan.fitting.newton import Optimum, Prior, maximise
from pipeplan.fitting.weighted_rows import fit_rows

MOST_LIFELINES_ROWS = 200_000
# In standard errors: lifelines may stop this far from the optimum.
_AGREEMENT = 0.05


@dataclass(frozen=True)
class Estimate:
    model: Model
    family: str
    engine: str
    notes: tuple[str, ...]
    likelihood: Likelihood
    point: Floats  # the coefficients in the likelihood's layout, which has the unused terms too


@dataclass(frozen=True)
class _Candidate:
    aic: float
    optimum: Optimum
    prior: Prior
    lognormal: LognormalFit | None = None


def estimate_model(
    sample: Sample, asset_class: ClassConfig, constant: Model, families: list[str], of_class: Model | None
) -> Estimate:
    """`constant` is the sample's constant-rate model; it says whether the sample's ages are real."""
    episodes = sample.episodes
    layout, notes = candidate_layout(
        sample, asset_class, constant.needs_age, of_class.layout if of_class else None
    )
    reference = _reference_age(sample)
    wanted = asset_class.repair == "minimal" if asset_class.frailty is None else asset_class.frailty
    has_frailty = wanted and len(sample.watched_units()) > 1 and families != ["lognormal"]
    likelihood = Likelihood(sample, layout, reference, has_frailty)
    if of_class is None:
        prior = pooling.prior_alone(layout, constant.constant_rate)
    else:
        group = sample.features["group", "group"][0]
        prior = pooling.prior_about_class(layout, of_class, group, reference)
    if not has_frailty:
        prior = _fixed(prior, layout.frailty, 0.0)
    if families == ["exponential"]:
        prior = _fixed(prior, layout.shape, 1.0)
    optimum, prior = _pooled_optimum(likelihood, prior, asset_class)

    def model_at(estimate: Floats, covariance: Floats) -> Model:
        found = replace(constant, layout=layout, coefficients=Coefficients(estimate, covariance))
        return replace(found, reference_age_days=reference, has_frailty=has_frailty).without_unused_terms()

    weibull = model_at(optimum.estimate, optimum.covariance)
    candidates = {family: _candidate(family, likelihood, optimum, prior, weibull) for family in families}
    family = min(candidates, key=lambda name: candidates[name].aic)
    chosen = candidates[family]
    if len(candidates) > 1:
        scores = ", ".join(f"{name} {candidate.aic:,.1f}" for name, candidate in candidates.items())
        notes.append(f"The family is the one with the least AIC: {scores}.")
    chosen, engine = _by_engine(chosen, likelihood, asset_class, notes)

    point = chosen.optimum.estimate
    model = model_at(point, chosen.optimum.covariance)
    if chosen.lognormal:
        life, centres = chosen.lognormal.coefficients, chosen.lognormal.centres
        model = replace(model, lognormal=life, lognormal_centres=centres, has_frailty=False)
    elif point[layout.shape] in SHAPE_BOUNDS:
        notes.append(f"The shape is held at {point[layout.shape]:g}, the limit of what is allowed.")
    if model.has_frailty and "recency" in asset_class.refinements:
        enough = len(episodes.failure_day) >= FAILURES_TO_REFINE
        presumed = of_class.recency if of_class else None
        model = replace(model, recency=choose_recency(likelihood, point, presumed) if enough else presumed)
    return Estimate(model, family, engine, tuple(notes), likelihood, point)


def trial_fit(
    sample: Sample, asset_class: ClassConfig, constant: Model, families: list[str]
) -> tuple[float, Model]:
    """The least AIC and its model, with no weather and no choice of terms: to compare readings of a log."""
    layout, _ = candidate_layout(sample, asset_class.model_copy(update={"climate": ()}), True, None)
    reference, has_frailty = _reference_age(sample), bool(asset_class.frailty)
    likelihood = Likelihood(sample, layout, reference, has_frailty)
    prior = pooling.with_trial_spreads(pooling.prior_alone(layout, constant.constant_rate), layout)
    prior = prior if has_frailty else _fixed(prior, layout.frailty, 0.0)
    optimum = _maximise(likelihood, prior.mean, prior, tolerance=0.01)
    coefficients = Coefficients(optimum.estimate, optimum.covariance)
    model = replace(constant, layout=layout, coefficients=coefficients, reference_age_days=reference)
    weibull = replace(model, has_frailty=has_frailty)
    candidates = [_candidate(family, likelihood, optimum, prior, weibull) for family in families]
    best = min(candidates, key=lambda candidate: candidate.aic)
    if life := best.lognormal:
        model = replace(model, lognormal=life.coefficients, lognormal_centres=life.centres)
    return best.aic, model


def _reference_age(sample: Sample) -> float:
    return float(np.exp(np.log(sample.least_failure_ages()).mean()))


def _fixed(prior: Prior, index: int, value: float) -> Prior:
    here = np.arange(len(prior.mean)) == index
    return Prior(np.where(here, value, prior.mean), np.where(here, 0.0, prior.sd))


def _maximise(likelihood: Likelihood, start: Floats, prior: Prior, tolerance: float = 1e-5) -> Optimum:
    lower, upper = np.full((2, len(start)), [[-np.inf], [np.inf]])
    lower[likelihood.layout.shape], upper[likelihood.layout.shape] = SHAPE_BOUNDS
    return maximise(likelihood.slope_at, start, prior, (lower, upper), tolerance)


def _pooled_optimum(likelihood: Likelihood, prior: Prior, asset_class: ClassConfig) -> tuple[Optimum, Prior]:
    """A first fit tries every term; its curvature tells which deserve how much room in the second."""
    layout, start = likelihood.layout, prior.mean
    trial = pooling.with_trial_spreads(prior, layout)
    if (trial.sd != prior.sd).any():
        slope = _maximise(likelihood, start, trial, tolerance=0.5).slope
        required = {"season"} & set(asset_class.climate)
        prior = pooling.with_chosen_spreads(prior, layout, slope, required)
        start = pooling.approximate_mode(prior, slope)
    return _maximise(likelihood, start, prior), prior


def _candidate(
    family: str, likelihood: Likelihood, optimum: Optimum, prior: Prior, weibull: Model
) -> _Candidate:
    shape = likelihood.layout.shape
    if family == "exponential" and prior.sd[shape]:
        prior = _fixed(prior, shape, 1.0)
        optimum = _maximise(likelihood, optimum.estimate, prior)
    parameters = np.count_nonzero(prior.sd)
    if family != "lognormal":
        return _Candidate(2 * (parameters - optimum.slope.value), optimum, prior)
    life = fit_lognormal(likelihood, optimum.estimate, weibull)
    return _Candidate(2 * (parameters + life.extra_parameters - life.log_likelihood), optimum, prior, life)


def _by_engine(
    chosen: _Candidate, likelihood: Likelihood, asset_class: ClassConfig, notes: list[str]
) -> tuple[_Candidate, str]:
    engine = asset_class.engine
    if likelihood.sample.first_spells and engine != "newton":
        notes.append(
            "lifelines cannot fit lives of unknown age, so the estimates are those of Newton's method."
        )
        return chosen, "newton"
    if engine == "newton" or (engine == "auto" and row_count(likelihood) > MOST_LIFELINES_ROWS):
        return chosen, "newton"
    try:
        if life := chosen.lognormal:
            found = fit_rows(life.rows, "lognormal", rough(life.coefficients.estimate), life.prior)
            refitted = _checked(found, life.coefficients)
            return replace(chosen, lognormal=replace(life, coefficients=refitted)), "lifelines"
        found = fit_through_lifelines(likelihood, chosen.optimum, chosen.prior)
        _checked(found, Coefficients(chosen.optimum.estimate, chosen.optimum.covariance))
        return replace(chosen, optimum=replace(chosen.optimum, estimate=found)), "lifelines"
    except FitError:
        if engine == "lifelines":
            raise
        notes.append("lifelines did not reach the optimum, so the estimates are those of Newton's method.")
        return chosen, "newton"


def _checked(found: Floats, optimum: Coefficients) -> Coefficients:
    if (np.abs(found - optimum.estimate) > _AGREEMENT * optimum.sd).any():
        raise FitError('lifelines stopped short of the optimum; try fewer covariates, or engine = "newton".')
    return Coefficients(found, optimum.covariance)
