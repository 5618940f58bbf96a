"""Each defect's depth in the years after its last reading, as a mixture of normal distributions."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from pipeplan.arrays import Floats
from pipeplan.models.corrosion.growth_model import BIAS_SD, GrowthModel, bias_variance

LONGEST_YEARS = 150.0


@dataclass(frozen=True)
class DepthForecast:
    """The true depths (% of the wall) and rates (% a year) of n defects. Arrays are (n, components)."""

    model: GrowthModel
    weight: Floats
    depth: Floats
    rate: Floats
    depth_variance: Floats
    rate_variance: Floats
    covariance: Floats

    @classmethod
    def of(cls, model: GrowthModel, moments: Floats) -> DepthForecast:
        """Build it from each component's weight, and that times the mean of d, d², r, r² and d r."""
        depth, square, rate, rate_square, product = moments[1:] / np.maximum(moments[0], 1e-300)
        # No comparison of runs shows a bias that they share. A stated error includes most of its tool's.
        unseen_bias = bias_variance(depth) / len(model.years) if model.pairs else BIAS_SD**2
        arrays = (
            moments[0],
            depth,
            rate,
            np.maximum(square - depth**2, 0) + unseen_bias,
            np.maximum(rate_square - rate**2, 0) + model.rate_sd**2,
            product - depth * rate,
        )
        return cls(model, *(array.astype(np.float32) for array in arrays))

    @property
    def mean_rate(self) -> Floats:
        return (self.weight * self.rate).sum(axis=1, dtype=float)

    def at_least(self, reading: Floats) -> DepthForecast:
        """Deepen the defects whose estimate is shallower than this reading."""
        shortfall = np.fmax(reading - (self.weight * self.depth).sum(axis=1), 0)
        return replace(self, depth=self.depth + _column(shortfall))

    def faster(self, factor: Floats) -> DepthForecast:
        """Multiply each defect's rate."""
        by = _column(factor)
        return replace(
            self,
            rate=self.rate * by,
            rate_variance=self.rate_variance * by**2,
            covariance=self.covariance * by,
        )

    def never_shrinking(self) -> DepthForecast:
        """Narrow the rates' normal distributions where they reach below zero, for a late quantile."""
        variance = np.minimum(self.rate_variance, (self.rate / 2.5) ** 2)
        scale = np.sqrt(variance / np.maximum(self.rate_variance, 1e-12))
        return replace(self, rate_variance=variance, covariance=self.covariance * scale)

    def chance_beyond(self, depth: Floats, years: Floats) -> Floats:
        """Return the chance that each defect is deeper than `depth` so many years after its reading."""
        mean, variance = self._after(years)
        return (self.weight * ndtr((mean - _column(depth)) / np.sqrt(variance))).sum(axis=1, dtype=float)

    def years_until(self, depth: Floats, chance: float) -> Floats:
        """Return when each defect has this chance of being deeper than `depth`: 0 if at once, or inf."""

        def excess(log_years: Floats) -> Floats:
            return self.chance_beyond(depth, np.expm1(log_years)) - chance

        longest = np.log1p(LONGEST_YEARS)
        found = _root(excess, np.zeros(len(depth)), np.full(len(depth), longest))
        return np.where(found < longest, np.expm1(found), np.inf)

    def reading_after(self, years: Floats, *chances: float) -> list[Floats]:
        """Return quantiles of what a new tool would read so many years on, if it reports the defect.

        Its threshold is not known: it is the last tool's or half of that, with equal chance.
        """
        mean, variance = self._after(years)
        error, wild_share = self.model.error_at(mean), self.model.wild_share
        # A new tool has a bias of its own.
        variance = variance + bias_variance(mean)
        usual, wild = (np.sqrt(variance + (by * error) ** 2) for by in (1, self.model.wild_factor))

        def below(reading: Floats) -> Floats:
            gap = _column(reading) - mean
            chances = (1 - wild_share) * ndtr(gap / usual) + wild_share * ndtr(gap / wild)
            return (self.weight * chances).sum(axis=1, dtype=float)

        threshold = self.model.thresholds[-1]
        least, last, most = (np.full(len(mean), edge) for edge in (threshold / 2, threshold - 0.5, 100.0))
        hidden = below(least)
        doubtful = np.maximum(below(last) - hidden, 0) / 2  # lies between the thresholds, and is not reported
        reported = [chance * (1 - hidden - doubtful) for chance in chances]
        shares = [hidden + share + np.minimum(share, doubtful) for share in reported]
        return [_root(lambda y, share=share: below(y) - share, least, most) for share in shares]  # type: ignore[misc]

    def _after(self, years: Floats) -> tuple[Floats, Floats]:
        t = _column(years)
        variance = self.depth_variance + t * (2 * self.covariance + t * self.rate_variance)
        return self.depth + t * self.rate, np.maximum(variance, 0.25)


def _column(values: Floats) -> Floats:
    return values.astype(np.float32)[:, None]


def _root(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Find where a rising function is zero, by bisection and a last straight line; or else the nearer end."""
    at_low, at_high = rising(low), rising(high)
    end = np.select([at_low >= 0, at_high < 0], [low, high], np.nan)
    for _ in range(7):
        middle = (low + high) / 2
        value = rising(middle)
        is_past = value >= 0
        low, at_low = np.where(is_past, low, middle), np.where(is_past, at_low, value)
        high, at_high = np.where(is_past, middle, high), np.where(is_past, value, at_high)
    return np.where(np.isnan(end), low - at_low * (high - low) / np.maximum(at_high - at_low, 1e-12), end)
