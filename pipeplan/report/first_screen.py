"""Answer the report's first three questions: what to do now, where the risk is, and what changed."""

from dataclasses import dataclass
from datetime import date

import pandas as pd
from sqlalchemy import Connection

from pipeplan.db import report_queries
from pipeplan.db.report_queries import URGENCIES
from pipeplan.db.runs import Run
from pipeplan.report.fit_wording import with_dated_reasons
from pipeplan.report.formatting import with_summaries
from pipeplan.results import MOVE_CAUSES

URGENCY_TITLES = {
    "defect": "Urgent defects",
    "past_deadline": "Past a deadline",
    "near_deadline": "Deadline near or at risk",
    "overdue": "Overdue",
    "due_soon": "Due within 30 days",
    "later": "Due later",
}
NO_CAUSE = "none recorded"
_JOBS_LISTED, _BARS, _ASSETS_NAMED, _CHANGES_LISTED = 8, 5, 3, 15


@dataclass(frozen=True)
class UrgentJobs:
    """The first jobs of one of the `URGENCIES`."""

    urgency: str
    total: int | None  # not counted for those that are due later
    jobs: pd.DataFrame


@dataclass(frozen=True)
class RiskSummary:
    """The next twelve months' risk. Amounts are money where any cost is known, and otherwise failures."""

    is_priced: bool
    total: float
    failures: float
    unpriced_failures: float
    bars: dict[str, pd.Series]  # by heading: the amounts by label, the largest first
    assets: pd.Series  # the amounts of the riskiest, by id


@dataclass(frozen=True)
class Changes:
    """What the published run changed."""

    since: date | None  # None for a first plan
    new: int
    ended: int
    moved_by: dict[str, int]  # the due dates that moved, by cause in words
    dates: pd.DataFrame
    days_moved: int  # in the crews' calendar
    days: pd.DataFrame


def urgent_jobs(connection: Connection, run: Run) -> list[UrgentJobs]:
    """Share the list's rows in turn among the urgencies, so that a long backlog of one hides no other."""
    pressing = report_queries.most_urgent_jobs(connection, run.as_of, _JOBS_LISTED)
    # Work that is merely due gets one row, and more only where the rest leave room.
    waits = (pressing["urgency"] == URGENCIES.index("due_soon")) & (pressing["place"] > 1)
    turns = pressing.assign(waits=waits).sort_values(["waits", "place", "urgency"])
    chosen = with_dated_reasons(
        connection, run, with_summaries(pressing.loc[turns.index[:_JOBS_LISTED]].sort_index())
    )
    found = [
        UrgentJobs(URGENCIES[rank], int(jobs["total"].iloc[0]), jobs)
        for rank, jobs in chosen.groupby("urgency")
    ]
    if len(chosen) < _JOBS_LISTED:
        later = report_queries.next_jobs(connection, run.as_of, _JOBS_LISTED - len(chosen))
        if len(later):
            found.append(
                UrgentJobs("later", None, with_dated_reasons(connection, run, with_summaries(later)))
            )
    return found


def risk_summary(connection: Connection, causes: pd.DataFrame) -> RiskSummary | None:
    """Total the rows of `report_queries.risk_by_cause`; None if no asset's risk is known."""
    if causes.empty:
        return None
    is_priced = bool(causes["cost"].sum() > 0)
    amounts = causes["cost" if is_priced else "failures"]
    has_classes = causes["asset_class"].nunique() > 1
    labels = {
        "By class" if has_classes else "By group": causes["asset_class" if has_classes else "group_name"],
        "By cause": causes["cause"].replace("all", NO_CAUSE),
    }
    riskiest = report_queries.riskiest_assets(connection, _ASSETS_NAMED).set_index("asset_id")
    own = riskiest["expected_cost_12m" if is_priced else "expected_failures_12m"]
    return RiskSummary(
        is_priced=is_priced,
        total=amounts.sum(),
        failures=causes["failures"].sum(),
        unpriced_failures=causes["unpriced"].sum(),
        bars={title: bars for title, by in labels.items() if len(bars := _largest(amounts, by)) > 1},
        assets=own[own > 0],
    )


def _largest(amounts: pd.Series, labels: pd.Series) -> pd.Series:
    """Total the amounts by label, and pool the smallest. Those with no cause come last."""
    totals = amounts.groupby(labels).sum().sort_values(ascending=False, kind="stable")
    totals = totals[totals > 0]
    named, unnamed = totals[totals.index != NO_CAUSE], totals[totals.index == NO_CAUSE]
    if len(totals) <= _BARS:
        return totals[[*named.index, *unnamed.index]]
    kept = _BARS - 1 - len(unnamed)
    pooled = {f"{len(named) - kept:,} more": named.iloc[kept:].sum()}
    return pd.Series(named.iloc[:kept].to_dict() | pooled | unnamed.to_dict())


def changes(connection: Connection, run: Run) -> Changes:
    counts, dates = report_queries.changes(connection, run.run_id, _CHANGES_LISTED)
    days_moved, days = report_queries.day_changes(connection, run.run_id, _CHANGES_LISTED)
    return Changes(
        since=report_queries.earlier_run_day(connection, run.run_id),
        new=counts.get("new", 0),
        ended=counts.get("ended", 0),
        moved_by={MOVE_CAUSES[change]: count for change, count in counts.items() if change in MOVE_CAUSES},
        dates=dates,
        days_moved=days_moved,
        days=days,
    )
