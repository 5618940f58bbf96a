"""Publish a run's results to the database: all of them in one transaction, or none."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.db import groups, plans, report_queries, runs
from pipeplan.db.compliance import compliance_totals
from pipeplan.db.connection import Database
from pipeplan.db.errors import DatabaseError
from pipeplan.db.fits import store_fits
from pipeplan.db.jobs import store_jobs
from pipeplan.db.result_tables import ROW_COUNTS
from pipeplan.db.run_forecasts import store_forecasts
from pipeplan.db.schedules import store_schedule
from pipeplan.ingest.ingestion import IngestResult
from pipeplan.ingest.mirror import mirror_inputs
from pipeplan.nightly.baseline import Lineage
from pipeplan.nightly.job_changes import JobChanges
from pipeplan.nightly.plan_step import LEFT_ITS_GROUP, PartitionChanges
from pipeplan.nightly.replanning import NewPlan
from pipeplan.nightly.retraining import Fits
from pipeplan.nightly.summary import SOON_DAYS, RunSummary
from pipeplan.report.defect_wording import past_limit_words
from pipeplan.scheduling.calendar import Schedule


@dataclass(frozen=True)
class RunResults:
    """Everything that a run has computed and is about to publish."""

    run_id: int
    lineage: Lineage
    ingested: IngestResult
    fits: Fits
    plan: NewPlan
    schedule: Schedule | None
    jobs: JobChanges
    warnings: tuple[str, ...]


def publish(config: Config, database: Database, results: RunResults) -> RunSummary:
    """Write the results and mark the run as succeeded, in one transaction. It is safe to retry."""
    run_id, ingested = results.run_id, results.ingested
    with database.transaction() as connection:
        if not runs.end_run(connection, run_id, "succeeded"):
            return _already_ended(connection, config, results)
        mirror_inputs(connection, config, ingested)
        store_ingest_outcome(connection, run_id, ingested)
        store_fits(connection, run_id, list(results.fits.values()))
        _store_plan(connection, results)
        store_forecasts(connection, run_id)
        store_schedule(connection, run_id, results.schedule.rows if results.schedule else None)
        store_jobs(connection, run_id, results.jobs.closed.slices(), results.jobs.added.slices())
        summary = _summarise(connection, config, results)
        runs.update_run(connection, run_id, **_figures(summary, results.schedule))
    return summary


def store_ingest_outcome(connection: Connection, run_id: int, ingested: IngestResult) -> None:
    """Store the row counts, the rejected rows and the last day that the failure log covers."""
    counts = pd.DataFrame(counts_by_source(ingested).values(), columns=["source", *ROW_COUNTS])
    runs.store_row_counts(connection, run_id, counts, ingested.rejected)
    totals = {name: int(counts[name].sum()) for name in ROW_COUNTS}
    runs.update_run(connection, run_id, observed_until=ingested.observed_until - timedelta(days=1), **totals)


def counts_by_source(ingested: IngestResult) -> dict[str, Mapping[str, Any]]:
    return {
        count.source: {"source": count.source}
        | {name: getattr(count, name.removeprefix("rows_")) for name in ROW_COUNTS}
        for count in ingested.counts
    }


def _already_ended(connection: Connection, config: Config, results: RunResults) -> RunSummary:
    """Handle a retry that finds its run ended: the commit went through, or another run took the lock."""
    run = runs.find_run(connection, results.run_id)
    if run is None or run.status != "succeeded":
        raise DatabaseError(
            "This run lost its lock with its connection, and another took over. It published nothing."
        )
    return _summarise(connection, config, results)


def _store_plan(connection: Connection, results: RunResults) -> None:
    run_id, plan = results.run_id, results.plan
    groups.store_groups(connection, run_id, plan.groups)
    groups.clear_details(connection, plan.unchanged_groups)
    plans.end_groups(connection, run_id, plan.removed_groups, LEFT_ITS_GROUP)
    groups.remove_risk_of_groups(connection, plan.removed_groups)
    for changes in plan.changes:
        _store_changes(connection, run_id, changes, replacing=results.lineage.published_run_id is not None)
    if plan.changes:
        plans.refresh_statistics(connection)


def _store_changes(connection: Connection, run_id: int, changes: PartitionChanges, replacing: bool) -> None:
    for rows in changes.rows.slices():
        if replacing:
            plans.close_replaced_rows(connection, run_id, rows)
        plans.add_rows(connection, run_id, rows)
    for rows in changes.ended.slices():
        plans.end_rows(connection, run_id, rows)
    for rows in changes.risk.slices():
        groups.store_risk(connection, run_id, rows, replacing=replacing)
    for rows in changes.risk_causes.slices():
        groups.store_risk_causes(connection, run_id, rows)
    for rows in changes.risk_ended.slices():
        groups.remove_risk(connection, run_id, rows["asset_id"])
    for name, compressed in changes.details.items():
        if compressed.rows:
            groups.store_details(connection, name, pd.concat(compressed.slices()))


def _summarise(connection: Connection, config: Config, results: RunResults) -> RunSummary:
    as_of = results.ingested.as_of
    rows, overdue, due_soon, next_due_on = plans.count_due(
        connection, as_of, as_of + timedelta(days=SOON_DAYS)
    )
    outcomes = Counter(fit.outcome for fit in results.fits.values())
    changes = Counter(ended=plans.count_ended(connection, results.run_id))
    for partition in results.plan.changes:
        changes.update(partition.changes)
    compliance = compliance_totals(connection)
    return RunSummary(
        run_id=results.run_id,
        as_of=as_of,
        counts=tuple(results.ingested.counts),
        fits_made=outcomes["made"],
        fits_reused=outcomes["reused"],
        fits_failed=outcomes["failed"] + outcomes["stale"],
        plan_rows=rows,
        overdue=overdue,
        due_soon=due_soon,
        next_due_on=next_due_on,
        deferred=int((results.schedule.rows["status"] == "deferred").sum()) if results.schedule else 0,
        changes={change: count for change, count in changes.items() if count and change != "refreshed"},
        warnings=(*compliance.warnings(), *results.warnings),
        compliance=compliance,
        backlog=report_queries.backlog(connection, as_of) if overdue or results.schedule else {},
        currency=config.currency,
        past_limit=past_limit_words(connection),
        days_moved=int(results.schedule.rows["move_reason"].count()) if results.schedule else 0,
    )


def _figures(summary: RunSummary, schedule: Schedule | None) -> dict[str, Any]:
    names = ("fits_made", "fits_reused", "fits_failed", "plan_rows", "dates_moved", "overdue", "due_soon")
    figures = {name: getattr(summary, name) for name in names} | {
        "warnings": "\n".join(summary.warnings) or None
    }
    if schedule:
        figures |= {f"schedule_{name}": float(getattr(schedule, name)) for name in ("cost", "bound", "gap")}
        figures["schedule_status"] = schedule.status
    return figures
