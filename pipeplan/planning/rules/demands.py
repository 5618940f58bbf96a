"""Demands: the date and deadline that a duty or an open finding sets for an asset's action.

A demand binds a policy's row for the same action as a cap does. Without such a row it gets one of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.fitting.core.results import Flag
from pipeplan.ingest.store.partitions import positions
from pipeplan.planning.core.one_off_jobs import pack_one_off_jobs, unpack_one_off_jobs
from pipeplan.planning.core.sentences import Text, choose, join
from pipeplan.results import DUTY_COLUMNS

# In `policy`, of the rows that no policy shares.
DUTY, FINDING = "duty", "finding"
# Flags: a demand sets the date; a limit counts from no recorded work.
DEMANDED, NO_RECORD = "demanded", "no_record"
_FLAGS = (NO_RECORD, "unknown_grade")

# A frame of demands has one row for an asset and action. Its dates are day numbers.
DEMAND_COLUMNS = (
    *("asset_id", "action", "policy", "summary", "reason", "one_off_jobs", *_FLAGS),
    *("anchored_on", "due_on", "deadline_on", "tolerance_days", "period_days", "job_cost", "job_hours"),
    *(column.name for column in DUTY_COLUMNS),
)


@dataclass(frozen=True)
class Demands:
    """The demand for an action of each of some assets, where there is one (see `exists`)."""

    rows: pd.DataFrame
    position: np.ndarray  # in `rows`, or -1

    @classmethod
    def of(cls, demands: pd.DataFrame, asset_ids: pd.Series, actions: pd.Series) -> Demands:
        if demands.empty:
            return cls(demands, np.full(len(asset_ids), -1))
        keys = demands["action"] + ":" + demands["asset_id"]
        return cls(demands, positions(actions + ":" + asset_ids, keys))

    @property
    def exists(self) -> Bools:
        return self.position >= 0

    def numbers(self, name: str) -> Floats:
        """Take one column as floats, with NaN where there is no demand."""
        if self.rows.empty:
            return np.full(len(self.position), np.nan)
        return np.append(self.rows[name].to_numpy(dtype=float), np.nan)[self.position]

    def with_reason(self, reason: Text, sets_date: Bools) -> Text:
        """Add the demand's sentences to a policy's: first, where the demand sets the date."""
        if not self.exists.any():
            return reason
        own = self.rows["reason"].take(np.maximum(self.position, 0))
        if isinstance(reason, str) and not reason:
            return choose(self.exists, own)
        first = join(own, " That comes sooner than its policy's advice: ", reason)
        return choose(sets_date, first, join(reason, choose(self.exists, join(" ", own))))

    def with_jobs(self, one_off_jobs: pd.Series) -> pd.Series:
        """Add the demanded work to a policy's one-off jobs, as its row brings no others."""
        shared = np.flatnonzero(self.exists & one_off_jobs.notna().to_numpy())
        if not shared.size:
            return one_off_jobs
        rows = self.rows.take(self.position[shared]).set_axis(shared)
        visits = rows.loc[rows["one_off_jobs"].isna(), ["due_on", "deadline_on", "job_cost", "job_hours"]]
        visits["job_key"] = f"{DUTY} " + rows["anchored_on"].astype(int).astype(str)
        listed = [unpack_one_off_jobs(one_off_jobs), unpack_one_off_jobs(rows["one_off_jobs"]), visits]
        jobs = pd.concat([each.dropna(axis=1, how="all") for each in listed if len(each)])
        return pack_one_off_jobs(jobs.assign(asset=jobs.index), len(one_off_jobs))

    def flags(self, sets_date: Bools) -> Iterator[Flag]:
        if self.exists.any():
            yield Flag(DEMANDED, "", sets_date)
            yield from (Flag(name, "", self.numbers(name) > 0) for name in _FLAGS)
