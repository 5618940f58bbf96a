"""The plain input tables stay a copy of what was loaded."""

import pytest

from pipeplan.db.connection import open_database
from pipeplan.db.snapshots import prune_snapshots
from pipeplan.errors import PipeplanError
from tests.support.operators import TABLES, Operator, assert_same_records, count

COSTS = "SELECT failure_id, cost FROM failures ORDER BY 1"


@pytest.fixture
def operator(tmp_path, database_url):
    operator = Operator(tmp_path, database_url, ["failures", "flows"])
    operator.ingest(mirror=True)
    return operator


def test_only_differences_are_written(operator):
    place = "CAST(xmin AS TEXT)" if operator.url.startswith("postgres") else "rowid"
    untouched = f"SELECT {place} FROM failures WHERE failure_id = '3'"
    before = operator.sql(untouched)
    operator.ingest(mirror=True)
    for table in operator.sources:
        assert operator.sql(f"SELECT count(*) FROM {table}") == [(TABLES[table].count("\n") - 1,)]
    operator.write(
        "failures", TABLES["failures"].replace("900", "950").replace("B,2012-07-01,2,prevented,\n", "")
    )
    operator.ingest(mirror=True)
    assert operator.sql(COSTS) == [("1", 950), ("3", 1500.25)]
    assert operator.sql(untouched) == before


def test_failures_that_differ_only_in_their_time_are_each_copied(operator):
    for hours in ([8], [8, 9, 10], [9, 10]):
        rows = "".join(f"A,2020-01-13 {hour}:00\n" for hour in hours)
        operator.write("failures", f"asset_id,failed_on\n{rows}")
        operator.ingest(mirror=True)
        assert operator.sql("SELECT count(*), count(DISTINCT mirror_key) FROM failures") == [
            (len(hours),) * 2
        ]


def test_attributes_are_copied_even_when_they_change_type(operator):
    query = "SELECT material, diameter_mm FROM assets WHERE asset_id = '007'"
    assert operator.sql(query) == [("Cast iron", 150)]
    operator.write(
        "assets", TABLES["assets"].replace(",150\n", ",six inch\n").replace(",200\n", ",eight inch\n")
    )
    operator.ingest(mirror=True)
    assert operator.sql(query) == [("Cast iron", "six inch")]


def test_the_copy_catches_up_after_unpublished_runs_and_pruning(operator):
    operator.add("failures", "B,2020-01-01,4,,40")
    stopped = operator.ingest()
    operator.add("failures", "B,2021-01-01,5,,50")
    with open_database(operator.config) as database, database.transaction() as connection:
        prune_snapshots(connection, [])
    with pytest.raises(PipeplanError, match="pruned"):
        operator.load(stopped)
    assert len(operator.sql(COSTS)) == 3
    ingested = operator.ingest(mirror=True)
    assert operator.sql(COSTS)[3:] == [("4", 40), ("5", 50)]
    assert_same_records(operator.load(ingested), operator.records())


def test_rows_deleted_from_the_copy_come_back(operator):
    before = operator.sql(COSTS)
    operator.sql("DELETE FROM failures WHERE failure_id = '2'")
    operator.ingest(mirror=True)
    assert operator.sql(COSTS) == before


def test_the_operators_own_rows_outlive_any_source(operator):
    operator.sql("INSERT INTO failures (asset_id, failed_on, failure_id) VALUES ('A', '2010-02-03', 'own')")
    operator.write("failures", "asset_id,failed_on,failure_id\nB,2020-01-01,9\n")
    ingested = operator.ingest(mirror=True)
    assert "did not come from sources.failures" in ingested.warnings[-1]
    assert operator.sql(COSTS) == [("9", None), ("own", None)]
    del operator.sources["failures"]
    assert count(operator.ingest(mirror=True), "failures") == (1, 0, 0)
    assert operator.sql(COSTS) == [("own", None)]


def test_a_table_that_is_not_copied_loses_its_copy_and_is_still_planned_from(operator):
    operator.top = 'not_copied = ["flows"]'
    assert len(operator.load(operator.ingest(mirror=True)).flows) == TABLES["flows"].count("\n") - 1
    assert operator.sql("SELECT count(*) FROM flows") == [(0,)]
    assert len(operator.sql(COSTS)) == 3
