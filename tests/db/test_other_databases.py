"""Sources on a real MariaDB, and the SQL that would be sent to SQL Server and Oracle."""

import json

import pytest
from sqlalchemy import literal_column, select, table
from sqlalchemy.dialects import mssql, oracle

import pipeplan
from pipeplan.db.errors import is_transient
from tests.support.databases import session
from tests.support.operators import Operator

BREAKS = "CREATE TABLE breaks (asset_id text, failed_on date, took time, is_real bit(1))"
ROWS = (
    "INSERT INTO breaks VALUES "
    "('A', '2010-02-03', '02:30:00', 1), ('B', '2012-07-01', '26:15:00', 1), ('A', '2013-01-01', NULL, 0)"
)


def failures(tmp_path, url, keys):
    operator = Operator(tmp_path, tables=[])
    operator.sources["failures"] = f"url = {json.dumps(url)}\n{keys}"
    return operator.records().failures


@pytest.fixture
def sql(mariadb_url):
    with session(mariadb_url) as sql:
        sql(BREAKS, ROWS)
        yield sql


def test_a_query_runs_once_even_if_its_rows_are_needed_twice(tmp_path, mariadb_url, sql, monkeypatch):
    # The first chunk's date could be read either way, so the reader looks through all of them.
    monkeypatch.setattr("pipeplan.db.sources._CELLS_A_CHUNK", 2)
    query = (
        "SELECT asset_id, DATE_FORMAT(failed_on + INTERVAL 20 * (is_real = 0) DAY, '%d/%m/%Y') AS failed_on"
    )
    sql("SET GLOBAL userstat = 1", "FLUSH TABLE_STATISTICS")
    found = failures(tmp_path, mariadb_url, f'query = "{query} FROM breaks;"')
    assert sorted(found["failed_on"].astype(str)) == ["2010-02-03", "2012-07-01", "2013-01-21"]
    assert sql("SELECT rows_read FROM information_schema.table_statistics WHERE table_name = 'breaks'") == [
        (3,)
    ]


@pytest.mark.parametrize("keys", ["keep.is_real = [1]", "keep.is_real = [true]", "drop.is_real = [0]"])
def test_a_bit_meets_its_filter(tmp_path, mariadb_url, sql, keys):
    assert len(failures(tmp_path, mariadb_url, f'table = "breaks"\n{keys}')) == 2


@pytest.mark.parametrize("units", ["", "units.repair_hours = 'min'"])
def test_a_time_is_a_duration_in_hours(tmp_path, mariadb_url, sql, units):
    found = failures(tmp_path, mariadb_url, f'table = "breaks"\ncolumns.repair_hours = "took"\n{units}')
    assert sorted(found["repair_hours"].dropna()) == pytest.approx([2.5, 26.25])


def test_the_servers_own_lock_wait_timeout_is_worth_a_retry(tmp_path, mariadb_url, sql):
    sql("LOCK TABLES breaks WRITE")
    url = f"{mariadb_url}&init_command=SET+lock_wait_timeout%3D0"
    with pytest.raises(pipeplan.PipeplanError, match="Lock wait timeout") as caught:
        failures(tmp_path, url, 'table = "breaks"')
    assert is_transient(caught.value)


@pytest.mark.parametrize("query", ["DROP TABLE breaks", "DELETE FROM breaks RETURNING *", "SELEC 1"])
def test_a_query_that_is_wrong_or_would_write_is_refused(tmp_path, mariadb_url, sql, query):
    with pytest.raises(pipeplan.PipeplanError, match="Cannot read") as caught:
        failures(tmp_path, mariadb_url, f'query = "{query}"')
    assert not is_transient(caught.value)
    assert sql("SELECT count(*) FROM breaks") == [(3,)]


def test_a_tables_name_may_hold_any_sign(tmp_path, mariadb_url, sql):
    sql("RENAME TABLE breaks TO `100% ``order```")
    assert len(failures(tmp_path, mariadb_url, 'table = "100% `order`"')) == 3


@pytest.mark.parametrize("dialect", [mssql.pyodbc, mssql.pymssql, oracle.oracledb, oracle.cx_oracle])
@pytest.mark.parametrize("name", ["breaks", "dbo.Breaks", "GIS.WORK ORDERS", "order", "gis.dbo.a]b"])
def test_a_table_is_selected_as_sqlalchemy_would_and_a_query_is_not_wrapped(dialect, name):
    from pipeplan.config.sources import Source
    from pipeplan.db.sources import source_statement

    dialect, (schema, _, own) = dialect.dialect(), name.rpartition(".")
    expected = (
        select(literal_column("*")).select_from(table(own, schema=schema or None)).compile(dialect=dialect)
    )
    if name.count(".") < 2 or dialect.name == "mssql":  # only SQL Server has names of three parts
        assert source_statement(dialect, Source(url="x", table=name)).split() == str(expected).split()
    # SQL Server refuses WITH and ORDER BY in a subquery, and Oracle a closing semicolon.
    query = "WITH b AS (SELECT * FROM breaks) SELECT * FROM b ORDER BY 1"
    assert source_statement(dialect, Source(url="x", query=f"{query};")).strip() == query


def test_sql_server_and_oracle_are_given_the_limits_in_their_own_units():
    from pipeplan.config.operations import TimeLimitsConfig
    from pipeplan.db.sessions import driver_attributes, session_statements

    limits = TimeLimitsConfig(lock_seconds=2.5, statement_seconds=90)
    given = [
        (session_statements(module.dialect(), limits, True), driver_attributes(module.dialect(), limits))
        for module in (mssql.pyodbc, oracle.oracledb)
    ]
    assert given == [(["SET LOCK_TIMEOUT 2500"], {"timeout": 90}), ([], {"call_timeout": 90_000})]
