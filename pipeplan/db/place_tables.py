"""Declare the tables behind the views of places. Like the input tables, they mirror a run's snapshots."""

from sqlalchemy import BigInteger, Column, Index, Table, text

from pipeplan import results
from pipeplan.db.input_schema import MIRROR_KEY
from pipeplan.db.metadata import metadata
from pipeplan.db.result_tables import sql_column
from pipeplan.results import ASSET_ID, ResultColumn, day, integer, number

ASSET_SHAPES, FAILURE_PLACES = "asset_shape_rows", "failure_place_rows"

_CENTRE = (
    number("longitude", "degrees", "East of Greenwich, on WGS 84; of a shape, its centre"),
    number("latitude", "degrees", "North of the equator"),
)
PLACE_VIEW_COLUMNS: dict[str, tuple[ResultColumn, ...]] = {
    ASSET_SHAPES: (
        ASSET_ID,
        results.text("shape_wkt", "The asset's shape as WKT, in longitude and latitude on WGS 84"),
        *_CENTRE,
        number("shape_length_m", "m", "The length of a line on the ground"),
        results.text("station", "The nearest weather station, if that gave the asset its `zone`"),
        number("station_distance_m", "m", "How far that station is"),
    ),
    FAILURE_PLACES: (
        results.text("origin", "The file or table that the failure was read from"),
        integer("row_number", "", "Its row there"),
        results.text("failure_id", "The failure's own id"),
        day("failed_on", "When it failed"),
        *_CENTRE,
        results.text("status", "[`named`, `attached`, `doubtful` or `unattached`](places.md#failures)"),
        results.text("note", "Why it is doubtful or unattached"),
        ASSET_ID,
        number("distance_m", "m", "How far it lies from that asset"),
        results.text("other_asset_id", "The asset that casts the doubt, or the nearest not in service"),
        number("other_distance_m", "m", "How far it lies from that one"),
    ),
}


def _place_table(name: str) -> Table:
    own = text(f"{MIRROR_KEY} IS NULL")
    return Table(
        name,
        metadata,
        *map(sql_column, PLACE_VIEW_COLUMNS[name]),
        Column(MIRROR_KEY, BigInteger),
        Index(f"{name}_by_asset", "asset_id"),
        Index(f"{name}_own_rows", MIRROR_KEY, sqlite_where=own, postgresql_where=own),
    )


place_tables = {name: _place_table(name) for name in PLACE_VIEW_COLUMNS}
