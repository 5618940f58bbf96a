"""Detect growth in noisy readings: a Hampel filter, batch means, and a t-test that allows for AR(1) noise.

Meters spike, and their errors persist from day to day. Readings of many assets lie end to end, sorted by
asset and time. They are cleared of spikes and averaged into a few batches of equal count, which shortens
the series and weakens its autocorrelation. What is left of that widens the test of the slope.

A series of fewer than FEWEST_READINGS is short: it cannot show spikes or autocorrelation, so its readings are
taken as they are, with independent errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.growth_curves import (
    FORMS,
    PARAMETER_COUNTS,
    GrowthCurves,
    first_crossing,
    fit_curves,
    fit_polynomial,
)

FEWEST_READINGS = 12
SIGNIFICANCE = 0.002
# A short series is tested a few times in its life, and not anew each night.
SHORT_SIGNIFICANCE = 0.05
MAX_EXTRAPOLATION = 3.0
# Enough for a date, to a small fraction of a day, and far quicker than the precision of `solve`.
BISECTION_STEPS = 16
_REFINEMENTS = 8
_MOST_BATCHES = 24
# A few readings can fit a curve by luck or by rounding. Their error is at least this share of their range.
_LEAST_SCATTER = 0.01
# The degrees of freedom of a variance that is known.
_KNOWN = 1000.0
_FREEDOMS = np.append(np.arange(1.0, _MOST_BATCHES), _KNOWN)
_QUANTILES = special.stdtrit(_FREEDOMS, 0.975)
_ONSETS = {0.0: 0.55, 0.4: 0.15, 0.62: 0.15, 0.8: 0.15}
_SPIKE_DEVIATIONS = 4.0
_CHUNK_READINGS = 400_000


@dataclass(frozen=True)
class ReadingBatches:
    """The readings of some assets that all have the same number of batches."""

    assets: Ints
    rows: Ints  # of their readings
    counts: Ints
    size: int

    def mean(self, values: Floats) -> Floats:
        """Average values that belong to `rows` over each batch: (size, assets)."""
        firsts = np.cumsum(self.counts) - self.counts
        starts = (firsts[:, None] + np.arange(self.size) * self.counts[:, None] // self.size).ravel()
        means = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
        return np.ascontiguousarray(means.reshape(-1, self.size).T)

    def ends(self, values: Floats) -> Floats:
        """Pick each asset's first and last value: (2, assets)."""
        after = np.cumsum(self.counts)
        return values[np.stack([after - self.counts, after - 1])]

    def robust_mean(self, values: Floats, lasting_faults: bool = True) -> Floats:
        """Average over each batch, filtering spikes before and, for `lasting_faults` of a meter, after."""
        if self.size < FEWEST_READINGS:
            return self.mean(values)
        means = self.mean(hampel_filter(values, self.counts))
        if not lasting_faults:
            return means
        cleared = hampel_filter(means.T.ravel(), np.full(len(self.assets), self.size))
        return np.ascontiguousarray(cleared.reshape(-1, self.size).T)


def in_batches(
    asset: Ints, usable: Bools, count: int, fewest: int = FEWEST_READINGS
) -> Iterator[ReadingBatches]:
    """Batch the readings of the assets that have enough usable ones, in chunks of bounded size."""
    rows = np.flatnonzero(usable)
    counts = np.bincount(asset[rows], minlength=count)
    firsts, sizes = np.cumsum(counts) - counts, np.minimum(counts, _MOST_BATCHES)
    for size in np.unique(sizes[counts >= fewest]):
        alike = np.flatnonzero(sizes == size)
        chunk = np.cumsum(counts[alike]) // _CHUNK_READINGS
        for assets in np.split(alike, np.flatnonzero(np.diff(chunk)) + 1):
            own = counts[assets]
            positions = np.repeat(firsts[assets] - (np.cumsum(own) - own), own) + np.arange(own.sum())
            yield ReadingBatches(assets, rows[positions], own, int(size))


