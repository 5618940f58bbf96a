"""The repair_or_replace policy, from records to plan rows."""

import numpy as np
import pandas as pd
import pytest

from pipeplan.models.solver import solve
from tests.support.plans import on, only_row, plan, records


def test_an_ageing_asset_is_replaced_at_the_models_age():
    life = {"family": "weibull", "shape": 2.5, "scale": 5000}
    costs = {"failure_cost": 8, "replacement_cost": 100}
    settings = {"life": life, "policies": {"repair_or_replace": costs | {"discount_rate": 0.04}}}
    case = {"life": life, **costs, "service_life": 80 * 365.2425, "discount_rate": np.log(1.04) / 365.2425}
    row = only_row(plan(records("2024-01-01", 1), settings))
    assert row.interval_days == pytest.approx(solve("repair_or_replace", case)["replacement_age"])
    assert 0 < row.late_cost < row.far_late_cost
    assert row.early_cost > 0


def test_with_a_constant_rate_only_the_pipes_with_a_bad_history_are_replaced():
    random = np.random.default_rng(8)
    assets = [{"asset_id": f"A{n}", "installed_on": "2000-01-01", "length_m": 200} for n in range(400)]
    counts = random.poisson(random.gamma(0.5, 3, 400))
    failures = [
        {"asset_id": f"A{n}", "failed_on": on("2000") + pd.Timedelta(days=random.integers(1, 8700))}
        for n in np.repeat(np.arange(400), counts)
    ]
    policy = {"failure_cost": 10_000, "replacement_cost_per_m": 600, "new_failures_per_km_year": 0.02}
    settings = {"family": "exponential", "policies": {"repair_or_replace": policy}}
    first = plan(records("2024-01-01", assets, failures=failures), settings)
    dated = first.plan["due_on"].notna().to_numpy()
    assert dated[counts >= 8].all()
    assert not dated[counts <= 2].any()
    assert first.plan["reason"][dated].str.startswith("Replace it now").all()
    later = plan(records("2024-02-01", assets, failures=failures), settings, first)
    assert later.plan["due_on"].equals(first.plan["due_on"])


def test_a_date_at_the_horizon_does_not_come_and_go():
    def life(scale):
        return {"family": "weibull", "shape": 2.5, "scale": scale}

    policy = {"failure_cost": 8, "replacement_cost": 100, "discount_rate": 0.04}
    known, settings = (
        records("2024-01-01", 1),
        {"life": life(13_600), "policies": {"repair_or_replace": policy}},
    )
    first = plan(known, settings)
    assert pd.isna(only_row(plan(known, settings, life=life(14_000))).due_on)
    later = only_row(plan(known, settings, first, life=life(14_000)))
    assert later.due_on == only_row(first).due_on and later.reason.startswith("Replace it at an age")


@pytest.mark.parametrize(
    ("price", "new", "summary"),
    [
        (1e7, "130,000", "No replacement planned: repairs cost less than a new one would"),
        (7.88e6, "99,500", "Replace: its failures cost 100,000 a year, and a new one 99,500 a year with its"),
    ],
)
def test_a_new_ones_yearly_cost_is_said_to_include_its_price(price, new, summary):
    known = records("2024-01-01", [{"asset_id": "A0", "installed_on": "1990-01-01", "length_m": 1000}])
    # One failure a year, against 0.01 and an eightieth of the price.
    policy = {"failure_cost": 100_000, "replacement_cost": price, "new_failures_per_km_year": 0.01}
    life = {"family": "exponential", "rate": 1 / 365.2425}
    row = only_row(plan(known, {"life": life, "policies": {"repair_or_replace": policy}}))
    assert row.summary.startswith(summary)
    assert f"100,000 a year. A new one would cost {new} a year: its price spread over its life" in row.reason
