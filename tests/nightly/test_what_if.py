"""A what-if schedules under other limits and publishes nothing."""

import pandas as pd
import pytest
from sqlalchemy import text

from pipeplan.config import load_config
from pipeplan.db import plans
from pipeplan.db.connection import open_database
from pipeplan.db.schedules import read_schedule
from pipeplan.errors import ParameterError, PipeplanError
from pipeplan.nightly.what_if import what_if
from pipeplan.results import PLAN
from pipeplan.scheduling.calendar import horizon_end
from tests.support.calendar_checker import broken_constraints
from tests.support.projects import DEMO_DAY


def published(config):
    with open_database(config, create=False) as database, database.connect() as connection:
        jobs = plans.read_rows_due(connection, horizon_end(config.calendar, DEMO_DAY), PLAN)
        return read_schedule(connection), jobs, connection.scalar(text("SELECT count(*) FROM runs"))


def with_calendar(config, **settings):
    return config.model_copy(update={"calendar": type(config.calendar)(**settings)})


def test_the_demos_calendar_breaks_no_constraint(demo):
    rows, jobs, _ = published(demo)
    assets = pd.read_csv(demo.sources.assets.file, dtype=str)
    assert rows["scheduled_on"].count() > 100
    assert assets["station"].notna().any()
    assert broken_constraints(rows, jobs, demo.calendar.model_dump(), DEMO_DAY, assets) == []


def test_no_money_defers_work_and_nothing_is_published(demo):
    rows, _, runs = published(demo)
    result = what_if(
        with_calendar(demo, horizon_months=1, crews={"east": 30, "west": 30}, frozen_days=0),
        budget=0,
        add_crew=["East"],
    )
    more = result.figures["difference"]
    # No turn follows a deferred one, so more jobs can go than are deferred.
    assert result.figures["what_if"]["Jobs deferred"] == (result.changed.jobs["status"] == "deferred").sum()
    assert more["Jobs deferred"] > 0 > more["Jobs scheduled"]
    assert result.changed.rows["asset_id"].equals(result.configured.rows["asset_id"])
    assert more["Added risk, in expected failures"] > 0
    assert result.figures["what_if"][f"Spending on jobs in {DEMO_DAY.year}"] == 0
    assert "a yearly budget of 0 and 31 crews at East" in result.text()
    rows_after, _, runs_after = published(demo)
    pd.testing.assert_frame_equal(rows_after, rows)
    assert runs_after == runs


def test_a_config_without_limits_does_every_job_when_due(demo):
    result = what_if(with_calendar(demo, horizon_months=1), crews={"east": 0})
    figures = result.figures
    assert figures["configured"]["Jobs deferred"] == 0 < figures["what_if"]["Jobs deferred"]
    free, limited = result.configured.jobs, result.changed.jobs
    assert figures["configured"]["Jobs scheduled"] == (free["scheduled_on"] == free["due_on"]).sum()
    # A frozen job stays in a calendar, even if it is due after the horizon.
    limited = limited[(limited["status"] != "frozen") | (limited["due_on"] < "2025-07-02")]
    assert free["job_id"][free["turn"] == 1].tolist() == limited["job_id"][limited["turn"] == 1].tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "Say what to change"),
        ({"budget": float("nan")}, "finite number"),
        ({"crews": {"east": -1}}, "whole number"),
        ({"crews": {"atlantis": 1}}, "'east', 'town', 'west'"),
        ({"add_crew": ["atlantis"]}, "no crews to add to"),
    ],
)
def test_an_impossible_change_is_refused(demo, changes, message):
    with pytest.raises(ParameterError, match=message):
        what_if(demo, **changes)


def test_it_needs_a_published_plan(tmp_path):
    (tmp_path / "pipeplan.toml").write_text("")
    with pytest.raises(PipeplanError, match="pipeplan run"):
        what_if(load_config(tmp_path / "pipeplan.toml"), budget=1)


def test_the_command_names_a_malformed_option(command):
    done = command("what-if", "--crews", "east")
    assert done.returncode == 1
    assert "north=3" in done.stderr
    assert "Traceback" not in done.stderr
