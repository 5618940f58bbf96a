"""A row's summary and the start of its reason name what sets its date, and stay true while the row stands."""

import pandas as pd
import pytest

from pipeplan.planning.rules.summary import summaries
from tests.support.plans import on, only_row, plan, records


def settings(rate=0.0005, **policy):
    life = {"family": "exponential", "rate": rate}
    return {"life": life, "policies": {"reliability_target": {"target": 0.9, **policy}}}


def test_the_policy_gives_the_cause_and_like_assets_share_it():
    rows = plan(records("2024-01-01", 3), settings()).plan
    # ln(1/0.9) / 0.0005 is 211 days.
    assert set(rows["summary"]) == {
        "Inspect: its chance of no failure falls to 90% in 7 months from its first plan"
    }


def test_a_cap_that_sets_the_date_leads_the_summary_and_the_reason():
    row = only_row(plan(records("2024-01-01", 1), settings(1e-7, max_interval_days=100)))
    assert row.due_on == on("2024-04-10")
    assert row.summary == "Inspect: the limit is 100 days between jobs, and none is on record"
    assert row.reason.startswith("The limit of 100 days between jobs runs out on 2024-04-10")
    assert "stays above 90% for over 200 years" in row.reason


def test_a_cap_that_does_not_set_the_date_is_named_where_the_reason_warns_of_it():
    row = only_row(plan(records("2024-01-01", 1), settings(max_interval_days=1000)))
    assert "limit" not in row.summary
    assert "No such work is on record, so the limit of 1,000 days" in row.reason


def test_a_hold_leads_while_it_sets_the_date_and_no_longer():
    holds = [{"asset_id": "A0", "not_before": "2024-12-01"}]
    held = plan(records("2024-01-01", 1, holds=holds), settings())
    assert only_row(held).summary.startswith("Inspect: a hold postponed it to 2024-12-01")
    assert only_row(held).reason.startswith("A hold postpones this work from 2024-07-29 to 2024-12-01")
    lifted = only_row(plan(records("2024-01-02", 1), settings(), held))
    assert lifted.change == "hold" and "hold" not in lifted.summary


def test_a_hold_past_the_cap_is_not_said_to_postpone_the_work():
    known = records("2024-01-01", 1, holds=[{"asset_id": "A0", "not_before": "2024-12-01"}])
    row = only_row(plan(known, settings(max_interval_days=100)))
    assert row.summary.startswith("Inspect: its deadline of 2024-04-10 stands, although it is on hold")
    assert row.reason.startswith("A hold would postpone")


def test_a_failure_that_brings_the_work_forward_leads():
    first = plan(records("2024-01-01", 1), settings())
    known = records("2024-07-21", 1, failures=[{"asset_id": "A0", "failed_on": "2024-07-20"}])
    row = only_row(plan(known, settings(), first))
    assert row.summary == "Inspect: it failed on 2024-07-20, so do this work with the repair"
    assert row.reason.startswith("It failed on 2024-07-20")


@pytest.mark.parametrize(("months", "cause"), [(3, "2024-03-01"), (15, "falls to 90%")])
def test_a_duty_is_named_only_where_it_sets_the_date(months, cause):
    duty = {"name": "inspection", "classes": ["x"], "times_per_year": 1, "within_months": months}
    work = [{"asset_id": "A0", "done_on": "2023-12-01", "action": "inspection"}]
    row = only_row(plan(records("2024-01-01", 1, maintenance=work), settings(), duties=[duty]))
    assert cause in row.summary


def test_a_row_stands_while_its_date_arrives_but_not_when_its_cause_changes():
    first = plan(records("2024-01-01", 1), settings())
    overdue = only_row(plan(records("2024-09-01", 1), settings(), first))
    assert (overdue.change, overdue.summary) == ("unchanged", only_row(first).summary)
    # The work now proves to be due later, but a date that has arrived stands.
    refitted = settings(0.0004)["life"]
    later = only_row(plan(records("2024-09-01", 1), settings(), first, life=refitted))
    assert (later.change, later.due_on) == ("refreshed", only_row(first).due_on)
    assert later.summary.startswith("Inspect: due as published; its chance of no failure falls")


def test_a_row_with_no_date_says_so():
    row = only_row(plan(records("2024-01-01", 1), settings(1e-7)))
    assert row.summary.startswith(
        "No inspection planned: its chance of no failure stays above 90% for over 200"
    )


@pytest.mark.parametrize(
    ("action", "cause", "expected"),
    [
        ("leak_survey", "short; and more", "Leak survey: short; and more"),
        ("a:b", "short", "A b: short"),
        ("dig", "the main cause; " + "é" * 120, "Dig: the main cause"),
        ("dig", "word " * 40, "Dig:" + " word" * 22 + "…"),
        ("dig", "é" * 200, "Dig: " + "é" * 110 + "…"),
    ],
)
def test_a_long_summary_loses_clauses_before_words_and_leaves_room_for_now(action, cause, expected):
    (line,) = summaries(pd.Series([action], dtype="string[pyarrow]"), pd.Series([True]).to_numpy(), cause)
    assert line == expected
    assert len(line.replace(":", " now:", 1)) <= 120
