"""Book the jobs that the solver may not move: those pinned, issued, or published for the frozen weeks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.config.calendar import CalendarConfig
from pipeplan.records import LATE_ENTRY_DAYS
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.problem.jobs import KEY, job_warning, matches_filter, tidy_published, was_done_since
from pipeplan.scheduling.problem.workdays import meets_blackout, year_of

RELEASED = "Published for the frozen weeks, but planned again because that day is no longer possible"
_STATUSES = ("pinned", "issued", "frozen")


@dataclass(frozen=True)
class Commitment:
    """The booking of a pinned, issued or frozen job."""

    job: int
    status: str  # pinned, issued or frozen
    start_day: float
    finish_day: float
    crew: int | None
    conflicts: tuple[str, ...]  # the constraints that it breaks
    slot: int
    stop: int  # the slot after its last within the horizon
    year: int  # a position in the budget


def is_frozen(jobs: pd.DataFrame, calendar: CalendarConfig, today: float) -> pd.Series:
    """Tell which jobs are published for the frozen weeks and not yet past their finish."""
    return (
        jobs["published_status"].isin(["scheduled", "frozen"])
        & (jobs["published_on"] < today + calendar.frozen_days)
        & (jobs["published_finish"] >= today)
    )


def frozen_and_ended(
    previous: pd.DataFrame, jobs: pd.DataFrame, calendar: CalendarConfig, today: float
) -> pd.DataFrame:
    """Find the frozen jobs that the plan no longer has, unless their asset's recent work explains that."""
    published = tidy_published(previous)
    frozen = published[is_frozen(published, calendar, today)][KEY]
    worked = jobs["asset_id"][was_done_since(jobs, pd.Series(today - LATE_ENTRY_DAYS, jobs.index))]
    planned = pd.MultiIndex.from_frame(frozen).isin(pd.MultiIndex.from_frame(jobs[KEY]))
    return frozen[~planned & ~frozen["asset_id"].isin(worked)]


def commit(
    jobs: pd.DataFrame, calendar: CalendarConfig, bookings: Bookings
) -> tuple[list[Commitment], list[str]]:
    """Book the pins whatever they break, then the orders, then the frozen jobs that can stay as published."""
    today = bookings.problem.workdays.today
    pinned = jobs["pinned_on"].notna()
    issued = jobs["is_issued"] & ~pinned
    # A later turn stays frozen only while the one before it leaves it its day.
    frozen = is_frozen(jobs, calendar, today) & (
        (jobs["turn"] == 1) | (jobs["expected_on"] == jobs["published_on"])
    )
    rows = jobs.assign(
        start=jobs["pinned_on"].fillna(jobs["issued_on"].where(issued)).fillna(jobs["published_on"]),
        rank=np.select([pinned, issued], [0, 1], default=2),
        wished=jobs["issued_crew"].where(issued).fillna(jobs["published_crew"]).fillna(0).astype(int) - 1,
        keeps_crew=issued & jobs["issued_crew"].notna(),
        known_miss=jobs["issued_for_deadline"] == jobs["deadline_on"],
    )[(pinned | issued | frozen) & jobs["is_listed"]]
    rows = rows.sort_values(["rank", "start", "published_crew"], kind="stable")
    columns = (rows[name].tolist() for name in ("rank", "wished", "keeps_crew", "known_miss"))
    commitments, released = [], []
    for job, span, rank, wished, keeps_crew, known_miss in zip(
        rows.index, _spans(rows, calendar, bookings), *columns, strict=True
    ):
        status = _STATUSES[rank]
        crew = bookings.free_crew(job, span.first, span.stop, wished) if span.first < span.stop else None
        if keeps_crew and wished < bookings.problem.demand.crews[bookings.problem.demand.base[job]]:
            conflicts = tuple(
                _conflicts(
                    bookings,
                    job,
                    span,
                    wished if bookings.has_time(job, span.first, span.stop, wished) else None,
                )
            )
            crew = wished
        else:
            conflicts = tuple(_conflicts(bookings, job, span, crew))
        if span.start_day >= today:
            if status == "frozen" and _must_move(bookings, job, conflicts):
                released.append(job)
                continue
            if status == "issued" and "cap" in conflicts and not known_miss:
                continue
        crew = _book(bookings, job, span, crew)
        commitments.append(
            Commitment(
                job,
                status,
                span.start_day,
                span.finish_day,
                crew,
                conflicts,
                span.first,
                span.stop,
                span.year,
            )
        )
    return commitments, list(job_warning(jobs.loc[released], RELEASED))


