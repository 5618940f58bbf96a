"""Read where each row lies, as a shape or two coordinates, with the coordinate system that they are in."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeplan.config.place import PLACED_TABLES
from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats.gis import hexadecimal
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cells import as_arrow, cell_text, distinct
from pipeplan.reading.parsing.column_mapping import SourceField, absent_column, locate
from pipeplan.reading.parsing.column_parser import ColumnParser
from pipeplan.reading.parsing.strings import parse_text
from pipeplan.tables import InputColumn

# Further columns of a table whose rows have places. A shape is WKT, GeoJSON, or WKB in hexadecimal.
PLACE_SHAPE, PLACE_X, PLACE_Y, PLACE_CRS = PLACE_COLUMNS = ("place shape", "place x", "place y", "place crs")
WGS84 = "EPSG:4326"

# How a cell names its own coordinate system: PostGIS's WKT and WKB do, and GeoJSON has only one.
_OWN_CRS = r"(?i)^(?P<mark>SRID=\d+;|01.{6}[26ae]0.{8}|\{)"
_DEGREES = re.compile(
    r"""(?P<before>[-NSEW]?)\s*(?P<degrees>\d+(?:[.,]\d+)?)(?:\s*[°º]\s*|\s+|\b|(?=[NSEW]))
    (?:(?P<minutes>\d+(?:[.,]\d+)?)\s*['′’]?\s*)?
    (?:(?P<seconds>\d+(?:[.,]\d+)?)\s*(?:["″”]|'')?\s*)?(?P<after>[NSEW]?)""",
    re.VERBOSE,
)


def place_columns(chunk: RawTable, parser: ColumnParser, fields: Sequence[SourceField]) -> dict[str, Any]:
    """Return a chunk's PLACE_COLUMNS: a shape or x and y, and the CRS. There are none if it has no places."""
    options, headers = parser.options, parser.options.place.headers()
    if parser.table not in PLACED_TABLES or not options.place.use:
        return {}
    positions = [_position(chunk, header) for header in headers]
    if len(positions) == 2:
        axes = [
            SourceField(InputColumn(name, "number"), position, header)
            for name, position, header in zip((PLACE_X, PLACE_Y), positions, headers, strict=True)
        ]
        crs = options.place.crs or (WGS84 if options.place.longitude else None)
        return {axis.column.name: _coordinates(chunk, axis, parser, [*fields, *axes]) for axis in axes} | {
            PLACE_CRS: _everywhere(chunk, crs, options)
        }
    if positions:
        shapes = shape_text(chunk.cells.iloc[:, positions[0]])
        stated = None if options.place.crs else own_crs(shapes)
        if stated is None or (stated.isna() & ~shapes.isna()).sum() > stated.notna().sum():
            stated = _everywhere(chunk, options.place.crs, options)
        return {PLACE_SHAPE: shapes, PLACE_CRS: stated}
    if chunk.shapes is None:
        return {}
    return {
        PLACE_SHAPE: chunk.shapes.wkb.reindex(chunk.row_numbers).array,
        PLACE_CRS: _everywhere(chunk, options.place.crs or declared_crs(chunk), options),
    }


def declared_crs(chunk: RawTable) -> str | None:
    """Return the coordinate system of a GIS file's shapes, unless it is one with no place on the earth."""
    crs = chunk.shapes.crs if chunk.shapes else None
    return None if not crs or re.match(r'LOCAL_CS|ENGCRS|\w+\["Undefined', crs) else crs


def shape_text(cells: pd.Series) -> pd.arrays.ArrowStringArray:
    """Turn a column of shapes into text; binary cells, as a database or GeoParquet has them, into digits."""
    if cells.dtype == object:
        cells = cells.map(lambda c: bytes(c).hex() if isinstance(c, bytes | memoryview) else cell_text(c))
    array = as_arrow(cells)
    if array is not None and array.type in (pa.binary(), pa.large_binary()):
        return hexadecimal(array)
    return parse_text(cells, ()).values


def own_crs(shapes: pd.arrays.ArrowStringArray) -> pd.Categorical:
    """Return the coordinate system that each shape names itself, if it does."""
    marks = pc.struct_field(pc.extract_regex(pa.array(shapes), _OWN_CRS), "mark")
    codes, found = pd.factorize(pd.arrays.ArrowStringArray(marks))

    def named_by(mark: str) -> str | None:
        if mark == "{":
            return WGS84
        code = int(mark[5:-1]) if "=" in mark else int.from_bytes(bytes.fromhex(mark[-8:]), "little")
        return f"EPSG:{code}" if code else None

    return pd.Categorical([*map(named_by, found), None]).take(codes)


def _position(chunk: RawTable, header: str) -> int:
    position = locate(chunk, header)
    if position is None:
        raise absent_column(chunk, header, "Correct place in its source.")
    return position


def _everywhere(chunk: RawTable, crs: str | None, options: ReadOptions) -> pd.Categorical:
    if crs is None:
        lacking = "nothing says" if options.place.headers() else "the file does not say (as a .prj would)"
        raise DataError(
            f"{chunk.origin} has coordinates, but {lacking} what coordinate system they are in. Add its "
            f'EPSG code to place in its source, as in crs = "EPSG:26917"; degrees from GPS are "{WGS84}".'
            + ("" if options.place.headers() else " To do without the shapes, set place = { use = false }.")
        )
    return pd.Categorical.from_codes(np.zeros(len(chunk.cells), np.int8), [crs])


def _coordinates(
    chunk: RawTable, axis: SourceField, parser: ColumnParser, fields: Sequence[SourceField]
) -> np.ndarray:
    cells = axis.cells(chunk, parser.options)
    if not parser.options.place.longitude or pd.api.types.is_numeric_dtype(cells):
        return parser.parse(chunk, axis, fields).values
    # The parser of numbers would take the W of a longitude for a unit.
    found = distinct(cells)
    is_angle = found.matches(r"(?i).*[°º].*|[NSEW] ?\d.*|.*\d ?[NSEW]|-?\d+ \d+ [\d.,]+")
    angles = np.full(len(is_angle), np.nan)
    angles[is_angle] = [*map(_degrees, found.text.filter(is_angle).to_pylist())]
    if is_angle.any():
        chunk = replace(chunk, cells=cells.mask(is_angle[found.codes]).to_frame())
        axis = replace(axis, position=0)
    return np.where(is_angle[found.codes], angles[found.codes], parser.parse(chunk, axis, fields).values)


def _degrees(text: str) -> float:
    """Read an angle such as 43°27'12"N or 80.5 W; NaN if it is none."""
    found = _DEGREES.fullmatch(text.strip().upper())
    if found is None:
        return np.nan
    degrees, minutes, seconds = (
        float((found[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    sign = -1 if {found["before"], found["after"]} & {"-", "S", "W"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600) if max(minutes, seconds) <= 60 else np.nan
