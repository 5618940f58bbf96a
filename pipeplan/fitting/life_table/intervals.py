"""The likelihood of Weibull failures whose age is known only to lie between two others."""

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.fitting.core.newton import LogLikelihood


class IntervalFailures:
    """The log of the chance of failing by `upper`, given work until `lower`, at a point of `AftLikelihood`.

    That chance is 1 − exp(−D), where D = H(upper) − H(lower) and ln H(t) = shape · ln t − x·c.
    """

    def __init__(self, lower: Floats, upper: Floats, count: Floats, covariates: Floats) -> None:
        self._count, self._has_lower = count, lower > 0
        self._lower, self._upper = (
            np.column_stack([-covariates, np.log(ages)])
            for ages in (np.where(lower > 0, lower, upper), upper)
        )

    def at(self, point: Floats) -> LogLikelihood:
        count = self._count
        lower = np.exp(self._lower @ point) * self._has_lower
        upper = np.exp(np.minimum(self._upper @ point, 300))  # the failure is certain long before
        chance = -np.expm1(lower - upper)
        slope = np.exp(lower - upper) / chance
        rise = upper[:, None] * self._upper - lower[:, None] * self._lower
        information = (
            (rise.T * (count * slope / chance)) @ rise
            - (self._upper.T * (count * slope * upper)) @ self._upper
            + (self._lower.T * (count * slope * lower)) @ self._lower
        )
        return LogLikelihood(point, float(count @ np.log(chance)), (count * slope) @ rise, information)
