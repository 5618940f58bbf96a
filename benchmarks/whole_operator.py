"""A first night with causes, duties, crews and the report: at 100,000 assets, and at a tenth of it."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.large_network import AS_OF, write_network
from benchmarks.measured_run import measured_run

_ASSETS_A_CREW = 2_000
_DUTIES = """
[[duties]]
name = "leak_survey"
classes = ["pipe"]
every_years = 5
within_months = 63
job_hours = 2

[[duties]]
name = "valve_check"
classes = ["valve"]
times_per_year = 1
within_months = 15
job_hours = 2

[calendar]
country = "US"
trip_cost = 100
"""


def write_operator(folder: Path, assets: int) -> Path:
    """Add to the large network a cause for each failure, each duty's last visit, and a crew at each base."""
    config, random = write_network(folder, assets), np.random.default_rng(1)
    register, failures = (pd.read_csv(folder / f"{name}.csv") for name in ("assets", "failures"))
    bases = [f"base {number}" for number in range(max(assets // _ASSETS_A_CREW, 1))]
    register.assign(base=random.choice(bases, assets)).to_csv(folder / "assets.csv", index=False)
    causes = random.choice(["corrosion", "excavation", "material"], len(failures), p=[0.5, 0.3, 0.2])
    failures.assign(cause=causes).to_csv(folder / "failures.csv", index=False)

    visits = []
    for name, action, days in (("pipe", "leak_survey", 4 * 365), ("valve", "valve_check", 365)):
        own = register[register["asset_class"] == name]
        done_on = pd.Timestamp(AS_OF) - pd.to_timedelta(random.integers(1, days, len(own)), "D")
        done_on = np.maximum(done_on, pd.to_datetime(own["installed_on"]).to_numpy())
        visits.append(own[["asset_id"]].assign(action=action, done_on=done_on))
    pd.concat(visits).to_csv(folder / "maintenance.csv", index=False)

    text = config.read_text().replace("[sources]", '[sources]\nmaintenance = { file = "maintenance.csv" }')
    crews = ", ".join(f'"{base}" = 1' for base in bases)
    config.write_text(f'report = "report.html"{text}{_DUTIES}crews = {{ {crews} }}\n')
    return config


def measure(assets: int = 100_000) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        tenth, whole = (
            measured_run(write_operator(Path(scratch, str(count)), count), AS_OF)
            for count in (assets // 10, assets)
        )
        report_mb = Path(scratch, str(assets), "report.html").stat().st_size / 1e6
    return {
        "assets": assets,
        "tenth": tenth,
        "whole": whole,
        "time_over_tenth": whole["seconds"] / tenth["seconds"],
        "memory_over_tenth": whole["peak_gb"] / tenth["peak_gb"],
        "report_mb": report_mb,
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
