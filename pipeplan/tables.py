"""The input tables' columns, declared once for readers, checks and the database."""

from dataclasses import dataclass
from typing import Literal

ColumnType = Literal["id", "category", "text", "number", "date", "instant"]
Action = Literal["inspection", "service", "overhaul", "replacement"]

ACTIONS = ("inspection", "service", "overhaul", "replacement")
FAILURE_KINDS = ("occurred", "prevented", "found", "false_alarm")
SEVERITIES = ("minor", "major")
OWN_COSTS = (
    "planned_cost",
    "failure_cost",
    "replacement_cost",
    "overhaul_cost",
    "minor_cost",
    "breakdown_extra",
    "inspection_cost",
    "service_cost",
    "repair_cost",
    "loss_rate",
    "planned_loss",
    "failure_loss",
)

# How a checked frame holds each type. Instants are local times in the config's time zone.
DTYPES: dict[ColumnType, str] = {
    "id": "string[pyarrow]",
    "category": "string[pyarrow]",
    "text": "string[pyarrow]",
    "number": "float64",
    "date": "datetime64[ns]",
    "instant": "datetime64[ns]",
}


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    required: bool = False


def _numbers(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, "number") for name in names)


_ASSET_ID = Column("asset_id", "id", required=True)
_AIR = _numbers("temperature_c", "pressure_kpa", "humidity_pct")

INPUT_TABLES: dict[str, tuple[Column, ...]] = {
    "assets": (
        _ASSET_ID,
        Column("asset_class", "category", required=True),
        Column("installed_on", "date", required=True),  # the column is required; a cell may be empty
        Column("retired_on", "date"),
        Column("observed_from", "date"),
        Column("length_m", "number"),
        Column("zone", "category"),
        Column("base", "category"),
        Column("route", "category"),
        *_numbers(*OWN_COSTS),
    ),
    "failures": (
        _ASSET_ID,
        Column("failed_on", "date", required=True),
        Column("failure_id", "id"),
        Column("kind", "category"),
        Column("severity", "category"),
        Column("cause", "text"),
        *_numbers("repair_hours", "cost"),
    ),
    "maintenance": (
        _ASSET_ID,
        Column("done_on", "date", required=True),
        Column("action", "category", required=True),
        *_numbers("work_hours", "cost"),
    ),
    "weather": (
        Column("zone", "category", required=True),
        Column("date", "date", required=True),
        *_AIR,
        Column("precipitation_mm", "number"),
    ),
    "flows": (
        _ASSET_ID,
        Column("measured_at", "instant", required=True),
        Column("inlet", "number", required=True),
        Column("outlet", "number", required=True),
    ),
    "readings": (
        _ASSET_ID,
        Column("measured_at", "instant", required=True),
        *_numbers("running_hours", "power", "fuel", "load", "gas_density"),
        *_AIR,
    ),
    "holds": (_ASSET_ID, Column("not_before", "date", required=True), Column("reason", "text")),
    "pins": (
        _ASSET_ID,
        Column("scheduled_on", "date", required=True),
        Column("action", "category"),
        Column("reason", "text"),
    ),
}

# The tables whose rows belong to an asset, each with the date that orders them.
ASSET_HISTORY = {
    "failures": "failed_on",
    "maintenance": "done_on",
    "flows": "measured_at",
    "readings": "measured_at",
    "holds": "not_before",
    "pins": "scheduled_on",
}
