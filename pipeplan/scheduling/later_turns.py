"""List the later turns of recurring jobs. Each is dated from the day of the one before it."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.ingest.store.partitions import positions
from pipeplan.job_ids import numbered_ids, split_ids
from pipeplan.models.duty_deadlines import DutyRule, LastVisit, next_visit, year_end, year_of
from pipeplan.planning.core.sentences import number
from pipeplan.scheduling.numbering import JobHistory, with_history
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.problem.jobs import is_routine
from pipeplan.scheduling.problem.workdays import Workdays

# The columns of a job that follow from the turn before it, as the columns of an array.
DATES = ["due_on", "earliest_on", "latest_on", "deadline_on", "not_before"]
DUE, EARLIEST, LATEST, DEADLINE, NOT_BEFORE = range(len(DATES))
# An inspection waits for a replacement for half its interval, but no longer than this.
_LONGEST_WAIT_DAYS = 90
# With no calendar, the later turns of overdue work move in steps of its window, but at least this often.
_LONGEST_STEP_DAYS = 30
_MOST_TURNS = 2**16
# An order stops waiting for its record while this many working days are left to meet its deadline.
_DAYS_TO_REBOOK = 3


class Recurrence:
    """The rule by which each series of jobs comes round, and its last visit so far. Arrays are (series,)."""

    def __init__(self, next_jobs: pd.DataFrame) -> None:
        def column(name: str) -> Floats:
            return next_jobs[name].to_numpy(dtype=float, copy=True)

        rule = DutyRule(*(column(each.name) for each in fields(DutyRule)))
        # A policy's cap comes as the rule's `within_days`. With the duty's margin its turns would come early.
        is_cap = column("repeat_days") > rule.within_days - rule.margin_days + 1e-6
        self._rule = replace(rule, within_days=np.where(is_cap, np.nan, rule.within_days))
        self._has_rule = np.isfinite(self._rule.margin_days)
        self._anchor, self._listed_on = column("anchored_on"), column("listed_on")
        self._last = LastVisit(
            np.where(self._has_rule, column("last_visit_on"), self._anchor), column("visits_owed")
        )
        self._cap_days = np.where(self._has_rule, rule.within_days, column("deadline_on") - self._anchor)
        self._patrols_from, self._patrol_days = column("patrols_from"), column("patrol_days")
        self._held_until = column("held_until")
        self.repeat_days = np.maximum(np.floor(column("repeat_days") + 1e-6), 1)
        self._sooner_than_rule = is_cap | (column("repeat_days") < self._rule.period_days - 1)
        self.tolerance = whole_tolerance(next_jobs)

        self.is_replacement = (
            next_jobs["action"].isin(["replacement"]) & next_jobs["job_key"].isna()
        ).to_numpy()
        self.asset = pd.factorize(next_jobs["asset_id"])[0]
        self._replacement = np.full(len(next_jobs), -1)
        self._replacement[self.asset[self.is_replacement]] = np.flatnonzero(self.is_replacement)
        self._replacement = self._replacement[self.asset]
        yields = (
            next_jobs["duty_from"].isna() & next_jobs["job_key"].isna()
        ).to_numpy() & ~self.is_replacement
        waits = next_jobs["action"].isin(["inspection"]).to_numpy() * np.fmin(
            self.repeat_days / 2, _LONGEST_WAIT_DAYS
        )
        self._wait_days = np.where(yields, np.maximum(self.tolerance, waits), np.nan)

    def advance(self, series: Ints, start: Floats, finish: Floats) -> Floats:
        """Take each series' turn as done on these days, and find the DATES of the next, if it has one."""
        repeat, has_rule = self.repeat_days[series], self._has_rule[series]
        due, deadline, not_before = start + repeat, start + self._cap_days[series], finish + 1
        first, period = self._patrols_from[series], self._patrol_days[series]
        patrol = np.fmin(np.round((due - first) / period), np.floor((deadline - first) / period))
        due = np.where(first + patrol * period > finish, np.floor(first + patrol * period), due)
        if has_rule.any():
            own, rule = series[has_rule], self._rule.take(series[has_rule])
            last = self._last.take(own).then(rule, start[has_rule])
            self._last.owed[own], visit = last.owed, next_visit(rule, last)
            due[has_rule] = np.fmin(visit.due, np.where(self._sooner_than_rule[own], due[has_rule], np.nan))
            deadline[has_rule] = np.fmin(visit.deadline, deadline[has_rule])
            # A visit that a policy wants sooner is of use even where it does not count for the duty.
            useful = np.minimum(visit.earliest, due[has_rule])
            not_before[has_rule] = np.maximum(not_before[has_rule], useful)
        self._last.day[series] = start
        opens = np.fmax(
            not_before, np.where(self._held_until[series] > deadline, np.nan, self._held_until[series])
        )
        due = np.maximum(np.fmin(due, deadline), opens) + 0 * repeat
        tolerance = self.tolerance[series]
        earliest, latest = (
            np.maximum(due - tolerance, opens),
            np.maximum(np.fmin(due + tolerance, deadline), due),
        )
        # Done nearer to the patrol before, a turn would be followed by another on its own patrol.
        not_before = np.fmax(not_before, np.minimum(np.floor(due - period / 2) + 2, earliest))
        return np.column_stack([due, earliest, latest, deadline, not_before])

    def superseded_on(self, series: Ints, dates: Floats, own_day: Floats, first_days: Floats) -> Floats:
        """Find the day of the replacement that makes each of these turns needless; NaN where none does.

        `first_days` has the day of every series' turn 1. A replacement that keeps slipping cannot put a job
        off for ever, as the wait counts from the due date, or from when an overdue job was first listed.
        """
        replaced_on = np.append(first_days, np.nan)[self._replacement[series]]
        waits_until = np.fmax(dates[:, DUE], self._listed_on[series]) + self._wait_days[series]
        limit = np.fmax(np.fmin(waits_until, dates[:, DEADLINE]), own_day)
        applies = np.isfinite(self._wait_days[series]) & ~(replaced_on <= self._last.day[series])
        return np.where(applies & (replaced_on <= limit), replaced_on, np.nan)


