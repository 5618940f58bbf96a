"""Local search: improve a calendar by moving a job, breaking up a trip, or swapping work between days."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.problem.definition import SchedulingProblem
from pipeplan.scheduling.solver.cost_table import CostTable
from pipeplan.scheduling.solver.lagrangian import LagrangianBound
from pipeplan.scheduling.solver.time_limit import TimeLimit

_LEAST_GAIN = 1e-6
_SWAPS_TRIED = 3  # for each crew-day
_MOST_BLOCKS_TO_PAIR = 8
# A crew's day that is left unfilled is charged this share of its dual, which gathers scraps of time.
_IDLE_SHARE = 0.03
_PASSES = 30
# A pass that saves less than this share of the cost is the last.
_PASS_SAVING = 0.0005

# A row of the cost table, and its new slot and crew; None for the cheapest that is free.
Move = tuple[int, tuple[int, int] | None]


@dataclass(frozen=True)
class SearchObjective:
    """The costs that a local search minimises: the true ones, or those penalised by the duals."""

    jobs: Floats  # in the shape of the cost table
    trips: Floats  # (bases, slots)
    idle: Floats  # (bases, slots): for a crew-day that is not full

    @classmethod
    def true(cls, problem: SchedulingProblem, table: CostTable) -> SearchObjective:
        nothing = np.zeros((len(problem.demand.crews), problem.deferred))
        return cls(table.weighted, nothing + problem.trip_cost, nothing)

    @classmethod
    def penalised(
        cls, problem: SchedulingProblem, table: CostTable, lagrangian: LagrangianBound, share: float
    ) -> SearchObjective:
        """Add a share of the penalties for crews and money, for which a job will give up a good slot."""
        demand = problem.demand
        day_dual = lagrangian.duals.daily[: len(demand.crews)]
        trip_penalty = day_dual * demand.trip_minutes.max() / demand.day_minutes
        jobs = (1 - share) * table.weighted + share * lagrangian.penalised
        return cls(jobs, problem.trip_cost + share * trip_penalty, _IDLE_SHARE * day_dual)


@dataclass(frozen=True)
class SwapBlock:
    """Work that leaves a crew-day together in a swap: nothing, or one or two jobs or whole trips."""

    rows: tuple[int, ...]  # of the cost table
    slot: int
    crew: int
    minutes: int
    trips: int


class LocalSearch:
    """A descent on `bookings`, in place, that keeps them feasible and takes only improving moves."""

    def __init__(
        self, bookings: Bookings, table: CostTable, objective: SearchObjective | None = None
    ) -> None:
        self._bookings, self._table = bookings, table
        self._objective = objective or SearchObjective.true(bookings.problem, table)
        self._costs = self._objective.jobs
        self._jobs: list[int] = table.jobs.tolist()
        self._least = self._costs.min(axis=1)

    def descend(self, time_limit: TimeLimit) -> None:
        """Sweep until a pass saves too little, or the time is up."""
        for _ in range(_PASSES):
            cap_violation, cost = self._bookings.totals(self._table.jobs)
            if time_limit.is_up():
                break
            self.sweep()
            if self._bookings.totals(self._table.jobs) >= (cap_violation, cost * (1 - _PASS_SAVING)):
                break

    def sweep(self) -> None:
        """Search each of the three neighbourhoods once."""
        self.move_jobs()
        self._break_up_trips()
        self.swap()

    def swap(self) -> None:
        """Swap work between crew-days of one base, among jobs that take the same number of days."""
        jobs, demand = self._table.jobs, self._bookings.problem.demand
        kinds = demand.base[jobs] * (demand.days.max() + 1) + demand.days[jobs]
        for kind in np.unique(kinds[demand.limited[demand.base[jobs]] | (demand.route[jobs] >= 0)]):
            rows = np.flatnonzero(kinds == kind)
            neighbourhood = SwapNeighbourhood(self._bookings, self._table, rows, self._objective)
            for candidates in neighbourhood.candidates():
                for ours, theirs, idle_saving in candidates:
                    if self._attempt([*_moves(ours, theirs), *_moves(theirs, ours)], idle_saving):
                        neighbourhood.mark_stale(ours, theirs)
                        break

    def move_jobs(self) -> bool:
        """Move each job to its cheapest free slot, those with most to gain first. True if any moved."""
        bookings, jobs = self._bookings, self._table.jobs
        problem = bookings.problem
        now = self._costs[np.arange(len(jobs)), bookings.slot[jobs]]
        loss = now - self._least + (1 + problem.trip_cost) * (problem.demand.route[jobs] >= 0)
        rows = np.argsort(-loss, kind="stable")[: np.count_nonzero(loss > _LEAST_GAIN)].tolist()
        return sum(self._attempt([(row, None)]) for row in rows if self._might_move(row, now[row])) > 0

    def _might_move(self, row: int, cost: float) -> bool:
        """Test quickly for a cheaper slot. A job of one day and no route frees nothing that it could use."""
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

    def _break_up_trips(self) -> None:
        bookings, jobs = self._bookings, self._table.jobs
        route = bookings.problem.demand.route[jobs]
        trips = defaultdict(list)
        for row in np.flatnonzero((route >= 0) & (bookings.slot[jobs] != bookings.problem.deferred)).tolist():
            trips[route[row], bookings.slot[jobs[row]], bookings.crew[jobs[row]]].append(row)
        for rows in trips.values():
            if len(rows) > 1:
                self._attempt([(row, None) for row in rows])

    def _attempt(self, moves: Sequence[Move], other_gain: float = 0.0) -> bool:
        """Make the moves if all are possible and together they gain."""
        bookings, rows = self._bookings, [row for row, _ in moves]
        jobs = [self._jobs[row] for row in rows]
        before = [(int(bookings.slot[job]), int(bookings.crew[job])) for job in jobs]
        old, new = sum(map(self._cancel, rows)), []
        for row, placement in moves:
            if (cost := self._book(row, placement)) is None:
                break
            new.append(cost)
        if len(new) == len(moves) and sum(new) - other_gain < old * (1 - 1e-12) - _LEAST_GAIN:
            return True
        for job in jobs[: len(new)]:
            bookings.cancel(job)
        for job, placement in zip(jobs, before, strict=True):
            bookings.book(job, *placement)
        return False

    def _cancel(self, row: int) -> float:
        """Cancel a job's booking, and return what that saves."""
        bookings, job = self._bookings, self._jobs[row]
        slot, trips = bookings.slot[job], bookings.trip_count
        bookings.cancel(job)
        return self._costs[row, slot] + (self._trip_costs(job)[slot] if bookings.trip_count < trips else 0.0)

    def _book(self, row: int, placement: tuple[int, int] | None) -> float | None:
        """Book a job and return what that costs, or None if the placement is not free."""
        bookings, job, trips = self._bookings, self._jobs[row], self._bookings.trip_count
        if placement is None:
            bookings.book_cheapest(job, self._costs[row], self._trip_costs(job))
        elif not bookings.book_if_free(job, *placement):
            return None
        slot = bookings.slot[job]
        return self._costs[row, slot] + (self._trip_costs(job)[slot] if bookings.trip_count > trips else 0.0)

    def _trip_costs(self, job: int) -> Floats:
        return self._objective.trips[self._bookings.problem.demand.base[job]]


