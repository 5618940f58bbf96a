"""The discounted Poisson–gamma filter of each asset's rate by cause, and its credibility forecast.

A rate's evidence is a count and an exposure, both discounted each year by

    1 / (1 + forgetting + drift · count + own_surprise · χ² + asset_surprise · mean χ² of its causes)

where χ² compares the new year with the earlier ones. So large counts, which show a change at once, and
counts that have just jumped, are forgotten sooner than the sparse counts of a small asset.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.fitting.counts.yearly import YearlyCounts

_SCATTER_DISCOUNT = 0.6
_SCATTER_FAILURES = 10.0  # fewer than these say little of how steady a rate is
_TINY = 1e-12  # keeps 0/0 at 0


@dataclass(frozen=True)
class Smoothing:
    """The settings of the forecast. The defaults are where the search starts, and stand if it cannot."""

    forgetting: float = 0.1
    drift: float = 0.01  # the yearly variance of ln(rate), as a random walk
    own_surprise: float = 0.02
    asset_surprise: float = 0.05
    fleet_weight: float = 0.7  # the failures that the fleet's rate is worth, beside an asset's own
    other_causes_weight: float = 3.0  # and beside those of its other causes
    trend_damping: float = 0.6  # the share of the fleet's trend that is carried forward
    shared_between_causes: float = 0.01  # of an asset's rate, as failures come to be classed differently
    shared_with_fleet: float = 0.005


@dataclass(frozen=True)
class Evidence:
    """What the years so far say of next year's rates, as arrays (causes, n)."""

    count: Floats
    exposure: Floats
    scatter: Floats  # the recent χ², discounted
    scatter_count: Floats  # the failures that it was measured on
    missed_years: Floats  # since the last record


@dataclass(frozen=True)
class Pool:
    """Failures and exposure by cause, each (causes, 1): a gamma prior, or a fleet's discounted totals."""

    count: Floats
    exposure: Floats

    @classmethod
    def of(cls, evidence: Evidence) -> Pool:
        return cls(evidence.count.sum(axis=1, keepdims=True), evidence.exposure.sum(axis=1, keepdims=True))

    def rate_given(self, prior: Pool) -> Floats:
        """The fleet's rate by cause; 0 for a cause of which nothing is known yet."""
        exposure = self.exposure + prior.exposure
        return (self.count + prior.count) * (exposure > 0) / (exposure + _TINY)


@dataclass(frozen=True)
class Forecast:
    """Next year's rates (causes, n) for each unit of exposure."""

    rate: Floats
    shape: Floats  # of the rate's gamma posterior, were it to stand still
    own_share: Floats  # the credibility of the asset's own counts


def filtered(counts: YearlyCounts, trends: Floats, settings: Smoothing) -> Iterator[Evidence]:
    """Yield the evidence at the end of each year, carried forward along the damped trend."""
    count = exposure = scatter = scatter_count = missed = np.zeros(counts.count.shape[1:])
    for seen, exposed, trend in zip(counts.count, counts.exposure, trends, strict=True):
        compared = exposed * exposure
        surprise = (seen * exposure - count * exposed) ** 2 / ((count + seen) * compared + _TINY)
        surprise *= compared > 0
        kept = 1 / (
            1
            + settings.forgetting
            + settings.drift * count
            + settings.own_surprise * surprise
            + settings.asset_surprise * surprise.mean(axis=0)
        )
        both = (seen + count * exposed / (exposure + _TINY)) * (compared > 0)
        scatter = _SCATTER_DISCOUNT * scatter + surprise
        scatter_count = _SCATTER_DISCOUNT * scatter_count + both
        count = kept * count + seen
        exposure = (kept * exposure + exposed) * np.exp(-settings.trend_damping * trend)[:, None]
        missed = (missed + 1) * (exposed == 0) * (exposure > 0)
        yield Evidence(count, exposure, scatter, scatter_count, missed)


def forecast(evidence: Evidence, fleet: Pool, prior: Pool, settings: Smoothing) -> Forecast:
    """Shrink each rate toward that of the rest of the fleet, scaled by the asset's other causes.

    An asset is left out of its own fleet, so one that is the whole fleet has just the prior and its counts.
    """
    count, exposure, fleet_rate = evidence.count, evidence.exposure, fleet.rate_given(prior)
    # The floors are for rounding, and for a stored fit that is older than the records.
    others, others_exposure = (
        np.maximum(whole - own, 0.0) for whole, own in ((fleet.count, count), (fleet.exposure, exposure))
    )
    apart = 1 - exposure / (exposure + others_exposure + _TINY)
    expected, k = exposure * fleet_rate, settings.other_causes_weight
    relative = (count.sum(axis=0) - count + k) / (expected.sum(axis=0) - expected + k)
    weight = 1 / (apart / settings.fleet_weight + 1 / (others + prior.count))
    lent = weight * (others_exposure + prior.exposure) / (others + prior.count) / (1 + apart * (relative - 1))
    total = exposure + lent + _TINY
    rate = (count + weight) / total * (fleet_rate > 0)
    # The root spreads failures more evenly than the fleet has them, as any cause may take them.
    mix = np.sqrt(fleet_rate) / np.sqrt(fleet_rate).sum()
    rate += settings.shared_between_causes * (rate.sum(axis=0) * mix - rate)
    rate += settings.shared_with_fleet * (fleet_rate - rate)
    return Forecast(rate, count + weight, exposure / total)


@dataclass(frozen=True)
class Dispersion:
    """The variance of next year's rate over its square, which is 1/shape of the negative binomial.

    It is the sum of five terms with these coefficients: 1/shape of the posterior, its square (for bursts
    where there was nothing), a drift that is less for a larger count, and the recent scatter of the cause
    and of the whole asset.
    """

    posterior: float = 1.0
    bursts: float = 0.05
    drift: float = 0.05
    own_scatter: float = 0.1
    asset_scatter: float = 0.1

    def shape(self, terms: Floats) -> Floats:
        return 1 / np.tensordot(astuple(self), terms, 1)


def dispersion_terms(evidence: Evidence, found: Forecast, mean: Floats, years_late: int = 0) -> Floats:
    """The terms (5, causes, n) of `Dispersion` for counts of this mean. Drift adds up over missed years."""
    years = 1 + evidence.missed_years + years_late
    own = evidence.scatter / (evidence.scatter_count + _SCATTER_FAILURES)
    whole = evidence.scatter.sum(axis=0) / (evidence.scatter_count.sum(axis=0) + _SCATTER_FAILURES)
    return np.stack(
        [1 / found.shape, found.shape**-2, years * (1 + mean) ** -0.25, years * own, years * whole]
    )
