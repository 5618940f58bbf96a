"""The report's queries: totals and bounded extracts of the published results, for a fleet of any size."""

from dataclasses import dataclass
from datetime import date

import pandas as pd
from sqlalchemy import BigInteger, ColumnElement, Connection, Double, case, cast, func, select

from pipeplan.db.bulk import read_frame
from pipeplan.db.result_tables import fits, plan_rows, rejected_rows, runs
from pipeplan.db.views import (
    current_fits,
    current_jobs,
    current_plan,
    current_risk,
    current_risk_by_cause,
    deferred_work,
    plan_changes,
    schedule_changes,
)

_PLAN_COLUMNS = (
    *("asset_id", "asset_class", "base", "policy", "action", "due_on", "earliest_on", "latest_on"),
    *("scheduled_on", "schedule_status", "cost_per_year", "failures_per_year", "flags", "reason"),
    *("fit_id", "set_by_run_id", "money_at_risk"),
)
_ASSETS_NAMED = 3


@dataclass(frozen=True)
class Backlog:
    """What overdue work risks in a year, or what deferring work adds. Each asset counts once."""

    money: float
    unpriced_failures: float  # of the assets whose cost of a failure is unknown
    first: tuple[str, ...]  # the assets that risk most


def soonest_jobs(connection: Connection, limit: int, due_from: date | None = None) -> pd.DataFrame:
    plan = current_plan.c
    query = select(*(plan[name] for name in _PLAN_COLUMNS))
    if due_from:
        query = query.where(plan.due_on >= due_from)
    query = query.order_by(plan.due_on.nulls_last(), plan.asset_id, plan.action)
    return read_frame(connection, query.limit(limit))


def overdue_jobs(connection: Connection, as_of: date, limit: int) -> pd.DataFrame:
    """Read overdue jobs: those past a limit or a deadline first, then by money at risk and failures."""
    plan = current_plan.c
    query = select(*(plan[name] for name in _PLAN_COLUMNS)).where(plan.due_on < as_of)
    past_limit = case(
        (plan.flags.contains("past_limit", autoescape=True), 0), (plan.deadline_on < as_of, 1), else_=2
    )
    query = query.order_by(
        past_limit, *_riskiest(plan.money_at_risk, plan.failures_per_year), plan.due_on, plan.asset_id
    )
    return read_frame(connection, query.limit(limit))


def jobs_by_day(connection: Connection, first: date, end: date) -> pd.DataFrame:
    """Count the jobs of each base and scheduled day, from `first` until before `end`."""
    jobs = current_jobs.c
    query = select(jobs.base, jobs.scheduled_on, _count("jobs"))
    query = query.where(jobs.scheduled_on >= first, jobs.scheduled_on < end)
    return read_frame(connection, query.group_by(jobs.base, jobs.scheduled_on))


def next_crew_jobs(connection: Connection, end: date, limit: int) -> pd.DataFrame:
    jobs = current_jobs.c
    query = select(current_jobs).where(jobs.scheduled_on < end, jobs.finishes_on.is_not(None))
    return read_frame(
        connection, query.order_by(jobs.scheduled_on, jobs.base, jobs.crew, jobs.asset_id).limit(limit)
    )


def riskiest_deferred(connection: Connection, limit: int) -> tuple[int, pd.DataFrame]:
    """Count the deferred jobs, and read those that put the most money, or else failures, at risk."""
    jobs = deferred_work.c
    ranks = _riskiest(jobs.added_money_at_risk, jobs.added_risk)
    query = select(deferred_work).order_by(*ranks, jobs.asset_id).limit(limit)
    return connection.scalar(select(func.count()).select_from(deferred_work)) or 0, read_frame(
        connection, query
    )


def backlog(connection: Connection, as_of: date) -> dict[str, Backlog]:
    """Total the risk of the "overdue" and of the "deferred" work, leaving out one that has none."""
    plan, jobs, found = current_plan.c, deferred_work.c, {}
    for name, asset_id, money, failures, chosen in (
        ("overdue", plan.asset_id, plan.money_at_risk, plan.failures_per_year, [plan.due_on < as_of]),
        ("deferred", jobs.asset_id, jobs.added_money_at_risk, jobs.added_risk, []),
    ):
        each = select(asset_id, func.max(money).label("money"), func.max(failures).label("failures"))
        assets = each.where(failures > 0, *chosen).group_by(asset_id).subquery().c
        unpriced = case((assets.money.is_(None), assets.failures))
        totals = (func.coalesce(func.sum(amount).over(), 0.0) for amount in (assets.money, unpriced))
        query = select(assets.asset_id, *totals).order_by(*_riskiest(assets.money, assets.failures))
        rows = connection.execute(query.order_by(assets.asset_id).limit(_ASSETS_NAMED)).all()
        if rows and any(rows[0][1:]):
            found[name] = Backlog(rows[0][1], rows[0][2], tuple(row.asset_id for row in rows))
    return found


