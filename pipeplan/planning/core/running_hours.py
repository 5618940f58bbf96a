"""Convert between the calendar and running hours, for classes that age only while they run.

Fits and policies know only days. For a class that ages by running hours they are given records in
which each asset's dates are restated, 24 running hours to the day, and their dates are turned back.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import day_number, to_dates, to_days
from pipeplan.fitting.core.results import Fit, Parameter
from pipeplan.records import Records

RECENT_DAYS = 90
# An idle unit's clock still runs very slowly, so that each of its days maps back to one date.
_IDLE_RATE = 1e-3
# Readings taken at another hour than their stamp's overrun a little.
_OVERRUN_SHARE = 0.05
_RANGE_DAYS = 100_000.0
_ASSET_SPACING = 4 * _RANGE_DAYS
_TO_HOURS: dict[str, Callable[[float], float]] = {
    "days": lambda days: 24 * days,
    "per day": lambda rate: rate / 24,
    "ln(days)": lambda log_days: log_days + float(np.log(24)),
}


@dataclass(frozen=True)
class RunningClock:
    """Each asset's piecewise linear map between the calendar and its running days, which meet at as_of."""

    as_of_day: float
    calendar_knots: Floats  # counted from as_of, with the assets laid end to end, _ASSET_SPACING apart
    running_knots: Floats
    recent_utilisation: Floats  # (n,) share of the time spent running
    assumed: Bools  # (n,) without readings, an asset runs like the others, or else all the time
    overran: Bools  # (n,) its readings add up to clearly more hours than have passed, and are cut to those

    @classmethod
    def of(cls, records: Records) -> RunningClock:
        """Build the clock from `readings.running_hours`: a meter, or the hours since the reading before."""
        count, today = len(records), day_number(records.as_of)
        readings = records.readings.dropna(subset="running_hours")
        asset, day = readings["asset"].to_numpy(), to_days(readings["measured_at"]) - today
        meter = readings["running_hours"].to_numpy() / 24
        first = np.diff(asset, prepend=-1) != 0
        elapsed = np.where(first, 0.0, np.diff(day, prepend=0.0))
        rise = np.where(first, 0.0, np.diff(meter, prepend=0.0))
        is_meter = _is_meter(meter[~first], rise[~first], elapsed[~first])
        read = np.where(first, 0.0, np.where((rise < 0) | (not is_meter), meter, rise))
        run = np.clip(read, _IDLE_RATE * elapsed, elapsed)
        overran = np.bincount(asset, read - run, count) > _OVERRUN_SHARE * np.bincount(asset, read, count)

        first_day, last_day = np.zeros((2, count))
        first_day[asset[first]] = day[first]
        last_day[asset] = day
        usual = _share_of_time(asset, run, elapsed, count)
        earlier = np.full(count, np.nan)
        if is_meter:
            earlier = _use_before_readings(records, asset[first], meter[first], first_day + today)
        usual = np.where(np.isnan(usual), earlier, usual)
        assumed = np.isnan(usual)
        usual[assumed] = 1.0 if assumed.all() else np.median(usual[~assumed])
        earlier = np.where(np.isnan(earlier), usual, earlier)
        lately = day > last_day[asset] - RECENT_DAYS
        recent = _share_of_time(asset[lately], run[lately], elapsed[lately], count)
        recent = np.where(np.isnan(recent), usual, recent)

        total = np.bincount(asset, run, count)
        before_asset = np.cumsum(total) - total
        at_last = last_day * recent
        at_reading = np.cumsum(run) - (before_asset + total - at_last)[asset]
        at_start = at_last - total - (_RANGE_DAYS + first_day) * earlier
        everyone = np.arange(count)
        owner = np.concatenate([everyone, asset, everyone])
        calendar = np.concatenate([np.full(count, -_RANGE_DAYS), day, np.full(count, _RANGE_DAYS)])
        running = np.concatenate([at_start, at_reading, _RANGE_DAYS * recent])
        order = np.argsort(owner, kind="stable")
        return cls(
            today,
            (owner * _ASSET_SPACING + calendar)[order],
            (owner * _ASSET_SPACING + running)[order],
            recent,
            assumed,
            overran,
        )

    @classmethod
    def concatenate(cls, clocks: Sequence[RunningClock]) -> RunningClock:
        offsets = _ASSET_SPACING * np.cumsum([0, *(len(clock.assumed) for clock in clocks[:-1])])
        return cls(
            clocks[0].as_of_day,
            np.concatenate([clock.calendar_knots + at for clock, at in zip(clocks, offsets, strict=True)]),
            np.concatenate([clock.running_knots + at for clock, at in zip(clocks, offsets, strict=True)]),
            np.concatenate([clock.recent_utilisation for clock in clocks]),
            np.concatenate([clock.assumed for clock in clocks]),
            np.concatenate([clock.overran for clock in clocks]),
        )

    @property
    def idle(self) -> Bools:
        """Which assets have not run lately."""
        return self.recent_utilisation < 2 * _IDLE_RATE

    def running_day(self, day: Floats, asset: Ints | None = None) -> Floats:
        """Convert calendar days to running days. `asset` says whose each is, unless there is one an asset."""
        return self._convert(day, asset, self.calendar_knots, self.running_knots, _RANGE_DAYS)

    def calendar_day(self, day: Floats) -> Floats:
        """Convert running days to calendar days; inf for one not reached at the recent utilisation."""
        reach = _RANGE_DAYS * self.recent_utilisation
        found = self._convert(day, None, self.running_knots, self.calendar_knots, reach)
        # Restated dates are whole seconds, which an idle unit's slow clock magnifies.
        found = np.where(np.abs(found - np.rint(found)) < 0.02, np.rint(found), found)
        return np.where(day - self.as_of_day > np.where(self.idle, _IDLE_RATE, reach), np.inf, found)

    def restate(self, records: Records) -> Records:
        """Restate in running days the dates that fits and policies read."""

        def restated(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
            asset = frame["asset"].to_numpy() if "asset" in frame else None
            return frame.assign(
                **{name: to_dates(self.running_day(to_days(frame[name]), asset)) for name in columns}
            )

        return replace(
            records,
            observed_until=max(records.as_of, records.observed_until),
            assets=restated(records.assets, "installed_on", "retired_on", "observed_from"),
            failures=restated(records.failures, "failed_on"),
            maintenance=restated(records.maintenance, "done_on"),
        )

    def _convert(
        self, day: Floats, asset: Ints | None, source: Floats, target: Floats, reach: Floats | float
    ) -> Floats:
        offset = _ASSET_SPACING * (np.arange(len(day)) if asset is None else asset)
        position = offset + np.clip(day - self.as_of_day, -_RANGE_DAYS, reach)
        return np.interp(position, source, target) - offset + self.as_of_day


def restate_for_fitting(records: Records) -> Records:
    """Restate records in running days, for a fit.

    Each asset's log ends at a running day of its own, which its retirement stands in for.
    """
    if records.observed_until < records.as_of:
        end = pd.Timestamp(records.observed_until).as_unit("ns")
        retired_on = records.assets["retired_on"].fillna(end).clip(upper=end)
        records = replace(records, assets=records.assets.assign(retired_on=retired_on))
    return RunningClock.of(records).restate(records)


def in_running_hours(fit: Fit) -> Fit:
    """Convert the reported parameters and units of a fit of restated records to running hours."""

    def restated(row: Parameter) -> Parameter:
        convert = _TO_HOURS.get(row.unit.partition(",")[0])
        if convert is None:
            return replace(row, unit=re.sub(r"years?", r"\g<0> of running", row.unit))
        lower, upper = (None if limit is None else convert(limit) for limit in (row.lower, row.upper))
        return Parameter(
            row.name, convert(row.estimate), lower, upper, row.unit.replace("day", "running hour")
        )

    parameters = tuple(map(restated, fit.parameters))
    return replace(fit, parameters=parameters, exposure_unit=f"{fit.exposure_unit} of running")


def _share_of_time(asset: Ints, run: Floats, elapsed: Floats, count: int) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.bincount(asset, run, count) / np.bincount(asset, elapsed, count)


def _is_meter(value: Floats, rise: Floats, elapsed: Floats) -> bool:
    """Tell whether the readings are of a cumulative meter, and not the hours since the reading before.

    Hours since the reading before always fit into that time, and do not keep rising as a meter does.
    """
    fit = (value <= 1.05 * elapsed).sum() >= 0.95 * len(value)
    changes = np.count_nonzero(rise)
    return not (len(value) and fit and ((rise < 0).sum() > 0.2 * changes or changes <= 0.2 * len(value)))


def _use_before_readings(records: Records, asset: Ints, meter: Floats, first_day: Floats) -> Floats:
    """Estimate the utilisation before the first meter reading.

    That reading counts from installation or replacement; the answer is NaN where that cannot be.
    """
    work = records.maintenance
    earlier = work[to_days(work["done_on"]) < first_day[work["asset"].to_numpy()]]
    replaced, overhauled = (
        records.latest(earlier[earlier["action"].isin([action])], "done_on")
        for action in ("replacement", "overhaul")
    )
    reading = np.full(len(records), np.nan)
    reading[asset] = meter
    with np.errstate(divide="ignore", invalid="ignore"):
        utilisation = reading / (first_day - np.fmax(to_days(records.assets["installed_on"]), replaced))
    # A reading that fits into the time since an overhaul may be of a meter that was reset then.
    may_be_reset = (reading <= first_day - overhauled) & ~(replaced > overhauled)
    return np.where((utilisation > _IDLE_RATE) & (utilisation <= 1) & ~may_be_reset, utilisation, np.nan)
