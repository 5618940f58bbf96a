"""A run stores its plan, changes and history correctly, on both databases."""

import json

import pandas as pd
import pytest

from pipeplan.errors import PipeplanError
from pipeplan.nightly.history import prune_history, records_of_run
from tests.support.databases import postgres_when_exhaustive
from tests.support.networks import CREWS, Network, night

BOOKKEEPING = ["run_id", "set_by_run_id", "as_of", "overdue"]


@pytest.fixture
def network(tmp_path, database_url):
    return Network(tmp_path, database_url)


def changes(network, run_id):
    return network.view("plan_changes", run_id=run_id).set_index("asset_id")


def versions(network):
    return network.sql("SELECT count(*) FROM plan_rows")[0][0]


def test_a_first_run_fills_the_views_and_an_unchanged_night_adds_no_rows(network):
    first = network.run()
    plan = network.plan()
    assert (first.plan_rows, len(plan), len(network.view("current_risk"))) == (120, 120, 120)
    assert plan["due_on"].notna().all() and plan["scheduled_on"].equals(plan["due_on"])
    assert first.overdue == plan["overdue"].sum() == (plan["due_on"] < pd.Timestamp(night(0))).sum() > 0
    assert first.due_soon == plan["due_on"].between(pd.Timestamp(night(0)), pd.Timestamp(night(29))).sum()
    assert set(plan["fit_id"]) <= set(network.view("current_parameters")["fit_id"])
    filled = ("diagnostics", "curves", "forecast", "comparison")
    details = {name: len(network.view(f"current_{name}")) for name in filled}
    assert all(details.values())

    second = network.run(1)
    assert (second.fits_made, second.fits_reused, second.changes) == (0, first.fits_made, {})
    assert network.sql("SELECT DISTINCT run_id, set_by_run_id FROM current_plan") == [(2, 1)]
    assert set(network.view("current_risk")["assessed_on"]) == {pd.Timestamp(night(0))}
    assert {name: len(network.view(f"current_{name}")) for name in filled} == details

    network.run(7)
    assert set(network.view("current_risk")["assessed_on"]) == {pd.Timestamp(night(7))}
    assert {name: len(network.view(f"current_{name}")) for name in filled} == details
    assert versions(network) == 120


@postgres_when_exhaustive
def test_assets_that_move_retire_or_vanish(network):
    network.run()
    first = network.plan()
    network.edit("M000", material="steel")
    network.edit("M001", material="iron")
    network.edit("M002", asset_class="valve")
    network.edit("M003", retired_on=str(night(1)))
    network.remove(["M004"])
    network.add("maintenance", asset_id="M006", done_on=str(night(1)), action="inspection")
    summary = network.run(2)

    plan, risk = network.plan(), network.view("current_risk").set_index("asset_id").sort_index()
    assert plan.index.tolist() == risk.index.tolist() == first.index.drop(["M003", "M004"]).tolist()
    assert plan["group_name"].equals(risk["group_name"])
    assert plan.loc[["M000", "M001"], "group_name"].tolist() == ["steel", "iron"]
    assert plan.loc["M002", "action"] == "replacement"
    assert (plan["first_planned_on"] == pd.Timestamp(night(0))).all()
    moved = changes(network, 2)
    ended = moved[moved["change"] == "ended"]
    assert sorted(ended.index) == ["M002", "M003", "M004"] and summary.changes["ended"] == 3
    assert ended.loc["M003", "reason"] == "It was retired."
    assert moved.loc["M006", ["change", "previous_due_on"]].tolist() == ["work", first.loc["M006", "due_on"]]
    assert summary.changes == moved["change"].value_counts().to_dict()
    pd.testing.assert_frame_equal(network.plan(1), first)


@postgres_when_exhaustive
def test_a_whole_group_or_class_can_go(network):
    network.run()
    assets = network.tables["assets"]
    assets.loc[assets["material"] == "plastic", "material"] = "steel"
    network.remove(assets["asset_id"][assets["asset_class"] == "valve"])
    network.run(1, accept_changes=True)
    for view in ("plan", "risk", "forecast"):
        assert set(network.view(f"current_{view}")["group_name"]) == {"iron", "steel"}
    assert len(network.plan()) == network.sql("SELECT count(*) FROM risk_rows")[0][0] == 90
    assert (changes(network, 2)["change"] == "ended").sum() == 30


