"""The days on which routes are patrolled. Objects share trips only while these hold still."""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.days import day_number
from pipeplan.planning.fleet import Fleet

# Whole days, about 6% apart, which costs about 0.05%.
_PERIODS_DAYS = np.unique(np.rint(1.06 ** np.arange(160)))


def possible_periods(longest: float) -> Floats:
    """Under a cap, also those that go into it a whole number of times."""
    if np.isinf(longest):
        return _PERIODS_DAYS
    return np.union1d(_PERIODS_DAYS, np.maximum(np.floor(longest / np.arange(1, 5)), 1))


@dataclass(frozen=True)
class Patrols:
    """Of each route: a patrol on `first_day`, and another every `period` days. NaN where there are none."""

    first_day: Floats
    period: Floats

    @classmethod
    def published(cls, fleet: Fleet, route: Ints) -> "Patrols":
        """`route` numbers each asset's route from 0, with -1 for none."""
        first_day, period = np.full((2, route.max() + 1), np.nan)
        for action in ("inspection", "service"):
            rows = fleet.published(action)
            known = rows.has("route", fleet.records.assets["route"]) & (rows.numbers("patrol_days") > 0)
            first_day[route[known]] = rows.numbers("patrols_from")[known]
            period[route[known]] = rows.numbers("patrol_days")[known]
        return cls(first_day, period)

    def followed_by(self, period: Floats, fleet: Fleet, route: Ints) -> "Patrols":
        """A new period counts from the next published patrol, and a first one from the first plan."""
        first_planned = np.full(len(period), np.inf)
        np.minimum.at(first_planned, route[route >= 0], fleet.first_planned_day[route >= 0])
        past = np.maximum(np.ceil((day_number(fleet.records.as_of) - self.first_day) / self.period), 0)
        first_day = np.where(period == self.period, self.first_day, self.first_day + past * self.period)
        first_day = np.where(np.isnan(first_day), first_planned, first_day)
        patrolled = np.isfinite(period)
        return Patrols(np.where(patrolled, first_day, np.nan), np.where(patrolled, period, np.nan))

    def of_assets(self, route: Ints) -> "Patrols":
        return Patrols(np.append(self.first_day, np.nan)[route], np.append(self.period, np.nan)[route])

    def nearest(self, anchor: Floats, interval: Floats, longest: float) -> Floats:
        """The patrol nearest to each object's own date, or an earlier one where the cap needs it."""
        first, period = self.first_day, self.period
        nearest = np.floor((anchor + interval - first) / period + 0.5)
        allowed = np.floor((anchor + longest - first) / period)
        worthwhile = first + allowed * period - anchor >= period / 2
        return first + period * np.maximum(np.where(worthwhile, np.minimum(nearest, allowed), nearest), 0)
