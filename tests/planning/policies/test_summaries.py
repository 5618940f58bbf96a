"""Each policy's summary quotes its row's own interval, or says why there is no date."""

import pytest

from pipeplan.planning.core.sentences import span
from tests.support.plans import only_row, plan, records

WEARS = {"family": "weibull", "shape": 3, "scale": 1500}
STEADY = {"family": "exponential", "rate": 0.001}
VISITS = {"inspection_cost": 100, "repair_cost": 2000, "loss_per_day": 50}
OVERHAULS = {"overhaul_cost": 100, "replacement_cost": 900, "minor_cost": 60, "wear": 0.9}
CREW = {"planned_hours": 8, "repair_hours": 14, "planned_loss_per_day": 9000, "failure_loss_per_day": 30_000}
RENEWALS = {"planned_cost": 1000, "failure_cost": 5000}


def row_under(policy, keys, life):
    known = records("2024-01-01", [{"asset_id": "A0", "installed_on": "2023-06-01", "route": "R"}])
    repair = {"repair": "renewal"} if policy == "age_replacement" else {}
    return only_row(plan(known, {"life": life, **repair, "policies": {policy: keys}}))


@pytest.mark.parametrize(
    ("policy", "keys", "words"),
    [
        ("age_replacement", RENEWALS, "Replace: renewal at an age of {span} costs least"),
        ("overhaul_sequence", OVERHAULS, "Overhaul: its best run is {span}, counted from 2023-06-01"),
        ("crew_cycle", CREW, "round of the stations, which is best made every {span}"),
        (
            "hidden_failures",
            VISITS,
            "Inspect: its failures stay hidden until a visit, best made every {span}",
        ),
        ("route", VISITS | {"trip_cost": 300}, "on each patrol of route R, patrolled every {days} days"),
    ],
)
def test_a_dated_summary_quotes_the_rows_interval(policy, keys, words):
    row = row_under(policy, keys, WEARS)
    assert words.format(span=span(row.interval_days), days=round(row.interval_days)) in row.summary


@pytest.mark.parametrize(
    ("policy", "keys", "words"),
    [
        ("age_replacement", RENEWALS, "running to failure is expected to cost no more"),
        ("age_replacement", RENEWALS | {"failure_cost": 900}, "a failure costs no more than planned work"),
        ("overhaul_sequence", OVERHAULS, "work before it fails is not expected to pay"),
        ("crew_cycle", CREW, "it is not expected to pay at its base"),
        (
            "hidden_failures",
            VISITS | {"loss_per_day": 1},
            "a visit costs more than the loss that it would end",
        ),
        ("route", VISITS | {"trip_cost": 1e6}, "a patrol of its route costs more than the losses"),
    ],
)
def test_an_undated_summary_says_why(policy, keys, words):
    row = row_under(policy, keys, STEADY)
    assert row.summary.startswith(f"No {row.action} planned: {words}")


def test_a_present_interval_that_is_kept_is_named():
    known = records("2024-01-01", 1)
    policy = RENEWALS | {"current_interval_days": 1096}
    row = only_row(plan(known, {"repair": "renewal", "policies": {"age_replacement": policy}}))
    assert row.summary.startswith("Replace: the present interval of 3 years is kept")
