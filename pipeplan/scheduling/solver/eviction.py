"""Make room for a job that would miss its deadline or its routine window, by moving less urgent jobs."""

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.solver.construction import book_in_order
from pipeplan.scheduling.solver.cost_table import CostTable

_SLOTS_TRIED = 8


def priorities(bookings: Bookings, jobs: Ints) -> Ints:
    """Rank jobs: 3 with a deadline ahead in the horizon, 2 with one passed, 1 if routine, and else 0."""
    problem = bookings.problem
    deadline, workdays = problem.deadline[jobs], problem.workdays
    return np.select(
        [deadline < workdays.today, deadline < workdays.end, problem.routine.penalty[jobs] > 0], [2, 3, 1]
    )


def make_room(bookings: Bookings, job: int, movable: Bools, among_deadlines: bool = False) -> Ints:
    """Move a booked job to a better slot at the expense of `movable` jobs of lower priority.

    With `among_deadlines`, jobs with a later deadline give way too.
    Return the jobs that had to be booked elsewhere. Nothing changes unless the calendar as a whole gains.
    """
    problem, own = bookings.problem, np.array([job])
    others = np.flatnonzero(movable & (bookings.slot >= 0) & (bookings.slot < problem.deferred))
    rank = priorities(bookings, others)
    yields = rank < priorities(bookings, own)[0]
    if among_deadlines:
        yields |= (problem.deadline[others] > problem.deadline[job]) & (
            problem.deadline[job] >= problem.workdays.today
        )
    others, rank = others[yields], rank[yields]
    if not others.size:
        return others
    demand, members = problem.demand, problem.exclusive_groups.members
    in_its_way = (demand.base[others] == demand.base[job]) & demand.limited[demand.base[job]]
    if problem.exclusive_groups.of_job(job).size:
        in_its_way |= members[others] @ members[[job]].toarray()[0] > 0
    loss = problem.cost(others, np.array(problem.deferred)) - problem.cost(others, bookings.slot[others])
    starts, stops = bookings.slot[others], bookings.slot[others] + demand.days[others]

    table, tried = CostTable.of(problem, own), 0
    violation = problem.cap_violation(own, np.arange(problem.deferred + 1))
    # A job that is past its deadline takes another's place only to be less so.
    costs = np.where(
        (violation >= violation[bookings.slot[job]]) & (violation > 0), np.inf, table.weighted[0]
    )
    now = table.weighted[0, bookings.slot[job]]
    for slot in np.argsort(costs[:-1], kind="stable").tolist():
        if not costs[slot] < now or tried == _SLOTS_TRIED:
            break
        rivals = in_its_way & (starts < slot + demand.days[job]) & (stops > slot)
        payers = (problem.year[starts] == problem.year[slot]) & (problem.job_cost[others] > 0)
        payers &= not bookings.affords(job, problem.year[slot])
        if rivals.any() or payers.any():
            tried += 1
            queues = (_least_loss_first(others, chosen, rank, loss) for chosen in (rivals, payers & ~rivals))
            if (moved := _take_slot(bookings, job, slot, *queues)) is not None:
                return moved
    return others[:0]


def _least_loss_first(jobs: Ints, chosen: Bools, rank: Ints, loss: Floats) -> list[int]:
    return jobs[chosen][np.lexsort((loss[chosen], rank[chosen]))].tolist()


def _take_slot(bookings: Bookings, job: int, slot: int, rivals: list[int], payers: list[int]) -> Ints | None:
    """Cancel others until the job fits in the slot, and book them again. Undo all if nothing is gained."""
    problem, places = bookings.problem, {}
    trips = bookings.trip_count

    def cancel(other: int) -> None:
        places[other] = int(bookings.slot[other]), int(bookings.crew[other])
        bookings.cancel(other)

    cancel(job)
    for other in payers:
        if bookings.affords(job, problem.year[slot]):
            break
        cancel(other)
    for other in rivals:
        if bookings.book_if_free(job, slot):
            break
        cancel(other)
    if bookings.slot[job] == slot or bookings.book_if_free(job, slot):
        waiting = [other for other in reversed(places) if other != job]
        moved = np.array(
            [other for other in waiting if not bookings.book_if_free(other, *places[other])], dtype=int
        )
        book_in_order(bookings, moved)
        jobs, before = np.array(list(places)), np.array([place[0] for place in places.values()])
        old = (
            problem.cap_violation(jobs, before).sum(),
            problem.cost(jobs, before).sum() + problem.trip_cost * trips,
        )
        if bookings.totals(jobs) < old:
            return moved
        for other in places:
            bookings.cancel(other)
    for other, place in places.items():
        bookings.book(other, *place)
    return None
