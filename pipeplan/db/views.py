"""Declare the views' columns, for queries built in Python. The migrations hold the views' SQL."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Column, MetaData, Table

from pipeplan.db.place_tables import ASSET_SHAPES, FAILURE_PLACES, PLACE_VIEW_COLUMNS
from pipeplan.db.result_tables import (
    DETAIL_TABLES,
    declaration_of,
    fit_diagnostics,
    fit_parameters,
    fits,
    job_rows,
    plan_rows,
    risk_cause_rows,
    risk_rows,
    run_fits,
    run_groups,
    run_reference,
    runs,
    schedule_rows,
    sql_column,
)
from pipeplan.results import DEFECTS, MONEY, MOVE_CAUSES, ResultColumn, number, text

views = MetaData()


def _view(name: str, columns: str, tables: Sequence[Table], *own: ResultColumn) -> Table:
    """Declare a view. Each column is one of its `own`, or else comes from the first table that has it."""
    declared = {column.name: declaration_of(column) for table in reversed(tables) for column in table.c}
    declared |= {column.name: column for column in own}
    return Table(name, views, *(sql_column(declared[column]) for column in columns.split()))


def _renamed(column: Column[Any], name: str) -> ResultColumn:
    return replace(declaration_of(column), name=name)


def _plan_view(name: str) -> Table:
    return _view(
        name,
        "asset_id asset_class group_name base route policy action due_on earliest_on latest_on scheduled_on "
        "overdue interval_days cost_per_year reason flags optimal_on optimal_low_on optimal_high_on "
        "pays_probability anchored_on first_planned_on deadline_on held_until hold_cost hold_risk job_cost "
        "job_hours early_cost late_cost failures_per_year schedule_status crew schedule_note fit_id "
        "set_by_run_id run_id as_of mean_failure_cost money_at_risk summary",
        [plan_rows, schedule_rows, runs],
        ResultColumn("overdue", "boolean", "Whether `due_on` is before the run's `as_of`"),
        text("schedule_status", "The job's `status` in `current_schedule`; null if it is not there"),
        _renamed(schedule_rows.c.note, "schedule_note"),
        run_reference("set_by_run_id", "The run that last changed the row"),
        number(
            "money_at_risk",
            f"{MONEY} a year",
            "`failures_per_year` times `mean_failure_cost`, which ranks overdue work",
        ),
    )


def _job_view(name: str) -> Table:
    return _view(
        name,
        "job_id asset_id asset_class action turn due_on earliest_on latest_on deadline_on scheduled_on "
        "finishes_on base route crew status constraint_name note description job_cost job_hours move_reason "
        "set_by_run_id run_id summary",
        [job_rows, plan_rows, runs],
        text("summary", "The job and its cause in a line. That of a recurring turn 1 is its plan row's"),
        run_reference("set_by_run_id", "The run that last changed the row"),
    )


_FIT = "asset_class group_name scope kind"
_MOVES = ", ".join(f"`{change}` (by {cause})" for change, cause in MOVE_CAUSES.items())

current_plan = _plan_view("current_plan")
current_risk = _view(
    "current_risk",
    "asset_id asset_class group_name expected_failures_12m failure_probability_12m assessed_on fit_id run_id "
    "low_90 high_90 expected_cost_12m",
    [risk_rows, run_groups, run_fits],
)
current_risk_by_cause = _view(
    "current_risk_by_cause",
    "asset_id asset_class group_name cause expected_failures_12m low_90 high_90 expected_cost_12m run_id",
    [risk_cause_rows, runs],
)
current_schedule = _view(
    "current_schedule",
    "asset_id asset_class action base crew status scheduled_on finishes_on due_on earliest_on latest_on "
    "deadline_on job_cost job_hours constraint_name note moving_cost added_risk run_id added_money_at_risk",
    [schedule_rows, plan_rows, runs],
    number(
        "added_money_at_risk", MONEY, "`added_risk` times the cost of a failure, which ranks deferred work"
    ),
)
current_jobs = _job_view("current_jobs")
deferred_work = _view(
    "deferred_work",
    "asset_id asset_class action base due_on latest_on deadline_on job_cost constraint_name note "
    "moving_cost added_risk run_id added_money_at_risk",
    [current_schedule],
)
current_fits = _view(
    "current_fits",
    f"{_FIT} family engine basis failures exposure exposure_unit notes outcome problem fitted_as_of "
    "fitted_by_run_id fit_id run_id",
    [run_fits, fits],
    _renamed(fits.c.as_of, "fitted_as_of"),
    _renamed(fits.c.run_id, "fitted_by_run_id"),
)
current_parameters = _view(
    "current_parameters",
    f"{_FIT} family parameter estimate lower_95 upper_95 unit failures exposure exposure_unit engine basis "
    "fit_id run_id",
    [fit_parameters, run_fits, fits],
)
current_diagnostics = _view(
    "current_diagnostics",
    f"{_FIT} check_name x observed expected lower_95 upper_95 note ordinal fit_id run_id",
    [fit_diagnostics, run_fits],
)
current_forecast = _view(
    "current_forecast",
    "asset_class group_name year starts_on expected_failures jobs work_cost failure_cost run_id",
    [DETAIL_TABLES["forecast"], runs],
)
current_comparison = _view(
    "current_comparison",
    "asset_class group_name policy assets plan_cost_per_year run_to_failure_cost_per_year "
    "fixed_interval_cost_per_year run_id",
    [DETAIL_TABLES["comparison"], runs],
)
current_figures = _view(
    "current_figures",
    "asset_class group_name policy subject figure value unit ordinal run_id",
    [DETAIL_TABLES["figures"], runs],
)
current_curves = _view(
    "current_curves",
    "asset_class group_name policy asset_id title series x y x_label y_label ordinal run_id",
    [DETAIL_TABLES["curves"], runs],
)
current_shapes = Table("current_shapes", views, *map(sql_column, PLACE_VIEW_COLUMNS[ASSET_SHAPES]))
current_failure_places = Table(
    "current_failure_places", views, *map(sql_column, PLACE_VIEW_COLUMNS[FAILURE_PLACES])
)
current_compliance = _view(
    "current_compliance",
    "asset_id asset_class group_name duty rule last_done_on deadline_on status days_left scheduled_on "
    "trouble found_on finding_grade run_id as_of",
    [DETAIL_TABLES["compliance"], plan_rows, runs],
    text("status", "`on_time`, `overdue`, or `no_record` for a duty with no recorded visit"),
    ResultColumn("days_left", "small_integer", "From `as_of` to the deadline; negative after it", "days"),
    text("trouble", "Null, or why the deadline is [missed or at risk](duties.md#compliance)"),
)
compliance_history = _view(
    "compliance_history",
    "asset_id asset_class group_name duty year status visits_required visits_done visits_missed "
    "days_late run_id",
    [DETAIL_TABLES["compliance_years"], runs],
)
current_defects = _view("current_defects", " ".join([*DEFECTS, "run_id"]), [DETAIL_TABLES["defects"], runs])
current_run = _view("current_run", " ".join(runs.c.keys()), [runs])
plan_history = _plan_view("plan_history")
job_history = _job_view("job_history")
plan_changes = _view(
    "plan_changes",
    "run_id as_of asset_id asset_class group_name base policy action previous_due_on due_on change reason",
    [plan_rows, runs],
    text("change", f"`new`, `ended`, or what moved the date: {_MOVES}"),
    _renamed(plan_rows.c.change_reason, "reason"),
)
schedule_changes = _view(
    "schedule_changes",
    "run_id as_of asset_id action base previous_scheduled_on scheduled_on reason",
    [schedule_rows, runs],
    text("reason", "Why the run changed the day"),
)
