"""Merge the weather's hourly rows into days, and the cells that several files give for one time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeplan.ingest.validation.row_validator import ORIGIN, RowValidator
from pipeplan.reading.table import OBSERVED_AT

_DAY = ["zone", "date"]
_MEANS = ["temperature_c", "pressure_kpa", "humidity_pct"]
_TOTAL = "precipitation_mm"
# The share of a usual day's values without which a mean or a total would misstate the day.
_ENOUGH = 0.7


def merge_hours_into_days(validator: RowValidator, by_cell: bool) -> None:
    """Replace the rows of each day by their means and total, where a zone's file has several a day."""
    rows = validator.rows
    rows[OBSERVED_AT] = rows[OBSERVED_AT].fillna(rows["date"])
    times = rows.groupby([ORIGIN, *_DAY])[OBSERVED_AT].transform("nunique")
    # A day that a daily file gives twice is a duplicate, whatever its times.
    rows[OBSERVED_AT] = rows[OBSERVED_AT].where(
        (times > 1).groupby([rows[ORIGIN], rows["zone"]]).transform("mean") > 0.5
    )
    if rows[OBSERVED_AT].notna().any():
        key = [*_DAY, OBSERVED_AT]
        validator.withdrawn = validator.withdrawn.reindex(columns=rows.columns).astype(rows.dtypes)
        validator.withdrawn[OBSERVED_AT] = validator.withdrawn[OBSERVED_AT].fillna(
            validator.withdrawn["date"]
        )
        if by_cell:
            fill_from_earlier_files(validator, key)
        validator.supersede(key, among=validator.rows[OBSERVED_AT].notna())
        validator.withdrawn = validator.withdrawn[
            validator.withdrawn[OBSERVED_AT].eq(validator.withdrawn["date"])
        ]
        validator.reject_out_of_range()
        validator.sort(key)
        rows = validator.rows
        repeated = rows.duplicated(key) & rows[OBSERVED_AT].notna()
        validator.reject(repeated, "duplicate: another row has this zone, date and time")
        is_hourly = validator.rows[OBSERVED_AT].notna()
        days = _days(validator.rows[is_hourly], validator.counts.warnings)
        validator.counts.loaded += int(is_hourly.sum()) - len(days)  # each of them is used
        daily = validator.rows[~is_hourly]
        validator.rows = pd.concat([daily, days], ignore_index=True) if len(daily) else days
    validator.rows = validator.rows.drop(columns=OBSERVED_AT)


def fill_from_earlier_files(validator: RowValidator, key: Sequence[str]) -> None:
    """Fill each empty cell from an earlier file's row with the same key: a file may have rain alone."""
    if len(validator.origins) > 1:
        numbers = validator.rows.select_dtypes("float").columns
        ordered = validator.rows.sort_values(ORIGIN, kind="stable")
        validator.rows[numbers] = ordered.groupby(list(key), dropna=False)[numbers].ffill()


def _days(hours: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    grouped = hours.groupby(_DAY)
    days = grouped.first()
    days[_MEANS], days[_TOTAL] = grouped[_MEANS].mean(), grouped[_TOTAL].sum(min_count=1)
    latest = hours.sort_values(ORIGIN, kind="stable").groupby(_DAY)[["row", ORIGIN]].last()
    days[["row", ORIGIN]] = latest
    counts = grouped[[*_MEANS, _TOTAL]].count().assign(rows=grouped.size())
    # A station's hours change over the years, and a long record may start with three a day.
    years = [counts.index.get_level_values("zone"), counts.index.get_level_values("date").year]
    usual = counts.where(counts > 0).groupby(years).transform("median")
    thin = (counts > 0) & (counts < _ENOUGH * usual)
    # Rain that is noted only when it falls, or twice a day, is whole if the day's rows are.
    is_sparse = usual[_TOTAL] < _ENOUGH * usual["rows"]
    thin[_TOTAL] = np.where(is_sparse, thin["rows"] & (counts[_TOTAL] > 0), thin[_TOTAL])
    thin = thin.drop(columns="rows")
    days[thin.columns] = days[thin.columns].mask(thin)
    if len(partial := thin.index[thin.any(axis=1)]):
        zone, day = partial[0]
        warnings.append(
            f"weather: {len(partial):,} of {len(days):,} days, first {day.date()} in {zone}, have too few of "
            "their hours for a mean or a total, which was left empty."
        )
    return days.reset_index()[hours.columns]
