"""Working days and blackouts: the days on which crews work, and those on which some jobs may not."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.calendar import WEEKDAYS, Blackout, CalendarConfig, recurs_yearly
from pipeplan.days import day_number
from pipeplan.errors import ConfigError


def horizon_end(calendar: CalendarConfig, as_of: date) -> date:
    """Return the first day after the calendar's horizon."""
    return (pd.Timestamp(as_of) + pd.DateOffset(months=calendar.horizon_months)).date()


@dataclass(frozen=True)
class Workdays:
    """The working days from the run on. A slot is a position among them.

    Days are numbers, as in `pipeplan.days`.
    """

    today: float
    end: float
    count: int  # of the slots inside the horizon
    days: Floats  # of each slot, and on past the horizon for jobs that finish there

    @classmethod
    def of(cls, calendar: CalendarConfig, as_of: date, longest_job_days: int) -> Workdays:
        today, end = day_number(as_of), day_number(horizon_end(calendar, as_of))
        days = np.arange(today, end + 8 * longest_job_days + 366)
        thursday = WEEKDAYS.index("thu")  # the weekday of day 0
        works = np.isin((days + thursday) % 7, [WEEKDAYS.index(name) for name in calendar.working_days])
        for holiday in calendar.holidays:
            works &= ~_within(days, holiday, holiday)
        works &= ~np.isin(days, _public_holidays(calendar, range(as_of.year, int(year_of(days[-1:])[0]) + 1)))
        count = int(np.count_nonzero(works & (days < end)))
        if not count:
            raise ConfigError("calendar: working_days and holidays leave no working day in the horizon.")
        return cls(today, end, count, days[works])

    def slot_from(self, days: Floats) -> Ints:
        """Find the first slot on or after each day."""
        return np.searchsorted(self.days, days)

    def day_of(self, slots: Ints) -> Floats:
        return self.days[np.minimum(slots, len(self.days) - 1)]


def meets_blackout(blackout: Blackout, first_days: Floats, last_days: Floats) -> Bools:
    """Tell whether each span of days, ends included, has a day in the blackout."""
    origin = first_days.min()
    closed = _within(np.arange(origin, last_days.max() + 1), blackout.first_day, blackout.last_day)
    closed_before = np.concatenate([[0], np.cumsum(closed)])
    return (
        closed_before[(last_days - origin + 1).astype(int)] > closed_before[(first_days - origin).astype(int)]
    )


def year_of(days: Floats) -> Ints:
    return days.astype(np.int64).astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970


def _public_holidays(calendar: CalendarConfig, years: range) -> list[float]:
    if calendar.country is None:
        return []
    import holidays  # slow to load, and needed only here

    return [
        day_number(day) for day in holidays.country_holidays(calendar.country, calendar.subdivision, years)
    ]


def _within(days: Floats, first_day: str, last_day: str) -> Bools:
    if not recurs_yearly(first_day):
        first, last = (day_number(date.fromisoformat(day)) for day in (first_day, last_day))
        return (first <= days) & (days <= last)
    dates = days.astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month_and_day = 100 * (months.astype(int) % 12 + 1) + (dates - months).astype(int) + 1
    first, last = (int(day.replace("-", "")) for day in (first_day, last_day))
    begun, not_over = month_and_day >= first, month_and_day <= last
    return begun & not_over if first <= last else begun | not_over
