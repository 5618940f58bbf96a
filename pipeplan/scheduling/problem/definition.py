"""The scheduling problem as arrays: what each job needs, where it may go, and what that costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.calendar import CalendarConfig, normalised_name
from pipeplan.results import DATE_MOVES
from pipeplan.scheduling.problem.cost_curves import CostCurves
from pipeplan.scheduling.problem.exclusive_groups import ExclusiveGroups
from pipeplan.scheduling.problem.jobs import is_routine, job_hours, matches_filter
from pipeplan.scheduling.problem.routine import RoutineChecks, penalty_per_unit
from pipeplan.scheduling.problem.workdays import Workdays, meets_blackout, year_of

# A deferred job is priced as though it were done this long after the horizon.
DEFERRAL_DAYS = 90
# Missing a cap that could still be met weighs as much as this many further days past one.
_MISSED_CAP_DAYS = 365
# Changing a published day costs this share of the job's cost, or else of a failure's value.
_CHANGE_SHARE_OF_JOB = 0.01
_CHANGE_SHARE_OF_FAILURE = 0.001
_LONGEST_JOB_DAYS = 3000
_CHUNK_CELLS = 200_000
MONEY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class CrewDemand:
    """The crew time that each of n jobs needs, and the crews that each base has.

    A job that fits in a day shares its crew's day with others. A longer one takes whole days, and shares
    no trip. A base without a limit has one crew here, of which its jobs take no time.
    """

    base: Ints
    minutes: Ints  # on each of its days
    days: Ints
    route: Ints  # -1 where it shares no trip; a route served from two bases counts as two
    trip_minutes: Ints
    crews: Ints  # of each base
    limited: Bools  # of each base
    day_minutes: int

    @classmethod
    def of(cls, jobs: pd.DataFrame, calendar: CalendarConfig) -> CrewDemand:
        base, names = pd.factorize(jobs["base"], use_na_sentinel=False)
        stated = {normalised_name(name): count for name, count in calendar.crews.items()}
        counts = [
            calendar.crews_without_base if pd.isna(name) else stated.get(normalised_name(name))
            for name in names
        ]
        limited = np.array([count is not None for count in counts], dtype=bool)
        crews = np.array([1 if count is None else count for count in counts], dtype=int)

        minutes = np.maximum(_minutes(job_hours(jobs, calendar)), 1)
        day_minutes = int(60 * calendar.hours_per_day + 1e-6)
        travels = jobs["route"].notna().to_numpy() & bool(calendar.trip_cost or calendar.trip_hours)
        trip_minutes = travels * _minutes(np.asarray(calendar.trip_hours))
        days = np.minimum(-(-minutes // (day_minutes - trip_minutes)), _LONGEST_JOB_DAYS)

        shares = travels & (days == 1)
        route = np.full(len(jobs), -1)
        route[shares] = pd.factorize(pd.factorize(jobs["route"])[0][shares] * len(names) + base[shares])[0]
        minutes = np.where(days > 1, day_minutes, minutes) * limited[base]
        return cls(
            base, minutes, days, route, trip_minutes * (shares & limited[base]), crews, limited, day_minutes
        )


@dataclass(frozen=True)
class SchedulingProblem:
    """An assignment of jobs to slots, under limits on crews, budgets and exclusive groups.

    Each job starts in one slot of `workdays`, or takes the slot `deferred`. The objective is lexicographic:
    the least `cap_violation` first, and then the least `cost` with that of the trips. Job arrays are (n,).
    """

    workdays: Workdays
    demand: CrewDemand
    curves: CostCurves
    exclusive_groups: ExclusiveGroups
    job_cost: Floats  # what it takes from its year's budget
    routine: RoutineChecks
    held_until: Floats
    not_before: Floats  # the turn before it is not over, or the visit would not count for its duty
    deadline: Floats
    kind: Ints  # a row of `blackout`
    blackout: Ints  # (kinds, slots): the blackout that a start in this slot would meet, or -1
    year: Ints  # of each slot: a position in `budget`
    budget: Floats  # from the year of the run on; inf for none
    trip_cost: float
    published_slot: Ints  # -1 where the job has no day that is worth keeping
    published_crew: Ints
    change_cost: Floats

    @classmethod
    def of(
        cls, jobs: pd.DataFrame, calendar: CalendarConfig, as_of: date, assets: pd.DataFrame, spent: float
    ) -> SchedulingProblem:
        demand = CrewDemand.of(jobs, calendar)
        workdays = Workdays.of(calendar, as_of, int(demand.days.max(initial=1)))
        year = year_of(workdays.days[: workdays.count]) - as_of.year
        budgets = [calendar.budget_for(as_of.year + later) for later in range(year[-1] + 1)]
        budget = np.array([np.inf if amount is None else amount for amount in budgets], dtype=float)
        budget[0] -= spent
        job_cost = np.fmax(jobs["job_cost"].to_numpy(), 0.0)
        kind, blackout = _blackouts(jobs, demand.days, calendar, workdays)
        problem = cls(
            workdays,
            demand,
            CostCurves.of(jobs, workdays.today, calendar.failure_value),
            ExclusiveGroups.of(jobs, calendar, assets),
            job_cost,
            RoutineChecks(np.zeros(len(jobs)), np.full(len(jobs), np.inf), jobs["repeat_days"].to_numpy()),
            not_before=jobs["not_before"].fillna(-np.inf).to_numpy(copy=True),
            held_until=jobs["held_until"].fillna(-np.inf).to_numpy(),
            deadline=jobs["deadline_on"].fillna(np.inf).to_numpy(copy=True),
            kind=kind,
            blackout=blackout,
            year=year,
            budget=budget,
            trip_cost=calendar.trip_cost,
            published_slot=np.full(len(jobs), -1),
            published_crew=jobs["published_crew"].fillna(0).to_numpy(dtype=int) - 1,
            change_cost=np.where(
                job_cost > 0,
                _CHANGE_SHARE_OF_JOB * job_cost,
                _CHANGE_SHARE_OF_FAILURE * calendar.failure_value,
            ),
        )
        _protect_routine_checks(jobs, problem)
        # Moving a job that others follow or share a visit with moves them too, so no move in its window pays.
        edge_cost = np.fmax(problem.curves.early_cost, problem.curves.late_cost) + calendar.trip_cost
        return replace(
            problem,
            published_slot=_slots_worth_keeping(jobs, problem),
            change_cost=problem.change_cost + np.where(_moves_others(jobs), edge_cost, 0.0),
        )

    def redate(self, jobs: Ints, due: Floats, latest: Floats, deadline: Floats, not_before: Floats) -> None:
        """Give later turns new dates, in place."""
        self.curves.best_day[jobs], self.curves.counted_from[jobs] = due, np.maximum(due, self.workdays.today)
        self.deadline[jobs], self.not_before[jobs] = np.nan_to_num(deadline, nan=np.inf), not_before
        self.set_routine_windows(jobs, latest)

    def set_routine_windows(self, jobs: Ints, latest: Floats) -> None:
        """Set the last day on which each routine check is in time: its window's, or the next open one."""
        latest, jobs = latest[self.routine.penalty[jobs] > 0], jobs[self.routine.penalty[jobs] > 0]
        wanted = np.maximum(self.curves.counted_from[jobs], self.held_until[jobs])
        slot = np.minimum(self.workdays.slot_from(wanted), self.deferred - 1)
        first_open = np.maximum(self.workdays.day_of(self._next_open_slot[self.kind[jobs], slot]), wanted)
        catching_up = (latest < self.workdays.today) * self.routine.repeat_days[jobs] / 2
        self.routine.last_day[jobs] = np.maximum(latest, first_open + catching_up)

    @cached_property
    def _next_open_slot(self) -> Ints:
        """For each kind and slot, the first slot from there on that no blackout closes."""
        slots = np.where(self.blackout < 0, np.arange(self.deferred), self.deferred)
        return np.minimum.accumulate(slots[:, ::-1], axis=1)[:, ::-1]

    def __len__(self) -> int:
        return len(self.job_cost)

    @property
    def deferred(self) -> int:
        """The slot that stands for deferral. It follows the horizon's slots, so it is also their number."""
        return self.workdays.count

    def chunks(self, jobs: Ints) -> Iterator[Ints]:
        """Split `jobs` into chunks small enough for a table of all their slots."""
        size = _CHUNK_CELLS // self.deferred
        return (jobs[start : start + size] for start in range(0, len(jobs), size))

    # In what follows `jobs` and `slots` broadcast together.

    def start_day(self, jobs: Ints, slots: Ints) -> Floats:
        assumed = np.maximum(self.workdays.end, self.held_until[jobs]) + DEFERRAL_DAYS
        return np.where(slots == self.deferred, assumed, self.workdays.day_of(slots))

    def finish_day(self, jobs: Ints, slots: Ints) -> Floats:
        return self.workdays.day_of(slots + self.demand.days[jobs] - 1)

    def allows(self, jobs: Ints, slots: Ints) -> Bools:
        """Tell whether holds and blackouts let each job start in each slot. Deferral is always allowed."""
        inside = np.minimum(slots, self.deferred - 1)
        is_open = (self.blackout[self.kind[jobs], inside] < 0) & (
            self.workdays.days[inside] >= np.maximum(self.held_until[jobs], self.not_before[jobs])
        )
        return is_open | (slots == self.deferred)

    def cost(self, jobs: Ints, slots: Ints) -> Floats:
        """Compute each job's cost in each slot. Trips in the horizon are left out, as jobs share them."""
        changed = (self.published_slot[jobs] >= 0) & (slots != self.published_slot[jobs])
        later_trip = (slots == self.deferred) & (self.demand.route[jobs] >= 0)
        days = self.start_day(jobs, slots)
        moving = self.curves.moving_cost(jobs, days)
        if self.routine.penalty[jobs].any():
            moving = moving + self.routine.cost(jobs, days)
        return moving + changed * self.change_cost[jobs] + later_trip * self.trip_cost

    def cap_violation(self, jobs: Ints, slots: Ints) -> Floats:
        """Count the days past each job's cap from the run on, plus a penalty for missing a cap ahead."""
        deadline, today = self.deadline[jobs], self.workdays.today
        finish = np.maximum(self.finish_day(jobs, slots), self.start_day(jobs, slots))
        # A cap after the horizon is for a later night to meet.
        finish = np.where((slots == self.deferred) & (deadline >= self.workdays.end), -np.inf, finish)
        late = np.maximum(finish - np.maximum(deadline, today), 0.0)
        return late + _MISSED_CAP_DAYS * ((late > 0) & (deadline >= today))