@postgres_when_exhaustive
def test_an_asset_that_was_missing_for_a_night_gets_its_date_back(network):
    network.run()
    before, tables = network.plan().loc["M010"], network.tables
    network.remove(["M010"])
    network.run(1)
    network.tables = tables
    network.run(2)
    after = network.plan().loc["M010"]
    assert (after["due_on"], after["first_planned_on"]) == (before["due_on"], before["first_planned_on"])
    assert changes(network, 3).loc["M010", "change"] == "new"


@postgres_when_exhaustive
def test_an_earlier_day_owes_nothing_to_later_runs_and_spoils_none(network, tmp_path):
    network.run()
    present = network.plan()
    assert any("replaces a later one" in warning for warning in network.run(-2000).warnings)

    fresh = Network(tmp_path / "fresh")
    fresh.run(-2000)
    pd.testing.assert_frame_equal(
        network.plan().drop(columns=BOOKKEEPING), fresh.plan().drop(columns=BOOKKEEPING)
    )
    risks = [
        one.view("current_risk").drop(columns="run_id").set_index("asset_id") for one in (network, fresh)
    ]
    pd.testing.assert_frame_equal(*risks, check_like=True)

    assert network.run(1).fits_made == 0
    pd.testing.assert_frame_equal(network.plan().drop(columns=BOOKKEEPING), present.drop(columns=BOOKKEEPING))
    assert set(changes(network, 3)["change"]) == {"as_of"}


def test_the_calendar_sets_scheduled_on_and_is_kept_with_each_plan(network):
    network.sections = CREWS + "budget = 3000\n"
    summary = network.run()
    plan, schedule = network.plan(), network.view("current_schedule").set_index("asset_id").sort_index()
    assert plan.loc[schedule.index, "scheduled_on"].equals(schedule["scheduled_on"])
    beyond = plan.drop(schedule.index)
    assert beyond["scheduled_on"].equals(beyond["due_on"]) and beyond["due_on"].min() >= pd.Timestamp(
        night(365)
    )
    assert summary.deferred == plan["scheduled_on"].isna().sum() == len(network.view("deferred_work")) > 0
    assert network.view("current_run")["schedule_gap"].notna().all()

    overdue = plan.index[plan["overdue"]][0]
    network.add("maintenance", asset_id=overdue, done_on=str(night(0)), action="replacement")
    network.run(1)
    assert set(network.view("current_schedule")["asset_id"]) >= set(schedule.index) - {overdue}
    assert overdue not in set(network.view("current_schedule")["asset_id"])

    network.sections = ""
    network.add("pins", asset_id="M000", scheduled_on=str(night(45)))
    network.run(2)
    unlimited = network.plan()
    assert unlimited.index[unlimited["scheduled_on"] != unlimited["due_on"]].tolist() == ["M000"]
    pd.testing.assert_frame_equal(network.plan(1), plan)
    pd.testing.assert_frame_equal(network.plan(3), unlimited)


def test_a_row_leads_to_its_fit_data_and_config_until_pruned(network):
    network.run()
    logged = len(network.tables["failures"])
    network.add("failures", asset_id="V000", failed_on=str(night(1)))
    network.run(2)
    network.add("failures", asset_id="V000", failed_on=str(night(3)))
    network.run(4)
    second, third = network.plan(2), network.plan()
    config = network.config
    assert sum(len(records_of_run(config, 1, name).failures) for name in ("main", "valve")) == logged
    assert json.loads(network.view("runs", run_id=1)["config"][0])["classes"]["main"]["group_by"] == [
        "material"
    ]

    stored = versions(network)
    pruned = prune_history(config, keep_days=2)
    assert pruned.runs == 1 and pruned.plan_rows == stored - versions(network) > 0
    pd.testing.assert_frame_equal(network.plan(2), second)
    assert len(records_of_run(config, 2, "valve")) == 30
    with pytest.raises(PipeplanError, match="pruned"):
        network.plan(1)

    prune_history(config, keep_days=0)
    assert versions(network) == 120
    pd.testing.assert_frame_equal(network.plan(), third)
    assert sorted(network.sql("SELECT reason FROM plan_reasons")) == sorted(set(zip(third["reason"])))
    assert network.sql("SELECT fit_id FROM current_plan EXCEPT SELECT fit_id FROM fit_parameters") == []
    assert network.run(5).fits_made == 0
