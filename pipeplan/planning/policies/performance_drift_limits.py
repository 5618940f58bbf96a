"""Follow one reading toward one limit: where each asset stands, and when its trend gets there."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.performance_drift import PerformanceDriftConfig, ReadingLimit
from pipeplan.days import ASSET_STRIDE, to_days
from pipeplan.models.growth_confidence import confidence_limits
from pipeplan.models.performance_drift import WEAR_SIGN
from pipeplan.models.trend_detection import (
    FEWEST_READINGS,
    SHORT_SIGNIFICANCE,
    FittedGrowth,
    ReadingBatches,
    growth_test,
    in_batches,
)
from pipeplan.planning.core.proposal import Curve
from pipeplan.planning.policies.trend_reporting import SUSPECTING_SIGNIFICANCE, trend_plots
from pipeplan.records import Records

# Readings that come more often than this come by themselves, and need no job in the plan.
_MONITORED_GAP_DAYS = 28
# A reading that has come this share of the way to its limit needs no more evidence than a short series does.
_FAR_SHARE = 1 / 3
_OUTRUNNING_DEVIATIONS = 4.0
# A short series that has come this share of the way is acted on while its trend is only suspected. If its
# last step alone is `_LEAP_SHARE` of the way, and `_LEAP_RATIO` times as fast as before, that rate counts.
_CLOSE_SHARE, _LEAP_SHARE, _LEAP_RATIO = 2 / 3, 1 / 4, 1.5
_NOISE_ERRORS = 3.0  # a change of fewer stated errors than this may be noise
# A wall's remaining life never rests on more than a few surveys, so a plain trend goes this many spans.
_SHORT_EXTRAPOLATION, _PLAIN_SIGNIFICANCE = 10.0, 0.005


@dataclass(frozen=True)
class LimitedSeries:
    """A fleet's readings of one quantity since each asset's last repair, seen from one limit.

    Values are multiplied by `sign`, so that they rise toward the limit. A day has its worst reading.
    """

    name: str
    settings: ReadingLimit
    sign: float  # 1 for a maximum, -1 for a minimum
    limit: Floats  # NaN where an asset's attribute gives none
    restored: Floats  # the day of the last repair; NaN if there is none
    usual_gap: Floats  # the median days between its readings, earlier ones too; NaN for fewer than two
    monitored: Bools
    # By reading, sorted by asset and day:
    asset: Ints
    day: Floats
    wear: Floats

    @classmethod
    def of(cls, records: Records, config: PerformanceDriftConfig, name: str, sign: float) -> LimitedSeries:
        settings, count = config.limits[name], len(records)
        bound = settings.max if sign > 0 else settings.min
        stated = records.assets.get(bound, np.nan) if isinstance(bound, str) else bound
        limit = pd.to_numeric(pd.Series(stated, records.assets.index), errors="coerce")

        readings = records.readings
        values = readings[name].to_numpy(float) if name in readings else np.full(len(readings), np.nan)
        read = values > 0 if name in WEAR_SIGN else np.isfinite(values)  # a stopped unit reads 0
        asset, day = readings["asset"].to_numpy(int)[read], np.floor(to_days(readings["measured_at"]))[read]
        firsts = np.flatnonzero(np.diff(asset * ASSET_STRIDE + day, prepend=-np.inf))
        asset, day, wear = asset[firsts], day[firsts], np.maximum.reduceat(sign * values[read], firsts)

        follows = asset[1:] == asset[:-1]
        gaps = pd.Series(np.diff(day)[follows]).groupby(asset[1:][follows]).median()
        usual_gap = gaps.reindex(range(count)).to_numpy()
        monitored = (usual_gap < _MONITORED_GAP_DAYS) & (np.bincount(asset, None, count) >= FEWEST_READINGS)
        restored = records.last_work_day(config.restoring_actions(settings))
        # A reading on the day of a repair may have been taken before it.
        since = ~(day <= restored[asset])
        return cls(
            name,
            settings,
            sign,
            sign * limit.to_numpy(float, na_value=np.nan),
            restored,
            usual_gap,
            monitored,
            asset[since],
            day[since],
            wear[since],
        )

    def first(self, values: Floats, among: Bools | slice = slice(None)) -> Floats:
        """Pick each asset's first value, of the readings `among` these; NaN where it has none."""
        return self._one_each(values, among, "first")

    def last(self, values: Floats, among: Bools | slice = slice(None)) -> Floats:
        """Pick each asset's last value, of the readings `among` these; NaN where it has none."""
        return self._one_each(values, among, "last")

    def _one_each(self, values: Floats, among: Bools | slice, end: str) -> Floats:
        asset, picked = self.asset[among], np.full(len(self.limit), np.nan)
        edges = np.diff(asset, prepend=-1) if end == "first" else np.diff(asset, append=-1)
        picked[asset[edges != 0]] = values[among][edges != 0]
        return picked


