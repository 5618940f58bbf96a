"""Weibull regression on a table of lives: censored in any way, left-truncated, counted, with covariates."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.errors import DataError, FitError
from pipeplan.fitting.core import design
from pipeplan.fitting.core.aft_likelihood import AftLikelihood, RiskRows
from pipeplan.fitting.core.design import Term
from pipeplan.fitting.core.draws import Z_95
from pipeplan.fitting.core.lifelines_engine import (
    MOST_LIVES,
    fit_interval_censored,
    fit_weibull_lives,
    published_estimate,
)
from pipeplan.fitting.core.newton import LogLikelihood, NormalPrior, Optimum, maximise
from pipeplan.fitting.core.results import Parameter
from pipeplan.fitting.life_table.causes import lives_by_cause
from pipeplan.fitting.life_table.intervals import IntervalFailures
from pipeplan.fitting.life_table.rows import LifeRows, checked_lives, collapsed, life_columns
from pipeplan.models import checks

ENGINES = ("auto", "lifelines", "newton")
# A table's own estimate is reported however steep or flat; only a likelihood with no maximum comes this low.
_LEAST_SHAPE = 0.02
_SAMPLE_ROWS = 20_000
_LIMITS = np.array([0.0, -Z_95, Z_95])
# Of a standardised coefficient. Only a likelihood that climbs for ever leaves one so uncertain.
_UNBOUNDED_ERROR = 1e3
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class LifeTableFit:
    """A Weibull regression, with 95% limits.

    S(t) = exp(−(t/λ)^shape), where λ = scale · exp(Σ coefficient · covariate).
    """

    shape: Parameter
    scale: Parameter  # with every number at 0 and every category at its commonest level
    scale_at_means: Parameter
    coefficients: tuple[Parameter, ...]
    log_likelihood: float
    lives: float
    failures: float
    engine: str
    notes: tuple[str, ...]
    causes: dict[str, LifeTableFit] = field(default_factory=dict)  # each as if no other could end a life

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain values for JSON, with the limits apart from the estimates."""
        main = (self.shape, self.scale, self.scale_at_means)
        return asdict(self) | {
            **{row.name: row.estimate for row in main},
            "coefficients": {row.name: row.estimate for row in self.coefficients},
            "limits": {row.name: [row.lower, row.upper] for row in main},
            "coefficient_limits": {row.name: [row.lower, row.upper] for row in self.coefficients},
            "causes": {name: fit.to_dict() for name, fit in self.causes.items()},
        }


def fit_life_table(
    frame: pd.DataFrame, covariates: Sequence[str] = (), engine: str = "auto", cause: str | None = None
) -> LifeTableFit:
    """Fit the columns `time` and `event`, or `lower` and `upper`, and optionally `entry` and `count`.

    `cause` names a column, each of whose values gets a fit of its own too. Errors name rows by index.
    """
    checks.choice("engine", engine, ENGINES)
    if cause is not None and cause not in frame:
        raise DataError(f"The table has no column {cause!r} of causes.")
    lives, notes = checked_lives(frame)
    whole = _fit(frame, lives, covariates, engine, notes)
    if cause is None:
        return whole
    fits, notes = {}, list(whole.notes)
    for name, own in lives_by_cause(lives, frame[cause], notes):
        try:
            fits[name] = _fit(frame, own, covariates, engine, [])
        except FitError as error:
            notes.append(f"The cause {name} has no fit of its own. {error}")
    return replace(whole, causes=fits, notes=tuple(notes))


def _fit(
    frame: pd.DataFrame, lives: LifeRows, covariates: Sequence[str], engine: str, notes: list[str]
) -> LifeTableFit:
    terms, matrix = _design(frame, covariates, lives, notes)
    lives, matrix = collapsed(lives, matrix)
    failed, count, between = lives.failed, lives.count, lives.working < lives.exit
    failures, exact = float(count[failed].sum()), failed & ~between
    if lives.exit[failed].min() >= lives.working.max():
        raise FitError(
            f"Every failure {'may be' if between.any() else 'is'} at the longest time in the table, so the "
            "shape has no finite estimate. It takes a failure that some other life outlasted."
        )

    # In this unit of time the shape and the scale are nearly independent, whatever the table's own unit.
    unit = float(np.exp(count[failed] @ np.log(lives.exit[failed]) / failures))
    entry, working, time = lives.entry / unit, lives.working / unit, lives.exit / unit
    seen = working > entry if between.any() else slice(None)
    rows = RiskRows(entry[seen], working[seen], count[seen], matrix[seen], time[exact], matrix[exact])
    timed = AftLikelihood(rows, failure_count=count[exact])
    bounded = IntervalFailures(working[between], time[between], count[between], matrix[between])
    start = np.concatenate([[np.log(count @ (time - entry) / failures)], np.zeros(len(terms)), [1.0]])
    optimum = _finite_optimum(lambda point: timed.at(point) + bounded.at(point), start, terms)

    def by_lifelines() -> Floats:
        if not between.any():
            return fit_weibull_lives(entry, time, failed, count, matrix)
        found = fit_interval_censored(
            entry, working, np.where(failed, time, np.inf), matrix, "weibull", count
        )
        return np.exp(found[-1]) * np.append(found[:-1], 1.0)

    published = published_estimate(
        engine, optimum.estimate, optimum.covariance, by_lifelines, too_large=len(time) > MOST_LIVES
    )
    optimum = replace(optimum, estimate=published.estimate)
    notes += published.notes
    shape, scale, scale_at_means, *coefficients = _parameters(optimum, terms, unit, notes)
    if failures < design.FAILURES_PER_TERM * (1 + len(terms)):
        notes.append("With so few failures the estimates are rough, and their limits only approximate.")
    return LifeTableFit(
        shape=shape,
        scale=scale,
        scale_at_means=scale_at_means,
        coefficients=tuple(coefficients),
        log_likelihood=float(optimum.log_likelihood.value - count[exact].sum() * np.log(unit)),
        lives=float(count.sum()),
        failures=failures,
        engine=published.engine,
        notes=tuple(notes),
    )


