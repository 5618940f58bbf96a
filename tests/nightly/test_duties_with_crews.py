"""Crews follow the nightly run's calendar for years, and an independent auditor checks their log."""

from collections import defaultdict
from datetime import date
from random import Random

import pandas as pd
import pytest

from pipeplan.nightly.run import run_nightly
from tests.support.duty_checker import DAY, US_RULES, lawful_past
from tests.support.networks import Network

START, STEP = date(2012, 1, 1), 28 * DAY  # all in the past, as a run rejects work dated in the future
CALENDAR = """
[calendar]
crews = { ample = 2, short = 1 }
horizon_months = 2
holidays = ["01-01", "12-25", "12-26"]
time_limit_seconds = 0.5
"""


def duty(law):
    keys = "".join(f"{key} = {value}\n" for key, value in US_RULES[law].keys().items())
    return f'[[duties]]\nname = "visit"\nwhere = {{ law = "{law}" }}\njob_hours = 8\n{keys}'


@pytest.mark.exhaustive
def test_no_deadline_is_missed_where_crews_suffice_and_every_miss_is_reported(tmp_path):
    random, end = Random(4), date(START.year + 10, 1, 1)
    # The short base has 300 days of work a year for one crew.
    kinds = [("ample", law, crew) for law in US_RULES for crew in ("punctual", "late", "held")]
    kinds += [("short", law, "punctual") for law in [*US_RULES, *["26 in 3 weeks"] * 10]]
    assets = pd.DataFrame(kinds, columns=["base", "law", "crew"], index=[f"A{n}" for n in range(len(kinds))])
    rules = assets["law"].map(US_RULES).to_dict()
    logs = {name: lawful_past(rule, START, random) for name, rule in rules.items()}
    network = Network(tmp_path, sections=CALENDAR + "".join(map(duty, US_RULES)))
    network.classes, holds, warned, unforeseen = "", {}, defaultdict(set), []
    register = assets.assign(asset_id=assets.index, asset_class="x", installed_on="2000-01-01", material="")

    def run(today):
        work = [(name, day, "visit") for name, log in logs.items() for day in log]
        network.tables = {
            "assets": register,
            "maintenance": pd.DataFrame(work, columns=["asset_id", "done_on", "action"]),
            "holds": pd.DataFrame([*holds.items()], columns=["asset_id", "not_before"]),
        }
        run_nightly(network.config, today)
        return network.view("current_compliance").fillna({"trouble": ""})

    for today in pd.date_range(START, end, freq=STEP, inclusive="left").date:
        if name := random.choice([*assets.index[assets["crew"] == "held"], *[None] * 7]):
            holds[name] = max(holds.get(name, today), today + random.randrange(10, 150) * DAY)
        standing, until = run(today), min(today + STEP, end)
        for row in standing.itertuples():
            deadline = rules[row.asset_id].deadline(logs[row.asset_id])
            assert (row.deadline_on.date(), row.status == "overdue") == (deadline, deadline < today)
            warned[row.asset_id].add(row.trouble)
        for job in (
            network.view("current_jobs").dropna(subset="scheduled_on").sort_values("turn").itertuples()
        ):
            day = job.scheduled_on.date() + (assets["crew"][job.asset_id] == "late") * DAY
            if max(today, holds.get(job.asset_id, today)) <= day and job.scheduled_on.date() < until:
                logs[job.asset_id].append(min(day, until - DAY))
        for row in standing[standing["trouble"] == ""].itertuples():
            deadline = row.deadline_on.date()
            if deadline < until and not any(today <= day <= deadline for day in logs[row.asset_id]):
                unforeseen.append((row.asset_id, deadline))

    run(end)
    reported = defaultdict(dict)
    for row in network.view("compliance_history", status="missed").itertuples():
        reported[row.asset_id][row.year] = (row.visits_missed, row.days_late)
    faults = {name: rule.audit(logs[name], range(START.year, end.year)) for name, rule in rules.items()}
    # `pytest -s` shows what docs/duties.md reports.
    missed = assets.assign(assets=1, years_missed=[*map(len, faults.values())])
    print(missed.groupby(["base", "crew"]).sum(numeric_only=True))
    assert {name: reported[name] for name in faults} == faults
    assert unforeseen == []
    broken = assets[[bool(found) for found in faults.values()]]
    assert set(zip(broken["base"], broken["crew"], strict=True)) == {("short", "punctual"), ("ample", "held")}
    assert all(warned[name] - {""} for name in broken.index)
