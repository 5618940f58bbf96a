"""Explain a finished calendar: each job's row, the constraint that binds it, why it moved, and warnings."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Ints
from pipeplan.config.calendar import CalendarConfig
from pipeplan.days import to_dates, to_days
from pipeplan.planning.core.sentences import Text, choose, day, join, number, sentence, to_series
from pipeplan.results import DATE_MOVES
from pipeplan.scheduling.problem.bookings import UNBOOKED, Bookings
from pipeplan.scheduling.problem.commitments import Commitment
from pipeplan.scheduling.problem.definition import MONEY_TOLERANCE
from pipeplan.scheduling.problem.jobs import job_warning
from pipeplan.scheduling.solver.resources import sum_over_days
from pipeplan.tables import DTYPES

# In the order in which they are blamed: the first that, with those before it, closes every wanted day.
_OBSTACLES = {
    "working_days": "its window has no working day",
    "hold": "the asset is on hold",
    "blackout": "a blackout closes its days",
    "budget": "the year's budget is spent",
    "never_together": "another asset of its group is down",
    "crews": "its base's crews have no time",
}
_RAISABLE = list(_OBSTACLES)[-3:]
_CHOICES = {
    "cap": "it must be finished by its cap",
    "trip": "it shares a trip with other jobs on its route",
    "published": "its published day is kept, as a change would gain little",
}
_AWAITED = " Its day has passed, and its work is not recorded yet."
_CONFLICTS = {
    "cap": "is past its cap",
    "hold": "is during a hold",
    "blackout": "is in a blackout",
    "working_days": "is not a working day",
    "never_together": "has another asset of its group down",
    "crews": "overbooks the crews",
    "budget": "overspends the budget",
}


def schedule_rows(jobs: pd.DataFrame, bookings: Bookings, commitments: Sequence[Commitment]) -> pd.DataFrame:
    """Build each job's row: its days, crew, status, binding constraint, cost of moving and note."""
    problem, everyone = bookings.problem, np.arange(len(jobs))
    deferred, slot = bookings.slot == problem.deferred, np.maximum(bookings.slot, 0)
    start = problem.start_day(everyone, slot)
    finish, crew = problem.finish_day(everyone, slot), bookings.crew + 1.0
    status = np.where(deferred, "deferred", "scheduled").astype(object)
    constraint, because = np.full((2, len(jobs)), "", dtype=object)
    superseded = jobs["superseded_on"].notna().to_numpy()
    status[superseded], constraint[superseded] = "superseded", "replacement"
    start[bookings.slot == UNBOOKED] = finish[bookings.slot == UNBOOKED] = np.nan
    for fixed in commitments:
        start[fixed.job], finish[fixed.job], status[fixed.job] = (
            fixed.start_day,
            fixed.finish_day,
            fixed.status,
        )
        crew[fixed.job] = np.nan if fixed.crew is None else fixed.crew + 1
        if fixed.status != "frozen" and fixed.conflicts:
            constraint[fixed.job] = fixed.conflicts[0]
            because[fixed.job] = " and ".join(_CONFLICTS[name] for name in fixed.conflicts)

    misses_cap = np.where(deferred, problem.deadline < problem.workdays.end, finish > problem.deadline)
    early, late = start < jobs["earliest_on"].to_numpy(), start > jobs["latest_on"].to_numpy()
    displaced = np.flatnonzero((bookings.slot != UNBOOKED) & (deferred | early | late | misses_cap))
    for chunk in problem.chunks(displaced):
        constraint[chunk] = _binding_constraints(jobs.iloc[chunk], bookings, chunk, misses_cap[chunk])
    because[displaced] = pd.Series(constraint[displaced]).map(_OBSTACLES | _CHOICES).fillna("")

    rows = jobs[["asset_id", "action", "base"]].assign(
        scheduled_on=to_dates(np.where(deferred, np.nan, start)),
        finishes_on=to_dates(np.where(deferred, np.nan, finish)),
        crew=pd.array(
            np.where(~deferred & ~superseded & problem.demand.limited[problem.demand.base], crew, np.nan),
            dtype="Int64",
        ),
        status=pd.array(status, dtype=DTYPES["text"]),
        constraint_name=pd.Series(constraint, dtype=DTYPES["text"]).replace("", None),
        moving_cost=problem.curves.moving_cost(everyone, start),
        added_risk=problem.curves.added_risk(everyone, start),
    )
    notes = _notes(jobs, status, because, early, late, misses_cap)
    awaited = (status == "issued") & (finish < problem.workdays.today)
    note = to_series(join(notes, choose(awaited, _AWAITED)), len(jobs)).str.strip()
    return rows.assign(note=note.replace("", None))