def hampel_filter(values: Floats, counts: Ints) -> Floats:
    """Remove spikes: replace a value that is far from the median of the five around it by that median."""
    from scipy.ndimage import median_filter

    ends = np.cumsum(counts)
    starts = ends - counts
    medians = median_filter(values, size=5, mode="nearest")
    steps = np.abs(np.diff(values, append=0.0))
    steps[ends - 1] = steps[ends - 2]
    # For normal noise, the median step is 0.954 standard deviations.
    allowed = np.repeat(_SPIKE_DEVIATIONS / 0.954 * medians_by_asset(steps, counts), counts)
    for centre, outward in ((starts + 2, -1), (ends - 3, 1)):
        trend = np.abs(medians[centre] - medians[centre - outward])
        for distance in (1, 2):  # the window cannot centre on an end, which a trend carries away from it
            medians[centre + outward * distance] = medians[centre]
            allowed[centre + outward * distance] += 2 * distance * trend
    return np.where(np.abs(values - medians) > allowed, medians, values)


def medians_by_asset(sizes: Floats, counts: Ints) -> Floats:
    """Find each asset's median of values of 0 or more, as float32, which then sort as their bits do."""
    keys = np.repeat(np.arange(len(counts), dtype=np.int64) << 32, counts)
    keys |= sizes.astype(np.float32).view(np.uint32)
    keys.sort()
    middle = keys[np.cumsum(counts) - (counts + 1) // 2]
    return (middle & 0xFFFFFFFF).astype(np.uint32).view(np.float32).astype(float)


@dataclass(frozen=True)
class Noise:
    """The noise in the batch means of n series."""

    variance: Floats  # long-run: raised for autocorrelation
    freedom: Floats

    @property
    def quantile(self) -> Floats:
        """Student's 97.5% point."""
        return np.interp(self.freedom, _FREEDOMS, _QUANTILES)

    @classmethod
    def of(cls, residuals: Floats, values: Floats, parameters: Ints | int, error: Floats | float) -> Noise:
        """Estimate the noise around curves with so many `parameters`: AR(1), or white in a short series.

        `error` is a batch's standard deviation from measurement alone, or 0 if that is not known. A long
        series has at least that noise. A short one has just that, unless its scatter refutes it.
        """
        count = len(residuals)
        # The floor keeps rounding error in a constant series from counting as growth.
        squares = (residuals**2).sum(axis=0) + 1e-18 * (values**2).sum(axis=0) + 1e-100
        if count < FEWEST_READINGS:
            freedom = np.maximum(count - parameters, np.ones(len(squares)))
            known = squares <= error**2 * special.chdtri(freedom, SHORT_SIGNIFICANCE)
            scatter = np.maximum(squares / freedom, (_LEAST_SCATTER * np.ptp(values, axis=0)) ** 2)
            return cls(np.where(known, error**2, scatter), np.where(known, _KNOWN, freedom))
        lagged = (residuals[1:] * residuals[:-1]).sum(axis=0) / squares
        # Fitting a parabola to a short series hides about this much of its autocorrelation.
        correlation = np.clip(lagged + (3 + 5 * np.maximum(lagged, 0)) / count, 0, 0.9)
        inflation = (1 + correlation) / (1 - correlation)
        variance = np.maximum(squares / (count - 3) * inflation, error**2)
        return cls(variance, np.maximum((count - 3) / inflation, 4))


def growth_test(
    times: Floats, values: Floats, extra_variance: Floats | float = 0.0, error: Floats | float = 0.0
) -> Floats:
    """Test each series for growth, and return one-sided p-values.

    Growth may set in late, so several onsets share the significance (a weighted Bonferroni correction).
    `extra_variance` is a variance of the rise over the whole span that the values' scatter does not show.
    `error` is as for `Noise.of`. Without it, two readings show nothing.
    """
    u = (times - times[0]) / (times[-1] - times[0])
    if len(u) < FEWEST_READINGS:
        p_value = _slope_test(u, values, _short_fit(u, values, error)[1], extra_variance)
        return np.where((len(u) > 2) | (np.asarray(error) > 0), p_value, 1.0)
    p_values = []
    for onset, share in _ONSETS.items():
        since = np.maximum(u - u[int(onset * (len(u) - 1))], 0.0)
        since /= since[-1]
        # Noise is measured around a parabola, as faster growth is not noise.
        noise = Noise.of(_polynomial_residuals(since, values, 2), values, 3, error)
        p_values.append(_slope_test(since, values, noise, extra_variance) / share)
    return np.minimum(np.min(p_values, axis=0), 1.0)


def _slope_test(u: Floats, values: Floats, noise: Noise, extra_variance: Floats | float) -> Floats:
    """Test the slope by Student's t."""
    centred = u - u.mean(axis=0)
    spread = (centred**2).sum(axis=0)
    slope = (centred * values).sum(axis=0) / spread
    return special.stdtr(noise.freedom, -slope / np.sqrt(noise.variance / spread + extra_variance))


def _polynomial_residuals(u: Floats, values: Floats, degree: int) -> Floats:
    return values - np.polynomial.polynomial.polyval(u, fit_polynomial(u, values, degree), tensor=False)


def _short_fit(u: Floats, values: Floats, error: Floats | float) -> tuple[Bools, Noise]:
    """Mark the short series that plainly bend upward, and estimate the noise around a parabola or a line.

    A bend downward is not followed: on so little evidence, it would put work off.
    """
    residuals, bends_up = _polynomial_residuals(u, values, 1), np.zeros(u.shape[1], dtype=bool)
    if len(u) > 2:
        curved = _polynomial_residuals(u, values, 2)
        bend = _polynomial_residuals(u, u**2, 1)
        bends_up = (
            _slope_test(bend, residuals, Noise.of(curved, values, 3, error), 0.0) <= SHORT_SIGNIFICANCE / 2
        )
        bends_up &= (len(u) > 3) | (np.asarray(error) > 0)
        residuals = np.where(bends_up, curved, residuals)
    return bends_up, Noise.of(residuals, values, 2 + bends_up.astype(int), error)


@dataclass(frozen=True)
class FittedGrowth:
    """n growing series above their baselines, which are their curves' values at the first reading."""

    times: Floats  # (k + 2, n): the first reading, the batches, the last reading
    values: Floats
    curves: GrowthCurves
    baseline: Floats
    ahead: Floats  # (g, n): times up to the limit of extrapolation
    noise: Noise

    @classmethod
    def of(
        cls,
        form: str,
        times: Floats,
        values: Floats,
        ends: Floats,
        max_extrapolation: Floats | float,
        error: Floats | float = 0.0,
    ) -> FittedGrowth:
        """Fit curves to batch means. `ends` (2, n) are the times of the first and last readings."""
        u = (times - times[0]) / (times[-1] - times[0])
        if len(times) < FEWEST_READINGS:
            bends_up, noise = _short_fit(u, values, error)
            curves = fit_curves("linear", times, values)
            if form != "auto" and PARAMETER_COUNTS[FORMS.index(form)] < len(times):
                curves = fit_curves(form, times, values, _REFINEMENTS)
            elif form == "auto" and bends_up.any():
                curves = fit_curves("quadratic", times, values).where(bends_up, curves)
        else:
            curves = fit_curves(form, times, values, _REFINEMENTS)
            own, parabola = values - curves.value(times), _polynomial_residuals(u, values, 2)
            noise = Noise.of(own, values, 3, error)
            is_better = (parabola**2 - own**2).sum(axis=0) > noise.quantile**2 * noise.variance
            noise = Noise.of(np.where(is_better, own, parabola), values, 3, error)
        baseline = curves.value(ends[0])
        curves = curves.lowered(baseline)
        # Where a batch is one reading it lies on the end, and times must rise strictly.
        nudge = 1e-9 * curves.span
        return cls(
            np.vstack([ends[0], np.clip(times, ends[0] + nudge, ends[1] - nudge), ends[1]]),
            np.vstack([np.zeros_like(baseline), values - baseline, curves.value(ends[1])]),
            curves,
            baseline,
            ends[1] + (ends[1] - ends[0]) * max_extrapolation * np.linspace(0, 1, 13)[1:, None],
            noise,
        )

    def reaches(self, level: Floats) -> Floats:
        """Find when each curve reaches `level` above its baseline; inf past the limit of extrapolation."""
        grid = np.vstack([self.times[:-1:3], self.times[-1:], self.ahead])
        return first_crossing(lambda time: self.curves.value(time) - level, grid, BISECTION_STEPS)