def release(bookings: Bookings, commitment: Commitment) -> None:
    """Give back the crew and the money that a commitment took."""
    if 0 <= commitment.year < len(bookings.money):
        bookings.money[commitment.year] += bookings.problem.job_cost[commitment.job]
    if commitment.slot < commitment.stop:
        bookings.occupy(commitment.job, commitment.slot, commitment.stop, commitment.crew or 0, -1)


@dataclass(frozen=True)
class _Span:
    """The days of a committed job, and those of its slots that lie in the horizon."""

    start_day: float
    finish_day: float
    first: int
    stop: int
    year: int
    on_day_off: bool
    in_blackout: bool


def _spans(rows: pd.DataFrame, calendar: CalendarConfig, bookings: Bookings) -> Iterator[_Span]:
    if rows.empty:
        return
    workdays, days = bookings.problem.workdays, bookings.problem.demand.days[rows.index]
    start = rows["start"].to_numpy()
    first = workdays.slot_from(start)
    ahead = (start >= workdays.today) & (start <= workdays.days[-1])
    on_day_off = ahead & (workdays.day_of(first) != start)
    finish = np.where(days > 1, workdays.day_of(first + days - 1 - on_day_off), start)
    finish = np.maximum(np.where(start < workdays.today, rows["published_finish"], finish), start)
    stop = np.minimum(workdays.slot_from(finish + 1), workdays.count)
    year = year_of(start) - year_of(np.array(workdays.today))
    closed = np.zeros(len(rows), dtype=bool)
    for blackout in calendar.blackouts:
        closed |= matches_filter(rows, blackout) & meets_blackout(blackout, start, finish)
    columns = (start, finish, first, stop, year, on_day_off, closed)
    yield from map(_Span, *(column.tolist() for column in columns), strict=True)


def _conflicts(bookings: Bookings, job: int, span: _Span, crew: int | None) -> Iterator[str]:
    """Name the constraints that the job would break on these days."""
    problem = bookings.problem
    broken = {
        "cap": span.finish_day > problem.deadline[job],
        "hold": span.start_day < problem.held_until[job],
        "blackout": span.in_blackout,
        "working_days": span.on_day_off,
        "never_together": bookings.clashing_group(job, span.first, span.stop) is not None,
        "crews": crew is None and span.first < span.stop,
        "budget": 0 <= span.year < len(problem.budget) and not bookings.affords(job, span.year),
    }
    return (name for name, is_broken in broken.items() if is_broken)


def _must_move(bookings: Bookings, job: int, conflicts: tuple[str, ...]) -> bool:
    """Tell whether a frozen job must be released. The budget is no cause, nor is a cap already passed."""
    cap_has_passed = bookings.problem.deadline[job] < bookings.problem.workdays.today
    return any(name != "budget" and not (name == "cap" and cap_has_passed) for name in conflicts)


def _book(bookings: Bookings, job: int, span: _Span, crew: int | None) -> int | None:
    problem = bookings.problem
    if 0 <= span.year < len(problem.budget):
        bookings.money[span.year] -= problem.job_cost[job]
    if span.first < span.stop:
        free = bookings.free_minutes[problem.demand.base[job]][span.first : span.stop]
        if crew is None and free.size:
            crew = int(free.sum(axis=0).argmax())
        bookings.occupy(job, span.first, span.stop, crew or 0)
    return crew