def superseded_note(jobs: pd.DataFrame) -> Text:
    """Say of each job which replacement makes it needless."""
    return sentence(
        "Not needed: the asset is to be replaced on {day}.", day=day(jobs["superseded_on"].to_numpy())
    )


def with_move_reasons(rows: pd.DataFrame, jobs: pd.DataFrame, today: float) -> pd.DataFrame:
    """Add the published day and the reason for the change, to each job whose day has changed.

    A job that is new in the calendar, or that follows recorded work, has not moved.
    """
    before, now = jobs["published_on"].to_numpy(), to_days(rows["scheduled_on"])
    if np.isnan(before).all() and jobs["published_status"].isna().all():
        nothing = pd.Series(index=rows.index, dtype=DTYPES["text"])
        return rows.assign(previous_scheduled_on=to_dates(before), move_reason=nothing)
    was_deferred, was_superseded = (
        jobs["published_status"].isin([status]) & ~jobs["change"].isin(["work"])
        for status in ("deferred", "superseded")
    )
    moved = np.where(was_deferred | was_superseded, ~np.isnan(now), ~np.isnan(before) & (before != now))
    due_moved = (jobs["published_due"] - jobs["due_on"]).abs() > 0
    causes = {
        "A planner pinned it.": rows["status"].isin(["pinned"]),
        "Its order was issued for this day.": rows["status"].isin(["issued"]),
        "A replacement makes it needless.": rows["status"].isin(["superseded"]),
        "It is needed after all, as the replacement has moved.": was_superseded,
        "It no longer fits, and is deferred.": np.isnan(now),
        "It was deferred, and now fits.": was_deferred,
        "A hold forbids its day.": before < jobs["held_until"].to_numpy(),
        "Its day passed with no work recorded.": (before < today) & (now >= today),
        "Its pin was lifted.": jobs["published_status"].isin(["pinned"]),
        "The turn before it moved.": due_moved & (jobs["turn"] > 1),
        "Its due date moved.": due_moved | jobs["change"].isin(DATE_MOVES),
        "Other jobs or the calendar's limits changed.": moved,
    }
    first = np.where(moved, np.argmax(list(causes.values()), axis=0), -1)
    return rows.assign(
        previous_scheduled_on=to_dates(np.where(moved, before, np.nan)),
        move_reason=pd.array(list(causes), dtype=DTYPES["text"]).take(first, allow_fill=True),
    )


def warnings(
    jobs: pd.DataFrame, rows: pd.DataFrame, bookings: Bookings, calendar: CalendarConfig, year: int
) -> Iterator[str]:
    """Warn of missed caps, conflicting pins, deferred jobs, overspent budgets and work that has no limit."""
    problem, deferred = bookings.problem, rows["status"] == "deferred"
    today, end = problem.workdays.today, problem.workdays.end
    finishes_late = to_dates(jobs["deadline_on"].to_numpy()) < rows["finishes_on"]
    missed = (finishes_late | (deferred & (problem.deadline < end))) & (problem.deadline >= today)
    yield from job_warning(rows[missed], "These jobs will miss their cap, the limit on the time between jobs")
    passed = (problem.deadline < today) & jobs["is_listed"] & jobs["superseded_on"].isna()
    yield from job_warning(rows[passed], "These jobs are past their cap already")
    kept = rows[rows["status"].isin(["pinned", "issued"])]
    for (status, name), conflicting in kept.groupby(["status", "constraint_name"]):
        yield from job_warning(conflicting, f"Kept as {status}, on a day that {_CONFLICTS[str(name)]}")
    for name, waiting in rows[deferred].groupby("constraint_name"):
        yield from job_warning(waiting, f"Deferred ({name})")
    for later in np.flatnonzero(bookings.money < -MONEY_TOLERANCE):
        over = number(-bookings.money[later])
        yield f"Recorded, pinned, issued and frozen work is {over} over the budget for {year + later}."
    if problem.budget.min() < np.inf:
        unpriced = rows[jobs["job_cost"].isna() & rows["scheduled_on"].notna()]
        yield from job_warning(unpriced, "These jobs have no cost, so the budget does not limit them")
    if calendar.crews or calendar.crews_without_base is not None:
        bases = jobs["base"][~problem.demand.limited[problem.demand.base]]
        if names := sorted(bases.dropna().unique()):
            yield f"calendar.crews leaves out {', '.join(names[:10])}, so work there has no limit on crews."
        if bases.isna().any():
            yield "calendar.crews_without_base is not set, so assets with no base have no limit on crews."


