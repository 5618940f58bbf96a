"""Forecast ten years of one group's failures, jobs and spending, if the plan is followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import DAYS_PER_YEAR, to_days
from pipeplan.fitting.core.results import Outlook
from pipeplan.models.overhaul_process import OverhaulProcess
from pipeplan.models.renewal_process import expected_renewals
from pipeplan.models.seasonal_hazard import Hazard

YEARS = 10
_STEPS_PER_YEAR = 48
_CHUNK_ASSETS = 50_000
# The renewal equation is solved for this many assets at most, which then stand for the rest.
_SAMPLE_ASSETS = 800
_FEWEST_PATHS = 8000  # simulated for a group of overhauled units


@dataclass(frozen=True)
class PlannedWork:
    """One action's jobs on n assets. Every field has shape (n,), and a NaN cost is unknown."""

    due_day: Floats  # NaN or inf: no work
    repeat_days: Floats  # NaN or inf: one job only
    job_cost: Floats
    failure_cost: Floats
    renews: Bools  # the job leaves the asset as new
    first_job_extra: Floats | float = 0.0  # over job_cost, where later jobs are of another kind


@dataclass(frozen=True)
class _Renewals:
    """Each asset's soonest renewing work. Days are inf where it has none."""

    action: Ints  # a position in `work`, or -1
    first_day: Floats
    repeat_days: Floats
    job_cost: Floats

    @classmethod
    def of(cls, work: Sequence[PlannedWork], count: int, today: float) -> _Renewals:
        found = cls(
            np.full(count, -1), np.full(count, np.inf), np.full(count, np.inf), np.full(count, np.nan)
        )
        for position, planned in enumerate(work):
            first_day, repeat_days = _first_and_repeat_days(planned, today)
            sooner = planned.renews & (first_day < found.first_day)
            found.action[sooner] = position
            found.first_day[sooner] = first_day[sooner]
            found.repeat_days[sooner] = repeat_days[sooner]
            found.job_cost[sooner] = planned.job_cost[sooner]
        return found

    def take(self, index: Ints) -> _Renewals:
        return _Renewals(
            self.action[index], self.first_day[index], self.repeat_days[index], self.job_cost[index]
        )


class _EventTotals:
    """Running totals of one kind of event at each year's end, and their cost as far as it is known."""

    def __init__(self) -> None:
        self.count, self.priced, self.cost = np.zeros((3, YEARS))

    def add(self, running_counts: Floats, costs: Floats) -> None:
        known = np.isfinite(costs)
        self.count += running_counts.sum(axis=1)
        self.priced += running_counts @ known.astype(float)
        self.cost += running_counts @ np.where(known, costs, 0.0)

    def yearly(self) -> tuple[Floats, Floats]:
        count, cost = (np.maximum(np.diff(totals, prepend=0.0), 0.0) for totals in (self.count, self.cost))
        return count, cost if self.priced[-1] > 0 or self.count[-1] == 0 else np.full(YEARS, np.nan)


