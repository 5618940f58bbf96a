"""The report's queries: totals and bounded extracts of the published results, for a fleet of any size."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Double,
    Select,
    case,
    cast,
    exists,
    func,
    select,
    true,
)

from pipeplan.db.bulk import read_frame
from pipeplan.db.result_tables import fits, job_rows, plan_rows, rejected_rows, risk_rows, runs
from pipeplan.db.views import (
    current_compliance,
    current_fits,
    current_jobs,
    current_plan,
    current_risk,
    current_risk_by_cause,
    deferred_work,
    plan_changes,
    schedule_changes,
)

# A job's urgency is the position of the first of these that is true of it.
URGENCIES = ("defect", "past_deadline", "near_deadline", "overdue", "due_soon", "later")
_SOON = timedelta(days=30)
_PLAN_COLUMNS = (
    *("asset_id", "asset_class", "base", "action", "due_on", "earliest_on", "latest_on", "deadline_on"),
    *("scheduled_on", "schedule_status", "schedule_note", "crew", "cost_per_year", "failures_per_year"),
    *("flags", "summary", "reason", "fit_id", "set_by_run_id", "money_at_risk"),
)
_ASSETS_NAMED = 3
_IDS_A_STATEMENT = 5_000


@dataclass(frozen=True)
class Backlog:
    """What overdue work risks in a year, or what deferring work adds. Each asset counts once."""

    money: float
    unpriced_failures: float  # of the assets whose cost of a failure is unknown
    first: tuple[str, ...]  # the assets that risk most


def _listed_jobs(as_of: date, asset_ids: list[str] | None = None) -> Select:
    """Select the plan's rows as the report lists them, with their `urgency` and whether `in_trouble`."""
    plan, duties = current_plan.c, current_compliance.c
    of_plan, of_duties = (true() if asset_ids is None else c.asset_id.in_(asset_ids) for c in (plan, duties))
    in_doubt = select(duties.asset_id, duties.duty).where(duties.trouble.is_not(None), of_duties)
    troubled = in_doubt.distinct().subquery()
    in_trouble = troubled.c.asset_id.is_not(None)
    own_job = (job_rows.c.asset_id == plan.asset_id) & (job_rows.c.action == plan.action)
    is_one_off = exists().where(
        own_job, job_rows.c.job_key.is_not(None)
    )  # a dig, and not the next inspection
    tests = (
        plan.flags.contains("past_limit", autoescape=True)
        | (in_trouble & (plan.policy == "finding"))
        | ((plan.policy == "corrosion") & (plan.deadline_on < as_of) & is_one_off),
        plan.deadline_on < as_of,
        in_trouble | (plan.deadline_on < as_of + _SOON),
        plan.due_on < as_of,
        plan.due_on < as_of + _SOON,
    )
    urgency = case(*((test, rank) for rank, test in enumerate(tests)), else_=len(tests))
    same_job = (troubled.c.asset_id == plan.asset_id) & (troubled.c.duty == plan.action)
    query = select(
        *plan[_PLAN_COLUMNS], cast(urgency, BigInteger).label("urgency"), in_trouble.label("in_trouble")
    )
    return query.outerjoin_from(current_plan, troubled, same_job).where(of_plan)


def jobs_of_assets(connection: Connection, as_of: date, asset_ids: list[str]) -> pd.DataFrame:
    """Read all the plan rows of these assets, each with its `urgency`."""
    starts = range(0, max(len(asset_ids), 1), _IDS_A_STATEMENT)
    queries = (_listed_jobs(as_of, asset_ids[start : start + _IDS_A_STATEMENT]) for start in starts)
    return pd.concat((read_frame(connection, query) for query in queries), ignore_index=True)


def most_urgent_jobs(connection: Connection, as_of: date, limit: int) -> pd.DataFrame:
    """Read the first jobs of each urgency in order, each with the `total` of its urgency.

    Late work goes by money at risk and then by failures, and work that is not yet late by its date.
    """
    listed = _listed_jobs(as_of).subquery()
    jobs, later = listed.c, URGENCIES.index("later")
    is_near = jobs.urgency == URGENCIES.index("near_deadline")
    day = case((is_near, jobs.deadline_on), (jobs.urgency > URGENCIES.index("overdue"), jobs.due_on))
    risks = _riskiest(jobs.money_at_risk, jobs.failures_per_year)
    order = (jobs.in_trouble.desc(), day, *risks, jobs.due_on, jobs.asset_id, jobs.action)
    place = cast(func.row_number().over(partition_by=jobs.urgency, order_by=order), BigInteger)
    total = cast(func.count().over(partition_by=jobs.urgency), BigInteger)
    pressing = select(listed, place.label("place"), total.label("total")).where(jobs.urgency < later)
    ranked = pressing.subquery()
    query = select(ranked).where(ranked.c.place <= limit).order_by(ranked.c.urgency, ranked.c.place)
    return read_frame(connection, query)


