"""Lengths, attached failures and nearest stations, against published figures and brute force."""

import numpy as np
import pandas as pd
import pytest

from pipeplan.errors import ConfigError, DataError
from pipeplan.reading import extras
from tests.support.operators import Operator, count

shapely = pytest.importorskip("shapely")
street_grid = pytest.importorskip("benchmarks.street_grid")
Transformer = pytest.importorskip("pyproj").Transformer

# On WGS 84 at 45°, a degree of latitude is 111,132 m and one of longitude 78,847 m.
CORNER = "LINESTRING (-93.01 44.995, -93.01 45.005, -93 45.005)"
CORNER_M = 1111.32 + 788.47 * np.cos(np.radians(45.005)) / np.cos(np.radians(45))
X, Y = 500_000, 4_800_000
UTM = 'crs = "EPSG:32617"'


def operator_of(tmp_path, assets, place, database=None):
    operator = Operator(tmp_path, database, tables=[])
    operator.classes = ""
    operator.write("assets", assets)
    operator.sources["assets"] += f'\nconstants = {{ asset_class = "main" }}\nplace = {{ {place} }}'
    return operator


def street(name, north, laid="1950-01-01", retired=""):
    return f'{name},{laid},{retired},"LINESTRING ({X} {Y + north}, {X + 100} {Y + north})"\n'


def town(tmp_path, streets, breaks, database=None):
    """Streets that run east, and breaks as (id, day, metres north)."""
    assets = "asset_id,installed_on,retired_on,WKT\n" + "".join(streets)
    operator = operator_of(tmp_path, assets, f'geometry = "WKT", {UTM}', database)
    rows = "".join(f"{name},{day},{X + 50},{north and Y + north}\n" for name, day, north in breaks)
    operator.write("failures", "failure_id,failed_on,E,N\n" + rows)
    operator.sources["failures"] += f'\nplace = {{ x = "E", y = "N", {UTM} }}'
    return operator


@pytest.mark.parametrize(
    ("crs", "suffix"),
    [("EPSG:4326", "geojson"), ("EPSG:3857", "gpkg"), ("EPSG:26851", "shp"), ("EPSG:26915", "shp")],
    ids=["degrees", "Web Mercator", "feet", "UTM"],
)
def test_a_length_is_that_on_the_ground_in_any_system(tmp_path, crs, suffix):
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shape = shapely.transform(shapely.from_wkt(CORNER), project, interleaved=False)
    rows = pd.DataFrame({"asset_id": ["A"], "LAID": [1950], "shape": [shape]})
    street_grid.write_layer(tmp_path / f"mains.{suffix}", rows, crs)
    operator = operator_of(tmp_path, "", "")
    operator.sources["assets"] = operator.sources["assets"].replace("assets.csv", f"mains.{suffix}")
    operator.sources["assets"] += '\ncolumns = { installed_on = "LAID" }'
    assert operator.records().assets["length_m"].item() == pytest.approx(CORNER_M, abs=0.05)


def test_a_column_of_shapes_may_hold_any_of_their_usual_forms(tmp_path):
    line = shapely.set_srid(shapely.from_wkt(CORNER), 4326)
    forms = [
        f"SRID=4326;{CORNER}",
        shapely.to_wkb(line, hex=True, include_srid=True),
        shapely.to_geojson(line),
        "SRID=4326;MULTILINESTRING ((-93.01 44.995, -93.01 45.005), (-93 45.005, -93.01 45.005))",
        "SRID=4326;POINT (-93 45)",
        "SRID=4326;LINESTRING (-93 45, -93",
        "SRID=4326;CIRCULARSTRING (0 0, 1 1, 2 0)",
        "",
    ]
    rows = pd.DataFrame({"asset_id": list("ABCDEFGH"), "installed_on": 1950, "geom": forms})
    operator = operator_of(tmp_path, rows.to_csv(index=False), 'geometry = "geom"')
    ingested = operator.ingest()
    assets = operator.load(ingested).assets
    assert assets["length_m"].tolist() == pytest.approx([CORNER_M] * 4 + [np.nan] * 4, abs=0.05, nan_ok=True)
    assert "geom" not in assets and any("2 of the places cannot be read" in one for one in ingested.warnings)


