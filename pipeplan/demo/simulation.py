"""Simulate the whole demo operator, and write it as the files that a real one would export."""

import json
from collections.abc import Callable
from datetime import date
from functools import partial
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from pipeplan.demo import machines, mains, trunk, weather
from pipeplan.demo.logbook import Logbook
from pipeplan.demo.truth import TRUTH
from pipeplan.errors import PipeplanError

_TRUTH_FILE = "truth.json"


def write_demo(folder: Path, today: date, seed: int = 1) -> Path:
    """Write the demo's data and config, and return the config's path. An existing demo is left as it is."""
    config = folder / "pipeplan.toml"
    if config.exists() and (folder / _TRUTH_FILE).exists():
        return config
    log = simulate(today, seed)
    tables = log.tables()
    files = {f"data/{name}.csv": _as_csv(table) for name, table in tables.items()}
    template = resources.files(__package__).joinpath(config.name).read_text(encoding="utf-8")
    files[config.name] = template.replace("2000-01-01", log.opened_on.isoformat())
    try:
        if not (folder / _TRUTH_FILE).exists():
            _refuse_to_overwrite(folder, [*files, "pipeplan.db", "report.html"])
        (folder / "data").mkdir(parents=True, exist_ok=True)
        for name, text in {_TRUTH_FILE: json.dumps(TRUTH, indent=2) + "\n", **files}.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise PipeplanError(f"Cannot write the demo to {folder}: {error.strerror}.") from None
    return config


def simulate(today: date, seed: int) -> Logbook:
    """Simulate the operator's records up to `today`."""
    log = Logbook(today, seed)
    steps: list[Callable[[Logbook], None]] = [
        weather.simulate_weather,
        trunk.simulate_lines,
        mains.simulate_mains,
        partial(machines.simulate_hidden, asset_class="valve_station", prefix="VS", count=60),
        partial(
            machines.simulate_hidden, asset_class="condensate_trap", prefix="CT", count=72, service_every=4
        ),
        machines.simulate_compressors,
        machines.simulate_control_valves,
        machines.simulate_pumps,
        machines.simulate_regulator_stations,
    ]
    for number, step in enumerate(steps):
        # With a stream for each step, the number of days in the log does not change the later steps' draws.
        log.random = np.random.default_rng([seed, number])
        step(log)
    log.add("holds", asset_id="PMP-003", not_before=log.today + 150, reason="no spare pump until then")
    log.add("holds", asset_id="CU-05", not_before=log.today + 200, reason="no reserve unit at the station")
    return log


def _as_csv(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def _refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise PipeplanError(f"{folder / name} is not the demo's own. Choose an empty folder with --dir.")
