"""Date one inspected line's defects, group them into digs, and date its next inspection."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.corrosion import DEFAULT_DIG_LENGTH_M, CorrosionConfig
from pipeplan.days import DAYS_PER_YEAR, to_dates
from pipeplan.fitting.inline_inspection.line import InspectedLine
from pipeplan.models.corrosion.depth_forecast import DepthForecast

LONGEST_INTERVAL_YEARS = 7
# Digs are planned for what falls due up to this long after the next inspection, or after today.
_AFTER_INSPECTION_DAYS, _AHEAD_DAYS = 365, 730
_LAST_DAY = 100_000  # pandas holds dates until 2262
_UNINSPECTED_WELDS = 20  # a run that leaves out fewer, as in a trap, has inspected the whole line


@dataclass(frozen=True)
class LinePlan:
    """Days are day numbers, and inf is never."""

    line: InspectedLine
    defects: pd.DataFrame  # the columns of results.DEFECTS that are the defect's own
    due_day: Floats  # of each defect; NaN if it is mended or has no depth
    limit_days: tuple[Floats, Floats]
    digs: pd.DataFrame  # by due_on: `defect`, the one that sets it; job_key, due_on, start_m, end_m, defects
    inspected_day: float  # of the stretch that has waited longest
    interval_days: float  # that growth allows between inspections, before any cap
    upper_rate: float  # % of the wall a year
    closed_digs: int  # that the log names


def plan_line(
    line: InspectedLine,
    config: CorrosionConfig,
    today: float,
    is_done: Callable[[pd.Series], Bools] | None = None,
) -> LinePlan:
    """Plan a line. `is_done` tells from their keys which digs are on record; None if none can be."""
    found, forecast, read_day = line.history.defects, line.growth.forecast, line.read_day
    depth, limit = found["depth_pct"].to_numpy(), line.limit_depth_pct
    dug, closed_digs = _closed_digs(line, is_done)
    repaired = line.repaired | dug
    is_open = ~repaired & ~np.isnan(depth)
    past_limit = line.past_limit & is_open

    def day_of(depths: DepthForecast, chance: float) -> Floats:
        day = np.floor(read_day + DAYS_PER_YEAR * depths.years_until(limit, chance))
        return np.where(is_open, np.where(day > _LAST_DAY, np.inf, day), np.nan)

    # Growth is pooled, but never the danger: no defect is taken to be shallower than it was read.
    as_read = forecast.at_least(depth)
    due = np.where(past_limit, read_day, day_of(as_read, 1 - config.confidence))
    low = np.minimum(day_of(forecast, 0.025), due)
    high = np.where(past_limit, due, np.maximum(day_of(forecast.never_shrinking(), 0.975), due))

    inspected_day, (interval, upper_rate) = _oldest_coverage(line), _interval(line, config)
    next_run = inspected_day + min(interval, longest_interval_days(config))
    first_due = min(np.nanmin(due, initial=np.inf), _LAST_DAY)
    horizon = max(next_run + _AFTER_INSPECTION_DAYS, today + _AHEAD_DAYS, first_due)
    digs, dig_at = _digs(line, due, is_open, horizon, config)
    now, now_high = line.reading_on(today)
    defects = found.assign(
        inspected_on=to_dates(read_day),
        burst_mpa=line.burst_mpa,
        pressure_ratio=line.burst_mpa / line.maop_mpa,
        limit_depth_pct=limit,
        growth_pct_per_year=np.where(is_open, forecast.mean_rate, np.nan),
        depth_now_pct=now,
        depth_now_high_pct=now_high,
        repaired=repaired,
        past_limit=past_limit,
        due_on=to_dates(due),
        limit_low_on=to_dates(low),
        limit_high_on=to_dates(high),
        dig_at_m=dig_at,
        failure_probability_12m=np.where(is_open, -np.expm1(-_failure_hazard(line, as_read, today)), 0.0),
    )
    return LinePlan(line, defects, due, (low, high), digs, inspected_day, interval, upper_rate, closed_digs)


def longest_interval_days(config: CorrosionConfig) -> float:
    return config.max_interval_days or LONGEST_INTERVAL_YEARS * DAYS_PER_YEAR


def _closed_digs(line: InspectedLine, is_done: Callable[[pd.Series], Bools] | None) -> tuple[Bools, int]:
    """Mark the defects that the digs on record took in, and count those digs."""
    distance, run = (line.history.defects[name].to_numpy() for name in ("distance_m", "run"))
    dug, closed = np.zeros(len(distance), dtype=bool), set()
    if is_done is not None and len(distance):
        for length_m in {line.config.dig_length_m, DEFAULT_DIG_LENGTH_M}:
            keys = _dig_keys(line, np.arange(len(distance)), length_m)
            for seed in np.flatnonzero(is_done(keys)).tolist():
                near = _around(distance, seed, length_m)
                dug[near] |= run[near] <= run[seed]  # what a later run found was not on the order
                closed.add(keys[seed])
    return dug, len(closed)


def _dig_keys(line: InspectedLine, seeds: Ints, length_m: float) -> pd.Series:
    """Name digs by the run and place of the defect that sets each, which no later run changes.

    The length is part of the name, or a longer one in the config would widen the digs already closed.
    """
    found, keys = line.history.defects.iloc[seeds], np.empty(len(seeds), dtype=object)
    extent = "" if length_m == DEFAULT_DIG_LENGTH_M else f" {length_m:g}"
    for index, run in enumerate(line.history.runs):
        own = (found["run"] == index).to_numpy()
        distance = run.losses["distance_m"].to_numpy()[found["row"][own]]
        keys[own] = [f"{run.inspected_on.date()} {metres:.2f}{extent}" for metres in distance]
    return pd.Series(keys, dtype="string[pyarrow]")


def _around(distance: Floats, seed: int, length_m: float) -> slice:
    """Select the defects that a dig lays bare."""
    reach = length_m / 2
    return slice(
        distance.searchsorted(distance[seed] - reach), distance.searchsorted(distance[seed] + reach, "right")
    )


def _digs(
    line: InspectedLine, due: Floats, is_open: Bools, horizon: float, config: CorrosionConfig
) -> tuple[pd.DataFrame, Floats]:
    """Give the most urgent defect a dig that takes in its neighbours, and so on up to the horizon.

    A later horizon only adds digs, so those already planned stay as they are.
    """
    start, end, depth = line.history.defects[["distance_m", "end_m", "depth_pct"]].to_numpy().T
    order = np.lexsort((line.limit_depth_pct - depth, due))
    wanted = order[due[order] <= horizon]
    dig_at, rows = np.full(len(due), np.nan), []
    for seed in wanted.tolist():
        if np.isnan(dig_at[seed]):
            near = _around(start, seed, config.dig_length_m)
            bare = near.start + np.flatnonzero(is_open[near])
            own = bare[np.isnan(dig_at[bare])]
            dig_at[own] = start[seed]
            edges = np.append(start[bare], end[bare])
            rows.append((seed, due[seed], edges.min(), edges.max(), len(bare)))
    digs = pd.DataFrame(rows, columns=["defect", "due_on", "start_m", "end_m", "defects"])
    keys = _dig_keys(line, digs["defect"].to_numpy(dtype=int), config.dig_length_m)
    return digs.assign(job_key=keys), dig_at


def _oldest_coverage(line: InspectedLine) -> float:
    """Find the day of the oldest run that is still the latest for some stretch."""
    runs = line.history.runs
    coverages = [run.coverage() for run in runs]
    for index, run in enumerate(runs[:-1]):
        welds = run.place(run.welds)
        seen = np.zeros(len(welds), dtype=bool)
        for later, coverage in zip(runs[index + 1 :], coverages[index + 1 :], strict=True):
            if run.is_comparable and later.is_comparable:
                seen |= coverage.hold(welds, welds) | (len(later.welds) < 2)
        if (~seen).sum() > min(_UNINSPECTED_WELDS, len(welds) / 4):
            return run.day
    return runs[-1].day


def _interval(line: InspectedLine, config: CorrosionConfig) -> tuple[float, float]:
    """Find half the days in which a fast defect that went unreported would reach a limit, and its rate."""
    forecast = line.growth.forecast
    if not len(line.limit_depth_pct):
        return np.inf, np.nan
    square = (forecast.weight * (forecast.rate**2 + forecast.rate_variance)).sum(axis=1)
    upper = forecast.mean_rate + 1.28 * np.sqrt(np.maximum(square - forecast.mean_rate**2, 0))
    rate = float(np.quantile(upper, 0.95))
    room = np.median(line.limit_depth_pct) - forecast.model.thresholds[-1] - config.tool_error_pct
    return DAYS_PER_YEAR * max(float(room) / rate / 2, 1.0), rate


def _failure_hazard(line: InspectedLine, depths: DepthForecast, today: float) -> Floats:
    """Find −ln of the chance that each defect, having held until today, holds for another year."""
    years = np.maximum(today - line.read_day, 0) / DAYS_PER_YEAR
    now, later = (depths.chance_beyond(line.failing_depth_pct, years + ahead) for ahead in (0, 1))
    hazard = np.log(np.maximum(1 - now, 1e-4) / np.maximum(1 - np.maximum(later, now), 1e-6))
    # One that reads as failing already holds by luck, and having held says little for it.
    is_failing = line.history.defects["depth_pct"].to_numpy() >= line.failing_depth_pct
    return np.where(
        is_failing, np.maximum(hazard, -np.log(np.maximum(1 - later, 1e-6))), np.maximum(hazard, 0)
    )
