"""Route: visit the objects of a route, whose failures stay hidden, on shared patrols."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.route import RouteConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.errors import ConfigError
from pipeplan.fitting.core.results import Flag
from pipeplan.models.hidden_failures import InspectedObjects, StrategyComparison, compare_strategies
from pipeplan.models.route import CurrentPatrols, plan_routes
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.proposal import Figure, Policy, Proposal, finite_or_nan
from pipeplan.planning.core.published_rows import WORTHWHILE_SAVING
from pipeplan.planning.core.sentences import Text, choose, join, number, sentence
from pipeplan.planning.policies.hidden_failure_costs import UncertainObjects
from pipeplan.planning.policies.hidden_failure_habit import longest_step, step_flags
from pipeplan.planning.policies.hidden_failure_precaution import Precaution
from pipeplan.planning.policies.hidden_failure_visits import NEAR_TIE, HiddenFailureVisits
from pipeplan.planning.policies.route_patrols import Patrols, first_planned_day, possible_periods

_MOST_ROUTES_REPORTED = 200
_RARE_VISIT_LIVES = 10  # so long a gap that the object has surely failed


@dataclass(frozen=True)
class _RoutePlan:
    """Each route's patrol period, and each object's visits. Where there are none, times are inf."""

    periods: Floats
    period: Floats  # of each object's route
    serviced: Bools
    interval: Floats
    trip_share: Floats  # equal for each visit, so that the objects' costs add up to the route's

    @classmethod
    def of(
        cls, route: Ints, periods: Floats, serviced: Bools, interval: Floats, trip_cost: float
    ) -> _RoutePlan:
        period, patrolled = np.append(periods, np.inf)[route], (route >= 0) & np.isfinite(interval)
        stops = _route_sum(route, 1 / interval) * np.where(patrolled, period, 1.0)
        return cls(periods, period, serviced, interval, trip_cost / np.where(patrolled, stops, 1.0))

    @property
    def patrolled(self) -> Bools:
        return np.isfinite(self.period) & np.isfinite(self.interval)


def _propose(fleet: Fleet, config: RouteConfig) -> Proposal:
    route, names = _routes(fleet)
    outlook, routed, is_line = fleet.outlook("hidden"), route >= 0, _is_line(fleet, config)
    hidden, longest = HiddenFailureVisits.of(fleet, config, outlook.hazard.life), _cap(config)
    handicap = hidden.service_handicap("route")
    current = CurrentPatrols(Patrols.published(fleet, route).period, 1 + WORTHWHILE_SAVING, handicap[routed])
    objects = UncertainObjects.of(hidden.objects, outlook, np.where(routed, 0.0, config.trip_cost))

    def best(allowed: UncertainObjects) -> tuple[_RoutePlan, StrategyComparison]:
        alone = compare_strategies(allowed, allowed.trip_cost, longest, handicap)
        tried = possible_periods(longest)
        periods, visits = plan_routes(
            allowed.take(routed), route[routed], is_line[routed], config.trip_cost, tried, longest, current
        )
        serviced, interval = alone.serviced, alone.interval
        serviced[routed], interval[routed] = visits.serviced, visits.multiple * periods[route[routed]]
        return _RoutePlan.of(route, periods, serviced, interval, config.trip_cost), alone

    plan, alone = best(objects)
    sharing = UncertainObjects.of(hidden.objects, outlook, _trip_borne(hidden.objects, route, plan, config))
    pays, on_a_patrol = sharing.pays_probability(), objects.pays_probability()
    if pays is not None and on_a_patrol is not None:
        pays = np.where(plan.patrolled, on_a_patrol, pays)
    step = longest_step(fleet, config, sharing, plan.serviced, plan.interval)
    held = np.minimum(plan.interval, longest) > step
    flags = step_flags(fleet, held, plan.interval)
    if held.any():
        # A new period moves a route's other objects, which must keep to their steps as well.
        plan, alone = best(
            objects.held_to(np.where(held | routed & (_route_sum(route, 1.0 * held) > 0), step, np.inf))
        )
    serviced, interval, trip_share = plan.serviced, plan.interval, plan.trip_share
    reason = choose(routed, _reason(fleet, objects, plan, is_line), hidden.comparison(alone, longest))
    reason = hidden.explained(join(reason, _trip(config)))
    summary = choose(routed, _main_cause(fleet, plan, held), hidden.main_cause(interval, held))
    proposal = hidden.proposal(serviced, interval, reason, summary, trip_share)
    together = _equal_shares(route, config)

    def cost_rate(days: Floats) -> Floats:
        """Find the cost a day. At any but the planned interval, a route's objects share every trip."""
        return objects.cost_rate(serviced, days) + np.where(days == interval, trip_share, together) / days

    def extra_cost(days: Floats) -> Floats:
        return days * (objects.cost_rate(serviced, days) + trip_share / days - planned)

    planned = cost_rate(interval)
    apart = np.minimum(compare_strategies(hidden.objects, config.trip_cost, longest).intervals, longest)
    separate = np.min(
        [objects.cost_rate(bool(s), apart[s]) + config.trip_cost / apart[s] for s in (0, 1)], axis=0
    )
    proposal = replace(
        proposal,
        cost_rate=cost_rate,
        extra_cost=extra_cost,
        interval_limits=sharing.limits(serviced),
        pays_probability=pays,
        flags=flags,
        figures=tuple(_figures(names, route[routed], plan.periods, planned[routed], separate[routed])),
    )
    return hidden.with_inherited_dates(_on_patrols(proposal, fleet, config, route, plan), serviced, "route")