def _binding_constraints(rows: pd.DataFrame, bookings: Bookings, jobs: Ints, misses_cap: Bools) -> np.ndarray:
    """Name what keeps each job from the days on which it is wanted; "" where no day would be sooner."""
    problem, column = bookings.problem, jobs[:, None]
    slots, own = np.arange(problem.deferred), bookings.slot[column]
    days, finishes = problem.workdays.days[slots], problem.finish_day(column, slots)
    earliest, latest = (rows[name].to_numpy()[:, None] for name in ("earliest_on", "latest_on"))
    overdue = ~(latest >= days[0])
    wanted = np.where(
        overdue, slots < own, (days >= earliest) & ((days <= latest) | (own == problem.deferred))
    )
    in_time = finishes <= problem.deadline[column]
    wanted = np.where(misses_cap[:, None], np.where(in_time[:, :1], in_time, slots < own), wanted)
    wanted &= days >= problem.not_before[column]

    own_money = np.where(np.append(problem.year, -1)[own] == problem.year, problem.job_cost[column], 0.0)
    others_down = problem.exclusive_groups.members[jobs] @ bookings.under_way
    own_groups = problem.exclusive_groups.members[jobs].sum(axis=1)[:, None]
    others_down -= own_groups * ((own <= slots) & (slots < own + problem.demand.days[column]))
    passes = {
        "working_days": wanted,
        "hold": days >= problem.held_until[column],
        "blackout": problem.blackout[problem.kind[jobs]] < 0,
        "cap": in_time | misses_cap[:, None],
        "budget": problem.job_cost[column]
        <= np.maximum(bookings.money[problem.year] + own_money, 0) + MONEY_TOLERANCE,
        "never_together": sum_over_days(others_down.astype(float), problem.demand.days[jobs]) == 0,
        "crews": _has_a_crew(bookings, jobs),
    }
    names = np.full(len(jobs), "", dtype=object)
    left = wanted
    for name, passed in passes.items():
        left = left & passed
        names[(names == "") & ~left.any(axis=1)] = name
    # Of the limits that a planner can raise, the one to blame is that which alone closes the most days.
    closed = np.array([~passed for passed in np.broadcast_arrays(*passes.values())])
    alone = (closed & (closed.sum(axis=0) == 1))[-len(_RAISABLE) :].sum(axis=2)
    names = np.where(
        np.isin(names, _RAISABLE) & alone.any(axis=0), np.take(_RAISABLE, alone.argmax(axis=0)), names
    )
    chosen = np.where(
        problem.published_slot[jobs] == own[:, 0],
        "published",
        np.where(problem.demand.route[jobs] >= 0, "trip", "crews"),
    )
    names = np.where(names == "", np.where(own[:, 0] == problem.deferred, "crews", chosen), names)
    return np.where(
        (own[:, 0] == 0) & ~passes["working_days"].any(axis=1) & (overdue[:, 0] | misses_cap), "", names
    )


def _has_a_crew(bookings: Bookings, jobs: Ints) -> Bools:
    demand = bookings.problem.demand
    needed = (demand.minutes + demand.trip_minutes)[jobs, None]
    full = bookings.most_free_minutes[demand.base[jobs]] < needed
    return sum_over_days(full.astype(float), demand.days[jobs]) == 0


def _notes(
    jobs: pd.DataFrame, status: np.ndarray, because: np.ndarray, early: Bools, late: Bools, misses_cap: Bools
) -> Text:
    pinned, issued, scheduled = status == "pinned", status == "issued", status == "scheduled"
    why = choose(because != "", sentence(": {because}.", because=because.astype(str)), ".")
    pin_reason = choose(
        jobs["pin_reason"].notna().to_numpy(), sentence(" ({reason})", reason=jobs["pin_reason"])
    )
    return join(
        choose(status == "deferred", join("Deferred", why)),
        choose(scheduled & early, join("Before its window", why)),
        choose(scheduled & late, join("After its window", choose(because != "", why, ": it is overdue."))),
        choose(
            pinned | (issued & (because != "")),
            join(
                choose(pinned, join("Pinned", pin_reason), "Kept as issued"),
                choose(because != "", sentence(", on a day that {because}", because=because.astype(str))),
                ".",
            ),
        ),
        choose(status == "superseded", superseded_note(jobs)),
        choose(status == "frozen", "Kept as published: it is in the frozen weeks."),
        choose(misses_cap, sentence(" It misses its cap of {cap}.", cap=day(jobs["deadline_on"].to_numpy()))),
    )
