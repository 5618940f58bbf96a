"""A constant failure rate, with quasi-Poisson limits that allow for some assets failing again and again."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pipeplan.fitting.core.results import Parameter
from pipeplan.fitting.failures.sample import FailureSample


@dataclass(frozen=True)
class ConstantRate:
    """Failures over exposure, with the overdispersion of their count."""

    failures: float  # a cause has a share of those with no cause named
    exposure: float
    dispersion: float  # the variance of the count over a Poisson count's

    @classmethod
    def of(cls, sample: FailureSample, repeats_cluster: bool) -> ConstantRate:
        counts, exposure = sample.episodes.unit_failures(), sample.unit_exposure()
        failures, total = int(counts.sum()), float(exposure.sum())
        dispersion = 1.0
        if repeats_cluster and total > 0 and counts.max() > 1:
            dispersion = max(float(np.sum((counts - exposure * failures / total) ** 2)) / failures, 1.0)
        return cls(failures, total, dispersion)

    @property
    def upper_limit(self) -> float:
        """The upper of the rate's 95% limits."""
        count, exposure = self.failures / self.dispersion, self.exposure / self.dispersion
        return float(special.gammaincinv(count + 1, 0.975)) / exposure

    def parameters(self, unit: str) -> tuple[Parameter, ...]:
        """The rate with Garwood's limits, for a count that is worth 1/dispersion of itself."""
        if not self.exposure:
            return ()
        count, exposure = self.failures / self.dispersion, self.exposure / self.dispersion
        lower = float(special.gammaincinv(count, 0.025)) / exposure if count else 0.0
        return (
            Parameter("constant_rate", self.failures / self.exposure, lower, self.upper_limit, f"per {unit}"),
        )

    def drawn_toward(self, class_rate: float | None) -> tuple[float, float]:
        """The rate and the sd of its logarithm, shrunk toward a class's rate that is worth one failure."""
        count, exposure = (
            self.updating(0.0, 0.0) if class_rate is None else self.updating(1.0, 1 / class_rate)
        )
        return count / exposure, float(np.sqrt(special.polygamma(1, count)))

    def updating(self, weight: float, prior_exposure: float) -> tuple[float, float]:
        """The count and exposure of the gamma posterior, from a prior of `weight` failures in its own."""
        return weight + self.failures / self.dispersion, prior_exposure + self.exposure / self.dispersion
