"""Measure points and lines that are already in degrees on WGS 84, for installations without the gis extra."""

import re

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.reading.parsing.places import PLACE_CRS, PLACE_SHAPE, PLACE_X, PLACE_Y, WGS84
from pipeplan.tables import DTYPES

_PAIR = r"\s*-?\d+(?:\.\d*)?\s+-?\d+(?:\.\d*)?\s*"
_PLAIN_WKT = re.compile(rf"\s*(?:POINT\s*\(({_PAIR})|LINESTRING\s*\(({_PAIR}(?:,{_PAIR})+))\)\s*", re.I)
_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
_DECIMALS = 7  # of a degree: a centimetre
# Up to this far between vertices, taking the ground as flat is out by under 1 in 10,000.
_LONGEST_LEG_DEGREES = 1.0


def measured_plain_shapes(places: pd.DataFrame) -> pd.DataFrame | None:
    """Return the frame of `geometry.measured_shapes`, or None if any place needs the GIS libraries."""
    if (places[PLACE_CRS].dropna().str.upper() != WGS84).any():
        return None
    rows = []
    for row in places.filter([PLACE_SHAPE, PLACE_X, PLACE_Y]).itertuples(index=False):
        given = [cell for cell in row if not pd.isna(cell)]
        vertices = _vertices(given[0]) if len(given) == 1 and isinstance(given[0], str) else np.array([given])
        if vertices is None or (vertices.any() and not _is_measurable(vertices)):
            return None
        rows.append(_described(vertices) if vertices.any() else (None, np.nan, np.nan, np.nan))
    shapes = pd.DataFrame(rows, columns=["shape_wkt", "longitude", "latitude", "shape_length_m"])
    return shapes.astype({"shape_wkt": DTYPES["text"]})


def _vertices(text: str) -> Floats | None:
    found = _PLAIN_WKT.fullmatch(text)
    return np.array([pair.split() for pair in (found[1] or found[2]).split(",")], float) if found else None


def _is_measurable(vertices: Floats) -> bool:
    if vertices.shape[1] != 2:
        return False
    legs = np.abs(np.diff(vertices, axis=0))
    return bool((np.abs(vertices) <= (180, 90)).all() and (legs <= _LONGEST_LEG_DEGREES).all())


def _described(vertices: Floats) -> tuple[str, float, float, float]:
    """Return a shape's WKT, the longitude and latitude of its centre, and its length on the ellipsoid."""
    text = ", ".join(f"{round(x, _DECIMALS)} {round(y, _DECIMALS)}" for x, y in vertices.tolist())
    legs, middles = np.diff(vertices, axis=0), (vertices[1:] + vertices[:-1]) / 2
    weights = np.hypot(*legs.T)
    centre = np.average(middles, axis=0, weights=weights) if weights.any() else vertices[0]
    latitudes = np.radians(middles[:, 1])
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitudes) ** 2
    east = legs[:, 0] * np.cos(latitudes) / flattening**0.5
    north = legs[:, 1] * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    length_m = _EQUATOR_RADIUS_M * np.radians(np.hypot(east, north).sum())
    longitude, latitude = centre.round(_DECIMALS)
    kind = "LINESTRING" if len(legs) else "POINT"
    return f"{kind} ({text})", longitude, latitude, round(length_m, 3) or np.nan
