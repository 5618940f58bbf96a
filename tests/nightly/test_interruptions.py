"""Real run processes, killed or cut off from their database, while a reader watches the plan."""

import json
import threading
from contextlib import contextmanager

import pandas as pd
import pytest
from sqlalchemy import Engine, event, inspect, text

from pipeplan.db.connection import open_database
from pipeplan.db.errors import DatabaseError
from pipeplan.db.lock import RunInProgressError
from pipeplan.nightly.health import check_health
from tests.support.databases import postgres_when_exhaustive
from tests.support.networks import CREWS, Network, night
from tests.support.paused_runs import paused_run
from tests.support.postgres_server import PostgresServer

POINTS = 20
QUICK_POINTS = (5, 19)
WHOLE_PLAN = "SELECT run_id, asset_id, due_on FROM current_plan ORDER BY asset_id, action"
# A run writes these before it publishes: its own row, and a cache of its sources.
UNPUBLISHED = {"runs", "input_snapshots", "input_memos"}
WHOLE_PRODUCT = """
[classes.line.policies.corrosion]
growth_mm_per_year = 0.2
[[duties]]
name = "survey"
classes = ["main"]
times_per_year = 1
[findings]
within_days = { 1 = 0, 2 = 90 }
[sources.assets.place]
geometry = "WKT"
crs = "EPSG:32617"
[sources.failures.place]
x = "E"
y = "N"
crs = "EPSG:32617"
"""
# Each holds rows in the whole product's network, and changes in its second night.
LATER_TABLES = (
    "job_rows schedule_rows compliance_rows compliance_year_rows defect_rows asset_shape_rows "
    "failure_place_rows findings features"
)
VIEWS = (
    "current_plan current_jobs current_compliance compliance_history current_defects current_shapes "
    "current_failure_places current_risk"
)


def before_second_night(folder, url, receiver=None):
    """Build a network with a published plan, and new records that move each valve's date and end a main's.

    With a receiver of alerts, it also has crews, a duty, findings, shapes and an inspected line.
    """
    network = Network(folder, url, mains=30, valves=20, top=f'schema = "{folder.name}"')
    network.tables["assets"]["material"] = "iron"
    log = network.tables["failures"]
    log["cause"] = (log.index % 2).map({0: "rust", 1: "digger"})
    if receiver:
        add_whole_product(network, receiver)
    network.run()
    if receiver:
        assert receiver.take()[-1]["title"].endswith("1 finding due at once, 1 defect due at once")
        network.add("findings", asset_id="M004", found_on=str(night(0)), grade=1)
        add_defect(network, 30)
    valves = [f"V{number:03}" for number in range(20)]
    network.add("maintenance", asset_id=valves, done_on=str(night(0)), action="replacement")
    network.add("failures", asset_id="M000", failed_on=str(night(0)))
    network.remove(["M001"])
    return network


def add_whole_product(network, receiver):
    network.sections = WHOLE_PRODUCT + CREWS + receiver.section()
    network.edit("M002", asset_class="line", diameter_mm=600, smys_mpa=450, maop_mpa=8)
    assets, log = network.tables["assets"], network.tables["failures"]
    north = pd.Series(4_800_000 + 100 * assets.index, assets["asset_id"])
    assets["WKT"] = [f"LINESTRING (500000 {each}, 500500 {each})" for each in north]
    log["E"], log["N"] = 500_100, log["asset_id"].map(north)
    network.add("maintenance", asset_id=["M000", "M001"], done_on="2023-06-01", action="survey")
    network.add("findings", asset_id="M003", found_on="2024-02-28", grade=[1, 2])
    network.add(
        "features",
        asset_id="M002",
        inspected_on="2024-01-01",
        kind="weld",
        distance_m=[0, 12, 25, 36],
        wall_mm=10,
    )
    add_defect(network, 5)


def add_defect(network, distance_m):
    sizes = {"depth_pct": 85, "length_mm": 20, "clock": 6, "distance_m": distance_m}
    network.add("features", asset_id="M002", inspected_on="2024-01-01", kind="metal_loss", **sizes)


def rehearse(folder, url, receiver=None):
    """Return an undisturbed network, and 20 places to stop its night: the last ten inside its final write."""
    network, statements = before_second_night(folder / "rehearsal", url, receiver), []
    listeners = {
        "before_cursor_execute": lambda *call: statements.append(call[2]),
        "commit": lambda _: statements.append("COMMIT"),
    }
    for name, listener in listeners.items():
        event.listen(Engine, name, listener)
    try:
        network.run(1)
    finally:
        for name, listener in listeners.items():
            event.remove(Engine, name, listener)
    writing = max(
        n for n, statement in enumerate(statements) if statement.startswith("UPDATE runs SET status")
    )
    commit = statements.index("COMMIT", writing)
    assert all(statement.startswith(("BEGIN", "SELECT")) for statement in statements[commit + 1 :])
    points = [writing * n // 10 for n in range(10)] + [
        writing + (commit - writing) * n // 10 for n in range(1, 11)
    ]
    assert len(set(points)) == POINTS
    return network, points


