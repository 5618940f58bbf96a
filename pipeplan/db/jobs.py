"""Job rows, stored as versions like the plan, and the orders that were issued for them."""

from collections.abc import Iterable
from datetime import date

import pandas as pd
from sqlalchemy import Connection, false, func, select, update

from pipeplan import results
from pipeplan.db.bulk import insert_frame, read_frame
from pipeplan.db.result_tables import ROW_KEY, job_rows, order_rows, runs
from pipeplan.db.row_filters import among, among_assets, in_plan_of

_COLUMNS = job_rows.c[tuple(results.JOBS)]


def read_jobs(
    connection: Connection, run_id: int | None = None, asset_ids: pd.Series | None = None
) -> pd.DataFrame:
    """Read the `results.JOBS` rows of a run, or without `run_id` the current ones; all, or some assets'."""
    query = select(*_COLUMNS).where(in_plan_of(job_rows, run_id))
    if asset_ids is None:
        return read_frame(connection, query)
    chosen = list(among_assets(job_rows, asset_ids)) or [false()]
    return pd.concat([read_frame(connection, query.where(some)) for some in chosen], ignore_index=True)


def read_ended_series(connection: Connection, asset_ids: pd.Series, as_of: date) -> pd.DataFrame:
    """Read the last turn 1 of these assets' recurring jobs that have ended, from runs up to `as_of`."""
    ended = job_rows.c.ended_as.is_not(None)
    query = (
        select(*_COLUMNS, job_rows.c.from_run_id)
        .join(runs, runs.c.run_id == job_rows.c.from_run_id)
        .where(ended, job_rows.c.turn == 1, job_rows.c.job_key.is_(None), runs.c.as_of <= as_of)
    )
    any_ended = connection.scalar(select(job_rows.c.turn).where(ended).limit(1)) is not None
    chosen = list(among_assets(job_rows, asset_ids) if any_ended else ()) or [false()]
    rows = pd.concat([read_frame(connection, query.where(some)) for some in chosen], ignore_index=True)
    return rows.sort_values("from_run_id").drop_duplicates(list(ROW_KEY), keep="last")[list(results.JOBS)]


def read_job_endings(connection: Connection, job_ids: pd.Series) -> pd.DataFrame:
    """Read how each of these jobs last ended: `job_id`, `ended_as`, `end_reason` and `until_run_id`."""
    names = ("job_id", "ended_as", "end_reason", "until_run_id")
    query = select(*job_rows.c[names]).where(job_rows.c.ended_as.is_not(None))
    chosen = list(among(job_rows.c.job_id, job_ids)) or [false()]
    rows = pd.concat([read_frame(connection, query.where(some)) for some in chosen], ignore_index=True)
    return rows.sort_values("until_run_id").drop_duplicates("job_id", keep="last", ignore_index=True)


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
                connection.execute(closing.where(chosen, in_plan_of(job_rows, None)))
    for rows in added:
        insert_frame(connection, job_rows, rows.assign(from_run_id=run_id))
