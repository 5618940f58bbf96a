"""Guards stop a run on a broken source, and only transient errors are retried."""

from datetime import date, timedelta

import pandas as pd
import pytest

from pipeplan.config import Config
from pipeplan.config.operations import GuardsConfig
from pipeplan.db.runs import last_run, run_to_follow
from pipeplan.errors import DataError
from pipeplan.nightly.date_moves import DateMoves, count_moves
from pipeplan.nightly.guards import GuardError, plan_findings, source_findings
from pipeplan.nightly.run import run_nightly
from tests.support.databases import postgres_when_exhaustive
from tests.support.networks import Network, night


def counts(source, rows):
    if rows is None:
        return {}
    loaded, rejected = rows
    return {source: {"rows_read": loaded + rejected, "rows_loaded": loaded, "rows_rejected": rejected}}


@pytest.mark.parametrize(
    ("source", "before", "now", "finding"),
    [
        ("failures", None, (1968, 700), None),
        ("failures", None, (400, 600), "max_rejected_share"),
        ("failures", (400, 600), (400, 630), None),
        ("failures", (1000, 0), (1000, 300), "max_rejected_rise"),
        ("failures", (1000, 0), (700, 0), "shrunk"),
        ("failures", (1000, 0), (850, 0), None),
        ("failures", (4, 0), (0, 0), "empty"),
        ("weather", (400, 0), None, "empty"),
        ("failures", None, (0, 0), None),
        ("assets", (6, 0), (3, 3), None),
        ("assets", None, (0, 3), "empty"),
        ("holds", (40, 0), (0, 0), None),
    ],
)
def test_which_changes_in_a_source_stop_a_run(source, before, now, finding):
    config = Config.model_validate({"sources": {source: {"file": "rows.csv"}}})
    found = list(source_findings(config, counts(source, now), counts(source, before)))
    assert [finding in words for words in found] == ([True] if finding else [])


@postgres_when_exhaustive
def test_a_stopped_run_keeps_the_plan_and_shows_its_rejected_rows(tmp_path, database_url):
    network = Network(tmp_path, database_url)
    network.run()
    plan, log = network.plan(), network.sql("SELECT count(*) FROM failures")
    network.tables["failures"].loc[:99, "asset_id"] = "nobody"
    for _ in range(2):
        with pytest.raises(GuardError, match="--accept-changes"):
            network.run(1)
    pd.testing.assert_frame_equal(network.plan(), plan)
    assert network.sql("SELECT count(*) FROM failures") == log
    assert network.sql("SELECT run_id, count(*) FROM rejected_rows GROUP BY run_id") == [(3, 100)]
    assert network.sql("SELECT status, rows_rejected FROM runs WHERE run_id = 3") == [("failed", 100)]

    assert any(warning.startswith("Accepted") for warning in network.run(1, accept_changes=True).warnings)
    assert network.run(2).run_id == 5


def test_a_refit_that_moves_much_of_the_plan_is_stopped_but_a_new_config_is_not(tmp_path):
    network = Network(tmp_path)
    network.run()
    network.classes = network.classes.replace("target = 0.9", "target = 0.8")
    assert network.run(1).changes["config"] > 60
    network.add(
        "failures",
        asset_id=[f"M{n % 90:03}" for n in range(900)],
        failed_on=[str(night(-1 - 7 * n)) for n in range(900)],
    )
    with pytest.raises(GuardError, match="max_moved_share"):
        network.run(2)
    assert network.run(2, accept_changes=True).dates_moved > 60


@pytest.mark.parametrize(
    ("far", "lost", "finding"),
    [(9, 4, None), (10, 0, "10 of the 30 published dates of pump"), (5, 5, "5 of the 8 dates of pump")],
)
def test_a_small_class_is_guarded_inside_a_large_register(far, lost, finding):
    moves = [DateMoves("pump", far, lost), DateMoves("main", 40, 6)]
    published = {"main": (100_000, 9000), "pump": (30, 8)}
    found = list(plan_findings(GuardsConfig(), moves, published))
    assert [finding in words for words in found] == ([True] if finding else [])
    assert not list(plan_findings(GuardsConfig(max_moved_share=1), moves, published))


