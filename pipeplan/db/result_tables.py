"""Declare the tables that hold runs and their results. Analysts read them through the views.

Columns that come from a result frame are declared in `pipeplan.results`, and the rest here. A change to
any of them needs an Alembic revision.
"""

from collections.abc import Collection, Iterable
from typing import Any

import sqlalchemy
from sqlalchemy import BigInteger, Boolean, Column, Date, DateTime, Double, Index, Integer, Table, Text

from pipeplan import results
from pipeplan.db.metadata import metadata
from pipeplan.results import (
    ASSET_CLASS,
    ASSET_ID,
    FIT_ID,
    GROUP_NAME,
    MONEY,
    ResultColumn,
    ResultType,
    day,
    integer,
    number,
    text,
)

_SQL_TYPES: dict[ResultType, Any] = {
    "text": Text,
    "number": Double,
    "integer": BigInteger,
    "small_integer": Integer,
    "date": Date,
    "instant": DateTime,
    "boolean": Boolean,
}


def sql_column(declared: ResultColumn, **options: Any) -> Column[Any]:
    """Build the SQLAlchemy column for a declaration, which `declaration_of` gives back."""
    return Column(declared.name, _SQL_TYPES[declared.type], info={"declared": declared}, **options)


def declaration_of(column: Column[Any]) -> ResultColumn:
    """Return the type, unit and description of a result table's or a view's column."""
    return column.info["declared"]


def run_reference(name: str, description: str) -> ResultColumn:
    """Declare a column that holds a run's id."""
    return ResultColumn(name, "small_integer", description)


def _key(*declared: ResultColumn) -> list[Column[Any]]:
    return [sql_column(column, primary_key=True, autoincrement=False) for column in declared]


def _required(*declared: ResultColumn) -> list[Column[Any]]:
    return [sql_column(column, nullable=False) for column in declared]


def _optional(*declared: ResultColumn) -> list[Column[Any]]:
    return [sql_column(column) for column in declared]


def _frame_columns(declared: Iterable[ResultColumn], key: Collection[str] = ()) -> list[Column[Any]]:
    return [sql_column(column, primary_key=column.name in key) for column in declared]


def _partial_index(name: str, *columns: str, where: str) -> Index:
    condition = sqlalchemy.text(where)
    return Index(name, *columns, sqlite_where=condition, postgresql_where=condition)


_RUN_ID = run_reference("run_id", "The run; in a `current_` view, the one that published last")
_SOURCE = text("source", "The input table, such as `failures`")
_SCOPE = text("scope", "`group`, or `class` for the fit of all a class's groups together")
_KIND = text("kind", "What is fitted: `failures`, `prevented`, `hidden`, `overhauls` or `costs`")
_ORDINAL = ResultColumn("ordinal", "small_integer", "Puts the rows of one fit or group in order")
_FROM_RUN = run_reference("from_run_id", "The run that stored this version of the row")
_UNTIL_RUN = run_reference(
    "until_run_id", "The first run in whose plan it no longer holds; null while current"
)
_ROW_COUNT_COLUMNS = (
    integer("rows_read", "rows", "The rows found in the sources"),
    integer("rows_loaded", "rows", "Those that were used"),
    integer(
        "rows_filtered", "rows", "Those that were [filtered out](sources.md#loaded-filtered-or-rejected)"
    ),
    integer("rows_rejected", "rows", "Those that failed a check"),
)

ROW_KEY = ("asset_id", "action")
ROW_COUNTS = tuple(column.name for column in _ROW_COUNT_COLUMNS)
_CURRENT = "until_run_id IS NULL"

runs = Table(
    "runs",
    metadata,
    *_key(_RUN_ID),
    *_required(
        day("as_of", "The day that the run planned from"),
        text("status", "`running`, `succeeded` or `failed`"),
        text("triggered_by", "What started it: `manual`, `schedule`, `catch-up`, `failures` or `retry`"),
        ResultColumn("started_at", "instant", "When it started", "UTC"),
    ),
    *_optional(
        ResultColumn("finished_at", "instant", "When it ended", "UTC"),
        day("observed_until", "The last day that the failure log covers"),
        *_ROW_COUNT_COLUMNS,
        integer("fits_made", "fits", "The fits made anew"),
        integer("fits_reused", "fits", "The stored fits used again"),
        integer("fits_failed", "fits", "The fits that failed"),
        integer("plan_rows", "rows", "The rows of its plan"),
        integer("dates_moved", "rows", "The published due dates that it moved"),
        integer("overdue", "rows", "The jobs due before `as_of`"),
        integer("due_soon", "rows", "The jobs due in the 30 days from `as_of`"),
        number("schedule_cost", MONEY, "The calendar's cost of moves, deferrals and trips"),
        number("schedule_bound", MONEY, "A lower bound on that cost for any calendar"),
        number("schedule_gap", "0 to 1", "(cost − bound) / cost"),
        text("schedule_status", "`optimal`, `feasible`, or `time_limit` where the search was cut short"),
        text("warnings", "The warnings, one a line"),
        text("error", "Why the run failed"),
    ),
    *_required(
        text("version", "The release of pipeplan"),
        text("config", "The config as JSON, without secrets"),
        ResultColumn("pruned", "boolean", "Whether its plan has been pruned, and can no longer be read"),
    ),
)

