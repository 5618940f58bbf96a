"""The database's share of a large night: publishing, the next night, and looking up the plan.

Real runs on a simulated register and failure log, without weather or flows. Times are CPU seconds of
this process; a PostgreSQL server's own are not among them, so its lookups are timed by the clock.

    python -m benchmarks.publishing [ASSETS [DATABASE_URL]]
"""

import json
import resource
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import text

from pipeplan.config import Config, load_config
from pipeplan.db.connection import open_database
from pipeplan.nightly.run import run_nightly
from pipeplan.nightly.runner import DirectRunner

AS_OF, LOG_DAYS = date(2025, 1, 2), 9131
GROUPS, BASES = 20, 50
CONFIG = """
observed_from = 2000-01-01
[sources.assets]
file = "assets.parquet"
columns = { material = "material" }
[sources.failures]
file = "failures.parquet"
[classes.main]
group_by = ["material"]
[classes.main.policies.reliability_target]
target = 0.9
"""
_MONTH = f"BETWEEN '{AS_OF + timedelta(days=700)}' AND '{AS_OF + timedelta(days=729)}'"
LOOKUPS = {
    "one_asset": "asset_id = 'P0000777'",
    "base_by_due_on": f"base = 'base 7' AND due_on {_MONTH}",
    "base_by_scheduled_on": f"base = 'base 7' AND scheduled_on {_MONTH}",
}


class TimingRunner(DirectRunner):
    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()

    def call(self, name: str, function: Callable[..., Any], *args: Any) -> Any:
        started = time.process_time()
        result = function(*args)
        self.seconds[name] += time.process_time() - started  # type: ignore[assignment]
        return result

    def map(self, name: str, function: Callable[..., Any], labelled: Any) -> Any:
        return (self.call(name, function, *arguments) for arguments in labelled.values())


def measure(assets: int = 1_000_000, database: str = "sqlite:///pipeplan.db") -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "pipeplan.toml").write_text(f"database = {json.dumps(database)}{CONFIG}")
        config = load_config(folder / "pipeplan.toml")
        failures, new_failures = _simulate(folder, assets)
        failures.to_parquet(folder / "failures.parquet")
        first = _night(config, AS_OF)
        pd.concat([failures, new_failures]).to_parquet(folder / "failures.parquet")
        second = _night(config, AS_OF + timedelta(days=1))
        return {
            "assets": assets,
            "failures": len(failures),
            "first_night": first,
            "next_night": second,
            "next_night_time_share": second["seconds"] / first["seconds"],
            "growth_share": second["database_mb"] / first["database_mb"] - 1,
            "peak_memory_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            "lookups": {name: _lookup(config, condition) for name, condition in LOOKUPS.items()},
        }


def _simulate(folder: Path, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Writes the register. Returns the failure log, and 100 more failures in one group."""
    random = np.random.default_rng(8)
    ids = "P" + pd.Series(np.arange(count)).astype("string[pyarrow]").str.zfill(7)
    group, length_m = random.integers(GROUPS, size=count), random.uniform(50, 1500, count)
    log_starts = np.datetime64(AS_OF) - LOG_DAYS
    register = {
        "asset_id": ids,
        "asset_class": "main",
        "installed_on": log_starts - random.integers(1, 18_000, count),
        "length_m": length_m,
        "base": "base " + pd.Series(random.integers(BASES, size=count)).astype("string[pyarrow]"),
        "material": "material " + pd.Series(group).astype("string[pyarrow]"),
    }
    pd.DataFrame(register).to_parquet(folder / "assets.parquet")
    expected = length_m / 1000 * (0.3 + group / GROUPS) * random.gamma(1.0, size=count)
    failed = np.repeat(np.arange(count), random.poisson(expected))
    days = log_starts + random.integers(LOG_DAYS, size=len(failed))
    new = ids[group == GROUPS // 2][:100]
    return (
        pd.DataFrame({"asset_id": ids.array.take(failed), "failed_on": days}).drop_duplicates(),
        pd.DataFrame({"asset_id": new, "failed_on": pd.Timestamp(AS_OF)}),
    )


def _night(config: Config, as_of: date) -> dict[str, Any]:
    runner, started = TimingRunner(), time.process_time()
    summary = run_nightly(config, as_of, runner=runner)
    seconds = time.process_time() - started
    with open_database(config) as database, database.connect() as connection:
        size = "page_count * page_size FROM pragma_page_count, pragma_page_size"
        if connection.dialect.name == "postgresql":
            size = "pg_database_size(current_database())"
        megabytes = connection.execute(text(f"SELECT {size}")).scalar_one() / 1e6
    return {
        "seconds": seconds,
        "steps": dict(runner.seconds),
        "fits_made": summary.fits_made,
        "database_mb": megabytes,
    }


def _lookup(config: Config, condition: str) -> dict[str, float]:
    """The median of five, each on a new connection."""
    milliseconds = []
    for _ in range(5):
        with open_database(config) as database, database.connect() as connection:
            started = time.perf_counter()
            rows = connection.execute(text(f"SELECT * FROM current_plan WHERE {condition}")).all()
            milliseconds.append(1000 * (time.perf_counter() - started))
    return {"rows": len(rows), "milliseconds": float(np.median(milliseconds))}


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:2]), *sys.argv[2:3]), indent=2))  # type: ignore[arg-type]
