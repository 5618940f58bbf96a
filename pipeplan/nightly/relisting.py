"""With no calendar, find the few assets whose jobs can have changed since the published run.

Nothing then ties one asset's jobs to another's, so the rest need not even be read.
"""

import json
from datetime import date

import pandas as pd
from sqlalchemy import Connection

from pipeplan.config.calendar import CalendarConfig
from pipeplan.days import day_number, to_days
from pipeplan.db import jobs, queries
from pipeplan.nightly.baseline import Lineage
from pipeplan.nightly.replanning import NewPlan
from pipeplan.scheduling.calendar import horizon_end, needs_calendar
from pipeplan.scheduling.later_turns import overdue_as_of_lately, whole_tolerance
from pipeplan.scheduling.numbering import JobHistory

# With more changed plan rows than this, reading all the jobs is quicker than looking each asset up.
_MOST_CHANGES = 100_000


def assets_to_list_again(
    connection: Connection,
    calendar: CalendarConfig,
    as_of: date,
    plan: NewPlan,
    lineage: Lineage,
    known: JobHistory,
) -> pd.Series | None:
    """List the assets whose jobs may differ tonight, but for pins; None for all.

    `known` has the maintenance rows and the orders.
    """
    changed = [rows for changes in plan.changes for rows in (changes.rows, changes.ended)]
    if (
        needs_calendar(calendar)
        or lineage.has_diverged
        or plan.removed_groups
        or not jobs.has_jobs(connection)
    ):
        return None
    before = queries.read_view(connection, "current_run").iloc[0]
    then_as_of = before["as_of"].date()
    settings = calendar.model_dump(mode="json", by_alias=True, exclude_none=True)
    if json.loads(before["config"]).get("calendar") != settings:
        return None
    if sum(rows.rows for rows in changed) > _MOST_CHANGES:
        return None

    overdue = jobs.read_overdue_turns(connection, as_of)
    day, tolerance = to_days(overdue["scheduled_on"]), whole_tolerance(overdue)
    then, now = (overdue_as_of_lately(day, tolerance, day_number(each)) for each in (then_as_of, as_of))
    held = jobs.read_jobs_off_their_due_date(connection)
    issued = held[held["status"] == "issued"]
    orders = [rows[["job_id", "asset_id", "scheduled_on"]] for rows in (issued, known.orders) if len(rows)]
    frames = [
        *(part for rows in changed for part in rows.slices(["asset_id"])),
        jobs.read_assets_coming_due(
            connection, horizon_end(calendar, then_as_of), horizon_end(calendar, as_of)
        ),
        overdue[then != now],
        held[held["status"] != "issued"],
        *([pd.concat(orders).drop_duplicates(keep=False)] if orders else []),
        # A job's id can be added to a maintenance row without any change to the plan.
        *([jobs.read_assets_of_jobs(connection, known.closings["job_id"])] if plan.changes else []),
    ]
    return pd.concat([rows["asset_id"] for rows in frames], ignore_index=True).drop_duplicates()
