"""Match a planner's pins to jobs, and find the pins that have lapsed."""

import numpy as np
import pandas as pd

from pipeplan.records import LATE_ENTRY_DAYS
from pipeplan.scheduling.problem.jobs import KEY, job_warning, typed_columns, was_done_since
from pipeplan.tables import DTYPES

_COLUMNS = {
    "asset_id": "text",
    "action": "text",
    "scheduled_on": "date",
    "reason": "text",
    "first_anchored_on": "date",
    "first_pinned_on": "date",
}


def with_pin_history(pins: pd.DataFrame, honoured: pd.DataFrame) -> pd.DataFrame:
    """Tie each pin to the job that it first held, so that work done early does not pass it on to the next.

    `honoured` has the jobs that were published as pinned, with `first_pinned_on` and their anchor then.
    """
    place = ["asset_id", "scheduled_on"]
    first = honoured.drop_duplicates(place)[[*place, "action"]]
    held = pins[place].merge(first, on=place, how="left")["action"].set_axis(pins.index)
    return pins.assign(action=pins["action"].fillna(held)).merge(honoured, on=[*place, "action"], how="left")


def attach_pins(
    jobs: pd.DataFrame, pins: pd.DataFrame, today: float, end: float
) -> tuple[pd.DataFrame, list[str]]:
    """Add pinned_on and pin_reason to `jobs`, and warn about the pins that have no effect."""
    if pins.empty:
        return jobs.assign(pinned_on=np.nan, pin_reason=pd.Series(index=jobs.index, dtype=DTYPES["text"])), []
    pins = typed_columns(pins, _COLUMNS).sort_values(["scheduled_on", *KEY, "reason"], ignore_index=True)
    rows = jobs.assign(job=np.arange(len(jobs)))
    rows = rows[rows["asset_id"].isin(pins["asset_id"])].drop_duplicates(
        KEY
    )  # of one-off jobs, the first due
    soonest = rows.sort_values("due_on", kind="stable").drop_duplicates("asset_id").set_index("asset_id")
    pins = pins.assign(
        action=pins["action"].fillna(soonest["action"].reindex(pins["asset_id"]).set_axis(pins.index))
    )
    pins = pins.merge(rows, on=KEY, how="left")
    day = pins["scheduled_on"]
    found, done_early = pins["job"].notna(), pins["anchored_on"] > pins["first_anchored_on"]
    # An anchor also moves when an install date is corrected, or old work is entered.
    done_early &= pins["anchored_on"] >= pins["first_pinned_on"] - LATE_ENTRY_DAYS
    waiting = found & ~done_early & ~was_done_since(pins, day)
    # The published finish shows a job of several days to be under way.
    under_way = (pins["published_on"] == day) & (pins["published_finish"] >= today)
    live = pins[waiting & ((day >= today) | under_way)].drop_duplicates(["job", "scheduled_on"])
    passed = waiting & ~pins["job"].isin(live["job"]) & (pins["due_on"] < end)
    repeated = live.duplicated("job")
    warnings = [
        *job_warning(pins[~found & (day >= today)], "Pins that match no job in the plan are ignored"),
        *job_warning(pins[done_early & (day > today)], "Pins have lapsed, as their work was recorded early"),
        *job_warning(pins[passed], "Pinned days passed with no work recorded, so these are planned again"),
        *job_warning(live[repeated], "Pinned to more than one day, of which the earliest is taken"),
    ]
    chosen = live[~repeated].set_index(live["job"][~repeated].astype(int))
    return jobs.assign(pinned_on=chosen["scheduled_on"], pin_reason=chosen["reason"]), warnings
