"""The first screen's order of urgency, its totals, and the load against the crews' hours."""

import pandas as pd
import pytest

from pipeplan import write_report
from pipeplan.db import report_queries
from pipeplan.report import first_screen
from pipeplan.report.crew_load import crew_load
from pipeplan.report.formatting import brief, with_summaries
from pipeplan.report.published import published_run
from tests.support.networks import Network, night

SECTIONS = """
[calendar]
crews = { North = 2 }
job_hours = { replacement = 40 }
holidays = ["04-01"]
time_limit_seconds = 5
[[duties]]
name = "leak_survey"
classes = ["main"]
times_per_year = 1
within_months = 15
[findings]
within_days = { 1 = 0 }
"""


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    network = Network(tmp_path_factory.mktemp("first"), mains=12, valves=30, sections=SECTIONS)
    mains = [f"M{number:03}" for number in range(12)]
    # Ten surveys are missed, one has a fortnight left, and one is in no hurry.
    days = ["2022-06-01"] * 10 + ["2023-01-01", "2024-02-01"]
    network.add("maintenance", asset_id=mains, done_on=days, action="leak_survey")
    network.add("findings", asset_id="M011", found_on=["2024-02-27", "2024-02-28"], grade="1")
    network.run()
    network.add("maintenance", asset_id="M000", done_on=str(night(3)), action="leak_survey")
    network.run(4)
    return network


def published(network, reader):
    return network.read(lambda connection: reader(connection, published_run(connection)))


def test_defects_and_deadlines_come_first_and_a_long_backlog_hides_no_other_urgency(network):
    groups = {group.urgency: group for group in published(network, first_screen.urgent_jobs)}
    assert list(groups)[:4] == ["defect", "past_deadline", "near_deadline", "overdue"]
    assert sum(len(group.jobs) for group in groups.values()) == 8
    assert groups["defect"].jobs["asset_id"].tolist() == ["M011"]
    assert groups["past_deadline"].total == 9
    assert groups["near_deadline"].jobs["asset_id"].tolist() == ["M010"]
    late = network.plan().query("overdue and asset_class == 'valve'")
    assert groups["overdue"].jobs["asset_id"].iloc[0] == late["money_at_risk"].idxmax()


def test_the_risk_adds_up_and_says_what_has_no_cost(network):
    risk = network.read(lambda db: first_screen.risk_summary(db, report_queries.risk_by_cause(db)))
    rows = network.view("current_risk").set_index("asset_id").sort_index()
    assert risk.total == pytest.approx(rows["expected_cost_12m"].sum())
    assert risk.unpriced_failures == pytest.approx(rows.loc["M000":"M011", "expected_failures_12m"].sum())
    assert risk.assets.index[0] == rows["expected_cost_12m"].idxmax()


def test_the_page_says_what_changed_and_why(network):
    changes = published(network, first_screen.changes)
    assert changes.since == night(0) and changes.moved_by == {"recorded work": 1}
    write_report(network.config, network.folder / "report.html")
    page = (network.folder / "report.html").read_text()
    assert f"What changed since {night(0)}" in page and "1 by recorded work." in page
    # The two repairs of M011 share a plan row.
    assert f">{network.plan()['overdue'].sum() + 1}</b> overdue" in page


def test_the_load_is_each_working_days_hours_against_the_crews(network):
    load = network.read(crew_load, network.config.calendar, night(4))
    north, south = load.bases
    days = pd.bdate_range(night(4), "2025-02-28").drop("2024-04-01")
    assert north.capacity.tolist() == (2 * 8 * days.to_period("M").value_counts().sort_index()).tolist()
    assert south.crews is None and not south.capacity.any()
    hours = pd.Series(0.0, days)
    jobs = network.view("current_jobs", base=north.name).query("scheduled_on < '2025-03-01'")
    for job in jobs.itertuples():
        own = days[(days >= job.scheduled_on) & (days <= job.finishes_on)]
        hours[own] += min(job.job_hours, 8)
    assert (jobs["scheduled_on"].dt.month != jobs["finishes_on"].dt.month).any()
    assert north.hours == pytest.approx(hours.groupby(days.to_period("M")).sum().to_numpy())
    assert north.jobs.sum() == len(jobs)


def test_a_row_from_an_earlier_release_gets_a_summary_from_its_reason():
    rows = pd.DataFrame(
        {"action": "leak_survey", "reason": "Long " * 50, "summary": ["Kept", None]}, dtype="string"
    )
    kept, made = with_summaries(rows)["summary"]
    assert kept == "Kept" and made.startswith("Leak survey: Long") and len(made) <= 120


def test_amounts_are_brief():
    amounts = [0.01234, 87.84, 45_678, 999_700, 22_249_000, 1.5e9]
    assert list(map(brief, amounts)) == ["0.0123", "87.8", "45,700", "1m", "22.2m", "1.5bn"]
