"""The penalty that keeps a backlog from taking the crews and the money that routine checks need."""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints

# A late check must cost clearly more than any other job gains by taking its place.
_MARGIN = 2.0


@dataclass(frozen=True)
class RoutineChecks:
    """What each job pays for starting after its window. Fields have shape (n,)."""

    penalty: Floats  # 0 for a job that is not routine, or has nothing to fear
    last_day: Floats  # the last on which it pays nothing
    repeat_days: Floats  # the penalty grows by its own amount for each such interval

    def cost(self, jobs: Ints, days: Floats) -> Floats:
        """Compute the penalty of `jobs` on `days`, which broadcast together."""
        late = np.maximum(days - self.last_day[jobs], 0.0)
        return np.where(late > 0, self.penalty[jobs] * (1 + late / self.repeat_days[jobs]), 0.0)


def penalty_per_unit(use: Floats, deferral_cost: Floats, routine: Bools, capacity: float) -> float:
    """Price a resource above what other jobs gain by it: the most urgent, as far as routine checks leave any.

    `use` is what each of the competing jobs needs of the resource, of which there is `capacity`.
    """
    others = np.flatnonzero(~routine & (use > 0))
    if not others.size:
        return 0.0
    others = others[np.argsort(-deferral_cost[others] / use[others], kind="stable")]
    served = others[: 1 + np.searchsorted(np.cumsum(use[others]), capacity - use[routine].sum())]
    return _MARGIN * float(deferral_cost[served].sum() / use[served].sum())
