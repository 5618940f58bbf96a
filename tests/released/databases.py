"""Restore the databases that the first release wrote, and read them through SQL and the Python interface."""

import json
import lzma
import shutil
import sqlite3
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

from sqlalchemy import NullPool, create_engine, inspect, make_url

import pipeplan

FOLDER = Path(__file__).parent
# Run 1 published on the first night. On the second, run 2 failed and run 3 published.
FIRST_NIGHT, SECOND_NIGHT = date(2024, 3, 1), date(2024, 3, 3)
# A week on, every group is planned again, so every stored fit is either read or made anew.
NEXT_NIGHT = date(2024, 3, 10)
PUBLISHED_RUNS = (1, 3)
INPUT_TABLES = ("assets", "failures", "maintenance", "weather", "flows", "readings", "holds", "pins")


def copy_operator(folder, url):
    """Copy the simulated operator's files into the folder, and return its config for this database."""
    shutil.copytree(FOLDER / "operator", folder, dirs_exist_ok=True)
    path = folder / "pipeplan.toml"
    path.write_text(f"database = {json.dumps(url)}\n{path.read_text()}")
    return pipeplan.load_config(path)


def frozen_file(url, suffix):
    return FOLDER / "dumps" / f"{make_url(url).get_backend_name()}.{suffix}.xz"


def restore(folder, url):
    """Fill an empty database from its dump, without any of today's code, and return the operator's config."""
    dump = lzma.decompress(frozen_file(url, "sql").read_bytes()).decode()
    if url.startswith("sqlite"):
        # SQLite 3.40 dumped one number a digit short, as its own parser read that back as the stored value.
        dump = dump.replace(",72.2928856182074,", ",72.29288561820741,")
        with closing(sqlite3.connect(make_url(url).database)) as database:
            database.executescript(dump)
    else:
        with connect(url) as connection:
            connection.connection.driver_connection.execute(dump)
    return copy_operator(folder, url)


@contextmanager
def connect(url):
    with create_engine(url, poolclass=NullPool).begin() as connection:
        yield connection


def columns_by_relation(url):
    """Return the column names of every table and view."""
    with connect(url) as connection:
        schema = inspect(connection)
        names = sorted([*schema.get_table_names(), *schema.get_view_names()])
        return {name: [column["name"] for column in schema.get_columns(name)] for name in names}


def select_rows(url, columns):
    """Return these columns of these tables and views, with the rows in a fixed order."""
    with connect(url) as connection:
        quote = connection.dialect.identifier_preparer.quote
        queries = {name: f"SELECT {', '.join(map(quote, columns[name]))} FROM {name}" for name in columns}
        return {
            name: sorted(map(tuple, connection.exec_driver_sql(query)), key=repr)
            for name, query in queries.items()
        }


def readable_views(url):
    """Return the names that `read_view` takes."""
    with connect(url) as connection:
        return [*sorted(inspect(connection).get_view_names()), "runs", "run_sources", "rejected_rows"]


def shown_in_python(config, views):
    """Return every view, and each published run's plan and records, as JSON columns by name."""
    frames = {name: pipeplan.read_view(config, name) for name in views}
    for run_id in PUBLISHED_RUNS:
        frames[f"plan of run {run_id}"] = pipeplan.read_plan(config, run_id=run_id)
        for asset_class in sorted(set(frames["current_risk"]["asset_class"])):
            records = pipeplan.records_of_run(config, run_id, asset_class)
            frames |= {
                f"{asset_class} {name} of run {run_id}": getattr(records, name) for name in INPUT_TABLES
            }
    return {name: _json_columns(frame) for name, frame in frames.items()}


def _json_columns(frame):
    table = json.loads(frame.to_json(orient="split", index=False, date_format="iso", double_precision=15))
    return {name: [row[place] for row in table["data"]] for place, name in enumerate(table["columns"])}
