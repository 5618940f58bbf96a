"""The present intervals between visits, and limits on how far an uncertain fit may lengthen them."""

from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.hidden_failures import HiddenFailuresConfig
from pipeplan.days import to_days
from pipeplan.fitting.core.evidence import FEW_FAILURES
from pipeplan.fitting.core.results import Flag
from pipeplan.fitting.hidden.model import ALWAYS_FOUND
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.present_interval import usual_gap
from pipeplan.planning.policies.hidden_failure_costs import UncertainObjects

VISITS = ("inspection", "service")
# While it is in doubt, an interval is at most this many times one that has been tried.
_STEP = 2.0
# An interval is in doubt while its 95% limits are this far apart, and "never" while visits may pay this
# often.
_WIDE_LIMITS, _MAY_PAY = 1.5, 0.05
# Entries closer together than this share of the usual gap, or than these days, are of one visit.
_SAME_VISIT_SHARE, _SAME_VISIT_DAYS = 0.25, 3.0
_CLOSER = "As a precaution visits are kept close, whether or not they pay, until they show how long it lasts."
_KEPT_UP = (
    "By the fit alone no visit would pay; they go on as a precaution, since only they can show it wrong."
)
_STEPPED = (
    "The records cannot yet show that fewer visits would do, so as a precaution its interval is held shorter "
    "than the fit alone would make it."
)


@dataclass(frozen=True)
class VisitHabit:
    """The present intervals, in days on the fleet's clock. NaN where there is none."""

    configured: Floats
    between_visits: float  # in the log, whether they inspect or service and whatever they find
    between_services: float

    @classmethod
    def of(cls, fleet: Fleet, config: HiddenFailuresConfig) -> VisitHabit:
        records = fleet.records
        # A finding is made at a routine visit, so it does not cut the wait for that visit short.
        routine = replace(records, failures=records.failures[:0])
        return cls(
            np.full(len(fleet), config.current_interval_days or np.nan) * fleet.utilisation,
            usual_gap(routine, VISITS, config.restarting_actions) or np.nan,
            usual_gap(records, ["service"], fleet.asset_class.renewing_actions) or np.nan,
        )

    @property
    def days(self) -> Floats:
        return np.where(np.isnan(self.configured), self.between_visits, self.configured)

    def latest_gaps(self, fleet: Fleet) -> Floats:
        """The days between each object's last two visits."""
        work = fleet.records.maintenance
        work = work[work["action"].isin(VISITS)]
        asset, day, last = (
            work["asset"].to_numpy(),
            to_days(work["done_on"]),
            fleet.records.last_work_day(VISITS),
        )
        earlier = last[asset] - day > np.fmax(_SAME_VISIT_SHARE * self.between_visits, _SAME_VISIT_DAYS)
        before = np.full(len(fleet), np.nan)
        np.fmax.at(before, asset[earlier], day[earlier])
        return last - before


def longest_step(
    fleet: Fleet, config: HiddenFailuresConfig, objects: UncertainObjects, serviced: Bools, interval: Floats
) -> Floats:
    """Find the longest interval that the evidence allows each object, given the fit's own; inf for any.

    Visits are the only way to learn, so they thin out by steps, and stop only if nearly all draws agree.
    """
    outlook, limits, pays = fleet.outlook("hidden"), objects.limits(serviced), objects.pays_probability()
    if limits is None or pays is None:
        return np.full(len(fleet), np.inf)
    never, always_found = np.isinf(interval), outlook.flagged(ALWAYS_FOUND)
    doubtful = np.where(never, pays > _MAY_PAY, limits[1] > _WIDE_LIMITS * limits[0])
    doubtful = (doubtful | always_found | outlook.flagged(FEW_FAILURES)) & (objects.loss_rate > 0)
    if not doubtful.any():
        return np.full(len(fleet), np.inf)
    habit = VisitHabit.of(fleet, config)
    latest, life = habit.latest_gaps(fleet), objects.life.scale
    longest = _STEP * np.fmax(np.fmax(habit.configured, habit.between_visits), latest)
    longest = np.where(np.isnan(longest), np.where(never, life, np.inf), longest)
    # Such visits are too far apart to show the life. They close in until one costs all that it could save.
    gap = np.where(np.isnan(latest), habit.days, latest)
    with np.errstate(divide="ignore"):
        closer = np.clip(objects.visit_cost(serviced) / objects.loss_rate, gap / _STEP, gap)
    longest = np.where(always_found, np.fmin(longest, closer), longest)
    return np.where(doubtful, np.maximum(longest, 1.0), np.inf)  # plans are in whole days


def step_flags(fleet: Fleet, held: Bools, interval: Floats) -> tuple[Flag, ...]:
    """Flag the objects for which `longest_step` has overruled the fit's own `interval`, and say why."""
    closer, never = fleet.outlook("hidden").flagged(ALWAYS_FOUND), np.isinf(interval)
    cases = ((_CLOSER, closer), (_KEPT_UP, ~closer & never), (_STEPPED, ~closer & ~never))
    return tuple(Flag("precaution", words, held & chosen) for words, chosen in cases)
