"""The views, with their columns' types, for queries built in Python. The migrations define them."""

from typing import Any

from sqlalchemy import Boolean, Column, Date, Integer, MetaData, Table, Text

from pipeplan.db import result_tables

views = MetaData()

_TYPES: dict[str, Any] = {
    **{column.name: column.type for table in result_tables.RESULT_TABLES for column in table.c},
    "overdue": Boolean,
    "fitted_as_of": Date,
    "schedule_note": Text,
    "set_by_run_id": Integer,
    "fitted_by_run_id": Integer,
}
_PLAN = (
    "asset_id asset_class group_name base route policy action due_on earliest_on latest_on scheduled_on "
    "overdue interval_days cost_per_year reason flags optimal_on optimal_low_on optimal_high_on "
    "pays_probability anchored_on first_planned_on deadline_on held_until hold_cost hold_risk job_cost "
    "job_hours early_cost late_cost failures_per_year schedule_status crew schedule_note fit_id "
    "set_by_run_id run_id as_of"
)
_FIT = "asset_class group_name scope kind"


def _view(name: str, columns: str) -> Table:
    return Table(name, views, *(Column(column, _TYPES[column]) for column in columns.split()))


current_run = Table("current_run", views, *(Column(c.name, c.type) for c in result_tables.runs.c))
current_plan = _view("current_plan", _PLAN)
plan_history = _view("plan_history", _PLAN)
plan_changes = _view(
    "plan_changes",
    "run_id as_of asset_id asset_class group_name base policy action previous_due_on due_on change reason",
)
schedule_changes = _view(
    "schedule_changes", "run_id as_of asset_id action base previous_scheduled_on scheduled_on reason"
)
current_risk = _view(
    "current_risk",
    "asset_id asset_class group_name expected_failures_12m failure_probability_12m assessed_on fit_id run_id",
)
current_fits = _view(
    "current_fits",
    f"{_FIT} family engine basis failures exposure exposure_unit notes outcome problem fitted_as_of "
    "fitted_by_run_id fit_id run_id",
)
current_parameters = _view(
    "current_parameters",
    f"{_FIT} family parameter estimate lower_95 upper_95 unit failures exposure exposure_unit engine basis "
    "fit_id run_id",
)
current_diagnostics = _view(
    "current_diagnostics",
    f"{_FIT} check_name x observed expected lower_95 upper_95 note ordinal fit_id run_id",
)
current_schedule = _view(
    "current_schedule",
    "asset_id asset_class action base crew status scheduled_on finishes_on due_on earliest_on latest_on "
    "deadline_on job_cost job_hours constraint_name note moving_cost added_risk run_id",
)
deferred_work = _view(
    "deferred_work",
    "asset_id asset_class action base due_on latest_on deadline_on job_cost constraint_name note "
    "moving_cost added_risk run_id",
)
current_curves = _view(
    "current_curves", "asset_class group_name policy asset_id title series x y x_label y_label ordinal run_id"
)
current_figures = _view(
    "current_figures", "asset_class group_name policy subject figure value unit ordinal run_id"
)
current_forecast = _view(
    "current_forecast",
    "asset_class group_name year starts_on expected_failures jobs work_cost failure_cost run_id",
)
current_comparison = _view(
    "current_comparison",
    "asset_class group_name policy assets plan_cost_per_year run_to_failure_cost_per_year "
    "fixed_interval_cost_per_year run_id",
)
