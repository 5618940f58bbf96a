"""Test the demo from end to end: its calendar, its files, PostgreSQL and an installed copy."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from pipeplan import PipeplanError, load_config, read_plan, read_view, run
from pipeplan.demo.simulation import write_demo
from tests.support.calendar_checker import broken_constraints
from tests.support.projects import DEMO_DAY


def calendar_faults(config, view, day):
    # The checker knows a duty by `duty_from`, which current_plan lacks where a policy set the date.
    duties = read_view(config, "current_compliance")[["asset_id", "duty"]].drop_duplicates()
    duties = duties.rename(columns={"duty": "action"}).assign(duty_from=day)
    plan, assets = read_plan(config).merge(duties, how="left"), pd.read_csv(config.sources.assets.file)
    return broken_constraints(read_view(config, view), plan, config.calendar.model_dump(), day, assets)


def assert_the_calendar_holds_the_forecast(config, day):
    jobs, forecast = read_view(config, "current_jobs"), read_view(config, "current_forecast")
    assert jobs["scheduled_on"].count() >= 0.9 * forecast["jobs"][forecast["year"] == 1].sum()
    assert calendar_faults(config, "current_jobs", day) == []


def test_the_calendar_breaks_no_constraint(demo):
    assert len(read_view(demo, "current_schedule")) > 400
    assert calendar_faults(demo, "current_schedule", DEMO_DAY) == []


def test_the_calendar_holds_the_jobs_that_are_forecast_and_all_their_turns_are_sound(demo):
    assert_the_calendar_holds_the_forecast(demo, DEMO_DAY)


def assert_the_backlog_is_modest(config):
    assert 0 < read_plan(config)["overdue"].mean() < 0.04
    assert set(read_view(config, "current_compliance")["status"]) == {"on_time"}
    assert read_view(config, "deferred_work").empty


def test_it_starts_with_a_modest_backlog(demo):
    assert_the_backlog_is_modest(demo)


@pytest.mark.exhaustive
@pytest.mark.parametrize("day", [date(2024, 2, 29), date(2026, 12, 31)], ids=str)
def test_it_is_as_sound_on_awkward_days(tmp_path, day):
    config = load_config(write_demo(tmp_path, day)).model_copy(update={"report": None})
    assert "0 failed" in run(config, day, direct=True).text()
    assert_the_calendar_holds_the_forecast(config, day)
    assert_the_backlog_is_modest(config)


@pytest.mark.exhaustive
def test_postgresql_gives_the_same_plan(demo, postgres_url, monkeypatch):
    monkeypatch.setenv("PIPEPLAN_DATABASE", postgres_url)
    config = load_config(demo.path).model_copy(update={"report": None})
    run(config, DEMO_DAY, direct=True)
    pd.testing.assert_frame_equal(read_plan(config), read_plan(demo))


def test_the_demo_overwrites_nothing(tmp_path):
    config = write_demo(tmp_path / "demo", DEMO_DAY)
    config.write_text("# edited")
    assert write_demo(tmp_path / "demo", date(2026, 1, 1)).read_text() == "# edited"
    (tmp_path / "pipeplan.toml").write_text("# mine")
    with pytest.raises(PipeplanError, match="not the demo's own"):
        write_demo(tmp_path, DEMO_DAY)


@pytest.mark.exhaustive
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout_the_demo_goes_through_prefect(tmp_path, source):
    checkout = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    package = f"git+{checkout.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, checkout], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([tmp_path / "venv/bin/pip", "install", "--quiet", package], check=True)
    plain = {
        name: value for name, value in os.environ.items() if not name.startswith(("PREFECT", "PYTHONPATH"))
    }
    done = subprocess.run(
        [tmp_path / "venv/bin/pipeplan", "demo"], cwd=tmp_path, env=plain, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "pipeplan-demo" / "report.html").exists()
    config = load_config(tmp_path / "pipeplan-demo" / "pipeplan.toml")
    assert set(read_view(config, "current_shapes")["asset_id"]) == set(read_plan(config)["asset_id"])