@pytest.mark.parametrize(
    ("shape", "crs", "words"),
    [
        (CORNER, "", "nothing says what coordinate system"),
        (CORNER, ", crs = 3857", "are not in WGS 84 / Pseudo-Mercator, whose unit is the metre"),
        (f"POINT ({X} {Y})", ", crs = 4326", "are not in WGS 84, whose unit is the degree"),
        (CORNER, ', crs = "the usual"', "is not a coordinate system"),
    ],
)
def test_a_missing_or_impossible_system_stops_the_run(tmp_path, shape, crs, words):
    with pytest.raises(DataError, match=words):
        operator_of(
            tmp_path, f'asset_id,installed_on,g\nA,1950,"{shape}"\n', f'geometry = "g"{crs}'
        ).records()


def test_a_shapefile_without_its_prj_needs_a_system_or_to_have_its_shapes_left_out(tmp_path):
    rows = pd.DataFrame({"asset_id": ["A"], "LAID": [1950], "shape": [shapely.from_wkt(CORNER)]})
    street_grid.write_layer(tmp_path / "mains.shp", rows, "EPSG:4326")
    (tmp_path / "mains.prj").unlink()
    operator = operator_of(tmp_path, "", "")
    source = 'file = "mains.shp"\ncolumns = { installed_on = "LAID" }\nconstants = { asset_class = "main" }\n'
    operator.sources["assets"] = source
    with pytest.raises(DataError, match=r"as a \.prj would"):
        operator.records()
    for place, length in (("crs = 4326", CORNER_M), ("use = false", np.nan)):
        operator.sources["assets"] = f"{source}place = {{ {place} }}"
        assert operator.records().assets["length_m"].item() == pytest.approx(length, abs=0.05, nan_ok=True)


def test_a_given_length_stands_but_one_in_feet_is_warned_of(tmp_path):
    assets = f'asset_id,installed_on,length_m,g\nA,1950,6233,"{CORNER}"\nB,1950,,"{CORNER}"\n'
    operator = operator_of(tmp_path, assets, 'geometry = "g", crs = 4326')
    ingested = operator.ingest()
    assert operator.load(ingested).assets["length_m"].tolist() == pytest.approx([6233, CORNER_M], abs=0.05)
    assert any("typically 3.28 times" in warning for warning in ingested.warnings)


def test_each_failure_goes_to_the_nearest_pipe_in_service_and_the_doubts_are_listed(tmp_path, database_url):
    streets = [
        street("alone", 0),
        *(street("left", 200), street("right", 212)),
        *(street("old", 400, retired="2010-05-05"), street("new", 400, laid="2010-05-05")),
        *(street("relaid", 600, laid="2015-01-01"), street("beside", 625)),
        street("recent", 800, laid="2015-01-01"),
    ]
    breaks = {
        ("1", "2005-01-01", 29): ("attached", "alone", None),
        ("2", "2005-01-01", -31): ("unattached", None, None),
        ("3", "2005-01-01", 204): ("doubtful", "left", "right"),
        ("4", "2005-01-01", 401): ("attached", "old", None),
        ("5", "2010-05-05", 401): ("doubtful", "old", "new"),
        ("6", "2012-01-01", 401): ("attached", "new", None),
        ("7", "2005-01-01", 601): ("doubtful", "beside", "relaid"),
        ("8", "2005-01-01", 801): ("unattached", None, "recent"),
        ("9", "2005-01-01", ""): ("unattached", None, None),
    }
    operator = town(tmp_path, streets, [*breaks, ("early", "1999-01-01", 5000)], database_url)
    ingested = operator.ingest(mirror=True)
    listed = "SELECT status, asset_id, other_asset_id FROM current_failure_places ORDER BY failure_id"
    assert operator.sql(listed) == list(breaks.values())
    assert count(ingested, "failures") == (6, 1, 3)
    assert "no asset within 30 m was in service on its day" in ingested.rejected["reason"][1]
    assert operator.sql("SELECT asset_id FROM failures WHERE failure_id = '7'") == [("beside",)]
    assert any("6 were attached" in one and "3 of them doubtfully" in one for one in ingested.warnings)
    [(shape,)] = operator.sql("SELECT shape_wkt FROM current_shapes WHERE asset_id = 'alone'")
    assert shape.startswith("LINESTRING (-81 43.35")  # on the central meridian of its zone
    operator.sources = {"assets": operator.sources["assets"].partition("\nplace")[0]}
    operator.ingest(mirror=True)
    assert operator.sql(listed) == operator.sql("SELECT * FROM current_shapes") == []