run_sources = Table("run_sources", metadata, *_key(_RUN_ID, _SOURCE), *_required(*_ROW_COUNT_COLUMNS))

# What each run expected. It is never pruned, so that the report can compare it with what then happened.
run_forecasts = Table(
    "run_forecasts",
    metadata,
    *_key(_RUN_ID, ASSET_CLASS),
    *_required(number("expected_failures_12m", "failures", "The class's total in that run's `current_risk`")),
)

run_groups = Table(
    "run_groups",
    metadata,
    *_key(_RUN_ID, ASSET_CLASS, GROUP_NAME),
    *_required(
        integer("assets", "assets", "The size of the group"),
        text("records", "JSON: the digests under which the group's checked records are stored"),
        text("plan_digest", "A hash of everything that the group's plan rests on"),
        day("assessed_on", "The `as_of` of the run that last planned the group"),
        text("risk_fit_id", "The fit behind the group's rows of `current_risk`"),
        text("warnings", "The warnings from planning the group, one a line"),
    ),
)

run_fits = Table(
    "run_fits",
    metadata,
    *_key(_RUN_ID, ASSET_CLASS, _SCOPE, GROUP_NAME, _KIND),
    *_required(
        FIT_ID,
        text("outcome", "`made`, `reused`, `stale` (kept, as its refit failed) or `failed` (a fallback)"),
    ),
    *_optional(text("problem", "Why the fit or refit failed")),
)

fits = Table(
    "fits",
    metadata,
    *_key(text("fit_id", "A hash of the fit's subject and inputs")),
    *_required(
        run_reference("run_id", "The run that made the fit"),
        day("as_of", "The day as of which the fit was made"),
        ASSET_CLASS,
        _SCOPE,
        GROUP_NAME,
        _KIND,
        text("family", "The family of the model, such as `weibull`"),
        text("engine", "What found the estimates, such as `lifelines` or `newton`"),
        text(
            "basis",
            "`history` (its own records), `pooled` (those, drawn toward the class), `class` (the class's "
            "model alone), `stated` (the config), `blended` (the config, updated by the records) or `none`",
        ),
        integer("failures", "failures", "The failures in its own records that the fit counts"),
        number("exposure", "see `exposure_unit`", "The time in service that the fit rests on"),
        text("exposure_unit", "The unit of `exposure`, such as `km-years` or `asset-years`"),
        text("notes", "What to know about the fit, in sentences"),
        text("failures_digest", "A hash of the failure records"),
        text("inputs_digest", "A hash of the other records, the config, the class's fit and the release"),
        text("form_digest", "A hash of the config keys without which the fit cannot be read"),
        integer("failure_records", "rows", "The records of any kind in the failure log that was fitted"),
        text("document", "JSON: the whole fit"),
    ),
)

fit_parameters = Table(
    "fit_parameters",
    metadata,
    *_key(FIT_ID, _ORDINAL),
    *_required(text("parameter", "The parameter's name")),
    *_optional(
        number("estimate", "see `unit`", "The parameter's estimate"),
        number("lower_95", "see `unit`", "The estimate's lower 95% limit"),
        number("upper_95", "see `unit`", "The estimate's upper 95% limit"),
    ),
    *_required(text("unit", "The parameter's unit")),
)

fit_diagnostics = Table(
    "fit_diagnostics",
    metadata,
    *_key(FIT_ID, _ORDINAL),
    *_required(text("check_name", "`survival`, `mean_cumulative`, `by_year`, `by_month` or `trend`")),
    *_optional(
        number("x", "by check", "The age, year or month at which fit and records are compared"),
        number("observed", "by check", "The value in the records"),
        number("expected", "by check", "The value under the fit"),
        number("lower_95", "by check", "The lower end of the check's 95% band"),
        number("upper_95", "by check", "The upper end of the check's 95% band"),
    ),
    *_required(text("note", "The check's unit or its finding, in words")),
)

_REASON_ID = integer("reason_id", "", "64 bits of a hash of the reason")
plan_reasons = Table("plan_reasons", metadata, *_key(_REASON_ID), *_required(text("reason", "Its sentences")))

