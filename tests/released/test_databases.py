"""A database that the first release wrote opens whole, and is carried on, on SQLite and on PostgreSQL."""

import base64
import gzip
import json
import lzma
import re
import uuid
from types import SimpleNamespace

import pandas as pd
import pytest
from sqlalchemy import make_url
from typer.testing import CliRunner

import pipeplan
from pipeplan.cli import build_app
from tests.released import databases
from tests.released.databases import NEXT_NIGHT, SECOND_NIGHT, columns_by_relation, restore, select_rows

POLICIES = {
    *("reliability_target", "age_replacement", "overhaul_sequence", "hidden_failures", "route"),
    *("crew_cycle", "leak_loss", "performance_drift", "repair_or_replace"),
}


def shown_by_release(url):
    return json.loads(lzma.decompress(databases.frozen_file(url, "json").read_bytes()))


def sorted_rows(table, columns):
    return sorted(zip(*(table[name] for name in columns), strict=True), key=repr)


def by_job(plan):
    return plan.set_index(["asset_id", "action"]).sort_index()


def test_the_dump_holds_every_policy_and_kind_of_fit_and_fills_every_view(database_url):
    shown = shown_by_release(database_url)
    plan, fits = pd.DataFrame(shown["current_plan"]), shown["current_fits"]
    assert set(plan.dropna(subset="due_on")["policy"]) == POLICIES
    assert set(fits["kind"]) == {"failures", "prevented", "hidden", "overhauls", "costs"}
    assert set(fits["basis"]) == {"history", "pooled", "class", "stated", "none"}
    assert {"temperature_c", "frailty_variance", "sigma", "wear"} <= {
        *shown["current_parameters"]["parameter"]
    }
    assert {"scheduled", "pinned", "deferred"} <= set(shown["current_schedule"]["status"])
    assert [name for name, table in shown.items() if "run_id" in table and not table["run_id"]] == []


def test_the_migrations_keep_every_row_of_every_table_and_view(tmp_path, database_url):
    config = restore(tmp_path, database_url)
    columns = columns_by_relation(database_url)
    del columns["pipeplan_version"]
    before = select_rows(database_url, columns)
    assert len(pipeplan.read_plan(config)) == len(before["current_plan"]) > 0
    for name, rows in select_rows(database_url, columns).items():
        assert rows == before[name], name


def test_the_views_and_each_runs_plan_and_records_read_as_they_did(tmp_path, database_url):
    config = restore(tmp_path, database_url)
    now = databases.shown_in_python(config, databases.readable_views(database_url))
    for name, table in shown_by_release(database_url).items():
        assert sorted_rows(now[name], table) == sorted_rows(table, table), name