def forecast(
    outlook: Outlook | None,
    renews_on_failure: bool,
    work: Sequence[PlannedWork],
    as_of: date,
    overhauled: OverhaulProcess | None = None,
) -> pd.DataFrame:
    """Build the rows of `results.FORECAST`, without class and group. Failures are null without an outlook.

    Overdue work is done at once. Where failures renew an asset they also restart the clock of its
    renewing work, as do the major failures of `overhauled` units; all other work keeps its cadence.
    """
    dates = pd.Series([pd.Timestamp(as_of) + pd.DateOffset(years=year) for year in range(YEARS + 1)])
    edges = to_days(dates)
    today, year_ends = edges[0], edges[1:, None]
    count = len(outlook.hazard) if outlook else len(work[0].due_day) if work else 0
    renewals = _Renewals.of(work, count, today)
    if overhauled is not None and not (overhauled.major_share or overhauled.minor_renews):
        overhauled = None  # only planned work restarts it, which needs no draws
    restarts = (renews_on_failure and outlook is not None) or overhauled is not None

    jobs, failures = _EventTotals(), _EventTotals()
    for position, planned in enumerate(work):
        first_day, repeat_days = _first_and_repeat_days(planned, today)
        on_cadence = (first_day < edges[-1]) & ~(restarts & (renewals.action == position))
        for chunk in _chunks(np.flatnonzero(on_cadence)):
            jobs.add(_jobs_before(year_ends, first_day[chunk], repeat_days[chunk]), planned.job_cost[chunk])
        if np.any(extra := np.nan_to_num(planned.first_job_extra)):
            jobs.cost += (first_day < year_ends) @ extra

    if outlook is not None:
        failure_cost = np.fmax.reduce([np.full(count, np.nan), *(planned.failure_cost for planned in work)])
        if overhauled is not None:
            counts, overhauls = _simulate_overhauls(
                overhauled, renewals.first_day, renewals.repeat_days, edges
            )
            failures.add(counts, failure_cost)
            # A unit with no planned overhaul still pays for those that are forced.
            costs = [np.where(planned.renews, planned.job_cost, np.nan) for planned in work]
            forced_cost = np.fmax.reduce([renewals.job_cost, *costs])
            jobs.add(overhauls, np.where(renewals.action < 0, forced_cost, renewals.job_cost))
        elif restarts:
            _add_renewal_process(outlook.hazard, renewals, failure_cost, edges, failures, jobs)
        else:
            for chunk in _chunks(np.arange(count)):
                counts = _repaired_failures(outlook.hazard.take(chunk), renewals.take(chunk), edges)
                failures.add(counts, failure_cost[chunk])

    job_count, work_cost = jobs.yearly()
    failure_count, failure_spending = failures.yearly() if outlook else np.full((2, YEARS), np.nan)
    return pd.DataFrame(
        {
            "year": np.arange(1, YEARS + 1),
            "starts_on": dates.iloc[:-1].astype("datetime64[ns]"),
            "expected_failures": failure_count,
            "jobs": job_count,
            "work_cost": work_cost,
            "failure_cost": failure_spending,
        }
    )


def _first_and_repeat_days(work: PlannedWork, today: float) -> tuple[Floats, Floats]:
    first_day = np.where(np.isfinite(work.due_day), np.maximum(work.due_day, today), np.inf)
    # A plan gives an action one date a day at most.
    return first_day, np.where(np.isfinite(work.repeat_days), np.maximum(work.repeat_days, 1.0), np.inf)


def _chunks(assets: Ints) -> list[Ints]:
    return [assets[start : start + _CHUNK_ASSETS] for start in range(0, len(assets), _CHUNK_ASSETS)]


def _jobs_before(days: Floats, first_day: Floats, repeat_days: Floats) -> Floats:
    return np.where(days > first_day, np.maximum(np.ceil((days - first_day) / repeat_days), 1.0), 0.0)


def _first_life_hazard(hazard: Hazard, today: float, days: Floats) -> Floats:
    """Integrate the hazard from today to `days` (k, n). Seasons cancel over the forecast's whole years."""
    life, origin = hazard.life, hazard.origin_day
    so_far = life.cumulative_hazard(np.maximum(today - origin, 0.0))
    return life.cumulative_hazard(np.maximum(days - origin, 0.0)) - so_far


def _repaired_failures(hazard: Hazard, renewals: _Renewals, edges: Floats) -> Floats:
    """Count failures up to each year's end under minimal repair, where only planned work renews."""
    year_ends = edges[1:, None]
    counts = _first_life_hazard(hazard, edges[0], np.minimum(year_ends, renewals.first_day))
    renewed = np.flatnonzero(renewals.first_day < edges[-1])
    life, period = hazard.life.take(renewed), np.minimum(renewals.repeat_days[renewed], np.ptp(edges))
    cycles, age = np.divmod(np.maximum(year_ends - renewals.first_day[renewed], 0.0), period)
    counts[:, renewed] += cycles * life.cumulative_hazard(period) + life.cumulative_hazard(age)
    return counts


