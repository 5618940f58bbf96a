"""The calendar's jobs as one frame, with day numbers for dates, and warnings that list jobs."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.config.calendar import CalendarConfig, JobFilter, normalised_name
from pipeplan.config.policies import Policies
from pipeplan.days import to_days
from pipeplan.planning.core.one_off_jobs import unpack_one_off_jobs
from pipeplan.results import PLAN, SCHEDULE
from pipeplan.tables import DTYPES

KEY = ["asset_id", "action"]
_JOBS_NAMED_IN_A_WARNING = 5
_NO_TEXT = pd.array([], dtype=DTYPES["text"])
# A job that comes round at least this often is a routine check, unless it renews the asset.
_ROUTINE_DAYS = 366
_RULE = ("times_per_year", "every_years", "within_months", "within_days", "margin_days", "visits_owed")
PLAN_COLUMNS_USED = [
    *KEY,
    *("asset_class", "base", "route", "change", "job_cost", "job_hours", "interval_days", "first_planned_on"),
    *("due_on", "earliest_on", "latest_on", "optimal_on", "anchored_on", "deadline_on", "held_until"),
    *("early_cost", "late_cost", "far_late_cost", "tolerance_days", "failures_per_year", "mean_failure_cost"),
    *("policy", "repeat_days", "repeat_cost", "patrols_from", "patrol_days", "one_off_jobs"),
    *(*_RULE, "last_visit_on", "useful_from", "duty_from"),
]


def tidy_jobs(jobs: pd.DataFrame, previous: pd.DataFrame) -> pd.DataFrame:
    """List the next job of each plan row, or all its one-off jobs, with what was published for the row.

    The published day, finish, crew and status are in columns that start `published_`.
    Rows are sorted, so that nothing depends on the order in which a database returned them.
    """
    rows = typed_columns(jobs, {name: PLAN[name] for name in PLAN_COLUMNS_USED})
    followed_by_others = np.zeros(len(rows), dtype=bool)
    for name, section in Policies.section_types().items():
        for action in section.unrepeated_actions:
            followed_by_others |= rows["policy"].isin([name]) & rows["action"].isin([action])
    rows = rows.assign(
        repeat_days=rows["repeat_days"].mask(followed_by_others), not_before=rows["useful_from"]
    )
    rows = rows.merge(tidy_published(previous), on=KEY, how="left")
    return _with_one_off_jobs(rows).sort_values([*KEY, "due_on", "job_key"], ignore_index=True)


def _with_one_off_jobs(rows: pd.DataFrame) -> pd.DataFrame:
    """Put its one-off jobs in the place of each plan row that has some."""
    packed = rows.pop("one_off_jobs")
    rows = rows.assign(
        **{name: pd.Series(index=rows.index, dtype=DTYPES["text"]) for name in ("job_key", "description")}
    )
    if packed.isna().all():
        return rows
    own = unpack_one_off_jobs(packed)
    parents, jobs = own.index.unique(), rows.loc[own.index].reset_index(drop=True)
    own = own.reset_index(drop=True)
    deadline, tolerance = own["deadline_on"], np.floor(jobs["tolerance_days"].fillna(0))
    free_from = jobs["held_until"].mask(jobs["held_until"] > deadline, deadline)
    due = own["due_on"].mask(free_from > own["due_on"], free_from)
    jobs = jobs.assign(
        **{
            name: own[name].fillna(jobs[name]) for name in ("job_key", "description", "job_cost", "job_hours")
        },
        due_on=due,
        optimal_on=own["due_on"],
        deadline_on=deadline,
        earliest_on=np.minimum(np.fmax(own["due_on"] - tolerance, free_from), due),
        latest_on=np.maximum(np.fmin(own["due_on"] + tolerance, deadline), due),
        **dict.fromkeys(("repeat_days", "margin_days", "not_before"), np.nan),
    )
    return pd.concat([rows.drop(parents), jobs], ignore_index=True)


def forget_days_worked(jobs: pd.DataFrame) -> pd.DataFrame:
    """Drop each published day that was not the job's own, but that of work which has since been recorded."""
    day = jobs["published_on"]
    restarted = jobs["change"].isin(["work"]) & (day < jobs["earliest_on"])
    return jobs.assign(
        published_on=day.mask((restarted | was_done_since(jobs, day)) & jobs["job_key"].isna())
    )


