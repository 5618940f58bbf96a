"""Times one library's optimal overhaul or inspection intervals, in that library's environment.

python repyability_solvers.py LIBRARY FOLDER

Each MODEL-SHAPES.npz in the folder gets its answers in MODEL-SHAPES.LIBRARY.npy.
"""

import json
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

Assets = Mapping[str, np.ndarray]
Solver = Callable[[Assets], np.ndarray]  # a row of intervals, and a row of cost rates


def pipeplan(model: str) -> Solver:
    import scipy.interpolate
    import scipy.optimize  # noqa: F401  Imports are timed for no library.

    from pipeplan.models import inspect_and_repair
    from pipeplan.models.life import Life
    from pipeplan.models.overhaul_sequence import WearingUnits, optimal_sequences

    def overhauls(assets: Assets) -> np.ndarray:
        planned = assets["planned"]
        units = WearingUnits(
            Life.weibull(assets["shape"], assets["scale"]),
            wear=np.ones_like(planned),
            major_share=assets["major_share"],
            overhaul_cost=planned,
            replacement_cost=planned,
            minor_cost=assets["repair"],
            breakdown_extra=assets["breakdown"],
        )
        best = optimal_sequences(units, max_periods=1)
        return np.array([best.intervals[0], best.cost_rate])

    def inspections(assets: Assets) -> np.ndarray:
        life = Life.weibull(assets["shape"], assets["scale"])
        costs = assets["planned"], assets["repair"], assets["loss_rate"]
        intervals = inspect_and_repair.optimal_interval(life, *costs, 1.0)
        return np.array([intervals, inspect_and_repair.cost_rate(life, intervals, *costs, 1.0)])

    return inspections if model == "hidden_failures" else overhauls


def repyability(model: str) -> Solver:
    from repyability import NonRepairable, Repairable, optimal_failure_finding_interval
    from surpyval import Weibull
    from surpyval.recurrent import CrowAMSAA

    def overhauls(shape: float, scale: float, planned: float, repair: float, **_: float) -> object:
        unit = Repairable(CrowAMSAA.from_params([scale, shape]))
        unit.set_repair_and_overhaul_costs(cr=repair, co=planned)
        return unit.optimal_overhaul_policy()

    def overhauls_with_breakdowns(
        shape: float, scale: float, planned: float, repair: float, major_share: float, breakdown: float
    ) -> object:
        # As age replacement: major failures have a Weibull life, with (1 − p)/p minor ones for each.
        part = NonRepairable(Weibull.from_params([scale * major_share ** (-1 / shape), shape]))
        part.set_costs_planned_and_unplanned(planned, planned + breakdown + repair * (1 / major_share - 1))
        return part.optimal_replacement_policy()

    def hidden_failures(
        shape: float, scale: float, planned: float, repair: float, loss_rate: float
    ) -> object:
        part = NonRepairable(Weibull.from_params([scale, shape]))
        return optimal_failure_finding_interval(
            part, test_cost=planned, repair_cost=repair, demand_rate=1.0, consequence_cost=loss_rate
        )

    solve_one = {each.__name__: each for each in (overhauls, overhauls_with_breakdowns, hidden_failures)}[
        model
    ]

    def solve(assets: Assets) -> np.ndarray:
        rows = np.transpose(list(assets.values())).tolist()
        policies = [solve_one(**dict(zip(assets, row, strict=True))) for row in rows]
        return np.transpose([(policy.interval, policy.cost_rate) for policy in policies])

    return solve


if __name__ == "__main__":
    library, folder = sys.argv[1:]
    seconds = {}
    for file in sorted(Path(folder).glob("*.npz")):
        solver = {"pipeplan": pipeplan, "repyability": repyability}[library](file.stem.partition("-")[0])
        assets = dict(np.load(file))
        solver({name: values[:1] for name, values in assets.items()})  # for imports inside functions
        started = time.process_time()
        answers = solver(assets)
        seconds[file.stem] = time.process_time() - started
        np.save(file.with_suffix(f".{library}.npy"), answers)
    print(json.dumps(seconds))
