"""The whole night through Prefect at a million assets and at a tenth of it; the next night; two queries."""

import json
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import psutil

from benchmarks.large_network import AS_OF, add_failures, write_network

_SOON = f"BETWEEN '{AS_OF}' AND '{AS_OF + timedelta(days=30)}'"
_OF_BASE = "SELECT * FROM current_plan WHERE base = 'base {number}'"
_QUERIES = {
    "one_asset": "SELECT * FROM current_plan WHERE asset_id = 'A{number}999'",
    "one_base_due": f"{_OF_BASE} AND due_on {_SOON}",
    "one_base_scheduled": f"{_OF_BASE} AND scheduled_on {_SOON}",
}


def measure(assets: int = 1_000_000) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        tenth = _night(write_network(Path(scratch, "tenth"), assets // 10), AS_OF)
        config = write_network(Path(scratch, "whole"), assets)
        first = _night(config, AS_OF)
        add_failures(config.parent, 100)
        second = _night(config, AS_OF + timedelta(days=1))
        queries = {
            f"{name}_ms": _query_ms(config.with_suffix(".db"), query) for name, query in _QUERIES.items()
        }
    return {
        "assets": assets,
        "tenth": tenth,
        "first_night": first,
        "next_night": second,
        "time_over_tenth": first["seconds"] / tenth["seconds"],
        "memory_over_tenth": first["peak_gb"] / tenth["peak_gb"],
        "next_over_first": second["seconds"] / first["seconds"],
        "database_growth_percent": 100 * (second["database_gb"] / first["database_gb"] - 1),
        **queries,
    }


def _night(config: Path, as_of: date) -> dict[str, float]:
    """Memory is that of the run and Prefect's server together."""
    line = [sys.executable, "-m", "pipeplan", "run", "--config", str(config), "--as-of", str(as_of)]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(line, stdout=sys.stderr) as run:
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(
                    peak, sum(process.memory_info().rss for process in (run, *run.children(recursive=True)))
                )
            time.sleep(0.1)
        if run.returncode:
            raise subprocess.CalledProcessError(run.returncode, line)
    seconds = time.perf_counter() - started
    stored = sum(file.stat().st_size for file in config.parent.glob("pipeplan.db*"))
    return {"seconds": seconds, "peak_gb": peak / 1e9, "database_gb": stored / 1e9}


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