def test_on_a_street_grid_the_choice_is_that_of_brute_force_and_mostly_right(tmp_path):
    grid = street_grid.simulate(200, 600)
    street_grid.write_layer(tmp_path / "mains.gpkg", grid.pipes, street_grid.UTM)
    operator = operator_of(tmp_path, "", "")
    operator.sources["assets"] = operator.sources["assets"].replace("assets.csv", "mains.gpkg")
    operator.write("failures", grid.failures.to_csv(index=False))
    operator.sources["failures"] += '\nplace = { longitude = "longitude", latitude = "latitude" }'
    operator.ingest(mirror=True)
    query = "SELECT asset_id, distance_m, status FROM current_failure_places ORDER BY row_number"
    found = pd.DataFrame(operator.sql(query), columns=["asset_id", "distance_m", "status"])
    to_utm = Transformer.from_crs("EPSG:4326", street_grid.UTM, always_xy=True).transform
    points = shapely.points(*to_utm(grid.failures["longitude"], grid.failures["latitude"]))
    nearest = shapely.distance(points[:, None], grid.pipes["shape"].to_numpy()).min(axis=1)
    assert found["distance_m"].tolist() == pytest.approx(
        np.where(nearest <= 30, nearest, np.nan), abs=0.06, nan_ok=True
    )
    right = found["asset_id"] == grid.failures["pipe"]
    assert right.mean() > 0.77 and right[found["status"] == "attached"].mean() > 0.9


def test_an_id_outranks_a_place_and_a_valve_is_taken_only_for_its_own_class(tmp_path):
    operator = town(tmp_path, [], [])
    valve = f'V,1950,,"POINT ({X + 50} {Y + 20})",valve\n'
    header = "asset_id,installed_on,retired_on,WKT,asset_class\n"
    mains = "".join(street(name, north).strip() + ",main\n" for name, north in (("A", 0), ("B", 900)))
    (tmp_path / "assets.csv").write_text(header + mains + valve)
    operator.sources["assets"] = operator.sources["assets"].replace(
        'constants = { asset_class = "main" }', ""
    )
    rows = [
        f"{day},{cells},{X + 50},{Y + 19}\n" for day, cells in enumerate([",", ",Valve", "B,", "Z,"], 2001)
    ]
    (tmp_path / "failures.csv").write_text("failed_on,asset_id,asset_class,E,N\n" + "".join(rows))
    ingested = operator.ingest(mirror=True)
    assert operator.sql("SELECT asset_id FROM failures ORDER BY failed_on") == [("A",), ("V",), ("B",)]
    assert "unknown asset" in ingested.rejected["reason"].item()
    assert any("typically lie 881 m from the assets that they name" in one for one in ingested.warnings)


