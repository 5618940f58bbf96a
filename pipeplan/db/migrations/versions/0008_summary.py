"""Advice in a line. Rows that are stored already get theirs from the next run."""

from alembic import op
from sqlalchemy import Column, Double, Integer, Text

from pipeplan.db.migrations.initial.views import _VIEWS
from pipeplan.db.migrations.job_views import create_job_views

revision = "0008"
down_revision = "0007"

# A row stands while its date draws near and arrives, so only the view can know that it is due now.
_APPENDED = """p.mean_failure_cost, p.failures_per_year * p.mean_failure_cost AS money_at_risk,
    CASE WHEN p.due_on <= r.as_of
        THEN substr(p.summary, 1, {colon} - 1) || ' now' || substr(p.summary, {colon})
        ELSE p.summary END AS summary"""


def upgrade() -> None:
    op.create_table(
        "run_forecasts",
        Column("run_id", Integer, primary_key=True, autoincrement=False),
        Column("asset_class", Text, primary_key=True),
        Column("expected_failures_12m", Double, nullable=False),
    )
    is_postgres = op.get_bind().dialect.name == "postgresql"
    op.add_column("plan_rows", Column("summary", Text))
    appended = _APPENDED.format(colon=f"{'strpos' if is_postgres else 'instr'}(p.summary, ':')")
    for name in ("current_plan", "plan_history"):
        selected, rest = _VIEWS[name].split("\n        FROM ")
        if not is_postgres:
            op.execute(f"DROP VIEW {name}")
        create = "CREATE OR REPLACE" if is_postgres else "CREATE"
        op.execute(f"{create} VIEW {name} AS {selected.strip()}, {appended} FROM {rest}")
    create_job_views(with_summary=True)