def next_jobs(connection: Connection, as_of: date, limit: int) -> pd.DataFrame:
    """Read the soonest jobs of those that are not yet pressing."""
    jobs = _listed_jobs(as_of).subquery().c
    query = select(*jobs).where(jobs.urgency == URGENCIES.index("later"), jobs.due_on.is_not(None))
    return read_frame(connection, query.order_by(jobs.due_on, jobs.asset_id, jobs.action).limit(limit))


def further_one_off_jobs(connection: Connection, as_of: date) -> tuple[int, int]:
    """Count the overdue digs and repairs, and those due soon, that share a plan row with an earlier one."""
    jobs = job_rows.c
    counts = (func.count(case((test, 1))) for test in (jobs.due_on < as_of, jobs.due_on >= as_of))
    further = (jobs.until_run_id.is_(None), jobs.job_key.is_not(None), jobs.turn > 1)
    found = connection.execute(select(*counts).where(*further, jobs.due_on < as_of + _SOON)).one()
    return found[0], found[1]


def work_by_day(connection: Connection, end: date) -> pd.DataFrame:
    """Total each base's `jobs` and `hours` by first and last day, up to `end`. Deferred ones have none."""
    jobs = current_jobs.c
    keys = jobs["base", "scheduled_on", "finishes_on"]
    query = select(*keys, _count("jobs"), cast(func.sum(jobs.job_hours), Double).label("hours"))
    query = query.where((jobs.scheduled_on < end) | (jobs.status == "deferred"))
    return read_frame(connection, query.group_by(*keys))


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
        # Chosen first, or SQLite walks the whole plan in the order of its key, to group it.
        risky = select(asset_id, money.label("money"), failures.label("failures")).where(
            failures > 0, *chosen
        )
        own = risky.cte("risky").prefix_with("MATERIALIZED").c
        largest = (func.max(amount).label(amount.name) for amount in (own.money, own.failures))
        assets = select(own.asset_id, *largest).group_by(own.asset_id).subquery().c
        unpriced = case((assets.money.is_(None), assets.failures))
        totals = (func.coalesce(func.sum(amount).over(), 0.0) for amount in (assets.money, unpriced))
        query = select(assets.asset_id, *totals).order_by(*_riskiest(assets.money, assets.failures))
        rows = connection.execute(query.order_by(assets.asset_id).limit(_ASSETS_NAMED)).all()
        if rows and any(rows[0][1:]):
            found[name] = Backlog(rows[0][1], rows[0][2], tuple(row.asset_id for row in rows))
    return found


def changes(connection: Connection, run_id: int, limit: int) -> tuple[dict[str, int], pd.DataFrame]:
    """Count a run's changes by kind, and read the moved or ended jobs with the soonest old or new date."""
    rows = plan_changes.c
    totals = select(rows.change, func.count()).where(rows.run_id == run_id).group_by(rows.change)
    sooner = case(
        (rows.previous_due_on < rows.due_on, rows.previous_due_on),
        else_=func.coalesce(rows.due_on, rows.previous_due_on),
    )
    moved = select(plan_changes).where(rows.run_id == run_id, rows.change != "new")
    moved = moved.order_by(sooner.nulls_last(), rows.asset_id, rows.action).limit(limit)
    counts = connection.execute(totals.order_by(func.count().desc(), rows.change))
    return {change: count for change, count in counts}, read_frame(connection, moved)  # noqa: C416


def earlier_run_day(connection: Connection, run_id: int) -> date | None:
    """Read the `as_of` of the run that published before this one."""
    query = select(runs.c.as_of).where(runs.c.status == "succeeded", runs.c.run_id < run_id)
    return connection.scalar(query.order_by(runs.c.run_id.desc()).limit(1))


def flag_counts(connection: Connection) -> pd.Series:
    """Count the plan's rows that have each flag."""
    flags = plan_rows.c.flags
    query = select(flags, _count("rows")).where(plan_rows.c.until_run_id.is_(None), flags != "")
    rows = read_frame(connection, query.group_by(flags))
    return rows.assign(flags=rows["flags"].str.split(", ")).explode("flags").groupby("flags")["rows"].sum()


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
    """Total each group's causes, with the failures whose cost is unknown; the dearest cause first."""
    risk = current_risk_by_cause.c
    totals = {
        "failures": risk.expected_failures_12m,
        "cost": risk.expected_cost_12m,
        "unpriced": case((risk.expected_cost_12m.is_(None), risk.expected_failures_12m)),
    }
    sums = (cast(func.sum(amount), Double).label(name) for name, amount in totals.items())
    keys = risk["asset_class", "group_name", "cause"]
    query = select(*keys, *sums).group_by(*keys)
    rows = read_frame(connection, query).dropna(subset="failures")
    return rows.sort_values(["cost", "failures", "cause"], ascending=[False, False, True])


def riskiest_assets(connection: Connection, limit: int) -> pd.DataFrame:
    """Read the assets that put the most money, or else failures, at risk."""
    risk = risk_rows.c
    query = select(*risk["asset_id", "expected_cost_12m", "expected_failures_12m"])
    ranks = _riskiest(risk.expected_cost_12m, risk.expected_failures_12m)
    return read_frame(connection, query.order_by(*ranks, risk.asset_id).limit(limit))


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
