"""Duties, findings and levelling in whole runs."""

import re
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeplan
from pipeplan.config import Config
from pipeplan.errors import ConfigError
from pipeplan.ingest.ingestion import inspect_sources
from pipeplan.nightly.run import run_nightly
from pipeplan.report.page import write_report
from pipeplan.report.published import read_view
from tests.support.networks import Network, night

ROOT = Path(__file__).parents[2]
SURVEY = '[[duties]]\nname = "survey"\ntimes_per_year = 1\nwithin_months = 15\n'


def small_network(folder, database=None, sections=SURVEY):
    network = Network(folder, database, mains=6, valves=0, sections=sections)
    network.classes = ""
    del network.tables["failures"]
    return network


@pytest.mark.parametrize(
    "database_url", ["sqlite", pytest.param("postgres", marks=pytest.mark.exhaustive)], indirect=True
)
def test_compliance_names_each_trouble_and_follows_the_day_without_a_new_plan(tmp_path, database_url):
    network = small_network(tmp_path, database_url, SURVEY + "[findings]\nwithin_days = { 1 = 0 }\n")
    days = ["2022-12-10", "2023-06-01", "2023-06-01", "2023-06-01", "2023-01-02"]
    network.add("maintenance", asset_id=[f"M00{n}" for n in range(5)], done_on=days, action="Survey")
    network.add("holds", asset_id="M001", not_before="2024-10-01")
    network.add("pins", asset_id="M002", scheduled_on="2024-09-02", action="survey")
    network.add(
        "findings", asset_id="M003", found_on="2024-02-28", grade=1, repaired_on=["2024-03-01", "2024-02-29"]
    )
    summary = network.run()

    def standing():
        rows = network.view("current_compliance").sort_values(["duty", "asset_id"])
        return list(zip(rows["status"], rows["trouble"].fillna(""), rows["days_left"], strict=True))

    assert standing() == [
        ("overdue", "missed", -2),
        ("overdue", "missed", -61),
        ("on_time", "held", 184),
        ("on_time", "booked_late", 184),
        ("on_time", "", 184),
        ("on_time", "due_now", 32),
        ("no_record", "", 90),
    ]
    summaries = network.view("current_jobs", turn=1, action="survey").set_index("asset_id")["summary"]
    assert summaries["M000"].startswith("Survey now: required by 2023-12-31; the rule is once each calendar")
    assert summaries["M005"] == "Survey: no visit is on record, and the grace period ends on 2024-05-30"
    assert "4 on time, 2 overdue, 1 with no record" in summary.text()
    assert "have passed: M000 survey (2023-12-31), M003 repair (2024-02-28)" in summary.warnings[0]
    assert "Met in 2022; missed in 2023" in pipeplan.explain(network.config, "M000")
    for query in re.findall(r"```sql\n(.*?)```", (ROOT / "docs/duties.md").read_text(), re.DOTALL):
        assert network.sql(query)

    network.run(1)
    assert (
        network.view("plan_changes", change="ended")["reason"].item().startswith("Its findings were repaired")
    )
    assert network.run(3).changes == {}
    assert standing()[-1] == ("no_record", "", 87)


@pytest.mark.exhaustive
def test_each_finding_is_a_job_and_one_repair_closes_one_of_two_that_are_alike(tmp_path):
    network = small_network(tmp_path, sections="[findings]\nwithin_days = { 2 = 90 }\n")
    network.add("findings", asset_id="M000", found_on=["2024-01-10", "2024-01-10", "2024-02-20"], grade=2)
    network.run()
    jobs = network.view("current_jobs").sort_values("turn")
    assert jobs["deadline_on"].astype(str).tolist() == ["2024-04-09", "2024-04-09", "2024-05-20"]
    assert sorted(network.view("current_compliance")["scheduled_on"]) == jobs["scheduled_on"].tolist()
    first, second, third = jobs["job_id"]
    network.add(
        "maintenance",
        asset_id="M000",
        done_on=["2024-03-01", "2024-02-29"],
        action="repair",
        job_id=[second, third],
    )
    network.tables["findings"]["repaired_on"] = ["2024-03-01", None, None]
    network.run(1)
    assert network.view("current_jobs")["job_id"].tolist() == [first]
    assert network.view("current_compliance")["found_on"].astype(str).tolist() == ["2024-01-10"]


def test_later_turns_under_a_cap_and_a_duty_are_due_when_the_plan_will_have_them(tmp_path):
    network = small_network(tmp_path, sections=SURVEY + "[findings]\nwithin_days = { 2 = 30 }\n")
    network.classes = """
        [classes.main]
        life = { family = "weibull", shape = 1, scale = 1e6 }
        policies.reliability_target = { target = 0.01, max_interval_days = 100, action = "survey" }
    """
    network.add("maintenance", asset_id="M000", done_on=str(night(-90)), action="survey")
    network.add("findings", asset_id="M000", found_on=["2024-02-10", "2024-02-20"], grade=2)
    network.run()
    jobs = network.view("current_jobs", asset_id="M000").sort_values(["action", "turn"])
    surveys = jobs[jobs["action"] == "survey"]
    for name in ("due_on", "deadline_on"):
        assert surveys[name].dt.date.tolist() == [night(days) for days in (10, 110, 210, 310)]
    assert jobs["summary"].tolist()[:4] == [
        "Repair: finding of 2024-02-10, grade 2; its deadline is 2024-03-11",
        "Repair: finding of 2024-02-20, grade 2; its deadline is 2024-03-21",
        network.view("current_plan", asset_id="M000", action="survey")["summary"].item(),
        f"Survey: the work comes round again; its deadline is {night(110)}",
    ]