def whole_tolerance(jobs: pd.DataFrame) -> Floats:
    """Find half the width of a later turn's window, in whole days and at most half its interval."""
    return np.floor(np.fmin(jobs["tolerance_days"].fillna(0), jobs["repeat_days"] / 2)).to_numpy()


def order_stands(jobs: pd.DataFrame | dict[str, Floats]) -> Bools:
    """Mark the jobs with an issued day that neither a hold nor a deadline forbids.

    An order that was issued for a day past its deadline stands until the deadline changes.
    """
    day, deadline = jobs["issued_on"], jobs["deadline_on"]
    too_late = (day > deadline) & (jobs["issued_for_deadline"] != deadline)
    return np.asarray(np.isfinite(day) & ~(day < jobs["held_until"]) & ~too_late)


@dataclass(frozen=True)
class Horizon:
    """The days for which turns are listed. `workdays` is None where there is no calendar."""

    today: float
    end: float
    workdays: Workdays | None
    recording_days: int = 0


def order_is_current(jobs: pd.DataFrame | dict[str, Floats], horizon: Horizon) -> Bools:
    """Mark the orders that a calendar keeps: those ahead, under way, or waiting for their record.

    Work reaches the log days after it is done, and booking it again meanwhile would send the crew twice.
    """
    assert horizon.workdays is not None
    day, finish, deadline = jobs["issued_on"], jobs["published_finish"], jobs["deadline_on"]
    days_left = horizon.workdays.slot_from(np.nan_to_num(deadline, nan=np.inf) + 1)
    # Booking again cannot save a cap that ran out with the order's day. What the law demands never waits.
    presses = (days_left <= _DAYS_TO_REBOOK) & ((deadline > finish) | np.isfinite(jobs["duty_from"]))
    kept_until = finish + horizon.recording_days * ~presses
    has_begun = (jobs["published_on"] == day) & (kept_until >= horizon.today)
    return np.asarray(order_stands(jobs) & ((day >= horizon.today) | has_begun))


