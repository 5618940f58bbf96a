"""The expected cost of visits over the plausible lives of a fit, for both strategies."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.fitting.core.results import Outlook
from pipeplan.models.hidden_failures import InspectedObjects
from pipeplan.models.life_sum import AnyLife
from pipeplan.planning.core.expected_cost import DRAWS, CostRate, Decision, least_expected_cost, life_features


@dataclass(frozen=True)
class UncertainObjects(InspectedObjects):
    """Inspected objects whose cost rates are expected values, and whose best intervals minimise those.

    `compare_strategies` and `plan_routes` take them like any others. They read `loss_rate` as the cost of
    never visiting, so it is inf for an object that has a `longest` interval.
    """

    decisions: tuple[Decision, Decision]  # for the whole fleet: to inspect, and to service
    rows: Ints  # these objects' positions in that fleet
    trip_cost: Floats  # what each visit was taken to pay for its trip
    longest: Floats

    @classmethod
    def of(cls, objects: InspectedObjects, outlook: Outlook, trip_cost: Floats) -> UncertainObjects:
        objects.life.mean()  # tabulates sums of hazards once, for all the costs that are asked later
        inspecting, servicing = (_decide(objects, outlook, serviced, trip_cost) for serviced in (False, True))
        count = len(objects)
        return cls(
            **vars(objects),
            decisions=(inspecting, servicing),
            rows=np.arange(count),
            trip_cost=trip_cost,
            longest=np.full(count, np.inf),
        )

    def held_to(self, longest: Floats) -> UncertainObjects:
        """The same objects, which must be visited at least this often."""
        return replace(self, longest=longest, loss_rate=np.where(np.isinf(longest), self.loss_rate, np.inf))

    def take(self, index: Ints | Bools) -> UncertainObjects:
        own = {name: getattr(self, name)[index] for name in ("rows", "trip_cost", "longest")}
        return replace(self, **vars(super().take(index)), **own)

    def optimal_interval(self, serviced: Bools | bool, trip_cost: Floats | float = 0.0) -> Floats:
        assert (self.trip_cost == trip_cost).all(), "the intervals were chosen for another trip cost"
        inspecting, servicing = (decision.interval[self.rows] for decision in self.decisions)
        return np.minimum(np.where(serviced, servicing, inspecting), self.longest)

    def cost_rate(self, serviced: Bools | bool, interval: Floats) -> Floats:
        rate = np.full(len(self), np.inf)
        for decision, chosen in zip(self.decisions, (np.logical_not(serviced), serviced), strict=True):
            if (chosen := chosen & ~(interval > self.longest)).any():
                asked = np.full(len(decision.interval), np.nan)
                asked[self.rows[chosen]] = interval[chosen]
                rate[chosen] = (
                    decision.cost_rate(asked)[self.rows[chosen]] - (self.trip_cost / interval)[chosen]
                )
        return rate

    def limits(self, serviced: Bools) -> tuple[Floats, Floats] | None:
        """The 95% limits of the best interval under each object's strategy; None for an exact life."""
        known = [decision.limits for decision in self.decisions if decision.limits]
        if not known:
            return None
        low, high = np.where(serviced, known[-1], known[0])[:, self.rows]
        return low, high

    def pays_probability(self) -> Floats | None:
        """The probability that visits pay, under the strategy for which that is likelier."""
        known = [each.pays_probability for each in self.decisions if each.pays_probability is not None]
        return np.max(known, axis=0)[self.rows] if known else None


def _decide(objects: InspectedObjects, outlook: Outlook, serviced: bool, trip_cost: Floats) -> Decision:
    def cost_under(life: AnyLife) -> CostRate:
        def cost_rate(assets: Ints, interval: Floats) -> Floats:
            rate, asked = np.full(len(assets), np.nan), ~np.isnan(interval)
            assets, interval = assets[asked], interval[asked]
            own = replace(objects, life=life).take(assets).cost_rate(serviced, interval)
            rate[asked] = own + trip_cost[assets] / interval
            return rate

        return cost_rate

    visit, life = objects.visit_cost(serviced) + trip_cost, objects.life
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log([objects.loss_rate * life.scale / visit, 1 + objects.repair_cost / visit])
    draws: Iterable[AnyLife] = outlook.draws(DRAWS) if np.isfinite(visit).any() else ()
    return least_expected_cost(
        cost_under(life),
        map(cost_under, draws),
        objects.optimal_interval(serviced, trip_cost),
        life.scale,
        # An object that is not offered this strategy must not pass for one that is.
        [*life_features(life), *np.where(np.isnan(visit), np.inf, ratios)],
    )