@dataclass
class LimitTrend:
    """Each asset's course toward one limit, filled in chunk by chunk. Days are on the calendar."""

    series: LimitedSeries
    counts: Ints
    origin: Floats  # its last repair, or else its first reading
    last_day: Floats
    last_wear: Floats
    past_since: Floats  # where its last reading is past the limit, the first of those in a row that are
    last_past: Floats  # the last day on which it read past the limit
    tested: Bools  # it has readings enough to show a trend
    clear: Bools
    suspected: Bools
    by_latest_rate: Bools  # its last readings have left the fitted curve behind, and set the date
    form: Ints
    days: Floats  # (3, n): when the trend reaches the limit, be it clear or not, and the 95% limits of that
    plots: list[tuple[float, Curve]] = field(default_factory=list)

    @property
    def is_past(self) -> Bools:
        return np.isfinite(self.past_since)

    @property
    def due(self) -> Floats:
        """When work is due: as read, or else by a clear trend; inf if by neither."""
        return np.where(self.is_past, self.past_since, np.where(self.clear, self.days[0], np.inf))

    @classmethod
    def of(cls, series: LimitedSeries, config: PerformanceDriftConfig) -> LimitTrend:
        count, day = len(series.limit), series.day
        past = series.wear > series.limit[series.asset]
        tested, clear, suspected, by_latest_rate = np.zeros((4, count), dtype=bool)
        trend = cls(
            series,
            np.bincount(series.asset, None, count),
            np.where(np.isnan(series.restored), series.first(day), series.restored),
            series.last(day),
            series.last(series.wear),
            series.first(day, past & ~(day < series.last(day, ~past)[series.asset])),
            series.last(day, past),
            tested,
            clear,
            suspected,
            by_latest_rate,
            np.zeros(count, dtype=int),
            np.full((3, count), np.inf),
        )
        for batches in in_batches(series.asset, np.isfinite(series.limit[series.asset]), count, fewest=2):
            trend._fit(batches, config)
        return trend

    def _fit(self, batches: ReadingBatches, config: PerformanceDriftConfig) -> None:
        """Test a chunk of assets for a trend, and record when each may reach its limit."""
        series, assets = self.series, batches.assets
        since = series.day[batches.rows] - np.repeat(self.origin[assets], batches.counts)
        # A sharp rise in the last weeks looks like a lasting fault of the instrument, but must count.
        at, values = batches.mean(since), batches.robust_mean(series.wear[batches.rows], lasting_faults=False)
        error = (series.settings.error or 0.0) / np.sqrt(batches.counts / batches.size)
        p_value, is_short = growth_test(at, values, error=error), batches.size < FEWEST_READINGS
        self.tested[assets] = (batches.size > 2) | (error > 0)
        # A rise that turns sharply fits no parabola, and so passes for noise that persists.
        has_come_far = values[-1] - values[0] >= _FAR_SHARE * (series.limit[assets] - values[0])
        significance = np.maximum(config.significance, SHORT_SIGNIFICANCE * (is_short | has_come_far))
        rise, way = values[-1] - values[0], series.limit[assets] - values[0]
        is_close = is_short & (way > 0) & (rise >= np.maximum(_CLOSE_SHARE * way, _NOISE_ERRORS * error))
        self.clear[assets] = p_value <= np.where(is_close, SUSPECTING_SIGNIFICANCE, significance)
        self.suspected[assets] = p_value <= SUSPECTING_SIGNIFICANCE
        # An unclear trend dates no work, but it does date the next reading.
        chosen = self.clear[assets] | ~series.monitored[assets]
        if not chosen.any():
            return
        assets, ends = assets[chosen], batches.ends(since)[:, chosen]
        at, values, error = at[:, chosen], values[:, chosen], error[chosen]
        is_plain = is_short & (p_value[chosen] <= _PLAIN_SIGNIFICANCE)
        goes_far = is_plain & ("max_extrapolation" not in config.model_fields_set)
        spans = np.where(goes_far, _SHORT_EXTRAPOLATION, config.max_extrapolation)
        growth = FittedGrowth.of(config.form, at, values, ends, spans, error)
        margin = series.limit[assets] - growth.baseline
        due = growth.reaches(margin)
        limits = confidence_limits(growth, due, lambda each: each.reaches(margin), absolute=True)
        if is_short:
            sooner = np.where(
                is_close[chosen], _after_a_leap(at, values, series.limit[assets], error), np.inf
            )
        else:
            sooner = np.where(has_come_far[chosen], _at_latest_rate(growth, margin), np.inf)
        self.by_latest_rate[assets] = sooner < due
        due, limits[0] = np.minimum(due, sooner), np.minimum(limits[0], sooner)
        self.days[:, assets], self.form[assets] = self.origin[assets] + [due, *limits], growth.curves.form

        title = f"{series.name} against its {'maximum' if series.sign > 0 else 'minimum'}"
        self.plots += trend_plots(
            growth,
            assets,
            self.due[assets] - self.origin[assets],
            margin,
            np.full(len(assets), series.sign),
            (title, "Days since its last repair, or its first reading", series.name),
            absolute_from=self.origin[assets],
        )