def work_keys(jobs: pd.DataFrame) -> pd.Series:
    """Join each row's action and asset id into one key."""
    return jobs["action"] + ":" + jobs["asset_id"]


def is_routine(jobs: pd.DataFrame) -> Bools:
    """Mark the routine checks: jobs that come round at least yearly, but no overhaul or replacement."""
    return (
        (jobs["repeat_days"] <= _ROUTINE_DAYS) & ~jobs["action"].isin(["overhaul", "replacement"])
    ).to_numpy()


def job_hours(jobs: pd.DataFrame, calendar: CalendarConfig) -> Floats:
    """Find each job's hours: those of its plan row, or else those of its action."""
    action, names = pd.factorize(jobs["action"])
    usual = np.array([calendar.hours_for(name) for name in names], dtype=float)[action]
    return np.where(jobs["job_hours"] > 0, jobs["job_hours"], usual)


def tidy_published(previous: pd.DataFrame) -> pd.DataFrame:
    """Give the previous calendar's columns their `published_` names and types."""
    names = {
        "scheduled_on": "published_on",
        "finishes_on": "published_finish",
        "crew": "published_crew",
        "status": "published_status",
    }
    return typed_columns(previous, {name: SCHEDULE[name] for name in (*KEY, *names)}).rename(columns=names)


def was_done_since(jobs: pd.DataFrame, days: pd.Series) -> pd.Series:
    """Tell which jobs have work recorded on or after their entry in `days`."""
    # A job with no recorded work is anchored on the run that first planned it, which is no work.
    return (jobs["anchored_on"] >= days) & (jobs["anchored_on"] != jobs["first_planned_on"])


def matches_filter(jobs: pd.DataFrame, rule: JobFilter) -> Bools:
    """Tell which jobs have the actions and classes that a blackout or an exclusive group applies to."""
    chosen = np.ones(len(jobs), dtype=bool)
    for column, wanted in (("action", rule.actions), ("asset_class", rule.classes)):
        if wanted:
            keys = {normalised_name(name) for name in wanted}
            spellings = [name for name in jobs[column].dropna().unique() if normalised_name(name) in keys]
            chosen &= jobs[column].isin(spellings).to_numpy(dtype=bool)
    return chosen


def typed_columns(frame: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """Select `columns` (name: kind), with dates as day numbers, numbers as floats and missing ones null."""
    return pd.DataFrame({name: _typed(frame, name, kind) for name, kind in columns.items()}, copy=False)


def _typed(frame: pd.DataFrame, name: str, kind: str) -> Floats | pd.api.extensions.ExtensionArray:
    if name not in frame or frame.empty:
        return (
            _NO_TEXT.take(np.full(len(frame), -1), allow_fill=True)
            if kind == "text"
            else np.full(len(frame), np.nan)
        )
    cells = frame[name]
    if kind == "text":
        return (cells if cells.dtype == _NO_TEXT.dtype else cells.astype(_NO_TEXT.dtype)).array.copy()
    if kind == "date":
        return np.floor(to_days(cells if cells.dtype.kind == "M" else pd.to_datetime(cells)))
    return (pd.to_numeric(cells) if cells.dtype == object else cells).to_numpy(
        dtype=float, na_value=np.nan, copy=True
    )


def job_warning(jobs: pd.DataFrame, trouble: str) -> Iterator[str]:
    """Yield one warning that states `trouble` and names the first few jobs; none if there are no jobs."""
    if len(jobs):
        jobs = jobs.drop_duplicates(KEY)
        first = jobs.head(_JOBS_NAMED_IN_A_WARNING)
        names = ", ".join(first["asset_id"] + (" " + first["action"]).fillna(""))
        more = f" and {len(jobs) - len(first):,} more" if len(jobs) > len(first) else ""
        yield f"{trouble}: {names}{more}."
