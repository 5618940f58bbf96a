"""The plan's two views from revision 0008 on. Like a revision, this is not edited once it is released."""

from alembic import op

from pipeplan.db.migrations.initial.views import _VIEWS

# A row stands while its date draws near and arrives, so only the view can know that it is due now.
_APPENDED = """p.mean_failure_cost, p.failures_per_year * p.mean_failure_cost AS money_at_risk,
    CASE WHEN p.due_on <= r.as_of
        THEN substr(p.summary, 1, {colon} - 1) || ' now' || substr(p.summary, {colon})
        ELSE p.summary END AS summary"""


def replace_plan_views(reason: str = "p.reason") -> None:
    """Define `current_plan` and `plan_history` anew, with `reason` as the SQL of that column."""
    is_postgres = op.get_bind().dialect.name == "postgresql"
    appended = _APPENDED.format(colon=f"{'strpos' if is_postgres else 'instr'}(p.summary, ':')")
    for name in ("current_plan", "plan_history"):
        selected, rest = _VIEWS[name].replace("p.reason", reason).split("\n        FROM ")
        if not is_postgres:
            op.execute(f"DROP VIEW {name}")
        create = "CREATE OR REPLACE" if is_postgres else "CREATE"
        op.execute(f"{create} VIEW {name} AS {selected.strip()}, {appended} FROM {rest}")
