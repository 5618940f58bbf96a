"""Goodness of fit: the failures recorded against those expected, by year and by band of age.

A count is compared with a negative binomial, whose variance allows for failures that come in clusters and
for years that differ by chance, as with the weather. Both allowances are estimated from the records.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from pipeplan.arrays import Floats, Ints
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.core.results import Fit
from pipeplan.fitting.counts.model import CountsModel
from pipeplan.planning.outputs.past_spells import PastSpells

# Bands of age end where these shares of all the expected failures are reached.
_BAND_SHARES = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95])
_MOST_BAND_SPELLS = 2000
_MOST_YEARS = 30  # the last of them takes in all that came before
# The standard deviation of a year's rate, in logarithms: the least, and the one presumed of a short log.
_LEAST_YEAR_SD, _USUAL_YEAR_SD = 0.1, 0.2


@dataclass(frozen=True)
class Discrepancy:
    """The failures expected and seen in a part of the log, with the one-sided p-value of the difference."""

    expected: float
    seen: int
    chance: float
    years: int | None = None  # the latest so many
    ages: tuple[float, float] | None = None  # in days; with no years either, it is of the whole log

    @property
    def ratio(self) -> float:
        """The larger count over the smaller."""
        low, high = sorted((self.expected, self.seen))
        return high / low if low else np.inf


@dataclass(frozen=True)
class FailureCounts:
    """Failures by year (the latest first) and band of age. The last band is that of unknown ages."""

    seen: Floats
    expected: Floats
    edges: Floats  # the ages in days between the other bands, from 0 to inf
    dispersion: float  # the variance of a count over a Poisson count's

    @classmethod
    def of(cls, spells: PastSpells, day_before: Callable[[float], Floats]) -> FailureCounts:
        """Count the failures. `day_before` gives each asset's day so many days before the log's end."""
        edges = _band_edges(spells)
        at_edges = spells.life.cumulative_hazard(edges[1:-1, None])
        failed = spells.failure_spell
        band = np.searchsorted(edges[1:-1], spells.failure_age)
        band[~spells.has_age[failed]] = len(edges) - 1
        seen, expected, squares = [], [], 0.0
        until, left = spells.exit_age, np.ones(len(failed), dtype=bool)
        for year in range(1, _MOST_YEARS + 1):
            cut = day_before(year * DAYS_PER_YEAR)
            age = cut[spells.asset] - spells.origin_day - (np.inf if year == _MOST_YEARS else 0)
            since = np.clip(age, spells.entry_age, until)
            own = np.flatnonzero(since < until)
            low, high = spells.life.take(own).cumulative_hazard(np.array([since[own], until[own]]))
            reached = np.vstack([low, np.clip(at_edges[:, own], low, high), high])
            whole, aged = spells.weight[own] * (high - low), spells.has_age[own]
            expected.append([*np.diff(reached, axis=0) @ (spells.weight[own] * aged), whole[~aged].sum()])
            now = left & (spells.failure_age > age[failed])
            seen.append(np.bincount(band[now], minlength=len(edges)))
            if whole.sum() > 0:
                fair = np.bincount(spells.asset[own], whole, len(cut)) * now.sum() / whole.sum()
                squares += np.sum((np.bincount(spells.asset[failed[now]], minlength=len(cut)) - fair) ** 2)
            until, left = since, left & ~now
            if not left.any() and (until <= spells.entry_age).all():
                break
        dispersion = max(squares / max(len(failed), 1), _same_day_dispersion(spells), 1.0)
        return cls(np.array(seen, dtype=float), np.array(expected), edges, dispersion)

    def latest(self, years: int | None) -> Discrepancy:
        """Compare the counts of the latest years, or of the whole log."""
        years = years if years and years < len(self.seen) else None
        return Discrepancy(*self._compared(self.seen[:years], self.expected[:years]), years=years)

    def by_age(self, within_years: bool) -> Iterator[Discrepancy]:
        """Compare the counts in each run of bands. `within_years` first matches each year's total."""
        expected = self.expected
        if within_years:
            totals = expected.sum(axis=1, keepdims=True)
            shares = np.divide(expected, totals, out=np.zeros_like(expected), where=totals > 0)
            expected = shares * self.seen.sum(axis=1, keepdims=True)
        for first, end in combinations(range(len(self.edges)), 2):
            if end - first < len(self.edges) - 1:
                counts = self._compared(self.seen[:, first:end], expected[:, first:end])
                yield Discrepancy(*counts, ages=(self.edges[first], self.edges[end]))

    def _compared(self, seen: Floats, expected: Floats) -> tuple[float, int, float]:
        total, count = float(expected.sum()), int(seen.sum())
        if not total > 0:  # no time at risk
            return total, count, 1.0
        shape = 1 / (self._year_variance * np.sum((expected.sum(axis=1) / total) ** 2))
        return total, count, _tail(count / self.dispersion, total / self.dispersion, shape)

    @cached_property
    def _year_variance(self) -> float:
        """The variance of the logarithm of a year's rate, from the changes between one year and the next.

        The largest change is left out, or a rate that jumped would excuse itself.
        """
        seen, expected = self.seen.sum(axis=1), self.expected.sum(axis=1)
        seen, expected = seen[expected > 0], expected[expected > 0]
        level = np.log((seen + 0.5) / expected)
        noise = self.dispersion / (seen + 0.5)
        change, noise = np.diff(level) ** 2 / 2, (noise[1:] + noise[:-1]) / 2
        precision = _USUAL_YEAR_SD**2 / (noise + _USUAL_YEAR_SD**2)
        kept = np.argsort(change * precision)[:-1]
        weight = precision[kept] ** 2
        variance = (weight @ (change - noise)[kept] + 2 * _USUAL_YEAR_SD**2) / (weight.sum() + 2)
        return max(float(variance), _LEAST_YEAR_SD**2)


