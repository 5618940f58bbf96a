"""Every job within the horizon, and the orders issued for them."""

from alembic import op
from sqlalchemy import BigInteger, Column, Date, DateTime, Double, Integer, Text, text

from pipeplan.db.input_tables import add_input_column
from pipeplan.db.migrations.job_views import create_job_views

revision = "0006"
down_revision = "0005"

_READERS = """
    SELECT CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
    FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.oid = 'current_schedule'::regclass AND a.privilege_type = 'SELECT'"""


def upgrade() -> None:
    connection = op.get_bind()
    for name in ("job_id", "order_id"):
        add_input_column(connection, "maintenance", name, Text())
    for name in ("repeat_days", "repeat_cost"):
        op.add_column("plan_rows", Column(name, Double))
    op.add_column("plan_rows", Column("one_off_jobs", Text))
    op.create_table(
        "job_rows",
        Column("job_id", Text, primary_key=True),
        *(Column(name, Text) for name in ("asset_id", "action", "job_key")),
        Column("turn", BigInteger),
        *(Column(f"{name}_on", Date) for name in ("due", "earliest", "latest", "deadline")),
        *(Column(f"{name}_on", Date) for name in ("scheduled", "finishes")),
        Column("crew", BigInteger),
        *(Column(name, Text) for name in ("status", "constraint_name", "note", "description")),
        *(Column(name, Double) for name in ("job_cost", "job_hours")),
        *(Column(f"{name}_on", Date) for name in ("anchored", "listed", "next_due")),
        Column("move_reason", Text),
        Column("from_run_id", Integer, primary_key=True, autoincrement=False),
        Column("until_run_id", Integer),
        *(Column(name, Text) for name in ("ended_as", "end_reason")),
    )
    op.create_index("job_rows_by_asset", "job_rows", ["asset_id"])
    op.create_table(
        "order_rows",
        Column("job_id", Text, primary_key=True),
        Column("sequence", Integer, primary_key=True, autoincrement=False),
        *(Column(name, Text, nullable=False) for name in ("asset_id", "asset_class", "action", "state")),
        Column("run_id", Integer, nullable=False),
        Column("issued_at", DateTime, nullable=False),
        *(Column(name, Date) for name in ("scheduled_on", "finishes_on")),
        Column("base", Text),
        Column("crew", BigInteger),
        *(Column(name, Text) for name in ("change", "reason")),
    )
    create_job_views(with_summary=False)
    if connection.dialect.name == "postgresql":  # whoever may read the calendar may read its jobs
        for role in connection.scalars(text(_READERS)).all():
            op.execute(text("GRANT SELECT ON current_jobs, job_history TO " + role.replace(":", r"\:")))
