from datetime import date, timedelta

import numpy as np
import pytest

from pipeplan.days import day_number
from pipeplan.models.duty_deadlines import DutyRule, LastVisit, next_visit

NONE = np.nan


def next_after(limits, visits, margin=10):
    rule = DutyRule(*(np.array([float(limit)]) for limit in (*limits, margin)))
    last = LastVisit(np.array([np.nan]), np.array([np.nan]))
    for visit in visits.split():
        last = last.then(rule, np.array([day_number(date.fromisoformat(visit))]))
    found = next_visit(rule, last)
    days = found.earliest, found.due, found.deadline
    return [str(date(1970, 1, 1) + timedelta(days=day[0])) for day in days]


@pytest.mark.parametrize(
    ("limits", "visits", "earliest", "due", "deadline"),
    [
        ((1, NONE, 15, NONE), "2025-11-15", "2026-01-01", "2026-11-15", "2026-12-31"),
        ((1, NONE, 15, NONE), "2026-02-01", "2027-01-01", "2027-02-01", "2027-05-01"),
        ((2, NONE, 7.5, NONE), "2025-06-01 2025-12-20", "2026-01-01", "2026-06-20", "2026-08-04"),
        ((NONE, 5, 63, NONE), "2021-11-10", "2026-01-01", "2026-11-10", "2026-12-31"),
        # The year still needs its second visit, and two on one day are one.
        ((2, NONE, 7.5, NONE), "2025-08-01 2025-08-01", "2025-08-02", "2025-12-21", "2025-12-31"),
        # Three more are owed, so the first of them must leave two days.
        ((4, NONE, 4.5, NONE), "2025-09-22", "2025-09-23", "2025-10-22", "2025-12-29"),
        # The year is met, but the interval ends inside it.
        ((2, NONE, 7.5, NONE), "2025-01-10 2025-02-10", "2025-02-11", "2025-09-15", "2025-09-25"),
        # The year is lost.
        ((26, NONE, NONE, 21), "2025-12-20", "2026-01-01", "2026-01-01", "2026-01-10"),
        ((NONE, NONE, 15, NONE), "2022-11-30", "2022-12-01", "2024-02-19", "2024-02-29"),
        ((1, NONE, NONE, NONE), "2024-02-29", "2025-01-01", "2025-02-28", "2025-12-31"),
    ],
)
def test_days_of_the_next_visit(limits, visits, earliest, due, deadline):
    assert next_after(limits, visits) == [earliest, due, deadline]
