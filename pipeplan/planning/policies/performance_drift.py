"""Performance drift: examine a unit when its power or fuel use, net of the weather, leaves tolerance.

Any other reading may have a limit of its own. `performance_drift_jobs` dates the work that those call for.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.performance_drift import PerformanceDriftConfig
from pipeplan.days import ASSET_STRIDE, to_days
from pipeplan.fitting.core.results import Flag
from pipeplan.models.growth_confidence import confidence_limits
from pipeplan.models.performance_drift import CONDITIONS, WEAR_SIGN
from pipeplan.models.trend_detection import FittedGrowth, ReadingBatches, growth_test, in_batches
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.proposal import Curve, Figure, Policy, Proposal, finite_or_nan
from pipeplan.planning.core.sentences import Text, choose, percent, sentence
from pipeplan.planning.policies.performance_drift_adjustment import ConditionAdjustment
from pipeplan.planning.policies.performance_drift_conditions import TEMPERATURE, ReadingConditions
from pipeplan.planning.policies.performance_drift_jobs import job_cost_and_hours, limit_proposals
from pipeplan.planning.policies.trend_reporting import (
    SUSPECTING_SIGNIFICANCE,
    date_limits,
    form_names,
    most_urgent_plots,
    trend_plots,
    undated_summary,
    why_undated,
)

_UNITS = dict(zip(CONDITIONS, ("°C", "kPa", "% of humidity", "unit of density", "unit of load"), strict=True))
_TITLES = {"power": "Power lost", "fuel": "Extra fuel used"}
_NAMES = ("the air's temperature", "air pressure", "humidity", "the gas's density", "its load")
_NO_TEMPERATURE = (
    "Too few of its readings have an air temperature, of their own or from its zone's weather, so drift must "
    "stand out from anything that the season could do."
)
# An examination answers a drift that had by then come at least this far toward the tolerance.
_ANSWERING_SHARE = 0.7
_MOST_UNITS_REPORTED = 50


@dataclass
class _Drift:
    """Each unit's drift in power or in fuel use, filled in chunk by chunk. Times are days since overhaul."""

    adjustment: ConditionAdjustment
    enough: Bools
    grows: Bools
    suspected: Bools
    answered: Bools  # an examination has dealt with its leaving tolerance
    form: Ints
    share: Floats  # how far it has drifted by the last reading
    times: Floats  # (3, n): when an examination is due, and the 95% limits of that
    plots: list[tuple[float, Curve]] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)


def _propose(fleet: Fleet, config: PerformanceDriftConfig) -> Proposal:
    if not config.limits:
        return _examination(fleet, config)
    by_action = limit_proposals(fleet, config)
    # The first proposal bears the policy's cap, which counts from recorded work and not from a reading.
    proposals = by_action.pop(config.action, [])
    is_measured = any((fleet.records.readings[name] > 0).any() for name in WEAR_SIGN)
    if is_measured:
        proposals.insert(0, _examination(fleet, config))
    elif not proposals or (config.max_interval_days and config.action == "inspection"):
        anchor, never = fleet.anchor_day(config.restarting_actions), np.full(len(fleet), np.nan)
        cost = config.inspection_cost if config.action == "inspection" else None
        costs, hours = job_cost_and_hours(fleet, config.action, cost)
        reason, summary = "No reading calls for this work yet.", "no reading calls for it yet"
        proposals.insert(0, Proposal(anchor, never, reason, summary, job_cost=costs, job_hours=hours))
    *earlier, chained = proposals + [each for others in by_action.values() for each in others]
    for proposal in reversed(earlier):
        chained = replace(proposal, second_action=chained)
    return chained


