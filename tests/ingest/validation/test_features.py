"""Vendors' tallies become features, whatever their headers, units and words."""

from datetime import time

import numpy as np
import pandas as pd
import pytest

from pipeplan.errors import ConfigError, DataError
from pipeplan.ingest.validation.feature_kinds import feature_kind
from tests.support.operators import Operator, count, execute

HEADER = "asset_id,inspected_on,distance_m,kind,depth_pct,length_mm,clock,wall_mm\n"


def tally(tmp_path, rows, settings=""):
    operator = Operator(tmp_path, tables=[])
    operator.write("features", HEADER + "".join(f"A,2020-01-01,{row}\n" for row in rows))
    operator.sources["features"] += f"\n{settings}"
    return operator


def test_runs_with_different_headers_and_units_are_read_side_by_side(tmp_path):
    operator = Operator(tmp_path, tables=[])
    (tmp_path / "old.csv").write_text("ft,event,depth,angle\n100,Girth Weld,,\n110,pit,0.3,135\n")
    new = {"distance_m": [30.5, 33.5], "kind": ["GW", "Cluster"], "clock": [None, time(12, 30)]}
    pd.DataFrame(new).to_excel(tmp_path / "new.xlsx", index=False)
    operator.classes += """
        [[sources.features]]
        file = "old.csv"
        constants = { asset_id = "A", inspected_on = 2010-01-01 }
        columns = { distance_m = "ft", kind = "event", depth_pct = "depth", clock = "angle" }
        units = { distance_m = "ft", depth_pct = "fraction", clock = "degrees" }
        codes.kind = { pit = "metal_loss" }
        [[sources.features]]
        file = "new.xlsx"
        constants = { asset_id = "A", inspected_on = 2020-01-01 }
    """
    features = operator.load(operator.ingest(mirror=True)).features
    assert features["kind"].tolist() == ["weld", "metal_loss"] * 2
    np.testing.assert_allclose(features["distance_m"], [30.48, 33.528, 30.5, 33.5])
    np.testing.assert_allclose(features["clock"], [np.nan, 4.5, np.nan, 0.5])
    assert features["depth_pct"][1] == pytest.approx(30)
    assert execute(operator.url, "SELECT count(*) FROM features") == [(4,)]


@pytest.mark.parametrize(
    ("event", "kind"),
    [
        ("GirthWeld", "weld"),
        ("metal loss-manufacturing anomaly", "metal_loss"),
        ("Area Start Composite Wrap", "repair_start"),
        ("Sleeve End", "repair_end"),
        ("REPAIR_START", "repair_start"),
        ("Area Start Casing", "other"),
        ("Girth Weld Anomaly", None),
        ("Area Start Tape Wrap", None),
        ("Girth Weld (GW)", "weld"),
        ("General Corrosion", "metal_loss"),
        ("Anomaly - Ext. Metal Loss", "metal_loss"),
        ("Dent with metal loss", "metal_loss"),
        ("Dent, no metal loss", None),
        ("Stress Corrosion Cracking", None),
        ("Corrosion Coupon", None),
        ("Type B Sleeve - Begin", "repair_start"),
        ("Recoat Start", "other"),
    ],
)
def test_usual_events_are_known(event, kind):
    assert feature_kind(event) == kind


def test_unknown_events_are_other_and_counted_and_those_with_a_depth_are_named_apart(tmp_path):
    operator = tally(tmp_path, ["1,Dent,,,,", "2,Dent,,,,", "3,,,,,", "4,Mulde,40,20,,", "5,Bend,,,,"])
    ingested = operator.ingest()
    assert operator.load(ingested).features["kind"].tolist() == ["other"] * 5
    warnings = " ".join(ingested.warnings)
    assert "3 rows have an event that is not known, and count as other: Dent (2), (empty) (1)" in warnings
    assert "NOT assessed: Mulde (1). The deepest reads 40%." in warnings
    assert "does not follow corrosion" in warnings


def test_a_wrong_clock_never_costs_a_defect(tmp_path):
    operator = tally(
        tmp_path, [f"{n},ML,30,20,{clock},9" for n, clock in enumerate(["top", 99, "18:15", 3, 12])]
    )
    ingested = operator.ingest()
    assert count(ingested, "features") == (5, 0, 0)
    np.testing.assert_allclose(operator.load(ingested).features["clock"], [np.nan, np.nan, 6.25, 3, 0])


def test_a_depth_written_as_a_bound_is_assessed_at_that_bound(tmp_path):
    operator = tally(tmp_path, ["1,ML,>80,20,6,9", "2,ML,<10%,20,6,9", "3,ML,35,20,6,9"])
    assert operator.load(operator.ingest()).features["depth_pct"].tolist() == [80, 10, 35]


def test_degrees_are_recognised_with_a_warning(tmp_path):
    operator = tally(tmp_path, [f"{n},ML,30,20,{clock},9" for n, clock in enumerate([180, 270, 15])])
    ingested = operator.ingest()
    assert operator.load(ingested).features["clock"].tolist() == [6, 9, 0.5]
    assert any("taken for degrees" in warning for warning in ingested.warnings)


@pytest.mark.parametrize(("row", "unit"), [("1,ML,0.4,20,3,9", "fraction"), ("1,ML,40,20,3,0.344", "in")])
def test_a_forgotten_unit_stops_the_run(tmp_path, row, unit):
    with pytest.raises(DataError, match=f'= "{unit}"'):
        tally(tmp_path, [row]).ingest()


def test_a_code_must_name_a_kind(tmp_path):
    with pytest.raises(ConfigError, match="'loss' is not one of weld"):
        tally(tmp_path, [], 'codes.kind = { pit = "loss" }').ingest()
