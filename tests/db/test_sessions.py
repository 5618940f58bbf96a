"""Every wait for a database has a limit, and a server's own settings do not break a run."""

import json
import os
import signal
import socket
import time

import pytest

import pipeplan
from pipeplan.config import Config
from pipeplan.db.connection import open_database
from pipeplan.db.errors import is_transient
from pipeplan.db.lock import is_locked, run_lock
from tests.support.databases import session
from tests.support.networks import Network
from tests.support.operators import Operator

HOLDS = "SELECT 'A' AS asset_id, '2040-01-01' AS not_before"
ENDLESS = {
    "sqlite": f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) {HOLDS} FROM n WHERE i < 0",
    "postgres": f"{HOLDS} FROM pg_sleep(600)",
    "mariadb": f"{HOLDS} FROM seq_1_to_1000000000000 WHERE seq % 2 = 3",
}
LOCKS = {
    "sqlite": ["BEGIN EXCLUSIVE"],
    "postgres": ["BEGIN", "LOCK stops"],
    "mariadb": ["LOCK TABLES stops WRITE"],
}


@pytest.fixture(params=list(LOCKS))
def server(request, tmp_path):
    kind = request.param
    url = f"sqlite:///{tmp_path}/theirs.db" if kind == "sqlite" else request.getfixturevalue(f"{kind}_url")
    with session(url) as sql:
        sql(f"CREATE TABLE stops AS {HOLDS}")
    return kind, url


def refusal(tmp_path, url, place, limit):
    operator = Operator(tmp_path, tables=[])
    operator.top += f"\ntime_limits.{limit}"
    operator.sources["holds"] = f"url = {json.dumps(url)}\n{place}"
    with pytest.raises(pipeplan.PipeplanError, match="Cannot read") as caught:
        operator.records()
    return caught.value


def set_default(url, *settings):
    with session(url) as sql:
        [(name,)] = sql("SELECT current_database()")
        sql(*(f"ALTER DATABASE {name} SET {setting}" for setting in settings))


def test_a_locked_source_is_given_up_and_is_worth_a_retry(tmp_path, server):
    kind, url = server
    with session(url) as sql:
        sql(*LOCKS[kind])
        error = refusal(tmp_path, url, 'table = "stops"', "lock_seconds = 0.1")
    assert "sources.holds" in str(error) and "time_limits.lock_seconds" in str(error)
    assert is_transient(error)


def test_an_endless_query_is_broken_off_and_is_not_retried(tmp_path, server):
    kind, url = server
    error = refusal(tmp_path, url, f"query = {json.dumps(ENDLESS[kind])}", "statement_seconds = 0.2")
    assert "time_limits.statement_seconds" in str(error)
    assert not is_transient(error)


@pytest.mark.parametrize("driver", ["postgresql", "mysql+pymysql"])
def test_a_server_that_never_answers_is_given_up(tmp_path, driver):
    pytest.importorskip("pymysql")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"{driver}://reader:opensesame@127.0.0.1:{silent.getsockname()[1]}/gis"
        error = refusal(tmp_path, url, 'table = "stops"', "connect_seconds = 0.2")
    assert "time_limits.connect_seconds" in str(error) and "opensesame" not in str(error)
    assert is_transient(error)


@pytest.mark.exhaustive
def test_a_server_that_freezes_in_a_query_is_given_up(postgres_url, monkeypatch):
    from pipeplan.config.sources import Source
    from pipeplan.db.sources import open_source

    monkeypatch.setattr("pipeplan.db.sessions.ANSWER_SECONDS", 0)
    config = Config.model_validate({"time_limits": {"statement_seconds": 2}})
    with (
        pytest.raises(pipeplan.PipeplanError, match=r"no answer within time_limits\.statement_seconds"),
        open_source(config, "holds", Source(url=postgres_url, query=HOLDS)) as relation,
    ):
        backend = relation.connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        os.kill(backend, signal.SIGSTOP)
        try:
            list(relation.chunks())
        finally:
            os.kill(backend, signal.SIGCONT)


@pytest.mark.exhaustive
def test_a_lock_on_our_own_tables_ends_the_run_with_a_row_in_runs(tmp_path, postgres_url):
    network = Network(tmp_path, postgres_url, mains=0, valves=1, top="guards.connection_retries = 0")
    network.run()
    network.top += "\ntime_limits.lock_seconds = 0.1"
    network.edit("V000", coating="tar")  # the new column's own, shorter limit must not undo ours
    with session(postgres_url) as sql, pytest.raises(pipeplan.PipeplanError, match="lock_seconds"):
        sql("BEGIN", "LOCK rejected_rows IN SHARE MODE")
        network.run(1)
    [(status, error)] = network.sql("SELECT status, error FROM runs WHERE run_id = 2")
    assert status == "failed" and "lock_seconds" in error


def test_a_lower_limit_of_the_servers_own_stays(postgres_url):
    set_default(postgres_url, "statement_timeout = '5min'", "lock_timeout = '1h'")
    with open_database(Config(database=postgres_url)) as database, database.connect() as connection:
        limits = [
            connection.exec_driver_sql(f"SHOW {name}_timeout").scalar() for name in ("statement", "lock")
        ]
    assert limits == ["5min", "1min"]


def test_idle_timeouts_drop_neither_the_lock_nor_a_transaction(postgres_url):
    config = Config(database=postgres_url)
    with open_database(config):
        pass
    with session(postgres_url) as sql:
        names = sql("SELECT name FROM pg_settings WHERE name ~ '^(idle_.*session|transaction)_timeout$'")
    assert len(names) >= 2  # PostgreSQL 17 added the third
    set_default(postgres_url, *(f"{name} = 700" for (name,) in names))
    with open_database(config) as database, run_lock(database), database.transaction() as connection:
        connection.exec_driver_sql("SELECT 1")
        time.sleep(1)
        assert is_locked(database)
        assert connection.exec_driver_sql("SELECT 1").scalar() == 1


@pytest.mark.parametrize(
    ("dates", "intervals"),
    [("German", "iso_8601"), pytest.param("'SQL, DMY'", "sql_standard", marks=pytest.mark.exhaustive)],
)
def test_dates_and_intervals_are_read_under_any_style(tmp_path, postgres_url, dates, intervals):
    set_default(postgres_url, f"DateStyle = {dates}", f"IntervalStyle = {intervals}")
    query = (
        "SELECT 'A' AS asset_id, '03/02/2010 12:00+00'::timestamptz AS failed_on, "
        "interval '1 day 2:30' AS repair_hours"
    )
    operator = Operator(tmp_path, postgres_url, tables=[])
    operator.sources["failures"] = f"url = {json.dumps(postgres_url)}\nquery = {json.dumps(query)}"
    [failure] = operator.load(operator.ingest(mirror=True)).failures.itertuples()
    assert (str(failure.failed_on.date()), failure.repair_hours) == ("2010-02-03", 26.5)
