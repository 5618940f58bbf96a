"""Prices on the shared limits, and the lower bound that any such prices prove.

Charge each job for what it uses, let it take its cheapest slot regardless of the others, and refund the
value of all that is available. No feasible calendar costs less than that (Lagrangian duality), whether or
not the prices are the best ones.
"""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling.bookings import Bookings
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.problem import Problem
from pipeplan.scheduling.resources import Resources, over_days
from pipeplan.scheduling.trips import Travellers


@dataclass(frozen=True)
class Prices:
    daily: Floats  # (resources, slots)
    money: Floats  # (years,)
    breach: float

    @classmethod
    def free(cls, resources: Resources, breach: float) -> "Prices":
        return cls(np.zeros(resources.capacity.shape), np.zeros(len(resources.money)), breach)

    def toward(self, other: "Prices", weight: float) -> "Prices":
        pairs = ((self.daily, other.daily), (self.money, other.money))
        daily, money = (ours + weight * (theirs - ours) for ours, theirs in pairs)
        return Prices(daily, money, self.breach + weight * (other.breach - self.breach))

    def charged(self, problem: Problem, resources: Resources, options: Options) -> Floats:
        """`options.cost` with the charges, trips apart."""
        jobs = options.jobs
        costs = options.cost + self.breach * options.breach
        costs[:, :-1] += over_days(resources.job_use[jobs] @ self.daily, problem.demand.days[jobs])
        costs[:, :-1] += problem.price[jobs, None] * self.money[problem.year]
        return costs

    def refund(self, resources: Resources) -> float:
        money = self.money @ np.where(self.money > 0, resources.money, 0.0)
        return float((self.daily * resources.capacity).sum() + money)


@dataclass(frozen=True)
class Appraisal:
    """What prices say of the options. Tables have the options' shape."""

    prices: Prices
    charged: Floats
    party: Ints  # numbered from 0, and shared by the jobs that had best make a trip together
    regret: Floats  # taking this slot puts a calendar's cost at least so far above the bound
    bound_without_breach: float

    @classmethod
    def of(cls, prices: Prices, fixed: Bookings, resources: Resources, options: Options) -> "Appraisal":
        problem = fixed.problem
        charged = prices.charged(problem, resources, options)
        rows = np.flatnonzero(problem.demand.route[options.jobs] >= 0)
        jobs = options.jobs[rows]
        routes, first, route = np.unique(problem.demand.route[jobs], return_index=True, return_inverse=True)
        trip_price = problem.trip_cost + resources.trip_use[jobs[first]] @ prices.daily
        for position, number in enumerate(routes.tolist()):
            trip_price[position, [slot for slot, _ in fixed.trips[number]]] = 0.0
        travellers = Travellers(problem, jobs, charged[rows], route, np.pad(trip_price, ((0, 0), (0, 1))))
        together, route_costs = travellers.parties()

        party, worth = np.arange(len(options.jobs)), charged.min(axis=1)
        bound = np.delete(worth, rows).sum() + problem.trip_cost * fixed.trip_count
        party[rows] = rows[together]
        on_routes, worth[rows] = travellers.least_cost(route_costs)
        regret = np.maximum(charged - worth[:, None], 0.0)
        return cls(
            prices,
            charged,
            np.unique(party, return_inverse=True)[1],
            regret,
            bound + on_routes - prices.refund(resources),
        )

    def bound(self, breach: float) -> float:
        """On the cost of the jobs and all trips, for calendars with no more than this avoidable breach."""
        return self.bound_without_breach - self.prices.breach * breach
