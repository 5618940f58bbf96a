"""Store each reason once, and index the due dates. Rows that are stored already keep their own reason."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text, text

from pipeplan.db.migrations.plan_views import replace_plan_views

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "plan_reasons",
        Column("reason_id", BigInteger, primary_key=True, autoincrement=False),
        Column("reason", Text, nullable=False),
    )
    op.add_column("plan_rows", Column("reason_id", BigInteger))
    current = text("until_run_id IS NULL")
    op.create_index(
        "plan_rows_by_day", "plan_rows", ["due_on"], sqlite_where=current, postgresql_where=current
    )
    replace_plan_views(
        "coalesce(p.reason, (SELECT t.reason FROM plan_reasons t WHERE t.reason_id = p.reason_id)) AS reason"
    )
