"""The least that a first night must do: read the inputs with Arrow, and insert its plan and risk rows."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pyarrow.csv

_SLICE_ROWS = 100_000


def floor_seconds(folder: Path) -> float:
    """Copy the rows that a run has published there into bare SQLite tables. Fetching them is not timed."""
    started = time.perf_counter()
    for file in folder.glob("*.csv"):
        pyarrow.csv.read_csv(file)
    seconds = time.perf_counter() - started
    with (
        closing(sqlite3.connect(folder / "pipeplan.db")) as published,
        closing(sqlite3.connect(folder / "floor.db")) as bare,
    ):
        for view in ("current_plan", "current_risk"):
            cursor = published.execute(f"SELECT * FROM {view}")
            names = [column[0] for column in cursor.description]
            bare.execute(f"CREATE TABLE {view} ({', '.join(names)})")
            while rows := cursor.fetchmany(_SLICE_ROWS):
                started = time.perf_counter()
                bare.executemany(f"INSERT INTO {view} VALUES ({', '.join('?' * len(names))})", rows)
                seconds += time.perf_counter() - started
        started = time.perf_counter()
        bare.commit()
        seconds += time.perf_counter() - started
    (folder / "floor.db").unlink()
    return seconds