def with_later_turns(next_jobs: pd.DataFrame, history: JobHistory, horizon: Horizon) -> pd.DataFrame:
    """List each series' next job and its later turns, in order, as far as the horizon and its orders.

    Each turn is taken to be done on its pinned, issued or published day, or else when it is due. The result
    adds `series`, `turn`, `expected_on` (that day), `superseded_on` and `next_due_on`.
    """
    recurrence, known = Recurrence(next_jobs), _KnownDays(next_jobs, history)
    series, dates = np.arange(len(next_jobs)), next_jobs[DATES].to_numpy(dtype=float)
    found, turn, first_days = [], 1, np.zeros(0)
    while series.size or turn == 1:
        day, is_fixed = known.expected_days(series, turn, dates, horizon)
        if turn == 1:
            # Overdue work may never be done, unless a calendar has found it a day.
            is_certain = is_fixed | (dates[:, DUE] >= horizon.today) | (day == next_jobs["published_on"])
            first_days = np.where(is_certain & (day >= horizon.today) & (day < horizon.end), day, np.nan)
        replaced_on = np.where(is_fixed, np.nan, recurrence.superseded_on(series, dates, day, first_days))
        done_on = np.where(np.isnan(replaced_on), day, replaced_on)
        lately = overdue_as_of_lately(done_on, recurrence.tolerance[series], horizon.today)
        done_on = np.where(is_fixed & (horizon.workdays is not None), done_on, lately)
        following = recurrence.advance(series, done_on, done_on)
        found.append((series, np.full(len(series), turn), dates, day, replaced_on, following[:, DUE]))
        turn += 1
        goes_on = (following[:, DUE] < horizon.end) | (
            (known.last_issued[series] >= turn) & np.isfinite(following[:, DUE])
        )
        series, dates = series[goes_on], following[goes_on]
    series, turns, dates, day, replaced_on, next_due = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((turns, series))
    return _as_turns(next_jobs, history, series[order], turns[order], dates[order]).assign(
        expected_on=day[order], superseded_on=replaced_on[order], next_due_on=next_due[order]
    )


def with_spare_turns(jobs: pd.DataFrame, history: JobHistory, horizon: Horizon) -> pd.DataFrame:
    """Add undated turns to each series, as work that is booked early brings more into the horizon."""
    next_jobs = jobs[jobs["turn"] == 1].reset_index(drop=True)
    listed = np.bincount(jobs["series"], minlength=len(next_jobs))
    periods = (horizon.end - horizon.today) / np.maximum(next_jobs["repeat_days"].to_numpy(), 1)
    spare = np.maximum(np.where(periods > 0.25, 2 * np.ceil(periods) + 1, 0) - listed, 0).astype(int)
    if not spare.any():
        return jobs
    series = np.repeat(np.arange(len(next_jobs)), spare)
    turns = np.arange(len(series)) - (np.cumsum(spare) - spare - listed - 1)[series]
    rows = _as_turns(next_jobs, history, series, turns, np.full((len(series), len(DATES)), np.nan))
    rows = rows.assign(expected_on=np.nan, superseded_on=np.nan, next_due_on=np.nan)
    return pd.concat([jobs, rows], ignore_index=True).sort_values(["series", "turn"], ignore_index=True)


def reserve_after_horizon(after: pd.DataFrame, inside: pd.DataFrame, fixed: Bookings) -> Floats:
    """Compute the money that each year must keep for deadlines and routine checks `after` the horizon.

    The free jobs `inside` the horizon come first, among deadlines as among routine checks.
    """
    today, years = fixed.problem.workdays.today, len(fixed.money)

    def by_year(jobs: pd.DataFrame) -> Floats:
        """Total the cost of jobs with a deadline, and of other routine checks: (2, years)."""
        year = year_of(jobs["due_on"].clip(lower=today).to_numpy())
        capped = year_of(jobs["deadline_on"].clip(lower=today).to_numpy()) == year
        later = (year - year_of(np.array(today)))[:, None] == np.arange(years)
        return (
            np.array([capped, is_routine(jobs) & ~capped]) * jobs["job_cost"].fillna(0).to_numpy()
        ) @ later

    left, reserve = fixed.money, np.zeros(years)
    for now, wanted in zip(by_year(inside), by_year(after), strict=True):
        kept = np.clip(left - now, 0, wanted)
        left, reserve = left - now - kept, reserve + kept
    return reserve * np.isfinite(fixed.money)


def reserve_warnings(reserve: Floats, first_year: int) -> Iterator[str]:
    """Say what the budget keeps back, for a run in which it makes jobs wait."""
    for later in np.flatnonzero(reserve):
        yield (
            f"{number(reserve[later])} of the budget for {first_year + later} is kept for the deadlines and "
            "routine checks that fall after the horizon."
        )


