"""The failures that are risked while work waits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.models.overhaul_process import OverhaulProcess
from pipeplan.models.renewal_process import expected_failures
from pipeplan.models.seasonal_hazard import Hazard, concatenate_hazards
from pipeplan.planning.core.group_in_service import GroupInService


@dataclass(frozen=True)
class WaitingRisk:
    """The hazard of a fleet's assets along the calendar, for the risk of holds and of overdue work."""

    hazard: Hazard
    renews_on_failure: bool
    overhauled: Sequence[
        OverhaulProcess
    ] = ()  # the same assets, group after group, where they are such units

    @classmethod
    def of(cls, groups: Sequence[GroupInService]) -> WaitingRisk | None:
        """Join the groups' risk outlooks; None unless every group has one."""
        hazards = [each.risk_outlook.hazard for each in groups if each.risk_outlook]
        if len(hazards) < len(groups):
            return None
        overhauled = [each.overhauled for each in groups if each.overhauled is not None]
        return cls(concatenate_hazards(hazards), groups[0].renews_on_failure, overhauled)

    def between(self, first_day: Floats, last_day: Floats, chosen: Bools) -> Floats:
        """Count the failures expected of the chosen assets between two days; NaN for the rest."""
        failures = np.full(len(chosen), np.nan)
        offset = 0
        for units in self.overhauled:
            own = np.flatnonzero(chosen[offset : offset + len(units)])
            rows, offset = offset + own, offset + len(units)
            failures[rows] = units.take(own).expected_failures(first_day[rows], last_day[rows])
        if chosen.any() and not self.overhauled:
            hazard = self.hazard.take(chosen)
            failures[chosen] = expected_failures(
                hazard, first_day[chosen], last_day[chosen], self.renews_on_failure
            )
        return failures

    def yearly(self, due: Floats, today: float) -> Floats:
        """Find the yearly failure rate on the due date. An overdue asset gets its coming year's failures."""
        dated, overdue, now = np.isfinite(due), due < today, np.full(len(due), today)
        when_due = np.where(dated, self.hazard.yearly_rate(np.where(dated, due, today)), np.nan)
        return np.where(overdue, self.between(now, now + DAYS_PER_YEAR, overdue), when_due)
