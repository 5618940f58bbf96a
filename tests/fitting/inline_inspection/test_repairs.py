"""A sleeve or a recorded repair never hides a defect that it does not cover."""

import numpy as np
import pandas as pd
import pytest

from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.fitting.inline_inspection.line import inspect_line
from tests.support.inspected_lines import line_of

WELDS = np.cumsum(np.random.default_rng(0).uniform(8, 13, 40))


def rows_of(year, defects=(), starts=(), ends=(), welds=WELDS):
    """Each defect is its distance and depth, and is 20 mm long."""
    places = {"weld": welds, "repair_start": starts, "repair_end": ends}
    rows = [(at, kind, np.nan) for kind, own in places.items() for at in own]
    rows += [(at, "metal_loss", depth) for at, depth in dict(defects).items()]
    sizes = {"length_mm": 20.0, "width_mm": 20.0, "clock": 6.0, "wall_mm": 10.0, "smys_mpa": 450.0}
    frame = pd.DataFrame(rows, columns=["distance_m", "kind", "depth_pct"]).astype({"distance_m": float})
    return frame.assign(inspected_on=pd.Timestamp(year, 1, 1), **sizes)


def mended(*tallies):
    line = inspect_line(line_of(*tallies), CorrosionConfig())
    return line.history.defects["distance_m"][line.repaired].tolist(), " ".join(line.warnings)


def test_a_pit_just_beside_a_sleeve_or_between_two_is_not_under_it():
    pits = dict.fromkeys([49.976, 50.5, 51.002, 51.5, 51.995], 85)
    assert mended(rows_of(2020, pits, [50, 51.04], [51, 52]))[0] == [50.5, 51.5]


@pytest.mark.parametrize(
    ("starts", "ends", "expected"),
    [
        ([50, 60], [51, 61], [50.5, 60.5]),
        ([51, 61], [50, 60], [50.5, 60.5]),  # turned round
        ([51, 61, 71], [50, 60], [50.5, 60.5]),  # turned round, with a marker lost
        ([50, 60], [61, 71], [60.5]),  # the first lost its end, and the last its start
        ([50, 100], [61], []),
        ([60, 70], [51, 61], [60.5]),
        ([50, 50.2], [50.4, 51], [50.5]),  # overlapping
        ([50], [61], [50.5, 55, 60.5]),
    ],
)
def test_markers_that_lost_their_partners_do_not_cover_the_pipe_between_sleeves(starts, ends, expected):
    assert mended(rows_of(2020, dict.fromkeys([50.5, 55, 60.5, 65], 85), starts, ends))[0] == expected


def test_a_sleeve_that_only_an_earlier_run_lists_covers_no_new_deep_defect():
    earlier = rows_of(2010, {50.5: 85}, [50, 150, 250], [51, 151, 251])
    assert mended(earlier, rows_of(2020, {50.5: 88, 150.5: 70, 250.5: 15}))[0] == [50.5, 250.5]


def test_a_recorded_repair_does_not_excuse_a_defect_that_has_grown_since():
    record = rows_of(2012, (), [50, 150], [51, 151], welds=())
    runs = rows_of(2010, {50.5: 40, 150.5: 40}), rows_of(2020, {50.5: 45, 150.5: 70})
    assert mended(runs[0], record, runs[1])[0] == [50.5]


@pytest.mark.parametrize(
    ("year", "end", "expected", "words"),
    [(2021, 351, [50.5, 200], "mends all 301 m from 50.0 m"), (2019, 51, [], "come before any run")],
)
def test_a_doubtful_record_of_a_repair_is_named(year, end, expected, words):
    found, warnings = mended(rows_of(2020, {50.5: 85, 200: 85}), rows_of(year, (), [50], [end], welds=()))
    assert found == expected and words in warnings
