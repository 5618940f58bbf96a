"""Attaching failures to pipes by their places, on a simulated street grid: how often right, and how fast.

`python -m benchmarks.places [PIPES]`; there is a failure for every ten pipes.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.street_grid import UTM, StreetGrid, simulate, write_layer
from pipeplan.config import Config, load_config
from pipeplan.db.connection import open_database
from pipeplan.ingest.ingestion import ingest
from pipeplan.ingest.mirror import mirror_inputs
from pipeplan.report.published import read_view

CONFIG = """
observed_from = 2000-01-01
[sources.assets]
file = "mains.gpkg"
constants = { asset_class = "main" }
[sources.failures]
file = "breaks.csv"
place = { longitude = "longitude", latitude = "latitude" }
"""


def write_project(folder: Path, grid: StreetGrid) -> Config:
    write_layer(folder / "mains.gpkg", grid.pipes, UTM, layer_options={"SPATIAL_INDEX": "NO"})
    grid.failures.to_csv(folder / "breaks.csv", index=False)
    (folder / "pipeplan.toml").write_text(CONFIG)
    return load_config(folder / "pipeplan.toml")


@contextmanager
def _timed(step: str | None) -> Iterator[None]:
    start = time.process_time()
    yield
    if step:
        print(f"  {step:<52}{time.process_time() - start:6.1f} CPU s", flush=True)


def _night(config: Config, name: str | None = None) -> None:
    with open_database(config) as database:
        with _timed(name and f"{name}: read, measure, attach, check"):
            ingested = ingest(config, database, date(2021, 1, 1))
        with _timed(name and f"{name}: write the tables"), database.transaction() as connection:
            mirror_inputs(connection, config, ingested)


def _shares(config: Config, grid: StreetGrid) -> str:
    rows = read_view(config, "current_failure_places").merge(grid.failures[["failure_id", "pipe"]])
    right = (rows["asset_id"] == rows["pipe"]).fillna(False).astype(bool)
    parts = [
        f"{status} {len(own) / len(rows):.1%} ({own.mean():.1%} right)"
        for status, own in right.groupby(rows["status"])
    ]
    return f"{right.mean():.1%} on the right pipe; " + ", ".join(parts)


def main(pipes: int) -> None:
    for block_m, error_m in ((100, 10), (100, 10 / 2**0.5), (200, 10), (100, 3)):
        with tempfile.TemporaryDirectory() as folder:
            grid = simulate(5_000, 10_000, block_m, error_m)
            config = write_project(Path(folder), grid)
            _night(config)
            print(f"Blocks of {block_m} m, error of {error_m:.1f} m on each axis: {_shares(config, grid)}")
    with tempfile.TemporaryDirectory() as folder:
        grid = simulate(pipes, pipes // 10)
        config = write_project(Path(folder), grid)
        print(f"{len(grid.failures):,} failures on {pipes:,} pipes:")
        _night(config, "First night")
        print(f"  {_shares(config, grid)}")
        _night(config, "Nothing changed")
        one_more = pd.concat([grid.failures, grid.failures[:1].assign(failure_id="new")])
        one_more.to_csv(Path(folder, "breaks.csv"), index=False)
        _night(config, "One more failure")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
