"""Solve the calendar's linear programming (LP) relaxation by column generation, with HiGHS.

A bundle (a job, or jobs that share a trip) may be split between slots, and a base's crews are pooled. A
column is a pair of a bundle and a slot. Of the millions of them, each round's restricted master problem
holds a few. The next round takes those that the new duals favour, and adds the limits that were broken. The
duals give the Lagrangian bound, and the fractional solution guides the construction heuristics.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.problem.definition import SchedulingProblem
from pipeplan.scheduling.solver.cost_table import CostTable
from pipeplan.scheduling.solver.lagrangian import Duals, LagrangianBound
from pipeplan.scheduling.solver.linear_program import LinearProgram, budget_unit
from pipeplan.scheduling.solver.resources import Resources, slots_covered, sum_over_days
from pipeplan.scheduling.solver.time_limit import TimeLimit

_NEW_SLOTS = 2
_KEPT_SLOTS = 2
_PRECISION = 0.001
_COLUMNS_PER_SLOT = 3
_SMOOTHING_WEIGHTS = (1e-9, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 1 - 1e-9)
_FIRST_SHIFTS = (-12, -3, 3, 12, 40, 100)


@dataclass(frozen=True)
class JobBundles:
    """Jobs as the LP moves them: alone, or together on one trip.

    A bundle's costs and needs are the sums of its jobs', with their trip.
    """

    members: sparse.csr_array  # (bundles, rows of the cost table)
    cost: Floats
    cap_violation: Floats
    job_cost: Floats
    base: Ints
    days: Ints
    use: sparse.csr_array
    year: Ints  # of each slot

    @classmethod
    def of(
        cls, problem: SchedulingProblem, table: CostTable, resources: Resources, bundle: Ints
    ) -> JobBundles:
        jobs, demand = table.jobs, problem.demand
        members = sparse.csr_array((np.ones(len(jobs)), (bundle, np.arange(len(jobs)))))
        leader = jobs[np.unique(bundle, return_index=True)[1]]
        cost = members @ table.cost
        cost[:, :-1] += problem.trip_cost * (demand.route[leader, None] >= 0)
        use = members @ resources.job_use[jobs] + resources.trip_use[leader]
        cap_violation, job_cost = members @ table.cap_violation, members @ problem.job_cost[jobs]
        return cls(
            members,
            cost,
            cap_violation,
            job_cost,
            demand.base[leader],
            demand.days[leader],
            use,
            problem.year,
        )

    def penalised(self, duals: Duals) -> Floats:
        penalised = self.cost + duals.cap_violation * self.cap_violation
        penalised[:, :-1] += (
            sum_over_days(self.use @ duals.daily, self.days) + self.job_cost[:, None] * duals.money[self.year]
        )
        return penalised

    def any_of(self, by_job: Bools) -> Bools:
        """Mark for each bundle the slots that `by_job` marks for any of its jobs."""
        return self.members @ by_job > 0


@dataclass(frozen=True)
class FractionalSolution:
    """A solution of the LP relaxation, in which a job may be split between slots."""

    duals: Duals  # the best so far
    bundle: Ints
    shares: Floats  # of each job in each slot
    cap_violation: float
    has_converged: bool  # another round would gain little

    @property
    def mean_slots(self) -> Floats:
        return self.shares @ np.arange(self.shares.shape[1])


@dataclass(frozen=True)
class _MasterSolution:
    """The solution of one round's restricted master problem."""

    duals: Duals  # they swing from round to round
    shares: Floats  # of each bundle in each slot
    objective: float
    breaks_a_limit: bool  # one that the round left out


