"""The extra cost, and the added risk, of doing each job on another day than its best one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats, Ints
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.results import FAR_LATE

# Failures a year: assumed of a row with neither costs nor a rate; and the least at which any move is
# priced, so that a job on a flat curve still prefers its own day.
_ASSUMED_RATE = 0.1
_LEAST_RATE = 1e-4
_MOST_COST = 1e12


@dataclass(frozen=True)
class CostCurves:
    """Each job's cost of moving: straight lines through its plan row's points, and a power beyond them.

    Fields have shape (n,).
    """

    best_day: Floats
    counted_from: Floats  # the due date, or the day of the run: delay before that cannot be undone
    tolerance_days: Floats
    early_cost: Floats
    late_cost: Floats
    far_late_cost: Floats
    late_power: Floats
    failures_per_year: Floats
    least_cost_per_day: float

    @classmethod
    def of(cls, jobs: pd.DataFrame, today: float, failure_value: float) -> CostCurves:
        due, tolerance, early, late, far, rate = (
            jobs[name].to_numpy()
            for name in (
                "due_on",
                "tolerance_days",
                "early_cost",
                "late_cost",
                "far_late_cost",
                "failures_per_year",
            )
        )
        has_late, has_early = (tolerance > 0) & (late >= 0) & (far > 0), (tolerance > 0) & (early > 0)
        tolerance = np.where(has_late | has_early, tolerance, np.fmax(tolerance, 1.0))
        # Waiting is priced by the money at risk. A failure that is said to be free still counts.
        value = jobs["mean_failure_cost"].where(jobs["mean_failure_cost"] > 0, failure_value).to_numpy()
        risked = value * np.nan_to_num(rate, nan=_ASSUMED_RATE) * tolerance / DAYS_PER_YEAR
        late, far = (
            np.where(has_late, late, risked),
            np.where(has_late, np.fmax(far, late), FAR_LATE * risked),
        )
        wasted = (jobs["job_cost"] / jobs["interval_days"].clip(lower=1)).to_numpy() * tolerance
        early = np.where(has_early, early, np.where(wasted > 0, wasted, late))
        growth = np.clip(far / np.maximum(late, 1e-30), FAR_LATE, FAR_LATE**2)
        # A hold moves the due date but not the curve, on which the job is late already.
        best_day = np.where(jobs["held_until"] == due, np.fmin(jobs["optimal_on"], due), due)
        least = failure_value * _LEAST_RATE / DAYS_PER_YEAR
        power = np.log(growth) / np.log(FAR_LATE)
        return cls(best_day, np.maximum(due, today), tolerance, early, late, far, power, rate, least)

    def moving_cost(self, jobs: Ints, days: Floats) -> Floats:
        """Compute the extra cost of `jobs` on `days`, which broadcast together; NaN with no due date."""
        extra = self._height(jobs, days) - self._height(jobs, self.counted_from[jobs])
        return np.clip(extra, 0.0, _MOST_COST)

    def added_risk(self, jobs: Ints, days: Floats) -> Floats:
        """Compute the expected failures while each job waits."""
        return self.failures_per_year[jobs] * np.maximum(days - self.counted_from[jobs], 0.0) / DAYS_PER_YEAR

    def _height(self, jobs: Ints, days: Floats) -> Floats:
        shift = days - self.best_day[jobs]
        windows = np.abs(shift) / self.tolerance_days[jobs]
        late, far = self.late_cost[jobs], self.far_late_cost[jobs]
        near = late * np.minimum(windows, 1) + (far - late) * np.maximum(windows - 1, 0) / (FAR_LATE - 1)
        after = np.where(windows <= FAR_LATE, near, far * (windows / FAR_LATE) ** self.late_power[jobs])
        before = self.early_cost[jobs] * windows * np.maximum(windows, 1)
        return np.maximum(np.where(shift < 0, before, after), self.least_cost_per_day * np.abs(shift))
