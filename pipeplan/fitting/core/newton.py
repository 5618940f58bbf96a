"""Newton's method for a log-likelihood with analytic derivatives and independent normal priors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.errors import FitError

FLAT_SD = 1e3
_MOST_STEPS, _MOST_HALVINGS = 100, 40
_LONGEST_STEP = 3.0


@dataclass(frozen=True)
class NormalPrior:
    """Independent normal priors on the coefficients. One whose sd is 0 stays at its mean."""

    mean: Floats
    sd: Floats

    @property
    def precision(self) -> Floats:
        return np.divide(1.0, self.sd**2, out=np.zeros(len(self.sd)), where=self.sd > 0)


@dataclass(frozen=True)
class LogLikelihood:
    """A log-likelihood at a point, with its gradient and the negative of its Hessian."""

    point: Floats
    value: float
    gradient: Floats
    information: Floats

    def __add__(self, other: LogLikelihood) -> LogLikelihood:
        return LogLikelihood(
            self.point,
            self.value + other.value,
            self.gradient + other.gradient,
            self.information + other.information,
        )


@dataclass(frozen=True)
class Optimum:
    """A posterior mode, with the covariance of the normal approximation there."""

    estimate: Floats
    covariance: Floats
    free: Bools  # neither fixed by the prior nor held at a bound
    log_likelihood: LogLikelihood  # one short step from the estimate


def maximise(
    log_likelihood_at: Callable[[Floats], LogLikelihood],
    start: Floats,
    prior: NormalPrior,
    bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
    tolerance: float = 1e-5,
) -> Optimum:
    """Find the posterior mode. It takes one last step once a step promises to gain less than `tolerance`."""
    precision = prior.precision

    def height(at: LogLikelihood) -> float:
        finite = np.isfinite(at.value) and np.isfinite(at.information).all()
        return float(at.value - precision @ (at.point - prior.mean) ** 2 / 2) if finite else -np.inf

    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        here = log_likelihood_at(np.clip(np.where(prior.sd > 0, start, prior.mean), *bounds))
        for _ in range(_MOST_STEPS):
            if not np.isfinite(height(here)):
                break
            gradient = here.gradient - precision * (here.point - prior.mean)
            information = here.information + np.diag(precision)
            free = prior.sd > 0
            step = _inverse(information, free) @ gradient
            held = ((here.point <= bounds[0]) & (step < 0)) | ((here.point >= bounds[1]) & (step > 0))
            covariance = _inverse(information, free & ~held)
            step = covariance @ gradient
            if step @ gradient / 2 < tolerance:
                return Optimum(np.clip(here.point + step, *bounds), covariance, free & ~held, here)
            # A step stops at the first bound in its way. Cut off there, it might no longer lead uphill.
            room = (np.where(step < 0, bounds[0], bounds[1]) - here.point) / step
            step *= min(1.0, _LONGEST_STEP / np.abs(step).max(), room[room > 0].min(initial=1.0) * (1 + 1e-9))
            for halvings in range(_MOST_HALVINGS):
                there = log_likelihood_at(np.clip(here.point + step / 2**halvings, *bounds))
                if height(there) >= height(here):
                    break
            else:
                break
            here = there
    raise FitError(
        "The likelihood has no maximum that could be found; try fewer covariates or a fixed family."
    )


def _inverse(information: Floats, free: Bools) -> Floats:
    """Invert the information among the free coefficients.

    Curvature of the wrong sign is turned over, so that steps go uphill.
    """
    block = information[np.ix_(free, free)]
    scale = np.sqrt(np.maximum(np.abs(np.diag(block)), 1e-12))
    values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
    inverse = np.zeros_like(information)
    scaled = (vectors / np.maximum(np.abs(values), 1e-12)) @ vectors.T
    inverse[np.ix_(free, free)] = scaled / np.outer(scale, scale)
    return inverse
