"""The step that lists the jobs, and makes the crews' calendar, for a plan that is not published yet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.config.calendar import CalendarConfig
from pipeplan.db import plans
from pipeplan.db.connection import Database
from pipeplan.db.jobs import has_ended_jobs, read_ended_series, read_jobs, read_open_orders
from pipeplan.db.schedules import read_honoured_pins, read_schedule
from pipeplan.db.snapshots import read_snapshots
from pipeplan.fitting.costs import follows_a_failure
from pipeplan.ingest.ingestion import IngestResult
from pipeplan.ingest.store.partitions import Partition, load_records, snapshots_of, with_all_columns
from pipeplan.ingest.store.snapshots import decode
from pipeplan.nightly.baseline import Lineage
from pipeplan.nightly.job_changes import JobChanges
from pipeplan.nightly.relisting import assets_to_list_again
from pipeplan.nightly.replanning import NewPlan
from pipeplan.nightly.row_matching import is_in
from pipeplan.scheduling.calendar import Schedule, last_day_priced, needs_calendar, schedule
from pipeplan.scheduling.numbering import JobHistory
from pipeplan.scheduling.problem.jobs import PLAN_COLUMNS_USED, work_keys
from pipeplan.scheduling.problem.pins import with_pin_history

_PLAN_COLUMNS = ["group_name", *(name for name in PLAN_COLUMNS_USED if name != "change")]


@dataclass(frozen=True)
class CalendarInputs:
    """Everything that the scheduler needs except the calendar's config, which a what-if varies."""

    as_of: date
    jobs: pd.DataFrame
    pins: pd.DataFrame
    previous: pd.DataFrame
    assets: pd.DataFrame
    spent: float
    history: JobHistory

    def scheduled_under(self, calendar: CalendarConfig) -> Schedule:
        return schedule(
            self.jobs, calendar, self.as_of, self.pins, self.previous, self.assets, self.spent, self.history
        )


@dataclass(frozen=True)
class NewCalendar:
    """A run's jobs as changes to the stored ones, and its calendar if anything limits or moves the work."""

    schedule: Schedule | None
    jobs: JobChanges
    warnings: tuple[str, ...]


def make_calendar(
    config: Config, database: Database, ingested: IngestResult, plan: NewPlan, lineage: Lineage
) -> NewCalendar:
    """List the jobs within the horizon and, where the config limits the work, give them days and crews."""
    calendar = config.calendar if ingested.partitions else CalendarConfig()
    inputs = gather_inputs(
        calendar, database, ingested.partitions, ingested.as_of, plan, lineage, changes_only=True
    )
    is_idle = inputs.jobs.empty and inputs.history.listed.empty and inputs.pins.empty
    if is_idle and not needs_calendar(calendar) and not lineage.has_diverged:
        return NewCalendar(None, JobChanges.none(), ())
    result, stored = inputs.scheduled_under(calendar), inputs.history.listed
    if lineage.has_diverged:
        with database.connect() as connection:
            stored = read_jobs(connection)
    has_calendar = needs_calendar(calendar) or len(inputs.pins) or len(result.rows)
    # The whole list is not carried any further: it may have millions of rows.
    kept = replace(result, jobs=result.jobs[:0], endings=result.endings[:0]) if has_calendar else None
    return NewCalendar(kept, JobChanges.between(stored, result), result.warnings)


def gather_inputs(
    calendar: CalendarConfig,
    database: Database,
    partitions: Sequence[Partition],
    as_of: date,
    plan: NewPlan,
    lineage: Lineage,
    changes_only: bool = False,
) -> CalendarInputs:
    """Collect the plan rows within the horizon, the pins, the jobs' history and this year's spending.

    With `changes_only`, assets whose jobs cannot have changed may be left out.
    """
    has_budget = calendar.budget_for(as_of.year) is not None
    pins, work = _pins_and_work(database, partitions, as_of, has_budget)
    end = last_day_priced(calendar, as_of)
    with database.connect() as connection:
        previous = read_schedule(connection, lineage.followed_plan)
        known = JobHistory(
            work=_maintenance(connection, partitions), orders=read_open_orders(connection, as_of)
        )
        chosen = (
            assets_to_list_again(connection, calendar, as_of, plan, lineage, known) if changes_only else None
        )
        if chosen is not None:
            chosen = _asset_ids(chosen.to_frame(), pins, previous)
        orders = known.orders if chosen is None else known.orders[is_in(known.orders["asset_id"], chosen)]
        listed = read_jobs(connection, lineage.followed_plan, chosen)
        if len(pins):
            pins = with_pin_history(pins, read_honoured_pins(connection, as_of))
        frozen = previous["scheduled_on"] < pd.Timestamp(as_of + timedelta(days=calendar.frozen_days))
        unpriced = work[~(work["cost"] > 0)]
        receded = listed[~(listed["due_on"] < pd.Timestamp(end))]
        named = _asset_ids(pins, previous[frozen], unpriced, receded)
        if chosen is None:
            published = plans.read_rows_due(connection, end, _PLAN_COLUMNS)
        else:
            published = plans.read_asset_columns(connection, chosen, _PLAN_COLUMNS)
        named = _asset_ids(named.to_frame(), orders[~is_in(orders["asset_id"], published["asset_id"])])
        if len(named):
            published = _stack([published, plans.read_asset_columns(connection, named, _PLAN_COLUMNS)])
            published = published.drop_duplicates(["asset_id", "action"])
        jobs = _jobs(
            published.assign(change="unchanged"), plan, end, _asset_ids(named.to_frame(), orders, listed)
        )
        history = JobHistory(listed, _ended_series(connection, jobs, listed, as_of), known.work, orders)
    assets = pd.DataFrame(columns=["asset_id"])
    if calendar.never_together:
        assets = _stack(list(_assets(database, partitions, jobs["asset_id"])))
    spent = _spent_on(work, jobs, database) if has_budget else 0.0
    return CalendarInputs(as_of, jobs, pins, previous, assets, spent, history)


