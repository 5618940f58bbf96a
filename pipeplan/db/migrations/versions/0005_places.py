"""The assets' shapes, and where the failures lie."""

from alembic import op
from sqlalchemy import BigInteger, Column, Date, Double, Text, text

revision = "0005"
down_revision = "0004"

_CENTRE = {"longitude": Double, "latitude": Double}
_TABLES = {
    ("asset_shape_rows", "current_shapes"): {
        "asset_id": Text,
        "shape_wkt": Text,
        **_CENTRE,
        "shape_length_m": Double,
        "station": Text,
        "station_distance_m": Double,
    },
    ("failure_place_rows", "current_failure_places"): {
        "origin": Text,
        "row_number": BigInteger,
        "failure_id": Text,
        "failed_on": Date,
        **_CENTRE,
        "status": Text,
        "note": Text,
        "asset_id": Text,
        "distance_m": Double,
        "other_asset_id": Text,
        "other_distance_m": Double,
    },
}


def upgrade() -> None:
    own = text("mirror_key IS NULL")
    for (table, view), columns in _TABLES.items():
        op.create_table(
            table, *map(Column, columns, columns.values(), strict=True), Column("mirror_key", BigInteger)
        )
        op.create_index(f"{table}_by_asset", table, ["asset_id"])
        op.create_index(f"{table}_own_rows", table, ["mirror_key"], sqlite_where=own, postgresql_where=own)
        op.execute(f"CREATE VIEW {view} AS SELECT {', '.join(columns)} FROM {table}")
