"""Search for the cheapest calendar, and for a lower bound on its cost: a Lagrangian heuristic.

The incumbent is the best calendar so far. `optimise` lists the stages that improve it or raise the bound,
and skips the rest once the caps are met and the gap between the two is small enough.
"""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from pipeplan.arrays import Ints
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.solver import construction
from pipeplan.scheduling.solver.column_generation import ColumnGeneration, FractionalSolution
from pipeplan.scheduling.solver.cost_table import CostTable
from pipeplan.scheduling.solver.iterative_scaling import estimate_duals
from pipeplan.scheduling.solver.lagrangian import Duals, LagrangianBound
from pipeplan.scheduling.solver.local_search import LocalSearch, SearchObjective
from pipeplan.scheduling.solver.mip import competing_jobs, rebook_by_mip
from pipeplan.scheduling.solver.resources import Resources
from pipeplan.scheduling.solver.time_limit import TimeLimit

# Each stage ends on a count or on a gain, and not on the clock, so that every run takes the same steps.
_GOOD_ENOUGH_GAP = 0.015
REPLAN_SAVING = 0.03  # the saving for which a published calendar is made afresh
_SWAP_SAVING = 0.01  # the saving for which its jobs change places
_LOCAL_SEARCH_GAP = 0.2  # below this, local search alone may close the gap
_COLUMN_ROUNDS = 10
_COLUMN_TIME_SHARE = 0.7  # leaves time for local search: a rounded calendar is poor without it
_PENALTY_ROUNDS = 10
_PENALTY_ROUND_SAVING = 0.0002  # rounds that save less have stalled
_PENALTY_SHARES = ((0.9, 0.5), (0.99, 0.7))
_MIP_JOBS = 30
_MIP_PLACEMENTS = 2000
_MIP_NODES = 2000
_FAILED_REPAIRS = 5
_REPAIR_JOBS = 30
_REPAIR_NODES = 100


@dataclass(frozen=True)
class Solution:
    """The best calendar found, and a lower bound on the cost of any."""

    bookings: Bookings
    bound: float  # on the cost in `bookings.totals(jobs)`, among calendars with no more cap violation
    duals: Duals | None = None  # those that prove the bound


def optimise(fixed: Bookings, jobs: Ints, time_limit: TimeLimit, provisional: bool = False) -> Solution:
    """Book `jobs` around those in `fixed`. However short the time, the calendar is feasible.

    A `provisional` calendar, whose later turns are yet to be dated again, is not worth the last small
    savings, nor a bound.
    """
    search = _Search(fixed, jobs, time_limit, provisional)
    for stage in (
        search.improve_incumbent,
        search.round_relaxation,
        search.repair_missed_caps,
        search.bound_with_missed_caps,
        search.solve_as_mip,
    ):
        if search.is_unfinished() and not time_limit.is_up():
            stage()
    search.move_until_stable()
    return Solution(search.incumbent, 0.0 if provisional else search.bound, search.duals)


