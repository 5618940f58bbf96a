"""A date from a trend stands from night to night until the readings refute it."""

import numpy as np
import pandas as pd

from tests.support.conditions import daily
from tests.support.plans import plan, records

SETTINGS = {"policies": {"leak_loss": {"price": 5, "repair_cost": 2000}}}
DAYS = pd.date_range("2024-01-01", periods=200)


def nights(leak):
    noise = np.random.default_rng(1).normal(0, 12, (30, len(DAYS)))
    flows = pd.DataFrame(
        {
            "asset_id": np.repeat([f"A{number}" for number in range(30)], len(DAYS)),
            "measured_at": np.tile(DAYS, 30),
            "inlet": 20_000.0,
            "outlet": (20_000 - leak - noise).ravel(),
        }
    )
    night = None
    for day in DAYS[50::15]:
        night = plan(records(str(day.date()), 30, flows=flows[flows["measured_at"] < day]), SETTINGS, night)
        yield night.plan


def test_the_date_of_a_leak_on_the_edge_of_significance_does_not_come_and_go():
    plans = list(nights(leak=0.1 * np.arange(len(DAYS))))
    dated = np.array([rows["due_on"].notna() for rows in plans])
    assert 0 < dated[2].sum() < dated[-1].sum()
    assert not (dated[:-1] & ~dated[1:]).any()
    assert any(rows["flags"].eq("unconfirmed").any() for rows in plans)


def test_a_date_goes_once_the_readings_refute_it():
    first, *_, last = nights(leak=np.where(np.arange(len(DAYS)) < 50, np.arange(len(DAYS)), 0))
    assert first["due_on"].notna().all()
    assert last["due_on"].isna().all()


def test_a_far_off_date_stands_while_the_limits_allow_it_and_follows_a_plain_change():
    settings = {"policies": {"performance_drift": {"limits": {"wear": {"max": 7}}}}}
    days = np.arange(1.0, 261)
    wear = days / 100 + np.random.default_rng(0).normal(0, 0.3, (40, len(days)))
    first = plan(daily("readings", wear=wear, days_hidden=30), settings)
    rows = plan(daily("readings", wear=wear), settings, first).plan
    kept = rows[rows["reason"].str.contains("it is far off")]
    assert len(kept) >= 3 and (kept["due_on"] == kept["previous_due_on"]).all()
    assert (kept["optimal_low_on"] <= kept["due_on"]).all() and (kept["due_on"] < kept["latest_on"]).all()
    faster = plan(daily("readings", wear=wear + np.maximum(days - 200, 0) / 20), settings, first).plan
    dated = faster.dropna(subset="previous_due_on")
    assert len(dated) > 30 and (dated["due_on"] < dated["previous_due_on"]).all()
