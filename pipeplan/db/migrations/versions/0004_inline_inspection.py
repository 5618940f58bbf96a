"""In-line inspection: the input table of features, and the defects found in them."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Date, Double, Integer, Text, text

from pipeplan.db.migrations.initial.views import _PUBLISHED

revision = "0004"
down_revision = "0003"

_READERS = """
    SELECT CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
    FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.oid = 'current_plan'::regclass AND a.privilege_type = 'SELECT'"""
_DEFECT_COLUMNS = (
    (Text, "asset_id asset_class group_name"),
    (Date, "inspected_on"),
    (Double, "distance_m clock depth_pct length_mm width_mm burst_mpa pressure_ratio limit_depth_pct"),
    (Double, "previous_distance_m previous_depth_pct growth_pct_per_year depth_now_pct depth_now_high_pct"),
    (Boolean, "repaired past_limit"),
    (Date, "due_on limit_low_on limit_high_on"),
    (Double, "dig_at_m failure_probability_12m"),
)


def upgrade() -> None:
    _create_features()
    columns = {name: kind for kind, names in _DEFECT_COLUMNS for name in names.split()}
    op.create_table(
        "defect_rows",
        *(Column(name, kind) for name, kind in columns.items()),
        Column("ordinal", Integer, nullable=False),
    )
    op.execute(
        f"CREATE VIEW current_defects AS SELECT {', '.join(columns)}, {_PUBLISHED} AS run_id FROM defect_rows"
    )
    if op.get_bind().dialect.name == "postgresql":  # whoever may read the plan may read its defects
        for role in op.get_bind().scalars(text(_READERS)).all():
            op.execute(text("GRANT SELECT ON current_defects TO " + role.replace(":", r"\:")))


def _create_features() -> None:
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
