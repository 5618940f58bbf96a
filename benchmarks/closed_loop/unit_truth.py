"""The truth about a unit whose failures show at once, and its optimum by a search over every day of age."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from scipy.optimize import brentq

from benchmarks.closed_loop.instructions import Routine
from benchmarks.closed_loop.lives import Floats, Life, daily_ages, share_of_day_survived

MOST_PERIODS = 12  # after which a unit can only be replaced


@dataclass(frozen=True, eq=False)
class UnitTruth:
    """A major failure forces the job that ends the period, and a minor one leaves the age as it was.

    So `major_share` is 1 for a part that a failure renews, and 0 for a pipe.
    """

    causes: Mapping[str, Life]
    job_cost: float  # of making the unit new
    major_share: float
    breakdown_extra: float = 0.0
    minor_cost: float = 0.0
    action: str = "replacement"  # what the log calls making it new
    overhaul_cost: float | None = None  # of a job that starts the next period, with a shorter life
    wear: float = 1.0
    target: float | None = None  # the yardstick keeps this reliability, whatever it costs

    @cached_property
    def ages(self) -> Floats:
        """Far enough that no unit lives, or is worth keeping, so long."""
        outlives = 0 < self.major_share * sum(life(daily_ages(80))[-1] for life in self.causes.values()) < 20
        return daily_ages(400 if outlives else 80)

    @cached_property
    def hazards(self) -> list[Floats]:
        """The cumulative hazard by age, for each period."""
        periods = range(1 if self.overhaul_cost is None else MOST_PERIODS)
        return [np.sum([life(self.ages / self.wear**j) for life in self.causes.values()], 0) for j in periods]

    @property
    def failure_cost(self) -> float:
        """The mean cost of a failure, apart from the job that it may force."""
        return self.major_share * self.breakdown_extra + (1 - self.major_share) * self.minor_cost

    @cached_property
    def optimum(self) -> UnitOptimum:
        return UnitOptimum(self)


class UnitOptimum:
    """The least long-run cost a day, the routine that has it, and the regret of departing from it."""

    def __init__(self, truth: UnitTruth) -> None:
        self._truth = truth
        self._last = None
        if truth.target is not None:
            self._last = int(np.searchsorted(truth.hazards[0], -np.log(truth.target)))
        self._totals = [self._period_totals(hazard) for hazard in truth.hazards]
        self.cost_rate: float = brentq(lambda rate: self._cycles(rate).min(), 0, truth.job_cost, xtol=1e-12)

        # `gain` is the value of running on, less that of ending the period at this age.
        self._gain, self._running = zip(*(self._values(hazard) for hazard in truth.hazards), strict=True)
        self._endings = self._ending_costs()
        periods = int(self._cycles(self.cost_rate).argmin()) + 1
        self.routine = Routine([self._best_job(period) for period in range(periods)])

    def running_regret(self, period: int, age: float) -> float:
        """What it has cost to keep the unit from age 0 to this one."""
        return float(self._running[period][round(age)])

    def stopping_regret(self, period: int, age: float) -> float:
        """What it costs to end the period by choice at this age."""
        return -float(self._gain[period][round(age)])

    def action_regret(self, period: int, action: str) -> float:
        """What it costs to end the period with this action."""
        return self._endings[period][action] - min(self._endings[period].values())

    def _period_totals(self, hazard: Floats) -> tuple[Floats, Floats]:
        """The expected cost of a period's failures, and its expected length, for each planned length."""
        major, daily = self._truth.major_share, np.diff(hazard)
        days = np.exp(-major * hazard[:-1]) * share_of_day_survived(major * daily)
        return np.r_[0, np.cumsum(self._truth.failure_cost * daily * days)], np.r_[0, np.cumsum(days)]

    def _cycles(self, rate: float) -> Floats:
        """The least cost of 1, 2, ... periods and a new unit, less `rate` for each day that they last."""
        excess = [cost - rate * days for cost, days in self._totals]
        least = [each.min() if self._last is None else each[self._last] for each in excess]
        overhauls = np.arange(len(least)) * (self._truth.overhaul_cost or 0.0)
        return self._truth.job_cost + overhauls + np.cumsum(least)

    def _values(self, hazard: Floats) -> tuple[Floats, Floats]:
        """The gain from running on and the running regret by age, by backward induction."""
        daily = np.diff(hazard)
        major = self._truth.major_share * daily
        excess = (self._truth.failure_cost * daily - self.cost_rate) * share_of_day_survived(major)
        survival = np.exp(-major)
        values = [0.0] * len(hazard)
        steps = list(zip(excess.tolist(), survival.tolist(), strict=True))[: self._last]
        for age in reversed(range(len(steps))):
            value = steps[age][0] + steps[age][1] * values[age + 1]
            values[age] = value if value < 0 or self._last is not None else 0.0
        gain = np.array(values)
        return gain, np.r_[0, np.cumsum(excess + survival * gain[1:] - gain[:-1])]

    def _ending_costs(self) -> list[dict[str, float]]:
        """Each action's cost and the relative value of what it leaves, for each period."""
        truth = self._truth
        endings = [{truth.action: truth.job_cost} for _ in self._gain]
        for period in reversed(range(len(endings) - 1)):
            following = self._gain[period + 1][0] + min(endings[period + 1].values())
            endings[period]["overhaul"] = (truth.overhaul_cost or 0.0) + following
        return endings

    def _best_job(self, period: int) -> tuple[str, float]:
        age = self._last or int(np.argmax(self._gain[period] == 0))
        reached = np.exp(-self._truth.major_share * self._truth.hazards[period][age]) > 1e-5
        return min(self._endings[period], key=self._endings[period].__getitem__), age if reached else inf
