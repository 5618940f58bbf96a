"""Without the GIS libraries, plain points and lines are measured as those libraries measure them."""

import numpy as np
import pandas as pd
import pytest
import shapely

from pipeplan.ingest.places.geometry import measured_shapes
from pipeplan.ingest.places.plain_shapes import measured_plain_shapes
from pipeplan.reading.parsing.places import PLACE_CRS, PLACE_SHAPE, PLACE_X, PLACE_Y, WGS84
from pipeplan.tables import DTYPES


def written(*shapes, crs=WGS84):
    cells = pd.array(shapes, dtype=DTYPES["text"])
    return pd.DataFrame({PLACE_SHAPE: cells, PLACE_CRS: pd.Categorical([crs] * len(shapes))})


def random_lines():
    random = np.random.default_rng(1)
    for _ in range(200):
        steps = random.uniform(-1, 1, (random.integers(2, 6), 2)) * 10 ** random.uniform(-4, 0)
        yield shapely.LineString((random.uniform((-170, -65), (170, 65)) + steps.cumsum(0)).round(6)).wkt


@pytest.mark.parametrize(
    "places",
    [
        written(*random_lines(), "point(30 50.5)", None, "POINT (0 0)", "LINESTRING (3 4, 3 4)"),
        pd.DataFrame({PLACE_X: [30.5, 0, np.nan], PLACE_Y: [-50.0, 0, np.nan], PLACE_CRS: WGS84}),
    ],
    ids=["wkt", "coordinates"],
)
def test_shapes_centres_and_lengths_agree_with_shapely_and_pyproj(places):
    ours, theirs = measured_plain_shapes(places), measured_shapes(places, "assets")[0]
    assert ours.dtypes.equals(theirs.dtypes)
    np.testing.assert_allclose(ours["shape_length_m"], theirs["shape_length_m"], rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(ours[["longitude", "latitude"]], theirs[["longitude", "latitude"]], atol=2e-7)
    shapes = [shapely.from_wkt(each["shape_wkt"].to_numpy(object, na_value=None)) for each in (ours, theirs)]
    assert list(shapes[0]) == list(shapes[1])


@pytest.mark.parametrize(
    "places",
    [
        written("POINT (30 50)", crs="EPSG:26917"),
        written("POINT (30 50)", "MULTILINESTRING ((30 50, 30 50.1))"),
        written("POINT (540000 4810000)"),
        written("LINESTRING (30 50)"),
        written("LINESTRING (30 50, 35 50)"),
        pd.DataFrame({PLACE_X: [30.5], PLACE_Y: [np.nan], PLACE_CRS: WGS84}),
    ],
)
def test_any_other_place_is_left_to_the_libraries(places):
    assert measured_plain_shapes(places) is None
