"""The result tables of the first schema."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Date, DateTime, Double, Integer, Text, text


def create() -> None:
    _create_runs()
    _create_fits()
    _create_plan()
    _create_details()


def _key(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind, primary_key=True, autoincrement=False) for name in names.split()]


def _required(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names.split()]


def _optional(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names.split()]


def _partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=text(where), postgresql_where=text(where))


def _create_runs() -> None:
    op.create_table(
        "runs",
        *_key(Integer, "run_id"),
        *_required(Date, "as_of"),
        *_required(Text, "status triggered_by"),
        *_required(DateTime, "started_at"),
        *_optional(DateTime, "finished_at"),
        *_optional(Date, "observed_until"),
        *_optional(BigInteger, "rows_read rows_loaded rows_filtered rows_rejected fits_made"),
        *_optional(BigInteger, "fits_reused fits_failed plan_rows dates_moved overdue"),
        *_optional(BigInteger, "due_soon"),
        *_optional(Double, "schedule_cost schedule_bound schedule_gap"),
        *_optional(Text, "schedule_status warnings error"),
        *_required(Text, "version config"),
        *_required(Boolean, "pruned"),
    )
    op.create_table(
        "run_sources",
        *_key(Integer, "run_id"),
        *_key(Text, "source"),
        *_required(BigInteger, "rows_read rows_loaded rows_filtered rows_rejected"),
    )
    op.create_table(
        "run_groups",
        *_key(Integer, "run_id"),
        *_key(Text, "asset_class group_name"),
        *_required(BigInteger, "assets"),
        *_required(Text, "records plan_digest"),
        *_required(Date, "assessed_on"),
        *_required(Text, "risk_fit_id warnings"),
    )
    op.create_table(
        "run_fits",
        *_key(Integer, "run_id"),
        *_key(Text, "asset_class scope group_name kind"),
        *_required(Text, "fit_id outcome"),
        *_optional(Text, "problem"),
    )
    op.create_table(
        "rejected_rows",
        *_required(Integer, "run_id"),
        *_required(Text, "source"),
        *_optional(Text, "origin"),
        *_optional(BigInteger, "row_number"),
        *_required(Text, "reason"),
        *_optional(Text, "row_values"),
    )
    op.create_table(
        "adopted_tables",
        *_key(Text, "name"),
    )


def _create_fits() -> None:
    op.create_table(
        "fits",
        *_key(Text, "fit_id"),
        *_required(Integer, "run_id"),
        *_required(Date, "as_of"),
        *_required(Text, "asset_class scope group_name kind family"),
        *_required(Text, "engine basis"),
        *_required(BigInteger, "failures"),
        *_required(Double, "exposure"),
        *_required(Text, "exposure_unit notes failures_digest inputs_digest form_digest"),
        *_required(BigInteger, "failure_records"),
        *_required(Text, "document"),
    )
    op.create_table(
        "fit_parameters",
        *_key(Text, "fit_id"),
        *_key(Integer, "ordinal"),
        *_required(Text, "parameter"),
        *_optional(Double, "estimate lower_95 upper_95"),
        *_required(Text, "unit"),
    )
    op.create_table(
        "fit_diagnostics",
        *_key(Text, "fit_id"),
        *_key(Integer, "ordinal"),
        *_required(Text, "check_name"),
        *_optional(Double, "x observed expected lower_95 upper_95"),
        *_required(Text, "note"),
    )


def _create_plan() -> None:
    op.create_table(
        "plan_rows",
        *_key(Text, "asset_id action"),
        *_optional(Text, "asset_class group_name base route policy"),
        *_optional(Date, "due_on earliest_on latest_on"),
        *_optional(Double, "interval_days cost_per_year"),
        *_optional(Text, "reason flags"),
        *_optional(Date, "optimal_on optimal_low_on optimal_high_on"),
        *_optional(Double, "pays_probability"),
        *_optional(Date, "anchored_on first_planned_on deadline_on patrols_from"),
        *_optional(Double, "patrol_days"),
        *_optional(Date, "held_until"),
        *_optional(Double, "hold_cost hold_risk job_cost job_hours early_cost"),
        *_optional(Double, "late_cost far_late_cost tolerance_days failures_per_year"),
        *_optional(Text, "fit_id"),
        *_optional(BigInteger, "records_digest config_digest wording_digest"),
        *_optional(Text, "change change_reason"),
        *_optional(Date, "previous_due_on"),
        *_key(Integer, "from_run_id"),
        *_optional(Integer, "until_run_id"),
        *_optional(Text, "end_reason"),
        *_optional(Date, "scheduled_on"),
    )
    _partial_index("plan_rows_by_due_on", "plan_rows", ["base", "due_on"], "until_run_id IS NULL")
    _partial_index("plan_rows_by_end", "plan_rows", ["until_run_id"], "until_run_id IS NOT NULL")
    _partial_index("plan_rows_by_group", "plan_rows", ["asset_class", "group_name"], "until_run_id IS NULL")
    _partial_index("plan_rows_by_scheduled_on", "plan_rows", ["base", "scheduled_on"], "until_run_id IS NULL")
    op.create_index("plan_rows_by_start", "plan_rows", ["from_run_id"])
    op.create_table(
        "schedule_rows",
        *_key(Text, "asset_id action"),
        *_optional(Date, "scheduled_on finishes_on"),
        *_optional(Text, "base"),
        *_optional(BigInteger, "crew"),
        *_optional(Text, "status constraint_name note"),
        *_optional(Double, "moving_cost added_risk"),
        *_optional(Date, "previous_scheduled_on"),
        *_optional(Text, "move_reason"),
        *_key(Integer, "from_run_id"),
        *_optional(Integer, "until_run_id"),
    )
    op.create_table(
        "risk_rows",
        *_key(Text, "asset_id"),
        *_required(Text, "asset_class group_name"),
        *_optional(Double, "expected_failures_12m failure_probability_12m"),
        *_required(Integer, "from_run_id"),
    )
    op.create_index("risk_rows_by_group", "risk_rows", ["asset_class", "group_name"])


def _create_details() -> None:
    op.create_table(
        "curve_rows",
        *_optional(Text, "asset_class group_name policy asset_id title"),
        *_optional(Text, "series"),
        *_optional(Double, "x y"),
        *_optional(Text, "x_label y_label"),
        *_required(Integer, "ordinal"),
    )
    op.create_table(
        "figure_rows",
        *_optional(Text, "asset_class group_name policy subject figure"),
        *_optional(Double, "value"),
        *_optional(Text, "unit"),
        *_required(Integer, "ordinal"),
    )
    op.create_table(
        "forecast_rows",
        *_optional(Text, "asset_class group_name"),
        *_optional(BigInteger, "year"),
        *_optional(Date, "starts_on"),
        *_optional(Double, "expected_failures jobs work_cost failure_cost"),
        *_required(Integer, "ordinal"),
    )
    op.create_table(
        "comparison_rows",
        *_optional(Text, "asset_class group_name policy"),
        *_optional(BigInteger, "assets"),
        *_optional(Double, "plan_cost_per_year run_to_failure_cost_per_year fixed_interval_cost_per_year"),
        *_required(Integer, "ordinal"),
    )