def _examination(fleet: Fleet, config: PerformanceDriftConfig) -> Proposal:
    """Date the examination that drift in power or in fuel use calls for."""
    records, count = fleet.records, len(fleet)
    unit, day = records.readings["asset"].to_numpy(), to_days(records.readings["measured_at"])
    restoring = config.restoring_actions()
    overhauled, examined = records.last_work_day(restoring), records.last_work_day([config.action])
    origin = np.full(count, np.nan)
    np.fmin.at(origin, unit, day)
    origin = np.where(np.isnan(overhauled), origin, overhauled)
    work = records.maintenance[records.maintenance["action"].isin(restoring)]
    restarts = np.searchsorted(
        work["asset"].to_numpy() * ASSET_STRIDE + to_days(work["done_on"]), unit * ASSET_STRIDE + day
    )
    since = np.where(day <= overhauled[unit], np.nan, day - origin[unit])
    conditions = ReadingConditions.of(records, day)
    power, fuel = (
        _estimate_drift(fleet, config, name, conditions, unit + restarts, day, since, examined - origin)
        for name in WEAR_SIGN
    )

    by_fuel = fuel.times[0] < power.times[0]
    times = np.minimum(power.times, fuel.times)
    # An examination restarts the interval, and so the window, but not the trend.
    start, anchor = np.fmax(origin, examined), fleet.anchor_day((*restoring, config.action))
    times = np.maximum(origin + times - start, 1.0)
    time = times[0]
    grows, enough = power.grows | fuel.grows, power.enough | fuel.enough
    undated = why_undated(
        enough,
        grows,
        readings="readings of power or fuel since its last overhaul",
        steady=sentence(
            "{allowing}, it shows no drift that noise could not explain.",
            allowing=choose(
                power.enough, _conditions_phrase(power.adjustment), _conditions_phrase(fuel.adjustment)
            ),
        ),
        slow="It is drifting, but calls for no examination",
    )
    dated = choose(
        by_fuel,
        _dated_reason(fleet, config, "fuel use has risen", fuel, origin, overhauled, examined),
        _dated_reason(fleet, config, "power has fallen", power, origin, overhauled, examined),
    )
    drift = sentence(
        "its {change} {tolerance}{since}",
        change=choose(
            by_fuel, "rising fuel use reaches its tolerance of", "falling power reaches its tolerance of"
        ),
        tolerance=percent(config.tolerance, 3),
        since=choose(np.where(by_fuel, fuel.answered, power.answered), ", counted from its last examination"),
    )
    steady = undated_summary(enough, grows, "its power and fuel use show no drift", "it is drifting")
    seasonal = (power.enough & power.adjustment.by_season) | (fuel.enough & fuel.adjustment.by_season)
    costs, hours = job_cost_and_hours(fleet, config.action, config.inspection_cost)
    return Proposal(
        anchor_day=anchor,
        interval_days=np.where(grows, time, np.nan),
        due_day=finite_or_nan(start + time, count),
        reason=choose(np.isfinite(time), dated, undated),
        summary=choose(np.isfinite(time), drift, steady),
        suspected=power.suspected | fuel.suspected,
        job_cost=costs,
        job_hours=hours,
        interval_limits=date_limits(times, start, anchor),
        flags=(Flag("too_few_readings", "", ~enough), Flag("no_air_temperature", _NO_TEMPERATURE, seasonal)),
        curves=most_urgent_plots(power.plots + fuel.plots),
        figures=(*power.figures, *fuel.figures),
    )


def _estimate_drift(
    fleet: Fleet,
    config: PerformanceDriftConfig,
    name: str,
    conditions: ReadingConditions,
    period: Ints,
    day: Floats,
    since: Floats,
    examined: Floats,
) -> _Drift:
    """Adjust one quantity's readings for their conditions, and fit each unit's trend in what remains."""
    readings, count = fleet.records.readings, len(fleet)
    enough, grows, suspected, answered = np.zeros((4, count), dtype=bool)
    adjustment = ConditionAdjustment.empty(count, len(day))
    drift = _Drift(
        adjustment,
        enough,
        grows,
        suspected,
        answered,
        np.zeros(count, dtype=int),
        np.zeros(count),
        np.full((3, count), np.inf),
    )
    unit, response, present = readings["asset"].to_numpy(), readings[name].to_numpy(), np.isfinite(since)
    for batches in in_batches(unit, response > 0, count):  # a stopped unit says nothing of its condition
        adjustment.fill(batches, response, conditions, period, day, present)
    adjusted = adjustment.adjusted
    drift.figures += _effects(fleet, name, adjustment.effects)
    first_reading = np.full(count, np.nan)
    np.fmin.at(first_reading, unit, np.where(response > 0, since, np.nan))
    for batches in in_batches(unit, np.isfinite(adjusted + since), count):
        _fit_trends(
            drift,
            config,
            name,
            batches,
            since[batches.rows],
            WEAR_SIGN[name] * adjusted[batches.rows],
            first_reading,
            examined,
        )
    return drift


