"""Adjust compressor units' readings for weather and load by regression, and track the uncertainty of that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.performance_drift import CONDITIONS, regress_on_conditions
from pipeplan.models.trend_detection import ReadingBatches, medians_by_asset
from pipeplan.planning.policies.performance_drift_conditions import (
    TEMPERATURE,
    ReadingConditions,
    usable_conditions,
    yearly_wave,
)

_OUTLIER_MEDIANS = 7.0  # of the absolute residual: 4.7 standard deviations
_PLAUSIBLE_SHARE = 0.005  # a residual this small beside its reading is never an outlier
# Standard deviations, as shares of the reading, of what a degree and a year's wave can do to a unit. They
# bound effects that a short record cannot tell from drift. A gas turbine loses under 1% a degree.
_DEGREE_SD, _WAVE_SD = 0.01, 0.1
# A site follows its zone's days less closely than its seasons, so a fitted effect may be this far out.
_ZONE_EFFECT_SD = 0.1
_MOST_CORRELATION = 0.9


@dataclass(frozen=True)
class ConditionAdjustment:
    """One quantity's readings adjusted for their conditions, with the effects; filled in chunk by chunk."""

    adjusted: Floats  # by reading; NaN where it cannot be used
    effects: Floats  # (units, conditions); NaN where one was not allowed for
    by_zone: Bools  # the zone's weather gave some of its temperatures
    by_season: Bools  # it has no temperatures, so a yearly wave was fitted
    # (2, 2, units): what the effects' uncertainty gives to the drift's slope and curvature, in days.
    covariance_of_drift: Floats

    @classmethod
    def empty(cls, count: int, readings: int) -> ConditionAdjustment:
        by_zone, by_season = np.zeros((2, count), dtype=bool)
        effects = np.full((count, len(CONDITIONS)), np.nan)
        return cls(np.full(readings, np.nan), effects, by_zone, by_season, np.zeros((2, 2, count)))

    def fill(
        self,
        batches: ReadingBatches,
        response: Floats,
        known: ReadingConditions,
        period: Ints,
        day: Floats,
        present: Bools,
    ) -> None:
        """Regress a chunk of units' readings on their conditions, leaving outliers out, and store the result.

        The arrays are by reading, over the whole fleet. `present` marks those since the last overhaul.
        """
        rows, count = batches.rows, len(batches.assets)
        unit = np.repeat(np.arange(count), batches.counts)
        conditions = np.array([values[rows] for values in known.values])
        chosen, kept = usable_conditions(unit, conditions, present[rows])
        seasonal = ~chosen[TEMPERATURE]
        if seasonal.any():
            conditions, chosen = (
                np.vstack([conditions, yearly_wave(day[rows])]),
                np.vstack([chosen, *[seasonal] * 2]),
            )
        used = np.flatnonzero(chosen.any(axis=1))
        conditions = np.where(chosen[used][:, unit], conditions[used], 0.0)[:, kept]
        unit, rows = unit[kept], rows[kept]

        residual = regress_on_conditions(
            unit, count, response[rows], conditions, pd.factorize(period[rows])[0], day[rows]
        ).residual
        counts = np.bincount(unit)
        typical = np.repeat(medians_by_asset(np.abs(residual), counts), counts)
        kept = np.abs(residual) <= _OUTLIER_MEDIANS * typical + _PLAUSIBLE_SHARE * response[rows]
        unit, rows, conditions, counts = unit[kept], rows[kept], conditions[:, kept], np.bincount(unit[kept])

        level = np.bincount(unit, response[rows]) / counts
        spread = np.where(used == TEMPERATURE, _DEGREE_SD, np.where(used < len(CONDITIONS), np.inf, _WAVE_SD))
        penalties = _noise_variance(unit, residual[kept], level)[:, None] / np.outer(level, spread) ** 2
        periods = pd.factorize(period[rows])[0]
        fitted = regress_on_conditions(unit, count, response[rows], conditions, periods, day[rows], penalties)

        covariance = fitted.inverse * _noise_variance(unit, fitted.residual, level)[:, None, None]
        now = present[rows]
        from_zone = np.bincount(unit, known.from_zone[rows] & now) / np.bincount(unit, now).clip(1)
        from_zone *= chosen[TEMPERATURE]
        for index in np.flatnonzero(used == TEMPERATURE):
            effect = np.nan_to_num(fitted.effects[:, index])
            covariance[:, index, index] += (_ZONE_EFFECT_SD * from_zone * effect) ** 2
        trends = _condition_trends(unit[now], count, day[rows][now], conditions[:, now])

        assets, named = batches.assets, used < len(CONDITIONS)
        self.adjusted[rows], self.effects[assets[:, None], used[named]] = (
            fitted.adjusted,
            fitted.effects[:, named],
        )
        self.by_zone[assets], self.by_season[assets] = from_zone > 0, seasonal
        self.covariance_of_drift[..., assets] = np.einsum("ikn,nij,jln->kln", trends, covariance, trends)


def _noise_variance(unit: Ints, residual: Floats, level: Floats) -> Floats:
    """Estimate each unit's residual variance, raised for autocorrelation as a slow effect needs."""
    squares = np.bincount(unit, residual**2) + 1e-18 * level**2
    lagged = np.bincount(unit[1:], residual[1:] * residual[:-1] * (unit[1:] == unit[:-1]), len(squares))
    correlation = np.clip(lagged / squares, 0, _MOST_CORRELATION)
    return squares / np.bincount(unit) * (1 + correlation) / (1 - correlation)


def _condition_trends(unit: Ints, count: int, day: Floats, conditions: Floats) -> Floats:
    """Fit each condition's own slope and curvature in time: (conditions, 2, units)."""

    def along(basis: Floats, values: Floats) -> Floats:
        spread = np.bincount(unit, basis**2, count)
        return np.bincount(unit, basis * values, count) / np.where(spread > 0, spread, np.inf)

    ones = np.ones(len(day))
    line = day - along(ones, day)[unit]
    bend = line**2 - along(ones, line**2)[unit] - line * along(line, line**2)[unit]
    return np.array([[along(line, values), along(bend, values)] for values in conditions])
