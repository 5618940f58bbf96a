"""Times one library's optimal replacement ages, in that library's environment.

python replacement_solvers.py LIBRARY SHAPE SCALE COSTS.npy AGES.npy
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

Solver = Callable[[float, float, np.ndarray, np.ndarray], np.ndarray]


def pipeplan() -> Solver:
    import scipy.interpolate  # noqa: F401  Imports are timed for no library.

    from pipeplan.models.age_replacement import optimal_age
    from pipeplan.models.life import Life

    return lambda shape, scale, planned, failure: optimal_age(Life.weibull(shape, scale), planned, failure)


def relife() -> Solver:
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    def solve(shape: float, scale: float, planned: np.ndarray, failure: np.ndarray) -> np.ndarray:
        return AgeReplacementPolicy(Weibull(shape, 1 / scale)).compute_optimal_ar(cp=planned, cf=failure)

    return solve


if __name__ == "__main__":
    library, shape, scale, costs_file, ages_file = sys.argv[1:]
    solver, costs = {"pipeplan": pipeplan, "relife": relife}[library](), np.load(costs_file)
    started = time.perf_counter()
    ages = solver(float(shape), float(scale), *costs)
    print(json.dumps({"seconds": time.perf_counter() - started}))
    np.save(ages_file, np.ravel(ages))