def _without_fit(fleet: Fleet, config: RouteConfig) -> Proposal:
    """Patrol each route as often as its most pressing object needs, as a precaution."""
    route, names = _routes(fleet)
    kept, routed = Precaution.of(fleet, config, _equal_shares(route, config)), route >= 0
    wanted, periods = np.minimum(kept.interval, _cap(config)), np.full(len(names), np.inf)
    np.minimum.at(periods, route[routed], np.maximum(np.floor(wanted[routed]), 1.0))
    period, patrolled = np.append(periods, np.inf)[route], routed & np.isfinite(wanted)
    multiple = np.floor(
        np.divide(wanted, period, out=np.ones(len(fleet)), where=patrolled & ~_is_line(fleet, config))
    )
    interval = np.where(patrolled, np.maximum(multiple, 1.0) * period, kept.interval)
    plan = _RoutePlan.of(route, periods, kept.serviced, interval, config.trip_cost)
    patrol = sentence(
        " It is visited on the patrols of route {name}, which run every {period} days.",
        name=fleet.records.assets["route"],
        period=number(period, digits=5),
    )
    capped = choose(patrolled & (wanted < kept.interval), " The limit between jobs shortens that interval.")
    reason = join(kept.reason, choose(patrolled, patrol), capped, _trip(config))
    summary = choose(patrolled, _main_cause(fleet, plan, patrolled), kept.summary)
    proposal = kept.visits.proposal(kept.serviced, interval, reason, summary, plan.trip_share)
    return _on_patrols(
        replace(proposal, anchor_day=kept.anchor_day, flags=kept.flags), fleet, config, route, plan
    )


def _routes(fleet: Fleet) -> tuple[Ints, pd.Index]:
    """Number each object's route from 0, with −1 for none, and list the routes' names."""
    if fleet.in_running_hours:
        raise ConfigError('A patrol follows the calendar: route cannot be used with clock = "running_hours".')
    return pd.factorize(fleet.records.assets["route"], sort=True)


def _cap(config: RouteConfig) -> float:
    return float(np.floor(config.max_interval_days or np.inf))


def _trip(config: RouteConfig) -> str:
    return f" A trip costs {number(config.trip_cost)} (from the config)."


def _equal_shares(route: Ints, config: RouteConfig) -> Floats:
    """Divide a route's trip cost equally among its objects."""
    return config.trip_cost / np.where(route >= 0, _route_sum(route, np.ones(len(route))), 1.0)


def _trip_borne(objects: InspectedObjects, route: Ints, plan: _RoutePlan, config: RouteConfig) -> Floats:
    """Find the part of a trip that each object's visit must pay for, to judge how sure its interval is.

    A patrol that passes anyway is free. Where none runs, objects share a trip by what a rare visit would
    gain, so that each one's visit pays just when the patrol does.
    """
    borne = np.where(plan.patrolled | (route < 0), plan.trip_share, 0.0)
    if not (unpatrolled := (route >= 0) & np.isinf(plan.period)).any():
        return borne
    rare = _RARE_VISIT_LIVES * objects.life.scale
    least = np.minimum(objects.cost_rate(False, rare), objects.cost_rate(True, rare))
    gain = np.maximum(rare * (objects.loss_rate - least), 0.0)
    total = _route_sum(route, gain)
    share = config.trip_cost * np.divide(gain, total, out=np.ones(len(gain)), where=gain > 0)
    return np.where(unpatrolled, np.where(total > 0, share, _equal_shares(route, config)), borne)