def test_a_group_whose_findings_are_all_only_watched_is_planned(tmp_path):
    network = small_network(tmp_path, sections=SURVEY + "[findings]\nno_deadline = [3]\n")
    network.add("findings", asset_id="M000", found_on="2024-02-10", grade=3)
    network.run()
    assert network.view("current_compliance")["duty"].tolist() == ["survey"] * 6


def test_what_would_silently_lift_a_duty_is_warned_of(tmp_path):
    duties = SURVEY + 'classes = ["main", "valves"]\nwhere = { material = ["irn", "steel"] }\n'
    network = small_network(tmp_path, sections=duties + 'satisfied_by = ["servise"]\n')
    network.edit("M002", material=None)
    network.add("maintenance", asset_id="M001", done_on="2023-01-02", action="walked")
    network.add(
        "findings", asset_id=["M001", "M9"], found_on="2023-01-02", grade="B", repaired_on="2022-01-01"
    )
    warnings = "\n".join(inspect_sources(network.config, night(0)).warnings)
    for words in (
        "the class valves, which no asset has",
        "material = irn, which no such asset has. Did you mean iron?",
        "1 of the assets have no material",
        "1 of the maintenance rows are rejected and count as no visit",
        "action servise. Did you mean service?",
        "1 of the findings stay open",
        "a grade that the config lacks ('B')",
        "1 of the findings will not be honoured",
    ):
        assert words in warnings


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ('[[duties]]\nname = "a"', "needs a limit"),
        (SURVEY + "every_years = 2", "times_per_year or every_years"),
        ('[[duties]]\nname = "a"\nwithin_months = 7.3', "multiple of 0.5"),
        (SURVEY.replace("survey", "Service"), "differ only in case"),
        (SURVEY.replace("survey", "=1+1"), "cannot name an action"),
        (SURVEY.replace("survey", "repair"), "the action of findings"),
        (SURVEY + SURVEY + 'satisfied_by = ["service"]', "the same satisfied_by"),
        (SURVEY + "[calendar]\njob_hours = { survy = 1 }", "did you mean survey?"),
        (SURVEY + "where = { distrct = 1 }", "the assets have no column distrct"),
        ("[findings]\nwithin_days = { 1 = 0 }\nno_deadline = [1]", "more than once"),
    ],
)
def test_a_mistake_is_named(tmp_path, sections, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        inspect_sources(small_network(tmp_path, sections=sections).config, night(0))


def test_first_visits_are_level_riskiest_first_across_groups_and_stay(tmp_path):
    network = Network(tmp_path, valves=0, sections=SURVEY + "grace_days = 120\n")
    network.classes = network.classes.replace("7300", "45").replace("0.9", "0.5").split("[classes.valve]")[0]
    network.run()
    first, risk = network.plan(), network.view("current_risk").set_index("asset_id")["expected_failures_12m"]
    for action, last_day, a_day in (("inspection", 45, 2), ("survey", 90, 1)):
        rows = first[first["action"] == action]
        due = (rows["due_on"] - pd.Timestamp(night(0))).dt.days[risk.sort_values(ascending=False).index]
        assert due.tolist() == np.repeat(np.arange(1, last_day + 1), a_day).tolist()
        assert rows["deadline_on"].nunique() == 1
        assert (rows["earliest_on"] <= rows["due_on"]).all()
        assert (rows["due_on"] <= rows["latest_on"]).all()
    network.add("failures", asset_id=risk.idxmin(), failed_on=["2021-01-01", "2022-01-01"])
    assert network.run(9).dates_moved == 0
    assert network.plan()["due_on"].tolist() == first["due_on"].tolist()


@pytest.mark.exhaustive
def test_the_us_example_runs_as_its_page_says(tmp_path):
    shutil.copytree(ROOT / "examples/us_duties", tmp_path, dirs_exist_ok=True)
    config = pipeplan.load_config(tmp_path / "pipeplan.toml")
    run_nightly(config, date(2026, 1, 12))
    rows = read_view(config, "current_compliance").query("status != 'on_time'")
    assert sorted(rows["asset_id"] + " " + rows["status"]) == ["M1 overdue", "T3 overdue", "V1 no_record"]
    write_report(config, tmp_path / "report.html")
    assert "Assets that met 2025" in (tmp_path / "report.html").read_text()


def test_the_us_example_loads_and_a_policy_may_name_its_own_action():
    assert "leak_survey" in pipeplan.load_config(ROOT / "examples/us_duties/pipeplan.toml").actions
    policy = {"target": 0.9, "action": "pigging", "restarted_by": ["flush"]}
    config = Config.model_validate({"classes": {"line": {"policies": {"reliability_target": policy}}}})
    assert config.actions[4:] == ("flush", "pigging")
