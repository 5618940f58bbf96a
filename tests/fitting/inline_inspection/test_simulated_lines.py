"""On simulated lines with known defects, matches are right, growth is found, and limits hold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.inline_inspection import CONFIG, WORLDS, study
from pipeplan.backtesting.last_inspection import score_last_run
from pipeplan.fitting.inline_inspection.line import inspect_line, trace_line
from tests.support.inspected_lines import SimulatedLine, World, line_of, matching_scores, truth_of


def test_matches_are_right_and_a_fast_stretch_shows():
    line = SimulatedLine(World(), 1)
    inspected = inspect_line(line_of(line.tally(0, backwards=True), line.tally(8, cut_outs=4)), CONFIG)
    assert min(matching_scores(inspected.history)) > 0.95
    truth, rates = truth_of(inspected.history), inspected.growth.forecast.mean_rate
    fast = line.in_fast[truth]
    assert rates[fast].mean() == pytest.approx(line.rate[truth][fast].mean(), rel=0.35)
    assert rates[fast].mean() > 2 * rates[~fast].mean()
    assert inspected.growth.forecast.model.error_at(np.array(30.0)) == pytest.approx(7.8, rel=0.25)


@pytest.mark.exhaustive
def test_a_third_run_sharpens_the_rates():
    line = SimulatedLine(World(joints=400, defects=400, bias=0), 2)
    tallies, errors = [line.tally(0), line.tally(8), line.tally(15)], []
    for runs in (tallies[1:], tallies):
        inspected = inspect_line(line_of(*runs), CONFIG)
        errors.append(
            np.abs(inspected.growth.forecast.mean_rate - line.rate[truth_of(inspected.history)]).mean()
        )
    assert errors[1] < errors[0]


def test_three_runs_show_which_tool_has_the_larger_error():
    line = SimulatedLine(World(joints=300, defects=600, error=3, bias=0), 7)
    first, last = line.tally(0), line.tally(15)
    line.world = replace(line.world, error=11)
    inspected = inspect_line(line_of(first, line.tally(8), last), CONFIG)
    model = inspected.growth.forecast.model
    assert model.error_factors[1] > 2 * model.error_factors[[0, 2]].max()
    truth = line.rate[truth_of(inspected.history)].mean()
    assert inspected.growth.forecast.mean_rate.mean() == pytest.approx(truth, rel=0.4)


def test_an_old_run_joins_two_halves_and_no_defect_of_either_is_dropped():
    line = SimulatedLine(World(joints=400, defects=300), 3)
    halves = line.tally(6, span=(0, 0.45), backwards=True), line.tally(8, span=(0.55, 1))
    history = trace_line(line_of(line.tally(0), *halves), warnings := [])
    assert not warnings
    truth, runs = truth_of(history), history.defects["run"]
    for index, half in enumerate(halves, 1):
        assert sorted(truth[runs == index]) == sorted(half["truth"][half["kind"] == "metal_loss"])
    assert (np.abs(line.distance[truth[runs == 0]] / line.length - 0.5) < 0.06).all() and (runs == 0).any()
    assert np.corrcoef(history.defects["distance_m"], line.distance[truth])[0, 1] > 0.9999
    previous = truth_of(history, "previous_run", "previous_row")
    assert np.mean(previous[previous >= 0] == truth[previous >= 0]) > 0.93


def test_a_run_of_other_pipe_stays_in_the_plan_and_is_not_matched():
    world = World(joints=300, defects=50, joint_sd=0.3)
    tallies = SimulatedLine(world, 4).tally(0), SimulatedLine(world, 5).tally(8)
    inspected = inspect_line(line_of(*tallies), CONFIG)
    assert len(inspected.history.defects) == sum((tally["kind"] == "metal_loss").sum() for tally in tallies)
    assert not inspected.growth.is_measured
    assert "match no later run's" in inspected.warnings[0]


@pytest.mark.exhaustive
@pytest.mark.parametrize("world", ["Tools as specified", "Deep ones grow fastest", "Growth slows"])
def test_forecasts_beat_the_simple_rules_and_their_limits_hold(world):
    means = pd.DataFrame([study(WORLDS[world], 5000 + seed) for seed in range(6)]).mean()
    assert min(means["precision"], means["recall"]) > 0.95
    assert means["model"] < means[["none", "own", "mean"]].min()
    assert 0.85 < means["below 90%"] < 0.97
    assert means["in 95%"] > 0.9 and means["in time"] > 0.88


def test_a_backtest_scores_the_last_run_from_what_came_before_it():
    line = SimulatedLine(World(joints=200, defects=200, rate=1, error=3, bias=0), 6)
    first, second, last = line.tally(0), line.tally(8), line.tally(15)
    scores = score_last_run(line_of(first, second, last), CONFIG)
    assert scores.model.mean_absolute < scores.baselines["no_growth"].mean_absolute
    deeper = last.assign(depth_pct=(last["depth_pct"] + 5).clip(upper=100))
    shifted = score_last_run(line_of(first, second, deeper), CONFIG)
    assert shifted.model.bias == pytest.approx(scores.model.bias - 5, abs=0.5)  # the forecast did not peek
