"""Turn the assets' stored shapes into the map's lines and points. This needs the gis extra."""

import numpy as np
import pandas as pd
import shapely

STEPS_PER_DEGREE = 100_000  # about a metre
_FINEST_SHARE = 1 / 5000  # of a shape's own length, so that a long line keeps a bounded number of points


def map_parts(shape_wkt: pd.Series) -> list[list[list[int]]]:
    """List each shape's parts: its points, lines and rings.

    A part is a longitude and a latitude in whole steps, and then the steps to each further point.
    """
    shapes = shapely.from_wkt(shape_wkt.to_numpy(dtype=object))
    tolerance = np.maximum(shapely.length(shapes) * _FINEST_SHARE, 1 / STEPS_PER_DEGREE)
    parts, owner = shapely.simplify(shapes, tolerance), np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.POLYGON).any():
        is_area = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
        parts, index = shapely.get_parts(np.where(is_area, shapely.boundary(parts), parts), return_index=True)
        owner = owner[index]
    points, part = shapely.get_coordinates(parts, return_index=True)
    whole = np.rint(points * STEPS_PER_DEGREE).astype(np.int64)
    starts = np.flatnonzero(np.diff(part, prepend=-1))
    steps = np.diff(whole, axis=0, prepend=0)
    steps[starts] = whole[starts]
    found: list[list[list[int]]] = [[] for _ in shapes]
    for start, own in zip(starts, np.split(steps, starts)[1:], strict=True):
        found[owner[part[start]]].append(own.ravel().tolist())
    return found
