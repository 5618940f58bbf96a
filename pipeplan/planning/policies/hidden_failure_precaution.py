"""The visits of objects in which no failure has been found, and that therefore have no model."""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.hidden_failures import HiddenFailuresConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.core.results import Flag
from pipeplan.models.hidden_failures import compare_strategies
from pipeplan.models.life import Life
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.present_interval import PRESENT_INTERVAL
from pipeplan.planning.core.published_rows import PublishedRows
from pipeplan.planning.core.sentences import Text, choose, join, number, sentence
from pipeplan.planning.core.without_fit import UPPER_LIMIT
from pipeplan.planning.policies.hidden_failure_habit import VISITS, VisitHabit
from pipeplan.planning.policies.hidden_failure_visits import HiddenFailureVisits
from pipeplan.planning.rules.stable_dates import has_flag

# Visits are seldom made on their day. A published interval stands within this factor, or it would drift.
_DRIFT = 1.25


@dataclass(frozen=True)
class Precaution:
    """Visits that go on without a model: at the present interval, or as the rate's upper limit calls for."""

    visits: HiddenFailureVisits
    serviced: Bools
    anchor_day: Floats
    interval: Floats
    reason: Text
    summary: Text
    flags: tuple[Flag, ...]

    @classmethod
    def of(cls, fleet: Fleet, config: HiddenFailuresConfig, trip_cost: Floats) -> Precaution:
        highest = fleet.per_group([_highest_rate(fleet, index) for index in range(len(fleet.groups))])
        bounded = np.isfinite(highest)
        mean_life = DAYS_PER_YEAR / np.where(bounded, highest, 1.0)
        visits = HiddenFailureVisits.of(fleet, config, Life.of(1.0, mean_life))
        habit, objects = VisitHabit.of(fleet, config), visits.objects
        published = [fleet.published(action) for action in VISITS]
        configured = np.isfinite(habit.configured)
        # The gaps in the log are no habit where this plan set them.
        own = np.any([_set_without_habit(rows) for rows in published], axis=0)
        kept = configured | np.isfinite(habit.days) & ~own
        # At a rate so high that no visit would pay, one in each mean life still tells whether it is.
        at_limit = compare_strategies(objects, trip_cost, mean_life)
        from_limit = np.where(
            bounded, np.minimum(at_limit.interval, mean_life), DAYS_PER_YEAR * fleet.utilisation
        )
        interval = np.where(kept, habit.days, from_limit)
        earlier = np.fmin(*(rows.numbers("interval_days") for rows in published)) * fleet.utilisation
        interval = np.where(
            ~configured & (np.abs(np.log(earlier / interval)) < np.log(_DRIFT)), earlier, interval
        )

        inspected, renewed = (visits.anchor_day(np.full(len(fleet), each)) for each in (False, True))
        # Where both are the habit, a visit is a service if it is the nearest one to that service's day.
        service_is_due = renewed + habit.between_services < inspected + 1.5 * interval
        unpriced = np.isnan(objects.inspection_cost)
        only_services = habit.between_services <= habit.between_visits
        by_habit = service_is_due | only_services | unpriced & np.isnan(habit.between_visits)
        serviced = np.where(kept, by_habit, np.where(bounded, at_limit.serviced, unpriced))
        matters = objects.loss_rate > 0
        how = choose(
            kept,
            sentence("as it is now (from {source})", source=choose(configured, "the config", "the log")),
            choose(
                bounded,
                sentence(
                    "as would suit the highest failure rate that the visits allow, {rate} a year",
                    rate=number(highest, digits=2),
                ),
                "until visits give something to go on",
            ),
        )
        dated = sentence(
            "No visit has found a failure, so its life is not known. As a precaution it is visited "
            "every {span}, {how}. That is no finding that this interval is best.",
            span=fleet.span(interval),
            how=how,
        )
        reason = choose(
            matters, join(dated, visits.costs), "No visit pays: it loses nothing while it is failed."
        )
        summary = choose(
            matters,
            join("no failure has been found, so it is visited as a precaution every ", fleet.span(interval)),
            "it loses nothing while it is failed",
        )
        flags = (
            Flag("no_fit", "", matters),
            Flag(PRESENT_INTERVAL, "", matters & kept),
            Flag(UPPER_LIMIT, "", matters & ~kept & bounded),
        )
        return cls(visits, serviced, inspected, np.where(matters, interval, np.inf), reason, summary, flags)


def _set_without_habit(rows: PublishedRows) -> Bools:
    return (
        has_flag(rows, "no_fit") & ~has_flag(rows, PRESENT_INTERVAL) & np.isfinite(rows.numbers("optimal_on"))
    )


def _highest_rate(fleet: Fleet, group: int) -> float:
    """The upper limit of a group's failures for each asset-year; NaN where its visits give none."""
    rows = fleet.groups[group].fits["hidden"].parameters
    return next((row.upper for row in rows if row.name == "constant_rate" and row.upper), np.nan)
