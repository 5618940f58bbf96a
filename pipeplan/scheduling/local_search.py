"""Small changes that make a calendar cheaper: moving a job, breaking up a trip, exchanging work."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pipeplan.scheduling.bookings import Bookings
from pipeplan.scheduling.exchanges import LEAST_GAIN, Exchanges, Lot
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.timer import Timer

_PASSES = 30
# A pass that saves less than this share of the cost is the last.
_WORTH_ANOTHER_PASS = 0.0005

# A row of the options, and its new slot and crew; None for the cheapest that is free.
Move = tuple[int, tuple[int, int] | None]


class LocalSearch:
    def __init__(self, bookings: Bookings, options: Options) -> None:
        self._bookings, self._options, self._costs = bookings, options, options.weighted
        self._jobs: list[int] = options.jobs.tolist()
        self._least = self._costs.min(axis=1)

    def run(self, timer: Timer) -> None:
        jobs, demand = self._options.jobs, self._bookings.problem.demand
        kinds = demand.base[jobs] * (demand.days.max() + 1) + demand.days[jobs]
        self.move_jobs()
        for _ in range(_PASSES):
            breach, cost = self._bookings.totals(jobs)
            for kind in np.unique(kinds[demand.limited[demand.base[jobs]] | (demand.route[jobs] >= 0)]):
                if timer.is_up():
                    return
                self._exchange(Exchanges(self._bookings, self._options, np.flatnonzero(kinds == kind)))
            self._break_up_trips()
            self.move_jobs()
            if self._bookings.totals(jobs) >= (breach, cost * (1 - _WORTH_ANOTHER_PASS)):
                break

    def move_jobs(self) -> bool:
        """Each to its cheapest free slot, those with most to gain first. True if any moved."""
        bookings, jobs = self._bookings, self._options.jobs
        problem = bookings.problem
        now = self._costs[np.arange(len(jobs)), bookings.slot[jobs]]
        loss = now - self._least + problem.trip_cost * (problem.demand.route[jobs] >= 0)
        rows = np.argsort(-loss, kind="stable")[: np.count_nonzero(loss > LEAST_GAIN)].tolist()
        return sum(self._attempt([(row, None)]) for row in rows if self._might_move(row, now[row])) > 0

    def _might_move(self, row: int, cost: float) -> bool:
        """A quick test for a plain job, which frees nothing that it could use elsewhere."""
        bookings, job = self._bookings, self._jobs[row]
        demand = bookings.problem.demand
        if demand.days[job] > 1 or demand.route[job] >= 0 or self._costs[row, -1] < cost:
            return True
        return bool(
            (
                bookings.most_free_minutes[demand.base[job]][self._costs[row, :-1] < cost]
                >= demand.minutes[job]
            ).any()
        )

    def _exchange(self, exchanges: Exchanges) -> None:
        for offers in exchanges.offers():
            for ours, theirs in offers:
                if self._attempt([*_moves(ours, theirs), *_moves(theirs, ours)]):
                    exchanges.made(ours, theirs)
                    break

    def _break_up_trips(self) -> None:
        bookings, jobs = self._bookings, self._options.jobs
        route = bookings.problem.demand.route[jobs]
        trips = defaultdict(list)
        for row in np.flatnonzero((route >= 0) & (bookings.slot[jobs] != bookings.problem.deferred)).tolist():
            trips[route[row], bookings.slot[jobs[row]], bookings.crew[jobs[row]]].append(row)
        for rows in trips.values():
            if len(rows) > 1:
                self._attempt([(row, None) for row in rows])

    def _attempt(self, moves: Sequence[Move]) -> bool:
        """Make the moves if all are possible and together they gain."""
        bookings, costs = self._bookings, self._costs
        before = {
            self._jobs[row]: (int(bookings.slot[self._jobs[row]]), int(bookings.crew[self._jobs[row]]))
            for row, _ in moves
        }
        old, new, booked = bookings.problem.trip_cost * bookings.trip_count, 0.0, []
        for job in before:
            bookings.cancel(job)
        for job, (row, place) in zip(before, moves, strict=True):
            if place is None:
                bookings.book_cheapest(job, costs[row])
            elif not bookings.book_if_free(job, *place):
                break
            booked.append(job)
            old, new = old + costs[row, before[job][0]], new + costs[row, bookings.slot[job]]
        new += bookings.problem.trip_cost * bookings.trip_count
        if len(booked) == len(moves) and new < old * (1 - 1e-12) - LEAST_GAIN:
            return True
        for job in booked:
            bookings.cancel(job)
        for job, place in before.items():
            bookings.book(job, *place)
        return False


def _moves(lot: Lot, to: Lot) -> list[Move]:
    return [(row, (to.slot, to.crew)) for row in lot.rows]