# A row holds in the plans of the runs from `from_run_id` up to, but not including, `until_run_id`.
plan_rows = Table(
    "plan_rows",
    metadata,
    *_frame_columns(results.PLAN_COLUMNS, ROW_KEY),
    *_key(_FROM_RUN),
    *_optional(
        _UNTIL_RUN,
        text("end_reason", "Why the job left the plan; null where a later row took its place"),
        # Copied from the current calendar, so that it can be indexed.
        day("scheduled_on", "The calendar's day; `due_on` for a job outside the calendar; null if deferred"),
        _REASON_ID,  # in place of `reason`, which only rows from before revision 0009 have
    ),
    _partial_index("plan_rows_by_group", "asset_class", "group_name", where=_CURRENT),
    _partial_index("plan_rows_by_day", "due_on", where=_CURRENT),
    _partial_index("plan_rows_by_due_on", "base", "due_on", where=_CURRENT),
    _partial_index("plan_rows_by_scheduled_on", "base", "scheduled_on", where=_CURRENT),
    _partial_index("plan_rows_by_end", "until_run_id", where="until_run_id IS NOT NULL"),
    Index("plan_rows_by_start", "from_run_id"),
)

schedule_rows = Table(
    "schedule_rows",
    metadata,
    *_frame_columns(results.SCHEDULE_COLUMNS, ROW_KEY),
    *_key(_FROM_RUN),
    *_optional(_UNTIL_RUN),
)

job_rows = Table(
    "job_rows",
    metadata,
    *_frame_columns(results.JOB_COLUMNS, ["job_id"]),
    *_key(_FROM_RUN),
    *_optional(
        _UNTIL_RUN,
        text(
            "ended_as",
            "`closed` (by a maintenance row with its id), `done` (by other recorded work) or `dropped`; "
            "null where a later row took its place",
        ),
        text("end_reason", "Why the job ended, in a sentence"),
    ),
    Index("job_rows_by_asset", "asset_id"),
)

# A ledger that only grows. A job's row with the highest sequence is the present state of its order.
order_rows = Table(
    "order_rows",
    metadata,
    *_key(results.JOB_ID, ResultColumn("sequence", "small_integer", "Counts the versions of a job's order")),
    *_required(
        ASSET_ID,
        ASSET_CLASS,
        results.ACTION,
        text("state", "`issued`, `cancelled` or `done`"),
        run_reference("run_id", "The run whose jobs were exported"),
        ResultColumn("issued_at", "instant", "When it was exported", "UTC"),
    ),
    *_optional(
        day("scheduled_on", "The job's first day, as issued"),
        day("finishes_on", "Its last day"),
        results.BASE,
        integer("crew", "", "Its crew, as issued"),
        text("change", "What this version changed"),
        text("reason", "Why it changed"),
    ),
)

risk_rows = Table(
    "risk_rows",
    metadata,
    *_key(ASSET_ID),
    *_required(ASSET_CLASS, GROUP_NAME),
    *_optional(*results.RISK_FIGURE_COLUMNS),
    *_required(_FROM_RUN),
    Index("risk_rows_by_group", "asset_class", "group_name"),
)

# An asset's rows are replaced together with its row of `risk_rows`, so that they add up to it.
risk_cause_rows = Table(
    "risk_cause_rows",
    metadata,
    *_key(ASSET_ID, results.CAUSE),
    *_required(ASSET_CLASS, GROUP_NAME),
    *_optional(*results.CAUSE_FIGURE_COLUMNS),
    *_required(_FROM_RUN),
    Index("risk_cause_rows_by_group", "asset_class", "group_name"),
)

# Replaced whenever their group is planned. The keys are fields of `planning.partition.PartitionPlan`.
DETAIL_TABLES = {
    name: Table(table, metadata, *_frame_columns(columns), *_required(_ORDINAL))
    for name, table, columns in (
        ("curves", "curve_rows", results.CURVE_COLUMNS),
        ("figures", "figure_rows", results.FIGURE_COLUMNS),
        ("defects", "defect_rows", results.DEFECT_COLUMNS),
        ("forecast", "forecast_rows", results.FORECAST_COLUMNS),
        ("comparison", "comparison_rows", results.COMPARISON_COLUMNS),
        ("cause_shares", "cause_share_rows", results.CAUSE_SHARE_COLUMNS),
        ("compliance", "compliance_rows", results.COMPLIANCE_COLUMNS),
        ("compliance_years", "compliance_year_rows", results.COMPLIANCE_YEAR_COLUMNS),
    )
}
for _table in (DETAIL_TABLES["compliance"], DETAIL_TABLES["compliance_years"]):
    Index(f"{_table.name}_by_group", _table.c.asset_class, _table.c.group_name)

rejected_rows = Table(
    "rejected_rows",
    metadata,
    *_required(_RUN_ID, _SOURCE),
    *_optional(
        text("origin", "The file, table or query that the row came from"),
        integer("row_number", "", "The row's number there"),
    ),
    *_required(text("reason", "Why the row was rejected")),
    *_optional(text("row_values", "The row's cells")),
)

adopted_tables = Table(
    "adopted_tables",
    metadata,
    *_key(text("name", "An input table that the operator made, which pipeplan reads and never writes")),
)