def _asset_ids(*frames: pd.DataFrame) -> pd.Series:
    return _stack([rows["asset_id"] for rows in frames]).drop_duplicates()


def _ended_series(
    connection: Connection, jobs: pd.DataFrame, listed: pd.DataFrame, as_of: date
) -> pd.DataFrame:
    """Read how the series were last numbered that have a plan row but no listed job."""
    unlisted = jobs["asset_id"][~is_in(work_keys(jobs), work_keys(listed))].drop_duplicates()
    if unlisted.empty or not has_ended_jobs(connection):
        return pd.DataFrame()
    ended = read_ended_series(connection, unlisted, as_of)
    return ended[~is_in(work_keys(ended), work_keys(listed))]


def _maintenance(connection: Connection, partitions: Sequence[Partition]) -> pd.DataFrame:
    digests = snapshots_of(partitions, ["maintenance"])["maintenance"]
    return decode(read_snapshots(connection, digests), digests)


def _pins_and_work(
    database: Database, partitions: Sequence[Partition], as_of: date, has_budget: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Load the pins and, where a budget must count it, the planned work recorded in the run's year."""
    tables = ("assets", "pins", "maintenance", "failures") if has_budget else ("assets", "pins")
    nothing = with_all_columns("assets", pd.DataFrame())[["asset_id", "asset_class"]]
    pins, work = [with_all_columns("pins", pd.DataFrame())], [with_all_columns("maintenance", nothing)]
    for partition in (each for each in partitions if has_budget or each.snapshots.get("pins")):
        records = load_records(database, [partition], tables)
        this_year = records.maintenance["done_on"] >= pd.Timestamp(as_of.year, 1, 1)
        done = records.maintenance[this_year & ~follows_a_failure(records)]
        pins.append(_with_ids(records.pins, records.assets))
        work.append(_with_ids(done, records.assets).assign(asset_class=partition.asset_class))
    return _stack(pins), _stack(work)


def _spent_on(work: pd.DataFrame, jobs: pd.DataFrame, database: Database) -> float:
    """Total the cost of recorded work, which counts against this year's budget.

    Work with no cost on record is priced as the plan prices it: for that asset, or else for its class.
    """

    def priced(rows: pd.DataFrame, *key: str) -> pd.Series:
        return work[list(key)].join(rows.groupby(list(key))["job_cost"].mean(), on=list(key))["job_cost"]

    cost = work["cost"].where(work["cost"] > 0).fillna(priced(jobs, "asset_id", "action"))
    cost = cost.fillna(priced(jobs, "asset_class", "action"))
    if cost.isna().any():  # the plan may have stopped calling for that work
        with database.connect() as connection:
            cost = cost.fillna(priced(plans.read_usual_prices(connection), "asset_class", "action"))
    return float(cost.sum())


def _with_ids(history: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    return history.drop(columns="asset").assign(asset_id=assets["asset_id"].take(history["asset"]).array)


def _jobs(published: pd.DataFrame, plan: NewPlan, end: date, named: pd.Series) -> pd.DataFrame:
    """Combine the unchanged published jobs with the new ones due before `end` or of `named` assets."""
    ids = work_keys(published)
    is_kept = ~pd.MultiIndex.from_frame(published[["asset_class", "group_name"]]).isin(
        list(plan.removed_groups)
    )
    new = []
    for changes in plan.changes:
        for rows in changes.ended.slices():
            is_kept &= ~is_in(ids, work_keys(rows))
        for rows in changes.rows.slices(list(published.columns)):
            is_kept &= ~is_in(ids, work_keys(rows))
            new.append(rows[(rows["due_on"] < pd.Timestamp(end)) | is_in(rows["asset_id"], named)])
    return _stack([published[is_kept], *new]).sort_values(["asset_id", "action"], ignore_index=True)


def _assets(database: Database, partitions: Sequence[Partition], ids: pd.Series) -> Iterator[pd.DataFrame]:
    for partition in partitions:
        assets = load_records(database, [partition], ("assets",)).assets
        yield assets[is_in(assets["asset_id"], ids)]


def _stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
