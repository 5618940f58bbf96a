"""The failures that are risked while work waits."""

from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.models.calendar_hazard import CalendarHazard
from pipeplan.models.renewal_counts import expected_failures


@dataclass(frozen=True)
class WaitingRisk:
    hazard: CalendarHazard
    renews_on_failure: bool

    def between(self, first_day: Floats, last_day: Floats, chosen: Bools) -> Floats:
        """The failures expected of the chosen assets; NaN for the rest."""
        failures = np.full(len(chosen), np.nan)
        if chosen.any():
            hazard = self.hazard.take(chosen)
            failures[chosen] = expected_failures(
                hazard, first_day[chosen], last_day[chosen], self.renews_on_failure
            )
        return failures

    def yearly(self, due: Floats, today: float) -> Floats:
        """The rate on the due date. That of an overdue asset has moved on, so it gets its coming year."""
        dated, overdue, now = np.isfinite(due), due < today, np.full(len(due), today)
        when_due = np.where(dated, self.hazard.yearly_rate(np.where(dated, due, today)), np.nan)
        return np.where(overdue, self.between(now, now + DAYS_PER_YEAR, overdue), when_due)
