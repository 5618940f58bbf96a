"""The tables that hold runs and their results. Analysts read them through the views."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Date, DateTime, Double, Index, Integer, Table, Text, text

from pipeplan import results
from pipeplan.db.metadata import metadata

_TYPES = {"text": Text, "number": Double, "integer": BigInteger, "date": Date}


def _columns(declared: Mapping[str, results.ResultType], key: tuple[str, ...] = ()) -> list[Column[Any]]:
    return [Column(name, _TYPES[kind], primary_key=name in key) for name, kind in declared.items()]


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _key(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, primary_key=True, autoincrement=False) for name in names]


def _index(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))


ROW_KEY = ("asset_id", "action")
ROW_COUNTS = ("rows_read", "rows_loaded", "rows_filtered", "rows_rejected")
_CURRENT = "until_run_id IS NULL"

runs = Table(
    "runs",
    metadata,
    *_key(Integer, "run_id"),
    *_required(Date, "as_of"),
    *_required(Text, "status", "triggered_by"),
    *_required(DateTime, "started_at"),  # UTC
    *_optional(DateTime, "finished_at"),
    *_optional(Date, "observed_until"),
    *_optional(BigInteger, *ROW_COUNTS),
    *_optional(BigInteger, "fits_made", "fits_reused", "fits_failed"),
    *_optional(BigInteger, "plan_rows", "dates_moved", "overdue", "due_soon"),
    *_optional(Double, "schedule_cost", "schedule_bound", "schedule_gap"),
    *_optional(Text, "schedule_status", "warnings", "error"),  # a warning a line
    *_required(Text, "version", "config"),
    *_required(Boolean, "pruned"),  # its plan can no longer be read back
)

run_sources = Table(
    "run_sources",
    metadata,
    *_key(Integer, "run_id"),
    *_key(Text, "source"),
    *_required(BigInteger, *ROW_COUNTS),
)

# What each run knew of each group, and when it was last planned.
run_groups = Table(
    "run_groups",
    metadata,
    *_key(Integer, "run_id"),
    *_key(Text, "asset_class", "group_name"),
    *_required(BigInteger, "assets"),
    *_required(Text, "records"),  # JSON: the digests under which its checked records are stored
    *_required(Text, "plan_digest"),  # of everything that its plan rests on
    *_required(Date, "assessed_on"),
    *_required(Text, "risk_fit_id", "warnings"),
)

run_fits = Table(
    "run_fits",
    metadata,
    *_key(Integer, "run_id"),
    *_key(Text, "asset_class", "scope", "group_name", "kind"),  # scope: class or group
    *_required(Text, "fit_id", "outcome"),  # made, reused, stale or failed
    *_optional(Text, "problem"),
)

fits = Table(
    "fits",
    metadata,
    *_key(Text, "fit_id"),
    *_required(Integer, "run_id"),
    *_required(Date, "as_of"),
    *_required(Text, "asset_class", "scope", "group_name", "kind", "family", "engine", "basis"),
    *_required(BigInteger, "failures"),
    *_required(Double, "exposure"),
    *_required(Text, "exposure_unit", "notes"),
    *_required(Text, "failures_digest", "inputs_digest", "form_digest"),
    *_required(BigInteger, "failure_records"),
    *_required(Text, "document"),  # JSON: the whole fit
)

fit_parameters = Table(
    "fit_parameters",
    metadata,
    *_key(Text, "fit_id"),
    *_key(Integer, "ordinal"),
    *_required(Text, "parameter"),
    *_optional(Double, "estimate", "lower_95", "upper_95"),
    *_required(Text, "unit"),
)

fit_diagnostics = Table(
    "fit_diagnostics",
    metadata,
    *_key(Text, "fit_id"),
    *_key(Integer, "ordinal"),
    *_required(Text, "check_name"),
    *_optional(Double, "x", "observed", "expected", "lower_95", "upper_95"),
    *_required(Text, "note"),
)

# A row holds in the plans of the runs from `from_run_id` up to, but not including, `until_run_id`.
plan_rows = Table(
    "plan_rows",
    metadata,
    *_columns(results.PLAN, ROW_KEY),
    *_key(Integer, "from_run_id"),
    *_optional(Integer, "until_run_id"),
    *_optional(Text, "end_reason"),  # only where no later row took its place
    *_optional(Date, "scheduled_on"),  # the current schedule's, copied here so that it can be indexed
    _index("plan_rows_by_group", "asset_class", "group_name", where=_CURRENT),
    _index("plan_rows_by_due_on", "base", "due_on", where=_CURRENT),
    _index("plan_rows_by_scheduled_on", "base", "scheduled_on", where=_CURRENT),
    _index("plan_rows_by_end", "until_run_id", where="until_run_id IS NOT NULL"),
    Index("plan_rows_by_start", "from_run_id"),
)

schedule_rows = Table(
    "schedule_rows",
    metadata,
    *_columns(results.SCHEDULE, ROW_KEY),
    *_key(Integer, "from_run_id"),
    *_optional(Integer, "until_run_id"),
)

risk_rows = Table(
    "risk_rows",
    metadata,
    *_key(Text, "asset_id"),
    *_required(Text, "asset_class", "group_name"),
    *_optional(Double, "expected_failures_12m", "failure_probability_12m"),
    *_required(Integer, "from_run_id"),
    Index("risk_rows_by_group", "asset_class", "group_name"),
)

# Replaced whenever their group is planned, and named as in `planning.part.PartPlan`.
DETAIL_TABLES = {
    name: Table(table, metadata, *_columns(columns), *_required(Integer, "ordinal"))
    for name, table, columns in (
        ("curves", "curve_rows", results.CURVES),
        ("figures", "figure_rows", results.FIGURES),
        ("forecast", "forecast_rows", results.FORECAST),
        ("comparison", "comparison_rows", results.COMPARISON),
    )
}

rejected_rows = Table(
    "rejected_rows",
    metadata,
    *_required(Integer, "run_id"),
    *_required(Text, "source"),
    *_optional(Text, "origin"),
    *_optional(BigInteger, "row_number"),
    *_required(Text, "reason"),
    *_optional(Text, "row_values"),
)

# Input tables that were the operator's before we came: read, and never written.
adopted_tables = Table("adopted_tables", metadata, *_key(Text, "name"))

RESULT_TABLES = (
    *(runs, run_sources, run_groups, run_fits, rejected_rows, fits, fit_parameters, fit_diagnostics),
    *(plan_rows, schedule_rows, risk_rows, *DETAIL_TABLES.values()),
)
