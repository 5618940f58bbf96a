"""From a GIS's exports to a draft that measures pipes, attaches failures and finds weather stations."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from pipeplan.config import load_config
from pipeplan.config.loader import UNANSWERED
from pipeplan.drafting.draft import write_config
from pipeplan.errors import ConfigError
from pipeplan.ingest.ingestion import read_records
from pipeplan.reading import extras

shapely = pytest.importorskip("shapely")
street_grid = pytest.importorskip("benchmarks.street_grid")
Transformer = pytest.importorskip("pyproj").Transformer

GRID = street_grid.simulate(60, 40, error_m=0.01)
MAINS = GRID.pipes.rename(columns={"asset_id": "FACILITYID", "installed_on": "INSTALLDAT"}).assign(
    OBJECTID=np.arange(1, 61), Shape_Leng=328.08
)
BREAKS = pd.DataFrame({"OBJECTID": np.arange(1, 41), "BreakDate": GRID.failures["failed_on"]})


def places(crs="EPSG:4326"):
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    return project(GRID.failures["longitude"], GRID.failures["latitude"])


def draft(folder):
    write_config(folder / "pipeplan.toml", [str(folder)])
    return tomllib.loads((folder / "pipeplan.toml").read_text())["sources"]


def checked_records(folder):
    """Read the draft's records, and check the lengths and each failure's pipe against the simulation."""
    config = load_config(folder / "pipeplan.toml")
    records = read_records(config, config.today())
    assert records.assets["length_m"].tolist() == pytest.approx([100.04] * 60, abs=0.02)
    assert set(records.assets["asset_class"]) == {"pipe"}
    found = zip(
        records.assets["asset_id"][records.failures["asset"]], records.failures["failed_on"], strict=True
    )
    truth = GRID.failures[GRID.failures["failed_on"] >= pd.Timestamp(config.observed_from)]
    assert set(found) == set(zip(truth["pipe"], truth["failed_on"], strict=True)) and len(truth) > 30
    return records


@pytest.mark.parametrize(
    ("headers", "crs"),
    [(("lon", "lat"), "EPSG:4326"), (("POINT_X", "POINT_Y"), "EPSG:3857"), (("Y", "X"), street_grid.UTM)],
)
def test_a_shapefile_and_a_log_of_coordinates_need_no_answer(tmp_path, headers, crs):
    street_grid.write_layer(tmp_path / "mains.shp", MAINS, street_grid.UTM)
    BREAKS.assign(**dict(zip(headers, places(crs), strict=True))).to_csv(tmp_path / "breaks.csv", index=False)
    assert draft(tmp_path)["assets"]["file"] == "mains.shp"
    checked_records(tmp_path)


def test_the_layers_of_one_geopackage_and_weather_from_two_stations(tmp_path):
    street_grid.write_layer(tmp_path / "water.gpkg", MAINS, street_grid.UTM, layer="mains")
    breaks = BREAKS.assign(shape=shapely.points(*places()))
    street_grid.write_layer(tmp_path / "water.gpkg", breaks, "EPSG:4326", layer="breaks")
    stations = pd.DataFrame({"Station": ["Airport", "Lake"], "Longitude": [-81.1, -80.2], "Latitude": 43.4})
    days = pd.DataFrame({"Date": pd.date_range("2020-01-01", periods=40), "Mean Temp (°C)": -3.5})
    stations.merge(days, how="cross").to_csv(tmp_path / "weather.csv", index=False)
    draft(tmp_path)
    records = checked_records(tmp_path)
    assert set(records.assets["zone"]) == {"Airport"} and len(records.weather) == 40


def test_a_missing_system_is_asked_for_once(tmp_path):
    MAINS.assign(shape=shapely.to_wkt(MAINS["shape"])).to_csv(tmp_path / "mains.csv", index=False)
    x, y = places(street_grid.UTM)
    BREAKS.assign(Easting=x, Northing=y).to_csv(tmp_path / "breaks.csv", index=False)

    def answer(question):
        asked.append(question.text)
        question.answer(street_grid.UTM)

    assert draft(tmp_path)["assets"]["place"] == {"geometry": "shape", "crs": UNANSWERED}
    with pytest.raises(ConfigError, match="crs"):
        load_config(tmp_path / "pipeplan.toml")
    (tmp_path / "pipeplan.toml").unlink()
    asked = []
    write_config(tmp_path / "pipeplan.toml", [str(tmp_path)], answer)
    assert len(asked) == 1 and "coordinate system" in asked[0]
    checked_records(tmp_path)


def test_without_the_extra_the_draft_names_it_and_uses_no_place(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    MAINS.assign(shape=shapely.to_wkt(MAINS["shape"])).to_csv(tmp_path / "mains.csv", index=False)
    assert "place" not in draft(tmp_path)["assets"]
    assert '".[gis]"' in (tmp_path / "pipeplan.toml").read_text()


@pytest.mark.exhaustive
def test_the_failures_degrees_suggest_a_system_but_do_not_settle_it(tmp_path):
    street_grid.write_layer(tmp_path / "mains.shp", MAINS, street_grid.UTM)
    (tmp_path / "mains.prj").unlink()
    BREAKS.assign(lon=places()[0], lat=places()[1]).to_csv(tmp_path / "breaks.csv", index=False)
    (tmp_path / "photos.zip").write_bytes(b"PK\x03\x04 and no more")
    report = write_config(tmp_path / "pipeplan.toml", [str(tmp_path)])
    [question] = report.questions
    assert "UTM zone 17N" in question.text and any(
        "Passed over: photos.zip" in one for one in report.findings
    )
