"""Declare each column of the input tables once.

The readers, the checks of single values and the database's input tables derive from these declarations,
as does docs/reference.md. A new column also needs a migration: see docs/development.md.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

ColumnType = Literal["id", "category", "text", "number", "date", "instant"]
Action = str  # one of `Config.actions`

# The standard actions. A config adds its own: its duties, and any that its policies name.
ACTIONS = ("inspection", "service", "overhaul", "replacement")
FAILURE_KINDS = ("occurred", "prevented", "found", "false_alarm")
FEATURE_KINDS = ("weld", "metal_loss", "repair_start", "repair_end", "other")
SEVERITIES = ("minor", "major")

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
class InputColumn:
    """One column of an input table, with the rules for its cells.

    A source's `units` convert to the unit at the end of the name, so a number whose unit can be converted
    is named for it, as `length_m` is.
    """

    name: str
    type: ColumnType
    description: str = ""  # attributes, which the operator adds, have none
    _: KW_ONLY
    unit: str = ""  # of a number
    required: bool = False  # a source must have the column, and a row a value in it
    may_be_empty: bool = False  # a row needs no value, although the column is required
    essential: bool = False  # an unreadable cell rejects its row, as that of a required column or date does
    choices: tuple[str, ...] = ()  # the values of a category, if it has only these
    non_negative: bool = False  # a negative value is emptied, or rejects its row if that needs the cell
    whole: bool = False  # the same for a fraction
    limits: tuple[float, float] | None = None  # and for a value outside them


def _amount(name: str, unit: str, description: str) -> InputColumn:
    """Declare an optional number that cannot be negative."""
    return InputColumn(name, "number", description, unit=unit, non_negative=True)


_ASSET_ID = InputColumn("asset_id", "id", "The asset", required=True)
_MEASURED_AT = InputColumn("measured_at", "instant", "When it was measured", required=True)
# The limits of the weather are a little beyond what has been measured on land.
_AIR = (
    InputColumn("temperature_c", "number", "Air temperature", unit="°C", limits=(-90, 60)),
    InputColumn("pressure_kpa", "number", "Air pressure", unit="kPa", limits=(45, 110)),
    InputColumn("humidity_pct", "number", "Relative humidity", unit="%", limits=(0, 100)),
)

INPUT_TABLES: dict[str, tuple[InputColumn, ...]] = {
    "assets": (
        _ASSET_ID,
        InputColumn("asset_class", "category", "Its class in the config", required=True),
        InputColumn("installed_on", "date", "When it entered service", required=True, may_be_empty=True),
        InputColumn("retired_on", "date", "When it left service"),
        InputColumn("observed_from", "date", "The first day of its failure log, in place of the config's"),
        _amount("length_m", "m", "Its length"),
        InputColumn("zone", "category", "The zone whose weather it has"),
        InputColumn("base", "category", "The base whose crews work on it"),
        InputColumn("route", "category", "The route on which it shares trips with other assets"),
        _amount("planned_cost", "money", "Cost of one planned job"),
        _amount("failure_cost", "money", "Cost of one failure"),
        _amount("replacement_cost", "money", "Cost of replacing it"),
        _amount("overhaul_cost", "money", "Cost of one overhaul"),
        _amount("minor_cost", "money", "Cost of one minor failure"),
        _amount("breakdown_extra", "money", "What a major failure costs on top of the overhaul"),
        _amount("inspection_cost", "money", "Cost of one inspection"),
        _amount("service_cost", "money", "Cost of one service"),
        _amount("repair_cost", "money", "Cost of repairing a hidden failure or a leak"),
        _amount("loss_rate", "money a day", "Loss while it has failed unseen"),
        _amount("planned_loss", "money a day", "Loss while it is down for a planned repair"),
        _amount("failure_loss", "money a day", "Loss while it is down after a failure"),
    ),
    "failures": (
        _ASSET_ID,
        InputColumn("failed_on", "date", "When it failed, or was found to have", required=True),
        InputColumn("failure_id", "id", "The failure's own id"),
        InputColumn("kind", "category", "How it came to light", choices=FAILURE_KINDS, essential=True),
        InputColumn("severity", "category", "A major failure forces an overhaul", choices=SEVERITIES),
        InputColumn("cause", "text", "Why it failed"),
        _amount("repair_hours", "hours", "How long the repair took"),
        _amount("cost", "money", "What the failure cost"),
    ),
    "failure_counts": (
        _ASSET_ID,
        InputColumn("period_start", "date", "The first day of the period", required=True),
        InputColumn("period_end", "date", "Its last day", required=True),
        InputColumn(
            "count",
            "number",
            "The failures in the period",
            unit="failures",
            required=True,
            may_be_empty=True,
            non_negative=True,
            whole=True,
        ),
        InputColumn("cause", "category", "The cause that is counted"),
        _amount("length_m", "m", "The asset's length in the period"),
    ),
    "maintenance": (
        _ASSET_ID,
        InputColumn("done_on", "date", "When the work was done", required=True),
        InputColumn(
            "action",
            "category",
            "What was done; also an [action that the config names](duties.md#actions)",
            required=True,
            choices=ACTIONS,
        ),
        _amount("work_hours", "hours", "How long the work took"),
        _amount("cost", "money", "What the work cost"),
        InputColumn("job_id", "id", "The job in `current_jobs` that this work closes"),
        InputColumn("order_id", "id", "The work order's own number"),
    ),
    "weather": (
        InputColumn("zone", "category", "The zone, as the assets name it", required=True),
        InputColumn("date", "date", "The day, or the first day of the month", required=True),
        *_AIR,
        InputColumn(
            "precipitation_mm", "number", "The day's or month's total", unit="mm", limits=(0, 10_000)
        ),
    ),
    "flows": (
        _ASSET_ID,
        _MEASURED_AT,
        InputColumn("inlet", "number", "Flow in; negative if backwards", unit="volume rate", required=True),
        InputColumn("outlet", "number", "Flow out, in the same unit", unit="volume rate", required=True),
    ),
    "readings": (
        _ASSET_ID,
        _MEASURED_AT,
        _amount("running_hours", "hours", "Its hour meter, or the hours run since the reading before"),
        InputColumn("power", "number", "Power delivered", unit="any"),
        _amount("fuel", "any", "Fuel consumption"),
        InputColumn("load", "number", "The load that it ran at", unit="any"),
        _amount("gas_density", "any", "Density of the gas"),
        *_AIR,
    ),
    "features": (
        _ASSET_ID,
        InputColumn("inspected_on", "date", "The day of the inspection run, or of the repair", required=True),
        InputColumn("distance_m", "number", "Where it is, by the run's odometer", unit="m", required=True),
        InputColumn("kind", "category", "What it is: the vendor's event", required=True, may_be_empty=True),
        InputColumn("depth_pct", "number", "The deepest metal loss, of the wall", unit="%", limits=(0, 100)),
        _amount("length_mm", "mm", "Its extent along the pipe"),
        _amount("width_mm", "mm", "Its extent around the pipe"),
        InputColumn("clock", "number", "Where it is around the pipe; 12 is the top", unit="hours"),
        _amount("wall_mm", "mm", "The wall's nominal thickness there"),
        _amount("smys_mpa", "MPa", "The steel's specified minimum yield strength there"),
    ),
    "findings": (
        _ASSET_ID,
        InputColumn("found_on", "date", "When the leak or defect was found", required=True),
        InputColumn(
            "grade", "category", "Its grade, which sets its deadline", required=True, may_be_empty=True
        ),
        InputColumn("repaired_on", "date", "When it was repaired; empty while it is open"),
    ),
    "holds": (
        _ASSET_ID,
        InputColumn("not_before", "date", "The first day on which it may be worked on", required=True),
        InputColumn("reason", "text", "Why its work is held"),
    ),
    "pins": (
        _ASSET_ID,
        InputColumn("scheduled_on", "date", "The day that its job is fixed to", required=True),
        InputColumn("action", "category", "Which job; by default the next", choices=ACTIONS, essential=True),
        InputColumn("reason", "text", "Why the day is fixed"),
    ),
}

# The tables whose rows belong to an asset, each with the date that orders them.
ASSET_HISTORY = {
    "failures": "failed_on",
    "failure_counts": "period_start",
    "maintenance": "done_on",
    "flows": "measured_at",
    "readings": "measured_at",
    "features": "inspected_on",
    "findings": "found_on",
    "holds": "not_before",
    "pins": "scheduled_on",
}

# The rows of `failures` that name a group but no asset. They are stored and loaded apart from the others.
GROUP_FAILURES = "group_failures"
# All that is known of failures. These are loaded together, and a change to any is a change of the failures.
FAILURE_RECORDS = ("failures", "failure_counts", GROUP_FAILURES)
