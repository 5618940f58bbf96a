"""Life distributions (Weibull, exponential and lognormal) for a whole fleet at once."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.errors import ParameterError
from pipeplan.models import checks

_FAMILY_KEYS = {"weibull": ("shape", "scale"), "exponential": ("rate",), "lognormal": ("mu", "sigma")}
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class LifeFunctions(ABC):
    """The functions of age that follow from a hazard and its integral."""

    @abstractmethod
    def hazard(self, age: ArrayLike) -> Floats: ...

    @abstractmethod
    def cumulative_hazard(self, age: ArrayLike) -> Floats: ...

    def survival(self, age: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(age))

    def failure_probability(self, age: ArrayLike) -> Floats:
        return -np.expm1(-self.cumulative_hazard(age))

    def density(self, age: ArrayLike) -> Floats:
        survival = self.survival(age)
        with np.errstate(invalid="ignore"):
            return np.where(survival > 0, self.hazard(age) * survival, 0.0)


@dataclass(frozen=True)
class Life(LifeFunctions):
    """Weibull or lognormal lives of n assets, each a function of z = shape · ln(t/scale).

    An exponential life is a Weibull of shape 1; a lognormal has scale e^mu and shape 1/sigma.
    The fields have shape (n,). Times broadcast against them: assets lie on the last axis.
    """

    shape: Floats
    scale: Floats
    is_lognormal: Bools

    @classmethod
    def of(cls, shape: ArrayLike, scale: ArrayLike, is_lognormal: ArrayLike = False) -> Life:
        shapes, scales, flags = np.broadcast_arrays(
            np.atleast_1d(checks.positive("shape", shape)), checks.positive("scale", scale), is_lognormal
        )
        return cls(shapes, scales, flags)

    @classmethod
    def weibull(cls, shape: ArrayLike, scale: ArrayLike) -> Life:
        return cls.of(shape, scale)

    @classmethod
    def exponential(cls, rate: ArrayLike) -> Life:
        return cls.of(1.0, 1 / checks.positive("rate", rate))

    @classmethod
    def lognormal(cls, mu: ArrayLike, sigma: ArrayLike) -> Life:
        if np.any(np.abs(checks.finite("mu", mu)) > 700):
            raise ParameterError("mu must lie between -700 and 700: it is the logarithm of the median life")
        return cls.of(1 / checks.positive("sigma", sigma), np.exp(checks.finite("mu", mu)), True)

    @classmethod
    def parse(cls, stated: Any) -> Life:
        """Read a life from a mapping such as {"family": "weibull", "shape": 2, "scale": 900}."""
        if not isinstance(stated, Mapping) or str(stated.get("family")) not in _FAMILY_KEYS:
            raise ParameterError(f"life needs a family, one of {', '.join(_FAMILY_KEYS)}")
        family = stated["family"]
        checks.keys(f"a {family} life", stated, required=("family", *_FAMILY_KEYS[family]))
        life: Life = getattr(cls, family)(*(stated[key] for key in _FAMILY_KEYS[family]))
        return life

    @classmethod
    def concatenate(cls, lives: Sequence[Life]) -> Life:
        return cls(
            np.concatenate([life.shape for life in lives]),
            np.concatenate([life.scale for life in lives]),
            np.concatenate([life.is_lognormal for life in lives]),
        )

    def __len__(self) -> int:
        return len(self.scale)

    @property
    def parts(self) -> tuple[Life, ...]:
        """The life as a sum of one hazard, so that code can treat it like a `LifeSum`."""
        return (self,)

    @property
    def depends_on_age(self) -> Bools:
        return (self.shape != 1) | self.is_lognormal

    @property
    def wears_out(self) -> Bools:
        """Mark the lives whose hazard rises without end."""
        return (self.shape > 1) & ~self.is_lognormal

    def take(self, index: Ints | Bools | slice) -> Life:
        return Life(self.shape[index], self.scale[index], self.is_lognormal[index])

    def stretched(self, factor: ArrayLike) -> Life:
        """Return the same lives with time multiplied by `factor`."""
        return Life.of(self.shape, self.scale * np.asarray(factor), self.is_lognormal)

    def cumulative_hazard(self, age: ArrayLike) -> Floats:
        z = self._z(age)
        with np.errstate(over="ignore"):
            weibull = np.exp(z)
        if not self.is_lognormal.any():
            return weibull
        return np.where(self.is_lognormal, -special.log_ndtr(-z), weibull)

    def age_at(self, cumulative_hazard: ArrayLike) -> Floats:
        """Find the age at which the cumulative hazard reaches this amount."""
        amount = np.asarray(cumulative_hazard, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            z = np.log(amount)
            if self.is_lognormal.any():
                z = np.where(self.is_lognormal, -special.ndtri_exp(-amount), z)
            return self.scale * np.exp(z / self.shape)

    def hazard(self, age: ArrayLike) -> Floats:
        ages = np.asarray(age, dtype=float)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            weibull = self.shape / self.scale * (ages / self.scale) ** (self.shape - 1)
            if not self.is_lognormal.any():
                return weibull
            z = self._z(ages)
            normal = self.shape / ages * np.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI - special.log_ndtr(-z))
        return np.where(self.is_lognormal, np.where(np.isfinite(z), normal, 0.0), weibull)

    def mean(self) -> Floats:
        spread = 1 / self.shape
        with np.errstate(over="ignore"):
            return self.scale * np.exp(
                np.where(self.is_lognormal, spread**2 / 2, special.gammaln(1 + spread))
            )

    def working_time(self, age: ArrayLike) -> Floats:
        """Compute the restricted mean life M(τ) = ∫₀^τ S, the mean of the life cut off at τ."""
        ages = np.asarray(age, dtype=float)
        hazard = self.cumulative_hazard(ages)
        failed_share = special.gammainc(1 + 1 / self.shape, hazard)
        if self.is_lognormal.any():
            normal = special.ndtr(self._z(ages) - 1 / self.shape)
            failed_share = np.where(self.is_lognormal, normal, failed_share)
        return self.mean() * failed_share + np.where(np.isinf(ages), 0.0, ages) * np.exp(-hazard)

    def _z(self, age: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return self.shape * np.log(np.asarray(age, dtype=float) / self.scale)
