"""A partial calendar: which job is booked when, and what is left of the crews, budgets and groups."""

from collections import Counter, defaultdict
from copy import copy

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.problem.definition import MONEY_TOLERANCE, SchedulingProblem

UNBOOKED = -1


class Bookings:
    """Each job's slot and crew, with the capacity that remains.

    `book_if_free` and `book_cheapest` keep the calendar feasible. `book` and `occupy` check nothing.
    """

    def __init__(self, problem: SchedulingProblem) -> None:
        demand, slots = problem.demand, problem.deferred
        self.problem = problem
        self.slot: Ints = np.full(len(problem), UNBOOKED)
        self.crew: Ints = np.zeros(len(problem), dtype=int)
        self.free_minutes = [np.full((slots, crews), demand.day_minutes) for crews in demand.crews]
        self.most_free_minutes = np.where(demand.crews > 0, demand.day_minutes, 0)[:, None].repeat(
            slots, axis=1
        )
        self.money = problem.budget.copy()
        self.under_way = np.zeros((len(problem.exclusive_groups.names), slots), dtype=np.int16)
        self.trips: defaultdict[int, Counter[tuple[int, int]]] = defaultdict(Counter)  # jobs by slot and crew
        self.trip_count = 0
        columns = (demand.base, demand.minutes, demand.days, demand.route, demand.trip_minutes)
        self._needs = list(zip(*(column.tolist() for column in columns), strict=True))
        self._year_starts = np.searchsorted(problem.year, np.arange(len(problem.budget) + 1)).tolist()

    def copy(self) -> Bookings:
        twin = copy(self)
        for name in ("slot", "crew", "most_free_minutes", "money", "under_way"):
            setattr(twin, name, getattr(self, name).copy())
        twin.free_minutes = [free.copy() for free in self.free_minutes]
        twin.trips = defaultdict(Counter, {route: trips.copy() for route, trips in self.trips.items()})
        return twin

    def totals(self, jobs: Ints) -> tuple[float, float]:
        """Sum these jobs' cap violation, and their cost with all trips'. The smaller pair is better."""
        problem, slots = self.problem, self.slot[jobs]
        cost = problem.cost(jobs, slots).sum() + problem.trip_cost * self.trip_count
        return float(problem.cap_violation(jobs, slots).sum()), float(cost)

    def book(self, job: int, slot: int, crew: int) -> None:
        self.slot[job], self.crew[job] = slot, crew
        self._account(job, slot, crew, 1)

    def cancel(self, job: int) -> None:
        self._account(job, int(self.slot[job]), int(self.crew[job]), -1)
        self.slot[job] = UNBOOKED

    def book_if_free(self, job: int, slot: int, crew: int | None = None, room_for_minutes: int = 0) -> bool:
        """Book the job in this slot if the budget, its groups and a crew allow it, and say whether they did.

        It takes `crew` if that one has the time, or else another. The caller checks holds and blackouts.
        """
        problem = self.problem
        if slot == problem.deferred:
            self.book(job, slot, 0)
            return True
        stop = slot + self._needs[job][2]
        if not self.affords(job, problem.year[slot]) or self.clashing_group(job, slot, stop) is not None:
            return False
        if crew is None and slot == problem.published_slot[job]:
            crew = int(problem.published_crew[job])
        crew = self.free_crew(job, slot, stop, crew, room_for_minutes)
        if crew is not None:
            self.book(job, slot, crew)
        return crew is not None

    def book_cheapest(self, job: int, costs: Floats, trip_costs: Floats | None = None) -> None:
        """Book the job in the free slot where `costs`, with any new trip, is least; deferral included."""
        costs = costs.copy()
        costs[:-1] += self.entry_costs(job, trip_costs)
        while not self.book_if_free(job, slot := int(costs.argmin())):
            costs[slot] = np.inf

    def entry_costs(self, job: int, trip_costs: Floats | None = None) -> Floats:
        """Compute what each slot adds: 0, a new trip's cost, or inf where the job plainly cannot start."""
        base, minutes, days, route, trip_minutes = self._needs[job]
        blocked = self.most_free_minutes[base] < minutes + trip_minutes
        new_trip = self.problem.trip_cost if trip_costs is None else trip_costs
        costs = np.where(_reaching(blocked, days), np.inf, new_trip if route >= 0 else 0.0)
        free = self.free_minutes[base]
        if route >= 0 and free.size:  # a pin makes a trip even where there is no crew
            costs[[trip[0] for trip in self.trips[route] if free[trip] >= minutes]] = 0.0
        for year in range(len(self.money)):
            if not self.affords(job, year):
                costs[self._year_starts[year] : self._year_starts[year + 1]] = np.inf
        for group in self.problem.exclusive_groups.of_job(job):
            costs[_reaching(self.under_way[group] > 0, days)] = np.inf
        return costs

    def affords(self, job: int, year: int) -> bool:
        """Check the `budget` constraint: whether what is left of the year's money covers the job."""
        price = self.problem.job_cost[job]
        return price == 0 or price <= self.money[year] + MONEY_TOLERANCE

    def clashing_group(self, job: int, first: int, stop: int) -> int | None:
        """Check `never_together`: find a group of the job's in which another is under way in these slots."""
        for group in self.problem.exclusive_groups.of_job(job):
            if self.under_way[group, first:stop].any():
                return int(group)
        return None

    def free_crew(
        self, job: int, first: int, stop: int, wished: int | None, room_for_minutes: int = 0
    ) -> int | None:
        """Check the `crews` constraint: find a crew with time for the job in these slots.

        One that is already on the job's route comes first, then the one wished for, then the best fit.
        """
        base, minutes, days, route, trip_minutes = self._needs[job]
        table = self.free_minutes[base]
        free = table[first] if stop == first + 1 else table[first:stop].min(axis=0)
        if route >= 0 and free.size:
            joining = [crew for slot, crew in self.trips[route] if slot == first and free[crew] >= minutes]
            if joining:
                return wished if wished in joining else min(joining)
        minutes += trip_minutes
        if wished is not None and 0 <= wished < len(free) and free[wished] >= minutes:
            return wished
        able = (free >= minutes).nonzero()[0]
        if not able.size:
            return None
        if days > 1:
            return int(able[0])
        # Short jobs fill the crews from the last, which leaves the first ones whole runs of days.
        roomy = able[free[able] >= minutes + room_for_minutes] if room_for_minutes else able
        able = (roomy if roomy.size else able)[::-1]
        return int(able[free[able].argmin()])

    def has_time(self, job: int, first: int, stop: int, crew: int) -> bool:
        """Tell whether this crew has time for the job in these slots, with its trip if that is a new one."""
        base, minutes, _, route, trip_minutes = self._needs[job]
        if route >= 0 and (first, crew) not in self.trips[route]:
            minutes += trip_minutes
        return bool((self.free_minutes[base][first:stop, crew] >= minutes).all())

    def occupy(self, job: int, first: int, stop: int, crew: int, sign: int = 1) -> None:
        """Take the job's crew and groups in these slots, but no money. A `sign` of -1 gives them back."""
        base, minutes, _, route, trip_minutes = self._needs[job]
        if route >= 0:
            trips = self.trips[route]
            trips[first, crew] += sign
            if trips[first, crew] == max(sign, 0):
                self.trip_count += sign
                minutes += trip_minutes
            if not trips[first, crew]:
                del trips[first, crew]
        free = self.free_minutes[base][first:stop]
        if minutes and free.size:
            free[:, crew] -= sign * minutes
            self.most_free_minutes[base, first:stop] = free.max(axis=1)
        for group in self.problem.exclusive_groups.of_job(job):
            self.under_way[group, first:stop] += sign

    def _account(self, job: int, slot: int, crew: int, sign: int) -> None:
        if slot != self.problem.deferred:
            self.occupy(job, slot, slot + self._needs[job][2], crew, sign)
            self.money[self.problem.year[slot]] -= sign * self.problem.job_cost[job]


def _reaching(blocked: Bools, days: int) -> Bools:
    """Mark the starts from which a job of so many days meets a blocked slot."""
    if days == 1:
        return blocked
    return np.convolve(blocked, np.ones(days, dtype=bool))[days - 1 :]
