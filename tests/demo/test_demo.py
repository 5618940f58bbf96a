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


def test_the_calendar_breaks_no_constraint(demo):
    schedule, assets = (
        read_view(demo, "current_schedule"),
        pd.read_csv(demo.path.parent / "data" / "assets.csv"),
    )
    assert len(schedule) > 500
    assert broken_constraints(schedule, read_plan(demo), demo.calendar.model_dump(), DEMO_DAY, assets) == []


def test_the_calendar_holds_the_jobs_that_are_forecast_and_all_their_turns_are_sound(demo):
    jobs, forecast = read_view(demo, "current_jobs"), read_view(demo, "current_forecast")
    assert jobs["scheduled_on"].count() >= 0.9 * forecast["jobs"][forecast["year"] == 1].sum()
    assets = pd.read_csv(demo.path.parent / "data" / "assets.csv")
    assert broken_constraints(jobs, read_plan(demo), demo.calendar.model_dump(), DEMO_DAY, assets) == []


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
