"""A database as the first release left it must open, with everything in it, in every later one."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
from alembic import command
from alembic.config import Config as AlembicConfig
from sqlalchemy import MetaData, insert, select

from pipeplan.db import upgrade
from pipeplan.db.connection import make_engine
from pipeplan.nightly.history import records_of_run
from tests.support.first_version import FOLDER, second_night, shown, tiny_network


def restore(folder, url):
    """The dump is SQLite's. On PostgreSQL, the first revision makes the tables and the dump fills them."""
    with closing(sqlite3.connect(folder / "pipeplan.db")) as database:
        database.executescript((FOLDER / "database.sql").read_text())
    if url.startswith("sqlite"):
        return
    engines = make_engine("sqlite:///pipeplan.db", folder), make_engine(url, folder)
    with engines[0].connect() as source, engines[1].begin() as target:
        alembic = AlembicConfig(attributes={"connection": target})
        alembic.set_main_option("script_location", str(Path(upgrade.__file__).with_name("migrations")))
        command.upgrade(alembic, upgrade.REVISIONS[0])
        tables = MetaData()
        tables.reflect(target)
        for table in tables.tables.values():
            if table.name != upgrade.VERSION_TABLE and (
                rows := source.execute(select(table)).mappings().all()
            ):
                target.execute(insert(table), list(map(dict, rows)))
    for engine in engines:
        engine.dispose()


def test_everything_is_found_and_the_next_night_follows_on(tmp_path, database_url):
    restore(tmp_path, database_url)
    network = tiny_network(tmp_path, database_url)
    logged = len(network.tables["failures"])
    second_night(network)
    config = network.config

    for then in map(json.loads, (FOLDER / "views.jsonl").read_text().splitlines()):
        now = shown(network, then["view"])
        places = [now["columns"].index(column) for column in then["columns"]]
        rows = [[row[place] for place in places] for row in now["data"]]
        assert sorted(rows, key=str) == sorted(then["data"], key=str), then["view"]
    assert len(records_of_run(config, 1, "valve").failures) == logged
    assert network.sql("SELECT count(*) FROM failures") == [(logged,)]

    before = network.plan()
    assert len(before) == 4 and network.run(2).run_id == 3
    kept = ["first_planned_on", "anchored_on"]
    pd.testing.assert_frame_equal(network.plan()[kept], before[kept])
    pd.testing.assert_frame_equal(network.plan(2), before)