def test_the_commands_that_read_work_on_it(tmp_path, database_url):
    config = restore(tmp_path, database_url)
    plan = pd.DataFrame(shown_by_release(database_url)["current_plan"]).dropna(subset="due_on")
    app = build_app()

    def output(*arguments):
        line = [*map(str, arguments), "--config", str(config.path)]
        result = CliRunner().invoke(app, line, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    listed = [set(line.split()) for line in output("plan", "--limit", 1000).splitlines()]
    for job in plan.itertuples():
        assert any({job.asset_id, job.action, job.due_on[:10]} <= line for line in listed), job
    for job in plan.drop_duplicates("policy").itertuples():
        assert job.due_on[:10] in output("explain", job.asset_id)
    output("report", "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    packed = re.search(r'data-rows="([^"]+)"', page)[1]
    cells = {cell for row in json.loads(gzip.decompress(base64.b64decode(packed))) for cell in row}
    assert {*plan["asset_id"], *plan["due_on"].str[:10]} <= cells
    status = json.loads(output("status", "--json", "--max-age-hours", 1e7))
    assert (status["published"]["run_id"], status["published"]["as_of"]) == (3, str(SECOND_NIGHT))


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def next_night(request, tmp_path_factory):
    """The restored database after one more run, with its plan from before that run."""
    folder = tmp_path_factory.mktemp("released")
    url = f"sqlite:///{folder / 'pipeplan.db'}"
    if request.param == "postgres":
        server, name = request.getfixturevalue("postgres_server"), f"test_{uuid.uuid4().hex}"
        server.psql(f"CREATE DATABASE {name};")
        url = server.get_uri(name).replace("postgresql://", "postgresql+psycopg://")
    config = restore(folder, url)
    plan = by_job(pipeplan.read_plan(config))
    summary = pipeplan.run(config, NEXT_NIGHT, direct=True)
    return SimpleNamespace(url=url, config=config, plan=plan, summary=summary)


def test_the_next_night_follows_on(next_night):
    config, before, summary = next_night.config, next_night.plan, next_night.summary
    assert (summary.run_id, summary.fits_failed) == (4, 0)
    assert set(pipeplan.read_view(config, "current_fits")["outcome"]) <= {"made", "reused"}
    assert set(pipeplan.read_view(config, "current_risk")["assessed_on"]) == {pd.Timestamp(NEXT_NIGHT)}
    assert len(pipeplan.read_view(config, "current_schedule")) > 0

    kept = ["policy", "first_planned_on", "anchored_on"]
    pd.testing.assert_frame_equal(by_job(pipeplan.read_plan(config))[kept], before[kept])
    pd.testing.assert_frame_equal(by_job(pipeplan.read_plan(config, run_id=3)), before)
    # The copy of the failure log is neither lost nor doubled.
    sources = pd.DataFrame(shown_by_release(next_night.url)["run_sources"]).set_index(["run_id", "source"])
    logged = sources.at[(3, "failures"), "rows_loaded"]
    assert len(select_rows(next_night.url, {"failures": ["asset_id"]})["failures"]) == logged


def test_the_next_night_gives_every_row_a_summary_that_says_now_once_it_is_due(next_night):
    plan = pipeplan.read_plan(next_night.config)
    assert plan["summary"].notna().all()
    assert plan["summary"].str.len().between(20, 120).all()
    is_due = plan["due_on"] <= pd.Timestamp(NEXT_NIGHT)
    assert 0 < is_due.sum() < len(plan)
    assert list(plan["summary"].str.match(r"[^:]+ now: ")) == list(is_due)
    assert list(plan["summary"].str.match(r"No [^:]+ planned: ")) == list(plan["due_on"].isna())


def test_the_next_night_gives_the_risks_by_cause_and_in_money(next_night):
    figures = ["expected_failures_12m", "expected_cost_12m"]
    risk = pipeplan.read_view(next_night.config, "current_risk").set_index("asset_id").sort_index()
    causes = pipeplan.read_view(next_night.config, "current_risk_by_cause")
    pd.testing.assert_frame_equal(causes.groupby("asset_id")[figures].sum(min_count=1), risk[figures])
    assert (risk["expected_cost_12m"] > 0).any()
    assert risk["high_90"].notna().equals(risk["expected_failures_12m"].notna())


def test_a_reader_keeps_the_views_and_gains_the_causes(tmp_path, postgres_server, postgres_url):
    config, role = restore(tmp_path, postgres_url), f'"Reader :{uuid.uuid4().hex}"'
    connect = f"\\connect {make_url(postgres_url).database}\n"
    postgres_server.psql(
        f"{connect}CREATE ROLE {role}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role};"
        "CREATE VIEW theirs AS SELECT * FROM current_risk;"
    )
    pipeplan.read_plan(config)
    with databases.connect(postgres_url) as connection:
        connection.exec_driver_sql(f"SET ROLE {role}")
        for view in ("current_plan", "deferred_work", "current_risk"):
            assert connection.exec_driver_sql(f"SELECT count(*) FROM {view}").scalar() > 0
        assert connection.exec_driver_sql("SELECT count(*) FROM current_risk_by_cause").scalar() == 0


# Unlike those above, the next two tests may have to allow for a model that a later release corrects.


def test_the_next_night_keeps_the_published_dates(next_night):
    before, after = next_night.plan["due_on"], by_job(pipeplan.read_plan(next_night.config))["due_on"]
    if next_night.summary.fits_made:
        # A refit by the first release itself moves two replacements that lie over 80 years ahead.
        before, after = (dates.clip(upper=pd.Timestamp("2100-01-01")) for dates in (before, after))
        # That release planned the traps from a lognormal life alone, where a Weibull fits nearly as well.
        traps = before.index.get_level_values("asset_id").str.startswith("trap")
        assert (after - before)[traps].between(pd.Timedelta(days=-120), pd.Timedelta(0)).all()
        before, after = before[~traps], after[~traps]
    pd.testing.assert_series_equal(after, before)


def test_the_next_night_gives_the_risks_that_the_release_would(next_night):
    """A published date stands anywhere in its window, so it takes the risks to show a fit that is misread."""
    then = pd.read_csv(databases.FOLDER / "dumps" / "next_night_risks.csv", index_col="asset_id")
    now = pipeplan.read_view(next_night.config, "current_risk").set_index("asset_id")
    for asset_id, (fit_id, expected) in then.iterrows():
        # A new fit has seen nine more days than the stored one.
        tolerance = 1e-6 if now.at[asset_id, "fit_id"] == fit_id else 0.05
        found = now.at[asset_id, "expected_failures_12m"]
        assert found == pytest.approx(expected, rel=tolerance, nan_ok=True), asset_id