def _design(
    frame: pd.DataFrame, covariates: Sequence[str], lives: LifeRows, notes: list[str]
) -> tuple[list[Term], Floats]:
    own = life_columns(frame)
    for name in covariates:
        if name in own or name not in frame:
            raise DataError(f"The covariate {name!r} must be a column other than {', '.join(own)}.")
    features = design.attribute_features(frame, covariates)
    most = int(max(lives.count[lives.failed].sum() - 2, 0))
    # Numbers that vary apart from each other in a sample do so in the whole table.
    sample = lives.position[:: 1 + len(lives.position) // _SAMPLE_ROWS]
    terms, left_out = design.supported_terms(features, sample, most)
    if left_out or any(term.level is not None for term in terms):
        terms, left_out = design.supported_terms(features, lives.position, most)
    notes += left_out
    terms = [replace(term, low=None, high=None) for term in terms]
    for name, term in {term.name: term for term in terms}.items():
        feature: Any = features["attribute", name]
        values = feature[lives.position]
        unknown = ~values.isin(term.known) if isinstance(values, pd.Categorical) else np.isnan(values)
        if unknown.any():
            notes.append(f"{name} is missing or rare in {unknown.sum():,} rows, which take the average.")
        if term.level is not None:
            notes.append(f"The levels of {name} are compared with {term.known[0]}.")
        else:
            known = ~unknown if unknown.any() else slice(None)
            centre = float(np.average(values[known], weights=lives.count[known]))
            terms[terms.index(term)] = replace(term, centre=centre)
    return terms, design.design_matrix(terms, features, lives.position)


def _finite_optimum(
    likelihood_at: Callable[[Floats], LogLikelihood], start: Floats, terms: Sequence[Term]
) -> Optimum:
    """Maximise the likelihood by Newton's method, or say why it has no maximum."""
    free = np.full(len(start) - 1, np.inf)
    bounds = np.append(-free, _LEAST_SHAPE), np.append(free, np.inf)
    flat = NormalPrior(np.zeros(len(start)), np.full(len(start), np.inf))
    unbounded = FitError(
        "The shape has no finite estimate: the failures are too few, too alike, or all just after entry."
        + (" Try fewer covariates." if terms else "")
    )
    try:
        optimum = maximise(likelihood_at, start, flat, bounds, tolerance=1e-8)
    except FitError:
        raise unbounded from None
    if not optimum.free.all():
        raise unbounded
    errors = np.sqrt(np.diag(optimum.covariance))[1:-1]
    if terms and errors.max() > _UNBOUNDED_ERROR:
        term = terms[int(errors.argmax())]
        raise FitError(
            f"The effect of {term.label} has no finite estimate, as it parts the lives that failed from "
            f"some that never do. Leave {term.name} out, or merge its levels."
        )
    return optimum


def _parameters(optimum: Optimum, terms: Sequence[Term], unit: float, notes: list[str]) -> list[Parameter]:
    """The shape, both scales and the coefficients, in the table's own units, by the delta method."""
    point, shape = optimum.estimate, optimum.estimate[-1]

    def with_limits(weights: Floats) -> Floats:
        value = weights @ point[:-1] / shape
        gradient = np.append(weights, -value) / shape
        return value + _LIMITS * np.sqrt(gradient @ optimum.covariance @ gradient)

    def exponentiated(name: str, logs: Floats) -> Parameter:
        estimate, lower, upper = np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)).tolist()
        return Parameter(name, estimate, lower, upper if logs[2] < _LARGEST_LOG else None)

    axes = np.eye(len(point) - 1)
    at_means = with_limits(axes[0]) + np.log(unit)
    at_zero = with_limits(np.array([1.0, *(-term.centre / term.spread for term in terms)])) + np.log(unit)
    if abs(at_zero[0]) > _LARGEST_LOG:
        notes.append("The covariates lie so far from 0 that the scale is given at their means.")
        at_zero = at_means
    return [
        exponentiated("shape", np.log(shape) + _LIMITS * np.sqrt(optimum.covariance[-1, -1]) / shape),
        exponentiated("scale", at_zero),
        exponentiated("scale_at_means", at_means),
        *(
            Parameter(term.label, *with_limits(axis / term.spread).tolist())
            for term, axis in zip(terms, axes[1:], strict=True)
        ),
    ]
