"""List every job within the horizon, and give it a day and a crew: the entry point of the crew calendar."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.arrays import Ints
from pipeplan.config.calendar import CalendarConfig
from pipeplan.days import day_number
from pipeplan.scheduling import explanation, job_rows, later_turns
from pipeplan.scheduling.later_turns import (
    Horizon,
    order_is_current,
    order_stands,
    with_later_turns,
    with_spare_turns,
)
from pipeplan.scheduling.numbering import JobHistory, endings, numbered, with_history
from pipeplan.scheduling.problem.bookings import UNBOOKED, Bookings
from pipeplan.scheduling.problem.commitments import RELEASED, commit, frozen_and_ended, is_frozen, release
from pipeplan.scheduling.problem.definition import SchedulingProblem
from pipeplan.scheduling.problem.jobs import KEY, forget_days_worked, job_warning, tidy_jobs
from pipeplan.scheduling.problem.pins import attach_pins
from pipeplan.scheduling.problem.workdays import Workdays, horizon_end
from pipeplan.scheduling.sequencing import sequence
from pipeplan.scheduling.solver.large_scale import MOST_CELLS, lower_bound, optimise_large_scale
from pipeplan.scheduling.solver.search import Solution, optimise
from pipeplan.scheduling.solver.time_limit import TimeLimit

__all__ = ["Schedule", "horizon_end", "last_day_priced", "needs_calendar", "schedule"]

_PROVISIONAL_SHARE = 0.25  # of later turns among the jobs
_DROPPED = "Published for the frozen weeks, but no longer called for"
_DISPLACED = "Published for the frozen weeks, but moved so that another job meets its deadline"
_CUT_SHORT = "These jobs are booked so early that they would come round still more often than is listed"


@dataclass(frozen=True)
class Schedule:
    """A finished calendar, with its cost, a lower bound on any calendar's cost, and warnings."""

    rows: pd.DataFrame  # results.SCHEDULE: each asset's next job of each action
    cost: float  # of moving and deferring jobs, of trips, and of changing published days
    bound: (
        float  # no calendar with these due dates that keeps deadlines and routine checks as well costs less
    )
    gap: float  # (cost − bound) / cost
    status: str  # optimal, feasible, or time_limit where the search was cut short
    warnings: tuple[str, ...] = ()
    jobs: pd.DataFrame = field(default_factory=pd.DataFrame)  # results.JOBS, with the risk of waiting
    endings: pd.DataFrame = field(default_factory=pd.DataFrame)  # of the jobs that are no longer listed


def needs_calendar(calendar: CalendarConfig) -> bool:
    """Tell whether the config limits the work. If not, only pins and orders move a job from its due date."""
    limits = (calendar.crews, calendar.blackouts, calendar.never_together, calendar.budget_by_year)
    return any(limits) or calendar.crews_without_base is not None or calendar.budget is not None


def last_day_priced(calendar: CalendarConfig, as_of: date) -> date:
    """Return the horizon's end or, under a budget, that of its last year: later jobs do not matter."""
    end = horizon_end(calendar, as_of)
    last_year = date.fromordinal(end.toordinal() - 1).year
    return end if calendar.budget_for(last_year) is None else date(last_year + 1, 1, 1)


def schedule(
    jobs: pd.DataFrame,
    calendar: CalendarConfig,
    as_of: date,
    pins: pd.DataFrame,
    previous: pd.DataFrame,
    assets: pd.DataFrame,
    spent: float = 0.0,
    history: JobHistory | None = None,
) -> Schedule:
    """Turn plan rows into jobs, and give each a day and a crew, or defer it.

    `spent` is the cost of the work recorded so far in the calendar year of `as_of`, which the year's
    budget no longer holds. Where `needs_calendar` is false, `rows` has only the jobs that a pin or an order
    moves, and the others are listed for their due dates.
    """
    history, today = history or JobHistory(), day_number(as_of)
    horizon = Horizon(today, day_number(horizon_end(calendar, as_of)), None)
    planned = tidy_jobs(jobs, previous)
    next_jobs = _with_published_days(numbered(planned, history), history)
    next_jobs["listed_on"] = next_jobs["listed_on"].fillna(today)
    next_jobs, warnings = attach_pins(next_jobs, pins, today, horizon.end)
    if needs_calendar(calendar):
        ended = frozen_and_ended(previous, planned, calendar, today)
        result = _under_limits(next_jobs, history, calendar, as_of, assets, spent, ended)
    else:
        result = _without_limits(with_later_turns(next_jobs, history, horizon), calendar, as_of, assets)
    return replace(
        result, warnings=(*warnings, *result.warnings), endings=endings(next_jobs, result.jobs, history)
    )