def _minutes(hours: Floats) -> Ints:
    return np.ceil(np.minimum(hours, 1e6) * 60 - 1e-6).astype(int)


def _blackouts(
    jobs: pd.DataFrame, days: Ints, calendar: CalendarConfig, workdays: Workdays
) -> tuple[Ints, Ints]:
    """Build the `kind` and `blackout` arrays. Jobs of one class, action and length are of one kind."""
    traits = jobs[["asset_class", "action"]].assign(days=days)
    kind = traits.groupby(list(traits), sort=False, dropna=False).ngroup().to_numpy()
    kinds = traits.drop_duplicates()
    slots = np.arange(workdays.count)
    last_days = workdays.day_of(slots + kinds["days"].to_numpy()[:, None] - 1)
    blackout = np.full(last_days.shape, -1)
    for number, period in enumerate(calendar.blackouts if len(jobs) else ()):
        blackout[
            matches_filter(kinds, period)[:, None] & meets_blackout(period, workdays.days[slots], last_days)
        ] = number
    return kind, blackout


def _protect_routine_checks(jobs: pd.DataFrame, problem: SchedulingProblem) -> None:
    """Set each routine check's penalty, from what other jobs would gain by its crew's time and its money."""
    routine, dated = is_routine(jobs), jobs["due_on"].notna().to_numpy()
    if not routine.any():
        return
    demand, everyone, penalty = problem.demand, np.arange(len(jobs)), problem.routine.penalty
    deferral_cost = np.nan_to_num(problem.cost(everyone, np.array(problem.deferred)))
    minutes = (demand.minutes * demand.days).astype(float)
    resources = [
        (minutes * (demand.base == base), demand.crews[base] * demand.day_minutes * problem.deferred)
        for base in np.flatnonzero(demand.limited)
    ]
    if np.isfinite(problem.budget).any():
        resources.append((problem.job_cost, problem.budget.min()))
    for use, capacity in resources:
        penalty += routine * use * penalty_per_unit(use * dated, deferral_cost, routine, capacity)
    problem.set_routine_windows(everyone, jobs["latest_on"].to_numpy())


