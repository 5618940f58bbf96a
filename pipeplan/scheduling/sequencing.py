"""Bring a solved calendar into line with what the jobs of one asset demand of each other.

The solver books every turn for the due date that was expected, as though jobs were independent. This then
walks through each asset's jobs in order of time. It dates each turn from the day that the one before it
really got, rebooks it if that differs, leaves out what a replacement supersedes, and joins jobs into visits.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.later_turns import DATES, DEADLINE, DUE, EARLIEST, LATEST, NOT_BEFORE, Recurrence
from pipeplan.scheduling.problem.bookings import UNBOOKED, Bookings
from pipeplan.scheduling.problem.commitments import Commitment, release
from pipeplan.scheduling.solver.construction import book_in_order, by_urgency
from pipeplan.scheduling.solver.cost_table import CostTable
from pipeplan.scheduling.solver.eviction import make_room
from pipeplan.scheduling.solver.large_scale import MOST_CELLS
from pipeplan.scheduling.solver.local_search import LocalSearch
from pipeplan.scheduling.solver.time_limit import TimeLimit
from pipeplan.scheduling.visits import join_visits

# Making room may move a job that others were dated from, which calls for another walk. The last may not.
_WALKS = 4
_FAILED_EVICTIONS = 200  # in a row, after which a walk only moves economic work for deadlines


@dataclass(frozen=True)
class Sequenced:
    """The jobs and commitments as the walk leaves them. It changes the bookings in place."""

    jobs: pd.DataFrame  # with their final DATES, `superseded_on` and `is_listed`
    commitments: list[Commitment]
    released: list[Commitment]  # as the turn before them moved
    displaced: list[Commitment]  # by another job's deadline
    cut_short: Ints  # the last rows of series that would have had still more turns
    has_new_dates: bool


def sequence(
    jobs: pd.DataFrame, bookings: Bookings, commitments: list[Commitment], time_limit: TimeLimit
) -> Sequenced:
    """Walk the jobs until every turn follows the one before it. `jobs` is sorted by series and turn."""
    walk = _Walk(jobs, bookings, commitments)
    for number in range(_WALKS):
        before = bookings.slot.copy()
        walk.run(may_unsettle=number < _WALKS - 1)
        if number < _WALKS - 1:
            walk.meet_deadlines()
        if number == 0 and (bookings.slot != before).any():
            walk.fill_freed_slots(time_limit)
        if not walk.is_unsettled:
            break
    final = jobs.assign(
        **dict(zip(DATES, walk.dates.T, strict=True)),
        superseded_on=walk.superseded_on,
        is_listed=walk.is_listed,
    )
    has_new_dates = not final[[*DATES, "superseded_on", "is_listed"]].equals(
        jobs[[*DATES, "superseded_on", "is_listed"]]
    )
    return Sequenced(
        final, list(walk.committed.values()), walk.released, walk.displaced, walk.cut_short, has_new_dates
    )


class _Walk:
    """The state of the jobs during the walk. Arrays have a row for each job."""

    def __init__(self, jobs: pd.DataFrame, bookings: Bookings, commitments: list[Commitment]) -> None:
        self._bookings, self._problem = bookings, bookings.problem
        self._series, self._asset = jobs["series"].to_numpy(), pd.factorize(jobs["asset_id"])[0]
        self._first = np.flatnonzero(jobs["turn"] == 1)
        self._next_jobs = jobs.iloc[self._first]
        self._stop = np.append(self._first[1:], len(jobs))[self._series]  # the row after its series' last
        self._issued_for_deadline = jobs["issued_for_deadline"].to_numpy()
        self._published_due = jobs["published_due"].to_numpy()
        self._is_duty = jobs["duty_from"].notna().to_numpy()
        self._is_replacement = jobs["action"].isin(["replacement"]).to_numpy()
        self._is_tied = np.bincount(self._asset, minlength=1)[self._asset] > 1
        self.dates = jobs[DATES].to_numpy(dtype=float, copy=True)
        self.superseded_on = jobs["superseded_on"].to_numpy(copy=True)
        self.is_listed = jobs["is_listed"].to_numpy(copy=True)
        self.committed = {commitment.job: commitment for commitment in commitments}
        self._fixed_days = np.full((len(jobs), 2), np.nan)  # start and finish
        for job, commitment in self.committed.items():
            self._fixed_days[job] = commitment.start_day, commitment.finish_day
        self.released: list[Commitment] = []
        self.displaced: list[Commitment] = []
        self._is_redated, self._walked = np.zeros((2, len(jobs)), dtype=bool)
        self.cut_short, self.is_unsettled, self._may_unsettle, self._failures = (
            self._first[:0],
            False,
            True,
            0,
        )

    def run(self, may_unsettle: bool) -> None:
        """Settle each asset's next visit, and go on to the turns that follow it, until none is left."""
        self.cut_short, self.is_unsettled, self._may_unsettle, self._failures = (
            self._first[:0],
            False,
            may_unsettle,
            0,
        )
        self._recurrence = Recurrence(self._next_jobs)
        front = self._first[self._is_tied[self._first] & self.is_listed[self._first]]
        while front.size:
            front = front[np.lexsort((self._windows(front)[:, 1], self._asset[front]))]
            is_next = self._on_next_visit(front)
            jobs = front[is_next]
            self._supersede(jobs)
            self._place(jobs[np.isnan(self.superseded_on[jobs]) & np.isnan(self._fixed_days[jobs, 0])])
            self._join(jobs)
            front = np.concatenate([front[~is_next], self._advance(jobs)])

    def meet_deadlines(self) -> None:
        """Make room for each job that would miss its deadline: move free jobs, frozen ones, then orders."""
        bookings, problem = self._bookings, self._problem
        jobs: Ints = np.flatnonzero(bookings.slot != UNBOOKED)
        jobs = jobs[problem.cap_violation(jobs, bookings.slot[jobs]) > 0]
        # A cap that has long passed can wait for the frozen weeks to end. The law cannot.
        jobs = by_urgency(
            problem, jobs[(problem.deadline[jobs] >= problem.workdays.today) | self._is_duty[jobs]]
        )
        for statuses in ((), ("frozen",), ("frozen", "issued")):
            jobs = jobs[problem.cap_violation(jobs, bookings.slot[jobs]) > 0]
            loosened = [
                each
                for each in self.committed.values()
                if each.status in statuses and self._is_ordinary(each)
            ]
            if not jobs.size or (statuses and not any(each.status == statuses[-1] for each in loosened)):
                continue
            for each in loosened:  # their crews and money are taken already
                bookings.slot[each.job], bookings.crew[each.job] = each.slot, each.crew or 0
            failures, everyone = 0, np.ones(len(problem), dtype=bool)
            for job in jobs.tolist():
                before = problem.cap_violation(np.array(job), bookings.slot[job])
                moved = make_room(bookings, job, everyone, among_deadlines=failures < _FAILED_EVICTIONS)
                has_gained = problem.cap_violation(np.array(job), bookings.slot[job]) < before
                failures = 0 if has_gained else failures + 1
                self.is_unsettled |= bool(has_gained and self._is_tied[np.append(moved, job)].any())
            for each in loosened:
                if (bookings.slot[each.job], bookings.crew[each.job]) == (each.slot, each.crew or 0):
                    bookings.slot[each.job] = UNBOOKED
                else:
                    self.displaced.append(self.committed.pop(each.job))
                    self._fixed_days[each.job] = np.nan

    def _is_ordinary(self, commitment: Commitment) -> bool:
        """Tell whether a commitment is yet to start, in a slot that any booking could have."""
        problem = self._problem
        in_a_slot = (
            commitment.slot < problem.deferred
            and problem.workdays.days[commitment.slot] == commitment.start_day
        )
        return bool(in_a_slot and commitment.crew is not None)

    def fill_freed_slots(self, time_limit: TimeLimit) -> None:
        """Let the jobs that nothing follows take up the slots and the money that the walk has freed."""
        bookings, problem = self._bookings, self._problem
        is_followed = np.append(self.is_listed[1:], False) & (np.arange(len(problem)) + 1 < self._stop)
        jobs = np.flatnonzero((bookings.slot != UNBOOKED) & ~is_followed)
        jobs = jobs[[not self._companions(job).size for job in jobs.tolist()]]
        before = bookings.slot[jobs]
        if 0 < len(jobs) * problem.deferred <= MOST_CELLS and not time_limit.is_up():
            LocalSearch(bookings, CostTable.of(problem, jobs)).descend(time_limit)
        book_in_order(bookings, by_urgency(problem, jobs[problem.cost(jobs, bookings.slot[jobs]) > 0]))
        self.is_unsettled |= bool(self._is_tied[jobs[bookings.slot[jobs] != before]].any())

    def _days(self, jobs: Ints) -> Floats:
        """Find each job's first and last day, (jobs, 2); NaN if it has none."""
        problem, slots = self._problem, self._bookings.slot[jobs]
        booked = np.column_stack([problem.workdays.day_of(slots), problem.finish_day(jobs, slots)])
        return np.where(((slots >= 0) & (slots < problem.deferred))[:, None], booked, self._fixed_days[jobs])

    def _windows(self, jobs: Ints) -> Floats:
        """Find the days on which each job could join a visit: its window, stretched to its own day."""
        day, is_fixed = self._days(jobs)[:, 0], np.isfinite(self._fixed_days[jobs, 0])
        own = np.where(self._is_redated[jobs], np.nan, day)
        windows = np.column_stack(
            [np.fmin(self.dates[jobs, EARLIEST], own), np.fmax(self.dates[jobs, LATEST], own)]
        )
        return np.fmax(np.where(is_fixed[:, None], day[:, None], windows), self._problem.workdays.today)

    def _on_next_visit(self, front: Ints) -> Bools:
        """Mark each asset's job whose window closes first, and those that would best share its visit."""
        _, first, asset = np.unique(self._asset[front], return_index=True, return_inverse=True)
        lead, windows, due = first[asset], self._windows(front), self.dates[front, DUE]
        repeat = self._recurrence.repeat_days[self._series[front[lead]]]
        again = np.fmax(due[lead], self._problem.workdays.today) + repeat
        better_then = (
            (due > again - repeat / 2) & (windows[:, 1] >= again) & (again < self._problem.workdays.end)
        )
        return (np.arange(len(front)) == lead) | ((windows[:, 0] <= windows[lead, 1]) & ~better_then)

    def _supersede(self, jobs: Ints) -> None:
        jobs = jobs[np.isnan(self._fixed_days[jobs, 0])]
        deferred = self._bookings.slot[jobs] == self._problem.deferred
        own_day = np.where(deferred, np.inf, np.where(self._is_redated[jobs], np.nan, self._days(jobs)[:, 0]))
        first_days = np.full(len(self._first), np.nan)
        replacing = self._recurrence.is_replacement
        first_days[replacing] = self._days(self._first[replacing])[:, 0]
        replaced_on = self._recurrence.superseded_on(
            self._series[jobs], self.dates[jobs], own_day, first_days
        )
        # One that was superseded for want of an earlier day has no day left to show for it.
        had = self.superseded_on[jobs]
        stands = ~self._is_redated[jobs] & (
            had == self._recurrence.superseded_on(self._series[jobs], self.dates[jobs], had, first_days)
        )
        self.superseded_on[jobs] = np.where(stands & self._walked[jobs], had, replaced_on)
        self._walked[jobs] = True
        self._cancel(jobs[np.isfinite(self.superseded_on[jobs])])

    def _place(self, jobs: Ints) -> None:
        """Rebook the jobs whose dates have changed, and make room for those that would be too late."""
        bookings, problem = self._bookings, self._problem
        # The solver may skip a turn and keep the next. Instead, the turn takes up what the later ones had.
        skipped = np.array(
            [self._cancel_later_turns(job) for job in jobs[bookings.slot[jobs] == problem.deferred]]
        )
        self._is_redated[jobs[bookings.slot[jobs] == problem.deferred][skipped.astype(bool)]] = True
        jobs = jobs[self._is_redated[jobs] | (bookings.slot[jobs] == UNBOOKED)]
        if not jobs.size:
            return
        self._is_redated[jobs] = False
        day = self._days(jobs)[:, 0]
        self._cancel(jobs[~((self.dates[jobs, EARLIEST] <= day) & (day <= self.dates[jobs, LATEST]))])
        jobs = by_urgency(problem, jobs)
        book_in_order(bookings, jobs)
        slots = bookings.slot[jobs]
        misses = problem.cap_violation(jobs, slots) > 0
        late = misses | (problem.routine.cost(jobs, problem.start_day(jobs, slots)) > 0)
        movable = np.ones(len(problem), dtype=bool) if self._may_unsettle else ~self._is_tied
        for job, has_deadline in zip(jobs[late].tolist(), misses[late].tolist(), strict=True):
            if has_deadline or self._failures < _FAILED_EVICTIONS:
                slot, moved = bookings.slot[job], make_room(bookings, job, movable)
                self._failures = (self._failures + 1) * (bookings.slot[job] == slot)
                self.is_unsettled |= bool(self._is_tied[moved].any())

    def _join(self, jobs: Ints) -> None:
        bookings, problem = self._bookings, self._problem
        day = self._days(jobs)[:, 0]
        jobs = jobs[
            (day >= problem.workdays.today) & (day < problem.workdays.end) & (problem.demand.days[jobs] == 1)
        ]
        jobs = jobs[np.bincount(self._asset[jobs], minlength=1)[self._asset[jobs]] > 1]
        place = np.column_stack([bookings.slot, bookings.crew]) if jobs.size else np.zeros((0, 2), dtype=int)
        for job in self.committed.keys() & set(jobs.tolist()):
            commitment = self.committed[job]
            place[job] = commitment.slot, -1 if commitment.crew is None else commitment.crew
        jobs = jobs[place[jobs, 1] >= 0]
        visits = []
        for visit in np.split(jobs, np.flatnonzero(np.diff(self._asset[jobs])) + 1):
            if len(visit) > 1 and (place[visit] != place[visit[0]]).any():
                # A job that shares another visit already stays with it.
                own = set(visit.tolist())
                visits.append(
                    visit[[own.issuperset(self._companions(job).tolist()) for job in visit.tolist()]]
                )
        if visits := [visit for visit in visits if len(visit) > 1]:
            windows = np.zeros((len(problem), 2))
            windows[jobs] = self._windows(jobs)
            join_visits(
                bookings, visits, windows, np.isfinite(self._fixed_days[:, 0]) | self._is_replacement, place
            )

    def _companions(self, job: int) -> Ints:
        """List the other jobs of the asset that are booked for the job's day and crew."""
        slots, crews = self._bookings.slot, self._bookings.crew
        first, stop = np.searchsorted(self._asset, [self._asset[job], self._asset[job] + 1])
        same = (slots[first:stop] == slots[job]) & (crews[first:stop] == crews[job])
        same[job - first] = False
        return first + np.flatnonzero(same & (0 <= slots[job] < self._problem.deferred))

    def _advance(self, jobs: Ints) -> Ints:
        """Date the turns that follow these jobs, and return those that are within the horizon."""
        days = np.where(
            np.isnan(self.superseded_on[jobs, None]), self._days(jobs), self.superseded_on[jobs, None]
        )
        dates = self._recurrence.advance(self._series[jobs], days[:, 0], days[:, 1])
        inside, has_row = dates[:, DUE] < self._problem.workdays.end, jobs + 1 < self._stop[jobs]
        self.cut_short = np.append(self.cut_short, jobs[inside & ~has_row])
        following, dates, inside = jobs[has_row] + 1, dates[has_row], inside[has_row]
        for row in np.flatnonzero(np.isfinite(self._fixed_days[following, 0]) & np.isfinite(dates[:, DUE])):
            inside[row] |= self._commitment_stands(int(following[row]), dates[row])
        for job in following[~inside].tolist():
            self._end_series(job)

        following, dates = following[inside], dates[inside]
        before = self.dates[following]
        changed = ~np.isclose(dates, before, rtol=0, atol=0, equal_nan=True)[:, :NOT_BEFORE].all(axis=1)
        changed |= self._days(following)[:, 0] < dates[:, NOT_BEFORE]
        far = (
            np.abs(dates[:, DUE] - before[:, DUE]) > self._recurrence.repeat_days[self._series[following]] / 2
        )
        for job in following[far].tolist():
            self._cancel_later_turns(job)
        self._is_redated[following[changed]] = True
        self.dates[following], self.is_listed[following] = dates, True
        self._problem.redate(following, *dates[:, [DUE, LATEST, DEADLINE, NOT_BEFORE]].T)
        return following

    def _commitment_stands(self, job: int, dates: Floats) -> bool:
        """Tell whether a frozen or issued turn may keep its day under these dates, and release it if not."""
        start, finish = self._fixed_days[job]
        if self.committed[job].status == "issued":
            stands = not finish > dates[DEADLINE] or dates[DEADLINE] == self._issued_for_deadline[job]
        else:
            in_window = dates[EARLIEST] <= start <= dates[LATEST] and not finish > dates[DEADLINE]
            stands = start >= dates[NOT_BEFORE] and (in_window or dates[DUE] == self._published_due[job])
        if not stands:
            self._release(job)
        return bool(stands)

    def _release(self, job: int) -> None:
        self.released.append(self.committed.pop(job))
        release(self._bookings, self.released[-1])
        self._fixed_days[job] = np.nan

    def _end_series(self, first: int) -> None:
        """Take this turn and the later ones off the list, but for those whose orders stand."""
        jobs = first + np.flatnonzero(self.is_listed[first : self._stop[first]])
        for job in jobs.tolist():
            if job in self.committed and self.committed[job].status == "frozen":
                self._release(job)
            self.is_listed[job] = job in self.committed
        self._cancel(jobs)

    def _cancel_later_turns(self, job: int) -> bool:
        """Cancel the bookings of the turns after this one, and tell whether any had a day."""
        later = np.arange(job + 1, self._stop[job])
        slots = self._bookings.slot[later]
        self._cancel(later)
        return bool(((slots >= 0) & (slots < self._problem.deferred)).any())

    def _cancel(self, jobs: Ints) -> None:
        for job in jobs[self._bookings.slot[jobs] != UNBOOKED].tolist():
            self._bookings.cancel(job)
