"""Compare the failures that earlier runs forecast with those that were then recorded."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from pipeplan.config import ClassConfig
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.models.count_limits import count_limits
from pipeplan.planning.partition import risk_kind
from pipeplan.records import Records

_YEAR, _DAY = pd.DateOffset(years=1), timedelta(days=1)
_MOST_YEARS = 3
_FEWEST_DAYS = 30
# Years differ by more than chance, as with the weather, so a smaller gap than this is no miss.
_TOLERATED_RATIO = 1.25


@dataclass(frozen=True)
class ForecastCheck:
    """One class's forecast for a period, and the failures recorded in it."""

    asset_class: str
    first_day: pd.Timestamp  # on which the forecast was published
    last_day: pd.Timestamp
    expected: float
    seen: float
    is_whole_year: bool

    @property
    def verdict(self) -> str:
        """Say "close", "more" or "fewer"; or "early" of part of a year, whose season is not allowed for."""
        if not self.is_whole_year:
            return "early"
        (low,), (high,) = count_limits(np.array([self.expected]), np.ones(1))
        if self.seen > max(high, self.expected * _TOLERATED_RATIO):
            return "more"
        return "fewer" if self.seen < min(low, self.expected / _TOLERATED_RATIO) else "close"


def forecast_checks(
    name: str, settings: ClassConfig, forecasts: pd.DataFrame, records: Records
) -> Iterator[ForecastCheck]:
    """Check a class's latest whole years, which do not overlap; or with none yet, its first forecast so far.

    `forecasts` has the class's rows of `read_forecasts`.
    """
    covered = _covered_until(records)
    expected = forecasts.set_index("as_of")["expected_failures_12m"]
    periods: list[tuple[pd.Timestamp, pd.Timestamp]] = []
    before = covered
    while len(periods) < _MOST_YEARS and len(whole := expected.index[expected.index + _YEAR <= before]):
        before = whole[-1]
        periods.append((before, before + _YEAR))
    if not periods and len(expected) and (covered - expected.index[0]).days >= _FEWEST_DAYS:
        periods.append((expected.index[0], covered))
    for start, end in periods:
        share = (end - start) / (start + _YEAR - start)
        seen = _failures_between(records, settings, start, end)
        yield ForecastCheck(name, start, end - _DAY, expected[start] * share, seen, share == 1)


def _covered_until(records: Records) -> pd.Timestamp:
    """Find the first day that the records do not cover. Counts come only when their period has ended."""
    until = pd.Timestamp(records.observed_until)
    ends = records.failure_counts["period_end"]
    return min(until, ends.max() + _DAY) if len(ends) else until


def _failures_between(
    records: Records, settings: ClassConfig, start: pd.Timestamp, end: pd.Timestamp
) -> float:
    """Count the failures that the risk is of, from `start` until before `end`, on the assets of that day."""
    kinds: tuple[str, ...] = FAILED_KINDS
    if settings.policies.hidden:
        kinds = ("found",) if risk_kind(settings) == "hidden" else ("occurred",)

    def counted(log: pd.DataFrame) -> pd.Series:
        return log["kind"].isin(kinds) & log["failed_on"].between(start, end, inclusive="left")

    existed = ~(records.assets["installed_on"] > start).to_numpy()
    log, counts = (
        rows[existed[rows["asset"].to_numpy()]] for rows in (records.failures, records.failure_counts)
    )
    opens, closes = counts["period_start"], counts["period_end"] + _DAY
    inside = (closes.clip(upper=end) - opens.clip(lower=start)) / (closes - opens)
    in_counts = (counts["count"] * inside.clip(lower=0)).sum()
    return float(counted(log).sum() + counted(records.group_failures).sum() + in_counts)
