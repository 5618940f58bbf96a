"""Advice in a line. Rows that are stored already get theirs from the next run."""

from alembic import op
from sqlalchemy import Column, Double, Integer, Text

from pipeplan.db.migrations.job_views import create_job_views
from pipeplan.db.migrations.plan_views import replace_plan_views

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "run_forecasts",
        Column("run_id", Integer, primary_key=True, autoincrement=False),
        Column("asset_class", Text, primary_key=True),
        Column("expected_failures_12m", Double, nullable=False),
    )
    op.add_column("plan_rows", Column("summary", Text))
    replace_plan_views()
    create_job_views(with_summary=True)
