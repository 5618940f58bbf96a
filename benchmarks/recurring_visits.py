"""The crew calendar for a year of simulated recurring visits.

The visits come every 14 to 365 days at ten bases, and take about 80% of the crews' hours. Six in ten are
under a cap, and a third of the assets have two kinds of job.

    python -m benchmarks.recurring_visits [VISITS]
"""

import json
import sys
import time
from typing import Any

from tests.support.crew_cases import recurring_case


def measure(visits: int = 50_000) -> dict[str, Any]:
    case = recurring_case(visits)
    started = time.process_time()
    result = case.solve()
    seconds, jobs = time.process_time() - started, result.jobs
    return {
        "visits": len(jobs),
        "cpu_seconds": round(seconds, 1),
        "status": result.status,
        "gap": round(result.gap, 3),
        "deferred": int((jobs["status"] == "deferred").sum()),
        "caps_missed": int(jobs["note"].str.contains("misses its cap").sum()),
        "outside_their_window": int(jobs["note"].str.contains("its window").sum()),
        "sharing_a_visit": int(
            jobs.dropna(subset="crew").duplicated(["asset_id", "scheduled_on", "crew"], keep=False).sum()
        ),
        "broken_constraints": len(case.faults(result)),
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
