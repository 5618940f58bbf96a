"""Test the later turns of recurring jobs, shared visits and superseded checks. Day 0 is a Monday."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeplan.config.calendar import CalendarConfig
from pipeplan.days import to_days
from pipeplan.planning.core.one_off_jobs import pack_one_off_jobs
from pipeplan.scheduling.numbering import JobHistory
from tests.scheduling.test_calendar import case_of, pinned, solved, warned
from tests.support.crew_cases import Case, day, plan_rows, recurring_rows

TODAY = to_days(pd.Series([day(0)]))[0]


def days_of(result, column="scheduled_on", **equal):
    jobs = result.jobs
    for name, value in equal.items():
        jobs = jobs[jobs[name] == value]
    return [None if pd.isna(when) else (when - day(0)).days for when in jobs[column]]


def stacked(*frames):
    return pd.concat([frame.dropna(axis=1, how="all") for frame in frames], ignore_index=True).reindex(
        columns=frames[0].columns
    )


def issued(case, result, days_later=1):
    """Go on to a later night, with an order out for every job of `result`."""
    later = case.days_later(days_later, result)
    return replace(later, history=JobHistory(result.jobs, orders=result.jobs))


def test_every_turn_is_booked_and_moves_with_the_one_before_it():
    case = case_of(recurring_rows([2], 28))
    first = solved(case)
    assert days_of(first) == [2, 30, 58, 86] and first.jobs["turn"].tolist() == [1, 2, 3, 4]
    assert len(first.rows) == 1
    moved = solved(pinned(case.days_later(0, first), (0, 9)))
    assert days_of(moved) == [9, 37, 65]
    assert moved.jobs["job_id"].tolist() == first.jobs["job_id"].tolist()[:3]
    assert moved.jobs["move_reason"][1] == "The turn before it moved."
    assert moved.endings["end_reason"].tolist() == ["It is no longer due within the horizon."]


def test_the_checker_finds_later_turns_that_are_broken_on_purpose():
    case = case_of(recurring_rows([2], 28, capped=True))
    result = solved(case)
    jobs, week = result.jobs, pd.Timedelta(days=7)
    for broken, fault in (
        (jobs[:-1], "no turn follows"),
        (jobs.drop(1), "a turn is missing"),
        (jobs.assign(due_on=jobs["due_on"] + week), "not due an interval after"),
        (jobs.assign(deadline_on=jobs["deadline_on"] + week), "wrong deadline"),
        (jobs.assign(scheduled_on=day(2), finishes_on=day(2)), "starts before the one before"),
        (jobs.assign(job_id="A"), "one id"),
    ):
        assert any(fault in found for found in case.faults(replace(result, jobs=broken))), fault


def test_a_cap_counts_from_the_day_that_the_turn_before_really_has():
    # Every 30 days at most: the second turn would fall on a Saturday, and the fourth on a Sunday.
    result = solved(case_of(recurring_rows([3], 30, deadline_on=day(3))))
    assert days_of(result) == [3, 32, 60, 88]
    assert days_of(result, "deadline_on") == [3, 33, 62, 90]


def test_a_duty_keeps_its_rule_from_turn_to_turn():
    rule = {"times_per_year": 2.0, "within_months": 7.5, "margin_days": 14.0, "visits_owed": 0.0}
    jobs = recurring_rows([100], 182, deadline_on=day(140)).assign(
        **rule, last_visit_on=day(-85), duty_from=day(-900)
    )
    booked = solved(case_of(jobs, horizon_months=36)).jobs["scheduled_on"]
    assert booked.dt.year.value_counts()[[2025, 2026, 2027]].tolist() == [2, 2, 2]
    assert (booked <= booked.shift() + pd.DateOffset(months=7, days=15))[1:].all()


def test_with_no_calendar_jobs_are_listed_for_their_due_dates():
    case = Case(recurring_rows([5, -300], [150, 200]), CalendarConfig())
    result = case.solve()
    assert days_of(result) == days_of(result, "due_on") == [5, 155, 305, -300, 194]
    assert result.jobs["crew"].isna().all() and result.rows.empty
    # The turn after overdue work counts from today, give or take its window, and does not move every night.
    assert days_of(case.days_later(5, result).solve()) == days_of(result)
    assert days_of(case.days_later(30, result).solve(), asset_id="A000001") == [-300, 215]


def monthly_check_and_a_backlog(capped):
    check = recurring_rows([10], 28, capped, asset_id="check", late_cost=1.0, far_late_cost=4.0)
    return stacked(
        check, plan_rows([-50] * 20, action="replacement", late_cost=5000.0, far_late_cost=50_000.0)
    )


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("months", [2, 9])
def test_a_backlog_leaves_the_money_that_the_years_checks_need(capped, months):
    result = solved(
        Case(monthly_check_and_a_backlog(capped), CalendarConfig(budget=1500, horizon_months=months))
    )
    assert None not in days_of(result, asset_id="check")
    assert len(set(result.rows["asset_id"][result.rows["status"] == "scheduled"]) - {"check"}) == 15 - 11
    assert warned(result, "of the budget for 2025 is kept")


def test_a_backlog_leaves_the_crews_time_that_checks_need():
    jobs = stacked(
        recurring_rows([10], 28, asset_id="check", late_cost=1.0, far_late_cost=4.0),
        plan_rows([-50] * 40, action="replacement", job_hours=8.0, late_cost=5000.0, far_late_cost=50_000.0),
    )
    checks = solved(case_of(jobs, horizon_months=2)).jobs.query("asset_id == 'check'")
    assert len(checks) == 2 and (checks["scheduled_on"] <= checks["latest_on"]).all()


def test_a_shared_trip_never_draws_a_turn_so_far_forward_that_its_patrol_comes_again():
    patrolled = recurring_rows([1], 28, route="R", patrols_from=day(1), patrol_days=28.0, early_cost=1.0)
    other = plan_rows([10], asset_id="other", route="R", early_cost=1e6, late_cost=1e6, far_late_cost=1e7)
    case = case_of(stacked(patrolled.assign(late_cost=1e6, far_late_cost=1e7), other), trip_cost=500)
    assert days_of(solved(case), "due_on", asset_id="A000000") == [1, 29, 57, 85]


def test_a_turn_that_does_not_fit_is_reported_and_none_follows_it():
    result = solved(case_of(recurring_rows([2], 28, capped=True), budget=250))
    assert days_of(result) == [2, 30, None]
    assert warned(result, "will miss their cap") and warned(result, "Deferred (budget)")


def test_jobs_of_one_asset_share_a_visit_where_their_windows_meet():
    jobs = plan_rows([8, 24, 70], asset_id="A", action=["inspection", "overhaul", "service"])
    case = case_of(jobs, crews={"north": 3})
    result = solved(case)
    assert days_of(result) == [18, 18, 70] and result.jobs["crew"][:2].nunique() == 1
    assert days_of(solved(case.days_later(1, result))) == [18, 18, 70]


def test_a_yearly_job_joins_the_nearest_of_the_frequent_ones():
    jobs = recurring_rows([1, 45], [14, 365], asset_id="A", action=["inspection", "service"])
    result = solved(case_of(jobs))
    assert days_of(result, action="service")[0] in set(days_of(result, action="inspection")) & {42, 43, 44}


@pytest.mark.parametrize("crews", [{"north": 1}, {}])
@pytest.mark.parametrize(
    ("columns", "expected"),
    [({}, [None, 123]), ({"duty_from": day(-500)}, [2, 93]), ({"deadline_on": day(9)}, [2, None, 123])],
)
def test_what_is_about_to_be_replaced_is_not_inspected_unless_it_must_be(crews, columns, expected):
    check = recurring_rows([2], 91).assign(**columns)
    jobs = pd.concat(
        [check, plan_rows([32], action="replacement", job_hours=8.0).dropna(axis=1)], ignore_index=True
    )
    result = case_of(jobs, crews=crews, horizon_months=5).solve()
    assert days_of(result, action="inspection") == expected
    assert ("replaced on 2025-04-04" in " ".join(result.jobs["note"].dropna())) == (None in expected)


def test_a_replacement_that_is_deferred_supersedes_nothing():
    jobs = stacked(recurring_rows([2], 91), plan_rows([18], action="replacement", job_cost=9000.0))
    assert days_of(solved(case_of(jobs, budget=500))) == [2, None]


def test_one_off_jobs_have_their_own_ids_dates_and_deadlines():
    def with_digs(*keys):
        due = {"a": 9, "b": 30, "c": 50}
        digs = pd.DataFrame({"asset": 0, "job_key": keys, "due_on": [TODAY + due[key] for key in keys]})
        packed = pack_one_off_jobs(digs.assign(deadline_on=digs["due_on"] + 2, description="a dig"), 1)
        return plan_rows([due[keys[0]]], tolerance_days=2.0, one_off_jobs=packed)

    case = case_of(with_digs("a", "b", "c"))
    first = solved(case)
    assert (days_of(first), days_of(first, "deadline_on")) == ([9, 30, 50], [11, 32, 52])
    work = first.jobs[1:2].assign(done_on=day(0))
    later = replace(
        case.days_later(1, first), jobs=with_digs("b", "c"), history=JobHistory(first.jobs, work=work)
    )
    result = later.solve()
    assert result.jobs[["job_id", "turn"]].values.tolist() == [[first.jobs["job_id"][2], 1]]
    assert result.endings["ended_as"].tolist() == ["dropped", "closed"]


@pytest.mark.parametrize("crews", [{"north": 2}, {}])
def test_an_order_stays_put_until_a_hold_or_a_deadline_forbids_it(crews):
    case = case_of(recurring_rows([22], 28), crews=crews)
    first = case.solve()
    later = replace(issued(case, first), jobs=recurring_rows([200], 300))
    result = later.solve()
    assert days_of(result) == [22, 50, 78] and set(result.jobs["status"]) == {"issued"}
    assert result.jobs["crew"].equals(first.jobs["crew"])

    held = replace(later, jobs=recurring_rows([24], 28, anchored_on=day(-6), held_until=day(24))).solve()
    assert days_of(held) == [24, 50, 78] and warned(held, "a hold forbids")
    assert held.jobs["note"][0].startswith("Its order was issued for 2025-03-25")
    capped = replace(later, jobs=recurring_rows([15], 21, deadline_on=day(15))).solve()
    assert days_of(capped) == [15, 36, 57, 78] and warned(capped, "so that a deadline is met")


@pytest.mark.parametrize(
    ("columns", "waits_until"),
    [
        ({}, 8),
        ({"deadline_on": day(1)}, 8),  # a cap that no new booking could save
        ({"deadline_on": day(8)}, 3),  # Friday, Monday and Tuesday are left to meet it
        ({"deadline_on": day(1), "duty_from": day(-30)}, 1),
    ],
)
def test_an_order_waits_for_its_record_unless_a_deadline_presses(columns, waits_until):
    case = case_of(recurring_rows([1], 28, **columns))
    first = case.solve()
    waiting, lapsed = (issued(case, first, days).solve() for days in (waits_until, waits_until + 1))
    assert days_of(waiting)[:3] == days_of(first)[:3] == [1, 29, 57]
    assert ("not recorded yet" in str(waiting.jobs["note"][0])) == (waits_until > 1)
    assert days_of(lapsed)[0] > waits_until
    assert lapsed.jobs["move_reason"][0] == "Its day passed with no work recorded."


@pytest.mark.parametrize("as_orders", [False, True])
def test_a_deadline_displaces_frozen_and_issued_economic_work(as_orders):
    case = case_of(plan_rows([1, 2, 3], job_hours=8.0, late_cost=1e6, far_late_cost=1e7))
    first = solved(case)
    later = issued(case, first) if as_orders else case.days_later(1, first)
    leak = plan_rows([2], asset_id="leak", deadline_on=day(2))
    result = solved(replace(later, jobs=stacked(case.jobs, leak)))
    assert days_of(result) == [1, 4, 3, 2]
    assert warned(result, "moved", "deadline", "A000001")


def test_public_holidays_are_days_off():
    jobs = plan_rows([108], early_cost=1e3)  # Corpus Christi, a holiday in Bavaria but not in Berlin
    for subdivision, expected in (("BY", 109), ("BE", 108)):
        case = case_of(jobs, horizon_months=6, country="DE", subdivision=subdivision)
        assert days_of(solved(case)) == [expected]
    for settings, words in (
        ({"country": "Atlantis"}, "ISO 3166"),
        ({"country": "DE", "subdivision": "X"}, "BY"),
    ):
        with pytest.raises(ValueError, match=words):
            CalendarConfig(**settings)


def random_case(seed):
    random = np.random.default_rng(seed)
    count = 36
    every = random.choice([7, 20, 45, 91, 2000], count)
    action = np.where(every == 2000, "replacement", np.resize(["inspection", "service"], count))
    jobs = recurring_rows(
        np.floor(random.uniform(-0.3, 1, count) * np.minimum(every, 91)),
        every,
        capped=(random.random(count) < 0.4) & (every < 2000),
        asset_id=[f"A{number // 2:06}" for number in range(count)],
        action=action,
        job_hours=np.where(every == 2000, 16, random.choice([1.0, 2.0, 3.0], count)),
        route=np.repeat(random.choice(["R1", "R2", None], count // 2), 2),
        held_until=day(np.where(random.random(count) < 0.05, 0, np.nan)),
    ).drop_duplicates(["asset_id", "action"])
    limits = {"budget": float(random.choice([6000, 50_000])), "trip_cost": 20, "trip_hours": 0.5}
    return case_of(jobs, crews={"north": int(random.integers(1, 3))}, horizon_months=2, **limits)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 10))]
)
def test_random_calendars_pass_the_checker_from_night_to_night(seed):
    case = random_case(seed)
    first = solved(case)
    assert first.bound <= first.cost
    later = solved(case.days_later(3, first))
    common = later.jobs.merge(first.jobs, on=["asset_id", "action", "turn"])
    assert (common["job_id_x"] == common["job_id_y"]).all()
    solved(issued(case, first, 8))
