"""Bring shapes and coordinates to WGS 84, and measure them on its ellipsoid. Needs the gis extra."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from pipeplan.arrays import Floats
from pipeplan.errors import DataError
from pipeplan.reading.parsing.places import PLACE_CRS, PLACE_SHAPE, PLACE_X, PLACE_Y, WGS84
from pipeplan.reading.spelling import quoted
from pipeplan.tables import DTYPES

type Geometries = NDArray[np.object_]  # of shapely's shapes, or None
ELLIPSOID = Geod(ellps="WGS84")

_DECIMALS = 7  # of a degree: a centimetre
_LINE = shapely.GeometryType.LINESTRING
_GROUPS_OF_LINES = (shapely.GeometryType.MULTILINESTRING, shapely.GeometryType.GEOMETRYCOLLECTION)
_BEYOND_AREA_DEGREES = 3.0  # a grid is often used a little outside its zone


def measured_shapes(places: pd.DataFrame, table: str) -> tuple[pd.DataFrame, list[str]]:
    """Describe each row of PLACE_COLUMNS on WGS 84, and return the warnings too.

    The columns are `shape_wkt`, the `longitude` and `latitude` of its centre, and `shape_length_m`, which
    only lines have. All are empty for a row with no usable place.
    """
    shapes, warnings = on_wgs84(places, table)
    centres = np.round(shapely.bounds(shapely.centroid(shapes))[:, :2], _DECIMALS)
    text = pd.array(shapely.to_wkt(shapes, rounding_precision=_DECIMALS), dtype=DTYPES["text"])
    described = {"shape_wkt": text, "longitude": centres[:, 0], "latitude": centres[:, 1]}
    return pd.DataFrame(described | {"shape_length_m": lengths_m(shapes)}), warnings


def on_wgs84(places: pd.DataFrame, table: str) -> tuple[Geometries, list[str]]:
    """Return each row's shape in degrees of longitude and latitude, and warnings of those that have none."""
    shapes, is_given = parsed_shapes(places)
    systems, names = pd.factorize(places[PLACE_CRS])
    shapes[systems < 0] = None
    warnings: list[str] = []
    for number, name in enumerate(names):
        chosen = np.flatnonzero((systems == number) & ~shapely.is_missing(shapes))
        if len(chosen):
            shapes[chosen] = _transformed(shapes[chosen], name, table, warnings)
    if len(lost := np.flatnonzero(is_given & shapely.is_missing(shapes))):
        cells = places.iloc[lost[0]].filter([PLACE_SHAPE, PLACE_X, PLACE_Y]).dropna()
        warnings.append(
            f"{table}: {len(lost):,} of the places cannot be read or lie nowhere on earth, and were taken as "
            f"empty, such as {quoted(', '.join(map(str, cells)))}."
        )
    return shapes, warnings


def lengths_m(shapes: Geometries) -> Floats:
    """Measure lines on the ellipsoid, which no map projection stretches; NaN for points and areas."""
    kinds = shapely.get_type_id(shapes)
    single, grouped = np.flatnonzero(kinds == _LINE), np.flatnonzero(np.isin(kinds, _GROUPS_OF_LINES))
    parts, part_of = shapely.get_parts(shapes[grouped], return_index=True)
    is_line = shapely.get_type_id(parts) == _LINE
    owner = np.concatenate([single, grouped[part_of[is_line]]])
    points, line = shapely.get_coordinates(
        np.concatenate([shapes[single], parts[is_line]]), return_index=True
    )
    starts = np.flatnonzero(line[1:] == line[:-1])
    metres = ELLIPSOID.inv(*points[starts].T, *points[starts + 1].T)[2]
    lengths = np.bincount(owner[line[starts]], metres, minlength=len(shapes))
    return np.where(lengths > 0, np.round(lengths, 3), np.nan)


def from_wkt(text: pd.Series) -> Geometries:
    return shapely.from_wkt(text.to_numpy(object, na_value=None))


