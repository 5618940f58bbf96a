"""From due dates to days on which crews can do the work."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from pipeplan.config.calendar import CalendarConfig


@dataclass(frozen=True)
class Schedule:
    rows: pd.DataFrame  # results.SCHEDULE
    cost: float  # of moving and deferring jobs, of trips, and of changing published days
    bound: float  # no calendar that keeps the caps as well costs less
    gap: float  # (cost − bound) / cost
    status: str  # optimal, feasible, or time_limit where the search was cut short
    warnings: tuple[str, ...] = ()


def needs_calendar(calendar: CalendarConfig) -> bool:
    """Whether anything limits the work. If not, only pins move a job from its due date."""
    limits = (calendar.crews, calendar.blackouts, calendar.never_together, calendar.budget_by_year)
    return any(limits) or calendar.crews_without_base is not None or calendar.budget is not None


def horizon_end(calendar: CalendarConfig, as_of: date) -> date:
    """The first day after the calendar."""
    return (pd.Timestamp(as_of) + pd.DateOffset(months=calendar.horizon_months)).date()


def schedule(
    jobs: pd.DataFrame,
    calendar: CalendarConfig,
    as_of: date,
    pins: pd.DataFrame,
    previous: pd.DataFrame,
    assets: pd.DataFrame,
    spent: float = 0.0,
) -> Schedule:
    """Give each job a day and a crew, or defer it.

    `spent` is the cost of the work recorded so far in the calendar year of `as_of`, which the year's
    budget no longer holds. Call this for pins even where `needs_calendar` is false: it then returns
    the pinned jobs alone.
    """
    raise NotImplementedError
