"""Follow the plan, and the policies that it is compared with, from the same past."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.closed_loop.fleet import Fleet
from benchmarks.closed_loop.instructions import Routine
from benchmarks.closed_loop.lives import YEAR, Floats
from benchmarks.closed_loop.project import Project, instructions_from
from benchmarks.closed_loop.trace import describe_replan, describe_truth
from benchmarks.closed_loop.world import World

OVER_OPTIMUM = 1.08  # where the records can show the truth
OVER_OLD = 1.02  # everywhere
RELIABILITY_SHORTFALL = 0.01  # else a plan could win by missing its reliability target


@dataclass(frozen=True)
class Outcome:
    """A world's costs over the optimum, one for each seed."""

    world: str
    shows_truth: bool
    plan: Floats
    to_failure: Floats
    old: Floats
    reliability: tuple[float, float] | None  # achieved, and the target
    guard_stops: int
    notes: Sequence[str]
    trace: Sequence[str]
    cpu_seconds: float

    @property
    def missed(self) -> list[str]:
        """The targets that the mean over the seeds misses."""
        misses = {
            f"{OVER_OPTIMUM} × optimum": self.shows_truth and self.plan.mean() > OVER_OPTIMUM,
            f"{OVER_OLD} × old": (self.plan / self.old).mean() > OVER_OLD,
            "reliability": self.reliability
            and self.reliability[0] < self.reliability[1] - RELIABILITY_SHORTFALL,
        }
        return [target for target, missed in misses.items() if missed]


def score_routine(world: World, seed: int, routine: Routine, years: int) -> float:
    fleet = Fleet(world, seed)
    fleet.follow([routine] * world.assets, round(years * YEAR))
    return fleet.score()


def follow_plan(
    world: World, seeds: Sequence[int], years: int = 15, engine: str = "newton", trace: bool = False
) -> Outcome:
    """Replan once a year, and score what the crew then does."""
    started = time.process_time()
    fleets = [Fleet(world, seed) for seed in seeds]
    lines: dict[int, list[str]] = {seed: [] for seed in seeds}
    warnings: list[str] = []
    with TemporaryDirectory() as folder:
        project = Project(Path(folder), fleets, engine)
        for year in range(years):
            day = round(year * YEAR)
            plan = project.replan(day)
            for fleet in fleets:
                fleet.follow(instructions_from(plan, fleet, day), round((year + 1) * YEAR))
            if trace:
                fits = project.fits()
                warnings += [f"  year {year:2} warning: {warning}" for warning in project.warnings]
                for fleet in fleets:
                    lines[fleet.seed].append(describe_replan(fleet, year, plan, fits))
    target = world.policy_keys.get("target")
    replans = [line for seed in seeds for line in lines[seed]]
    return Outcome(
        world=world.name,
        shows_truth=world.shows_truth,
        plan=np.array([fleet.score() for fleet in fleets]),
        to_failure=np.array([score_routine(world, seed, world.habit.never(), years) for seed in seeds]),
        old=np.array([score_routine(world, seed, world.habit, years) for seed in seeds]),
        reliability=(float(np.mean([fleet.reliability() for fleet in fleets])), target) if target else None,
        guard_stops=project.guard_stops,
        notes=[f"rejected records: {project.rejected}"] if project.rejected else [],
        trace=[describe_truth(fleets[0]), *replans, *warnings] if trace else [],
        cpu_seconds=time.process_time() - started,
    )
