"""Choose each base's period of planned repairs by least expected cost over a fit's draws."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.models import crew_cycle as model
from pipeplan.models.crew_cycle_losses import Stations, mean_field_losses
from pipeplan.models.life_sum import AnyLife
from pipeplan.planning.core.expected_cost import DRAWS, CostRate, Decision, least_expected_cost, life_features
from pipeplan.planning.core.fleet import HORIZON_YEARS

# Left alone, a station that ages at all ends up down for good, so the long run would put an endless gulf
# between shapes of 1 and 1.001. No planned repair is costed over the planning horizon instead.
HORIZON_DAYS = HORIZON_YEARS * DAYS_PER_YEAR
_MOST_STRATA = 16
# A best fit whose cycle saves less than this is too flat to say where the search should be centred.
_CLEAR_SAVING = 0.005
# A period this far from the centre may be the edge of the range, so the search moves there.
_REACH, _MOST_SHIFTS = 30.0, 3


@dataclass(frozen=True)
class _Strata:
    """Each base's stations in a few strata of like lives: the middle life of each, and its mean figures."""

    stations: Stations  # one for each stratum, base after base
    middle: Ints  # the positions of those lives in the fleet

    @classmethod
    def of(cls, stations: Stations) -> _Strata:
        sizes, order = np.bincount(stations.crew), np.lexsort((stations.life.scale, stations.crew))
        crew, strata = stations.crew[order], np.minimum(sizes, _MOST_STRATA)
        rank = np.arange(len(order)) - _starts(sizes)[crew]
        stratum = _starts(strata)[crew] + rank * strata[crew] // sizes[crew]
        count = np.bincount(stratum)
        middle = order[_starts(count) + count // 2]

        def mean(values: Floats) -> Floats:
            return np.bincount(stratum, values[order]) / count

        def per_time(loss: Floats, time: Floats) -> Floats:
            return np.divide(mean(loss * time), mean(time), out=mean(loss), where=mean(time) > 0)

        merged = replace(
            stations.take(middle),
            planned_time=mean(stations.planned_time),
            repair_time=mean(stations.repair_time),
            planned_loss=per_time(stations.planned_loss, stations.planned_time),
            failure_loss=per_time(stations.failure_loss, stations.repair_time),
            count=count.astype(float),
        )
        return cls(merged, middle)

    def cost_rate(self, life: AnyLife, per_up_time: Bools) -> CostRate:
        """The loss rate of any bases at one period each, if the fleet's stations have these lives."""
        stations, strata = (
            replace(self.stations, life=life.take(self.middle)),
            np.bincount(self.stations.crew),
        )

        def of_bases(bases: Ints, period: Floats) -> Floats:
            crew = np.repeat(np.arange(len(bases)), strata[bases])
            rows = np.arange(len(crew)) + (_starts(strata)[bases] - _starts(strata[bases]))[crew]
            chosen = replace(stations.take(rows), crew=crew)
            losses, log_up = losses_to_horizon(chosen, period[crew])
            with np.errstate(over="ignore", invalid="ignore"):
                cost = chosen.by_crew(losses) * np.exp(-np.where(per_up_time[bases], log_up, 0.0))
            return np.where(period < chosen.by_crew(chosen.planned_time) * (1 - 1e-9), np.inf, cost)

        return of_bases


def losses_to_horizon(stations: Stations, period: Floats) -> tuple[Floats, Floats]:
    """Each station's loss per day and each crew's log availability, with no repairs beyond the horizon."""
    alone = replace(stations, planned_time=np.where(period < HORIZON_DAYS, stations.planned_time, 0.0))
    losses, log_up = mean_field_losses(alone, np.minimum(period, HORIZON_DAYS))
    return losses.sum(axis=0), log_up


def choose_periods(
    stations: Stations,
    draws: Callable[[int], Iterator[AnyLife]],
    per_up_time: Bools,
    cautious_from: Floats | None,
) -> tuple[Decision, Callable[[Floats], Floats]]:
    """Choose each base's repair period; also return a function for expected over best-fit loss."""
    strata, sizes = _Strata.of(stations), np.bincount(stations.crew)
    fitted = model.best_periods(stations, per_up_time)
    bases, busy = np.arange(len(sizes)), stations.by_crew(stations.planned_time)

    def mean(values: Floats) -> Floats:
        return stations.by_crew(values) / sizes

    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = stations.by_crew(stations.planned_loss * stations.planned_time) / stations.by_crew(
            stations.failure_loss * stations.repair_time
        )
        # The search's range reaches well past the age at which failures have cost as much as a planned
        # repair. The bounds only place that range.
        ratio = np.clip(np.nan_to_num(ratio, nan=1.0), 1e-3, 1e3)
        even = np.exp(mean(np.log(stations.life.age_at(ratio[stations.crew]))))
    time_scale = np.minimum(10 * np.maximum(even, busy), HORIZON_DAYS / 30)
    cost = strata.cost_rate(stations.life, per_up_time)
    clear = cost(bases, fitted) < (1 - _CLEAR_SAVING) * cost(bases, np.full(len(bases), np.inf))
    centre = np.where(clear | (fitted < time_scale), fitted, np.inf)
    features = [*map(mean, life_features(stations.life)), np.log(ratio), np.log(busy), 10.0 * per_up_time]
    if stations.overlap_loss:
        features.append(np.log(sizes))

    def decide(measure: Bools) -> Decision:
        drawn = (strata.cost_rate(life, measure) for life in draws(DRAWS))
        return least_expected_cost(
            strata.cost_rate(stations.life, measure), drawn, centre, time_scale, features, cautious_from
        )

    decision = decide(per_up_time)
    if decision.limits is None:
        return replace(decision, interval=fitted), np.ones_like
    for _ in range(_MOST_SHIFTS):
        reach = decision.interval / np.where(np.isfinite(centre), centre, time_scale)
        at_edge = np.isfinite(reach) & ((reach > _REACH) | (reach < 1 / _REACH))
        if not at_edge.any():
            break
        centre, time_scale = (
            np.where(at_edge, np.inf, centre),
            np.where(at_edge, decision.interval, time_scale),
        )
        decision = decide(per_up_time)
    calendar = np.zeros(len(bases), dtype=bool)
    expected = (decide(calendar) if per_up_time.any() else decision).cost_rate

    def expected_over_fitted(period: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            factor = expected(period) / strata.cost_rate(stations.life, calendar)(bases, period)
        return np.where(np.isfinite(factor), factor, 1.0)  # nothing is lost, or the crew has no such cycle

    # A base that follows another's decision still cannot go round faster than its own work takes.
    return replace(decision, interval=np.maximum(decision.interval, busy)), expected_over_fitted


def _starts(sizes: Ints) -> Ints:
    return np.cumsum(sizes) - sizes
