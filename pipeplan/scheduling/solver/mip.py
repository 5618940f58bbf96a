"""Rebook some jobs optimally while the rest stay put, as a mixed-integer program (MIP) for HiGHS.

With all the jobs of a small calendar this is an exact method. With the jobs that compete with one that
misses its cap, it is a step of large neighbourhood search.
"""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.problem.definition import SchedulingProblem
from pipeplan.scheduling.solver.cost_table import CostTable
from pipeplan.scheduling.solver.linear_program import LinearProgram
from pipeplan.scheduling.solver.resources import slots_covered
from pipeplan.scheduling.solver.time_limit import TimeLimit

_NEARBY_SLOTS = 4


@dataclass(frozen=True)
class Placements:
    """The MIP's candidate bookings, each a row of the cost table, a slot and a crew."""

    row: Ints
    slot: Ints
    crew: Ints

    def take(self, chosen: Bools) -> Placements:
        return Placements(self.row[chosen], self.slot[chosen], self.crew[chosen])


@dataclass(frozen=True)
class MipResult:
    """The better of the old bookings and the MIP's, with the MIP's dual bound."""

    bookings: Bookings
    bound: float  # on the whole cost as `totals` counts it, among calendars that differ only in these jobs


def rebook_by_mip(
    bookings: Bookings, table: CostTable, rows: Ints, allowed: Bools, node_limit: int, time_limit: TimeLimit
) -> MipResult:
    """Book the jobs of `rows` afresh, each in a slot that its row of `allowed` permits or where it is.

    A first solve minimises their cap violation, if they have any, and a second their cost within that.
    """
    jobs = table.jobs[rows]
    allowed = allowed & np.isfinite(table.cost[rows])
    allowed[np.arange(len(rows)), bookings.slot[jobs]] = True
    emptied = bookings.copy()
    for job in jobs.tolist():
        emptied.cancel(job)
    placements = _placements(emptied, table, rows, allowed)
    program, chosen = _formulate(emptied, table, placements)
    cap_violation = table.cap_violation[placements.row, placements.slot]
    least_violation = float(table.cap_violation[rows, bookings.slot[jobs]].sum())
    position = np.unique(placements.row, return_inverse=True)[1]
    if least_violation > 0:
        objective = np.zeros(len(program.costs()))
        objective[chosen] = cap_violation
        first = program.solve_mip(objective, position, node_limit, time_limit)
        least_violation = least_violation if first.x is None else min(least_violation, round(first.fun))
    _add_cap_constraint(program, chosen, cap_violation, least_violation)
    result = program.solve_mip(program.costs(), position, node_limit, time_limit)
    if result.x is None:
        return MipResult(bookings, 0.0)

    others = np.setdiff1d(table.jobs, jobs)
    bound = emptied.totals(others)[1] + result.mip_dual_bound
    taken = placements.take(result.x[chosen] > 0.5)
    for row, slot, crew in zip(taken.row.tolist(), taken.slot.tolist(), taken.crew.tolist(), strict=True):
        emptied.book(int(table.jobs[row]), slot, crew)
    # The solver's tolerance could let a budget be passed by a hair.
    affordable = (emptied.money >= np.minimum(bookings.money, 0.0) - 1e-6).all()
    (new_violation, new_cost), old = emptied.totals(table.jobs), bookings.totals(table.jobs)
    return MipResult(emptied if affordable and (new_violation, new_cost + 1e-6) < old else bookings, bound)