def changes(connection: Connection, run_id: int, limit: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Count a run's changed dates by cause, and read the soonest of those that were in the plan before."""
    rows = plan_changes.c
    totals = select(rows.reason, _count("rows")).where(rows.run_id == run_id).group_by(rows.reason)
    moved = select(plan_changes).where(rows.run_id == run_id, rows.change != "new")
    moved = moved.order_by(rows.due_on.nulls_last(), rows.asset_id).limit(limit)
    return read_frame(connection, totals.order_by(func.count().desc())), read_frame(connection, moved)


def day_changes(connection: Connection, run_id: int, limit: int) -> tuple[int, pd.DataFrame]:
    """Count the jobs that a run moved in the calendar, and read those that were to be done soonest."""
    rows = schedule_changes.c
    query = select(schedule_changes).where(rows.run_id == run_id)
    soonest = query.order_by(func.coalesce(rows.previous_scheduled_on, rows.scheduled_on), rows.asset_id)
    count = connection.scalar(select(func.count()).select_from(query.subquery())) or 0
    return count, read_frame(connection, soonest.limit(limit))


def rejections(connection: Connection, limit: int) -> pd.DataFrame:
    """Count the rejected rows by source and reason, the commonest first."""
    rows = rejected_rows.c
    first_row = cast(func.min(rows.row_number), BigInteger).label("first_row")
    query = select(rows.source, rows.reason, _count("rows"), first_row).group_by(rows.source, rows.reason)
    return read_frame(connection, query.order_by(func.count().desc(), rows.reason).limit(limit))


def risk_by_class(connection: Connection) -> pd.DataFrame:
    risk = current_risk.c
    expected = cast(func.sum(risk.expected_failures_12m), Double).label("expected_failures")
    return read_frame(
        connection, select(risk.asset_class, _count("assets"), expected).group_by(risk.asset_class)
    )


def risk_by_cause(connection: Connection) -> pd.DataFrame:
    """Total each class's causes, with the failures whose cost is unknown; the dearest cause first."""
    risk = current_risk_by_cause.c
    totals = {
        "failures": risk.expected_failures_12m,
        "cost": risk.expected_cost_12m,
        "unpriced": case((risk.expected_cost_12m.is_(None), risk.expected_failures_12m)),
    }
    sums = (cast(func.sum(amount), Double).label(name) for name, amount in totals.items())
    query = select(risk.asset_class, risk.cause, *sums).group_by(risk.asset_class, risk.cause)
    rows = read_frame(connection, query).dropna(subset="failures")
    return rows.sort_values(["cost", "failures", "cause"], ascending=[False, False, True])


def outdated_fit_ids(connection: Connection) -> set[str]:
    """List the earlier fits whose count of failures is not that of the fit now in their place."""
    subject = [
        fits.c[name] == current_fits.c[name] for name in ("asset_class", "group_name", "scope", "kind")
    ]
    return set(
        connection.scalars(select(fits.c.fit_id).where(*subject, fits.c.failures != current_fits.c.failures))
    )


def run_days(connection: Connection) -> dict[int, date]:
    """Read the day as of which each run planned."""
    return {row.run_id: row.as_of for row in connection.execute(select(runs.c.run_id, runs.c.as_of))}


def names_in_plan(connection: Connection, column: str) -> list[str]:
    """List the distinct values of a text column of the current plan."""
    name = plan_rows.c[column]
    query = select(name).where(plan_rows.c.until_run_id.is_(None), name.is_not(None)).distinct()
    return sorted(connection.scalars(query))


def _riskiest(*amounts: ColumnElement[float]) -> list[ColumnElement[float]]:
    return [amount.desc().nulls_last() for amount in amounts]


def _count(name: str) -> ColumnElement[int]:
    return cast(func.count(), BigInteger).label(name)
