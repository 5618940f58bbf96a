"""Give each job its id, and carry it from night to night until the job's work is recorded.

A *series* is the turns of one asset's recurring job, numbered in order; a one-off job is a series of its own.
Only recorded work advances a series, so a refit or a move changes no id.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import to_days
from pipeplan.ingest.store.partitions import positions
from pipeplan.job_ids import is_job_id, numbered_ids, one_off_job_ids, series_codes, split_ids
from pipeplan.records import LATE_ENTRY_DAYS
from pipeplan.results import JOBS
from pipeplan.scheduling.problem.jobs import typed_columns, work_keys
from pipeplan.tables import DTYPES

_WORK = {"asset_id": "text", "action": "text", "done_on": "date", "job_id": "text"}
_ORDERS = {"job_id": "text", "asset_id": "text", "scheduled_on": "date", "crew": "number"}
_NUMBERED_BY = {
    name: JOBS[name]
    for name in ("job_id", "asset_id", "action", "job_key", "turn", "earliest_on", "anchored_on", "listed_on")
}
_PUBLISHED = {
    "scheduled_on": "published_on",
    "finishes_on": "published_finish",
    "crew": "published_crew",
    "status": "published_status",
    "turn": "published_turn",
    "due_on": "published_due",
    "deadline_on": "published_deadline",
    "move_reason": "published_move_reason",
    "listed_on": "listed_on",
}
_ENDINGS = (
    ("closed", "A maintenance row carries its job_id."),
    ("done", "Recorded work, or a failure that renewed the asset, took its place."),
    ("dropped", "The plan no longer calls for this work."),
    ("dropped", "The turn before it is deferred."),
    ("dropped", "It is no longer due within the horizon."),
)


@dataclass(frozen=True)
class JobHistory:
    """What earlier runs and the maintenance log say about jobs."""

    listed: pd.DataFrame = field(default_factory=pd.DataFrame)  # results.JOBS, of the run that is followed
    ended: pd.DataFrame = field(default_factory=pd.DataFrame)  # the last turn 1 of series that have ended
    work: pd.DataFrame = field(default_factory=pd.DataFrame)  # maintenance rows
    orders: pd.DataFrame = field(default_factory=pd.DataFrame)  # those that stand issued

    @cached_property
    def jobs(self) -> pd.DataFrame:
        """The listed jobs, with day numbers for dates."""
        return typed_columns(self.listed, JOBS)

    @cached_property
    def issued(self) -> pd.DataFrame:
        """The orders, with day numbers for dates."""
        return typed_columns(self.orders, _ORDERS)

    @cached_property
    def closings(self) -> pd.DataFrame:
        """The maintenance rows that carry a job's id, with its series' `code` and its `number`."""
        carrying = self.work[self.work["job_id"].notna()] if "job_id" in self.work else self.work[:0]
        rows = typed_columns(carrying, _WORK)
        rows = rows[is_job_id(rows["job_id"])]
        codes, numbers = split_ids(rows["job_id"])
        return rows.assign(code=codes, number=numbers)

    def closes(self, job_ids: pd.Series, asset_ids: pd.Series) -> Bools:
        """Mark the jobs whose id is on a maintenance row of their own asset."""
        if self.closings.empty:
            return np.zeros(len(job_ids), dtype=bool)
        return positions(job_ids + asset_ids, self.closings["job_id"] + self.closings["asset_id"]) >= 0


def numbered(jobs: pd.DataFrame, history: JobHistory) -> pd.DataFrame:
    """Add `code`, `number`, `job_id` and `worked_on` to each series' next job. Drop closed one-off jobs."""
    one_off = jobs["job_key"].notna().to_numpy()
    if one_off.any():
        own = jobs[one_off]
        closed = history.closes(
            one_off_job_ids(own["asset_id"], own["action"], own["job_key"]), own["asset_id"]
        )
        jobs = jobs.drop(own.index[closed]).reset_index(drop=True)
        one_off = jobs["job_key"].notna().to_numpy()

    jobs = jobs.assign(worked_on=_worked_on(jobs, history))
    earlier = history.jobs[list(_NUMBERED_BY)]
    if len(history.ended):
        earlier = pd.concat([earlier, typed_columns(history.ended, _NUMBERED_BY)], ignore_index=True)
    earlier = earlier[earlier["job_key"].isna()].sort_values("turn", kind="stable", ignore_index=True)
    position = np.where(one_off, -1, positions(work_keys(jobs), work_keys(earlier)))
    before = earlier.reindex(position).set_axis(jobs.index)
    known = position >= 0

    origins = ("@" + jobs["anchored_on"].fillna(0).astype(int).astype(DTYPES["text"])).mask(
        one_off, jobs["job_key"]
    )
    codes = pd.Series(index=jobs.index, dtype=DTYPES["text"])
    codes[~known] = series_codes(jobs["asset_id"][~known], jobs["action"][~known], origins[~known])
    numbers = np.ones(len(jobs), dtype=np.int64)
    codes[known], listed_numbers = split_ids(before["job_id"][known])
    numbers[known] = listed_numbers - before["turn"].to_numpy()[known].astype(int) + 1

    last_closed, closed_on = _last_closings(codes, jobs["asset_id"], history)
    by_its_id = (last_closed >= numbers) & (closed_on >= jobs["anchored_on"].to_numpy())
    numbers += np.where(by_its_id, 0, _turns_done(jobs, before, earlier))
    numbers = np.where(one_off, 1, np.maximum(numbers, last_closed + 1))
    return jobs.assign(code=codes, number=numbers, job_id=numbered_ids(codes, numbers))


