"""Plan shared patrols of a line and the objects on it (indirect grouping, as in joint replenishment).

A patrol runs every δ. The line is checked on each, and object i on every m_i-th, or never:

    cost_rate = trip_cost/δ + Σ cost_rate_i(m_i δ)

Once δ is fixed the objects are independent, so the search is over δ alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.errors import ParameterError
from pipeplan.models import checks
from pipeplan.models.hidden_failures import (
    STRATEGIES,
    InspectedObjects,
    StrategyComparison,
    compare_strategies,
)
from pipeplan.models.inspect_and_repair import PEAKED_SHAPE
from pipeplan.models.life_sum import has_lognormal_part, steepest_shape
from pipeplan.models.standardised_lives import last_age, time_or_none

_SCANNED_MULTIPLES = 24
_MOST_OBJECTS = 1000
_GRID_POINTS = 800
_REFINED_MINIMA = 6


@dataclass(frozen=True)
class PatrolVisits:
    """How often each of n objects is visited, by which strategy and at what cost, at a given period."""

    multiple: Floats  # inf: never visited
    serviced: Bools
    cost_rate: Floats  # without the trips
    floor: Floats  # no longer period costs the object less


@dataclass(frozen=True)
class CurrentPatrols:
    """The patrol periods and strategies in use, which a small saving does not change."""

    period: Floats  # of each route; NaN for none
    margin: float  # that period stays while it costs at most this many times the least
    service_handicap: Floats  # of each object, as in `StrategyComparison`


@dataclass(frozen=True)
class _RouteObjects:
    """The objects on routes, each with the intervals that would be best if trips were free."""

    objects: InspectedObjects
    is_line: Bools
    alone: StrategyComparison
    scanned: Bools  # its cost may have several minima, so multiples far from its optimum are tried too
    longest: float

    def take(self, index: Ints) -> _RouteObjects:
        alone = self.alone.take(index)
        return _RouteObjects(
            self.objects.take(index), self.is_line[index], alone, self.scanned[index], self.longest
        )

    def visits(self, period: Floats) -> PatrolVisits:
        (inspected, inspecting), (serviced, servicing) = (self._best_multiple(s, period) for s in (0, 1))
        services = self.alone.service_handicap * servicing < inspecting
        multiple, rate = np.where(services, serviced, inspected), np.where(services, servicing, inspecting)
        past_optimum = (period >= self.alone.intervals) & ~self.scanned
        floor = np.where(past_optimum, [inspecting, servicing], self.alone.cost_rates).min(axis=0)
        dropped = (self.objects.loss_rate <= rate) & ~self.is_line & np.isinf(self.longest)
        return PatrolVisits(
            np.where(dropped, np.inf, multiple),
            np.where(dropped, np.isnan(self.objects.inspection_cost), services),
            np.where(dropped, self.objects.loss_rate, rate),
            np.minimum(floor, self.objects.loss_rate),
        )

    def _best_multiple(self, strategy: int, period: Floats) -> tuple[Floats, Floats]:
        most = np.where(self.is_line, 1.0, np.maximum(np.floor(self.longest / period), 1.0))
        ideal = np.minimum(self.alone.intervals[strategy] / period, most)
        multiple = np.maximum(np.floor(ideal), 1.0)
        rate = self.objects.cost_rate(bool(strategy), multiple * period)

        def consider(where: Bools, tried: Floats) -> None:
            rows = np.flatnonzero(where & (tried <= most))
            if rows.size:
                cost = self.objects.take(rows).cost_rate(bool(strategy), tried[rows] * period[rows])
                better = cost < rate[rows]
                multiple[rows[better]], rate[rows[better]] = tried[rows[better]], cost[better]

        consider(ideal > multiple, multiple + 1)
        reach = np.where(self.scanned & np.isfinite(ideal), last_age(self.objects.life) / period + 1, 0)
        for tried in range(1, int(min(_SCANNED_MULTIPLES, reach.max(initial=0))) + 1):
            consider((tried <= reach) & (3 * tried > ideal), np.full(len(period), float(tried)))
        return multiple, rate


def plan_routes(
    objects: InspectedObjects,
    route: Ints,
    is_line: Bools,
    trip_cost: float,
    periods: Floats,
    longest: float = np.inf,
    habits: CurrentPatrols | None = None,
) -> tuple[Floats, PatrolVisits]:
    """Choose the best of the rising `periods` for each route (inf: no patrol pays), and each object's visits.

    `route` (n,) numbers the routes from 0. No object goes unvisited for more than `longest`.
    """
    objects.life.mean()  # tabulates sums of hazards once, for all the periods
    peaked = steepest_shape(objects.life) > PEAKED_SHAPE
    alone = compare_strategies(objects, 0.0, longest, habits.service_handicap if habits else 1.0)
    stops = _RouteObjects(objects, is_line, alone, peaked, longest)
    periods = periods[periods <= longest]
    unpatrolled = np.bincount(route, objects.loss_rate)
    least = unpatrolled.copy() if np.isinf(longest) else np.full(len(unpatrolled), np.inf)
    best = np.full(len(least), np.inf)
    # A sparse pass finds a good cost early, and the full one then skips the periods that cannot beat it.
    for tried in (periods[::-12][::-1], periods):
        floor = np.bincount(route, np.minimum(alone.cost_rates.min(axis=0), objects.loss_rate))
        for period in tried:
            promising = trip_cost / period + floor < least
            rows = np.flatnonzero(promising[route])
            if rows.size:
                visits = stops.take(rows).visits(np.full(len(rows), period))
                total = trip_cost / period + np.bincount(route[rows], visits.cost_rate, len(least))
                better = promising & (total < least)
                best[better], least[better] = period, total[better]
                floor[promising] = np.bincount(route[rows], visits.floor, len(least))[promising]
    if habits and (rows := np.flatnonzero((habits.period <= longest)[route])).size:
        visits = stops.take(rows).visits(habits.period[route[rows]])
        total = trip_cost / habits.period + np.bincount(route[rows], visits.cost_rate, len(least))
        best = np.where((habits.period <= longest) & (total <= habits.margin * least), habits.period, best)
    return best, _visits_or_none(stops, best[route])


def _visits_or_none(stops: _RouteObjects, period: Floats) -> PatrolVisits:
    patrolled = np.isfinite(period)
    visits = stops.visits(np.where(patrolled, period, stops.objects.life.parts[0].scale))
    return PatrolVisits(
        np.where(patrolled, visits.multiple, np.inf),
        np.where(patrolled, visits.serviced, np.isnan(stops.objects.inspection_cost)),
        np.where(patrolled, visits.cost_rate, stops.objects.loss_rate),
        visits.floor,
    )


def _exact_period(stops: _RouteObjects, trip_cost: float) -> float:
    """Find one route's best period: a fine grid over all that can pay, refined at its lowest minima."""
    count = len(stops.objects)

    def total(log_periods: Floats) -> Floats:
        periods = np.exp(log_periods.ravel())
        visits = stops.take(np.tile(np.arange(count), len(periods))).visits(np.repeat(periods, count))
        rates = trip_cost / periods + visits.cost_rate.reshape(-1, count).sum(axis=1)
        return rates.reshape(log_periods.shape)

    unpatrolled, ideal = stops.objects.loss_rate.sum(), stops.alone.cost_rate.sum()
    if ideal >= unpatrolled:
        return np.inf
    first, last = np.log(trip_cost / (unpatrolled - ideal)), np.log(last_age(stops.objects.life).max()) + 0.1
    if first >= last:
        return np.inf
    rough = total(np.linspace(first, last, 50)).min()
    first = max(first, np.log(trip_cost / (rough - ideal)) - 0.01)
    grid, step = np.linspace(first, last, max(_GRID_POINTS, int(40 * (last - first))), retstep=True)
    rates = np.pad(total(grid), 1, constant_values=np.inf)
    dips = np.flatnonzero((rates[1:-1] <= rates[:-2]) & (rates[1:-1] <= rates[2:]))
    centres = grid[dips[np.argsort(rates[1:-1][dips])[:_REFINED_MINIMA]]]
    for zoom in range(5):
        nearby = centres[:, None] + np.linspace(-step, step, 17) / 8**zoom
        rates = total(nearby)
        centres = nearby[np.arange(len(centres)), rates.argmin(axis=1)]
    return float(np.exp(centres[rates.min(axis=1).argmin()])) if rates.min() < unpatrolled else np.inf