class _Search:
    """The incumbent and the bounds, with a method for each stage of the search."""

    def __init__(self, fixed: Bookings, jobs: Ints, time_limit: TimeLimit, provisional: bool) -> None:
        self._provisional = provisional
        self._fixed, self._problem, self._jobs, self._time_limit = fixed, fixed.problem, jobs, time_limit
        self._table = CostTable.of(fixed.problem, jobs)
        self._resources = Resources.left_by(fixed, with_groups=True)
        # The Lagrangian bounds at the best duals so far, and at the latest ones.
        self._strongest = self._latest = self._lagrangian(
            Duals.zero(self._resources, self._table.violation_weight)
        )
        self._mip_bound = 0.0
        self.incumbent = construction.from_published(fixed, jobs)
        # The published calendar, brought up to date.
        self._published = self.incumbent if (fixed.problem.published_slot[jobs] >= 0).any() else None

    @property
    def cost(self) -> float:
        return self.incumbent.totals(self._jobs)[1]

    @property
    def cap_violation(self) -> float:
        """The incumbent's cap violation, beyond what holds and blackouts force."""
        return self.incumbent.totals(self._jobs)[0] - self._table.unavoidable_violation

    @property
    def bound(self) -> float:
        return max(self._strongest.bound(self.cap_violation), self._mip_bound)

    @property
    def duals(self) -> Duals:
        return self._strongest.duals

    def is_unfinished(self) -> bool:
        """Tell whether the incumbent has avoidable cap violation, or too wide a gap to the bound."""
        good_enough = 1e-9 if len(self._jobs) <= _MIP_JOBS else _GOOD_ENOUGH_GAP
        good_enough = REPLAN_SAVING if self.incumbent is self._published else good_enough
        return self.cap_violation > 0 or not self._is_within(good_enough)

    def _is_within(self, gap: float) -> bool:
        """Tell whether the gap is at most this. The estimate often says no, which spares the bound."""
        wanted = (1 - gap) * self.cost
        return self._mip_bound >= wanted or (
            self._strongest.estimate(self.cap_violation) >= wanted and self.bound >= wanted
        )

    def improve_incumbent(self) -> None:
        """Improve the first calendar by local search, which is often enough where the limits hardly bind."""
        if self._published:
            improved, (cap_violation, cost) = self.incumbent.copy(), self.incumbent.totals(self._jobs)
            LocalSearch(improved, self._table).descend(self._time_limit)
            if improved.totals(self._jobs) < (cap_violation, cost * (1 - _SWAP_SAVING)):
                self.incumbent = self._published = improved
            self._accept_if_better(construction.greedy(self._fixed, self._jobs))
        elif self._is_within(_LOCAL_SEARCH_GAP):
            LocalSearch(self.incumbent, self._table).descend(self._time_limit)

    def round_relaxation(self) -> None:
        """Find duals, solve the LP relaxation, build a calendar from it, and improve that by local search."""
        if len(self._jobs) > _MIP_JOBS:
            duals = estimate_duals(self._problem, self._resources, self._table, self._time_limit)
            self._strongest = self._latest = max(
                self._latest, self._lagrangian(duals), key=lambda tried: tried.estimate(0.0)
            )
        fractional = (
            self._generate_columns(self._latest, allowed_violation=0.0) if self.is_unfinished() else None
        )
        if fractional is not None and self.is_unfinished():
            starts = (
                construction.from_rounding(self._fixed, self._table, fractional, self._latest.penalised),
                construction.from_sequence(
                    self._fixed, self._jobs, fractional.mean_slots, fractional.duals.money
                ),
            )
            self._search_with_penalties(min(starts, key=lambda start: start.totals(self._jobs)))

    def repair_missed_caps(self) -> None:
        """Rebook by MIP each job that would miss a cap still ahead, with the jobs that compete with it."""
        table, failures = self._table, 0
        ahead = self._problem.deadline[self._jobs] >= self._problem.workdays.today
        for row in np.flatnonzero(ahead).tolist() if len(self._jobs) > _MIP_JOBS else ():
            if table.cap_violation[row, self.incumbent.slot[self._jobs[row]]]:
                if failures == _FAILED_REPAIRS or self._time_limit.is_up():
                    break
                before = self.cap_violation
                rows, allowed = competing_jobs(self.incumbent, table, row, _REPAIR_JOBS)
                self.incumbent = rebook_by_mip(
                    self.incumbent, table, rows, allowed, _REPAIR_NODES, self._time_limit
                ).bookings
                failures += self.cap_violation >= before

    def bound_with_missed_caps(self) -> None:
        """Find a bound that allows the incumbent's cap violation: duals that meet every cap prove little."""
        if self.cap_violation:
            self._strongest = self._lagrangian(Duals.zero(self._resources, 0.0))
            self._generate_columns(self._strongest, self.cap_violation)

    def solve_as_mip(self) -> None:
        """Solve the whole calendar as one MIP, if it is small enough."""
        demand, rows = self._problem.demand, np.arange(len(self._jobs))
        allowed = np.isfinite(self._table.cost)
        if len(rows) > _MIP_JOBS:
            return
        if not self.cap_violation:  # reduced-cost fixing
            allowed &= (
                self._strongest.reduced_cost <= (self.cost - self._strongest.bound(0.0)) * (1 + 1e-9) + 1e-6
            )
        placements = allowed.sum(axis=1) @ demand.crews[demand.base[self._jobs]]
        if placements <= _MIP_PLACEMENTS:
            result = rebook_by_mip(self.incumbent, self._table, rows, allowed, _MIP_NODES, self._time_limit)
            self._mip_bound = result.bound
            self._accept_if_better(result.bookings)

    def move_until_stable(self) -> None:
        """Move jobs until none has a cheaper free slot, so that each one that waits is truly kept out."""
        search = LocalSearch(self.incumbent, self._table)
        while search.move_jobs() and not self._time_limit.is_up():
            pass

    def _generate_columns(
        self, start: LagrangianBound, allowed_violation: float
    ) -> FractionalSolution | None:
        generation = ColumnGeneration(
            self._problem, self._table, self._resources, self.incumbent.slot[self._jobs], allowed_violation
        )
        fractional, self._latest = None, start
        for _ in range(_COLUMN_ROUNDS // 2 if allowed_violation or self._provisional else _COLUMN_ROUNDS):
            if (improved := generation.improve(self._latest, self._time_limit)) is None:
                break
            fractional, self._latest = improved, self._lagrangian(improved.duals)
            self._strongest = max(
                self._strongest, self._latest, key=lambda lagrangian: lagrangian.estimate(allowed_violation)
            )
            if (
                fractional.has_converged
                or not self.is_unfinished()
                or self._time_limit.is_up(_COLUMN_TIME_SHARE)
            ):
                break
        return fractional

    def _search_with_penalties(self, bookings: Bookings) -> None:
        """Run local search by turns on penalised costs, at which a job yields its slot, and on true ones."""
        table, earlier = self._table, [(np.inf, np.inf)] * len(_PENALTY_SHARES)
        for shares in islice(cycle(_PENALTY_SHARES), 2 if self._provisional else _PENALTY_ROUNDS):
            penalised = (
                SearchObjective.penalised(self._problem, table, self._latest, share) for share in shares
            )
            for objective in (*penalised, None):
                if not self._time_limit.is_up():
                    search = LocalSearch(bookings, table, objective)
                    search.sweep()
                    search.swap()
            cap_violation, cost = bookings.totals(self._jobs)
            self._accept_if_better(bookings.copy())
            stalled = (cap_violation, cost * (1 + _PENALTY_ROUND_SAVING)) >= earlier[-len(_PENALTY_SHARES)]
            if stalled or (cap_violation, cost) == earlier[-1] or not self.is_unfinished():
                break
            earlier.append((cap_violation, cost))
        if self.incumbent is not self._published and not self._provisional:
            LocalSearch(self.incumbent, table).descend(self._time_limit)

    def _lagrangian(self, duals: Duals) -> LagrangianBound:
        return LagrangianBound.of(duals, self._fixed, self._resources, self._table)

    def _accept_if_better(self, bookings: Bookings) -> None:
        """Make `bookings` the incumbent if they are better; by REPLAN_SAVING, to replace a published one."""
        cap_violation, cost = self.incumbent.totals(self._jobs)
        saving = REPLAN_SAVING * (self.incumbent is self._published)
        if bookings.totals(self._jobs) < (cap_violation, cost * (1 - saving)):
            self.incumbent = bookings
