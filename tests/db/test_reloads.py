"""A source that is being reloaded is read whole, and one that has emptied is warned of."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pipeplan
from tests.support.databases import session
from tests.support.networks import Network, night
from tests.support.operators import Operator, count

COLUMNS = "(asset_id text, not_before date)"
FILL = "INSERT INTO {} (asset_id, not_before) VALUES ('A', '2040-01-01'), ('B', '2041-01-01')"
RELOADS = {
    "truncate": ["TRUNCATE {table}", FILL.format("{table}")],
    "drop": ["DROP TABLE {table}", f"CREATE TABLE {{table}} {COLUMNS}", FILL.format("{table}")],
    "swap": [
        FILL.format("spare"),
        "ALTER TABLE {table} RENAME TO old",
        "ALTER TABLE spare RENAME TO {table}",
    ],
}
PLACES = {
    "table": 'table = "stops"',
    "view": 'table = "stops_view"',
    "query": 'query = "SELECT * FROM stops WHERE asset_id IS NOT NULL"',
    # The server locks its table only when the function runs.
    "function": 'query = "SELECT * FROM read_stops()"',
}


def during_reload(url, statements, read):
    """Call `read` while another session is inside these statements, which it commits once `read` waits."""
    with ThreadPoolExecutor(1) as thread, session(url) as sql:
        sql("BEGIN", *statements)
        reading = thread.submit(read)
        while not reading.done() and not sql("SELECT 1 FROM pg_locks WHERE NOT granted"):
            time.sleep(0.02)
        sql("COMMIT")
        return reading.result()


def their_tables(url, place):
    with session(url) as sql:
        sql(f"CREATE TABLE stops {COLUMNS}", f"CREATE TABLE spare {COLUMNS}")
        sql("INSERT INTO stops VALUES ('A', '2030-01-01')")
        if place == "view":
            sql("CREATE VIEW stops_view AS SELECT * FROM stops")
        sql(
            f"CREATE FUNCTION read_stops() RETURNS TABLE {COLUMNS} STABLE LANGUAGE plpgsql "
            "AS 'BEGIN RETURN QUERY SELECT * FROM stops; END'"
        )
    return f"url = {json.dumps(url)}\n{PLACES[place]}"


@pytest.mark.parametrize(
    ("place", "reload"),
    [
        ("table", "truncate"),
        ("view", "truncate"),
        ("query", "truncate"),
        ("table", "drop"),
        ("query", "swap"),
    ],
)
def test_a_source_that_is_being_reloaded_is_read_when_it_is_whole(tmp_path, postgres_url, place, reload):
    operator = Operator(tmp_path, tables=[])
    operator.sources["holds"] = their_tables(postgres_url, place)
    statements = [statement.format(table="stops") for statement in RELOADS[reload]]
    assert len(during_reload(postgres_url, statements, operator.records).holds) == 2


@pytest.mark.parametrize("reload", ["truncate", pytest.param("drop", marks=pytest.mark.exhaustive)])
def test_our_own_input_table_is_too(tmp_path, postgres_url, reload):
    operator = Operator(tmp_path, postgres_url, tables=[])
    operator.ingest()
    statements = [statement.format(table="holds") for statement in RELOADS[reload]]
    assert count(during_reload(postgres_url, statements, operator.ingest), "holds") == (2, 0, 0)


@pytest.mark.parametrize("reload", RELOADS)
def test_a_table_that_cannot_be_locked_ahead_is_found_to_have_been_reloaded(tmp_path, postgres_url, reload):
    operator = Operator(tmp_path, tables=[])
    operator.sources["holds"] = their_tables(postgres_url, "function")
    statements = [statement.format(table="stops") for statement in RELOADS[reload]]
    with pytest.raises(pipeplan.PipeplanError, match="stops was being reloaded") as caught:
        during_reload(postgres_url, statements, operator.records)
    from pipeplan.db.errors import is_transient

    assert is_transient(caught.value)


def test_a_reader_who_is_granted_only_a_view_or_some_columns_can_still_read(tmp_path, postgres_url):
    operator, reader = Operator(tmp_path, tables=[]), f"reader_{tmp_path.parent.name[-8:]}".replace("-", "_")
    their_tables(postgres_url, "view")
    with session(postgres_url) as sql:
        sql(f"CREATE ROLE {reader} LOGIN", f"GRANT SELECT ON stops_view TO {reader}")
        sql(f"GRANT SELECT (asset_id, not_before) ON stops TO {reader}")
    url = json.dumps(postgres_url.replace("//postgres", f"//{reader}"))
    for place in ('table = "stops_view"', 'query = "SELECT asset_id, not_before FROM stops"'):
        operator.sources["holds"] = f"url = {url}\n{place}"
        statements = [statement.format(table="stops") for statement in RELOADS["truncate"]]
        assert len(during_reload(postgres_url, statements, operator.records).holds) == 2


def test_holds_that_all_vanish_are_a_warning(tmp_path):
    network = Network(tmp_path, mains=0, valves=2)
    network.add("holds", asset_id=["V000", "V001"], not_before="2040-01-01")
    network.run()
    network.tables["holds"] = network.tables["holds"].head(0)
    warnings = pipeplan.run(network.config, night(1), direct=True).warnings
    assert any(warning.startswith("holds has no usable rows, where it had 2") for warning in warnings)


@pytest.mark.parametrize("source", ["holds", "pins", "findings"])
@pytest.mark.parametrize(
    ("had", "has", "warns"), [(1, 0, True), (40, 15, True), (40, 25, False), (9, 1, False), (0, 0, False)]
)
def test_which_losses_are_wholesale(source, had, has, warns):
    from pipeplan.nightly.guards import vanished_row_warnings

    now, before = ({source: {"rows_loaded": rows}} for rows in (has, had))
    assert len(list(vanished_row_warnings(now, before))) == warns
