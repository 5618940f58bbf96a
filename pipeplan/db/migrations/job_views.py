"""The views of jobs, which revision 0006 makes and to which 0008 adds `summary`."""

from alembic import op

from pipeplan.db.migrations.initial.views import _HOLDS_IN_RUN, _PUBLISHED

_JOB = """
    j.job_id, j.asset_id, p.asset_class, j.action, j.turn, j.due_on, j.earliest_on, j.latest_on,
    j.deadline_on, j.scheduled_on, j.finishes_on, p.base, p.route, j.crew, j.status, j.constraint_name,
    j.note, j.description, j.job_cost, j.job_hours, j.move_reason, j.from_run_id AS set_by_run_id, r.run_id
"""
_SAME_ROW = "p.asset_id = j.asset_id AND p.action = j.action"
_VIEWS = {
    "current_jobs": f"""
        SELECT {{columns}}
        FROM job_rows j
        JOIN plan_rows p ON {_SAME_ROW} AND p.until_run_id IS NULL
        JOIN runs r ON r.run_id = {_PUBLISHED}
        WHERE j.until_run_id IS NULL""",
    "job_history": f"""
        SELECT {{columns}}
        FROM runs r
        JOIN job_rows j ON {_HOLDS_IN_RUN.format("j")}
        JOIN plan_rows p ON {_SAME_ROW} AND {_HOLDS_IN_RUN.format("p")}
        WHERE r.status = 'succeeded' AND NOT r.pruned""",
}
_LONGEST = 120


def create_job_views(with_summary: bool) -> None:
    """Make the views, or make them again. PostgreSQL replaces them in place, which keeps their grants."""
    is_postgres = op.get_bind().dialect.name == "postgresql"
    columns = f"{_JOB}, {_summary(is_postgres)} AS summary" if with_summary else _JOB
    for name, query in _VIEWS.items():
        if not is_postgres:
            op.execute(f"DROP VIEW IF EXISTS {name}")
        create = "CREATE OR REPLACE" if is_postgres else "CREATE"
        op.execute(f"{create} VIEW {name} AS {query.format(columns=columns).strip()}")


def _summary(is_postgres: bool) -> str:
    """Word a job from its plan row's "ADVICE: CAUSE". That cause holds only for a recurring turn 1."""
    colon = f"{'strpos' if is_postgres else 'instr'}(p.summary, ':')"
    deadline = "to_char(j.deadline_on, 'YYYY-MM-DD')" if is_postgres else "j.deadline_on"
    work = "substr(replace(j.action, '_', ' '), 1, 40)"
    advice = f"""substr(p.summary, 1, {colon} - 1)
        || CASE WHEN coalesce(j.scheduled_on, j.due_on) <= r.as_of THEN ' now' ELSE '' END"""
    own_cause = """coalesce(
        lower(substr(j.description, 1, 1)) || substr(j.description, 2),
        CASE WHEN j.job_key IS NULL THEN 'the work comes round again' ELSE 'a duty requires it' END)"""
    line = f"{advice} || ': ' || {own_cause}"
    with_deadline = f"{line} || '; its deadline is ' || {deadline}"
    return f"""CASE
        WHEN j.status = 'superseded' THEN 'No ' || {work} || ' needed: the asset is about to be replaced'
        WHEN p.due_on IS NULL THEN 'Do the ' || {work} || ': a planner pinned it'
        WHEN j.turn = 1 AND j.job_key IS NULL THEN {advice} || substr(p.summary, {colon})
        WHEN length({with_deadline}) <= {_LONGEST} THEN {with_deadline}
        WHEN length({line}) <= {_LONGEST} THEN {line}
        ELSE substr({line}, 1, {_LONGEST - 3}) || '...' END"""
