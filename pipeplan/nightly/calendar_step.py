"""The crews' calendar for a plan that is not published yet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from pipeplan.config import Config
from pipeplan.config.calendar import CalendarConfig
from pipeplan.db import plans
from pipeplan.db.connection import Database
from pipeplan.db.schedules import read_schedule
from pipeplan.ingest.intake import Intake
from pipeplan.ingest.parts import Part, load_records
from pipeplan.nightly.baseline import Lineage
from pipeplan.nightly.matching import among, job_ids
from pipeplan.nightly.replanning import NewPlan
from pipeplan.scheduling.calendar import Schedule, horizon_end, needs_calendar, schedule


def has_calendar(config: Config, intake: Intake) -> bool:
    has_pins = any(count.source == "pins" and count.loaded for count in intake.counts)
    return bool(intake.parts) and (needs_calendar(config.calendar) or has_pins)


@dataclass(frozen=True)
class CalendarInputs:
    as_of: date
    jobs: pd.DataFrame
    pins: pd.DataFrame
    previous: pd.DataFrame
    assets: pd.DataFrame
    spent: float

    def scheduled_under(self, calendar: CalendarConfig) -> Schedule:
        return schedule(self.jobs, calendar, self.as_of, self.pins, self.previous, self.assets, self.spent)


def make_calendar(
    config: Config, database: Database, intake: Intake, plan: NewPlan, lineage: Lineage
) -> Schedule:
    inputs = gather_inputs(config.calendar, database, intake.parts, intake.as_of, plan, lineage)
    return inputs.scheduled_under(config.calendar)


def gather_inputs(
    calendar: CalendarConfig,
    database: Database,
    parts: Sequence[Part],
    as_of: date,
    plan: NewPlan,
    lineage: Lineage,
) -> CalendarInputs:
    pins, spent = _pins_and_spending(database, parts, as_of)
    # With nothing to limit the work, only pinned jobs leave their due date.
    end = horizon_end(calendar, as_of) if needs_calendar(calendar) else date(1800, 1, 1)
    with database.connect() as connection:
        published = [
            plans.read_rows_due(connection, end),
            plans.read_asset_rows(connection, pins["asset_id"]),
        ]
        previous = read_schedule(connection, lineage.followed_plan)
    standing = _stack(published).drop_duplicates(["asset_id", "action"]).assign(change="unchanged")
    jobs = _jobs(standing, plan, end, pins["asset_id"])
    assets = _stack(list(_assets(database, parts, jobs["asset_id"])))
    return CalendarInputs(as_of, jobs, pins, previous, assets, spent)


def _pins_and_spending(database: Database, parts: Sequence[Part], as_of: date) -> tuple[pd.DataFrame, float]:
    pins, spent = [], 0.0
    for part in parts:
        records = load_records(database, [part], ("assets", "pins", "maintenance"))
        ids = records.assets["asset_id"].take(records.pins["asset"]).array
        pins.append(records.pins.assign(asset_id=ids)[["asset_id", "action", "scheduled_on", "reason"]])
        work = records.maintenance
        spent += float(work["cost"][work["done_on"] >= pd.Timestamp(as_of.year, 1, 1)].sum())
    return _stack(pins), spent


def _jobs(published: pd.DataFrame, plan: NewPlan, end: date, pinned: pd.Series) -> pd.DataFrame:
    """The published jobs that stand, and the run's own."""
    ids = job_ids(published)
    stands = ~pd.MultiIndex.from_frame(published[["asset_class", "group_name"]]).isin(list(plan.vanished))
    new = []
    for changes in plan.changes:
        for rows in changes.ended.slices():
            stands &= ~among(ids, job_ids(rows))
        for rows in changes.rows.slices(list(published.columns)):
            stands &= ~among(ids, job_ids(rows))
            new.append(rows[(rows["due_on"] < pd.Timestamp(end)) | among(rows["asset_id"], pinned)])
    return _stack([published[stands], *new]).sort_values(["asset_id", "action"], ignore_index=True)


def _assets(database: Database, parts: Sequence[Part], ids: pd.Series) -> Iterator[pd.DataFrame]:
    for part in parts:
        assets = load_records(database, [part], ("assets",)).assets
        yield assets[among(assets["asset_id"], ids)]


def _stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
