"""Duties and findings in the plan: alone, and beside a policy."""

from datetime import date
from random import Random

import numpy as np
import pandas as pd
import pytest

from pipeplan.planning.core.one_off_jobs import pack_one_off_jobs, unpack_one_off_jobs
from pipeplan.planning.rules.demands import Demands
from tests.support.duty_checker import DAY, US_RULES, lawful_past
from tests.support.plans import on, only_row, plan, records

YEARLY = {"name": "inspection", "times_per_year": 1, "within_months": 15}
GRADES = {"within_days": {"1": 0, "2": 180}, "no_deadline": [3]}


def with_policy(mean_life_days, **keys):
    """A target of 1/e is reached after one mean life."""
    life = {"family": "exponential", "rate": 1 / (mean_life_days + 0.5)}
    return {"life": life, "policies": {"reliability_target": {"target": 0.36787944, **keys}}}


def visited(as_of, *days, action="inspection", **tables):
    work = [{"asset_id": "A0", "done_on": day, "action": action} for day in days]
    return records(as_of, 1, maintenance=work, **tables)


def test_only_its_own_action_or_one_that_satisfies_it_restarts_a_duty():
    known = visited("2026-01-05", "2025-11-15", action="patrol")
    assert "no_record" in only_row(plan(known, {}, duties=[YEARLY])).flags
    row = only_row(plan(known, {}, duties=[YEARLY | {"satisfied_by": ["patrol"]}]))
    assert (row.policy, row.flags, row.deadline_on) == ("duty", "demanded", on("2026-12-31"))


def test_a_grace_period_counts_from_the_duty_s_first_night_and_does_not_recede():
    duties, settings = [YEARLY | {"name": "survey", "grace_days": 60}], with_policy(500)
    result = plan(records("2025-01-01", 1), settings)
    for as_of in ("2026-03-01", "2026-03-20", "2026-09-01"):
        result = plan(records(as_of, 1), settings, result, duties=duties)
        (row,) = result.plan[result.plan["action"] == "survey"].itertuples()
        assert (row.due_on, row.deadline_on) == (on("2026-04-15"), on("2026-04-30"))


def test_a_window_does_not_open_in_a_year_that_has_its_visit():
    row = only_row(plan(visited("2026-06-01", "2026-01-10"), {}, duties=[YEARLY]))
    assert (row.earliest_on, row.due_on) == (on("2027-01-01"), on("2027-01-10"))


def test_all_limits_of_one_name_hold():
    duties = [{"name": "inspection", "every_years": 5}, {"name": "inspection", "within_weeks": 10}, YEARLY]
    result = plan(visited("2026-01-05", "2025-12-01"), {}, duties=duties)
    assert only_row(result).deadline_on == on("2026-02-09")
    assert result.compliance["rule"].item() == "once each calendar year, at most 15 months and 10 weeks apart"


@pytest.mark.parametrize(
    ("keys", "due", "deadline"),
    [
        ({"mean_life_days": 100}, "2026-02-23", "2026-12-31"),
        ({"mean_life_days": 5000}, "2026-11-15", "2026-12-31"),
        ({"mean_life_days": 5000, "max_interval_days": 455}, "2026-11-15", "2026-12-31"),
        ({"mean_life_days": 5000, "max_interval_days": 200}, "2026-06-03", "2026-06-03"),
    ],
)
def test_beside_a_policy_the_earlier_date_and_the_earlier_limit_stand(keys, due, deadline):
    result = plan(visited("2026-01-05", "2025-11-15"), with_policy(**keys), duties=[YEARLY])
    row = only_row(result)
    assert (row.policy, row.deadline_on) == ("reliability_target", on(deadline))
    assert abs(row.due_on - on(due)).days <= 10  # the stated life is updated by the time in service
    assert row.latest_on <= row.deadline_on
    assert result.compliance["deadline_on"].item() == on("2026-12-31")


def test_a_published_date_gives_way_to_a_new_deadline_although_it_lies_in_the_window():
    known, settings = (
        visited("2026-01-05", "2025-11-15"),
        with_policy(5000, max_interval_days=455, window=0.5),
    )
    before = plan(known, settings)
    assert only_row(before).due_on == on("2027-02-13")
    assert only_row(plan(known, settings, before, duties=[YEARLY])).due_on == on("2026-11-15")


def test_an_overdue_date_goes_when_other_work_satisfies_the_duty():
    settings, duties = with_policy(5000), [YEARLY | {"satisfied_by": ["service"]}]
    before = plan(visited("2026-12-01", "2025-11-15", action="service"), settings, duties=duties)
    after = plan(
        visited("2026-12-03", "2025-11-15", "2026-12-02", action="service"), settings, before, duties=duties
    )
    assert (only_row(after).due_on, only_row(after).change) == (on("2027-12-01"), "work")


@pytest.mark.parametrize(
    ("until", "due", "flag"),
    [("2026-12-20",) * 2 + ("on_hold",), ("2027-03-01", "2026-12-31", "hold_past_cap")],
)
def test_a_hold_moves_the_date_up_to_the_deadline(until, due, flag):
    known = visited("2026-01-05", "2025-11-15", holds=[{"asset_id": "A0", "not_before": until}])
    row = only_row(plan(known, {}, duties=[YEARLY]))
    assert (row.due_on, row.deadline_on) == (on(due), on("2026-12-31"))
    assert flag in row.flags


