"""Turn the assets' stored WKT into the map's points and lines, and into GeoJSON.

Plain points and lines need no gis extra, as a run stores those without it.
"""

import json
import re

import numpy as np
import pandas as pd

from pipeplan.reading.extras import has_gis, require_gis

STEPS_PER_DEGREE = 100_000  # about a metre
_FINEST_SHARE = 1 / 5000  # of a shape's own length, so that a long line keeps a bounded number of points
_INNERMOST_BRACKETS = re.compile(r"\(([^()]+)\)")


def map_parts(shape_wkt: pd.Series) -> list[list[list[int]]]:
    """List each shape's parts: its points, lines and rings.

    A part is a longitude and a latitude in whole steps, and then the steps to each further point.
    """
    texts = shape_wkt.to_numpy(dtype=object)
    if has_gis():
        import shapely

        shapes = shapely.from_wkt(texts)
        tolerance = np.maximum(shapely.length(shapes) * _FINEST_SHARE, 1 / STEPS_PER_DEGREE)
        texts = shapely.to_wkt(shapely.simplify(shapes, tolerance))
    return [[_steps(points) for points in _parts(text)] for text in texts]


def geojson_geometries(shape_wkt: pd.Series) -> list[str]:
    """Write each shape as a GeoJSON geometry, with its outer rings anticlockwise."""
    if not has_gis() and shape_wkt.str.match(r"(POINT|LINESTRING) ?\(").all():
        return [
            json.dumps({"type": "Point", "coordinates": points[0]})
            if len(points) == 1
            else json.dumps({"type": "LineString", "coordinates": points})
            for (points,) in map(_parts, shape_wkt)
        ]
    require_gis("Writing these shapes as GeoJSON")
    import shapely

    shapes = shapely.from_wkt(shape_wkt.to_numpy(dtype=object))
    return list(shapely.to_geojson(shapely.orient_polygons(shapes)))


def _parts(wkt: str) -> list[list[list[float]]]:
    return [
        [[float(number) for number in point.split()] for point in part.split(",")]
        for part in _INNERMOST_BRACKETS.findall(wkt)
    ]


def _steps(points: list[list[float]]) -> list[int]:
    whole = [round(degrees * STEPS_PER_DEGREE) for point in points for degrees in point[:2]]
    return [now - before for now, before in zip(whole, [0, 0, *whole], strict=False)]
