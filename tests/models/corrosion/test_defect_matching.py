"""Defects are matched by place, whatever a vendor's conventions."""

from dataclasses import replace

import numpy as np
import pytest

from pipeplan.models.corrosion.defect_matching import Defects, match_defects


def defects(*rows):
    return Defects(*np.array(rows, dtype=float).reshape(-1, 5).T)


@pytest.mark.parametrize("convention", ["same", "turned", "mirrored", "middles", "no clock"])
def test_a_vendors_conventions_are_learnt(convention):
    random = np.random.default_rng(1)
    place, clock, length = (
        random.uniform(0, 900, 400),
        random.uniform(0, 12, 400),
        random.uniform(0.02, 0.5, 400),
    )
    earlier = Defects(place, clock, length, np.full(400, 0.3), random.uniform(10, 40, 400))
    changed = {
        "turned": {"clock": (clock + 3) % 12},
        "mirrored": {"clock": 12 - clock},
        "middles": {"distance_m": place + length / 2},
        "no clock": {"clock": clock * np.nan},
    }
    later = replace(earlier, **changed.get(convention, {}))
    later = replace(
        later,
        distance_m=later.distance_m + random.normal(0, 0.03, 400),
        clock=later.clock + random.normal(0, 0.2, 400),
    )
    found = match_defects(earlier, later)
    assert (found.earlier == found.later).sum() >= 392


def test_the_clock_goes_round_at_twelve_and_the_far_side_is_another_defect():
    found = match_defects(
        defects((10, 11.9, 0.03, 0.2, 20), (50, 3, 0.03, 0.2, 20)),
        defects((10, 0.1, 0.03, 0.2, 25), (50, 9, 0.03, 0.2, 20)),
    )
    assert (found.earlier.tolist(), found.later.tolist()) == ([0], [0])


def test_a_cluster_is_matched_with_the_deepest_pit_inside_it():
    pits = defects((10.05, 6, 0.02, 0.1, 45), (10.19, 6, 0.02, 0.1, 12), (14, 6, 0.02, 0.1, 50))
    found = match_defects(defects((10, 6, 0.4, 1, 15)), pits)
    assert found.later.tolist() == [0]
    assert found.within_earlier.tolist() == [False, True, False]


def test_a_run_without_defects_matches_nothing():
    assert not len(match_defects(defects(), defects((1, 1, 0.1, 0.1, 20))).earlier)