def with_history(jobs: pd.DataFrame, history: JobHistory) -> pd.DataFrame:
    """Add what was published for each `job_id`, and `issued_on` and `issued_crew` where it has an order."""
    before = history.jobs[list(_PUBLISHED)].reindex(positions(jobs["job_id"], history.jobs["job_id"]))
    order = history.issued.reindex(positions(jobs["job_id"], history.issued["job_id"]))
    columns = {new: before[old].array for old, new in _PUBLISHED.items()}
    was_as_issued = before["scheduled_on"].to_numpy() == order["scheduled_on"].to_numpy()
    # A due date that was listed with no calendar is no crew's day.
    columns["published_on"] = before["scheduled_on"].where(before["finishes_on"].notna()).array
    return jobs.assign(
        **columns,
        listed_day=before["scheduled_on"].to_numpy(),
        issued_on=order["scheduled_on"].to_numpy(),
        issued_crew=order["crew"].to_numpy(),
        issued_for_deadline=np.where(was_as_issued, before["deadline_on"], np.nan),
    )


def endings(next_jobs: pd.DataFrame, listed: pd.DataFrame, history: JobHistory) -> pd.DataFrame:
    """Say how each job ended that the history has and `listed` lacks: job_id, ended_as and end_reason."""
    gone = history.jobs[positions(history.jobs["job_id"], listed["job_id"]) < 0]
    if gone.empty:
        return typed_columns(gone, dict.fromkeys(("job_id", "ended_as", "end_reason"), "text"))
    codes, numbers = split_ids(gone["job_id"])
    series = next_jobs[["number", "due_on"]].reindex(positions(codes, next_jobs["code"]))
    waiting, _ = split_ids(listed["job_id"][listed["status"].isin(["deferred"])])
    conditions = [
        history.closes(gone["job_id"], gone["asset_id"]),
        (numbers < series["number"].to_numpy()) | _has_work_recorded(gone, history, series["number"].isna()),
        series["due_on"].isna().to_numpy(),
        positions(codes, waiting) >= 0,
        np.ones(len(gone), dtype=bool),
    ]
    first = np.argmax(conditions, axis=0)
    ended_as, reasons = (
        pd.array(words, dtype=DTYPES["text"]).take(first) for words in zip(*_ENDINGS, strict=True)
    )
    return pd.DataFrame({"job_id": gone["job_id"].array, "ended_as": ended_as, "end_reason": reasons})