def _after_a_leap(times: Floats, values: Floats, limit: Floats, error: Floats) -> Floats:
    """Find when a short series whose last step was a leap reaches `limit` at that rate; else inf."""
    if len(times) < 3:
        return np.full(len(limit), np.inf)
    step = values[-1] - values[-2]
    rate, before = step / (times[-1] - times[-2]), (values[-2] - values[0]) / (times[-2] - times[0])
    leapt = step > np.maximum(_LEAP_SHARE * (limit - values[0]), _NOISE_ERRORS * error)
    leapt &= rate > _LEAP_RATIO * before
    reached = times[-1] + np.maximum(limit - values[-1], 0) / np.where(leapt, rate, 1.0)
    return np.where(leapt, reached, np.inf)


def _at_latest_rate(growth: FittedGrowth, margin: Floats) -> Floats:
    """Find when a series that has plainly outrun its curve reaches `margin` at its latest rate; else inf."""
    times, values = growth.times[1:-1], growth.values[1:-1]
    # For normal noise, the median second difference is 1.65 standard deviations.
    deviation = np.median(np.abs(np.diff(values, 2, axis=0)), axis=0) / 1.65
    rate = (values[-1] - values[-2]) / (times[-1] - times[-2])
    outruns = (values[-1] - growth.curves.value(times[-1]) > _OUTRUNNING_DEVIATIONS * deviation) & (rate > 0)
    reached = times[-1] + np.maximum(margin - values[-1], 0) / np.where(outruns, rate, 1.0)
    return np.where(outruns & (reached <= growth.ahead[-1]), reached, np.inf)