class _KnownDays:
    """The days that pins, orders and the published calendar give to turns, found by series and turn."""

    def __init__(self, next_jobs: pd.DataFrame, history: JobHistory) -> None:
        booked = history.jobs["job_id"][
            history.jobs["finishes_on"].notna() | history.jobs["constraint_name"].notna()
        ]
        ids = pd.concat([history.issued["job_id"], booked], ignore_index=True).drop_duplicates()
        codes, numbers = split_ids(ids)
        series = positions(codes, next_jobs["code"])
        turn = numbers - np.append(next_jobs["number"], 0)[series] + 1
        later = (series >= 0) & (turn > 1) & (turn < _MOST_TURNS)
        rows = with_history(pd.DataFrame({"job_id": ids[later]}), history)
        self._keys = pd.Index(series[later] * _MOST_TURNS + turn[later])
        self._first, self._later = _day_columns(next_jobs), _day_columns(rows.assign(pinned_on=np.nan))
        self._of_series = {name: next_jobs[name].to_numpy() for name in ("held_until", "duty_from")}
        self.last_issued = np.zeros(len(next_jobs), dtype=int)
        np.maximum.at(self.last_issued, series[later], turn[later] * rows["issued_on"].notna().to_numpy())

    def expected_days(self, series: Ints, turn: int, dates: Floats, horizon: Horizon) -> tuple[Floats, Bools]:
        """Predict the day of each series' turn, and tell whether a pin or an order fixes it."""
        position = series if turn == 1 else self._keys.get_indexer(series * _MOST_TURNS + turn)
        known = {name: days[position] for name, days in (self._first if turn == 1 else self._later).items()}
        known |= {name: days[series] for name, days in self._of_series.items()}
        known["deadline_on"] = dates[:, DEADLINE]
        day, issued = dates[:, DUE], np.where(order_stands(known), known["issued_on"], np.nan)
        if (workdays := horizon.workdays) is not None:
            issued[~order_is_current(known, horizon)] = np.nan
            day = np.maximum(day, horizon.today)
            slot = workdays.slot_from(day)
            slot = np.maximum(slot - (workdays.day_of(slot) > dates[:, DEADLINE]), 0)
            day = np.where(day < horizon.end, np.fmax(workdays.day_of(slot), dates[:, NOT_BEFORE]), day)
            published, as_due = known["published_on"], known["published_due"] == dates[:, DUE]
            holds = as_due | ((dates[:, EARLIEST] <= published) & (published <= dates[:, LATEST]))
            day = np.where(
                holds & (published >= np.fmax(dates[:, NOT_BEFORE], horizon.today)), published, day
            )
            day = np.where(as_due & (known["was_deferred"] == 1), np.maximum(day, horizon.end), day)
        fixed = np.where(np.isnan(known["pinned_on"]), issued + 0 * dates[:, DUE], known["pinned_on"])
        return np.where(np.isnan(fixed), day, fixed), np.isfinite(fixed)


def _day_columns(jobs: pd.DataFrame) -> dict[str, Floats]:
    """Take the columns that predict a job's day, each with a last NaN for a job that is not known."""
    names = ["pinned_on", "issued_on", "issued_for_deadline", "was_deferred"]
    names += ["published_on", "published_finish", "published_due"]
    jobs = jobs.assign(was_deferred=jobs["published_status"].isin(["deferred"]))
    return {name: np.append(jobs[name].to_numpy(dtype=float), np.nan) for name in names}


def overdue_as_of_lately(day: Floats, tolerance: Floats, today: float) -> Floats:
    """Take overdue work as done within the last window, so that its later turns need not move every night."""
    step = np.minimum(tolerance, _LONGEST_STEP_DAYS) + 1
    new_year = year_end(year_of(np.array(today)) - 1) + 1
    return np.where(day < today, np.maximum(today - (today - day) % step, new_year), day)


def _as_turns(
    next_jobs: pd.DataFrame, history: JobHistory, series: Ints, turns: Ints, dates: Floats
) -> pd.DataFrame:
    """Make a row for each turn from its series' next job."""
    rows = next_jobs.take(series).reset_index(drop=True).assign(series=series, turn=turns)
    if (is_later := turns > 1).any():
        later = rows[is_later]
        later = later.assign(
            **dict(zip(DATES, dates[is_later].T, strict=True)),
            job_id=numbered_ids(later["code"], later["number"].to_numpy() + turns[is_later] - 1),
            optimal_on=dates[is_later, DUE],
            job_cost=later["repeat_cost"].fillna(later["job_cost"]),
            pinned_on=np.nan,
        )
        rows = pd.concat([rows[~is_later], with_history(later, history)]).sort_index()
        rows["change"] = rows["change"].mask(is_later, "unchanged")
    return rows
