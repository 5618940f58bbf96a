"""Simulated jobs for the crew calendar."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeplan.config.calendar import CalendarConfig
from pipeplan.results import PLAN, SCHEDULE
from pipeplan.scheduling.calendar import schedule
from pipeplan.scheduling.numbering import JobHistory
from tests.support.calendar_checker import broken_constraints

MONDAY = date(2025, 3, 3)


def day(offset):
    """Return the date so many days after MONDAY."""
    with np.errstate(all="ignore"):  # pandas rounds whatever memory lies under a NaN
        return pd.Timestamp(MONDAY) + pd.to_timedelta(offset, unit="D")


@dataclass(frozen=True)
class Case:
    jobs: pd.DataFrame
    calendar: CalendarConfig
    as_of: date = MONDAY
    pins: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["asset_id", "action", "scheduled_on", "reason"])
    )
    previous: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(SCHEDULE)))
    assets: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["asset_id"]))
    spent: float = 0.0
    history: JobHistory = field(default_factory=JobHistory)

    def solve(self):
        return schedule(
            self.jobs,
            self.calendar,
            self.as_of,
            self.pins,
            self.previous,
            self.assets,
            self.spent,
            self.history,
        )

    def faults(self, result):
        settings = self.calendar.model_dump()
        return broken_constraints(
            result.jobs, self.jobs, settings, self.as_of, self.assets, self.spent, self.pins
        )

    def days_later(self, days, published):
        return replace(
            self,
            as_of=self.as_of + timedelta(days),
            previous=published.rows,
            history=JobHistory(published.jobs),
        )


def plan_rows(due_in_days, **columns):
    """Make plan rows: inspections of two hours at the base north, unless `columns` say otherwise."""
    rows = pd.DataFrame({"due_on": day(np.asarray(due_in_days, dtype=float))})
    usual = {
        "asset_id": [f"A{number:06}" for number in range(len(rows))],
        "action": "inspection",
        "asset_class": "valve",
        "base": "north",
        "job_hours": 2.0,
        "job_cost": 100.0,
        "tolerance_days": 10.0,
        "early_cost": 20.0,
        "late_cost": 10.0,
        "far_late_cost": 100.0,
        "failures_per_year": 0.5,
        "anchored_on": day(-1000),
        "change": "unchanged",
    }
    rows = rows.assign(**{**usual, **columns}).reindex(columns=[name for name in PLAN if name != "reason"])
    for name in rows:
        if PLAN[name] == "date":
            rows[name] = pd.to_datetime(rows[name])
    tolerance = pd.to_timedelta(np.floor(rows["tolerance_days"].fillna(0)), unit="D")
    return rows.assign(earliest_on=rows["due_on"] - tolerance, latest_on=rows["due_on"] + tolerance)


def recurring_rows(due_in_days, every_days, capped=False, **columns):
    """Make plan rows that come round again, with windows of a tenth. If `capped`, at most that much later."""
    due, every = np.broadcast_arrays(
        np.asarray(due_in_days, dtype=float), np.asarray(every_days, dtype=float)
    )
    usual = {
        "interval_days": every,
        "repeat_days": every,
        "tolerance_days": every / 10,
        "anchored_on": day(due - every),
        "deadline_on": day(np.where(capped, due + np.floor(every / 10), np.nan)),
    }
    return plan_rows(due, **(usual | columns))


def recurring_case(visits, seed=0, load=0.8, bases=10):
    """Simulate about so many visits in a year, most under a cap, that take `load` of the crews' hours."""
    random = np.random.default_rng(seed)
    intervals, shares = np.array([14, 30, 91, 182, 365]), np.array([0.05, 0.2, 0.4, 0.2, 0.15])
    count = round(visits / (shares @ (365 / intervals)))
    every = random.choice(intervals, count, p=shares)
    hours, asset = random.choice([1, 1.5, 2, 3], count), np.arange(count) * 3 // 4  # a third have two actions
    late = 150 * hours * random.lognormal(-2.5, 0.8, count)
    jobs = recurring_rows(
        np.floor(random.uniform(0, 1, count) * every),
        every,
        capped=random.random(count) < 0.6,
        asset_id=[f"A{number:06}" for number in asset],
        action=np.where(np.diff(asset, prepend=-1) == 0, "service", "inspection"),
        base=np.char.add("base ", (asset % bases).astype(str)),
        job_hours=hours,
        job_cost=150 * hours,
        early_cost=late,
        late_cost=late,
        far_late_cost=10 * late,
    )
    needed = np.bincount(asset % bases, hours * 365 / every) / load / (8 * 255)
    crews = {f"base {number}": max(round(each), 1) for number, each in enumerate(needed)}
    return Case(jobs, CalendarConfig(crews=crews, holidays=["01-01", "05-01", "12-25"]))