def competing_jobs(bookings: Bookings, table: CostTable, row: int, count: int) -> tuple[Ints, Bools]:
    """Choose the rows of a job that misses its cap and of its nearest competitors, and slots to try."""
    problem, jobs = bookings.problem, table.jobs
    demand, members, slots = problem.demand, problem.exclusive_groups.members, bookings.slot[table.jobs]
    job, wanted = jobs[row], int(table.weighted[row].argmin())
    competes = (demand.base[jobs] == demand.base[job]) | (members[jobs] @ members[[job]].toarray()[0] > 0)
    distance = np.maximum(slots - wanted - demand.days[job] + 1, wanted - slots - demand.days[jobs] + 1)
    distance = np.where(competes & (slots != problem.deferred), np.maximum(distance, 0), np.inf)
    year = np.append(problem.year, -1)
    if wanted != problem.deferred and not bookings.affords(job, year[wanted]):
        dearest = np.where(
            (year[slots] == year[wanted]) & (table.cap_violation[:, -1] == 0), problem.job_cost[jobs], 0.0
        )
        distance[np.argsort(-dearest, kind="stable")[: count // 3]] = -1
    distance[row] = -2
    rows = np.argsort(distance, kind="stable")[:count]

    allowed = np.abs(np.arange(problem.deferred + 1) - wanted) <= _NEARBY_SLOTS
    allowed = np.tile(allowed, (len(rows), 1))
    for position, competitor in enumerate(rows.tolist()):
        costs = table.weighted[competitor, :-1] + bookings.entry_costs(int(jobs[competitor]))
        allowed[position, np.argsort(costs, kind="stable")[:_NEARBY_SLOTS]] = True
    return rows, allowed


def _placements(emptied: Bookings, table: CostTable, rows: Ints, allowed: Bools) -> Placements:
    """List every crew that has the time, in every allowed slot whose groups are free, and each deferral."""
    problem, found = emptied.problem, []
    demand = problem.demand
    for row, slots in zip(rows.tolist(), allowed, strict=True):
        job = int(table.jobs[row])
        free = emptied.free_minutes[demand.base[job]]
        for slot in np.flatnonzero(slots[:-1] & np.isfinite(emptied.entry_costs(job))).tolist():
            able = free[slot : slot + demand.days[job]].min(axis=0) >= demand.minutes[job]
            found += [(row, slot, crew) for crew in np.flatnonzero(able).tolist()]
        found.append((row, problem.deferred, 0))
    return Placements(*np.array(found).T)


def _formulate(emptied: Bookings, table: CostTable, placements: Placements) -> tuple[LinearProgram, Ints]:
    """Build the MIP, and return it with the binary variable of each placement."""
    program = LinearProgram()
    chosen = program.add_variables(table.cost[placements.row, placements.slot])
    job = table.jobs[placements.row]
    _add_budget_constraint(program, emptied, placements, job, chosen)
    _add_never_together_constraint(program, emptied.problem, placements, job, chosen)
    trip, opener = _add_trip_constraint(program, emptied, placements, job, chosen)
    _add_crews_constraint(program, emptied, placements, job, chosen, trip, opener)
    return program, chosen


# In what follows `job` and `chosen` are each placement's job and variable.


def _add_budget_constraint(
    program: LinearProgram, emptied: Bookings, placements: Placements, job: Ints, chosen: Ints
) -> None:
    """Keep the jobs that start in each year within what is left of its budget."""
    problem = emptied.problem
    starts = placements.slot < problem.deferred
    money, years = np.maximum(emptied.money, 0.0), problem.year[placements.slot[starts]]
    program.add_budget_constraint(money, years, chosen[starts], problem.job_cost[job[starts]])


def _add_never_together_constraint(
    program: LinearProgram, problem: SchedulingProblem, placements: Placements, job: Ints, chosen: Ints
) -> None:
    """Allow one job at most of each exclusive group to be under way in each slot."""
    slot_count = problem.deferred
    owner, covered = slots_covered(placements.slot, problem.demand.days[job], slot_count)
    member, group = problem.exclusive_groups.members[job[owner]].nonzero()
    group_days, position = np.unique(group.astype(int) * slot_count + covered[member], return_inverse=True)
    program.add_upper_limits(np.ones(len(group_days)), position, chosen[owner[member]], 1.0)


def _add_trip_constraint(
    program: LinearProgram, emptied: Bookings, placements: Placements, job: Ints, chosen: Ints
) -> tuple[Ints, Ints]:
    """Make each placement on a route need its crew's trip on that day, unless the trip is booked already.

    Returns the variables of the new trips, and for each a placement that needs it.
    """
    problem = emptied.problem
    keys = np.column_stack([problem.demand.route[job], placements.slot, placements.crew])
    rides = np.flatnonzero((placements.slot < problem.deferred) & (problem.demand.route[job] >= 0))
    rides = rides[[(slot, crew) not in emptied.trips[route] for route, slot, crew in keys[rides].tolist()]]
    _, first, ridden = np.unique(keys[rides], axis=0, return_index=True, return_inverse=True)
    trip = program.add_variables(np.full(len(first), problem.trip_cost))
    program.add_linking_constraint(chosen[rides], trip[ridden])
    return trip, rides[first]


def _add_crews_constraint(
    program: LinearProgram,
    emptied: Bookings,
    placements: Placements,
    job: Ints,
    chosen: Ints,
    trip: Ints,
    opener: Ints,
) -> None:
    """Fit the jobs and new trips of each crew-day into the minutes that it has free."""
    demand = emptied.problem.demand
    owner, covered = slots_covered(placements.slot, demand.days[job], emptied.problem.deferred)
    user = np.append(owner, opener)
    crew_days = np.column_stack(
        [demand.base[job[user]], np.append(covered, placements.slot[opener]), placements.crew[user]]
    )
    crew_days, position = np.unique(crew_days, axis=0, return_inverse=True)
    free = [emptied.free_minutes[base][slot, crew] for base, slot, crew in crew_days.tolist()]
    minutes = np.append(demand.minutes[job[owner]], demand.trip_minutes[job[opener]])
    program.add_upper_limits(free, position, np.append(chosen[owner], trip), minutes)


def _add_cap_constraint(program: LinearProgram, chosen: Ints, cap_violation: Floats, allowed: float) -> None:
    """Keep the total cap violation, a whole number of days, within `allowed`."""
    program.add_upper_limits([allowed + 0.5], 0, chosen, cap_violation)