def _add_renewal_process(
    hazard: Hazard,
    renewals: _Renewals,
    failure_cost: Floats,
    edges: Floats,
    failures: _EventTotals,
    jobs: _EventTotals,
) -> None:
    """Add a renewal process's failures and jobs: of each present life exactly, of later ones by a sample."""
    today, year_ends = edges[0], edges[1:, None]
    activity = np.zeros(len(hazard))
    for chunk in _chunks(np.arange(len(hazard))):
        of_chunk, planned = hazard.take(chunk), renewals.take(chunk)
        survival = np.exp(-_first_life_hazard(of_chunk, today, np.minimum(year_ends, planned.first_day)))
        done = survival * (planned.first_day < year_ends)
        failures.add(1 - survival, failure_cost[chunk])
        jobs.add(done, planned.job_cost)
        # A rough count of later events, to sample in proportion to.
        span = YEARS * DAYS_PER_YEAR * (1 - survival + done).mean(axis=0)
        rate = np.fmax(1 / planned.repeat_days, 1 / of_chunk.life.mean())
        activity[chunk] = (
            span * rate * np.fmax(_relative_cost(planned.job_cost), _relative_cost(failure_cost[chunk]))
        )

    quarter_due = np.minimum(renewals.first_day, edges[-1]) // (DAYS_PER_YEAR / 4)
    order = np.lexsort((hazard.life.scale, renewals.repeat_days, quarter_due))
    chosen, weights = _systematic_sample(activity, order)
    if chosen.size:
        planned = renewals.take(chosen)
        later_failures, later_jobs = _later_lives(hazard.take(chosen), planned, edges)
        failures.add(later_failures * weights, failure_cost[chosen])
        jobs.add(later_jobs * weights, planned.job_cost)


def _relative_cost(costs: Floats) -> Floats:
    """Weigh each asset by its cost: 1, or more for one that is dearer than most and must not be missed."""
    known = costs[costs > 0]
    return np.fmax(costs / known.mean(), 1.0) if known.size else np.ones(len(costs))


def _systematic_sample(size: Floats, order: Ints) -> tuple[Ints, Floats]:
    """Sample along `order` with probability proportional to `size`; return the picks and their weights."""
    if np.count_nonzero(size) <= _SAMPLE_ASSETS:
        return np.flatnonzero(size), np.ones(np.count_nonzero(size))
    running = np.cumsum(size[order])
    stride = running[-1] / _SAMPLE_ASSETS
    picks = order[np.searchsorted(running, stride * (np.arange(_SAMPLE_ASSETS) + 0.5))]
    chosen, times = np.unique(picks, return_counts=True)
    return chosen, times * stride / size[chosen]


def _later_lives(hazard: Hazard, renewals: _Renewals, edges: Floats) -> tuple[Floats, Floats]:
    today, points = edges[0], YEARS * _STEPS_PER_YEAR + 1
    step = float(np.ptp(edges)) / (points - 1)
    midpoints = today + step * (np.arange(points)[:, None] + 0.5)
    survival = np.exp(-_first_life_hazard(hazard, today, np.minimum(midpoints, renewals.first_day)))
    not_yet_planned = np.clip((renewals.first_day - midpoints) / step + 0.5, 0.0, 1.0)
    starts = -np.diff(survival * not_yet_planned, axis=0, prepend=1.0)
    failures, jobs = expected_renewals(hazard.life, renewals.repeat_days, starts, step)
    return failures[_STEPS_PER_YEAR::_STEPS_PER_YEAR], jobs[_STEPS_PER_YEAR::_STEPS_PER_YEAR]


def _simulate_overhauls(
    units: OverhaulProcess, first_day: Floats, repeat_days: Floats, edges: Floats
) -> tuple[Floats, Floats]:
    """Simulate each unit's failures, and its planned or forced overhauls, up to each later edge: (k, n).

    A major failure brings the overhaul forward. Each period's end is drawn, with a fixed seed; the failures
    before it are their expectation. Later periods keep the present one's life, as wear and replacement
    offset each other over a sequence.
    """
    count, random, year_ends = len(units), np.random.default_rng(0), edges[1:, None]
    copies = -(-_FEWEST_PATHS // count)
    unit = np.repeat(np.arange(count), copies)
    failures, overhauls = np.zeros((2, len(year_ends), len(unit)))
    path, now = np.arange(len(unit)), np.full(len(unit), edges[0])
    began, planned = np.minimum(units.began_day[unit], now), first_day[unit]
    while path.size:
        running, end = units.take(unit[path]), planned
        if units.major_share > 0:
            hazard = random.exponential(1 / units.major_share, len(path))
            major = began + running.life.age_at(running.life.cumulative_hazard(now - began) + hazard)
            end = np.minimum(planned, np.maximum(major, np.maximum(began + 1, now)))
        failures[:, path] += running.failures_in_period(now - began, np.clip(year_ends, now, end) - began)
        overhauls[:, path] += end < year_ends
        path, now = path[end < edges[-1]], end[end < edges[-1]]
        began, planned = now, now + repeat_days[unit[path]]
    failures, overhauls = (each.reshape(-1, count, copies).mean(axis=2) for each in (failures, overhauls))
    return failures, overhauls
