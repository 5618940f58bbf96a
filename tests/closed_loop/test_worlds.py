"""Two quick worlds in which following the plan for 15 years must meet the benchmark's targets."""

import pytest

from benchmarks.closed_loop.loop import follow_plan
from benchmarks.closed_loop.worlds import WORLDS


@pytest.mark.exhaustive
def test_a_bathtub_with_logged_causes_costs_little_over_the_optimum():
    outcome = follow_plan(WORLDS["bathtub_causes"], seeds=[0])
    assert outcome.plan[0] <= 1.08
    assert outcome.plan[0] <= 1.02 * outcome.old[0]


def test_barren_inspections_cost_no_more_than_the_old_interval():
    outcome = follow_plan(WORLDS["barren_inspections"], seeds=[0])
    assert outcome.plan[0] <= 1.02 * outcome.old[0]
