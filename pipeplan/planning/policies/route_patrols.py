"""The days on which routes are patrolled, kept stable between runs so that objects share trips."""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.days import day_number
from pipeplan.planning.core.fleet import Fleet

# Whole days, about 6% apart, which costs about 0.05%.
_PERIODS_DAYS = np.unique(np.rint(1.06 ** np.arange(160)))


def possible_periods(longest: float) -> Floats:
    """List the patrol periods to try; under a cap, also those that go into it a whole number of times."""
    if np.isinf(longest):
        return _PERIODS_DAYS
    return np.union1d(_PERIODS_DAYS, np.maximum(np.floor(longest / np.arange(1, 5)), 1))


def first_planned_day(fleet: Fleet, route: Ints) -> Floats:
    """Find the day on which each route was first planned. `route` counts from 0, with -1 for none."""
    day = np.full(route.max() + 1, np.inf)
    np.minimum.at(day, route[route >= 0], fleet.first_planned_day[route >= 0])
    return day


@dataclass(frozen=True)
class Patrols:
    """Each route's patrol days: one on `first_day`, then one every `period` days. NaN for no patrols."""

    first_day: Floats
    period: Floats

    @classmethod
    def published(cls, fleet: Fleet, route: Ints) -> Patrols:
        """Read each route's patrols back from the published plan."""
        first_day, period = np.full((2, route.max() + 1), np.nan)
        for action in ("inspection", "service"):
            rows = fleet.published(action)
            known = rows.has("route", fleet.records.assets["route"]) & (rows.numbers("patrol_days") > 0)
            first_day[route[known]] = rows.numbers("patrols_from")[known]
            period[route[known]] = rows.numbers("patrol_days")[known]
        return cls(first_day, period)

    def followed_by(self, period: Floats, fleet: Fleet, route: Ints) -> Patrols:
        """Return each route's patrol days under new periods, continuing from these patrols.

        A new period counts from the next published patrol if that is near, or else from today.
        """
        today = day_number(fleet.records.as_of)
        following = self.first_day + self.period * np.maximum(
            np.ceil((today - self.first_day) / self.period), 0
        )
        first_day = np.where(
            period == self.period, self.first_day, np.where(following > today + period, today, following)
        )
        first_day = np.where(np.isnan(first_day), first_planned_day(fleet, route), first_day)
        patrolled = np.isfinite(period)
        return Patrols(np.where(patrolled, first_day, np.nan), np.where(patrolled, period, np.nan))

    def of_assets(self, route: Ints) -> Patrols:
        """Spread each route's patrols over its assets."""
        return Patrols(np.append(self.first_day, np.nan)[route], np.append(self.period, np.nan)[route])

    def nearest(self, anchor: Floats, interval: Floats, longest: float, not_before: Floats) -> Floats:
        """Find the patrol nearest to each object's own date, or an earlier one where the cap needs it."""
        first, period = self.first_day, self.period
        own = (anchor + interval - first) / period
        # A patrol before `first` may have been past when it was set, and must not make a job overdue early.
        nearest = np.where(own < 0, np.ceil(own), np.floor(own + 0.5))
        allowed = np.floor((anchor + longest - first) / period)
        worthwhile = first + allowed * period - anchor >= period / 2
        chosen = np.where(worthwhile, np.minimum(nearest, allowed), nearest)
        return first + period * np.maximum(chosen, np.ceil((not_before - first) / period))