def operator_case(count, seed=0, load=1.1, months=12, bases=3):
    """Simulate an operator whose work takes `load` times its crews' hours, with every kind of limit."""
    random = np.random.default_rng(seed)
    action = random.choice(
        ["inspection", "service", "replacement", "overhaul"], count, p=[0.5, 0.35, 0.12, 0.03]
    )
    lengths = {
        "inspection": [1, 1.5, 2, 3],
        "service": [2, 3, 4, 5],
        "replacement": [4, 6, 8, 16],
        "overhaul": [24, 40],
    }
    hours = np.zeros(count)
    for name, choices in lengths.items():
        hours[action == name] = random.choice(choices, np.count_nonzero(action == name))
    due = np.floor(
        np.where(
            random.random(count) < 0.1, random.uniform(-200, 0, count), random.uniform(0, 30 * months, count)
        )
    )
    base = random.integers(bases, size=count)
    price = np.round(150 * hours * random.lognormal(0, 0.4, count))
    late = price * random.lognormal(-2.5, 0.8, count)
    costed = np.where(random.random(count) < 0.85, 1.0, np.nan)
    on_route = (action == "inspection") & (random.random(count) < 0.5)
    route = pd.Series(random.integers(max(count // (30 * bases), 1), size=count)).astype(str).radd("R")
    tolerance = np.round(random.uniform(10, 70, count))
    capped = (random.random(count) < 0.15) & (due > 10)
    held = ~capped & (random.random(count) < 0.02)
    jobs = plan_rows(
        due,
        action=action,
        base=np.char.add("base ", base.astype(str)),
        route=route.where(on_route),
        job_hours=hours,
        job_cost=price,
        tolerance_days=tolerance,
        interval_days=10 * tolerance,
        early_cost=costed * late * random.uniform(0.8, 1.5, count),
        late_cost=costed * late,
        far_late_cost=costed * late * random.uniform(6, 16, count),
        failures_per_year=random.lognormal(-2.5, 1, count),
        deadline_on=day(np.where(capped, due + np.floor(random.uniform(0, 1, count) * tolerance), np.nan)),
        held_until=day(np.where(held, due, np.nan)),
    )
    crew_hours = hours.sum() / load / (21 * months * bases)
    crews = max(round(crew_hours / 8), 1)
    calendar = CalendarConfig(
        horizon_months=months,
        crews={f"base {number}": crews for number in range(bases)},
        holidays=["01-01", "05-01", "12-25"],
        blackouts=[
            {"name": "heating season", "first_day": "11-01", "last_day": "03-15", "actions": ["overhaul"]}
        ],
        never_together=[{"attribute": "station", "actions": ["overhaul", "replacement"]}],
        budget=float(0.7 * price.sum()),
        trip_cost=60.0,
        trip_hours=1.0,
    )
    assets = pd.DataFrame(
        {"asset_id": jobs["asset_id"], "station": random.integers(count // 25 + 1, size=count) * 1.0}
    )
    return Case(jobs, calendar, assets=assets)