def _with_published_days(next_jobs: pd.DataFrame, history: JobHistory) -> pd.DataFrame:
    """Add each job's history. A calendar published without job ids is matched by asset and action."""
    known = with_history(next_jobs, history)
    if history.jobs.empty:
        names = ["published_on", "published_finish", "published_crew", "published_status"]
        known[names] = next_jobs[names].mask(next_jobs.duplicated(KEY), axis=0)
    return forget_days_worked(known)


def _without_limits(
    jobs: pd.DataFrame, calendar: CalendarConfig, as_of: date, assets: pd.DataFrame
) -> Schedule:
    """List the jobs for their due dates, but for those that a pin or an order fixes."""
    today, end = day_number(as_of), day_number(horizon_end(calendar, as_of))
    is_pinned = jobs["pinned_on"].notna().to_numpy()
    is_issued = order_stands(jobs) & jobs["due_on"].notna().to_numpy() & ~is_pinned
    jobs = jobs.assign(is_issued=is_issued)[is_pinned | is_issued | (jobs["due_on"] < end)]
    rows, cost = job_rows.as_due(jobs), 0.0
    warnings: list[str] = []
    if is_pinned.any():
        pinned = jobs[jobs["pinned_on"].notna()]
        own = pinned.reset_index(drop=True).assign(is_listed=True, is_issued=False)
        bookings = Bookings(SchedulingProblem.of(own, calendar, as_of, assets, 0.0))
        booked = explanation.schedule_rows(own, bookings, commit(own, calendar, bookings)[0])
        warnings += explanation.warnings(own, booked, bookings, calendar, as_of.year)
        rows = pd.concat([rows.drop(pinned.index), booked.set_axis(pinned.index)]).sort_index()
        cost = float(booked["moving_cost"].sum()) + bookings.problem.trip_cost * bookings.trip_count
    rows, broken = job_rows.with_broken_orders(rows, jobs, today)
    moves = rows["status"].isin(["pinned"]) | (jobs["is_issued"] & (jobs["issued_on"] != jobs["due_on"]))
    next_rows, listed = job_rows.results(jobs, rows, calendar, today, moves.to_numpy())
    return Schedule(next_rows, cost, cost, 0.0, "optimal", (*warnings, *broken), listed)


