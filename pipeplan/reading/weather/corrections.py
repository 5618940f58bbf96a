"""The corrections that one publisher's values need, beyond what the table of layouts can say."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.reading.weather.download_table import DownloadTable

_MONTH_DAYS = 28


@dataclass(frozen=True)
class PublishedColumn:
    """One column's numbers in the publisher's unit, with what else is known of their rows."""

    header: str
    values: Floats
    table: DownloadTable
    zones: pd.Series
    dates: pd.Series  # as text


def _gsod(column: PublishedColumn) -> Floats:
    values, cells = column.values, column.table.cells
    if column.header == "stp":
        # The CSV files drop the leading 1, and the leading 9 of the code 9999.9. The count of a day's
        # observations tells that code from a pressure.
        counts = cells.get("stp_attributes", pd.Series("", index=cells.index))
        is_observed = counts.str.contains("[1-9]").to_numpy(bool, na_value=False)
        values = np.where((values == 999.9) & ~is_observed, np.nan, values)
        return np.where(values < 100, values + 1000, values)
    if column.header == "prcp" and "prcp_attributes" in cells:
        # I is "nothing reported". That is a dry day, unless the station never reports any.
        silent = (cells["prcp_attributes"].eq("I") | np.isnan(values)).groupby(column.zones)
        never = silent.transform("all") & (silent.transform("size") >= _MONTH_DAYS)
        return np.where(never.to_numpy(bool, na_value=False), np.nan, values)
    return values


def _nasa_power(column: PublishedColumn) -> Floats:
    """Turn a rate per day into the total of a row's hour or month."""
    table = column.table
    if not re.fullmatch("prectot(corr)?", column.header):
        return column.values
    if "hr" in table.cells:
        is_daily_rate = any(re.search(r"(?i)^\W*prectot.*/day\)", line) for line in table.preamble)
        return column.values / 24 if is_daily_rate else column.values
    if table.header("dy|doy") is None:
        months = pd.to_datetime(column.dates, format="%Y-%m", errors="coerce")
        return column.values * months.dt.days_in_month.to_numpy(float)
    return column.values


def _rp5(column: PublishedColumn) -> Floats:
    """Count each hour's precipitation once: a station reports the last 6 or 12 hours, and these overlap."""
    cells = column.table.cells
    if column.header != "rrr" or "tr" not in cells:
        return column.values
    ends = pd.to_datetime(column.dates, format="ISO8601", errors="coerce").to_numpy("datetime64[m]")
    hours = pd.to_numeric(cells["tr"], errors="coerce").to_numpy(float, na_value=np.nan)
    reports = np.flatnonzero(~np.isnan(column.values) & (hours > 0) & ~np.isnat(ends))
    reports = reports[np.argsort(ends[reports], kind="stable")]
    values = column.values.copy()
    values[reports[~_longest_cover(ends[reports].astype(np.int64) / 60, hours[reports])]] = np.nan
    # Some stations leave the cell empty on a dry day, and so never report a 0 in words.
    if len(reports) and not cells["rrr"].str.contains(r"(?i)\bno\b|нет|нема|без").any():
        days = pd.Series(np.isnan(values)).groupby(ends.astype("datetime64[D]"), dropna=False)
        if days.all().mean() > 0.25:
            values[(days.transform("all") & days.cumcount().eq(0)).to_numpy(bool)] = 0
    return values


def _longest_cover(ends: Floats, lengths: Floats) -> np.ndarray:
    """Mark the periods, sorted by their ends, that cover the most time with no overlap."""
    ordered = ends.tolist()
    covered, before = [0.0], []
    for end, length in zip(ordered, lengths.tolist(), strict=True):
        before.append(bisect_right(ordered, end - length))
        covered.append(max(covered[-1], covered[before[-1]] + length))
    chosen, count = np.zeros(len(ordered), dtype=bool), len(ordered)
    while count:
        chosen[count - 1] = covered[count] > covered[count - 1]
        count = before[count - 1] if chosen[count - 1] else count - 1
    return chosen


CORRECTIONS: dict[str, Callable[[PublishedColumn], Floats]] = {
    "gsod": _gsod,
    "nasa_power": _nasa_power,
    "rp5": _rp5,
}
