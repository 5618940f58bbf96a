"""Find where a sample says that its rows lie: a GIS file's shapes, a column of shapes, or coordinates."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.drafting.profiles import ColumnProfile, profiles_of
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.vocabulary import words
from pipeplan.reading.parsing.places import (
    PLACE_SHAPE,
    PLACE_X,
    PLACE_Y,
    WGS84,
    declared_crs,
    own_crs,
    shape_text,
)

_SHAPE = (
    r"(?i)(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON) ?[ZM]* ?\(|"
    r'(\\x|0x)?0[01][0-9a-f]{40}|\{.*"coordinates"'
)
_AXES = {
    ("longitude", "latitude"): (
        r"lon|long|lng|longitude|longitud|довгота|долгота",
        r"lat|latitude|latitud|широта",
    ),
    ("x", "y"): (r"x|xcoord|coordx|easting|east|rechtswert", r"y|ycoord|coordy|northing|north|hochwert"),
}
_ENDS = r"\b(from|to|start|end|begin|beg|us|ds|upstream|downstream|min|max|1|2)\b"
_SAMPLED_ROWS = 5_000


@dataclass(frozen=True)
class FoundPlace:
    """A sample's places, and the keys of `place` that lead to them."""

    keys: dict[str, str]  # none for a GIS file's own shapes
    crs: str | None  # if the file, the cells or the headers declare it
    shapes: pd.Series | None = None  # as text
    axes: tuple[ColumnProfile, ColumnProfile] | None = None  # eastward, northward

    @cached_property
    def geometries(self) -> np.ndarray:
        """Shapes from all along the sample, as it has them; None where a row has none. Needs the extra."""
        from pipeplan.ingest.places.geometry import parsed_shapes

        cells = {PLACE_SHAPE: self.shapes}
        if self.axes:
            cells = {PLACE_X: self.axes[0].row_numbers, PLACE_Y: self.axes[1].row_numbers}
        rows = pd.DataFrame(cells)
        return parsed_shapes(rows.iloc[:: 1 + len(rows) // _SAMPLED_ROWS])[0]

    @cached_property
    def points(self) -> Floats:
        """The vertices of the `geometries`."""
        import shapely

        return shapely.get_coordinates(self.geometries)

    @property
    def line_share(self) -> float:
        import shapely

        return float(np.mean(shapely.get_dimensions(self.geometries) == 1)) if len(self.geometries) else 0.0

    @property
    def may_be_degrees(self) -> bool:
        return _are_degrees(self.points)


def find_place(sample: TableSample) -> FoundPlace | None:
    if sample.rows.shapes:
        return FoundPlace({}, declared_crs(sample.rows), sample.rows.shapes.wkb)
    profiles = profiles_of(sample)
    columns = [FoundPlace({"geometry": one.header}, *_shapes(one)) for one in profiles if _holds_shapes(one)]
    pairs = [place for keys, names in _AXES.items() for place in _pairs(profiles, keys, names)]
    lines = [one for one in columns if one.shapes is not None and not _are_points(one.shapes)]
    return next(iter(lines + sorted(columns + pairs, key=lambda one: one.crs is None)), None)


def _holds_shapes(profile: ColumnProfile) -> bool:
    if pd.api.types.is_numeric_dtype(profile.cells):
        return False
    filled = profile.cells.dropna()
    text = pd.Series(shape_text(filled.iloc[:: 1 + len(filled) // 50])).dropna()
    return len(text) > 0 and text.str.match(_SHAPE).mean() > 0.5


def _shapes(profile: ColumnProfile) -> tuple[str | None, pd.Series]:
    text = shape_text(profile.cells)
    return next(iter(own_crs(text).dropna()), None), pd.Series(text)


def _are_points(shapes: pd.Series) -> bool:
    return bool(shapes.dropna().head(50).str.contains("(?i)point|^0101").all())


def _pairs(profiles: list[ColumnProfile], keys: tuple[str, str], names: tuple[str, str]) -> list[FoundPlace]:
    """List the pairs of headers that differ only in the axis that they name, plainest first."""
    east, north = (
        {
            re.sub(rf"\b({name}|{short})\b", "", words(one.header)).strip(): one
            for one in profiles
            if one.says(rf"\b({name})\b") and not one.says(_ENDS) and one.fill > 0
        }
        for name, short in zip(names, "xy", strict=True)
    )
    found = []
    for rest in sorted(east.keys() & north.keys(), key=lambda rest: (len(rest), rest)):
        axes = east[rest], north[rest]
        points = pd.concat([axis.row_numbers for axis in axes], axis=1).dropna().to_numpy()
        are_angles = all(axis.names.str.contains(r"°|\d ?[NSEW]$").any() for axis in axes)
        headers = [axis.header for axis in axes]
        if "longitude" in keys and (are_angles or _are_degrees(points)):
            found.append(FoundPlace(dict(zip(keys, headers, strict=True)), WGS84, axes=axes))
        elif all(axis.is_numeric for axis in axes):
            found.append(FoundPlace(dict(zip("xy", headers, strict=True)), None, axes=axes))
    return found


def _are_degrees(points: Floats) -> bool:
    return len(points) > 0 and bool((np.abs(points) <= (180, 90)).all(axis=1).mean() > 0.9)
