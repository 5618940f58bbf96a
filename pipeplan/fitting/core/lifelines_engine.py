"""Every use of lifelines, and the one rule that decides whether its estimates are published.

Newton's method finds the optimum and its covariance first. lifelines then maximises the same likelihood, and
`published_estimate` takes its answer where the two agree. docs/engines.md says what each one estimates.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.errors import FitError
from pipeplan.fitting.core.aft_likelihood import Family, RiskRows
from pipeplan.fitting.core.newton import NormalPrior

# Past these sizes the engine "auto" does without lifelines: of lives, and of the failure model's rows.
MOST_LIVES, MOST_ROWS = 20_000, 200_000
# In standard errors: lifelines may stop this far from the optimum.
_AGREEMENT = 0.05
# lifelines has no exposure offset: a failure is a row of its own, too short to add any exposure.
_FAILURE_SPAN = 1e-11
# For each failure. BFGS can run out of digits before it meets the first.
_GRADIENT_TOLERANCES = (1e-6, 1e-4)


@dataclass(frozen=True)
class PublishedEstimate:
    """The coefficients to publish, the engine that gave them, and why if that is not lifelines."""

    estimate: Floats
    engine: str
    notes: tuple[str, ...] = ()


def published_estimate(
    engine: str,
    optimum: Floats,
    covariance: Floats,
    by_lifelines: Callable[[], Floats],
    too_large: bool,
    beyond_lifelines: str | None = None,
) -> PublishedEstimate:
    """lifelines' estimate if it agrees with Newton's `optimum`; else Newton's, unless lifelines is demanded.

    `engine` is the config's. `beyond_lifelines` names what, in this fit, lifelines has no model for.
    """

    def newtons(why: str) -> PublishedEstimate:
        return PublishedEstimate(
            optimum, "newton", (f"{why}, so the estimates are those of Newton's method.",)
        )

    if engine != "newton" and beyond_lifelines:
        return newtons(f"lifelines cannot fit {beyond_lifelines}")
    if engine == "newton" or (engine == "auto" and too_large):
        return PublishedEstimate(optimum, "newton")
    with suppress(FitError):
        found = by_lifelines()
        if (np.abs(found - optimum) <= _AGREEMENT * np.sqrt(np.diag(covariance))).all():
            return PublishedEstimate(found, "lifelines")
    if engine == "lifelines":
        raise FitError('lifelines found no optimum; try fewer covariates, or the engine "auto".')
    return newtons("lifelines did not reach the optimum")


def rounded_start(estimate: Floats) -> Floats:
    """A starting point that is near the optimum, but leaves it for lifelines to find."""
    return np.round(estimate, 1)


def fit_weibull_lives(entry: Floats, exit: Floats, failed: Bools, count: Floats, design: Floats) -> Floats:
    """Fit right-censored lives with `WeibullAFTFitter`. The answer is a point of `AftLikelihood`."""
    from lifelines import WeibullAFTFitter

    table = _covariate_table(design)
    names = [("lambda_", name) for name in ("Intercept", *table)]
    table = table.assign(time=exit, event=failed, entry=entry, count=count)
    with _failing_as_fit_error():
        fitter = WeibullAFTFitter().fit(
            table,
            "time",
            "event",
            timeline=[1.0],
            weights_col="count",
            entry_col="entry",
            fit_options={"ftol": 1e-15},
        )
        return np.exp(fitter.params_["rho_", "Intercept"]) * np.append(fitter.params_[names].to_numpy(), 1.0)


def fit_interval_censored(
    entry: Floats, lower: Floats, upper: Floats, design: Floats, family: str, count: Floats | int = 1
) -> Floats:
    """Fit lives that ended between two ages, of which `upper` may be inf. The answer is (β, ln shape).

    ln(scale) = design · β. An exponential life takes no covariates.
    """
    import lifelines

    unit = float(np.where(np.isfinite(upper), upper, lower).mean())  # its optimiser wants ages near 1
    rows = _covariate_table(design)
    names = list(rows)
    rows = rows.assign(lower=np.maximum(lower / unit, 1e-12), upper=upper / unit, entry=entry / unit)
    rows = rows.assign(size=count).groupby(list(rows), as_index=False).sum()
    with _failing_as_fit_error():
        if family == "exponential":
            constant = lifelines.ExponentialFitter().fit_interval_censoring(
                rows["lower"], rows["upper"], entry=rows["entry"], weights=rows["size"]
            )
            return np.array([np.log(constant.lambda_ * unit), 0.0])
        weibull = family == "weibull"
        fitter = lifelines.WeibullAFTFitter() if weibull else lifelines.LogNormalAFTFitter()
        # An infinite bound would spoil the gradient, and nothing lives to see this one.
        rows["upper"] = np.minimum(rows["upper"], 1e6)
        fitter.fit_interval_censoring(rows, "lower", "upper", weights_col="size", entry_col="entry")
    scale, shape = ("lambda_", "rho_") if weibull else ("mu_", "sigma_")
    coefficients = fitter.params_[scale][["Intercept", *names]].to_numpy(copy=True)
    coefficients[0] += np.log(unit)
    return np.append(coefficients, (1 if weibull else -1) * fitter.params_[shape]["Intercept"])


def fit_rows(rows: RiskRows, family: Family, start: Floats, prior: NormalPrior) -> Floats:
    """Fit weighted, left-truncated rows under a normal prior. The coefficients are `linear_point`'s."""
    frame = _frame(rows)
    regressors = {"beta_": [name for name in frame if name.startswith("x")]}
    if family != "exponential":
        regressors["shape_"] = ["one"]
    total_weight = frame["weight"].sum()
    per_failure = len(rows.failure_time) / total_weight  # lifelines minimises the mean over the weights
    for tolerance in _GRADIENT_TOLERANCES:
        fitter = _fitter_class()(family, list(regressors), start, prior, total_weight)
        options = {"gtol": tolerance * per_failure, "hess_inv0": np.eye(len(start)) / per_failure}
        with suppress(FitError), _failing_as_fit_error():
            fitter.fit(
                frame,
                "exit",
                "failed",
                regressors,
                timeline=[1.0],
                weights_col="weight",
                entry_col="entry",
                fit_options=options,
            )
            estimate: Floats = fitter.params_.to_numpy()
            if np.isfinite(estimate).all() and np.abs(estimate).max() < 1e3:
                return estimate
    raise FitError("lifelines found no optimum.")