def parsed_shapes(places: pd.DataFrame) -> tuple[Geometries, NDArray[np.bool_]]:
    """Return the shapes as the source has them, and which rows claim to have one."""
    shapes, is_given = np.full(len(places), None, dtype=object), np.zeros(len(places), dtype=bool)
    if PLACE_X in places:
        x, y = places[PLACE_X].to_numpy(), places[PLACE_Y].to_numpy()
        # A form that was left empty stores 0, 0.
        is_given = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
        shapes[is_given] = shapely.points(x[is_given], y[is_given])
    if PLACE_SHAPE in places:
        text = places[PLACE_SHAPE].str.replace(r"^(?:[Ss][Rr][Ii][Dd]=\d+;|\\x|0x)", "", regex=True)
        text = text.str.replace("\xa0", " ", regex=False)
        first = text.str.slice(0, 1).fillna("")
        is_written = (first != "").to_numpy(bool)
        is_binary, is_json = ((first == mark).to_numpy(bool) for mark in "0{")
        for chosen, parse in (
            (is_binary, _from_hexadecimal),
            (is_json, partial(shapely.from_geojson, on_invalid="ignore")),
            (is_written & ~is_binary & ~is_json, partial(_parsed, shapely.from_wkt)),
        ):
            if chosen.any():
                shapes[chosen] = parse(text[chosen].to_numpy(object))
        is_empty = shapely.is_empty(shapes) | ~shapely.bounds(shapes).any(axis=1)
        shapes[is_empty] = None
        is_given |= is_written & ~is_empty
    return shapes, is_given


def _from_hexadecimal(cells: NDArray[np.object_]) -> Geometries:
    with suppress(ValueError):  # bytes are parsed several times as fast as their digits
        cells = np.array([*map(bytes.fromhex, cells)], dtype=object)
    return _parsed(shapely.from_wkb, cells)


def _parsed(parse: Callable[..., Geometries], cells: NDArray[np.object_]) -> Geometries:
    """Parse cells, leaving None for each that is damaged or a true curve, which shapely refuses."""
    try:
        with np.errstate(invalid="ignore"):
            return parse(cells, on_invalid="ignore")
    except NotImplementedError:
        if len(cells) == 1:
            return np.array([None])
        return np.concatenate([_parsed(parse, half) for half in np.array_split(cells, 2)])


def _transformed(shapes: Geometries, name: str, table: str, warnings: list[str]) -> Geometries:
    try:
        crs = CRS.from_user_input(name)
        transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise DataError(
            f"sources.{table}: {quoted(name)} is not a coordinate system that can be placed on the earth. "
            'Set crs in its place to an EPSG code, as in crs = "EPSG:26917".'
        ) from None
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    east, north = transformer.transform(points[:, 0].copy(), points[:, 1].copy())
    is_lost = np.zeros(len(shapes), dtype=bool)
    is_lost[owner[~((np.abs(north) <= 90) & (east >= -180) & (east <= 360))]] = True
    are_degrees = crs.is_projected and bool((np.abs(points) <= (180, 90)).all())
    if is_lost.mean() > 0.5 or are_degrees:
        x, y = points[0] if are_degrees else points[is_lost[owner].argmax()]
        raise DataError(
            f"sources.{table}: coordinates such as {x:.10g}, {y:.10g} are not in {crs.name}, whose unit is "
            f"the {crs.axis_info[0].unit_name}. Set crs in its place to the system that they are in, and "
            "check that the eastward and the northward one have not changed places."
        )
    degrees = np.where(is_lost[owner, None], 0.0, np.column_stack([east - 360 * (east > 180), north]))
    longitude, latitude = np.median(degrees[~is_lost[owner]], axis=0)
    if not _is_in_area(crs, longitude, latitude):
        warnings.append(
            f"{table}: read as {crs.name}, the places lie around {position(longitude, latitude)}, where that "
            "system is not used. Check crs in its place."
        )
    moved = shapely.set_coordinates(shapes, degrees)
    moved[is_lost] = None
    return moved


def _is_in_area(crs: CRS, longitude: float, latitude: float) -> bool:
    if crs.area_of_use is None:
        return True
    west, south, east, north = np.add(crs.area_of_use.bounds, np.repeat([-1, 1], 2) * _BEYOND_AREA_DEGREES)
    is_between = west <= longitude <= east if west < east else longitude >= west or longitude <= east
    return bool(is_between and south <= latitude <= north)


def position(longitude: float, latitude: float) -> str:
    """Write a position as people read one: 43.45°N 80.49°W."""
    return f"{abs(latitude):.2f}°{'NS'[int(latitude < 0)]} {abs(longitude):.2f}°{'EW'[int(longitude < 0)]}"