def test_part_of_a_year_needs_its_share_of_the_visits():
    duty = {"name": "inspection", "times_per_year": 4, "within_months": 4.5}
    known = visited("2026-01-05", "2025-11-15")
    assert only_row(plan(known, {}, duties=[duty])).deadline_on == on("2025-12-29")
    result = plan(known, {}, duties=[duty | {"recorded_from": "2025-10-01"}])
    assert only_row(result).deadline_on == on("2026-03-30")
    assert result.compliance_years["status"].tolist() == ["met", "open"]


def test_a_cap_with_no_record_keeps_its_date_and_warns():
    result = plan(records("2026-01-05", 1), with_policy(5000, max_interval_days=455))
    assert (only_row(result).due_on, only_row(result).flags.count("no_record")) == (on("2027-04-05"), 1)
    assert any("no such work in the maintenance log" in warning for warning in result.warnings)
    assert (
        "no_record"
        not in only_row(
            plan(visited("2026-01-05", "2025-11-15"), with_policy(5000, max_interval_days=455))
        ).flags
    )


def findings(as_of, *rows):
    keys = ("found_on", "grade", "repaired_on")
    return records(
        as_of, 1, findings=[{"asset_id": "A0", **dict(zip(keys, row, strict=False))} for row in rows]
    )


def test_each_open_finding_has_its_deadline_and_the_most_urgent_dates_the_row():
    watched, slow = ("2025-01-01", "3"), ("2025-10-01", "2")
    before = plan(findings("2026-01-05", watched, slow, ("2026-01-02", "1")), {}, findings=GRADES)
    assert (only_row(before).due_on, only_row(before).deadline_on) == (on("2026-01-02"),) * 2
    assert before.compliance["deadline_on"].tolist() == [on("2026-01-02"), on("2026-03-30")]
    known = findings("2026-01-06", watched, slow, ("2026-01-02", "1", "2026-01-05"))
    after = plan(known, {}, before, findings=GRADES)
    assert (only_row(after).due_on, only_row(after).deadline_on) == (on("2026-03-12"), on("2026-03-30"))
    (year,) = after.compliance_years.itertuples()
    assert (year.status, year.visits_required, year.visits_missed, year.days_late) == ("missed", 2, 1, 3)


@pytest.mark.parametrize("grade", ["2a", None])
def test_an_unknown_grade_gets_the_shortest_time(grade):
    settings = {"within_days": {"1": 5, "2": 180}}
    row = only_row(plan(findings("2026-01-05", ("2026-01-02", grade)), {}, findings=settings))
    assert (row.deadline_on, row.flags) == (on("2026-01-07"), "demanded, unknown_grade")


def test_a_policy_s_one_off_jobs_do_not_crowd_out_the_demanded_ones():
    def packed(*keys):
        return pack_one_off_jobs(pd.DataFrame({"asset": range(len(keys)), "job_key": keys, "due_on": 9.0}), 3)

    demanded = pd.DataFrame({"one_off_jobs": packed("leak")}).assign(
        due_on=1.0, deadline_on=2.0, anchored_on=0.0, job_cost=np.nan, job_hours=np.nan
    )
    jobs = unpack_one_off_jobs(Demands(demanded, np.arange(3)).with_jobs(packed("dig", "dig")))
    assert [*jobs["job_key"].items()] == [(0, "dig"), (0, "leak"), (1, "duty 0"), (1, "dig")]


def test_no_refit_hold_failure_or_published_date_passes_a_deadline():
    random, rule, today = Random(5), US_RULES["2 in 7.5"], date(2024, 1, 1)
    logs = {f"A{number}": lawful_past(rule, today, random) for number in range(60)}
    settings, result, failures, holds = with_policy(200, window=0.4), None, [], []
    for _ in range(5):
        work = [(name, day, "inspection") for name, log in logs.items() for day in log]
        work = pd.DataFrame(work, columns=["asset_id", "done_on", "action"])
        known = records(str(today), len(logs), maintenance=work, failures=failures, holds=holds)
        refit = with_policy(random.choice([150, 200, 300, 5000]))["life"]
        result = plan(known, settings, result, duties=[{"name": "inspection", **rule.keys()}], life=refit)
        today += 70 * DAY
        for row in result.plan.itertuples():
            assert row.deadline_on.date() == rule.deadline(logs[row.asset_id])
            assert row.earliest_on <= row.due_on <= row.latest_on <= row.deadline_on
            assert (row.held_until > row.deadline_on) == ("hold_past_cap" in row.flags)
            if row.due_on.date() < today and random.random() < 0.7:
                logs[row.asset_id].append(today - random.randint(1, 60) * DAY)
        failures.append({"asset_id": random.choice([*logs]), "failed_on": today - DAY})
        holds = [{"asset_id": name, "not_before": today + 100 * DAY} for name in random.sample([*logs], 20)]
