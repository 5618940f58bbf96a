"""The input tables of the first schema."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Date, DateTime, Double, LargeBinary, Text, text

_AIR = "temperature_c pressure_kpa humidity_pct"
_OWN_COSTS = (
    "planned_cost failure_cost replacement_cost overhaul_cost minor_cost breakdown_extra inspection_cost "
    "service_cost repair_cost loss_rate planned_loss failure_loss"
)
_INPUTS: dict[str, list[tuple[Any, str]]] = {
    "assets": [
        (Text, "asset_id asset_class"),
        (Date, "installed_on retired_on observed_from"),
        (Double, "length_m"),
        (Text, "zone base route"),
        (Double, _OWN_COSTS),
    ],
    "failures": [
        (Text, "asset_id"),
        (Date, "failed_on"),
        (Text, "failure_id kind severity cause"),
        (Double, "repair_hours cost"),
    ],
    "maintenance": [(Text, "asset_id"), (Date, "done_on"), (Text, "action"), (Double, "work_hours cost")],
    "weather": [(Text, "zone"), (Date, "date"), (Double, f"{_AIR} precipitation_mm")],
    "flows": [(Text, "asset_id"), (DateTime, "measured_at"), (Double, "inlet outlet")],
    "readings": [
        (Text, "asset_id"),
        (DateTime, "measured_at"),
        (Double, f"running_hours power fuel load gas_density {_AIR}"),
    ],
    "holds": [(Text, "asset_id"), (Date, "not_before"), (Text, "reason")],
    "pins": [(Text, "asset_id"), (Date, "scheduled_on"), (Text, "action reason")],
}


def create() -> None:
    _create_inputs()
    _create_snapshots()


def _create_inputs() -> None:
    own = text("mirror_key IS NULL")
    for table, kinds in _INPUTS.items():
        columns = [Column(name, kind) for kind, names in kinds for name in names.split()]
        op.create_table(table, *columns, Column("mirror_key", BigInteger))
        op.create_index(f"{table}_own_rows", table, ["mirror_key"], sqlite_where=own, postgresql_where=own)
    for table in ("assets", "failures", "maintenance"):
        op.create_index(f"{table}_by_asset", table, ["asset_id"])


def _create_snapshots() -> None:
    op.create_table(
        "input_snapshots",
        Column("digest", Text, primary_key=True),
        Column("kind", Text, nullable=False),
        Column("period", Text, nullable=False),
        Column("row_count", BigInteger, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.create_table(
        "input_memos",
        Column("source", Text, primary_key=True),
        Column("memo_key", Text, primary_key=True),
        Column("content", Text, nullable=False),
        Column("digests", Text, nullable=False),
    )
    op.create_table("input_mirror", Column("digest", Text, primary_key=True))
