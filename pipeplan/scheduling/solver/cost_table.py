"""The objective as tables: each job's cost and cap violation in every slot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling.problem.definition import SchedulingProblem


@dataclass(frozen=True)
class CostTable:
    """Costs and cap violations, with a row for each of `jobs` and a column for each slot, deferral last."""

    jobs: Ints
    cost: Floats  # inf where the job may not start, or would be better deferred
    cap_violation: Floats  # beyond the least that its holds and blackouts allow
    unavoidable_violation: float

    @classmethod
    def of(cls, problem: SchedulingProblem, jobs: Ints) -> CostTable:
        slots = np.arange(problem.deferred + 1)
        cost, cap_violation = np.zeros((2, len(jobs), len(slots)))
        unavoidable = 0.0
        for rows in problem.chunks(np.arange(len(jobs))):
            allowed = problem.allows(jobs[rows, None], slots)
            cost[rows] = np.where(allowed, problem.cost(jobs[rows, None], slots), np.inf)
            capped = np.isfinite(problem.deadline[jobs[rows]])
            days = problem.cap_violation(jobs[rows[capped], None], slots)
            least = np.where(allowed[capped], days, np.inf).min(axis=1, keepdims=True)
            cap_violation[rows[capped]] = np.maximum(days - least, 0.0)
            unavoidable += least.sum()
        cost[(cost > cost[:, -1:]) & (cap_violation >= cap_violation[:, -1:])] = np.inf
        return cls(jobs, cost, cap_violation, unavoidable)

    @cached_property
    def violation_weight(self) -> float:
        """The big-M penalty for a day past a cap: more than any one job can cost."""
        return 1 + 2 * float(self.cost.max(where=np.isfinite(self.cost), initial=0.0))

    @cached_property
    def weighted(self) -> Floats:
        """The costs with that penalty, as a single objective."""
        return self.cost + self.violation_weight * self.cap_violation