@contextmanager
def _failing_as_fit_error() -> Iterator[None]:
    """Turn lifelines' errors into ours. Its warnings concern standard errors, which we take from Newton."""
    from lifelines.exceptions import ConvergenceError, StatError

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except (ConvergenceError, StatError, ValueError, np.linalg.LinAlgError) as error:
        raise FitError("lifelines found no optimum.") from error


def _covariate_table(design: Floats) -> pd.DataFrame:
    """The design without its constant, under names of our own, since lifelines reads names as a formula."""
    return pd.DataFrame(design[:, 1:]).add_prefix("x")


def _frame(rows: RiskRows) -> pd.DataFrame:
    """Collapse like rows into one, and refuse rows that lifelines would answer with nonsense."""
    if not len(rows.failure_time):
        raise FitError("There are no failures to fit.")
    if (rows.entry > rows.exit).any():
        raise FitError("An episode ends before it starts.")
    kept = (rows.exit > rows.entry) & (rows.weight > 0)
    if not kept.any():
        raise FitError("There is no time at risk to fit.")
    covariates = np.concatenate([rows.covariates[kept], rows.failure_covariates])
    frame = pd.DataFrame(covariates).add_prefix("x")
    frame["entry"] = np.concatenate([rows.entry[kept], rows.failure_time * (1 - _FAILURE_SPAN)])
    frame["exit"] = np.concatenate([rows.exit[kept], rows.failure_time])
    frame["failed"] = np.arange(len(frame)) >= kept.sum()
    weight = np.concatenate([rows.weight[kept], np.ones(len(rows.failure_time))])
    kind, _ = pd.factorize(pd.util.hash_pandas_object(frame, index=False))
    first = np.unique(kind, return_index=True)[1]
    return frame.iloc[first].reset_index(drop=True).assign(weight=np.bincount(kind, weight), one=1.0)


@cache
def _fitter_class() -> Any:
    """Define our lifelines regression on first use, as importing lifelines takes a second."""
    from autograd import numpy as anp
    from autograd.scipy.stats import norm
    from lifelines.fitters import ParametricRegressionFitter

    class PooledRegression(ParametricRegressionFitter):
        """A lifelines regression with a starting point and a normal prior.

        The two hazards are lifelines' documented way to define a model. `_create_initial_point`,
        `_add_penalty` and `_norm_std` are private, which is why pyproject.toml bounds its version. It divides
        each column by its `_norm_std`, and so multiplies each coefficient by it.
        """

        def __init__(
            self, family: Family, names: list[str], start: Floats, prior: NormalPrior, weight: float
        ):
            self._fitted_parameter_names = names
            super().__init__()
            self.family, self.start, self.prior, self.total_weight = family, start, prior, weight

        def _create_initial_point(self, *_: Any) -> dict[str, Floats]:
            scaled = self.start * self._norm_std.to_numpy()
            if self.family == "exponential":
                return {"beta_": scaled}
            return {"beta_": scaled[:-1], "shape_": scaled[-1:]}

        def _add_penalty(self, params: Any, neg_ll: Any) -> Any:
            scaled = anp.concatenate([params[name] for name in self._fitted_parameter_names])
            distance = scaled / self._norm_std.to_numpy() - self.prior.mean
            return neg_ll + anp.sum(self.prior.precision * distance**2) / (2 * self.total_weight)

        def _cumulative_hazard(self, params: Any, time: Floats, columns: Any) -> Any:
            linear = anp.dot(np.asarray(columns["beta_"]), params["beta_"])
            if self.family == "lognormal":
                return -norm.logcdf((linear - np.log(time)) / anp.exp(params["shape_"][0]))
            if self.family == "weibull":
                shape = anp.maximum(params["shape_"][0], 1e-3)
                return anp.exp(linear + shape * np.log(time)) / shape
            return anp.exp(linear) * time

        def _log_hazard(self, params: Any, time: Floats, columns: Any) -> Any:
            linear = anp.dot(np.asarray(columns["beta_"]), params["beta_"])
            if self.family == "lognormal":
                z = (np.log(time) - linear) / anp.exp(params["shape_"][0])
                return norm.logpdf(z) - norm.logcdf(-z) - params["shape_"][0] - np.log(time)
            return linear + (params["shape_"][0] - 1) * np.log(time) if self.family == "weibull" else linear

    return PooledRegression