def test_degrees_with_minutes_are_read_and_swapped_ones_are_pointed_out(tmp_path):
    operator = operator_of(tmp_path, 'asset_id,installed_on,g\nA,1950,"POINT (-80.5 43.5)"\n', "")
    operator.sources["assets"] = operator.sources["assets"].replace("{  }", '{ geometry = "g", crs = 4326 }')
    rows = ["80°30'0\"W;43°30′N", "80,5 W;N 43 30 0", "-80,5;43,5"]
    operator.write("failures", "failed_on;a;b\n" + "".join(f"200{n};{row}\n" for n, row in enumerate(rows)))
    source = operator.sources["failures"]
    operator.sources["failures"] = source + '\nplace = { longitude = "a", latitude = "b" }'
    assert operator.ingest().failure_statuses == {"attached": 3}
    operator.sources["failures"] = source + '\nplace = { longitude = "b", latitude = "a" }'
    assert any("around 80.50°S 43.50°E" in warning for warning in operator.ingest().warnings)


def test_places_attach_nothing_to_a_register_without_shapes(tmp_path):
    operator = town(tmp_path, [street("A", 0)], [("1", "2005-01-01", 1)])
    operator.sources["assets"] = operator.sources["assets"].partition("\nplace")[0]
    with pytest.raises(DataError, match="the assets have no shapes to attach them to"):
        operator.records()


def test_an_asset_gets_the_station_that_is_nearest_on_the_ground_and_has_records(tmp_path):
    assets = "asset_id,installed_on,zone,lon,lat\nA,1950,,10,60\nB,1950,,10,60.7\nC,1950,north,10,60\n"
    operator = operator_of(tmp_path, assets, 'longitude = "lon", latitude = "lat"')
    # At 60°, 0.9° to the east is 50 km and 0.6° to the north 67 km.
    stations = {"east": ("10.9,60", 12), "north": (",", 12), "brief": ("10,60", 2)}
    rows = [
        f"{name},2020-{n + 1:02}-01,5,{at}\n"
        for name, (at, months) in stations.items()
        for n in range(months)
    ]
    operator.write("weather", "zone,date,temperature_c,lon,lat\n" + "".join(rows))
    stated = "stations.north = { longitude = 10, latitude = 60.6 }"
    operator.sources["weather"] += f'\nplace = {{ longitude = "lon", latitude = "lat", {stated} }}'
    ingested = operator.ingest(mirror=True)
    records = operator.load(ingested)
    assert records.assets["zone"].tolist() == ["east", "north", "north"] and len(records.weather) == 24
    [(metres,)] = operator.sql("SELECT station_distance_m FROM current_shapes WHERE station = 'east'")
    assert metres == pytest.approx(50_100, rel=0.005)
    assert any("no asset's nearest: brief" in warning for warning in ingested.warnings)


def test_a_night_with_no_change_parses_no_shape_and_a_change_is_seen(tmp_path, monkeypatch):
    operator = town(tmp_path, [street("A", 0), street("B", 100)], [("1", "2005-01-01", 40)])
    operator.add("failures", f"2,2006-01-01,{X},{Y + 95}")
    first = operator.ingest()
    with monkeypatch.context() as patched:
        patched.delattr(shapely, "from_wkt")
        patched.delattr(shapely, "points")
        again = operator.ingest()
    assert (again.partitions, again.warnings) == (first.partitions, first.warnings)
    assert again.place_snapshots == first.place_snapshots
    operator.sources["failures"] = operator.sources["failures"].replace(" }", ", within_m = 45 }")
    assert operator.ingest().failure_statuses == {"attached": 2}
    operator.add("assets", street("C", 41).strip())
    operator.ingest(mirror=True)
    assert operator.sql("SELECT asset_id FROM failures ORDER BY failed_on") == [("C",), ("B",)]
    assert operator.sql("SELECT count(*) FROM input_memos WHERE source = 'places'") == [(3,)]


def test_without_the_extra_the_message_names_it(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(DataError, match=r"sources\.assets has places.*gis extra"):
        town(tmp_path, [street("A", 0)], []).records()


def test_half_a_place_is_refused(tmp_path):
    with pytest.raises(ConfigError, match="either geometry, or longitude and latitude, or x and y"):
        operator_of(tmp_path, "", 'longitude = "lon"').records()
