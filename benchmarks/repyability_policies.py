"""Optimal overhaul and inspection intervals beside RePyability's, where the two libraries' models coincide.

Overhauls coincide when they leave a unit as new: its imperfect ones take off age, and ours shorten the life.
Hidden failures coincide for checks that miss nothing and repair only on a finding. Each library's interval is
priced by formulas here, which share no code with either.
"""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, special

from benchmarks.peers import run_script

MODELS = ("overhauls", "overhauls_with_breakdowns", "hidden_failures")
_SCRIPT = Path(__file__).with_name("repyability_solvers.py")
_DEARER = 1e-6


def measure(assets: int = 100) -> dict[str, Any]:
    """A fit gives a whole group one shape. A shape for each asset is pipeplan's worst case."""
    cases = {
        f"{model}-{shapes}": _simulate(model, assets, shapes) for model in MODELS for shapes in (5, assets)
    }
    with tempfile.TemporaryDirectory() as scratch:
        for case, fleet in cases.items():
            np.savez(Path(scratch, case), **fleet)
        seconds = {
            library: run_script(peer, _SCRIPT, library, scratch, limit_seconds=900)
            for library, peer in (("pipeplan", None), ("repyability", "repyability"))
        }
        if any("error" in times for times in seconds.values()):
            return seconds
        return {case: _compare(Path(scratch), case, fleet, seconds) for case, fleet in cases.items()}


def _simulate(model: str, count: int, shapes: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    planned = random.uniform(500, 5000, count)
    scale = random.uniform(2, 40, count)
    assets = {"shape": np.resize(np.linspace(1.5, 6, shapes), count), "scale": scale, "planned": planned}
    if model == "hidden_failures":
        repair = planned * random.uniform(1, 10, count)
        return assets | {"repair": repair, "loss_rate": planned / scale * 10 ** random.uniform(1.3, 4, count)}
    # RePyability requires a repair to cost less than an overhaul.
    return assets | {
        "repair": planned * random.uniform(0.05, 0.9, count),
        "major_share": random.uniform(0.1, 1, count) * (model == "overhauls_with_breakdowns"),
        "breakdown": planned * random.uniform(2, 10, count),
    }


def _compare(
    folder: Path, case: str, assets: dict[str, np.ndarray], seconds: dict[str, Any]
) -> dict[str, Any]:
    figures, intervals, rates = {}, {}, {}
    rows = [dict(zip(assets, row, strict=True)) for row in zip(*assets.values(), strict=True)]
    price = _inspection_rate if "loss_rate" in assets else _overhaul_rate
    for library, times in seconds.items():
        intervals[library], stated = np.load(folder / f"{case}.{library}.npy")
        rates[library] = np.array([price(x, **row) for x, row in zip(intervals[library], rows, strict=True)])
        figures[library] = {
            "processor_seconds": times[case],
            "worst_error_of_its_cost_rate": np.abs(stated / rates[library] - 1).max(),
        }
    for library, rate in rates.items():
        excess = rate / np.minimum(*rates.values()) - 1
        figures[library] |= {
            "dearer_answers": int((excess > _DEARER).sum()),
            "worst_excess_cost": excess.max(),
        }
    apart = np.abs(intervals["repyability"] / intervals["pipeplan"] - 1)
    return figures | {
        "times_faster": figures["repyability"]["processor_seconds"]
        / figures["pipeplan"]["processor_seconds"],
        "intervals_over_1_percent_apart": int((~(apart <= 0.01)).sum()),
        "widest_gap_of_intervals": apart.max(),
    }


def _overhaul_rate(
    interval: float,
    shape: float,
    scale: float,
    planned: float,
    repair: float,
    major_share: float,
    breakdown: float,
) -> float:
    hazard = (interval / scale) ** shape
    failures = -np.expm1(-major_share * hazard) / major_share if major_share else hazard
    length = integrate.quad(lambda age: np.exp(-major_share * (age / scale) ** shape), 0, interval)[0]
    return (planned + failures * ((1 - major_share) * repair + major_share * breakdown)) / length


def _inspection_rate(
    interval: float, shape: float, scale: float, planned: float, repair: float, loss_rate: float
) -> float:
    ages = np.arange(0, scale * 50 ** (1 / shape), interval)
    checks = np.exp(-((ages / scale) ** shape)).sum()
    cycle = checks * interval
    return (checks * planned + repair + loss_rate * (cycle - scale * special.gamma(1 + 1 / shape))) / cycle


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