def forecast_discrepancies(fit: Fit) -> Iterator[Discrepancy]:
    """Compare the latest years of a fit of counts with what it forecast for each from the years before.

    Its rates follow the counts, so only a forecast can show that they lag behind.
    """
    years = [row for row in fit.diagnostics if row.check == "by_year"]
    for count in range(min(len(years), 3), 0, -1):
        seen = sum(row.observed or 0.0 for row in years[-count:])
        mean = sum(row.expected or 0.0 for row in years[-count:])
        shape = mean**2 / (sum(CountsModel.from_json(fit.model).year_variances[-count:]) - mean)
        yield Discrepancy(mean, int(seen), _tail(seen, mean, shape), years=count)


def _tail(count: float, mean: float, shape: float) -> float:
    """The chance that a negative binomial count is at least this far from its mean, on the same side."""
    if count > mean:
        return float(special.betainc(count, shape, mean / (shape + mean)))
    return float(special.betainc(shape, count + 1, shape / (shape + mean)))


def _band_edges(spells: PastSpells) -> Floats:
    aged: Ints = np.flatnonzero(spells.has_age & (spells.exit_age > 1))
    if not aged.size:
        return np.array([0.0, np.inf])
    aged = aged[:: len(aged) // _MOST_BAND_SPELLS + 1]
    entry, exit_age = spells.entry_age[aged], spells.exit_age[aged]
    ages = np.linspace(entry.min(), exit_age.max(), 30)
    ages = np.union1d(ages, np.geomspace(max(ages[0], 1.0), ages[-1], 20))
    reached = spells.life.take(aged).cumulative_hazard(np.clip(ages[:, None], entry, exit_age))
    expected = (reached - reached[0]) @ spells.weight[aged]
    # Dates are whole days, so an edge lies between two of them, and past any heap on the first.
    inner = np.floor(np.interp(_BAND_SHARES * expected[-1], expected, ages)) + 0.75
    return np.unique([0.0, *inner[inner > 2], np.inf])


def _same_day_dispersion(spells: PastSpells) -> float:
    """The dispersion that comes of failures which share a day, as in a storm, more than by chance."""
    days = np.floor(spells.origin_day[spells.failure_spell] + spells.failure_age)
    if not days.size:
        return 1.0
    counts = np.unique(days, return_counts=True)[1]
    return float(counts @ counts / len(days) - len(days) / (np.ptp(days) + 1))
