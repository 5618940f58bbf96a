"""The calendar over several nights, as work is recorded."""

import pandas as pd
import pytest

from pipeplan import explain, read_plan, write_report
from tests.support.networks import Network, night

PUMPS = """
[classes.pump]
repair = "renewal"
life = { family = "weibull", shape = 3, scale = 2000 }
[classes.pump.policies.age_replacement]
planned_cost = 1000
failure_cost = 6000
job_hours = 8
"""
CHECKS = """
[classes.pump.policies.reliability_target]
target = 0.01
max_interval_days = 365
planned_cost = 500
failure_cost = 6000
"""


def pumps(folder, calendar, count=3, installed_on="2020-01-01", database=None):
    """Pumps P0..., which are due for replacement at an age of about 930 days. Night 0 is a Friday."""
    network = Network(folder, database, mains=0, valves=1)
    network.classes, network.sections = PUMPS, f"[calendar]\ncrews = {{ north = 1 }}\n{calendar}\n"
    network.tables = {"assets": network.tables["assets"][:0]}
    ids = [f"P{number}" for number in range(count)]
    network.add("assets", asset_id=ids, asset_class="pump", installed_on=installed_on, base="north")
    return network


def record(network, asset_id, number, action="replacement"):
    network.add("maintenance", asset_id=asset_id, done_on=str(night(number)), action=action)


def test_work_recorded_without_a_cost_takes_its_price_from_the_budget(tmp_path):
    network = pumps(tmp_path, "budget = 2000\nhorizon_months = 6", count=4)
    assert network.run().deferred == 2
    for asset_id in network.plan()["scheduled_on"].dropna().index:
        record(network, asset_id, 3)
    assert network.run(4).deferred == 2


def test_a_short_horizon_keeps_the_money_for_a_cap_beyond_it(tmp_path):
    network = pumps(tmp_path, "budget = 2500\nhorizon_months = 3")
    network.classes += CHECKS
    for asset_id in ("P0", "P1", "P2"):
        record(network, asset_id, -100, "inspection")
    assert network.run().deferred == 2


def test_a_pin_lapses_when_its_work_is_done_early_and_takes_no_other_job(tmp_path, database_url):
    network = pumps(tmp_path, "", count=1, installed_on="2022-03-01", database=database_url)
    network.classes += CHECKS
    record(network, "P0", -345, "inspection")
    network.add("pins", asset_id="P0", scheduled_on=str(night(11)))
    network.run()
    assert network.view("current_schedule", status="pinned")["action"].tolist() == ["inspection"]
    record(network, "P0", 4, "inspection")
    for number in (5, 6):
        warnings = network.run(number).warnings
        assert network.view("current_schedule", status="pinned").empty
        assert "Pins have lapsed, as their work was recorded early: P0 inspection." in warnings
    assert not any("Pin" in warning for warning in network.run(12).warnings)


@pytest.mark.parametrize(("failure_cost", "stays"), [(2000, True), (1000, False)])
def test_a_frozen_job_stays_however_far_its_due_date_recedes_unless_it_is_dropped(
    tmp_path, failure_cost, stays
):
    network = pumps(tmp_path, "", count=1, installed_on="2021-08-20")
    network.run()
    published = network.plan()["scheduled_on"]["P0"]
    assert published < pd.Timestamp(night(14))
    network.classes = PUMPS.replace("6000", str(failure_cost))
    for number in (1, 2):
        warnings, row = network.run(number).warnings, network.plan().loc["P0"]
        assert not row["due_on"] < pd.Timestamp(night(400))
        assert (row["scheduled_on"] == published) == stays
        assert any("no longer called for" in warning for warning in warnings) == (not stays and number == 1)


def test_changes_of_a_crews_day_are_told_with_their_cause(tmp_path):
    network = pumps(tmp_path, "frozen_days = 0\nhorizon_months = 6\nbudget = 3000")
    assert network.run(3).days_moved == 0
    first = network.plan()["scheduled_on"].idxmin()
    network.sections = network.sections.replace("3000", "1000")
    summary = network.run(4)
    assert "no date moved; in the calendar, 2 changed day" in summary.text()
    changes = network.view("schedule_changes").set_index("asset_id")
    assert changes["previous_scheduled_on"][first] == pd.Timestamp(night(3))
    assert changes["reason"].tolist() == ["It no longer fits, and is deferred."] * 2
    assert f"In the calendar, {night(3)} -> deferred." in explain(network.config, first)
    write_report(network.config, tmp_path / "page.html")
    assert "Changes in the crew calendar: 2" in (tmp_path / "page.html").read_text()
    assert len(read_plan(network.config, due_from=night(4), due_until=night(30), scheduled=True)) == 1

    network.sections = network.sections.replace("1000", "3000")
    network.run(5)
    assert network.view("schedule_changes", run_id=3)["reason"].value_counts().to_dict() == {
        "It was deferred, and now fits.": 2,
        "Its day passed with no work recorded.": 1,
    }
    assert network.run(5).days_moved == 0


def test_a_job_that_spans_new_year_is_paid_from_the_year_of_its_start(tmp_path):
    network = pumps(tmp_path, "budget = 1000\nhorizon_months = 6")
    network.classes = PUMPS.replace("job_hours = 8", "job_hours = 24")
    network.run(305)
    summary = network.run(306)
    assert str(summary.as_of) == "2025-01-01" and summary.deferred == 1
    assert not any("over the budget" in warning for warning in summary.warnings)


def test_deferred_work_blames_the_limit_that_closes_the_most_days(tmp_path):
    blackout = '[[calendar.blackouts]]\nfirst_day = "03-02"\nlast_day = "01-15"'
    network = pumps(tmp_path, f"budget = 2000\nbudget_by_year = {{ 2025 = 0 }}\n{blackout}")
    network.run()
    assert network.view("deferred_work")["constraint_name"].tolist() == ["budget"] * 2


def test_a_corrected_install_date_is_no_work_and_undoes_neither_a_pin_nor_a_frozen_day(tmp_path):
    network = pumps(tmp_path, "", count=2, installed_on="2021-08-20")
    network.add("pins", asset_id="P0", scheduled_on=str(night(90)))
    network.run()
    before = network.plan()["scheduled_on"]
    for asset_id in before.index:
        network.edit(asset_id, installed_on="2022-08-20")
    network.run(1)
    assert network.plan()["scheduled_on"].equals(before)
    assert network.view("plan_changes", run_id=2)["change"].tolist() == ["records"] * 2


def test_the_repair_of_a_failure_takes_nothing_from_the_budget(tmp_path):
    network = pumps(tmp_path, "budget = 2000\nhorizon_months = 6")
    network.add("failures", asset_id="P0", failed_on=str(night(-3)))
    record(network, "P0", -2)
    assert network.run().deferred == 0


def test_work_stays_paid_for_and_a_frozen_job_is_missed_when_its_policy_goes(tmp_path):
    network = pumps(tmp_path, "budget = 2000\nhorizon_months = 6", count=2)
    network.edit("P1", installed_on="2021-08-20")
    network.run()
    record(network, "P0", 0)
    network.run(1)
    network.classes = PUMPS.partition("[classes.pump.policies")[0] + CHECKS.replace("365", "30")
    network.sections = network.sections.replace("2000", "1400")
    summary = network.run(2)
    assert summary.deferred == 2
    assert "Published for the frozen weeks, but no longer called for: P1 replacement." in summary.warnings
