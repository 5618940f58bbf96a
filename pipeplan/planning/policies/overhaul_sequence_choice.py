"""Choose overhaul sequences: the best under the fitted life, stretched to the least expected cost."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.models import overhaul_sequence as model
from pipeplan.models.life_sum import AnyLife
from pipeplan.models.overhaul_lives import wear_factor, worn
from pipeplan.planning.core.expected_cost import (
    CostRate,
    Decision,
    least_expected_cost,
    life_features,
    representatives,
)
from pipeplan.planning.core.fleet import HORIZON_YEARS

# A plan is made of dates, so a period that should end at once ends after a day.
SHORTEST_DAYS = 1.0
# No date is given beyond this, so among draws a longer period is the same as one with no planned end.
_HORIZON_DAYS = HORIZON_YEARS * DAYS_PER_YEAR
# Each form of a sum needs tables of its own for every draw.
_MOST_KINDS, _MOST_KINDS_OF_SUMS = 24, 4


@dataclass(frozen=True)
class FittedSequences:
    """Each unit's optimal sequence under the fitted life, and the length of its present period in it."""

    best: model.OverhaulSequences
    interval: Floats
    max_periods: int

    @classmethod
    def of(cls, units: model.WearingUnits, form: Ints, period: Ints, max_periods: int) -> FittedSequences:
        """Solve each kind of unit once. Units of one `form` have the same life but for its unit of time."""
        table = pd.DataFrame(np.vstack([_cost_ratios(units), form]).T)
        kind = table.groupby(list(table), sort=False).ngroup().to_numpy()
        first = np.unique(kind, return_index=True)[1]
        found = model.optimal_sequences(units.take(first), max_periods)
        time, money = (values / values[first][kind] for values in (units.life.scale, units.replacement_cost))
        best = model.OverhaulSequences(
            found.periods[kind], found.intervals[:, kind] * time, found.cost_rate[kind] * money / time
        )
        interval = best.intervals[np.minimum(period, best.periods) - 1, np.arange(len(units))]
        if len(late := np.flatnonzero(period > best.periods)):
            interval[late] = model.interval_in(units.take(late), period[late], best.cost_rate[late])
        return cls(best, np.maximum(interval, SHORTEST_DAYS), max_periods)

    @property
    def idle(self) -> Bools:
        """Mark the units for which no work pays. If they get any, it is overhauls first."""
        return np.isinf(self.interval) & (self.best.periods == 1)

    def stretched(self, at: Ints, planned: Floats) -> tuple[Ints, Floats]:
        """Give the periods and lengths of some units' sequences, stretched to these present periods.

        Where the fit gives the present period no end, all periods get the same length.
        """
        interval, intervals = self.interval[at], self.best.intervals[:, at]
        with np.errstate(invalid="ignore"):
            lengths = np.where(
                np.isinf(interval) | np.isinf(planned), planned, intervals * (planned / interval)
            )
        periods = np.where(self.idle[at] & np.isfinite(planned), self.max_periods, self.best.periods[at])
        return periods, lengths[np.minimum(np.arange(periods.max()), len(lengths) - 1)]

    def cost_rate(self, units: model.WearingUnits, planned: Floats) -> Floats:
        """Find the long-run cost a day of every unit's stretched sequence."""
        return model.long_run_cost_rate(units, *self.stretched(np.arange(len(units)), planned))


def choose_stretch(
    fitted: FittedSequences,
    units: model.WearingUnits,
    period: Ints,
    draws: Iterable[tuple[AnyLife, float]],
    cautious_from: Floats | None,
) -> Decision:
    """Choose the length of each present period. A draw is the lives in those periods, and the wear."""

    def cost_of(some: model.WearingUnits, at: Ints, planned: Floats) -> Floats:
        periods, lengths = fitted.stretched(at, np.minimum(planned, _HORIZON_DAYS))
        return model.long_run_cost_rate(some, periods, np.minimum(lengths, _HORIZON_DAYS))

    def drawn_cost(life: AnyLife, wear: float) -> CostRate:
        def cost_rate(at: Ints, planned: Floats) -> Floats:
            new = worn(life.take(at), 1 / wear_factor(wear, period[at]), units.steady_parts)
            # As in the fit itself, no overhaul is taken to leave a unit better than new.
            some = replace(units.take(at), life=new, wear=np.full(len(at), min(wear, 1.0)), coarse=True)
            return cost_of(some, at, planned)

        return cost_rate

    # The offset gives a cost of 0 a logarithm.
    features = [*np.log(_cost_ratios(units) + 1e-9), *life_features(units.life)]
    most = _MOST_KINDS_OF_SUMS if units.life.parts[1:] else _MOST_KINDS
    decision = least_expected_cost(
        lambda at, planned: cost_of(units.take(at), at, planned),
        (drawn_cost(life, wear) for life, wear in draws),
        np.where(fitted.interval < _HORIZON_DAYS, fitted.interval, np.inf),
        _time_scale(units),
        [representatives(features, most=most)[1].astype(float)],
        cautious_from,
    )
    if decision.limits is None:
        return Decision(fitted.interval, lambda planned: fitted.cost_rate(units, planned))
    interval = np.where(
        decision.interval < _HORIZON_DAYS, np.maximum(decision.interval, SHORTEST_DAYS), np.inf
    )
    return replace(decision, interval=interval)


def _cost_ratios(units: model.WearingUnits) -> Floats:
    """Divide each unit's costs by that of its replacement.

    For one form of life these are all that the optimum depends on, but for the units of time and of money.
    """
    return np.array([units.overhaul_cost, units.minor_cost, units.breakdown_extra]) / units.replacement_cost


def _time_scale(units: model.WearingUnits) -> Floats:
    """Find about the age by which failures have cost as much as an overhaul, or have ended the period."""
    share = units.major_share
    per_failure = (1 - share) * units.minor_cost + share * (units.breakdown_extra + units.overhaul_cost)
    with np.errstate(all="ignore"):
        age = units.life.age_at(units.overhaul_cost / per_failure)
    # It only centres the search, which reaches thirty times further each way.
    return np.clip(age, 30 * SHORTEST_DAYS, _HORIZON_DAYS / 10)
