"""Which jobs on a route should share a trip at given prices, and the least that their trips can cost."""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling.problem import Problem

_STEPS = 120
_STEPS_PER_HALVING = 15
_MOST_JOBS_PER_TRIP = 30


@dataclass(frozen=True)
class Travellers:
    """The m jobs that are on routes."""

    problem: Problem
    jobs: Ints
    costs: Floats  # (m, slots + 1), trips apart
    route: Ints  # numbered from 0
    trip_price: Floats  # (routes, slots)

    @property
    def load(self) -> Floats:
        """The share of a trip's working time that each job takes."""
        demand = self.problem.demand
        return demand.minutes[self.jobs] / (demand.day_minutes - demand.trip_minutes[self.jobs])

    def parties(self) -> tuple[Ints, Floats]:
        """A number for each job, shared by those that go together; and what each route then costs.

        A route's jobs are put in the order of their cheapest days, and cut into runs by dynamic programming.
        """
        party, route_costs = np.zeros(len(self.jobs), dtype=int), np.zeros(len(self.trip_price))
        load, alone = self.load, self._alone()
        order = np.lexsort((alone.argmin(axis=1), self.route))
        for rows in np.split(order, np.flatnonzero(np.diff(self.route[order])) + 1) if order.size else ():
            route = self.route[rows[0]]
            cheapest, run_start = np.zeros(len(rows) + 1), np.zeros(len(rows) + 1, dtype=int)
            for stop in range(1, len(rows) + 1):
                run = rows[max(stop - _MOST_JOBS_PER_TRIP, 0) : stop][::-1]
                run = run[: self._how_many_fit(run, load)]
                together = np.cumsum(self.costs[run], axis=0)
                together[:, :-1] += self.trip_price[route]
                totals = together.min(axis=1) + cheapest[stop - 1 - np.arange(len(run))]
                cheapest[stop], run_start[stop] = totals.min(), stop - 1 - totals.argmin()
            stop, route_costs[route] = len(rows), cheapest[-1]
            while stop:
                party[rows[run_start[stop] : stop]] = rows[stop - 1]
                stop = run_start[stop]
        return party, route_costs

    def least_cost(self, route_costs: Floats) -> tuple[float, Floats]:
        """A lower bound on the jobs' and trips' cost, and the worth of each job that proves it.

        Pay each job's worth outright, and let a trip earn back what its riders are worth above their cost
        that day, less its price. Any worths give a bound; subgradient steps toward `route_costs` raise it.
        """
        routes, slot_count = self.trip_price.shape
        ceiling = self._alone().min(axis=1)
        floor = self.costs.min(axis=1)
        row, slot = np.nonzero(self.costs[:, :-1] < ceiling[:, None])
        keys, trip = np.unique(self.route[row] * slot_count + slot, return_inverse=True)
        costs, price, load = self.costs[row, slot], self.trip_price.ravel()[keys], self.load[row]

        worth = floor + np.minimum(self.load, 1.0) * (ceiling - floor)
        best, best_worth = np.full(routes, -np.inf), worth
        for step in range(_STEPS if row.size else 1):
            earned, rides = _earnings(worth[row] - costs, load, trip, price)
            bound = np.bincount(self.route, worth, routes) - np.bincount(keys // slot_count, earned, routes)
            best_worth = np.where((bound > best)[self.route], worth, best_worth)
            best = np.maximum(best, bound)
            unserved = 1 - np.bincount(row, rides, len(worth))
            unserved[(worth >= ceiling) & (unserved > 0)] = 0
            pace = (route_costs - bound) / np.maximum(np.bincount(self.route, unserved**2, routes), 1)
            worth = worth + 0.5 ** (step / _STEPS_PER_HALVING - 1) * pace[self.route] * unserved
            worth = np.clip(worth, floor, ceiling)
        return float(best.sum()), best_worth

    def _alone(self) -> Floats:
        return self.costs + np.pad(self.trip_price, ((0, 0), (0, 1)))[self.route]

    def _how_many_fit(self, rows: Ints, load: Floats) -> int:
        count = int(np.searchsorted(np.cumsum(load[rows]), 1 + 1e-9))
        taken: set[int] = set()
        for position, job in enumerate(
            self.jobs[rows[:count]].tolist() if self.problem.exclusions.names else ()
        ):
            groups = self.problem.exclusions.of_job(job).tolist()
            if not taken.isdisjoint(groups):
                return position
            taken.update(groups)
        return count


def _earnings(gains: Floats, load: Floats, trip: Ints, price: Floats) -> tuple[Floats, Floats]:
    """No less than the trips of each route and day could earn; and whether each job then rides.

    A trip's time is limited, so any part of its price can be charged by the hour. That also covers second
    and later trips on the same day.
    """
    earned, rides = np.full(len(price), np.inf), np.zeros(len(gains))
    for by_the_hour in (0.0, 0.5, 1.0):
        net = np.maximum(gains - by_the_hour * price[trip] * load, 0.0)
        profit = np.maximum(np.bincount(trip, net, len(price)) - (1 - by_the_hour) * price, 0.0)
        rides = np.where((profit < earned)[trip], (net > 0) & (profit > 0)[trip], rides)
        earned = np.minimum(earned, profit)
    return earned, rides
