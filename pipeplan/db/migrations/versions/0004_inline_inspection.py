"""The input table of features from in-line inspection."""

from alembic import op
from sqlalchemy import BigInteger, Column, Date, Double, Text, text

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    sizes = ("depth_pct", "length_mm", "width_mm", "clock", "wall_mm", "smys_mpa")
    op.create_table(
        "features",
        Column("asset_id", Text),
        Column("inspected_on", Date),
        Column("distance_m", Double),
        Column("kind", Text),
        *(Column(name, Double) for name in sizes),
        Column("mirror_key", BigInteger),
    )
    own = text("mirror_key IS NULL")
    op.create_index("features_own_rows", "features", ["mirror_key"], sqlite_where=own, postgresql_where=own)