def _fit_trends(
    drift: _Drift,
    config: PerformanceDriftConfig,
    name: str,
    batches: ReadingBatches,
    since: Floats,
    wear: Floats,
    first_reading: Floats,
    examined: Floats,
) -> None:
    """Test a chunk of units for drift, and record when each that drifts will leave tolerance."""
    at, values = batches.mean(since), batches.robust_mean(wear)
    timed = np.flatnonzero((np.diff(at, axis=0) > 0).all(axis=0))
    drift.enough[batches.assets[timed]] = True
    spans = (at[-1] - at[0]) ** np.array([[1], [2]])
    covariance_of_drift = drift.adjustment.covariance_of_drift[..., batches.assets] * spans * spans[:, None]
    p_value = growth_test(at[:, timed], values[:, timed], covariance_of_drift[0, 0, timed])
    drift.suspected[batches.assets[timed]] = p_value <= SUSPECTING_SIGNIFICANCE
    chosen = timed[p_value <= config.significance]
    if not chosen.size:
        return
    units, ends = batches.assets[chosen], batches.ends(since)[:, chosen]
    trend = FittedGrowth.of(config.form, at[:, chosen], values[:, chosen], ends, config.max_extrapolation)
    level = np.abs(trend.baseline)
    tolerance = config.tolerance * level
    examined_on = np.fmax(examined[units], ends[0])
    unseen = _drift_before_trend(trend, first_reading[units])
    answered = unseen + trend.curves.value(examined_on) >= _ANSWERING_SHARE * tolerance
    answered &= examined[units] >= ends[0]

    def limit(growth: FittedGrowth) -> Floats:
        start = np.where(
            answered, growth.curves.value(examined_on), -_drift_before_trend(growth, first_reading[units])
        )
        return start + tolerance

    due = trend.reaches(limit(trend))
    limits = confidence_limits(
        trend, due, lambda each: each.reaches(limit(each)), extra_covariance=covariance_of_drift[..., chosen]
    )
    drift.times[:, units] = due, *limits
    drift.grows[units], drift.answered[units] = True, answered
    drift.form[units], drift.share[units] = trend.curves.form, (unseen + trend.values[-1]) / level
    labels = (_TITLES[name], "Days since the last overhaul", "Drift, free of the weather (%)")
    drift.plots += trend_plots(trend, units, due, limit(trend), 100 / level, labels)


def _drift_before_trend(trend: FittedGrowth, first_reading: Floats) -> Floats:
    """Estimate the drift during early readings that were set aside, at the slower of first and mean rate."""
    first, last = trend.times[[0, -1]]
    spans = (last - first) * np.array([[0.25], [1.0]])
    rate = (trend.curves.value(first + spans) / spans).min(axis=0)
    return np.maximum(rate, 0.0) * (first - first_reading)


def _dated_reason(
    fleet: Fleet,
    config: PerformanceDriftConfig,
    change: str,
    drift: _Drift,
    origin: Floats,
    overhauled: Floats,
    examined: Floats,
) -> Text:
    tolerance = percent(config.tolerance, 3)
    return sentence(
        "{allowing}, its {change} by {share} since {since} on {origin}. "
        "On the {form} curve through its readings, {event} on {due}.",
        allowing=_conditions_phrase(drift.adjustment),
        change=change,
        share=percent(drift.share),
        since=choose(np.isnan(overhauled), "its first reading", "its last overhaul"),
        origin=fleet.date(origin),
        form=form_names(drift.form),
        event=choose(
            drift.answered,
            sentence(
                "it has drifted by a further {tolerance} (from the config) since its examination of {on}",
                tolerance=tolerance,
                on=fleet.date(examined),
            ),
            f"it leaves the tolerance of {tolerance} (from the config)",
        ),
        due=fleet.date(origin + drift.times[0]),
    )


def _conditions_phrase(adjustment: ConditionAdjustment) -> Text:
    """Name the conditions that each unit's readings were really adjusted for."""
    marks = np.column_stack([np.isfinite(adjustment.effects), adjustment.by_season, adjustment.by_zone])
    _, first, kind = np.unique(marks @ 2 ** np.arange(marks.shape[1]), return_index=True, return_inverse=True)
    phrases = []
    for *allowed, by_season, by_zone in marks[first]:
        names = list(_NAMES)
        names[TEMPERATURE] += " (from its zone's weather)" if by_zone else ""
        named = [*(["the time of year"] if by_season else []), *compress(names, allowed)]
        listed = " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))
        phrases.append(f"Allowing for {listed}" if named else "Taking its readings as they are")
    return phrases[0] if len(phrases) == 1 else pa.array(phrases).take(kind)


def _effects(fleet: Fleet, name: str, effects: Floats) -> Iterator[Figure]:
    """Report the conditions' effects on the median unit, and in a small fleet on each unit."""
    subjects = {"median unit": pd.DataFrame(effects).median().to_numpy()}
    if len(fleet) <= _MOST_UNITS_REPORTED:
        subjects |= dict(zip("unit " + fleet.records.assets["asset_id"], effects, strict=True))
    for subject, values in subjects.items():
        for (condition, per), value in zip(_UNITS.items(), values, strict=True):
            yield Figure(subject, f"effect of {condition} on {name}", float(value), f"per {per}")


POLICY = Policy(_propose, fits=(), by_condition=True)
