"""Duties, findings and compliance."""

from alembic import op
from sqlalchemy import BigInteger, Column, Date, Double, Integer, Text, text

from pipeplan.db.migrations.initial.views import _PUBLISHED

revision = "0007"
down_revision = "0006"

# A finding has a job of its own, unless it shares a policy's row. Beyond the horizon that has no day yet.
_DAY = """CASE WHEN j.job_id IS NOT NULL THEN j.scheduled_on
    WHEN p.policy = 'finding' THEN c.due_on ELSE p.scheduled_on END"""
_CURRENT = """
    SELECT c.asset_id, c.asset_class, c.group_name, c.duty, c.rule, c.last_done_on, c.deadline_on,
        CASE WHEN c.last_done_on IS NULL AND c.found_on IS NULL THEN 'no_record'
            WHEN c.deadline_on < r.as_of THEN 'overdue' ELSE 'on_time' END AS status,
        {days_left} AS days_left, {day} AS scheduled_on,
        CASE WHEN c.deadline_on < r.as_of THEN 'missed'
            WHEN p.held_until > c.deadline_on THEN 'held'
            WHEN {day} IS NULL THEN 'deferred'
            WHEN {day} > c.deadline_on THEN 'booked_late'
            WHEN c.deadline_on = r.as_of OR (c.due_on < r.as_of AND {day} < r.as_of) THEN 'due_now'
        END AS trouble,
        c.found_on, c.finding_grade, r.run_id, r.as_of
    FROM compliance_rows c
    JOIN runs r ON r.run_id = {published}
    LEFT JOIN plan_rows p ON p.asset_id = c.asset_id AND p.action = c.duty AND p.until_run_id IS NULL
    LEFT JOIN job_rows j ON j.job_id = c.job_id AND j.until_run_id IS NULL"""
_HISTORY = f"""
    SELECT asset_id, asset_class, group_name, duty, year, status, visits_required, visits_done, visits_missed,
        days_late, {_PUBLISHED} AS run_id
    FROM compliance_year_rows"""
_READERS = """
    SELECT CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
    FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.oid = 'current_plan'::regclass AND a.privilege_type = 'SELECT'"""


def upgrade() -> None:
    _create_findings()
    for name in ("duty_from", "useful_from", "last_visit_on"):
        op.add_column("plan_rows", Column(name, Date))
    for name in (
        "visits_owed",
        "times_per_year",
        "every_years",
        "within_months",
        "within_days",
        "margin_days",
    ):
        op.add_column("plan_rows", Column(name, Double))
    subject = ("asset_id", "asset_class", "group_name", "duty")
    op.create_table(
        "compliance_rows",
        *(Column(name, Text) for name in (*subject, "rule")),
        *(Column(name, Date) for name in ("last_done_on", "due_on", "deadline_on", "found_on")),
        *(Column(name, Text) for name in ("finding_grade", "job_id")),
        Column("ordinal", Integer, nullable=False),
    )
    op.create_table(
        "compliance_year_rows",
        *(Column(name, Text) for name in subject),
        Column("year", BigInteger),
        Column("status", Text),
        *(
            Column(name, BigInteger)
            for name in ("visits_required", "visits_done", "visits_missed", "days_late")
        ),
        Column("ordinal", Integer, nullable=False),
    )
    for table in ("compliance_rows", "compliance_year_rows"):
        op.create_index(f"{table}_by_group", table, ["asset_class", "group_name"])
    _create_views()


def _create_findings() -> None:
    op.create_table(
        "findings",
        Column("asset_id", Text),
        Column("found_on", Date),
        Column("grade", Text),
        Column("repaired_on", Date),
        Column("mirror_key", BigInteger),
    )
    own = text("mirror_key IS NULL")
    op.create_index("findings_own_rows", "findings", ["mirror_key"], sqlite_where=own, postgresql_where=own)


def _create_views() -> None:
    is_postgres = op.get_bind().dialect.name == "postgresql"
    days_left = (
        "c.deadline_on - r.as_of"
        if is_postgres
        else "CAST(julianday(c.deadline_on) - julianday(r.as_of) AS INTEGER)"
    )
    current = _CURRENT.format(day=_DAY, days_left=days_left, published=_PUBLISHED)
    op.execute(f"CREATE VIEW current_compliance AS {current.strip()}")
    op.execute(f"CREATE VIEW compliance_history AS {_HISTORY.strip()}")
    if is_postgres:  # whoever may read the plan may read these
        for role in op.get_bind().scalars(text(_READERS)).all():
            grant = "GRANT SELECT ON current_compliance, compliance_history TO "
            op.execute(text(grant + role.replace(":", r"\:")))