def _moves_others(jobs: pd.DataFrame) -> Bools:
    """Mark the published jobs that have other turns in the horizon, or share their asset's visit."""
    published = jobs[jobs["published_on"].notna()]
    shares_a_visit = published.duplicated(["asset_id", "published_on"], keep=False)
    recurs = published.duplicated(["asset_id", "action"], keep=False) & published["job_key"].isna()
    return jobs.index.isin(published.index[shares_a_visit | recurs])


def _slots_worth_keeping(jobs: pd.DataFrame, problem: SchedulingProblem) -> Ints:
    """Find each job's published slot; -1 if it is closed, or outside the window of a new due date."""
    day = jobs["published_on"].to_numpy()
    slot = np.minimum(problem.workdays.slot_from(day), problem.deferred - 1)
    due_date_moved = jobs["change"].isin(DATE_MOVES) & jobs["job_key"].isna()
    if "published_due" in jobs:
        due_date_moved |= (jobs["published_due"] - jobs["due_on"]).abs() > 0
    left_behind = due_date_moved & ((day < jobs["earliest_on"]) | (day > jobs["latest_on"]))
    kept = (problem.workdays.days[slot] == day) & problem.allows(np.arange(len(jobs)), slot)
    return np.where(kept & ~left_behind.to_numpy(dtype=bool), slot, -1)
