"""Schedule more jobs than fit in one cost table: duals from a sample, then greedy passes in chunks."""

from dataclasses import replace

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.problem.definition import SchedulingProblem
from pipeplan.scheduling.solver import construction
from pipeplan.scheduling.solver.cost_table import CostTable
from pipeplan.scheduling.solver.iterative_scaling import estimate_duals
from pipeplan.scheduling.solver.lagrangian import Duals, LagrangianBound
from pipeplan.scheduling.solver.resources import MEASURES, Resources
from pipeplan.scheduling.solver.search import REPLAN_SAVING, Solution
from pipeplan.scheduling.solver.time_limit import TimeLimit

# Jobs × slots that the full search holds in memory, in a dozen tables.
MOST_CELLS = 2_000_000


def optimise_large_scale(fixed: Bookings, jobs: Ints, time_limit: TimeLimit) -> Solution:
    """Book `jobs` around those in `fixed`, greedily at penalised costs.

    Every pass over the jobs is finished, but none after the first is begun once the time is up.
    """
    problem = fixed.problem
    best = construction.from_published(fixed, jobs)
    resources = Resources.left_by(fixed, with_groups=False)
    duals = _duals_from_sample(problem, jobs, resources, time_limit)
    if time_limit.is_up():
        return Solution(best, 0.0)

    duals, least = replace(duals, cap_violation=0.0), np.zeros(len(problem))

    def penalised(table: CostTable) -> Floats:
        costs = duals.penalised(problem, resources, table)
        least[table.jobs] = costs.min(axis=1)
        return costs

    starts = [
        construction.greedy(fixed, jobs, construction.caps_first(penalised), largest_first)
        for largest_first in (False, True)
        if not (largest_first and time_limit.is_up())
    ]
    guided = min(starts, key=lambda start: start.totals(jobs))
    if not time_limit.is_up():
        # The penalties leave room unused, which the jobs then take at their true costs.
        true_costs = construction.caps_first(lambda table: table.cost)
        construction.book_in_order(guided, construction.by_urgency(problem, jobs), true_costs)
    cap_violation, cost = best.totals(jobs)
    if guided.totals(jobs) < (
        cap_violation,
        cost * (1 - REPLAN_SAVING * (problem.published_slot >= 0).any()),
    ):
        best = guided
    return Solution(best, least.sum() - duals.capacity_value(resources), duals)


def lower_bound(
    fixed: Bookings, jobs: Ints, duals: Duals | None, bookings: Bookings, time_limit: TimeLimit
) -> float:
    """Bound the cost of `jobs` around `fixed` by any duals, for calendars that keep caps as well."""
    problem = fixed.problem
    if duals is None or not jobs.size:
        return 0.0
    with_groups = len(duals.daily) > MEASURES * len(problem.demand.crews)
    resources = Resources.left_by(fixed, with_groups=with_groups)
    if len(jobs) * problem.deferred <= MOST_CELLS:
        table = CostTable.of(problem, jobs)
        violation = bookings.totals(jobs)[0] - table.unavoidable_violation
        # The duals were found for other due dates, so fresh ones are often better.
        tried = [duals] if violation else [duals, estimate_duals(problem, resources, table, time_limit)]
        bounds = (LagrangianBound.of(each, fixed, resources, table) for each in tried)
        return max(bounds, key=lambda each: each.estimate(violation)).bound(violation)
    duals, tables = (
        replace(duals, cap_violation=0.0),
        (CostTable.of(problem, chunk) for chunk in problem.chunks(jobs)),
    )
    least = sum(duals.penalised(problem, resources, table).min(axis=1).sum() for table in tables)
    return least - duals.capacity_value(resources)


def _duals_from_sample(
    problem: SchedulingProblem, jobs: Ints, resources: Resources, time_limit: TimeLimit
) -> Duals:
    """Estimate the duals from a systematic sample of the jobs, given its share of the crews and money."""
    demand = problem.demand
    stride = -(-len(jobs) * problem.deferred // MOST_CELLS)
    work = demand.minutes[jobs] * demand.days[jobs]
    sample = jobs[np.lexsort((problem.curves.best_day[jobs], work, demand.base[jobs]))[stride // 2 :: stride]]
    return estimate_duals(
        problem, resources.scaled(len(sample) / len(jobs)), CostTable.of(problem, sample), time_limit
    )