def _under_limits(
    next_jobs: pd.DataFrame,
    history: JobHistory,
    calendar: CalendarConfig,
    as_of: date,
    assets: pd.DataFrame,
    spent: float,
    frozen_but_ended: pd.DataFrame,
) -> Schedule:
    """Book the commitments, solve for the other jobs, and then make each asset's jobs follow each other."""
    time_limit, today = TimeLimit(calendar.time_limit_seconds), day_number(as_of)
    jobs, after = _jobs_to_book(next_jobs, history, calendar, as_of)
    unlisted = next_jobs[~next_jobs["job_id"].isin(jobs["job_id"][jobs["is_listed"]])]
    lost = unlisted[is_frozen(unlisted, calendar, today)]
    warnings = [
        *job_warning(lost[lost["due_on"].notna()], RELEASED),
        *job_warning(pd.concat([lost[lost["due_on"].isna()][KEY], frozen_but_ended]), _DROPPED),
    ]
    problem = SchedulingProblem.of(jobs, calendar, as_of, assets, spent)
    fixed = Bookings(problem)
    commitments, released = commit(jobs, calendar, fixed)
    is_committed = jobs.index.isin([commitment.job for commitment in commitments])
    jobs["superseded_on"] = jobs["superseded_on"].mask(is_committed)
    jobs["is_listed"] &= is_committed | (jobs["due_on"] < problem.workdays.end) | (jobs["turn"] == 1)
    free = np.flatnonzero(jobs["is_listed"] & ~is_committed & jobs["superseded_on"].isna())
    reserve = later_turns.reserve_after_horizon(after, jobs.iloc[free], fixed)
    fixed.money -= reserve

    provisional = bool((jobs["turn"].iloc[free] > 1).mean() > _PROVISIONAL_SHARE)
    solution = _solve(fixed, free, time_limit, provisional)
    bookings = solution.bookings
    final = sequence(jobs, bookings, commitments, time_limit)
    jobs, free = final.jobs, np.flatnonzero(bookings.slot != UNBOOKED)
    bound = solution.bound
    if provisional or final.has_new_dates or final.released or final.displaced:
        for commitment in (*final.released, *final.displaced):
            release(fixed, commitment)
        bound = lower_bound(fixed, free, solution.duals, bookings, time_limit)

    rows = explanation.schedule_rows(jobs, bookings, final.commitments)
    warnings += [*released, *explanation.warnings(jobs, rows, bookings, calendar, as_of.year)]
    warnings += job_warning(
        jobs.iloc[[each.job for each in final.displaced if each.status == "frozen"]], _DISPLACED
    )
    warnings += job_warning(jobs.iloc[final.cut_short], _CUT_SHORT)
    if rows["constraint_name"].isin(["budget"]).any():
        warnings += later_turns.reserve_warnings(reserve, as_of.year)
    if time_limit.cut_short:
        warnings.append("The search for a cheaper calendar stopped at calendar.time_limit_seconds.")
    committed_cost = float(rows["moving_cost"][[commitment.job for commitment in final.commitments]].sum())
    penalties = float(problem.routine.cost(free, problem.start_day(free, bookings.slot[free])).sum())
    free_cost = max(bookings.totals(free)[1] - penalties, 0.0)
    # Rounding can put a bound a hair above the cost that attains it.
    cost, bound = (
        committed_cost + free_cost,
        committed_cost + float(np.clip(bound - penalties, 0.0, free_cost)),
    )
    gap = (cost - bound) / cost if cost > 0 else 0.0
    status = "time_limit" if time_limit.cut_short else "optimal" if gap < 1e-6 else "feasible"

    jobs, rows = jobs[jobs["is_listed"]].assign(next_due_on=np.nan), rows[jobs["is_listed"]]
    rows, broken = job_rows.with_broken_orders(rows, jobs, today)
    next_rows, listed = job_rows.results(jobs, rows, calendar, today, np.ones(len(jobs), dtype=bool))
    return Schedule(next_rows, cost, bound, gap, status, (*warnings, *broken), listed)


def _jobs_to_book(
    next_jobs: pd.DataFrame, history: JobHistory, calendar: CalendarConfig, as_of: date
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """List the turns of the series that the calendar holds, and those that a budget must hold after it."""
    workdays = Workdays.of(calendar, as_of, 1)
    today, end = workdays.today, workdays.end
    priced = Horizon(today, day_number(last_day_priced(calendar, as_of)), workdays, calendar.recording_days)
    turns = with_later_turns(next_jobs, history, priced)
    dated, held = turns["due_on"].notna(), turns["held_until"] > turns["published_on"]
    turns["is_issued"] = order_is_current(turns, priced) & dated
    # A day in the frozen weeks is a promise, however far the due date has since receded.
    promised = is_frozen(turns, calendar, today) & dated & ~held
    turns["is_listed"] = turns["pinned_on"].notna() | turns["is_issued"] | promised | (turns["due_on"] < end)
    last_listed = (turns["turn"] * turns["is_listed"]).groupby(turns["series"]).transform("max")
    jobs = turns[turns["turn"] <= last_listed]
    jobs = jobs.assign(series=pd.factorize(jobs["series"])[0]).reset_index(drop=True)
    jobs = with_spare_turns(jobs, history, Horizon(today, end, workdays))
    for name in ("is_listed", "is_issued"):
        jobs[name] &= jobs["due_on"].notna() | (jobs["turn"] == 1)
    return jobs, turns[~turns["is_listed"] & dated & turns["superseded_on"].isna()]


def _solve(fixed: Bookings, free: Ints, time_limit: TimeLimit, provisional: bool) -> Solution:
    if not free.size:
        return Solution(fixed.copy(), fixed.totals(free)[1])
    if free.size * fixed.problem.deferred > MOST_CELLS:
        return optimise_large_scale(fixed, free, time_limit)
    return optimise(fixed, free, time_limit, provisional)
