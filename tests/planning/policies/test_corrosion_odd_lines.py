"""However little or odd a line's tallies are, it is planned, and no reading past a limit is lost."""

import numpy as np
import pandas as pd
import pytest

from pipeplan.backtesting.last_inspection import score_last_run
from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.days import day_number
from pipeplan.fitting.inline_inspection.line import inspect_line
from pipeplan.planning.corrosion import wording
from pipeplan.planning.corrosion.line_plan import plan_line
from tests.support.inspected_lines import SimulatedLine, World, day_of, line_of


def odd_tally(line, years, random):
    rows = line.tally(
        years,
        span=np.sort(random.uniform(-0.7, 1.7, 2) * [0.4, 1]).clip([0, 0.7], [0.6, 1]),
        backwards=random.random() < 0.3,
    )
    for name in ("clock", "length_mm", "width_mm", "wall_mm", "depth_pct"):
        rows[name] = rows[name].mask(random.random(len(rows)) < random.choice([0, 0, 0, 0.3, 1]))
    rows["depth_pct"] = rows["depth_pct"].mask(random.random(len(rows)) < 0.1, random.choice([0, 85, 100]))
    return rows[
        random.random(len(rows)) < np.where(rows["kind"] == "weld", random.choice([0, 0.1, 1, 1, 1]), 1)
    ]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::FutureWarning")
@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(5, 120))]
)
def test_an_odd_line_is_planned(seed):
    random = np.random.default_rng(seed)
    line = SimulatedLine(World(joints=random.choice([3, 15, 80]), defects=random.choice([1, 4, 40])), seed)
    years = np.cumsum(random.choice([0.01, 0.7, 6], random.integers(1, 6)))
    tallies = line_of(*(odd_tally(line, year, random) for year in years))
    config = CorrosionConfig(method=random.choice(["b31g", "modified_b31g", "dnv_rp_f101"]))
    inspected = inspect_line(tallies, config)
    if inspected is None:
        assert tallies.features.empty
        return
    plan = plan_line(inspected, config, day_number(day_of(years[-1] + random.choice([0.1, 40])).date()))
    defects, last = plan.defects, inspected.history.runs[-1]
    deep = defects[defects["depth_pct"] >= 80]
    assert (deep["inspected_on"] == last.inspected_on).sum() == (last.losses["depth_pct"] >= 80).sum()
    assert (deep["due_on"] == deep["inspected_on"]).all() and deep["dig_at_m"].notna().all()
    known = defects[defects["depth_pct"].notna()]
    assert (known["depth_now_pct"] <= known["depth_now_high_pct"]).all()
    assert (known["depth_pct"] <= known["depth_now_high_pct"]).all()
    assert known["failure_probability_12m"].between(0, 1, inclusive="left").all()
    assert not (known["limit_low_on"] > known["due_on"]).any() and plan.digs["job_key"].is_unique
    texts = [
        wording.dig_reason(plan, config),
        wording.inspection_reason(plan, config),
        wording.dig_summary(plan, config),
        wording.inspection_summary(plan, config),
        *wording.dig_descriptions(plan),
    ]
    assert not any("nan" in text or "unknown amount" in text for text in texts)
    assert list(wording.figures("L", plan))
    scores = score_last_run(tallies, config)
    assert scores is None or pd.notna(scores.model.mean_absolute)
