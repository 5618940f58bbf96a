"""Plan rows, stored as versions: a run adds the rows that changed and closes those that they replace."""

from collections.abc import Collection, Iterable
from datetime import date

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Double, case, cast, func, or_, select, update

from pipeplan import results
from pipeplan.db.bulk import insert_frame, read_each, read_frame
from pipeplan.db.reasons import store_reasons
from pipeplan.db.result_tables import ROW_KEY, plan_rows, runs
from pipeplan.db.row_filters import among_assets, among_jobs, in_groups, in_plan_of

_SENTENCE_COLUMNS = ("reason", "summary", "change", "change_reason")
_COMPARED_COLUMNS = [plan_rows.c[name] for name in results.PLAN if name not in _SENTENCE_COLUMNS]


def read_group_rows(
    connection: Connection, asset_class: str, groups: Collection[str], run_id: int | None = None
) -> pd.DataFrame:
    """Read these groups' rows of a run's plan, or without `run_id` of the current plan.

    They have the columns of `results.PLAN`, except `change` and the sentences.
    """
    chosen = in_groups(plan_rows, asset_class, groups)
    return read_frame(connection, select(*_COMPARED_COLUMNS).where(chosen, in_plan_of(plan_rows, run_id)))


def read_asset_rows(connection: Connection, asset_ids: pd.Series, run_id: int | None = None) -> pd.DataFrame:
    """Read these assets' rows, as `read_group_rows` reads those of groups."""
    query = select(*_COMPARED_COLUMNS).where(in_plan_of(plan_rows, run_id))
    return read_each(connection, query, among_assets(plan_rows, asset_ids))


def read_ended_rows(connection: Connection, asset_ids: pd.Series, as_of: date) -> pd.DataFrame:
    """Read the last rows of assets that have left the plan, from runs as of `as_of` or earlier."""
    query = (
        select(*_COMPARED_COLUMNS, plan_rows.c.from_run_id)
        .join(runs, runs.c.run_id == plan_rows.c.from_run_id)
        .where(plan_rows.c.end_reason.is_not(None), runs.c.as_of <= as_of)
    )
    rows = read_each(connection, query, among_assets(plan_rows, asset_ids)).sort_values("from_run_id")
    return rows.drop_duplicates(list(ROW_KEY), keep="last").drop(columns="from_run_id")


def read_asset_columns(connection: Connection, asset_ids: pd.Series, columns: Iterable[str]) -> pd.DataFrame:
    """Read some columns of these assets' current rows."""
    query = select(*plan_rows.c[tuple(columns)]).where(in_plan_of(plan_rows, None))
    return read_each(connection, query, among_assets(plan_rows, asset_ids))


def read_rows_due(connection: Connection, before: date, columns: Iterable[str]) -> pd.DataFrame:
    """Read some columns of the current rows that are due before a day."""
    query = select(*plan_rows.c[tuple(columns)]).where(
        in_plan_of(plan_rows, None), plan_rows.c.due_on < before
    )
    return read_frame(connection, query)


def read_usual_prices(connection: Connection) -> pd.DataFrame:
    """Read the mean `job_cost` of each class and action, over every plan on record."""
    kind = (plan_rows.c.asset_class, plan_rows.c.action)
    price = cast(func.avg(plan_rows.c.job_cost), Double).label("job_cost")
    return read_frame(connection, select(*kind, price).group_by(*kind))


def close_replaced_rows(connection: Connection, run_id: int, jobs: pd.DataFrame) -> None:
    """Close the current versions of these jobs' rows, before their new versions are added.

    This also undoes the ending of a row whose asset, it turns out, has only changed its group.
    """
    was_current = or_(plan_rows.c.until_run_id.is_(None), plan_rows.c.until_run_id == run_id)
    for chosen in among_jobs(plan_rows, jobs):
        closing = update(plan_rows).where(chosen, was_current)
        connection.execute(closing.values(until_run_id=run_id, end_reason=None))


def add_rows(connection: Connection, run_id: int, rows: pd.DataFrame) -> None:
    reason_id = store_reasons(connection, rows["reason"])
    rows = rows.assign(from_run_id=run_id, scheduled_on=rows["due_on"], reason_id=reason_id)
    insert_frame(connection, plan_rows, rows.drop(columns="reason"))


def end_rows(connection: Connection, run_id: int, jobs: pd.DataFrame) -> None:
    """Take jobs out of the plan. `jobs` has `asset_id`, `action` and `end_reason`."""
    for reason, alike in jobs.groupby("end_reason"):
        for chosen in among_jobs(plan_rows, alike):
            _end(connection, run_id, chosen, str(reason))


def end_groups(connection: Connection, run_id: int, groups: Iterable[tuple[str, str]], reason: str) -> None:
    """Take all the jobs of these groups out of the plan."""
    for asset_class, group in groups:
        _end(connection, run_id, in_groups(plan_rows, asset_class, [group]), reason)


def count_dates(connection: Connection, near_ends: date, run_id: int | None) -> dict[str, tuple[int, int]]:
    """Count each class's due dates in a run's plan: all of them, and those before `near_ends`."""
    due = plan_rows.c.due_on
    query = select(plan_rows.c.asset_class, func.count(due), func.count(case((due < near_ends, 1))))
    rows = connection.execute(query.where(in_plan_of(plan_rows, run_id)).group_by(plan_rows.c.asset_class))
    return {name: (dates, near) for name, dates, near in rows}


def count_due(connection: Connection, as_of: date, soon_ends: date) -> tuple[int, int, int, date | None]:
    """Count the current plan's rows: all, overdue, and due before `soon_ends`. Add the next due date."""
    due = plan_rows.c.due_on
    query = select(
        func.count(),
        func.count(case((due < as_of, 1))),
        func.count(case(((due >= as_of) & (due < soon_ends), 1))),
        func.min(case((due >= as_of, due))),
    )
    rows, overdue, soon, following = connection.execute(query.where(in_plan_of(plan_rows, None))).one()
    return rows, overdue, soon, following


def count_ended(connection: Connection, run_id: int) -> int:
    ended = (plan_rows.c.until_run_id == run_id) & plan_rows.c.end_reason.is_not(None)
    return connection.scalar(select(func.count()).where(ended)) or 0


def refresh_statistics(connection: Connection) -> None:
    """Run ANALYZE on PostgreSQL, which would otherwise plan queries from outdated statistics."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(
            "ANALYZE plan_rows, risk_rows, risk_cause_rows, cause_share_rows, schedule_rows, job_rows"
        )


def _end(connection: Connection, run_id: int, chosen: ColumnElement[bool], reason: str) -> None:
    ending = update(plan_rows).where(chosen, in_plan_of(plan_rows, None), plan_rows.c.from_run_id != run_id)
    connection.execute(ending.values(until_run_id=run_id, end_reason=reason))
