"""First calendars, each made by booking one job after another."""

from collections.abc import Callable

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.bookings import UNBOOKED, Bookings
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.problem import Problem
from pipeplan.scheduling.relaxation import Relaxed

_URGENCY_DAYS = 30
_NEARBY_SLOTS = 4


def by_urgency(problem: Problem, jobs: Ints) -> Ints:
    """Caps that can be met, the nearest first; caps that have passed; then by what waiting costs."""
    demand, curves, workdays = problem.demand, problem.curves, problem.workdays
    waiting_cost = curves.moving_cost(jobs, curves.counted_from[jobs] + _URGENCY_DAYS)
    # Each job is weighed against its share of the crews and of the money, by how scarce each is.
    crew_days = demand.minutes[jobs] * demand.days[jobs] / demand.day_minutes
    base_days = np.maximum(demand.crews * workdays.count, 1)
    wanted = np.bincount(demand.base[jobs], crew_days, minlength=len(base_days)) / base_days
    money = max(problem.budget.sum(), 1.0)
    burden = crew_days * (wanted / base_days)[demand.base[jobs]]
    burden += problem.price[jobs] * problem.price[jobs].sum() / money**2
    deadline = np.where(problem.deadline[jobs] < workdays.end, problem.deadline[jobs], np.inf)
    deadline = np.where(deadline < workdays.today, workdays.end, deadline)
    return jobs[np.lexsort((-waiting_cost / (burden + 1e-12), deadline))]


def book_in_order(
    bookings: Bookings, jobs: Ints, costs_of: Callable[[Options], Floats] | None = None
) -> None:
    """Each job in its cheapest free slot. Memory does not grow with the number of jobs."""
    for chunk in bookings.problem.chunks(jobs):
        options = Options.of(bookings.problem, chunk)
        costs = options.weighted if costs_of is None else costs_of(options)
        for job, row in zip(chunk.tolist(), costs, strict=True):
            bookings.book_cheapest(job, row)


def greedy(fixed: Bookings, jobs: Ints) -> Bookings:
    bookings = fixed.copy()
    book_in_order(bookings, by_urgency(fixed.problem, jobs))
    return bookings


def as_published(fixed: Bookings, jobs: Ints) -> Bookings:
    """Every job on its published day if that is still free, and the others around them."""
    bookings, problem = fixed.copy(), fixed.problem
    jobs = by_urgency(problem, jobs)
    for job in jobs[problem.published_slot[jobs] >= 0].tolist():
        bookings.book_if_free(job, int(problem.published_slot[job]))
    book_in_order(bookings, jobs[bookings.slot[jobs] == UNBOOKED])
    return bookings


def rounded(
    fixed: Bookings, options: Options, relaxed: Relaxed, charged: Floats, *, caps_first: bool
) -> Bookings:
    """Each job where the relaxation put most of it, or else in the free slot that its prices favour.

    Large jobs go first, since small ones can fill what is left.
    """
    bookings, problem, jobs = fixed.copy(), fixed.problem, options.jobs
    demand, target = problem.demand, relaxed.shares.argmax(axis=1)
    together = np.bincount(relaxed.party, demand.minutes[jobs]).astype(int)[relaxed.party]
    capped = np.bincount(relaxed.party, options.breach.any(axis=1))[relaxed.party] > 0
    long = demand.days[jobs] > 1
    rank = np.where(capped, 0, 2) + ~long if caps_first else np.where(long, 0, 2) + ~capped
    # The few jobs that a spent budget splits between years must not take money from the whole ones.
    price_of_money = np.append(relaxed.prices.money[problem.year], 0.0)
    split = ((relaxed.shares > 0) & (price_of_money != price_of_money[target][:, None])).any(axis=1)
    size = together + demand.trip_minutes[jobs]
    order = np.lexsort((-demand.minutes[jobs], relaxed.party, target, -size, rank, split & ~capped))
    costs = charged + options.breach_weight * options.breach
    for row in order.tolist():
        job = int(jobs[row])
        if not bookings.book_if_free(job, int(target[row]), None, int(together[row] - demand.minutes[job])):
            bookings.book_cheapest(job, costs[row])
    return bookings


def in_the_way(bookings: Bookings, options: Options, row: int, count: int) -> tuple[Ints, Bools]:
    """The row of a job that misses its cap and those of its nearest rivals, with slots to try for each."""
    problem, jobs = bookings.problem, options.jobs
    demand, members, slots = problem.demand, problem.exclusions.members, bookings.slot[options.jobs]
    job, wanted = jobs[row], int(options.weighted[row].argmin())
    competes = (demand.base[jobs] == demand.base[job]) | (members[jobs] @ members[[job]].toarray()[0] > 0)
    distance = np.maximum(slots - wanted - demand.days[job] + 1, wanted - slots - demand.days[jobs] + 1)
    distance = np.where(competes & (slots != problem.deferred), np.maximum(distance, 0), np.inf)
    year = np.append(problem.year, -1)
    if wanted != problem.deferred and not bookings.affords(job, year[wanted]):
        dearest = np.where(
            (year[slots] == year[wanted]) & (options.breach[:, -1] == 0), problem.price[jobs], 0.0
        )
        distance[np.argsort(-dearest, kind="stable")[: count // 3]] = -1
    distance[row] = -2
    rows = np.argsort(distance, kind="stable")[:count]

    allowed = np.abs(np.arange(problem.deferred + 1) - wanted) <= _NEARBY_SLOTS
    allowed = np.tile(allowed, (len(rows), 1))
    for position, rival in enumerate(rows.tolist()):
        costs = options.weighted[rival, :-1] + bookings.entry_costs(int(jobs[rival]))
        allowed[position, np.argsort(costs, kind="stable")[:_NEARBY_SLOTS]] = True
    return rows, allowed
