"""Weibull regression on simulated lives, left-truncated and censored, with five covariates.

Each library runs in a process of its own. Times are of the fit alone; memory is the process's peak.

    python -m benchmarks.weibull_regression [ROWS]
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers import PINS, run_script

LIMIT_SECONDS = 120
_PEERS = ("lifelines", "surpyval", "relife")
_SHAPE, _SCALE, _EFFECTS = 2.5, 50.0, np.array([0.3, -0.2, 0.1, 0.25, -0.15])


def simulated_lives(rows: int) -> np.ndarray:
    random = np.random.default_rng(0)
    covariates = random.normal(size=(rows, len(_EFFECTS)))
    scale, entry = _SCALE * np.exp(covariates @ _EFFECTS), random.uniform(0, 30, rows)
    life = scale * ((entry / scale) ** _SHAPE + random.exponential(size=rows)) ** (1 / _SHAPE)
    end = entry + random.uniform(5, 40, rows)
    return np.array([np.minimum(life, end), life <= end, entry, *covariates.T]).T


def measure(rows: int = 1_000_000) -> dict[str, Any]:
    script = Path(__file__).with_name("weibull_fitters.py")
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "lives.npy")
        np.save(table, simulated_lives(rows))
        ours, *peers = (
            run_script(name if name in PINS else None, script, name, table, limit_seconds=LIMIT_SECONDS)
            for name in ("pipeplan", *_PEERS)
        )
    figures = {"rows": rows, "pipeplan": ours, **dict(zip(_PEERS, peers, strict=True))}
    finished = [peer for peer in peers if "error" not in peer]
    if finished and "error" not in ours:
        for peer in finished:
            differences = np.array(peer["estimates"]) / ours["estimates"] - 1
            peer["largest_relative_difference"] = float(np.abs(differences).max())
        figures["times_faster_than_fastest"] = min(peer["seconds"] for peer in finished) / ours["seconds"]
        figures["memory_over_smallest"] = ours["peak_gb"] / min(peer["peak_gb"] for peer in finished)
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
