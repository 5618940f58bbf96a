"""The leak_loss policy, from records to plan rows."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeplan.errors import ConfigError
from pipeplan.records import Records
from tests.support.conditions import daily, persistent_noise
from tests.support.plans import only_row, plan, records

DAYS = np.arange(1.0, 301)


def settings(**policy):
    return {"policies": {"leak_loss": {"price": 0.35, "repair_cost": 14_000} | policy}}


def valves(leak, count=1, noise=4.0, correlation=0.5, flow=20_000.0, **keys):
    """Repaired 301 days ago, behind meters that disagree by 0.5% and now and then spike."""
    random, shape = np.random.default_rng(1), (count, len(DAYS))
    inlet = flow * (1 + 0.03 * random.normal(size=shape))
    spikes = (random.random(shape) < 0.01) * random.normal(0, 100 * noise, shape)
    outlet = 0.995 * inlet - leak - noise * persistent_noise(random, shape, correlation) - spikes
    keys.setdefault("work", [(asset, 301, "service") for asset in range(count)])
    return daily("flows", inlet=inlet, outlet=outlet, **keys)


@pytest.mark.parametrize(
    ("policy", "days"),
    [
        ({}, (3 * 40_000 / 0.001) ** (1 / 3)),
        ({"tolerance": 0.006}, (120 / 0.001) ** 0.5),
        ({"due": "cheapest"}, (1.5 * 40_000 / 0.001) ** (1 / 3)),
        ({"flow_per": "hour"}, (3 * 40_000 / 24 / 0.001) ** (1 / 3)),
    ],
)
def test_a_growing_leak_is_dated_from_its_repair(policy, days):
    rows = plan(valves(0.001 * DAYS**2, count=30), settings(**{"tolerance": 0.05} | policy)).plan
    assert (rows["due_on"] - rows["anchored_on"]).dt.days.median() == pytest.approx(days, rel=0.03)
    assert rows["interval_days"].to_numpy() == pytest.approx(days, rel=0.3)
    assert (rows["optimal_low_on"] <= rows["due_on"]).all()
    assert (rows["late_cost"] + rows["early_cost"] > 0).all()
    assert rows["summary"].str.startswith("Service: its leak is growing").all()


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_imbalance_spikes_and_persistent_noise_are_not_leaks(correlation):
    rows = plan(valves(0, count=400, noise=60, correlation=correlation), settings()).plan
    assert rows["due_on"].notna().mean() <= 0.01


def test_a_rising_flow_through_meters_that_disagree_is_seldom_taken_for_a_leak():
    rows = plan(valves(0, count=1000, flow=20_000 + 100 * DAYS), settings(repair_cost=100)).plan
    assert rows["due_on"].notna().mean() <= 0.02


@pytest.mark.parametrize("onset", [150, 210, 255])
def test_a_leak_that_sets_in_late_is_found(onset):
    row = only_row(plan(valves(400 * np.maximum(DAYS - onset, 0) / (300 - onset)), settings()))
    assert row.interval_days == pytest.approx((onset + 300) / 2, abs=15)
    assert "already passed" in row.reason


def test_a_repair_clears_the_date_and_an_inspection_does_not():
    leak = 0.001 * DAYS**2
    inspected = only_row(plan(valves(leak, work=[(0, 301, "service"), (0, 5, "inspection")]), settings()))
    assert inspected.due_on == only_row(plan(valves(leak), settings())).due_on
    repaired = only_row(plan(valves(leak, work=[(0, 5, "service")]), settings()))
    assert pd.isna(repaired.due_on)
    assert "too few flow readings" in repaired.reason


def test_a_date_is_not_extrapolated_far():
    known = valves(0.02 * DAYS, noise=0.5)
    assert "within the time that its readings can predict" in only_row(plan(known, settings())).reason
    row = only_row(plan(known, settings(max_extrapolation=10, form="linear")))
    assert row.interval_days == pytest.approx(2000, rel=0.05)


def test_another_night_of_readings_changes_no_date_and_no_undated_row():
    leak = np.outer(np.arange(40) < 20, 0.001 * DAYS**2)
    first = plan(valves(leak, count=40, days_hidden=1), settings())
    rows = plan(valves(leak, count=40), settings(), first).plan
    assert (rows["due_on"][:20] == first.plan["due_on"][:20]).mean() >= 0.9
    assert (rows["change"][20:] == "unchanged").all()


def test_service_lives_are_compared_between_compounds():
    soft = np.arange(20) % 2 == 0
    columns = {"compound": np.where(soft, "soft", "hard")}
    known = valves(np.outer(np.where(soft, 2, 0.5), DAYS), count=20, columns=columns)
    result = plan(known, settings(compare_by="compound", tolerance=0.5))
    lives = result.figures.set_index(["figure", "subject"])["value"]["service life"]
    assert lives.to_dict() == pytest.approx({"compound soft": 200, "compound hard": 400}, rel=0.03)
    assert result.curves[result.curves["series"] == "reading"]["asset_id"].nunique() == 12
    with pytest.raises(ConfigError, match="paste"):
        plan(known, settings(compare_by="paste"))


def test_no_flows_flat_flows_and_flows_at_one_instant_get_plain_reasons():
    flat = [{"asset_id": "A1", "measured_at": f"2022-01-{day:02}"} for day in range(1, 21)]
    instant = [{"asset_id": "A2", "measured_at": "2022-01-01"}] * 20
    flows = [row | {"inlet": 100.1, "outlet": 99.3} for row in flat + instant]
    rows = plan(records("2023-01-01", 3, flows=flows), settings()).plan
    assert rows["flags"].tolist() == ["too_few_readings", "", "too_few_readings"]
    assert "no growth" in rows["reason"][1]
    assert only_row(plan(records("2023-01-01", 1), settings())).flags == "too_few_readings"


def dated_pipelines(shared, growth):
    """With a simulated leak that grows steadily to this share of each pipeline's mean flow."""
    flows = pd.read_csv(shared / "data" / "gas_pipeline_flows.csv", parse_dates=["measured_at"])
    lines = flows.groupby("asset_id")
    elapsed = flows["measured_at"] - lines["measured_at"].transform("min")
    flows["outlet"] -= growth * lines["inlet"].transform("mean") * (elapsed / elapsed.max())
    register = pd.DataFrame({"asset_id": flows["asset_id"].unique(), "asset_class": "x"})
    known = Records.from_frames(date(2026, 9, 1), register, flows=flows)
    return plan(known, settings(price=10_000, repair_cost=50_000)).plan["due_on"].notna().sum()


def test_real_pipelines_get_no_dates_until_a_leak_is_added(shared):
    assert dated_pipelines(shared, 0) <= 2
    assert dated_pipelines(shared, 0.2) >= 25
    assert dated_pipelines(shared, 1.0) >= 0.8 * 45
