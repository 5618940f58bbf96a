"""The views of the first schema, in SQL that SQLite and PostgreSQL both understand."""

from alembic import op

_PUBLISHED = "(SELECT max(run_id) FROM runs WHERE status = 'succeeded')"
_PLAN = """
    p.asset_id, p.asset_class, p.group_name, p.base, p.route, p.policy, p.action,
    p.due_on, p.earliest_on, p.latest_on, {scheduled_on} AS scheduled_on,
    coalesce(p.due_on < r.as_of, FALSE) AS overdue,
    p.interval_days, p.cost_per_year, p.reason, p.flags,
    p.optimal_on, p.optimal_low_on, p.optimal_high_on, p.pays_probability,
    p.anchored_on, p.first_planned_on, p.deadline_on, p.held_until, p.hold_cost, p.hold_risk,
    p.job_cost, p.job_hours, p.early_cost, p.late_cost, p.failures_per_year,
    s.status AS schedule_status, s.crew, s.note AS schedule_note,
    p.fit_id, p.from_run_id AS set_by_run_id, r.run_id, r.as_of
"""
_SCHEDULED_THEN = "CASE WHEN s.asset_id IS NULL THEN p.due_on ELSE s.scheduled_on END"
_SAME_JOB = "s.asset_id = p.asset_id AND s.action = p.action"
_HOLDS_IN_RUN = "{0}.from_run_id <= r.run_id AND ({0}.until_run_id IS NULL OR {0}.until_run_id > r.run_id)"
_FIT = "u.asset_class, u.group_name, u.scope, u.kind"
_FITS_IN_USE = f"run_fits u JOIN fits f ON f.fit_id = u.fit_id AND u.run_id = {_PUBLISHED}"

_VIEWS = {
    "current_run": f"SELECT * FROM runs WHERE run_id = {_PUBLISHED}",
    "current_plan": f"""
        SELECT {_PLAN.format(scheduled_on="p.scheduled_on")}
        FROM plan_rows p
        JOIN runs r ON r.run_id = {_PUBLISHED}
        LEFT JOIN schedule_rows s ON {_SAME_JOB} AND s.until_run_id IS NULL
        WHERE p.until_run_id IS NULL""",
    "plan_history": f"""
        SELECT {_PLAN.format(scheduled_on=_SCHEDULED_THEN)}
        FROM runs r
        JOIN plan_rows p ON {_HOLDS_IN_RUN.format("p")}
        LEFT JOIN schedule_rows s ON {_SAME_JOB} AND {_HOLDS_IN_RUN.format("s")}
        WHERE r.status = 'succeeded' AND NOT r.pruned""",
    "plan_changes": """
        SELECT p.from_run_id AS run_id, r.as_of, p.asset_id, p.asset_class, p.group_name, p.base, p.policy,
            p.action, p.previous_due_on, p.due_on, p.change, p.change_reason AS reason
        FROM plan_rows p JOIN runs r ON r.run_id = p.from_run_id
        WHERE p.change <> 'refreshed' AND NOT r.pruned
        UNION ALL
        SELECT p.until_run_id, r.as_of, p.asset_id, p.asset_class, p.group_name, p.base, p.policy,
            p.action, p.due_on, NULL, 'ended', p.end_reason
        FROM plan_rows p JOIN runs r ON r.run_id = p.until_run_id
        WHERE p.end_reason IS NOT NULL AND p.until_run_id IS NOT NULL AND NOT r.pruned""",
    "schedule_changes": """
        SELECT s.from_run_id AS run_id, r.as_of, s.asset_id, s.action, s.base,
            s.previous_scheduled_on, s.scheduled_on, s.move_reason AS reason
        FROM schedule_rows s JOIN runs r ON r.run_id = s.from_run_id
        WHERE s.move_reason IS NOT NULL AND NOT r.pruned""",
    "current_risk": f"""
        SELECT k.asset_id, k.asset_class, k.group_name, k.expected_failures_12m, k.failure_probability_12m,
            g.assessed_on, g.risk_fit_id AS fit_id, g.run_id
        FROM risk_rows k
        JOIN run_groups g
            ON g.run_id = {_PUBLISHED} AND g.asset_class = k.asset_class AND g.group_name = k.group_name""",
    "current_fits": f"""
        SELECT {_FIT}, f.family, f.engine, f.basis, f.failures, f.exposure, f.exposure_unit, f.notes,
            u.outcome, u.problem, f.as_of AS fitted_as_of, f.run_id AS fitted_by_run_id, f.fit_id, u.run_id
        FROM {_FITS_IN_USE}""",
    "current_parameters": f"""
        SELECT {_FIT}, f.family, e.parameter, e.estimate, e.lower_95, e.upper_95, e.unit,
            f.failures, f.exposure, f.exposure_unit, f.engine, f.basis, f.fit_id, u.run_id
        FROM {_FITS_IN_USE} JOIN fit_parameters e ON e.fit_id = f.fit_id""",
    "current_diagnostics": f"""
        SELECT {_FIT}, d.check_name, d.x, d.observed, d.expected, d.lower_95, d.upper_95, d.note, d.ordinal,
            f.fit_id, u.run_id
        FROM {_FITS_IN_USE} JOIN fit_diagnostics d ON d.fit_id = f.fit_id""",
    "current_schedule": f"""
        SELECT s.asset_id, p.asset_class, s.action, s.base, s.crew, s.status, s.scheduled_on, s.finishes_on,
            p.due_on, p.earliest_on, p.latest_on, p.deadline_on, p.job_cost, p.job_hours,
            s.constraint_name, s.note, s.moving_cost, s.added_risk, {_PUBLISHED} AS run_id
        FROM schedule_rows s JOIN plan_rows p ON {_SAME_JOB} AND p.until_run_id IS NULL
        WHERE s.until_run_id IS NULL""",
    "deferred_work": """
        SELECT asset_id, asset_class, action, base, due_on, latest_on, deadline_on, job_cost,
            constraint_name, note, moving_cost, added_risk, run_id
        FROM current_schedule WHERE status = 'deferred'""",
    "current_curves": f"""
        SELECT asset_class, group_name, policy, asset_id, title, series, x, y, x_label, y_label, ordinal,
            {_PUBLISHED} AS run_id
        FROM curve_rows""",
    "current_figures": f"""
        SELECT asset_class, group_name, policy, subject, figure, value, unit, ordinal, {_PUBLISHED} AS run_id
        FROM figure_rows""",
    "current_forecast": f"""
        SELECT asset_class, group_name, year, starts_on, expected_failures, jobs, work_cost, failure_cost,
            {_PUBLISHED} AS run_id
        FROM forecast_rows""",
    "current_comparison": f"""
        SELECT asset_class, group_name, policy, assets, plan_cost_per_year, run_to_failure_cost_per_year,
            fixed_interval_cost_per_year, {_PUBLISHED} AS run_id
        FROM comparison_rows""",
}


def create() -> None:
    for name, query in _VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query.strip()}")