class ColumnGeneration:
    """The columns and limits kept from round to round of column generation.

    With `allowed_violation` it minimises the cost within that; with none, the cap violation first.
    """

    def __init__(
        self,
        problem: SchedulingProblem,
        table: CostTable,
        resources: Resources,
        feasible_slots: Ints,
        allowed_violation: float = 0.0,
    ) -> None:
        self._problem, self._table, self._resources = problem, table, resources
        self._allowed_violation = allowed_violation
        self._enforced = np.arange(len(resources.capacity)) < len(problem.demand.crews)
        rows, cheapest = np.arange(len(table.jobs)), table.weighted.argmin(axis=1)
        self._tried = np.zeros(table.cost.shape, dtype=bool)
        for shift in _FIRST_SHIFTS:
            self._tried[rows, np.clip(cheapest + shift, 0, problem.deferred)] = True
        self._tried[rows, feasible_slots] = True
        self._used = np.zeros_like(self._tried)
        self._last_duals: Duals | None = None

    def improve(self, lagrangian: LagrangianBound, time_limit: TimeLimit) -> FractionalSolution | None:
        """Run one round on the bundles and slots that `lagrangian` favours. None if HiGHS has no answer."""
        bundles = JobBundles.of(self._problem, self._table, self._resources, lagrangian.bundle)
        candidates = self._price_columns(bundles, lagrangian.duals)
        bundle, slot = np.nonzero(candidates)
        found = self._solve_master(bundles, bundle, slot, time_limit)
        if found is None:
            return None
        shares = found.shares[lagrangian.bundle]
        self._tried, self._used, self._last_duals = candidates[lagrangian.bundle], shares > 0, found.duals
        duals, bound = self._smooth_duals(bundles, lagrangian.duals, found.duals)
        converged = (
            found.objective - bound <= _PRECISION * found.objective + 1e-6 and not found.breaks_a_limit
        )
        return FractionalSolution(
            duals, lagrangian.bundle, shares, float((found.shares * bundles.cap_violation).sum()), converged
        )

    def _price_columns(self, bundles: JobBundles, best_duals: Duals) -> Bools:
        """Choose the round's columns (bundles, slots): those in use, and those of least reduced cost."""
        penalised, tried = bundles.penalised(best_duals), bundles.any_of(self._tried)
        candidates = _least(penalised, _NEW_SLOTS)
        if self._last_duals is None:
            candidates |= tried
        else:
            latest, used = bundles.penalised(self._last_duals), bundles.any_of(self._used)
            candidates |= (
                used
                | _least(latest, _NEW_SLOTS)
                | _least(np.where(tried & ~used, latest, np.inf), _KEPT_SLOTS)
            )
            # Neighbouring starts of a long job overlap, so its few best leave it no way round a costly day.
            candidates |= tried & (bundles.days > 1)[:, None]
        candidates[:, :-1] |= _best_for_each_slot(penalised, bundles.base)
        candidates[:, -1] = True
        return candidates & np.isfinite(bundles.cost)

    def _smooth_duals(self, bundles: JobBundles, old: Duals, new: Duals) -> tuple[Duals, float]:
        """Find the blend of old and new duals with the highest bound for these bundles, and that bound."""
        old_costs, new_costs = bundles.penalised(old), bundles.penalised(new)

        def blended(weight: float) -> tuple[Duals, float]:
            duals = old.blend(new, weight)
            least = ((1 - weight) * old_costs + weight * new_costs).min(axis=1).sum()
            bound = least - duals.capacity_value(self._resources)
            return duals, bound - duals.cap_violation * self._allowed_violation

        return max(map(blended, _SMOOTHING_WEIGHTS), key=lambda found: found[1])

    def _solve_master(
        self, bundles: JobBundles, bundle: Ints, slot: Ints, time_limit: TimeLimit
    ) -> _MasterSolution | None:
        resources, slot_count = self._resources, self._problem.deferred
        weight, cap_violation = self._table.violation_weight, bundles.cap_violation[bundle, slot]
        program = LinearProgram()
        share = program.add_variables(
            bundles.cost[bundle, slot] + (0 if self._allowed_violation else weight * cap_violation)
        )
        owner, covered = slots_covered(slot, bundles.days[bundle], slot_count)
        use = bundles.use[bundle[owner]].tocoo()
        resource_day, user = use.col.astype(int) * slot_count + covered[use.row], owner[use.row]
        enforced = self._enforced[use.col]
        limited_days, daily_rows = _add_capacity_constraint(
            program, resources, resource_day[enforced], share[user[enforced]], use.data[enforced]
        )
        starts = slot < slot_count
        money_rows = program.add_budget_constraint(
            resources.money, bundles.year[slot[starts]], share[starts], bundles.job_cost[bundle[starts]]
        )
        if self._allowed_violation:
            _add_cap_constraint(program, share, cap_violation, self._allowed_violation, weight)
        if (answer := program.solve_lp(bundle, time_limit)) is None:
            return None

        values, row_duals, objective = answer
        daily, shares = np.zeros(resources.capacity.shape), np.zeros(bundles.cost.shape)
        daily.ravel()[limited_days] = row_duals[daily_rows]
        shares[bundle, slot] = np.where(values[share] > 1e-7, values[share], 0.0)
        money = row_duals[money_rows] / budget_unit(resources.money)
        duals = Duals(daily, money, float(row_duals[-1]) if self._allowed_violation else weight)
        used = np.bincount(resource_day, use.data * values[user], daily.size).reshape(daily.shape)
        broken = (used > resources.capacity + 1e-5).any(axis=1) & ~self._enforced
        self._enforced |= broken
        return _MasterSolution(duals, shares, objective, bool(broken.any()))


def _add_capacity_constraint(
    program: LinearProgram, resources: Resources, resource_day: Ints, variables: Ints, amounts: Floats
) -> tuple[Ints, Ints]:
    """Keep the use of crews and exclusive groups within each day's capacity.

    `resource_day` indexes the flattened capacities. Returns its distinct values, and their rows.
    """
    limited, position = np.unique(resource_day, return_inverse=True)
    return limited, program.add_upper_limits(
        resources.capacity.ravel()[limited], position, variables, amounts
    )


def _add_cap_constraint(
    program: LinearProgram, share: Ints, cap_violation: Floats, allowed: float, weight: float
) -> None:
    """Keep the total cap violation within `allowed`, as a soft constraint: each day more costs `weight`."""
    excess = program.add_variables(np.array([weight]))
    program.add_upper_limits([allowed], 0, np.append(share, excess), np.append(cap_violation, -1))


def _best_for_each_slot(penalised: Floats, base: Ints) -> Bools:
    """Mark, for each base and slot, the bundles of least reduced cost there.

    A slot with no column would get no dual, and draw every bundle in the next round.
    """
    reduced_cost = penalised[:, :-1] - penalised.min(axis=1, keepdims=True)
    chosen = np.zeros(reduced_cost.shape, dtype=bool)
    for rows in (np.flatnonzero(base == number) for number in np.unique(base)):
        chosen[rows] = _least(
            reduced_cost[rows].T, 1 + _COLUMNS_PER_SLOT * len(rows) // reduced_cost.shape[1]
        ).T
    return chosen


def _least(values: Floats, count: int) -> Bools:
    """Mark the `count` smallest finite entries of each row; among equals the first, on every machine."""
    values, rows = np.array(values, order="C"), np.arange(len(values))
    chosen = np.zeros(values.shape, dtype=bool)
    for _ in range(count):
        column = values.argmin(axis=1)
        chosen[rows, column] |= np.isfinite(values[rows, column])
        values[rows, column] = np.inf
    return chosen