def _moves(block: SwapBlock, to: SwapBlock) -> list[Move]:
    return [(row, (to.slot, to.crew)) for row in block.rows]


class SwapNeighbourhood:
    """The swaps among jobs of one base and one number of days, as the calendar stood when this was made."""

    def __init__(self, bookings: Bookings, table: CostTable, rows: Ints, objective: SearchObjective) -> None:
        problem = bookings.problem
        self._bookings, self._deferred = bookings, problem.deferred
        self._blocks = blocks = list(_blocks(bookings, table, rows))
        self._slot, crew, self._minutes, trips = np.array(
            [(block.slot, block.crew, block.minutes, block.trips) for block in blocks]
        ).T
        sizes = [len(block.rows) for block in blocks]
        entries = (
            np.ones(sum(sizes)),
            [row for block in blocks for row in block.rows],
            np.cumsum([0, *sizes]),
        )
        members = sparse.csr_array(entries, shape=(len(blocks), len(table.jobs)))
        base = problem.demand.base[table.jobs[rows[0]]]
        costs = members @ objective.jobs
        costs[:, :-1] += objective.trips[base] * trips[:, None]
        self._saving = costs[np.arange(len(blocks)), self._slot, None] - costs
        self._saving_by_slot = np.ascontiguousarray(self._saving.T)
        self._job_cost = members @ problem.job_cost[table.jobs]
        self._year = np.append(problem.year, len(problem.budget))[self._slot]

        free = bookings.free_minutes[base]
        waits = self._slot == self._deferred
        self._room = np.full(len(blocks), 2 * problem.demand.day_minutes)
        self._room[~waits] = self._minutes[~waits] + free[self._slot[~waits], crew[~waits]]
        self._idle_cost = np.append(objective.idle[base], 0.0)[self._slot]
        # A deferred job counts as a crew-day of its own.
        self._crew_day = np.where(waits, -1 - np.arange(len(blocks)), self._slot * free.shape[1] + crew)
        self._stale = np.zeros(len(blocks), dtype=bool)
        self._position = {block: position for position, block in enumerate(blocks)}

    def candidates(self) -> Iterator[list[tuple[SwapBlock, SwapBlock, float]]]:
        """Yield each crew-day's best few swaps with any other, with what they save on idle time."""
        scheduled = np.flatnonzero(self._slot != self._deferred)
        for blocks in (
            np.split(scheduled, np.flatnonzero(np.diff(self._crew_day[scheduled])) + 1)
            if scheduled.size
            else ()
        ):
            if not self._stale[blocks[0]]:
                yield self._best(blocks)

    def mark_stale(self, ours: SwapBlock, theirs: SwapBlock) -> None:
        """Leave out from now on the two crew-days that a swap has changed."""
        for block in (ours, theirs):
            self._stale |= self._crew_day == self._crew_day[self._position[block]]

    def _best(self, ours: Ints) -> list[tuple[SwapBlock, SwapBlock, float]]:
        slot, minutes, room = self._slot[ours[0]], self._minutes, self._room
        idle_now = self._idle_cost * (room > minutes)
        gain_bound = (
            self._saving[ours].max(axis=0)[self._slot]
            + self._saving_by_slot[slot]
            + idle_now
            + idle_now[ours[0]]
        )
        theirs = np.flatnonzero(
            (gain_bound > _LEAST_GAIN) & ~self._stale & (self._crew_day != self._crew_day[ours[0]])
        )
        row, column = np.nonzero(
            (minutes[ours, None] <= room[theirs]) & (minutes[theirs] <= room[ours, None])
        )
        first, second = ours[row], theirs[column]
        idle_saving = idle_now[first] - self._idle_cost[first] * (room[first] > minutes[second])
        idle_saving += idle_now[second] - self._idle_cost[second] * (room[second] > minutes[first])
        gain = self._saving[first, self._slot[second]] + self._saving_by_slot[slot, second] + idle_saving
        money = np.append(np.maximum(self._bookings.money, 0.0), np.inf)
        dearer = (self._job_cost[second] - self._job_cost[first]) * (self._year[first] != self._year[second])
        good = np.flatnonzero(
            (gain > _LEAST_GAIN)
            & (dearer <= money[self._year[first]])
            & (-dearer <= money[self._year[second]])
        )
        best = good[np.argsort(-gain[good], kind="stable")[:_SWAPS_TRIED]].tolist()
        return [(self._blocks[first[at]], self._blocks[second[at]], float(idle_saving[at])) for at in best]


