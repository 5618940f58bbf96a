"""The accelerated failure time (AFT) likelihood of Weibull and lognormal lives, with its derivatives.

Both families are functions of z = shape · ln t − x·c, which is linear in the point (c, shape). The life's
scale is exp(x·c / shape).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # its parts load on first use, and a Weibull fit needs none

from pipeplan.arrays import Floats
from pipeplan.fitting.core.newton import LogLikelihood

Family = Literal["exponential", "weibull", "lognormal"]

_CHUNK = 32_768  # small enough for a chunk's arrays to stay in the cache


@dataclass(frozen=True)
class RiskRows:
    """Weighted spans of time at risk, and failures, each with a row of covariates."""

    entry: Floats
    exit: Floats
    weight: Floats
    covariates: Floats
    failure_time: Floats
    failure_covariates: Floats


def linear_point(family: Family, coefficients: Floats) -> tuple[Floats, Floats]:
    """The point (c, shape) that a family's coefficients stand for, and its Jacobian by them.

    exponential: the hazard is exp(x·b). weibull: it is exp(x·b) t^(k − 1), and k comes last.
    lognormal: ln(life) is normal about x·b, and ln(sigma) comes last.
    """
    size = len(coefficients)
    if family == "exponential":
        return np.append(-coefficients, 1.0), -np.eye(size + 1, size)
    if family == "lognormal":
        point = np.exp(-coefficients[-1]) * np.append(coefficients[:-1], 1.0)
        return point, np.column_stack([point[-1] * np.eye(size, size - 1), -point])
    shape = coefficients[-1]
    point, jacobian = np.append(-coefficients[:-1], shape), -np.eye(size)
    point[0] += np.log(shape)
    jacobian[0, -1], jacobian[-1, -1] = 1 / shape, 1.0
    return point, jacobian


class AftLikelihood:
    """The log-likelihood of left-truncated, right-censored rows. A failure may stand for several."""

    def __init__(
        self, rows: RiskRows, is_lognormal: bool = False, failure_count: Floats | None = None
    ) -> None:
        self._is_lognormal = is_lognormal
        self._covariates, self._weight = rows.covariates, rows.weight
        self._late = rows.entry > 0
        self._log_entry, self._log_exit = (
            np.log(np.where(self._late, rows.entry, rows.exit)),
            np.log(rows.exit),
        )
        self._failures = np.column_stack([-rows.failure_covariates, np.log(rows.failure_time)])
        self._count = np.ones(len(rows.failure_time)) if failure_count is None else failure_count
        self._failure_sums = self._count @ self._failures

    def at(self, point: Floats) -> LogLikelihood:
        """The log-likelihood at a point (c, shape)."""
        value, gradient, information = self._of_failures(point)
        for start in range(0, len(self._weight), _CHUNK):
            part = slice(start, start + _CHUNK)
            covariates, weight = self._covariates[part], self._weight[part]
            log_entry, log_exit = self._log_entry[part], self._log_exit[part]
            linear, late_weight = covariates @ point[:-1], weight * self._late[part]
            left, left_1, left_2 = self._cumulative_hazard(point[-1] * log_exit - linear, weight)
            came, came_1, came_2 = self._cumulative_hazard(point[-1] * log_entry - linear, late_weight)
            value -= left.sum() - came.sum()
            gradient[:-1] += (left_1 - came_1) @ covariates
            gradient[-1] -= left_1 @ log_exit - came_1 @ log_entry
            left_timed, came_timed = left_2 * log_exit, came_2 * log_entry
            information[:-1, :-1] += (covariates.T * (left_2 - came_2)) @ covariates
            information[-1, :-1] -= (left_timed - came_timed) @ covariates
            information[-1, -1] += left_timed @ log_exit - came_timed @ log_entry
        information[:-1, -1] = information[-1, :-1]
        return LogLikelihood(point, value, gradient, information)

    def at_coefficients(self, family: Family, coefficients: Floats) -> LogLikelihood:
        """The log-likelihood in a family's own coefficients, which `linear_point` describes."""
        point, jacobian = linear_point(family, coefficients)
        linear = self.at(point)
        gradient, information = linear.gradient @ jacobian, jacobian.T @ linear.information @ jacobian
        if family == "lognormal":  # the change of variables has a curvature of its own
            information[-1] += gradient
            information[:-1, -1] = information[-1, :-1]
        elif family == "weibull":
            information[-1, -1] += linear.gradient[0] / point[-1] ** 2
        return LogLikelihood(coefficients, linear.value, gradient, information)

    def _of_failures(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The sum of the failures' log hazards, its gradient, and the negative of its Hessian."""
        total, sums = self._count.sum(), self._failure_sums
        value, gradient, information = sums @ point, sums.copy(), np.zeros((len(point), len(point)))
        if self._is_lognormal:
            z = self._failures @ point
            log_hazard = _log_normal_hazard(z)
            hazard = np.exp(log_hazard)
            value, gradient = self._count @ log_hazard, (self._count * (hazard - z)) @ self._failures
            information = (self._failures.T * self._count * (1 - hazard * (hazard - z))) @ self._failures
        gradient[-1] += total / point[-1]
        information[-1, -1] += total / point[-1] ** 2
        return float(value + total * np.log(point[-1]) - sums[-1]), gradient, information

    def _cumulative_hazard(self, z: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """The weighted cumulative hazard, with its first and second derivatives by z."""
        if not self._is_lognormal:
            weighted = weight * np.exp(z)
            return weighted, weighted, weighted
        hazard = np.exp(_log_normal_hazard(z))
        return -weight * scipy.special.log_ndtr(-z), weight * hazard, weight * hazard * (hazard - z)


def _log_normal_hazard(z: Floats) -> Floats:
    return -(z * z + np.log(2 * np.pi)) / 2 - scipy.special.log_ndtr(-z)
