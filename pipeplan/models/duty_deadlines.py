"""Deadlines of legal duties: "N times each calendar year, at intervals not exceeding M months".

Days are whole day numbers since 1970-01-01, as floats. Months are calendar months, and half a month is 15
days. Every function works on arrays of shape (n,), and none depends on the day on which it is called.
"""

from dataclasses import dataclass, fields

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints

_YEAR_DAYS = 365.2425
_HALF_MONTH_DAYS = 15
# A visit is not put off into a new year that leaves it fewer days than this: they may all be days off.
_FEWEST_NEW_YEAR_DAYS = 5


@dataclass(frozen=True)
class DutyRule:
    """The limits of a duty for each of n assets. NaN is no such limit, and all that are given must hold."""

    times_per_year: Floats
    every_years: Floats  # a visit by 31 December, so many years after the last visit's year
    within_months: Floats
    within_days: Floats
    margin_days: Floats  # a visit is planned at least this long before its deadline, where there is room

    def take(self, index: Ints | Bools) -> DutyRule:
        return DutyRule(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def period_days(self) -> Floats:
        """The mean time between the visits that `next_visit` plans."""
        return np.maximum(np.fmin(self.calendar_period_days, self.rolling_days - self.margin_days), 1)

    @property
    def calendar_period_days(self) -> Floats:
        return _YEAR_DAYS * np.fmin(1 / self.times_per_year, self.every_years)

    @property
    def rolling_days(self) -> Floats:
        return np.fmin(self.within_months * _YEAR_DAYS / 12, self.within_days)

    def rolling_limit(self, last_day: Floats) -> Floats:
        """Find the last day that the limit between visits allows; NaN where the rule has none."""
        return np.fmin(add_months(last_day, self.within_months), last_day + self.within_days)


@dataclass(frozen=True)
class LastVisit:
    """All that a rule needs to know of the visits so far. NaN where there has been none."""

    day: Floats
    owed: Floats  # the further visits that the calendar year of `day` needs

    def take(self, index: Ints | Bools) -> LastVisit:
        return LastVisit(self.day[index], self.owed[index])

    def then(self, rule: DutyRule, day: Floats) -> LastVisit:
        """Add a later visit. A second one on the same day does not count."""
        owed = np.where(year_of(day) == year_of(self.day), self.owed, rule.times_per_year)
        return LastVisit(day, np.fmax(owed - (day != self.day), 0))


@dataclass(frozen=True)
class NextVisit:
    """The days of the next visit: earliest <= due <= deadline. NaN where there has been no visit."""

    earliest: Floats  # a visit before this day would not count toward the year that needs it
    due: Floats  # keeps the rule's rhythm and its margin
    deadline: Floats


def next_visit(rule: DutyRule, last: LastVisit) -> NextVisit:
    """Find the deadline, the first useful day and the best day of the visit that follows `last`."""
    year, is_yearly = year_of(last.day), np.isfinite(rule.times_per_year)
    # A year with fewer days left than visits owed is lost, and the next one is what can still be met.
    this_year = (last.owed > 0) & (last.owed <= year_end(year) - last.day)
    needy_year = year + np.where(this_year, 0, np.where(is_yearly, 1, rule.every_years))
    needed = np.where(this_year, last.owed, np.where(is_yearly, rule.times_per_year, 1))
    opens, closes = year_end(needy_year - 1) + 1, year_end(needy_year)
    deadline = np.fmin(rule.rolling_limit(last.day), closes - (needed - 1))

    counts = this_year | (deadline >= opens + _FEWEST_NEW_YEAR_DAYS - 1)
    earliest = np.fmax(last.day + 1, np.where(counts, opens, np.nan))
    # The anniversary keeps a fleet's visits spread over the year; deadlines would gather them in December.
    months = 12 * np.fmin(1 / rule.times_per_year, rule.every_years)
    in_rhythm = np.where(
        months % 1 == 0, add_months(last.day, months), last.day + np.floor(rule.calendar_period_days)
    )
    evenly = last.day + np.floor((closes - rule.margin_days - last.day) / needed)
    due = np.fmin(deadline - rule.margin_days, np.where(counts, np.fmin(in_rhythm, evenly), np.nan))
    return NextVisit(earliest, np.maximum(due, earliest), deadline)


def add_months(days: Floats, months: Floats | float) -> Floats:
    """Add calendar months, whole or half. A day that the later month lacks becomes its last."""
    known = np.isfinite(days + months)
    start = np.where(known, days, 0).astype(np.int64).astype("datetime64[D]")
    whole, part = np.divmod(np.where(known, months, 0), 1)
    month = start.astype("datetime64[M]")
    later = month + whole.astype(np.int64)
    day = np.minimum(later.astype("datetime64[D]") + (start - month), (later + 1).astype("datetime64[D]") - 1)
    return np.where(known, day.astype(np.int64) + _HALF_MONTH_DAYS * (part > 0), np.nan)


def year_of(days: Floats) -> Floats:
    """Find each day's calendar year; NaN for no day."""
    known = np.isfinite(days)
    dates = np.where(known, days, 0).astype(np.int64).astype("datetime64[D]")
    return np.where(known, dates.astype("datetime64[Y]").astype(np.int64) + 1970, np.nan)


def year_end(years: Floats) -> Floats:
    """Find 31 December of each year; NaN for no year."""
    known = np.isfinite(years)
    following = (np.where(known, years, 1970) - 1969).astype(np.int64).astype("datetime64[Y]")
    return np.where(known, following.astype("datetime64[D]").astype(np.int64) - 1, np.nan)