@contextmanager
def watched(network):
    """Check that every plan which a reader sees meanwhile is the one before or the one after."""
    config = network.config
    seen, stop = [network.sql(WHOLE_PLAN)], threading.Event()

    def poll():
        try:
            with open_database(config, create=False) as database:
                while not stop.wait(0.05):
                    with database.connect() as connection:
                        seen.append(connection.execute(text(WHOLE_PLAN)).all())
        except Exception as error:
            seen.append(error)

    reader = threading.Thread(target=poll)
    reader.start()
    try:
        yield
    finally:
        stop.set()
        reader.join()
    whole = [seen[0], network.sql(WHOLE_PLAN)]
    assert len(seen) > 2 and whole[0] != whole[1] and all(whole)
    assert [plan for plan in seen if plan not in whole] == []


def everything_published(network):
    tables = set(network.read(lambda connection: inspect(connection).get_table_names())) - UNPUBLISHED
    return {table: sorted(network.sql(f"SELECT * FROM {table}"), key=str) for table in tables}


def assert_same_dates(network, undisturbed):
    columns = ["due_on", "reason", "fit_id"]
    pd.testing.assert_frame_equal(network.plan()[columns], undisturbed.plan()[columns])


def assert_same_views(network, undisturbed):
    def rows(each, name):
        view = each.view(name)
        return sorted(view.drop(columns=view.filter(like="run_id").columns).to_csv(index=False).splitlines())

    for name in VIEWS.split():
        assert rows(network, name) == rows(undisturbed, name), name


def urgent_work_told(network):
    (told,) = json.loads((network.folder / ".pipeplan-alerts.json").read_text())["receivers"].values()
    return told["urgent"]


@pytest.mark.parametrize(
    "numbers", [QUICK_POINTS, pytest.param(range(POINTS), marks=pytest.mark.exhaustive)], ids=["few", "all"]
)
@postgres_when_exhaustive
def test_a_killed_run_leaves_the_plan_whole_and_the_next_succeeds(tmp_path, database_url, numbers, receiver):
    # Each trial has a file or a schema to itself.
    url = None if database_url.startswith("sqlite") else database_url
    receiver = receiver if len(numbers) == POINTS else None
    undisturbed, points = rehearse(tmp_path, url, receiver)
    for number in numbers:
        network = before_second_night(tmp_path / f"kill{number}", url, receiver)
        published = everything_published(network)
        with watched(network):
            with paused_run(network.write(), night(1), points[number]):
                has_begun = network.sql("SELECT run_id FROM runs WHERE status = 'running'") == [(2,)]
                assert has_begun or number < 3
                if has_begun:
                    assert check_health(network.config, 26).problems == ()
                    with pytest.raises(RunInProgressError, match="already in progress"):
                        network.run(1)
            assert everything_published(network) == published
            assert bool(check_health(network.config, 26).problems) == has_begun
            network.run(1)
        assert_same_dates(network, undisturbed)
        statuses = [status for (status,) in network.sql("SELECT status FROM runs ORDER BY run_id")]
        assert statuses == ["succeeded", *["failed"] * has_begun, "succeeded"]
        if receiver:
            now = everything_published(network)
            assert [
                name for name in LATER_TABLES.split() if not published[name] or published[name] == now[name]
            ] == []
            assert_same_views(network, undisturbed)
            news = "1 finding due at once, 1 defect due at once"
            assert receiver.subjects() == [*["run 2 failed", "recovered"] * has_begun, news]
            assert urgent_work_told(network) == urgent_work_told(undisturbed)


@pytest.fixture(scope="module")
def own_server():
    with PostgresServer() as server:
        yield server


@pytest.mark.parametrize("number", [15, pytest.param(5, marks=pytest.mark.exhaustive)])
def test_a_run_whose_postgresql_stops_leaves_the_plan_whole(tmp_path, own_server, number):
    own_server.psql(f"CREATE DATABASE stopped{number};")
    url = own_server.get_uri(f"stopped{number}")
    undisturbed, points = rehearse(tmp_path, url)
    network = before_second_night(tmp_path / "lost", url)
    network.sections = "[guards]\nconnection_retries = 0\n"
    published = everything_published(network)
    with paused_run(network.write(), night(1), points[number]) as resume:
        own_server.stop()
        said = resume()
    with pytest.raises(DatabaseError):
        network.plan()
    own_server.start()
    assert "Error: Cannot " in said
    assert everything_published(network) == published
    assert "Run 2 never finished" in network.run(1).warnings[0]
    assert_same_dates(network, undisturbed)


@pytest.mark.exhaustive
@pytest.mark.parametrize("overtaken", [False, True])
def test_a_run_outlasts_a_restart_of_postgresql_unless_another_took_over(tmp_path, own_server, overtaken):
    own_server.psql(f"CREATE DATABASE restarted{overtaken:d};")
    url = own_server.get_uri(f"restarted{overtaken:d}")
    undisturbed, points = rehearse(tmp_path, url)
    network = before_second_night(tmp_path / "restart", url)
    with paused_run(network.write(), night(1), points[15]) as resume:
        own_server.stop()
        own_server.start()
        if overtaken:
            network.run(1)
        output = resume()
    assert "trying again" in output
    assert ("another took over" if overtaken else "Run 2 published") in output
    assert network.sql("SELECT DISTINCT run_id FROM current_plan") == [(3 if overtaken else 2,)]
    assert_same_dates(network, undisturbed)
