"""Welds are aligned from the joints' lengths alone, on simulated lines whose welds are known."""

import numpy as np
import pytest

from pipeplan.models.corrosion.weld_alignment import align_welds
from tests.support.inspected_lines import SimulatedLine, World, weld_scores

CASES = {
    "usual": (World(defects=1), {}, {}),
    "cut-outs": (World(defects=1), {}, {"cut_outs": 15}),
    "backwards": (World(defects=1), {"backwards": True}, {"cut_outs": 3}),
    "overlapping": (World(defects=1), {"span": (0, 0.55)}, {"span": (0.4, 1)}),
    "a part, backwards": (World(defects=1), {"span": (0.3, 0.4), "backwards": True}, {}),
    "many missed": (World(defects=1, missed_welds=0.08), {}, {}),
    "no short joints": (
        World(defects=1, short_joints=0, joint_sd=0.2),
        {},
        {"span": (0.1, 1), "cut_outs": 3},
    ),
    "joints all alike": (World(defects=1, short_joints=0, joint_sd=0), {}, {}),
    "a short line": (World(defects=1, joints=12, missed_welds=0), {}, {}),
}


def welds(tally):
    return tally["distance_m"][tally["kind"] == "weld"].to_numpy()


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("case", CASES)
def test_nearly_every_common_weld_finds_itself(case, seed):
    world, first, second = CASES[case]
    line = SimulatedLine(world, seed)
    earlier, later = line.tally(0, **first), line.tally(5, **second)
    alignment = align_welds(welds(earlier), welds(later))
    assert min(weld_scores(earlier, later, alignment)) > 0.985
    assert alignment.reversed == ("backwards" in first)
    assert (np.diff(alignment.other) > 0).all()
    np.testing.assert_allclose(alignment.convert(alignment.own_m), alignment.other_m)


@pytest.mark.parametrize("joints", [30, 300])
def test_two_different_lines_are_not_aligned(joints):
    world = World(defects=1, joints=joints, short_joints=0.2, joint_sd=0.3)
    for seed in range(4):
        assert align_welds(*(welds(SimulatedLine(world, 10 * seed + n).tally(0)) for n in (0, 1))) is None


def test_a_feature_keeps_its_place_in_its_joint_across_pipe_that_was_lengthened():
    earlier = np.cumsum(np.random.default_rng(0).uniform(6, 13, 200))
    later = 1.004 * np.where(np.arange(200) > 100, earlier + 30, earlier) + 500
    middles = (earlier[1:] + earlier[:-1]) / 2
    found = align_welds(earlier, later).convert(np.append(middles, earlier[100] + 1))
    expected = np.append((later[1:] + later[:-1]) / 2, later[100] + 1)
    np.testing.assert_allclose(np.delete(found, 100), np.delete(expected, 100), atol=0.01)
