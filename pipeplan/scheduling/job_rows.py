"""Turn the jobs and their days into the rows of `current_jobs` and `current_schedule`."""

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools
from pipeplan.config.calendar import CalendarConfig
from pipeplan.days import to_dates, to_days
from pipeplan.planning.core.sentences import choose, day, join, sentence, to_series
from pipeplan.results import JOBS, SCHEDULE
from pipeplan.scheduling.explanation import superseded_note, with_move_reasons
from pipeplan.scheduling.problem.jobs import KEY, job_hours, job_warning
from pipeplan.tables import DTYPES

_STATUSES = pd.array(["scheduled", "issued", "superseded"], dtype=DTYPES["text"])


def as_due(jobs: pd.DataFrame) -> pd.DataFrame:
    """Build the rows of jobs that no calendar moves, as `explanation.schedule_rows` does for others."""
    superseded = jobs["superseded_on"].notna().to_numpy()
    start = jobs["issued_on"].where(jobs["is_issued"], jobs["due_on"]).mask(superseded)
    nothing = pd.Series(index=jobs.index, dtype=DTYPES["text"])
    notes = to_series(superseded_note(jobs[superseded]), int(superseded.sum()))
    return jobs[["asset_id", "action", "base"]].assign(
        scheduled_on=to_dates(start.to_numpy()),
        finishes_on=to_dates(np.full(len(jobs), np.nan)),
        crew=pd.Series(index=jobs.index, dtype="Int64"),
        status=_STATUSES.take(np.where(superseded, 2, jobs["is_issued"])),
        constraint_name=nothing.mask(superseded, "replacement"),
        moving_cost=np.nan,
        added_risk=np.nan,
        note=notes.set_axis(jobs.index[superseded]).reindex(jobs.index),
    )


def with_broken_orders(
    rows: pd.DataFrame, jobs: pd.DataFrame, today: float
) -> tuple[pd.DataFrame, list[str]]:
    """Say, in the notes and in warnings, which orders cannot keep their day for a hold or a deadline."""
    issued = jobs["issued_on"]
    broken = (issued >= today) & (to_days(rows["scheduled_on"]) != issued) & ~rows["status"].isin(["pinned"])
    if not broken.any():
        return rows, []
    own = jobs[broken]
    held = (own["issued_on"] < own["held_until"]).to_numpy()
    words = join(
        sentence("Its order was issued for {day}, ", day=day(own["issued_on"].to_numpy())),
        choose(held, "when the asset is on hold. ", "which a deadline no longer allows. "),
    )
    notes = to_series(words, len(own)).set_axis(own.index) + rows["note"][broken].fillna("")
    warnings = [
        *job_warning(own[held], "Issued orders have moved, as a hold forbids their day"),
        *job_warning(own[~held], "Issued orders have moved, so that a deadline is met"),
    ]
    return rows.assign(note=rows["note"].mask(broken, notes.str.strip())), warnings


def results(
    jobs: pd.DataFrame, rows: pd.DataFrame, calendar: CalendarConfig, today: float, in_calendar: Bools
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Build `results.SCHEDULE` for the next jobs that are `in_calendar`, and `results.JOBS` for all."""
    one_off = jobs["job_key"].notna()
    turn = jobs["turn"] + jobs[one_off].groupby(KEY).cumcount().reindex(jobs.index, fill_value=0)
    # To `current_schedule`, a turn that has just become the next one is new.
    is_next = (turn == 1).to_numpy() & in_calendar
    next_jobs = jobs[is_next]
    was_later = next_jobs["published_turn"] > 1
    next_jobs = next_jobs.assign(
        **{name: next_jobs[name].mask(was_later) for name in ("published_on", "published_status")}
    )
    next_rows = with_move_reasons(rows[is_next], next_jobs, today)[list(SCHEDULE)].reset_index(drop=True)

    moves = with_move_reasons(rows, jobs.assign(published_on=jobs["listed_day"]), today)["move_reason"]
    jobs = jobs.assign(
        turn=turn,
        anchored_on=jobs["worked_on"],
        job_hours=job_hours(jobs, calendar),
        listed_on=jobs["listed_on"].fillna(today),
        move_reason=moves.fillna(jobs["published_move_reason"]),
        # One that no horizon reaches before the job is done would only move with it.
        next_due_on=jobs["next_due_on"].where(jobs["repeat_days"] < 31 * (calendar.horizon_months + 1)),
    )
    columns = {
        name: rows[name]
        if name in rows
        else to_dates(jobs[name].to_numpy())
        if kind == "date"
        else jobs[name]
        for name, kind in JOBS.items()
    }
    risks = {"added_risk": rows["added_risk"], "mean_failure_cost": jobs["mean_failure_cost"]}
    return next_rows, pd.DataFrame(columns | risks).reset_index(drop=True)
