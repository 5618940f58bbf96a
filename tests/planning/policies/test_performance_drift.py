"""The performance_drift policy, from records to plan rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeplan.days import to_dates
from tests.support.conditions import TODAY, daily, persistent_noise
from tests.support.plans import only_row, plan, records

DAYS = np.arange(1.0, 201)
SETTINGS = {"policies": {"performance_drift": {"tolerance": 0.04}}}


def units(power_loss=0.0, fuel_rise=0.0, count=1, work=(), gaps=False):
    """Overhauled 201 days ago, in winter; the warming since has cost them a fifth of their power."""
    random, shape = np.random.default_rng(2), (count, len(DAYS))
    air, load = -5 + 0.15 * DAYS + random.normal(0, 3, shape), random.uniform(70, 100, shape)
    power = (1000 + 55 * load - 45 * (air - 10)) - 5675 * power_loss + random.normal(0, 15, shape)
    fuel = (600 + 16 * load - 6 * (air - 10)) + 1960 * fuel_rise + random.normal(0, 5, shape)
    if gaps:
        power[:, ::9], air[:, ::7], load[:, 50] = 0, np.nan, 9000 / 55
    work = [*((unit, 201, "overhaul") for unit in range(count)), *work]
    return daily("readings", work, power=power, fuel=fuel, temperature_c=air, load=load)


def days_after_overhaul(row):
    return (row.due_on - pd.Timestamp("2024-01-01")).days + 201


def test_the_weather_is_reported_and_is_not_drift():
    result = plan(units(count=100), SETTINGS)
    assert result.plan["due_on"].isna().all()
    effects = result.figures.set_index("figure")["value"]
    assert effects["effect of temperature_c on power"] == pytest.approx(-45, rel=0.01)
    assert effects["effect of load on fuel"] == pytest.approx(16, rel=0.01)
    assert "effect of humidity_pct on power" not in effects


@pytest.mark.parametrize("gaps", [False, True])
def test_fouling_that_comes_with_summer_is_dated(gaps):
    result = plan(units(power_loss=0.04 * DAYS / 260, gaps=gaps), SETTINGS)
    assert days_after_overhaul(only_row(result)) == pytest.approx(260, rel=0.08)
    assert "power has fallen" in only_row(result).reason
    assert only_row(result).summary == "Inspect: its falling power reaches its tolerance of 4%"
    assert {"reading", "fitted", "limit"} <= set(result.curves["series"])


def test_the_earlier_of_power_and_fuel_counts_and_improvement_does_not():
    row = only_row(plan(units(0.04 * DAYS / 400, 0.04 * DAYS / 250), SETTINGS))
    assert days_after_overhaul(row) == pytest.approx(250, rel=0.08)
    assert "fuel use has risen" in row.reason
    assert pd.isna(only_row(plan(units(-DAYS / 2000, -DAYS / 2000), SETTINGS)).due_on)


@pytest.mark.parametrize(("examined_on_day", "due_on_day"), [(40, 150), (135, 285), (190, 340)])
def test_an_examination_answers_the_drift_that_it_saw(examined_on_day, due_on_day):
    known = units(0.04 * DAYS / 150, work=[(0, 201 - examined_on_day, "inspection")])
    assert days_after_overhaul(only_row(plan(known, SETTINGS))) == pytest.approx(due_on_day, rel=0.06)


def test_an_overhaul_restarts_the_trend():
    row = only_row(plan(units(DAYS / 2000 * (DAYS <= 140), work=[(0, 61, "overhaul")]), SETTINGS))
    assert pd.isna(row.due_on)
    assert "no drift" in row.reason


def test_a_unit_without_readings_gets_a_plain_reason():
    assert "too few readings" in only_row(plan(records("2023-01-01", 1), SETTINGS)).reason


def test_power_alone_is_followed_where_no_condition_is_recorded():
    known = daily("readings", [(0, 201, "overhaul")], power=5000 * (1 - 0.04 * DAYS[None] / 300))
    assert days_after_overhaul(only_row(plan(known, SETTINGS))) == pytest.approx(300, abs=2)


def outdoors(days, loss_a_day=0.0, recorded=0.0, weather=None, count=40):
    """Units that lose 0.6% a degree, overhauled at all times of the year, each in a zone of its own.

    `recorded` is the chance, by day, that a reading has its temperature.
    """
    random, since, shape = np.random.default_rng(3), np.arange(1.0, days + 1), (count, days)
    zone_air = 10 + 12 * np.sin(since / 58.13 + np.linspace(0, 2 * np.pi, count)[:, None])
    zone_air += 3 * persistent_noise(random, shape, 0.6)
    air = zone_air + 4 + random.normal(0, 1, shape)
    power = 1000 * (1 - loss_a_day * since) - 6 * (air - air.mean(axis=1, keepdims=True))
    zones = np.arange(count).astype(str)
    known = daily(
        "readings",
        [(unit, days + 1, "overhaul") for unit in range(count)],
        {"zone": zones},
        power=power + random.normal(0, 4, shape),
        temperature_c=np.where(random.random(shape) < recorded, air, np.nan),
    )
    if weather is None:
        return known
    dates = np.tile(to_dates(TODAY - days - 1 + since), count)
    rows = pd.DataFrame({"zone": zones.repeat(days), "date": dates, "temperature_c": zone_air.ravel()})
    if weather == "monthly":
        rows = rows.groupby(["zone", pd.Grouper(key="date", freq="MS")]).mean().reset_index()
    return replace(known, weather=rows)


@pytest.mark.parametrize("days", [40, 120, 270, 500])
@pytest.mark.parametrize("weather", [None, "daily", "monthly"])
def test_the_season_alone_dates_no_unit_that_lacks_a_thermometer(days, weather):
    rows = plan(outdoors(days, weather=weather), SETTINGS).plan
    assert rows["due_on"].isna().all()
    if days > 40:
        assert (rows["flags"] == ("" if weather else "no_air_temperature")).all()


@pytest.mark.parametrize(
    ("known", "allowed_for"),
    [
        ({}, "the time of year"),
        ({"weather": "daily"}, "the air's temperature (from its zone's weather)"),
        ({"weather": "monthly"}, "the air's temperature (from its zone's weather)"),
        (
            {"weather": "daily", "recorded": np.arange(700) > 400},
            "the air's temperature (from its zone's weather)",
        ),
        ({"recorded": 0.4}, "the air's temperature"),
        ({"recorded": np.arange(700) > 400}, "the air's temperature"),
    ],
)
def test_drift_is_dated_with_what_is_known_of_the_air_and_says_what_that_was(known, allowed_for):
    rows = plan(outdoors(700, 0.04 / 600, **known), SETTINGS).plan.dropna(subset="due_on")
    assert len(rows) >= (36 if known.get("recorded") is not None or known.get("weather") == "daily" else 20)
    assert rows["interval_days"].median() == pytest.approx(600, rel=0.12)
    assert rows["reason"].str.startswith(f"Allowing for {allowed_for}, its power").all()


def test_the_reason_names_only_the_conditions_that_were_used():
    assert only_row(plan(units(), SETTINGS)).reason.startswith(
        "Allowing for the air's temperature and its load,"
    )


def test_a_loss_beyond_any_season_is_dated_from_a_short_record():
    assert plan(outdoors(90, 0.008), SETTINGS).plan["due_on"].notna().mean() >= 0.9
