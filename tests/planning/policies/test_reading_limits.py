"""Readings with a limit under the performance_drift policy, from records to plan rows."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from sqlalchemy import create_engine

import pipeplan
from benchmarks.trend_limits import few_readings
from pipeplan.config import ClassConfig
from tests.support.conditions import daily
from tests.support.plans import on, plan, records

WALL = {"2014-01-01": 10.0, "2018-01-01": 9.4, "2022-01-01": 8.8}


def settings(policy=(), **limits):
    return {"policies": {"performance_drift": {"limits": limits, **dict(policy)}}}


def known(as_of="2023-01-01", work=(), asset=(), **series):
    readings = [
        {"asset_id": "A", "measured_at": day, name: value}
        for name, values in series.items()
        for day, value in values.items()
    ]
    done = [{"asset_id": "A", "done_on": day, "action": action} for day, action in work]
    register = [{"asset_id": "A", "installed_on": "2010-01-01", **dict(asset)}]
    return records(as_of, register, readings=readings, maintenance=done)


def jobs(records, settings, before=None):
    return {row.action: row for row in plan(records, settings, before).plan.itertuples()}


def test_three_clear_readings_date_a_falling_wall_and_its_next_reading():
    rows = jobs(known(wall=WALL), settings(wall={"min": 7.6}))
    assert rows["service"].due_on == on("2030-01-01")
    assert on("2022-01-01") < rows["service"].optimal_low_on < on("2029-01-01")
    assert "Its wall is falling" in rows["service"].reason
    assert on("2023-01-01") < rows["inspection"].due_on <= on("2026-01-01")


def test_a_negative_potential_rises_to_its_limit_and_two_readings_do_with_a_known_error():
    readings = known(potential={"2021-01-01": -1000, "2022-01-01": -950})
    limit = {"min": -1200, "max": -850}
    assert pd.isna(jobs(readings, settings(potential=limit))["service"].due_on)
    row = jobs(readings, settings(potential=limit | {"error": 5}))["service"]
    assert row.due_on == on("2024-01-01")
    assert "maximum of -850" in row.reason and "minimum" not in row.reason
    assert pd.isna(jobs(readings, settings(potential=limit | {"error": 50}))["service"].due_on)


def yearly(*values):
    return {f"{2023 - len(values) + n}-01-01": value for n, value in enumerate(values)}


@pytest.mark.parametrize(
    ("values", "limit", "due"),
    [
        ((8, 7.5, 6.1), {"min": 6}, "2022-01-27"),  # 0.1 is left, at 1.4 a year
        ((10, 10, 10, 6.5), {"min": 6}, "2022-02-22"),
        ((2, 2.4, 3.4, 6.2), {"max": 7.1}, "2022-04-28"),  # a line through all four is ten months later
        ((-1000, -980, -860), {"max": -850}, "2022-01-31"),
    ],
)
def test_a_few_readings_that_leap_almost_to_the_limit_are_dated_by_their_latest_rate(values, limit, due):
    row = jobs(known("2022-01-02", gauge=yearly(*values)), settings(gauge=limit))["service"]
    assert abs((row.due_on - on(due)).days) <= 1
    assert "latest rate" in row.reason and "unclear_trend" not in row.flags


def test_scatter_within_the_stated_error_is_no_leap():
    row = jobs(known(wall=yearly(6.2, 6.2, 6.05)), settings(wall={"min": 6, "error": 0.1}))["service"]
    assert pd.isna(row.due_on)
    assert row.summary == "No service planned: its wall shows no clear trend toward the minimum of 6"


def test_a_few_clear_readings_give_a_far_date_unless_the_config_limits_it():
    readings = known(wall=yearly(10, 9.8, 9.6, 9.4))
    row = jobs(readings, settings(wall={"min": 6}))["service"]
    assert abs((row.due_on - on("2039-01-01")).days) < 10
    assert row.summary == "Service: its wall is falling to the minimum of 6"
    assert pd.isna(jobs(readings, settings({"max_extrapolation": 3}, wall={"min": 6}))["service"].due_on)


def test_one_reading_past_its_own_limit_is_due_until_a_repair():
    wall, config = {"2022-06-01": 6.9}, settings(wall={"min": "least"})
    assert pd.isna(jobs(known(wall=wall, asset={"least": 6.9}), config)["service"].due_on)
    for work in ([], [("2022-07-01", "inspection")]):
        row = jobs(known(wall=wall, asset={"least": 7.0}, work=work), config)["service"]
        assert (row.due_on, row.latest_on, row.flags) == (on("2022-06-01"), on("2022-06-01"), "past_limit")
    rows = jobs(known(wall=wall, asset={"least": 7.0}, work=[("2022-06-01", "service")]), config)
    assert pd.isna(rows["service"].due_on)
    assert (rows["inspection"].due_on, rows["inspection"].flags) == (
        on("2022-07-01"),
        "next_reading, no_readings",
    )


def test_a_last_reading_past_the_limit_is_not_filtered_out_as_a_spike():
    vibration = np.random.default_rng(0).normal(3, 0.1, (2, 100))
    vibration[0, -1] = vibration[1, -5] = 9
    rows = plan(daily("readings", vibration=vibration), settings(vibration={"max": 7.1})).plan
    assert rows.dropna(subset="due_on")[["asset_id", "due_on"]].values.tolist() == [["A0", on("2023-12-31")]]
    assert rows[rows["action"] == "service"]["flags"].tolist() == ["past_limit", "limit_was_passed"]


@pytest.mark.parametrize(("onset", "rate"), [(200, 1 / 20), (235, 1 / 8)])
def test_a_reading_that_turns_sharply_toward_its_limit_is_soon_due(onset, rate):
    days = np.arange(1.0, 261)
    wear = (
        days / 100 + rate * np.maximum(days - onset, 0) + np.random.default_rng(0).normal(0, 0.3, (40, 260))
    )
    rows = plan(daily("readings", wear=wear), settings(wear={"max": 7})).plan
    assert (rows["due_on"][rows["action"] == "service"] < on("2024-02-15")).all()


@pytest.mark.parametrize("least", [np.nan, "see drawing"])
def test_a_missing_limit_is_flagged(least):
    row = jobs(known(wall=WALL, asset={"least": least}), settings(wall={"min": "least"}))["service"]
    assert pd.isna(row.due_on) and row.flags == "no_limit"


def test_unclear_and_stale_readings_call_for_a_reading_that_the_next_one_answers():
    wall, config = {"2015-01-01": 9.5, "2016-01-01": 9.7, "2017-01-01": 9.3}, settings(wall={"min": 8})
    first = plan(known(wall=wall), config)
    rows = first.plan.set_index("action")
    assert pd.isna(rows["due_on"]["service"]) and rows["flags"]["service"] == "unclear_trend"
    assert rows["due_on"]["inspection"] <= on("2018-01-02") and "stale" in rows["flags"]["inspection"]
    row = jobs(known("2023-01-03", wall=wall | {"2023-01-02": 9.5}), config, first)["inspection"]
    assert row.due_on > on("2023-01-31") and row.flags == "next_reading"


def test_each_limit_has_its_own_work_and_its_own_repairs():
    config = settings(
        wall={"min": 7.6, "action": "replacement", "restored_by": []},
        noise={"max": 80},
        vibration={"max": 7},
    )
    rising = {"2020-01-01": 4, "2021-01-01": 5, "2022-01-02": 6}
    series = {"wall": WALL, "vibration": rising, "noise": {"2022-01-03": 60}}
    rows = jobs(known(**series), config)
    assert abs(rows["service"].due_on - on("2023-01-02")).days <= 1
    assert rows["service"].reason.startswith("Its vibration") and "Its noise" in rows["service"].reason
    rows = jobs(known(work=[("2022-06-01", "overhaul")], **series), config)
    assert pd.isna(rows["service"].due_on) and rows["replacement"].due_on == on("2030-01-01")


def test_the_cap_and_the_drift_of_power_stand_beside_limits():
    capped = settings({"max_interval_days": 100}, wall={"min": 1})
    assert jobs(known(wall=WALL, work=[("2022-12-01", "inspection")]), capped)["inspection"].due_on == on(
        "2023-03-11"
    )
    days = np.arange(1.0, 201)[None]
    readings = daily(
        "readings", [(0, 201, "overhaul")], power=5000 * (1 - 0.04 * days / 300), vibration=days / 100
    )
    rows = jobs(readings, settings(vibration={"max": 4}))
    assert [rows[action].interval_days for action in ("inspection", "service")] == pytest.approx(
        [300, 400], abs=2
    )


@pytest.mark.parametrize("knows_error", [False, True])
def test_limits_from_four_readings_hold_the_truth_and_steady_walls_get_no_date(knows_error):
    found = few_readings(4, "linear", knows_error, seed=0)
    assert found["dated"] > 0.9 and found["covered"] > 0.93
    assert found["median_date_over_truth"] == pytest.approx(1, abs=0.03)
    assert few_readings(4, None, knows_error, seed=0)["dated"] < 0.01


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"wall": {}}, "give min, max or both"),
        ({"wall": {"min": 2, "max": 1}}, "must be below"),
        ({"wall": {"min": "6.4"}}, "without quotation marks"),
        ({"wall": {"min": True}}, "should be a number"),
        ({"asset": {"min": 1}}, "cannot be called"),
    ],
)
def test_a_wrong_limit_is_refused(limits, words):
    with pytest.raises(ValidationError, match=words):
        ClassConfig.model_validate(settings(**limits))


def test_a_run_reads_own_readings_from_several_files_and_a_limit_added_later(tmp_path, monkeypatch):
    config = (
        '[sources.assets]\nfile = "assets.csv"\n[sources.readings]\nfile = "r*.csv"\n'
        "[classes.pipe.policies.performance_drift.limits]\n"
        'wall_mm = { min = "least", action = "replacement" }\n'
    )
    files = {
        "pipeplan.toml": config,
        "assets.csv": "asset_id,asset_class,installed_on,least\nA,pipe,2000-01-01,7\n",
        "r1.csv": "asset_id,measured_at,Wall_mm\nA,2022-06-01,7.5\nA,2022-06-01,6.8\nA,2022-06-01,6.8\n",
        "r2.csv": "asset_id,measured_at,potential\nA,2022-06-01,-800\nA,2022-06-01,-900\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)

    def after_a_run(query):
        pipeplan.run(pipeplan.load_config("pipeplan.toml"), direct=True)
        with closing(sqlite3.connect("pipeplan.db")) as database:
            return database.execute(query).fetchall()

    past = "SELECT action FROM current_plan WHERE flags = 'past_limit' ORDER BY 1"
    assert after_a_run(past) == [("replacement",)]
    (tmp_path / "pipeplan.toml").write_text(config + "potential = { max = -850 }\n")
    assert after_a_run(past) == [("replacement",), ("service",)]
    assert after_a_run("SELECT count(wall_mm), count(potential) FROM readings") == [(2, 2)]


def test_three_scattered_readings_far_from_the_limit_are_not_repeated_at_once():
    wall = {"2014-01-01": 9.5, "2018-01-01": 9.7, "2022-01-01": 9.2}
    assert jobs(known(wall=wall), settings(wall={"min": 6.4}))["inspection"].due_on == on("2023-01-01")
    assert jobs(known(wall=wall), settings(wall={"min": 9.0}))["inspection"].due_on == on("2022-01-31")


@pytest.mark.exhaustive
def test_our_own_readings_table_gets_a_column_for_a_limit(database_url, tmp_path):
    path = tmp_path / "pipeplan.toml"
    limit = '[classes.pipe.policies.performance_drift.limits]\n"Wall mm" = { min = "least" }\n'
    path.write_text(f'database = "{database_url}"\n[sources.assets]\nfile = "assets.csv"\n{limit}')
    (tmp_path / "assets.csv").write_text("asset_id,asset_class,installed_on,least\nA,pipe,2000-01-01,7\n")
    pipeplan.run(pipeplan.load_config(path), direct=True)
    engine = create_engine(database_url)
    with engine.begin() as connection:
        connection.exec_driver_sql(
            """INSERT INTO readings (asset_id, measured_at, "Wall mm") VALUES ('A', '2022-06-01', 6.5)"""
        )
    pipeplan.run(pipeplan.load_config(path), direct=True)
    with engine.connect() as connection:
        flags = connection.exec_driver_sql("SELECT flags FROM current_plan WHERE action = 'service'").scalar()
    engine.dispose()
    assert flags == "past_limit"
