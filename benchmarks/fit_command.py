"""`pipeplan fit` on simulated lives, against the same job done with pandas and lifelines.

Each side is a whole process, from its start to its answer, and reads the same file: Parquet, and then CSV.
The lives are left-truncated and censored, with five covariates. Each time is the least of some runs.

    python -m benchmarks.fit_command [ROWS [RUNS]]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.weibull_regression import simulated_lives

TARGET = 7
_COVARIATES = ["a", "b", "c", "d", "e"]
_WITH_LIFELINES = """
import json, sys
import numpy as np, pandas as pd
from lifelines import WeibullAFTFitter

lives = pd.read_csv(sys.argv[1]) if sys.argv[1].endswith(".csv") else pd.read_parquet(sys.argv[1])
found = WeibullAFTFitter().fit(lives, "time", "event", entry_col="entry").params_
shape, scale = (np.exp(found[name, "Intercept"]) for name in ("rho_", "lambda_"))
print(json.dumps({"shape": shape, "scale": scale, "coefficients": found["lambda_"].to_dict()}))
"""


def _timed(*arguments: str) -> tuple[dict[str, float], list[float]]:
    """Run Python, and return its times and the estimates that it printed."""
    wall, cpu = time.perf_counter(), sum(os.times()[2:4])
    answer = json.loads(subprocess.check_output([sys.executable, *arguments]))
    times = {"seconds": time.perf_counter() - wall, "cpu_seconds": sum(os.times()[2:4]) - cpu}
    return times, [answer["shape"], answer["scale"], *map(answer["coefficients"].get, _COVARIATES)]


def _compare(file: Path, runs: int) -> dict[str, Any]:
    commands = {
        "pipeplan": ("-m", "pipeplan", "fit", str(file), "--covariates", ",".join(_COVARIATES), "--json"),
        "lifelines": ("-c", _WITH_LIFELINES, str(file)),
    }
    rounds = [[_timed(*command) for command in commands.values()] for _ in range(runs)]
    (ours, estimates), (theirs, their_estimates) = (
        min(side, key=lambda run: run[0]["seconds"]) for side in zip(*rounds, strict=True)
    )
    return {
        "pipeplan": ours,
        "lifelines": theirs,
        "times_faster": theirs["seconds"] / ours["seconds"],
        "times_less_cpu": theirs["cpu_seconds"] / ours["cpu_seconds"],
        "largest_relative_difference": float(np.abs(np.divide(their_estimates, estimates) - 1).max()),
    }


def measure(rows: int = 1_000_000, runs: int = 3) -> dict[str, Any]:
    lives = pd.DataFrame(simulated_lives(rows), columns=["time", "event", "entry", *_COVARIATES])
    lives = lives.astype({"event": int})
    with tempfile.TemporaryDirectory() as scratch:
        parquet, csv = Path(scratch, "lives.parquet"), Path(scratch, "lives.csv")
        lives.to_parquet(parquet)
        lives.to_csv(csv, index=False)
        return {
            "rows": rows,
            "target": TARGET,
            "parquet": _compare(parquet, runs),
            "csv": _compare(csv, runs),
        }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
