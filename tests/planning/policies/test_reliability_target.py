"""The reliability_target policy, from records to plan rows."""

import numpy as np
import pandas as pd
import pytest

from pipeplan.models.solver import solve
from tests.support.plans import on, only_row, plan, records

LIFE = {"family": "exponential", "rate": 0.0005}


def test_worn_instruments_shorten_each_interval_until_they_are_renewed():
    policy = {"target": 0.9, "control_rate_per_year": 0.0001 * 365.2425, "min_interval_days": 90}
    settings = {"life": LIFE, "policies": {"reliability_target": policy}}
    case = {"life": LIFE, "target": 0.9, "control_rate": 0.0001, "periods": 6}
    expected = solve("reliability_target", case)["intervals"]
    work = [
        {"asset_id": "A0", "done_on": on("2021"), "action": action} for action in ("service", "inspection")
    ]
    inspections = []
    for interval in expected:
        rows = plan(records("2025-01-01", 1, maintenance=work), settings).plan.set_index("action")
        inspections.append(rows.loc["inspection"])
        assert inspections[-1].interval_days == pytest.approx(max(interval, 90), abs=1)
        work.append({"asset_id": "A0", "done_on": inspections[-1].due_on, "action": "inspection"})
    first_worn = next(row for row in inspections if "worn_instruments" in row["flags"])
    assert inspections[-4].due_on < rows.loc["service"].due_on <= first_worn.anchored_on
    work.append({"asset_id": "A0", "done_on": work[-1]["done_on"], "action": "service"})
    rows = plan(records("2025-01-01", 1, maintenance=work), settings).plan.set_index("action")
    assert rows.loc["inspection"].interval_days == pytest.approx(expected[0], abs=0.01)


def test_prevented_failures_count_toward_the_rate_and_false_alarms_do_not():
    random = np.random.default_rng(7)
    kinds = ["occurred"] * 100 + ["prevented"] * 300 + ["false_alarm"] * 100
    failures = [
        {
            "asset_id": f"A{n % 200}",
            "failed_on": on("2020") + pd.Timedelta(days=random.integers(1, 1461)),
            "kind": kind,
        }
        for n, kind in enumerate(kinds)
    ]
    settings = {"family": "exponential", "policies": {"reliability_target": {"target": 0.9}}}
    result = plan(records("2024-01-01", 200, failures=failures), settings)
    assert result.plan["interval_days"].mean() == pytest.approx(-np.log(0.9) * 200 * 1461 / 400, rel=0.05)
    figures = result.figures.set_index("figure")["value"]
    assert figures.to_dict() == pytest.approx(
        {"failures occurred": 25, "failures prevented": 75, "alarms not confirmed": 25}, rel=0.05
    )


def test_the_reason_gives_availability_with_a_shutdown_and_with_a_survey():
    policy = {"target": 0.95, "maintenance_hours": 48, "diagnostic_hours": 6}
    row = only_row(plan(records("2024-01-01", 1), {"life": LIFE, "policies": {"reliability_target": policy}}))
    assert "98.088% with a shutdown" in row.reason
    assert "99.757% with an instrument survey" in row.reason


@pytest.mark.parametrize(
    ("failures_a_year", "opening", "cause"),
    [
        (0.1, "Renew its instruments", "renew its instruments"),
        # 1.8 a year for 30 days is 0.148 failures, of the ln(1/0.8) = 0.223 that are allowed.
        (1.8, "The asset itself fails about 1.8 times a year, which takes 66%", "the asset fails so often"),
        (3.0, "The asset itself fails about 3 times a year, too often", "the asset fails too often"),
    ],
)
def test_instruments_are_not_blamed_for_the_assets_own_failures(failures_a_year, opening, cause):
    life = {"family": "exponential", "rate": failures_a_year / 365.2425}
    policy = {"target": 0.8, "control_rate_per_year": 0.02}
    rows = plan(records("2024-01-01", 1), {"life": life, "policies": {"reliability_target": policy}}).plan
    row = rows.set_index("action").loc["service"]
    assert row.reason.startswith(opening)
    assert row.summary.startswith(f"Service: {cause}")


def test_the_reason_accounts_for_the_risk_that_old_instruments_have_used():
    work = [
        {"asset_id": "A0", "done_on": on(year), "action": action}
        for year, action in (("2019", "service"), ("2024", "inspection"))
    ]
    policy = {"target": 0.8, "control_rate_per_year": 0.02}
    known = records("2024-01-02", 1, maintenance=work)
    rows = plan(known, {"life": LIFE, "policies": {"reliability_target": policy}}).plan.set_index("action")
    # Five years at 0.02 is 0.1 of ln(1/0.8).
    assert "since 2019-01-01 already takes 45%" in rows.loc["inspection"].reason


def test_a_target_for_each_km_says_that_its_rate_is_the_whole_assets():
    known = records("2024-01-01", [{"asset_id": "A0", "installed_on": "2020-01-01", "length_m": 5000}])
    policy = {"target": 0.9, "per_km": True}
    row = only_row(plan(known, {"life": LIFE, "policies": {"reliability_target": policy}}))
    assert "the rate over its whole length is about" in row.reason
    assert row.summary.startswith("Inspect: each km's chance")
