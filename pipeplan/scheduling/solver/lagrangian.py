"""Lagrangian relaxation: duals on the shared limits, and the lower bound that any duals prove.

Penalise each job for what it uses, at the duals; let it take its cheapest slot regardless of the others;
and subtract the value of all the capacity. No feasible calendar costs less than that (weak duality),
whether or not the duals are the best ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.problem.definition import SchedulingProblem
from pipeplan.scheduling.solver.cost_table import CostTable
from pipeplan.scheduling.solver.resources import Resources, sum_over_days
from pipeplan.scheduling.solver.trip_subproblem import TripSubproblem


@dataclass(frozen=True)
class Duals:
    """Lagrange multipliers, or shadow prices: the penalty for using a unit of each limit."""

    daily: Floats  # (resources, slots): of crew time and exclusive groups
    money: Floats  # (years,): of the budgets
    cap_violation: float

    @classmethod
    def zero(cls, resources: Resources, cap_violation: float) -> Duals:
        return cls(np.zeros(resources.capacity.shape), np.zeros(len(resources.money)), cap_violation)

    def blend(self, other: Duals, weight: float) -> Duals:
        """Move `weight` of the way toward `other`."""
        pairs = ((self.daily, other.daily), (self.money, other.money))
        daily, money = (ours + weight * (theirs - ours) for ours, theirs in pairs)
        return Duals(daily, money, self.cap_violation + weight * (other.cap_violation - self.cap_violation))

    def penalised(self, problem: SchedulingProblem, resources: Resources, table: CostTable) -> Floats:
        """Add to `table.cost` the penalties for what each job uses in each slot, trips apart."""
        jobs = table.jobs
        costs = table.cost + self.cap_violation * table.cap_violation
        costs[:, :-1] += sum_over_days(resources.job_use[jobs] @ self.daily, problem.demand.days[jobs])
        costs[:, :-1] += problem.job_cost[jobs, None] * self.money[problem.year]
        return costs

    def capacity_value(self, resources: Resources) -> float:
        """Value all the capacity and money at these duals: the constant term of the Lagrangian."""
        money = self.money @ np.where(self.money > 0, resources.money, 0.0)
        return float((self.daily * resources.capacity).sum() + money)


@dataclass(frozen=True)
class LagrangianBound:
    """The Lagrangian relaxation solved at one set of duals. Arrays have the cost table's shape."""

    duals: Duals
    penalised: Floats
    bundle: Ints  # numbered from 0, and shared by the jobs that are cheapest on one trip
    _subproblem: TripSubproblem
    _rows: Ints  # those of the jobs on routes
    _route_costs: Floats  # of the bundles
    _off_routes: float  # the part of the bound that the routes have no share in

    @classmethod
    def of(cls, duals: Duals, fixed: Bookings, resources: Resources, table: CostTable) -> LagrangianBound:
        problem = fixed.problem
        penalised = duals.penalised(problem, resources, table)
        rows = np.flatnonzero(problem.demand.route[table.jobs] >= 0)
        jobs = table.jobs[rows]
        routes, first, route = np.unique(problem.demand.route[jobs], return_index=True, return_inverse=True)
        trip_price = problem.trip_cost + resources.trip_use[jobs[first]] @ duals.daily
        for position, number in enumerate(routes.tolist()):
            trip_price[position, [slot for slot, _ in fixed.trips[number]]] = 0.0
        subproblem = TripSubproblem(
            problem, jobs, penalised[rows], route, np.pad(trip_price, ((0, 0), (0, 1)))
        )
        together, route_costs = subproblem.bundles()

        bundle = np.arange(len(table.jobs))
        bundle[rows] = rows[together]
        off_routes = np.delete(penalised.min(axis=1), rows).sum() + problem.trip_cost * fixed.trip_count
        return cls(
            duals,
            penalised,
            np.unique(bundle, return_inverse=True)[1],
            subproblem,
            rows,
            route_costs,
            off_routes - duals.capacity_value(resources),
        )

    @cached_property
    def _on_routes(self) -> tuple[float, Floats]:
        """The routes' part of the bound, and its multipliers. It is slow, and most duals never need it."""
        return self._subproblem.lower_bound(self._route_costs)

    @property
    def reduced_cost(self) -> Floats:
        """How far above the bound each slot, at the least, puts a calendar's cost."""
        multipliers = self.penalised.min(axis=1)
        multipliers[self._rows] = self._on_routes[1]
        return np.maximum(self.penalised - multipliers[:, None], 0.0)

    def estimate(self, cap_violation: float) -> float:
        """Estimate `bound` quickly and from above, by taking the bundles for the best there are."""
        return self._off_routes + self._route_costs.sum() - self.duals.cap_violation * cap_violation

    def bound(self, cap_violation: float) -> float:
        """Bound the cost of the jobs and all trips, for calendars with at most this avoidable violation."""
        return self._off_routes + self._on_routes[0] - self.duals.cap_violation * cap_violation
