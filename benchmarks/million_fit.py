"""The failure fits of a million simulated pipes: 25 years, 20 zones, a class and its 20 groups."""

import json
import resource
import sys
import time
from datetime import date
from pathlib import Path

from pipeplan.config import ClassConfig
from pipeplan.fitting.failures import OCCURRED


def measure(count: int = 1_000_000) -> dict:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.support.failure_logs import group_of, pipes

    records = pipes(count=count, rate=0.05, zones=20, groups=20, start=date(1995, 1, 1))
    asset_class = ClassConfig(covariates=["diameter_mm"], climate=["temperature_c", "precipitation_mm"])
    groups = [group_of(records, name) for name in records.assets["group"].unique()]
    marks = [time.process_time()]
    class_fit = OCCURRED.fit(records, asset_class, None)
    marks.append(time.process_time())
    fits = [OCCURRED.fit(group, asset_class, class_fit) for group in groups]
    marks.append(time.process_time())
    for fit, group in zip(fits, groups, strict=True):
        for _ in OCCURRED.outlook(fit, group, asset_class).draws(79):
            pass
    return {
        "failures": class_fit.failures,
        "class_cpu_seconds": marks[1] - marks[0],
        "groups_cpu_seconds": marks[2] - marks[1],
        "outlooks_and_draws_cpu_seconds": time.process_time() - marks[2],
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "engines": sorted({fit.engine for fit in (class_fit, *fits)}),
        "estimates": {row.name: row.estimate for row in class_fit.parameters},
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
