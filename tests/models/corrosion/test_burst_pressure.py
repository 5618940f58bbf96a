"""Burst pressures equal published checks and worked values, and their inverse is exact."""

import numpy as np
import pytest

from pipeplan.errors import ParameterError
from pipeplan.models.corrosion.burst_pressure import BurstCurve
from pipeplan.models.solver import solve

PIPE = {"diameter_mm": 600, "wall_mm": 10, "smys_mpa": 450, "depth_pct": 60}


@pytest.mark.parametrize(
    ("figures", "burst"),
    [((812.8, 19.1, 530.9, 203.2, 13.4), 15.8663), ((219, 14.5, 455.1, 200, 9), 34.0118)],
)
def test_the_dnv_checks_hold(figures, burst):
    given = dict(zip(("diameter_mm", "wall_mm", "uts_mpa", "length_mm", "depth_mm"), figures, strict=True))
    assert solve("corrosion", given | {"method": "dnv_rp_f101"})["burst_mpa"] == pytest.approx(
        burst, abs=1e-4
    )


@pytest.mark.parametrize(
    ("settings", "z", "burst"),
    [
        ({"method": "b31g"}, 10, 16.5 * 0.6 / (1 - 0.4 / 3)),
        ({"method": "b31g"}, 21, 16.5 * 0.4),
        ({}, 100, 518.95 / 30 * 0.49 / (1 - 0.51 / 6.5)),
        ({"flow_stress": "1.1_smys"}, 10, 16.5 * 0.49 / (1 - 0.51 / 6.9375**0.5)),
    ],
)
def test_each_branch_of_b31g_gives_its_worked_value(settings, z, burst):
    answer = solve("corrosion", PIPE | settings | {"length_mm": (6000 * z) ** 0.5})
    assert answer["burst_mpa"] == pytest.approx(burst)


@pytest.mark.parametrize("method", ["b31g", "modified_b31g", "dnv_rp_f101"])
def test_the_depth_at_a_pressure_is_the_first_that_bursts_at_it(method):
    lengths, depths = np.append(np.geomspace(5, 3000, 30), np.inf), np.linspace(0, 100, 2001)[:, None]
    curve = BurstCurve.of(method, 600.0, np.full(31, 10.0), lengths, np.full(31, 450.0))
    for pressure in (4.0, 12.0, 30.0):
        bursts = (curve.pressure(depths) <= pressure) | (depths == 100)
        np.testing.assert_allclose(curve.depth_at(pressure), depths[bursts.argmax(axis=0), 0], atol=0.051)


def test_a_pressure_gives_the_limit():
    answer = solve("corrosion", PIPE | {"length_mm": 400, "maop_mpa": 8})
    assert answer["past_limit"] and answer["pressure_ratio"] < 1.39
    at_limit = solve("corrosion", PIPE | {"length_mm": 400, "depth_pct": answer["limit_depth_pct"]})
    assert at_limit["burst_mpa"] == pytest.approx(1.39 * 8)


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"depth_pct": 101}, "depth_pct"),
        ({"depth_mm": 3}, "either"),
        ({"wall_mm": 300}, "wall_mm"),
        ({"smys_mpa": None}, "smys"),
    ],
)
def test_an_impossible_defect_is_refused(wrong, named):
    with pytest.raises(ParameterError, match=named):
        solve("corrosion", PIPE | {"length_mm": 50} | wrong)
