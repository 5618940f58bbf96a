"""Why a job's day is not the one that was published."""

import numpy as np
import pandas as pd

from pipeplan.days import to_dates, to_days
from pipeplan.results import DATE_MOVES
from pipeplan.tables import DTYPES


def with_moves(rows: pd.DataFrame, jobs: pd.DataFrame, today: float) -> pd.DataFrame:
    """A job that is new in the calendar, or that follows recorded work, has not moved."""
    before, now = jobs["published_on"].to_numpy(), to_days(rows["scheduled_on"])
    was_deferred = jobs["published_status"].isin(["deferred"]) & ~jobs["change"].isin(["work"])
    moved = np.where(was_deferred, ~np.isnan(now), ~np.isnan(before) & (before != now))
    causes = {
        "A planner pinned it.": rows["status"].isin(["pinned"]),
        "It no longer fits, and is deferred.": np.isnan(now),
        "It was deferred, and now fits.": was_deferred,
        "Its day passed with no work recorded.": before < today,
        "Its pin was lifted.": jobs["published_status"].isin(["pinned"]),
        "Its due date moved.": jobs["change"].isin(DATE_MOVES),
        "Other jobs or the calendar's limits changed.": moved,
    }
    first = np.where(moved, np.argmax(list(causes.values()), axis=0), -1)
    return rows.assign(
        previous_scheduled_on=to_dates(np.where(moved, before, np.nan)),
        move_reason=pd.array(list(causes), dtype=DTYPES["text"]).take(first, allow_fill=True),
    )
