"""Matching, forecasts and limits on simulated lines with known defects, and the time for a million features.

python -m benchmarks.inline_inspection [accuracy|speed]
"""

import resource
import sys
import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeplan.backtesting.last_inspection import score_last_run
from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.days import DAYS_PER_YEAR, day_number
from pipeplan.fitting.inline_inspection.line import inspect_line, trace_line
from pipeplan.planning.corrosion.line_plan import plan_line
from tests.support.inspected_lines import (
    SimulatedLine,
    World,
    day_of,
    line_of,
    matching_scores,
    truth_of,
    weld_scores,
)


@dataclass(frozen=True)
class HarderWorld(World):
    unlike_tools: bool = False  # each has an error of its own, and reads depths up to 20% too deep or shallow
    late_share: float = 0.0  # of the defects, which start to grow fast in a year of their own


class HarderLine(SimulatedLine):
    def __init__(self, world, seed):
        super().__init__(world, seed)
        chance, speed, start = self.random.random((3, world.defects))
        self.late_rate, self.onset = (chance < world.late_share) * (2 + 4 * speed), 15 * start

    def depth(self, years):
        return np.minimum(super().depth(years) + self.late_rate * np.maximum(years - self.onset, 0), 100)

    def tally(self, years, **options):
        if not self.world.unlike_tools:
            return super().tally(years, **options)
        self.world = replace(self.world, error=self.random.uniform(2, 11))
        rows = super().tally(years, **options)
        depths = np.rint(rows["depth_pct"] * self.random.uniform(0.8, 1.2)).clip(upper=100)
        return rows.assign(depth_pct=depths)[~(depths < self.random.choice([10, 15]))]


WORLDS = {
    "Tools as specified": World(),
    "Better tools": World(error=3.5),
    "Biased tools": World(error=5, bias=4),
    "Slow growth": World(rate=0.1, error=5),
    "Fast growth": World(rate=1.2, fast=2.5),
    "Deep ones grow fastest": World(by_depth=True, error=5),
    "Growth slows": World(slowing=0.6, rate=0.8, error=5),
    "Poor positions": World(along=0.12, around=0.5, missed_welds=0.04, found=0.85),
    "Joints all alike": World(joint_sd=0.01, short_joints=0.01),
    "100 defects": World(defects=100),
    "Unlike tools": HarderWorld(unlike_tools=True),
    "Late onset": HarderWorld(late_share=0.06, error=5),
}
CONFIG = CorrosionConfig()


def study(world, seed):
    """Plan a line from runs at 0 and 8 years, the first of them backwards; score it at 15 years."""
    line = (HarderLine if isinstance(world, HarderWorld) else SimulatedLine)(world, seed)
    tallies = line.tally(0, backwards=seed % 2), line.tally(8, cut_outs=4), line.tally(15)
    inspected = inspect_line(line_of(*tallies[:2]), CONFIG)
    start = day_number(day_of(0).date())
    plan = plan_line(inspected, CONFIG, start + 8 * DAYS_PER_YEAR)
    scores, truth = score_last_run(line_of(*tallies), CONFIG), truth_of(inspected.history)

    def beyond(days):
        years = np.minimum((days - start) / DAYS_PER_YEAR, 1e4)
        own = np.zeros(world.defects)
        own[truth] = years
        return line.depth(own)[truth] > inspected.limit_depth_pct

    low, high = plan.limit_days
    soon = plan.due_day < start + 23 * DAYS_PER_YEAR
    errors = [scores.model, *scores.baselines.values()]
    return {
        "welds": min(weld_scores(*tallies[:2], inspected.history.runs[0].alignment)),
        **dict(zip(("precision", "recall"), matching_scores(inspected.history), strict=True)),
        **{
            name: each.mean_absolute
            for name, each in zip(("model", "none", "own", "mean"), errors, strict=True)
        },
        "rms/best": errors[0].root_mean_square / min(each.root_mean_square for each in errors[1:]),
        "below 90%": scores.below_high,
        "in 95%": np.mean(~beyond(low) & (beyond(high) | np.isinf(high))),
        "in time": np.mean(~beyond(plan.due_day)[soon]) if soon.any() else np.nan,
    }


def accuracy(lines=8):
    means = {
        name: pd.DataFrame([study(world, 100 * number + seed) for seed in range(lines)]).mean()
        for number, (name, world) in enumerate(WORLDS.items())
    }
    print(pd.DataFrame(means).T.round(3).to_string())


def speed():
    for size in (28_500, 285_000):
        line = SimulatedLine(replace(World(), joints=size, defects=int(1.2 * size)), 1)
        both = line_of(line.tally(0), line.tally(8, cut_outs=20))
        started = time.process_time()
        history = trace_line(both, [])
        matched = time.process_time()
        plan_line(inspect_line(both, CONFIG), CONFIG, day_number(day_of(9).date()))
        planned, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        print(
            f"{len(both.features):,} features: aligned and matched in {matched - started:.1f} s; with growth "
            f"and dates, {planned - matched:.1f} s; {peak} MB; {np.round(matching_scores(history), 3)} right"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("accuracy", "speed"):
        {"accuracy": accuracy, "speed": speed}[part]()
