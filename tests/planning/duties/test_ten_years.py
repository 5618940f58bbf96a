"""Simulated crews follow the plan for years, and an independent auditor checks their log."""

from collections import defaultdict
from datetime import date
from random import Random

import numpy as np
import pandas as pd
import pytest

from pipeplan.days import day_number
from pipeplan.models.duty_deadlines import DutyRule, LastVisit, next_visit
from tests.support.duty_checker import DAY, US_RULES, Rule, lawful_past
from tests.support.plans import plan, records

START = date(2020, 1, 1)
DUTIES = [{"name": "visit", "where": {"law": [name]}, **rule.keys()} for name, rule in US_RULES.items()]


def as_date(day):
    return date(1970, 1, 1) + int(day) * DAY


def model_rule(rules, margin):
    limits = [
        [rule.times_per_year, rule.every_years, rule.within_months, 7 * rule.within_weeks] for rule in rules
    ]
    return DutyRule(*np.where(limits, limits, np.nan).T, np.full(len(rules), float(margin)))


def random_rule(random):
    yearly = random.choice(
        [{}, {"times_per_year": random.randint(1, 30)}, {"every_years": random.randint(1, 4)}]
    )
    rolling = [{"within_months": random.randint(1, 50) / 2}, {"within_weeks": random.randint(1, 60)}]
    return Rule(**yearly, **random.choice(rolling + [{}] * bool(yearly)))


def test_the_deadline_after_any_visits_is_the_auditors():
    random = Random(1)
    rules = [random_rule(random) for _ in range(150)]
    rule, last = model_rule(rules, 4), LastVisit(*np.full((2, len(rules)), np.nan))
    logs = [[date(2022, 1, 1) + random.randrange(900) * DAY] for _ in rules]
    for _ in range(4):
        last = last.then(rule, np.array([day_number(log[-1]) for log in logs]))
        coming = next_visit(rule, last)
        assert list(map(as_date, coming.deadline)) == list(map(Rule.deadline, rules, logs, strict=True))
        assert np.all((last.day < coming.earliest) & (coming.earliest <= coming.due))
        assert np.all(coming.due <= coming.deadline)
        for log in logs:
            log.append(log[-1] + random.choice([0, 1, random.randrange(30), random.randrange(400)]) * DAY)


@pytest.mark.parametrize("habit", ["earliest", "due", "deadline", "any"])
def test_any_day_of_the_window_keeps_each_rule_for_ten_years(habit):
    random = Random(2)
    rules = [*US_RULES.values()] * 4
    logs = [lawful_past(rule, START, random) for rule in rules]
    rule, last = model_rule(rules, 4), LastVisit(*np.full((2, len(rules)), np.nan))
    for turn in range(26):
        last = last.then(rule, np.array([day_number(log[min(turn, len(log) - 1)]) for log in logs]))
    # Going at the first chance every time means daily visits once a year has its own.
    for _ in range(300 if habit != "earliest" else 60):
        coming = next_visit(rule, last)
        share = np.array([random.random() for _ in rules])
        anywhen = coming.due + np.floor(share * (coming.deadline - coming.due + 1))
        day = np.minimum(anywhen if habit == "any" else getattr(coming, habit), day_number(date(2031, 1, 1)))
        last = last.then(rule, day)
        for log, each in zip(logs, day, strict=True):
            log.append(as_date(each))
    for own, log in zip(rules, logs, strict=True):
        years = range(2020, min(max(log).year, 2030))
        assert own.audit(log, years) == {}
        if habit == "due":  # and no visit is wasted
            done = len({visit for visit in log if visit.year in years})
            assert len(years) == 10
            assert done == 10 * own.times_per_year or abs(done - 10 / own.every_years) < 1


class Fleet:
    """Assets under each rule, whose crews are punctual, a little late, or absent for months."""

    def __init__(self, laws, copies):
        self.random = Random(3)
        self.assets = {
            f"{law}, {crew} {copy}": (law, crew)
            for law in laws
            for crew in ("punctual", "late", "held", "absent")
            for copy in range(copies)
        }
        self.logs = {name: lawful_past(self.rule(name), START, self.random) for name in self.assets}
        self.holds, self.away_until, self.warned = {}, {}, defaultdict(set)
        self.result = None

    def rule(self, name):
        return US_RULES[self.assets[name][0]]

    def plan(self, today):
        work = [(name, pd.Timestamp(day), "visit") for name, log in self.logs.items() for day in log]
        known = records(
            str(today),
            [{"asset_id": name, "law": law} for name, (law, _) in self.assets.items()],
            maintenance=pd.DataFrame(work, columns=["asset_id", "done_on", "action"]),
            holds=[{"asset_id": name, "not_before": pd.Timestamp(day)} for name, day in self.holds.items()],
        )
        self.result = plan(known, {}, self.result, duties=DUTIES)
        return self.result.plan

    def work(self, job, today, days):
        """Do the job if its crew comes within these days, and perhaps meet with a delay."""
        name, due, deadline = job.asset_id, job.due_on.date(), job.deadline_on.date()
        crew, held_until = self.assets[name][1], self.holds.get(name, date.min)
        assert deadline == self.rule(name).deadline(self.logs[name]), name
        assert job.earliest_on <= job.due_on <= job.latest_on <= job.deadline_on
        assert ("hold_past_cap" in job.flags) == (held_until > deadline)
        if held_until > deadline:
            self.warned[name].add(deadline)
        day = job.latest_on.date() if crew == "late" else due
        day = max(day, today, held_until, self.away_until.get(name, date.min))
        if day < today + days * DAY:
            self.logs[name].append(day)
            assert day <= deadline or crew == "absent" or self.warned[name], name
            wait = self.random.uniform(0.5, 1.6) * job.interval_days * DAY
            if self.random.random() < 0.3:
                {"held": self.holds, "absent": self.away_until}.get(crew, {})[name] = day + wait


@pytest.mark.parametrize(
    ("laws", "copies", "years", "step"),
    [
        (["1 in 15", "2 in 7.5", "3 years"], 10, 2, 92),
        pytest.param(US_RULES, 3, 10, 7, marks=pytest.mark.exhaustive),
    ],
)
def test_crews_that_follow_the_plan_miss_nothing_and_every_other_miss_is_reported(laws, copies, years, step):
    fleet, end = Fleet(laws, copies), date(START.year + years, 1, 1)
    for today in pd.date_range(START, end, freq=f"{step}D", inclusive="left").date:
        for job in fleet.plan(today).itertuples():
            fleet.work(job, today, min(step, (end - today).days))
    fleet.plan(end)
    history = fleet.result.compliance_years.query(f"{START.year} <= year < {end.year}")
    assert len(history) == years * len(fleet.assets)
    reported = defaultdict(dict)
    for row in history[history["status"] != "met"].itertuples():
        reported[row.asset_id][row.year] = (row.visits_missed, row.days_late)
    broken = set()
    for name, (_, crew) in fleet.assets.items():
        faults = fleet.rule(name).audit(fleet.logs[name], range(START.year, end.year))
        assert reported[name] == faults, name
        broken |= {crew} if faults else set()
        assert not faults or crew == "absent" or fleet.warned[name], name
    assert broken == {"held", "absent"}