def _blocks(bookings: Bookings, table: CostTable, rows: Ints) -> Iterator[SwapBlock]:
    demand, deferred, jobs = bookings.problem.demand, bookings.problem.deferred, table.jobs[rows]
    crew_days: dict[tuple[int, int], dict[int, SwapBlock]] = defaultdict(dict)
    columns = (
        rows,
        bookings.slot[jobs],
        bookings.crew[jobs],
        demand.route[jobs],
        demand.minutes[jobs],
        demand.trip_minutes[jobs],
    )
    for row, slot, crew, route, minutes, trip_minutes in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        if slot == deferred:
            yield SwapBlock((row,), slot, crew, minutes + trip_minutes, route >= 0)
            continue
        key = route if route >= 0 else -1 - row
        single = crew_days[slot, crew].get(key) or SwapBlock((), slot, crew, trip_minutes, route >= 0)
        crew_days[slot, crew][key] = SwapBlock(
            (*single.rows, row), slot, crew, single.minutes + minutes, single.trips
        )
    if demand.days[jobs[0]] == 1:
        free = bookings.free_minutes[demand.base[jobs[0]]]
        for slot in np.flatnonzero(free.max(axis=1, initial=0) > 0).tolist():
            crew_days.setdefault((slot, int(free[slot].argmax())), {})
    for (slot, crew), by_key in sorted(crew_days.items()):
        singles = list(by_key.values())
        yield from singles
        if demand.days[jobs[0]] == 1:
            yield SwapBlock((), slot, crew, 0, 0)
        for one, other in combinations(singles[:_MOST_BLOCKS_TO_PAIR], 2):
            yield SwapBlock(
                one.rows + other.rows, slot, crew, one.minutes + other.minutes, one.trips + other.trips
            )