def _on_patrols(
    proposal: Proposal, fleet: Fleet, config: RouteConfig, route: Ints, plan: _RoutePlan
) -> Proposal:
    """Move each date onto a patrol of its route, continuing from the published patrols."""
    patrols = Patrols.published(fleet, route).followed_by(plan.periods, fleet, route).of_assets(route)
    anchor, not_before = proposal.anchor_day, np.append(first_planned_day(fleet, route), np.nan)[route]
    due_day = patrols.nearest(
        anchor, np.where(plan.patrolled, plan.interval, np.nan), _cap(config), not_before
    )
    no_route = Flag("no_route", "It is on no route, so each visit is a trip of its own.", route < 0)
    return replace(
        proposal,
        due_day=finite_or_nan(np.where(plan.patrolled, due_day, anchor + plan.interval), len(fleet)),
        patrols_from=patrols.first_day,
        patrol_days=patrols.period,
        flags=(*proposal.flags, no_route),
    )


def _is_line(fleet: Fleet, config: RouteConfig) -> Bools:
    assets = fleet.records.assets
    is_line = np.full(len(fleet), bool(config.line))
    for name, value in config.line.items():
        if name not in assets or not pd.api.types.is_string_dtype(assets[name]):
            raise ConfigError(f"route.line names {name!r}, which is no text column of the assets.")
        is_line &= assets[name].str.lower().isin([value.strip().lower()]).to_numpy()
    return is_line


def _route_sum(route: Ints, values: Floats) -> Floats:
    return np.bincount(route + 1, values).astype(float)[route + 1]


def _which_patrols(plan: _RoutePlan) -> Text:
    multiple = np.divide(plan.interval, plan.period, out=np.ones(len(plan.period)), where=plan.patrolled)
    return choose(multiple > 1, join("one patrol in ", number(multiple, digits=5)), "each patrol")


def _main_cause(fleet: Fleet, plan: _RoutePlan, as_precaution: Bools) -> Text:
    """Write the summary's clause for objects on a route."""
    dated = sentence(
        "on {which} of route {name}, patrolled every {period} days{precaution}",
        which=_which_patrols(plan),
        name=fleet.records.assets["route"],
        period=number(plan.period, digits=5),
        precaution=choose(as_precaution, "; a precaution, as the records are thin"),
    )
    undated = choose(
        np.isfinite(plan.period),
        "no visit pays, even on a patrol that passes anyway",
        "a patrol of its route costs more than the losses that it would end",
    )
    return choose(plan.patrolled, dated, undated)


def _reason(fleet: Fleet, objects: InspectedObjects, plan: _RoutePlan, is_line: Bools) -> Text:
    period, interval, serviced, trip = plan.period, plan.interval, plan.serviced, plan.trip_share
    visited = np.isfinite(interval)
    own, other = (
        DAYS_PER_YEAR * (objects.cost_rate(strategy, interval) + trip / interval)
        for strategy in (serviced, ~serviced)
    )
    name = fleet.records.assets["route"]
    dated = sentence(
        "Route {name} is patrolled every {period} days, and {what} is {work} on {which}. "
        "That costs {own} a year with its share of the trips{other}.",
        name=name,
        period=number(period, digits=5),
        what=choose(is_line, "the line itself", "this object"),
        work=choose(serviced, "serviced", "checked"),
        which=_which_patrols(plan),
        own=number(own),
        other=choose(
            np.isfinite(other),
            sentence(
                "; {work} it on those patrols would cost {cost}{tie}",
                work=choose(serviced, "only checking", "servicing"),
                cost=number(other),
                tie=choose(other < own, NEAR_TIE),
            ),
        ),
    )
    undated = choose(
        np.isfinite(period),
        sentence("No visit pays, even on a patrol of route {name} that passes anyway.", name=name),
        sentence("No patrol of route {name} pays: it would cost more than the losses it ends.", name=name),
    )
    return choose(visited, dated, undated)


def _figures(
    names: pd.Index, route: Ints, periods: Floats, shared: Floats, apart: Floats
) -> Iterator[Figure]:
    joint, separate = (DAYS_PER_YEAR * np.bincount(route, rates) for rates in (shared, apart))
    if len(names) > 1:
        yield Figure("all routes", "saving against separate trips", float((separate - joint).sum()), "a year")
    for index in np.sort(np.argsort(-joint)[:_MOST_ROUTES_REPORTED]):
        subject = f"route {names[index]}"
        yield Figure(subject, "patrol interval", float(periods[index]), "days")
        yield Figure(subject, "cost with shared patrols", float(joint[index]), "a year")
        yield Figure(subject, "cost with separate trips", float(separate[index]), "a year")
        yield Figure(
            subject, "saving against separate trips", float(separate[index] - joint[index]), "a year"
        )


POLICY = Policy(_propose, fits=("hidden",), without_fit=_without_fit, whole_class=True)
