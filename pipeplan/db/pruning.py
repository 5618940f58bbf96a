"""Delete old history from the result tables."""

from contextlib import closing
from datetime import date

from sqlalchemy import ColumnElement, Connection, delete, func, or_, select, update

from pipeplan.db import result_tables as tables
from pipeplan.db.connection import Database
from pipeplan.db.errors import translate_driver_errors
from pipeplan.db.reasons import delete_unused_reasons
from pipeplan.db.result_tables import fits, plan_rows, run_fits, run_groups, runs, schedule_rows


def first_run_since(connection: Connection, day: date) -> int:
    """Return the first run with a plan as of `day` or later. `day` must not be after the published run's."""
    kept = (runs.c.status == "succeeded") & (runs.c.as_of >= day) & ~runs.c.pruned
    return int(connection.execute(select(func.min(runs.c.run_id)).where(kept)).scalar_one())


def prune_before(connection: Connection, run_id: int) -> tuple[int, int, int]:
    """Delete the plans of all earlier runs, and return the numbers of runs, plan rows and fits pruned.

    Every run keeps its row in `runs`, and a plan row that stays keeps its fits and its data's digests.
    """
    pruned = connection.execute(
        update(runs).where(runs.c.run_id < run_id, ~runs.c.pruned).values(pruned=True)
    )
    until = plan_rows.c.until_run_id
    # A row that this very run ended is still one of its changes.
    gone = or_(until < run_id, plan_rows.c.end_reason.is_(None))
    rows = connection.execute(delete(plan_rows).where(until <= run_id, gone))
    delete_unused_reasons(connection)
    connection.execute(delete(schedule_rows).where(schedule_rows.c.until_run_id <= run_id))
    jobs = tables.job_rows.c
    connection.execute(delete(tables.job_rows).where(jobs.until_run_id <= run_id, ~_has_an_open_order()))

    set_no_row = ~select(plan_rows.c.from_run_id).where(plan_rows.c.from_run_id == runs.c.run_id).exists()
    idle = select(runs.c.run_id).where(runs.c.pruned, set_no_row)
    connection.execute(delete(run_fits).where(run_fits.c.run_id.in_(idle)))
    unused = select(fits.c.fit_id).except_(select(run_fits.c.fit_id), select(plan_rows.c.fit_id).distinct())
    unfitted = connection.execute(delete(fits).where(fits.c.fit_id.in_(unused)))
    for table in (tables.fit_parameters, tables.fit_diagnostics):
        connection.execute(delete(table).where(table.c.fit_id.not_in(select(fits.c.fit_id))))
    made_no_fit = run_groups.c.run_id.not_in(select(fits.c.run_id))
    connection.execute(delete(run_groups).where(run_groups.c.run_id.in_(idle), made_no_fit))
    return pruned.rowcount, rows.rowcount, unfitted.rowcount


def _has_an_open_order() -> ColumnElement[bool]:
    """Select the ended job rows whose order stands issued: the next export must say how they ended."""
    jobs, orders = tables.job_rows.c, tables.order_rows.c
    state = select(orders.state).where(orders.job_id == jobs.job_id).order_by(orders.sequence.desc()).limit(1)
    return jobs.ended_as.is_not(None) & (func.coalesce(state.scalar_subquery(), "") == "issued")


def records_in_use(connection: Connection) -> list[str]:
    """Read `run_groups.records` of the runs that have not been pruned."""
    kept = run_groups.c.run_id.in_(select(runs.c.run_id).where(~runs.c.pruned))
    return list(connection.scalars(select(run_groups.c.records).where(kept).distinct()))


def release_space(database: Database) -> None:
    """Shrink a SQLite file with VACUUM. PostgreSQL's autovacuum needs no help."""
    if database.engine.dialect.name == "sqlite":
        with translate_driver_errors(database.engine.url), closing(database.engine.raw_connection()) as raw:
            raw.cursor().execute("VACUUM")