def solve(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Solve one `route` case from plain parameters."""
    checks.keys("route", parameters, ("trip_cost", "objects"), ("line",))
    trip_cost = float(checks.positive("trip_cost", parameters["trip_cost"]))
    stated, has_line = parameters["objects"], "line" in parameters
    if not isinstance(stated, list) or not 1 - has_line <= len(stated) <= _MOST_OBJECTS:
        raise ParameterError(f"objects must be a list of 1 to {_MOST_OBJECTS:,} objects")
    objects = InspectedObjects.parse(
        "an object of a route", [*stated, parameters["line"]] if has_line else stated
    )
    is_line = np.arange(len(objects)) >= len(stated)
    life = objects.life
    life.mean()  # tabulates sums of hazards once, for all the periods
    mixed = np.sum([part.depends_on_age for part in life.parts], axis=0) > 1
    uneven = mixed | has_lognormal_part(life) | (steepest_shape(life) > PEAKED_SHAPE)
    stops = _RouteObjects(objects, is_line, compare_strategies(objects), uneven, np.inf)
    period = np.full(1, _exact_period(stops, trip_cost))
    visits = _visits_or_none(stops, np.repeat(period, len(objects)))
    answers = [
        {
            "strategy": STRATEGIES[int(serviced)] if np.isfinite(multiple) else None,
            "multiple": int(multiple) if np.isfinite(multiple) else None,
            "interval": time_or_none(multiple * period),
            "cost_rate": float(rate),
        }
        for multiple, serviced, rate in zip(visits.multiple, visits.serviced, visits.cost_rate, strict=True)
    ]
    joint = float(trip_cost / period[0] + visits.cost_rate.sum())
    separate = float(compare_strategies(objects, trip_cost).cost_rate.sum())
    return {
        "interval": time_or_none(period),
        "cost_rate": joint,
        "separate_cost_rate": separate,
        "saving": separate - joint,
        "line": answers[-1] if has_line else None,
        "objects": answers[: len(stated)],
    }
