"""Test the solver on random cases against the independent checker, and on small ones against brute force."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd
import pytest

from pipeplan.config.calendar import WEEKDAYS, CalendarConfig
from pipeplan.scheduling import calendar as calendar_module
from pipeplan.scheduling.solver import search
from tests.support.calendar_checker import Rules, plain_rows
from tests.support.crew_cases import Case, day, operator_case, plan_rows


def random_case(
    seed, count, as_of=date(2025, 12, 15), months=1, working_days=("mon", "tue", "wed", "thu", "fri")
):
    """Draw a case with every kind of limit, each often tight. The horizon runs over a new year."""
    random = np.random.default_rng(seed)
    start, span = (pd.Timestamp(as_of) - day(0)).days, 30 * months

    def sometimes(share, values):
        return np.where(random.random(count) < share, values, np.nan)

    due, late = start + random.integers(-5, span, count), random.uniform(1, 50, count)
    jobs = plan_rows(
        due,
        action=random.choice(["inspection", "overhaul"], count),
        base=random.choice(["north", "south"], count, p=[0.8, 0.2]),
        route=random.choice(["R1", "R1", "R2", None], count),
        job_hours=random.choice([1, 2.5, 3, 5, 7, 12], count),
        job_cost=random.integers(50, 200, count).astype(float),
        tolerance_days=random.uniform(3, 12, count),
        early_cost=random.uniform(1, 50, count),
        late_cost=late,
        far_late_cost=late * random.uniform(2, 20, count),
        deadline_on=day(sometimes(0.35, due + random.integers(0, 6, count))),
        held_until=day(sometimes(0.15, due + random.integers(1, 9, count))),
    )
    calendar = CalendarConfig(
        horizon_months=months,
        crews={
            "north": int(random.integers(1, 3)),
            **({"south": int(random.integers(2))} if seed % 3 else {}),
        },
        working_days=list(working_days),
        holidays=["12-25"],
        blackouts=[{"first_day": "12-30", "last_day": "01-06", "actions": ["overhaul"]}],
        never_together=[{"assets": jobs["asset_id"][:3].tolist()}, {"attribute": "station"}],
        budget=float(random.uniform(30, 120) * count),
        trip_cost=float(random.choice([0, 15, 80])),
        trip_hours=float(random.choice([0, 1])),
    )
    assets = pd.DataFrame(
        {"asset_id": jobs["asset_id"], "station": sometimes(0.5, random.integers(0, count, count))}
    )
    return Case(jobs, calendar, as_of, assets=assets, spent=float(random.uniform(0, 100)))


def documented_cost(job, done_on, as_of):
    def height(when):
        windows = (when - job["due_on"]).days / job["tolerance_days"]
        if windows < 0:
            return job["early_cost"] * max(-windows, windows**2)
        if windows <= 4:
            return np.interp(windows, [0, 1, 4], [0, job["late_cost"], job["far_late_cost"]])
        power = np.clip(np.log(job["far_late_cost"] / job["late_cost"]) / np.log(4), 1, 2)
        return job["far_late_cost"] * (windows / 4) ** power

    return height(done_on) - height(max(job["due_on"], as_of))


def documented_score(rules, bookings):
    """Compute the cap violation and the cost of (job, start or None, crew) triples."""
    cap_violation, cost, trips = 0, 0.0, set()
    for job, start, crew in bookings:
        deadline = job["deadline_on"]
        shares_trip = job["route"] and len(rules.days_worked(job, rules.as_of)) == 1
        assumed = max(rules.end, job["held_until"] or rules.end) + timedelta(90)
        cost += documented_cost(job, start or assumed, rules.as_of)
        if shares_trip:
            trips.add((job["base"], job["route"], start, crew) if start else job["asset_id"])
        if deadline and (start or deadline < rules.end):
            finish = rules.days_worked(job, start)[-1] if start else assumed
            late = max((finish - max(deadline, rules.as_of)).days, 0)
            cap_violation += late + (365 if late and deadline >= rules.as_of else 0)
    return cap_violation, cost + len(trips) * rules.settings["trip_cost"]


def brute_force(case, rules):
    days = [case.as_of + timedelta(offset) for offset in range((rules.end - case.as_of).days)]
    choices = []
    for job in plain_rows(case.jobs).values():
        crews = [None] if rules.crews(job) is None else range(1, rules.crews(job) + 1)
        starts = [start for start in days if not any(rules.own_faults(job, start))]
        choices.append([(job, None, None), *((job, start, crew) for start in starts for crew in crews)])
    ranked = sorted(product(*choices), key=lambda bookings: documented_score(rules, bookings))
    for bookings in ranked:
        if not any(rules.shared_faults([booking for booking in bookings if booking[1]])):
            return documented_score(rules, bookings)


def check_against_brute_force(seed, monkeypatch):
    case = random_case(seed, 4, working_days=["tue"])
    rules = Rules(case.calendar.model_dump(), case.as_of, case.assets, case.spent)
    least_violation, least_cost = brute_force(case, rules)

    result = case.solve()
    jobs, rows = plain_rows(case.jobs), plain_rows(result.rows)
    cap_violation, cost = documented_score(
        rules, [(jobs[key], row["scheduled_on"], row["crew"]) for key, row in rows.items()]
    )
    assert case.faults(result) == []
    assert (cap_violation, cost, result.cost) == pytest.approx((least_violation, least_cost, least_cost))
    assert result.status == "optimal"

    # The bound that large cases rely on must hold without the MIP too.
    monkeypatch.setattr(search, "_MIP_PLACEMENTS", 0)
    for most_cells in (calendar_module.MOST_CELLS, 0):
        monkeypatch.setattr(calendar_module, "MOST_CELLS", most_cells)
        assert case.solve().bound <= least_cost + 1e-6 or least_violation > 0


@pytest.mark.parametrize("seed", range(12))
def test_small_cases_equal_brute_force(seed, monkeypatch):
    check_against_brute_force(seed, monkeypatch)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(12, 200))
def test_many_small_cases_equal_brute_force(seed, monkeypatch):
    check_against_brute_force(seed, monkeypatch)


def check_three_nights(seed):
    case = random_case(seed, 70, months=2)
    pinned = case.jobs.sample(3, random_state=seed)
    pins = pinned[["asset_id", "action"]].assign(
        scheduled_on=pinned["due_on"] + pd.Timedelta(days=3), reason=""
    )
    case = replace(case, pins=pins)
    for days in (1, 9, 0):
        result = case.solve()
        assert case.faults(result) == []
        assert 0 <= result.bound <= result.cost
        case = case.days_later(days, result)


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_random_cases_break_no_constraint_from_night_to_night(seed):
    check_three_nights(seed)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(2, 40))
def test_many_random_cases_break_no_constraint(seed):
    check_three_nights(seed)


@pytest.fixture(scope="module")
def scarce():
    case = operator_case(300, load=1.3, months=3, bases=1)
    return case, case.solve()


def test_scarce_crews_get_a_feasible_calendar_near_the_bound(scarce):
    case, result = scarce
    assert case.faults(result) == []
    assert (result.rows["status"] == "deferred").any()
    assert result.gap == pytest.approx(1 - result.bound / result.cost)
    assert result.gap < 0.05


@pytest.mark.parametrize(("most_cells", "margin"), [(2_000_000, 0.01), (10_000, 0.05)])
def test_a_backlog_is_worked_off_in_the_order_that_theory_proves_best(monkeypatch, most_cells, margin):
    """With costs in proportion to the wait, the best order is by cost over length (Smith's rule)."""
    monkeypatch.setattr(calendar_module, "MOST_CELLS", most_cells)
    random = np.random.default_rng(0)
    days, daily = random.integers(1, 4, 100), random.lognormal(3, 1, 100)
    jobs = plan_rows([-100] * 100, job_hours=8.0 * days, late_cost=10 * daily, far_late_cost=40 * daily)
    calendar = CalendarConfig(crews={"north": 1}, working_days=list(WEEKDAYS), horizon_months=8)
    result, order = Case(jobs, calendar).solve(), np.argsort(-daily / days)
    least = daily[order] @ (np.cumsum(days[order]) - days[order])
    assert (
        (1 - margin) * least
        < result.bound
        <= least * (1 + 1e-9)
        <= result.cost * (1 + 2e-9)
        < (1 + margin) * least
    )


@pytest.mark.exhaustive
def test_five_thousand_jobs_come_within_two_percent_of_the_bound():
    case = operator_case(5000, load=1.2)
    result = replace(case, calendar=case.calendar.model_copy(update={"time_limit_seconds": 600.0})).solve()
    assert case.faults(result) == []
    assert result.gap < 0.02


def test_the_order_of_the_rows_changes_nothing(scarce):
    case, result = scarce
    shuffled = replace(case, jobs=case.jobs.sample(frac=1, random_state=1), assets=case.assets[::-1])
    pd.testing.assert_frame_equal(shuffled.solve().rows, result.rows)


def test_a_night_that_brings_no_news_moves_nothing(scarce):
    case, result = scarce
    started = result.rows["scheduled_on"] == day(0)
    done = started & (result.rows["finishes_on"] == day(0))
    spent = case.jobs["job_cost"][done].sum()
    later = replace(case.days_later(1, result), jobs=case.jobs[~done], spent=spent).solve().rows
    before = result.rows[~done].reset_index(drop=True)
    placed = before["scheduled_on"].notna()
    columns = ["scheduled_on", "crew"]
    pd.testing.assert_frame_equal(later.loc[placed, columns], before.loc[placed, columns])


def test_a_calendar_too_large_for_one_table_is_feasible_and_truly_bounded(scarce, monkeypatch):
    case, best = scarce
    monkeypatch.setattr(calendar_module, "MOST_CELLS", 0)
    result = case.solve()
    assert case.faults(result) == []
    assert 0 < result.bound <= best.cost <= result.cost


def test_with_no_time_the_calendar_is_still_feasible_and_says_so(scarce):
    case, best = scarce
    result = replace(case, calendar=case.calendar.model_copy(update={"time_limit_seconds": 1e-9})).solve()
    assert case.faults(result) == []
    assert result.status == "time_limit"
    assert result.bound <= best.cost < result.cost
    assert any("time_limit_seconds" in warning for warning in result.warnings)


def all_on(rows, offset):
    return rows.assign(scheduled_on=day(offset), finishes_on=day(offset), crew=1, status="scheduled")


@pytest.mark.parametrize(
    ("tamper", "fault"),
    [
        (lambda rows: rows[1:], "disappeared"),
        (lambda rows: all_on(rows, 14), "overbooked"),
        (lambda rows: all_on(rows, 14), "are down"),
        (lambda rows: all_on(rows, 5), "not a working day"),
        (lambda rows: all_on(rows, 0), "in a blackout"),
        (lambda rows: all_on(rows, 0), "on hold"),
        (lambda rows: all_on(rows, 14), "over budget"),
        (lambda rows: rows.assign(finishes_on=day(400)), "about its cap"),
        (lambda rows: rows.assign(crew=99), "has no crew"),
        (lambda rows: rows.assign(constraint_name=None), "without a constraint"),
    ],
)
def test_the_checker_finds_what_is_broken_on_purpose(scarce, tamper, fault):
    case, result = scarce
    assert any(fault in found for found in case.faults(replace(result, jobs=tamper(result.jobs))))
