"""Each zone's weather by complete calendar month, with gaps filled from its normals."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy import special

from pipeplan.arrays import Floats, Ints
from pipeplan.fitting.core.design import Feature

MEASURED = ("temperature_c", "pressure_kpa", "humidity_pct", "precipitation_mm")
MONTHLY = (*MEASURED, "frost")
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
NORMAL_YEARS = 30
# How far a winter day's mean lies from its month's: it gives frost where only months are recorded.
_DAILY_SD_C = 4.0
_SUMMED: dict[tuple[int, date], Climate] = {}


def month_of(day: Floats | float) -> Ints:
    """The month of each day, counted from January 1970."""
    return np.floor(day).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day_of(month: Ints) -> Floats:
    return month.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64).astype(float)


@dataclass(frozen=True)
class ZoneMonths:
    """One zone's weather, with a row for each month from its first record to its last."""

    first_month: int
    values: Floats  # (months, MONTHLY); NaN where too few days are recorded

    def at(self, name: str, months: Ints) -> Floats:
        row = months - self.first_month
        inside = (row >= 0) & (row < len(self.values))
        return np.where(inside, self.values[np.where(inside, row, 0), MONTHLY.index(name)], np.nan)


@dataclass(frozen=True)
class Climate:
    """The zones' monthly weather, as far as it is recorded."""

    recorded: dict[str, ZoneMonths]
    present_month: int  # the first that is not complete

    @classmethod
    def of(cls, weather: pd.DataFrame, as_of: date) -> Climate:
        """Sum the weather by month: once for each frame, as a run's groups and fits all bring the same."""
        key = id(weather), as_of
        if key not in _SUMMED:
            _SUMMED[key] = cls._summed(weather, as_of)
            weakref.finalize(weather, _SUMMED.pop, key)
        return _SUMMED[key]

    @classmethod
    def _summed(cls, weather: pd.DataFrame, as_of: date) -> Climate:
        present = (as_of.year - 1970) * 12 + as_of.month - 1
        day = weather["date"].to_numpy().astype("datetime64[D]").astype(np.int64)
        zone, names = pd.factorize(weather["zone"], sort=True)
        rows = np.flatnonzero((day < first_day_of(np.array(present))) & (zone >= 0))
        if not len(rows):
            return cls({}, present)
        # Looking days up among the months' first days is much quicker than converting each.
        first = int(month_of(day[rows].min()))
        month = first - 1 + np.searchsorted(first_day_of(np.arange(first, present)), day, side="right")
        columns = [weather[name].to_numpy(dtype=float) for name in MEASURED]
        columns.append(np.maximum(-columns[0], 0))
        rows = rows[np.argsort(zone[rows], kind="stable")]
        recorded = {
            str(names[zone[own[0]]]): _by_month(month[own], [column[own] for column in columns])
            for own in np.split(rows, np.flatnonzero(np.diff(zone[rows])) + 1)
        }
        return cls(recorded, present)

    def of_zone(self, zone: str) -> ZoneMonths | None:
        """A zone's months, or None. Assets with no zone lie in the only one there is."""
        if not zone and len(self.recorded) == 1:
            return next(iter(self.recorded.values()))
        return self.recorded.get(zone)

    def measured(self, zone: str, name: str, months: Ints) -> Floats:
        table = self.of_zone(zone)
        return np.full(len(months), np.nan) if table is None else table.at(name, months)

    def normal_months(self, zone: str) -> Ints:
        """The whole years, up to the latest month recorded, whose weather stands for the future's."""
        table = self.of_zone(zone)
        if table is None:
            return np.arange(self.present_month - 12, self.present_month)
        end = table.first_month + len(table.values)
        return np.arange(end - 12 * min(max(len(table.values) // 12, 1), NORMAL_YEARS), end)

    def filled(self, zone: str, name: str, months: Ints) -> Floats:
        """A measurement by month, with normals in its gaps; NaN if the zone has no such measurement."""
        values = self.measured(zone, name, months)
        if not np.isnan(values).any():
            return values
        usual = self.normal_months(zone)
        past = self.measured(zone, name, usual)
        known = ~np.isnan(past)
        if not known.any():
            return values
        count = np.bincount(usual[known] % 12, minlength=12)
        seen = np.flatnonzero(count)
        means = np.bincount(usual[known] % 12, past[known], 12)[seen] / count[seen]
        normals = means if len(seen) == 12 else np.interp(np.arange(12), seen, means, period=12)
        return np.where(np.isnan(values), normals[months % 12], values)

    def feature(self, zone: str, block: str, name: str, months: Ints) -> Feature:
        if block == "season":
            return pd.Categorical.from_codes(months % 12, MONTH_NAMES)
        if block == "drift":
            return 1970 + (months + 0.5) / 12
        return self.filled(zone, name, months)


def _by_month(month: Ints, columns: Sequence[Floats]) -> ZoneMonths:
    """Sum up daily rows by month: means of the air, totals of rain and of degree-days below 0 °C."""
    first = int(month.min())
    row = month - first
    rows_in_month = np.bincount(row)
    seen = np.flatnonzero(rows_in_month)
    size = rows_in_month[seen]
    counts = np.array([np.bincount(row, ~np.isnan(column))[seen] for column in columns])
    sums = np.array([np.bincount(row, np.where(np.isnan(column), 0, column))[seen] for column in columns])
    means = sums / np.maximum(counts, 1)
    alone = size == 1
    # A lone row stands for its month if a neighbour is alone too; otherwise it is a stray day.
    monthly = alone & (np.append(False, alone[:-1]) | np.append(alone[1:], False) | alone.all())
    usual_rows = 1.0 if alone.all() else np.median(size[~alone])
    days = first_day_of(first + seen + 1) - first_day_of(first + seen)
    temperature, rain, frost = (
        means[MONTHLY.index(name)] for name in ("temperature_c", "precipitation_mm", "frost")
    )
    rain *= np.where(monthly, 1.0, days if usual_rows >= 20 else usual_rows)
    z = -temperature / _DAILY_SD_C
    likely_frost = _DAILY_SD_C * (z * special.ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    frost[:] = days * np.where(monthly, likely_frost, frost)
    values = np.full((len(rows_in_month), len(columns)), np.nan)
    values[seen] = np.where(counts >= np.where(monthly, 1.0, usual_rows / 2), means, np.nan).T
    return ZoneMonths(first, values)
