"""Count the published dates that a refit or new records would move far or take away, for the guard."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.days import to_days
from pipeplan.fitting.core.evidence import FEW_FAILURES
from pipeplan.planning.core.published_rows import PublishedRows
from pipeplan.planning.rules.demands import DEMANDED

# A date has moved far if it moved by this share of its interval and by this many days, or is gone.
FAR_SHARE, FAR_DAYS = 0.2, 14
# A date within NEAR_DAYS is lost if it is gone, or is put off beyond them to this many times its interval.
NEAR_DAYS, LOST_FACTOR = 730, 3


@dataclass(frozen=True)
class DateMoves:
    """How many of a class's dates moved far or were lost, other than by work, holds or the config."""

    asset_class: str
    far: int
    lost: int


def count_moves(class_name: str, rows: pd.DataFrame, published: pd.DataFrame, today: float) -> DateMoves:
    """Count the far moves among a new plan's rows, and the near dates lost.

    Counting every move would not do: on a small fleet, one more failure slips many dates out of their
    windows. Nor is it news when a date moves within its 95% limits, or rested on few failures.
    """
    rows = rows[(rows["change"].isin(["refit", "records"]) & rows["previous_due_on"].notna()).to_numpy(bool)]
    rows = rows[~rows["flags"].str.contains(DEMANDED, regex=False).to_numpy(bool)]  # no fit set these
    if rows.empty:
        return DateMoves(class_name, 0, 0)
    earlier = PublishedRows(published, rows["asset_id"], rows["action"])
    before, after, anchor = (to_days(rows[name]) for name in ("previous_due_on", "due_on", "anchored_on"))
    slight = np.abs(after - before) <= np.fmax(FAR_SHARE * (before - anchor), FAR_DAYS)
    foreseen = _within(after, earlier.numbers("optimal_low_on"), earlier.numbers("optimal_high_on"))
    foreseen |= earlier.column("flags").str.contains(FEW_FAILURES, regex=False, na=False).to_numpy(bool)
    near_ends = today + NEAR_DAYS
    kept = (after < near_ends) | (after - anchor < LOST_FACTOR * (before - anchor))
    far = np.isnan(after) | ~(slight | foreseen)
    return DateMoves(class_name, int(far.sum()), int(((before < near_ends) & ~kept).sum()))


def _within(day: Floats, low: Floats, high: Floats) -> Bools:
    """Mark the days within limits. A missing upper limit is "never", and a missing lower one, no limits."""
    return (low <= day) & ~(day > high)
