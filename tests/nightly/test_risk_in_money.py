"""Risk by cause and in money, as the nightly run stores it and as people read it."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pipeplan
from pipeplan.cli import build_app
from tests.support.databases import postgres_when_exhaustive
from tests.support.networks import CREWS, Network, night

FIGURES = ["expected_failures_12m", "expected_cost_12m"]
CONSEQUENCE = """
[classes.main.consequence]
cost = 5000
causes = { digger = 40000 }
factors = { location = { 3 = 100.0 } }
"""


def priced_network(folder, url=None, sections=""):
    """Mains with named causes, of which every fifth is in a town; and valves with no cause named."""
    network = Network(folder, url, mains=45, valves=10, sections=CONSEQUENCE + sections)
    assets, failures = network.tables["assets"], network.tables["failures"]
    assets["location"] = np.where(assets.index % 5, 1, 3)
    causes = np.random.default_rng(0).choice(["Rust", "digger", None], len(failures), p=[0.6, 0.3, 0.1])
    failures["cause"] = np.where(failures["asset_id"].str.startswith("M"), causes, None)
    return network


def checked_causes(network):
    """Read the causes, and check that they add up to each asset's risk."""
    causes = pipeplan.read_view(network.config, "current_risk_by_cause")
    risk = network.view("current_risk").set_index("asset_id").sort_index()
    assert not causes.duplicated(["asset_id", "cause"]).any()
    pd.testing.assert_frame_equal(causes.groupby("asset_id")[FIGURES].sum(min_count=1), risk[FIGURES])
    return causes.set_index(["asset_id", "cause"]).sort_index().drop(columns="run_id")


@postgres_when_exhaustive
def test_causes_follow_their_assets_from_night_to_night(tmp_path, database_url):
    network = priced_network(tmp_path, database_url)
    network.run()
    first = checked_causes(network)
    cost = first["expected_cost_12m"] / first["expected_failures_12m"]
    assert cost["M001"].to_dict() == pytest.approx({"digger": 40_000, "other": 5000, "rust": 5000})
    assert cost["M005", "rust"] == pytest.approx(500_000)
    assert cost["V001"].to_dict() == pytest.approx({"all": 9000})
    stored = {asset for (asset,) in network.sql("SELECT DISTINCT asset_id FROM risk_cause_rows")}
    assert 0 < len(stored) < 45 and not any(asset.startswith("V") for asset in stored)

    network.edit("M002", failure_cost=123.0)
    network.edit("M003", material="steel")
    network.remove(["M006"])
    network.run(1)
    second = checked_causes(network)
    assert (second["expected_cost_12m"] / second["expected_failures_12m"])["M002"].tolist() == pytest.approx(
        [123] * 3
    )
    assert set(second.loc["M003", "group_name"]) == {"steel"} and "M006" not in second.index

    network.run(-400)
    checked_causes(network)
    network.tables["assets"]["material"] = "iron"
    network.tables["failures"]["cause"] = None
    network.run(2)
    assert set(checked_causes(network).index.get_level_values("cause")) == {"all"}
    assert network.sql("SELECT count(*) FROM risk_cause_rows") == [(0,)]


def test_causes_that_have_not_changed_are_not_stored_again(tmp_path):
    network = priced_network(tmp_path)
    network.classes = network.classes.replace('engine = "newton"', 'family = "exponential"', 1)
    network.run()
    network.run(7)
    assert set(network.view("current_risk")["assessed_on"]) == {pd.Timestamp(night(7))}
    assert network.sql("SELECT DISTINCT from_run_id FROM risk_cause_rows") == [(1,)]


@pytest.fixture(scope="module")
def backlog(tmp_path_factory):
    """Every main is overdue, and the budget covers few of them."""
    network = priced_network(tmp_path_factory.mktemp("backlog"), sections=CREWS + "budget = 3000\n")
    network.top = 'currency = "EUR"'
    network.classes = network.classes.replace("max_interval_days = 7300", "planned_cost = 1000")
    network.remove([f"V{number:03}" for number in range(10)])
    mains = network.tables["assets"]["asset_id"]
    network.add("maintenance", asset_id=mains, done_on="2004-06-01", action="inspection")
    return network, network.run()


def output(network, *arguments):
    line = [*map(str, arguments), "--config", str(network.folder / "pipeplan.toml")]
    return CliRunner().invoke(build_app(), line, catch_exceptions=False).stdout


def test_overdue_work_is_listed_by_money_and_not_by_failures(backlog):
    network, summary = backlog
    risk = network.view("current_risk").set_index("asset_id").sort_index()[network.plan()["overdue"]]
    by_money, by_failures = (list(risk[name].nlargest(5).index) for name in reversed(FIGURES))
    assert by_money != by_failures
    assert [line.split()[0] for line in output(network, "plan").splitlines()[1:6]] == by_money
    total = risk["expected_cost_12m"].sum()
    assert f"{total:,.0f} EUR a year at risk; most at {', '.join(by_money[:3])}" in summary.text()
    output(network, "report", "--out", network.folder / "page.html")
    page = (network.folder / "page.html").read_text(encoding="utf-8")
    assert sorted(by_money, key=page.index) == by_money and "digger" in page


def test_deferred_work_is_listed_by_money_and_spares_the_dearest(backlog):
    network, _ = backlog
    deferred, plan = network.view("deferred_work"), network.plan()
    assert deferred["added_money_at_risk"].is_monotonic_decreasing
    assert not deferred["added_risk"].is_monotonic_decreasing
    assert plan["money_at_risk"].idxmax() not in set(deferred["asset_id"])


def test_explain_shows_the_money_of_each_cause(backlog):
    network, _ = backlog
    lines = output(network, "explain", "M005").splitlines()
    total = network.view("current_risk", asset_id="M005")["expected_cost_12m"][0]
    assert lines[2] == f"Money at risk in those months: {total:,.0f} EUR."
    assert [line.split()[0] for line in lines[3:6]] == ["digger", "rust", "other"]
