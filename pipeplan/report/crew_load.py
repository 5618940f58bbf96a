"""Compare the coming year's work with the crews' hours, by base and month."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeplan.arrays import Floats, Ints
from pipeplan.config.calendar import CalendarConfig, normalised_name
from pipeplan.days import to_days
from pipeplan.db import report_queries
from pipeplan.scheduling.problem.workdays import Workdays, horizon_end

_MOST_BASES = 30


@dataclass(frozen=True)
class BaseLoad:
    """One base's work. The arrays have an entry for each month."""

    name: str | None
    crews: int | None  # None where the config sets no limit
    jobs: Ints
    hours: Floats
    capacity: Floats  # the crews' hours; 0 with no limit
    waiting: int  # the jobs with no day to come: deferred, or overdue and in no calendar


@dataclass(frozen=True)
class CrewLoad:
    months: pd.PeriodIndex
    last_day: date
    bases: list[BaseLoad]  # the busiest, by name
    bases_left_out: int


def crew_load(connection: Connection, calendar: CalendarConfig, as_of: date) -> CrewLoad:
    """Total the jobs of this month and the next eleven, as far as the calendar's horizon reaches."""
    year = calendar.model_copy(update={"horizon_months": min(calendar.horizon_months, 12)})
    end = min(horizon_end(year, as_of), date(as_of.year + 1, as_of.month, 1))
    months = pd.period_range(as_of, end - timedelta(days=1), freq="M")
    edges = to_days(pd.Series([pd.Timestamp(as_of), *months[1:].start_time, pd.Timestamp(end)]))
    work = report_queries.work_by_day(connection, end)
    first_day = to_days(work["scheduled_on"])
    last_day = np.fmax(to_days(work["finishes_on"]), first_day)
    longest = int(np.nanmax(last_day - first_day, initial=0))
    # From far enough back to reach the start of a job that is under way.
    workdays = Workdays.of(year, as_of - timedelta(days=longest), longest)
    edge_slots = workdays.slot_from(edges)
    crews = {normalised_name(name): count for name, count in calendar.crews.items()}

    by_base = work.groupby("base", dropna=False)
    busiest = by_base["jobs"].sum().nlargest(_MOST_BASES).index
    bases = []
    for name, own in by_base:
        if not busiest.isin([name]).any():
            continue
        is_ahead = last_day[own.index] >= edges[0]
        ahead = own[is_ahead]
        month = np.searchsorted(edges[1:], first_day[ahead.index], side="right")
        # A long job's hours are spread evenly over its working days.
        first = workdays.slot_from(first_day[ahead.index])
        length = np.maximum(workdays.slot_from(last_day[ahead.index] + 1) - first, 1)
        share_done = np.clip((edge_slots[:, None] - first) / length, 0, 1)
        count = calendar.crews_without_base if pd.isna(name) else crews.get(normalised_name(name))
        bases.append(
            BaseLoad(
                name=None if pd.isna(name) else name,
                crews=count,
                jobs=np.bincount(month, ahead["jobs"], len(months)).astype(int),
                hours=np.diff(share_done @ ahead["hours"].fillna(0).to_numpy()),
                capacity=np.diff(edge_slots) * calendar.hours_per_day * (count or 0),
                waiting=int(own["jobs"][~is_ahead].sum()),
            )
        )
    return CrewLoad(months, end - timedelta(days=1), bases, by_base.ngroups - len(bases))