def _last_closings(codes: pd.Series, asset_ids: pd.Series, history: JobHistory) -> tuple[Ints, Floats]:
    """Find the highest number that maintenance rows have closed in each series (or 0), and on which day."""
    rows = history.closings.sort_values("number", ascending=False, ignore_index=True)
    position = (
        positions(codes + asset_ids, rows["code"] + rows["asset_id"])
        if len(rows)
        else np.full(len(codes), -1)
    )
    return np.append(rows["number"], 0)[position], np.append(rows["done_on"], np.nan)[position]


def _worked_on(jobs: pd.DataFrame, history: JobHistory) -> Floats:
    """Take each job's anchor, but NaN where that is only the day of its first plan, with no work on it."""
    anchor = jobs["anchored_on"].to_numpy()
    assumed = (anchor == jobs["first_planned_on"].to_numpy()) & (anchor != jobs["last_visit_on"].to_numpy())
    if assumed.any() and len(history.work):
        on_such_a_day = np.isin(to_days(history.work["done_on"]), np.unique(anchor[assumed]))
        work = typed_columns(history.work[on_such_a_day], _WORK)
        rows = jobs[["asset_id", "action"]].assign(row=np.arange(len(jobs)), done_on=anchor)[assumed]
        found = rows.merge(work, on=["asset_id", "done_on"], suffixes=("", "_done"))
        restarts = (found["action_done"] == found["action"]) | found["action_done"].isin(["replacement"])
        assumed[found["row"][restarts]] = False
    return np.where(assumed, np.nan, anchor)


def _turns_done(jobs: pd.DataFrame, before: pd.DataFrame, earlier: pd.DataFrame) -> Ints:
    """Count the listed turns of each series that work without a job id has done since they were listed."""
    anchor, old_anchor = jobs["worked_on"].to_numpy(), before["anchored_on"].to_numpy()
    # An anchor also moves when old work is entered late, or an install date is corrected.
    worked = ~(anchor <= old_anchor) & (anchor >= before["listed_on"].to_numpy() - LATE_ENTRY_DAYS)
    # Work on the heels of the last is that job's second day, or its corrected date.
    soon = old_anchor + np.fmin(jobs["repeat_days"].to_numpy() / 4, LATE_ENTRY_DAYS)
    worked &= ~((anchor <= soon) & (anchor < before["earliest_on"].to_numpy()))

    done = np.flatnonzero(worked)
    series = (
        positions(work_keys(earlier), work_keys(jobs.iloc[done])) if done.size else np.full(len(earlier), -1)
    )
    reached = earlier["earliest_on"].to_numpy() <= np.append(anchor[done], np.nan)[series]
    turns = np.zeros(len(jobs), dtype=np.int64)
    turns[done] = 1
    np.maximum.at(turns, done[series[reached]], earlier["turn"].to_numpy()[reached].astype(int))
    return turns


def _has_work_recorded(gone: pd.DataFrame, history: JobHistory, left_the_plan: pd.Series) -> Bools:
    """Mark the next jobs that left the plan with their work, as an overhaul does before a replacement."""
    chosen = left_the_plan.to_numpy() & ((gone["turn"] == 1) | gone["job_key"].notna()).to_numpy()
    if not chosen.any() or history.work.empty:
        return np.zeros(len(gone), dtype=bool)
    work = history.work[positions(history.work["asset_id"], gone["asset_id"][chosen]) >= 0]
    work = typed_columns(work, _WORK).sort_values("done_on", ascending=False, ignore_index=True)
    work = work[~is_job_id(work["job_id"])]  # that was another job
    day = np.append(work["done_on"], np.nan)[positions(work_keys(gone), work_keys(work))]
    return (
        chosen
        & ~(day <= gone["anchored_on"].to_numpy())
        & (day >= gone["listed_on"].to_numpy() - LATE_ENTRY_DAYS)
    )
