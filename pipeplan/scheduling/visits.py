"""Do the jobs of one asset on one visit, where their windows meet: the same day, and the same crew."""

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.problem.bookings import UNBOOKED, Bookings
from pipeplan.scheduling.solver.cost_table import CostTable

_VISITS_A_TABLE = 300


def join_visits(bookings: Bookings, visits: list[Ints], windows: Floats, fixed: Bools, place: Ints) -> None:
    """Rebook each visit's jobs together, in the cheapest slot of their windows that has room.

    The other arguments have a row for every job: its first and last day, whether it must stay where it is,
    and its slot and crew. Jobs that take several days are in no visit.
    """
    problem = bookings.problem
    days = problem.workdays.days[: problem.deferred]
    for start in range(0, len(visits), _VISITS_A_TABLE):
        some = visits[start : start + _VISITS_A_TABLE]
        jobs = np.concatenate(some)
        table = CostTable.of(problem, jobs)
        now = table.cap_violation[np.arange(len(jobs)), place[jobs, 0], None]
        suits = (
            (windows[jobs, :1] <= days) & (days <= windows[jobs, 1:]) & (table.cap_violation[:, :-1] <= now)
        )
        costs = np.where(suits, table.cost[:, :-1], np.inf)
        costs[fixed[jobs]] = np.where(np.arange(len(days)) == place[jobs[fixed[jobs]], :1], 0.0, np.inf)
        ends = np.cumsum([len(visit) for visit in some])
        for visit, own in zip(some, np.split(costs, ends[:-1]), strict=True):
            _join(bookings, visit, own, fixed, place)


def _join(bookings: Bookings, jobs: Ints, costs: Floats, fixed: Bools, place: Ints) -> None:
    """Join those of one asset's jobs that have a day in common and fit in it, in the order given."""
    demand = bookings.problem.demand
    chosen: list[int] = []
    total, minutes = np.zeros(costs.shape[1]), int(demand.trip_minutes[jobs[0]])
    for job, own in zip(jobs.tolist(), costs, strict=True):
        if np.isfinite(total + own).any() and minutes + demand.minutes[job] <= demand.day_minutes:
            chosen.append(job)
            total, minutes = total + own, minutes + demand.minutes[job]
    free = [job for job in chosen if not fixed[job]]
    if not free or len({tuple(place[job]) for job in chosen}) < 2:
        return
    crew = next((int(place[job, 1]) for job in chosen if fixed[job]), None)
    for job in free:
        bookings.cancel(job)
    total = total + bookings.entry_costs(free[0])
    for slot in np.argsort(total, kind="stable")[: np.isfinite(total).sum()].tolist():
        if _book_together(bookings, free, slot, crew):
            return
    for job in free:
        bookings.book(job, *place[job].tolist())


def _book_together(bookings: Bookings, jobs: list[int], slot: int, crew: int | None) -> bool:
    """Book the jobs in the slot with one crew, or else none of them."""
    problem, demand = bookings.problem, bookings.problem.demand
    free = bookings.free_minutes[demand.base[jobs[0]]][slot]
    able = np.flatnonzero(free >= demand.minutes[jobs].sum()).tolist()
    usual = bookings.free_crew(jobs[0], slot, slot + 1, int(problem.published_crew[jobs[0]]))
    for each in sorted(able, key=lambda other: (other != usual, free[other])) if crew is None else [crew]:
        for job in jobs:
            if not bookings.affords(job, problem.year[slot]):
                break
            if bookings.clashing_group(job, slot, slot + 1) is not None:
                break
            bookings.book(job, slot, each)
        booked = [job for job in jobs if bookings.slot[job] != UNBOOKED]
        if len(booked) == len(jobs) and free[each] >= 0:
            return True
        for job in booked:
            bookings.cancel(job)
    return False
