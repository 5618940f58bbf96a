"""Choose for each object with hidden failures the cheaper strategy: inspect and repair, or service."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.errors import ParameterError
from pipeplan.models import checks, inspect_and_repair, inspect_and_service
from pipeplan.models.life_sum import AnyLife, concatenate_lives
from pipeplan.models.standardised_lives import parse_life, time_or_none

# Indexed by `serviced`.
STRATEGIES = ("inspect_and_repair", "inspect_and_service")


@dataclass(frozen=True)
class InspectedObjects:
    """The lives and costs of n objects whose failures show only when somebody checks.

    A strategy whose visit costs NaN is not on offer, and its cost rate is inf. In the methods, `serviced`
    is the strategy: one for all the objects, or one for each.
    """

    life: AnyLife
    inspection_cost: Floats
    service_cost: Floats
    repair_cost: Floats
    loss_rate: Floats
    detection: Floats

    @classmethod
    def parse(cls, what: str, stated: Sequence[Any]) -> InspectedObjects:
        lives, figures = zip(*(_parse_one(what, one) for one in stated), strict=True)
        return cls(concatenate_lives(lives), *np.array(figures).T)

    def __len__(self) -> int:
        return len(self.life)

    def take(self, index: Ints | Bools) -> InspectedObjects:
        figures = (self.inspection_cost, self.service_cost, self.repair_cost, self.loss_rate, self.detection)
        return InspectedObjects(self.life.take(index), *(values[index] for values in figures))

    def visit_cost(self, serviced: Bools | bool) -> Floats:
        return np.where(serviced, self.service_cost, self.inspection_cost)

    def optimal_interval(self, serviced: Bools | bool, trip_cost: Floats | float = 0.0) -> Floats:
        """Find the best intervals; inf where the strategy never pays. Every visit also pays `trip_cost`."""
        interval, trip = np.full(len(self), np.inf), np.broadcast_to(trip_cost, len(self))
        services, inspections = self._following(serviced)
        part = self.take(services)
        interval[services] = inspect_and_service.optimal_interval(
            part.life, part.service_cost + trip[services], part.repair_cost + trip[services], part.loss_rate
        )
        for detection in np.unique(self.detection[inspections]):
            alike = inspections & (self.detection == detection)
            part = self.take(alike)
            interval[alike] = inspect_and_repair.optimal_interval(
                part.life, part.inspection_cost + trip[alike], part.repair_cost, part.loss_rate, detection
            )
        return interval

    def cost_rate(self, serviced: Bools | bool, interval: Floats) -> Floats:
        rate = np.full(len(self), np.inf)
        services, inspections = self._following(serviced)
        part = self.take(services)
        rate[services] = inspect_and_service.cost_rate(
            part.life, interval[services], part.service_cost, part.repair_cost, part.loss_rate
        )
        part = self.take(inspections)
        rate[inspections] = inspect_and_repair.cost_rate(
            part.life,
            interval[inspections],
            part.inspection_cost,
            part.repair_cost,
            part.loss_rate,
            part.detection,
        )
        return rate

    def _following(self, serviced: Bools | bool) -> tuple[Bools, Bools]:
        offered = np.isfinite(self.visit_cost(serviced))
        return offered & serviced, offered & np.logical_not(serviced)


@dataclass(frozen=True)
class StrategyComparison:
    """Both strategies' best intervals and cost rates, of shape (2, n) in the order of STRATEGIES."""

    intervals: Floats
    cost_rates: Floats
    service_handicap: Floats  # (n,): servicing is chosen if its cost times this is the lower

    def take(self, index: Ints) -> StrategyComparison:
        return StrategyComparison(
            self.intervals[:, index], self.cost_rates[:, index], self.service_handicap[index]
        )

    @property
    def serviced(self) -> Bools:
        return self.service_handicap * self.cost_rates[1] < self.cost_rates[0]

    @property
    def interval(self) -> Floats:
        return np.where(self.serviced, self.intervals[1], self.intervals[0])

    @property
    def cost_rate(self) -> Floats:
        return np.where(self.serviced, self.cost_rates[1], self.cost_rates[0])


def compare_strategies(
    objects: InspectedObjects,
    trip_cost: Floats | float = 0.0,
    longest: Floats | float = np.inf,
    service_handicap: Floats | float = 1.0,
) -> StrategyComparison:
    """Optimise both strategies for each object.

    A strategy whose best interval is over `longest` is costed at `longest`, where it would be held.
    """
    intervals = np.stack([objects.optimal_interval(serviced, trip_cost) for serviced in (False, True)])
    held = np.minimum(intervals, longest)
    rates = np.stack([objects.cost_rate(False, held[0]), objects.cost_rate(True, held[1])])
    return StrategyComparison(
        intervals, rates + trip_cost / held, np.broadcast_to(service_handicap, len(objects))
    )


def _parse_one(what: str, stated: Any) -> tuple[AnyLife, list[float]]:
    visits = ("inspection_cost", "service_cost")
    checks.keys(what, stated, ("life", "repair_cost", "loss_rate"), (*visits, "detection"))
    if not any(name in stated for name in visits):
        raise ParameterError(f"{what} needs inspection_cost, service_cost or both")
    return parse_life(stated["life"]), [
        *(float(checks.positive(name, stated[name])) if name in stated else np.nan for name in visits),
        *(float(checks.non_negative(name, stated[name])) for name in ("repair_cost", "loss_rate")),
        float(checks.probability("detection", stated.get("detection", 1), zero=False)),
    ]


def solve(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Solve one `hidden_failures` case from plain parameters."""
    both = compare_strategies(InspectedObjects.parse("hidden_failures", [parameters]))
    answers = {
        name: {"interval": time_or_none(interval), "cost_rate": rate.item()} if np.isfinite(rate[0]) else None
        for name, interval, rate in zip(STRATEGIES, both.intervals, both.cost_rates, strict=True)
    }
    interval = time_or_none(both.interval)
    return {
        "strategy": None if interval is None else STRATEGIES[int(both.serviced[0])],
        "interval": interval,
        "cost_rate": both.cost_rate.item(),
        **answers,
    }
