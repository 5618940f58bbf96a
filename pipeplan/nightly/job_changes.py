"""Compare a run's jobs with the stored ones, so that only those that changed are written."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.ingest.store.partitions import positions
from pipeplan.nightly.compressed_frame import CompressedFrame
from pipeplan.results import JOBS
from pipeplan.scheduling.calendar import Schedule

_OTHER_DAY = {"ended_as": "dropped", "end_reason": "The plan was made again as of another day."}


@dataclass(frozen=True)
class JobChanges:
    """The job rows that a run closes, and those that it adds."""

    closed: CompressedFrame  # job_id, ended_as, end_reason; the last two are null where a new row takes over
    added: CompressedFrame  # results.JOBS

    @classmethod
    def none(cls) -> JobChanges:
        nothing = CompressedFrame.of(pd.DataFrame())
        return cls(nothing, nothing)

    @classmethod
    def between(cls, stored: pd.DataFrame, schedule: Schedule) -> JobChanges:
        jobs = schedule.jobs[list(JOBS)]
        position = positions(jobs["job_id"], stored["job_id"])
        same = position >= 0
        if same.any():
            new, old = jobs[same], stored.take(position[same])
            same[same] = np.logical_and.reduce([_equal(new[name], old[name]) for name in JOBS])

        stays, is_listed = np.zeros((2, len(stored)), dtype=bool)
        stays[position[same]], is_listed[position[position >= 0]] = True, True
        closed = stored.loc[~stays, ["job_id"]].merge(schedule.endings, how="left")
        for name, words in _OTHER_DAY.items():
            closed[name] = closed[name].fillna(words).mask(is_listed[~stays])
        return cls(CompressedFrame.of(closed), CompressedFrame.of(jobs[~same]))


def _equal(new: pd.Series, old: pd.Series) -> np.ndarray:
    equal = pd.array(new.array == old.array, dtype="boolean").to_numpy(dtype=bool, na_value=False)
    return equal | (new.isna().to_numpy() & old.isna().to_numpy())
