"""`python -m benchmarks.closed_loop.tight_budget` compares a tight budget with and without caps on checks.

Pumps that have always run to failure bring a backlog of replacements. Valves need a check about every
quarter. One budget pays for both: every check, and about 60% of the replacements that the optimum makes in
the long run. pipeplan plans every half year, and the crew does the jobs of `current_jobs` and no others. The
cap is the operator's old quarterly interval. If a backlog starved checks that no cap protects, going without
would cost more.
"""

import argparse
import time
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.closed_loop.fleet import Fleet
from benchmarks.closed_loop.hidden_truth import HiddenTruth
from benchmarks.closed_loop.instructions import Clocks, Routine
from benchmarks.closed_loop.kinds import pumps, valves
from benchmarks.closed_loop.lives import weibull
from benchmarks.closed_loop.project import FIRST_PLAN, Project, asset_id
from benchmarks.closed_loop.records import Work

BUDGET = 115_000
CAP_DAYS = 91
_PUMPS = pumps(
    "budget_pumps", {"wear": weibull(3, 8)}, assets=60, history_years=14, states_habit=False, shows_truth=True
)
_VALVES = replace(
    valves("budget_valves", HiddenTruth(weibull(1.2, 5.5), 250, 2500, 120, 1.0), assets=40, shows_truth=True),
    habit=Routine([("inspection", CAP_DAYS)]),
)


@dataclass(frozen=True)
class Booked:
    """An asset's days in the last calendar."""

    action: str
    days: list[int]
    issued: int

    def next_job(self, asset: Clocks) -> Work:
        if self.action == "replacement" and asset.renewed >= self.issued:  # by that job, or by a failure
            return Work(inf, self.action)
        return Work(min((day for day in self.days if day > asset.visited), default=inf), self.action)


def follow_calendar(seed: int, years: int, capped: bool) -> tuple[float, float, float]:
    """Return the cost over the optimum's with no budget: of both fleets, of the pumps, and of the valves."""
    keys = {**_VALVES.policy_keys, **({"max_interval_days": CAP_DAYS} if capped else {})}
    fleets = [
        Fleet(_PUMPS, 2 * seed, past=[_PUMPS.habit.never()] * _PUMPS.assets),
        Fleet(replace(_VALVES, policy_keys=keys), 2 * seed + 1),
    ]
    days = [
        (date(FIRST_PLAN.year + half // 2, 1 + 6 * (half % 2), 1) - FIRST_PLAN).days
        for half in range(2 * years + 1)
    ]
    with TemporaryDirectory() as folder:
        project = Project(Path(folder), fleets, "newton", calendar={"budget": BUDGET})
        for day, until in pairwise(days):
            project.replan(day)
            booked = project.booked_days()
            for fleet, action in zip(fleets, ("replacement", "inspection"), strict=True):
                own = (
                    booked.get((asset_id(fleet, number), action), []) for number in range(len(fleet.assets))
                )
                fleet.follow([Booked(action, its_days, day) for its_days in own], until)
    scores = [fleet.score() for fleet in fleets]
    return float(np.average(scores, weights=[fleet.best_cost_rate for fleet in fleets])), scores[0], scores[1]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.closed_loop.tight_budget", description=__doc__
    )
    parser.add_argument("--seeds", type=int, default=3, metavar="N")
    parser.add_argument("--years", type=int, default=4, metavar="N")
    options, started, ratios = parser.parse_args(), time.process_time(), []
    print("Simulated cost over the optimum with no budget: both fleets (pumps, valves).\n")
    print("| Seed | Without caps | With caps | Without over with |\n|---|---|---|---|")
    for seed in range(options.seeds):
        free, capped = (follow_calendar(seed, options.years, each) for each in (False, True))
        ratios.append(free[0] / capped[0])
        cells = ("{:.4f} ({:.4f}, {:.4f})".format(*scores) for scores in (free, capped))
        print(f"| {seed} | {' | '.join(cells)} | {ratios[-1]:.4f} |", flush=True)
    verdict = "met" if np.mean(ratios) <= 1 else "**missed**"
    seconds = time.process_time() - started
    print(f"\nThe mean is {np.mean(ratios):.4f}, for a target of 1 or less: {verdict}.")
    print(f"It took {seconds:.0f} CPU-seconds.")


if __name__ == "__main__":
    main()
