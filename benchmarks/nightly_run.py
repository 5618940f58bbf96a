"""A million assets: the first night beside its floor and on PostgreSQL, the next two nights, and queries."""

import json
import sqlite3
import statistics
import sys
import tempfile
import time
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import Any

from benchmarks.large_network import AS_OF, add_failures, write_network
from benchmarks.measured_run import measured_run
from benchmarks.nightly_floor import floor_seconds
from tests.support.postgres_server import PostgresServer

_SOON = f"BETWEEN '{AS_OF}' AND '{AS_OF + timedelta(days=30)}'"
_OF_BASE = "SELECT * FROM current_plan WHERE base = 'base {number}'"
_QUERIES = {
    "one_asset": "SELECT * FROM current_plan WHERE asset_id = 'A{number}999'",
    "one_base_due": f"{_OF_BASE} AND due_on {_SOON}",
    "one_base_scheduled": f"{_OF_BASE} AND scheduled_on {_SOON}",
}


def measure(assets: int = 1_000_000) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        config = write_network(Path(scratch), assets)
        settings = config.read_text()
        # Before new failures are added, so that every first night reads the same files.
        with PostgresServer(durable=True) as server:
            config.write_text(f'database = "{server.get_uri()}"{settings}')
            postgresql = measured_run(config, AS_OF, "--direct")
        config.write_text(settings)
        first = measured_run(config, AS_OF, "--direct")
        floor = floor_seconds(config.parent)
        unchanged = measured_run(config, AS_OF + timedelta(days=1), "--direct")
        add_failures(config.parent, 100)
        changed = measured_run(config, AS_OF + timedelta(days=2), "--direct")
        queries = {
            f"{name}_ms": _query_ms(config.with_suffix(".db"), query) for name, query in _QUERIES.items()
        }
    return {
        "assets": assets,
        "floor_seconds": floor,
        "first_night": first,
        "first_night_postgresql": postgresql,
        "unchanged_night": unchanged,
        "changed_night": changed,
        "first_over_floor": first["seconds"] / floor,
        "postgresql_over_sqlite": postgresql["seconds"] / first["seconds"],
        "unchanged_over_first": unchanged["seconds"] / first["seconds"],
        "changed_over_first": changed["seconds"] / first["seconds"],
        "database_growth_percent": 100 * (changed["sqlite_gb"] / unchanged["sqlite_gb"] - 1),
        **queries,
    }


def _query_ms(database: Path, query: str) -> float:
    """The median of nine different questions, each on a new connection."""
    times = []
    for number in range(1, 10):
        started = time.perf_counter()
        with closing(sqlite3.connect(database)) as connection:
            if not connection.execute(query.format(number=number)).fetchall():
                raise LookupError(f"No row answers {query}")
        times.append(1000 * (time.perf_counter() - started))
    return statistics.median(times)


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
