"""Job rows, stored as versions like the plan, and the orders that were issued for them."""

from collections.abc import Iterable
from datetime import date

import pandas as pd
from sqlalchemy import Connection, and_, func, select, union_all, update

from pipeplan import results
from pipeplan.db.bulk import insert_frame, read_each, read_frame
from pipeplan.db.result_tables import ROW_KEY, job_rows, order_rows, plan_rows, runs
from pipeplan.db.row_filters import among, among_assets, in_plan_of

_COLUMNS = job_rows.c[tuple(results.JOBS)]
_IS_CURRENT = in_plan_of(job_rows, None)


def read_jobs(
    connection: Connection, run_id: int | None = None, asset_ids: pd.Series | None = None
) -> pd.DataFrame:
    """Read the `results.JOBS` rows of a run, or without `run_id` the current ones; all, or some assets'."""
    query = select(*_COLUMNS).where(in_plan_of(job_rows, run_id))
    if asset_ids is None:
        return read_frame(connection, query)
    return read_each(connection, query, among_assets(job_rows, asset_ids))


def read_ended_series(connection: Connection, asset_ids: pd.Series, as_of: date) -> pd.DataFrame:
    """Read the last turn 1 of these assets' recurring jobs that have ended, from runs up to `as_of`."""
    ended = job_rows.c.ended_as.is_not(None)
    query = (
        select(*_COLUMNS, job_rows.c.from_run_id)
        .join(runs, runs.c.run_id == job_rows.c.from_run_id)
        .where(ended, job_rows.c.turn == 1, job_rows.c.job_key.is_(None), runs.c.as_of <= as_of)
    )
    rows = read_each(connection, query, among_assets(job_rows, asset_ids))
    return rows.sort_values("from_run_id").drop_duplicates(list(ROW_KEY), keep="last")[list(results.JOBS)]


def read_job_endings(connection: Connection, job_ids: pd.Series) -> pd.DataFrame:
    """Read how each of these jobs last ended: `job_id`, `ended_as`, `end_reason` and `until_run_id`."""
    names = ("job_id", "ended_as", "end_reason", "until_run_id")
    query = select(*job_rows.c[names]).where(job_rows.c.ended_as.is_not(None))
    rows = read_each(connection, query, among(job_rows.c.job_id, job_ids))
    return rows.sort_values("until_run_id").drop_duplicates("job_id", keep="last", ignore_index=True)


def has_jobs(connection: Connection) -> bool:
    """Tell whether the published run lists any job."""
    return connection.scalar(select(job_rows.c.turn).where(_IS_CURRENT).limit(1)) is not None


def has_ended_jobs(connection: Connection) -> bool:
    """Tell whether any job on record has ended."""
    return (
        connection.scalar(select(job_rows.c.turn).where(job_rows.c.ended_as.is_not(None)).limit(1))
        is not None
    )


def read_assets_of_jobs(connection: Connection, job_ids: pd.Series) -> pd.DataFrame:
    """Read the `asset_id` of those of these jobs that are current."""
    return read_each(
        connection, select(job_rows.c.asset_id).where(_IS_CURRENT), among(job_rows.c.job_id, job_ids)
    )


def read_assets_coming_due(connection: Connection, first: date, end: date) -> pd.DataFrame:
    """Read the `asset_id` of the next jobs and later turns that are due from `first` until before `end`."""
    queries = (
        select(table.c.asset_id).where(in_plan_of(table, None), due >= first, due < end)
        for table, due in ((plan_rows, plan_rows.c.due_on), (job_rows, job_rows.c.next_due_on))
    )
    return read_frame(connection, union_all(*queries))


def read_overdue_turns(connection: Connection, as_of: date) -> pd.DataFrame:
    """Read the jobs whose day has passed and that have a later turn, with their plan row's spacing."""
    jobs, plan = job_rows.c, plan_rows.c
    same_row = and_(*(jobs[name] == plan[name] for name in ROW_KEY), in_plan_of(plan_rows, None))
    query = select(jobs.asset_id, jobs.scheduled_on, plan.tolerance_days, plan.repeat_days)
    # Every job has its row. An outer join makes SQLite start from the jobs, and not from the whole plan.
    query = query.outerjoin_from(job_rows, plan_rows, same_row)
    return read_frame(
        connection, query.where(_IS_CURRENT, jobs.scheduled_on < as_of, jobs.next_due_on.is_not(None))
    )


def read_jobs_off_their_due_date(connection: Connection) -> pd.DataFrame:
    """Read the current jobs that are pinned, issued or superseded."""
    query = select(*job_rows.c["job_id", "asset_id", "scheduled_on", "status"])
    return read_frame(connection, query.where(_IS_CURRENT, job_rows.c.status != "scheduled"))


def read_open_orders(connection: Connection, as_of: date) -> pd.DataFrame:
    """Read the latest row of each order that stands issued, among those from runs up to `as_of`."""
    orders = order_rows.c
    known = select(runs.c.run_id).where(runs.c.as_of <= as_of)
    latest = select(orders.job_id, func.max(orders.sequence).label("sequence"))
    last = latest.where(orders.run_id.in_(known)).group_by(orders.job_id).subquery()
    query = select(orders.job_id, orders.asset_id, orders.scheduled_on, orders.crew).join(
        last, (last.c.job_id == orders.job_id) & (last.c.sequence == orders.sequence)
    )
    return read_frame(connection, query.where(orders.state == "issued", orders.scheduled_on.is_not(None)))


def store_jobs(
    connection: Connection, run_id: int, closed: Iterable[pd.DataFrame], added: Iterable[pd.DataFrame]
) -> None:
    """Close the current rows of some jobs, and add new ones.

    `closed` has `job_id`, `ended_as` and `end_reason`; the last two are null where a new row takes over.
    """
    for rows in closed:
        for ending, alike in rows.groupby(["ended_as", "end_reason"], dropna=False):
            ended_as, reason = (None if pd.isna(text) else text for text in ending)
            closing = update(job_rows).values(until_run_id=run_id, ended_as=ended_as, end_reason=reason)
            for chosen in among(job_rows.c.job_id, alike["job_id"]):
                connection.execute(closing.where(chosen, _IS_CURRENT))
    for rows in added:
        insert_frame(connection, job_rows, rows.assign(from_run_id=run_id))
