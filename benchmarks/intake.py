"""Taking in a large simulated network from CSV into SQLite, and again with 100 new failures."""

import json
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path

from benchmarks.large_network import AS_OF, add_failures, write_network
from pipeplan.config import load_config
from pipeplan.db.connection import open_database
from pipeplan.ingest.intake import ingest
from pipeplan.ingest.mirror import mirror_inputs


def measure(assets: int = 1_000_000) -> dict:
    context = multiprocessing.get_context("spawn")
    # A process for each step, so that each has its own peak of memory.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = pool.submit(write_network, Path(folder), assets).result()
        first = pool.submit(_night, path, AS_OF).result()
        add_failures(Path(folder), 100)
        second = pool.submit(_night, path, AS_OF + timedelta(days=1)).result()
    growth = second["database_mb"] / first["database_mb"] - 1
    return {"assets": assets, "first_night": first, "next_night": second, "database_growth": growth}


def _night(path: Path, as_of: date) -> dict:
    config, started = load_config(path), time.process_time()
    with open_database(config) as database:
        intake = ingest(config, database, as_of)
        ingested = time.process_time()
        with database.transaction() as connection:
            mirror_inputs(connection, config, intake)
    return {
        "ingest_cpu_seconds": ingested - started,
        "mirror_cpu_seconds": time.process_time() - ingested,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "database_mb": (path.parent / "pipeplan.db").stat().st_size / 1024**2,
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