def test_classes_too_small_to_judge_are_guarded_together():
    moves = [DateMoves(name, 4, 0) for name in "abc"]
    (found,) = plan_findings(GuardsConfig(), moves, dict.fromkeys("abc", (4, 0)))
    assert "12 of the 12 published dates far" in found


@pytest.mark.parametrize(
    ("due", "high", "flags", "far", "lost"),
    [
        (1400, 1200, "", 1, 0),
        (1400, 1500, "", 0, 0),
        (1400, None, "", 0, 0),
        (1400, 1200, "few_failures", 0, 0),
        (9000, None, "few_failures", 0, 1),
        (None, None, "few_failures", 1, 1),
    ],
)
def test_a_move_that_the_published_limits_allowed_is_ordinary_but_a_lost_date_is_not(
    due, high, flags, far, lost
):
    def job(**days):
        dates = {name: pd.to_datetime([day], unit="D") for name, day in days.items()}
        return pd.DataFrame(
            {"asset_id": "A", "action": "service", "change": "refit", "flags": flags, **dates}
        )

    rows, published = (
        job(anchored_on=0, previous_due_on=1000, due_on=due),
        job(optimal_low_on=800, optimal_high_on=high),
    )
    assert count_moves("x", rows, published, today=600) == DateMoves("x", far, lost)


def test_a_fleet_of_30_that_loses_its_dates_is_stopped_and_one_more_failure_is_not(tmp_path):
    network = Network(tmp_path, mains=300)
    network.run()
    network.add("failures", asset_id="V000", failed_on=str(night(0)))
    network.run(1)
    # The same number of failures, but all within a valve's first weeks: no wear is left to see.
    log, valves = network.tables["failures"], network.tables["assets"].set_index("asset_id")
    own = log["asset_id"].str.startswith("V")
    early = pd.to_datetime(log["asset_id"].map(valves["installed_on"])) + pd.to_timedelta(
        3 ** (1 + log.groupby("asset_id").cumcount().where(own, 0)), unit="D"
    )
    log.loc[own, "failed_on"] = early[own].dt.strftime("%Y-%m-%d")
    with pytest.raises(GuardError, match="dates of valve"):
        network.run(2)


def test_bad_data_is_not_tried_again(tmp_path):
    network, steps = Network(tmp_path), []
    config = network.config
    (tmp_path / "failures.csv").write_text("what,when\nM000,2020-01-01\n")
    with pytest.raises(DataError):
        run_nightly(config, night(0), progress=steps.append)
    assert not any("trying again" in step for step in steps)
    assert network.read(last_run).status == "failed"


def test_a_source_out_of_reach_is_tried_again_and_its_password_is_kept_nowhere(tmp_path, monkeypatch):
    pauses, steps = [], []
    monkeypatch.setattr("pipeplan.nightly.retries.time.sleep", pauses.append)
    url = f"postgresql://planner:hunter2@/gas?host={tmp_path}"
    network = Network(tmp_path, sections=f"[sources.holds]\nurl = '{url}'\ntable = 'holds'\n")
    with pytest.raises(Exception, match="holds") as caught:
        network.run(progress=steps.append)
    assert pauses == [1, 2, 4, 8]
    assert "hunter2" not in f"{caught.value} {steps}"
    assert not any(b"hunter2" in file.read_bytes() for file in tmp_path.glob("pipeplan.db*"))


def test_a_report_that_cannot_be_written_is_only_a_warning(tmp_path):
    network = Network(tmp_path, top='report = "assets.csv/plan.html"')
    summary = network.run()
    assert summary.report is None and "report was not written" in summary.warnings[-1]
    assert network.read(last_run, "succeeded").warnings == summary.warnings


def test_a_look_ahead_is_not_followed_when_its_day_comes(tmp_path):
    network, today = Network(tmp_path, mains=3, valves=3), date.today()
    for days in (0, 30, 1):
        run_nightly(network.config, today + timedelta(days=days), accept_changes=True)
    assert network.read(run_to_follow, today + timedelta(days=30)).run_id == 3
