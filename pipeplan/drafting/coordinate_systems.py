"""Find the coordinate systems in which a log's places lie among the assets. Needs the gis extra."""

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from pipeplan.arrays import Floats

_TRIED_POINTS = 50


def moved(points: Floats, source: str | CRS | None, target: str | CRS | None) -> Floats:
    """Bring points from one system to another; there are none if either is unusable."""
    try:
        return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*points.T))
    except ProjError:
        return np.empty((0, 2))


def lie_among(points: Floats, others: Floats) -> bool:
    """Return whether most of the points are within the others' extent, or just outside it."""
    if not len(points) or not len(others):
        return False
    low, high = np.quantile(others, [0.005, 0.995], axis=0)
    margin = 0.1 * (high - low).max()
    return bool(((points >= low - margin) & (points <= high + margin)).all(axis=1).mean() > 0.7)


def fitting_systems(degrees: Floats, shapes: np.ndarray) -> dict[str, str]:
    """Name by code the map projections that put these places among the shapes, nearest first.

    Versions of one grid differ by a few metres and cannot be told apart, so this is only a suggestion.
    """
    degrees = degrees[:: 1 + len(degrees) // _TRIED_POINTS]
    longitude, latitude = np.median(degrees, axis=0)
    area = AreaOfInterest(longitude, latitude, longitude, latitude)
    vertices, tree, found = shapely.get_coordinates(shapes), shapely.STRtree(shapes), []
    for info in query_crs_info("EPSG", PJType.PROJECTED_CRS, area):
        crs = CRS.from_epsg(info.code)
        points = moved(degrees, crs.geodetic_crs, crs)
        if lie_among(points, vertices):
            distances = tree.query_nearest(shapely.points(points), return_distance=True)[1]
            found.append((round(np.median(distances)), len(info.name), f"EPSG:{info.code}", info.name))
    return {code: name for *_, code, name in sorted(found)}
