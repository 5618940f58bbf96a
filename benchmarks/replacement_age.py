"""The optimal replacement ages of 100,000 assets with their own costs, beside ReLife's."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, optimize

from benchmarks.peers import run_script

SHAPE, SCALE = 2.5, 40.0
_CHECKED = 300


def measure(assets: int = 100_000) -> dict[str, Any]:
    """ReLife stops with an error where failures are not much dearer than planned work, so those give way."""
    refused = []
    for least_ratio in range(3, 8):
        figures = _measure(assets, least_ratio)
        if "times_faster" in figures:
            break
        refused.append(least_ratio)
    return figures | {"least_cost_ratio": least_ratio, "least_cost_ratios_refused": refused}


def _measure(assets: int, least_ratio: float) -> dict[str, Any]:
    random = np.random.default_rng(0)
    planned = random.uniform(500, 5000, assets)
    costs = np.array([planned, planned * random.uniform(least_ratio, 10, assets)])
    exact = np.array([_by_quadrature(*pair) for pair in costs.T[:_CHECKED]])
    figures, ages = {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch, "costs.npy"), Path(scratch, "ages.npy")
        np.save(files[0], costs)
        for library, peer in (("pipeplan", None), ("relife", "relife")):
            script = Path(__file__).with_name("replacement_solvers.py")
            figures[library] = run_script(peer, script, library, SHAPE, SCALE, *files, limit_seconds=300)
            if "error" in figures[library]:
                return figures
            ages[library] = np.load(files[1])
            figures[library]["worst_error_against_quadrature"] = np.abs(
                ages[library][:_CHECKED] / exact - 1
            ).max()
    return figures | {
        "times_faster": figures["relife"]["seconds"] / figures["pipeplan"]["seconds"],
        "ages_over_1_percent_apart": int((~np.isclose(ages["relife"], ages["pipeplan"], rtol=0.01)).sum()),
    }


def _by_quadrature(planned: float, failure: float) -> float:
    def survival(age: float) -> float:
        return np.exp(-((age / SCALE) ** SHAPE))

    def excess(age: float) -> float:
        hazard = SHAPE / SCALE * (age / SCALE) ** (SHAPE - 1)
        return (
            hazard * integrate.quad(survival, 0, age)[0] - 1 + survival(age) - planned / (failure - planned)
        )

    return optimize.brentq(excess, 1e-3, 5 * SCALE, xtol=1e-12)


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
