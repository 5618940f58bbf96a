"""Shapefiles, DBF tables, GeoPackages and GeoJSON give the same cells, and their faults are named."""

import json
import struct
import zipfile

import pandas as pd
import pytest

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading import extras
from pipeplan.reading.formats.files import is_database, read_file, sheet_names
from pipeplan.reading.formats.gis import is_sidecar
from pipeplan.reading.parsing.cells import cell_text

shapely = pytest.importorskip("shapely")
write_layer = pytest.importorskip("benchmarks.street_grid").write_layer

MAINS = pd.DataFrame(
    {
        "ID": ["007", "Головна"],
        "LAID": pd.to_datetime(["1961-03-04", None]),
        "SIZE": [150.5, None],
        "shape": shapely.from_wkt(["LINESTRING Z (30 50 1, 30.001 50 2)", None]),
    }
)
CELLS = {"ID": ["007", "Головна"], "LAID": ["1961-03-04", ""], "SIZE": ["150.5", ""]}


def cells(path, wanted=("ID", "LAID", "SIZE"), **options):
    [chunk] = read_file(path, ReadOptions(**options), wanted)
    return {name: [cell_text(cell) for cell in column] for name, column in chunk.cells.items()}


def zipped(folder, name, pattern):
    with zipfile.ZipFile(folder / name, "w") as archive:
        archive.writestr("README.txt", "Open data")
        archive.writestr("__MACOSX/export/._mains.shp", "")
        for file in folder.glob(pattern):
            archive.write(file, f"export/{file.name}")
    return folder / name


def dbf(path, words, encoding, language=0):
    """Write a dBASE III table of one text column."""
    header = struct.pack("<4BIHH17xB2x", 3, 120, 1, 1, len(words), 65, 31, language)
    field = struct.pack("<11sc4xB15x", b"ID", b"C", 30)
    path.write_bytes(header + field + b"\r" + b"".join(b" " + w.encode(encoding).ljust(30) for w in words))
    return path


@pytest.mark.parametrize("name", ["mains.shp", "mains.gpkg", "mains.geojson", "mains.zip"])
def test_each_format_gives_the_same_cells_and_shapes(tmp_path, name):
    write_layer(tmp_path / name.replace(".zip", ".shp"), MAINS, "EPSG:4326")
    path = zipped(tmp_path, name, "mains.[!z]*") if name.endswith(".zip") else tmp_path / name
    assert cells(path) == CELLS and not is_database(path)
    [chunk] = read_file(path, ReadOptions())
    assert shapely.from_wkb(chunk.shapes.wkb[1]).wkt == "LINESTRING (30 50, 30.001 50)"
    assert pd.isna(chunk.shapes.wkb[2]) and chunk.shapes.crs in ("EPSG:4326", "EPSG:4979")


def test_a_layer_is_chosen_by_name_or_by_its_columns_and_has_its_primary_key(tmp_path):
    path = tmp_path / "water.gpkg"
    write_layer(path, MAINS, "EPSG:4326", layer="Mains")
    write_layer(path, MAINS[["ID", "shape"]], "EPSG:4326", layer="Valves")
    assert sheet_names(path) == ["Mains", "Valves"] and cells(path) == CELLS
    assert cells(path, ["fid"], sheet="valves") == {"fid": ["1", "2"]}
    with pytest.raises(DataError, match="Set sheet to one of 'Mains', 'Valves'"):
        cells(path, ["ID"])


@pytest.mark.parametrize(
    ("encoding", "language", "options"),
    [("cp1251", 0xC9, {}), ("cp1251", 0, {}), ("utf-8", 0x57, {}), ("cp866", 0, {"encoding": "cp866"})],
)
def test_a_tables_text_is_decoded_as_declared_or_as_its_words_show(tmp_path, encoding, language, options):
    words = ["сталь", "чавун", "бетон", "PE"]
    assert cells(dbf(tmp_path / "a.dbf", words, encoding, language), **options) == {"ID": words}


@pytest.mark.parametrize("name", ["a.dbf", "a.geojson", "a.gpkg"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    dbf(path, "ABC", "ascii") if name == "a.dbf" else write_layer(path, MAINS, "EPSG:4326")
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * 0.8)])
    with pytest.raises(DataError, match=name):
        cells(path)


@pytest.mark.parametrize("lost", [".dbf", ".shx"])
def test_a_missing_part_of_a_shapefile_is_named(tmp_path, lost):
    write_layer(tmp_path / "mains.shp", MAINS, "EPSG:4326")
    assert {file.name for file in tmp_path.iterdir() if not is_sidecar(file)} == {"mains.shp"}
    (tmp_path / f"mains{lost}").unlink()
    with pytest.raises(DataError, match=f"its {lost} file"):
        cells(tmp_path / "mains.shp")


def test_without_the_extra_the_message_names_it(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(DataError, match=r"a\.dbf is a GIS or DBF file.*gis extra"):
        cells(dbf(tmp_path / "a.dbf", ["A"], "ascii"))


def test_a_shape_that_the_library_drops_is_warned_of(tmp_path):
    line = {"type": "LineString", "coordinates": [["N/A", 50], [30, 50]]}
    feature = {"type": "Feature", "properties": {"ID": "A"}, "geometry": line}
    (tmp_path / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    [chunk] = read_file(tmp_path / "a.json", ReadOptions())
    assert chunk.shapes is None and "none of its rows has a shape" in chunk.warnings[0]


def test_a_property_may_be_the_features_id_and_may_mix_numbers_with_words(tmp_path):
    point = {"type": "Point", "coordinates": [30, 50]}
    rows = [{"id": 5, "size": 150}, {"id": 7, "size": "unknown"}]
    features = [{"type": "Feature", "properties": row, "geometry": point} for row in rows]
    (tmp_path / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert cells(tmp_path / "a.json", None) == {"id": ["5", "7"], "size": ["150", "unknown"]}
